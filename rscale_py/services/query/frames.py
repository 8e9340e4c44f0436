"""Answers as Arrow tables and pandas data frames.

A column has the type that its literals share. Any other column is text.
"""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from importlib import import_module
from typing import Any

from rscale_py.model.errors import InputError
from rscale_py.services.query.result_formats import plain
from rscale_py.storage.session import Row
from rscale_py.syntax.terms import to_rdflib

_PANDAS_TYPES = {int: "Int64", bool: "boolean"}


def arrow_table(names: Sequence[str], rows: Sequence[Row]) -> Any:
    pyarrow = _library("pyarrow")
    arrays = {
        name: pyarrow.array(values, pyarrow.string() if sort is str else None)
        for name, (sort, values) in _columns(names, rows).items()
    }
    return pyarrow.table(arrays)


def data_frame(names: Sequence[str], rows: Sequence[Row]) -> Any:
    pandas = _library("pandas")
    series = {
        name: pandas.Series(values, dtype=_PANDAS_TYPES.get(sort))
        for name, (sort, values) in _columns(names, rows).items()
    }
    return pandas.DataFrame(series)


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f"This needs {name}. Install it with: pip install {name}") from None


def _columns(names: Sequence[str], rows: Sequence[Row]) -> dict[str, tuple[type, list[Any]]]:
    return {name: _column([row[place] for row in rows]) for place, name in enumerate(names)}


def _column(spellings: list[str | None]) -> tuple[type, list[Any]]:
    terms = {spelling for spelling in spellings if spelling}
    are_typed = all(term[0] == '"' and term[-1] == ">" for term in terms)
    values: dict[Any, Any] = {t: to_rdflib(t).toPython() for t in terms} if are_typed else {}  # type: ignore[attr-defined]
    sorts = set(map(type, values.values()))
    if sorts == {datetime}:
        values = {t: v.replace(tzinfo=v.tzinfo or UTC).astimezone(UTC) for t, v in values.items()}
    elif sorts <= {int, Decimal, float} and sorts - {int}:
        sorts, values = {float}, {term: float(Decimal(value)) for term, value in values.items()}
    elif sorts not in ({bool}, {date}) and not (sorts == {int} and _fit_64_bits(values.values())):
        sorts, values = {str}, {term: plain(term) for term in terms}
    return sorts.pop(), list(map(values.get, spellings))


def _fit_64_bits(numbers: Any) -> bool:
    return all(-(2**63) <= number < 2**63 for number in numbers)
