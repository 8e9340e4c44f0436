"""The base tables: one for each axiom type, and the working tables of the rules.

The axiom tables partition all triples, generalised ones included: each triple belongs to exactly
one, chosen by its predicate and object. Working tables hold facts that are not triples, such as
violations.

A fact id is `serial * TABLES + table number`, so the order of `ALL_TABLES` is part of the store
format: add at the end only.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from rscale_py.model.kinds import FIRST_LITERAL, KINDS
from rscale_py.model.term_set import (
    ALL_TERMS,
    ANY_LITERAL,
    ANY_RESOURCE,
    LITERALS,
    RESOURCES,
    TermSet,
    wildcard_of,
)
from rscale_py.model.vocabulary import ID, RESERVED, ids

TABLES = 128


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    places: tuple[str | int, ...]
    """For each term of a fact, its column, or the term itself where all rows share it."""
    form: tuple[TermSet, ...] = ()
    """The subjects, predicates and objects that belong here. Empty for a working table."""
    bulk: tuple[str, ...] = ()
    """Columns that hold individuals or values, and so grow with the data, not with the schema."""

    @cached_property
    def number(self) -> int:
        return ALL_TABLES.index(self)

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(place for place in self.places if isinstance(place, str))

    @cached_property
    def holds_literals(self) -> bool:
        """If so, the object column has a value's canonical id, and `literal` the id as written."""
        return bool(self.form) and self.form[2].covers(ANY_LITERAL)

    @cached_property
    def stored_columns(self) -> tuple[str, ...]:
        return (*self.columns, "literal") if self.holds_literals else self.columns

    @cached_property
    def topic(self) -> int | None:
        """In a table of assertions about any class, or any property, the place of that."""
        is_topic = [isinstance(place, str) and place not in self.bulk for place in self.places]
        return is_topic.index(True) if self.form and self.bulk and any(is_topic) else None

    def terms_of(self, row: Sequence[Any]) -> tuple[int, ...]:
        """The term for each place, from a whole row. A literal is given as its value."""
        cells = iter(row[1:])
        return tuple([place if isinstance(place, int) else next(cells) for place in self.places])

    def __repr__(self) -> str:
        return self.name


def _axiom(name: str, triple: str, objects: TermSet = RESOURCES, *, bulk: bool = False) -> Table:
    subject, predicate, object_ = triple.split()
    places = (subject, ID[predicate], object_)
    form = (ALL_TERMS, TermSet.of([ID[predicate]]), objects)
    return Table(name, places, form, (subject, object_) if bulk else ())


_ENTITY_TYPES = ids("""
    owl:Class owl:Restriction owl:ObjectProperty owl:DatatypeProperty owl:AnnotationProperty
    owl:Ontology owl:Axiom owl:Annotation owl:AllDifferent owl:AllDisjointClasses
    owl:AllDisjointProperties owl:NegativePropertyAssertion
    rdfs:Class rdfs:Datatype rdf:Property rdf:List
    swrl:Imp swrl:Variable swrl:AtomList swrl:ClassAtom swrl:DataRangeAtom swrl:BuiltinAtom
    swrl:IndividualPropertyAtom swrl:DatavaluedPropertyAtom swrl:SameIndividualAtom
    swrl:DifferentIndividualsAtom
""")
_OF_RULES = ids("""
    swrl:body swrl:head swrl:classPredicate swrl:propertyPredicate swrl:dataRange swrl:builtin
    swrl:arguments swrl:argument1 swrl:argument2 swrla:isRuleEnabled
""")
_CHARACTERISTICS = ids("""
    owl:FunctionalProperty owl:InverseFunctionalProperty owl:SymmetricProperty
    owl:AsymmetricProperty owl:TransitiveProperty owl:ReflexiveProperty owl:IrreflexiveProperty
""")

CLASS_ASSERTION = Table(
    "class_assertion",
    ("individual", ID["rdf:type"], "class"),
    (ALL_TERMS, TermSet(ids("rdf:type")), RESOURCES.without(_ENTITY_TYPES | _CHARACTERISTICS)),
    bulk=("individual",),
)
_BY_PREDICATE = (
    CLASS_ASSERTION,
    DECLARATION := _axiom("declaration", "entity rdf:type entity_type", TermSet(_ENTITY_TYPES)),
    CHARACTERISTIC := _axiom(
        "property_characteristic", "property rdf:type trait", TermSet(_CHARACTERISTICS)
    ),
    _axiom("same_individual", "individual owl:sameAs other", bulk=True),
    _axiom("different_individuals", "individual owl:differentFrom other", bulk=True),
    _axiom("sub_class_of", "sub_class rdfs:subClassOf super_class"),
    _axiom("equivalent_classes", "class owl:equivalentClass other"),
    _axiom("disjoint_classes", "class owl:disjointWith other"),
    _axiom("has_key", "class owl:hasKey properties"),
    _axiom("sub_property_of", "sub_property rdfs:subPropertyOf super_property"),
    _axiom("equivalent_properties", "property owl:equivalentProperty other"),
    _axiom("disjoint_properties", "property owl:propertyDisjointWith other"),
    _axiom("inverse_properties", "property owl:inverseOf other"),
    _axiom("property_chain", "property owl:propertyChainAxiom chain"),
    _axiom("property_domain", "property rdfs:domain class"),
    _axiom("property_range", "property rdfs:range class"),
    _axiom("axiom_members", "axiom owl:members members"),
    _axiom("distinct_members", "axiom owl:distinctMembers members"),
    _axiom("negative_subject", "axiom owl:sourceIndividual individual"),
    _axiom("negative_property", "axiom owl:assertionProperty property"),
    _axiom("negative_object", "axiom owl:targetIndividual individual"),
    _axiom("negative_value", "axiom owl:targetValue value", ALL_TERMS),
    _axiom("intersection_of", "class owl:intersectionOf members"),
    _axiom("union_of", "class owl:unionOf members"),
    _axiom("complement_of", "class owl:complementOf other"),
    _axiom("one_of", "class owl:oneOf members"),
    _axiom("on_property", "restriction owl:onProperty property"),
    _axiom("on_class", "restriction owl:onClass class"),
    _axiom("on_data_range", "restriction owl:onDataRange data_range"),
    _axiom("some_values_from", "restriction owl:someValuesFrom class"),
    _axiom("all_values_from", "restriction owl:allValuesFrom class"),
    _axiom("has_value", "restriction owl:hasValue value", ALL_TERMS),
    _axiom("max_cardinality", "restriction owl:maxCardinality value", ALL_TERMS),
    _axiom("max_qualified_cardinality", "restriction owl:maxQualifiedCardinality value", ALL_TERMS),
    LIST_FIRST := _axiom("list_first", "cell rdf:first value", ALL_TERMS, bulk=True),
    LIST_REST := _axiom("list_rest", "cell rdf:rest rest", bulk=True),
    RULE_PART := Table(
        "rule_part", ("node", "property", "value"), (ALL_TERMS, TermSet(_OF_RULES), ALL_TERMS)
    ),
)


