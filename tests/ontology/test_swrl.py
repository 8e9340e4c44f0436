from decimal import Decimal

import pytest

from rscale_py import InputError, KnowledgeBase, register_builtin
from rscale_py.engine import builtin_evaluator
from rscale_py.model.builtins import REGISTERED
from rscale_py.rules.parameterised import parameterised
from rscale_py.store import user_rules
from tests.support import EX, HEADER, assert_sound_history, facts, loaded, stating, triples

HIGH = "Tank(?t) ^ pressure(?t, ?p) ^ swrlb:greaterThan(?p, 8.5) -> High(?t)"
TANKS = ":a a :Tank ; :pressure 9 . :b a :Tank ; :pressure 8.5 . :c :pressure 12 ."


@pytest.fixture
def text(tmp_path):
    def written(rules, name="rules.swrl"):
        (tmp_path / name).write_text(f"@prefix : <{EX}> .\n{rules}", encoding="utf-8")
        return tmp_path / name

    return written


@pytest.fixture(autouse=True)
def no_own_builtins():
    yield
    REGISTERED.clear()


def derived(kb, *predicates):
    return {f for f in facts(kb, only="derived") if not predicates or f[1] in predicates}


@pytest.mark.parametrize(
    ("rule", "data", "follows"),
    [
        (HIGH, TANKS, ":a a :High ."),
        (HIGH, ':a a :Tank ; :pressure "high"^^xsd:integer, "9", :x .', ""),
        (
            "p(?x, ?y) ∧ p(?y, ?z) → q(?x, ?z), Far(?z)",
            ":a :p :b . :b :p :c .",
            ":a :q :c . :c a :Far .",
        ),
        ("-> Tank(a) ^ level(a, 1.50)", ":b a :Tank .", ":a a :Tank ; :level 1.50 ."),
        ("p(?x, ?v) -> q(?x, ?v)", ":a :p 01 .", ":a :q 01 ."),
        ("p(?x, 1) -> One(?x)", ":a :p 1.0 . :b :p 2 .", ":a a :One ."),
        (
            "(Tank and p some Valve)(?x) -> Hit(?x)",
            ":a a :Tank ; :p :v . :v a :Valve .",
            ":a a :Hit .",
        ),
        ("Tank(?x) -> (p value b)(?x)", ":a a :Tank .", ":a :p :b ."),
        ("owl:Thing(?x) ^ p(?x, ?y) -> Hit(?x)", ":a :p :b .", ":a a :Hit ."),
        ("p(?x, ?v) ^ xsd:byte(?v) -> Hit(?x)", ":a :p 127 . :b :p 128 .", ":a a :Hit ."),
        ("p(?x, ?v) ^ xsd:integer[> 1, <= 3](?v) -> q(?x, ?v)", ":a :p 1, 2.5, 3 .", ":a :q 3 ."),
        ('p(?x, ?v) ^ {1, "x"}(?v) -> q(?x, ?v)', ":a :p 1, 2 .", ":a :q 1 ."),
        ("p(?x, ?v) ^ (not xsd:integer)(?v) -> q(?x, ?v)", ":a :p 1, 2.5, :b .", ":a :q 2.5 ."),
        (
            "p(?x, ?v) ^ swrlb:add(?w, ?v, 1) ^ xsd:byte(?w) -> q(?x, ?w)",
            ":a :p 1, 127 .",
            ":a :q 2 .",
        ),
        (
            "p(?x, ?v) ^ swrlb:add(?w, ?v, 1) ^ p(?y, ?w) -> q(?x, ?y)",
            ":a :p 1 . :b :p 2 .",
            ":a :q :b .",
        ),
        ("p(?x, ?y) ^ q(?x, ?z) ^ sameAs(?y, ?z) -> Hit(?x)", ":a :p :b ; :q :b .", ":a a :Hit ."),
        ("p(?x, ?y) ^ sameAs(?y, b) -> Hit(?x)", ":a :p :b . :c :p :d .", ":a a :Hit ."),
        (
            "p(?x, ?y) -> sameAs(?x, ?y)",
            ":a :p :b .",
            ":a owl:sameAs :b ; :p :a . :b owl:sameAs :a ; :p :a, :b .",
        ),
        (
            "p(?x, ?y) ^ differentFrom(?x, ?y) -> Hit(?x)",
            ":a :p :b . :b owl:differentFrom :a . :c :p :d . :e :p :f . "
            "[] a owl:AllDifferent ; owl:distinctMembers (:d :c) .",
            ":a a :Hit . :c a :Hit .",
        ),
        (
            "n(?x, ?n) ^ swrlb:lessThan(?n, 3) ^ swrlb:add(?m, ?n, 1) -> n(?x, ?m)",
            ":a :n 0 .",
            ":a :n 1, 2, 3 .",
        ),
    ],
)
def test_what_a_rule_derives_comes_and_goes_with_it(rule, data, follows, text):
    kb = loaded(data)
    before = facts(kb, all=True)
    kb.update(add=text(rule))
    assert {f for f in derived(kb) if f[1] != "rdfs:subClassOf"} == stating(follows)
    assert_sound_history(kb)
    assert all(kb.explain(triple).justifications for triple in triples(follows))
    kb.update(delete=text(rule))
    assert facts(kb, all=True) == before


