"""A basic graph pattern as one SELECT. The database's planner orders the joins."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from rscale_py.model.kinds import FIRST_LITERAL, Kind, is_literal
from rscale_py.model.tables import DATA_PROPERTY_ASSERTION, Table
from rscale_py.model.vocabulary import ID
from rscale_py.rules.language import Atom, Term
from rscale_py.storage.scripts import listed, script, union
from rscale_py.storage.triples import PLACES, as_triples, kind


@dataclass(frozen=True)
class Scan:
    """A FROM item with triples that an atom can match."""

    source: str
    places: Sequence[Term] = PLACES
    """The columns on which to join, or the term itself where all rows share it."""
    written: str = "object"
    """The column that has the object as it is written."""
    table: Table | None = None
    """If the rows are all from one table, and can be found through its indexes."""

    def column(self, alias: str, place: int) -> str:
        own = self.places[place]
        return f"{alias}.{own}" if isinstance(own, str) else f"CAST({own} AS BIGINT)"

    def constant_tests(self, alias: str, atom: Atom, form: str = "{}") -> list[str]:
        """Each constant is written in the given `form`."""
        if isinstance(subject := atom.terms[0], int) and is_literal(subject):
            return ["false"]
        return [
            f"{self.column(alias, place)} = {form.format(term)}"
            for place, term in enumerate(atom.terms)
            if isinstance(term, int) and term != self.places[place]
        ]


@dataclass(frozen=True)
class Visible:
    """The triples that patterns see."""

    reflexive_same_as: bool
    computed: Mapping[int, str]
    """For predicates that are not stored, a SELECT of `subject` and `object`."""
    restricted: Callable[[Atom, str], str | None] = lambda *_: None
    """Given an atom and a SELECT of stored triples, it may return another to match instead."""

    def is_stored(self, atom: Atom) -> bool:
        is_reflexive = self.reflexive_same_as and atom.terms[1] == ID["owl:sameAs"]
        return not is_reflexive and atom.terms[1] not in self.computed

    def scan(self, atom: Atom, tables: Sequence[Table]) -> Scan:
        predicate, triples = atom.terms[1], as_triples(tables)
        if isinstance(predicate, int) and predicate in self.computed:
            return Scan(f"({self.computed[predicate]})", ("subject", predicate, "object"))
        if not self.is_stored(atom):
            return Scan(f"({_with_reflexive(triples)})")
        table = tables[0] if len(tables) == 1 else None
        if (select := self.restricted(atom, triples)) or not table:
            return Scan(f"({select or triples})", table=table)
        return Scan(table.name, table.places, table.stored_columns[-1], table)


def kind_tests(atoms: Sequence[Atom]) -> dict[Term, str]:
    """Rules also conclude generalised triples, which no query may see. These tests keep them out.

    There is one for each subject and predicate, with `{}` for its column.
    """
    tests = {atom.terms[0]: f"{kind('{}')} < {FIRST_LITERAL}" for atom in atoms}
    return tests | {atom.terms[1]: f"{kind('{}')} = {Kind.IRI:d}" for atom in atoms}


def tables_for(atom: Atom, kinds: Mapping[Term, str]) -> list[Table]:
    """An object that is also a subject or a predicate is no literal."""
    is_resource = atom.terms[2] in kinds
    return [t for t in atom.tables if not (is_resource and t is DATA_PROPERTY_ASSERTION)]


def pattern_select(atoms: Sequence[Atom], wanted: Sequence[str], visible: Visible) -> str:
    """The term ids of the `wanted` variables in each solution, in columns of their names.

    Variables join by value; a literal is given as written where it first occurs.
    """
    sources, conditions, kinds = [], [], kind_tests(atoms)
    joins_on: dict[str, str] = {}
    shown_as: dict[str, str] = {}
    for number, atom in enumerate(atoms, 1):
        alias, scan = f"triple_{number}", visible.scan(atom, tables_for(atom, kinds))
        sources.append(f"{scan.source} AS {alias}")
        conditions += scan.constant_tests(alias, atom)
        for place, term in enumerate(atom.terms):
            column = scan.column(alias, place)
            if isinstance(term, str) and term in joins_on:
                conditions.append(f"{column} = {joins_on[term]}")
            elif isinstance(term, str):
                joins_on[term] = column
                shown_as[term] = f"{alias}.{scan.written}" if place == 2 else column
                conditions += [kinds[term].format(column)] if term in kinds else []
    return select_from({name: shown_as[name] for name in wanted}, sources, conditions)


def select_from(terms: Mapping[str, str], sources: Sequence[str], conditions: Sequence[str]) -> str:
    select = f"SELECT {listed(f'{term} AS {name}' for name, term in terms.items()) or '1 AS found'}"
    if sources:
        select += "\nFROM " + "\nCROSS JOIN ".join(sources)
    if conditions:
        select += "\nWHERE " + "\n  AND ".join(conditions)
    return select


def _with_reflexive(triples: str) -> str:
    """Add `x owl:sameAs x` for each resource. The rule eq-ref implies it, but it is not stored."""
    resources = script("queries:resources", same_as=ID["owl:sameAs"], first_literal=FIRST_LITERAL)
    return union([f"SELECT * FROM ({triples}) WHERE subject <> value", resources])
