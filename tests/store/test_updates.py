import threading

import pytest
import rdflib

from rscale_py import InconsistentError, InputError, KnowledgeBase, StoreError
from tests.support import EX, assert_sound_history, facts, loaded, short, stating, triples, write


def net(changes):
    return set(map(short, changes.added)), set(map(short, changes.removed))


def test_a_fact_that_is_stated_and_derivable_stays_as_derived():
    kb = loaded(":Oak rdfs:subClassOf :Tree . :t1 a :Oak, :Tree .")
    changes = kb.update(delete=triples(":t1 a :Tree ."))
    assert net(changes) == (set(), set())
    assert (changes.stated_removed, changes.derived_added) == (1, 1)
    assert facts(kb, only="derived") == stating(":t1 a :Tree .")
    kb.update(add=triples(":t1 a :Tree ."))
    assert net(kb.update(delete=triples(":t1 a :Oak ."))) == (set(), stating(":t1 a :Oak ."))


def test_facts_that_derive_each_other_both_go():
    kb = loaded(":owns owl:inverseOf :ownedBy . :firm :owns :van .")
    changes = kb.update(delete=(EX.firm, EX.owns, EX.van))
    assert net(changes) == (set(), stating(":firm :owns :van . :van :ownedBy :firm ."))


def test_a_schema_link_takes_only_its_own_consequences():
    link = ":Pug rdfs:subClassOf :Dog ."
    kb = loaded(f"{link} :Dog rdfs:subClassOf :Mammal . :Mammal rdfs:subClassOf :Animal .")
    own = stating(":Pug rdfs:subClassOf :Dog, :Mammal, :Animal .")
    assert net(kb.update(delete=triples(link))) == (set(), own)
    assert net(kb.update(add=triples(link))) == (own, set())


def test_a_deep_proof_is_retracted_whole():
    links = " ".join(f":n{i} :next :n{i + 1} ." for i in range(30))
    kb = loaded(f":C rdfs:subClassOf [ owl:onProperty :next ; owl:allValuesFrom :C ] . {links}")
    added = kb.update(add=triples(":n0 a :C .")).added
    assert len(added) == 31
    assert kb.update(delete=triples(":n0 a :C .")).removed == added
    assert_sound_history(kb)


def test_deleting_what_is_not_stated_changes_nothing_and_says_so():
    kb = loaded(":A rdfs:subClassOf :B . :a a :A .")
    changes = kb.update(delete=triples(":a a :B, :Z ."))
    assert changes.transaction is None
    assert [w.partition(".")[0] for w in changes.warnings] == [
        "Not deleted, because only derived: 1 triple",
        "Not deleted, because not in the store: 1 triple",
    ]


def test_an_axiom_is_deleted_by_structure_and_spares_a_shared_expression():
    some = "[ a owl:Restriction ; owl:onProperty :p ; owl:hasValue :v ]"
    first, second = (
        f":A rdfs:subClassOf {some} .",
        f"[ owl:unionOf (:Z {some}) ] rdfs:subClassOf :B .",
    )
    kb = loaded(f"{first} {second} :x :p :v .")
    kb.update(delete=triples(first))
    assert facts(kb, all=True) == facts(loaded(f"{second} :x :p :v ."), all=True)
    assert "in use" in kb.update(delete=triples(f"{some} .")).warnings[0]
    kb.update(delete=triples(second))
    assert facts(kb) == stating(":x :p :v .")


def test_replace_applies_only_the_difference(tmp_path):
    kept = ":a :p [ :q [ :r 1 ] ], [ :q 2 ] . :A rdfs:subClassOf [ owl:complementOf :B ] ."
    path = write(tmp_path, "a.ttl", f"{kept} :b :p [ :q 3 ] .")
    kb = KnowledgeBase()
    kb.load(path)
    assert kb.update(replace=path).transaction is None
    changes = kb.update(replace=write(tmp_path, "a.ttl", f":c :p [] . {kept}"))
    assert (changes.stated_added, changes.stated_removed) == (1, 2)
    kb.update(delete=path)
    assert not facts(kb)


