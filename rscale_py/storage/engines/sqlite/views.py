"""The views as SQLite has them: with the same rows, and written so that look-ups use indexes."""

from functools import cache

from rscale_py.model.kinds import FIRST_LITERAL, KINDS, Kind
from rscale_py.model.tables import TABLES, WATCH_MATCH
from rscale_py.model.vocabulary import PREFIXES
from rscale_py.storage import views
from rscale_py.storage.native import Native
from rscale_py.storage.scripts import scripts

# An index on the dictionary has this expression and this condition. Literals are left out of it, so
# that a new reading costs it nothing.
IS_RESOURCE = f"id & {KINDS - 1} < {FIRST_LITERAL}"
RESOURCE_TEXT = (
    "CASE substring(ntriples, 1, 1) WHEN '<' THEN substring(ntriples, 2, length(ntriples) - 2) "
    "ELSE ntriples END"
)


@cache
def definitions() -> dict[str, str]:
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
    shared = views.definitions(
        f"(SELECT id, {RESOURCE_TEXT} AS text FROM term WHERE {IS_RESOURCE})"
    )
    return shared | {name: Native(select) for name, select in own.items()}
