"""Compiled queries give pyoxigraph's answers."""

import random
import re

import pyoxigraph
import pytest

from tests.generators.random_axioms import SCALE
from tests.oracles.sparql_answers import by_value, same_rows
from tests.support import HEADER, PREFIXES, loaded

PROLOGUE = "".join(f"PREFIX {name}: <{iri}> " for name, iri in PREFIXES.items())
NODES = [":a", ":b", ":c", ":d"]
LINKS = [":p", ":q", "rdfs:subClassOf", "a"]
# Each has its own value, since a store joins by value and pyoxigraph by term.
NUMBERS = ["0", "2", "-7", "2.5", "-0.25", '"3"^^xsd:double', '"1.5"^^xsd:float']
TEXTS = ['""', '"ab"', '"Straße 1"', '"b\\"\\t\\\\"', '"ab"@en', '"ba"@de-at']
TIMES = ["2020-01-31T23:30:00-05:00", "2020-02-01T01:00:00.5Z", "2020-02-01T06:15:00+05:30"]
MOMENTS = [f'"{time}"^^xsd:dateTime' for time in TIMES]
LENGTHS = [f'"{length}"^^xsd:dayTimeDuration' for length in ("P2DT3H", "-PT1M0.5S", "P10D")]
LITERALS = [*NUMBERS, *TEXTS, *MOMENTS, *LENGTHS, "true", '"x"^^:code']
VARIABLES = ["?x", "?y", "?z", "?v"]

# T is a test, N a number, S a string, M a moment, D a duration, E any term, V a variable.
# pyoxigraph cannot add a duration to a moment, so each sum has a number on its right.
FORMS = {
    "T": """E = E; E != E; N < N + 1; N >= -N; S > "ab"; V <= "b"@en;
        V < "2020-02-01T03:00:00+01:00"^^xsd:dateTime; T && T; T || T; !T; BOUND(V); isIRI(E);
        isLiteral(E); isNumeric(E); sameTerm(V, V); E IN (E, E); V NOT IN (E); CONTAINS(S, S);
        STRSTARTS(S, S); STRENDS(S, S); REGEX(S, "^[a-s]\\\\w", "i"); REGEX(S, "\\\\p{Lu}|b$");
        LANGMATCHES(LANG(V), "de"); xsd:boolean(V); D < D; M >= M""",
    "N": """N + (1 * N); N - N; N * N; N / 4; -N; ABS(N); FLOOR(N); CEIL(N); STRLEN(S); YEAR(V);
        MINUTES(V); SECONDS(V); IF(T, N, N); xsd:integer(N); xsd:double(V)""",
    "S": """STR(V); LANG(V); UCASE(S); LCASE(S); CONCAT(S, S); SUBSTR(S, 2); SUBSTR(S, 1, 2);
        STRBEFORE(S, S); STRAFTER(S, S); REPLACE(S, "(a)|ß", "[$1]"); ENCODE_FOR_URI(S); TZ(V)""",
    "M": "M - D",
    "D": "M - M; D - D; -D",
    "E": "T; N; S; V; COALESCE(E, E); DATATYPE(V)",
}
HOLE = re.compile(r"\b[TNSMDEV]\b")
CONSTANTS = {
    "T": ["true", "false"],
    "N": NUMBERS,
    "S": TEXTS,
    "M": MOMENTS,
    "D": LENGTHS,
    "E": LITERALS + NODES,
}


