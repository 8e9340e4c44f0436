"""The knowledge bases that OWLlink can address: the served store, and those that clients create.

Clients seldom release theirs, so the idle and the least recently used ones are closed.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from rscale_py.knowledge_base import KnowledgeBase, store_of
from rscale_py.model.vocabulary import PREFIXES
from rscale_py.server.owllink.responses import OwlLinkError
from rscale_py.services.dl_queries.tell_and_ask import TellAndAskSession

SERVED = "urn:rscale:store"
MOST_CREATED = 32
LONGEST_IDLE_HOURS = 24


@dataclass
class HostedKB:
    kb: KnowledgeBase
    name: str | None
    """A knowledge base with a name is public: GetDescription lists it."""
    declared_prefixes: Callable[[], dict[str, str]]
    settings: dict[str, bool]
    last_used: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        self.session = TellAndAskSession(store_of(self.kb), "owllink")

    @property
    def prefixes(self) -> dict[str, str]:
        return PREFIXES | self.declared_prefixes()


class KnowledgeBases:
    def __init__(self, store: KnowledgeBase, settings: dict[str, bool]) -> None:
        self._settings = settings
        self._served = HostedKB(store, "store", store.prefixes, dict(settings))
        self._created: dict[str, HostedKB] = {}
        """Ordered from least to most recently used."""
        self._lock = threading.Lock()
        self._is_closed = False

    def public(self) -> dict[str, str]:
        with self._lock:
            bases = {SERVED: self._served, **self._created}
        return {iri: base.name for iri, base in bases.items() if base.name is not None}

    def create(self, iri: str, name: str | None, prefixes: dict[str, str]) -> None:
        with self._lock:
            if self._is_closed:
                raise OwlLinkError(
                    "Error", "The server is shutting down. Try again when it is back."
                )
            if iri == SERVED or iri in self._created:
                raise OwlLinkError(
                    "Error", f"<{iri}> is in use. Release it, or choose another IRI."
                )
            self._created[iri] = HostedKB(
                KnowledgeBase(), name, lambda: prefixes, dict(self._settings)
            )
        self.release_abandoned()

    def get(self, iri: str) -> HostedKB:
        if iri == SERVED:
            return self._served
        with self._lock:
            base = self._created[iri] = self._take(iri)
            base.last_used = time.monotonic()
            return base

    def release(self, iri: str) -> None:
        if iri == SERVED:
            raise OwlLinkError("KBError", f"<{iri}> is the served store, which cannot be released.")
        with self._lock:
            base = self._take(iri)
        base.kb.close()

    def release_abandoned(self) -> None:
        stale = time.monotonic() - LONGEST_IDLE_HOURS * 3600
        with self._lock:
            surplus = len(self._created) - (0 if self._is_closed else MOST_CREATED)
            abandoned = [
                self._take(iri)
                for place, (iri, base) in enumerate(list(self._created.items()))
                if place < surplus or base.last_used < stale
            ]
        for base in abandoned:  # closing waits for a running call, so it is outside the lock
            base.kb.close()

    def close(self) -> None:
        self._is_closed = True
        self.release_abandoned()

    def _take(self, iri: str) -> HostedKB:
        if iri not in self._created:
            raise OwlLinkError(
                "KBError",
                f"There is no knowledge base <{iri}>. The server keeps the {MOST_CREATED} that "
                f"were used last, each for {LONGEST_IDLE_HOURS} idle hours. Create it again; in "
                "Protégé, restart the reasoner.",
            )
        return self._created.pop(iri)
