"""The stated triples that spell out expressions, lists, SWRL rules and axioms of several triples.

A node's *parts* are the triples that say what it is, such as its `owl:onProperty` and its
`owl:someValuesFrom`, as opposed to axioms and annotations about it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple, TypeVar

from rscale_py.model.kinds import Kind, is_literal, kind_of
from rscale_py.model.tables import AXIOM_TABLES, DECLARATION, Table
from rscale_py.model.vocabulary import ID, NAME
from rscale_py.ontology.expressions import Construct, Members, by_precedence, read
from rscale_py.rules.unification import Fact
from rscale_py.storage.scripts import listed
from rscale_py.storage.session import Session
from rscale_py.storage.triples import as_triples, kind
from rscale_py.syntax.structure import (
    DEFINING,
    DEFINING_TYPES,
    LIST_PREDICATES,
    STRUCTURAL,
    STRUCTURAL_TYPES,
)

_FIRST, _REST = ID["rdf:first"], ID["rdf:rest"]
_VARIABLE = ID["swrl:Variable"]
# An `rdf:type` triple is a part of any node if its type is in the first list, and of an anonymous
# node if it is in the second.
_GROUP_TYPES = [_VARIABLE, *(ID[name] for name in STRUCTURAL_TYPES)]
_TYPES = [*_GROUP_TYPES, *(ID[n] for n in (*DEFINING_TYPES, "owl:NegativePropertyAssertion"))]
_PARTS = [*STRUCTURAL, "swrla:isRuleEnabled"]

C = TypeVar("C", bound=Construct)


class StoredTriple(NamedTuple):
    """A row of an axiom table. Rules see `value`: the `object`, with a literal made canonical."""

    fact: int
    subject: int
    predicate: int
    object: int
    value: int

    @property
    def verb(self) -> str:
        """The predicate's prefixed name if it is built-in vocabulary, and otherwise empty."""
        return NAME.get(self.predicate, "")

    @property
    def as_fact(self) -> Fact:
        return None, (self.subject, self.predicate, self.value)

    @property
    def takes_list(self) -> bool:
        return self.verb in LIST_PREDICATES

    @property
    def is_definition(self) -> bool:
        """Whether it only spells out an anonymous expression or a list."""
        if self.verb == "rdf:type":
            is_typing = is_anonymous(self.subject) and NAME.get(self.value) in DEFINING_TYPES
            return is_typing or self.value == _VARIABLE
        is_cell = self.verb in ("rdf:first", "rdf:rest")
        return is_cell or (is_anonymous(self.subject) and self.verb in DEFINING)


def stated(
    session: Session, where: str, tables: Iterable[Table] = AXIOM_TABLES
) -> list[StoredTriple]:
    triples = as_triples(tables, where="rule IS NULL")
    select = f"SELECT fact, subject, predicate, object, value FROM ({triples}) WHERE {where}"
    return [StoredTriple(*row) for row in session.rows(f"{select} ORDER BY fact")]


def stated_with(session: Session, predicates: Iterable[str]) -> list[StoredTriple]:
    terms = [ID[name] for name in predicates]
    tables = [table for table in AXIOM_TABLES if any(map(table.form[1].covers, terms))]
    return stated(session, f"predicate IN ({listed(terms)})", tables)


def is_anonymous(term: int) -> bool:
    return kind_of(term) != Kind.IRI and not is_literal(term)


def _is_part(triple: StoredTriple) -> bool:
    if triple.verb != "rdf:type":
        return triple.verb in _PARTS
    return triple.value in (_TYPES if is_anonymous(triple.subject) else _GROUP_TYPES)


def _is_of_rule(parts: Iterable[StoredTriple]) -> bool:
    return any(triple.verb.startswith("swrl:") for triple in parts)