class Queries(random.Random):
    def data(self):
        links = [(self.choice(LINKS), self.choice(NODES)) for _ in range(18)]
        values = [(":v", literal) for literal in self.sample(LITERALS, 10)]
        return " ".join(f"{self.choice(NODES)} {p} {o} ." for p, o in links + values)

    def path(self, depth):
        if not depth or self.random() < 0.3:
            return self.choice(LINKS)
        form = self.choice(
            ["({})*", "({})+", "({})?", "^({})", "({})/({})", "(({})|({}))+", "(!(:p|^:q))+"]
        )
        return form.format(self.path(depth - 1), self.path(depth - 1))

    def triple(self):
        subject = self.choice([*VARIABLES[:3] * 2, ":a"])
        if self.random() < 0.35:
            return f"{subject} :v {self.choice(['?v'] * 5 + ['?z', self.choice(LITERALS)])} ."
        predicate = self.choice([*LINKS, "?p", self.path(2)])
        return f"{subject} {predicate} {self.choice([*VARIABLES[:3] * 2, ':b'])} ."

    def expression(self, sort, depth):
        if sort == "V":
            return self.choice(["?v", "?v", *VARIABLES])
        if not depth:
            return self.choice([self.choice(CONSTANTS[sort]), "?v"])
        form = self.choice(FORMS[sort].split(";")).strip()
        filled = HOLE.sub(lambda hole: self.expression(hole[0], self.randrange(depth)), form)
        return f"({filled})"

    def group(self, depth):
        parts = [self.triple() for _ in range(self.randint(1, 2))]
        parts += [self.part(depth - 1) for _ in range(self.randint(0, 2) if depth else 0)]
        return f"{{ {' '.join(parts)} }}"

    def part(self, depth):
        match self.randrange(9):
            case 0 | 1:
                return f"OPTIONAL {self.group(depth)}"
            case 2:
                return f"{self.group(depth)} UNION {self.group(depth)}"
            case 3:
                return f"MINUS {self.group(depth)}"
            case 4:
                return f"FILTER {self.choice(['', 'NOT'])} EXISTS {{ {self.plain_triple()} }}"
            case 5:
                rows = (
                    f"({self.choice([*NODES, 'UNDEF'])} {self.choice([*LITERALS, 'UNDEF'])})"
                    for _ in range(4)
                )
                return f"VALUES (?y ?v) {{ {' '.join(rows)} }}"
            case 6:
                return f"{{ SELECT {self.choice(['', 'DISTINCT'])} ?x ?v {self.group(depth)} }}"
            case 7:
                return self.triple()
        return f"FILTER ({self.expression('T', 2)})"

    def plain_triple(self):
        return (
            f"{self.choice(VARIABLES[:3])} {self.choice([*LINKS, ':v'])} {self.choice(VARIABLES)}"
        )

    def queries(self):
        for _ in range(3):
            yield f"SELECT {self.choice(['', 'DISTINCT'])} ?x ?y ?z ?v ?p {self.group(2)}"
        computed = " ".join(f"({self.expression(sort, 2)} AS ?{sort})" for sort in "TNSMDE")
        yield f"SELECT ?v {computed} {{ ?x :v ?v OPTIONAL {{ ?x :p ?y }} }}"
        function = self.choice(["SUM", "AVG", "MIN", "MAX", "COUNT"])
        total = f"{function}({self.choice(['', 'DISTINCT'])} ?n)"
        yield (
            f"SELECT ?x ({total} AS ?total) (COUNT(DISTINCT ?y) AS ?count) "
            f"{{ {self.group(1)} ?x :v ?n FILTER isNumeric(?n) }} GROUP BY ?x HAVING (COUNT(*) > 1)"
        )
        order = self.choice(["?n", "DESC(?n)"])
        yield (
            f"SELECT ?n ?x {{ {self.group(1)} ?x :v ?n FILTER isNumeric(?n) }} "
            f"ORDER BY {order} ?x LIMIT 5 OFFSET {self.randrange(3)}"
        )


@pytest.mark.parametrize("seed", range(12 * SCALE))
def test_a_query_agrees_with_pyoxigraph(seed):
    source = Queries(seed)
    data = source.data()
    kb, judge = loaded(data, rules="none"), pyoxigraph.Store()
    judge.load(HEADER + data, pyoxigraph.RdfFormat.TURTLE)
    for query in source.queries():
        found = [list(map(by_value, row)) for row in kb.query(PROLOGUE + query).spellings()]
        expected = [[by_value(t and str(t)) for t in row] for row in judge.query(PROLOGUE + query)]
        assert same_rows(found, expected, "ORDER BY" in query), (data, query, found, expected)