def test_a_fact_stays_until_all_its_sources_drop_it(tmp_path):
    (tmp_path / "other").mkdir()
    one, other = (write(folder, "a.ttl", ":a a :C .") for folder in (tmp_path, tmp_path / "other"))
    kb = KnowledgeBase()
    kb.load(one, other)
    assert not kb.update(drop="a.ttl").removed
    assert kb.update(drop=other).removed
    kb.load(one, other)
    assert kb.update(delete=triples(":a a :C .")).removed
    with pytest.raises(InputError, match=r"no source a\.tll\. Did you mean a\.ttl"):
        kb.update(drop="a.tll")


def test_a_file_that_has_moved_is_still_its_source(tmp_path):
    kb = KnowledgeBase()
    kb.load(old := write(tmp_path, "a.ttl", ":a a :C ."))
    old.unlink()
    (tmp_path / "new").mkdir()
    changes = kb.update(replace=write(tmp_path / "new", "a.ttl", ":b a :C ."))
    assert (facts(kb), changes.warnings) == (stating(":b a :C ."), ())
    assert "replaced nothing" in kb.update(replace=write(tmp_path, "b.ttl", "")).warnings[0]


def test_a_dry_run_and_a_rejected_update_keep_nothing():
    kb = loaded(":A owl:disjointWith :B . :a a :A .")
    before = kb.status(), kb.sql("SELECT * FROM term ORDER BY id")
    changes = kb.update(add=triples(":a a :B ; :new 1 ."), dry_run=True)
    assert [violation.rule for violation in changes.violations_added] == ["cax-dw"]
    with pytest.raises(InconsistentError, match="cax-dw"):
        kb.update(add=triples(":a a :B ."), reject_inconsistent=True)
    assert (kb.status(), kb.sql("SELECT * FROM term ORDER BY id")) == before
    assert kb.update(add=triples(":a a :B .")).violations == 1
    assert kb.update(delete=triples(":a a :A .")).violations_removed == changes.violations_added


def test_a_patch_has_its_net_effect(tmp_path):
    (path := tmp_path / "a.rdfp").write_text("""H id <a:1> .
        TX .
        PA "a" "a:" .
        A <a:s> <a:p> <a:gone> .
        D <a:s> <a:p> <a:gone> .
        D <a:s> <a:p> "<_:x>" .
        A <a:s> <a:p> "<_:x>" .
        A <_:x> <a:p> _:x .
        TC .
        TX .
        A <a:s> <a:p> <a:aborted> .
        TA .""")
    kb = KnowledgeBase()
    changes = kb.update(patch=path)
    assert changes.patch() == 'TX .\nA <a:s> <a:p> "<_:x>" .\nA _:x <a:p> _:x .\nTC .\n'
    assert kb.prefixes()["a"] == "a:"
    for text, message in [("TX .\nA <a:s> <a:p> <a:o> .", "cut short"), ("\nA <a:s> .", "line 2")]:
        path.write_text(text)
        with pytest.raises(InputError, match=message):
            kb.update(patch=path)


def test_replacing_a_named_source_by_nothing_empties_it():
    kb = loaded(":a a :A .")
    kb.update(replace=triples(":s :reads 1 ."), source="readings")
    assert net(kb.update(replace=[], source="readings")) == (set(), stating(":s :reads 1 ."))
    assert kb.update(replace=[]).transaction is None


def test_sparql_operations_see_what_earlier_ones_derived_and_are_one_change():
    kb = loaded(":A rdfs:subClassOf :B . :a a :A ; :p 1.0e0 .")
    before = facts(kb)
    changes = kb.update(
        sparql="""PREFIX : <http://example.org/>
        INSERT DATA { :b a :A . :a a :B } ;
        DELETE { ?x a :A } INSERT { ?x :was :B } WHERE { ?x a :B } ;
        DELETE DATA { :a :p 1.0e0 } ;
        DELETE WHERE { ?x a :B }"""
    )
    assert facts(kb) == stating(":A rdfs:subClassOf :B . :a :was :B . :b :was :B .")
    assert net(changes) == (facts(kb) - before, before - facts(kb))
    assert (changes.transaction, changes.stated_removed, changes.derived_removed) == (2, 2, 1)
    assert_sound_history(kb)
    kb.update(sparql=["INSERT DATA { _:n a <a:C> }"] * 2)
    assert len(kb.query("SELECT * { ?x a <a:C> }")) == 2


