"""Compiles rules and queries to SQL.

For rules, start at `clauses`. It uses `statistics` and `triggers` to skip what cannot match, and
`joins` to order the rest. `deltas` combines the results into the statements of a round.
"""
