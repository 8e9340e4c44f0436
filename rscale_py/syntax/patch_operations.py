"""What each row of an RDF Patch means, with its terms in the store's N-Triples spelling."""

import re
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from rscale_py.model.errors import InputError
from rscale_py.model.vocabulary import PREFIXES
from rscale_py.syntax import times
from rscale_py.syntax.patch_rows import CODES, WITH_TERMS, Row
from rscale_py.syntax.rdf import fault_of
from rscale_py.syntax.terms import PLAIN_IRI, from_rdflib

_DEFAULT_GRAPHS = ("<urn:x-arq:DefaultGraph>", "<urn:x-arq:DefaultGraphNode>")
"""Jena's names for the default graph."""
_PREFIX_NAME = re.compile(r"""["']?([^\W\d_][\w.-]*|):?["']?""")
_NAMESPACE = re.compile(r"""[<"']([^<>"\s]*)[>"']""")
_USED_PREFIX = re.compile(r"""(?s)(?:["'].*["']\^\^)?([^\W\d_][\w.-]*|):[^<>"]*""")
_TIME = re.compile(r"""["']+([^"']*)["']+(\^\^\S*dateTime(Stamp)?>?)?""")
_IRI = PLAIN_IRI.pattern
_PLAIN_TRIPLE = re.compile(
    rf'{_IRI} {_IRI} (?:{_IRI}|"[ !#-\[\]-~]{{0,1000}}"(?:\^\^{_IRI}(?<![sS]tring>))?)', re.ASCII
)
"""Certainly valid, and spelled as the parser would spell it."""
_LONGEST_CACHED = 500  # characters of a term


class Operation(NamedTuple):
    line: int
    last_line: int
    code: str
    """Empty if the row starts with no known code."""
    fault: str = ""
    """What is wrong with the row, if anything is."""
    statement: tuple[str, str] = ("", "")
    """For A and D: the triple, and its graph or an empty string."""
    prefix: tuple[str, str] = ("", "")
    """For PA: the prefix and its namespace."""
    time: int | None = None
    """For the header `time`: microseconds since 1970."""

    @property
    def is_change(self) -> bool:
        return self.code in ("A", "D")


class Interpreter:
    """Reads one patch's rows in order, since a PA lets the rows after it use its prefix."""

    def __init__(self) -> None:
        self._prefixes = dict(PREFIXES)

    def operation(self, row: Row) -> Operation:
        word = row.tokens[0]
        if row.is_simple and not row.fault and (operation := _simple_operation(row)):
            return operation
        code = word if word in CODES else ""
        if word.upper() in ("TX", "TB"):  # also the invalid `tx`, so its transaction is skipped
            code = "TX"
        operation = Operation(row.line, row.last_line, code)
        try:
            return self._completed(operation, row)
        except InputError as error:
            return operation._replace(fault=str(error))

    def _completed(self, operation: Operation, row: Row) -> Operation:
        code, *terms = row.tokens
        if row.fault:
            raise InputError(row.fault)
        if code not in CODES:
            raise InputError("RDF Patch lines start with A, D, TX, TC, TA, PA, PD, H or Z.")
        if code in ("A", "D"):
            return operation._replace(statement=self._statement(terms, row.has_full_stop))
        if code == "H":
            if len(terms) != 2 and (row.last_line > row.line or not CODES.isdisjoint(terms)):
                raise InputError("H takes a name and one term, then a full stop.")
            return operation._replace(time=_time(terms))
        if code == "PA":
            name, namespace = _prefix(terms)
            self._prefixes[name] = namespace
            return operation._replace(prefix=(name, namespace))
        if code == "PD" and len(terms) not in (1, 2):
            raise InputError('write it as PD "name" .')
        if code not in WITH_TERMS and terms:
            raise InputError(f"{code} takes only a full stop after it.")
        return operation

    def _statement(self, tokens: list[str], has_full_stop: bool) -> tuple[str, str]:
        if "<<" in tokens:
            raise InputError(
                "it has triple terms (RDF 1.2), which OWL gives no meaning. "
                "Use owl:Axiom annotations instead."
            )
        if len(tokens) not in (3, 4) or not has_full_stop:
            raise InputError("A and D take one triple or quad, then a full stop.")
        subject, predicate, value, graph, *_ = *map(self._term, tokens), ""
        if subject[0] == '"' or predicate[0] != "<" or graph.startswith('"'):
            raise InputError("only the object may be a literal, and the predicate is an IRI.")
        return f"{subject} {predicate} {value}", "" if graph in _DEFAULT_GRAPHS else graph

    def _term(self, token: str) -> str:
        declaration = ""
        if token[-1] not in '>"' and (used := _USED_PREFIX.fullmatch(token)):
            if (name := used[1]) not in self._prefixes:
                raise InputError(
                    f'the prefix {name}: is unknown. Write <the IRI>, or first PA "{name}" "IRI" .'
                )
            declaration = f"@prefix {name}: <{self._prefixes[name]}> ."
        spell = _spelling if len(token) > _LONGEST_CACHED else _cached_spelling
        return spell(token, declaration)


