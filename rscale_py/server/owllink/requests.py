"""Reads and validates the attributes and children of one OWLlink request."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from urllib.parse import urljoin

from rscale_py.model.errors import InputError
from rscale_py.server.owllink.responses import OWLLINK, OwlLinkError
from rscale_py.syntax.elements import Element
from rscale_py.syntax.owl.fragments import Fragment, Reader
from rscale_py.syntax.owl.xml import XML

MESSAGE = "The message"
BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


@contextmanager
def as_syntax_error() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise OwlLinkError("SyntaxError", str(error)) from None


class Request:
    def __init__(self, element: Element, base: str = "") -> None:
        self.element, self.tag = element, element.tag
        self.base = base
        with suppress(ValueError):
            self.base = urljoin(base, element.attributes.get(f"{XML} base", ""))

    def syntax_error(self, cause: str) -> OwlLinkError:
        where = f"{MESSAGE}, line {self.element.line}"
        return OwlLinkError(
            "SyntaxError", f"{where}: <{self.tag}> {cause}. Correct it and try again."
        )

    def optional(self, attribute: str) -> str | None:
        return self.element.attributes.get(attribute)

    def required(self, attribute: str) -> str:
        if (value := self.optional(attribute)) is None:
            raise self.syntax_error(f"lacks its attribute {attribute}")
        return value

    def flag(self, attribute: str, default: bool = False) -> bool:
        if (text := self.optional(attribute)) is None:
            return default
        if text.strip() not in BOOLEANS:
            raise self.syntax_error(f"has {attribute}={text!r}, which is neither true nor false")
        return BOOLEANS[text.strip()]

    def parts(self, *tags: str) -> list[list["Request"]]:
        """The children, in one list for each tag. A child with any other tag is an error."""
        children = self.element.children
        for child in children:
            if child.namespace != OWLLINK or child.tag not in tags:
                raise self.syntax_error(
                    f"takes no <{child.tag}> of the namespace {child.namespace!r}"
                )
        return [[Request(c, self.base) for c in children if c.tag == tag] for tag in tags]

    def axioms(self, prefixes: dict[str, str]) -> list[Fragment]:
        with as_syntax_error():
            return list(map(Reader(MESSAGE, self.base, prefixes).axiom, self.element.children))

    def terms(self, sorts: Sequence[str], prefixes: dict[str, str]) -> list[Fragment]:
        children = [child for child in self.element.children if child.tag != "Annotation"]
        if len(children) != len(sorts):
            raise self.syntax_error(
                f"takes {', then '.join(f'one {s}' for s in sorts) or 'no children'}"
            )
        with as_syntax_error():
            return list(map(Reader(MESSAGE, self.base, prefixes).term, children, sorts))
