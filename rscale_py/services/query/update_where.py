"""The WHERE of a SPARQL update: what it sees, and the triples that its templates make of that.

It sees what a query sees, derived facts included, with two exceptions.

- A pattern with a variable predicate does not see the trivial facts that an export leaves out. If
  the update also deletes that pattern, it sees stated facts only. Otherwise renaming a term would
  state every conclusion about the old name, down to `:Old rdfs:subClassOf :New`.
- An operation that edits an anonymous expression or a list sees the store as an export shows it,
  where each use has its own blank nodes. Equal expressions share one stored node, so the edit
  would otherwise change every axiom that uses it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from rdflib import BNode, URIRef, Variable

from rscale_py.compiler.sparql import forms
from rscale_py.compiler.sparql.queries import Compiler
from rscale_py.compiler.sparql.tree import Tree, TriplePattern, group_of, triples_of, walk
from rscale_py.model.errors import InputError
from rscale_py.model.triples import Triple
from rscale_py.model.vocabulary import iri
from rscale_py.rules.language import Atom
from rscale_py.services.query.common_expressions import Solution, common_ending, finished
from rscale_py.services.query.compiled import Compiled, Key, all_solutions, compiled
from rscale_py.services.query.source import STATED, StoreSource, View
from rscale_py.storage.session import Session
from rscale_py.storage.structures import IS_EXPORTED
from rscale_py.storage.unshared import Unshared
from rscale_py.syntax import structure
from rscale_py.syntax.terms import from_rdflib, to_rdflib

RdflibTriples = list[tuple[Any, ...]]
_Made = list[tuple[Triple, int]]
"""Spelled triples, each with 0 if it is to be deleted and 1 if it is to be inserted."""

_ANY_TRIPLE = [[Variable("s"), Variable("p"), Variable("o")]]
_STRUCTURAL = {URIRef(iri(name)) for name in structure.STRUCTURAL}


@dataclass(frozen=True)
class _UpdateView(View):
    stated_only: set[Atom] = field(default_factory=set)

    def condition_for(self, atom: Atom) -> str:
        if atom in self.stated_only:
            return STATED.condition
        return IS_EXPORTED if isinstance(atom.terms[1], str) else self.condition


class Where:
    def __init__(
        self,
        session: Session,
        key: Key,
        deletions: Sequence[TriplePattern],
        *,
        reflexive_same_as: bool,
    ) -> None:
        """For one operation. `deletions` has the DELETE templates of all those of its update."""
        self._session, self._key = session, key
        self._view = _UpdateView(reflexive_same_as=reflexive_same_as)
        general = [triple for triple in deletions if isinstance(triple[1], Variable)]
        # A property that is renamed everywhere is renamed as a predicate too.
        renamed = {end for s, _, o in general for end in (s, o) if isinstance(end, URIRef)}
        self._stated_only = [*general, *(triple for triple in deletions if triple[1] in renamed)]

    def all_stated(self) -> RdflibTriples:
        made = self._evaluate(STATED, group_of(_ANY_TRIPLE), triples_of(_ANY_TRIPLE), [])
        return _as_rdflib(made)[0]

    def changes(
        self, pattern: Tree, deleted: list[TriplePattern], inserted: list[TriplePattern]
    ) -> tuple[RdflibTriples, RdflibTriples]:
        made = self._evaluate(self._view, pattern, deleted, inserted)
        subjects = {triple[0] for triple, _ in made if structure.is_structure(triple[0])}
        templates = (*deleted, *inserted)
        if subjects or any(isinstance(s, Variable) and p in _STRUCTURAL for s, p, _ in templates):
            unshared = Unshared(self._session)
            view = replace(self._view, condition=IS_EXPORTED, unshared=unshared)
            by_use = self._evaluate(view, pattern, deleted, inserted)
            if _edits_parts(made) and not by_use:
                raise InputError(
                    "The WHERE reaches an anonymous expression or list only through derived facts, "
                    "or through another axiom that has an equal one. Nothing was changed. Match "
                    "the axiom as it is stated."
                )
            if (
                _edits_parts(made)
                or _edits_parts(by_use)
                or (by_use and subjects & unshared.shared)
            ):
                made = by_use
        return _as_rdflib(made)

    def _evaluate(
        self, view: View, pattern: Tree, deleted: list[TriplePattern], inserted: list[TriplePattern]
    ) -> _Made:
        session, templates = self._session, (deleted, inserted)
        stated_only: set[Atom] = set()
        if isinstance(view, _UpdateView):
            view = replace(view, stated_only=stated_only)

        def kept(part: str, build: Callable[[Compiler], Compiled]) -> Compiled:
            def from_source(source: StoreSource) -> Compiled:
                compiler = Compiler(source, pattern)
                stated_only.clear()
                stated_only.update(map(compiler.plan.atom, self._stated_only))
                return build(compiler)

            return compiled(session, view, pattern, self._key._replace(part=part), from_source)

        def whole(compiler: Compiler) -> Compiled:
            return Compiled(forms.construct(compiler.plan, compiler.group(pattern), *templates))

        has_blank_nodes = any(isinstance(term, BNode) for term in walk(inserted))
        if not has_blank_nodes and (ending := common_ending(session, pattern)):
            found = kept("pattern", lambda compiler: all_solutions(compiler, ending.pattern))
            if (solutions := finished(session, ending, found)) is not None:
                return sorted(set(_filled(templates, solutions)))
        rows = session.rows(kept("whole", whole).statement)
        return [((s, p, o), template) for s, p, o, template in rows]


def _filled(
    templates: Sequence[Sequence[TriplePattern]], solutions: Sequence[Solution]
) -> Iterator[tuple[Triple, int]]:
    """As in SQL, a triple is left out if it has an unbound variable or is not valid RDF."""
    for number, template in enumerate(templates):
        for triple in template:
            fixed = [None if isinstance(term, Variable) else from_rdflib(term) for term in triple]
            for solution in solutions:
                s, p, o = (own or solution.get(t) for own, t in zip(fixed, triple, strict=True))
                if s and p and o and s[0] != '"' and p[0] == "<":
                    yield (s, p, o), number


def _edits_parts(made: _Made) -> bool:
    """Whether any of the triples is part of an anonymous expression or a list."""
    return any(structure.is_structure(t[0]) and structure.is_structural(t) for t, _ in made)


def _as_rdflib(made: _Made) -> tuple[RdflibTriples, RdflibTriples]:
    changes: tuple[RdflibTriples, RdflibTriples] = [], []
    for triple, template in made:
        changes[template].append(tuple(map(to_rdflib, triple)))
    return changes
