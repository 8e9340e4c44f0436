"""Evaluating the built-in calls of SWRL rules.

A built-in can compute a value that the store does not hold yet (value invention). A recursive rule
that does so may never reach a fixpoint, so it is stopped at the limits below.
"""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count

from rscale_py.compiler.calls import CallPipeline
from rscale_py.compiler.clauses import Derivation
from rscale_py.compiler.joins import parameters_of
from rscale_py.compiler.regexes.operations import RunawayPatternError, regex_calls_in
from rscale_py.compiler.regexes.translation import PatternError
from rscale_py.compiler.sorts import Value
from rscale_py.engine.regex_calls import RegexCall
from rscale_py.model.builtins import REGISTERED
from rscale_py.model.errors import InputError
from rscale_py.rules.calls import COMPARISONS
from rscale_py.rules.language import Call, Clause
from rscale_py.storage import dictionary
from rscale_py.storage.dictionary import Interner
from rscale_py.storage.failures import blaming
from rscale_py.storage.native import Native
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import listed, script, union
from rscale_py.storage.session import Row, Session

# For one clause in one run to the fixpoint. Its first round of invention is exempt.
MOST_ROUNDS = 500
MOST_VALUES = 1_000_000
LONGEST_VALUE = 1_000_000

# These never raise an error, so they can run inside the round's statement. Other calls run ahead of
# it, into a scratch table, so that an error can name the rule that caused it.
_INFALLIBLE = frozenset([*COMPARISONS, "and", "or", "not", "datatype", "identical"])


