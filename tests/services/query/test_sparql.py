"""What the W3C suites and the comparison with pyoxigraph do not reach."""

import io
from datetime import UTC, datetime

import pyoxigraph
import pytest
import rdflib
from rdflib.plugins.sparql.operators import register_custom_function, unregister_custom_function

from rscale_py import InputError, KnowledgeBase
from rscale_py.syntax.terms import readable
from tests.support import EX, PREFIXES, facts, loaded

PROLOGUE = f"PREFIX : <{EX}> "
ODD = r'''"""'); DROP TABLE term; -- {0} $x x_1__term\t\\u0041 \u0000\u007F\" \r\n<&é😀"""'''


@pytest.fixture(scope="module")
def kb():
    return loaded(f"""
        :Dog rdfs:subClassOf :Pet . :Pet rdfs:subClassOf :Animal . :rex a :Dog ; :age 03 .
        :tom a :Pet ; :age 3.0 ; :chases :jerry ; :home [ :room [ :floor 1 ] ] .
        :jerry :weight -1.50 ; :born "2020-02-29"^^xsd:date . :odd :says {ODD} .""")


def rows(kb, query, **options):
    answer = kb.query(PROLOGUE + query, **options)
    return [" ".join(readable(t or "-", PREFIXES) for t in row) for row in answer.spellings()]


# An expression, and its value; - is an error.
VALUES = r"""
    0.1 + 0.2                                            => 0.3
    1 / 3                                                => 0.333333333333333333
    1 / 0                                                => -
    -1 / 0e0                                             => "-INF"^^xsd:double
    99999999999999999999 * 99999999999999999999 + 1      => 9999999999999999999800000000000000000002
    10ZEROS1 > 10ZEROS0.5                                => true
    FLOOR(-1ZEROS0.5)                                    => -1ZEROS1.0
    1000ZEROS / 8                                        => 125ZEROS.0
    ROUND(-2.5)                                          => -2.0
    ROUND(9.5)                                           => 10.0
    "NaN"^^xsd:double > 1                                => false
    sameTerm(-1.50, "-1.50"^^xsd:decimal)                => true
    "x"^^xsd:integer + 1                                 => -
    1 < "2"                                              => -
    ?unbound || true                                     => true
    ?unbound && false                                    => false
    "2020-03-01"^^xsd:date > "2020-02-29"^^xsd:date      => true
    xsd:date("2020-02-29T10:00:00Z"^^xsd:dateTime)       => "2020-02-29Z"^^xsd:date
    xsd:dateTime("2021-02-29T10:00:00")                  => -
    xsd:string(1.5e10)                                   => "1.5E10"
    xsd:integer("INF"^^xsd:double)                       => -
    TIMEZONE("2020-01-01T00:00:00+05:30"^^xsd:dateTime)  => "PT5H30M"^^xsd:dayTimeDuration
    NOW() > "2020-01-01T00:00:00Z"^^xsd:dateTime         => true
    "2020-03-01"^^xsd:date - "2020-02-28"^^xsd:date      => "P2D"^^xsd:dayTimeDuration
    "2020-01-31Z"^^xsd:date + "P1M"^^xsd:duration        => "2020-02-29Z"^^xsd:date
    STR("P1MT1.5S"^^xsd:duration + "2020-01-01T00:00:00Z"^^xsd:dateTime) => "2020-02-01T00:00:01.5Z"
    "00:30:00"^^xsd:time - "PT1H"^^xsd:dayTimeDuration   => "23:30:00"^^xsd:time
    "P1Y"^^xsd:duration - "P13M"^^xsd:yearMonthDuration  => "-P1M"^^xsd:yearMonthDuration
    "P1D"^^xsd:duration + "PT1H"^^xsd:duration           => "P1DT1H"^^xsd:dayTimeDuration
    "P1D"^^xsd:duration = "PT24H"^^xsd:dayTimeDuration   => true
    "P1M"^^xsd:duration > "P1D"^^xsd:duration            => -
    "P1ZEROSD"^^xsd:duration > "P1D"^^xsd:duration       => -
    "9999-12-31"^^xsd:date + "P1D"^^xsd:duration         => "10000-01-01"^^xsd:date
    "99999-12-31"^^xsd:date + "P1D"^^xsd:duration        => -
    "2020-03-01"^^xsd:date + "2020-02-28"^^xsd:date      => -
    "11:00:00+02:00"^^xsd:time < "10:00:00Z"^^xsd:time   => true
    STRDT("2020-01-01T02:00:00+02:00", xsd:dateTime) = "2020-01-01T00:00:00Z"^^xsd:dateTime => true
    "2021"^^xsd:gYear > "2020"^^xsd:gYear                => true
    YEAR("10:00:00"^^xsd:time)                           => -
    NOW() - "PT1H"^^xsd:dayTimeDuration < NOW()          => true
    2*3 -1*2                                             => 4
    SUBSTR("12345", 0, 3)                                => "12"
    SUBSTR("12345", 1.5, 2.6)                            => "234"
    UCASE("straße"@de)                                   => "STRASSE"@de
    STRLEN('a\"b\u00E9cafe')                             => 8
    REPLACE("aAaA", "a", "-", "i")                       => "----"
    REPLACE("ab", "x*", "-")                             => -
    REGEX("abab", "^(ab)\\1$")                           => true
    REGEX("e", "[a-z-[aeiou]]")                          => false
    REGEX("a.b", "a . b", "x") && !REGEX("axb", ".", "q") => true
    REGEX("a", CONCAT("("))                              => -
    IRI("a b")                                           => -
    STRLANG("a", "not a tag")                            => -
""".replace("ZEROS", "0" * 40)


