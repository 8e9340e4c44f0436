"""Table 8: the semantics of datatypes."""

from rscale_py.model.kinds import VALUE_SPACES
from rscale_py.rules.language import Form, Rule, Stage, constraint, rule
from rscale_py.rules.owl2rl.classes import BOTH_QUALIFY, QUALIFIERS, TWO_VALUES, at_most

# The axioms through which another rule can use that a literal belongs to the datatype `?d`.
_USES = (
    "_ owl:someValuesFrom ?d",
    "_ owl:onClass ?d",
    "_ owl:onDataRange ?d",
    "_ owl:complementOf ?d",
    "_ owl:disjointWith ?d",
    "?d owl:complementOf _",
    "?d owl:disjointWith _",
    "?d rdfs:subClassOf _",
    "?d owl:onProperty _",
    "?d owl:sameAs _",
    "list_member(_ _ _ ?d)",
)
_ONE_VALUE_ONLY = (
    "?p rdf:type owl:FunctionalProperty",
    at_most(1),
    at_most(1, "owl:onClass owl:Thing"),
    *(f"{at_most(1, f'{qualifier} ?c')} . {BOTH_QUALIFY}" for qualifier in QUALIFIERS),
)
_DIFFERENT = "?y1 < ?y2 . value(?y1) . value(?y2)"

RULES = (
    rule(
        "dt-type1",
        Stage.SCHEMA,
        *(
            Form("", f"{name} rdf:type rdfs:Datatype", "this is built into OWL")
            for name in VALUE_SPACES
        ),
    ),
    rule(
        "dt-type2",
        Stage.ASSERTIONS,
        *(
            Form(f"{use} . datatype(?d)", "datatype_in_use(?d)", "{d} is in use", Stage.SCHEMA)
            for use in _USES
        ),
        Form(
            "datatype_in_use(?d) . _ _ ?v . inside(?v ?d)",
            "?v rdf:type ?d",
            "{v} is a value of {d}",
        ),
        note="Stored only for the datatypes that some axiom can draw a conclusion from.",
    ),
    Rule(
        "dt-eq",
        note="Not stored. Literals with one value share one id in every join.",
    ),
    rule(
        "dt-diff",
        Stage.VIOLATIONS,
        *(
            Form(
                f"{limit} . {TWO_VALUES} . {_DIFFERENT}",
                "false",
                "{u} may have only one value for {p}, but has {y1} and {y2}",
            )
            for limit in _ONE_VALUE_ONLY
        ),
        note="Differences between literals are not stored. Where prp-fp or a cardinality would "
        "make two values the same, the violation is concluded directly.",
    ),
    constraint(
        "dt-not-type",
        "?v rdf:type ?d . outside(?v ?d)",
        "{v} must be a value of {d}, but is not",
    ),
)
