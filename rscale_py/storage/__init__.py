"""Connections and transactions, the schema, the term dictionary, and staging of input."""
