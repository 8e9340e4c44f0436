"""What all other packages share: term ids, the vocabulary, the axiom tables, and errors."""
