"""The SPARQL compiler's access to a store: its facts, its terms, and functions run in Python."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache, cached_property, partial
from typing import Any, NamedTuple, TypeVar

from rdflib import RDF, BNode, Literal, URIRef

from rscale_py.compiler.patterns import Scan, Visible
from rscale_py.compiler.sparql.tree import Tree, pattern_terms, walk
from rscale_py.compiler.sparql.values import Width, WidthOnUse
from rscale_py.model.errors import InputError
from rscale_py.model.kinds import Kind
from rscale_py.model.tables import Table
from rscale_py.rules.language import Atom
from rscale_py.services.classification import keeping
from rscale_py.services.query import counts
from rscale_py.storage import dictionary, hierarchy
from rscale_py.storage.native import Joins
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session
from rscale_py.storage.unshared import Unshared
from rscale_py.store import completeness
from rscale_py.syntax.terms import from_rdflib

_T = TypeVar("_T")
_UNCOUNTED = 1000.0
"""The number of triples that is assumed where no index can count them."""


@dataclass(frozen=True)
class View:
    """The triples that a query sees."""

    condition: str = ""
    reflexive_same_as: bool = False
    unshared: Unshared | None = None
    """If given, each use of an expression or a list has its own nodes, as in an export."""

    def condition_for(self, atom: Atom) -> str:
        return self.condition

    def restricted(self, atom: Atom, triples: str) -> str | None:
        """A SELECT for the atom to match instead of the stored `triples`, if the view differs."""
        select = self.unshared.in_place_of(triples) if self.unshared else None
        if condition := self.condition_for(atom):
            return f"SELECT * FROM ({select or triples}) AS triple WHERE {condition}"
        return select

    def require_complete(self, session: Session, tree: Tree) -> None:
        completeness.require_query(session, tree, only_stated=self == STATED)

    @staticmethod
    def of(only: str | None, *, reflexive_same_as: bool) -> "View":
        if only not in (None, "stated"):
            raise InputError(f"`only` must be 'stated' or left out, not {only}.")
        return STATED if only else View(reflexive_same_as=reflexive_same_as)


STATED = View("rule IS NULL")


class Reading(NamedTuple):
    """Something that the compiler has asked of the store, and the answer."""

    read: Callable[[Session], Any]
    answer: Any

    def holds(self, session: Session) -> bool:
        return bool(self.read(session) == self.answer)


class StoreSource:
    """All that it learns from the store either is in `readings`, or ends `is_reusable`.

    Estimates are the exception, since they can only make a statement slower.
    """

    def __init__(self, session: Session, view: View, tree: Tree) -> None:
        view.require_complete(session, tree)
        self._session, self._view = session, view
        self.has_loops = session.native.joins is Joins.NESTED_LOOPS
        self.readings: list[Reading] = []
        self.is_reusable = not view.unshared
        self.steps: list[str] = []
        """What was done in preparation, as SQL and comments."""
        self._classify = cache(partial(keeping.provide, session))
        self._holding, self._estimate = cache(self._tables_holding), cache(self._counted)
        self._blank_stem, self._now = BNode(), datetime.now(UTC)
        iris = {term for term in walk(tree) if isinstance(term, URIRef)}
        literals = {term for term in pattern_terms(tree) if isinstance(term, Literal)}
        self.ids = self._read(partial(_ids_of, frozenset(map(from_rdflib, iris | literals))))
        datatypes = {term.datatype for term in walk(tree) if isinstance(term, Literal)}
        self._mentions_xml = RDF.XMLLiteral in iris | datatypes
        self.other_terms = view.unshared.upload(session) if view.unshared else None
        self.width: Width = WidthOnUse(partial(self._read, _width))

    def _read(self, read: Callable[[Session], _T]) -> _T:
        self.readings.append(Reading(read, answer := read(self._session)))
        return answer

    @cached_property
    def has_xml(self) -> bool:
        return self._mentions_xml or self._read(_has_xml)

    def now(self) -> datetime:
        self.is_reusable = False
        return self._now

    def blank_node(self) -> BNode:
        self.is_reusable = False
        return BNode()

    def visible(self, atoms: Sequence[Atom], ids: Mapping[str, int]) -> Visible:
        computed = {}
        for spelling, name in hierarchy.PREDICATES.items():
            if any(atom.terms[1] == ids.get(spelling) for atom in atoms):
                if self._view == STATED:
                    raise InputError(f"{spelling} is derived. Ask for it without `only stated`.")
                self._classify()
                computed[ids[spelling]], self.is_reusable = hierarchy.pairs(name), False
        return Visible(self._view.reflexive_same_as, computed, self._view.restricted)

    def scans(self, atom: Atom, tables: Sequence[Table], visible: Visible) -> Sequence[Scan]:
        if self._view.unshared or not visible.is_stored(atom) or not tables:
            return [replace(visible.scan(atom, tables), table=None)]
        if len(tables) > 1:
            predicate = atom.terms[1] if isinstance(atom.terms[1], int) else None
            tables = self._holding(tuple(tables), predicate) or tables[:1]
        return [visible.scan(atom, [table]) for table in tables]

    def _tables_holding(self, tables: Sequence[Table], predicate: int | None) -> list[Table]:
        select = counts.holding(tables, by_predicate=predicate is not None)
        [found] = self._read(lambda session: session.prepared(select, predicate=predicate))
        return [table for table, holds in zip(tables, found, strict=True) if holds]

    def estimate(self, atom: Atom, table: Table | None, bound: frozenset[int]) -> float:
        if table is None:
            return 2 if bound else _UNCOUNTED
        if all(reading.read is not _magnitude for reading in self.readings):
            self._read(_magnitude)
        shape = tuple(term if isinstance(term, int) else "" for term in atom.terms)
        return self._estimate(shape, table, bound)

    def _counted(self, terms: tuple[int | str, ...], table: Table, bound: frozenset[int]) -> float:
        return counts.estimate(self._session, Atom(terms), table, bound)

    def value(self, select: str) -> str | None:
        """It reads no table, so it is no reading."""
        spelling: str | None = self._session.value(select)
        return spelling

    def materialise(self, table: str, select: str) -> None:
        self.is_reusable = False
        self.steps.append(f"CREATE TEMP TABLE {table} AS\n{select};")
        self._session.temp_table(table, select)

    def evaluate(self, table: str, call: Tree, select: str, numbering: str) -> Width:
        from rscale_py.services.query import calls

        self.is_reusable = False
        name = call.name.removeprefix("Builtin_")
        self.steps.append(f"-- Python applies {name} to these rows, and fills {table}.\n{select};")
        function = calls.function_of(call)
        apply = partial(calls.applied, function)
        apply = apply if call.name in calls.VOLATILE else cache(apply)  # type: ignore[assignment]
        results = []
        for solution, *arguments in self._session.rows(select):
            if self._session.limit:
                self._session.limit.check(0)
            if name == "BNODE":
                stem = f"{self._blank_stem}-{numbering}-{solution}"
                apply = partial(calls.applied, partial(function, stem))
            results.append((solution, apply(tuple(arguments))))
        self._session.upload(table, "solution BIGINT, term VARCHAR", results)
        return Width.of(term for _, term in results)


def _ids_of(spellings: frozenset[str], session: Session) -> dict[str, int]:
    """As `dictionary.ids_of`, with one prepared statement for terms that are stored as given."""
    if not (session.has_indexes and spellings):
        return dictionary.ids_of(session, spellings)
    ids = {row[0]: row[2] for row in dictionary.stored_as_written(session, spellings)}
    return ids | dictionary.ids_of(session, missing) if (missing := spellings - ids.keys()) else ids


def _width(session: Session) -> Width:
    kinds = {"first": Kind.INTEGER, "last": Kind.FRACTION, "ill_typed": Kind.ILL_TYPED}
    select = script("duckdb/sparql:width", **{name: int(kind) for name, kind in kinds.items()})
    return Width(*session.rows(select)[0])


def _has_xml(session: Session) -> bool:
    return bool(session.rows(script("duckdb/sparql:has_xml", xml=int(Kind.XML))))


def _magnitude(session: Session) -> object:
    """Estimates are made anew once the store has seen ten times as many facts."""
    return session.prepared(
        "SELECT length(next_fact) FROM transaction_log ORDER BY id DESC LIMIT 1"
    )
