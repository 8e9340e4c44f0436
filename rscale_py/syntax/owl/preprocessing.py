"""Prepares text for py-horned-owl: refuses what would crash it, and rewrites what it cannot read.

Line numbers do not change, so that an error names the user's line.
"""

import re

from rscale_py.model.errors import InputError
from rscale_py.model.vocabulary import PREFIXES, ntriples
from rscale_py.syntax.limits import DEEPEST, too_deep
from rscale_py.syntax.owl.mapping import AS_INDIVIDUAL, AS_INVERSES

_LARGEST_CARDINALITY = 2**32 - 1
OPAQUE = r'"[^"\\]*+(?:\\.[^"\\]*+)*+"|<[^<>\s"]*+>|#[^\n\r]*+'
"""A string, an IRI or a comment: text in which brackets and keywords mean nothing."""
_NAME = r"<[^<>\s]*>|[^\s()<>:]*:[^\s()<>]*"
_START = r"(?<![^\s(),\]}>\"])"
_FUNCTIONAL = re.compile(
    rf"{OPAQUE}|(?P<inverses>{_START}InverseObjectProperties(?P<gap>\s*)\()"
    rf"|{_START}DataPropertyAtom(?P<a>\s*)\((?P<on>\s*(?:{_NAME}))(?P<of>\s*(?:{_NAME}))"
    r"|(?P<open>\()(?:\s*(?P<count>\d+)\s)?|(?P<close>\))",
    re.DOTALL,
)
_WORD = r"(?:<[^<>\s]*+>|(?!true\b|false\b)(?:[^\W\d_]|:)[\w:.-]*+)"
_MANCHESTER = re.compile(
    rf"(?<![^\s,>])(?P<on>{_WORD}\s*\(\s*)(?P<of>{_WORD})(?=\s*,)"
    r"|(?<![^\s{(,<>=])(?P<float>[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?)[fF](?![^\s,)\]}])"
    rf"|{OPAQUE}|(?P<open>\()|(?P<close>\))|{_START}(?:(?P<that>that)(?=\s)"
    r"|(?P<deeper>(?:some|only|not|Annotations:)(?=[\s({<])|(?:min|max|exactly)\s+(?P<count>\d+))"
    r"|(?P<level>(?:and|or)(?=[\s({<])|[A-Z][A-Za-z]+:(?=\s)))|(?P<comma>,)",
    re.DOTALL,
)


def quoted(text: str) -> str:
    """A string in functional syntax."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def line_at(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def _check(name: str, token: re.Match[str], depth: int) -> None:
    count = token["count"] or "0"
    if depth > DEEPEST:
        raise too_deep(f"{name}, line {line_at(token.string, token.start())},")
    if len(count) > 20 or int(count) > _LARGEST_CARDINALITY:
        raise InputError(
            f"{name}, line {line_at(token.string, token.start())}: a cardinality is above "
            f"{_LARGEST_CARDINALITY:,}. Lower it, or use Turtle."
        )


def _standard_prefixes(form: str) -> str:
    """Declarations of the prefixes that a file may omit. The file's own come later, and win."""
    return "".join(form.format(name, PREFIXES[name]) for name in ("rdf", "rdfs", "xsd", "owl"))


def functional(name: str, text: str) -> str:
    depth = 0

    def rewrite(token: re.Match[str]) -> str:
        nonlocal depth
        if token.lastgroup is None:
            return token[0]
        depth += -1 if token["close"] else 1
        _check(name, token, depth)
        if token["inverses"]:  # the library takes only named properties there
            return f'EquivalentObjectProperties{token["gap"]}(Annotation(<{AS_INVERSES}> "") '
        if token["of"]:  # the library takes only a variable as this atom's subject
            variable = f"Variable({token['of']})"
            mark = f"ClassAtom(<{AS_INDIVIDUAL}> Variable({token['of'].strip()}))"
            return f"{mark} DataPropertyAtom{token['a']}({token['on']} {variable}"
        return token[0]

    return _standard_prefixes("Prefix({}:=<{}>) ") + _FUNCTIONAL.sub(rewrite, text)


def manchester(name: str, text: str) -> str:
    """`depth` also counts nesting without brackets, as in `p some q some C`.

    `floors` has the depth at each open bracket, to which `and`, `or` and a comma return.
    """
    floors, depth = [0], 0

    def rewrite(token: re.Match[str]) -> str:
        nonlocal depth
        if token[0].startswith("#"):  # after one comment, the library skips what it cannot read
            return ""
        if token["float"]:  # the library would keep the f in the value
            return f'"{token["float"]}"^^{ntriples("xsd:float")}'
        if token["of"]:  # the library takes only a variable as a data property atom's subject
            floors.append(floors[-1])
            return f"<{AS_INDIVIDUAL}>(?{token['of']}), {token['on']}?{token['of']}"
        if token["open"]:
            floors.append(depth := max(depth, floors[-1] + 1))
        elif token["close"] and len(floors) > 1:
            floors.pop()
        elif token["deeper"]:
            depth += 1
        elif token.lastgroup:
            depth = floors[-1]
        _check(name, token, depth)
        return "and" if token["that"] and not _is_name(token) else token[0]

    return _standard_prefixes("Prefix: {}: <{}> ") + _MANCHESTER.sub(rewrite, text)


def general_axioms_start(text: str) -> int:
    """The start of the section in functional syntax that horned-owl's writer may append."""
    found = re.search(r"(?m)^# General axioms\s+(?=[A-Za-z]+\()", text)
    return found.end() if found else len(text)


def _is_name(token: re.Match[str]) -> bool:
    """Whether a `that` is a name. It is the keyword only if a class stands before it."""
    return token.string[max(0, token.start() - 80) : token.start()].rstrip().endswith((":", ","))
