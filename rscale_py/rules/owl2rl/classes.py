"""Table 6: the semantics of classes."""

from rscale_py.rules.language import Form, Stage, constraint, inference, rule
from rscale_py.rules.owl2rl.lists import INTERSECTION, IS_LONG, SHORT, each, exactly
from rscale_py.rules.owl2rl.properties import TWO_RESOURCES

QUALIFIERS = ("owl:onClass", "owl:onDataRange")
_ALL_OF = "?c owl:intersectionOf ?l"
_MEETS_ALL = "{y} meets every part of {c}"
_ONE_AT_MOST = "{u} can have only one such value for {p}, so {y1} and {y2} are the same"
TWO_VALUES = "?u ?p ?y1 . ?u ?p ?y2"
BOTH_QUALIFY = "?y1 rdf:type ?c . ?y2 rdf:type ?c"


def at_most(number: int, qualifier: str = "") -> str:
    """`?u` lies in a restriction to so many values of `?p`."""
    restriction = "?r owl:onProperty ?p . ?u rdf:type ?r"
    if not qualifier:
        return f"?r owl:maxCardinality {number} . {restriction}"
    return f"?r owl:maxQualifiedCardinality {number} . ?r {qualifier} . {restriction}"


RULES = (
    rule(
        "cls-thing",
        Stage.SCHEMA,
        Form("", "owl:Thing rdf:type owl:Class", "this is built into OWL"),
    ),
    rule(
        "cls-nothing1",
        Stage.SCHEMA,
        Form("", "owl:Nothing rdf:type owl:Class", "this is built into OWL"),
    ),
    constraint(
        "cls-nothing2",
        "?x rdf:type owl:Nothing",
        "{x} belongs to a class that must be empty",
    ),
    rule(
        "cls-int1",
        Stage.ASSERTIONS,
        *(
            Form(
                f"{_ALL_OF} . {exactly(n, 'c')} . {each(n, '?y rdf:type ?c{i}')}",
                "?y rdf:type ?c",
                _MEETS_ALL,
            )
            for n in SHORT
        ),
        Form(
            f"{_ALL_OF} . {IS_LONG} . list_member(?l 1 2 ?d) . ?y rdf:type ?d",
            f"list_prefix({INTERSECTION} ?l 2 ?y 0)",
            "{y} is a {d}",
        ),
        Form(
            f"list_prefix({INTERSECTION} ?l ?i ?y 0) . list_member(?l ?i ?j ?d) . ?y rdf:type ?d",
            f"list_prefix({INTERSECTION} ?l ?j ?y 0)",
            "{y} is also a {d}",
        ),
        Form(f"{_ALL_OF} . list_prefix({INTERSECTION} ?l 0 ?y 0)", "?y rdf:type ?c", _MEETS_ALL),
    ),
    inference(
        "cls-int2",
        f"{_ALL_OF} . list_member(?l _ _ ?d) . ?y rdf:type ?c [not cls-int1]",
        "?y rdf:type ?d",
        "{d} is one of the parts of {c}",
    ),
    inference(
        "cls-uni",
        "?c owl:unionOf ?l . list_member(?l _ _ ?d) . ?y rdf:type ?d",
        "?y rdf:type ?c",
        "{d} is one of the alternatives of {c}",
    ),
    constraint(
        "cls-com",
        "?c1 owl:complementOf ?c2 . ?x rdf:type ?c1 . ?x rdf:type ?c2",
        "{x} both is and is not a {c2}",
    ),
    inference(
        "cls-svf1",
        "?r owl:someValuesFrom ?c . ?r owl:onProperty ?p . ?u ?p ?v . ?v rdf:type ?c",
        "?u rdf:type ?r",
        "{u} is linked by {p} to {v}, which is a {c}",
    ),
    inference(
        "cls-svf2",
        "?r owl:someValuesFrom owl:Thing . ?r owl:onProperty ?p . ?u ?p ?v",
        "?u rdf:type ?r",
        "{u} has a value for {p}",
    ),
    inference(
        "cls-avf",
        "?r owl:allValuesFrom ?c . ?r owl:onProperty ?p . ?u rdf:type ?r . ?u ?p ?v",
        "?v rdf:type ?c",
        "whatever {u} is linked to by {p} is a {c}",
    ),
    inference(
        "cls-hv1",
        "?r owl:hasValue ?v . ?r owl:onProperty ?p . ?u rdf:type ?r",
        "?u ?p ?v",
        "{u} belongs to a class whose members have {v} as their {p}",
    ),
    inference(
        "cls-hv2",
        "?r owl:hasValue ?v . ?r owl:onProperty ?p . ?u ?p ?v",
        "?u rdf:type ?r",
        "{u} has {v} as its {p}",
    ),
    constraint(
        "cls-maxc1",
        f"{at_most(0)} . ?u ?p ?y",
        "{u} has {y} for {p}, but may have no value",
    ),
    rule(
        "cls-maxc2",
        Stage.ASSERTIONS,
        Form(
            f"{at_most(1)} . {TWO_VALUES} . {TWO_RESOURCES}",
            "?y1 owl:sameAs ?y2",
            _ONE_AT_MOST,
            spanning="?r ?p ?u",
        ),
        note="For two literals, see dt-diff.",
    ),
    rule(
        "cls-maxqc1",
        Stage.VIOLATIONS,
        *(
            Form(
                f"{at_most(0, f'{qualifier} ?c')} . ?u ?p ?y . ?y rdf:type ?c",
                "false",
                "{u} has {y} for {p}, but may have no value that is a {c}",
            )
            for qualifier in QUALIFIERS
        ),
        note="owl:onDataRange counts like owl:onClass, here and in cls-maxqc3.",
    ),
    constraint(
        "cls-maxqc2",
        f"{at_most(0, 'owl:onClass owl:Thing')} . ?u ?p ?y",
        "{u} has {y} for {p}, but may have no value of any class",
    ),
    rule(
        "cls-maxqc3",
        Stage.ASSERTIONS,
        *(
            Form(
                f"{at_most(1, f'{qualifier} ?c')} . {TWO_VALUES} . {BOTH_QUALIFY}"
                f" . {TWO_RESOURCES}",
                "?y1 owl:sameAs ?y2",
                _ONE_AT_MOST,
                spanning="?r ?p ?u ?c",
            )
            for qualifier in QUALIFIERS
        ),
    ),
    rule(
        "cls-maxqc4",
        Stage.ASSERTIONS,
        Form(
            f"{at_most(1, 'owl:onClass owl:Thing')} . {TWO_VALUES} . {TWO_RESOURCES}",
            "?y1 owl:sameAs ?y2",
            _ONE_AT_MOST,
            spanning="?r ?p ?u",
        ),
    ),
    inference(
        "cls-oo",
        "?c owl:oneOf ?l . list_member(?l _ _ ?y)",
        "?y rdf:type ?c",
        "{y} is listed as a member of {c}",
    ),
)
