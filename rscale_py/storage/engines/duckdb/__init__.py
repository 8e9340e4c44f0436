"""A store in a DuckDB file or in memory. The other engines use one in memory as a helper."""
