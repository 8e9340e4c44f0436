"""Stored triples read as axioms, expressions and SWRL rules; the RL profile; Manchester syntax."""
