import duckdb
import pytest
import rdflib

from rscale_py import InputError, KnowledgeBase
from tests.support import PLANT, ROOT, facts, loaded

P = rdflib.Namespace("http://example.org/plant#")
QUERIES = [
    "SELECT ?t { ?t a :Alarm }",
    "SELECT * { ?s :monitors [ :partOf ?whole ; :capacity ?c ] }",
    "SELECT ?p ?o ?unbound { :tank3 ?p ?o }",
    "SELECT DISTINCT ?c { ?t :capacity ?c }",
    "SELECT ?x { ?x ?p ?x }",
    "SELECT ?x { ?x a :NeverSeen }",
    "SELECT ?t ?v { ?t a :Tank OPTIONAL { ?t :relievedBy ?v . ?v a :ClosedValve } }",
    "SELECT ?t { ?t :capacity ?c FILTER (?c > 100) FILTER NOT EXISTS { ?t a :HighPressureTank } }",
    "SELECT ?x { { ?x a :Valve } UNION { ?x a :Tank } MINUS { ?x a :Alarm } }",
    "SELECT ?r (COUNT(*) AS ?n) { ?s :reads ?r } GROUP BY ?r",
    "SELECT ?s { ?s :monitors/:partOf+ :unit1 ; :reads :high }",
    "SELECT ?t { ?t :capacity ?c } ORDER BY ?c LIMIT 1",
    "SELECT ?l { VALUES ?t { :tank1 :tank2 } ?t rdfs:label ?l }",
    "ASK { :tank3 a :Alarm }",
    "ASK { :tank2 a :Alarm }",
    "CONSTRUCT { ?v :guards ?t } WHERE { ?t :relievedBy ?v }",
]


def test_answers_equal_rdflibs_over_the_export(plant, tmp_path):
    def plain(rows):
        return sorted(repr(row) for row in rows if "BNode" not in repr(row))

    with KnowledgeBase(plant, read_only=True) as kb:
        kb.export(tmp_path / "all.nt", all=True)
        graph = rdflib.Graph().parse(tmp_path / "all.nt")
        for query in QUERIES:
            found, expected = kb.query(query), graph.query(query, initNs={"": P})
            if "SELECT *" in query:
                assert list(map(str, found.vars)) == ["s", "whole", "c"]
                expected.vars = found.vars
            if found.type == "SELECT":
                assert [row.asdict() for row in found] == [
                    {str(name): term for name, term in solution.items()}
                    for solution in found.bindings
                ]
            assert plain(found) == plain(expected), query


def test_pages_of_a_query_fit_together():
    kb = loaded(":a :p 1, 2, 3, 4, 5 .")
    pages = [
        kb.query(f"SELECT ?o {{ ?s <http://example.org/p> ?o }} LIMIT 2 OFFSET {n}")
        for n in (0, 2, 4)
    ]
    assert sorted(row.o.value for page in pages for row in page) == [1, 2, 3, 4, 5]


