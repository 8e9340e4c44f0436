"""Keeps `list_member` equal to the well-formed lists that axioms use.

Rules could walk a list, but would take a round for each cell and never leave a cyclic one.
"""

from collections import defaultdict
from collections.abc import Mapping

from rscale_py.engine.fixpoint import Reasoner
from rscale_py.engine.retraction import retract
from rscale_py.model.tables import LIST_FIRST, LIST_MEMBER, LIST_REST, TABLE_NAMED, TABLES, Table
from rscale_py.model.vocabulary import ID
from rscale_py.storage.dictionary import among
from rscale_py.storage.scripts import union
from rscale_py.storage.session import Session

_USERS = """has_key property_chain axiom_members distinct_members intersection_of union_of one_of"""
LIST_USERS = [TABLE_NAMED[name] for name in _USERS.split()]
LIST_TABLES = frozenset([*LIST_USERS, LIST_FIRST, LIST_REST])


def used_lists(session: Session) -> dict[int, list[int] | None]:
    """The members of each list that an axiom uses; None if it forks, breaks off or never ends."""
    heads = set(session.column(union(f"SELECT {t.columns[1]} FROM {t}" for t in LIST_USERS)))
    if not heads:
        return {}
    firsts, rests = _cells(session, LIST_FIRST), _cells(session, LIST_REST)
    return {head: _walk(head, firsts, rests) for head in heads}


def _cells(session: Session, table: Table) -> Mapping[int, set[int]]:
    cells = defaultdict(set)
    for cell, term in session.rows(f"SELECT cell, {table.columns[1]} FROM {table} WHERE rule IS NULL"):
        cells[cell].add(term)
    return cells


def _walk(
    cell: int, firsts: Mapping[int, set[int]], rests: Mapping[int, set[int]]
) -> list[int] | None:
    members: dict[int, int] = {}
    while cell != ID["rdf:nil"]:
        if cell in members or len(firsts[cell]) != 1 or len(rests[cell]) != 1:
            return None
        [members[cell]], [cell] = firsts[cell], rests[cell]
    return list(members.values())


def synchronise(reasoner: Reasoner) -> int:
    """Bring `list_member` up to date, and return how many lists are broken."""
    facts, session = reasoner.facts, reasoner.facts.session
    lists = used_lists(session)
    wanted = {
        (head, place, (place + 1) % (len(members) + 1), member)
        for head, members in lists.items()
        if members
        for place, member in enumerate(members, 1)
    }
    rows = session.rows("SELECT fact, list, place, next, member FROM list_member")
    present = {tuple(row): fact for fact, *row in rows}
    if stale := [fact for row, fact in present.items() if row not in wanted]:
        retract(reasoner, f"SELECT fact FROM list_member WHERE {among('fact', stale)}")
    if new := sorted(wanted - present.keys()):
        numbered = (
            (serial * TABLES + LIST_MEMBER.number, *row, None)
            for serial, row in enumerate(new, facts.next_serial)
        )
        columns = ", ".join(f"{name} BIGINT" for name in ("fact", *LIST_MEMBER.columns, "rule"))
        facts.next_serial += session.upload("new_member", columns, numbered)
        session.execute("INSERT INTO list_member SELECT * FROM new_member")
        facts.added({LIST_MEMBER: "new_member"})
    return sum(members is None for members in lists.values())
