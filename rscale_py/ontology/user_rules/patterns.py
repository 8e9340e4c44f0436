"""Checking the regular expressions written in a rule or a facet, before any data meets them."""

from collections.abc import Iterable, Iterator

from rscale_py.compiler.regexes.operations import operation, regex_calls_in
from rscale_py.compiler.sorts import is_string
from rscale_py.model.spellings import split_literal
from rscale_py.rules.language import Call, Constant


def pattern_warnings(calls: Iterable[Call]) -> Iterator[str]:
    """Why valid patterns may not do what was meant. An invalid one raises `PatternError`."""
    for search in (search for call in calls for search in regex_calls_in(call)):
        settings = search.arguments[1:]
        spellings = [own.spelling for own in settings if isinstance(own, Constant)]
        if len(spellings) < len(settings):
            continue
        if not all(map(is_string, spellings)):
            yield "its pattern, replacement or flags are not a string, so nothing matches"
            continue
        pattern, *more = (split_literal(spelling)[0] for spelling in spellings)
        if fault := operation(search.name, pattern, *more).fault:
            yield f"swrlb:{search.name} has no result: {fault}"
        is_anchored = pattern.startswith("^") or (pattern[-1:] == "$" and pattern[-2:] != r"\$")
        if search.name == "facet.pattern" and is_anchored:
            yield (
                "in a facet, ^ and $ are ordinary characters, and a pattern always matches the "
                "whole text. Remove them, or write \\^ and [$] if the characters are meant"
            )
