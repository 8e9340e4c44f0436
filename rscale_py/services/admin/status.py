"""What a store holds, in numbers."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rscale_py.model.tables import ALL_TABLES, TABLES
from rscale_py.storage import log
from rscale_py.storage.schema import REVISION
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session
from rscale_py.store.user_rules import in_force

if TYPE_CHECKING:
    from rscale_py.services.focus.summary import Focus

_RECENT = 10


@dataclass(frozen=True)
class Status:
    """A store's counts. As in an export, trivial derived facts are left out."""

    format_version: str
    rules: str
    stated: int
    derived: int
    violations: int | None
    """None if the store is focused, and so looks for none."""
    axiom_types: dict[str, tuple[int, int]]
    """Stated and derived facts in each table that has any."""
    derived_by_rule: dict[str, int]
    user_rules: list[str]
    """The SWRL rules in force, as text."""
    sources: dict[str, int]
    transactions: list[dict[str, Any]]
    """The latest rows of the view `transactions`, newest first."""
    focus: "Focus | None"


def read_status(session: Session, rules: str) -> Status:
    tables = {
        ALL_TABLES[number].name: (stated, derived)
        for number, stated, derived in session.rows(script("queries:by_table", tables=TABLES))
        if stated or derived
    }
    rows = session.rows(f"SELECT * FROM transactions ORDER BY id DESC LIMIT {_RECENT}")
    recent = [dict(zip(session.last_columns(), row, strict=True)) for row in rows]
    focus = None
    if session.is_focused:
        from rscale_py.services.focus.summary import read_focus

        focus = read_focus(session, rules)
    return Status(
        REVISION,
        rules,
        sum(stated for stated, _ in tables.values()),
        sum(derived for _, derived in tables.values()),
        log.last(session).violations,
        tables,
        session.mapping(script("queries:by_rule")),
        sorted(r.title for r in in_force(session).rules if r.forms[0].rule == "swrl"),
        session.mapping(script("queries:by_source")),
        recent,
        focus,
    )