def test_rules_and_owl_feed_each_other_and_follow_the_data(text):
    kb = loaded(":Boiler rdfs:subClassOf :Tank . :High rdfs:subClassOf :Alarm . :a a :Boiler .")
    kb.load(text(HIGH))
    reading = triples(":a :pressure 9 .")
    assert kb.update(add=reading).added == {*reading, *triples(":a a :High, :Alarm .")}
    assert len(kb.update(add=triples(":a :pressure 10 ."), delete=reading).removed) == 1
    assert len(kb.update(delete=triples(":a :pressure 10 .")).removed) == 3


def test_an_edited_file_changes_only_the_edited_rule(text):
    kb, other = loaded(TANKS), "\npressure(?t, ?p) -> Measured(?t)"
    kb.load(text(HIGH + other))
    assert kb.update(replace=text(HIGH + other)).transaction is None
    changes = kb.update(replace=text(HIGH.replace("8.5", "8") + other))
    assert (changes.derived_added, changes.derived_removed) == (1, 0)
    kb.update(delete=text(HIGH.replace("8.5", "8"), "one.swrl"))
    assert derived(kb) == stating(":a a :Measured . :b a :Measured . :c a :Measured .")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        (
            "named.ttl",
            HEADER
            + """:t a swrl:Variable . :p a swrl:Variable .
            :rule a swrl:Imp ; swrla:isRuleEnabled true ; swrl:body :first ; swrl:head (:high) .
            :first rdf:first :measured ; rdf:rest (:above) .
            :measured swrl:propertyPredicate :pressure ; swrl:argument1 :t ; swrl:argument2 :p .
            :above swrl:builtin swrlb:greaterThan ; swrl:arguments (:p 10) .
            :high swrl:classPredicate :High ; swrl:argument1 :t .""",
        ),
        (
            "rule.ofn",
            f"""Prefix(:=<{EX}>) Ontology(DLSafeRule(Body(
            DataPropertyAtom(:pressure Variable(:t) Variable(:p))
            BuiltInAtom(<http://www.w3.org/2003/11/swrlb#greaterThan> Variable(:p) "10"^^xsd:int))
            Head(ClassAtom(:High Variable(:t)))))""",
        ),
        (
            "rule.omn",
            f"""Prefix: : <{EX}> Ontology: DataProperty: pressure Rule: pressure(?t, ?p),
            <http://www.w3.org/2003/11/swrlb#greaterThan>(?p, 10) -> High(?t)""",
        ),
        (
            "rule.owx",
            f"""<Ontology xmlns="http://www.w3.org/2002/07/owl#"><DLSafeRule><Body>
            <DataPropertyAtom><DataProperty IRI="{EX}pressure"/>
            <Variable IRI="urn:t"/><Variable IRI="urn:p"/></DataPropertyAtom>
            <BuiltInAtom IRI="http://www.w3.org/2003/11/swrlb#greaterThan"><Variable IRI="urn:p"/>
            <Literal datatypeIRI="http://www.w3.org/2001/XMLSchema#int">10</Literal></BuiltInAtom>
            </Body><Head><ClassAtom><Class IRI="{EX}High"/><Variable IRI="urn:t"/></ClassAtom>
            </Head></DLSafeRule></Ontology>""",
        ),
        (
            "rules.txt",
            f"PREFIX : <{EX}>\r\npressure(?t, ?p) ^ swrlb:greaterThan(?p, 10) -> High(?t)",
        ),
    ],
)
def test_a_rule_in_each_syntax_applies_and_its_justification_loads_alone(name, content, tmp_path):
    (tmp_path / name).write_text(content)
    kb, goal = loaded(TANKS), triples(":c a :High .")[0]
    kb.load(tmp_path / name)
    assert derived(kb) == stating(":c a :High .")
    [justification] = kb.explain(goal).justifications
    (tmp_path / "why.nt").write_text("".join(axiom.ntriples for axiom in justification.axioms))
    alone = KnowledgeBase()
    alone.load(tmp_path / "why.nt")
    assert alone.explain(goal)


