"""What a reader or its library would pass over is loaded, or counted and named."""

import json

import pytest

from rscale_py import KnowledgeBase
from tests.support import EX, facts, graph_of, loaded, read, stating

MANCHESTER = f"Prefix: : <{EX}>\nOntology: :o\n"
FUNCTIONAL = f"Prefix(:=<{EX}>) Ontology(:o %s)"
OBO = """PREFIX obo: <http://purl.obolibrary.org/obo/>
    PREFIX o: <http://www.geneontology.org/formats/oboInOwl#> """


@pytest.fixture
def saved(tmp_path):
    def save(text, name="input.owl"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def store_of(*paths):
    kb = KnowledgeBase(threads=1)
    for path in paths:
        kb.load(path)
    return kb


def pump(**keys):
    return {"@context": {"@vocab": str(EX)}, "@id": EX.pump, "speed": 3, **keys}


@pytest.mark.parametrize(
    ("document", "warning"),
    [
        ({"@id": EX.a, EX.p: 1, "colour": [1, 2]}, 'not map to an IRI: 2 ("colour")'),
        ({"@id": EX.a, EX.p: 1, "part": {"@id": EX.b, EX.p: 2}}, "nested under such a key: 1"),
        (pump(**{"top speed": 4}), f"1 of 2. With an invalid IRI: 1 (<{EX}top speed>)"),
        (pump(**{"@type": "Big Pump"}), f"(<{EX}Big Pump>)"),
        (pump(feeds={"@id": "_:a b"}), "an invalid blank node label: 1"),
        (pump(name={"@value": "x", "@language": "de_CH"}), "language tag: 1 (@de_CH)"),
        ([pump(), {"@id": "urn:a b", "@graph": [pump()]}], "1 of 2. With an invalid IRI"),
        ([pump(), {"@context": {"@base": None}, "@id": "a", EX.p: 1}], "no base: 1 (<a>)"),
        ({"@id": EX.a, "@type": "Pump"}, "resolved against the file's own address: 1 (<file:"),
        (pump(**{"@Type": "Pump", "@base": "urn:x"}), 'out of place: 2 ("@Type", "@base")'),
        (pump(**{"@type": "@Pump"}), 'look like keywords: 1 ("@Pump")'),
        (pump(name={"@value": "x", "@direction": "rtl"}), 'no place for: 1 ("@direction")'),
        ([pump(), "x", {"@value": "y"}, {"@list": ["z"]}], 'no property: 3 ("x", "y", ["z"])'),
        ({"@context": {"n": None, "v": "@value"}, "@graph": [pump(n=1)]}, 'to null: 1 ("n")'),
        ({"@context": {"v": "@value"}, "@graph": [pump(), {"v": "x"}]}, 'no property: 1 ("x")'),
        ('{"@context": {"p": "urn:a", "p": "urn:b"}, "p": 1}', 'context repeats: 1 ("p")'),
    ],
)  # fmt: skip
def test_json_ld_names_what_it_discards(document, warning, saved):
    text = document if isinstance(document, str) else json.dumps(document)
    [said] = read(saved(text))[0].warnings
    assert warning in said


def test_json_ld_that_loses_nothing_has_no_warning(saved):
    context = {
        "@vocab": str(EX),
        "id": "@id",
        "raw": {"@type": "@json"},
        "name": {"@container": "@language"},
    }
    node = {"id": EX.a, "raw": {"@odd": 1}, "name": {"@none": "x", "de": "y"}, "none": None}
    node |= {"p": [{"@value": "<file:x>\n", "@language": "en"}, {"@list": [1]}], "twice": 1}
    text = json.dumps({"@context": context, "@graph": [node, {"id": EX.b}]})
    document, graph = read(saved(text.replace('"twice": 1', '"twice": 1, "twice": 2')))
    assert (document.warnings, len(graph)) == ([], 9)


@pytest.mark.parametrize(
    ("clauses", "pattern"),
    [
        ('synonym: "tom" []', 'obo:Z_1 o:hasRelatedSynonym "tom"'),
        ('narrow_synonym: "tom" [P:1]', 'obo:Z_1 o:hasNarrowSynonym "tom"'),
        ('def: "A cat."', 'obo:Z_1 obo:IAO_0000115 "A cat."'),
        ("is_obsolete: false", "obo:Z_1 owl:deprecated false"),
        ("creation_date: May 2001", 'obo:Z_1 o:creation_date "May 2001"'),
        ('coat.colour: red {by="me"}', 'obo:Z_1 o:coat.colour "red" . [] o:by "me"'),
        ('union_of: Z:2 {by="me"}\nunion_of: Z:3', 'obo:Z_3 rdfs:subClassOf ?u . [] o:by "me"'),
        (
            "intersection_of: Z:2\n[Term]\nid: Z:1\nintersection_of: Z:3",
            "obo:Z_1 rdfs:subClassOf obo:Z_3 FILTER NOT EXISTS { obo:Z_2 rdfs:subClassOf obo:Z_1 }",
        ),
        (
            'disjoint_from: Z:2 {gci_relation="R:1", gci_filler="Z:3"}',
            "[ owl:intersectionOf/rdf:first obo:Z_1 ] owl:disjointWith obo:Z_2 "
            "FILTER NOT EXISTS { obo:Z_1 owl:disjointWith obo:Z_2 }",
        ),
        ("[Typedef]\nid: R:1\nalt_id: R:2", 'obo:R_1 o:hasAlternativeId "R:2"'),
        ("[Instance]\nid: I:1\ncreation_date: 2001-05-01", 'obo:I_1 o:creation_date "2001-05-01"'),
        ("", 'obo:zoo.owl obo:R_8 7 ; obo:R_9 <http://example.org/licence>'),
    ],
)  # fmt: skip
def test_obo_clauses_that_the_library_loses_are_loaded(clauses, pattern, saved):
    header = f'ontology: zoo\nproperty_value: R:8 "7" xsd:integer\nproperty_value: R:9 {EX}licence'
    path = saved(f"{header}\n\n[Term]\nid: Z:1\n{clauses}\n")
    assert not read(path)[0].warnings
    assert store_of(path).query(f"{OBO} ASK {{ {pattern} }}")


@pytest.mark.parametrize(
    ("clause", "warning"),
    [
        ("is_obsolete: yes", "do not fit their tag: 1 (is_obsolete on line 3)"),
        ("relationship: Z:2", "do not fit their tag: 1 (relationship on line 3)"),
        ("def: no quotes\nis_a:", "do not fit their tag: 2 (def on line 3, is_a on line 4)"),
        ("id: Z:2", "do not fit their tag: 1 (id on line 3)"),
        ('alt_id: Z:2 {by="me"}', "the qualifiers of clauses: 1 (alt_id on line 3)"),
        ('def: "A cat." [P:1 "a book"]', "lists of cross-references: 1 (def on line 3)"),
    ],
)
def test_obo_names_what_it_cannot_map(clause, warning, saved):
    [said] = read(saved(f"[Term]\nid: Z:1\n{clause}\n"))[0].warnings
    assert warning in said


@pytest.mark.parametrize(
    ("bare", "spelled"),
    [
        ("DataProperty: d Range: {}, not ({} or {})", "xsd:integer xsd:decimal xsd:float"),
        ("Class: A SubClassOf: d some {}[>= 1]", "xsd:integer"),
        ("Class: A SubClassOf: d only ({} or {})", "xsd:float xsd:string"),
        ("Class: A SubClassOf: d max 1 {} and B, {}", "xsd:string :float"),
        ('Individual: a Facts: d "5"^^{}, {} 1, p {}', "xsd:integer :float :string"),
        ("Datatype: T EquivalentTo: {} AnnotationProperty: n Range: {}", "xsd:decimal xsd:string"),
        ("Rule: d(?x, ?v), {}(?v), {}(?x, ?v) -> A(?x)", "xsd:integer :float"),
        ("DataProperty: d Class: A SubClassOf: d some {}, p some {}", "xsd:dateTime :token"),
        ("Class: {} SubClassOf: p some {} DataProperty: d Range: {}", ":string :string xsd:string"),
        ("ObjectProperty: p Class: A SubClassOf: p some {}, q value {}", ":float :string"),
        ("Class: A SubClassOf: {}, p only {}", "owl:Thing owl:Nothing"),
        ("Class: {} Class: A SubClassOf: {}", ":Thing :Thing"),
    ],
)  # fmt: skip
def test_bare_names_in_manchester_syntax(bare, spelled, saved):
    names = spelled.split()
    expected = read(saved(MANCHESTER + bare.format(*names)))[1]
    text = bare.format(*(name.partition(":")[2] for name in names))
    assert read(saved(MANCHESTER + text))[1] == expected


def test_bare_datatypes_take_effect_in_documents_rules_and_wants(saved):
    kb = store_of(
        saved(f"""{MANCHESTER} DataProperty: bar Range: integer
            Class: High EquivalentTo: bar some integer[> 8]
            Individual: a Facts: bar 9 Individual: b Facts: bar "low" """),
        saved('bar(?x, ?v) ^ string(?v) -> Vague(?x)\nbar(?x, "9"^^integer) ^ '
              "bar(?x, ?v) ^ decimal[< 10](?v) -> Nine(?x)", "rules.swrl"),
    )  # fmt: skip
    assert stating(":a a :High, :Nine . :b a :Vague .") <= facts(kb)
    assert [violation.rule for violation in kb.violations()] == ["dt-not-type"]
    assert kb.match({"bar some integer[< 10]": 1})[0].met


def test_manchester_names_annotations_that_nothing_can_carry(saved):
    frames = """Class: p some A SubClassOf: Annotations: n 1 B Annotations: n 2
        Class: A Annotations: n 3"""
    [said] = read(saved(MANCHESTER + frames))[0].warnings
    assert "about an expression, which has no IRI: 1 (Class: p some …)" in said


PIPES = ":valve :feeds :tank . :pump :feeds :valve ."
ANY_TARGET = "Rule: feeds(?x, ?tank) -> Fed(?tank)\n"
THE_TANK = "Rule: feeds(?x, tank) -> Inlet(?x)\n"
IN_FUNCTIONAL = """
    DLSafeRule(Body(ObjectPropertyAtom(:feeds Variable(:x) Variable(:tank)))
               Head(ClassAtom(:Fed Variable(:tank))))
    DLSafeRule(Body(ObjectPropertyAtom(:feeds Variable(:x) :tank))
               Head(ClassAtom(:Inlet Variable(:x))))"""
IN_XML = f"""<Ontology xmlns="http://www.w3.org/2002/07/owl#" xml:base="{EX}">""" + "".join(
    f"""<DLSafeRule><Body><ObjectPropertyAtom><ObjectProperty IRI="feeds"/><Variable IRI="x"/>
    <{sort} IRI="tank"/></ObjectPropertyAtom></Body><Head><ClassAtom><Class IRI="{name}"/>
    <Variable IRI="{member}"/></ClassAtom></Head></DLSafeRule>"""
    for sort, name, member in (("Variable", "Fed", "tank"), ("NamedIndividual", "Inlet", "x"))
)


@pytest.mark.parametrize(
    "texts",
    [
        [MANCHESTER + ANY_TARGET + THE_TANK],
        [MANCHESTER + ANY_TARGET, MANCHESTER + THE_TANK],
        [MANCHESTER + ANY_TARGET.replace("?tank", "?:tank") + THE_TANK],
        [FUNCTIONAL % IN_FUNCTIONAL],
        [IN_XML + "</Ontology>"],
        ["feeds(?x, ?tank) -> Fed(?tank)\nfeeds(?x, tank) -> Inlet(?x)"],
    ],
    ids=["manchester", "two files", "prefixed", "functional", "owlxml", "text"],
)
def test_a_variable_is_not_the_individual_of_its_name(texts, saved):
    data = saved(f"@prefix : <{EX}> . {PIPES}", "data.ttl")
    kb = store_of(data, *(saved(text, f"{n}.owl") for n, text in enumerate(texts)))
    derived = {fact for fact in facts(kb, only="derived") if fact[2] in (":Fed", ":Inlet")}
    assert derived == stating(":tank a :Fed . :valve a :Fed, :Inlet .")
    assert not kb.caveats()


def test_one_atom_has_an_individual_and_the_variable_of_its_name(saved):
    rule = "DLSafeRule(Body(DataPropertyAtom(:d :a Variable(:a))) Head(%s))"
    kb = store_of(saved(FUNCTIONAL % (rule % "DataPropertyAtom(:e :b Variable(:a))")))
    kb.load(saved(f"@prefix : <{EX}> . :a :d 1 . :c :d 2 .", "data.ttl"))
    assert {fact for fact in facts(kb) if fact[1] == ":e"} == stating(":b :e 1 .")


def test_a_variable_keeps_an_iri_that_nothing_else_has(saved):
    text = FUNCTIONAL % "DLSafeRule(Body(ClassAtom(:A Variable(:x))) Head())"
    assert graph_of(":x a swrl:Variable .") <= read(saved(text))[1]


def test_a_clash_that_triples_cannot_resolve_is_named():
    kb = loaded(f"""{PIPES} :tank a swrl:Variable . [] a swrl:Imp ;
        swrl:body ([ a swrl:ClassAtom ; swrl:classPredicate :A ; swrl:argument1 :tank ]) ;
        swrl:head ([ a swrl:ClassAtom ; swrl:classPredicate :B ; swrl:argument1 :tank ]) .""")
    assert [caveat.subject for caveat in kb.caveats()] == [f"The variable <{EX.tank}>"]
