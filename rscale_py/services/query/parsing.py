"""SPARQL text to trees, with the store's prefixes and with literals as written."""

import difflib
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any
from urllib.parse import urljoin

from rdflib import XSD, Literal, URIRef
from rdflib.plugins.sparql.algebra import traverse

from rscale_py.compiler.sparql.tree import SIGNS, Tree, name_of
from rscale_py.model.errors import InputError
from rscale_py.services.query import grammar
from rscale_py.services.query.recent import Recent
from rscale_py.storage.hierarchy import SESAME
from rscale_py.syntax.terms import IRI_SCHEME

_BUILT_IN = {"sesame": SESAME}
_ONE_GRAPH = "is not supported: a store sees all graphs as one. Leave it out."
_REFUSED = {
    "ServiceGraphPattern": "SERVICE is not supported: a query reads this store only.",
    "GraphGraphPattern": f"GRAPH {_ONE_GRAPH}",
    "QuadsNotTriples": f"GRAPH {_ONE_GRAPH}",
    "DatasetClause": f"FROM {_ONE_GRAPH}",
    "DistinctPath": "DISTINCT in a path is not SPARQL 1.1. Use SELECT DISTINCT.",
}
_NUMBERS = (XSD.integer, XSD.decimal, XSD.double)
# By the length of their text. A tree takes about a hundred bytes for each character.
_TREES: Recent[Tree] = Recent(room=300_000)
_WEIGHT_OF_AN_ENTRY = 50


def query_tree(text: str, remembered: Mapping[str, str]) -> Tree:
    return _kept(_query_tree, text, remembered)


def update_trees(text: str, remembered: Mapping[str, str]) -> list[Tree]:
    return list(_kept(_update_trees, text, remembered))


def _kept(
    parse: Callable[[str, Mapping[str, str]], Tree], text: str, remembered: Mapping[str, str]
) -> Tree:
    if not isinstance(text, str):
        raise InputError(f"Give the SPARQL as text, not as {type(text).__name__}.")
    if (tree := _TREES.get(key := (parse, text, *remembered.items()))) is None:
        tree = parse(text, remembered)
        _TREES.put(key, tree, _WEIGHT_OF_AN_ENTRY + len(text) + 2 * len(remembered))
    return tree


def _query_tree(text: str, remembered: Mapping[str, str]) -> Tree:
    prologue, body = grammar.parse(text)
    with grammar.within_depth():
        return traverse(_Names(remembered).resolve(prologue, body), visitPost=_unwrapped)


def _update_trees(text: str, remembered: Mapping[str, str]) -> list[Tree]:
    with grammar.within_depth():
        [tree], names = grammar.parse(text, is_update=True), _Names(remembered)
        for prologue, operation in zip(tree.prologue, tree.request or (), strict=False):
            names.resolve(prologue, operation)
        return list(traverse(tree.request or [], visitPost=_unwrapped))


def absolute(reference: str, base: str) -> str:
    if not base or IRI_SCHEME.match(reference):
        return str(reference)
    # urljoin knows only some schemes, and drops an empty fragment.
    scheme, _, rest = base.partition(":")
    path, mark, fragment = reference.partition("#")
    joined = urljoin(f"http:{rest.partition('#')[0]}", path).removeprefix("http:")
    return f"{scheme}:{joined}{mark}{fragment}"


class _Names:
    """Expands prefixed names and relative IRIs.

    rdflib's own expansion is not used: it adds prefixes, and keeps only one for each namespace.
    """

    def __init__(self, remembered: Mapping[str, str]) -> None:
        self._namespaces = {**_BUILT_IN, **remembered}
        self._base = ""

    def resolve(self, prologue: Iterable[Any], body: Tree) -> Tree:
        for declaration in prologue:
            iri = absolute(declaration.iri, self._base)
            if declaration.name == "Base":
                self._base = iri
            else:
                self._namespaces[declaration.prefix or ""] = iri
        return traverse(body, visitPost=self._resolved)

    def _resolved(self, node: Tree) -> Tree:
        if isinstance(node, URIRef):
            return URIRef(absolute(node, self._base))
        match name := name_of(node):
            case "pname":
                local = re.sub(r"\\(.)", r"\1", node.localname or "")
                return URIRef(self._namespace(node.prefix or "") + local)
            case "literal":
                return Literal(str(node.string), node.lang, node.datatype, normalize=False)
            case "Builtin_IRI" | "Builtin_URI":
                node.base = self._base
            case _ if name in _REFUSED:
                raise InputError(_REFUSED[name])
        return None

    def _namespace(self, prefix: str) -> str:
        if prefix not in self._namespaces:
            near = difflib.get_close_matches(prefix, self._namespaces, n=1)
            hint = f"Declare it with PREFIX {prefix}: <...>, or load a file that does."
            hint = f"Did you mean {near[0]}:?" if near else hint
            raise InputError(f"The SPARQL uses the unknown prefix {prefix}:. {hint}")
        return str(self._namespaces[prefix])


def _unwrapped(node: Tree) -> Tree:
    """Drop the nodes that the grammar leaves for levels of precedence without an operator."""
    name = name_of(node)
    if name.endswith("Expression") and node.other is None:
        return node.expr
    if name in ("PathAlternative", "PathSequence") and len(node.part) == 1:
        return node.part[0]
    if name == "PathElt" and node.mod is None:
        return node.part
    if name in SIGNS and _is_unsigned_number(node.expr):
        return grammar.signed(SIGNS[name], node.expr)
    return None


def _is_unsigned_number(node: Tree) -> bool:
    return isinstance(node, Literal) and node.datatype in _NUMBERS and str(node)[:1].isdigit()