def test_a_rule_that_is_switched_off_is_named_and_not_applied(text):
    kb = loaded(TANKS)
    kb.load(text(HIGH))
    [(rule,)] = kb.query("SELECT ?r { ?r a <http://www.w3.org/2003/11/swrl#Imp> }")
    off = (rule, *triples(":r swrla:isRuleEnabled false .")[0][1:])
    assert "switched off" in kb.update(add=off).warnings[0]
    assert not derived(kb)
    kb.update(delete=off)
    assert derived(kb) == stating(":a a :High .")


def test_rules_are_named_where_the_rule_set_ignores_them(text):
    kb = loaded(TANKS, rules="rdfs")
    assert "not applied under --rules rdfs" in kb.load(text(HIGH)).warnings[0]


def test_an_empty_head_is_a_violation(text):
    kb = loaded(TANKS)
    kb.load(text(f"pressure(?t, ?p) ^ swrlb:greaterThan(?p, 10) ->\n{HIGH}"))
    [violation] = kb.violations()
    assert violation.message.startswith(':c and 12 break the rule "pressure(?t, ?p) ^')
    assert "greaterThan(12, 10) -> false" in str(kb.explain(violations=True)[0])
    assert derived(kb) == stating(":a a :High .")
    assert kb.update(delete=triples(":c :pressure 12 .")).violations_removed == [violation]


def test_a_proof_has_the_values_and_a_near_miss_the_test_that_failed(text):
    kb = loaded(TANKS)
    rule = "pressure(?t, ?p) ^ swrlb:multiply(?k, ?p, 100) ^ swrlb:lessThan(?k, 1000) -> Low(?t)"
    kb.load(text(f"[in kPa] {rule}"))
    why = kb.explain((":a", "a", ":Low"))
    assert (
        why.proof.because
        == "pressure(a, 9) ^ multiply(900, 9, 100) ^ lessThan(900, 1000) -> Low(a)"
    )
    assert why.proof.premises[0].fact.startswith("Rule: 'in kPa': pressure(?t, ?p)")
    assert kb.explain((":c", "a", ":Low")).near_misses[0].lacking == ["lessThan(1200, 1000)"]
    assert "lessThan(900, 1000)" in kb.report(classes=":Low")


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("[loose] Tank(?t) -> p(?t, ?u)", r"loose: Tank\(\?t\) .* unsafe, .* binds \?u"),
        ("Tank(?t) ^ swrlb:add(?a, ?b, 1) -> p(?t, ?a)", r"binds \?b"),
        ("p(?t, ?v) ^ swrlb:add(?a, ?v, 1) -> Tank(?a)", r"binds \?a to an individual"),
        ("p(?t, ?v) ^ swrlb:greaterthan(?v, 1) -> A(?t)", "Did you mean swrlb:greaterThan"),
        ("p(?t, ?v) ^ own(?v, 1, 2) -> A(?t)", "needs the built-in <http://example.org/own>"),
        ("p(?t, ?v) ^ swrlb:abs(?v) -> A(?t)", "abs does not take 1 arg"),
        ("p(?t, ?v) -> swrlb:lessThan(?v, 1)", "its head has a built-in"),
        ('p(?t, ?v) ^ swrlb:lessThan(?v, "x"^^xsd:int) -> A(?t)', "does not fit its datatype"),
        ('pressure(?t, ?v) ^ swrlb:matches("a", "(") -> A(?t)', "pressure.* bad regular exp"),
        ("pressure(?t, ?v) ^ swrlb:pow(?w, ?v, 99) -> q(?t, ?w)", "The rule pressure.* too large"),
        ("Tank(?t) High(?t)", "line 2: expected \\^ or ->, not `High`"),
        ("Tank(?t) -> High(?t) Low(?t)", "line 2: expected \\^ or a new line"),
        ("\nTank(?t ?u) -> A(?t)", "line 3: expected a comma"),
        ("(Tank and)(?t) -> A(?t)", "no expression in Manchester"),
        ("(Tank(?t) -> A(?t)", "never closed"),
        ("ex:Tank(?t) -> A(?t)", "the prefix ex: is unknown"),
    ],
)
def test_a_faulty_rule_is_refused_by_name(rule, message, text):
    kb = loaded(TANKS)
    with pytest.raises(InputError, match=message):
        kb.load(text(rule))
    assert facts(kb) == stating(TANKS)


