"""Downloads imports and remote JSON-LD contexts. Used only with the option `fetch_imports`."""

import json
import time
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib import request
from urllib.parse import quote, urldefrag, urljoin

from rscale_py.model.errors import InputError
from rscale_py.syntax.limits import check_json_depth
from rscale_py.syntax.omissions import Omissions

LARGEST_DOWNLOAD = 1_000_000_000
LONGEST_SILENCE = 30
LONGEST_DOWNLOAD = 600
LARGEST_CONTEXT = 10_000_000
MOST_CONTEXTS = 50

_ONTOLOGIES = (
    "text/turtle, application/rdf+xml, application/n-triples, application/owl+xml;q=0.9, "
    "application/ld+json;q=0.8, */*;q=0.1"
)
_CONTEXTS = "application/ld+json, application/json;q=0.9"


def download(address: str, target: Path, accept: str = _ONTOLOGIES, most: int | None = None) -> str:
    """Save at most `most` bytes, and return the URL after redirects. Only HTTP(S) is allowed."""
    opener = request.OpenerDirector()
    for handler in (
        request.ProxyHandler(),
        request.HTTPHandler(),
        request.HTTPSHandler(),
        request.HTTPRedirectHandler(),
        request.HTTPDefaultErrorHandler(),
        request.HTTPErrorProcessor(),
        request.UnknownHandler(),
    ):
        opener.add_handler(handler)
    most, deadline = most or LARGEST_DOWNLOAD, time.monotonic() + LONGEST_DOWNLOAD
    with target.open("wb") as copy:
        try:
            url = quote(urldefrag(address).url, safe="%/:?@!$&'()*+,;=[]")
            asked = request.Request(url, headers={"Accept": accept, "User-Agent": "rscale-py"})
            with opener.open(asked, timeout=LONGEST_SILENCE) as answer:
                while chunk := answer.read1(1 << 20):
                    copy.write(chunk)
                    if copy.tell() > most:
                        raise ValueError(f"it has over {most:,} bytes")
                    if time.monotonic() > deadline:
                        raise ValueError(f"it takes over {LONGEST_DOWNLOAD} seconds")
                if answer.length:
                    raise ValueError("the answer is cut short")
                return str(answer.url)
        except (OSError, ValueError, HTTPException) as error:
            raise InputError(f"{address} could not be fetched ({error}).") from None


def inline_contexts(name: str, path: Path, base: str) -> list[str]:
    """Rewrite a JSON-LD file with its remote contexts inlined, and return any warnings."""
    scratch, omissions = path.with_suffix(".context"), Omissions()

    def last_of_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        kept: dict[str, Any] = {}
        for key, value in pairs:
            if key in kept:
                omissions.add("left out, the earlier values of keys that an object repeats", key)
            kept[key] = value
        return kept

    try:
        document = _json(name, path, object_pairs_hook=last_of_each)
        whole = _Contexts(scratch).within(document, base, ())
    except InputError as error:
        raise InputError(f"{name}: {error} Put the context into the file.") from None
    except RecursionError:
        raise InputError(f"{name}: its contexts are nested too deep. Flatten them.") from None
    scratch.write_text(json.dumps(whole, indent=0), encoding="ascii")
    scratch.replace(path)
    return omissions.warnings(name)


def _json(name: str, path: Path, **options: Any) -> Any:
    check_json_depth(name, path)
    try:
        return json.loads(path.read_bytes(), **options)
    except ValueError as error:
        raise InputError(f"{name} is not JSON ({error}).") from None


class _Contexts:
    """Inlines contexts. `trail` holds the URLs that are being inlined, to detect a cycle."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._fetched: dict[str, Any] = {}

    def within(self, value: Any, base: str, trail: tuple[str, ...]) -> Any:
        if isinstance(value, list):
            return [self.within(item, base, trail) for item in value]
        if not isinstance(value, dict) or "@value" in value:
            return value
        return {
            key: (self._context if key == "@context" else self.within)(item, base, trail)
            for key, item in value.items()
        }

    def _context(self, context: Any, base: str, trail: tuple[str, ...]) -> Any:
        if isinstance(context, str):
            return self._remote(urljoin(base, context), trail)
        if isinstance(context, list):
            parts = [self._context(part, base, trail) for part in context]
            return [one for part in parts for one in (part if isinstance(part, list) else [part])]
        context = self.within(context, base, trail)
        if isinstance(context, dict) and isinstance(context.get("@import"), str):
            address = urljoin(base, context.pop("@import"))
            if not isinstance(imported := self._remote(address, trail), dict):
                raise InputError(f"{address} holds no single context to import.")
            return imported | context
        return context

    def _remote(self, address: str, trail: tuple[str, ...]) -> Any:
        if address in trail:
            raise InputError(f"the context {address} includes itself.")
        if address not in self._fetched:
            if len(self._fetched) + len(trail) >= MOST_CONTEXTS:
                raise InputError(f"it needs over {MOST_CONTEXTS} remote contexts.")
            answered = download(address, self._scratch, _CONTEXTS, LARGEST_CONTEXT)
            document = _json(address, self._scratch)
            if not isinstance(document, dict) or "@context" not in document:
                raise InputError(f"{address} holds no @context.")
            context = self._context(document["@context"], answered, (*trail, address))
            if isinstance(context, dict):
                context.pop("@base", None)  # JSON-LD ignores it in a remote context
            if len(json.dumps(context)) > LARGEST_CONTEXT:
                raise InputError(f"{address} grows to over {LARGEST_CONTEXT:,} bytes.")
            self._fetched[address] = context
        return self._fetched[address]
