"""The views as SQLite has them: with the same rows, and written so that look-ups use indexes."""

from collections.abc import Callable, Iterator, Mapping

from rscale_py.model.kinds import FIRST_LITERAL, KINDS, Kind
from rscale_py.model.tables import TABLES, WATCH_MATCH
from rscale_py.model.vocabulary import PREFIXES
from rscale_py.storage import views
from rscale_py.storage.scripts import scripts

# An index on the dictionary has this expression and this condition. Literals are left out of it, so
# that a new reading costs it nothing.
IS_RESOURCE = f"id & {KINDS - 1} < {FIRST_LITERAL}"
RESOURCE_TEXT = (
    "CASE substring(ntriples, 1, 1) WHEN '<' THEN substring(ntriples, 2, length(ntriples) - 2) "
    "ELSE ntriples END"
)


def rewritten(
    shared: Mapping[str, str], translated: Callable[[str], str]
) -> Iterator[tuple[str, str]]:
    """Each of the views, with its SELECT in SQLite's dialect."""
    own = scripts(
        "sqlite/views",
        space="char(9, 10, 13, 32)",
        expression=int(Kind.EXPRESSION),
        first_number=FIRST_LITERAL,
        last_number=int(Kind.DOUBLE),
        tables=TABLES,
        watch_match=WATCH_MATCH.number,
        **PREFIXES,
    )
    resources = f"(SELECT id, {RESOURCE_TEXT} AS text FROM term WHERE {IS_RESOURCE})"
    indexed = views.definitions(resources)
    for name, select in shared.items():
        yield name, own.get(name) or translated(indexed.get(name, select))
