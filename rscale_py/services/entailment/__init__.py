"""Whether the axioms of a question follow from a store, under the Direct Semantics."""
