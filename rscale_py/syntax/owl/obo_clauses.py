"""Splits an OBO file into stanzas and clauses, and lists the tags that py-horned-owl handles.

The library treats a clause whose value does not fit its tag as one with an unknown tag, and drops
both silently.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

_COMMON = "id name namespace def comment subset synonym xref property_value is_obsolete "
_COMMON += "replaced_by consider created_by "
_CHARACTERISTICS = """is_transitive is_symmetric is_asymmetric is_reflexive is_functional
    is_inverse_functional """
FLAGS = f"is_obsolete is_metadata_tag {_CHARACTERISTICS}".split()
_KNOWN_TO_LIBRARY = {
    "": "format-version ontology default-namespace idspace property_value",
    "Term": _COMMON + "alt_id is_a relationship intersection_of union_of "
    "equivalent_to disjoint_from",
    "Typedef": _COMMON + _CHARACTERISTICS + "is_a domain range inverse_of is_metadata_tag",
    "Annotation": _COMMON + "is_a is_metadata_tag",
    "Instance": _COMMON + "instance_of relationship",
}
KNOWN_TO_LIBRARY = {kind: frozenset(tags.split()) for kind, tags in _KNOWN_TO_LIBRARY.items()}
"""By kind of stanza: "" is the header, and Annotation the Typedef of an annotation property."""

_STRING = r'"(?:[^"\\]|\\.)*+"'
_ID = r"[^\s{}\[\],!]\S*+"
# How a value must begin. What follows is read by the library, or refused by it.
_STARTS = {
    tag: re.compile(start)
    for tags, start in {
        "def": rf"{_STRING}\s*\[.*\]",
        "synonym": rf"{_STRING}\s+(EXACT|BROAD|NARROW|RELATED)(\s+[^\s\[]+)?\s+\[.*\]",
        "relationship idspace": rf"{_ID}\s+{_ID}",
        " ".join(FLAGS): r"(true|false)\b",
    }.items()
    for tag in tags.split()
}
_ANY_START = re.compile(r"[^\s{]")
_ID_START = re.compile(_ID)
_WITH_TEXT = ("name", "comment", "created_by", "format-version")
_OPENING = re.compile(r"\s*\[(Term|Typedef|Instance)\]")
_CLAUSE = re.compile(r"\s*([^\s:!\[][^\s:]*):\s*(.*?)\s*")
_COMMENT = re.compile(rf'((?:[^\\"!]|\\.|{_STRING})*+)!.*')
_QUALIFIER = re.compile(rf'([^\s=,{{}}"]+)\s*=\s*({_STRING}|[^\s,}}]*+)')
_QUALIFIED = re.compile(rf'((?:[^\\"{{]|\\.|{_STRING})*+)\{{(.*=.*)\}}')
_TEXT_FIRST = re.compile(rf"({_STRING})\s*(EXACT|BROAD|NARROW|RELATED|)([^\[{{]*)(\[.*\]|)(.*)")
PROPERTY_VALUE = re.compile(rf"({_ID})\s+({_STRING}|[^\s\"]+)(?:\s+({_ID}))?")
"""The property, the value, and maybe its datatype."""
_OLD_SYNONYM = re.compile(r"(exact|broad|narrow|related)_synonym")


def unescaped(text: str) -> str:
    return re.sub(r"\\(.)", lambda m: {"n": "\n", "t": "\t", "W": " "}.get(m[1], m[1]), text)


@dataclass
class Clause:
    line: int
    """Counted from 0."""
    tag: str
    written: str
    """All that follows the tag."""

    def __post_init__(self) -> None:
        comment = _COMMENT.fullmatch(self.written) if "!" in self.written else None
        self.whole = self.value = comment[1].strip() if comment else self.written
        """Without the comment. `value` is without the qualifiers too."""
        self.qualifiers: list[tuple[str, str]] = []
        if self.whole.endswith("}") and (parts := _QUALIFIED.fullmatch(self.whole)):
            self.value = parts[1].strip()
            self.qualifiers = [
                (key, text[1:-1] if text.startswith('"') else text)
                for key, text in _QUALIFIER.findall(parts[2])
            ]

    def has(self, *qualifiers: str) -> bool:
        return any(key in qualifiers for key, _ in self.qualifiers)

    @property
    def fits_its_tag(self) -> bool:
        if self.tag == "property_value":
            return bool(PROPERTY_VALUE.fullmatch(self.value))
        start = _STARTS.get(self.tag, _ANY_START if self.tag in _WITH_TEXT else _ID_START)
        return bool(start.match(self.value))

    def modernised(self) -> "Clause | None":
        """The clause in OBO 1.4 form, if it is in an older one. Otherwise None."""
        old = _OLD_SYNONYM.fullmatch(self.tag)
        if not old and (self.tag not in ("def", "synonym") or self.fits_its_tag):
            return None
        if not (parts := _TEXT_FIRST.fullmatch(self.whole)):
            return None
        text, scope, sort, references, rest = parts.groups()
        if self.tag != "def":
            scope = old[1].upper() if old else scope or "RELATED"
        written = " ".join(filter(None, [text, scope, sort.strip(), references or "[]", rest]))
        return Clause(self.line, "synonym" if old else self.tag, written)


@dataclass
class Stanza:
    kind: str
    id: str = ""
    clauses: list[Clause] = field(default_factory=list)
    is_split: bool = False
    """Whether the file has several stanzas with this id. Their clauses are merged here."""


def stanzas_in(lines: Sequence[str]) -> list[Stanza]:
    """The header comes first."""
    merged: dict[tuple[str, str], Stanza] = {}
    for stanza in _as_written(lines):
        ids = (clause.value for clause in stanza.clauses if clause.tag == "id")
        stanza.id = next(ids, "").partition(" ")[0] if stanza.kind else ""
        if (first := merged.setdefault((stanza.kind, stanza.id), stanza)) is not stanza:
            first.clauses += stanza.clauses
            first.is_split = True
    return list(merged.values())


def _as_written(lines: Sequence[str]) -> Iterator[Stanza]:
    stanza = Stanza("")
    for number, line in enumerate(lines):
        if opening := _OPENING.match(line):
            yield stanza
            stanza = Stanza(opening[1])
        elif clause := _CLAUSE.fullmatch(line):
            stanza.clauses.append(Clause(number, clause[1], clause[2]))
    yield stanza
