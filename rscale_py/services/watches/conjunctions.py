"""Maintains a watch incrementally, as a rule, if its query is conjunctive with filters.

Each match of its patterns that passes its filters is a fact in `watch_match`, with the matched
triples as its premises. So retraction removes it with any of them. Nothing needs to be rederived: a
triple that comes back has a new id, and so matches again.
"""

import json
from collections.abc import Mapping
from functools import lru_cache

from rdflib import Variable
from rdflib.plugins.sparql.parserutils import CompValue

from rscale_py.compiler.clauses import ClauseCompiler, Frontier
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


@lru_cache(maxsize=1000)
def _parsed(text: str, prefixes: tuple[tuple[str, str], ...]) -> Tree:
    return query_tree(text, dict(prefixes))


class Conjunction:
    def __init__(self, facts: Facts, watch: Watch, prefixes: Mapping[str, str]) -> None:
        self._facts, self._watch = facts, watch
        self._query = query = _parsed(watch.query, tuple(prefixes.items()))
        self._compiler = Compiler(StoreSource(facts.session, View(), query), query)
        self._plan = plan = self._compiler.plan
        self._body = tuple(map(plan.atom, triples_in(query)))
        self._variables = tuple(dict.fromkeys(v for atom in self._body for v in atom.variables))

    def derive(self, frontier: Frontier, scratch: Scratch) -> None:
        """One semi-naive round: add the matches that use a fact which is new to the frontier."""
        facts, session = self._facts, self._facts.session
        with session.joining_as_written():
            size = scratch.fill("new_match", self._matches(frontier))
        # A new watch is compiled even if nothing matches, so that errors in its query show at once.
        if (size or not frontier.boundary) and session.execute(self._merge(scratch["new_match"])):
            places = range(1, len(self._body) + 1)
            supports = union(script("rounds:supports", delta="passed", place=i) for i in places)
            first = facts.next_serial * TABLES
            session.execute(scratch.script("watches:history", supports=supports, first=first))
            facts.next_serial += size

    def _matches(self, frontier: Frontier) -> str:
        head = Atom(self._variables, Table("new_match", self._variables))
        clause = Clause(_RULE, self._body, (), head, "", Stage.ASSERTIONS)
        derivations = ClauseCompiler(RULE_NUMBERS).forward(clause, self._facts.statistics, frontier)
        premises = [f"premise_{place}" for place in range(1, len(self._body) + 1)]
        nothing = listed(f"CAST(0 AS BIGINT) AS {c}" for c in (*self._variables, *premises))
        matches = union(derivation.select(len(premises)) for derivation in derivations)
        serial = f"({self._facts.next_serial - 1} + row_number() OVER ())"
        return script(
            "rounds:number",
            fact=f"{serial} * {TABLES} + {WATCH_MATCH.number}",
            aligned=matches or f"SELECT {nothing} WHERE false",
        )

    def _solutions(self, matches: str) -> Relation:
        """The matches as the query would have them: RDF only, with literals as first written."""
        resources = {term for atom in self._body for term in atom.terms[:2]}
        conditions = [f"{kind(atom.terms[0])} < {FIRST_LITERAL}" for atom in self._body]
        conditions += [f"{kind(atom.terms[1])} = {Kind.IRI:d}" for atom in self._body]
        terms, joins = {}, ""
        for place, atom in enumerate(self._body, 1):
            for variable in (variable for variable in atom.variables if variable not in terms):
                terms[variable] = variable
                if variable not in resources:
                    triples = as_triples(table for table in atom.tables if table.holds_literals)
                    joins += "\n" + script("watches:written", triples=triples, place=place)
                    terms[variable] = f"coalesce(written_{place}, {variable})"
        columns = {variable: Column(is_resource=variable in resources) for variable in terms}
        terms[match := self._plan.column(_MATCH)], columns[match] = "fact", Column(is_id=False)
        select = listed(f"{term} AS {name}" for name, term in terms.items())
        select = f"SELECT {select} FROM {matches}{joins}\nWHERE {' AND '.join(conditions)}"
        return self._plan.step("matched", select, columns)

    @within_depth()
    def _merge(self, matches: str) -> str:
        query, solutions = self._query, self._solutions(matches)
        filters = CompValue("Group", part=[p for p in query.where.part if p.name == "Filter"])
        selected = [item.var for item in query.projection or ()] or [
            term for triple in triples_in(query) for term in triple if isinstance(term, Variable)
        ]
        columns = {variable: f"term_{i}" for i, variable in enumerate(dict.fromkeys(selected))}
        members = (
            f"{quoted(json.dumps(variable) + ':')} || to_json(CAST({column} AS VARCHAR))"
            for variable, column in columns.items()
        )
        passed = self._compiler.group(filters, solutions)
        return script(
            "watches:merge",
            watch=self._watch.id,
            rule=RULE_NUMBERS[_RULE],
            members=listed(members) or "NULL",
            answers=forms.select(self._plan, passed, [_MATCH, *columns]),
            columns=listed(["fact", *columns.values()]),
        )
