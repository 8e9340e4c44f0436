"""Changing a store: loads and updates are one kind of transaction."""
