"""Maintains a watch incrementally, as a rule, if its query is conjunctive with filters.

Each match of its patterns that passes its filters is a fact in `watch_match`, with the matched
triples as its premises. So retraction removes it with any of them. Nothing needs to be rederived: a
triple that comes back has a new id, and so matches again.
"""

import json
from collections.abc import Mapping, Sequence

from rdflib import Variable
from rdflib.plugins.sparql.parserutils import CompValue

from rscale_py.compiler.clauses import ClauseCompiler, Frontier
from rscale_py.compiler.prepared import MATCHES
from rscale_py.compiler.sparql import forms
from rscale_py.compiler.sparql.footprint import COMPUTED, triples_in
from rscale_py.compiler.sparql.plan import Column, Relation
from rscale_py.compiler.sparql.queries import Compiler
from rscale_py.compiler.sparql.tree import Tree, is_variable, name_of, walk
from rscale_py.engine.facts import Facts
from rscale_py.model.kinds import FIRST_LITERAL, Kind
from rscale_py.model.tables import TABLES, WATCH_MATCH, Table
from rscale_py.rules.language import Atom, Clause, Stage
from rscale_py.rules.owl2rl import RULE_NUMBERS
from rscale_py.services.query.grammar import within_depth
from rscale_py.services.query.parsing import query_tree
from rscale_py.services.query.source import StoreSource, View
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import listed, quoted, script, union
from rscale_py.storage.session import Row, Session
from rscale_py.storage.triples import as_triples, kind
from rscale_py.storage.watches import Watch
from rscale_py.syntax.terms import from_rdflib

_RULE = "swrl"  # matches are recorded under the rule name that all user rules share
_MATCH = Variable("the match")


def is_conjunctive(query: Tree) -> bool:
    parts = set(map(name_of, query.where.part or ())) if query.where.name != "SubSelect" else ()
    clauses = (query.groupby, query.having, query.limitoffset, query.valuesClause)
    return (
        parts in ({"TriplesBlock"}, {"TriplesBlock", "Filter"})
        and all(clause is None for clause in clauses)
        and not any(item.evar for item in query.projection or ())
        and not any(
            name.startswith(("Path", "Aggregate_")) or name.endswith("EXISTS")
            for name in map(name_of, walk(query))
        )
        and all(is_variable(p) or from_rdflib(p) not in COMPUTED for _, p, _ in triples_in(query))
    )


