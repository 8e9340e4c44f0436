"""The commands that check a store: for violations, for damage, and for what it entails."""

from dataclasses import asdict

import click

from rscale_py.commands.opening import reading
from rscale_py.commands.options import with_format, with_limits
from rscale_py.commands.results import print_json
from rscale_py.commands.terminal import progress, say, show, warn
from rscale_py.model.errors import InputError
from rscale_py.model.words import counted


@click.command()
@click.argument("store")
@click.option(
    "--integrity", is_flag=True, help="Instead, compare the store with a fresh materialisation."
)
@with_format("text", "json")
@with_limits
def check(store: str, integrity: bool, format_: str) -> int:
    """List violations, and name what lies outside OWL 2 RL.

    The status is 1 if there is a violation, or with --integrity a fault.
    """
    if integrity:
        return _check_integrity(store, format_)
    with reading(store) as kb:
        caveats, rule_set = kb.caveats(), kb.rules
        try:
            violations = kb.violations()
        except InputError:  # a focused store cannot list violations, but has caveats
            for caveat in caveats:
                say(f"Outside OWL 2 RL: {caveat}")
            raise
    if format_ == "json":
        print_json({"violations": [*map(asdict, violations)], "caveats": [*map(asdict, caveats)]})
    else:
        for violation in violations:
            show(str(violation))
        if caveats:
            gap = "\n" if violations else ""
            show(f"{gap}Outside OWL 2 RL, so used in part or not at all:")
        for caveat in caveats:
            show(f"  {caveat}")
    if violations:
        say(
            f"Inconsistent: {counted(len(violations), 'violation')}. "
            f"For the causes: rscale explain {store} --violations"
        )
    elif rule_set != "owl2rl":
        say(f"No violation, but the rules of this store ({rule_set}) look for none.")
    elif caveats:
        say(f"No violation found, with {counted(len(caveats), 'caveat')}.")
    else:
        say("Consistent.")
    return int(bool(violations))


def _check_integrity(store: str, format_: str) -> int:
    with progress() as report, reading(store, report) as kb:
        faults = kb.check_integrity()
    if format_ == "json":
        print_json({"faults": [*map(asdict, faults)]})
    else:
        for fault in faults:
            show(str(fault))
    if faults:
        say(
            "Damaged. To rebuild it, load this file into a new store: "
            f"rscale export {store} --only stated -o stated.nq"
        )
    else:
        say("Whole: it equals a fresh materialisation, and each derived fact has its support.")
    return int(bool(faults))


@click.command()
@click.argument("store")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@with_format("text", "json")
@with_limits
def entails(store: str, files: tuple[str, ...], format_: str) -> int:
    """Tell whether every logical axiom of a file follows (status 0), and list those that do not.

    An axiom is "not entailed" if it is known not to follow, and "not shown" if it or the store
    lies outside what is decided.
    """
    with reading(store) as kb:
        result = kb.entails(*files)
    if format_ == "json":
        print_json({"answer": result.answer, **asdict(result)})
    else:
        for verdict in result.unproved:
            show(str(verdict))
    warn(*result.warnings)
    proved = result.axioms - len(result.unproved)
    say(f"{result.answer.capitalize()}: {proved:,} of {counted(result.axioms, 'axiom')} proved.")
    return int(not result)
