"""Relevance: which triples can affect which, worked out backward through the rules.

A need is a pattern of triples. To conclude a needed triple, a clause needs its premises. Those
about the schema come first and are looked up, which tells the classes and properties of the others,
or that the clause cannot apply. The facts about individuals are never looked at.

The invariant: if the needs are closed over a schema that holds each needed triple that follows,
then every derivation of a needed triple uses needed triples alone.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace

from rscale_py.model.tables import AXIOM_TABLES, DATATYPE_IN_USE, VIOLATION, Table
from rscale_py.model.term_set import ALL_TERMS, ANY_LITERAL, LITERALS
from rscale_py.model.triples import IdPattern
from rscale_py.model.vocabulary import ID
from rscale_py.rules.language import Among, Atom, Clause, Term
from rscale_py.rules.owl2rl import RULES

Demand = IdPattern
Box = tuple[frozenset[int] | None, ...]
"""Many needs at once: the terms that each place may take."""
Ranges = dict[Term, frozenset[int]]
Schema = Mapping[Table | int, Sequence[tuple[int, ...]]]
"""Triples by their predicate, and the rows of working tables by their table."""

EVERYTHING: Demand = (None, None, None)
TYPE, SAME_AS = ID["rdf:type"], ID["owl:sameAs"]
SCHEMA_PREDICATES = frozenset(
    predicate for table in AXIOM_TABLES if not table.bulk for predicate in table.form[1].members
) - {TYPE}
# What the standard's rules conclude about the schema is needed term by term.
_BY_TERM = SCHEMA_PREDICATES & {
    c.head.terms[1] for r in RULES for c in r.clauses if not c.head.table
}


def demand_for(pattern: Demand) -> Demand:
    """The narrowest need that covers a pattern. No need names an individual."""
    subject, predicate, object_ = pattern
    if object_ is not None and (predicate == TYPE or predicate in _BY_TERM):
        return None, predicate, object_
    return subject if predicate in _BY_TERM else None, predicate, None


def covers(demands: Set[Demand], pattern: Demand) -> bool:
    subject, predicate, object_ = pattern
    wider = (None, predicate, None), (None, predicate, object_), (subject, predicate, None)
    return EVERYTHING in demands or not demands.isdisjoint(wider)


def boxes_of(demands: Iterable[Demand]) -> list[Box]:
    """The needs that differ in one place only, together."""
    groups: dict[tuple[int | None, int], set[int]] = defaultdict(set)
    for subject, predicate, object_ in demands:
        if predicate is None:
            return [(None, None, None)]
        if object_ is not None:
            groups[predicate, 2].add(object_)
        elif subject is not None:
            groups[predicate, 0].add(subject)
        else:
            groups[None, 1].add(predicate)
    boxes = []
    for (predicate, place), terms in groups.items():
        box = [None, None if predicate is None else frozenset([predicate]), None]
        box[place] = frozenset(terms)
        boxes.append(tuple(box))
    return boxes


def narrowed(clause: Clause, boxes: Sequence[Box]) -> Clause | None:
    """The clause, guarded to conclude little but what is needed. None if that is nothing."""
    if clause.head.table:
        return None if clause.head.table is VIOLATION else clause
    if isinstance(clause.head.terms[1], str):
        boxes = _coarse(boxes)
    aims = [aim for box in boxes if (aim := _aim(clause, box)) is not None]
    aims = [{v: terms for v, terms in aim.items() if v not in clause.computed} for aim in aims]
    if not aims:
        return None
    return replace(clause, guards=(*clause.guards, Among.of(aims))) if all(aims) else clause


def _coarse(boxes: Sequence[Box]) -> list[Box]:
    """Assertions seldom give rise to schema, and a short guard is quicker than an exact one."""
    kept = [box for box in boxes if box[1] is None or (box[2] and TYPE in box[1])]
    predicates = frozenset(p for box in boxes if box not in kept for p in box[1] or ())
    return [*kept, (None, predicates, None)]


def _aim(clause: Clause, box: Sequence[frozenset[int] | None]) -> Ranges | None:
    """What the head's variables must be for it to lie in the box. None if it cannot."""
    ranges: Ranges = {}
    for term, wanted in zip(clause.head.terms, box, strict=False):
        if wanted is None:
            continue
        if (known := _range(term, ranges)) is not None:
            wanted &= known
        if term in clause.ranges:
            wanted = frozenset(filter(clause.ranges[term].covers, wanted))
        if not wanted:
            return None
        if isinstance(term, str):
            ranges[term] = wanted
    return ranges


def _range(term: Term, ranges: Ranges) -> frozenset[int] | None:
    return frozenset([term]) if isinstance(term, int) else ranges.get(term)


