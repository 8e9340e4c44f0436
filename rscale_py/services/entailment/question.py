"""A question: the document whose entailment is asked, with its triples grouped into axioms."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from rscale_py.model.kinds import FIRST_LITERAL, Kind, is_literal, kind_of
from rscale_py.model.tables import CHARACTERISTIC, table_for
from rscale_py.model.vocabulary import (
    BUILT_IN_STARTS,
    ID,
    NAME,
    PREFIXES,
    RESERVED,
    VALUE_SPACE_OF,
    ids,
)
from rscale_py.ontology.graph import OntologyGraph, StoredTriple
from rscale_py.ontology.manchester import Manchester
from rscale_py.storage import staging
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.triples import kind
from rscale_py.store.hypothetical import HypotheticalContext
from rscale_py.syntax.documents import Document
from rscale_py.syntax.structure import sort_of

Axiom = tuple[StoredTriple, ...]
"""An axiom's own triples, without those that spell out its expressions."""

_SWRL = "<http://www.w3.org/2003/11/swrl#"
_HEADERS = ids("owl:Ontology owl:Axiom owl:Annotation")
_OF_HEADERS = ids("owl:imports owl:versionIRI")
_ABOUT_PROPERTY = ids("rdfs:subPropertyOf rdfs:domain rdfs:range")
_ABOUT_INDIVIDUALS = ids("rdf:type owl:sameAs owl:differentFrom")
_NUMBERS = {f"<{PREFIXES['owl']}{name}>" for name in ("real", "rational")}


def used_as_data_properties() -> str:
    """A SELECT of the properties that the store uses with literals or data ranges."""
    is_value = f"{kind('value')} >= {FIRST_LITERAL}"
    return script("entailment:valued", datatypes=listed(VALUE_SPACE_OF), is_literal=is_value)


