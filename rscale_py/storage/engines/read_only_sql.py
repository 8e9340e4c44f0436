"""Read-only validation of a user's SQL on PostgreSQL and Spark: one query, on the store only."""

import re
from collections.abc import Callable
from typing import Any

import sqlglot
from sqlglot import TokenType, exp

from rscale_py.model.errors import InputError

_WRITES = (exp.DML, exp.DDL, exp.Into, exp.Lock, exp.Command, exp.QueryTransform)


def validated(text: str, dialect: str, is_forbidden: Callable[[str], bool], mark: str = "?") -> str:
    """Validate a query, and regenerate it from its syntax tree so that only what was checked runs.

    `is_forbidden` is asked about each word. Each `?` becomes `mark`, with its number for `{}`.
    """
    tree = _parsed(_marked(text, dialect, mark), dialect)
    if not isinstance(tree, exp.Query | exp.Values) or tree.find(*_WRITES):
        raise _not_a_query()
    for table in tree.find_all(exp.Table):
        if table.db or (table.name and not re.fullmatch(r"\w+", table.name)):
            raise _outside(table.sql(dialect))
    understood = str(tree.sql(dialect, comments=False))
    for token in sqlglot.tokenize(understood, dialect):
        is_text = token.token_type in (TokenType.STRING, TokenType.RAW_STRING)
        if token.token_type == TokenType.TABLE or (
            not is_text and is_forbidden(token.text.lower())
        ):
            raise _outside(token.text)
    return understood


def _marked(text: str, dialect: str, mark: str) -> str:
    try:
        tokens = sqlglot.tokenize(text, dialect)
    except sqlglot.TokenError:
        raise InputError("This is not valid SQL: a quote or a comment is never closed.") from None
    places = [token.start for token in tokens if token.token_type == TokenType.PLACEHOLDER]
    for number, place in reversed(list(enumerate(places, 1))):
        text = text[:place] + mark.format(number) + text[place + 1 :]
    return text


def _parsed(text: str, dialect: str) -> Any:
    try:
        trees = [t for t in sqlglot.parse(text, dialect) if t and not isinstance(t, exp.Semicolon)]
    except sqlglot.ParseError as error:
        fault = next(iter(error.errors), {})
        place = f" at line {fault['line']}, near {fault['highlight']}" if fault else ""
        raise InputError(f"This is not valid SQL{place}.") from None
    except RecursionError:
        raise InputError("The SQL is nested too deeply. Split it up.") from None
    if len(trees) != 1:
        raise _not_a_query()
    return trees[0]


def _not_a_query() -> InputError:
    return InputError("SQL must be one SELECT that only reads. To change a store, use update.")


def _outside(name: str) -> InputError:
    return InputError(
        f"The SQL uses {name}, which is not part of the store. It can read no files, settings or "
        "other tables. For those, use the engine's own client."
    )
