"""The named entities of a store, by sort. RDF need not declare them, so their use counts too."""

from collections import defaultdict
from collections.abc import Iterable

from rscale_py.model.kinds import Kind
from rscale_py.model.vocabulary import BUILT_IN_STARTS, ID, PREFIXES, VALUE_SPACE_OF, ids
from rscale_py.services.classification import subsumption
from rscale_py.services.entailment.question import used_as_data_properties
from rscale_py.storage.dictionary import among, spell
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.session import Session
from rscale_py.storage.triples import kind
from rscale_py.syntax.owl.fragments import Entity

DECLARED_AS = {
    "Class": "owl:Class",
    "ObjectProperty": "owl:ObjectProperty",
    "DataProperty": "owl:DatatypeProperty",
    "AnnotationProperty": "owl:AnnotationProperty",
    "Datatype": "rdfs:Datatype",
    "NamedIndividual": "owl:NamedIndividual",
}
_PROPERTIES = ("ObjectProperty", "DataProperty", "AnnotationProperty")
_BUILT_IN = (*BUILT_IN_STARTS, "<http://www.w3.org/2003/11/swrl")


def is_named(column: str) -> str:
    return f"{kind(column)} = {Kind.IRI:d}"


class Signature:
    """The store's own classes, properties and datatypes. Individuals are read on request.

    `told` gives entities whose sort a client's axioms showed, though their triples do not.
    """

    def __init__(self, session: Session, told: Iterable[Entity]) -> None:
        sort_of = {ID[name]: sort for sort, name in DECLARED_AS.items()}
        declared: dict[str, set[int]] = defaultdict(set)
        for type_, entity in session.rows(script("dl_queries:declared")):
            declared[sort_of.get(type_, "")].add(entity)
        found = {sort: set(declared[sort]) for sort in DECLARED_AS}
        with session.scratch("signature") as scratch:
            scratch.upload("told", "sort VARCHAR, ntriples VARCHAR", told)
            for sort, entity in session.rows(scratch.script("dl_queries:told")):
                found[sort].add(entity)
        _add_by_use(session, found)
        spellings = spell(session, set().union(*found.values()))
        custom = {t: s for t, s in spellings.items() if s[0] == "<" and not s.startswith(_BUILT_IN)}
        self.terms = {
            sort: {custom[term]: term for term in own & custom.keys()}
            for sort, own in found.items()
        }
        """For each sort, the id of each spelling."""
        self._undeclared = any(set(self.terms[s].values()) - declared[s] for s in self.terms)

    @property
    def is_consistently_declared(self) -> bool:
        """Whether the typing constraints of OWL 2 DL hold: all is declared, and as one sort."""
        exclusive = (_PROPERTIES, ("Class", "Datatype"))
        names = ([name for sort in sorts for name in self.terms[sort]] for sorts in exclusive)
        return not self._undeclared and all(len(own) == len(set(own)) for own in names)

    def individuals(self, session: Session) -> dict[str, int]:
        classes = {*self.terms["Class"].values(), *ids("owl:Thing owl:NamedIndividual")}
        return session.mapping(
            script(
                "dl_queries:individuals",
                is_class=f"{among('class', classes)} OR NOT {is_named('class')}",
                is_link=among("property", self.terms["ObjectProperty"].values()),
                is_attribute=among("property", self.terms["DataProperty"].values()),
                all_different=ID["owl:AllDifferent"],
                ontology=ID["owl:Ontology"],
                is_named=is_named("id"),
            )
        )


def built_ins(session: Session, sort: str) -> set[str]:
    """The datatypes or annotation properties that need no declaration, as far as they are used."""
    select = script(
        "dl_queries:built_ins",
        annotation=ID["owl:AnnotationProperty"],
        datatypes=listed(VALUE_SPACE_OF),
        xsd=PREFIXES["xsd"],
    )
    return {spelling for own, spelling in session.rows(select) if own == sort}


def _add_by_use(session: Session, found: dict[str, set[int]]) -> None:
    """Add the undeclared classes and properties. One with literal values is a data property."""
    names = session.rows(subsumption.names())
    found["Class"] |= {name for is_class, name in names if is_class} - found["Datatype"]
    others = script(
        "dl_queries:other_properties", disjoint_properties=ID["owl:AllDisjointProperties"]
    )
    properties = {*(name for is_class, name in names if not is_class), *session.column(others)}
    if untyped := properties.difference(*(found[sort] for sort in _PROPERTIES)):
        used_so = used_as_data_properties()
        select = script(
            "dl_queries:valued", data_property=ID["owl:DatatypeProperty"], used_so=used_so
        )
        valued = set(session.column(select))
        found["DataProperty"] |= untyped & valued
        found["ObjectProperty"] |= untyped - valued
