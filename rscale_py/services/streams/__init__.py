"""Streams: RDF Patch transactions applied as they arrive, with a window of time."""
