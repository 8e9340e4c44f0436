"""Where a new subscriber starts: a watch's answers, and the transaction after which they hold."""

import json
from typing import Any

from rscale_py.services.query import sparql
from rscale_py.services.query.source import View
from rscale_py.services.watches.watches import named
from rscale_py.storage import log, watches
from rscale_py.storage.scripts import script
from rscale_py.store.store import Store


def snapshot(store: Store, name: str) -> dict[str, Any]:
    """Return it ready for JSON, from the stored rows: a query with LIMIT might now pick others."""
    with store.reading() as session:
        watch = named(watches.by_name(session), name)
        with sparql.answering(session, watch.query, View()) as unread:
            variables = list(map(str, unread.vars or ()))
        rows = session.column(script("watches:answers", watch=watch.id))
        return {
            "transaction": log.last(session).id,
            "query": name,
            "variables": variables,
            "answers": list(map(json.loads, rows)),
        }
