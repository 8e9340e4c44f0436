"""The handler of each route. They run on worker threads, and may block."""

import gzip
import io
import os
import re
import tempfile
from dataclasses import asdict
from functools import partial
from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.responses import Response

from rscale_py.knowledge_base import KnowledgeBase, store_of
from rscale_py.model.addresses import without_passwords
from rscale_py.model.errors import InputError
from rscale_py.server.messages import Message
from rscale_py.server.options import Options
from rscale_py.server.owllink import OwlLink
from rscale_py.server.results import json_response, sparql_response
from rscale_py.server.subscriptions import Subscriptions
from rscale_py.services.explanation.explanation import render_explanations
from rscale_py.services.substores.changesets import write_changeset
from rscale_py.services.substores.messages import SyncRequest
from rscale_py.store.changes import Summary

_QUERY = "application/sparql-query"
_UPDATE = "application/sparql-update"
_PATCHES = ("application/rdf-patch", "text/rdf-patch")
_DATASET = ("default-graph-uri", "named-graph-uri", "using-graph-uri", "using-named-graph-uri")
_SUMMARY = "transaction stated_added stated_removed derived_added derived_removed violations"
_COMPRESS_ABOVE = 10_000  # bytes
_EXPLANATIONS = {"application/json": "json", "text/html": "html", "text/plain": "text"}


class Endpoints:
    def __init__(self, kb: KnowledgeBase, subscriptions: Subscriptions, options: Options) -> None:
        self._kb, self._subscriptions, self._options = kb, subscriptions, options
        self._owllink = OwlLink(
            kb,
            folder=options.ontologies,
            read_only=options.read_only,
            allows_incomplete=options.allow_incomplete,
        )

    def close(self) -> None:
        self._owllink.close()

    def sparql(self, message: Message) -> Response:
        _refuse_datasets(message)
        if message.values("update") or message.media_type in (_UPDATE, *_PATCHES):
            raise InputError("/sparql only answers queries. POST changes to /update.")
        return sparql_response(self._kb.query(message.operation("query", _QUERY)), message)

    def update(self, message: Message) -> Response:
        self._check_writable()
        _refuse_datasets(message)
        if message.media_type in _PATCHES:
            summary = self._patch(message.text)
        else:
            text = message.operation("update", _UPDATE, f"An RDF Patch has the type {_PATCHES[0]}.")
            summary = self._kb.update(sparql=text, changes=False)
        counts = {key: getattr(summary, key) for key in _SUMMARY.split()}
        return json_response(counts | {"warnings": summary.warnings})

    def _patch(self, text: str) -> Summary:
        handle, path = tempfile.mkstemp(".rdfp")
        try:
            with os.fdopen(handle, "wb") as file:
                # Without the space it could be read as an archive, and unpacked beyond --max-body.
                file.write(f" {text}".encode())
            return self._kb.update(patch=path, changes=False)
        except InputError as error:
            raise InputError(str(error).replace(path, "The patch")) from None
        finally:
            Path(path).unlink()

    def owllink(self, message: Message) -> Response:
        """OWLlink errors also have the status 200, since clients read no other response."""
        answer, headers = self._owllink.answer(message.body), {"Accept-Encoding": "gzip"}
        if len(answer) > _COMPRESS_ABOVE and message.accepts_gzip:
            answer, headers["Content-Encoding"] = gzip.compress(answer, 1), "gzip"
        return Response(answer, media_type="text/xml", headers=headers)

    def sql(self, message: Message) -> Response:
        text = message.operation("query", "application/sql")
        rows = self._kb.sql(text, message.values("parameter"))
        flags = {"warnings": rows.warnings} if rows.warnings else {}
        return json_response({"columns": rows.columns, "rows": rows} | flags)

    def explain(self, message: Message) -> Response:
        media_type = message.preferred(list(_EXPLANATIONS))
        terms = [message.values(place) for place in ("subject", "predicate", "object")]
        violations = message.flag("violations")
        explain = partial(
            self._kb.explain,
            all=message.flag("all"),
            limit=message.count("limit", 10),
            language=next(reversed(message.values("language")), None),
        )
        if any(len(given) != (0 if violations else 1) for given in terms):
            raise InputError("Give one subject, predicate and object, or violations=true.")
        explained = (
            explain(violations=True, max_findings=message.count("max_findings", 25))
            if violations
            else explain([term for [term] in terms])
        )
        page = render_explanations(explained, _EXPLANATIONS[media_type])
        return Response(page, media_type=media_type, headers={"Vary": "Accept"})

    def status(self, _: Message) -> Response:
        served = {
            "store": Path(without_passwords(self._options.store)).name,
            "read_only": self._options.read_only,
        }
        more = {"caveats": list(map(asdict, self._kb.caveats())), "prefixes": self._kb.prefixes()}
        return json_response(served | asdict(self._kb.status()) | more)

    def sync(self, message: Message) -> Response:
        changeset = io.BytesIO()
        write_changeset(store_of(self._kb), SyncRequest.read(message.body), changeset)
        return Response(changeset.getbuffer(), media_type="application/octet-stream")

    def watches(self, _: Message) -> Response:
        return json_response(self._kb.watches())

    def subscribe(self, message: Message) -> Response:
        last = message.headers.get("last-event-id")
        if last and not re.fullmatch("[0-9]{1,18}", last):
            raise InputError("Last-Event-ID is the number of a transaction, as in an event's id.")
        self._check_watched(message.name)
        return self._subscriptions.open(message.name, int(last) if last else None)

    def watch(self, message: Message) -> Response:
        self._check_writable()
        self._kb.watch(message.name, message.operation("query", _QUERY))
        return Response(status_code=204)

    def unwatch(self, message: Message) -> Response:
        self._check_writable()
        self._check_watched(message.name)
        self._subscriptions.remove_watch(message.name)
        return Response(status_code=204)

    def _check_watched(self, name: str) -> None:
        if name not in self._kb.watches():
            raise HTTPException(404, f"There is no watch {name}. /watch lists them; PUT adds one.")

    def _check_writable(self) -> None:
        if self._options.read_only:
            raise HTTPException(403, "This server was started with --read-only.")


def _refuse_datasets(message: Message) -> None:
    for parameter in _DATASET:
        if set(message.values(parameter)) - {"", "urn:x-rdflib:default"}:
            raise InputError(
                f"{parameter} is not supported: a store sees all graphs as one. Leave it out."
            )
