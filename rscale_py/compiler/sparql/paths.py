"""Blocks of triple patterns, and the property paths in them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from rdflib import BNode, Literal

from rscale_py.compiler.sparql.loops import extensions, is_one_look_up, matches
from rscale_py.compiler.sparql.operators import join
from rscale_py.compiler.sparql.plan import UNIT, Column, Plan, Relation, selection
from rscale_py.compiler.sparql.tree import Tree, TriplePattern, is_variable, name_of
from rscale_py.rules.language import Atom
from rscale_py.storage.scripts import listed, script, union

_FORWARD, _BACKWARD = ("origin", "target"), ("target", "origin")


def block(plan: Plan, triples: Iterable[TriplePattern], outer: Relation) -> Relation:
    """The plain triples are one join. Each path then starts from the terms that are known.

    The result is complete only for a join with `outer`.
    """
    triples = [link for triple in triples for link in _links(*triple)]
    plain = [triple for triple in triples if not name_of(triple[1])]
    paths = [triple for triple in triples if name_of(triple[1])]
    relation = _basic(plan, plain) if plain else UNIT
    nodes = {end for subject, _, object_ in plain for end in (subject, object_)}

    def is_known(end: Tree) -> bool:
        if not is_variable(end) or end in nodes:
            return True
        column = outer.columns.get(plan.column(end))
        return column is not None and column.is_id and column.is_certain

    def terms_at(end: Tree) -> str | None:
        if not is_variable(end):
            return _spellings(plan, end)
        name = plan.column(end)
        if end in nodes:
            return f"SELECT {name} FROM {relation}"
        in_graph = f"SELECT {name} FROM {outer} WHERE {name} IN ({_nodes(plan)})"
        return in_graph if is_known(end) else None

    while paths:
        subject, path, object_ = paths.pop(
            max(range(len(paths)), key=lambda i: is_known(paths[i][0]) or is_known(paths[i][2]))
        )
        backward = is_variable(subject) and is_known(object_)
        start, end = (object_, subject) if backward else (subject, object_)
        pairs = _pairs(plan, path, backward, terms_at(start))
        relation = join(plan, relation, _between(plan, pairs, start, end))
        nodes |= {subject, object_}
    return relation


def _links(subject: Tree, path: Tree, object_: Tree) -> Iterator[TriplePattern]:
    """Rewrite sequence and inverse paths as the triple patterns that they abbreviate."""
    if name_of(path) == "PathEltOrInverse":
        yield from _links(object_, path.part, subject)
    elif name_of(path) == "PathSequence":
        stops = [subject, *(BNode() for _ in path.part[1:]), object_]
        for link in zip(stops, path.part, stops[1:], strict=False):
            yield from _links(*link)
    else:
        yield subject, path, object_


def _basic(plan: Plan, triples: Sequence[TriplePattern]) -> Relation:
    atoms = list(map(plan.atom, triples))
    resources = {term for atom in atoms for term in atom.terms[:2]}
    columns = {n: Column(is_resource=n in resources) for atom in atoms for n in atom.variables}
    relation = plan.step("pattern", matches(plan, atoms, list(columns)), columns)
    return replace(relation, atoms=atoms) if plan.has_loops else relation


def _spellings(plan: Plan, constant: Tree) -> str:
    """A SELECT of a constant's ids. A literal has one for each spelling of its value."""
    term = plan.id_of(constant)
    if isinstance(constant, Literal):
        return f"SELECT id FROM {plan.dictionary} AS term WHERE value = {term}"
    return f"SELECT CAST({term} AS BIGINT)"


def _between(plan: Plan, pairs: str, start: Tree, end: Tree) -> Relation:
    places: dict[str, str] = {}
    conditions = []
    for place, term in zip(_FORWARD, (start, end), strict=True):
        if not is_variable(term):
            conditions.append(f"{place} IN ({_spellings(plan, term)})")
        elif places.setdefault(plan.column(term), place) != place:
            conditions.append("origin = target")
    terms = selection(f"{place} AS {name}" for name, place in places.items())
    where = f" WHERE {' AND '.join(conditions)}" if conditions else ""
    return plan.step("path", f"SELECT {terms} FROM {pairs}{where}", dict.fromkeys(places, Column()))


