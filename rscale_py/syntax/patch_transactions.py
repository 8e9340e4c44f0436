"""The rows of an RDF Patch, grouped into transactions.

Every A and D row ends up in exactly one place: a committed transaction, a transaction that its
sender aborted, or a `Skipped` that names its line.
"""

from collections.abc import Iterable, Iterator, Sequence

from rscale_py.model.errors import InputError
from rscale_py.model.words import counted
from rscale_py.syntax.patch_operations import Interpreter, Operation
from rscale_py.syntax.patch_rows import rows

_UNPAIRED = "each TX needs one TC or TA after it."
_NOT_BEGUN = "each TX needs one TC or TA, and this one has no TX before it."


class Skipped(InputError):
    """Rows that cannot be applied, and why."""

    def __init__(self, cause: str, left_out: Sequence[Operation], *, is_continuation: bool = False):
        self.cause = cause
        self.changes = sum(operation.is_change for operation in left_out)
        self.is_continuation = is_continuation
        """Whether earlier rows of the same transaction have been reported already."""
        first, last = left_out[0].line, left_out[-1].last_line
        lines = f"line {first}" if first == last else f"lines {first} to {last}"
        changes = f", with {counted(self.changes, 'change')}" if self.changes else ""
        super().__init__(f"{cause} Left out: {lines}{changes}.")

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        """Copying or pickling an exception calls its class with the message alone."""
        return InputError, (str(self),)


Outcome = list[Operation] | Skipped


def transactions(name: str, chunks: Iterable[bytes], *, is_live: bool = False) -> Iterator[Outcome]:
    """Yield each committed transaction with its headers, or its first fault, as soon as it ends.

    A row outside TX and TC is a transaction of its own, with the last headers. If the input
    `is_live`, a fault is also reported when the input pauses, since the TC may never come.
    """
    interpreter, grouping = Interpreter(), _Grouping(name)
    for row in rows(name, chunks):
        if row is not None:
            if not grouping.holds(operation := interpreter.operation(row)):
                yield from grouping.take(operation)
        elif is_live:
            yield from grouping.pause()
    yield from grouping.finish()


class _Grouping:
    def __init__(self, name: str) -> None:
        self._name = name
        self._headers: list[Operation] = []
        self._are_headers_used = False
        self._is_open = False
        """Whether a TX has come, and its TC or TA has not."""
        self._held: list[Operation] = []
        """The rows of the open transaction. Outside one, the rows since a bad row: that may have
        been a mistyped TX, which a later TC or TA would show.
        """
        self._first_fault = ""
        self._is_reported = False

    def holds(self, operation: Operation) -> bool:
        """A short cut past `take`, for a sound change inside an open transaction."""
        if is_usual := self._is_open and operation.code in ("A", "D") and not operation.fault:
            self._held.append(operation)
        return is_usual

    def take(self, operation: Operation) -> Iterator[Outcome]:
        if operation.code == "TX":
            if self._is_open or self._held:
                yield from self._break_off(self._at(operation, _UNPAIRED))
            if self._are_headers_used:
                self._forget_headers()
            self._is_open = True
            self._hold(operation)
        elif operation.code in ("TC", "TA"):
            yield from self._close(operation)
        elif self._is_open or self._held or (operation.fault and operation.code != "H"):
            self._hold(operation)
        else:
            yield from self._alone(operation)

    def pause(self) -> Iterator[Outcome]:
        if not self._is_open:
            yield from self._release()
        elif self._first_fault and (left_out := self._take_all_but_last_headers()):
            yield self._skipped(self._first_fault, left_out)

    def finish(self) -> Iterator[Outcome]:
        cut_short = f"{self._name} ends inside a transaction. Is it cut short? End it with TC ."
        yield from self._break_off(cut_short)
        if not self._are_headers_used and (cause := self._fault_among(self._headers)):
            yield Skipped(cause, self._headers)

    def _hold(self, operation: Operation) -> None:
        self._held.append(operation)
        if operation.fault and not self._first_fault:
            self._first_fault = self._at(operation, operation.fault)

    def _close(self, end: Operation) -> Iterator[Outcome]:
        self._hold(end)
        cause = self._first_fault
        if not self._is_open:
            cause = cause or self._at(end, _NOT_BEGUN)
        if not self._are_headers_used:
            cause = self._fault_among(self._headers) or cause
        if not cause:
            if end.code == "TC":
                yield [*self._headers, *self._held]
        elif not self._is_reported or len(self._held) > 1:
            yield self._skipped(cause, self._held)
        self._reset()
        self._forget_headers()

    def _break_off(self, cause: str) -> Iterator[Outcome]:
        """Deal with the held rows, now that no TC can come for them."""
        if self._is_open:
            if left_out := self._take_all_but_last_headers():
                yield self._skipped(self._first_fault or cause, left_out)
            self._forget_headers()
            self._headers = self._held
            self._reset()
        else:
            yield from self._release()

    def _take_all_but_last_headers(self) -> list[Operation]:
        """Headers at the end belong to the next transaction, if this one has lost its TC."""
        end = len(self._held)
        while end and self._held[end - 1].code == "H":
            end -= 1
        taken, self._held = self._held[:end], self._held[end:]
        return taken

    def _release(self) -> Iterator[Outcome]:
        """The bad row was not a TX, so each held row is a transaction of its own."""
        held = self._held
        self._reset()
        for operation in held:
            yield from self._alone(operation)

    def _alone(self, operation: Operation) -> Iterator[Outcome]:
        if operation.code == "H":
            if self._are_headers_used:
                self._forget_headers()
            self._headers.append(operation)
        elif operation.fault or operation.code != "Z":
            headers = self._headers if operation.is_change else []
            cause = self._fault_among([operation, *headers])
            yield Skipped(cause, [operation]) if cause else [*headers, operation]
            self._are_headers_used |= operation.is_change

    def _skipped(self, cause: str, left_out: list[Operation]) -> Skipped:
        is_continuation, self._is_reported = self._is_reported, True
        return Skipped(cause, left_out, is_continuation=is_continuation)

    def _reset(self) -> None:
        self._held, self._first_fault, self._is_open, self._is_reported = [], "", False, False

    def _forget_headers(self) -> None:
        self._headers, self._are_headers_used = [], False

    def _fault_among(self, operations: Iterable[Operation]) -> str:
        for operation in operations:
            if operation.fault:
                return self._at(operation, operation.fault)
        return ""

    def _at(self, operation: Operation, cause: str) -> str:
        return f"{self._name}, line {operation.line}: {cause}"
