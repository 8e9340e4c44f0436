"""DL queries that no table answers, such as the subclasses of a class expression.

Each candidate answer is a claim, which holds if its negation is refuted.
"""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from math import prod
from pathlib import Path

from rscale_py.model.errors import InputError
from rscale_py.model.kinds import Kind, kind_of
from rscale_py.model.triples import Triple
from rscale_py.model.vocabulary import ids, ntriples
from rscale_py.ontology.expressions import Inverse
from rscale_py.ontology.profile import Profile
from rscale_py.services.dl_queries.signature import DECLARED_AS, is_named
from rscale_py.services.entailment.cases import ANYTHING, Cases, together
from rscale_py.services.entailment.claims import Claims
from rscale_py.services.entailment.expressions import Expressions
from rscale_py.services.entailment.question import Question
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session
from rscale_py.store.hypothetical import HypotheticalContext
from rscale_py.syntax.documents import Document
from rscale_py.syntax.owl.fragments import Fragment

MOST_TRIED = 100_000
"""The most candidate individuals, or candidate triples, that one query may try."""
_NAMES_AT_ONCE = 10_000
_INDIVIDUALS_AT_ONCE = 50  # few, since assumptions may make them all equal, at quadratic cost
_TOPS = ids("owl:topObjectProperty owl:topDataProperty")

Candidates = Mapping[str, int]
"""Term ids by their spelling."""
Findings = tuple[set[str], set[str]]
"""The candidates of which the claim holds, and the reasons why that set may be incomplete."""


@contextmanager
def as_document(fragments: Sequence[Fragment], more: Iterable[Triple] = ()) -> Iterator[Document]:
    triples = [*more, *(triple for fragment in fragments for triple in fragment.triples)]
    entities = (entity for fragment in fragments for entity in fragment.entities)
    triples += [(name, ntriples("rdf:type"), ntriples(DECLARED_AS[s])) for s, name in entities]
    with tempfile.TemporaryDirectory(prefix="rscale-") as folder:
        lines = Path(folder, "question.nt")
        lines.write_bytes("".join(f"{' '.join(triple)} .\n" for triple in triples).encode())
        yield Document("the question", lines, keeps_labels=True)


class DLQuery:
    """Answers queries about the given names or expressions, which the store need not contain."""

    def __init__(self, session: Session, terms: Sequence[Fragment]) -> None:
        self._context = HypotheticalContext(session)
        # Each term is the object of a marker triple, by which its id is found after parsing.
        marks = {f"<urn:rscale:term:{n}>": term for n, term in enumerate(terms)}
        marking = ((mark, ntriples("rdfs:seeAlso"), term.name) for mark, term in marks.items())
        with as_document(terms, marking) as document:
            self._question = question = Question(self._context, [document])
        self._ids = {
            marks[mark]: triple.value
            for triple in question.triples
            if (mark := question.spellings[triple.subject]) in marks
        }
        self._profile = Profile(session, question.graph)
        self._claims = Claims(self._context)

    def above(self, sort: str, term: Fragment, candidates: Candidates) -> Findings:
        has = self._fresh_member(sort)
        inside = has(self._ids[term], True)
        negations = ((name, together(inside, has(c, False))) for name, c in candidates.items())
        return self._claims.decide(negations, _NAMES_AT_ONCE)

    def below(self, sort: str, term: Fragment, candidates: Candidates) -> Findings:
        return self._disjoint_from(sort, term, candidates, holds=False)

    def disjoint(self, sort: str, term: Fragment, candidates: Candidates) -> Findings:
        return self._disjoint_from(sort, term, candidates, holds=True)

    def _disjoint_from(
        self, sort: str, term: Fragment, candidates: Candidates, holds: bool
    ) -> Findings:
        """The candidates that have nothing in common with the term, or with its complement."""

        def shared(candidate: int) -> Cases:
            has = self._fresh_member(sort)
            return together(has(candidate, True), has(self._ids[term], holds))

        negations = ((name, shared(candidate)) for name, candidate in candidates.items())
        return self._claims.decide(negations, _NAMES_AT_ONCE)

    def _fresh_member(self, sort: str) -> Callable[[int, bool], Cases]:
        """Make a fresh individual, or a pair of them for a property.

        The function returned gives the cases in which a class or property has it, or lacks it.
        """
        expressions = self._expressions()
        x, has_x = expressions.witness()
        if sort == "Class":
            return lambda node, holds: together(has_x, self._member(x, node, holds))
        y, has_y = expressions.witness(is_value=sort == "DataProperty")
        return lambda role, holds: together(has_x, has_y, self._link(x, role, y, holds))

    def instances(self, term: Fragment, individuals: Candidates) -> Findings:
        node = self._ids[term]
        if kind_of(node) == Kind.EXPRESSION:
            [definition] = self._expressions().definition(node, "condition")
            if not definition.incompleteness:  # the rules can test for it
                condition = f"class = {node} AND {is_named('individual')}"
                parts = {"column": "individual", "table": "class_assertion", "condition": condition}
                with self._context.assuming(definition.assumed):
                    found = self._context.session.column(script("dl_queries:spelled", **parts))
                return individuals.keys() & found, set()
        _limit(len(individuals))
        negations = ((name, self._member(x, node, False)) for name, x in individuals.items())
        return self._claims.decide(negations, _INDIVIDUALS_AT_ONCE)

    def denied(self, pattern: Sequence[Fragment | Candidates], wanted: int) -> Findings:
        """The terms at position `wanted` of the triples that fit the pattern and cannot hold."""
        places = [{p.name: self._ids[p]} if isinstance(p, Fragment) else p for p in pattern]
        _limit(prod(map(len, places)))
        negations = (
            ((s, p, o), self._link(places[0][s], places[1][p], places[2][o], True))
            for s, p, o in product(*places)
        )
        denied, reasons = self._claims.decide(negations, _INDIVIDUALS_AT_ONCE)
        return {triple[wanted] for triple in denied}, reasons

    def _expressions(self) -> Expressions:
        return Expressions(self._question, self._profile)

    def _member(self, x: int, node: int, holds: bool) -> Cases:
        return self._expressions().member(x, node, holds=holds)

    def _link(self, x: int, role: int, y: int, holds: bool) -> Cases:
        inverse = self._question.graph.find(role, Inverse)
        if holds and (inverse.operand if inverse else role) in _TOPS:
            return ANYTHING
        return self._expressions().link(x, role, y, holds=holds)


def _limit(claims: int) -> None:
    if claims > MOST_TRIED:
        raise InputError(
            f"This question has {claims:,} candidates to try, and the limit is {MOST_TRIED:,}. "
            "Ask whether single axioms are entailed."
        )
