"""Equal expressions and lists are stored once. Neither an edit nor an export may show that."""

import io
import lzma

import pytest
import rdflib
from rdflib import OWL, RDF, RDFS, BNode, Literal
from rdflib.collection import Collection
from rdflib.compare import isomorphic

from rscale_py import InputError, KnowledgeBase
from tests.oracles.axiom_trees import assert_states, exported, model_of, patch_of, trees, uses
from tests.support import CASES, EX, PREFIXES, facts, loaded, stating, triples, write

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:Axioms outside")

SPARQL = "".join(f"PREFIX {name}: <{iri}> " for name, iri in PREFIXES.items())
RED = "[ a owl:Restriction ; owl:onProperty :colour ; owl:hasValue :red ]"
BLUE = RED.replace(":red", ":blue")
TWINS = f":Rose rdfs:subClassOf {RED} . :Ruby rdfs:subClassOf {RED} . :x a :Rose . :y a :Ruby ."
BLUE_ROSE = TWINS.replace(RED, BLUE, 1)
LISTS = ":a :route (:p :q :end) . :b :route (:r :end) . :c :route (:r :end) ."
RECOLOUR = "DELETE { ?r owl:hasValue :red } INSERT { ?r owl:hasValue :blue } WHERE { %s }"
RENAME = """DELETE { ?s ?p :Old } INSERT { ?s ?p :New } WHERE { ?s ?p :Old } ;
    DELETE { :Old ?p ?o } INSERT { :New ?p ?o } WHERE { :Old ?p ?o } ;
    DELETE { ?s :Old ?o } INSERT { ?s :New ?o } WHERE { ?s :Old ?o }"""
CLASS_EVERYWHERE = """:Old a owl:Class ; rdfs:label "old" ; rdfs:subClassOf :Top .
    :Sub rdfs:subClassOf :Old . :x a :Old . :y a :Sub . :z :p :x .
    :U owl:equivalentClass [ owl:unionOf (:Old :B) ] .
    :V owl:equivalentClass [ owl:unionOf (:Old :B) ] .
    [ owl:intersectionOf (:Old [ owl:onProperty :p ; owl:someValuesFrom :Old ]) ]
        rdfs:subClassOf :Old .
    [] a owl:AllDisjointClasses ; owl:members (:Old :D :E) ; rdfs:comment "apart" .
    [] a owl:Axiom ; owl:annotatedSource :Old ; owl:annotatedProperty rdfs:subClassOf ;
        owl:annotatedTarget :Top ; rdfs:comment "why" .
    [] a swrl:Imp ; rdfs:label "rule" ; swrl:head ([ swrl:classPredicate :F ; swrl:argument1 :v ]) ;
        swrl:body ([ swrl:classPredicate :Old ; swrl:argument1 :v ]) . :v a swrl:Variable ."""
PROPERTY_EVERYWHERE = """:Old a owl:ObjectProperty, owl:TransitiveProperty ; owl:inverseOf :back .
    :a :Old :b . :b :Old :c . :d :back :c .
    :twice owl:propertyChainAxiom (:Old :Old) . :A owl:hasKey (:Old) . :B owl:hasKey (:Old) .
    :A rdfs:subClassOf [ owl:onProperty [ owl:inverseOf :Old ] ; owl:allValuesFrom :B ] ."""


def assert_is(kb, turtle):
    """It states this, has derived what a fresh store does, and has the same labels."""
    assert_states(kb, model_of(turtle))
    assert facts(kb, all=True) == facts(loaded(turtle), all=True)


def stored(kb):
    """The stated triples with the labels that queries give."""
    return list(kb.query("SELECT ?s ?p ?o { ?s ?p ?o }", only="stated"))


def renamed(statements):
    old = [tuple(t) for t in statements if EX.Old in tuple(t)]
    return old, [tuple(EX.New if term == EX.Old else term for term in t) for t in old]


