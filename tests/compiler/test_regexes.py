"""Regular expressions mean the same in facets, SWRL and SPARQL, in SQL and in Python."""

import json
import random
import re
from itertools import product

import pytest

from rscale_py import InputError
from rscale_py.compiler.regexes import operations
from tests.generators.random_axioms import SCALE
from tests.oracles.xpath_cases import Operation, disagreements, judged, text
from tests.support import EX, facts, loaded, triples

SEEDS = range(SCALE)
MATCHES = Operation("matches(?a, ?b, ?c)", "REGEX(?a, ?b, ?c)", "matches(?a, ?b, ?c)")
REPLACE = Operation(
    "replace(?r, ?a, ?b, ?c, ?d)", "REPLACE(?a, ?b, ?c, ?d)", "replace(?a, ?b, ?c, ?d)"
)

# A pattern, its flags, texts that match, and texts that do not. The results are model-labelled,
# from XML Schema's appendix G and XPath's section 5.6.
SEARCHES = [
    (r"^\w+$", "", ["Müller", "a$+", "e\u0301"], ["a_b", "a-b", "ab\n"]),
    (r"^\W$", "", ["_", " ", "\u0378"], ["ü", "$"]),
    (r"\s", "", ["\t", "\r"], ["\xa0", "\f", "\u2003"]),
    (r"^\d$", "", ["7", "\u0663"], ["²"]),
    (r"^\i\c*$", "", ["a:b-1", "\U00010000·"], ["1a", "a b"]),
    (r"^\I\C$", "", ["1 "], ["11"]),
    (r"^\p{IsBasicLatin}\P{IsGreek}\p{IsLatin-1Supplement}$", "", ["abé"], ["aλé", "ébé"]),
    (r"\p{Cn}", "", ["\u0378"], ["a"]),
    (r"^[a-z-[aeiou]]+$", "", ["xyz"], ["xez"]),
    (r"[a-z-[b-y-[m]]]", "", ["a", "m"], ["b"]),
    (r"[a-[a]]|b", "", ["b"], ["a"]),
    (r"[^a\D]", "", ["1"], ["a", "b"]),
    (r"[\D\S]", "", ["1", " "], [""]),
    (r"[\\d][\t-\r][+-][&&~~]", "", ["d\n-&", "\\\t+~"], ["1\n-&"]),
    (r"^.$", "", ["\U0001d4b3"], ["\n", "\r"]),
    (r"^.$", "s", ["\n", "\r"], [""]),
    (r"^b$", "m", ["a\nb\nc", "b\n"], ["a\rb"]),
    (r"^$", "m", ["", "a\n\nb"], ["a\n"]),
    (r"^[a-k]ü$", "i", ["AÜ", "\u212aü"], ["lü"]),
    (r"\p{Lu}", "i", ["A"], ["a"]),
    (r"[^q]|[A-Z-[IO]]x", "i", ["a"], ["q", "Q"]),
    (r"a b[ ]\ d #", "x", ["ab 1#"], ["a b 1#", "ab 1"]),
    (r"A.[", "qi", ["a.["], ["ab["]),
    (r"^(a|b)\1$", "i", ["aA"], ["ab"]),
    (r"^(a)?b\1$", "", ["b", "aba"], ["ab"]),
    (r"^(?:x)(a)\11$", "", ["xaa1"], ["xa"]),
    (r"^a{1001}$", "", ["a" * 1001], ["a" * 1000]),
    (r"^\w{2,500}$", "", ["äb"], ["ä"]),
    (r"(?i)\bcat\b(?!\/)\x21", "", ["a CAT!"], ["bobcat!"]),
    ("^[[:alpha:]][[:punct:][:space:]]+$", "", ["a[~ /"], ["é!", "a1"]),
    (r"^(?P<first>\pL)(?<second>\p{Greek})\PN[[:graph:]]$", "", ["aλx!"], ["aax!", "aλ1!"]),
    (r"^a(?i)b(?-i:c)\Q.*\E+$", "", ["aBc.**"], ["Abc.*", "abC.*", "abc"]),
    ("'; --\0", "", ["'; --\0"], ["'; --"]),
    ("", "", ["", "a"], []),
]
# A text, a pattern, a replacement, flags, and the result. None is an error.
REPLACEMENTS = [
    ("Müller", r"\W", "_", "", "Müller"),
    ("aab", "^a", "x", "", "xab"),
    ("aaa", "a+?", "b", "", "bbb"),
    ("ab", "(x)?(b)", r"[$0|$1|$2|$3|$20|\$\\]", "", "a[b||b||b0|$\\]"),
    ("abcdefghijk", "(.)" * 11, "$11$10$12", "", "kja2"),
    ("a\nb\n", "^(.)", ">$1", "m", ">a\n>b\n"),
    ("a.b", ".", r"$1\n", "q", r"a$1\nb"),
    ("abba", r"(.)\1", '"$1', "", 'a"ba'),
    ("ab", "x*", "-", "", None),
    ("ab", "a", "$", "", None),
    ("ab", "a", r"\1", "", None),
]


