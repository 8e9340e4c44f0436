"""Group graph patterns and SELECT, as section 18.2 of the SPARQL standard defines them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from rdflib import Literal, URIRef, Variable

from rscale_py.compiler.sparql.comparisons import same_term, sort_keys
from rscale_py.compiler.sparql.expressions import Expressions
from rscale_py.compiler.sparql.grouping import grouped
from rscale_py.compiler.sparql.loops import is_one_look_up
from rscale_py.compiler.sparql.operators import join, minus, union
from rscale_py.compiler.sparql.paths import block
from rscale_py.compiler.sparql.plan import UNIT, Column, Plan, Relation, Source, selection
from rscale_py.compiler.sparql.tree import Tree, name_of, substituted, triples_of, walk
from rscale_py.compiler.sparql.values import Width
from rscale_py.model.errors import InputError
from rscale_py.storage.scripts import listed, quoted
from rscale_py.syntax.terms import from_rdflib

_MOST_ROWS = 2**61


class Compiler:
    def __init__(self, source: Source, tree: Tree) -> None:
        self.plan = Plan(source)
        for term in walk(tree):  # SELECT * gives the variables in this order
            if isinstance(term, Variable):
                self.plan.column(term)

    def group(self, node: Tree, seed: Relation = UNIT) -> Relation:
        """The solutions of a group pattern. Inside EXISTS, `seed` has the outer solutions."""
        return self._filtered(self._unfiltered(node, seed), _filters(node))

    def _unfiltered(self, node: Tree, seed: Relation) -> Relation:
        if node.name == "SubSelect":
            return join(self.plan, seed, self._subquery(node))
        plan, relation = self.plan, seed
        parts = (part for part in node.part or () if part.name != "Filter")
        for name, run in groupby(parts, name_of):
            if name == "TriplesBlock":
                triples = [triple for part in run for triple in triples_of(part.triples)]
                relation = join(plan, relation, block(plan, triples, relation))
            else:
                for part in run:
                    relation = self._applied(part, relation, seed)
        return relation

    def _subquery(self, node: Tree) -> Relation:
        """Compile a subquery. A variable that it selects is in scope even if nothing binds it."""
        relation, variables = self.select(node)
        for variable in variables:
            if self.plan.column(variable) not in relation.columns:
                relation = self._extended(relation, variable, variable)
        return relation

    def _applied(self, part: Tree, relation: Relation, seed: Relation) -> Relation:
        plan = self.plan
        match part.name:
            case "OptionalGraphPattern":
                return self._optional(relation, part.graph, seed)
            case "MinusGraphPattern":
                return minus(plan, relation, self.group(part.graph, seed), seed.columns)
            case "InlineData":
                return join(plan, relation, self._values(part))
            case "Bind" if plan.column(part.var) in seed.columns:
                scope = self._scope(relation)
                same = same_term(scope.of(part.expr), scope.of(part.var))
                return self._where(scope, relation, f"coalesce({same}, true)")
            case "Bind":
                return self._extended(relation, part.var, part.expr)
        return join(plan, relation, union(plan, [self.group(group, seed) for group in part.graph]))

    def _scope(self, relation: Relation) -> Expressions:
        return Expressions(self.plan, relation, self.group)

    def _filtered(self, relation: Relation, filters: Sequence[Tree]) -> Relation:
        if not filters:
            return relation
        scope = self._scope(relation)
        return self._where(scope, relation, "\n  AND ".join(map(scope.condition, filters)))

    def _where(self, scope: Expressions, relation: Relation, condition: str) -> Relation:
        select = scope.select(selection(relation.columns), f"WHERE {condition}")
        return self.plan.step("filtered", select, relation.columns, relation.row)

    def _extended(self, relation: Relation, variable: Variable, expression: Tree) -> Relation:
        if (name := self.plan.column(variable)) in relation.columns:
            raise InputError(f"?{variable} is in use before AS ?{variable}. Choose a new name.")
        scope = self._scope(relation)
        scope.bind(name, scope.of(expression))
        return scope.relation

    def _optional(self, left: Relation, node: Tree, seed: Relation) -> Relation:
        plan, right, filters = self.plan, self._unfiltered(node, seed), _filters(node)
        used = (plan.column(term) for term in walk(filters) if isinstance(term, Variable))
        certain = {name for name, column in right.columns.items() if column.is_certain}
        is_independent = all(name in certain or name not in left.columns for name in used)
        if right.atoms and not right.columns.keys().isdisjoint(left.columns):
            # Only by way of an inner join can several loops start from the left side.
            is_independent = not filters and is_one_look_up(plan, right.atoms)
        if is_independent:
            return join(plan, left, self._filtered(right, filters), optional=True)
        left, row = plan.numbered(left)
        matched = self._filtered(join(plan, left, right), filters)
        select = f"SELECT * FROM {left} WHERE {row} NOT IN (SELECT {row} FROM {matched})"
        return union(plan, [matched, plan.step("unmatched", select, left.columns)])

    def _values(self, node: Tree) -> Relation:
        variables = node.var or []
        rows = [row if isinstance(row, list) else [row] for row in node.value or ()]
        if not variables:
            rows = [[] for _ in rows]
        if any(len(row) != len(variables) for row in rows) or len(set(variables)) < len(variables):
            raise InputError("VALUES needs distinct variables, and a term for each in every row.")
        columns, cells = {}, [["1"] * len(rows)]
        for place, variable in enumerate(variables):
            terms = [
                row[place] if isinstance(row[place], URIRef | Literal) else None for row in rows
            ]
            are_iris = not any(isinstance(term, Literal) for term in terms)
            width = Width.of(from_rdflib(term) for term in terms if isinstance(term, Literal))
            is_certain = all(term is not None for term in terms)
            columns[self.plan.column(variable)] = Column(are_iris, is_certain, are_iris, width)
            cells.append([self._cell(term, are_iris) for term in terms])
        table = listed(f"({listed(row)})" for row in zip(*cells, strict=True))
        nothing = f"SELECT {listed(['1'] * len(cells))} WHERE false"
        header = listed(["found", *columns])
        select = f"SELECT * FROM ({f'VALUES {table}' if rows else nothing}) AS inline ({header})"
        return self.plan.step("inline", select, columns)

    def _cell(self, term: Tree, as_id: bool) -> str:
        if term is None:
            return Column(is_id=as_id).null
        return str(self.plan.id_of(term)) if as_id else quoted(from_rdflib(term))

    def select(self, query: Tree, also: Sequence[Tree] = ()) -> tuple[Relation, list[Tree]]:
        """The solutions of a query of any form, and its variables. `also` names more to keep."""
        relation = self.group(query.where) if query.where is not None else UNIT
        aggregates: dict[Variable, Tree] = {}
        projection, having, order = (
            _without_aggregates(part or [], aggregates)
            for part in (query.projection, _conditions(query.having), _conditions(query.orderby))
        )
        if aggregates or query.groupby:
            if not projection and query.name in ("SelectQuery", "SubSelect"):
                raise InputError("SELECT * cannot be grouped. Name the keys and the aggregates.")
            relation = grouped(self._scope(relation), _conditions(query.groupby), aggregates)
            for variable in _ungrouped(self.plan, relation, projection):
                raise InputError(
                    f"?{variable} is selected but not grouped. "
                    f"Add it to GROUP BY, or select an aggregate such as SAMPLE(?{variable})."
                )
        relation = self._filtered(relation, having)
        if query.valuesClause is not None:
            relation = join(self.plan, relation, self._values(query.valuesClause))
        for item in projection:
            if item.evar:
                relation = self._extended(relation, item.evar, item.expr)
        variables = list(dict.fromkeys(item.var or item.evar for item in projection)) or [
            variable
            for variable in self.plan.variables(relation)
            if isinstance(variable, Variable) and variable not in aggregates
        ]
        return self._arranged(relation, [*variables, *also], order, query), variables

    def _arranged(
        self, relation: Relation, variables: Sequence[Tree], order: Sequence[Tree], query: Tree
    ) -> Relation:
        """ORDER BY, the projection, DISTINCT and the slice."""
        wanted = set(map(self.plan.column, variables))
        columns = {name: column for name, column in relation.columns.items() if name in wanted}
        scope, keys, ordering = self._scope(relation), [], []
        for condition in order:
            direction = "DESC NULLS LAST" if condition.order == "DESC" else "NULLS FIRST"
            for key in sort_keys(scope.of(condition.expr)):
                keys.append(f"{key} AS {(name := self.plan.fresh('key'))}")
                ordering.append(f"{name} {direction}")
        distinct, rest = "DISTINCT " if query.modifier else "", ""
        if distinct and keys:
            distinct = f"DISTINCT ON ({listed(columns) or 'true'}) "
        if (window := query.limitoffset) is not None:
            ordering += columns  # a total order makes the pages of one query fit together
            limit, offset = (
                default if number is None else min(int(number), _MOST_ROWS)
                for number, default in ((window.limit, "ALL"), (window.offset, 0))
            )
            rest = f"LIMIT {limit} OFFSET {offset}"
        if ordering and (rest or distinct):
            rest = f"ORDER BY {listed(ordering)} {rest}"
        if not (keys or distinct or rest):
            return Relation(relation.name, columns)
        select = scope.select(distinct + selection([*columns, *keys]), rest)
        return replace(self.plan.step("answers", select, columns), order=ordering if keys else ())


def _filters(group: Tree) -> list[Tree]:
    return [part.expr for part in group.part or () if part.name == "Filter"]


def _conditions(clause: Tree) -> list[Tree]:
    return [] if clause is None else list(clause.condition)


def _without_aggregates(nodes: list[Tree], found: dict[Variable, Tree]) -> list[Tree]:
    """Put a variable, with a name that SPARQL does not allow, in the place of each aggregate."""

    def replaced(node: Tree) -> Tree:
        if name_of(node).startswith("Aggregate_"):
            variable = Variable(f"aggregate {len(found)}")
            found[variable] = node
            return variable
        return node if name_of(node) == "SubSelect" else None

    return list(substituted(nodes, replaced))


def _ungrouped(plan: Plan, groups: Relation, projection: Sequence[Tree]) -> Iterator[Variable]:
    known = set(plan.variables(groups))
    for item in projection:
        for term in walk(item.var or item.expr, ("Builtin_EXISTS", "Builtin_NOTEXISTS")):
            if isinstance(term, Variable) and term not in known:
                yield term
        known.add(item.evar)
