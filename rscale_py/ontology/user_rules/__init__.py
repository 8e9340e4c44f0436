"""Users' own rules: read from the triples that state them, and kept in force."""
