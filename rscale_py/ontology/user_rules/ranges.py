"""Data ranges compiled to built-in calls that test whether a value lies in them."""

from collections.abc import Iterator
from functools import cached_property

from rscale_py.model.kinds import Kind, kind_of
from rscale_py.model.reachability import reachable
from rscale_py.model.vocabulary import ID, ntriples
from rscale_py.ontology import expressions as owl
from rscale_py.ontology.graph import OntologyGraph, StoredTriple, stated_with
from rscale_py.ontology.names import Names
from rscale_py.rules.language import Argument, Call, Constant
from rscale_py.storage.session import Session

_DEEPEST = 30
_FACETS = {
    "xsd:minInclusive": "greaterThanOrEqual",
    "xsd:minExclusive": "greaterThan",
    "xsd:maxInclusive": "lessThanOrEqual",
    "xsd:maxExclusive": "lessThan",
    "xsd:length": "facet.length =",
    "xsd:minLength": "facet.length >=",
    "xsd:maxLength": "facet.length <=",
    "xsd:pattern": "facet.pattern",
    "rdf:langRange": "facet.langRange",
}
# Among the literals whose value is known, these have the same members as xsd:decimal.
_AS_DECIMAL = (ntriples("owl:real"), ntriples("owl:rational"))


class UnusableRange(Exception):
    """The range is ill-formed, is defined in terms of itself, or has a facet that OWL 2 lacks."""


def read_facets(graph: OntologyGraph, nodes: list[int]) -> list[owl.Other] | None:
    """None unless each node consists of facets of OWL 2, and of nothing else."""
    each = [graph.constructs(node) for node in nodes]
    found = [c for own in each for c in own if isinstance(c, owl.Other) and c.predicate in _FACETS]
    return found if all(each) and len(found) == sum(map(len, each)) else None


class DataRanges:
    def __init__(self, session: Session, graph: OntologyGraph, names: Names) -> None:
        self._session, self._graph, self._names = session, graph, names

    @cached_property
    def _definitions(self) -> dict[int, StoredTriple]:
        return {t.subject: t for t in stated_with(self._session, ["owl:equivalentClass"])}

    def has_facets(self, term: int) -> bool:
        within = reachable([term], self._operands)
        return any(self._graph.find(t, owl.DatatypeRestriction) for t in within)

    def definitions_in(self, term: int) -> list[StoredTriple]:
        """The axioms that say what the named datatypes in a range are."""
        named = (t for t in reachable([term], self._operands) if not self._graph.constructs(t))
        return [self._definitions[t] for t in named if t in self._definitions]

    def _operands(self, term: int) -> Iterator[int]:
        for construct in (constructs := self._graph.constructs(term)):
            match construct:
                case owl.And(members) | owl.Or(members):
                    yield from members or ()
                case owl.DatatypeRestriction(operand) | owl.DataNot(operand):
                    yield operand
        if not constructs and term in self._definitions:
            yield self._definitions[term].value

    def test(self, value: Argument, term: int, depth: int = 0) -> Call:
        """The call that is true if the value lies in the range."""
        graph = self._graph
        if depth > _DEEPEST:
            raise UnusableRange
        inner = tuple(self.test(value, operand, depth + 1) for operand in self._operands(term))
        if one_of := graph.find(term, owl.OneOf):
            literals = map(self._constant, one_of.members or ())
            inner = tuple(Call("identical", (value, literal)) for literal in literals)
        if not graph.constructs(term) and not inner:
            datatype = self._constant(term)
            if datatype.spelling in _AS_DECIMAL:
                datatype = self._constant(ID["xsd:decimal"])
            return Call("datatype", (value, datatype))
        if not inner:
            raise UnusableRange
        if restriction := graph.find(term, owl.DatatypeRestriction):
            return Call("and", (*inner, *self._facets(value, restriction)))
        if graph.find(term, owl.DataNot):
            is_literal = self.test(value, ID["rdfs:Literal"])
            return Call("and", (is_literal, Call("not", inner)))
        return Call("and" if graph.find(term, owl.And) else "or", inner)

    def _facets(self, value: Argument, restriction: owl.DatatypeRestriction) -> list[Call]:
        nodes = restriction.facets if restriction.has_facet_list else None
        if nodes is None or (facets := read_facets(self._graph, nodes)) is None:
            raise UnusableRange
        return [
            Call(_FACETS[own.predicate], (value, self._constant(own.operand))) for own in facets
        ]

    def _constant(self, term: int) -> Constant:
        if kind_of(term) == Kind.ILL_TYPED:
            raise UnusableRange
        return Constant(self._names.spelling(term))
