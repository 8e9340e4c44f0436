"""Literals that are spelled differently and are one value: XML, and the end of a day."""

import json

import pytest

from rscale_py.storage import literals
from rscale_py.storage.xml_literals import canonical_xml
from tests.support import clashes, facts, loaded, triples

PROLOGUE = "PREFIX : <http://example.org/> "
SAME = [
    ('<a x="1" y="2"/>', "<a  y='2' x='1' ></a >"),
    ("&#60;&#xE9;&gt;&quot;", '<![CDATA[<é>"]]>'),
    ('<a x="&quot;&#9;"/>', "<a x='\"&#x9;'/>"),
    ("a\r\nb", "a\nb"),
    ('<a xmlns:unused="urn:u"/>', "<a/>"),
    ('<a xmlns:p="urn:p"><p:b/></a>', '<a><p:b xmlns:p="urn:p"/></a>'),
    (
        '<a xmlns="urn:d"><b xmlns="urn:d" xml:lang="en"/></a>',
        '<a xmlns="urn:d"><b xml:lang="en"/></a>',
    ),
]
DIFFERENT = [
    ('<a x="1"/>', '<a x="2"/>'),
    ("<a/>", "<a> </a>"),
    ("<a/>", "<a/><!--b-->"),
    ("<?a b?>", "<?a c?>"),
    ('<p:a xmlns:p="urn:p"/>', '<q:a xmlns:q="urn:p"/>'),
    ('<a xmlns="urn:d"><b xmlns=""/></a>', '<a xmlns="urn:d"><b/></a>'),
]


def xml(content):
    return f"{json.dumps(content)}^^rdf:XMLLiteral"


def test_xml_literals_are_one_value_for_owl_swrl_and_sparql_alike(tmp_path):
    data = "".join(
        f":c{n} :p {xml(a)}, {xml(b)} ; :a {xml(a)} ; :b {xml(b)} . "
        for n, (a, b) in enumerate(SAME + DIFFERENT)
    )
    kb = loaded(f"{data} :p a owl:FunctionalProperty .")
    rule = "@prefix : <http://example.org/> .\na(?x, ?a) ^ b(?x, ?b) ^ swrlb:equal(?a, ?b) -> S(?x)"
    (tmp_path / "same.swrl").write_text(rule, encoding="utf-8")
    kb.load(tmp_path / "same.swrl")

    def found(where):
        return sorted(
            int(x.rpartition("/c")[2]) for (x,) in kb.query(PROLOGUE + f"SELECT ?x {where}")
        )

    same, others = [*range(len(SAME))], [*range(len(SAME), len(SAME + DIFFERENT))]
    assert len(kb.violations()) == len(DIFFERENT)
    assert found("{ ?x a :S }") == found("{ ?x :a ?a ; :b ?b FILTER (?a = ?b) }") == same
    assert found("{ ?x :a ?a ; :b ?b FILTER (?a != ?b) }") == others
    unseen = xml('<a y="2" x="&#49;"/>')
    assert found(f"{{ ?x :a {unseen} }}") == found(f"{{ ?x :a ?a FILTER (?a = {unseen}) }}") == [0]
    assert (":c0", ":b", xml(SAME[0][1])) in facts(kb)


@pytest.mark.parametrize(
    "content",
    ["<a>", "a & b", "<p:a/>", "</content><content>", "&nbsp;", "<!DOCTYPE a><a/>", "\0"],
)
def test_what_is_not_self_contained_xml_has_no_value(content):
    assert canonical_xml(content) is None


def test_ill_formed_xml_loads_with_a_warning_and_never_clashes():
    kb = loaded(":p a owl:FunctionalProperty .")
    changes = kb.load(triples(f":a :p {xml('<br>')}, {xml('<br/>')} ."))
    assert any("XMLLiteral" in warning for warning in changes.warnings)
    assert not clashes(kb)


def test_a_literal_that_was_stored_as_its_own_value_is_still_found(monkeypatch):
    """As stores of version 0.1.0 have their XML literals."""
    triple = f":a :p {xml('<a/>')} ."
    with monkeypatch.context() as patch:
        patch.setattr(literals, "canonical_xml", lambda content: content)
        kb = loaded(triple)
    kb.update(add=triples(f":b :p {xml('<a></a>')} ."))
    assert kb.query(PROLOGUE + f"ASK {{ {triple} }}")
    kb.update(delete=triples(triple))
    assert not kb.query(PROLOGUE + "ASK { :a :p ?o }")


def test_the_end_of_a_day_is_the_start_of_the_next_in_any_year():
    days = """1999-12-31 2000-01-01 2000-02-28 2000-02-29 1900-02-28 1900-03-01
        9999-12-31 10000-01-01 12345-06-30 12345-07-01 -0001-12-31 0000-01-01
        -0044-03-15 -0044-03-16 -0044-12-31 -0043-01-01 -0004-02-28 -0004-02-29""".split()
    data = "".join(
        f':c{n} :p "{day}T24:00:00.0Z"^^xsd:dateTime, "{after}T00:00:00Z"^^xsd:dateTime . '
        for n, (day, after) in enumerate(zip(days[::2], days[1::2], strict=True))
    )
    kb = loaded(f"{data} :p a owl:FunctionalProperty .")
    assert kb.sql("SELECT count(DISTINCT value) FROM term WHERE ntriples LIKE '%:00:00%'") == [(9,)]
    assert not clashes(kb)


def test_rdflib_logs_nothing_about_valid_literals_that_python_lacks(caplog):
    kb = loaded(':a :p "-0753-04-21"^^xsd:date .')
    query = """SELECT ?o (xsd:dateTime(?o) AS ?t) { ?s <http://example.org/p> ?o
        FILTER (YEAR("1999-12-31T24:00:00Z"^^xsd:dateTime) = 2000) }"""
    assert [tuple(map(str, row)) for row in kb.query(query)] == [
        ("-0753-04-21", "-0753-04-21T00:00:00")
    ]
    assert not caplog.records


def test_language_tags_are_kept_in_lower_case():
    kb = loaded(':a :p "color"@en-US .')
    assert (":a", ":p", '"color"@en-us') in facts(kb)
    assert kb.query(PROLOGUE + 'ASK { :a :p "color"@EN-us, ?o FILTER (LANG(?o) = "en-us") }')