@pytest.mark.parametrize(
    "line", VALUES.strip().splitlines(), ids=lambda line: line.split("=>")[0].strip()
)
def test_an_expression_has_its_value(kb, line):
    expression, _, value = line.partition("=>")
    assert rows(kb, f"SELECT ({expression} AS ?value) {{}}") == [value.strip()]


def test_numbers_too_long_for_sql_are_added_and_compared_exactly():
    big = 10**45
    kb = loaded(f":a :n {big}, {big + 1}, 0.5 .", rules="none")
    assert rows(kb, "SELECT (SUM(?n) AS ?s) { :a :n ?n }") == [f"{2 * big + 1}.5"]
    assert rows(kb, f"SELECT ?n {{ :a :n ?n FILTER (?n > {big}) }}") == [f"{big + 1}"]
    assert rows(kb, "SELECT ?n { :a :n ?n } ORDER BY DESC(?n)") == [f"{big + 1}", f"{big}", "0.5"]


def test_durations_are_ordered_by_length():
    kb = loaded(
        """:a :from "2020-01-01"^^xsd:date ; :to "2020-01-11"^^xsd:date .
        :b :from "2020-01-01"^^xsd:date ; :to "2020-01-03"^^xsd:date . :c :from 1 ; :to 3 ."""
    )
    stays = "{ ?x :from ?from ; :to ?to BIND (?to - ?from AS ?length) }"
    assert rows(kb, f"SELECT ?x {stays} ORDER BY ?length") == [":b", ":a", ":c"]
    assert rows(kb, f"SELECT ?length {{ {stays} FILTER (?length > 1) }}") == ["2"]


@pytest.mark.duckdb
def test_what_people_use_most_is_one_statement(kb):
    query = """SELECT DISTINCT ?x (COUNT(?c) AS ?n) (AVG(?age) AS ?mean) {
        VALUES ?top { :Animal } ?x a ?c ; ?p ?o . ?c rdfs:subClassOf+ ?top
        { ?x :age ?age } UNION { ?x :weight ?age } OPTIONAL { ?x :chases/:born ?day }
        MINUS { ?x a :Dog } BIND (UCASE(STR(?x)) AS ?name) FILTER EXISTS { ?x :home [] }
        FILTER (ROUND(?age * 2) > 5 && REGEX(?name, "T\\\\w+$") && ?day < "2021-01-01"^^xsd:date)
    } GROUP BY ?x HAVING (COUNT(*) > 1) ORDER BY DESC(?n) LIMIT 5"""
    [row] = kb.sql(kb.show_sql(PROLOGUE + query))
    assert [row] == list(kb.query(PROLOGUE + query).spellings())
    assert row[0] == EX.tom.n3()
    assert "Python applies MD5" in kb.show_sql("SELECT (MD5(STR(?s)) AS ?h) { ?s ?p ?o }")


