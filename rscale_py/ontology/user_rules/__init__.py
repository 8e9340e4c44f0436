"""Rules that come from the ontology: SWRL rules, and those made for data ranges with facets."""
