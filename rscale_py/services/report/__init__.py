"""Explanations and reports as text, Markdown and HTML."""
