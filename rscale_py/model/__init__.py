"""Terms, literal values, the table of axiom types, errors."""
