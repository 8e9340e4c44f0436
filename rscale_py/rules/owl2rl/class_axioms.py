"""Table 7: the semantics of class axioms."""

from rscale_py.rules.language import constraint, inference
from rscale_py.rules.owl2rl.lists import two

RULES = (
    inference(
        "cax-sco",
        "?c1 rdfs:subClassOf ?c2 . ?x rdf:type ?c1 [not cax-sco] . ?c1 != ?c2",
        "?x rdf:type ?c2",
        "every {c1} is a {c2}",
    ),
    inference(
        "cax-eqc1",
        "?c1 owl:equivalentClass ?c2 [not scm-eqc2] . ?x rdf:type ?c1 [not cax-sco] . ?c1 != ?c2",
        "?x rdf:type ?c2",
        "{c1} and {c2} have the same members",
    ),
    inference(
        "cax-eqc2",
        "?c1 owl:equivalentClass ?c2 [not scm-eqc2] . ?x rdf:type ?c2 [not cax-sco] . ?c1 != ?c2",
        "?x rdf:type ?c1",
        "{c1} and {c2} have the same members",
    ),
    constraint(
        "cax-dw",
        "?c1 owl:disjointWith ?c2 . ?x rdf:type ?c1 . ?x rdf:type ?c2",
        "{x} belongs to both {c1} and {c2}, which exclude each other",
    ),
    constraint(
        "cax-adc",
        f"?a rdf:type owl:AllDisjointClasses . ?a owl:members ?l . {two('?c1', '?c2')}"
        " . ?x rdf:type ?c1 . ?x rdf:type ?c2",
        "{x} belongs to both {c1} and {c2}, which are listed as all disjoint",
    ),
)
