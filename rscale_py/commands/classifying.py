"""The command that prints the hierarchy of classes and properties."""

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

from rscale_py.commands.opening import reading, writing
from rscale_py.commands.options import with_format, with_limits, with_max_findings
from rscale_py.commands.results import print_json, print_ntriples
from rscale_py.commands.terminal import say, show, warn
from rscale_py.model.vocabulary import ntriples
from rscale_py.syntax.terms import from_rdflib, readable

if TYPE_CHECKING:
    from rscale_py.services.classification.classification import Classification, Hierarchy


@click.command()
@click.argument("store")
@with_format("tree", "ntriples", "json")
@click.option("--properties", is_flag=True, help="Also give the hierarchy of properties.")
@click.option("--individuals", is_flag=True, help="Also give each one's most specific classes.")
@click.option(
    "--keep/--no-keep",
    default=None,
    help="Keep the result in the store, current through updates; or stop that.",
)
@with_max_findings
@with_limits
def classify(store: str, format_: str, properties: bool, **options: Any) -> None:
    """Print the complete class hierarchy, and why each unsatisfiable class is so."""
    is_reading = options["keep"] is None
    with reading(store) if is_reading else writing(store, create=False) as kb:
        result, prefixes = kb.classify(**options), kb.prefixes()
    if format_ == "json":
        print_json(_as_json(result, properties))
    elif format_ == "ntriples":
        print_ntriples(sorted(_as_triples(result, properties)))
    else:
        for line in _as_tree(result, properties, lambda t: readable(from_rdflib(t), prefixes)):
            show(line)
    warn(*result.warnings)
    empty = len(result.classes.empty)
    more = " Raise --max-findings to see why for all." if len(result.justifications) < empty else ""
    count = len(result.classes.parents) + empty - 1
    say(f"Classes: {count:,}, of which {empty:,} unsatisfiable.{more}")


def _as_tree(
    result: "Classification", properties: bool, name: Callable[[Any], str]
) -> Iterator[str]:
    yield from _tree(result.classes, name)
    for empty in sorted(result.classes.empty, key=name):
        axioms = result.justifications[empty].axioms if empty in result.justifications else ()
        yield f"\n{name(empty)} is unsatisfiable" + (", because:" if axioms else "")
        yield from (f"  {axiom.text}  [{axiom.source}]" for axiom in axioms)
    if properties:
        yield ""
        yield from _tree(result.properties, name)
        yield from (
            f"{empty} can link nothing" for empty in sorted(map(name, result.properties.empty))
        )
    if result.types:
        yield ""
        for individual in sorted(result.types, key=name):
            yield f"{name(individual)} a {', '.join(sorted(map(name, result.types[individual])))}"


def _tree(hierarchy: "Hierarchy", name: Callable[[Any], str]) -> Iterator[str]:
    """A name with several parents is listed under each, with its children only the first time."""

    def groups(terms: Iterable[Any], depth: int) -> list[tuple[str, Any, int]]:
        lines = {" = ".join(sorted(map(name, {t, *hierarchy.equivalents[t]}))): t for t in terms}
        return [(line, lines[line], depth) for line in sorted(lines, reverse=True)]

    stack = groups((term for term, parents in hierarchy.parents.items() if not parents), 0)
    seen = set()
    while stack:
        line, term, depth = stack.pop()
        is_repeat = line in seen and bool(hierarchy.children[term])
        yield "  " * depth + line + (" (see above)" if is_repeat else "")
        if not is_repeat:
            stack += groups(hierarchy.children[term], depth + 1)
        seen.add(line)


def _as_triples(result: "Classification", properties: bool) -> Iterator[str]:
    def triples(links: Any, link: str) -> Iterator[str]:
        for s, objects in links.items():
            yield from (f"{from_rdflib(s)} {ntriples(link)} {from_rdflib(o)} ." for o in objects)

    sorts = [(result.classes, "Class", "owl:Nothing")]
    if properties:
        sorts.append((result.properties, "Property", "owl:bottomObjectProperty"))
    for hierarchy, sort, bottom in sorts:
        under = f"rdfs:sub{sort}Of"
        yield from triples(hierarchy.parents, under)
        yield from triples(hierarchy.equivalents, f"owl:equivalent{sort}")
        yield from (
            f"{from_rdflib(t)} {ntriples(under)} {ntriples(bottom)} ." for t in hierarchy.empty
        )
    yield from triples(result.types or {}, "rdf:type")


def _as_json(result: "Classification", properties: bool) -> dict[str, object]:
    def links(mapping: Any) -> dict[str, list[str]]:
        return {from_rdflib(t): sorted(map(from_rdflib, mapping[t])) for t in sorted(mapping)}

    def hierarchy(own: "Hierarchy") -> dict[str, object]:
        parts = {part: links(getattr(own, part)) for part in ("parents", "children", "equivalents")}
        return {**parts, "empty": sorted(map(from_rdflib, own.empty))}

    return {
        "classes": hierarchy(result.classes),
        **({"properties": hierarchy(result.properties)} if properties else {}),
        "justifications": {from_rdflib(t): j.as_dict() for t, j in result.justifications.items()},
        **({} if result.types is None else {"types": links(result.types)}),
        "warnings": result.warnings,
    }
