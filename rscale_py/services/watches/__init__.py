"""Continuous queries: their answers, kept current, and the events that tell of each change."""
