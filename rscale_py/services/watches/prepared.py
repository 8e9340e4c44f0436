"""Maintains a conjunctive watch on the path for small changes, with statements that are kept."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from operator import attrgetter
from typing import NamedTuple

from rdflib import Variable

from rscale_py.compiler import lookups
from rscale_py.compiler.prepared import Join, PreparedClause
from rscale_py.compiler.sparql.tree import walk
from rscale_py.engine.small.facts import SmallFacts
from rscale_py.engine.small.plans import Plans, Trigger, triggered
from rscale_py.engine.small.rounds import grouped
from rscale_py.model.errors import NeedsBulkPath
from rscale_py.model.kinds import Kind, is_literal, kind_of
from rscale_py.model.tables import TABLES, WATCH_MATCH
from rscale_py.rules.owl2rl import RULE_NUMBERS
from rscale_py.services.query.common_expressions import Solution, holds, is_common_test
from rscale_py.services.watches.conjunctions import Conjunction
from rscale_py.storage.session import Row, Session
from rscale_py.storage.sources import prefixes
from rscale_py.storage.watches import Watch

_json_string = json.JSONEncoder(ensure_ascii=False).encode


class NewMatch(NamedTuple):
    watch: int
    answer: str
    rule: int
    premises: Row


class PreparedWatch:
    def __init__(self, session: Session, watch: Watch) -> None:
        self._watch = watch
        conjunction = Conjunction(session, watch, prefixes(session))
        self._clause = clause = conjunction.clause
        places = ((variable, conjunction.place_of(variable)) for variable in conjunction.selected)
        self._members = [(f"{json.dumps(v)}:", place) for v, place in places if place is not None]
        variables = clause.head.terms
        self._subjects, self._predicates = (
            [variables.index(a.terms[i]) for a in clause.body if isinstance(a.terms[i], str)]
            for i in (0, 1)
        )
        self._fixed_subjects = [s for atom in clause.body if isinstance(s := atom.terms[0], int)]
        self._tests = [part.expr for part in conjunction.filters]
        self._are_common = all(is_common_test(test, with_iris=True) for test in self._tests)
        """Other filters take a statement of their own."""
        tested = {node for node in walk(self._tests) if isinstance(node, Variable)}
        self._tested = [
            (v, place) for v in tested if (place := conjunction.place_of(v)) is not None
        ]
        self._compiled_for: tuple[Plans, int] | None = None
        self._compiled: PreparedClause | None = None
        self._triggered: dict[Trigger, list[Join]] = {}

    def new_matches(self, facts: SmallFacts, triggers: Iterable[Trigger]) -> list[NewMatch]:
        """Those that use a fact which the transaction has added."""
        session, most = facts.session, facts.session.small_change.facts
        rows: list[Row] = []
        for group in grouped(session, self._joins_for(facts.plans, triggers)):
            select = lookups.conclusions(group, session.native.joins, aligns=False, limit=most)
            rows += session.prepared(select, boundary=facts.first_new)
        if len(rows) >= most:
            raise NeedsBulkPath
        if not (rows := [row for row in rows if self._is_rdf(row)]):
            return []
        width = len(self._clause.head.terms)
        names = facts.interner.spell([term for row in rows for term in row[:width]])
        if self._tests:
            rows = self._passing(session, rows, names)
        return [
            NewMatch(
                self._watch.id,
                f"{{{','.join([key + _json_string(names[row[i]]) for key, i in self._members])}}}",
                row[width],
                row[width + 1 :],
            )
            for row in rows
        ]

    def _joins_for(self, plans: Plans, triggers: Iterable[Trigger]) -> list[Join]:
        if self._compiled is None or self._compiled_for != (plans, plans.version):
            self._compiled = PreparedClause(self._clause, plans.schema, RULE_NUMBERS)
            self._compiled_for, self._triggered = (plans, plans.version), {}
        found: set[Join] = set()
        for trigger in triggers:
            if trigger not in self._triggered:
                self._triggered[trigger] = triggered(self._compiled.forward(trigger[0]), trigger)
            found.update(self._triggered[trigger])
        return sorted(found, key=attrgetter("rank"))

    def _is_rdf(self, row: Row) -> bool:
        """Rules also conclude generalised triples, which no query may see."""
        subjects = (*self._fixed_subjects, *(row[place] for place in self._subjects))
        return not any(map(is_literal, subjects)) and all(
            kind_of(row[place]) == Kind.IRI for place in self._predicates
        )

    def _passing(self, session: Session, rows: list[Row], names: Mapping[int, str]) -> list[Row]:
        def passes(row: Row) -> bool:
            solution: Solution = {variable: names[row[place]] for variable, place in self._tested}
            return all(holds(test, solution) for test in self._tests)

        if self._are_common:
            with suppress(ValueError, ArithmeticError):
                return list(filter(passes, rows))
        return Conjunction(session, self._watch, prefixes(session)).passing(rows)


def merge_matches(
    facts: SmallFacts, matches: Sequence[NewMatch]
) -> dict[int, tuple[list[str], list[str]]]:
    """Store the matches. Return the answers that each watch has gained, and those it has lost.

    An answer is gained with its first match, and lost with its last.
    """
    came = {(match.watch, match.answer) for match in matches}
    went = {(watch, answer) for _, watch, _, answer in facts.removed[WATCH_MATCH].values()}
    changes: dict[int, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    if touched := came ^ went:
        watches, answers = (list(set(column)) for column in zip(*touched, strict=True))
        select = "SELECT DISTINCT watch, answer FROM watch_match"
        select += " WHERE answer IN :answers AND +watch IN :watches"
        staying = facts.session.prepared(select, watches=watches, answers=answers)
        for watch, answer in touched.difference(staying):
            changes[watch][(watch, answer) in went].append(answer)
    rows = []
    for serial, match in enumerate(matches, facts.next_serial):
        rows.append(
            (fact := serial * TABLES + WATCH_MATCH.number, match.watch, match.rule, match.answer)
        )
        facts.support(fact, match.premises)
    facts.next_serial += len(rows)
    facts.session.insert(WATCH_MATCH.name, rows)
    facts.write_history()
    return changes