def _other_predicates(tables: list[Table]) -> TermSet:
    return ALL_TERMS.without(term for table in tables for term in table.form[1].members)


# Annotations, and vocabulary that no rule names, are property assertions like any other.
OBJECT_PROPERTY_ASSERTION = Table(
    "object_property_assertion",
    ("subject", "property", "object"),
    (ALL_TERMS, _other_predicates(list(_BY_PREDICATE)), RESOURCES),
    bulk=("subject", "object"),
)
DATA_PROPERTY_ASSERTION = Table(
    "data_property_assertion",
    ("subject", "property", "value"),
    (ALL_TERMS, _other_predicates([t for t in _BY_PREDICATE if t.holds_literals]), LITERALS),
    bulk=("subject", "value"),
)
AXIOM_TABLES = (*_BY_PREDICATE, OBJECT_PROPERTY_ASSERTION, DATA_PROPERTY_ASSERTION)
# Predicates of axioms that have no table of their own, and so lie among the property assertions.
TABLELESS_AXIOMS = ids("""
    owl:disjointUnionOf owl:cardinality owl:qualifiedCardinality
    owl:minCardinality owl:minQualifiedCardinality
""")

# The working tables follow. In a violation, `clash` is the number of a message, and the terms fill
# its gaps. Unused terms are 0.
_CLASH_TERMS = ("term1", "term2", "term3", "term4")
VIOLATION = Table("violation", ("clash", *_CLASH_TERMS), bulk=_CLASH_TERMS)
# The members of each well-formed list that an axiom uses. `next` is 0 at the last one.
LIST_MEMBER = Table("list_member", ("list", "place", "next", "member"))
# Partial matches of a long list: its members before position `next` have matched. `purpose` says
# whether for an intersection, a property chain or a key.
LIST_PREFIX = Table(
    "list_prefix", ("purpose", "list", "next", "origin", "target"), bulk=("origin", "target")
)
DATATYPE_IN_USE = Table("datatype_in_use", ("datatype",))
# The users' rules that are in force. `title` is a rule's text. `tells_apart` is 1 if the rule has a
# differentFrom atom, and so needs `different_pair` to be filled.
USER_RULE = Table("user_rule", ("node", "digest", "title", "tells_apart"))
DIFFERENT_PAIR = Table("different_pair", ("individual", "other"), bulk=("individual", "other"))
# The matches of the watches that run as rules. The stored table also has a column `answer`.
WATCH_MATCH = Table("watch_match", ("watch",), bulk=("watch",))

ALL_TABLES = (
    *AXIOM_TABLES,
    *(VIOLATION, LIST_MEMBER, LIST_PREFIX, DATATYPE_IN_USE, USER_RULE, DIFFERENT_PAIR, WATCH_MATCH),
)
TABLE_NAMED = {table.name: table for table in ALL_TABLES}


def table_of(fact: int) -> Table:
    """The table of a fact id."""
    return ALL_TABLES[fact % TABLES]


def table_for(predicate: int, value: int) -> Table:
    """The axiom table of a triple with this predicate and object."""
    return _table_for(predicate if predicate < RESERVED else ANY_RESOURCE, wildcard_of(value))


def stored_form(
    subject: int, predicate: int, value: int, literal: int
) -> tuple[Table, tuple[int, ...]]:
    """A triple's table, and its stored columns there. `literal` is the object as it is written."""
    if predicate >= RESERVED and value >= 0:  # most triples, and so worth a short cut
        if value % KINDS < FIRST_LITERAL:
            return OBJECT_PROPERTY_ASSERTION, (subject, predicate, value)
        return DATA_PROPERTY_ASSERTION, (subject, predicate, value, literal)
    table = table_for(predicate, value)
    cells = (subject, predicate, value) if len(table.columns) == 3 else (subject, value)
    return table, (*cells, literal) if table.holds_literals else cells


@cache
def _table_for(predicate: int, value: int) -> Table:
    return next(t for t in AXIOM_TABLES if t.form[1].covers(predicate) and t.form[2].covers(value))