@pytest.mark.parametrize(
    "where",
    [
        ":Rose rdfs:subClassOf ?r . ?r owl:hasValue :red",
        "?r owl:hasValue :red FILTER NOT EXISTS { :Ruby rdfs:subClassOf ?r }",
        ":x a ?class . ?class rdfs:subClassOf ?r . ?r owl:onProperty :colour",
    ],
)
def test_the_where_picks_the_use(where):
    kb = loaded(TWINS)
    changes = kb.update(sparql=SPARQL + RECOLOUR % where)
    assert changes.warnings == ()
    assert_is(kb, BLUE_ROSE)
    assert facts(kb, only="derived") == stating(":x :colour :blue . :y :colour :red .")
    kb.update(delete=triples(f":Rose rdfs:subClassOf {BLUE} ."))
    assert facts(kb, only="derived") == stating(":y :colour :red .")


def test_a_where_that_matches_each_use_edits_each():
    kb = loaded(TWINS)
    kb.update(sparql=SPARQL + RECOLOUR % "?r owl:hasValue :red")
    assert_is(kb, TWINS.replace(RED, BLUE))


def test_an_edit_does_not_reach_an_expression_that_only_follows():
    some = "[ owl:onProperty :p ; owl:someValuesFrom :%s ]"
    rest = f":B rdfs:subClassOf {some % 'Wide'} . :Narrow rdfs:subClassOf :Wide ."
    kb = loaded(f":A rdfs:subClassOf {some % 'Narrow'} . {rest}")
    edit = "DELETE { ?r owl:onProperty :p } INSERT { ?r owl:onProperty :q } WHERE { %s }"
    with pytest.raises(InputError, match="only through derived facts"):
        kb.update(sparql=SPARQL + edit % ":A rdfs:subClassOf ?r . ?r owl:someValuesFrom :Wide")
    kb.update(sparql=SPARQL + edit % ":A rdfs:subClassOf ?r . ?r owl:onProperty :p")
    assert_is(kb, f":A rdfs:subClassOf {some.replace(':p', ':q') % 'Narrow'} . {rest}")


@pytest.mark.parametrize(
    ("update", "route"),
    [
        (
            "DELETE { ?c rdf:first :end } INSERT { ?c rdf:first :z } "
            "WHERE { :b :route/rdf:rest* ?c . ?c rdf:first :end }",
            "(:r :z)",
        ),
        (
            "DELETE { ?c rdf:rest () } INSERT { ?c rdf:rest (:y :z) } "
            "WHERE { :b :route/rdf:rest* ?c . ?c rdf:rest () }",
            "(:r :end :y :z)",
        ),
        (
            "DELETE { ?l rdf:rest ?c . ?c rdf:first :end ; rdf:rest ?n } INSERT { ?l rdf:rest ?n } "
            "WHERE { :b :route ?l . ?l rdf:rest ?c . ?c rdf:rest ?n }",
            "(:r)",
        ),
        (
            "DELETE { ?l rdf:first ?f ; rdf:rest ?n } INSERT { ?l rdf:first :z ; rdf:rest ?n } "
            "WHERE { :b :route ?l . ?l rdf:first ?f ; rdf:rest ?n }",
            "(:z :end)",
        ),
        (
            "DELETE { :b :route ?l } INSERT { :b :route [ rdf:first :z ; rdf:rest ?l ] } "
            "WHERE { :b :route ?l }",
            "(:z :r :end)",
        ),
        (
            "DELETE { ?l rdf:first :r } WHERE { :b :route ?l } ; "
            "INSERT { ?l rdf:first :z } WHERE { :b :route ?l }",
            "(:z :end)",
        ),
    ],
)
def test_only_that_list_changes(update, route):
    kb = loaded(LISTS)
    kb.update(sparql=SPARQL + update)
    assert_is(kb, LISTS.replace("(:r :end)", route, 1))


