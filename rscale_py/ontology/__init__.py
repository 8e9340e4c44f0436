"""Axioms as wholes, and how they read."""
