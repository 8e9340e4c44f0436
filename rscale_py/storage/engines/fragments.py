"""Cutting a statement into plan fragments: its subqueries, each of which can run on either engine.

The parse tree says where to cut. A fragment's text is copied from the statement and never
generated, so what runs on the local DuckDB is what was written.
"""

import re
from bisect import bisect_left
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import count
from typing import NamedTuple

from rscale_py.storage import schema
from rscale_py.storage.engines.blocks import Block, blocks_of
from rscale_py.storage.engines.exactness import EXACT_FUNCTIONS
from rscale_py.storage.engines.outlines import RECURSION, Definition, Source, outline
from rscale_py.storage.engines.shapes import HOLE, shape_of

PREFIX = "fragment_"
_QUALIFIER = re.compile(r"\b([a-z_]\w*)\.\w", re.IGNORECASE)


class _Use(NamedTuple):
    fragment: "Fragment"
    is_source: bool
    """Whether it stands in FROM, where the name of a table can replace it."""


@dataclass(eq=False, repr=False)
class Fragment:
    """One query of a statement. A correlated subquery stays inside the query around it."""

    name: str
    parts: list[str | _Use] = field(default_factory=list)
    """Its subqueries, and its own text as templates for `str.format`, to take the constants."""
    tables: set[str] = field(default_factory=set)
    functions: set[str] = field(default_factory=set)
    constructs: set[str] = field(default_factory=set)
    """The syntax that its own text uses, as in `Outline`."""
    scans: list[list["str | Fragment"]] = field(default_factory=list)
    """For each of its SELECTs that keeps all rows of a join, the inputs of that join."""
    heading: str = ""
    """For a common table expression, the text between its name and its query. Otherwise empty."""
    is_materialised: bool = False

    @cached_property
    def inner(self) -> list["Fragment"]:
        used = (part.fragment for part in self.parts if isinstance(part, _Use))
        return [fragment for fragment in dict.fromkeys(used) if fragment is not self]

    @property
    def is_recursive(self) -> bool:
        return RECURSION in self.constructs

    def pending(self, saved: Collection["Fragment"] = ()) -> list["Fragment"]:
        """The fragments that must still run for this one, in dependency order, itself last."""
        found: dict[Fragment, None] = {}
        waiting = [(self, iter(self.inner))]
        while waiting:
            inner = next((f for f in waiting[-1][1] if f not in saved and f not in found), None)
            if inner:
                waiting.append((inner, iter(inner.inner)))
            else:
                found[waiting.pop()[0]] = None
        return list(found)


@lru_cache(maxsize=4000)
def _assembled(fragment: Fragment, saved: frozenset[Fragment]) -> tuple[str, frozenset[str]]:
    """The template of a fragment with all that it needs, and the tables which that names."""
    pending = fragment.pending(saved)
    texts: dict[Fragment, str] = {}

    def written(part: str | _Use) -> str:
        if isinstance(part, str):
            return part
        inner = part.fragment
        if not (inner.heading or inner in saved):
            return f"({texts.pop(inner)})"
        return inner.name if part.is_source else f"(SELECT * FROM {inner.name})"

    for own in pending:
        texts[own] = "".join(map(written, own.parts))
    defined = [own for own in pending if own.heading]
    steps = ", ".join(f"{own.name}{own.heading}({texts[own]})" for own in defined)
    recursive = "RECURSIVE " if any(own.is_recursive for own in defined) else ""
    select = f"SELECT * FROM {fragment.name}" if fragment.heading else texts[fragment]
    kept = frozenset(inner.name for own in pending for inner in own.inner if inner in saved)
    tables = kept.union(*(own.tables for own in pending))
    return f"WITH {recursive}{steps}\n{select}" if steps else select, tables


class Statement:
    """One run of a statement. Its fragments are shared by all statements of its shape."""

    def __init__(self, text: str) -> None:
        shape, self._constants = shape_of(text)
        self.root = _cut(shape)
        self.saved: frozenset[Fragment] = frozenset()
        """The fragments whose rows are now in tables of their names."""

    def sql(self, fragment: Fragment | None = None) -> str:
        return _assembled(fragment or self.root, self.saved)[0].format(*self._constants)

    def reads(self, fragment: Fragment | None = None) -> frozenset[str]:
        """The tables that `sql` names."""
        return _assembled(fragment or self.root, self.saved)[1]