@pytest.mark.parametrize(
    "turtle", [CLASS_EVERYWHERE, PROPERTY_EVERYWHERE], ids=["class", "property"]
)
@pytest.mark.parametrize(
    "way",
    [
        *("sparql", "query", "rdflib"),
        *(
            pytest.param(way, marks=pytest.mark.slow)
            for way in ("insert first", "one operation", "export", "files")
        ),
    ],
)
def test_renaming_everywhere(turtle, way, tmp_path):
    kb = loaded(turtle)
    if way == "sparql":
        kb.update(sparql=SPARQL + RENAME)
    elif way == "insert first":
        patterns = ("?s ?p %s", "%s ?p ?o", "?s %s ?o")
        copy = "INSERT { %s } WHERE { %s } ; DELETE WHERE { %s }"
        steps = (copy % (p % ":New", p % ":Old", p % ":Old") for p in patterns)
        kb.update(sparql=SPARQL + " ; ".join(steps))
    elif way == "one operation":
        binds = " ".join(f"BIND (IF(?{v} = :Old, :New, ?{v}) AS ?{v}2)" for v in "spo")
        where = f"?s ?p ?o FILTER (:Old IN (?s, ?p, ?o)) {binds}"
        kb.update(
            sparql=f"{SPARQL} DELETE {{ ?s ?p ?o }} INSERT {{ ?s2 ?p2 ?o2 }} WHERE {{{where}}}"
        )
    elif way in ("query", "export"):
        kb.update(
            patch=patch_of(tmp_path, *renamed(stored(kb) if way == "query" else exported(kb)))
        )
    elif way == "files":
        paths = tmp_path / "old.nt", tmp_path / "new.nt"
        for path, side in zip(paths, renamed(exported(kb)), strict=True):
            path.write_text("".join(f"{s.n3()} {p.n3()} {o.n3()} .\n" for s, p, o in side))
        notes = kb.update(delete=paths[0], add=paths[1]).warnings
        assert all("outside OWL 2 RL" in note for note in notes)
    else:
        named = {t for t in exported(kb) if not any(isinstance(term, BNode) for term in t)}
        kept = (t for t in kb.graph if t in named or any(isinstance(term, BNode) for term in t))
        for old, new in zip(*renamed(list(kept)), strict=True):
            kb.graph.remove(old)
            kb.graph.add(new)
            assert new in kb.graph  # each read commits
    assert_is(kb, turtle.replace(":Old", ":New"))
    assert kb.check_integrity() == []


def test_a_stored_label_with_several_uses_is_refused_and_a_label_of_one_use_is_not(tmp_path):
    kb = loaded(TWINS)
    [shared] = {s for s, p, _ in stored(kb) if p == OWL.hasValue}

    def recolour(node):
        edit = [(node, OWL.hasValue, EX.red)], [(node, OWL.hasValue, EX.blue)]
        return kb.update(patch=patch_of(tmp_path, *edit))

    with pytest.raises(InputError, match=r"has 2 uses.* in <http://example.org/Rose>") as refusal:
        recolour(shared)
    assert_is(kb, TWINS)
    rose = kb.graph.value(EX.Rose, RDFS.subClassOf)
    assert rose.n3() in str(refusal.value)
    recolour(rose)
    assert_is(kb, BLUE_ROSE)
    with pytest.raises(InputError, match="not an expression or list of this store"):
        recolour(rose)
    assert_is(kb, BLUE_ROSE)
    recolour(shared)
    with pytest.raises(InputError, match="not an expression or list of this store"):
        recolour(shared)
    assert_is(kb, TWINS.replace(RED, BLUE))


@pytest.mark.parametrize(
    ("update", "message"),
    [
        ("INSERT { ?r owl:hasValue :blue }", "with two values"),
        ("INSERT { ?r owl:allValuesFrom :A }", "ill-formed while it is in use"),
        ("DELETE { ?r owl:hasValue :red }", "ill-formed while it is in use"),
        ("DELETE { ?r owl:hasValue :red } INSERT { ?r owl:hasValue ?r }", "a part of itself"),
        ("INSERT { ?r rdfs:comment 'of roses' }", "for one use alone"),
        ("DELETE { ?r a owl:Restriction }", "for one use alone"),
    ],
)
def test_an_edit_that_leaves_no_proper_axiom_is_refused_whole(update, message):
    kb = loaded(TWINS)
    with pytest.raises(InputError, match=message):
        where = "WHERE { :Rose rdfs:subClassOf ?r . ?r a owl:Restriction }"
        kb.update(sparql=f"{SPARQL} INSERT DATA {{ :z a :Rose }} ; {update} {where}")
    assert_is(kb, TWINS)


def test_deleting_one_use_with_its_parts_leaves_the_others():
    rest = f":Ruby rdfs:subClassOf {RED} . {RED} rdfs:subClassOf :Bright ."
    kb = loaded(f":Rose rdfs:subClassOf {RED} . {rest}")
    kb.update(sparql=SPARQL + "DELETE WHERE { :Rose rdfs:subClassOf ?r . ?r ?p ?o }")
    assert_is(kb, rest)
    kb.update(sparql="CLEAR DEFAULT")
    assert not facts(kb)


