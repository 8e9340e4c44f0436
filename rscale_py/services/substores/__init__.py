"""Sub-stores: focused stores that copy only the stated facts they need from a source store."""
