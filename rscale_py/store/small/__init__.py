"""A transaction on the path for small changes. `engine/small/` does its reasoning."""