def quote(string):
    return json.dumps(string, ensure_ascii=False)


def with_rules(folder, data, *rules):
    (folder / "own.swrl").write_text(
        "\n".join(["@prefix : <http://example.org/> .", *rules]), encoding="utf-8"
    )
    kb = loaded(data)
    return kb, kb.load(folder / "own.swrl")


def facet(pattern, name="C", datatype="string"):
    return f"""[ owl:onProperty :p ; owl:someValuesFrom [ owl:onDatatype xsd:{datatype} ;
        owl:withRestrictions ([ xsd:pattern {quote(pattern)} ]) ] ] rdfs:subClassOf :{name} . """


def test_patterns_from_the_data_and_in_a_query(tmp_path):
    cases = {
        (MATCHES, (text(subject), text(pattern), text(flags))): subject in matching
        for pattern, flags, matching, others in SEARCHES
        for subject in matching + others
    }
    for *inputs, result in REPLACEMENTS:
        cases[REPLACE, tuple(map(text, inputs))] = result and text(result)
    assert disagreements(cases, tmp_path) == []
    kb = loaded("")
    for (operation, inputs), wanted in cases.items():
        arguments = ", ".join(quote(form) for form, _ in inputs)
        call = f"{operation.sparql.partition('(')[0]}({arguments})"
        [[result]] = kb.query(f"SELECT ({call} AS ?r) {{}}")
        found = None if result is None else result.toPython()
        assert found == (wanted[0] if isinstance(wanted, tuple) else wanted), call


def random_pattern(chance, depth=2):
    atoms = r"a b ü 1 \. \n . \d \i \c \w \W \s \p{Lu} \P{L} \p{IsBasicLatin} [^a\d] [\w-[b]]"
    parts = (
        (
            f"({random_pattern(chance, depth - 1)}|{random_pattern(chance, depth - 1)})"
            if depth and chance.random() < 0.2
            else chance.choice(atoms.split())
        )
        + chance.choice(["", "", "", "?", "*", "+", "{2}", "{0,2}"])
        for _ in range(chance.randint(1, 3))
    )
    return "".join(parts)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_patterns_agree_with_xpath_as_facets_in_rules_and_in_queries(seed, tmp_path):
    chance = random.Random(seed)
    patterns = sorted({random_pattern(chance) for _ in range(20)})
    texts = sorted({"".join(chance.choices("abüB1._ \n", k=n % 4)) for n in range(30)})
    in_full = {
        (f":t{t}", f":C{p}"): (MATCHES, (text(own), text(f"^({pattern})$"), text("")))
        for (t, own), (p, pattern) in product(enumerate(texts), enumerate(patterns))
    }
    replacements = [
        (REPLACE, (text(own), text(pattern), text("<$0>"), text(chance.choice("sim"))))
        for own, pattern in product(texts[::4], patterns)
        if "(" not in pattern  # engines differ in where a repeated group that can be empty stops
    ]
    cases = judged([*in_full.values(), *replacements])
    assert disagreements(cases, tmp_path) == []
    data = "".join(f":t{n} :p {quote(own)} . " for n, own in enumerate(texts))
    kb = loaded(data + "".join(facet(own, f"C{n}") for n, own in enumerate(patterns)))
    members = {(s, o) for s, _, o in facts(kb) if s[:2] + o[:2] == ":t:C"}
    assert members == {pair for pair, case in in_full.items() if cases[case]}


