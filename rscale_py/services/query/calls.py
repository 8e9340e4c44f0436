"""The SPARQL functions that run in Python, because they are not compiled to SQL.

rdflib evaluates them, including those that users have registered with it. Where it departs from the
standard, they are written here. A type error is a ValueError.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import partial, reduce
from typing import Any

from rdflib import RDF, XSD, BNode, Literal, URIRef, Variable
from rdflib.plugins.sparql import operators
from rdflib.plugins.sparql.parserutils import Expr
from rdflib.plugins.sparql.sparql import FrozenBindings, QueryContext, SPARQLError

from rscale_py.compiler.regexes.operations import RunawayPatternError, operation
from rscale_py.compiler.sparql.tree import Tree
from rscale_py.compiler.sparql.values import BLANKS, STRING_TYPES, TRUTHS, Rank
from rscale_py.model.errors import InputError
from rscale_py.services.query.moments import Moment, canonical
from rscale_py.services.query.numbers import ROUNDINGS, Number, arithmetic
from rscale_py.services.query.parsing import absolute
from rscale_py.storage.xml_literals import canonical_xml
from rscale_py.syntax.terms import from_rdflib, to_rdflib

Function = Callable[..., Any]

VOLATILE = ("Builtin_RAND", "Builtin_UUID", "Builtin_STRUUID", "Builtin_BNODE", "Function")
"""These may give another result for the same arguments."""


def applied(function: Function, spellings: Sequence[str | None]) -> str | None:
    """The spelling of the result, or None for an error."""
    if None in spellings:
        return None
    try:
        return from_rdflib(function(*map(to_rdflib, spellings)))
    except RunawayPatternError:
        raise
    except (ValueError, ArithmeticError, re.error, SPARQLError, InputError):
        return None


def function_of(call: Tree) -> Function:
    name = call.name.removeprefix("Builtin_")
    if name in ("IRI", "URI"):
        return partial(_iri, call.base)
    if name in ROUNDINGS:
        return partial(_rounded, name)
    if name in ("+", "-", "*", "/"):
        return lambda left, right: arithmetic(name, Number.of(left), Number.of(right)).literal
    if name == "Function":
        return _extension(call)
    return _FUNCTIONS.get(name) or partial(_by_rdflib, getattr(operators, call.name), call)


def _extension(call: Tree) -> Function:
    if call.iri in _CASTS and isinstance(call.expr, list) and len(call.expr) == 1:
        return partial(_cast, call.iri)
    if call.iri in _CASTS or call.distinct or call.iri not in operators._CUSTOM_FUNCTIONS:
        casts = ", ".join(f"xsd:{datatype.fragment}" for datatype in _CASTS)
        raise InputError(
            f"There is no function <{call.iri}> for these arguments. The casts are {casts}. "
            "Register a function of your own with rdflib's register_custom_function."
        )
    return partial(_by_rdflib, operators.Function, call)


def _by_rdflib(function: Function, call: Tree, *arguments: Any) -> Any:
    names = [Variable(f"argument{place}") for place in range(len(arguments))]
    parts = dict(zip(call, names, strict=False))
    if call.name == "Function":
        parts = {"iri": call.iri, "expr": names}  # type: ignore[dict-item]
    else:
        arguments = tuple(Literal(str(a)) if _is_derived_string(a) else a for a in arguments)
    solution = FrozenBindings(QueryContext(), zip(names, arguments, strict=True))
    result = Expr(call.name, function, **parts).eval(solution)
    if isinstance(result, SPARQLError):
        raise result
    return result


def _is_derived_string(term: Any) -> bool:
    return isinstance(term, Literal) and str(term.datatype) in STRING_TYPES


def _text(term: Any, *, may_have_language: bool = False) -> str:
    if not isinstance(term, Literal) or (term.language and not may_have_language):
        raise ValueError("not a string")
    if term.datatype and not _is_derived_string(term):
        raise ValueError("not a string")
    return str(term)


def _typed(lexical: str, datatype: Any) -> Literal:
    if not isinstance(datatype, URIRef) or datatype == RDF.langString:
        raise ValueError("not a datatype")
    return Literal(lexical, datatype=datatype, normalize=False)


def _tagged(text: str, language: str) -> Literal:
    if not language:
        raise ValueError("not a language tag")
    return Literal(text, language)


def _blank_node(stem: str, label: Any = None) -> BNode:
    """BNODE. Within one solution, which `stem` identifies, equal labels give the same node."""
    return BNode() if label is None else BNode(f"{stem}-{_text(label).encode().hex()}")


def _iri(base: str, term: Any) -> URIRef:
    if isinstance(term, URIRef):
        return term
    return str.__new__(URIRef, absolute(_text(term), base))  # rdflib would log an invalid one


def _rounded(name: str, term: Any) -> Literal:
    rank, value = Number.of(term)
    return Number(rank, ROUNDINGS[name](value)).literal


def _sum(spellings: Literal) -> Literal:
    numbers = (Number.of(to_rdflib(spelling)) for spelling in str(spellings).split())
    return reduce(partial(arithmetic, "+"), numbers, Number(Rank.INTEGER, Fraction())).literal


def _regex(text: Any, *settings: Any) -> Literal:
    matching = operation("matches", *map(_text, settings))
    return Literal(matching.apply(_text(text, may_have_language=True)))


def _replace(text: Any, *settings: Any) -> Literal:
    replacing = operation("replace", *map(_text, settings))
    if replacing.fault:
        raise ValueError(replacing.fault)
    return Literal(replacing.apply(_text(text, may_have_language=True)), text.language)


def _same_xml(left: Literal, right: Literal) -> Literal:
    one, other = canonical_xml(str(left)), canonical_xml(str(right))
    if one is None or other is None:
        raise ValueError("not well-formed")
    return Literal(one == other)


def _timezone(term: Any) -> Literal:
    zone = Moment.of(term).zone.replace("Z", "+00:00")
    hours, minutes = int(zone[1:3]), int(zone[4:])
    length = (f"{hours}H" if hours else "") + (f"{minutes}M" if minutes else "")
    return _typed(f"{zone[0].strip('+')}PT{length}" if length else "PT0S", XSD.dayTimeDuration)


def _cast(datatype: URIRef, term: Any) -> Literal:
    if isinstance(term, URIRef) and datatype == XSD.string:
        return Literal(str(term))
    if not isinstance(term, Literal) or (term.language and datatype != XSD.string):
        raise ValueError("not a literal with a datatype")
    if datatype == XSD.string:
        return Literal(_as_string(term))
    is_text = not term.datatype or _is_derived_string(term)
    lexical, source = str(term).strip(BLANKS), datatype if is_text else term.datatype
    if datatype in (XSD.dateTime, XSD.date):
        return _typed(Moment.read(lexical, source).to(datatype).lexical, datatype)
    number = _as_number(lexical, source)
    if datatype == XSD.boolean:
        return Literal(bool(number.value) and number.lexical != "NaN")
    return number.to(Rank[datatype.fragment.upper()]).literal


def _as_number(lexical: str, datatype: Any) -> Number:
    if datatype == XSD.boolean and lexical in TRUTHS:
        return Number(Rank.INTEGER, Fraction(TRUTHS[lexical]))
    return Number.read(lexical, datatype)


def _as_string(term: Literal) -> str:
    lexical = str(term).strip(BLANKS)
    if term.datatype == XSD.hexBinary:
        return lexical.upper()
    if term.datatype == XSD.base64Binary:
        return "".join(lexical.split())
    with suppress(ValueError):
        return canonical(lexical, term.datatype)
    try:
        number = _as_number(lexical, term.datatype)
    except ValueError:
        return str(term)
    if term.datatype == XSD.boolean:
        return str(bool(number.value)).lower()
    if number.rank < Rank.FLOAT or 1e-6 <= abs(float(number.lexical)) < 1e6:
        return number.to(Rank.DECIMAL).lexical.removesuffix(".0")
    if not number.value or number.lexical in ("INF", "-INF", "NaN"):
        return number.lexical.removesuffix(".0")
    digits, _, exponent = f"{Decimal(number.lexical).normalize():E}".partition("E")
    return f"{digits}{'' if '.' in digits else '.0'}E{int(exponent)}"


_CASTS = [XSD[name] for name in "string boolean integer decimal float double dateTime date".split()]
_FUNCTIONS: dict[str, Function] = {
    "BNODE": _blank_node,
    "STRDT": lambda text, datatype: _typed(_text(text), datatype),
    "STRLANG": lambda text, language: _tagged(_text(text), _text(language)),
    "REGEX": _regex,
    "REPLACE": _replace,
    "SECONDS": lambda term: Number.read(Moment.of(term).time[6:], XSD.decimal).literal,
    "TIMEZONE": _timezone,
    "TZ": lambda term: Literal(Moment.of(term).zone),
    "SUM": _sum,
    "sameXML": _same_xml,
}
