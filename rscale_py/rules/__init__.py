"""The rules, as Datalog clauses held in data structures. Nothing here knows SQL.

`language` defines the notation, `owl2rl` has the standard's rules, and `swrl` makes clauses of
users' rules.
"""
