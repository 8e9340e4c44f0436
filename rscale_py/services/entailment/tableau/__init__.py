"""Reasoning by cases, for the unions and existentials that the rules cannot follow."""
