"""SWRL's built-ins as SQL expressions, from their catalogue in `sql/duckdb/builtins.sql`."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from string import Template, ascii_lowercase

from rscale_py.compiler import sorts, texts
from rscale_py.compiler.sorts import Value
from rscale_py.model.builtins import Signature
from rscale_py.rules.calls import COMPARISONS
from rscale_py.storage.scripts import folder, listed

_ENTRY = re.compile(r"^([\w.|]+)\((.*?)\)(?: -> (\w+))?:\s(.*?);$", re.MULTILINE | re.DOTALL)
_FLOATING = ("float", "double")
_EXACT_DIVISIONS = ("divide", "mod")
_SHARED: dict[str, Callable[..., str]] = {
    "lowerCase": texts.lower,
    "upperCase": texts.upper,
    "substring": texts.substring,
    "round": texts.rounded,
}


@dataclass(frozen=True)
class _Entry:
    inputs: tuple[str, ...]
    result: str
    body: Template
    takes_more: bool


@cache
def _catalogue() -> dict[str, list[_Entry]]:
    text = (folder("sql") / "duckdb" / "builtins.sql").read_text(encoding="utf-8")
    entries = defaultdict(list)
    for names, inputs, result, body in _ENTRY.findall(text):
        for floating in _FLOATING if "floating" in inputs else ("",):
            own = inputs.removesuffix(", ...").replace("floating", floating).split(", ")
            gives = result.replace("floating", floating)
            entry = _Entry(tuple(own), gives, Template(body.strip()), inputs.endswith("..."))
            for name in names.split("|"):
                entries[name].append(entry)
    return dict(entries)


@cache
def signatures() -> dict[str, Signature]:
    """The built-ins that a rule may use, by their name in the namespace `swrlb:`."""
    catalogue = _catalogue()
    return dict.fromkeys(COMPARISONS, Signature(frozenset([2]))) | {
        name: Signature(
            frozenset(len(entry.inputs) for entry in entries),
            binds=bool(entries[0].result),
            takes_more=any(entry.takes_more for entry in entries),
            has_parts=f"{name}.2" in catalogue,
        )
        for name, entries in catalogue.items()
        if "." not in name and name != "compare"
    }


def gives_many(name: str) -> bool:
    return _catalogue()[name][0].result == "strings"


def applied(
    name: str, values: Sequence[Value], operator: str = "", *, is_facet: bool = False
) -> Value:
    """SQL for a test's truth or a function's result, as a spelling. NULL after a type error."""
    choices, datatypes = [], frozenset[str]()
    for entry in _catalogue()[name]:
        if len(entry.inputs) != len(values):
            continue
        conditions = list(map(sorts.fits, values, entry.inputs))
        if None in conditions:
            continue
        if name in _EXACT_DIVISIONS and entry.inputs[0] in _FLOATING:
            exact = [sorts.fits(value, "decimal") for value in values]
            conditions += [] if None in exact else [f"NOT ({' AND '.join(map(str, exact))})"]
        read = map(sorts.read, _alike(values) if "moment" in entry.inputs else values, entry.inputs)
        inputs = dict(zip(ascii_lowercase, read, strict=False))
        body = entry.body
        if body.template == "shared":
            body = Template(_SHARED[name](*(f"${letter}" for letter in inputs)))
        parts = {"is": operator, "first": values[0].sql, "last": values[-1].sql}
        sql = sorts.filled(body, inputs, is_facet=str(is_facet), **parts)
        if entry.result:
            sql = sorts.write(sql, entry.result)
            datatypes |= sorts.datatypes_given(entry.result)
        condition = " AND ".join(str(c) for c in conditions if c != "true")
        choices.append(f"CASE WHEN {condition} THEN {sql} END" if condition else sql)
    return Value(f"coalesce({listed(choices)})" if choices else "NULL", datatypes)


def _alike(values: Sequence[Value]) -> list[Value]:
    """Give all values the datatype that is known of one of them.

    Dates and times compare only within one datatype, so the SQL need not parse any other.
    """
    known = next((value.datatypes for value in values if value.datatypes), None)
    return [value._replace(datatypes=known) for value in values]
