"""The report on a store: its status, violations and chosen findings, as HTML or Markdown."""