@pytest.mark.parametrize(
    "operation",
    [
        "LOAD <a:b>",
        "CLEAR GRAPH <a:g>",
        "INSERT DATA { GRAPH <a:g> { <a:s> <a:p> 1 } }",
        "WITH <a:g> DELETE { ?s ?p ?o } WHERE { ?s ?p ?o }",
        "DELETE DATA { [] <a:p> 1 }",
        "INSERT {",
    ],
)
def test_a_refused_sparql_operation_undoes_those_before_it(operation):
    kb = KnowledgeBase(rules="none")
    with pytest.raises(InputError):
        kb.update(sparql=f"INSERT DATA {{ <a:s> <a:p> 2 }} ; {operation}")
    assert not facts(kb)


def test_the_changes_of_one_store_are_a_patch_for_its_copy(tmp_path):
    kb, copy = KnowledgeBase(), KnowledgeBase(rules="none")
    axiom = "[ owl:unionOf (:A :B) ] rdfs:subClassOf :C ."
    for request in ({"add": f"{axiom} [] a :A ."}, {"delete": axiom}):
        changes = kb.update(**{option: triples(turtle) for option, turtle in request.items()})
        (tmp_path / "a.rdfp").write_text(changes.patch())
        copy.update(patch=tmp_path / "a.rdfp")
        assert facts(copy) == facts(kb)


def test_unused_terms_are_reclaimed():
    kb = loaded(":reads rdfs:subPropertyOf :has . :s :reads 01 .")
    size = kb.sql("SELECT count(*) FROM term")
    readings = [(EX.s, EX.reads, rdflib.Literal(f"reading {n}")) for n in range(300)]
    kb.update(add=readings)
    assert len(kb.update(delete=readings).removed) == 600
    assert kb.sql("SELECT count(*) FROM term") == size
    assert facts(kb, only="derived") == stating(":s :has 01 .")


def test_threads_and_handles_on_one_file_take_turns(tmp_path):
    with KnowledgeBase(tmp_path / "a.db") as one, KnowledgeBase(tmp_path / "a.db") as other:
        one.load(triples(":p a owl:TransitiveProperty ."))
        threads = [
            threading.Thread(target=kb.update, kwargs={"add": (EX[f"n{i}"], EX.p, EX[f"n{i + 1}"])})
            for i, kb in enumerate([one, other] * 3)
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        assert len(one.sql("SELECT * FROM relations")) == 21
        assert_sound_history(other)


def test_misuse_is_an_error_and_a_failed_update_leaves_the_store_usable(plant):
    failure = None

    def progress(step):
        if failure and step.startswith("Reasoning"):
            failure()

    def interrupt():
        raise KeyboardInterrupt

    with KnowledgeBase(plant, progress=progress) as kb:
        before = facts(kb, all=True)
        for failure, raised in ((kb.violations, StoreError), (interrupt, KeyboardInterrupt)):  # noqa: B007
            with pytest.raises(raised):
                kb.update(drop="readings.ttl")
            assert facts(kb, all=True) == before
        failure = None
        assert kb.update(drop="readings.ttl").derived_removed
    with pytest.raises(StoreError, match="closed"):
        kb.violations()
    with (
        KnowledgeBase(plant, read_only=True) as kb,
        pytest.raises(StoreError, match="reading only"),
    ):
        kb.update(drop="plant.ttl")


def test_a_replaced_file_may_use_its_former_variable_as_an_individual(tmp_path):
    rule = """:x a swrl:Variable . :ann :reportsTo :boss . :bob :reportsTo :ann .
        [] a swrl:Imp ; swrl:head ([ swrl:classPredicate :Executive ; swrl:argument1 :x ]) ;
            swrl:body ([ swrl:propertyPredicate :reportsTo ; swrl:argument1 :x ;
                swrl:argument2 :boss ]) ."""
    kb = KnowledgeBase()
    kb.load(write(tmp_path, "a.ttl", f"{rule} :boss a swrl:Variable ."))
    kb.update(replace=write(tmp_path, "a.ttl", rule))
    assert facts(kb, only="derived") == stating(":ann a :Executive .")


def test_a_patch_deletes_from_every_graph_what_it_has_added_before(tmp_path):
    rows = ["A <a:s> <a:p> 1 <a:g> .", "D <a:s> <a:p> 1 .", "D <a:s> <a:p> 2 ."]
    (path := tmp_path / "a.rdfp").write_text("\n".join([*rows, "A <a:s> <a:p> 2 <a:g> ."]))
    kb = KnowledgeBase()
    kb.update(patch=path)
    assert facts(kb) == stating("<a:s> <a:p> 2 .")
