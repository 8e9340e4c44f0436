r"""A parser of patterns, which writes each one out for RE2 and for the `regex` package.

The grammar is that of XML Schema 1.1 (part 2, appendix G), with the additions of XPath 3.1
(Functions and Operators, 5.6.1). Some widespread forms that those forbid are accepted too, with
their usual meaning: `(?i)`, look-around, named groups, `\b`, `\A`, `\z`, `\x41`, `\pL`,
`\p{Greek}`, `\Q…\E`, `[[:alpha:]]`, and any escaped punctuation. Rules written for RE2 have them.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, NoReturn

from rscale_py.compiler.regexes import characters
from rscale_py.compiler.regexes.characters import Characters

_DEEPEST = 50
# RE2 refuses repetitions that multiply to more than 1,000, and programs of more than a few MB.
_RE2_REPEATS, _RE2_SIZE = 1000, 400_000
# The `regex` package copies an atom for each repetition that is required.
_LONGEST = 2_000_000
_LARGEST_COUNT = 2**31 - 1

_QUANTIFIER = re.compile(r"[?*+]|\{([0-9]{1,20})(,([0-9]{0,20}))?\}")
_BOUNDS = {"?": (0, 1), "*": (0, None), "+": (1, None)}
_CODE = re.compile(r"x([0-9A-Fa-f]{2})|u([0-9A-Fa-f]{4})|x\{([0-9A-Fa-f]{1,6})\}")
_SWITCHES = "([smi]*)(?:-([smi]+))?"
_CONTROLS = {"n": "\n", "r": "\r", "t": "\t", "f": "\f", "v": "\v"}


class PatternError(ValueError):
    """What is wrong with a pattern or its flags."""


class Translation(NamedTuple):
    re2: str | None
    """None if RE2 cannot run it."""
    python: str
    size: int = 1
    """An estimate of the instructions in RE2's program."""
    repeats: int = 1
    """The largest product of nested repetition counts."""
    length: int = 1
    """Of the Python pattern, with its required repetitions written out."""


_START, _END = Translation(r"\A", r"\A"), Translation(r"\z", r"\Z")
# A line feed at the very end of the text does not start a further, empty line.
_LINE_START = Translation(None, r"(?:\A|(?<=\n)(?!\Z))")
_LINE_END = Translation(None, r"(?:(?=\n)|(?<!\n)\Z)")
_ASSERTIONS = {
    "A": _START,
    "z": _END,
    "Z": _END,
    "b": Translation(None, r"\b"),
    "B": Translation(None, r"\B"),
}


@lru_cache(maxsize=1024)
def translated(pattern: str, flags: str = "", *, is_facet: bool = False) -> tuple[Translation, int]:
    """A pattern's translation, and how many groups it captures. Raises `PatternError`.

    A facet's pattern must match the whole text, and `^` and `$` are ordinary characters in it.
    """
    if unknown := set(flags) - set("smixq"):
        raise PatternError(f"{min(unknown)!r} is no flag; the flags are s, m, i, x and q")
    if "q" in flags:
        return _sequence([_literal(character, flags) for character in pattern]), 0
    if inline := re.match(r"\(\?([smix]+)\)", pattern):
        pattern, flags = pattern[inline.end() :], flags + inline[1]
    parser = _Parser(_without_blanks(pattern) if "x" in flags else pattern, flags, is_facet)
    whole = parser.whole()
    if whole.length > _LONGEST:
        raise PatternError("it is too large; lower its repetition counts")
    if whole.size > _RE2_SIZE or whole.repeats > _RE2_REPEATS:
        whole = whole._replace(re2=None)
    return (_sequence([_START, _within("(?:", whole), _END]) if is_facet else whole), parser.groups


def _without_blanks(pattern: str) -> str:
    """The flag x removes white space everywhere but inside a character class."""
    kept, depth, is_escaped = [], 0, False
    for character in pattern:
        if depth or character not in " \t\n\r":
            kept.append(character)
            if not is_escaped:
                depth = max(0, depth + (character == "[") - (character == "]"))
            is_escaped = character == "\\" and not is_escaped
    return "".join(kept)


def _one_of(members: Characters) -> Translation:
    return Translation(str(members), str(members), members.size, length=len(str(members)))


