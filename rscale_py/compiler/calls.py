"""A clause's built-in calls as SQL: each wraps the SELECT of the body's matches in another."""

from collections.abc import Iterable

from rscale_py.compiler import builtins, sorts
from rscale_py.compiler.sorts import Value
from rscale_py.model.kinds import Kind
from rscale_py.model.vocabulary import ID, VALUE_SPACE_OF, ntriples
from rscale_py.rules.calls import COMPARISONS
from rscale_py.rules.language import Argument, Call, Constant, Parameter
from rscale_py.storage import literals
from rscale_py.storage.scripts import quoted, script
from rscale_py.storage.triples import kind

_VALUE_SPACES = {ntriples(n): VALUE_SPACE_OF[t] for n, t in ID.items() if t in VALUE_SPACE_OF}


class CallPipeline:
    """A SELECT that grows call by call. A test adds a filter, and a function adds a column."""

    def __init__(self, rows: str, with_ids: Iterable[str]) -> None:
        """`rows` selects the matches, with a column of term ids for each variable `with_ids`."""
        self.rows = rows
        """A SELECT of the matches that have passed so far."""
        self._with_ids = frozenset(with_ids)
        self._values: dict[str, Value] = {}
        self.regex_results: dict[Call, Value] = {}
        """The results of the calls that take a regular expression, which are worked out first."""

    def value(self, argument: Argument) -> Value:
        """SQL for an argument's spelling. The first use of a variable joins the dictionary."""
        if isinstance(argument, Constant):
            return sorts.constant(argument.spelling)
        if isinstance(argument, Parameter):
            return sorts.constant(argument.spelling)._replace(sql=argument.column)
        assert isinstance(argument, str)
        if argument not in self._values:
            self._values[argument] = Value(f"{argument}_text")
            self.rows = script(
                "duckdb/values:spelled",
                rows=self.rows,
                variable=argument,
                column=self._values[argument].sql,
                kind=kind(f"found.{argument}"),
                ill_typed=int(Kind.ILL_TYPED),
            )
        return self._values[argument]

    def add(self, call: Call) -> None:
        if call.result is None:
            self.require(self._truth(call))
            return
        values = list(map(self.value, call.arguments))
        if call.name == "copy":
            is_literal = sorts.fits(values[0], "literal")
            self.bind(call.result, Value(f"CASE WHEN {is_literal} THEN {values[0].sql} END"))
            return
        made = self.regex_results.get(call) or builtins.applied(call.name, values)
        if builtins.gives_many(call.name):
            made = made._replace(sql=f"unnest(CAST({made.sql} AS VARCHAR[]))")
        self.bind(call.result, made)

    def require(self, condition: str) -> None:
        self.rows = f"SELECT * FROM ({self.rows}) AS found\nWHERE {condition}"

    def bind(self, variable: str, made: Value) -> None:
        """Add a column for a result. In backward evaluation it must equal the goal's term."""
        column = f"{variable}_made"
        self.rows = f"SELECT *, CAST({made.sql} AS VARCHAR) AS {column} FROM ({self.rows}) AS found"
        if variable in self._with_ids:
            self.require(f"{column} = {self.value(variable).sql}")
        else:
            self.require(f"{column} IS NOT NULL")
        self._values[variable] = Value(column, made.datatypes)

    def _truth(self, call: Call, *, is_facet: bool = False) -> str:
        if call in self.regex_results:
            return self.regex_results[call].sql
        if call.name in ("and", "or", "not"):  # only a data range has these
            inner = (part for part in call.arguments if isinstance(part, Call))
            parts = [self._truth(part, is_facet=True) for part in inner]
            joined = f" {call.name.upper()} ".join(parts)
            return f"(NOT {joined})" if call.name == "not" else f"({joined})"
        if call.name == "datatype":
            return self._is_of_datatype(*call.arguments)
        values = list(map(self.value, call.arguments))
        if call.name == "identical":
            return f"{values[0].sql} = {values[1].sql}"
        name, _, operator = call.name.partition(" ")
        if name not in COMPARISONS:
            return builtins.applied(name, values, operator).sql
        operator = COMPARISONS[name]
        compared = builtins.applied("compare", values, operator, is_facet=is_facet).sql
        if operator in ("=", "<>"):  # values without an order are compared by spelling
            return f"coalesce({compared}, {values[0].sql} {operator} {values[1].sql})"
        return compared

    def _is_of_datatype(self, argument: Argument, datatype: Argument) -> str:
        """Test membership of a datatype. NULL if unknown, as for a datatype outside OWL 2 RL."""
        assert isinstance(datatype, Constant)
        if datatype.spelling not in _VALUE_SPACES:
            suffix = quoted(f'"^^{datatype.spelling}')
            return f"nullif(ends_with({self.value(argument).sql}, {suffix}), false)"
        if argument in self._with_ids:
            cell = kind(argument)
        else:
            cell = literals.kind_of_canonical(self.value(argument).sql)
        cells = _VALUE_SPACES[datatype.spelling]
        return (
            f"CASE WHEN (CAST({cells} AS BIGINT) >> {cell}) & 1 = 1 THEN true "
            f"WHEN {cell} BETWEEN {Kind.INTEGER:d} AND {Kind.UNKNOWN - 1} THEN false END"
        )
