"""Sub-stores: focused stores that hold only the stated facts they need, and follow a source."""