def _pairs(plan: Plan, path: Tree, backward: bool, starts: str | None) -> str:
    """Define a step with the path's `origin` and `target` pairs, and return its name.

    If `starts` is given, the step need only be complete for the origins that it selects.
    """
    match name_of(path):
        case "PathEltOrInverse":
            return _pairs(plan, path.part, not backward, starts)
        case "PathElt":
            return _repeated(plan, path, backward, starts)
        case "PathAlternative":
            select = union(f"SELECT * FROM {_pairs(plan, p, backward, starts)}" for p in path.part)
        case "PathSequence":
            first, *others = path.part[::-1] if backward else path.part
            pairs = _pairs(plan, first, backward, starts)
            for other in others:
                onward = _pairs(plan, other, backward, f"SELECT target FROM {pairs}")
                if plan.has_loops:
                    pairs, onward = _searchable(plan, pairs), _searchable(plan, onward)
                select = f"SELECT l.origin, r.target FROM {pairs} AS l JOIN {onward} AS r"
                pairs = plan.define(plan.fresh("sequence"), f"{select} ON r.origin = l.target")
            return pairs
        case "PathNegatedPropertySet":
            parts = path.part or []
            inverses = [part.part for part in parts if name_of(part)]
            directs = [part for part in parts if not name_of(part)]
            selects = [_other_edges(plan, inverses, not backward)] if inverses else []
            selects += [_other_edges(plan, directs, backward)] if directs or not inverses else []
            select = union(selects)
        case _:
            select = _edges(plan, plan.id_to_match(path), backward)
    return plan.define(plan.fresh("edges"), select)


def _searchable(plan: Plan, pairs: str) -> str:
    ends = listed(f"CAST({end} AS BIGINT) AS {end}" for end in _FORWARD)
    return plan.searchable(f"SELECT {ends} FROM {pairs}")


def _edges(plan: Plan, predicate: int | str, backward: bool) -> str:
    subject, object_ = _BACKWARD if backward else _FORWARD
    atom = Atom((subject, predicate, object_))
    wanted = [*_FORWARD, predicate] if isinstance(predicate, str) else _FORWARD
    return matches(plan, [atom], wanted)


def _nodes(plan: Plan) -> str:
    return f"SELECT unnest([origin, target]) FROM ({_edges(plan, 'link', False)}) AS edge"


def _other_edges(plan: Plan, excluded: Sequence[Tree], backward: bool) -> str:
    where = f" WHERE link NOT IN ({listed(map(plan.id_to_match, excluded))})" if excluded else ""
    return f"SELECT origin, target FROM ({_edges(plan, 'link', backward)}) AS edge{where}"


def _repeated(plan: Plan, path: Tree, backward: bool, starts: str | None) -> str:
    edges = _pairs(plan, path.part, backward, None)
    # A start that is not in the graph can reach only itself.
    once = _pairs(plan, path.part, backward, starts) if name_of(path.part) and starts else edges
    first = f"SELECT DISTINCT origin, target FROM {once}"
    first += f" WHERE origin IN ({starts})" if starts else ""
    if path.mod != "+":
        nodes = starts or _nodes(plan)
        stay = f"SELECT DISTINCT id AS origin, id AS target FROM ({nodes}) AS node (id)"
        first = stay if path.mod == "*" else f"{stay}\nUNION\n{first}"
    name = plan.fresh("reached")
    if path.mod == "?":
        return plan.define(name, first)
    if plan.has_loops and not name_of(path.part):
        subject, object_ = ("onward", "target") if backward else ("target", "onward")
        if is_one_look_up(plan, link := [Atom((subject, plan.id_to_match(path.part), object_))]):
            reached = Relation(name, dict.fromkeys(_FORWARD, Column()))
            onward = extensions(plan, reached, link, ["origin", "onward"])
            return plan.define(name, f"{first}\nUNION\n{onward}")
    edges = _searchable(plan, edges) if plan.has_loops else edges
    return plan.define(name, script("duckdb/sparql:closure", first=first, name=name, edges=edges))
