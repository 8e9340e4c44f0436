"""Answering SPARQL and SQL."""
