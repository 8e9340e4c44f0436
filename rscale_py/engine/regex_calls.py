"""Evaluating the built-ins and the facet that take a regular expression.

A pattern must be translated from XPath's syntax before the database can use it. So where patterns
come from the data or from a parameter table, the distinct ones are fetched first, and each gets its
own SQL. Those that the database cannot run are applied in Python.
"""

from collections.abc import Callable, Iterator, Sequence

from rscale_py.compiler import sorts
from rscale_py.compiler.calls import CallPipeline
from rscale_py.compiler.regexes.operations import Operation, operation
from rscale_py.compiler.sorts import Value
from rscale_py.model.spellings import spell_string, split_literal
from rscale_py.rules.language import Call, Constant
from rscale_py.storage.scripts import listed, quoted
from rscale_py.storage.session import Session

# The database compiles every pattern of a statement at once. Any beyond these run in Python.
_MOST_IN_SQL = 1000
# Joins the spellings of a call's settings into one key. Inside a spelling, a line feed is escaped.
_SEPARATOR = "\n"


class RegexCall:
    """One call in a pipeline. Its settings are the pattern, any replacement, and any flags."""

    def __init__(self, session: Session, pipeline: CallPipeline, call: Call, name: str) -> None:
        """`name` must be unused. It names a scratch table, and starts the names of columns."""
        self._session, self._pipeline, self._call, self._name = session, pipeline, call, name
        self._subject, *self._settings = map(pipeline.value, call.arguments)

    def result(self, materialise: Callable[[], object]) -> Value:
        """The call's result: a boolean, a spelling or a list of spellings.

        `materialise` stores the pipeline's rows, and is called if Python has to read them.
        """
        call, pipeline = self._call, self._pipeline
        is_facet = call.name == "facet.pattern"
        sort = "literal" if is_facet else "string"
        if (is_text := sorts.fits(self._subject, sort)) is None:
            return Value("NULL")
        text, key = f"{self._name}_text", f"{self._name}_key"
        pipeline.rows = (
            f"SELECT *, CASE WHEN {is_text} THEN {sorts.read(self._subject, sort)} END AS {text}, "
            f"{' || chr(10) || '.join(value.sql for value in self._settings)} AS {key} "
            f"FROM ({pipeline.rows}) AS found"
        )
        keys = self._keys(key)
        translated = ((own, self._operation(own).sql(text)) for own in keys[:_MOST_IN_SQL])
        in_sql = [(own, sql) for own, sql in translated if sql is not None]
        result = self._spelled(_chosen(key, in_sql))
        if len(in_sql) < len(keys):
            materialise()
            others = set(keys).difference(own for own, _ in in_sql)
            result = f"coalesce({self._in_python(text, key, others)}, {result})"
        if is_facet:
            # Only a string has a single lexical form. If another value's canonical form fails to
            # match, a different form still might, so the result is unknown.
            is_string = sorts.fits(self._subject, "string") or "false"
            result = f"({result} OR CASE WHEN {is_string} THEN false END)"
        return Value(result, frozenset(["string"]))

    def _keys(self, key: str) -> list[str]:
        """The keys of the distinct settings that consist of strings, sorted."""
        constants = [a.spelling for a in self._call.arguments[1:] if isinstance(a, Constant)]
        if len(constants) == len(self._settings):
            keys = [_SEPARATOR.join(constants)]
        else:
            rows = f"FROM ({self._pipeline.rows}) AS found WHERE {key} IS NOT NULL"
            keys = self._session.column(f"SELECT DISTINCT {key} {rows}")
        return sorted(own for own in keys if all(map(sorts.is_string, own.split(_SEPARATOR))))

    def _operation(self, key: str) -> Operation:
        return operation(self._call.name, *(split_literal(s)[0] for s in key.split(_SEPARATOR)))

    def _spelled(self, result: str) -> str:
        if self._call.name == "replace":
            return sorts.write(f"CAST({result} AS VARCHAR)", "string")
        if self._call.name == "tokenize":
            return sorts.write(f"CAST({result} AS VARCHAR[])", "strings")
        return f"CAST({result} AS BOOLEAN)"

    def _in_python(self, text: str, key: str, wanted: set[str]) -> str:
        """Join the matches to a table of Python's results, and return the SQL for those."""
        session, pipeline, name = self._session, self._pipeline, self._name
        subject = self._subject.sql
        session.upload(name, "wanted VARCHAR", ([own] for own in wanted))
        rows = session.rows(
            f"SELECT DISTINCT {listed([key, subject])} FROM ({pipeline.rows}) AS found "
            f"JOIN {name} ON wanted = {key} WHERE {text} IS NOT NULL"
        )

        def answers() -> Iterator[tuple[str, str, str]]:
            for own, spelling in sorted(map(tuple, rows)):
                if session.limit:
                    session.limit.check(0)
                match self._operation(own).apply(split_literal(spelling)[0]):
                    case bool() as holds:
                        yield own, spelling, str(holds)
                    case str() as replaced:
                        yield own, spelling, spell_string(replaced)
                    case [_, *_] as tokens:
                        yield own, spelling, _SEPARATOR.join(map(spell_string, tokens))

        answer = f"{name}_answer"
        session.upload(name, f"settings VARCHAR, searched VARCHAR, {answer} VARCHAR", answers())
        pipeline.rows = (
            f"SELECT found.*, {answer} FROM ({pipeline.rows}) AS found "
            f"LEFT JOIN {name} ON settings = {key} AND searched = {subject}"
        )
        if self._call.name == "tokenize":
            return f"string_split({answer}, chr(10))"
        return answer if self._call.name == "replace" else f"CAST({answer} AS BOOLEAN)"


def _chosen(key: str, choices: Sequence[tuple[str, str]]) -> str:
    """A CASE that picks the SQL for a row's key, by binary search among the sorted choices."""
    if len(choices) < 2:
        cases = (f"CASE WHEN {key} = {quoted(own)} THEN {sql} END" for own, sql in choices)
        return next(cases, "NULL")
    half = len(choices) // 2
    return (
        f"CASE WHEN {key} < {quoted(choices[half][0])} THEN {_chosen(key, choices[:half])} "
        f"ELSE {_chosen(key, choices[half:])} END"
    )
