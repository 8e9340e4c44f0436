"""Files and rdflib graphs to triples, and back."""
