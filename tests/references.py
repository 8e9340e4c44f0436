"""The generated files: reference pages and each engine's DDL. `make references` renews them."""

import re

import click
from sqlalchemy import create_mock_engine

from rscale_py import KnowledgeBase
from rscale_py.commands import rscale
from rscale_py.rules.owl2rl import RULES
from rscale_py.services.admin.rulebook import describe
from rscale_py.storage import hierarchy, views
from rscale_py.storage.engines.duckdb import sqlalchemy_dialect
from rscale_py.storage.metadata import METADATA
from tests.support import ROOT

RULES_PAGE = """# Rule reference

The rules of [OWL 2 Profiles, section 4.3](https://www.w3.org/TR/owl2-profiles/), as `rscale rules`
prints them. `rscale rules --show-sql` adds the SQL of each.

`list_member(list place next member)` holds for each member of a list; `next` is 0 at the last.
`list_prefix` is a match of the first members of a list of five or more. `resource`, `value`,
`datatype`, `inside` and `outside` test a term; `<` picks one of two symmetric matches. `custom` is
true outside the vocabulary, and `actual` of all but the witnesses that [entailment](entailment.md)
invents.

```text
{}```
"""
VIEWS_PAGE = """# View reference

What [`rscale sql`](querying.md#sql) and any SQL client can read. IRIs are plain text, and times are
in UTC. A `fact_id` joins the views, and may change with an update. A later version may add columns
at the end. Other tables and views are internal.

| View | Has | Columns |
|---|---|---|
{}
"""
SCHEMA_FILE = """\
-- Generated from rscale_py/storage/metadata.py by `make references`. Do not edit.

-- name: create
{}"""
# Each folder of sql/ that has a schema.sql, with the URL of its SQLAlchemy dialect.
DIALECTS = {
    "duckdb": sqlalchemy_dialect.URL,
    "postgres": "postgresql+psycopg://",
    "sqlite": "sqlite://",
}


def schema_file(engine):
    """What `METADATA.create_all` would run on an engine, one statement to a line."""
    lines = []

    def record(statement, *_):
        text = " ".join(str(statement.compile(dialect=mock.dialect)).split())
        lines.append(text.replace("( ", "(").replace(" )", ")") + ";\n")

    mock = create_mock_engine(DIALECTS[engine], record)
    METADATA.create_all(mock, checkfirst=False)
    # SQLAlchemy holds a table's indexes in a set.
    indexes = sorted(line for line in lines if line.startswith("CREATE INDEX"))
    return SCHEMA_FILE.format("".join([line for line in lines if line not in indexes] + indexes))


def commands(command=rscale, name="rscale", parent=None):
    """The context of each command, groups first."""
    context = click.Context(command, parent, name, terminal_width=100, **command.context_settings)
    yield context
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(below, name, context)


def view_columns():
    """Each public view's columns, with their types."""
    with KnowledgeBase(threads=1) as kb:
        kb.classify(keep=True)
        return {
            view: {name: sort for name, sort, *_ in kb.sql(f"DESCRIBE {view}")}
            for view in (*views.PUBLIC, *hierarchy.VIEWS)
        }


def commands_page():
    pages = (f"## {c.command_path}\n\n```text\n{c.get_help()}\n```\n" for c in commands())
    return "\n".join(["# Command reference\n\nAs `--help` prints it.\n", *pages])


def rules_page():
    return RULES_PAGE.format("\n".join(describe(RULES, with_sql=False)))


def views_page():
    meanings = dict(re.findall(r"-- name: (\w+)\n-- (.*)", (ROOT / "sql/views.sql").read_text()))
    meanings |= dict.fromkeys(
        hierarchy.VIEWS, "See [classification](entailment.md#in-sparql-and-sql)."
    )
    rows = (
        f"| `{view}` | {meanings[view]} | "
        + ", ".join(
            f"`{name}` {sort.lower()}".removesuffix(" varchar") for name, sort in own.items()
        )
        + " |"
        for view, own in view_columns().items()
    )
    return VIEWS_PAGE.format("\n".join(rows))


REFERENCES = {"commands.md": commands_page, "rules.md": rules_page, "views.md": views_page}

if __name__ == "__main__":
    for engine in DIALECTS:  # first, since the page of views creates a store
        (ROOT / "sql" / engine / "schema.sql").write_text(schema_file(engine))
    for page, write in REFERENCES.items():
        (ROOT / "docs" / page).write_text(write())
