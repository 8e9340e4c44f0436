"""The SQL kept in the project's `sql/` folder, and small helpers for composing SQL.

In those files, a line `-- name: NAME` starts a statement, and `$part` is a placeholder.
"""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from string import Template

_PACKAGE = Path(__file__).parent.parent


def folder(name: str) -> Path:
    """`sql` and `migrations` lie inside an installed package, and beside it in a checkout."""
    return _PACKAGE / name if (_PACKAGE / name).is_dir() else _PACKAGE.parent / name


@cache
def _statements(file: str) -> dict[str, Template]:
    text = (folder("sql") / f"{file}.sql").read_text(encoding="utf-8")
    _, *parts = re.split(r"^-- name: (\w+)\n", text, flags=re.MULTILINE)
    bodies = (re.sub(r"(?m)^ *--.*\n", "", body).strip().removesuffix(";") for body in parts[1::2])
    return dict(zip(parts[::2], map(Template, bodies), strict=True))


def script(name: str, /, **parts: object) -> str:
    """The statement `file:name` with its `$parts` filled in. A part is never a user's text."""
    file, _, statement = name.partition(":")
    return _statements(file)[statement].substitute(parts)


@cache
def _is_file(file: str) -> bool:
    return (folder("sql") / f"{file}.sql").is_file()


def has_script(name: str) -> bool:
    file, _, statement = name.partition(":")
    return _is_file(file) and statement in _statements(file)


def scripts(file: str, /, **parts: object) -> dict[str, str]:
    """All statements of a file, by name."""
    return {name: text.substitute(parts) for name, text in _statements(file).items()}


def listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def text_sql(text: str) -> str:
    """As `quoted`, for a text that may hold a zero byte, at which SQL would end."""
    parts = " || chr(0) || ".join(map(quoted, text.split("\0")))
    return f"({parts})" if "\0" in text else parts


def union(selects: Iterable[str]) -> str:
    return "\nUNION ALL\n".join(selects)
