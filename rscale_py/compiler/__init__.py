"""Rules and queries to SQL."""
