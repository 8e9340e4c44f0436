"""Answers one OWLlink query. An answer that may be incomplete is refused, or has a warning."""

from rscale_py.server.owllink.description import ABBREVIATES, ALLOWS_INCOMPLETE
from rscale_py.server.owllink.knowledge_bases import HostedKB
from rscale_py.server.owllink.queries import DIRECT, QUERIES, Query, QueryInput
from rscale_py.server.owllink.requests import Request
from rscale_py.server.owllink.responses import OwlLinkError, Response
from rscale_py.services.dl_queries.snapshot import Snapshot
from rscale_py.services.entailment.cases import Undecided
from rscale_py.syntax.owl.fragments import Fragment

TAGS = frozenset([*QUERIES, "IsEntailedDirect"])


def answer(request: Request, hosted: HostedKB) -> Response:
    prefixes = hosted.prefixes
    query, terms = _read(request, prefixes)
    direct, negative = request.flag("direct"), request.flag("negative")
    abbreviations = prefixes if hosted.settings[ABBREVIATES] else {}
    with hosted.session.asking() as inquiry:
        if query.needs_reasoning and request.tag != "IsKBSatisfiable":
            _require_consistency(inquiry.snapshot)
        try:
            response = query.answer(QueryInput(inquiry, terms, direct, negative, abbreviations))
        except Undecided as reason:
            raise OwlLinkError(
                "ProfileViolationError", f"This is not decided, since {reason}. Ask for less."
            ) from None
        if not query.needs_reasoning or response == query.conclusive:
            return response
        reasons = sorted(inquiry.incompleteness)
        warnings = [f"The answer may be incomplete: {why}." for why in reasons[:1]]
        warnings = _caveats(inquiry.snapshot) or warnings
    if warnings and not hosted.settings[ALLOWS_INCOMPLETE]:
        raise OwlLinkError(
            "ProfileViolationError",
            f"{warnings[0]} To get what can be shown, Set {ALLOWS_INCOMPLETE} to true, or start "
            "the server with --allow-incomplete.",
        )
    return response.with_warnings(warnings)


def prepare(hosted: HostedKB) -> Response:
    """Answer Classify and Realize. The individuals' classes are materialised already."""
    with hosted.session.asking() as inquiry:
        _require_consistency(inquiry.snapshot)
        inquiry.taxonomy("Class")
        return Response("OK").with_warnings(_caveats(inquiry.snapshot))


def _read(request: Request, prefixes: dict[str, str]) -> tuple[Query, list[Fragment]]:
    children = request.element.children
    if request.tag.startswith("IsEntailed") and len(children) != 1:
        raise request.syntax_error("takes one axiom")
    if request.tag == "IsEntailedDirect":
        if (query := DIRECT.get(children[0].tag)) is None:
            raise request.syntax_error(f"takes one of {', '.join(DIRECT)}")
        return query, Request(children[0], request.base).terms(query.takes, prefixes)
    query = QUERIES[request.tag]
    if request.tag == "IsEntailed":
        return query, request.axioms(prefixes)
    if request.tag.endswith("Hierarchy") and not children:
        return query, []
    terms = request.terms(query.takes, prefixes)
    if request.tag.endswith("Hierarchy") and terms[0].triples:
        raise request.syntax_error("takes a name as its root, and no expression")
    return query, terms


def _require_consistency(snapshot: Snapshot) -> None:
    if violation := snapshot.violation:
        raise OwlLinkError(
            "UnsatisfiableKBError",
            f"The knowledge base is inconsistent ({violation}). Retract one of the causes.",
        )


def _caveats(snapshot: Snapshot) -> list[str]:
    return [
        f"The answer may be incomplete: the knowledge base goes beyond OWL 2 RL in "
        f"{len(snapshot.caveats):,} of its parts. The first is {caveat}."
        for caveat in snapshot.caveats[:1]
    ]
