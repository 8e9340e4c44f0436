"""Focused stores: what they derive, and that no question silently gets an incomplete answer."""

import json
import re
import subprocess
import sys

import pytest
from rdflib import RDF, RDFS

from rscale_py import InputError, KnowledgeBase
from rscale_py.server.owllink import OwlLink
from rscale_py.server.owllink.knowledge_bases import SERVED
from tests.generators.zoo import CATS, DOGS, PROLOGUE, ZOO
from tests.serving import ALARMS
from tests.support import CASES, EX, PLANT, ROOT, SHARED, facts, loaded, needs_shared, triples

CASES = re.findall(r"(?ms)^\[(\w.*?)\]\n(.*?)\n\? (.*?)$", (CASES / "focus.txt").read_text())
NEEDING_ALL = ("a variable predicate", "a literal of any triple", "a reflexive property")
UNRELATED = ":u :v :w . :v rdfs:range :W ."


def focused(turtle, focus, **options):
    kb = KnowledgeBase(threads=1, **options)
    kb.load(triples(turtle), focus=focus)
    return kb


def derived(kb):
    with pytest.warns(UserWarning, match="focused"):
        return facts(kb, only="derived")


@pytest.mark.parametrize(("name", "lines", "pattern"), CASES, ids=[c[0] for c in CASES])
def test_each_statement_relevant_to_the_focus_widens_it(name, lines, pattern, tmp_path):
    query, lines = f"{PROLOGUE}SELECT * {{ {pattern} }}", lines.split("\n")
    for last in lines[:-1]:
        kb = focused("\n".join([UNRELATED, *(line for line in lines if line != last)]), query)
        assert not list(kb.query(query))
        kb.load(triples(last))
        assert len(kb.query(query)) == 1
    assert ((":w", "rdf:type", ":W") in derived(kb)) == (name in NEEDING_ALL)
    loaded("\n".join(lines)).extract(tmp_path / "sub.duckdb", focus=query)
    with KnowledgeBase(tmp_path / "sub.duckdb") as sub:
        assert len(sub.query(query)) == 1


@pytest.mark.parametrize(
    "focus", [DOGS, EX.Dog, f"<{EX.Dog}>, <{EX.likes}>", [DOGS, str(EX.likes)]]
)
def test_only_what_the_focus_needs_is_derived(focus):
    kb = focused(ZOO, focus)
    assert derived(kb) == {(":rex", "rdf:type", ":Dog")}
    assert kb.status().focus.classes == [str(EX.Dog), str(EX.Pug)]


def test_a_focus_can_be_widened_and_keeps_the_rule_set():
    kb = focused(ZOO, DOGS, rules="rdfs")
    assert kb.load(focus=CATS).derived_added == 1
    assert kb.load(focus=CATS).transaction is None
    assert len(kb.query(CATS)) == len(kb.query(DOGS)) == 1
    assert kb.status().focus.rules == ["cax-sco"]


def test_a_name_that_comes_later_survives_a_sweep_of_the_dictionary():
    kb = KnowledgeBase(threads=1)
    assert "nothing mentions yet" in kb.load(focus=DOGS).warnings[0]
    noise = triples(" ".join(f":a :b {n} ." for n in range(300)))
    kb.load(noise)
    kb.update(delete=noise)
    kb.load(triples(ZOO))
    assert len(kb.query(DOGS)) == 1


QUESTIONS = {
    "query": lambda kb: kb.query(CATS),
    "negation": lambda kb: kb.query(PROLOGUE + "ASK { ?x a :Dog FILTER NOT EXISTS { ?x a :Cat } }"),
    "short construct": lambda kb: kb.query(PROLOGUE + "CONSTRUCT WHERE { ?x a :Cat }"),
    "any class": lambda kb: kb.query(PROLOGUE + "ASK { :tom a ?class }"),
    "describe": lambda kb: kb.query(PROLOGUE + "DESCRIBE :rex"),
    "negated path": lambda kb: kb.query(PROLOGUE + "ASK { :tom !:likes ?x }"),
    "direct types": lambda kb: kb.query("ASK { ?x sesame:directType ?class }"),
    "its SQL": lambda kb: kb.show_sql(CATS),
    "update": lambda kb: kb.update(sparql=PROLOGUE + "INSERT { ?x a :Dog } WHERE { ?x a :Cat }"),
    "rejection": lambda kb: kb.update(add=triples(":tom a :Pug ."), reject_inconsistent=True),
    "watch": lambda kb: kb.watch("cats", CATS),
    "graph": lambda kb: (EX.tom, RDF.type, EX.Cat) in kb.graph,
    "graph's size": lambda kb: len(kb.graph),
    "graph's query": lambda kb: kb.graph.query(CATS),
    "violations": lambda kb: kb.violations(),
    "explain": lambda kb: kb.explain((EX.tom, RDF.type, EX.Cat)),
    "explain violations": lambda kb: kb.explain(violations=True),
    "report": lambda kb: kb.report(),
    "entails": lambda kb: kb.entails((EX.Pug, RDFS.subClassOf, EX.Dog)),
    "classify": lambda kb: kb.classify(),
    "keep classified": lambda kb: kb.classify(keep=True),
    "classified SQL": lambda kb: kb.sql("FROM direct_types"),
}


