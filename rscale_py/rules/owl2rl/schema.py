"""Table 9: the semantics of schema vocabulary."""

from rscale_py.rules.language import Form, Rule, Stage, rule


def _schema(name: str, when: str, then: str, says: str) -> Rule:
    return rule(name, Stage.SCHEMA, Form(when, then, says))


def _hierarchy(name: str, link: str) -> Rule:
    form = Form(
        f"?x {link} ?y . ?y {link} ?z [not {name}]",
        f"?x {link} ?z",
        "{x} falls under {y}, which falls under {z}",
        transitive=True,
    )
    return rule(name, Stage.HIERARCHY, form)


def _restrictions(kind: str, first: str, second: str) -> str:
    """`?r1` and `?r2` are restrictions of one kind, each given as its property and filler."""
    (p1, y1), (p2, y2) = first.split(), second.split()
    return f"?r1 {kind} {y1} . ?r1 owl:onProperty {p1} . ?r2 {kind} {y2} . ?r2 owl:onProperty {p2}"


_ITS_OWN = "?p rdfs:subPropertyOf ?p . ?p owl:equivalentProperty ?p"

RULES = (
    _schema(
        "scm-cls",
        "?c rdf:type owl:Class",
        "?c rdfs:subClassOf ?c . ?c owl:equivalentClass ?c"
        " . ?c rdfs:subClassOf owl:Thing . owl:Nothing rdfs:subClassOf ?c",
        "this holds of every class",
    ),
    _hierarchy("scm-sco", "rdfs:subClassOf"),
    _schema(
        "scm-eqc1",
        "?c1 owl:equivalentClass ?c2",
        "?c1 rdfs:subClassOf ?c2 . ?c2 rdfs:subClassOf ?c1",
        "{c1} and {c2} have the same members",
    ),
    _schema(
        "scm-eqc2",
        "?c1 rdfs:subClassOf ?c2 . ?c2 rdfs:subClassOf ?c1",
        "?c1 owl:equivalentClass ?c2",
        "{c1} and {c2} each fall under the other",
    ),
    _schema("scm-op", "?p rdf:type owl:ObjectProperty", _ITS_OWN, "this holds of every property"),
    _schema("scm-dp", "?p rdf:type owl:DatatypeProperty", _ITS_OWN, "this holds of every property"),
    _hierarchy("scm-spo", "rdfs:subPropertyOf"),
    _schema(
        "scm-eqp1",
        "?p1 owl:equivalentProperty ?p2",
        "?p1 rdfs:subPropertyOf ?p2 . ?p2 rdfs:subPropertyOf ?p1",
        "{p1} and {p2} mean the same",
    ),
    _schema(
        "scm-eqp2",
        "?p1 rdfs:subPropertyOf ?p2 . ?p2 rdfs:subPropertyOf ?p1",
        "?p1 owl:equivalentProperty ?p2",
        "{p1} and {p2} each fall under the other",
    ),
    _schema(
        "scm-dom1",
        "?p rdfs:domain ?c1 . ?c1 rdfs:subClassOf ?c2",
        "?p rdfs:domain ?c2",
        "whatever has a value for {p} is a {c1}, and so a {c2}",
    ),
    _schema(
        "scm-dom2",
        "?p2 rdfs:domain ?c . ?p1 rdfs:subPropertyOf ?p2",
        "?p1 rdfs:domain ?c",
        "{p1} is a special case of {p2}, and so shares its domain",
    ),
    _schema(
        "scm-rng1",
        "?p rdfs:range ?c1 . ?c1 rdfs:subClassOf ?c2",
        "?p rdfs:range ?c2",
        "every value of {p} is a {c1}, and so a {c2}",
    ),
    _schema(
        "scm-rng2",
        "?p2 rdfs:range ?c . ?p1 rdfs:subPropertyOf ?p2",
        "?p1 rdfs:range ?c",
        "{p1} is a special case of {p2}, and so shares its range",
    ),
    _schema(
        "scm-hv",
        f"{_restrictions('owl:hasValue', '?p1 ?v', '?p2 ?v')} . ?p1 rdfs:subPropertyOf ?p2",
        "?r1 rdfs:subClassOf ?r2",
        "whatever has {v} as its {p1} has it as its {p2}",
    ),
    _schema(
        "scm-svf1",
        f"{_restrictions('owl:someValuesFrom', '?p ?c1', '?p ?c2')} . ?c1 rdfs:subClassOf ?c2",
        "?r1 rdfs:subClassOf ?r2",
        "a link by {p} to a {c1} is a link to a {c2}",
    ),
    _schema(
        "scm-svf2",
        f"{_restrictions('owl:someValuesFrom', '?p1 ?c', '?p2 ?c')} . ?p1 rdfs:subPropertyOf ?p2",
        "?r1 rdfs:subClassOf ?r2",
        "a link by {p1} to a {c} is also a link by {p2}",
    ),
    _schema(
        "scm-avf1",
        f"{_restrictions('owl:allValuesFrom', '?p ?c1', '?p ?c2')} . ?c1 rdfs:subClassOf ?c2",
        "?r1 rdfs:subClassOf ?r2",
        "if every value of {p} is a {c1}, every one is a {c2}",
    ),
    _schema(
        "scm-avf2",
        f"{_restrictions('owl:allValuesFrom', '?p1 ?c', '?p2 ?c')} . ?p1 rdfs:subPropertyOf ?p2",
        "?r2 rdfs:subClassOf ?r1",
        "if every value of {p2} is a {c}, so is every value of {p1}",
    ),
    _schema(
        "scm-int",
        "?c owl:intersectionOf ?l . list_member(?l _ _ ?d)",
        "?c rdfs:subClassOf ?d",
        "{d} is one of the parts of {c}",
    ),
    _schema(
        "scm-uni",
        "?c owl:unionOf ?l . list_member(?l _ _ ?d)",
        "?d rdfs:subClassOf ?c",
        "{d} is one of the alternatives of {c}",
    ),
)