def test_what_is_said_of_each_use_can_change():
    kb = loaded(TWINS)
    kb.update(
        sparql=SPARQL
        + "DELETE { ?r a owl:Restriction } INSERT { ?r rdfs:comment 1 } "
        + "WHERE { ?r owl:hasValue :red }"
    )
    assert_is(kb, TWINS.replace("a owl:Restriction", "rdfs:comment 1"))


def test_an_annotation_follows_its_axiom():
    def annotated(target):
        return f"""{TWINS.replace(RED, "_:r", 1)} _:r {target[1:-1]} .
            [] a owl:Axiom ; owl:annotatedSource :Rose ; owl:annotatedProperty rdfs:subClassOf ;
                owl:annotatedTarget _:r ; rdfs:comment "seen" ."""

    kb = loaded(annotated(RED))
    assert isomorphic(exported(kb), model_of(annotated(RED)))
    kb.update(sparql=SPARQL + RECOLOUR % ":Rose rdfs:subClassOf ?r . ?r owl:hasValue :red")
    assert isomorphic(exported(kb), model_of(annotated(BLUE)))


def test_an_edited_axiom_stays_with_its_source_and_in_its_graph(tmp_path):
    roses = write(tmp_path, "roses.trig", f":flowers {{ :Rose rdfs:subClassOf {RED} }}")
    rubies = write(tmp_path, "rubies.trig", f":gems {{ :Ruby rdfs:subClassOf {RED} }}")
    kb = KnowledgeBase()
    kb.load(roses, rubies)

    def graphs():
        kb.export(output := io.BytesIO(), format="nquads", only="stated")
        dataset = rdflib.Dataset().parse(data=output.getvalue(), format="nquads")
        return {g.identifier: trees(g) for g in dataset.graphs() if len(g)}

    def expected(colour):
        return {
            EX.flowers: trees(model_of(f":Rose rdfs:subClassOf {colour} .")),
            EX.gems: trees(model_of(f":Ruby rdfs:subClassOf {RED} .")),
        }

    assert graphs() == expected(RED)
    [shared] = {s for s, p, _ in stored(kb) if p == OWL.hasValue}
    edit = ([(shared, OWL.hasValue, colour, EX.flowers)] for colour in (EX.red, EX.blue))
    kb.update(patch=patch_of(tmp_path, *edit))
    assert graphs() == expected(BLUE)
    kb.update(replace=roses)
    assert graphs() == expected(RED)
    kb.update(sparql=SPARQL + RECOLOUR % ":Ruby rdfs:subClassOf ?r . ?r owl:hasValue :red")
    kb.update(drop=roses)
    assert_is(kb, f":Ruby rdfs:subClassOf {BLUE} .")
    kb.update(drop=rubies)
    assert not facts(kb)


def test_an_edited_list_of_a_stream_expires_when_it_would_have():
    def arrive(second, *statements):
        time = f'H time "2030-01-01T00:00:{second:02}Z"^^<{rdflib.XSD.dateTime}> .'
        rows = "".join(f"A {' '.join(term.n3() for term in s)} .\n" for s in statements)
        list(kb.stream(io.BytesIO(f"{time}\nTX .\n{rows}TC .\n".encode()), window="10s"))

    kb = KnowledgeBase()
    arrive(0, *triples(":a :route (:p :q) ."))
    edit = "DELETE { ?c rdf:first :q } INSERT { ?c rdf:first :z } WHERE { ?c rdf:first :q }"
    kb.update(sparql=SPARQL + edit)
    arrive(9, *triples(":b a :B ."))
    assert_states(kb, model_of(":a :route (:p :z) . :b a :B ."))
    arrive(10, *triples(":b a :B ."))
    assert_states(kb, model_of(":b a :B ."))