def test_text_takes_its_prefixes_from_the_files_that_come_with_it(tmp_path):
    (tmp_path / "a.swrl").write_text(HIGH + "\nTnak(?t) -> High(?t)")
    with pytest.raises(InputError, match="line 1: Tank has no prefix"):
        KnowledgeBase().load(tmp_path)
    (tmp_path / "b.ttl").write_text(HEADER + TANKS)
    kb = KnowledgeBase()
    assert f"nothing else mentions yet: <{EX}Tnak>" in kb.load(tmp_path).warnings[0]
    assert derived(kb) == stating(":a a :High .")


@pytest.mark.parametrize(
    ("body", "limit", "value", "message"),
    [
        ("swrlb:add(?m, ?n, 1)", "MOST_ROUNDS", 20, "after 20 rounds"),
        ("n(?x, ?k) ^ swrlb:add(?m, ?n, ?k)", "MOST_VALUES", 100, "over 100 of them"),
        ("swrlb:stringConcat(?m, ?n, ?n)", "LONGEST_VALUE", 100, "over 100 bytes"),
    ],
)
def test_a_rule_that_never_ends_is_stopped(body, limit, value, message, text, monkeypatch):
    monkeypatch.setattr(builtin_evaluator, limit, value)
    kb = loaded(":a :n 1 .")
    with pytest.raises(InputError, match=f"The rule n.* without end: .*{message}"):
        kb.load(text(f"n(?x, ?n) ^ {body} -> n(?x, ?m)"))
    assert facts(kb) == stating(":a :n 1 .")


def test_the_rule_that_never_ends_is_named_among_those_of_its_form(text, monkeypatch):
    monkeypatch.setattr(builtin_evaluator, "MOST_ROUNDS", 5)
    rules = (f"{p}(?x, ?n) ^ swrlb:add(?m, ?n, 1) -> {q}(?x, ?m)\n" for p, q in ("pq", "nn", "rs"))
    with pytest.raises(InputError, match=r"The rule n\(.* without end"):
        loaded(":a :n 1 ; :p 1 ; :r 1 .").load(text("".join(rules)))


def test_rules_of_one_form_run_as_one_and_keep_their_own_names_and_values(text):
    rules = [
        "Tank(?t) ^ pressure(?t, ?p) ^ swrlb:greaterThan(?p, 8.5) -> High(?t)",
        "Tank(?x) ^ level(?x, ?y) ^ swrlb:greaterThan(?y, 0.5) -> Full(?x)",
        "Pipe(?t) ^ pressure(?t, ?p) ^ swrlb:greaterThan(?p, 2.5) -> High(?t)",
    ]
    kb = loaded(":a a :Tank ; :pressure 3 ; :level 1 . :b a :Pipe, :Tank ; :pressure 9 .")
    kb.load(text("\n".join(rules)))
    with kb._store.reading() as session:
        assert len(parameterised(tuple(user_rules.clauses_of(user_rules.in_force(session))))) == 1
    assert derived(kb) == stating(":a a :Full . :b a :High .")
    assert "greaterThan(1, 0.5)" in str(kb.explain((":a", "a", ":Full")))
    for kind in ("Tank", "Pipe"):
        assert not kb.update(delete=triples(f":b a :{kind} .")).derived_removed
        kb.update(add=triples(f":b a :{kind} ."))
    kb.update(replace=text("\n".join(rules[:2])), add=triples(":c a :Pipe ; :pressure 3 ."))
    assert derived(kb) == stating(":a a :Full . :b a :High .")
    assert_sound_history(kb)