class _Scope:
    """A block, with the names that it can see."""

    def __init__(
        self, block: Block, name: str, outer: "_Scope | None", defined: Mapping[str, "_Scope"]
    ) -> None:
        self.block, self.outline, self.outer = block, outline(block.text), outer
        self.fragment = Fragment(name)
        self.defined = dict(defined)
        """The common table expressions."""
        self.definition: Definition | None = None
        self.inner: dict[int, _Scope] = {}
        self.is_correlated = False

    def enter(self, names: Iterator[str]) -> Iterator["_Scope"]:
        """Make the scopes of the subqueries. A definition sees those before it."""
        definitions = {definition.gap: definition for definition in self.outline.definitions}
        for number, gap in enumerate(self.block.gaps):
            if gap.block:
                inner = self.inner[number] = _Scope(gap.block, next(names), self, self.defined)
                inner.is_correlated = number in self.outline.exists_gaps
                if definition := definitions.get(number):
                    inner.definition = definition
                    self.defined[definition.name] = inner
                    if self.outline.may_recur and inner.outline.is_union:
                        inner.defined[definition.name] = inner
                yield inner

    def resolved(self, source: Source) -> "_Scope | str":
        return self.inner[source] if isinstance(source, int) else self.defined.get(source, source)

    @cached_property
    def columns(self) -> set[str] | None:
        """The columns of its sources, if all are known."""
        columns: set[str] = set()
        for source in self.outline.sources:
            own: Collection[str] | None = None
            if isinstance(found := source is not None and self.resolved(source), _Scope):
                is_renamed = found.definition and found.definition.columns
                own = None if is_renamed else found.outline.results
            elif found:
                own = schema.COLUMNS.get(str(found))
            if own is None:
                return None
            columns.update(own)
        return columns

    def mark_correlation(self, hidden_qualifiers: set[str]) -> None:
        """Tie this scope, and those in between, to each outer one whose names it uses.

        A bare column of a scratch table counts as the table's own. If it is not, the query fails.
        """
        qualifiers = self.outline.outer_qualifiers | (hidden_qualifiers - self.outline.aliases)
        bare = set() if self.columns is None else self.outline.bare_columns - self.columns
        mentioned = (self.defined.get(mention.name) for mention in self.outline.mentions)
        definitions = {scope for scope in mentioned if scope and scope is not self}
        path = [self]
        while (qualifiers or bare or definitions) and (outer := path[-1].outer):
            is_used = outer in definitions
            if not path[-1].definition:  # which cannot see the FROM of its own query
                found = bare if outer.columns is None else bare & outer.columns
                is_used |= bool(found or qualifiers & outer.outline.aliases)
                qualifiers, bare = qualifiers - outer.outline.aliases, bare - found
            for scope in path if is_used else ():
                if scope.definition:
                    raise ValueError(f"WITH {scope.definition.name} depends on an outer query")
                scope.is_correlated = True
            path.append(outer)


@lru_cache(maxsize=1000)
def _cut(shape: str) -> Fragment:
    names = (f"{PREFIX}{number}" for number in count())
    scopes = [_Scope(blocks_of(shape, EXACT_FUNCTIONS), next(names), None, {})]
    for scope in scopes:
        scopes += scope.enter(names)
    for scope in scopes:
        hidden = (shape[gap.start : gap.end] for gap in scope.block.gaps if not gap.block)
        scope.mark_correlation(set(_QUALIFIER.findall(" ".join(hidden).lower())))
    holes = [hole.start() for hole in re.finditer(HOLE, shape)]
    for scope in reversed(scopes):
        _fill(scope, shape, holes)
    return scopes[0].fragment


def _fill(scope: _Scope, shape: str, holes: Sequence[int]) -> None:
    """Give a scope's fragment its text and its inputs. Those of its subqueries have theirs."""
    fragment, block, own = scope.fragment, scope.block, scope.outline

    def template(start: int, end: int) -> str:
        first, *others = shape[start:end].replace("{", "{{").replace("}", "}}").split(HOLE)
        numbered = enumerate(others, bisect_left(holes, start))
        return first + "".join(f"{{{number}}}{text}" for number, text in numbered)

    def input_of(source: Source) -> str | Fragment:
        return found if isinstance(found := scope.resolved(source), str) else found.fragment

    fragment.functions |= own.functions
    fragment.constructs |= own.constructs
    fragment.scans = [list(map(input_of, scan)) for scan in own.scans]
    place = block.start
    cuts: list[tuple[int, int, Sequence[str | _Use]]] = []
    for number, inner in scope.inner.items():
        start, end, _ = block.gaps[number]
        if definition := inner.definition:
            inner.fragment.heading = template(block.in_shape(definition.name_end), start)
            inner.fragment.is_materialised = definition.is_materialised
            place = end
        elif inner.is_correlated:
            cuts.append((start + 1, end - 1, inner.fragment.parts))
            fragment.tables |= inner.fragment.tables
            fragment.functions |= inner.fragment.functions
            fragment.constructs |= inner.fragment.constructs
        else:
            cuts.append((start, end, [_Use(inner.fragment, number in own.source_gaps)]))
    for mention in own.mentions:
        if isinstance(found := input_of(mention.name), str):
            fragment.tables.add(found)
        else:
            start = block.in_shape(mention.start)
            end = start + mention.end - mention.start
            alias = "" if mention.has_alias else f" AS {template(start, end)}"
            cuts.append((start, end, [_Use(found, is_source=True), alias]))
    for start, end, parts in sorted(cuts, key=lambda cut: cut[0]):
        fragment.parts += [template(place, start), *parts]
        place = end
    fragment.parts.append(template(place, block.end))
    if _Use(fragment, is_source=True) in fragment.parts:
        fragment.constructs.add(RECURSION)
