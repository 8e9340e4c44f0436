"""Literals join by value, and come back as written."""

import pytest

from tests.support import clashes, facts, loaded, stating, triples

# Each line is one value; no two lines are the same value.
VALUES = [
    ["1", "01", "+1", "1.0", "1.00", '"1"^^xsd:byte', '" 1 "^^xsd:int', '"1."^^xsd:decimal'],
    ["0", "-0", "-0.0", '".0"^^xsd:decimal'],
    ["-10", "-010.0"],
    ["0.5", "00.50", '".5"^^xsd:decimal'],
    [
        "123456789012345678901234567890123456789012345",
        "0123456789012345678901234567890123456789012345",
    ],
    ["123456789012345678901234567890123456789012346"],
    ["1.0e0", "10E-1", '"1"^^xsd:double'],
    ['"1"^^xsd:float', '"1.00000001"^^xsd:float'],
    ["0e0", '"+0.0"^^xsd:double'],
    ["-0e0"],
    ['"INF"^^xsd:double', "1e999"],
    ['"NaN"^^xsd:double'],
    ["true", '"1"^^xsd:boolean'],
    ['"1"', '"1"^^xsd:token', '"1@"^^rdf:PlainLiteral'],
    ['"1"@en', '"1@EN"^^rdf:PlainLiteral'],
    ['"1"^^xsd:anyURI'],
    ['"0a"^^xsd:hexBinary', '"0A"^^xsd:hexBinary'],
    ['"Cg=="^^xsd:base64Binary', '"Cg = ="^^xsd:base64Binary'],
    [
        '"2024-03-01T00:00:00Z"^^xsd:dateTime',
        '"2024-03-01T00:00:00.000+00:00"^^xsd:dateTimeStamp',
        '"2024-02-29T24:00:00-00:00"^^xsd:dateTime',
    ],
    ['"2024-03-01T01:00:00+01:00"^^xsd:dateTime'],
    ['"2024-03-01T00:00:00"^^xsd:dateTime'],
    ['"2024-03-01T00:00:10.10"^^xsd:dateTime', '"2024-03-01T00:00:10.1"^^xsd:dateTime'],
    ['"K9"^^:Sku'],
    ['"k9"^^:Sku'],
]


def test_literals_are_equal_exactly_when_their_values_are():
    named = {f":v{i}_{j}": text for i, line in enumerate(VALUES) for j, text in enumerate(line)}
    turtle = " ".join(f"{name} :has {text} ." for name, text in named.items())
    kb = loaded(f":has a owl:InverseFunctionalProperty . {turtle}")
    same = {(s, o) for s, p, o in facts(kb) if p == "owl:sameAs"}
    assert same == {(a, b) for a in named for b in named if a != b and a[:-1] == b[:-1]}
    assert facts(kb, only="stated") >= stating(turtle)
    assert not kb.caveats()[1:]


MEMBERSHIP = {
    "xsd:integer": (["1.0", "-99999999999999999999999"], ["1.5", "1e0", '"1"']),
    "xsd:byte": (["-128", "127"], ["-129", "128"]),
    "xsd:unsignedLong": (["0", "18446744073709551615"], ["-1", "18446744073709551616"]),
    "xsd:positiveInteger": (["1"], ["0"]),
    "xsd:nonPositiveInteger": (["0", "-5"], ["1"]),
    "xsd:decimal": (["1", "1.5"], ["1e0", "true"]),
    "xsd:double": (["1e0"], ["1", '"1"^^xsd:float']),
    "xsd:dateTimeStamp": (
        ['"2024-01-01T00:00:00Z"^^xsd:dateTime'],
        ['"2024-01-01T00:00:00"^^xsd:dateTime'],
    ),
    "xsd:string": ([r'"a\nb"', '""'], ['"a"@en', "1"]),
    "xsd:normalizedString": (['" a"', r'"a\\n"'], [r'"a\tb"']),
    "xsd:token": (['"a b"'], ['"a  b"', '"a "']),
    "xsd:NMTOKEN": (['"1a"'], ['"a b"']),
    "xsd:Name": (['"a:b"', '"é"'], ['"1a"']),
    "xsd:NCName": (['"a_b"'], ['"a:b"']),
    "xsd:language": (['"en-GB"'], ['"a_b"']),
    "rdf:PlainLiteral": (['"a"', '"a"@en'], ["1"]),
}


@pytest.mark.parametrize("datatype", MEMBERSHIP)
def test_a_value_lies_in_a_datatype_or_clashes_with_it(datatype):
    inside, outside = MEMBERSHIP[datatype]
    values = " ".join(f":x{i} :p {text} ." for i, text in enumerate(inside + outside))
    kb = loaded(
        f"[ owl:onProperty :p ; owl:someValuesFrom {datatype} ] rdfs:subClassOf :C . {values}"
    )
    assert {s for s, _, o in facts(kb) if o == ":C" and s[0] == ":"} == {
        f":x{i}" for i in range(len(inside))
    }
    changes = kb.update(add=triples(f":p rdfs:range {datatype} ."))
    assert [v.rule for v in changes.violations_added] == ["dt-not-type"] * len(outside)


def test_ill_typed_literals_are_kept_named_and_never_clash():
    bad = '"x"^^xsd:integer, "300"^^xsd:byte, "1.5"^^xsd:int, "2023-02-29T00:00:00"^^xsd:dateTime'
    kb = loaded(":p a owl:FunctionalProperty ; rdfs:range xsd:string .")
    [warning] = kb.load(triples(f":a :p {bad} .")).warnings
    assert "do not fit their datatype: 4" in warning
    assert len([fact for fact in facts(kb) if fact[0] == ":a"]) == 4
    assert not clashes(kb)
    assert len(kb.caveats()) == 4


def test_each_individual_keeps_its_own_spelling():
    kb = loaded(""":OneLitre owl:equivalentClass [ owl:onProperty :litres ; owl:hasValue 1.0 ] .
        :litres rdfs:subPropertyOf :amount .
        :jug :litres 1.00 . :can :litres 1 . :tin :litres 1.0e0 . :cup a :OneLitre .""")
    assert facts(kb, only="derived") == stating("""
        :jug a :OneLitre ; :amount 1.00 . :can a :OneLitre ; :amount 1 . :tin :amount 1.0e0 .
        :cup :litres 1.0 ; :amount 1.0 .""")


def test_stating_a_derived_value_in_another_spelling_replaces_it():
    kb = loaded(":p rdfs:subPropertyOf :q . :a :p 1.0 .")
    before = facts(kb)
    kb.update(add=triples(":a :q 1 ."))
    assert facts(kb) == stating(":p rdfs:subPropertyOf :q . :a :p 1.0 ; :q 1 .")
    kb.update(delete=triples(":a :q 1 ."))
    assert facts(kb) == before


def test_values_forced_equal_clash_and_are_not_substituted():
    kb = loaded(":seats a owl:FunctionalProperty . :bus :seats 40, 41 . :van :doors 40 .")
    assert [v.message for v in kb.violations()] == [
        "<http://example.org/bus> may have only one value for <http://example.org/seats>, "
        "but has 40 and 41"
    ]
    assert not facts(kb, only="derived")