def test_a_function_registered_with_rdflib_is_called(kb):
    register_custom_function(EX.twice, lambda number: rdflib.Literal(number.value * 2))
    try:
        assert rows(kb, "SELECT (:twice(?a) AS ?b) { :rex :age ?a }") == ["6"]
    finally:
        unregister_custom_function(EX.twice)


def test_patterns_join_by_value_and_see_what_is_not_stored(kb):
    assert rows(kb, "SELECT ?a { :rex :age ?a . :tom :age ?a }") == ["03"]
    assert rows(kb, "SELECT ?x { :rex owl:sameAs ?x }") == [":rex"]
    assert rows(kb, "SELECT ?c { :rex sesame:directType ?c }") == [":Dog"]
    above = "SELECT ?c { :Dog sesame:directSubClassOf+ ?c FILTER (?c != owl:Thing) } ORDER BY ?c"
    assert rows(kb, above) == [":Animal", ":Pet"]


def test_a_query_can_see_stated_facts_only(kb, plant, rscale):
    assert rows(kb, "SELECT ?x { ?x a :Pet } ORDER BY ?x") == [":rex", ":tom"]
    assert rows(kb, "SELECT ?x { ?x a :Pet }", only="stated") == [":tom"]
    assert not kb.query("ASK { ?x owl:sameAs ?x }", only="stated")
    assert rscale("query", plant, "ASK { ?x a :Alarm }", "--only", "stated").status == 1
    for query, only in (("ASK { ?x sesame:directType ?c }", "stated"), ("ASK {}", "told")):
        with pytest.raises(InputError, match="stated"):
            kb.query(query, only=only)


def test_describe_follows_blank_nodes(kb):
    assert len(rows(kb, "DESCRIBE :tom", only="stated")) == 6
    described = kb.query(PROLOGUE + "DESCRIBE ?x :nobody { :tom :chases ?x }", only="stated")
    assert set(described.graph.predicates(EX.jerry)) == {EX.weight, EX.born}
    assert len(rdflib.Graph().parse(data=described.serialize(format="turtle"))) == 2


def test_text_stays_text(kb):
    [stored] = kb.query(PROLOGUE + f"SELECT ?t {{ :odd :says ?t, {ODD} }}")
    computed = f"SELECT ?t {{ :odd :says ?s BIND (CONCAT(STR(?s), '') AS ?t) FILTER (?t = {ODD}) }}"
    assert list(kb.query(PROLOGUE + computed)) == [stored]
    assert rows(kb, "SELECT ('a\tb' AS ?t) { } # it's a comment") == ['"a\\tb"']


def test_long_queries_are_answered(kb):
    assert kb.query(PROLOGUE + f"ASK {{ FILTER ({'(' * 40}1{')' * 40}) }}")
    members = ", ".join(f":x{number}" for number in range(300))
    assert rows(kb, f"SELECT ?x {{ ?x a :Dog FILTER (?x IN ({members}, :rex)) }}") == [":rex"]


@pytest.mark.parametrize("format_", ["json", "tsv", "xml", "csv"])
def test_a_result_format_is_read_back(kb, format_):
    query = PROLOGUE + "SELECT ?o ?unbound { ?s ?p ?o FILTER (?s != :odd) } ORDER BY ?o"
    if format_ != "xml":
        query = query.replace("?s != :odd", "true")
    written = kb.query(query).serialize(format=format_)
    with kb.query_stream(query) as answer:
        answer.serialize(streamed := io.BytesIO(), format=format_)
    assert streamed.getvalue() == written
    if format_ == "csv":
        assert written.startswith(b"o,unbound\r\n") and b"\r\n-1.50,\r\n" in written
    else:
        read = pyoxigraph.parse_query_results(
            written, pyoxigraph.QueryResultsFormat.from_extension(format_)
        )
        assert [(str(row[0]), row[1]) for row in read] == list(kb.query(query).spellings())


