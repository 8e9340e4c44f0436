"""The shortcuts for everyday SPARQL give what the general way gives."""

import random
from collections import Counter

import pytest

from rscale_py import KnowledgeBase
from rscale_py.services.query import common_expressions, sparql, update, update_where
from rscale_py.services.query.parsing import update_trees
from rscale_py.services.query.plain_data import plain_changes
from rscale_py.syntax.terms import from_rdflib
from tests.generators.random_axioms import SCALE
from tests.services.query.test_random_queries import PROLOGUE
from tests.support import PREFIXES, loaded

NAMES = [":a", ":b-1", ":1", "own:a", "<urn:x#y>", "<http://a/b/../c>", "<urn:é>", "xsd:int"]
VALUES = [
    *("1", "01", "-0", "1.50", "-0.5", "1e3", "1.0E-2", "true", '""', '"a; b. }"', '"é#:"@en-GB'),
    *('"01"^^xsd:integer', '"x"^^<urn:t>', '"a"^^xsd:string', '"no"^^xsd:date', '" a  b"'),
]
ODD = [
    *("+1", "1.", ".5", "TRUE", "_:b", "[]", "(1)", "?x", "<rel>", "none:a", ":a.b", ":", "'a'"),
    *('"a\\n"', '"\\u0041"', '"a"@en--ltr', '"""a"""', "# c\n", "<urn:a b>", "<< :a :b :c >>"),
    *(".", ";", ",", "a", "}", "{", "GRAPH :g {", "~", "@prefix", '"a"^^rdf:langString'),
]


def random_update(chance):
    def operation():
        tokens = []
        for _ in range(chance.randint(1, 3)):
            tokens += [chance.choice(NAMES), chance.choice([*NAMES, "a"])]
            tokens += [chance.choice(NAMES + VALUES)]
            tokens += chance.choice([[], [",", chance.choice(VALUES)], [";", ":p", ":a"], [";"]])
            tokens += ["."]
        tokens = tokens[: chance.choice([-1, None])]
        if chance.random() < 0.3:
            tokens[(place := chance.randrange(len(tokens))) : place + chance.randrange(2)] = [
                chance.choice(ODD)
            ]
        gaps = ([" ", "\n", "\t", ""] if t in ".;," else [" "] * 30 + [""] for t in tokens)
        body = "".join(chance.choice(gap) + token for gap, token in zip(gaps, tokens, strict=True))
        return f"{chance.choice(['INSERT DATA', 'delete  data'])} {{{body}{chance.choice(' }')}"

    operations = (text if text[-1] == "}" else text + "}" for text in iter(operation, None))
    prologue = chance.choice(["PREFIX own: <urn:own:> ", "prefix own:<urn:a:> PREFIX : <urn:b:>"])
    return prologue + " ; ".join(next(operations) for _ in range(chance.randint(1, 2)))


def spelled(changes):
    return [[[[*map(from_rdflib, triple)] for triple in side] for side in own] for own in changes]


@pytest.mark.parametrize("seed", range(SCALE))
def test_plain_data_is_read_as_rdflib_reads_it(seed):
    chance, taken = random.Random(seed), 0
    for _ in range(400):
        if (changes := plain_changes(text := random_update(chance), PREFIXES)) is not None:
            expected = [update._changes(None, tree) for tree in update_trees(text, PREFIXES)]
            assert spelled(changes) == spelled(expected), text
            taken += 1
    assert 150 < taken < 350


EXACT = ["0", "1", "-7", "007", "2.5", "-0.250", "0.1", '"3"^^xsd:byte', "123456789012.123456"]
REAL = ["1e0", "0.1e0", '"0.1"^^xsd:float', '"NaN"^^xsd:double', '"-INF"^^xsd:double']
OTHER = [":a", '"1"', '"300"^^xsd:byte', '"P1D"^^xsd:duration']


def random_group(chance):
    def sum_(depth):
        if not depth:
            return chance.choice(["?v", "?v", "?w", chance.choice(EXACT)])
        return f"({sum_(chance.randrange(depth))} {chance.choice('+-*/')} {sum_(0)})"

    def comparison():
        left = chance.choice(["?v", "?v", "?n", sum_(1)])
        sign = chance.choice(["=", "!=", "<", "<=", ">", ">="])
        return f"{left} {sign} {chance.choice(['?w', *EXACT, *REAL])}"

    pattern = f"?x {chance.choice([':exact'] * 4 + [':real', ':other'])} ?v . :b :one ?w"
    test = chance.choice([" && ", " || "]).join(comparison() for _ in range(chance.randint(1, 2)))
    bind = f"BIND ({sum_(2)} AS ?n)"
    endings = [bind, f"FILTER ({test}) {bind}", f"FILTER ({test.replace('?n', '?v')})"]
    return f"{{ {pattern} {chance.choice(endings)} }}"


@pytest.mark.parametrize("seed", range(SCALE))
def test_common_expressions_are_worked_out_as_in_sql(seed, tmp_path, monkeypatch):
    chance, in_python = random.Random(seed), []
    values = (", ".join(own) for own in (EXACT, REAL, OTHER))
    data = ":a :exact {} ; :real {} ; :other {} . :b :one 0.3 .".format(*values)
    loaded(data, rules="none").copy(tmp_path / "store.sqlite")

    def finished(*arguments):
        in_python.append((solutions := common_expressions.finished(*arguments)) is not None)
        return solutions

    def outcomes(group, way):
        for module in (sparql, update_where):
            monkeypatch.setattr(module, "finished", way)
        answer = kb.query(f"{PROLOGUE} SELECT {projection} {group}")
        edit = f"{PROLOGUE} DELETE {{ ?x :exact ?v }} INSERT {{ ?x :p ?n . ?v :p 1 }} WHERE {group}"
        changes = kb.update(sparql=edit, dry_run=True) if projection == "*" else None
        edited = changes and (set(changes.added), set(changes.removed))
        return answer.vars, Counter(answer.spellings()), edited

    with KnowledgeBase(tmp_path / "store.sqlite") as kb:
        for _ in range(20):
            group, projection = (
                random_group(chance),
                chance.choice(["*", "?n ?v", "DISTINCT ?x ?u"]),
            )
            assert outcomes(group, finished) == outcomes(group, lambda *_: None), group
    assert in_python.count(True) >= 10
    assert False in in_python
