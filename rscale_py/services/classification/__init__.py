"""The complete hierarchy of the named classes and properties."""