def test_xml_refuses_what_it_cannot_hold(kb):
    with pytest.raises(InputError, match="XML cannot hold"):
        kb.query(PROLOGUE + "SELECT ?t { :odd :says ?t }").serialize(format="xml")


def test_a_stream_is_read_once_and_inside_its_block(kb):
    query = PROLOGUE + "SELECT ?x { ?x a :Dog }"
    with kb.query_stream(query) as answer:
        assert [row.x for row in answer] == [EX.rex]
        with pytest.raises(InputError, match="read once"):
            list(answer)
    with kb.query_stream(query) as answer:
        pass
    with pytest.raises(InputError, match="read once"):
        list(answer)


def test_answers_become_typed_columns(kb):
    pytest.importorskip("pyarrow"), pytest.importorskip("pandas")
    answer = kb.query(
        PROLOGUE
        + """SELECT * { VALUES (?iri ?whole ?real ?mixed ?truth ?time ?none) {
            (:a 1 1 1 true "2020-01-01T01:00:00+01:00"^^xsd:dateTime UNDEF)
            (:b UNDEF 2.5 "x"@en UNDEF UNDEF UNDEF) } } ORDER BY ?iri"""
    )
    assert answer.to_arrow().to_pydict() == {
        "iri": [str(EX.a), str(EX.b)],
        "whole": [1, None],
        "real": [1.0, 2.5],
        "mixed": ["1", "x"],
        "truth": [True, None],
        "time": [datetime(2020, 1, 1, tzinfo=UTC), None],
        "none": [None, None],
    }
    frame = answer.to_pandas()
    assert (str(frame.whole.dtype), frame.real.sum(), frame.time[0].hour) == ("Int64", 3.5, 0)


def test_an_unknown_term_brings_near_spellings(plant, rscale):
    result = rscale("query", plant, "SELECT ?t { ?t a :Alram }")
    assert result.status == 0
    assert "never seen :Alram. Did you mean :Alarm" in result.err
    with KnowledgeBase(plant) as kb:
        [hint] = kb.query("ASK { ?t ?p ?o FILTER (?t = :tnak1 || DATATYPE(?o) = :x) }").warnings
        assert "Did you mean :tank1" in hint
        assert not kb.query("CONSTRUCT { ?t a :New } { ?t sesame:directType :Alarm }").warnings


def test_an_update_fills_its_templates_from_derived_facts():
    kb = loaded(":Dog rdfs:subClassOf :Pet . :rex a :Dog ; :age 3 .")
    kb.update(
        sparql=PROLOGUE + "DELETE { ?x :age ?a } INSERT { ?x :age ?b . ?b :no ?x, ?unbound } "
        "WHERE { ?x a :Pet ; :age ?a BIND (?a + 1 AS ?b) } ; INSERT DATA { :rex :debt -0.50 }"
    )
    assert {fact[1:] for fact in facts(kb) if fact[1] in (":age", ":no", ":debt")} == {
        (":age", "4"),
        (":debt", "-0.50"),
    }
    with pytest.raises(InputError, match="variable"):
        kb.update(sparql=PROLOGUE + "INSERT DATA { ?x a :Dog }")
    with pytest.raises(InputError, match="is a query"):
        kb.update(sparql=PROLOGUE + "# DELETE\nASK {}")
    assert kb.update(sparql="DROP ALL", dry_run=True).removed == set(kb.graph)
    kb.update(sparql="CLEAR DEFAULT")
    assert not facts(kb)


def test_rdflibs_grammar_is_left_as_it_was(kb):
    assert rows(kb, "SELECT (01 AS ?n) { :jerry !^:age :tom }") == ["01"]
    assert rdflib.NORMALIZE_LITERALS
    assert [str(row.n) for row in rdflib.Graph().query("SELECT (01 AS ?n) {}")] == ["1"]
