"""Running the built-in calls of users' rules, and stopping a rule that invents without end."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count

from rscale_py.compiler.calls import Calculation
from rscale_py.compiler.clauses import Derivation
from rscale_py.compiler.regexes.operations import RunawayPatternError, searches_in
from rscale_py.compiler.regexes.translation import PatternError
from rscale_py.compiler.sorts import Value
from rscale_py.engine.searches import Search
from rscale_py.model.builtins import REGISTERED
from rscale_py.model.errors import InputError
from rscale_py.rules.calls import COMPARISONS
from rscale_py.rules.language import Call, Clause
from rscale_py.storage import dictionary
from rscale_py.storage.dictionary import Interner
from rscale_py.storage.failures import blaming
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import listed, script, union
from rscale_py.storage.session import Session

MOST_ROUNDS = 500
MOST_VALUES = 1_000_000
LONGEST_VALUE = 1_000_000

# These cannot fail, so they run inside the round's own statement.
_HARMLESS = frozenset([*COMPARISONS, "and", "or", "not", "datatype", "identical"])


class BuiltinEvaluator:
    def __init__(self, session: Session, interner: Interner | None = None) -> None:
        """Rules that run backward make no new terms, and so need no `interner`."""
        self._session, self._interner = session, interner
        self._names: Iterator[str] = iter(())
        self._rounds: Counter[Clause] = Counter()
        self._allowance: dict[Clause, int] = {}

    def start_afresh(self) -> None:
        self._rounds.clear()
        self._allowance.clear()

    def completed(
        self, derivations: Iterable[Derivation], scratch: Scratch, facts: int = 0
    ) -> list[Derivation]:
        """The derivations with their calls applied, in a store of so many facts.

        They read tables of `scratch`.
        """
        self._names = _scratch_names(scratch)
        done, inventing = [], []
        for derivation in derivations:
            clause = derivation.clause
            if not clause.calls:
                done.append(derivation)
                continue
            calculation = Calculation(f"SELECT *{derivation.source}", derivation.bound)
            value = clause.head.terms[-1]
            others = ", or one of its form," if clause.cases else ""
            with _blaming(f"The rule {clause.title}{others}"):
                self._apply(calculation, clause.calls)
                if isinstance(value, str) and value not in derivation.bound:
                    if table := self._invent(calculation, clause, value, facts):
                        inventing.append((derivation, table, value))
                elif all(map(_is_harmless, clause.calls)) or self._keep(calculation):
                    done.append(replace(derivation, source=f"\nFROM ({calculation.rows}) AS found"))
        self._rounds.update({derivation.clause for derivation, _, _ in inventing})
        return done + self._identified(inventing, scratch)

    def solutions(self, calls: Sequence[Call], binding: Mapping[str, int]) -> list[dict[str, str]]:
        """For one match, the spellings of the calls' results. There are none if a call fails."""
        columns = listed(["1", *(f"{term} AS {variable}" for variable, term in binding.items())])
        calculation = Calculation(f"SELECT {columns}", binding)
        with _blaming("A rule"), self._session.scratch("builtins") as scratch:
            self._names = _scratch_names(scratch)
            self._apply(calculation, calls)
            results = [call.result for call in calls if call.result]
            wanted = listed(["1", *(calculation.value(result).sql for result in results)])
            rows = self._session.rows(f"SELECT {wanted} FROM ({calculation.rows})")
        return [dict(zip(results, row[1:], strict=True)) for row in rows]

    def _apply(self, calculation: Calculation, calls: Iterable[Call]) -> None:
        for call in calls:
            for part in searches_in(call):
                search = Search(self._session, calculation, part, next(self._names))
                calculation.searched[part] = search.result(lambda: self._keep(calculation))
            if call.name in REGISTERED:
                self._call_python(calculation, call)
            else:
                calculation.add(call)

    def _keep(self, calculation: Calculation, limit: int | None = None) -> int:
        name = next(self._names)
        size = self._session.temp_table(name, calculation.rows + f" LIMIT {limit}" * bool(limit))
        calculation.rows = f"SELECT * FROM {name}"
        return size

    def _call_python(self, calculation: Calculation, call: Call) -> None:
        """Once for each distinct row of inputs."""
        session, (_, function) = self._session, REGISTERED[call.name]
        inputs = ["''", *(calculation.value(argument).sql for argument in call.arguments)]
        key = f"to_json([{listed(inputs)}])::VARCHAR"
        self._keep(calculation)
        rows = session.rows(f"SELECT DISTINCT {key}, {listed(inputs)} FROM ({calculation.rows})")
        results = [(row[0], function(row[2:])) for row in rows if None not in row]
        canonical = dictionary.canonical(session, {made for _, made in results if made})
        answers, column = next(self._names), f"answer_{call.result}_{call.origin}"
        held = ((row, canonical.get(made, made)) for row, made in results if made is not None)
        session.upload(answers, f"inputs VARCHAR, {column} VARCHAR", held)
        calculation.rows = (
            f"SELECT found.*, {column} FROM ({calculation.rows}) AS found "
            f"JOIN {answers} ON inputs = {key}"
        )
        if call.result:
            calculation.bind(call.result, Value(column))

    def _invent(self, calculation: Calculation, clause: Clause, value: str, facts: int) -> str:
        """Keep the matches, with their value as `invented`, and return a SELECT of them."""
        calculation.rows = (
            f"SELECT *, {calculation.value(value).sql} AS invented FROM ({calculation.rows})"
        )
        is_again = self._rounds[clause] > 0
        allowed = self._allowance.setdefault(clause, MOST_VALUES + 10 * facts)
        if not (size := self._keep(calculation, allowed + 1 if is_again else None)):
            return ""
        if is_again:
            self._allowance[clause] -= size
            longest = self._session.value(f"SELECT max(strlen(invented)) FROM ({calculation.rows})")
            for is_over, how in (
                (
                    self._rounds[clause] >= MOST_ROUNDS,
                    f"was still at it after {MOST_ROUNDS:,} rounds",
                ),
                (size > allowed, f"made over {MOST_VALUES:,} of them"),
                (longest > LONGEST_VALUE, f"made one of over {LONGEST_VALUE:,} bytes"),
            ):
                if is_over:
                    raise _endless(self._most_inventive(clause, calculation.rows), how)
        return calculation.rows

    def _most_inventive(self, clause: Clause, rows: str) -> str:
        if not clause.cases:
            return clause.title
        spelling = self._session.value(script("rounds:most_inventive", rows=rows))
        return str(json.loads(spelling, strict=False))

    def _identified(
        self, inventing: Sequence[tuple[Derivation, str, str]], scratch: Scratch
    ) -> list[Derivation]:
        if not inventing:
            return []
        assert self._interner
        spellings = union(f"SELECT invented FROM ({rows})" for _, rows, _ in inventing)
        scratch.fill("spelling", f"SELECT DISTINCT invented AS ntriples FROM ({spellings})")
        terms = self._interner.intern(scratch)
        return [
            replace(
                derivation,
                source=f"\nFROM (SELECT value AS {value}, ntriples AS invented FROM ({terms})) "
                f"AS terms JOIN ({rows}) AS found USING (invented)",
            )
            for derivation, rows, value in inventing
        ]


@contextmanager
def _blaming(culprit: str) -> Iterator[None]:
    try:
        with blaming(culprit):
            yield
    except PatternError as error:
        raise InputError(f"{culprit} failed on {error}. Nothing was changed. Correct it.") from None
    except RunawayPatternError as error:
        raise InputError(f"{culprit} failed. {error}") from None


def _scratch_names(scratch: Scratch) -> Iterator[str]:
    return (scratch.reserve(f"calculated_{number}") for number in count())


def _is_harmless(call: Call) -> bool:
    parts = (part for part in call.arguments if isinstance(part, Call))
    return call.name in _HARMLESS and all(map(_is_harmless, parts))


def _endless(title: str, how: str) -> InputError:
    return InputError(
        f"The rule {title} seems to invent values without end: it {how}. Nothing was "
        "changed. Give it a bound, as with swrlb:lessThan, or put its result in another property."
    )