def _simple_operation(row: Row) -> Operation | None:
    """None if the row has a fault after all, which the full reading then names."""
    code, *terms = row.tokens
    if not terms:
        return Operation(row.line, row.line, code)
    if code != "H":
        triple = _as_ntriples(terms)
        return Operation(row.line, row.line, code, "", (triple, "")) if triple else None
    time = (written := _TIME.fullmatch(terms[1])) and times.moment(written[1])
    return Operation(row.line, row.line, code, time=time) if time else None


def _as_ntriples(tokens: list[str]) -> str | None:
    """One call of the parser for a whole triple is much quicker than one for each term."""
    if _PLAIN_TRIPLE.fullmatch(triple := " ".join(tokens)):
        return triple
    import pyoxigraph

    try:
        [quad] = pyoxigraph.parse(f"{triple} .", pyoxigraph.RdfFormat.N_TRIPLES)
    except (SyntaxError, MemoryError):
        return None
    return str(quad)


def _spelling(token: str, declaration: str) -> str:
    """Jena spells terms as Turtle does, and a blank node with any label as <_:label>."""
    import pyoxigraph

    if label := re.fullmatch(r"<_:(.+)>|_:([\w.:-]+)", token):
        return _blank_node(label[1] or label[2])
    text = f"{declaration}<a:s> <a:p> {token} ."
    try:
        triples = list(pyoxigraph.parse(text, pyoxigraph.RdfFormat.TURTLE))
    except SyntaxError as error:
        cause = fault_of(None, error)[1]
        raise InputError(f"{token[:100]} is not an RDF term: {cause}. Correct it.") from None
    except MemoryError:  # how the parser reports a token that overflows its buffer
        raise InputError("a term is too long for a store. Shorten it.") from None
    # Turtle also reads `[]`, `()`, `1,2` and `1;`, none of which is one term.
    if len(triples) != 1 or re.search(r"\A[\[(]|(?<!\\);\Z", token):
        raise InputError(f"{token[:100]} is not an RDF term. Correct it.")
    return str(triples[0].object)


_cached_spelling = lru_cache(maxsize=4096)(_spelling)


def _blank_node(label: str) -> str:
    """A label that N-Triples cannot spell is escaped, as it is when it comes from rdflib."""
    import pyoxigraph

    if ":" not in label:
        with suppress(ValueError):
            return str(pyoxigraph.BlankNode(label))
    from rdflib import BNode

    return from_rdflib(BNode(label))


def _prefix(terms: list[str]) -> tuple[str, str]:
    """A third term names a graph, but a store has one set of prefixes for all."""
    if len(terms) in (2, 3):
        name, namespace = _PREFIX_NAME.fullmatch(terms[0]), _NAMESPACE.fullmatch(terms[1])
        if name and namespace:
            return name[1], namespace[1]
    raise InputError('write a prefix as PA "name" "IRI" .')


def _time(terms: list[str]) -> int | None:
    """None for any header but `time`."""
    if terms and terms[0].strip("\"'").lower() == "time":
        match = _TIME.fullmatch(terms[-1])
        if len(terms) != 2 or not match or (time := times.moment(match[1])) is None:
            raise InputError('write the time as H time "2030-01-31T12:00:00Z"^^xsd:dateTime .')
        return time
    return None