def _read_parts(session: Session) -> list[StoredTriple]:
    anonymous = f"{kind('subject')} <> {Kind.IRI:d} OR value IN ({listed(_GROUP_TYPES)})"
    types = stated(session, f"value IN ({listed(_TYPES)}) AND ({anonymous})", [DECLARATION])
    return sorted([*stated_with(session, _PARTS), *types])


class OntologyGraph:
    """The parts of each node, from a store (read when first needed) or from the given triples."""

    def __init__(self, source: Session | Iterable[StoredTriple]) -> None:
        self._source = source
        self._constructs: dict[int, list[Construct]] = {}

    @cached_property
    def _parts(self) -> dict[int, list[StoredTriple]]:
        source = self._source
        triples = _read_parts(source) if isinstance(source, Session) else filter(_is_part, source)
        parts = defaultdict(list)
        for triple in triples:
            parts[triple.subject].append(triple)
        return dict(parts)

    def define(self, node: int, parts: Mapping[str, int]) -> None:
        """Add an expression to this graph only, not to the store."""
        self._constructs.pop(node, None)
        self._parts[node] = [
            StoredTriple(0, node, ID[verb], term, term) for verb, term in parts.items()
        ]

    def parts(self, node: int) -> list[StoredTriple]:
        return self._parts.get(node, [])

    def nodes(self) -> Iterable[int]:
        return self._parts

    def triples(self) -> Iterator[StoredTriple]:
        return (triple for own in self._parts.values() for triple in own)

    def rules(self) -> list[int]:
        typed = ID["rdf:type"], ID["swrl:Imp"]
        return [t.subject for t in self.triples() if (t.predicate, t.value) == typed]

    def is_variable(self, term: int) -> bool:
        return any(triple.value == _VARIABLE for triple in self.parts(term))

    def described(self, node: int) -> dict[str, int]:
        """The values of the node's parts by predicate, without its types. Of two, the last wins."""
        return {
            triple.verb: triple.value for triple in self.parts(node) if triple.verb != "rdf:type"
        }

    def constructs(self, node: int) -> list[Construct]:
        """One for each predicate of the node's parts, in their stored order."""
        if node not in self._constructs:
            self._constructs[node] = read(self.described(node), self.members)
        return self._constructs[node]

    def expression(self, node: int) -> Construct | None:
        """What the node is as a whole. None for a plain name or an individual."""
        return next(iter(by_precedence(self.constructs(node))), None)

    def find(self, node: int, type_: type[C]) -> C | None:
        """The node's construct of that type, whatever else the node has."""
        return next((own for own in self.constructs(node) if isinstance(own, type_)), None)

    def members(self, cell: int) -> Members:
        members: dict[int, int] = {}
        while cell != ID["rdf:nil"]:
            firsts = {t.value for t in self.parts(cell) if t.predicate == _FIRST}
            rests = {t.value for t in self.parts(cell) if t.predicate == _REST}
            if cell in members or len(firsts) != 1 or len(rests) != 1:
                return None
            members[cell], cell = firsts.pop(), rests.pop()
        return list(members.values())

    def member_rows(self, head: int) -> list[tuple[int, ...]]:
        """The list as rows of the table `list_member`."""
        members = self.members(head) or []
        return [(head, i, (i + 1) % (len(members) + 1), m) for i, m in enumerate(members, 1)]

    def spelling_out(self, triples: Iterable[StoredTriple]) -> Iterator[StoredTriple]:
        """The triples, and the parts of all anonymous nodes, lists and rules that they reach."""
        waiting, seen = list(triples), set()
        for triple in waiting:
            if triple.fact not in seen:
                seen.add(triple.fact)
                yield triple
                for node in (triple.subject, triple.object):
                    if (
                        is_anonymous(node)
                        or self.is_variable(node)
                        or _is_of_rule(self.parts(node))
                    ):
                        waiting += self.parts(node)
                    elif triple.takes_list and node == triple.object:
                        waiting += (
                            t for t in self.parts(node) if t.verb in ("rdf:first", "rdf:rest")
                        )
