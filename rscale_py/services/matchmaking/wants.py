"""Wants as people write them: a weight, and a class expression in Manchester syntax."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from rscale_py.model.errors import InputError
from rscale_py.model.spellings import spell_string
from rscale_py.model.triples import Triple
from rscale_py.model.vocabulary import BUILT_IN_STARTS, ID, ntriples
from rscale_py.ontology.names import never_seen
from rscale_py.services.dl_queries.signature import is_named
from rscale_py.storage import dictionary, sources
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.session import Session
from rscale_py.syntax.owl import manchester, mapping, reading
from rscale_py.syntax.terms import from_rdflib, parse_term, readable

Wants = Mapping[str, float] | Iterable[str]
"""A weight for each expression; or texts such as `0.7 sells some Internet`."""

_TOKEN = re.compile(
    r"""(?P<kept>"(?:[^"\\]|\\.)*"(?:@[\w-]+)?|[+-]?\.?\d[\d.]*(?:[eE][+-]?\d+)?[fF]?(?![\w:-]))"""
    r"|(?P<name><[^<>\s]*:[^<>\s]*>|'[^']*'|[\w:][\w:.%/#-]*)|(?P<stray>[#?])"
)
_KEYWORDS = """some only value min max exactly Self and or not that inverse true false
    length minLength maxLength pattern langRange""".split()
_EXAMPLE = "as in `0.7 sells some Internet`"


@dataclass(frozen=True)
class Want:
    text: str
    weight: float


def read_wants(given: Wants) -> list[Want]:
    """Parse the wants, and sort them with the heaviest first."""
    if isinstance(given, Mapping):
        wants = [_want(text, weight) for text, weight in given.items()]
    else:
        texts = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
        wants = [_parse_want(str(text)) for text in texts]
    if not wants:
        raise InputError(f"There is nothing to match. Give a want, {_EXAMPLE}.")
    return sorted(wants, key=lambda want: -want.weight)


def _parse_want(text: str) -> Want:
    weight, expression, *_ = *text.split(None, 1), "", ""
    return _want(expression, weight)


def _want(text: object, weight: object) -> Want:
    try:
        number = float(str(weight))
    except ValueError:
        number = math.nan
    if not 0 < number < 1e100 or not isinstance(text, str) or not text.strip():
        whole = f"{weight} {text}".strip()
        raise InputError(f"`{whole}` is not a want. Give a weight above 0 and a class, {_EXAMPLE}.")
    return Want(text.strip(), number)


class Vocabulary:
    """Resolves names: an <IRI>, a prefixed name, the last part of a stored IRI, or a 'label'."""

    def __init__(self, session: Session) -> None:
        self._session, self._prefixes = session, sources.prefixes(session)
        self.warnings: dict[str, None] = {}

    def triples(self, wants: Iterable[Want]) -> list[Triple]:
        """Triples that put the placeholder individual `holder(n)` in the expression of want n."""
        lines: list[str] = []
        writer = mapping.Mapping(lines.append)
        for number, want in enumerate(wants):
            text = _TOKEN.sub(self._respelled, want.text)
            try:
                term = writer.term(reading.expression(text, {}, is_range=False))
            except (InputError, ValueError):
                raise InputError(
                    f"`{want.text[:200]}` is not a class expression in Manchester syntax, or is "
                    f"nested too deeply. Write it {_EXAMPLE}."
                ) from None
            writer.state((holder(number), ntriples("rdf:type"), term))
        parts = (line.removesuffix(" .\n").split(" ", 2) for line in lines)
        return [(subject, predicate, value) for subject, predicate, value in parts]

    def _respelled(self, token: re.Match[str]) -> str:
        if token["stray"]:
            raise InputError(f"`{token.string[:200]}` has a stray {token[0]}. Remove it.")
        if token["kept"] or token[0] in _KEYWORDS:
            return token[0]
        if token[0] in manchester.DATATYPES:
            return ntriples(f"xsd:{token[0]}")
        spelling = self._spelled(token[0])
        if not self._is_known(spelling):
            self.warnings[never_seen(self._session, spelling, token[0])] = None
        return spelling

    def known(self, name: object) -> str:
        """The spelling of an IRI that the store has."""
        spelling = self._spelled(name) if type(name) is str else from_rdflib(name)
        if not spelling.startswith("<") or not dictionary.look_up(self._session, [spelling]):
            raise InputError(never_seen(self._session, spelling, str(name)))
        return spelling

    def _is_known(self, spelling: str) -> bool:
        return spelling.startswith(BUILT_IN_STARTS) or bool(
            dictionary.look_up(self._session, [spelling])
        )

    def _spelled(self, name: str) -> str:
        if name.startswith("_:"):
            raise InputError(f"{name} is anonymous, and cannot be asked for. Use a name.")
        if ":" in name and not name.startswith("'"):
            return parse_term(name, self._prefixes)
        default = f"<{self._prefixes.get('', '')}{name}>"
        if "" in self._prefixes and dictionary.look_up(self._session, [default]):
            return default
        bare = name.strip("'")
        found = self._session.column(script("matchmaking:named"), f"{bare}>", bare)
        own = [spelling for spelling in found if not spelling.startswith(BUILT_IN_STARTS)]
        if name != bare or not own:
            is_iri = is_named("subject")
            select = script("matchmaking:labelled", label=ID["rdfs:label"], is_named=is_iri)
            own = self._session.column(select, spell_string(bare)) or own
        if len(found := own or found) > 1:
            choices = listed(readable(spelling, self._prefixes) for spelling in found[:5])
            raise InputError(f"{name} is ambiguous. Write one of {choices}.")
        if not found:
            raise InputError(never_seen(self._session, f"<{bare}>", name))
        return str(found[0])


def holder(number: int) -> str:
    return f"<urn:rscale:want:{number}>"
