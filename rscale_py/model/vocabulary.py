"""The terms that every store knows, under fixed ids, so that rules compile without a store.

The order of the names is part of the store format: add at the end only.
"""

from rscale_py.model.kinds import KINDS, VALUE_SPACES, integer_kind

PREFIXES = {
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "owl": "http://www.w3.org/2002/07/owl#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
}
BUILT_IN_STARTS = tuple(f"<{namespace}" for namespace in PREFIXES.values())
"""How the spelling of an IRI in one of those namespaces begins."""
NAMESPACES = {
    **PREFIXES,
    "swrl": "http://www.w3.org/2003/11/swrl#",
    "swrlb": "http://www.w3.org/2003/11/swrlb#",
    "swrla": "http://swrl.stanford.edu/ontologies/3.3/swrla.owl#",
}

# Ids below this are kept for the vocabulary.
RESERVED = 1024 * KINDS

_NAMES = """
    rdf:type rdf:first rdf:rest rdf:nil rdf:List rdf:Property
    rdfs:subClassOf rdfs:subPropertyOf rdfs:domain rdfs:range rdfs:Class rdfs:Datatype
    rdfs:label rdfs:comment rdfs:seeAlso rdfs:isDefinedBy
    owl:Thing owl:Nothing owl:Class owl:Restriction owl:Ontology owl:NamedIndividual
    owl:ObjectProperty owl:DatatypeProperty owl:AnnotationProperty owl:Axiom owl:Annotation
    owl:AllDifferent owl:AllDisjointClasses owl:AllDisjointProperties owl:NegativePropertyAssertion
    owl:FunctionalProperty owl:InverseFunctionalProperty owl:SymmetricProperty
    owl:AsymmetricProperty owl:TransitiveProperty owl:ReflexiveProperty owl:IrreflexiveProperty
    owl:sameAs owl:differentFrom owl:members owl:distinctMembers
    owl:equivalentClass owl:disjointWith owl:disjointUnionOf owl:hasKey
    owl:equivalentProperty owl:propertyDisjointWith owl:inverseOf owl:propertyChainAxiom
    owl:sourceIndividual owl:assertionProperty owl:targetIndividual owl:targetValue
    owl:intersectionOf owl:unionOf owl:complementOf owl:oneOf
    owl:onProperty owl:onProperties owl:onClass owl:onDataRange
    owl:someValuesFrom owl:allValuesFrom owl:hasValue owl:hasSelf
    owl:cardinality owl:minCardinality owl:maxCardinality
    owl:qualifiedCardinality owl:minQualifiedCardinality owl:maxQualifiedCardinality
    owl:onDatatype owl:withRestrictions owl:datatypeComplementOf
    owl:annotatedSource owl:annotatedProperty owl:annotatedTarget
    owl:imports owl:deprecated owl:versionInfo owl:priorVersion owl:backwardCompatibleWith
    owl:incompatibleWith owl:topObjectProperty owl:bottomObjectProperty owl:topDataProperty
    owl:bottomDataProperty owl:versionIRI
    xsd:minInclusive xsd:minExclusive xsd:maxInclusive xsd:maxExclusive xsd:length xsd:minLength
    xsd:maxLength xsd:pattern xsd:totalDigits xsd:fractionDigits rdf:langRange
    swrl:Imp swrl:Variable swrl:AtomList swrl:ClassAtom swrl:DataRangeAtom swrl:BuiltinAtom
    swrl:IndividualPropertyAtom swrl:DatavaluedPropertyAtom swrl:SameIndividualAtom
    swrl:DifferentIndividualsAtom swrl:body swrl:head swrl:classPredicate swrl:propertyPredicate
    swrl:dataRange swrl:builtin swrl:arguments swrl:argument1 swrl:argument2 swrla:isRuleEnabled
"""
_FIRST_DATATYPE = 512
_FIRST_NUMBER = 1000


def iri(name: str) -> str:
    prefix, _, local = name.partition(":")
    return NAMESPACES[prefix] + local


def ntriples(name: str) -> str:
    return f'"{name}"^^<{iri("xsd:integer")}>' if name.isdigit() else f"<{iri(name)}>"


ID = {
    **{name: serial * KINDS for serial, name in enumerate(_NAMES.split(), 1)},
    **{name: serial * KINDS for serial, name in enumerate(VALUE_SPACES, _FIRST_DATATYPE)},
    **{str(number): (_FIRST_NUMBER + number) * KINDS + integer_kind(number) for number in (0, 1)},
}
NAME = {term: name for name, term in ID.items()}
VALUE_SPACE_OF = {ID[name]: cells for name, cells in VALUE_SPACES.items()}


def ids(names: str) -> frozenset[int]:
    return frozenset(ID[name] for name in names.split())