@pytest.mark.parametrize(
    ("pattern", "inside", "outside"),
    [
        (r"\w+", "Müller", "a_b"),
        ("[a-z-[aeiou]]+", "xyz", "xez"),
        (r"\i\c*", "a-1", "1-a"),
        (r"\p{IsBasicLatin}+", "abc", "abç"),
        ("a|b", "a", "ab"),
        ("^a$", "^a$", "a"),
        (r"\w{1,1200}", "ä" * 1200, "ä" * 1201),
    ],
    ids=range(7),
)
def test_a_facet_has_the_pattern_of_xml_schema(pattern, inside, outside):
    kb = loaded(f":in :p {quote(inside)} . :out :p {quote(outside)}, 5 . {facet(pattern)}")
    assert {s for s, _, o in facts(kb) if o == ":C" and s[0] == ":"} == {":in"}
    assert kb.explain((EX["in"], "a", EX.C)).holds
    kb.update(delete=triples(f":in :p {quote(inside)} ."))
    assert not kb.query("PREFIX : <http://example.org/> ASK { :in a :C }")


def test_a_pattern_on_numbers_is_tried_on_their_canonical_form():
    kb = loaded(f":in :p +0123 . :out :p 12 . {facet('[0-9]{3}', datatype='integer')}")
    assert {s for s, _, o in facts(kb) if o == ":C" and s[0] == ":"} == {":in"}


def test_tokens_are_the_same_in_sql_and_in_python(tmp_path):
    data = r""":sql :by "(,)" . :python :by "(,)\\1?" . :none :by ",*" . :a :p ",a,b\n" , "" ."""
    rule = "by(?x, ?by) ^ p(a, ?t) ^ swrlb:tokenize(?r, ?t, ?by) -> token(?x, ?r)"
    kb, _ = with_rules(tmp_path, data, rule)
    tokens = {(s, o) for s, p, o in facts(kb) if p == ":token"}
    assert tokens == {(s, o) for s in (":sql", ":python") for o in ('""', '"a"', r'"b\n"')}


BAD = ["(", "a)", "[a", "[]", "[z-a]", "*", "a**", "a{2,1}", r"\1", r"\y", r"\p{IsNone}", "\\"]


@pytest.mark.parametrize("pattern", [*BAD, "[[a]]", "(" * 99, "(a{9999}){9999}"])
def test_a_bad_pattern_is_refused(pattern):
    with pytest.raises(InputError, match=f"bad regular expression, {re.escape(pattern)}: "):
        loaded("").query(f"ASK {{ FILTER REGEX('a', {quote(pattern)}) }}")


def test_a_bad_pattern_is_refused_wherever_it_comes_from(tmp_path):
    fault = r"bad regular expression, a\(: at character 2, a \) is missing"
    with pytest.raises(InputError, match=f"pattern .* {fault}"):
        loaded(facet("a("))
    with pytest.raises(InputError, match=f"The rule p.* {fault}"):
        with_rules(tmp_path, "", 'p(?x, ?t) ^ swrlb:matches(?t, "a(") -> C(?x)')
    with pytest.raises(InputError, match=f"The rule p.* {fault}"):
        with_rules(tmp_path, ':a :p "a(" .', 'p(?x, ?t) ^ swrlb:matches("a", ?t) -> C(?x)')
    with pytest.raises(InputError, match="'g' is no flag"):
        with_rules(tmp_path, "", 'p(?x, ?t) ^ swrlb:matches(?t, "a", "g") -> C(?x)')


def test_a_pattern_that_cannot_do_what_was_meant_brings_a_warning(tmp_path):
    rule = 'p(?x, ?t) ^ swrlb:replace(?r, ?t, "x*", "") -> q(?x, ?r)'
    kb, changes = with_rules(tmp_path, ':a :p "a" .', rule)
    assert any("x* matches the empty string" in warning for warning in changes.warnings)
    changes = kb.load(triples(facet("^a$")))
    assert any("^ and $ are ordinary characters" in warning for warning in changes.warnings)


def test_a_pattern_that_backtracks_without_end_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(operations, "MOST_SECONDS", 0.05)
    data, linear, endless = f':a :p "{"a" * 80}!" .', '"^(a|aa)+$"', r'"^(a|aa)+\\1$"'
    kb = loaded(data)
    assert not kb.query(f"ASK {{ ?x ?p ?t FILTER REGEX(?t, {linear}) }}")
    with pytest.raises(InputError, match="was stopped"):
        kb.query(f"ASK {{ ?x ?p ?t FILTER REGEX(?t, {endless}) }}")
    with pytest.raises(InputError, match=r"The rule p.* was stopped"):
        with_rules(tmp_path, data, f"p(?x, ?t) ^ swrlb:matches(?t, {endless}) -> C(?x)")
