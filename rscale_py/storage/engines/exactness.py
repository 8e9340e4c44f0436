"""The SQL that gives DuckDB's result on every engine. A fragment that uses more runs locally."""

from rscale_py.storage.engines.outlines import NUMBERING, RECURSION, ROW_ID

# The views also use a few functions whose translation is only approximate.
EXACT_FUNCTIONS = frozenset(
    """bit_and bool_and bool_or chr coalesce concat concat_ws count count_if ends_with epoch_us
    greatest hash least left length make_timestamp max min nullif replace row_number rtrim
    split_part starts_with substr sum to_microseconds unnest""".split()
)
_CLAUSES = """alias column cte delete distinct except filter from group groupingsets having
    identifier intersect join limit offset order ordered qualify select star subquery table
    tablealias union update values var where window with"""
_EXPRESSIONS = """add and array between bitwiseand bitwiseor bitwiserightshift boolean case cast
    dpipe eq escape exists gt gte if in is like literal lt lte mod mul neg neq not null nullsafeeq
    nullsafeneq or paren sub tuple"""
_TYPES = "BIGINT BOOLEAN INT SMALLINT TEXT TIMESTAMPNTZ"
EXACT_CONSTRUCTS = frozenset(
    [*f"{_CLAUSES} {_EXPRESSIONS} {_TYPES}".split(), NUMBERING, RECURSION, ROW_ID]
)
"""In the terms of `Outline.constructs`."""
