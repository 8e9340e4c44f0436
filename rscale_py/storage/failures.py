"""Failures of the database that a user's value has caused."""

from collections.abc import Iterator
from contextlib import contextmanager

from rscale_py.model.errors import InputError


@contextmanager
def blaming(culprit: str) -> Iterator[None]:
    """Report such a failure in the block as an `InputError` whose message starts with `culprit`."""
    try:
        yield
    except Exception as error:
        import duckdb

        if isinstance(error, duckdb.ConversionException | duckdb.OutOfRangeException):
            raise InputError(
                f"{culprit} met a number that is too large: an integer may have 38 digits, and a "
                "decimal 19 before its point. Nothing was changed. Bound it, or use xsd:double."
            ) from None
        if isinstance(error, duckdb.InvalidInputException):
            cause = str(error).partition("\n")[0].partition(": ")[2]
            raise InputError(f"{culprit} failed: {cause}. Nothing was changed.") from None
        raise
