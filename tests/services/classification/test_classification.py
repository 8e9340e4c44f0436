import json

import duckdb
import pytest
from rdflib import OWL

from rscale_py import KnowledgeBase
from tests.support import EX, assert_sound_history, facts, loaded, short, triples, write

MEET = ":A rdfs:subClassOf :B, :C . [ owl:intersectionOf (:B :C) ] rdfs:subClassOf :D ."


def has(role, value):
    return f"[ owl:onProperty {role} ; owl:hasValue {value} ]"


def some(role, filler):
    return f"[ owl:onProperty {role} ; owl:someValuesFrom {filler} ]"


def links(mapping):
    """As "A B" for each pair, without those to owl:Thing."""
    pairs = ((one, other) for one in mapping for other in mapping[one] if other != OWL.Thing)
    return {" ".join(short(pair)).replace(":", "") for pair in pairs}


def answers(kb, predicate):
    rows = kb.query(f"SELECT ?s ?o {{ ?s sesame:{predicate} ?o FILTER (?o != owl:Thing) }}")
    return {" ".join(short(row)).replace(":", "") for row in rows}


def test_links_are_complete_and_direct():
    kb = loaded(f"""{MEET} :D rdfs:subClassOf :E . :E owl:equivalentClass :F . :G a owl:Class .
        :a a :B, :C . :b a :A, :E . :c a owl:NamedIndividual . :d rdfs:range xsd:date ; :p 1 .""")
    before = facts(kb, all=True)
    result = kb.classify(individuals=True)
    assert links(result.classes.parents) == {"A B", "A C", "A D", "D E", "D F"}
    assert result.classes.children[OWL.Thing] == {EX.B, EX.C, EX.E, EX.F, EX.G}
    assert links(result.classes.equivalents) == {"E F", "F E"}
    assert links(result.types) == {"a B", "a C", "a D", "b A"} == answers(kb, "directType")
    assert result.types[EX.c] == {OWL.Thing}
    assert answers(kb, "directSubClassOf") == links(result.classes.parents)
    assert facts(kb, all=True) == before
    assert_sound_history(kb)


def test_properties_are_classified_too():
    kb = loaded(""":p owl:inverseOf :q . :q rdfs:subPropertyOf :r . :r owl:inverseOf :s .
        :s rdfs:subPropertyOf :t . :t a owl:SymmetricProperty ; owl:inverseOf :u .
        :none rdfs:domain owl:Nothing . :clash rdfs:range xsd:int, xsd:string .""")
    properties = kb.classify().properties
    expected = {"p s", "q r", "r t", "r u", "s t", "s u"}
    assert links(properties.parents) == expected
    assert answers(kb, "directSubPropertyOf") == expected | {
        f"{name} owlbottomObjectProperty" for name in ("none", "clash")
    }
    assert links(properties.equivalents) == {"t u", "u t"}
    assert properties.empty == {EX.none, EX.clash}


LEAKS = {
    "an inverse functional property": (
        f":p a owl:InverseFunctionalProperty . :A rdfs:subClassOf {has(':p', ':n')} ."
        f" :B rdfs:subClassOf {has(':p', ':n')} . :A owl:disjointWith :B .",
        set(),
    ),
    "a key": (
        f":K owl:hasKey (:id) . :A rdfs:subClassOf :K, {has(':id', 1)} ."
        f" :B rdfs:subClassOf :K, {has(':id', 1)} . :k a :K, :M ; :id 1 .",
        {"A K", "B K"},
    ),
    "a type of a named individual": (
        f":A rdfs:subClassOf {has(':p', ':n')}, [ owl:onProperty :p ; owl:allValuesFrom :N ] ."
        f" :B rdfs:subClassOf {has(':p', ':n')} . {some(':p', ':N')} rdfs:subClassOf :C .",
        {"A C"},
    ),
    "a clash at a named individual": (
        f":p rdfs:range :N . :q rdfs:range :M . :N owl:disjointWith :M ."
        f" :A rdfs:subClassOf {has(':p', ':n')} . :B rdfs:subClassOf {has(':q', ':n')}, :C .",
        {"B C"},
    ),
    "a path back": (
        ":p a owl:TransitiveProperty, owl:SymmetricProperty ."
        f" {some(':p', ':A')} rdfs:subClassOf :C ."
        f" :A rdfs:subClassOf {has(':p', ':n')} . :B rdfs:subClassOf {has(':p', ':n')} .",
        {"A C"},
    ),
}


@pytest.mark.parametrize("way", LEAKS)
def test_one_class_being_inhabited_does_not_leak_into_another(way):
    turtle, expected = LEAKS[way]
    classes = loaded(turtle).classify().classes
    assert links(classes.parents) == expected
    assert not links(classes.equivalents)
    assert not classes.empty


