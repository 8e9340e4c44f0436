"""Table 4: the semantics of equality."""

from rscale_py.rules.language import Form, Rule, Stage, inference, rule
from rscale_py.rules.owl2rl.lists import two

_SAME = "?x owl:sameAs ?y . ?x != ?y . resource(?x) . resource(?y)"


def _all_different(name: str, members: str, listed_as: str) -> Rule:
    axiom = f"?a rdf:type owl:AllDifferent . ?a {members} ?l"
    return rule(
        name,
        Stage.VIOLATIONS,
        Form(
            f"{axiom} . {two('?x', '?y')} . {_SAME}",
            "false",
            "{x} and {y} are the same, but are listed as " + listed_as,
        ),
        Form(
            f"{axiom} . {two('?x', '?x')}",
            "false",
            "{x} occurs twice among individuals listed as " + listed_as,
        ),
    )


RULES = (
    Rule(
        "eq-ref",
        note="Not stored. Queries answer that each resource is the same as itself, and the "
        "rules that need it have a clause for that case.",
    ),
    rule(
        "eq-sym",
        Stage.ASSERTIONS,
        Form(
            "?x owl:sameAs ?y [not eq-sym eq-trans] . resource(?x) . resource(?y)",
            "?y owl:sameAs ?x",
            "{x} is the same as {y}, and sameness goes both ways",
        ),
        note="The equality rules leave literals alone: two values are never substituted for "
        "each other. See dt-diff.",
    ),
    rule(
        "eq-trans",
        Stage.CLOSURE,
        Form(
            "?x owl:sameAs ?y . ?y owl:sameAs ?z [not eq-trans]"
            " . resource(?x) . resource(?y) . resource(?z)",
            "?x owl:sameAs ?z",
            "{x} is the same as {y}, which is the same as {z}",
            transitive=True,
        ),
    ),
    inference(
        "eq-rep-s",
        f"{_SAME} . ?x ?p ?o [not eq-rep-s eq-rep-o] . ?p != owl:sameAs",
        "?y ?p ?o",
        "{x} is the same as {y}, so what holds of one holds of the other",
    ),
    inference("eq-rep-p", f"{_SAME} . ?s ?x ?o", "?s ?y ?o", "{x} is the same property as {y}"),
    inference(
        "eq-rep-o",
        f"{_SAME} . ?s ?p ?x [not eq-rep-o] . ?p != owl:sameAs",
        "?s ?p ?y",
        "{x} is the same as {y}, so what points to one points to the other",
    ),
    rule(
        "eq-diff1",
        Stage.VIOLATIONS,
        Form(
            "?x owl:sameAs ?y . ?x owl:differentFrom ?y . ?x < ?y . resource(?x) . resource(?y)",
            "false",
            "{x} and {y} are both the same and different",
        ),
        Form("?x owl:differentFrom ?x", "false", "{x} is different from itself"),
    ),
    _all_different("eq-diff2", "owl:members", "all different"),
    _all_different("eq-diff3", "owl:distinctMembers", "distinct"),
)
