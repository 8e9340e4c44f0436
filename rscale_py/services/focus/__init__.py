"""Focused stores, which derive only what some questions need and refuse the others."""
