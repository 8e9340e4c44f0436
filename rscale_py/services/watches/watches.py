"""Adding and removing watches, each as a transaction, and subscribing to them."""

import difflib
from collections.abc import Mapping
from dataclasses import replace

from rscale_py.engine.facts import Facts
from rscale_py.model.errors import InputError
from rscale_py.services.watches import answers, events
from rscale_py.services.watches.participant import WATCHLIST, Watches
from rscale_py.services.watches.subscribers import Callback
from rscale_py.storage import dictionary, log, watches
from rscale_py.storage.sources import prefixes
from rscale_py.storage.watches import Watch
from rscale_py.store.store import Store

_LONGEST_NAME = 200


def queries(store: Store) -> dict[str, str]:
    with store.reading() as session:
        return {name: watch.query for name, watch in watches.by_name(session).items()}


def add(
    store: Store, name: str, query: str | None, callback: Callback | None, since: int | None
) -> None:
    """Create the watch unless it exists, and subscribe. A program can call this at each start."""
    _check(name, query, callback, since)
    subscribers = store.participant(Watches).subscribers
    with subscribers.turn():
        if query is not None and name not in queries(store):
            _create(store, name, query, since)
        with store.reading() as session:
            watch = named(watches.by_name(session), name)
            backlog = [] if since is None else events.after(session, watch, since)
            seen = log.last(session).mark
        if query is not None and query.strip() != watch.query.strip():
            raise InputError(
                f"The watch {name} has another query. Remove it first, or choose another name."
            )
        if callback is not None:
            subscribers.add(store.database, name, callback, backlog, seen)


def remove(store: Store, name: str, callback: Callback | None) -> None:
    subscribers = store.participant(Watches).subscribers
    with subscribers.turn():
        if callback is None:
            with store.writing() as session:
                known = watches.by_name(session)
                watch, entry = named(known, name), _entry_after(log.last(session), name)
                watches.delete(session, watch)
                events.forget(session, watch, entry.id)
                store.append_to_log(
                    session, entry if len(known) > 1 else entry.carrying({WATCHLIST: 0})
                )
        subscribers.cancel(name, callback)


def _check(name: object, query: object, callback: object, since: object) -> None:
    is_text = isinstance(name, str) and name.isprintable() and "/" not in name
    if not (is_text and 0 < len(str(name)) <= _LONGEST_NAME):
        raise InputError(
            f"{name!r} cannot name a watch. Use 1 to {_LONGEST_NAME} characters, and no slash."
        )
    if not isinstance(query, str | None) or not (callback is None or callable(callback)):
        raise InputError(
            "Give `watch` a name, the text of a SELECT, and a function as the callback."
        )
    if since is not None and (type(since) is not int or since < 0 or callback is None):
        raise InputError("Give `since` a transaction's number or 0, and a callback for the events.")


def named(known: Mapping[str, Watch], name: str) -> Watch:
    if name in known:
        return known[name]
    near = difflib.get_close_matches(str(name), known, n=1)
    hint = f"Did you mean {near[0]}?" if near else "`rscale watch STORE list` shows them."
    raise InputError(f"The store has no watch {name}. {hint}")


def _entry_after(previous: log.Entry, name: str) -> log.Entry:
    entry = replace(previous.successor(), source=f"watch {name}")
    return entry.carrying({WATCHLIST: entry.id})


def _create(store: Store, name: str, query: str, since: int | None) -> None:
    from rscale_py.compiler.sparql.footprint import footprint
    from rscale_py.services.query.parsing import query_tree
    from rscale_py.services.watches.conjunctions import is_conjunctive

    with store.writing() as session:
        if name in watches.by_name(session):  # another process was quicker
            return
        previous = log.last(session)
        entry, tree = _entry_after(previous, name), query_tree(query, prefixes(session))
        patterns = footprint(tree)
        watch = Watch(entry.id, name, query, is_conjunctive(tree))
        events.after(session, watch, since or 0)  # a call that fails adds no watch
        # The query's terms get their ids now, so that its patterns hold once facts use them.
        interner = dictionary.Interner(session, entry.next_term)
        ids = interner.ids(term for pattern in patterns for term in pattern if term)
        watches.insert(
            session, watch, {tuple(ids[t] if t else None for t in pattern) for pattern in patterns}
        )
        cache = store.cache_after(previous)
        facts = Facts(session, entry.next_fact, cache.statistics(session, previous))
        answers.start(facts, watch)
        entry = replace(entry, next_fact=facts.next_serial, next_term=interner.next_serial)
        store.append_to_log(session, entry)
    cache.mark = entry.mark
