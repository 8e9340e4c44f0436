"""SQLite as the engine: a file with indexes, which other processes read while one writes."""
