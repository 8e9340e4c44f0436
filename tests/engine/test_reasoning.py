"""Kinds of input on which reasoners tend to go wrong."""

import pytest

from rscale_py import KnowledgeBase
from tests.support import assert_sound_history, facts, loaded, stating, triples, write

CASES = {
    "a literal is never a subject": (":weight rdfs:range xsd:integer . :parcel :weight 12 .", ""),
    "a list of one member": (
        ":Dean owl:intersectionOf (:Head) . :a a :Head .",
        ":a a :Dean . :Dean rdfs:subClassOf :Head .",
    ),
    "unknown datatypes": (':a :code "K9"^^:Sku . :b :code true . :c :code 1 .', ""),
    "no noise": (
        ":Room rdfs:subClassOf :Space, [ owl:onProperty :tag ; owl:hasValue :In ] . :r1 a :Room .",
        ":r1 a :Space ; :tag :In .",
    ),
    "a merge that causes a merge": (
        """:serial a owl:InverseFunctionalProperty . :site a owl:FunctionalProperty .
        :m1 :serial :s7 ; :site :dockA . :m2 :serial :s7 ; :site :dockB .""",
        """:m1 owl:sameAs :m2 ; :site :dockB . :m2 owl:sameAs :m1 ; :site :dockA .
        :dockA owl:sameAs :dockB . :dockB owl:sameAs :dockA .""",
    ),
    "an inverse expression": (
        ":feeds rdfs:subPropertyOf [ owl:inverseOf :fedBy ] . :pump :feeds :tank .",
        ":tank :fedBy :pump .",
    ),
    "an empty class": (":Solid owl:disjointWith :Gas . :Ghost rdfs:subClassOf :Solid, :Gas .", ""),
    "a property under vocabulary": (
        ":match rdfs:subPropertyOf owl:sameAs . :a :match :b .",
        ":a owl:sameAs :b ; :match :a . :b owl:sameAs :a ; :match :a, :b .",
    ),
    "a class as an individual": (
        ":Eagle a :Species . :Species rdfs:subClassOf :Taxon . :harry a :Eagle .",
        ":Eagle a :Taxon .",
    ),
    "a derived characteristic": (
        ":Order rdfs:subClassOf owl:TransitiveProperty . :p a :Order . :a :p :b . :b :p :c, 1 .",
        ":p a owl:TransitiveProperty . :a :p :c, 1 .",
    ),
    "incomplete restrictions are not one class": (
        ":a a [ owl:onProperty :p ] . [ owl:onProperty :p ] rdfs:subClassOf :C .",
        "",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_exactly_this_follows(name):
    turtle, derived = CASES[name]
    kb = loaded(turtle)
    assert facts(kb, only="derived") == stating(derived)
    assert not kb.violations()
    assert all(s[0] not in '"1' and not p.startswith("_:") for s, p, _ in facts(kb, all=True))


def test_a_list_that_never_ends_is_named_and_gives_nothing():
    kb = KnowledgeBase()
    endless = ":Odd owl:intersectionOf :loop . :loop rdf:first :Red ; rdf:rest :loop . :b a :Red ."
    assert "never ends" in kb.load(triples(endless)).warnings[0]
    assert not facts(kb, only="derived")
    kb.update(delete=triples(":loop rdf:rest :loop ."), add=triples(":loop rdf:rest rdf:nil ."))
    assert (":b", "rdf:type", ":Odd") in facts(kb)


def test_blank_labels_are_private_to_their_file(tmp_path):
    kb = loaded(":Cat owl:disjointWith :Dog .")
    kb.load(write(tmp_path, "a.ttl", "_:n a :Cat ."), write(tmp_path, "b.ttl", "_:n a :Dog ."))
    assert not kb.violations()
    kb.load(write(tmp_path, "c.ttl", "_:n a :Cat . _:n a :Dog . [] a :Ant . [] a :Ant ."))
    assert len(kb.violations()) == 1
    assert len(kb.query("SELECT ?x { ?x a :Ant }")) == 2


def test_long_lists_and_deep_nesting():
    members = " ".join(f":i{n}" for n in range(5000))
    nested = "[ owl:unionOf (" * 300 + ":A" + ") ]" * 300
    kb = loaded(f"""[] a owl:AllDifferent ; owl:members ({members}) . :C owl:oneOf ({members}) .
        {nested} rdfs:subClassOf :B . :a a :A . :i7 owl:sameAs :i4000 .""")
    assert len(kb.query("SELECT ?x { ?x a <http://example.org/C> }")) == 5000
    assert (":a", "rdf:type", ":B") in facts(kb)
    assert [violation.rule for violation in kb.violations()] == ["eq-diff2"]


def test_a_schema_too_wide_for_exact_statistics():
    axioms = " ".join(
        f":C{n} rdfs:subClassOf :D{n} . :p{n} rdfs:range :C{n} ." for n in range(4000)
    )
    kb = loaded(axioms + " ".join(f":a :p{n} :b{n} ." for n in range(3500)))
    kb.update(
        add=triples(":a :p3999 :z . :D7 rdfs:subClassOf :E ."), delete=triples(":a :p8 :b8 .")
    )
    types = {(s, o) for s, p, o in facts(kb) if p == "rdf:type"}
    expected = {(f":b{n}", f":{c}{n}") for n in range(3500) for c in "CD" if n != 8}
    assert types == expected | {(":z", ":C3999"), (":z", ":D3999"), (":b7", ":E")}
    assert_sound_history(kb)


def test_what_lies_outside_the_profile_is_named():
    kb = loaded("""
        :A rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :B ],
                           [ owl:onProperty :p ; owl:allValuesFrom :B ] .
        [ owl:onProperty :p ; owl:someValuesFrom :B ] rdfs:subClassOf :C .
        :p a owl:ReflexiveProperty . :a :born "2020-01-01"^^xsd:date .
        :o a owl:Ontology ; owl:imports :o, :elsewhere .""")
    assert [caveat.subject for caveat in kb.caveats()] == [
        "owl:imports <http://example.org/elsewhere>",
        "A SubClassOf p some B",
        "Reflexive: p",
        "Literals of xsd:date (1)",
    ]
