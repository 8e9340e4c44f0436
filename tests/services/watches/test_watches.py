import json
import threading

import pytest
from rdflib import RDF, Literal

from rscale_py import InconsistentError, InputError, KnowledgeBase
from rscale_py.storage import log
from tests.support import EX, PLANT, assert_sound_history, loaded, triples

DEVICES = "SELECT ?d { ?d a :Device }".replace(":Device", EX.Device.n3())


def watched(turtle, query):
    kb, events = loaded(turtle), []
    kb.watch("w", f"PREFIX : <{EX}> {query}", events.append)
    return kb, events


def device(name):
    return EX[str(name)], RDF.type, EX.Device


def test_an_event_has_the_net_change_of_derived_answers():
    kb, events = watched(":Pump rdfs:subClassOf :Device . :old a :Pump .", DEVICES)
    changes = kb.update(add=triples(":new a :Pump ."), delete=triples(":old a :Pump ."))
    [event] = events
    assert (event.added, event.removed) == ([{"d": EX.new}], [{"d": EX.old}])
    assert event.as_dict() == {
        "transaction": changes.transaction,
        "query": "w",
        "added": [{"d": EX.new.n3()}],
        "removed": [{"d": EX.old.n3()}],
    }


def test_what_leaves_the_answers_as_they_were_is_no_event():
    kb, events = watched(
        ":Pump rdfs:subClassOf :Device . :Fan rdfs:subClassOf :Device ; owl:disjointWith :Toy . "
        ":a a :Pump .",
        DEVICES,
    )
    kb.update(add=triples(":a a :Fan ."))
    kb.update(delete=triples(":a a :Pump ."))
    kb.update(add=device("a"))
    kb.update(add=device("b"), dry_run=True)
    with pytest.raises(InconsistentError):
        kb.update(add=triples(":c a :Fan, :Toy ."), reject_inconsistent=True)
    assert events == []


def test_an_optional_row_is_replaced():
    kb, events = watched(":d a :Device .", "SELECT * { ?d a :Device OPTIONAL { ?d :room ?r } }")
    kb.update(add=triples(":d :room :hall ."))
    assert [(e.added, e.removed) for e in events] == [([{"d": EX.d, "r": EX.hall}], [{"d": EX.d}])]


def test_a_row_stays_while_any_match_gives_it():
    kb, events = watched(":a :in :hall .", "SELECT ?room { ?d :in ?room }")
    kb.update(add=triples(":b :in :hall ."))
    kb.update(delete=triples(":a :in :hall ."))
    assert events == []
    kb.update(delete=triples(":b :in :hall ."))
    assert events[0].removed == [{"room": EX.hall}]


def test_a_query_is_not_run_for_changes_that_miss_its_patterns(monkeypatch):
    kb, _ = watched(":d a :Device .", "SELECT * { ?d a :Device OPTIONAL { :d :room ?r } }")
    monkeypatch.delattr("rscale_py.services.query.sparql.answer")
    kb.update(add=triples(":d a :Toy ; :colour :red . :e :room :hall ."))


def test_a_conjunctive_query_is_never_run_again(monkeypatch):
    monkeypatch.delattr("rscale_py.services.query.sparql.answer")
    query = "SELECT ?d ?n { ?d a :Device ; :level ?n FILTER (?n > 5 && REGEX(STR(?d), 'a$')) }"
    kb, events = watched(":Pump rdfs:subClassOf :Device . :a :level 3, 07 . :b :level 9 .", query)
    kb.update(add=triples(":a a :Pump . :b a :Pump ."))
    kb.update(add=triples(":a :level 7.0 ."), delete=triples(":a :level 07 ."))
    kb.update(delete=triples(":Pump rdfs:subClassOf :Device ."))
    levels = [[[str(row["n"]) for row in rows] for rows in (e.added, e.removed)] for e in events]
    assert levels == [[["07"], []], [["7.0"], ["07"]], [[], ["7.0"]]]
    kb.update(add=device("a"))
    assert_sound_history(kb)
    kb.unwatch("w")
    assert_sound_history(kb)


@pytest.mark.parametrize("rules", ["owl2rl", "none"])
def test_a_watch_may_come_before_any_fact(rules):
    kb, events = KnowledgeBase(rules=rules), []
    queries = ["SELECT ?c { ?c a owl:Class }", "SELECT (COUNT(*) AS ?n) { ?c a owl:Class }"]
    for name, query in zip("ab", queries, strict=True):
        kb.watch(name, query, events.append)
    kb.load(triples(":Pump a owl:Class ."))
    assert len(events[0].added) == int(events[1].added[0]["n"]) == (3 if rules == "owl2rl" else 1)


def test_the_terms_of_a_watch_outlive_a_sweep():
    kb, events = watched("", "SELECT ?d { ?d :level 7.0 }")
    many = [(EX[f"s{n}"], EX.p, Literal(n)) for n in range(300)]
    kb.update(add=many)
    kb.update(delete=many)
    kb.update(add=triples(":d :level 7 ."))
    assert events[0].added == [{"d": EX.d}]


