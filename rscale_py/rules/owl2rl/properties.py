"""Table 5: the semantics of axioms about properties."""

from rscale_py.rules.language import Form, Stage, constraint, inference, rule
from rscale_py.rules.owl2rl.lists import CHAIN, IS_LONG, KEY, SHORT, each, exactly, two

_ANNOTATIONS = """rdfs:label rdfs:comment rdfs:seeAlso rdfs:isDefinedBy owl:deprecated
    owl:versionInfo owl:priorVersion owl:backwardCompatibleWith owl:incompatibleWith"""

TWO_RESOURCES = "?y1 < ?y2 . resource(?y1) . resource(?y2)"
_CHAIN = "?p owl:propertyChainAxiom ?l"
_KEYED = f"""?c owl:hasKey ?l . ?y1 rdf:type ?c . ?y2 rdf:type ?c . {TWO_RESOURCES}
    . actual(?y1) . actual(?y2)"""
_AGREE = "?y1 ?p{i} ?z{i} . ?y2 ?p{i} ?z{i} . actual(?z{i})"
_SAME_KEY = "{y1} and {y2} are each a {c}, and agree on its key"
_DENIED = "?a owl:sourceIndividual ?x . ?a owl:assertionProperty ?p"

RULES = (
    rule(
        "prp-ap",
        Stage.SCHEMA,
        *(
            Form("", f"{name} rdf:type owl:AnnotationProperty", "this is built into OWL")
            for name in _ANNOTATIONS.split()
        ),
    ),
    inference(
        "prp-dom",
        "?p rdfs:domain ?c [not scm-dom1 scm-dom2] . ?x ?p ?y",
        "?x rdf:type ?c",
        "whatever has a value for {p} is a {c}",
    ),
    inference(
        "prp-rng",
        "?p rdfs:range ?c [not scm-rng1 scm-rng2] . ?x ?p ?y",
        "?y rdf:type ?c",
        "every value of {p} is a {c}",
    ),
    rule(
        "prp-fp",
        Stage.ASSERTIONS,
        Form(
            f"?p rdf:type owl:FunctionalProperty . ?x ?p ?y1 [not eq-rep-o]"
            f" . ?x ?p ?y2 [not eq-rep-o] . {TWO_RESOURCES}",
            "?y1 owl:sameAs ?y2",
            "{x} can have only one value for {p}, so {y1} and {y2} are the same",
            spanning="?p ?x",
        ),
        note="For two literals, see dt-diff.",
    ),
    rule(
        "prp-ifp",
        Stage.ASSERTIONS,
        Form(
            f"?p rdf:type owl:InverseFunctionalProperty . ?y1 ?p ?x [not eq-rep-s]"
            f" . ?y2 ?p ?x [not eq-rep-s] . {TWO_RESOURCES}",
            "?y1 owl:sameAs ?y2",
            "only one thing can have {x} as its {p}, so {y1} and {y2} are the same",
            spanning="?p ?x",
        ),
    ),
    constraint(
        "prp-irp",
        "?p rdf:type owl:IrreflexiveProperty . ?x ?p ?x",
        "{x} is linked to itself by {p}, which is irreflexive",
    ),
    inference(
        "prp-symp",
        "?p rdf:type owl:SymmetricProperty . ?x ?p ?y [not prp-symp prp-trp]",
        "?y ?p ?x",
        "{p} always goes both ways",
    ),
    rule(
        "prp-asyp",
        Stage.VIOLATIONS,
        Form(
            "?p rdf:type owl:AsymmetricProperty . ?x ?p ?y . ?y ?p ?x . ?x < ?y",
            "false",
            "{x} and {y} are linked both ways by {p}, which is asymmetric",
        ),
        Form(
            "?p rdf:type owl:AsymmetricProperty . ?x ?p ?x",
            "false",
            "{x} is linked to itself by {p}, which is asymmetric",
        ),
    ),
    rule(
        "prp-trp",
        Stage.CLOSURE,
        Form(
            "?p rdf:type owl:TransitiveProperty . ?x ?p ?y . ?y ?p ?z [not prp-trp]",
            "?x ?p ?z",
            "{p} carries over: from {x} through {y} to {z}",
            transitive=True,
        ),
    ),
    inference(
        "prp-spo1",
        "?p1 rdfs:subPropertyOf ?p2 . ?x ?p1 ?y [not prp-spo1] . ?p1 != ?p2",
        "?x ?p2 ?y",
        "{p1} is a special case of {p2}",
    ),
    rule(
        "prp-spo2",
        Stage.ASSERTIONS,
        *(
            Form(
                f"{_CHAIN} . {exactly(n, 'p')} . {each(n, '?u{i} ?p{i} ?u{j}')}",
                f"?u1 ?p ?u{n + 1}",
                f"the path from {{u1}} to {{u{n + 1}}} is one that amounts to {{p}}",
            )
            for n in SHORT
        ),
        Form(
            f"{_CHAIN} . {IS_LONG} . list_member(?l 1 2 ?q) . ?x ?q ?y",
            f"list_prefix({CHAIN} ?l 2 ?x ?y)",
            "a path starts from {x}",
        ),
        Form(
            f"list_prefix({CHAIN} ?l ?i ?x ?y) . list_member(?l ?i ?j ?q) . ?y ?q ?z",
            f"list_prefix({CHAIN} ?l ?j ?x ?z)",
            "the path goes on to {z}",
        ),
        Form(
            f"{_CHAIN} . list_prefix({CHAIN} ?l 0 ?x ?y)",
            "?x ?p ?y",
            "the path from {x} to {y} is one that amounts to {p}",
        ),
    ),
    inference(
        "prp-eqp1",
        "?p1 owl:equivalentProperty ?p2 [not scm-eqp2] . ?x ?p1 ?y . ?p1 != ?p2",
        "?x ?p2 ?y",
        "{p1} and {p2} mean the same",
    ),
    inference(
        "prp-eqp2",
        "?p1 owl:equivalentProperty ?p2 [not scm-eqp2] . ?x ?p2 ?y . ?p1 != ?p2",
        "?x ?p1 ?y",
        "{p1} and {p2} mean the same",
    ),
    constraint(
        "prp-pdw",
        "?p1 owl:propertyDisjointWith ?p2 . ?x ?p1 ?y . ?x ?p2 ?y",
        "{x} is linked to {y} by both {p1} and {p2}, which exclude each other",
    ),
    constraint(
        "prp-adp",
        f"?a rdf:type owl:AllDisjointProperties . ?a owl:members ?l . {two('?p1', '?p2')}"
        " . ?x ?p1 ?y . ?x ?p2 ?y",
        "{x} is linked to {y} by both {p1} and {p2}, which are listed as all disjoint",
    ),
    inference(
        "prp-inv1",
        "?p1 owl:inverseOf ?p2 . ?x ?p1 ?y",
        "?y ?p2 ?x",
        "{p2} is {p1} read the other way round",
    ),
    inference(
        "prp-inv2",
        "?p1 owl:inverseOf ?p2 . ?x ?p2 ?y",
        "?y ?p1 ?x",
        "{p1} is {p2} read the other way round",
    ),
    rule(
        "prp-key",
        Stage.ASSERTIONS,
        *(
            Form(
                f"{_KEYED} . {exactly(n, 'p')} . {each(n, _AGREE)}",
                "?y1 owl:sameAs ?y2",
                _SAME_KEY,
                spanning=" ".join(["?c ?l", *(f"?z{i}" for i in range(1, n + 1))]),
            )
            for n in SHORT
        ),
        Form(
            f"{_KEYED} . {IS_LONG} . list_member(?l 1 2 ?p) . {_AGREE.format(i='')}",
            f"list_prefix({KEY} ?l 2 ?y1 ?y2)",
            "{y1} and {y2} agree on {p}",
        ),
        Form(
            f"list_prefix({KEY} ?l ?i ?y1 ?y2) . list_member(?l ?i ?j ?p) . {_AGREE.format(i='')}",
            f"list_prefix({KEY} ?l ?j ?y1 ?y2)",
            "{y1} and {y2} also agree on {p}",
        ),
        Form(f"{_KEYED} . list_prefix({KEY} ?l 0 ?y1 ?y2)", "?y1 owl:sameAs ?y2", _SAME_KEY),
    ),
    constraint(
        "prp-npa1",
        f"{_DENIED} . ?a owl:targetIndividual ?y . ?x ?p ?y",
        "{x} is linked to {y} by {p}, which is stated not to be so",
    ),
    constraint(
        "prp-npa2",
        f"{_DENIED} . ?a owl:targetValue ?y . ?x ?p ?y",
        "{x} has the value {y} for {p}, which is stated not to be so",
    ),
)
