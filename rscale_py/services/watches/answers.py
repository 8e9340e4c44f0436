"""Keeps the watches' answers current, within the transaction that changes them.

A conjunctive watch is maintained incrementally, as a rule. Any other is run again when a triple
that fits its patterns has changed.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from operator import attrgetter
from typing import TYPE_CHECKING

from rscale_py.compiler.clauses import Frontier
from rscale_py.engine.facts import Facts, gather_statistics
from rscale_py.engine.small.facts import SmallFacts, triggers_of, triples_of
from rscale_py.model.errors import InputError
from rscale_py.model.tables import AXIOM_TABLES, WATCH_MATCH
from rscale_py.services.watches import events
from rscale_py.services.watches.events import Event
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session
from rscale_py.storage.sources import prefixes
from rscale_py.storage.triples import as_triples
from rscale_py.storage.watches import Watch, Watchlist

if TYPE_CHECKING:
    from rscale_py.services.watches.prepared import PreparedWatch

_Rows = tuple[Collection[str], Collection[str]]
"""The answer rows that were added, and those that were removed."""


def start(facts: Facts, watch: Watch) -> None:
    """Log a new watch's answers as its first event."""
    if watch.is_rule:
        _derive(facts, [watch], Frontier({}, facts.statistics, 0))
    _conclude(facts.session, [watch], watch.id, _net_matches(facts) if watch.is_rule else {})


def follow(facts: Facts, watchlist: Watchlist, number: int) -> list[Event]:
    """Log the events of transaction `number`.

    Call it after the rounds. Retraction has then removed the matches that lost a triple.
    """
    grown, shrunk = (tables.intersection(AXIOM_TABLES) for tables in (facts.grown, facts.shrunk))
    session, is_new = facts.session, f"fact >= {facts.first_new}"
    by_new, by_old = watchlist.touched(
        session, as_triples(grown, where=is_new), as_triples(shrunk, facts.removed.prefix)
    )
    if rules := sorted(watch for watch in by_new if watch.is_rule):
        new = gather_statistics(session, {table: f"{table} WHERE {is_new}" for table in grown})
        _derive(facts, rules, Frontier(facts.statistics, new, facts.first_new))
    touched = by_new | by_old
    of_rules = _net_matches(facts) if any(watch.is_rule for watch in touched) else {}
    return _conclude(session, touched, number, of_rules)


def follow_small(
    facts: SmallFacts, watchlist: Watchlist, prepared: dict[Watch, "PreparedWatch"], number: int
) -> list[Event]:
    """As `follow`, for a small change. `prepared` keeps the statements of conjunctive watches."""
    from rscale_py.services.watches.prepared import PreparedWatch, merge_matches

    came = [(s, p, v) for fact, s, p, _, v, _ in triples_of(facts.added) if fact >= facts.first_new]
    went = [(s, p, v) for _, s, p, _, v, _ in triples_of(facts.removed)]
    by_new, by_old = watchlist.matching(came), watchlist.matching(went)
    matches = []
    triggers = {t for table, rows in facts.added.items() for t in triggers_of(table, rows.values())}
    for watch in sorted((watch for watch in by_new if watch.is_rule), key=attrgetter("id")):
        with _naming(watch):
            if watch not in prepared:
                prepared[watch] = PreparedWatch(facts.session, watch)
            matches += prepared[watch].new_matches(facts, triggers)
    return _conclude(facts.session, by_new | by_old, number, merge_matches(facts, matches))


def _derive(facts: Facts, watches: Iterable[Watch], frontier: Frontier) -> None:
    from rscale_py.services.watches.conjunctions import Conjunction

    known = prefixes(facts.session)
    for watch in watches:
        with _naming(watch), facts.session.scratch("watch") as scratch:
            Conjunction(facts.session, watch, known).derive(facts, frontier, scratch)


def _conclude(
    session: Session, watches: Iterable[Watch], number: int, of_rules: Mapping[int, _Rows]
) -> list[Event]:
    """Log how the answers have changed, as transaction `number`."""
    found = []
    for watch in sorted(watches, key=attrgetter("id")):
        rows = of_rules.get(watch.id, ((), ())) if watch.is_rule else _rerun(session, watch)
        if any(rows):
            found.append(events.event_of(number, watch.name, *rows))
    events.record(session, found)
    return found


def _net_matches(facts: Facts) -> Mapping[int, _Rows]:
    lost = (
        facts.removed[WATCH_MATCH.name]
        if WATCH_MATCH in facts.shrunk
        else f"{WATCH_MATCH} WHERE false"
    )
    rows: dict[int, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    select = script("watches:net", first=facts.first_new, lost=lost)
    for watch, answer, is_lost in facts.session.rows(select):
        rows[watch][is_lost].append(answer)
    return rows


def _rerun(session: Session, watch: Watch) -> _Rows:
    from rscale_py.services.watches.rerunning import rerun

    with _naming(watch):
        return rerun(session, watch)


@contextmanager
def _naming(watch: Watch) -> Iterator[None]:
    """Put the watch's name into an error from its query."""
    try:
        yield
    except InputError as error:
        raise InputError(f"The watch {watch.name} cannot be answered. {error}") from None
