"""Maintains a watch that is not conjunctive, by running its query again and comparing."""

import json

from rscale_py.services.query import sparql
from rscale_py.storage import settings
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session
from rscale_py.storage.watches import Watch


def rerun(session: Session, watch: Watch) -> tuple[set[str], set[str]]:
    """Renew the watch's rows in `watch_answer`, and return those added and those removed."""
    is_owl = settings.read(session, "rules") == "owl2rl"
    result = sparql.answer(session, watch.query, reflexive_same_as=is_owl)
    rows = (zip(result.vars or (), row, strict=True) for row in result.spellings())
    now = {json.dumps({name: term for name, term in row if term is not None}) for row in rows}
    select = "SELECT answer FROM watch_answer WHERE watch = :watch"
    before = {answer for (answer,) in session.prepared(select, watch=watch.id)}
    added, removed = now - before, before - now
    if removed:
        session.prepared(script("watches:drop_answers"), watch=watch.id, answers=list(removed))
    session.insert("watch_answer", [(watch.id, answer) for answer in added])
    return added, removed
