"""Relevance: which triples can contribute to which, worked out backward through the rules.

This is the idea of magic sets, applied to classes and properties only. A demand is a triple pattern
whose matches are wanted. To conclude a demanded triple, a clause demands its premises. Its schema
premises are looked up first. That binds the classes and properties of the other premises, or shows
that the clause cannot apply. Facts about individuals are never read.

The invariant: if the demands are closed over a schema that holds every demanded schema triple that
follows, then every derivation of a demanded triple uses only demanded triples.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace

from rscale_py.model.tables import AXIOM_TABLES, DATATYPE_IN_USE, VIOLATION, Table
from rscale_py.model.term_set import ALL_TERMS, ANY_LITERAL, LITERALS
from rscale_py.model.triples import ANY_TRIPLE, IdPattern
from rscale_py.model.vocabulary import ID
from rscale_py.rules.language import Among, Atom, Clause, Term
from rscale_py.rules.owl2rl import RULES

Demand = IdPattern
Box = tuple[frozenset[int] | None, ...]
"""Many demands at once: the terms that each place may take, or None for any."""
Ranges = dict[Term, frozenset[int]]
Schema = Mapping[Table | int, Sequence[tuple[int, ...]]]
"""Triples by their predicate, and the rows of working tables by their table."""

TYPE, SAME_AS = ID["rdf:type"], ID["owl:sameAs"]
SCHEMA_PREDICATES = frozenset(
    predicate for table in AXIOM_TABLES if not table.bulk for predicate in table.form[1].members
) - {TYPE}
# The schema predicates that rules conclude, such as rdfs:subClassOf. Their triples are demanded for
# a given subject or object, and not all at once.
_BY_TERM = SCHEMA_PREDICATES & {
    c.head.terms[1] for r in RULES for c in r.clauses if not c.head.table
}


def demand_for(pattern: Demand) -> Demand:
    """The narrowest demand that covers a pattern. Demands never name an individual."""
    subject, predicate, object_ = pattern
    if object_ is not None and (predicate == TYPE or predicate in _BY_TERM):
        return None, predicate, object_
    return subject if predicate in _BY_TERM else None, predicate, None


def covers(demands: Set[Demand], pattern: Demand) -> bool:
    subject, predicate, object_ = pattern
    wider = (None, predicate, None), (None, predicate, object_), (subject, predicate, None)
    return ANY_TRIPLE in demands or not demands.isdisjoint(wider)


def boxes_of(demands: Iterable[Demand]) -> list[Box]:
    """Group the demands that differ in only one place."""
    groups: dict[tuple[int | None, int], set[int]] = defaultdict(set)
    for subject, predicate, object_ in demands:
        if predicate is None:
            return [ANY_TRIPLE]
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
    """Add a guard that keeps the clause's conclusions roughly within the demands.

    The guard may let more through, never less. Return None if the clause concludes nothing that is
    demanded.
    """
    if clause.head.table:
        return None if clause.head.table is VIOLATION else clause
    if isinstance(clause.head.terms[1], str):
        boxes = _coarse(boxes)
    choices = [choice for box in boxes if (choice := _head_ranges(clause, box)) is not None]
    choices = [
        {v: terms for v, terms in choice.items() if v not in clause.computed} for choice in choices
    ]
    if not choices:
        return None
    return replace(clause, guards=(*clause.guards, Among.of(choices))) if all(choices) else clause


def _coarse(boxes: Sequence[Box]) -> list[Box]:
    """Widen the boxes to whole predicates, except those for the members of a class.

    A head with a variable predicate seldom concludes schema, so a short guard is quicker than an
    exact one.
    """
    kept = [box for box in boxes if box[1] is None or (box[2] and TYPE in box[1])]
    predicates = frozenset(p for box in boxes if box not in kept for p in box[1] or ())
    return [*kept, (None, predicates, None)]


def _head_ranges(clause: Clause, box: Sequence[frozenset[int] | None]) -> Ranges | None:
    """The terms that the head's variables must take for it to lie in the box. None if it cannot."""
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
    """Propagates demands from the heads of clauses to their bodies, over a fixed schema."""

    def __init__(self, clauses: Iterable[Clause], schema: Schema) -> None:
        """`schema` must include each `owl:sameAs` that has a term of a demand at either end."""
        self._schema = schema
        self._concluding: dict[Table | None, list[Clause]] = defaultdict(list)
        for clause in clauses:
            self._concluding[clause.head.table].append(clause)
        self.rules: set[str] = set()
        """The names of the rules that can contribute to the demands closed so far."""

    def close(self, demands: Collection[Demand]) -> set[Demand]:
        """Return the demands, with all that they demand in turn."""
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
        self, clause: Clause, box: Sequence[frozenset[int] | None], visited: tuple[Clause, ...] = ()
    ) -> Iterator[Demand]:
        """What a clause demands in order to conclude a fact in the box.

        Working tables have no demands of their own, so the clauses that fill them are followed in
        place. `visited` has those already entered.
        """
        if (ranges := _head_ranges(clause, box)) is None:
            return
        # An owl:sameAs on a demanded class or property is looked up like schema.
        named = set() if visited else set(ranges)
        lookups = [atom for atom in clause.body if _is_schema(atom, named)]
        rest = [atom for atom in clause.body if atom not in lookups]
        while lookups:
            atom = max(lookups, key=lambda atom: _boundness(atom, ranges))
            lookups.remove(atom)
            yield from self._demands(clause, atom, ranges, visited)
            if not self._look_up(clause, atom, ranges):
                return
        self.rules.add(clause.rule)
        for atom in rest:
            yield from self._demands(clause, atom, ranges, visited)

    def _demands(
        self, clause: Clause, atom: Atom, ranges: Ranges, visited: tuple[Clause, ...]
    ) -> Iterator[Demand]:
        box = [_range(term, ranges) for term in atom.terms]
        if table := atom.table:
            # A working table's first two columns say what a row is for, unless they are data.
            purpose = [box[i] for i, c in enumerate(table.places[:2]) if c not in table.bulk]
            for other in self._concluding[table]:
                if other not in visited:
                    yield from self._premises(other, purpose, (*visited, other))
            return
        subjects, predicates, objects = box
        if predicates is None:
            # Only dt-type2 limits such an atom to literals. It reads every literal in the store,
            # which matters only where `_types_any_literal` holds.
            if clause.ranges.get(atom.terms[2]) != LITERALS:
                yield ANY_TRIPLE
            return
        for predicate in predicates:
            if predicate == TYPE and self._types_any_literal(clause, atom, objects):
                yield ANY_TRIPLE
            elif objects is not None and (predicate == TYPE or predicate in _BY_TERM):
                yield from ((None, predicate, term) for term in objects)
            elif subjects is not None and predicate in _BY_TERM:
                yield from ((term, predicate, None) for term in subjects)
            else:
                yield None, predicate, None

    def _types_any_literal(self, clause: Clause, atom: Atom, classes: Set[int] | None) -> bool:
        """Whether the atom may ask for the datatype of a literal that no other premise supplies.

        That literal could come from any triple, so all triples are then demanded.
        """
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
    """Rank look-ups. Prefer a known object: it leads down a hierarchy, and a subject leads up."""
    return atom.terms[-1] in ranges, not ranges.keys().isdisjoint(atom.variables)
