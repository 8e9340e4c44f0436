"""Checking a branch: assume its facts, run the rules, and find the constraints that it breaks."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from rscale_py.model.kinds import Kind, kind_of
from rscale_py.model.tables import VIOLATION
from rscale_py.model.vocabulary import ID, VALUE_SPACE_OF
from rscale_py.ontology.expressions import OneOf, Or, Some
from rscale_py.rules.unification import Fact
from rscale_py.services.entailment.assumption_sets import read_assumption_sets
from rscale_py.services.entailment.expressions import fact
from rscale_py.services.entailment.refutation import value_space
from rscale_py.services.entailment.tableau.choices import Branch, Constraint, Item
from rscale_py.services.entailment.tableau.terminology import Terminology
from rscale_py.services.entailment.tableau.unfolding import Unfolding
from rscale_py.storage.dictionary import among

FARTHEST = 4
"""Stored individuals are expanded up to this many links away from those of a case."""
DEEPEST = 4
"""Witnesses, the witnesses made for those, and so on, are expanded to this many generations."""
CLASH: Fact = VIOLATION, ()
"""As evidence, stands for any new violation."""


class Signed(NamedTuple):
    """A fact that is assumed, or that must not follow."""

    fact: Fact
    holds: bool


class Visit(NamedTuple):
    """An individual is to be expanded. It lies so many links away from those of a case."""

    individual: int
    distance: int


def member(x: int, node: int, holds: bool = True) -> Signed:
    return Signed(fact(x, "rdf:type", node), holds)


def exists(x: int) -> Signed:
    """`x` is an owl:Thing. A branch has this for each individual to expand, and for no literal."""
    return member(x, ID["owl:Thing"])


def _if(premise: Item, *alternatives: Item, given: tuple[Fact, ...] = ()) -> Constraint:
    return Constraint(frozenset([premise]), alternatives, given)


class BranchCheck:
    def __init__(self, terminology: Terminology, unfolding: Unfolding, branch: Branch) -> None:
        self._terminology, self._branch = terminology, branch
        self._context, self._lineages = unfolding.question.context, unfolding.lineages
        signed = [item for item in branch if isinstance(item, Signed)]
        self._assumed = [item.fact for item in signed if item.holds]
        self._denied = dict.fromkeys(item.fact for item in signed if not item.holds)
        self._individuals, self._values = map(self._assumed_in, ("owl:Thing", "rdfs:Literal"))
        self._types: dict[int, set[int]] = defaultdict(set)
        self._links: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))

    def _assumed_in(self, name: str) -> list[int]:
        typed = ID["rdf:type"], ID[name]
        return [terms[0] for table, terms in self._assumed if not table and terms[1:] == typed]

    def broken(self) -> list[tuple[int, Constraint]]:
        """The constraints that the branch breaks, each with the generation of its witness, or 0."""
        with self._context.assuming(self._assumed) as mark:
            self._read()
            candidates = [(0, _if(Signed(goal, False), given=(goal,))) for goal in self._denied]
            candidates += (
                (0, candidate) for candidate in (*self._visits(), *self._for_all(), *self._ranges())
            )
            for x in self._individuals:
                lineage = self._lineages.get(x, ())
                # Blocking: a witness is not expanded once an expression recurs among its ancestors.
                if len(set(lineage)) == len(lineage) <= DEEPEST:
                    candidates += ((len(lineage), candidate) for candidate in self._expansions(x))
            candidates = [
                d for d in candidates if self._branch.keys().isdisjoint(d[1].alternatives)
            ]
            evidence = (fact for _, candidate in candidates for fact in candidate.evidence)
            clashes, reached = read_assumption_sets(
                self._context.session, self._assumed, mark, evidence
            )
        found = [(0, Constraint(_signed(assumed), (), (CLASH,))) for assumed in clashes]
        for generation, candidate in candidates:
            if all(fact in reached for fact in candidate.evidence):
                premises = candidate.premises.union(
                    *(_signed(reached[f]) for f in candidate.evidence)
                )
                found.append((generation, replace(candidate, premises=premises)))
        return found

    def _read(self) -> None:
        session, terminology = self._context.session, self._terminology
        links = session.rows(
            "SELECT subject, property, object FROM object_property_assertion WHERE "
            f"{among('subject', self._individuals)} AND {among('property', terminology.roles)}"
        )
        for x, role, y in sorted(map(tuple, links)):
            self._links[x][role].append(y)
        near = [*self._individuals, *self._values, *(y for _, _, y in links)]
        classes = {*terminology.terms, *VALUE_SPACE_OF}
        for x, node in session.rows(
            "SELECT individual, class FROM class_assertion WHERE "
            f"{among('individual', near)} AND {among('class', classes)}"
        ):
            self._types[x].add(node)

    def _visits(self) -> Iterator[Constraint]:
        """Spread the expansion along links to stored individuals; from a witness, by one link."""
        starts: list[tuple[Item, int, int]] = [
            *((v, *v) for v in self._branch if isinstance(v, Visit) and v.distance < FARTHEST),
            *((exists(x), x, FARTHEST - 1) for x in self._individuals if x in self._lineages),
        ]
        for start, x, distance in starts:
            for role, others in self._links[x].items():
                for y in others:
                    if kind_of(y) in (Kind.IRI, Kind.BLANK):
                        yield _if(start, Visit(y, distance + 1), given=((None, (x, role, y)),))

    def _for_all(self) -> Iterator[Constraint]:
        """If `x` is not in `p some C`, then none of its values for `p` is in `C`."""
        terminology = self._terminology
        for goal in self._denied:
            x, verb, node = goal[1]
            is_expression = verb == ID["rdf:type"] and kind_of(node) == Kind.EXPRESSION
            some = terminology.graph.find(node, Some) if is_expression else None
            if some and terminology.exceeds(some.filler, "condition"):
                for y in self._links[x].get(some.role, ()):
                    link = None, (x, some.role, y)
                    yield _if(Signed(goal, False), member(y, some.filler, False), given=(link,))

    def _ranges(self) -> Iterator[Constraint]:
        """The rules know the datatypes of a literal, but not those of a witness for one."""
        for value in self._values:
            inside = self._types[value] & VALUE_SPACE_OF.keys()
            outside = (member(value, datatype, False) for datatype in VALUE_SPACE_OF)
            premises = frozenset(filter(self._branch.__contains__, outside))
            evidence = tuple(fact(value, "rdf:type", datatype) for datatype in sorted(inside))
            if not (space := value_space(value, inside, self._denied)):
                yield Constraint(premises, (), evidence)
            for datatype, cells in VALUE_SPACE_OF.items():
                if space and not space & ~cells and datatype not in inside:
                    yield Constraint(premises, (member(value, datatype),), evidence)

    def _expansions(self, x: int) -> Iterator[Constraint]:
        """Apply to `x` the conclusions and the conditions that the rules cannot use."""
        terminology, types = self._terminology, self._types[x]
        for name in sorted(types & terminology.conclusions.keys()):
            for _, node, evidence in terminology.conclusions[name]:
                if not self._is_fulfilled(x, node):
                    yield _if(exists(x), member(x, node), given=(member(x, name).fact, *evidence))
        for (name, node, evidence), testable in terminology.conditions.items():
            if testable <= types and name not in types:
                given = (*(member(x, part).fact for part in sorted(testable)), *evidence)
                yield _if(exists(x), member(x, node, False), member(x, name), given=given)

    def _is_fulfilled(self, x: int, node: int) -> bool:
        """Whether the facts already put `x` in the expression, so that it needs no expansion."""
        match self._terminology.graph.expression(node):
            case Or(members):
                return not self._types[x].isdisjoint(members or ())
            case OneOf(members):
                return x in (members or ())
            case Some(role, filler):
                others = self._links[x].get(role, ())
                return any(filler == ID["owl:Thing"] or filler in self._types[y] for y in others)
        return False


def _signed(assumed: frozenset[Fact]) -> frozenset[Item]:
    return frozenset(Signed(fact, True) for fact in assumed)
