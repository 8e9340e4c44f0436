"""One module or package for each thing that a user asks of a store."""