class Conjunction:
    """A watch's query as a clause, whose head has all its variables."""

    def __init__(self, session: Session, watch: Watch, prefixes: Mapping[str, str]) -> None:
        self._session, self._watch = session, watch
        query = query_tree(watch.query, prefixes)
        self._compiler = Compiler(StoreSource(session, View(), query), query)
        self._plan = plan = self._compiler.plan
        self._body = tuple(map(plan.atom, triples_in(query)))
        self._variables = tuple(dict.fromkeys(v for atom in self._body for v in atom.variables))
        self._resources = {term for atom in self._body for term in atom.terms[:2]}
        head = Atom(self._variables, Table(MATCHES, self._variables))
        self.clause = Clause(_RULE, self._body, (), head, "", Stage.ASSERTIONS)
        self.filters = [part for part in query.where.part if part.name == "Filter"]
        selected = [item.var for item in query.projection or ()] or [
            term for triple in triples_in(query) for term in triple if isinstance(term, Variable)
        ]
        self.selected: list[Variable] = list(dict.fromkeys(selected))

    def place_of(self, variable: Variable) -> int | None:
        """In the head. None if no pattern has the variable."""
        column = self._plan.column(variable)
        return self._variables.index(column) if column in self._variables else None

    def derive(self, facts: Facts, frontier: Frontier, scratch: Scratch) -> None:
        """One semi-naive round: add the matches that use a fact which is new to the frontier."""
        session = self._session
        with session.joining_as_written():
            size = scratch.fill("new_match", self._matches(facts, frontier))
        # A new watch is compiled even if nothing matches, so that errors in its query show at once.
        if (size or not frontier.boundary) and session.execute(self._merge(scratch["new_match"])):
            places = range(1, len(self._body) + 1)
            supports = union(script("rounds:supports", delta="passed", place=i) for i in places)
            first = facts.next_serial * TABLES
            session.execute(scratch.script("watches:history", supports=supports, first=first))
            facts.next_serial += size

    @within_depth()
    def passing(self, matches: Sequence[Row]) -> list[Row]:
        """Of rows that start with the head's terms as written, those that pass the filters."""
        with self._session.scratch("watch") as scratch:
            columns = listed(f"{name} BIGINT" for name in ("fact", *self._variables))
            width = len(self._variables)
            scratch.upload("match", columns, ((n, *row[:width]) for n, row in enumerate(matches)))
            passed = self._filtered({name: name for name in self._variables}, scratch["match"])
            numbers = self._session.column(forms.select(self._plan, passed, [_MATCH]))
        return [matches[number] for number in sorted(map(int, numbers))]

    def _matches(self, facts: Facts, frontier: Frontier) -> str:
        derivations = ClauseCompiler(RULE_NUMBERS).forward(self.clause, facts.statistics, frontier)
        premises = [f"premise_{place}" for place in range(1, len(self._body) + 1)]
        nothing = listed(f"CAST(0 AS BIGINT) AS {c}" for c in (*self._variables, *premises))
        matches = union(derivation.select(len(premises)) for derivation in derivations)
        serial = f"({facts.next_serial - 1} + row_number() OVER ())"
        return script(
            "rounds:number",
            fact=f"{serial} * {TABLES} + {WATCH_MATCH.number}",
            aligned=matches or f"SELECT {nothing} WHERE false",
        )

    def _solutions(self, matches: str) -> Relation:
        """The matches as the query would have them: RDF only, with literals as first written."""
        conditions = [f"{kind(atom.terms[0])} < {FIRST_LITERAL}" for atom in self._body]
        conditions += [f"{kind(atom.terms[1])} = {Kind.IRI:d}" for atom in self._body]
        terms, joins = {}, ""
        for place, atom in enumerate(self._body, 1):
            for variable in (variable for variable in atom.variables if variable not in terms):
                terms[variable] = variable
                if variable not in self._resources:
                    triples = as_triples(table for table in atom.tables if table.holds_literals)
                    joins += "\n" + script("watches:written", triples=triples, place=place)
                    terms[variable] = f"coalesce(written_{place}, {variable})"
        return self._filtered(terms, f"{matches}{joins}\nWHERE {' AND '.join(conditions)}")

    def _filtered(self, terms: dict[str, str], source: str) -> Relation:
        """Apply the filters to the rows of a FROM clause, given SQL for each variable's term."""
        columns = {variable: Column(is_resource=variable in self._resources) for variable in terms}
        terms[match := self._plan.column(_MATCH)], columns[match] = "fact", Column(is_id=False)
        select = listed(f"{term} AS {name}" for name, term in terms.items())
        solutions = self._plan.step("matched", f"SELECT {select} FROM {source}", columns)
        return self._compiler.group(CompValue("Group", part=self.filters), solutions)

    @within_depth()
    def _merge(self, matches: str) -> str:
        columns = {variable: f"term_{i}" for i, variable in enumerate(self.selected)}
        members = (
            f"{quoted(json.dumps(variable) + ':')} || to_json(CAST({column} AS VARCHAR))"
            for variable, column in columns.items()
        )
        passed = self._solutions(matches)
        return script(
            "watches:merge",
            watch=self._watch.id,
            rule=RULE_NUMBERS[_RULE],
            members=listed(members) or "NULL",
            answers=forms.select(self._plan, passed, [_MATCH, *columns]),
            columns=listed(["fact", *columns.values()]),
        )
