"""The commands that describe a store."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from rscale_py.commands.opening import reading
from rscale_py.commands.options import with_format
from rscale_py.commands.results import print_json
from rscale_py.commands.terminal import say, show, show_table, violations_counted
from rscale_py.model.addresses import without_passwords
from rscale_py.model.words import counted
from rscale_py.syntax.terms import shorten

if TYPE_CHECKING:
    from rscale_py.services.focus.summary import Focus


@click.command()
@click.argument("store")
@with_format("text", "json")
def status(store: str, format_: str) -> None:
    """Count facts by axiom type, rule and source, and list the last transactions."""
    with reading(store) as kb:
        state, caveats, prefixes = kb.status(), kb.caveats(), kb.prefixes()
    imports = [caveat for caveat in caveats if caveat.subject.startswith("owl:imports ")]
    if format_ == "json":
        missing = [caveat.subject.partition(" ")[2].strip("<>") for caveat in imports]
        more = {"caveats": list(map(asdict, caveats)), "prefixes": prefixes}
        print_json(asdict(state) | more | {"missing_imports": missing})
        return
    show(f"{without_passwords(store)}: format version {state.format_version}, rules {state.rules}")
    show(
        f"{state.stated:,} stated, {state.derived:,} derived, "
        f"{violations_counted(state.violations)}"
    )
    if caveats:
        show(f"{counted(len(caveats), 'caveat')}, which `rscale check` names")
    for caveat in imports:
        show(str(caveat))
    if state.focus:
        _show_focus(state.focus, state.rules, prefixes)
    transactions = [
        (
            row["id"],
            f"{row['time']:%Y-%m-%d %H:%M:%S}",
            row["source"],
            *(f"+{row[f'{how}_added']} -{row[f'{how}_removed']}" for how in ("stated", "derived")),
            row["violations"],
        )
        for row in state.transactions
    ]
    tables: dict[str, list[tuple[object, ...]]] = {
        "axiom type,stated,derived": [
            (name, *counts) for name, counts in state.axiom_types.items()
        ],
        "rule,derived": list(state.derived_by_rule.items()),
        "source,stated": list(state.sources.items()),
        "transaction,time (UTC),source,stated,derived,violations": list(transactions),
    }
    for header, rows in tables.items():
        if rows:
            print()
            show_table(header.split(","), rows)


def _show_focus(focus: "Focus", rule_set: str, prefixes: Mapping[str, str]) -> None:
    from rscale_py.rules.owl2rl import RULE_SETS

    print()
    if focus.synced_to is not None:
        show(f"A sub-store, as of transaction {focus.synced_to} of its source")
    for goal in focus.aims:
        show(f"Focus: {' '.join(goal.split())}")
    show(f"Rules kept ({len(focus.rules)} of {len(RULE_SETS[rule_set])}): {' '.join(focus.rules)}")
    for sort, iris in (("Classes", focus.classes), ("Properties", focus.properties)):
        names = "all" if iris is None else " ".join(shorten(iri, prefixes) for iri in iris)
        show(f"{sort} kept: {names or 'none'}")


@click.command()
@click.argument("store", required=False)
@click.option("--show-sql", is_flag=True, help="Also print the SELECT of each rule.")
def rules(store: str | None, show_sql: bool) -> None:
    """List the rules: all of OWL 2 RL, or those of a store."""
    from rscale_py.rules.owl2rl import RULE_SETS
    from rscale_py.services.admin.rulebook import describe

    rule_set, own = "owl2rl", list[str]()
    if store is not None:
        with reading(store) as kb:
            rule_set, own = kb.rules, kb.status().user_rules
    for line in describe(RULE_SETS[rule_set], with_sql=show_sql):
        print(line)
    for text in own:
        show(f"-- swrl: {text}" if show_sql else f"swrl: {text}")
    say(counted(len(RULE_SETS[rule_set]) + len(own), "rule"))