class BuiltinEvaluator:
    """Applies a clause's built-in calls to the matches of its body."""

    def __init__(self, session: Session, interner: Interner | None = None) -> None:
        """The `interner` gives ids to invented values. Backward evaluation invents none."""
        self._session, self._interner = session, interner
        self._names: Iterator[str] = iter(())
        self._rounds: Counter[Clause] = Counter()
        self._values_left: dict[Clause, int] = {}

    def start_afresh(self) -> None:
        """Reset the limits on value invention, before a new run to the fixpoint."""
        self._rounds.clear()
        self._values_left.clear()

    def completed(
        self, derivations: Iterable[Derivation], scratch: Scratch, facts: int = 0
    ) -> list[Derivation]:
        """Return the derivations with their calls applied. They then read tables of `scratch`.

        `facts` is the size of the store. A larger store may invent more values.
        """
        self._names = _scratch_names(scratch)
        done, inventing = [], []
        for derivation in derivations:
            clause = derivation.clause
            if not clause.calls:
                done.append(derivation)
                continue
            if not (matches := self._matches(derivation, scratch)):
                continue
            pipeline = CallPipeline(matches, derivation.bound)
            value = clause.head.terms[-1]
            with _blaming(_culprit(clause)):
                self._apply(pipeline, clause.calls)
                if isinstance(value, str) and value not in derivation.bound:
                    if table := self._invent(pipeline, clause, value, facts):
                        inventing.append((derivation, table, value))
                elif all(map(_is_infallible, clause.calls)) or self._materialise(pipeline):
                    done += self._from(derivation, f"\nFROM ({pipeline.rows}) AS found")
        self._rounds.update({derivation.clause for derivation, _, _ in inventing})
        return done + self._interned(inventing, scratch)

    def _matches(self, derivation: Derivation, scratch: Scratch) -> str | None:
        """A SELECT of the body's matches in DuckDB's dialect, or None if there are surely none.

        It holds until the next call, so that many rules do not make as many tables.
        """
        select = f"SELECT *{derivation.source}"
        if self._session.native.has_builtins:
            return select
        if not scratch.fill("match", Native(select)):
            return None
        select = f"SELECT * FROM {scratch['match']}"
        if parameters := derivation.clause.parameters:
            (number, *columns), rows = parameters_of(parameters, str)
            layout = listed([f"{number} BIGINT", *(f"{column} VARCHAR" for column in columns)])
            scratch.upload("parameter", layout, rows)
            select += f" JOIN {scratch['parameter']} USING ({number})"
        return select

    def _from(self, derivation: Derivation, source: str) -> list[Derivation]:
        """The derivation with a new source in DuckDB's dialect, unless that is surely empty."""
        if self._session.native.has_builtins:
            return [replace(derivation, source=source)]
        passed, select = next(self._names), f"SELECT {listed(derivation.outputs)}{source}"
        size = self._session.temp_table(passed, select)
        return [replace(derivation, source=f"\nFROM {passed}")] if size else []

    def solutions(self, calls: Sequence[Call], binding: Mapping[str, int]) -> list[dict[str, str]]:
        """Apply the calls to one binding. Each solution has the spellings of their results."""
        columns = listed(["1", *(f"{term} AS {variable}" for variable, term in binding.items())])
        pipeline = CallPipeline(f"SELECT {columns}", binding)
        with _blaming("A rule"), self._session.scratch("builtins") as scratch:
            self._names = _scratch_names(scratch)
            self._apply(pipeline, calls)
            results = [call.result for call in calls if call.result]
            wanted = listed(["1", *(pipeline.value(result).sql for result in results)])
            rows = self._session.rows(f"SELECT {wanted} FROM ({pipeline.rows})")
        return [dict(zip(results, row[1:], strict=True)) for row in rows]

    def passing(
        self, clause: Clause, names: Sequence[str], bindings: Mapping[int, Row], made: str | None
    ) -> list[tuple[int, str | None]]:
        """Apply the calls to numbered bindings of `names`, which are ids or parameters' spellings.

        Return the number of each that passes, with the spelling of the variable `made`.
        """
        cells = zip(names, next(iter(bindings.values())), strict=True)
        types = {name: "BIGINT" if isinstance(cell, int) else "VARCHAR" for name, cell in cells}
        columns = listed(["binding_number BIGINT", *map(" ".join, types.items())])
        with _blaming(_culprit(clause)), self._session.scratch("builtins") as scratch:
            self._names = _scratch_names(scratch)
            scratch.upload("binding", columns, ((n, *own) for n, own in bindings.items()))
            identified = (name for name, sort in types.items() if sort == "BIGINT")
            pipeline = CallPipeline(f"SELECT * FROM {scratch['binding']}", identified)
            self._apply(pipeline, clause.calls)
            value = pipeline.value(made).sql if made else "NULL"
            rows = self._session.rows(f"SELECT binding_number, {value} FROM ({pipeline.rows})")
        return sorted((number, spelling) for number, spelling in rows)

    def _apply(self, pipeline: CallPipeline, calls: Iterable[Call]) -> None:
        for call in calls:
            for part in regex_calls_in(call):
                regex = RegexCall(self._session, pipeline, part, next(self._names))
                pipeline.regex_results[part] = regex.result(lambda: self._materialise(pipeline))
            if call.name in REGISTERED:
                self._call_python(pipeline, call)
            else:
                pipeline.add(call)

    def _materialise(self, pipeline: CallPipeline, limit: int | None = None) -> int:
        """Run the pipeline so far into a scratch table, and return its number of rows."""
        name = next(self._names)
        select = f"{pipeline.rows} LIMIT {limit}" if limit else pipeline.rows
        size = self._session.temp_table(name, select)
        pipeline.rows = f"SELECT * FROM {name}"
        return size

    def _call_python(self, pipeline: CallPipeline, call: Call) -> None:
        """Call a user's registered function, once for each distinct row of inputs."""
        session, (_, function) = self._session, REGISTERED[call.name]
        inputs = ["''", *(pipeline.value(argument).sql for argument in call.arguments)]
        key = f"to_json([{listed(inputs)}])::VARCHAR"
        self._materialise(pipeline)
        rows = session.rows(f"SELECT DISTINCT {key}, {listed(inputs)} FROM ({pipeline.rows})")
        results = [(row[0], function(row[2:])) for row in rows if None not in row]
        canonical = dictionary.canonical(session, {made for _, made in results if made})
        answers, column = next(self._names), f"answer_{call.result}_{call.origin}"
        held = ((row, canonical.get(made, made)) for row, made in results if made is not None)
        session.upload(answers, f"inputs VARCHAR, {column} VARCHAR", held)
        pipeline.rows = (
            f"SELECT found.*, {column} FROM ({pipeline.rows}) AS found "
            f"JOIN {answers} ON inputs = {key}"
        )
        if call.result:
            pipeline.bind(call.result, Value(column))

    def _invent(self, pipeline: CallPipeline, clause: Clause, value: str, facts: int) -> str:
        """Materialise the matches, with the spelling of `value` in a column `invented`.

        Return a SELECT of them, or "" if there are none. Raise if the clause exceeds a limit.
        """
        pipeline.rows = f"SELECT *, {pipeline.value(value).sql} AS invented FROM ({pipeline.rows})"
        has_invented = self._rounds[clause] > 0
        allowed = self._values_left.setdefault(clause, MOST_VALUES + 10 * facts)
        if not (size := self._materialise(pipeline, allowed + 1 if has_invented else None)):
            return ""
        if has_invented:
            self._values_left[clause] -= size
            longest = self._session.value(f"SELECT max(strlen(invented)) FROM ({pipeline.rows})")
            for is_over, how in (
                (
                    self._rounds[clause] >= MOST_ROUNDS,
                    f"was still making new ones after {MOST_ROUNDS:,} rounds",
                ),
                (size > allowed, f"made over {MOST_VALUES:,} of them"),
                (longest > LONGEST_VALUE, f"made one of over {LONGEST_VALUE:,} bytes"),
            ):
                if is_over:
                    raise _endless(self._most_inventive(clause, pipeline.rows), how)
        return pipeline.rows

    def _most_inventive(self, clause: Clause, rows: str) -> str:
        """The title of the rule to blame. A parameterised clause stands for several rules."""
        if not clause.parameters:
            return clause.title
        spelling = self._session.value(script("rounds:most_inventive", rows=rows))
        return str(json.loads(spelling, strict=False))

    def _interned(
        self, inventing: Sequence[tuple[Derivation, str, str]], scratch: Scratch
    ) -> list[Derivation]:
        """Give the invented values term ids, and join those to each derivation's matches."""
        if not inventing:
            return []
        assert self._interner
        spellings = union(f"SELECT invented FROM ({rows})" for _, rows, _ in inventing)
        scratch.fill("spelling", f"SELECT DISTINCT invented AS ntriples FROM ({spellings})")
        terms = self._interner.intern(scratch)
        done = []
        for derivation, rows, value in inventing:
            ids = f"(SELECT value AS {value}, ntriples AS invented FROM ({terms})) AS terms"
            done += self._from(derivation, f"\nFROM {ids} JOIN ({rows}) AS found USING (invented)")
        return done


def _culprit(clause: Clause) -> str:
    others = ", or one that differs from it only in its constants," if clause.parameters else ""
    return f"The rule {clause.title}{others}"


@contextmanager
def _blaming(culprit: str) -> Iterator[None]:
    """Report a failure of a built-in as an error of the `culprit` rule."""
    try:
        with blaming(culprit):
            yield
    except PatternError as error:
        raise InputError(f"{culprit} failed on {error}. Nothing was changed. Correct it.") from None
    except RunawayPatternError as error:
        raise InputError(f"{culprit} failed. {error}") from None


def _scratch_names(scratch: Scratch) -> Iterator[str]:
    return (scratch.reserve(f"step_{number}") for number in count())


def _is_infallible(call: Call) -> bool:
    parts = (part for part in call.arguments if isinstance(part, Call))
    return call.name in _INFALLIBLE and all(map(_is_infallible, parts))


def _endless(title: str, how: str) -> InputError:
    return InputError(
        f"The rule {title} seems to invent values without end: it {how}. Nothing was "
        "changed. Give it a bound, as with swrlb:lessThan, or put its result in another property."
    )
