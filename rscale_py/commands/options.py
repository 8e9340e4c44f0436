"""The options and kinds of argument that several commands share."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from rscale_py.model.errors import InputError

Command = TypeVar("Command", bound=Callable[..., Any])


def with_number(
    name: str, meaning: str, *, default: int, least: int = 1, most: int | None = None, **more: Any
) -> Callable[[Command], Command]:
    bounds = click.IntRange(least, most)
    return click.option(name, type=bounds, default=default, metavar="N", help=meaning, **more)


with_max_findings = with_number(
    "--max-findings", "Explain at most N findings of each kind.", default=25, show_default=True
)
with_rules = click.option(
    "--rules",
    type=click.Choice(["owl2rl", "rdfs", "none"]),
    help="The rules of a new store.  [default: owl2rl]",
)


def _store_option(*names: str, **settings: Any) -> Callable[[Command], Command]:
    """An option for opening the store. It is read with `limits()`, not passed to the command."""

    def keep(context: click.Context, option: click.Parameter, value: object) -> None:
        context.meta.setdefault("limits", {})[option.name] = value

    return click.option(*names, expose_value=False, callback=keep, **settings)


def limits() -> dict[str, Any]:
    return dict(click.get_current_context().meta.get("limits", {}))


def with_limits(command: Command) -> Command:
    memory = _store_option(
        "--memory-limit", metavar="SIZE", help="Spill to disk above this, such as 1GB."
    )
    threads = _store_option("--threads", type=int, metavar="N", help="Use at most N cores.")
    return memory(threads(command))


def with_spark(command: Command) -> Command:
    cluster = "The cluster for a store spark:FOLDER.  [default: as Spark is set up]"
    return _store_option("--spark-master", metavar="URL", help=cluster)(command)


def with_focus(meaning: str, *, required: bool = False) -> Callable[[Command], Command]:
    return click.option(
        "--focus",
        multiple=True,
        required=required,
        metavar="QUERY",
        callback=lambda _, __, goals: list(map(text_or_file, goals)),
        help=f"{meaning} A query, or classes and properties, as text or a file. May be repeated.",
    )


def with_format(*formats: str) -> Callable[[Command], Command]:
    return click.option(
        "--format",
        "format_",
        type=click.Choice(formats),
        default=formats[0],
        show_default=True,
        help="How to print the result.",
    )


def text_or_file(argument: str) -> str:
    if argument == "-":
        content = sys.stdin.buffer.read()
    else:
        try:
            content = Path(argument).read_bytes()
        except (OSError, ValueError) as error:
            if argument.lower().endswith((".rq", ".ru", ".sparql", ".sql")) and " " not in argument:
                raise InputError(f"{argument} cannot be read: {error}") from None
            return argument
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{argument} is not UTF-8. Save it as UTF-8.") from None
