"""Edits the stated facts for a small change, straight from the statements in memory."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, repeat

from rscale_py.engine.small.facts import SmallFacts
from rscale_py.engine.small.statements import Line, SmallStatements
from rscale_py.model.errors import NeedsBulkPath
from rscale_py.model.kinds import KINDS, Kind, kind_of
from rscale_py.model.tables import stored_form, table_of
from rscale_py.model.vocabulary import ntriples
from rscale_py.storage import log
from rscale_py.storage.cached_terms import StoredTerm
from rscale_py.storage.session import Row
from rscale_py.store.edit import Edit
from rscale_py.store.lists import LIST_TABLES
from rscale_py.store.request import Request
from rscale_py.syntax import structure
from rscale_py.syntax.documents import Statement

_LONGEST_LITERAL = 100_000
_NAMED_INDIVIDUAL = re.compile("_:b[0-9a-f]{24}")
_STRUCTURAL = frozenset(map(ntriples, structure.STRUCTURAL))
_STRUCTURAL_TYPES = frozenset(
    map(ntriples, (*structure.STRUCTURAL_TYPES, *structure.DEFINING_TYPES, "swrl:Variable"))
)


def statements_of(request: Request, most: int) -> list[Sequence[Statement]] | None:
    """Those of each document, unless they are too many, or only the bulk path can stage them."""
    found = []
    for _, document in request.parts:
        if (statements := document.statements(most)) is None:
            return None
        # The rdflib graph must be told of labels that change, and files have labels of their own.
        keeps_labels = document.keeps_labels and request.moved is None
        for statement in statements:
            subject, _, object_, graph = statement
            if object_.startswith("<<") or len(object_) > _LONGEST_LITERAL:
                return None
            has_blank = subject[0] == "_" or object_[0] == "_" or graph[:1] == "_"
            if has_blank and not _is_about_individuals(statement, keeps_labels=keeps_labels):
                return None
        found.append(statements)
        most -= len(statements)
    return found if most >= 0 else None


def _is_about_individuals(statement: Statement, *, keeps_labels: bool) -> bool:
    """Whether its blank nodes have their final labels, and are no expressions, lists or axioms."""
    subject, predicate, object_, _ = statement
    if subject[0] == "_" and (predicate in _STRUCTURAL or object_ in _STRUCTURAL_TYPES):
        return False
    return all(
        _NAMED_INDIVIDUAL.fullmatch(term)
        or (keeps_labels and not re.match(structure.STORE_LABEL, term))
        for term in statement
        if term.startswith("_")
    )


class SmallEdit(Edit):
    def __init__(self, facts: SmallFacts, request: Request) -> None:
        super().__init__(facts.session, request)
        statements = request.statements or statements_of(
            request, facts.session.small_change.triples
        )
        if statements is None or self._sources.has_guesses:
            raise NeedsBulkPath
        self._facts, self._statements = facts, statements

    def apply(self, entry: log.Entry) -> list[int]:
        """Return the facts to retract."""
        self._save_sources()
        self._request.stopwatch.begin("Encoding")
        spellings: tuple[list[str], list[str]] = [], []
        for (action, _, _), own in zip(self._parts, self._statements, strict=True):
            spellings[action == "delete"].extend(filter(None, chain.from_iterable(own)))
        first_new_term = self._facts.interner.next_serial * KINDS
        terms = self._facts.interner.terms(*spellings)
        added, deleted, unknown = self._encode(terms)
        filled = {number for number, own in enumerate(self._statements) if own}
        self._inspect(filled, self._ill_typed(terms))
        self._request.stopwatch.begin("Stating")
        statements, window = (
            SmallStatements(self._facts, added, deleted, first_new_term),
            self._request.window,
        )
        self.has_effect |= statements.state(entry.id, entry.committed_at, window)
        if deleted or unknown:
            derived, absent = statements.not_stated()
            self._warn_not_stated(derived, absent + len(unknown))
        if window or deleted or self._emptied:
            stream = self._parts[0][2].id if window else 0
            withdrawn = statements.withdraw(self._emptied, stream, window.now if window else {})
            self.withdrawn = len(withdrawn)
            self.has_effect |= bool(withdrawn)
            # An emptied source may spell out an expression that another source still uses.
            tables = set(map(table_of, withdrawn)) if self._emptied else ()
            if any(not table.bulk or table in LIST_TABLES for table in tables):
                raise NeedsBulkPath
        unsupported = statements.save()
        if self._dropped:
            self._sources.forget_dropped(self._session)
        return unsupported

    def _encode(
        self, terms: Mapping[str, StoredTerm]
    ) -> tuple[list[Line], list[Line], set[tuple[str, ...]]]:
        """The lines to add, those to delete, and those to delete that have an unknown term."""
        added, deleted, unknown = list[Line](), list[Line](), set[tuple[str, ...]]()
        stamps, term = self._request.window.stamps if self._request.window else (), terms.get
        for number, (action, _, source) in enumerate(self._parts):
            lines, times = deleted if action == "delete" else added, () if number else stamps
            for (s, p, o, g), stamp in zip(
                self._statements[number], times or repeat(None), strict=False
            ):
                if (subject := term(s)) and (predicate := term(p)) and (object_ := term(o)):
                    table, cells = stored_form(subject[0], predicate[0], object_[1], object_[0])
                    graph = (terms[g].id if g in terms else _NO_GRAPH) if g else None
                    lines.append((table, cells, graph, source.id, stamp))
                else:
                    unknown.add((s, p, o))
        return added, deleted, unknown

    def _ill_typed(self, terms: Mapping[str, StoredTerm]) -> Iterator[Row]:
        for number, statements in enumerate(self._statements):
            objects = [o for _, _, o, _ in statements if o[0] == '"' and o in terms]
            if bad := [o for o in objects if kind_of(terms[o].id) == Kind.ILL_TYPED]:
                yield number, len(bad), min(bad)


_NO_GRAPH = -1
"""Stands for a graph that the store has never seen, so that nothing is deleted from it."""
