"""Data ranges as tests on a value."""

from collections.abc import Iterator
from functools import cached_property

from rscale_py.model.kinds import Kind, kind_of
from rscale_py.model.vocabulary import ID, ntriples
from rscale_py.ontology.graph import OntologyGraph, StoredTriple, stated_with
from rscale_py.ontology.names import Names
from rscale_py.rules.language import Argument, Call, Constant
from rscale_py.storage.session import Session

_DEEPEST = 30
FACETS = {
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
_CONNECTIVES = {"owl:intersectionOf": "and", "owl:unionOf": "or"}
# No literal that has a value here lies in these and not in xsd:decimal.
_AS_DECIMAL = (ntriples("owl:real"), ntriples("owl:rational"))


class UnusableRange(Exception):
    """It is ill-formed, defined by itself, or has a facet that OWL 2 lacks."""


class Ranges:
    def __init__(self, session: Session, graph: OntologyGraph, names: Names) -> None:
        self._session, self._graph, self._names = session, graph, names

    @cached_property
    def _definitions(self) -> dict[int, StoredTriple]:
        return {t.subject: t for t in stated_with(self._session, ["owl:equivalentClass"])}

    def has_facets(self, term: int) -> bool:
        return any("owl:onDatatype" in self._graph.described(t) for t in self._within(term))

    def definitions_in(self, term: int) -> list[StoredTriple]:
        """The axioms that say what the named datatypes in a range are."""
        named = (t for t in self._within(term) if not self._graph.described(t))
        return [self._definitions[t] for t in named if t in self._definitions]

    def _within(self, term: int) -> list[int]:
        found = [term]
        for each in found:
            found += [part for part in dict.fromkeys(self._operands(each)) if part not in found]
        return found

    def _operands(self, term: int) -> Iterator[int]:
        parts = self._graph.described(term)
        for verb, value in parts.items():
            if verb in _CONNECTIVES:
                yield from self._graph.members(value) or ()
            elif verb in ("owl:onDatatype", "owl:datatypeComplementOf"):
                yield value
        if not parts and term in self._definitions:
            yield self._definitions[term].value

    def test(self, value: Argument, term: int, depth: int = 0) -> Call:
        parts = self._graph.described(term)
        if depth > _DEEPEST:
            raise UnusableRange
        inner = tuple(self.test(value, operand, depth + 1) for operand in self._operands(term))
        if "owl:oneOf" in parts:
            members = self._graph.members(parts["owl:oneOf"]) or ()
            inner = tuple(Call("identical", (value, self._constant(m))) for m in members)
        if not parts and not inner:
            datatype = self._constant(term)
            if datatype.spelling in _AS_DECIMAL:
                datatype = self._constant(ID["xsd:decimal"])
            return Call("datatype", (value, datatype))
        if not inner:
            raise UnusableRange
        if "owl:onDatatype" in parts:
            return Call("and", (*inner, *self._facets(value, parts.get("owl:withRestrictions", 0))))
        if "owl:datatypeComplementOf" in parts:
            is_literal = self.test(value, ID["rdfs:Literal"])
            return Call("and", (is_literal, Call("not", inner)))
        return Call("and" if "owl:intersectionOf" in parts else "or", inner)

    def _facets(self, value: Argument, cell: int) -> Iterator[Call]:
        members = self._graph.members(cell)
        facets = [self._graph.described(member) for member in members or ()]
        if members is None or not all(own and own.keys() <= FACETS.keys() for own in facets):
            raise UnusableRange
        for own in facets:
            yield from (Call(FACETS[v], (value, self._constant(t))) for v, t in own.items())

    def _constant(self, term: int) -> Constant:
        if kind_of(term) == Kind.ILL_TYPED:
            raise UnusableRange
        return Constant(self._names.spelling(term))
