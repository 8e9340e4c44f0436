"""GROUP BY and the aggregates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from rdflib import Variable
from rdflib.plugins.sparql.parserutils import CompValue

from rscale_py.compiler.sparql.comparisons import arithmetic, sort_keys
from rscale_py.compiler.sparql.expressions import Expressions
from rscale_py.compiler.sparql.plan import Column, Relation, selection
from rscale_py.compiler.sparql.scope import Scope
from rscale_py.compiler.sparql.tree import Tree, name_of
from rscale_py.compiler.sparql.values import (
    COUNT_WIDTH,
    NULL,
    Value,
    Width,
    integer,
    number,
    string,
    when,
)
from rscale_py.storage.scripts import listed, text_sql

_SPELLING = Column(is_id=False, is_certain=False)


def grouped(
    scope: Expressions, conditions: Sequence[Tree], aggregates: Mapping[Variable, Tree]
) -> Relation:
    """A solution for each group, with its keys and with each aggregate under its variable."""
    plan = scope.plan
    whole = [plan.column(v) for v in plan.variables(scope.relation) if isinstance(v, Variable)]
    grouping = _Grouping(scope, list(dict.fromkeys(_key(scope, c) for c in conditions)), whole)
    totals = {}
    for variable, call in aggregates.items():
        name, function = plan.column(variable), call.name.removeprefix("Aggregate_")
        if function in ("Sum", "Avg"):
            totals[name] = grouping.total(call), function == "Avg"
        else:
            grouping.aggregate(name, function, call)
    groups = Scope(plan, grouping.relation())
    for name, ((sum_name, count_name, is_listed), is_average) in totals.items():
        value = groups.value(sum_name)
        value = groups.evaluated(CompValue("SUM"), [value]) if is_listed else value
        if is_average:
            zero, mean = integer("0"), arithmetic(groups, "/", value, integer(count_name))
            value = replace(mean, term=when(f"{count_name} = 0", zero.term, mean.term))
        groups.bind(name, value)
    return groups.relation


def _key(scope: Expressions, condition: Tree) -> str:
    expression, variable = condition, None
    if name_of(condition) == "GroupAs":
        expression, variable = condition.expr, condition.var
    if variable is None and isinstance(expression, Variable):
        name = scope.plan.column(variable := expression)
        if name in scope.relation.columns:
            return name
    name = scope.plan.fresh("key") if variable is None else scope.plan.column(variable)
    return scope.bind(name, scope.of(expression))


class _Grouping:
    def __init__(self, scope: Expressions, keys: list[str], whole: list[str]) -> None:
        self._scope, self._keys, self._whole = scope, keys, whole
        self._terms = list(keys)
        self._columns = {key: scope.relation.columns[key] for key in keys}

    def relation(self) -> Relation:
        by = f"GROUP BY {listed(self._keys) or '()'}"
        select = self._scope.select(selection(self._terms), by)
        return self._scope.plan.step("grouped", select, self._columns)

    def _add(self, name: str, sql: str, column: Column) -> str:
        self._terms.append(f"{sql} AS {name}")
        self._columns[name] = column
        return name

    def _argument(self, call: Tree, *, once: bool) -> tuple[Value, str]:
        """What is aggregated, and the clause that leaves out repeats if they are not wanted."""
        scope = self._scope
        if type(call.vars) is str:  # the star of COUNT(*)
            value, identity = Value(id="1"), self._whole
        else:
            name = scope.plan.column(call.vars) if isinstance(call.vars, Variable) else ""
            if name not in scope.relation.columns:
                name = scope.bind(scope.plan.fresh("argument"), scope.of(call.vars))
            value, identity = scope.value(name), [name]
        if not once:
            return value, ""
        window = f"row_number() OVER (PARTITION BY {listed([*self._keys, *identity]) or 1}) = 1"
        return value, f" FILTER (WHERE {scope.add(scope.plan.fresh('first'), window, Column())})"

    def aggregate(self, name: str, function: str, call: Tree) -> None:
        # DISTINCT needs a window function only in GROUP_CONCAT and COUNT(*). Other counts use SQL's
        # DISTINCT, and repeats do not change MIN, MAX or SAMPLE.
        has_window = function == "GroupConcat" or type(call.vars) is str
        value, once = self._argument(call, once=has_window and bool(call.distinct))
        held = value.term if value.id == NULL else value.id
        if function == "Count":
            distinct = "DISTINCT " if call.distinct and not once else ""
            count = integer(f"count({distinct}{held}){once}")
            self._add(name, count.term, replace(_SPELLING, width=count.width))
        elif function == "GroupConcat":
            separator = text_sql(" " if call.separator is None else str(call.separator))
            text = f"coalesce(string_agg({value.lexical}, {separator}){once}, '')"
            self._add(name, string(text).term, _SPELLING)
        elif function == "Sample":
            self._add(name, f"any_value({held})", self._scope.relation.columns[held].optional())
        else:
            keys = (f"{key} IS NOT NULL, {key}" for key in sort_keys(value))
            extreme = f"arg_{function.lower()}({held}, row({listed(keys)}))"
            self._add(name, extreme, self._scope.relation.columns[held].optional())

    def total(self, call: Tree) -> tuple[str, str, bool]:
        """Add columns for a sum and a count. Return their names, and whether the sum is deferred.

        A sum that may overflow SQL's decimals is deferred: its column lists the terms, for Python
        to add up.
        """
        value, once = self._argument(call, once=bool(call.distinct))
        fresh = self._scope.plan.fresh
        width = Width(value.width.whole + COUNT_WIDTH.whole, value.width.scale)
        if is_listed := not (width | Width(0, 1)).fits:
            total = string(f"coalesce(string_agg({value.term}, ' '){once}, '')").term
        else:
            exact, real = (f"coalesce(sum({part}){once}, 0)" for part in (value.exact, value.real))
            total = number(f"coalesce(max({value.rank}), 0)", exact, real, width)
        total = when(f"count({value.rank}) = count(*)", total)
        sum_name = self._add(fresh("sum"), total, replace(_SPELLING, width=width))
        return sum_name, self._add(fresh("count"), f"count(*){once}", Column()), is_listed