def test_a_subscriber_resumes_after_a_restart(tmp_path):
    with KnowledgeBase(tmp_path / "s") as kb:
        kb.load(device(0))
        kb.watch("w", DEVICES)
        seen = kb.update(add=device(1)).transaction
        kb.update(add=device(2))
    resumed, whole = [], []
    with KnowledgeBase(tmp_path / "s") as kb:
        assert kb.watches() == {"w": DEVICES}
        kb.watch("w", DEVICES, resumed.append, since=seen)
        kb.watch("w", callback=whole.append, since=0)
        kb.update(add=device(3))
    assert [event.added for event in whole] == [[{"d": EX[n]}] for n in "0123"]
    assert resumed == whole[2:]


def test_the_log_is_bounded_and_says_so(monkeypatch):
    monkeypatch.setattr(log, "KEPT", 2)
    monkeypatch.setattr(log, "TRIMMED_EVERY", 3)
    kb, events = watched(":a :p :b .", DEVICES)
    for n in range(7):
        kb.update(add=device(n))
    assert kb.sql("SELECT count(*) FROM watch_event")[0][0] == 3
    for since in (0, 6):
        with pytest.raises(InputError, match="starts after transaction 7"):
            kb.watch("w", callback=print, since=since)
    resumed = []
    kb.watch("w", callback=resumed.append, since=7)
    assert resumed == events[-2:]


def test_nobody_resumes_into_another_watch_of_the_same_name():
    kb, events = watched("", DEVICES)
    seen = kb.update(add=device(1)).transaction
    kb.unwatch("w")
    kb.watch("w", "SELECT ?class { ?d a ?class }")
    with pytest.raises(InputError, match="cannot resume"):
        kb.watch("w", callback=print, since=seen)
    kb.watch("w", callback=print, since=0)
    kb.update(add=triples(":a a :Toy ."))
    assert len(events) == 1


def test_a_callback_may_use_the_store_and_may_fail(caplog):
    kb, events = watched("", DEVICES)

    def act(event):
        if len(kb.query(DEVICES)) == 1:
            kb.update(add=device(2))
        raise ValueError("out of order")

    later = []
    kb.watch("w", callback=act)
    kb.watch("w", callback=later.append)
    kb.update(add=device(1))
    assert [event.added for event in later] == [[{"d": EX[n]}] for n in "12"]
    assert later == events
    assert caplog.text.count("A callback of the watch w failed") == 2
    kb.unwatch("w", later.append)
    kb.update(add=device(3))
    assert (len(events), len(later)) == (3, 2)


def test_threads_and_connections_give_one_order_with_no_gap(tmp_path):
    first, late = [], []
    with KnowledgeBase(tmp_path / "s") as kb, KnowledgeBase(tmp_path / "s") as other:
        kb.watch("w", DEVICES, first.append)

        def write(own, names):
            for name in names:
                own.update(add=device(name))
                if name == "c":
                    own.watch("w", callback=late.append, since=0)

        work = ((kb, "abcde"), (kb, "fghij"), (other, "klmno"))
        threads = [threading.Thread(target=write, args=own) for own in work]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        kb.close()
        other.update(add=device("z"))
    assert [event.transaction for event in first] == list(range(2, 17))
    assert late == first


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("", DEVICES), {}, "cannot name a watch"),
        (("a/b", DEVICES), {}, "cannot name a watch"),
        (("v", "SELECT ?x {"), {}, "not valid SPARQL"),
        (("v", "ASK { ?s ?p ?o }"), {}, "Only a SELECT"),
        (("v", "SELECT * { ?s ?p ?o FILTER (?o < NOW()) }"), {}, r"NOW\(\) cannot be watched"),
        (("v", "SELECT * { ?s <a:p> ?o FILTER <a:f>(?o) }"), {}, "There is no function"),
        (("v", print), {}, "text of a SELECT"),
        (("v", DEVICES, print), {"since": 99}, "no transaction 99"),
        (("w", "SELECT * { ?s ?p ?o }"), {}, "has another query"),
        (("ww",), {}, "Did you mean w"),
        (("w", None, print), {"since": "1"}, "a transaction's number"),
    ],
)
def test_a_bad_watch_is_refused(arguments, options, message):
    kb, _ = watched("", DEVICES)
    with pytest.raises(InputError, match=message):
        kb.watch(*arguments, **options)
    assert list(kb.watches()) == ["w"]


def test_the_command(plant, rscale):
    name, query = "it's an alarm", "SELECT ?x { ?x a :Alarm }"
    assert "1 answer now" in rscale("watch", plant, "add", name, query).err
    assert json.loads(rscale("watch", plant, "list", "--format", "json").out) == {name: query}
    rscale("update", plant, "--patch", PLANT / "open-valve3.rdfp")
    assert json.loads(rscale("watch", plant, "events", name, "--since", 2).out) == {
        "transaction": 3,
        "query": name,
        "added": [],
        "removed": [{"x": "<http://example.org/plant#tank3>"}],
    }
    assert [rscale("watch", plant, "remove", name).status for _ in range(2)] == [0, 2]
    assert name not in rscale("watch", plant, "list").out
    misspelt = rscale("watch", plant, "add", name, "SELECT * { ?x a :Alarn }")
    assert "Did you mean :Alarm" in misspelt.err