def test_unsatisfiable_classes_have_minimal_justifications():
    needed = f":A rdfs:subClassOf {has(':p', ':n')} . :p rdfs:range :N . :n a :M ."
    needed += " :N owl:disjointWith :M ."
    result = loaded(f"{needed} :B rdfs:subClassOf :A . :A rdfs:subClassOf :C .").classify()
    assert result.classes.empty == {EX.A, EX.B}
    assert EX.A not in result.classes.children[EX.C]
    assert sorted(axiom.text for axiom in result.justifications[EX.A].axioms) == [
        "A SubClassOf p value n",
        "N DisjointWith M",
        "n Type M",
        "p Range N",
    ]
    assert len(result.justifications[EX.B].axioms) == 5


@pytest.mark.parametrize("keep", [None, True])
def test_it_stays_true_through_updates(keep):
    kb = loaded(MEET)
    kb.classify(keep=keep)
    base = {"A B", "A C"}

    def subclasses():
        in_sql = kb.sql("SELECT class, superclass FROM direct_subclasses")
        found = answers(kb, "directSubClassOf")
        assert found == {f"{s[-1]} {o[-1]}" for s, o in in_sql if o != str(OWL.Thing)}
        return found

    assert subclasses() == base | {"A D"}
    kb.update(add=triples(":x a :Z ."))
    assert answers(kb, "directType") == {"x Z"}
    kb.update(
        replace=triples(f""":A rdfs:subClassOf :B, :C, {has(":p", ":n")} .
        {some(":p", ":N")} rdfs:subClassOf :E . :m a :N .""")
    )
    assert subclasses() == base
    kb.update(add=triples(":n a :N ."))
    assert subclasses() == base | {"A E"}
    kb.update(
        sparql="DELETE DATA { <http://example.org/n> a <http://example.org/N> };"
        "INSERT { ?c rdfs:label 'top' } WHERE { <http://example.org/A> sesame:directSubClassOf ?c }"
    )
    assert subclasses() == base
    assert {s for s, p, _ in facts(kb) if p == "rdfs:label"} == {":B", ":C"}
    assert_sound_history(kb)


def test_a_kept_classification_is_open_to_any_sql_client(rscale, tmp_path):
    store, select = tmp_path / "s.duckdb", "SELECT class FROM direct_types"
    rscale("load", store, write(tmp_path, "o.ttl", MEET))
    assert rscale("sql", store, "FROM direct_subclasses").status == 0
    with KnowledgeBase(store) as kb:
        assert kb.sql("SELECT count(*) FROM hierarchy") == [(0,)]
    assert rscale("classify", store, "--keep").status == 0
    rscale("update", store, "--add", write(tmp_path, "d.ttl", ":a a :A ."))
    with duckdb.connect(store) as client:
        assert client.execute(select).fetchall() == [(str(EX.A),)]
    rscale("classify", store, "--no-keep")
    with duckdb.connect(store) as client, pytest.raises(duckdb.CatalogException):
        client.execute(select)


def test_the_command_prints_a_tree_triples_or_json(rscale, tmp_path):
    store = tmp_path / "s.duckdb"
    turtle = f"""{MEET} :Y rdfs:subClassOf :A . :D owl:equivalentClass :E ; owl:disjointWith :F .
        :Z rdfs:subClassOf :D, :F . :a a :A ."""
    rscale("load", store, write(tmp_path, "o.ttl", turtle))
    assert rscale("classify", store, "--individuals").out.splitlines() == [
        "owl:Thing",
        *("  :B", "    :A", "      :Y"),
        *("  :C", "    :A (see above)"),
        *("  :D = :E", "    :A (see above)"),
        "  :F",
        "",
        ":Z is unsatisfiable, because:",
        *("  D DisjointWith F  [o.ttl]", "  Z SubClassOf D  [o.ttl]", "  Z SubClassOf F  [o.ttl]"),
        "",
        ":a a :A",
    ]
    lines = rscale("classify", store, "--format", "ntriples").out
    stated = facts(loaded(lines, rules="none"))
    assert {(":A", "rdfs:subClassOf", ":D"), (":Z", "rdfs:subClassOf", "owl:Nothing")} < stated
    assert (":Y", "rdfs:subClassOf", ":D") not in stated
    as_json = json.loads(rscale("classify", store, "--format", "json").out)
    assert as_json["classes"]["empty"] == [EX.Z.n3()]


def test_an_inconsistent_store_is_classified_with_a_warning():
    result = loaded(f"{MEET} :x a owl:Nothing .").classify()
    assert "A D" in links(result.classes.parents)
    assert "inconsistent" in result.warnings[0]