class Relevance:
    def __init__(self, clauses: Iterable[Clause], schema: Schema) -> None:
        """The schema includes each `owl:sameAs` that has a term of a need at either end."""
        self._schema = schema
        self._concluding: dict[Table | None, list[Clause]] = defaultdict(list)
        for clause in clauses:
            self._concluding[clause.head.table].append(clause)
        self.rules: set[str] = set()
        """Those that can contribute to the needs which were closed."""

    def close(self, demands: Collection[Demand]) -> set[Demand]:
        """The needs, and all that they need in turn."""
        closed, new = set(demands), set(demands)
        while new:
            premises = {
                demand
                for box in boxes_of(new)
                for clause in self._concluding[None]
                for demand in self._premises(clause, box)
            }
            new = {demand for demand in premises if not covers(closed, demand)}
            closed |= new
        return closed

    def _premises(
        self, clause: Clause, box: Sequence[frozenset[int] | None], trail: tuple[Clause, ...] = ()
    ) -> Iterator[Demand]:
        if (ranges := _aim(clause, box)) is None:
            return
        # Whatever is the same as a needed class or property is schema too.
        named = set() if trail else set(ranges)
        lookups = [atom for atom in clause.body if _is_schema(atom, named)]
        rest = [atom for atom in clause.body if atom not in lookups]
        while lookups:
            atom = max(lookups, key=lambda atom: _boundness(atom, ranges))
            lookups.remove(atom)
            yield from self._demands(clause, atom, ranges, trail)
            if not self._look_up(clause, atom, ranges):
                return
        self.rules.add(clause.rule)
        for atom in rest:
            yield from self._demands(clause, atom, ranges, trail)

    def _demands(
        self, clause: Clause, atom: Atom, ranges: Ranges, trail: tuple[Clause, ...]
    ) -> Iterator[Demand]:
        box = [_range(term, ranges) for term in atom.terms]
        if table := atom.table:
            # A working table's first two columns say what a row is for, unless they are data.
            purpose = [box[i] for i, c in enumerate(table.places[:2]) if c not in table.bulk]
            for other in self._concluding[table]:
                if other not in trail:
                    yield from self._premises(other, purpose, (*trail, other))
            return
        subjects, predicates, objects = box
        if predicates is None:
            # dt-type2 types any literal: `_types_any_literal` says when that matters.
            if clause.ranges.get(atom.terms[2]) != LITERALS:
                yield EVERYTHING
            return
        for predicate in predicates:
            if predicate == TYPE and self._types_any_literal(clause, atom, objects):
                yield EVERYTHING
            elif objects is not None and (predicate == TYPE or predicate in _BY_TERM):
                yield from ((None, predicate, term) for term in objects)
            elif subjects is not None and predicate in _BY_TERM:
                yield from ((term, predicate, None) for term in subjects)
            else:
                yield None, predicate, None

    def _types_any_literal(self, clause: Clause, atom: Atom, classes: Set[int] | None) -> bool:
        """Whether it asks for a literal's datatype, and no other premise has that literal."""
        member = atom.terms[0]
        datatypes = (row[0] for row in self._schema.get(DATATYPE_IN_USE, ()))
        return (
            any(classes is None or datatype in classes for datatype in datatypes)
            and clause.ranges.get(member, ALL_TERMS).covers(ANY_LITERAL)
            and all(a is atom or a.table or a.terms[2] != member for a in clause.body)
        )

    def _look_up(self, clause: Clause, atom: Atom, ranges: Ranges) -> bool:
        """Narrow the atom's variables to what the schema has. False if it has nothing."""
        rows = self._schema.get(atom.table or int(atom.terms[1]), ())
        for place, term in enumerate(atom.terms):
            if (wanted := _range(term, ranges)) is not None:
                rows = [row for row in rows if row[place] in wanted]
        for guard in clause.guards:
            if guard.test == "!=" and set(guard.terms) <= set(atom.terms):
                one, other = map(atom.terms.index, guard.terms)
                rows = [row for row in rows if row[one] != row[other]]
        for variable in atom.variables:
            place = atom.terms.index(variable)
            ranges[variable] = frozenset(row[place] for row in rows)
        return bool(rows)


def _is_schema(atom: Atom, named: Set[Term]) -> bool:
    if not atom.table and atom.terms[1] == SAME_AS:
        return not named.isdisjoint(atom.variables)
    return not atom.is_about_data and not atom.tables[0].bulk


def _boundness(atom: Atom, ranges: Ranges) -> tuple[bool, bool]:
    """A known object leads down a hierarchy, where a known subject would lead up."""
    return atom.terms[-1] in ranges, not ranges.keys().isdisjoint(atom.variables)
