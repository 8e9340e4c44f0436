"""Renders explanations and reports through the Jinja templates."""

import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from functools import cache
from typing import TYPE_CHECKING

from rscale_py.model.escaping import escape_controls_in_layout
from rscale_py.model.words import counted
from rscale_py.services.explanation.outline import outline
from rscale_py.services.explanation.parts import Axiom

if TYPE_CHECKING:
    from jinja2 import Environment

SUFFIXES = {"text": "txt", "markdown": "md", "html": "html"}
_MOST_AXIOMS = 30
_KEYWORDS = frozenset(
    """Type SubClassOf SubPropertyOf EquivalentTo DisjointWith InverseOf Domain Range SameAs
    DifferentFrom HasKey and or not some only value min max exactly""".split()
)


def render(page: str, format_: str, **values: object) -> str:
    template = _environment(format_).get_template(f"{page}.{SUFFIXES[format_]}")
    return escape_controls_in_layout(template.render(values))


def _by_origin(axioms: Iterable[Axiom]) -> list[tuple[str, datetime, list[Axiom]]]:
    """The axioms by source and time, the latest first."""
    groups = defaultdict(list)
    for axiom in sorted(axioms, key=lambda axiom: axiom.text):
        groups[axiom.stated_at, axiom.source].append(axiom)
    return [(source, time, groups[time, source]) for time, source in sorted(groups, reverse=True)]


def _keywords(text: str) -> list[tuple[str, bool]]:
    """The text in tokens, each with whether it is a keyword of the Manchester syntax."""
    return [(token, token in _KEYWORDS) for token in re.split(r"""('.*?'|".*?"|[\s()])""", text)]


class _Markdown(str):
    """Text that is Markdown already."""


def _as_markdown(value: object) -> str:
    """Escape a value that a template prints, so that it cannot be read as Markdown."""
    if isinstance(value, _Markdown):
        return value
    text = " ".join(str(value).splitlines())
    text = re.sub(r"[\\`*_\[\]<>|&~#!$@]|:(?=//)|(?<=www)\.", lambda match: "\\" + match[0], text)
    return re.sub(r"^(\d*)([-+.)])(?= |$)", r"\1\\\2", text)


@cache
def _environment(format_: str) -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=format_ == "html",
        finalize=_as_markdown if format_ == "markdown" else None,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(
        outline=outline, by_origin=_by_origin, keywords=_keywords, most_axioms=_MOST_AXIOMS
    )
    environment.filters.update(
        counted=counted,
        number="{:,}".format,
        time="{:%Y-%m-%d %H:%M:%S} UTC".format,
        markdown=_Markdown,
    )
    return environment
