"""Gathers the contents of a report, and renders it."""

from collections.abc import Iterable
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path

from rscale_py.model.errors import InputError
from rscale_py.ontology.profile import Profile
from rscale_py.rules.owl2rl import RULES
from rscale_py.services.admin.output import replacing
from rscale_py.services.admin.status import read_status
from rscale_py.services.explanation.explainer import Explainer
from rscale_py.services.explanation.formats import render
from rscale_py.services.report.findings import MOST_LISTED, Finder
from rscale_py.storage.sources import prefixes
from rscale_py.store.store import Store
from rscale_py.syntax.terms import spell_terms

# The chart's caption for each group of rules, by the prefix of their names.
_TOPICS = {
    "eq": "things that are the same",
    "prp": "properties",
    "cls": "class definitions",
    "cax": "the class hierarchy",
    "dt": "data values",
    "scm": "the schema itself",
    "swrl": "your own rules",
}


def write_report(
    store: Store,
    output: str | PathLike[str] | None,
    format_: str | None,
    classes: Iterable[object],
    queries: Iterable[str],
    most: int,
    language: str | None,
) -> str:
    is_markdown = str(output).lower().endswith((".md", ".markdown"))
    format_ = format_ or ("markdown" if is_markdown else "html")
    classes = [classes] if isinstance(classes, str) else classes
    queries = [queries] if isinstance(queries, str) else queries
    with store.reading() as session:
        chosen = spell_terms(classes, prefixes(session))
        finder = Finder(session, Explainer(session, store.rules, language=language), most, None)
        if format_ not in ("html", "markdown"):
            raise InputError(f"A report has no format {format_}. Choose html or markdown.")
        sections = [
            *map(finder.members, chosen),
            *(finder.answers(query, reflexive_same_as=store.is_owl) for query in queries),
        ]
        page = render(
            "report",
            format_,
            name=Path(store.database.name).name,
            now=datetime.now(UTC),
            status=read_status(session, store.rule_set),
            violations=finder.violations(),
            sections=sections,
            caveats=Profile(session).caveats(),
            topics={rule.name: _TOPICS[rule.name.partition("-")[0]] for rule in RULES},
            most_listed=MOST_LISTED,
        )
    if output is not None:
        with replacing(output, store.database.name) as file:
            file.write(page.encode())
    return page
