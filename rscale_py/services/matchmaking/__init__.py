"""Matchmaking: ranks individuals by the wants (weighted class expressions) they provably meet."""
