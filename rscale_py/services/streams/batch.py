"""Merges consecutive stream transactions into one request, with the same effect as one by one."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from rscale_py.model.vocabulary import iri
from rscale_py.model.words import counted
from rscale_py.services.streams.clocks import Clocks
from rscale_py.services.streams.feed import Arrival, Item
from rscale_py.storage.windows import Stamp, Window
from rscale_py.store.request import Action, Request
from rscale_py.syntax.documents import Statement, held
from rscale_py.syntax.patch import as_statement, patch_document, prefix_deletion_warnings
from rscale_py.syntax.times import written

# A triple that may define an anonymous expression or list.
_SPELLS_OUT = re.compile(rf"_:\S+ (\S+ )?<({iri('owl:')}|{iri('rdf:first')}|{iri('xsd:')})")


def batches(items: Iterable[Item]) -> Iterator[list[Item]]:
    """Group consecutive transactions that can be merged.

    A skipped transaction stands alone. So does one with anonymous expressions, since its blank node
    labels are valid only within it.
    """
    batch: list[Item] = []
    for item in items:
        if isinstance(item, Arrival) and not any(_SPELLS_OUT.match(t) for _, t, _ in item.edits):
            batch.append(item)
        else:
            yield from filter(None, (batch, [item]))
            batch = []
    if batch:
        yield batch


class Batch:
    def __init__(self, arrivals: Sequence[Arrival], clocks: Clocks, window: int | None) -> None:
        self.clocks = clocks
        """The stream's clocks after the batch."""
        self.warnings: list[str] = []
        self._window = window
        self._name = arrivals[-1].place if arrivals else "the stream"
        self._arrived = Stamp("wall", clocks.now()["wall"])
        self._added: dict[str, dict[str, Stamp]] = defaultdict(dict)
        self._deleted: set[tuple[str, str]] = set()
        self._prefixes: dict[str, str] = {}
        for arrival in arrivals:
            self._take(arrival)

    def _take(self, arrival: Arrival) -> None:
        if arrival.prefixes:
            self._prefixes = arrival.prefixes | self._prefixes
        stamp = self._arrived
        if arrival.time is not None:
            stamp, self.clocks = Stamp("event", arrival.time), self.clocks.seeing(arrival.time)
        if self._has_expired(stamp) and (late := sum(code == "A" for code, _, _ in arrival.edits)):
            self.warnings.append(
                f"{arrival.place}: its facts came too late, and are left out "
                f"({counted(late, 'fact')}). Its time is {written(stamp.time)}, "
                f"and the stream's is {written(self.clocks.now()['event'])}."
            )
        if arrival.prefix_deletions:
            texts = prefix_deletion_warnings(arrival.prefix_deletions)
            self.warnings += (f"{arrival.place}: {text}" for text in texts)
        for code, triple, graph in arrival.edits:
            graphs = self._added[triple]
            if code == "D":
                self._deleted.add((triple, graph))
                self._added[triple] = {g: s for g, s in graphs.items() if graph not in ("", g)}
            else:
                earlier = graphs.get(graph, stamp)
                graphs[graph] = max(earlier, stamp) if earlier.clock == stamp.clock else stamp

    def _has_expired(self, stamp: Stamp) -> bool:
        if self._window is None or stamp.clock == "wall":
            return False
        return stamp.time + self._window <= (self.clocks.latest or 0) + self.clocks.quiet

    def fill(self, request: Request, *, expires: bool) -> None:
        """Put the batch into a request, with its additions as the first document."""
        statements, stamps, deleted = list[Statement](), list[Stamp](), self._deleted
        for triple, graphs in self._added.items():
            for graph, stamp in graphs.items():
                if not self._has_expired(stamp):
                    is_anew = (triple, "") in deleted or (triple, graph) in deleted
                    stamps.append(stamp._replace(is_anew=True) if is_anew else stamp)
                    statements.append(as_statement(triple, graph))
        if statements:
            request.parts.append(("add", held(self._name, statements, request.new_file)))
        if self._prefixes:
            self._add_part(request, "add", [])
            request.parts[-1][1].prefixes = self._prefixes
        if self._deleted or not request.parts:
            self._add_part(request, "delete", sorted(self._deleted))
        now = self.clocks.now() if expires else {}
        request.window = Window(stamps, self._window, now, self.clocks.progress)

    def _add_part(self, request: Request, action: Action, lines: list[tuple[str, str]]) -> None:
        request.parts.append((action, patch_document(self._name, lines, request.new_file)))
