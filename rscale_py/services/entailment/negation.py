"""The negation of each kind of axiom, as the cases in which a counterexample exists."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise

from rscale_py.model.kinds import Kind, kind_of
from rscale_py.model.vocabulary import ID, NAME
from rscale_py.ontology.expressions import CLASS_DEFINITIONS
from rscale_py.ontology.manchester import AXIOM_PARTS, Manchester
from rscale_py.services.entailment.cases import Case, Cases, Undecided, together
from rscale_py.services.entailment.expressions import Expressions
from rscale_py.services.entailment.question import Axiom

_SAME = ID["owl:sameAs"]
# A counterexample to each characteristic: the links among x, y and z that hold, and those that do
# not. `xy` is a link by the property from x to y, and `x=y` is owl:sameAs.
_CHARACTERISTICS = {
    "owl:FunctionalProperty": ("xy xz", "y=z"),
    "owl:InverseFunctionalProperty": ("xz yz", "x=y"),
    "owl:SymmetricProperty": ("xy", "yx"),
    "owl:AsymmetricProperty": ("xy yx", ""),
    "owl:TransitiveProperty": ("xy yz", "xz"),
    "owl:ReflexiveProperty": ("", "xx"),
    "owl:IrreflexiveProperty": ("xx", ""),
}


class Negation:
    def __init__(self, expressions: Expressions) -> None:
        self._question, self._expressions = expressions.question, expressions
        self._member, self._link = expressions.member, expressions.link

    def of(self, axiom: Axiom) -> Iterable[Case]:
        root = axiom[0]
        if Manchester.is_spelled_out(root) or root.is_definition:
            return self._of_node(axiom)
        one, other = root.subject, root.value
        match root.verb:
            case "rdfs:subClassOf":
                return self._in_both(one, other, second_holds=False)
            case "owl:equivalentClass":
                return self._unequal(one, other)
            case "owl:disjointWith":
                return self._in_both(one, other)
            case "owl:disjointUnionOf":
                return self._no_partition(one, other)
            case verb if verb in CLASS_DEFINITIONS:
                return self._unequal(one, self._expressions.defined({verb: other}))
            case "owl:hasKey":
                return self._no_key(one, self._expressions.members(other))
            case "rdfs:subPropertyOf":
                return self._path([one], other)
            case "owl:propertyChainAxiom":
                return self._path(self._expressions.members(other), one)
            case "owl:equivalentProperty" | "owl:inverseOf":
                if root.verb == "owl:inverseOf":
                    other = self._expressions.defined({"owl:inverseOf": other})
                return self._path([one], other) + self._path([other], one)
            case "owl:propertyDisjointWith":
                return self._path([one], other, holds=True)
            case "rdfs:domain" | "rdfs:range":
                return self._outside(one, other, at_start=root.verb == "rdfs:domain")
            case "rdf:type" if NAME.get(other) in _CHARACTERISTICS:
                return self._lacking(one, NAME[other])
            case "rdf:type":
                cases = self._member(one, other, holds=False)
                return together(self._expressions.individual(one), cases)
            case "owl:differentFrom":
                return self._link(one, _SAME, other, holds=True)
        if not self._question.is_assertion(root):
            raise Undecided("it is no axiom of OWL 2")
        return self._link(one, root.predicate, other, holds=False)

    def _of_node(self, axiom: Axiom) -> Iterable[Case]:
        """For an axiom that several triples of one node state, such as AllDisjointClasses."""
        node = axiom[0].subject
        parts = {triple.verb: triple.value for triple in axiom}
        sort = NAME.get(parts.pop("rdf:type", 0))
        if not self._question.is_well_formed(axiom):
            raise Undecided("it is ill-formed, or has an anonymous individual in an expression")
        if AXIOM_PARTS.isdisjoint(parts):
            if kind_of(node) != Kind.IRI:
                raise Undecided("an expression has an anonymous individual in it")
            return self._unequal(node, self._expressions.defined(parts))
        if role := parts.get("owl:assertionProperty"):
            target = parts.get("owl:targetIndividual") or parts["owl:targetValue"]
            return self._link(parts["owl:sourceIndividual"], role, target, holds=True)
        [members] = parts.values()
        return self._overlapping(sort, self._expressions.members(members))

    def _overlapping(self, sort: str | None, members: Sequence[int]) -> Iterator[Case]:
        for one, other in combinations(members, 2):
            if sort == "owl:AllDisjointClasses":
                yield from self._in_both(one, other)
            elif sort == "owl:AllDisjointProperties":
                yield from self._path([one], other, holds=True)
            else:
                yield from self._link(one, _SAME, other, holds=True)

    def _in_both(self, one: int, other: int, *, second_holds: bool = True) -> Cases:
        is_value = any(map(self._expressions.is_data_range, (one, other)))
        x, exists = self._expressions.witness(is_value=is_value)
        inside = self._member(x, one, holds=True)
        return together(exists, inside, self._member(x, other, holds=second_holds))

    def _unequal(self, one: int, other: int) -> Iterator[Case]:
        yield from self._in_both(one, other, second_holds=False)
        yield from self._in_both(other, one, second_holds=False)

    def _no_partition(self, whole: int, parts: int) -> Iterator[Case]:
        yield from self._unequal(whole, self._expressions.defined({"owl:unionOf": parts}))
        yield from self._overlapping("owl:AllDisjointClasses", self._expressions.members(parts))

    def _path(self, roles: Sequence[int], shortcut: int, *, holds: bool = False) -> Cases:
        """A path along `roles` whose ends `shortcut` does not link, or with `holds` does link."""
        ends_in_value = any(map(self._question.is_data_property, (*roles[-1:], shortcut)))
        stops = dict(self._expressions.witness() for _ in roles)
        end, exists = self._expressions.witness(is_value=ends_in_value)
        steps = zip(pairwise([*stops, end]), roles, strict=True)
        links = [self._link(x, role, y, holds=True) for (x, y), role in steps]
        closing = self._link(next(iter(stops), end), shortcut, end, holds=holds)
        return together(*stops.values(), exists, *links, closing)

    def _outside(self, role: int, node: int, *, at_start: bool) -> Cases:
        is_value = self._question.is_data_property(role) or self._expressions.is_data_range(node)
        (x, has_x), (y, has_y) = (self._expressions.witness(is_value=v) for v in (False, is_value))
        outside = self._member(x if at_start else y, node, holds=False)
        return together(has_x, has_y, self._link(x, role, y, holds=True), outside)

    def _lacking(self, role: int, trait: str) -> Cases:
        present, absent = _CHARACTERISTICS[trait]
        has_values = trait == "owl:FunctionalProperty" and self._question.is_data_property(role)
        values = "yz" if has_values else ""
        named = {n: self._expressions.witness(is_value=n in values) for n in "xyz"}
        links = (
            self._link(
                named[pair[0]][0], _SAME if "=" in pair else role, named[pair[-1]][0], holds=holds
            )
            for pairs, holds in ((present, True), (absent, False))
            for pair in pairs.split()
        )
        return together(*(exists for _, exists in named.values()), *links)

    def _no_key(self, node: int, roles: Sequence[int]) -> Cases:
        """Two different individuals that agree on the key. They are IRIs, as keys need names."""
        witness = self._expressions.witness
        pair = dict(witness(kind=Kind.IRI) for _ in range(2))
        shared = dict(
            witness(is_value=self._question.is_data_property(role), kind=Kind.IRI) for role in roles
        )
        one, other = pair
        return together(
            *pair.values(),
            *shared.values(),
            *(self._member(x, node, holds=True) for x in pair),
            *(
                self._link(x, role, y, holds=True)
                for x in pair
                for role, y in zip(roles, shared, strict=True)
            ),
            self._link(one, _SAME, other, holds=False),
        )
