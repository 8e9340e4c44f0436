"""The table of OWLlink queries: each one's arguments, evaluation and response element."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from rscale_py.server.owllink.responses import Response, Writer, boolean
from rscale_py.services.dl_queries.inquiry import OBJECT, PROPERTY, SUBJECT, Inquiry
from rscale_py.services.dl_queries.taxonomy import Names
from rscale_py.syntax.owl.fragments import Fragment

CLASS, OBJECT_PROPERTY, DATA_PROPERTY = "Class", "ObjectProperty", "DataProperty"
INDIVIDUAL, LITERAL = "NamedIndividual", "Literal"


@dataclass(frozen=True)
class QueryInput:
    inquiry: Inquiry
    terms: list[Fragment]
    direct: bool
    negative: bool
    abbreviations: dict[str, str]

    @property
    def term(self) -> Fragment:
        return self.terms[0]


@dataclass(frozen=True)
class Query:
    takes: tuple[str, ...]
    """The sort of each argument."""
    answer: Callable[[QueryInput], Response]
    needs_reasoning: bool = True
    """If False, the answer is complete for any knowledge base, even an inconsistent one."""
    conclusive: Response | None = None
    """The answer, if any, that holds even if the reasoning was incomplete."""


def _listing(
    takes: tuple[str, ...],
    tag: str,
    sort: str,
    find: Callable[[QueryInput], Names],
    needs_reasoning: bool = True,
) -> Query:
    def answer(asked: QueryInput) -> Response:
        writer, found = Writer(sort, asked.abbreviations), find(asked)
        if tag.endswith("Synsets"):
            return Response(tag, writer.synsets(asked.inquiry.groups(sort, found)))
        return Response(tag, writer.terms(found))

    return Query(takes, answer, needs_reasoning)


def _all(sort: str, plural: str) -> tuple[str, Query]:
    query = _listing(
        (), f"SetOf{plural}", sort, lambda a: a.inquiry.entities(sort), needs_reasoning=False
    )
    return f"GetAll{plural}", query


def _about_hierarchy(sort: str, plural: str, equivalents: str) -> Iterator[tuple[str, Query]]:
    def hierarchy(asked: QueryInput) -> Response:
        taxonomy = asked.inquiry.taxonomy(sort)
        root = asked.term.name if asked.terms else taxonomy.top
        parts = Writer(sort, asked.abbreviations).hierarchy(taxonomy, root)
        return Response(f"{sort}Hierarchy", parts)

    def is_satisfiable(asked: QueryInput) -> Response:
        return boolean(asked.inquiry.is_satisfiable(sort, asked.term))

    listings: dict[str, tuple[str, Callable[[QueryInput], Names]]] = {
        "Sub": (f"SetOf{sort}Synsets", lambda a: a.inquiry.descendants(sort, a.term, a.direct)),
        "Super": (f"SetOf{sort}Synsets", lambda a: a.inquiry.ancestors(sort, a.term, a.direct)),
        "Equivalent": (equivalents, lambda a: a.inquiry.equivalents(sort, a.term)),
        "Disjoint": (f"{sort}Synsets", lambda a: a.inquiry.disjoint(sort, a.term)),
    }
    for word, (tag, find) in listings.items():
        yield f"Get{word}{plural}", _listing((sort,), tag, sort, find)
    yield f"GetSub{sort}Hierarchy", Query((sort,), hierarchy)
    yield f"Is{sort}Satisfiable", Query((sort,), is_satisfiable, conclusive=boolean(False))
    yield _all(sort, plural)


def _individuals(
    name: str, takes: tuple[str, ...], find: Callable[[QueryInput], Names]
) -> Iterator[tuple[str, Query]]:
    yield f"Get{name}", _listing(takes, "SetOfIndividualSynsets", INDIVIDUAL, find)
    yield f"GetFlattened{name}", _listing(takes, "SetOfIndividuals", INDIVIDUAL, find)


def _linked(sort: str, given: tuple[int, ...], wanted: int, asked: QueryInput) -> Names:
    known = dict(zip(given, asked.terms, strict=True))
    find = asked.inquiry.unlinked if asked.negative else asked.inquiry.linked
    return find(sort, tuple(map(known.get, (SUBJECT, PROPERTY, OBJECT))), wanted)


def _about_assertions(sort: str, plural: str, end: str, value: str) -> Iterator[tuple[str, Query]]:
    sorts = (INDIVIDUAL, sort, value)
    for word, given in (
        ("OfSource", (SUBJECT,)),
        (f"Of{end}", (OBJECT,)),
        ("Between", (SUBJECT, OBJECT)),
    ):
        takes, find = tuple(sorts[p] for p in given), partial(_linked, sort, given, PROPERTY)
        yield f"Get{plural}{word}", _listing(takes, f"SetOf{sort}Synsets", sort, find)
    sources = partial(_linked, sort, (PROPERTY, OBJECT), SUBJECT)
    yield from _individuals(f"{sort}Sources", (sort, value), sources)
    targets = partial(_linked, sort, (PROPERTY, SUBJECT), OBJECT)
    if value == LITERAL:
        yield f"Get{sort}Targets", _listing((sort, INDIVIDUAL), "SetOfLiterals", LITERAL, targets)
    else:
        yield from _individuals(f"{sort}Targets", (sort, INDIVIDUAL), targets)


def _types(asked: QueryInput) -> Names:
    return asked.inquiry.types(asked.term, asked.direct)


def _same(asked: QueryInput) -> Names:
    return asked.inquiry.same(asked.term)


def _is_satisfiable(asked: QueryInput) -> Response:
    return boolean(asked.inquiry.snapshot.violation is None)


def _is_consistently_declared(asked: QueryInput) -> Response:
    return boolean(asked.inquiry.snapshot.signature.is_consistently_declared)


def _language(asked: QueryInput) -> Response:
    language = "OWL 2" if asked.inquiry.snapshot.caveats else "OWL 2 RL"
    return Response("StringResponse", attributes={"result": language})


def _is_directly_below(sort: str, asked: QueryInput) -> Response:
    inquiry, (lower, upper) = asked.inquiry, asked.terms
    parents = inquiry.ancestors(sort, lower, direct=True)
    return boolean(not parents.isdisjoint(inquiry.equivalents(sort, upper)))


def _is_direct_type(asked: QueryInput) -> Response:
    inquiry, (expression, individual) = asked.inquiry, asked.terms
    types = inquiry.types(individual, direct=True)
    return boolean(not types.isdisjoint(inquiry.equivalents(CLASS, expression)))


QUERIES = dict(
    [
        *_about_hierarchy(CLASS, "Classes", "SetOfClasses"),
        *_about_hierarchy(OBJECT_PROPERTY, "ObjectProperties", "SetOfObjectProperties"),
        *_about_hierarchy(DATA_PROPERTY, "DataProperties", "DataPropertySynonyms"),
        *_about_assertions(OBJECT_PROPERTY, "ObjectProperties", "Target", INDIVIDUAL),
        *_about_assertions(DATA_PROPERTY, "DataProperties", "Literal", LITERAL),
        *_individuals("Instances", (CLASS,), lambda a: a.inquiry.instances(a.term, a.direct)),
        *_individuals("DifferentIndividuals", (INDIVIDUAL,), lambda a: a.inquiry.different(a.term)),
        _all(INDIVIDUAL, "Individuals"),
        _all("Datatype", "Datatypes"),
        _all("AnnotationProperty", "AnnotationProperties"),
    ],
    GetTypes=_listing((INDIVIDUAL,), "ClassSynsets", CLASS, _types),
    GetFlattenedTypes=_listing((INDIVIDUAL,), "Classes", CLASS, _types),
    GetSameIndividuals=_listing((INDIVIDUAL,), "IndividualSynonyms", INDIVIDUAL, _same),
    GetKBLanguage=Query((), _language, needs_reasoning=False),
    IsKBConsistentlyDeclared=Query((), _is_consistently_declared, needs_reasoning=False),
    IsKBSatisfiable=Query((), _is_satisfiable, conclusive=boolean(False)),
    IsEntailed=Query(
        ("axiom",), lambda a: boolean(a.inquiry.entails(a.term)), conclusive=boolean(True)
    ),
)
# IsEntailedDirect, by the tag of its axiom. The axiom's children are the arguments.
DIRECT = {
    "ClassAssertion": Query((CLASS, INDIVIDUAL), _is_direct_type),
    **{
        f"Sub{sort}Of": Query((sort, sort), partial(_is_directly_below, sort))
        for sort in (CLASS, OBJECT_PROPERTY, DATA_PROPERTY)
    },
}