def test_rdflib_sees_and_edits_each_use_by_itself():
    kb = loaded(TWINS + LISTS)
    graph = kb.graph
    rose, ruby = (graph.value(name, RDFS.subClassOf) for name in (EX.Rose, EX.Ruby))
    assert len(graph) == len(list(graph)) == len(graph.query("SELECT * { ?s ?p ?o }"))
    assert set(uses(graph).values()) == {1}
    assert {row.r for row in graph.query(SPARQL + "SELECT ?r { ?r owl:hasValue :red }")} == {
        rose,
        ruby,
    }
    graph.set((rose, OWL.hasValue, EX.blue))
    assert (graph.value(rose, OWL.hasValue), graph.value(ruby, OWL.hasValue)) == (EX.blue, EX.red)
    assert_is(kb, BLUE_ROSE + LISTS)
    graph.set((ruby, OWL.hasValue, EX.blue))
    graph.commit()
    graph.set((rose, OWL.hasValue, EX.red))
    assert_is(kb, TWINS.replace(RED, BLUE).replace(BLUE, RED, 1) + LISTS)


@pytest.mark.filterwarnings("ignore:.*list")
def test_a_collection_keeps_its_list():
    kb = loaded(LISTS)
    route = Collection(kb.graph, kb.graph.value(EX.b, EX.route))
    route[1] = EX.s
    route.append(EX.t)
    route += [EX.u, EX.v]
    del route[2]
    assert list(route) == [EX.r, EX.s, EX.u, EX.v]
    assert_states(kb, model_of(LISTS.replace("(:r :end)", "(:r :s :u :v)", 1)))


def test_a_callers_own_label_goes_on_meaning_its_expression():
    kb, node = KnowledgeBase(), BNode()
    kb.graph.add((node, OWL.onProperty, EX.colour))
    kb.graph.add((node, OWL.hasValue, EX.red))
    assert kb.graph.value(node, OWL.hasValue) == EX.red
    kb.graph.add((EX.Rose, RDFS.subClassOf, node))
    kb.graph.commit()
    kb.graph.set((node, OWL.hasValue, Literal("blue")))
    assert_is(kb, ':Rose rdfs:subClassOf [ owl:onProperty :colour ; owl:hasValue "blue" ] .')


@pytest.mark.parametrize("syntax", ["turtle", "ntriples", "rdfxml", "nquads", "trig", "jsonld"])
def test_an_export_gives_each_use_its_own_nodes(syntax, tmp_path):
    turtle = TWINS + LISTS + CLASS_EVERYWHERE
    kb = loaded(turtle)
    kb.export(path := tmp_path / "out", format=syntax, only="stated")
    names = {"ntriples": "nt", "rdfxml": "xml", "jsonld": "json-ld"}
    read = rdflib.Dataset(default_union=True)
    read.parse(path, format=names.get(syntax, syntax))
    graph = rdflib.Graph()
    graph += read.triples((None, None, None))
    assert isomorphic(graph, model_of(turtle))
    again = KnowledgeBase()
    again.load(path)
    assert set(exported(again, None)) == set(exported(kb, None))
    kb.update(delete=path)
    assert not facts(kb)


def test_an_export_may_be_edited_or_come_back_in_pieces(tmp_path):
    kb = loaded(TWINS)
    graph = exported(kb)
    pieces = KnowledgeBase()
    for triple in sorted(graph, reverse=True):
        pieces.update(add=[triple])
    assert_is(pieces, TWINS)
    graph.set((graph.value(EX.Rose, RDFS.subClassOf), OWL.hasValue, EX.blue))
    graph.serialize(path := tmp_path / "edited.nt", format="nt", encoding="utf-8")
    kb.update(replace=path, source="python")
    assert_is(kb, BLUE_ROSE)


def test_an_old_export_may_be_swapped_for_an_edited_one():
    apart = f"[] a owl:AllDisjointClasses ; owl:members (:A :B {RED}) ."
    kb = loaded(TWINS + apart)
    old, new = exported(kb), exported(kb)
    new.set((new.value(EX.Rose, RDFS.subClassOf), OWL.hasValue, EX.blue))
    kb.update(delete=old, add=new)
    assert_is(kb, BLUE_ROSE + apart)


def test_a_node_that_an_earlier_version_left_with_two_values_can_be_mended():
    statements = stored(loaded(TWINS))
    [shared] = {s for s, p, _ in statements if p == OWL.hasValue}
    kb = KnowledgeBase()
    kb.load([*statements, (shared, OWL.hasValue, EX.blue)])
    assert (":x", ":colour", ":blue") in facts(kb)
    kb.update(sparql=SPARQL + "DELETE WHERE { ?r owl:hasValue :blue }")
    assert_is(kb, TWINS)


