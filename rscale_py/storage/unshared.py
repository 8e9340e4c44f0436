"""A store's triples as other tools expect them, with no expression or list shared.

The store keeps equal expressions as one node. OWL's mapping to RDF wants a separate blank node for
each use, that is, for each place where the expression occurs.
"""

import warnings
from collections.abc import Iterable
from functools import cached_property
from itertools import count

from rscale_py.model.kinds import KINDS, kind_of
from rscale_py.model.tables import AXIOM_TABLES
from rscale_py.model.triples import Triple
from rscale_py.storage import structures
from rscale_py.storage.dictionary import among
from rscale_py.storage.session import Session
from rscale_py.storage.structures import IS_EXPORTED
from rscale_py.storage.triples import as_triples
from rscale_py.syntax.structure import stored_label
from rscale_py.syntax.unfolding import TooLargeToUnfold, Unfolding

# Uses get term ids from this serial on while a query runs. No dictionary grows so large.
_FIRST_SERIAL = 2**50
_ALL = as_triples(AXIOM_TABLES)
_ROW = "fact BIGINT, subject BIGINT, predicate BIGINT, object BIGINT, value BIGINT, rule SMALLINT"


class Unshared:
    """A node that has one use keeps its stored label. The uses of any other have their own."""

    def __init__(self, session: Session, *, first_keeps_label: bool = False) -> None:
        """With `first_keeps_label`, the first use of a shared node has the stored label."""
        self._first_keeps_label = first_keeps_label
        self.rows = structures.connected(session, structures.mentioned_twice(session))
        try:
            self.unfolding = Unfolding(self.rows)
        except TooLargeToUnfold:
            self.unfolding = Unfolding(())
            warnings.warn(
                "Equal expressions and lists are left as one node each: they are nested in each "
                "other so often that copies would be vast. The OWL API will misread them.",
                stacklevel=2,
            )
        self.shared = {node for node, labels in self.unfolding.labels.items() if len(labels) > 1}
        self._by_subject = {
            (use.root[0], use.node): label
            for label, use in reversed(self.unfolding.uses.items())
            if use.root and not use.parent
        }

    def __bool__(self) -> bool:
        """Whether any node is shared."""
        return bool(self.shared)

    @cached_property
    def condition(self) -> str:
        """SQL for whether a triple mentions a shared node."""
        nodes = {row.subject for triple, row in self.rows.items() if triple[0] in self.shared}
        return f"({among('subject', nodes)} OR {among('value', nodes)})"

    def label(self, term: str) -> str:
        node = stored_label(term)
        if node not in self.shared or term not in self.unfolding.uses:
            return node
        is_first = term == self.unfolding.labels[node][0]
        return node if is_first and self._first_keeps_label else term

    def labelled(self, triple: Triple) -> Triple:
        return self.label(triple[0]), triple[1], self.label(triple[2])

    def triples(self, stored: Triple, about: str | None = None) -> list[Triple]:
        """The copies of a stored triple, one for each use, or only the one for the use `about`."""
        if about and (copy := self.unfolding.copy_for(about, stored)):
            return [self.labelled(copy)]
        return list(map(self.labelled, self.copies(stored)))

    def copies(self, stored: Triple) -> Iterable[Triple]:
        subject, predicate, object_ = stored
        if subject not in self.shared and object_ not in self.shared:
            return [stored]
        if stored in self.unfolding.copies:
            return self.unfolding.copies[stored]
        # Nothing records which use a derived triple is about. As a subject, a list stands for all
        # its uses and an expression for its first. As an object, a node stands for the use that
        # belongs to the subject, or else for its first.
        subjects = self.unfolding.labels.get(subject, [subject])
        first = self.unfolding.labels.get(object_, [object_])[0]
        object_ = self._by_subject.get((subject, object_), first)
        chosen = subjects if subject.startswith("_:l") else subjects[:1]
        return [(label, predicate, object_) for label in chosen]

    def upload(self, session: Session) -> str:
        """Make a table of the uses' triples. Return a SELECT of the terms that name the uses.

        The tables last until the next call of this method, on any object, replaces them.
        """
        wanted = f"{self.condition} AND {IS_EXPORTED}"
        ids: dict[str, int] = {}
        serials = count(_FIRST_SERIAL)

        def id_of(label: str, stored: int) -> int:
            if label == stored_label(label):
                return stored
            return ids.setdefault(label, next(serials) * KINDS + kind_of(stored))

        rows = {
            (s, p, o): row._replace(
                subject=id_of(s, row.subject),
                object=id_of(o, row.object),
                value=id_of(o, row.value),
            )
            for stored, row in structures.spelled_where(session, _ALL, wanted).items()
            for s, p, o in self.triples(stored)
            if stored_label(o) == stored[2]
        }
        with session.scratch("unshared") as self._uploaded:
            self._uploaded.upload("use_triple", _ROW, rows.values())
            self._uploaded.upload("use_term", "ntriples VARCHAR, id BIGINT", ids.items())
        terms = self._uploaded.script("structures:terms_with_uses")
        return f"SELECT * FROM {terms} AS term WHERE id >= {_FIRST_SERIAL * KINDS}"

    def in_place_of(self, triples: str) -> str:
        """After `upload`, a SELECT to read instead of one of stored triples."""
        return self._uploaded.script(
            "structures:with_uses", triples=triples, is_shared=self.condition
        )
