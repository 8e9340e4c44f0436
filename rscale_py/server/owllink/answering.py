"""A query from its request to its response. An answer that may be incomplete says so."""

from rscale_py.server.owllink.description import ABBREVIATES, ALLOWS_INCOMPLETE
from rscale_py.server.owllink.knowledge_bases import Base
from rscale_py.server.owllink.queries import DIRECT, QUERIES, Asked, Query
from rscale_py.server.owllink.requests import Request
from rscale_py.server.owllink.responses import Refusal, Response
from rscale_py.services.dl_queries.snapshot import Snapshot
from rscale_py.services.entailment.cases import Undecided
from rscale_py.syntax.owl.fragments import Fragment

TAGS = frozenset([*QUERIES, "IsEntailedDirect"])


def answer(request: Request, base: Base) -> Response:
    prefixes = base.prefixes
    query, terms = _read(request, prefixes)
    direct, negative = request.flag("direct"), request.flag("negative")
    abbreviations = prefixes if base.settings[ABBREVIATES] else {}
    with base.dialogue.asking() as inquiry:
        if query.reasons and request.tag != "IsKBSatisfiable":
            _require_consistency(inquiry.snapshot)
        try:
            response = query.answer(Asked(inquiry, terms, direct, negative, abbreviations))
        except Undecided as reason:
            raise Refusal(
                "ProfileViolationError", f"This is not decided, since {reason}. Ask for less."
            ) from None
        if not query.reasons or response == query.proved:
            return response
        doubts = [f"The answer may be incomplete: {why}." for why in sorted(inquiry.doubts)[:1]]
        doubts = _caveats(inquiry.snapshot) or doubts
    if doubts and not base.settings[ALLOWS_INCOMPLETE]:
        raise Refusal(
            "ProfileViolationError",
            f"{doubts[0]} To get what can be shown, Set {ALLOWS_INCOMPLETE} to true, or start the "
            "server with --allow-incomplete.",
        )
    return response.warning(doubts)


def prepare(base: Base) -> Response:
    """Classify ahead of the queries. The individuals' classes are always at hand."""
    with base.dialogue.asking() as inquiry:
        _require_consistency(inquiry.snapshot)
        inquiry.taxonomy("Class")
        return Response("OK").warning(_caveats(inquiry.snapshot))


def _read(request: Request, prefixes: dict[str, str]) -> tuple[Query, list[Fragment]]:
    children = request.element.children
    if request.tag.startswith("IsEntailed") and len(children) != 1:
        raise request.wrong("takes one axiom")
    if request.tag == "IsEntailedDirect":
        if (query := DIRECT.get(children[0].tag)) is None:
            raise request.wrong(f"takes one of {', '.join(DIRECT)}")
        return query, Request(children[0], request.base).terms(query.takes, prefixes)
    query = QUERIES[request.tag]
    if request.tag == "IsEntailed":
        return query, request.axioms(prefixes)
    if request.tag.endswith("Hierarchy") and not children:
        return query, []
    terms = request.terms(query.takes, prefixes)
    if request.tag.endswith("Hierarchy") and terms[0].triples:
        raise request.wrong("takes a name as its root, and no expression")
    return query, terms


def _require_consistency(snapshot: Snapshot) -> None:
    if violation := snapshot.violation:
        raise Refusal(
            "UnsatisfiableKBError",
            f"The knowledge base is inconsistent ({violation}). Retract one of the causes.",
        )


def _caveats(snapshot: Snapshot) -> list[str]:
    return [
        f"The answer may be incomplete: the knowledge base goes beyond OWL 2 RL in "
        f"{len(snapshot.caveats):,} of its parts. The first is {caveat}."
        for caveat in snapshot.caveats[:1]
    ]
