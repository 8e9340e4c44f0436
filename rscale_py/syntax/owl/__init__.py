"""The syntaxes that state axioms rather than triples. Imported only when one is needed."""
