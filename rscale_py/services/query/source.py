"""The SPARQL compiler's access to a store: its facts, its terms, and functions run in Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

from rdflib import RDF, BNode, Literal, URIRef

from rscale_py.compiler.patterns import pattern_select
from rscale_py.compiler.sparql.tree import Tree, pattern_terms, walk
from rscale_py.compiler.sparql.values import Width
from rscale_py.model.errors import InputError
from rscale_py.model.kinds import Kind
from rscale_py.rules.language import Atom
from rscale_py.services.classification import keeping
from rscale_py.storage import hierarchy
from rscale_py.storage.dictionary import ids_of
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session
from rscale_py.storage.unshared import Unshared
from rscale_py.store import completeness
from rscale_py.syntax.terms import from_rdflib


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

    @staticmethod
    def of(only: str | None, *, reflexive_same_as: bool) -> "View":
        if only not in (None, "stated"):
            raise InputError(f"`only` must be 'stated' or left out, not {only}.")
        return STATED if only else View(reflexive_same_as=reflexive_same_as)


STATED = View("rule IS NULL")


class StoreSource:
    def __init__(self, session: Session, view: View, tree: Tree) -> None:
        completeness.require_query(session, tree, only_stated=view == STATED)
        self._session, self._view = session, view
        self._classify = cache(partial(keeping.provide, session))
        self._blank_stem = BNode()
        iris = {term for term in walk(tree) if isinstance(term, URIRef)}
        literals = {term for term in pattern_terms(tree) if isinstance(term, Literal)}
        self.ids = ids_of(session, map(from_rdflib, iris | literals))
        datatypes = {term.datatype for term in walk(tree) if isinstance(term, Literal)}
        self._mentions_xml = RDF.XMLLiteral in iris | datatypes
        self.terms = view.unshared.upload(session) if view.unshared else "term"
        self.steps: list[str] = []
        """What was done in preparation, as SQL and comments."""

    @cached_property
    def width(self) -> Width:
        kinds = {"first": Kind.INTEGER, "last": Kind.FRACTION, "ill_typed": Kind.ILL_TYPED}
        select = script("duckdb/sparql:width", **{name: int(kind) for name, kind in kinds.items()})
        return Width(*self._session.rows(select)[0])

    @cached_property
    def has_xml(self) -> bool:
        select = script("duckdb/sparql:has_xml", xml=int(Kind.XML))
        return self._mentions_xml or bool(self._session.rows(select))

    def matches(self, atoms: Sequence[Atom], wanted: Sequence[str], ids: Mapping[str, int]) -> str:
        computed = {}
        for spelling, name in hierarchy.PREDICATES.items():
            if any(atom.terms[1] == ids.get(spelling) for atom in atoms):
                if self._view == STATED:
                    raise InputError(f"{spelling} is derived. Ask for it without `only stated`.")
                self._classify()
                computed[ids[spelling]] = hierarchy.pairs(name)
        return pattern_select(
            atoms,
            wanted,
            reflexive_same_as=self._view.reflexive_same_as,
            computed=computed,
            restricted=self._view.restricted,
        )

    def value(self, select: str) -> str | None:
        spelling: str | None = self._session.value(select)
        return spelling

    def materialise(self, table: str, select: str) -> None:
        self.steps.append(f"CREATE TEMP TABLE {table} AS\n{select};")
        self._session.temp_table(table, select)

    def evaluate(self, table: str, call: Tree, select: str, numbering: str) -> Width:
        from rscale_py.services.query import calls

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