@pytest.fixture(scope="module", params=["focused", "sub-store"])
def dogs(request, tmp_path_factory):
    if request.param == "focused":
        return focused(ZOO, DOGS)
    loaded(ZOO).extract(path := tmp_path_factory.mktemp("sub") / "dogs.duckdb", focus=DOGS)
    request.addfinalizer((kb := KnowledgeBase(path)).close)
    return kb


@pytest.mark.parametrize("ask", QUESTIONS.values(), ids=QUESTIONS)
def test_a_question_outside_the_focus_is_refused(dogs, ask):
    with pytest.raises(InputError, match=r"focus|only by `sync`"):
        ask(dogs)


def test_questions_within_the_focus_are_answered(dogs):
    assert list(dogs.graph.subjects(RDF.type, EX.Dog)) == [EX.rex]
    assert dogs.explain((EX.rex, RDF.type, EX.Dog)).proof.rule == "cax-sco"
    assert dogs.explain((EX.tom, RDF.type, EX.Dog)).proof is None
    assert dogs.query(PROLOGUE + "ASK { :rex a :Pug }").askAnswer


def test_sql_is_flagged_and_owllink_refused(dogs):
    with pytest.warns(UserWarning, match="all violations"):
        assert dogs.sql("SELECT * FROM violations").warnings
    request = f"""<RequestMessage xmlns="http://www.owllink.org/owllink#">
        <IsKBSatisfiable kb="{SERVED}"/></RequestMessage>"""
    answer = OwlLink(dogs, folder=None, read_only=True).answer(request.encode())
    assert re.search(rb"<Error .*focus", answer)


def test_what_is_stated_stays_whole():
    kb = focused(ZOO, DOGS)
    assert (
        len(kb.query("SELECT * { ?s ?p ?o }", only="stated")) == len(facts(kb, only="stated")) == 6
    )
    kb.graph.remove((EX.tom, None, None))
    changes = kb.update(add=triples(":rex a :Cat ."))
    assert changes.violations is None
    assert "focused" in changes.warnings[0]
    assert kb.status().stated == 6


def test_a_watch_follows_a_change_of_the_schema():
    kb, events = focused(ZOO, DOGS), []
    kb.watch("dogs", DOGS, events.append)
    kb.update(add=triples(":likes rdfs:range :Pug ."))
    assert events[-1].added == [{"x": EX.tom}]


def test_a_second_connection_learns_of_the_focus(tmp_path):
    with KnowledgeBase(tmp_path / "s") as one, KnowledgeBase(tmp_path / "s") as other:
        assert not list(other.query(CATS))
        one.load(triples(ZOO), focus=DOGS)
        with pytest.raises(InputError, match="outside"):
            other.query(CATS)


@pytest.mark.parametrize(
    ("focus", "message"),
    [
        ("SELECT {", "SPARQL"),
        ("Alarm", "not a query"),
        ("no:Alarm", "prefix"),
        (" ", "not a focus"),
        ("q.rq", "read"),
    ],
)
def test_a_bad_focus_leaves_no_store(focus, message, rscale, tmp_path):
    result = rscale("load", tmp_path / "s", PLANT, "--focus", focus)
    assert (result.status, message in result.err, list(tmp_path.iterdir())) == (2, True, [])


def test_the_command_line(rscale, plant, tmp_path):
    assert "cannot be given a focus" in rscale("load", plant, "--focus", ":Alarm").err
    assert "consistency unchecked" in rscale("load", tmp_path / "s", PLANT, "--focus", ALARMS).err
    store = tmp_path / "s"
    assert rscale("query", store, ALARMS).out == rscale("query", plant, ALARMS).out
    for command in (["check"], ["classify"], ["query", "ASK { ?x a :LowLevelTank }"]):
        result = rscale(command[0], store, *command[1:])
        assert (result.status, result.out, "focus" in result.err) == (2, "", True)
    for command in (["export", store], ["sql", store, "FROM instances"]):
        assert "Warning: This store is focused" in rscale(*command).err
    assert rscale("load", store, "--focus", ":LowLevelTank").status == 0
    assert rscale("query", store, "ASK { ?x a :LowLevelTank }").status == 0
    status = json.loads(rscale("status", store, "--format", "json").out)
    assert (status["violations"], status["focus"]["aims"]) == (None, [ALARMS, ":LowLevelTank"])
    assert "swrl" in status["focus"]["rules"]


def test_a_store_without_a_focus_imports_no_relevance():
    script = f"""import sys, rscale_py
kb = rscale_py.KnowledgeBase(); kb.load({str(PLANT)!r}); kb.query({ALARMS!r}); kb.status()
print(*sys.modules)"""
    modules = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert not re.search("relevance|syncing", modules)


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(("number", "answers"), [(1, 4), (2, 0), (9, 208)])
def test_lubm(number, answers):
    folder, kb = SHARED / "data" / "lubm", KnowledgeBase()
    query = (folder / "queries" / f"q{number:02}.rq").read_text()
    summary = kb.load(folder / "univ-bench.owl", folder / "University0.nt.gz", focus=query)
    assert len(kb.query(query)) == answers
    assert (summary.derived_added == 0) == (number == 1)
