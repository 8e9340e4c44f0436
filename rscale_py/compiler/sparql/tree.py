"""Reading rdflib's parse tree. Its algebra is not used, since that loses parts of some queries."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any

from rdflib import BNode, Literal, URIRef, Variable
from rdflib.plugins.sparql.parserutils import CompValue

Tree = Any
"""A node of the parse tree, or an rdflib term. Trees are shared, so none may be changed."""
TriplePattern = tuple[Tree, Tree, Tree]

SIGNS = {"UnaryMinus": "-", "UnaryPlus": "+"}


def name_of(node: Tree) -> str:
    return node.name if isinstance(node, CompValue) else ""


def is_variable(node: Tree) -> bool:
    """A blank node in a pattern is a variable that no one can select."""
    return isinstance(node, Variable | BNode)


def walk(node: Tree, skipping: Collection[str] = ()) -> Iterator[Tree]:
    """All nodes and terms, without looking inside the nodes that `skipping` names."""
    if isinstance(node, list | tuple):
        for part in node:
            yield from walk(part, skipping)
        return
    yield node
    if isinstance(node, CompValue) and node.name not in skipping:
        yield from walk(list(node.values()), skipping)


def substituted(node: Tree, replacement: Callable[[Tree], Tree]) -> Tree:
    """A copy in which each node is replaced, unless the function returns None for it."""
    if (new := replacement(node)) is not None:
        return new
    if isinstance(node, list | tuple):
        return [substituted(part, replacement) for part in node]
    if not isinstance(node, CompValue):
        return node
    return with_parts(node, {key: substituted(part, replacement) for key, part in node.items()})


def with_parts(node: Tree, parts: Mapping[str, Tree]) -> Tree:
    copy = CompValue(node.name, **parts)
    vars(copy).update(vars(node))
    return copy


def pattern_terms(tree: Tree) -> list[Tree]:
    """The constants of the triple patterns."""
    blocks = [node for node in walk(tree) if name_of(node) == "TriplesBlock"]
    return [term for term in walk(blocks) if isinstance(term, URIRef | Literal)]


def triples_of(runs: Iterable[list[Tree]] | None) -> list[TriplePattern]:
    terms = [term for run in runs or () for term in run]
    return list(zip(terms[::3], terms[1::3], terms[2::3], strict=True))


def template_of(query: Tree) -> list[TriplePattern]:
    """CONSTRUCT WHERE has its pattern for a template."""
    is_short = name_of(query.where).startswith("FakeGroup")
    return triples_of(query.where.part[0].triples if is_short else query.template)


def group_of(runs: Iterable[list[Tree]] | None) -> Tree:
    return CompValue("GroupGraphPatternSub", part=[CompValue("TriplesBlock", triples=runs)])


def arguments_of(call: Tree) -> list[Tree]:
    """A call without arguments has rdf:nil in place of their list."""
    if call.name == "Function":
        return call.expr if isinstance(call.expr, list) else []
    if call.name in ("Builtin_CONCAT", "Builtin_COALESCE"):
        return call.arg if isinstance(call.arg, list) else []
    return list(call.values())
