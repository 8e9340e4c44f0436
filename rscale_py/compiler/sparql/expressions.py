"""The expressions of FILTER, BIND, SELECT, HAVING and ORDER BY."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_

from rdflib import Literal, URIRef, Variable

from rscale_py.compiler.regexes.operations import Operation, operation
from rscale_py.compiler.regexes.translation import PatternError
from rscale_py.compiler.sorts import SHAPES
from rscale_py.compiler.sparql import functions
from rscale_py.compiler.sparql.comparisons import (
    ROUNDINGS,
    arithmetic,
    compare,
    effective_truth,
    equal,
    rounded,
)
from rscale_py.compiler.sparql.operators import distinct, has_ids_for, is_among, project
from rscale_py.compiler.sparql.plan import UNIT, Column, Plan, Relation
from rscale_py.compiler.sparql.scope import Scope
from rscale_py.compiler.sparql.times import signed_duration
from rscale_py.compiler.sparql.tree import SIGNS, Tree, arguments_of, name_of, walk
from rscale_py.compiler.sparql.values import (
    NO_DIGITS,
    NULL,
    STRING_TYPES,
    XSD,
    Value,
    boolean,
    constant,
    first_of,
)
from rscale_py.model.errors import InputError
from rscale_py.syntax.terms import from_rdflib, to_rdflib

_CONNECTIVES = {"ConditionalAndExpression": " AND ", "ConditionalOrExpression": " OR "}
_TEMPORAL = [*SHAPES, "gYear", "duration", "dayTimeDuration", "yearMonthDuration"]
# By datatype, the components of a constant that are parsed in SQL instead of in Python.
_READ_IN_SQL = {
    **{XSD + name: ("moment", "duration", "axis", "instant") for name in _TEMPORAL},
    **dict.fromkeys(STRING_TYPES, ("language", "text")),
    **dict.fromkeys([f"{XSD}hexBinary", f"{XSD}base64Binary"], ("octets",)),
    f"{XSD}anyURI": ("uri",),
}
# The SQL of a component repeats that of its operands. Beyond this length, an expression gets a
# column of its own, so that the statement does not grow exponentially.
_LONG = 2000


class Expressions(Scope):
    """Compiles expressions over the solutions of one relation."""

    def __init__(
        self, plan: Plan, relation: Relation, solve: Callable[[Tree, Relation], Relation]
    ) -> None:
        """`solve` gives the solutions of a group that extend those of a relation."""
        super().__init__(plan, relation)
        self._solve = solve

    def condition(self, node: Tree) -> str:
        """The effective boolean value. An error is NULL, which has the same three-valued logic."""
        value = self.of(node)
        is_test = value.text == value.rank == NULL
        return value.truth if is_test else effective_truth(value)

    def of(self, node: Tree) -> Value:
        if isinstance(node, Variable):
            return self.value(self.plan.column(node))
        if isinstance(node, URIRef):
            return replace(constant(from_rdflib(node)), id=str(self.plan.id_of(node)))
        if isinstance(node, Literal):
            value = constant(from_rdflib(node))
            if components := _READ_IN_SQL.get(str(node.datatype)):
                read = self.spelled(value.term)
                return replace(value, **{name: getattr(read, name) for name in components})
            return value
        value = self._operation(node)
        return self.spelled(value.term, value.width) if len(value.text) > _LONG else value

    def _operation(self, node: Tree) -> Value:
        match name := name_of(node):
            case "ConditionalAndExpression" | "ConditionalOrExpression":
                operands = map(self.condition, [node.expr, *node.other])
                return boolean(_CONNECTIVES[name].join(operands))
            case "UnaryNot":
                return boolean(f"NOT {self.condition(node.expr)}")
            case "UnaryMinus" | "UnaryPlus":
                return self._signed(SIGNS[name], self.of(node.expr))
            case "AdditiveExpression" if all(map(_is_fixed, walk(node))):
                return self._folded(node)
            case "AdditiveExpression" | "MultiplicativeExpression":
                return self._calculated(node)
            case "RelationalExpression":
                return boolean(self._relation(node.op, self.of(node.expr), node.other))
            case "Builtin_EXISTS" | "Builtin_NOTEXISTS":
                exists = self._exists(node.graph)
                return boolean(exists if name == "Builtin_EXISTS" else f"NOT {exists}")
            case "Builtin_IF":
                test, yes, no = self.condition(node.arg1), self.of(node.arg2), self.of(node.arg3)
                term = f"CASE {test} WHEN true THEN {yes.term} WHEN false THEN {no.term} END"
                return self.spelled(term, yes.width | no.width)
            case "Builtin_COALESCE":
                choices = [self.of(choice) for choice in arguments_of(node)]
                width = reduce(or_, (choice.width for choice in choices), NO_DIGITS)
                return self.spelled(first_of(*(choice.term for choice in choices)), width)
        if name.startswith("Aggregate_"):
            raise InputError(
                f"{name.removeprefix('Aggregate_').upper()} is an aggregate, which belongs in "
                "SELECT, HAVING or ORDER BY, and not inside another. Use a subquery."
            )
        return self._call(node, [self.of(argument) for argument in arguments_of(node)])

    def _signed(self, sign: str, value: Value) -> Value:
        number = arithmetic(self, "*", self.of(Literal(int(f"{sign}1"))), value)
        if value.axis == NULL:
            return number
        return self.spelled(first_of(number.term, signed_duration(sign, value)), number.width)

    def _calculated(self, node: Tree) -> Value:
        value = self.of(node.expr)
        for operator, other in zip(node.op, node.other, strict=True):
            value = arithmetic(self, operator, value, self.of(other))
        return value

    def _folded(self, node: Tree) -> Value:
        """A sum of constants, such as an hour ago, is worked out once and not in each row."""
        alone = Expressions(self.plan, UNIT, self._solve)
        term = alone._calculated(node).term
        spelling = self.plan.source.value(self.plan.preliminary(alone.select(term)))
        return Value() if spelling is None else self.of(to_rdflib(spelling))

    def _relation(self, operator: str, left: Value, other: Tree) -> str:
        if operator not in ("=", "!=", "IN", "NOT IN"):
            return compare(self, operator, left, self.of(other))
        members = [other] if "=" in operator else other if isinstance(other, list) else []
        found = " OR ".join(equal(self, left, self.of(member)) for member in members) or "false"
        return found if operator in ("=", "IN") else f"NOT ({found})"

    def _call(self, node: Tree, arguments: Sequence[Value]) -> Value:
        name = node.name.removeprefix("Builtin_")
        if name in functions.FUNCTIONS:
            return functions.FUNCTIONS[name](*arguments)
        if name in ROUNDINGS:
            return rounded(self, name, *arguments)
        if name == "NOW":
            return self.of(Literal(self.plan.source.now()))
        if name in ("REGEX", "REPLACE") and (written := _regular_expression(node)):
            return functions.regex_result(written, arguments[0]) or self.evaluated(node, arguments)
        return self.evaluated(node, arguments)

    def _exists(self, group: Tree) -> str:
        """Solve the group once for all solutions, and test which of them have a match."""
        plan, name = self.plan, self.plan.fresh("exists")
        used = {plan.column(term) for term in walk(group) if isinstance(term, Variable)}
        keys = [column for column in self.relation.columns if column in used]
        if plan.has_loops and _keeps_ids(group) and has_ids_for(self.relation, keys):
            found = self._solve(group, distinct(plan, self.relation, keys))
            return self.add(name, is_among(keys, found), Column())
        row = self.number()
        found = self._solve(group, project(plan, self.relation, {row, *used}))
        return self.add(name, f"{row} IN (SELECT {row} FROM {found})", Column())


def _keeps_ids(group: Tree) -> bool:
    """Whether solving the group leaves the outer columns as they are, so that they can be keys."""
    parts = set(map(name_of, group.part or ()))
    return group.name != "SubSelect" and parts <= {"TriplesBlock", "Filter"}


def _is_fixed(node: Tree) -> bool:
    is_sum = name_of(node) in ("", "AdditiveExpression", "Builtin_NOW")
    return is_sum and not isinstance(node, Variable)


def _regular_expression(call: Tree) -> Operation | None:
    """The operation, if its pattern, flags and replacement are constants.

    A bad constant pattern is reported to the user, instead of silently failing in each row.
    """
    flags = Literal("") if call.flags is None else call.flags
    if not (_is_plain(call.pattern) and _is_plain(flags)):
        return None
    try:
        test = operation("matches", str(call.pattern), str(flags))
    except PatternError as error:
        raise InputError(f"The SPARQL has {error}.") from None
    if call.replacement is None:
        return test
    if not _is_plain(call.replacement):
        return None
    return operation("replace", str(call.pattern), str(call.replacement), str(flags))


def _is_plain(node: Tree) -> bool:
    return isinstance(node, Literal) and from_rdflib(node).endswith('"')