def test_own_built_ins_test_and_bind_and_are_missed(text, tmp_path):
    register_builtin(EX.isWhole, lambda number: number % 1 == 0)
    register_builtin(EX.psi, lambda bar: bar * Decimal("14.50"), binds=True)
    with KnowledgeBase(tmp_path / "store") as kb:
        kb.load(triples(TANKS + ':d :pressure "high" .'))
        kb.load(text("psi(?q, ?p) ^ pressure(?t, ?p) ^ isWhole(?q) -> inPsi(?t, ?q)"))
        assert derived(kb) == stating(":c :inPsi 174 .")
        assert "psi(174, 12)" in str(kb.explain((":c", ":inPsi", "174"), all=True))
        register_builtin(EX.psi, lambda bar: bar / 0, binds=True)
        with pytest.raises(InputError, match=r"psi> failed on .*ZeroDivision"):
            kb.update(add=triples(":e :pressure 1 ."))
    REGISTERED.clear()
    with KnowledgeBase(tmp_path / "store") as kb:
        assert "needs the built-in" in kb.caveats()[0].reason
        with pytest.raises(InputError, match=r"needs the built-in .*/psi>"):
            kb.update(add=triples(":e :pressure 1 ."))
        kb.update(drop="rules.swrl")
        assert not derived(kb)


def test_computed_values_outlive_a_sweep_of_the_dictionary(text):
    kb, readings = loaded(":a :p 1 ."), triples("".join(f":b :r {n}.5 . " for n in range(600)))
    kb.load(text("p(?x, ?v) ^ swrlb:add(?w, ?v, 1000) -> q(?x, ?w)\nq(?x, ?v) ->"))
    kb.update(add=readings)
    kb.update(delete=readings)
    assert kb.sql("SELECT count(*) FROM term")[0][0] < 300
    assert derived(kb) == stating(":a :q 1001 .")
    assert "q(?x, ?v) -> false" in kb.violations()[0].message


def test_rules_apply_to_named_individuals_in_what_if(text):
    kb = loaded(":a a :Tank ; :level 1 . :High owl:disjointWith :Tank .")
    kb.load(text("Boiler(?t) ^ level(?t, ?l) ^ swrlb:add(?m, ?l, 7) -> High(?t) ^ next(?t, ?m)"))
    kb.load(text("Boiler(?t) -> Hot(?t)", "more.swrl"))
    assert kb.entails(triples(":a a [ owl:complementOf :Boiler ] ."))
    assert not kb.entails(triples(":Boiler rdfs:subClassOf :Hot ."))


def facet(datatype, facets):
    return f"[ owl:onDatatype {datatype} ; owl:withRestrictions ( {facets} ) ]"


ABOVE = facet("xsd:decimal", "[ xsd:minExclusive 8.5 ]")


@pytest.mark.parametrize(
    ("data_range", "inside", "outside"),
    [
        (ABOVE, "9", '8.5, 9e0, "9", :x'),
        (facet("xsd:double", "[ xsd:minInclusive 1e0 ] [ xsd:maxExclusive 2e0 ]"), "1e0", "2e0, 1"),
        (facet("xsd:string", '[ xsd:pattern "T-\\\\d+" ] [ xsd:maxLength 3 ]'), '"T-1"', '"T-12"'),
        (facet("rdf:PlainLiteral", '[ rdf:langRange "en" ]'), '"a"@en-gb', '"a"@eng, "a"'),
        (
            facet("xsd:date", '[ xsd:maxExclusive "2020-01-01"^^xsd:date ]'),
            '"2019-12-31"^^xsd:date',
            '"2020-01-01"^^xsd:date',
        ),
        (f"[ owl:unionOf ( {ABOVE} xsd:boolean ) ]", "true", "1"),
        (":Large", "9", "1"),
    ],
)
def test_facets_work_on_the_left_of_a_subclass_axiom(data_range, inside, outside):
    axiom = f"[ owl:onProperty :p ; owl:someValuesFrom {data_range} ] rdfs:subClassOf :Hit ."
    kb = loaded(f":a :p {inside} . :b :p {outside} . :Large owl:equivalentClass {ABOVE} .")
    kb.update(add=triples(axiom))
    assert derived(kb, "rdf:type") == stating(":a a :Hit .")
    [justification] = kb.explain((EX.a, "a", EX.Hit)).justifications
    assert len(justification.axioms) == 2 + (data_range == ":Large")
    [lacking] = kb.explain((EX.b, "a", EX.Hit)).near_misses[0].lacking
    assert " in " in lacking or lacking == "1 Type Large"
    kb.update(delete=triples(axiom))
    assert not derived(kb, "rdf:type")
