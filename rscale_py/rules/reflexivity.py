"""Reflexive properties, which OWL 2 RL leaves out because a rule cannot range over everything."""

from rscale_py.rules.language import Form, Stage, rule

# The facts that show `?x` to be an individual. An annotation on it does not.
_INDIVIDUAL = (
    "?x rdf:type ?c . custom(?c)",
    "?x rdf:type owl:Thing",
    "?x rdf:type owl:NamedIndividual",
    "?x ?p _",
    "_ ?p ?x",
    "?q rdf:type owl:ObjectProperty . ?x ?q _",
    "?q rdf:type owl:ObjectProperty . _ ?q ?x",
    "?q rdf:type owl:DatatypeProperty . ?x ?q _",
)

RULES = (
    rule(
        "prp-rfl",
        Stage.ASSERTIONS,
        *(
            Form(
                f"?p rdf:type owl:ReflexiveProperty . {individual} . resource(?x)",
                "?x ?p ?x",
                "{p} links everything to itself",
            )
            for individual in _INDIVIDUAL
        ),
        note="Not in the standard. It applies to whatever has a class, or is linked by the "
        "property itself or by a declared one.",
    ),
)