def test_no_node_is_exported_with_two_values():
    count = '[ owl:onProperty :p ; owl:maxCardinality "1"^^xsd:%s ]'
    kb = loaded(f"""{LISTS} :end owl:sameAs :finish .
        :A rdfs:subClassOf {count % "int"} . :B rdfs:subClassOf {count % "integer"} .""")
    graph = exported(kb, None)
    for predicate in (RDF.first, OWL.maxCardinality):
        subjects = [subject for subject, _ in graph.subject_objects(predicate)]
        assert len(subjects) == len(set(subjects)) > 1
    edit = """DELETE { ?r owl:maxCardinality ?n } INSERT { ?r owl:maxCardinality 0 }
        WHERE { ?class rdfs:subClassOf ?r . ?r owl:maxCardinality ?n }"""
    kb.update(sparql=SPARQL + edit)
    assert set(exported(kb).objects(None, OWL.maxCardinality)) == {Literal(0)}


def test_what_follows_of_a_list_is_exported_with_its_use():
    kb = loaded(f"{LISTS} :route rdfs:subPropertyOf :path .")
    graph = exported(kb, None)
    assert set(graph.subject_objects(EX.path)) == set(graph.subject_objects(EX.route))


def test_a_vast_unfolding_is_named_and_not_made():
    nest = " ".join(f"_:n{i + 1} owl:unionOf (_:n{i} _:n{i}) ." for i in range(40))
    kb = loaded(f"_:n0 owl:complementOf :A . {nest} :B rdfs:subClassOf _:n40 .", rules="none")
    with pytest.warns(UserWarning, match="left as one node each"):
        assert len(exported(kb)) == 202
    with pytest.warns(UserWarning), pytest.raises(InputError, match="cannot be told apart"):
        kb.update(sparql=SPARQL + RENAME.replace(":Old", ":A"))


@pytest.mark.duckdb
def test_a_store_of_the_first_release_keeps_its_labels(tmp_path):
    packed = (CASES / "stores/0001.duckdb.xz").read_bytes()
    (store := tmp_path / "old.duckdb").write_bytes(lzma.decompress(packed))
    with KnowledgeBase(store) as kb:
        held = {term for triple in stored(kb) for term in triple if isinstance(term, BNode)}
        graph = exported(kb)
        assert held < set(graph.subjects())
        assert set(uses(graph).values()) == {1}


@pytest.mark.parametrize("text", [" ", "", "a\r\nb", "<&>]]>\"'", "Łódź \U0001f600"])
def test_rdf_xml_is_well_formed_whatever_the_names(text, tmp_path):
    prefixes = "@prefix xml1: <a:x#> . @prefix ns: <http://www.w3.org/2000/xmlns/> . "
    turtle = f"""{prefixes} :a a <http://example.org/id/73211>, rdf:li, rdf:Description ;
        <http://example.org/id/7up>  <http://example.org/?a=1&b='2'> ; <urn:a:größe> 1 ;
        xml1:p "x"@en ; ns:pp "1"^^<a:b&c> ; rdf:_1 [ :p {Literal(text).n3()} ] ."""
    kb = KnowledgeBase(rules="none")
    kb.load(write(tmp_path, "in.ttl", turtle), [(BNode("1st"), EX.p, EX.b)])
    kb.export(path := tmp_path / "out.rdf")
    assert isomorphic(rdflib.Graph().parse(path), exported(kb))
    again = KnowledgeBase(rules="none")
    again.load(path)
    assert isomorphic(exported(again), exported(kb))


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        (":a <http://example.org/id/42> :b", "<http://example.org/id/42>, which ends in no XML"),
        (":a <http://example.org/p/> :b", "<http://example.org/p/>, which ends in no XML"),
        (":a rdf:li :b", "#li>, which is part of its own syntax"),
        (r':a :p "\u001b"', "U.001B, in the <http://example.org/p> of <http://example.org/a>"),
    ],
)
def test_what_rdf_xml_cannot_hold_is_refused_by_name(statement, named, tmp_path):
    with pytest.raises(InputError, match=named):
        loaded(f"{statement} .").export(tmp_path / "out.rdf")
    assert not list(tmp_path.iterdir())
