"""Comparing the answers to a query, as rows of N-Triples terms."""

import re
from collections import Counter
from decimal import Decimal

import pyoxigraph

XSD = "http://www.w3.org/2001/XMLSchema#"
_NUMBER = re.compile(rf'"([-+.0-9Ee]+)"\^\^<{XSD}(integer|decimal|float|double)>')
_DIGITS = {"integer": 99, "decimal": 15, "double": 12, "float": 5}


def by_value(spelling):
    """The standard leaves open the spelling of a computed number, and a quotient's precision."""
    if not (number := _NUMBER.fullmatch(spelling or "")):
        return spelling
    return f"{Decimal(number[1]) or Decimal(0):.{_DIGITS[number[2]]}e} {number[2]}"


def same_rows(found, expected, is_ordered=False):
    """Whether they are the same but for the labels of blank nodes."""
    return _canonical(found, is_ordered) == _canonical(expected, is_ordered)


def _canonical(rows, is_ordered):
    rows = [(*row, str(place * is_ordered)) for place, row in enumerate(rows)]
    ground = Counter(row for row in rows if not any(map(_is_blank, row)))
    dataset = pyoxigraph.Dataset(
        pyoxigraph.Quad(
            pyoxigraph.BlankNode(f"row{number}"),
            pyoxigraph.NamedNode(f"column:{place}"),
            pyoxigraph.BlankNode(f"x{t.encode().hex()}") if _is_blank(t) else pyoxigraph.Literal(t),
        )
        for number, row in enumerate(rows)
        for place, t in enumerate(row)
        if t and row not in ground
    )
    dataset.canonicalize(pyoxigraph.CanonicalizationAlgorithm.UNSTABLE)
    return ground, set(map(str, dataset))


def _is_blank(term):
    return bool(term) and term.startswith("_:")
