"""Violations: the facts derived by the rules that conclude "false"."""

from dataclasses import dataclass

from rscale_py.ontology import annotations
from rscale_py.storage.dictionary import among
from rscale_py.storage.session import Session
from rscale_py.storage.views import violation_messages
from rscale_py.store import completeness


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


def read_violations(session: Session, table: str, limit: int | None = None) -> list[Violation]:
    completeness.require_complete(session, "Checking consistency")
    select = f"SELECT rule, message, fact_id FROM ({violation_messages(table)}) ORDER BY ALL"
    rows = session.rows(select if limit is None else f"{select} LIMIT {limit:d}")
    annotated = _resting_on_annotations(session, [fact for _, _, fact in rows])
    remark = f" (this {annotations.RESTS_ON_AN_ANNOTATION})"
    return [
        Violation(rule, message + remark if fact in annotated else message)
        for rule, message, fact in rows
    ]


def _resting_on_annotations(session: Session, violations: list[int]) -> set[int]:
    if not violations or not annotations.axioms(session):
        return set()
    from rscale_py.store.provenance.annotated import resting_on_annotations

    # A violation that the current update has ended no longer has a proof to look at.
    standing = session.column(f"SELECT fact FROM violation WHERE {among('fact', violations)}")
    return resting_on_annotations(session, standing)