class Question:
    """Its terms get ids in the context, but none of its triples is added to the store."""

    def __init__(self, context: HypotheticalContext, documents: Sequence[Document]) -> None:
        self.context, session = context, context.session
        with session.scratch("question") as scratch:
            lines = staging.stage(
                session, scratch, documents, [f"question {d.name}" for d in documents]
            )
            terms = context.interner.intern(scratch)
            self.spellings: dict[int, str] = session.mapping(f"SELECT id, ntriples FROM ({terms})")
            encode = scratch.script(
                "statements:encode", lines=lines, terms=terms, graph="NULL", graphs=""
            )
            rows = session.rows(
                f"SELECT DISTINCT subject, predicate, object, value FROM ({encode})"
            )
        rows = sorted(rows, key=lambda row: [self.spellings[term] for term in row[:3]])
        self.triples = [StoredTriple(number, *row) for number, row in enumerate(rows, 1)]
        self.spellings |= {t.value: self.spellings[t.object] for t in self.triples}
        self.graph = OntologyGraph(self.triples)
        self._declared: dict[int, set[int]] = defaultdict(set)
        typed = ((t.subject, t.value) for t in self.triples if t.verb == "rdf:type")
        for entity, sort in (*typed, *session.rows("SELECT entity, entity_type FROM declaration")):
            self._declared[sort].add(entity)
        self._valued = set(session.column(used_as_data_properties()))

    def is_datatype(self, term: int) -> bool:
        spelling = self.spellings.get(term, "")
        is_built_in = spelling.startswith(f"<{PREFIXES['xsd']}") or spelling in _NUMBERS
        return is_built_in or term in VALUE_SPACE_OF or self._is(term, "rdfs:Datatype")

    def is_data_property(self, term: int) -> bool:
        if term in ids("owl:topDataProperty owl:bottomDataProperty"):
            return True
        is_used_so = term in self._valued and not self._is(term, "owl:ObjectProperty")
        return is_used_so or self._is(term, "owl:DatatypeProperty")

    def is_variable(self, term: int) -> bool:
        """Whether it is an anonymous individual, which asks whether any such thing exists."""
        return kind_of(term) == Kind.BLANK and not self.graph.parts(term)

    @staticmethod
    def is_well_formed(triples: Sequence[StoredTriple]) -> bool:
        """Whether the triples of one node are exactly those of an expression or axiom."""
        return sort_of([(triple.verb, "") for triple in triples]) is not None

    def _is(self, term: int, sort: str) -> bool:
        return term in self._declared[ID[sort]]

    def rules(self) -> int:
        """How many SWRL rules it has."""
        return sum(self.spellings[t.value] == f"{_SWRL}Imp>" for t in self.triples)

    def axioms(self) -> list[Axiom]:
        """Assertions that share an anonymous individual are one axiom."""
        groups: dict[object, list[StoredTriple]] = defaultdict(list)
        by_variable: dict[int, list[StoredTriple]] = defaultdict(list)
        of_rules = {t.subject for t in self.triples if self.spellings[t.value].startswith(_SWRL)}
        for triple in self.triples:
            if triple.subject in of_rules or not self._is_logical(triple):
                continue
            if Manchester.is_spelled_out(triple) or triple.is_definition:
                groups[triple.subject].append(triple)
            elif self.is_assertion(triple) and (variables := self.variables(triple)):
                for variable in variables:
                    by_variable[variable].append(triple)
            else:
                groups[triple].append(triple)
        return [*map(tuple, groups.values()), *self._connected(by_variable)]

    def variables(self, triple: StoredTriple) -> list[int]:
        individuals = (
            [triple.subject] if triple.verb == "rdf:type" else [triple.subject, triple.value]
        )
        return list(filter(self.is_variable, individuals))

    def _connected(self, by_variable: dict[int, list[StoredTriple]]) -> Iterator[Axiom]:
        while by_variable:
            _, found = by_variable.popitem()
            for triple in found:
                for variable in self.variables(triple):
                    found += by_variable.pop(variable, ())
            yield tuple(sorted(set(found)))

    @staticmethod
    def is_assertion(triple: StoredTriple) -> bool:
        if table_for(triple.predicate, triple.value) is CHARACTERISTIC:
            return False
        is_top_or_bottom = triple.verb.startswith(("owl:top", "owl:bottom"))
        return (
            triple.predicate >= RESERVED
            or triple.predicate in _ABOUT_INDIVIDUALS
            or is_top_or_bottom
        )

    def _is_logical(self, triple: StoredTriple) -> bool:
        """Declarations, annotations and the parts of well-formed expressions are not."""
        subject, predicate, value = triple.subject, triple.predicate, triple.value
        if triple.verb.startswith("owl:annotated") or predicate in _OF_HEADERS:
            return False
        if triple.verb == "rdf:type" and self.spellings[value].startswith(BUILT_IN_STARTS):
            is_characteristic = (
                not is_literal(value) and table_for(predicate, value) is CHARACTERISTIC
            )
            is_class = NAME.get(value) in ("owl:Thing", "owl:Nothing") or self.is_datatype(value)
            return is_characteristic or is_class or Manchester.is_spelled_out(triple)
        if triple.is_definition:
            return kind_of(subject) == Kind.BLANK and triple.verb not in ("rdf:first", "rdf:rest")
        if predicate >= RESERVED and self._is_annotated_only(subject):
            return False
        return not self._is_annotation(subject if predicate in _ABOUT_PROPERTY else predicate)

    def _is_annotated_only(self, node: int) -> bool:
        """An ontology or an axiom is no individual, so whatever is said of it is an annotation."""
        return kind_of(node) == Kind.AXIOM or any(node in self._declared[h] for h in _HEADERS)

    def _is_annotation(self, term: int) -> bool:
        is_logical = self._is(term, "owl:ObjectProperty") or self._is(term, "owl:DatatypeProperty")
        return self._is(term, "owl:AnnotationProperty") and not is_logical