def test_a_literal_in_a_pattern_matches_by_value_and_stays_text():
    kb = loaded(""":a :p 1.50, "'); DROP TABLE term; --" .""")
    assert kb.query("ASK { ?s ?p 01.5 }")
    assert not kb.query("ASK { ?s ?p 1.5e0 }")
    assert kb.query("""ASK { ?s ?p "'); DROP TABLE term; --" }""")
    assert {str(row.o) for row in kb.query("SELECT ?o { <http://example.org/a> ?p ?o }")} == {
        "1.50",
        "'); DROP TABLE term; --",
    }


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("SELECT ?x {\n ?x a }", "not valid SPARQL at line"),
        ("SELECT ?x { ?x a rdsf:Class }", "unknown prefix rdsf:. Did you mean rd"),
        ("SELECT * { SERVICE <http://example.invalid/> { ?s ?p ?o } }", "SERVICE is not supported"),
        ("ASK { SERVICE <a:b> { ?s ?p 1 } SERVICE <a:c> { ?s ?p 2 } }", "SERVICE is not"),
        ("SELECT * FROM <http://example.invalid/> { ?s ?p ?o }", "FROM is not supported"),
        ("SELECT * { BIND (REGEX('a', '(') AS ?x) }", "bad regular expression"),
        ("SELECT * { GRAPH ?g { ?s ?p ?o } }", "GRAPH is not supported"),
        ("SELECT * { FILTER <a:f>(1) }", "no function <a:f>"),
        ("SELECT * { FILTER xsd:integer(1, 2) }", "no function"),
        ("SELECT ?s ?o { ?s ?p ?o } GROUP BY ?s", r"\?o is selected but not grouped"),
        ("SELECT * { ?s ?p ?o FILTER (COUNT(*) > 1) }", "COUNT is an aggregate"),
        ("SELECT * { ?s ?p ?o BIND (1 AS ?o) }", r"\?o is in use"),
        ("SELECT * { VALUES (?a ?b) { (1) } }", "a term for each"),
        ("SELECT * { <relative> ?p ?o }", "not a valid RDF term"),
        ("PREFIX a: <a:#> INSERT DATA { a:a a:a 1 }", "is an update"),
        (b"ASK {}", "as text, not as bytes"),
        ("ASK " + "{" * 3000 + "}" * 3000, "nested too deeply"),
    ],
    ids=lambda text: text[:40],
)
def test_a_bad_query_is_explained(query, message):
    with pytest.raises(InputError, match=message):
        KnowledgeBase().query(query)


@pytest.mark.duckdb
def test_the_views_work_in_plain_duckdb(plant):
    with KnowledgeBase(plant) as kb:
        shown = len(facts(kb))
    with duckdb.connect(plant, read_only=True) as db:

        def rows(sql, *parameters):
            return db.execute(sql, list(map(str, parameters))).fetchall()

        assert rows("SELECT count(*) FROM triples") == [(shown,)]
        assert rows("SELECT individual, stated FROM instances WHERE class = ?", P.Alarm) == [
            (str(P.tank3), False)
        ]
        assert rows(
            "SELECT object FROM relations WHERE subject = ? AND NOT stated ORDER BY 1", P.tank1
        ) == [
            (str(P.sensor1),),
            (str(P.unit1),),
        ]
        assert rows(
            "SELECT value, datatype, language, number FROM data_values "
            "WHERE number > 85 AND number < 86"
        ) == [("85.5", str(rdflib.XSD.decimal), None, 85.5)]
        assert (("prp-inv2", f"{P.sensor1} {P.monitors} {P.tank1}")) in rows(
            "SELECT rule, premise FROM derivations WHERE fact = ?",
            f"{P.tank1} {P.monitoredBy} {P.sensor1}",
        )
        assert rows("SELECT rule, message FROM violations") == []
        assert rows("SELECT id, stated_added > 0 FROM transactions") == [(1, True)]


def test_the_example_queries(plant):
    def example(name, *parameters):
        return kb.sql((ROOT / "sql" / "examples" / f"{name}.sql").read_text(), parameters)

    alarm, reading = f"{P.tank3} {rdflib.RDF.type} {P.Alarm}", f"{P.sensor3} {P.reads} {P.high}"
    with KnowledgeBase(plant, read_only=True) as kb:
        assert (reading, "readings.ttl") in [row[-2:] for row in example("why", *alarm.split())]
        assert alarm in [row[0] for row in example("dependants", *reading.split())]
        assert dict(row[:2] for row in example("rules"))["prp-trp"] == 3


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM term",
        "SELECT 1; DROP TABLE term",
        "COPY term TO 'x.csv'",
        "SET threads = 1",
        "SELEC",
        "SELECT nope",
    ],
)
def test_sql_only_reads(statement):
    kb = KnowledgeBase()
    kb.load(PLANT / "readings.ttl")
    with pytest.raises(InputError):
        kb.sql(statement)
    assert kb.sql("SELECT count(*) AS n FROM triples").columns == ["n"]
    assert len(facts(kb)) == 9
