"""A Datalog engine that keeps all conclusions materialised in SQL tables.

- `statements` puts stated triples into the base tables, and `facts` tracks what changes there.
- `fixpoint` derives what follows, by semi-naive evaluation. Start reading there.
- `retraction` maintains the result after a deletion, by DRed (delete and rederive).
- `assumptions` adds facts temporarily, for hypothetical reasoning.

The engine evaluates no rule in Python. It runs the SQL that `rscale_py.compiler` makes of them.
"""