def _literal(character: str, flags: str) -> Translation:
    if "i" in flags:
        return _one_of(characters.between(character, character, ignores_case=True))
    return Translation(characters.escaped(character), characters.escaped(character), size=4)


def _sequence(parts: Sequence[Translation], separator: str = "") -> Translation:
    for_re2 = [part.re2 for part in parts if part.re2 is not None]
    return Translation(
        separator.join(for_re2) if len(for_re2) == len(parts) else None,
        separator.join(part.python for part in parts),
        1 + sum(part.size for part in parts),
        max((part.repeats for part in parts), default=1),
        1 + sum(part.length for part in parts),
    )


def _within(opening: str, inner: Translation, closing: str = ")") -> Translation:
    return inner._replace(
        re2=None if inner.re2 is None else opening + inner.re2 + closing,
        python=opening + inner.python + closing,
    )


class _Parser:
    def __init__(self, pattern: str, flags: str, is_facet: bool) -> None:
        self._pattern, self._flags, self._is_facet = pattern, flags, is_facet
        self._place = self._depth = self.groups = 0
        self._closed_groups: set[int] = set()

    def whole(self) -> Translation:
        whole = self._alternatives()
        if self._take(")"):
            self._fail("this ) closes nothing")
        return whole

    def _fail(self, reason: str) -> NoReturn:
        raise PatternError(f"at character {self._place}, {reason}")

    def _sees(self, *texts: str) -> bool:
        return self._pattern.startswith(texts, self._place)

    def _take(self, text: str) -> bool:
        if is_there := self._sees(text):
            self._place += len(text)
        return is_there

    def _match(self, expression: str | re.Pattern[str]) -> re.Match[str] | None:
        if found := re.compile(expression).match(self._pattern, self._place):
            self._place = found.end()
        return found

    def _next(self, lacking: str) -> str:
        """Consume a character. `lacking` names what was expected, in case the pattern ends."""
        if self._place == len(self._pattern):
            self._fail(f"{lacking} is missing")
        self._place += 1
        return self._pattern[self._place - 1]

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > _DEEPEST:
            self._fail(f"brackets are nested over {_DEEPEST} deep")

    def _alternatives(self) -> Translation:
        branches: list[list[Translation]] = [[]]
        while self._place < len(self._pattern) and not self._sees(")"):
            if self._take("|"):
                branches.append([])
            elif switch := self._match(rf"\(\?(?!\)){_SWITCHES}\)"):
                self._switch(switch)
            elif quoted := self._match(r"(?s)\\Q(.+?)(?:\\E|\Z)"):
                *start, last = (_literal(character, self._flags) for character in quoted[1])
                branches[-1] += [*start, self._quantified(last)]
            else:
                branches[-1].append(self._quantified(self._atom()))
        return _sequence([_sequence(branch) for branch in branches], "|")

    def _switch(self, switches: re.Match[str]) -> None:
        """Turn flags on and off, up to the end of the enclosing group."""
        self._flags = "".join(set(self._flags + switches[1]) - set(switches[2] or ""))

    def _quantified(self, atom: Translation) -> Translation:
        if not (written := self._match(_QUANTIFIER)):
            return atom
        if written[0] in _BOUNDS:
            (least, most), quantifier = _BOUNDS[written[0]], written[0]
        else:
            least = int(written[1])
            most = None if written[2] == "," else int(written[3] or least)
            if most is not None and most < least:
                self._fail(f"{written[0]} has its larger count first")
            quantifier = f"{{{least},{'' if most is None else min(most, _LARGEST_COUNT)}}}"
        if self._take("?"):
            quantifier += "?"
        copies = max(least, most or 1)
        return _within("(?:", atom, f"){quantifier}")._replace(
            size=atom.size * copies + 1,
            repeats=atom.repeats * copies,
            length=atom.length * max(least, 1),
        )

    def _atom(self) -> Translation:
        match character := self._next("a character"):
            case "(":
                return self._group()
            case "[":
                return _one_of(self._class())
            case ".":
                return _one_of(characters.ANY if "s" in self._flags else characters.NOT_LINE_END)
            case "^" if not self._is_facet:
                return _LINE_START if "m" in self._flags else _START
            case "$" if not self._is_facet:
                return _LINE_END if "m" in self._flags else _END
            case "?" | "*" | "+" | "{":
                self._fail(f"{character} repeats nothing; write \\{character} for the character")
            case "\\":
                if assertion := self._match("[AzZbB]"):
                    return _ASSERTIONS[assertion[0]]
                if digit := self._match("[1-9]"):
                    return self._back_reference(int(digit[0]))
                meant = self._escape()
                return _literal(meant, self._flags) if isinstance(meant, str) else _one_of(meant)
        return _literal(character, self._flags)

    def _group(self) -> Translation:
        self._descend()
        outer_flags, number = self._flags, None
        if look_around := self._match(r"\?<?[=!]"):
            opening = f"({look_around[0]}"
        elif uncaptured := self._match(rf"\?{_SWITCHES}:"):
            opening = "(?:"
            self._switch(uncaptured)
        elif not self._match(r"\?P?<\w+>") and self._take("?"):
            self._fail("XPath has no such kind of group; write (...) or (?:...)")
        else:
            self.groups += 1
            opening, number = "(", self.groups
        group = _within(opening, self._alternatives())
        self._next("a )")
        if number:
            self._closed_groups.add(number)
        self._flags, self._depth = outer_flags, self._depth - 1
        return group._replace(re2=None) if look_around else group

    def _back_reference(self, number: int) -> Translation:
        """Further digits belong to the number for as long as it names a group."""
        while (digit := self._pattern[self._place : self._place + 1]) and "0" <= digit <= "9":
            if number * 10 + int(digit) > self.groups:
                break
            number, self._place = number * 10 + int(digit), self._place + 1
        if number not in self._closed_groups:
            self._fail(f"\\{number} refers to no group that ends before it")
        # A group that took no part in the match counts as empty.
        same_text = rf"(?{'i' if 'i' in self._flags else ''}:\g<{number}>)"
        return Translation(None, f"(?({number}){same_text})")

    def _escape(self) -> str | Characters:
        """After a backslash: one character, or a set of them."""
        if code := self._match(_CODE):
            number = int(code[1] or code[2] or code[3], 16)
            if number > 0x10FFFF or 0xD800 <= number <= 0xDFFF:
                self._fail(f"\\{code[0]} is not a Unicode character")
            return chr(number)
        letter = self._next("the character after \\")
        if letter in "pP":
            name = self._match(r"\{([^}]*)\}|([A-Z])")
            members = characters.named(name[1] or name[2] or "") if name else None
            if members is None:
                self._fail(r"\p needs a category as in \p{Lu}, or a block as in \p{IsBasicLatin}")
        elif letter in "sSdDwWiIcC":
            members = characters.ESCAPES[letter.lower()]
        elif letter in _CONTROLS or not letter.isalnum():
            return _CONTROLS.get(letter, letter)
        else:
            self._fail(f"\\{letter} is not a known escape")
        return members.complement() if letter.isupper() else members

    def _class(self) -> Characters:
        """After a [, up to and including its ]."""
        self._descend()
        is_negated = self._take("^")
        parts = [self._class_part()]
        while not self._sees("]", "-["):
            parts.append(self._class_part())
        members = characters.union(parts)
        if is_negated:
            members = members.complement()
        if self._take("-["):
            members = characters.difference(members, self._class())
        if self._next("a ]") != "]":
            self._fail("a subtraction must come last in its class")
        self._depth -= 1
        return members

    def _class_part(self) -> Characters:
        first = last = self._class_member()
        if not isinstance(first, str):
            return first
        if not self._sees("-]", "-[", "--[") and self._take("-"):
            last = self._class_member()
        if not isinstance(last, str) or last < first:
            self._fail("a range must run from a character to a later one")
        return characters.between(first, last, ignores_case="i" in self._flags)

    def _class_member(self) -> str | Characters:
        if posix := self._match(rf"\[:({'|'.join(characters.POSIX)}):\]"):
            return Characters(characters.POSIX[posix[1]])
        character = self._next("a ]")
        if character in "[]":
            self._fail(f"{character} must be written \\{character} inside a class")
        return self._escape() if character == "\\" else character
