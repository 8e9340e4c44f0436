"""One operation on many values: through a SWRL rule, through SPARQL, and by an XPath processor.

A value is a pair of a lexical form and a datatype of XML Schema. A result is such a pair, a truth,
or None for an error.
"""

import json
import os
import re
import struct
import subprocess
import sys
from decimal import Decimal
from typing import NamedTuple

from rscale_py import KnowledgeBase
from rscale_py.model.spellings import split_literal
from rscale_py.model.vocabulary import PREFIXES
from tests.support import ROOT, write

XSD = PREFIXES["xsd"]


class Operation(NamedTuple):
    builtin: str | None
    """The SWRL atom. The inputs are ?a, ?b and so on, and any result is ?r."""
    sparql: str | None
    xpath: str


def values(datatype, forms):
    return [(form, datatype) for form in forms.split()]


def text(string):
    return string, "string"


def turtle(value):
    return f"{json.dumps(value[0], ensure_ascii=False)}^^xsd:{value[1]}"


def xpath(operation, inputs):
    """The expression with its inputs in place."""

    def constructor(variable):
        form, datatype = inputs["abcd".index(variable[1])]
        if datatype != "string":
            return f"xs:{datatype}('{form}')"
        return f"codepoints-to-string(({', '.join(str(ord(c)) for c in form)}))"

    return re.sub(r"\?([a-d])\b", constructor, operation.xpath)


def judged(cases):
    """For each pair of an operation and its inputs, the result that Saxon gives."""
    cases = list(cases)
    answer = subprocess.run(
        [sys.executable, ROOT / "tests/oracles/xpath_judge.py"],
        input=json.dumps([xpath(*case) for case in cases]),
        env={**os.environ, "TZ": "UTC"},
        capture_output=True,
        text=True,
        check=True,
    )
    results = zip(cases, json.loads(answer.stdout), strict=True)
    return {case: result and meaning(*result) for case, result in results}


def meaning(form, datatype):
    """What is left of a result if its spelling is ignored."""
    if datatype == "boolean":
        return form == "true"
    if datatype in ("integer", "decimal"):
        # How many places a quotient has is left to the implementation.
        return round(Decimal(form), 9) if "." in form[:20] else Decimal(form), "decimal"
    if datatype == "float":
        return repr(struct.unpack("f", struct.pack("f", float(form)))[0]), datatype
    return (repr(float(form)) if datatype == "double" else form), datatype


def _result(spelling):
    form, datatype, _ = split_literal(spelling)
    return meaning(form, datatype.removeprefix(XSD) or "string")


def results(cases, folder):
    """For pairs of an operation and its inputs: what SWRL gives and what SPARQL gives, by place."""
    operations = {own: n for n, own in enumerate(dict.fromkeys(own for own, _ in cases))}
    data = "".join(
        f":case{place} :op{operations[operation]}{name} {turtle(value)} .\n"
        for place, (operation, inputs) in enumerate(cases)
        for name, value in zip("abcd", inputs, strict=False)
    )
    rules, queries = ["@prefix : <http://example.org/> ."], []
    for operation, n in operations.items():
        names = sorted(set(re.findall(r"\?([a-d])\b", operation.xpath)))
        if operation.builtin:
            body = " ^ ".join(f"op{n}{name}(?x, ?{name})" for name in names)
            result = "?r" if "?r" in operation.builtin else "true"
            rules.append(f"{body} ^ swrlb:{operation.builtin} -> gives(?x, {result})")
        if operation.sparql:
            body = " ".join(f"?x :op{n}{name} ?{name} ." for name in names)
            queries.append(f"SELECT ?x ({operation.sparql} AS ?r) {{ {body} }}")
    (folder / "cases.swrl").write_text("\n".join(rules), encoding="utf-8")

    def by_place(*queries):
        rows = (row for query in queries for row in kb.query(query).spellings())
        return {int(case.partition("/case")[2][:-1]): _result(r) for case, r in rows if r}

    with KnowledgeBase(threads=1) as kb:
        kb.load([write(folder, "cases.ttl", data), folder / "cases.swrl"])
        return by_place("SELECT ?x ?r { ?x :gives ?r }"), by_place(*queries)


def disagreements(cases, folder):
    """`cases` has the right result for each pair of an operation and its inputs."""
    by_swrl, by_sparql = results(cases, folder)
    found = []
    for place, ((operation, inputs), wanted) in enumerate(cases.items()):
        swrl, sparql = by_swrl.get(place), by_sparql.get(place)
        # A test in a rule cannot tell an error from false.
        for_swrl = wanted if "?r" in (operation.builtin or "") else wanted or None
        if (operation.builtin and swrl != for_swrl) or (operation.sparql and sparql != wanted):
            found.append(f"{operation.xpath} of {inputs}: {wanted}, SWRL {swrl}, SPARQL {sparql}")
    return found
