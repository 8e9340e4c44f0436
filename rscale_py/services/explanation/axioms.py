"""Groups stated triples into OWL axioms, the units of a justification."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from rscale_py.model.reachability import reachable
from rscale_py.model.tables import LIST_MEMBER, USER_RULE, table_of
from rscale_py.ontology.graph import OntologyGraph, StoredTriple, is_anonymous, stated
from rscale_py.ontology.manchester import Manchester
from rscale_py.rules.beyond_rl import CONSTRUCTS
from rscale_py.rules.unification import Fact
from rscale_py.storage.dictionary import among
from rscale_py.storage.session import Session
from rscale_py.store.provenance.history import Record, read_records

_OF_RULES = ("swrl:body", "owl:someValuesFrom")
_ASSERTING = ("", "rdf:type", "owl:sameAs", "owl:differentFrom", "rdfs:label", "rdfs:comment")


@dataclass(frozen=True)
class StatedAxiom:
    root: StoredTriple
    triples: tuple[StoredTriple, ...]
    """The root, and the triples that define its expressions and lists."""
    facts: frozenset[Fact]
    """The facts that rules match: its triples, its list members and its rows of `user_rule`."""


def is_assertion(triple: StoredTriple) -> bool:
    """Whether a triple is about individuals (ABox), as opposed to background knowledge."""
    return bool(table_of(triple.fact).bulk) and triple.verb in _ASSERTING


class Axioms:
    def __init__(self, session: Session, graph: OntologyGraph) -> None:
        self._session, self._graph = session, graph

    def leaf(self, record: Record) -> StoredTriple | None:
        """The stated triple behind a leaf of a proof. For a user's rule, that is a part of it."""
        table, (node, *_) = record.fact
        parts = self._graph.parts(node) if table is USER_RULE else ()
        return next((triple for triple in parts if triple.verb in _OF_RULES), record.triple)

    @cached_property
    def _in_force(self) -> dict[int, Fact]:
        return {r.fact[1][0]: r.fact for r in read_records(self._session, [(USER_RULE, "true")])}

    def behind(self, leaves: Iterable[StoredTriple], *, every_user: bool) -> list[StatedAxiom]:
        """Axioms that together state the leaves.

        The parts of an expression belong to each axiom that uses it. One of those is enough,
        unless `every_user` is asked for.
        """
        leaves = list(leaves)
        axioms = {a.root: a for a in (self._axiom(t) for t in leaves if not t.is_definition)}
        covered = {triple for axiom in axioms.values() for triple in axiom.triples}
        parts = [t for t in leaves if t.is_definition and (every_user or t not in covered)]
        users = [self._axiom(triple) for triple in self._using(parts)] if parts else []
        # An expression that nothing uses stands for itself.
        for axiom, is_user in (
            *((a, True) for a in users),
            *((self._axiom(t), False) for t in parts),
        ):
            if (every_user and is_user) or not covered.issuperset(set(parts) & set(axiom.triples)):
                axioms[axiom.root] = axiom
                covered.update(axiom.triples)
        return sorted(axioms.values(), key=lambda axiom: axiom.root)

    @cached_property
    def _containers(self) -> dict[int, list[int]]:
        containers = defaultdict(list)
        for triple in self._graph.triples():
            if triple.is_definition:
                containers[triple.value].append(triple.subject)
        return containers

    def _using(self, parts: Iterable[StoredTriple]) -> list[StoredTriple]:
        nodes = reachable((t.subject for t in parts), lambda node: self._containers.get(node, ()))
        anonymous = filter(is_anonymous, nodes)
        mentions = stated(
            self._session, f"{among('subject', anonymous)} OR {among('value', nodes)}"
        )
        return [triple for triple in mentions if not triple.is_definition]

    def _axiom(self, triple: StoredTriple) -> StatedAxiom:
        group = [triple]
        if Manchester.is_spelled_out(triple):
            group = (
                list(filter(Manchester.is_spelled_out, self._graph.parts(triple.subject))) or group
            )
        triples = tuple(self._graph.spelling_out(group))
        return StatedAxiom(group[0], triples, frozenset(self._facts(triples)))

    def _facts(self, triples: Iterable[StoredTriple]) -> Iterator[Fact]:
        for triple in triples:
            yield triple.as_fact
            if triple.verb in _OF_RULES and triple.subject in self._in_force:
                yield self._in_force[triple.subject]
            if triple.verb in CONSTRUCTS and triple.predicate in self._in_force:
                yield self._in_force[triple.predicate]
            if triple.takes_list and triple.verb != "rdf:rest":
                for row in self._graph.member_rows(triple.value):
                    yield LIST_MEMBER, row
