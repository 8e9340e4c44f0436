"""Parses SWRL rules in the text notation of Protégé's SWRLTab, and writes them as triples."""

import re
from collections.abc import Mapping as Prefixes
from dataclasses import dataclass
from typing import NamedTuple

from rscale_py.model.builtins import REGISTERED
from rscale_py.model.errors import InputError
from rscale_py.model.spellings import spell_string
from rscale_py.model.vocabulary import NAMESPACES, iri, ntriples
from rscale_py.syntax.encodings import read_text
from rscale_py.syntax.owl import manchester
from rscale_py.syntax.owl.mapping import DATATYPES, VARIABLES, Mapping
from rscale_py.syntax.owl.preprocessing import line_at
from rscale_py.syntax.rdf import Conversion
from rscale_py.syntax.terms import parse_term

_IRI = r"<[^<>\s\"]*>"
_NAME = r"(?:[^\W\d][\w-]*)?:?(?:\w|[.-](?=\w))+"
_TOKEN = re.compile(
    rf"""(?P<gap>\s+|\#.*)
    |(?:@prefix|(?i:prefix):?)[ \t]+(?P<prefix>[\w.-]*):[ \t]*<(?P<namespace>[^<>\s]*)>(?:[ \t]*\.)?
    |(?P<arrow>->|→)
    |(?P<literal>"(?:[^"\\\n]|\\.)*"(?:@[\w-]+|\^\^(?:{_IRI}|{_NAME}))?
        |[+-]?(?:\d*\.\d+|\d+)(?:[eE][+-]?\d+)?(?![\w:])|(?:true|false)(?![\w:.(-]))
    |(?P<variable>\?\w(?:\w|-(?!>))*)
    |(?P<name>{_IRI}|{_NAME})
    |(?P<sign>.)""",
    re.VERBOSE,
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_EQUALITIES = {
    **dict.fromkeys(["sameAs", "SameAs", "owl:sameAs"], "SameIndividualAtom"),
    **dict.fromkeys(
        ["differentFrom", "DifferentFrom", "owl:differentFrom"], "DifferentIndividualsAtom"
    ),
}
_VARIABLE = f"<{VARIABLES}"
_BARE = "|".join(manchester.DATATYPES)
_RANGE = re.compile(rf'[({{\s]*(not\s[({{\s]*)?(xsd:|rdfs:Literal|["\d+-]|({_BARE})(?![\w:.-]))')


class _Token(NamedTuple):
    sort: str
    text: str
    start: int


@dataclass
class _Atom:
    predicate: str
    """A name, or an expression in Manchester syntax."""
    is_expression: bool
    arguments: list[str]
    start: int


def convert(job: Conversion, known: Prefixes[str, str]) -> None:
    """`known` are the prefixes that need no declaration."""
    with job.target.open("w", encoding="utf-8", newline="\n") as file:
        parser = _Parser(job.name, read_text(job.name, job.source), known)
        parser.write_rules(Mapping(file.write))
    job.prefixes = parser.declared


class _Parser:
    def __init__(self, name: str, text: str, known: Prefixes[str, str]) -> None:
        self._name, self._text = name, text
        matches = [match for match in _TOKEN.finditer(text) if not match["gap"]]
        self.declared = {m["prefix"]: m["namespace"] for m in matches if m["prefix"] is not None}
        self._prefixes = {**NAMESPACES, **known, **self.declared}
        self._tokens = [
            _Token(str(m.lastgroup), m[0], m.start()) for m in matches if m["prefix"] is None
        ]
        self._tokens.append(_Token("end", "", len(text.rstrip())))
        self._place = 0
        self._terms: dict[str, str] = {}

    @property
    def _next(self) -> _Token:
        return self._tokens[self._place]

    def _take(self, *texts: str) -> bool:
        if is_there := self._next.text in texts:
            self._place += 1
        return is_there

    def _error(self, cause: str, start: int | None = None) -> InputError:
        line = line_at(self._text, self._next.start if start is None else start)
        return InputError(f"{self._name}, line {line}: {cause}")

    def _expected(self, what: str) -> InputError:
        found = f"`{self._next.text[:80]}`" if self._next.text else "the end of the file"
        return self._error(
            f"expected {what}, not {found}. A rule reads A(?x) ^ p(?x, ?y) -> B(?y)."
        )

    def write_rules(self, mapping: Mapping) -> None:
        while self._next.sort != "end":
            label = self._bracketed()[1:-1].strip() if self._next.text == "[" else ""
            body = [] if self._next.sort == "arrow" else self._atoms()
            if self._next.sort != "arrow":
                raise self._expected("^ or ->")
            self._place += 1
            head = self._head()
            self._take(".")
            values = {a for atom in body if self._is_about_values(atom) for a in atom.arguments}
            sides = ([self._written(mapping, a, values) for a in side] for side in (body, head))
            rule = mapping.rule(*sides)
            if label:
                mapping.state((rule, ntriples("rdfs:label"), spell_string(label)))

    def _head(self) -> list[_Atom]:
        """The head may be empty: atoms on a later line, with their own arrow, start a new rule."""
        start, arrow = self._place, self._tokens[self._place - 1]
        if self._take("false") or self._next.text in ("", ".", "["):
            return []
        atoms = self._atoms()
        if self._next.sort == "arrow" and "\n" in self._text[arrow.start : atoms[0].start]:
            self._place = start
            return []
        if self._next.text and self._next.text != "." and not self._starts_line():
            raise self._expected("^ or a new line")
        return atoms

    def _starts_line(self) -> bool:
        return "\n" in self._text[self._tokens[self._place - 1].start : self._next.start]

    def _atoms(self) -> list[_Atom]:
        atoms = [self._atom()]
        while self._take("^", "∧", ","):
            atoms.append(self._atom())
        return atoms

    def _atom(self) -> _Atom:
        first, predicate = self._next, ""
        if first.sort == "name":
            predicate, self._place = first.text, self._place + 1
        elif first.text not in ("(", "{"):
            raise self._expected("an atom")
        if is_expression := not predicate or self._next.text == "[":
            predicate += self._bracketed()
        if not self._take("("):
            raise self._expected("(")
        arguments = [self._argument()]
        while self._take(","):
            arguments.append(self._argument())
        if not self._take(")"):
            raise self._expected("a comma or )")
        if predicate in manchester.DATATYPES and len(arguments) == 1:
            predicate = ntriples(f"xsd:{predicate}")
        return _Atom(predicate, is_expression, arguments, first.start)

    def _bracketed(self) -> str:
        first, depth = self._next, 0
        while self._next.sort != "end":
            token, self._place = self._next, self._place + 1
            depth += (token.text == first.text) - (token.text == _CLOSING[first.text])
            if not depth:
                return self._text[first.start : token.start + 1]
        raise self._error(f"{first.text} is never closed. Close it.", first.start)

    def _argument(self) -> str:
        token = self._next
        if token.sort not in ("variable", "literal", "name"):
            raise self._expected("a variable, a name or a value")
        self._place += 1
        if token.sort == "variable":
            return f"{_VARIABLE}{token.text[1:]}>"
        text = re.sub(rf"\^\^({_BARE})$", r"^^xsd:\1", token.text)
        return self._term(text, token.start, is_name=token.sort == "name")

    def _term(self, text: str, start: int, *, is_name: bool = True) -> str:
        if is_name and ":" not in text and not text.startswith("<"):
            if "" not in self._prefixes:
                raise self._error(
                    f"{text} has no prefix, and no file gives a default one. "
                    "Begin this file with a line like @prefix : <http://example.org/plant#> .",
                    start,
                )
            text = f":{text}"
        if text not in self._terms:
            try:
                self._terms[text] = parse_term(text, self._prefixes)
            except InputError as error:
                raise self._error(str(error), start) from None
        return self._terms[text]

    def _sort(self, atom: _Atom) -> str:
        arguments = len(atom.arguments)
        if atom.predicate in _EQUALITIES and arguments == 2:
            return _EQUALITIES[atom.predicate]
        if atom.is_expression:
            sort = "DataRangeAtom" if _RANGE.match(atom.predicate) else "ClassAtom"
        else:
            name = self._term(atom.predicate, atom.start)
            if name.startswith(f"<{iri('swrlb:')}") or name in REGISTERED or arguments > 2:
                return "BuiltInAtom"
            sort = "DataRangeAtom" if name.startswith(DATATYPES) else "ClassAtom"
            sort = "ObjectPropertyAtom" if arguments == 2 and sort == "ClassAtom" else sort
        if arguments != (2 if sort == "ObjectPropertyAtom" else 1):
            raise self._error(f"{atom.predicate} takes one argument.", atom.start)
        return sort

    def _is_about_values(self, atom: _Atom) -> bool:
        return self._sort(atom) in ("BuiltInAtom", "DataRangeAtom")

    def _written(self, mapping: Mapping, atom: _Atom, values: set[str]) -> str:
        sort, last = self._sort(atom), atom.arguments[-1]
        for argument in atom.arguments:
            if argument.startswith(_VARIABLE):
                mapping.state((argument, ntriples("rdf:type"), ntriples("swrl:Variable")))
        if sort in _EQUALITIES.values():
            return mapping.atom(sort, atom.arguments)
        if atom.is_expression:
            return mapping.atom(sort, [self._expression(mapping, atom, sort), last])
        predicate = self._term(atom.predicate, atom.start)
        if sort == "BuiltInAtom":
            return mapping.atom(sort, [predicate, mapping.cells(atom.arguments, {})])
        if sort == "ObjectPropertyAtom" and (last in values or last.startswith('"')):
            sort = "DataPropertyAtom"
        return mapping.atom(sort, [predicate, *atom.arguments])

    def _expression(self, mapping: Mapping, atom: _Atom, sort: str) -> str:
        from rscale_py.syntax.owl.reading import expression

        try:
            return mapping.term(
                expression(atom.predicate, self._prefixes, is_range=sort == "DataRangeAtom")
            )
        except (InputError, ValueError):
            cause = f"{atom.predicate[:200]} is no expression in Manchester syntax. Correct it."
            raise self._error(cause, atom.start) from None
