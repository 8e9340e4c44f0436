"""The engines. Each is imported only when a store's address names it."""
