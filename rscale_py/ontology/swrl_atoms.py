"""The atoms of a SWRL rule, from the triples that spell it out."""

from typing import NamedTuple

from rscale_py.model.vocabulary import ID, NAME
from rscale_py.ontology.graph import OntologyGraph

_PREDICATES = {
    "swrl:classPredicate": "class",
    "swrl:dataRange": "range",
    "swrl:propertyPredicate": "property",
    "swrl:builtin": "builtin",
}
_EQUALITIES = {
    "swrl:SameIndividualAtom": "sameAs",
    "swrl:DifferentIndividualsAtom": "differentFrom",
}


class RuleAtom(NamedTuple):
    sort: str
    """class, range, property, builtin, sameAs or differentFrom."""
    predicate: int
    arguments: tuple[int, ...]
    written: int
    """The last argument as it was written. In `arguments`, literals are canonical."""


def atoms_of(graph: OntologyGraph, rule: int, side: str) -> list[RuleAtom] | None:
    """The atoms of the rule's `swrl:body` or `swrl:head`; None if any is ill-formed."""
    cells = [triple.value for triple in graph.parts(rule) if triple.verb == side]
    members = graph.members(cells[0]) if len(cells) == 1 else None
    atoms = [_atom(graph, node) for node in members or ()]
    return None if members is None or None in atoms else list(filter(None, atoms))


def _atom(graph: OntologyGraph, node: int) -> RuleAtom | None:
    triples = [triple for triple in graph.parts(node) if triple.verb != "rdf:type"]
    parts = {triple.verb: triple for triple in triples}
    types = (NAME.get(t.value, "") for t in graph.parts(node) if t.verb == "rdf:type")
    found = [(sort, parts[verb].value) for verb, sort in _PREDICATES.items() if verb in parts]
    found += [(_EQUALITIES[t], ID[f"owl:{_EQUALITIES[t]}"]) for t in types if t in _EQUALITIES]
    if len(found) != 1 or len(parts) != len(triples):
        return None
    [(sort, predicate)] = found
    if sort == "builtin":
        cell = parts.get("swrl:arguments")
        members = graph.members(cell.value) if cell else None
        return RuleAtom(sort, predicate, tuple(members), members[-1]) if members else None
    verbs = (
        ["swrl:argument1"] if sort in ("class", "range") else ["swrl:argument1", "swrl:argument2"]
    )
    if not all(verb in parts for verb in verbs):
        return None
    return RuleAtom(sort, predicate, tuple(parts[v].value for v in verbs), parts[verbs[-1]].object)
