"""SQL that gives each spelling its kind and its canonical form.

The statement has a branch only for each datatype in the input, since planning one for all datatypes
takes longer than a small update. A literal's suffix is what follows its closing quote: a datatype,
a language tag or nothing. For an IRI or a blank node it is NULL.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from rscale_py.model.kinds import FIRST_LITERAL, INTEGER_CUTS, VALUE_SPACES, Kind
from rscale_py.model.spellings import spell_string, split_literal
from rscale_py.model.vocabulary import PREFIXES, iri, ntriples
from rscale_py.storage.scripts import listed, quoted, script, union
from rscale_py.storage.xml_literals import canonical_xml

_DATATYPES = {"": "xsd:string", **{f"^^{ntriples(name)}": name for name in VALUE_SPACES}}
XML_SUFFIX = f"^^{ntriples('rdf:XMLLiteral')}"
# These have one spelling for each value.
_AS_WRITTEN = {
    "rdf:langString": Kind.LANG_STRING,
    "xsd:anyURI": Kind.ANY_URI,
    "rdfs:Literal": Kind.UNKNOWN,
}
BASE64 = "([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}[AEIMQUYcgkosw048]=|[A-Za-z0-9+/][AQgw]==)?"
STRING_TYPES = [f"xsd:{n}" for n in "normalizedString token NMTOKEN Name NCName language".split()]
_KINDS = {kind.name: kind.value for kind in Kind}


def classified(spellings: str, suffixes: Iterable[str | None]) -> str:
    """A SELECT of `ntriples`, `kind` and `canonical` from a table of `ntriples` and `suffix`.

    SQL cannot parse XML, so `XML_SUFFIX` must not be among the suffixes. See `classified_xml`.
    """
    by_datatype = defaultdict(list)
    selects = []
    for suffix in suffixes:
        if suffix is None:
            selects.append(script("duckdb/literals:resources", spellings=spellings, **_KINDS))
        else:
            unlisted = "rdf:langString" if suffix.startswith("@") else "rdfs:Literal"
            by_datatype[_DATATYPES.get(suffix, unlisted)].append(suffix)
    for datatype, own in by_datatype.items():
        rows = {"spellings": spellings, "suffixes": f"suffix IN ({listed(map(quoted, own))})"}
        if datatype in _AS_WRITTEN:
            kind = int(_AS_WRITTEN[datatype])
            selects.append(script("duckdb/literals:as_written", kind=kind, **rows))
        else:
            space = f"CAST({VALUE_SPACES[datatype]} AS BIGINT)"
            values = script("duckdb/literals:tokens", **rows)
            for step in _canonicalising_steps(datatype).split("\n|> "):
                values = f"SELECT *, {step}\nFROM ({values})"
            parts = {"values": values, "value_space": space}
            selects.append(script("duckdb/literals:by_value", **parts, **_KINDS))
    return union(selects)


def classified_xml(spelling: str) -> tuple[str, int, str]:
    """For an XML literal, the row that `classified` has for any other term."""
    if (content := canonical_xml(split_literal(spelling)[0])) is None:
        return spelling, Kind.ILL_TYPED, spelling
    return spelling, Kind.XML, spell_string(content) + XML_SUFFIX


def is_in_string_type(content: str, datatype: str) -> str:
    """Whether an escaped text fits `datatype`, if that is derived from xsd:string. Else NULL."""
    spaces = " ".join(
        f"WHEN {quoted(iri(name))} THEN {VALUE_SPACES[name]}" for name in STRING_TYPES
    )
    cell = f"list_transform([{content}], lambda content: {_cells()['string_cell']})[1]"
    return f"(CASE {datatype} {spaces} END >> {cell}) & 1 = 1"


def kind_of_canonical(spelling: str) -> str:
    return script("duckdb/values:kind", spelling=spelling, **_cells())


@cache
def _canonicalising_steps(datatype: str) -> str:
    """The SQL that is shared by the datatype's family, such as all decimals or all strings."""
    name, space = datatype.partition(":")[2], VALUE_SPACES[datatype]
    last_cell = space.bit_length() - 1
    if last_cell <= Kind.FRACTION:
        family = "decimal"
    elif last_cell == Kind.LANGUAGE:
        family = "string"
    else:
        family = {"float": "floating", "double": "floating"}.get(name, name.removesuffix("Stamp"))
    return script(
        f"duckdb/literals:{family}",
        name=name,
        base64=BASE64,
        own_cell=last_cell,
        numeral=r"[+-]?(\d+\.?\d*|\.\d+)" if name == "decimal" else r"[+-]?\d+",
        **_cells(),
    )


def _cells() -> dict[str, object]:
    """The script parts that number the cells into which `model.kinds` divides the value spaces."""
    cuts = enumerate(INTEGER_CUTS, FIRST_LITERAL)
    return {
        "integer_cells": " ".join(f"WHEN whole < {cut} THEN {cell}" for cell, cut in cuts),
        "last_integer_cell": FIRST_LITERAL + len(INTEGER_CUTS),
        "string_cell": script("duckdb/literals:string_cell", **_KINDS),
        **_KINDS,
        **PREFIXES,
    }
