"""Matching, replacing and splitting by a pattern: as SQL, and in Python with the same result."""

import re
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

from rscale_py.compiler.regexes.translation import PatternError, translated
from rscale_py.model.errors import InputError
from rscale_py.rules.language import Call
from rscale_py.storage.scripts import text_sql

if TYPE_CHECKING:
    import regex

MOST_SECONDS = 2.0
"""For one text in Python. Backtracking can take time that is exponential in the text's length."""

NAMES = ("matches", "replace", "tokenize", "facet.pattern")
_REPLACEMENT_PART = re.compile(r"\\([\\$])|\$([0-9]+)|([^\\$]+)|.", re.DOTALL)
_LAST_RE2_GROUP = 9


class RunawayPatternError(InputError):
    """A match was stopped at the time limit."""


class Operation:
    """One of `NAMES`, with every argument except the text to search. Raises `PatternError`."""

    def __init__(self, name: str, pattern: str, *more: str) -> None:
        """After the pattern come the replacement, for `replace`, and then any flags."""
        self.name, self.pattern = name, pattern
        replacement, flags, *_ = (*more, "") if name == "replace" else ("", *more, "")
        self._is_test = name in ("matches", "facet.pattern")
        try:
            self._translation, groups = translated(pattern, flags, is_facet=name == "facet.pattern")
        except PatternError as error:
            shown = pattern if len(pattern) <= 200 else f"{pattern[:200]}..."
            raise PatternError(f"a bad regular expression, {shown}: {error}") from None
        self._replacement = [replacement] if "q" in flags else _parts(replacement, groups)

    @cached_property
    def _compiled(self) -> "regex.Pattern[str]":
        import regex

        return regex.compile(self._translation.python, regex.VERSION0, cache_pattern=False)

    @cached_property
    def fault(self) -> str | None:
        """Why XPath gives this no result for any text, although the pattern is valid."""
        if self._replacement is None:
            return r"in a replacement, write \$ for a dollar sign and \\ for a backslash"
        if not self._is_test and self._run("matches", ""):
            return f"the pattern {self.pattern} matches the empty string"
        return None

    def sql(self, text: str) -> str | None:
        """An expression for the result, or None if only `apply` can give that."""
        if self.fault:
            return "NULL"
        if self._translation.re2 is None:
            return None
        pattern, parts = text_sql(self._translation.re2), self._replacement or []
        if self._is_test:
            return f"regexp_matches({text}, {pattern})"
        if self.name == "tokenize":
            return f"string_split_regex(nullif({text}, ''), {pattern})"
        if any(isinstance(part, int) and part > _LAST_RE2_GROUP for part in parts):
            return None
        rewrite = "".join(f"\\{p}" if isinstance(p, int) else p.replace("\\", r"\\") for p in parts)
        return f"regexp_replace({text}, {pattern}, {text_sql(rewrite)}, 'g')"

    def apply(self, text: str) -> bool | str | list[str] | None:
        return None if self.fault else self._run("matches" if self._is_test else self.name, text)

    def _run(self, name: str, text: str) -> bool | str | list[str]:
        try:
            if name == "matches":
                return bool(self._compiled.search(text, timeout=MOST_SECONDS))
            if name == "replace":
                return self._compiled.sub(self._filled, text, timeout=MOST_SECONDS)
            parts = self._compiled.split(text, timeout=MOST_SECONDS) if text else []
            return parts[:: self._compiled.groups + 1]  # the groups stand between the tokens
        except (TimeoutError, MemoryError):
            raise RunawayPatternError(
                f"The regular expression {self.pattern} was stopped, as it took over "
                f"{MOST_SECONDS:g} s or all memory on a text of {len(text):,} characters. "
                "Nothing was changed. Avoid ambiguous repetition, such as (a|aa)+."
            ) from None

    def _filled(self, match: "regex.Match[str]") -> str:
        parts = self._replacement or []
        return "".join(match[part] or "" if isinstance(part, int) else part for part in parts)


operation = lru_cache(maxsize=1024)(Operation)


def regex_calls_in(call: Call) -> Iterator[Call]:
    """The call itself, or the facets inside it, if they take a regular expression."""
    if call.name in NAMES:
        yield call
    for part in call.arguments:
        if isinstance(part, Call):
            yield from regex_calls_in(part)


def _parts(replacement: str, groups: int) -> list[str | int] | None:
    """A replacement as texts and group numbers. None if it has a stray backslash or dollar."""
    parts: list[str | int] = []
    for found in _REPLACEMENT_PART.finditer(replacement):
        if digits := found[2]:
            # Digits that would make the number too large for a group are text.
            end = min(len(digits), len(digits) - len(digits.lstrip("0")) + len(str(groups)))
            while int(digits[:end].lstrip("0") or 0) > max(groups, 9):
                end -= 1
            number = int(digits[:end].lstrip("0") or 0)
            parts += [number if number <= groups else "", digits[end:]]
        elif text := found[1] or found[3]:
            parts.append(text)
        else:
            return None
    return parts
