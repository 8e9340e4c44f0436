"""Ranking individuals by the weighted class expressions that they are shown to be in."""
