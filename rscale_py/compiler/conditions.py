"""SQL conditions on term ids: a rule's guards, and the choice of a table for a triple."""

from collections.abc import Sequence

from rscale_py.model.kinds import FIRST_LITERAL, Kind, is_literal
from rscale_py.model.tables import AXIOM_TABLES, Table
from rscale_py.model.term_set import ALL_TERMS, ANY_LITERAL, ANY_RESOURCE, TermSet
from rscale_py.model.vocabulary import RESERVED, VALUE_SPACE_OF
from rscale_py.rules.language import Among, Guard, Term
from rscale_py.storage.scripts import listed
from rscale_py.storage.triples import kind


def guard_sql(guard: Guard) -> str:
    if isinstance(guard, Among):
        tests = ([f"{v} IN ({listed(sorted(terms))})" for v, terms in c] for c in guard.choices)
        return f"({' OR '.join(' AND '.join(own) or 'true' for own in tests) or 'false'})"
    one, other = guard.terms[0], guard.terms[-1]
    has_value = f"{kind(one)} BETWEEN {FIRST_LITERAL} AND {Kind.UNKNOWN - 1}"
    match guard.test:
        case "!=":
            return f"{one} <> {other}"
        case "<":
            return f"{one} < {other}"
        case "resource":
            return f"{kind(one)} < {FIRST_LITERAL}"
        case "actual":
            return f"{kind(one)} <> {Kind.WITNESS:d}"
        case "custom":
            return f"{one} >= {RESERVED}"
        case "value":
            return has_value
        case "datatype":
            return f"{one} IN ({listed(VALUE_SPACE_OF)})"
        case "inside":
            return f"{_in_value_space(one, other)} = 1"
        case "outside":
            return f"{has_value} AND {_in_value_space(one, other)} = 0"
    raise AssertionError(guard)


def _in_value_space(literal: Term, datatype: Term) -> str:
    spaces = " ".join(f"WHEN {term} THEN {cells}" for term, cells in VALUE_SPACE_OF.items())
    return f"(CASE {datatype} {spaces} END >> CAST({kind(literal)} AS INTEGER)) & 1"


def within(term: Term, possible: TermSet, wanted: TermSet) -> list[str]:
    """What must hold for a term, known to be among `possible`, to be among `wanted`."""
    unwanted = possible.members - (possible & wanted).members
    if not unwanted:
        return []
    if not wanted.is_open:
        return [f"{term} IN ({listed(sorted((possible & wanted).members))})"]
    literals = {t for t in unwanted if t == ANY_LITERAL or (t > 0 and is_literal(t))}
    conditions = []
    if literals and not wanted.covers(ANY_LITERAL):
        conditions.append(f"{kind(term)} < {FIRST_LITERAL}")
        unwanted -= literals
    if unwanted - literals and not wanted.covers(ANY_RESOURCE):
        conditions.append(f"{kind(term)} >= {FIRST_LITERAL}")
        unwanted &= literals
    return [*conditions, f"{term} NOT IN ({listed(sorted(unwanted))})"] if unwanted else conditions


def table_number(tables: Sequence[Table], predicate: str, value: str) -> str:
    """An expression for the number of a triple's table, which is one of `tables`."""

    def belongs(table: Table) -> str:
        _, predicates, values = table.form
        return " AND ".join(
            within(predicate, possible, predicates) + within(value, ALL_TERMS, values)
        )

    possible = TermSet.of(term for table in tables for term in table.form[1].members)
    *others, last = sorted(tables, key=lambda table: not table.bulk) or [AXIOM_TABLES[0]]
    choices = "".join(f"WHEN {belongs(table) or 'true'} THEN {table.number} " for table in others)
    return f"CASE {choices}ELSE {last.number} END" if others else str(last.number)
