"""Connections, the dialect, the schema and the term dictionary."""
