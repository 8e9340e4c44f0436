"""The open store, its transactions and hypothetical reasoning. It imports no feature."""
