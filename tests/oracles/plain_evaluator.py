"""OWL 2 RL by brute force, written from the standard's tables and sharing nothing with the product.

Terms are Turtle strings. Literals are numbers and plain strings, one spelling for each value.
"""

from collections import defaultdict
from itertools import combinations, permutations, product

from tests.oracles import plain_rules

TYPE, SAME = "rdf:type", "owl:sameAs"
SCO, SPO = "rdfs:subClassOf", "rdfs:subPropertyOf"
EQC, EQP = "owl:equivalentClass", "owl:equivalentProperty"
SOME, ONLY, VALUE = "owl:someValuesFrom", "owl:allValuesFrom", "owl:hasValue"


def is_literal(term):
    return term[0] in '"-0123456789'


def datatypes_of(literal):
    if literal.startswith('"'):
        return {"rdfs:Literal", "xsd:string"}
    return {"rdfs:Literal", "xsd:decimal"} | (set() if "." in literal else {"xsd:integer"})


def closure(stated):
    """All RDF triples that follow, except `x sameAs x`, and the rules that concluded false."""
    known = set(stated) | {("owl:Thing", TYPE, "owl:Class"), ("owl:Nothing", TYPE, "owl:Class")}
    while True:
        graph = Graph(known, stated)
        found = {*equality(graph), *properties(graph), *classes(graph), *schema(graph)}
        found |= {*values(graph), *plain_rules.consequences(graph)}
        new = {fact for fact in found if not isinstance(fact, str)} - known
        if not new:
            return comparable(known), {fact for fact in found if isinstance(fact, str)}
        known |= new


def comparable(facts):
    built_in = ("rdfs:Datatype", "owl:AnnotationProperty")
    return {
        (s, p, o)
        for s, p, o in facts
        if not is_literal(s)
        and not p.startswith("_:")
        and (p, s) != (SAME, o)
        and o not in built_in
    }


class Graph:
    def __init__(self, facts, stated):
        self.facts, self.stated = facts, stated
        self.pairs, self.objects, self.instances = (defaultdict(set) for _ in range(3))
        for s, p, o in facts:
            self.pairs[p].add((s, o))
            self.objects[s, p].add(o)
            if p == TYPE:
                self.instances[o].add(s)
        self._first = {s: o for s, p, o in stated if p == "rdf:first"}
        self._rest = {s: o for s, p, o in stated if p == "rdf:rest"}

    def lists(self, predicate):
        for subject, cell in self.pairs[predicate]:
            yield subject, self.members(cell)

    def members(self, cell):
        return [self._first[cell], *self.members(self._rest[cell])] if cell in self._first else []

    def groups(self, kind, predicate="owl:members"):
        for axiom, members in self.lists(predicate):
            if axiom in self.instances[kind]:
                yield from combinations(members, 2)

    def restrictions(self, kind):
        return [(r, p, y) for r, y in self.pairs[kind] for p in self.objects[r, "owl:onProperty"]]

    def same(self, x, y):
        return x == y or (x, SAME, y) in self.facts


def merged(terms):
    for x, y in permutations(terms, 2):
        yield "dt-diff" if is_literal(x) else (x, SAME, y)


def equality(g):
    for x, y in g.pairs[SAME]:
        yield y, SAME, x
        for fact in g.facts:
            for place in range(3):
                if fact[place] == x:
                    yield (*fact[:place], y, *fact[place + 1 :])
    if any(g.same(x, y) for x, y in g.pairs["owl:differentFrom"]):
        yield "eq-diff1"
    for rule, predicate in (("eq-diff2", "owl:members"), ("eq-diff3", "owl:distinctMembers")):
        if any(g.same(x, y) for x, y in g.groups("owl:AllDifferent", predicate)):
            yield rule


def properties(g):
    yield from ((x, TYPE, c) for p, c in g.pairs["rdfs:domain"] for x, _ in g.pairs[p])
    yield from ((y, TYPE, c) for p, c in g.pairs["rdfs:range"] for _, y in g.pairs[p])
    for p in g.instances["owl:FunctionalProperty"]:
        for x, _ in g.pairs[p]:
            yield from merged(g.objects[x, p])
    for p in g.instances["owl:InverseFunctionalProperty"]:
        for _, y in g.pairs[p]:
            yield from merged({x for x, other in g.pairs[p] if other == y})
    for p in g.instances["owl:IrreflexiveProperty"]:
        yield from ("prp-irp" for x, y in g.pairs[p] if x == y)
    for p in g.instances["owl:SymmetricProperty"]:
        yield from ((y, p, x) for x, y in g.pairs[p])
    for p in g.instances["owl:AsymmetricProperty"]:
        yield from ("prp-asyp" for x, y in g.pairs[p] if (y, x) in g.pairs[p])
    for p in g.instances["owl:TransitiveProperty"]:
        yield from ((x, p, z) for x, y in g.pairs[p] for z in g.objects[y, p])
    for p, q in g.pairs[SPO] | g.pairs[EQP] | {(q, p) for p, q in g.pairs[EQP]}:
        yield from ((x, q, y) for x, y in g.pairs[p])
    for p, chain in g.lists("owl:propertyChainAxiom"):
        paths = g.pairs[chain[0]]
        for link in chain[1:]:
            paths = {(x, z) for x, y in paths for z in g.objects[y, link]}
        yield from ((x, p, y) for x, y in paths)
    yield from (
        "prp-pdw" for p, q in g.pairs["owl:propertyDisjointWith"] if g.pairs[p] & g.pairs[q]
    )
    yield from (
        "prp-adp" for p, q in g.groups("owl:AllDisjointProperties") if g.pairs[p] & g.pairs[q]
    )
    for p, q in g.pairs["owl:inverseOf"]:
        yield from ((y, q, x) for x, y in g.pairs[p])
        yield from ((y, p, x) for x, y in g.pairs[q])
    for c, key in g.lists("owl:hasKey"):
        for x, y in permutations(g.instances[c], 2):
            if all(g.objects[x, p] & g.objects[y, p] for p in key):
                yield x, SAME, y
    for rule, target in (("prp-npa1", "owl:targetIndividual"), ("prp-npa2", "owl:targetValue")):
        for a, y in g.pairs[target]:
            denied = (
                g.objects[a, "owl:sourceIndividual"],
                g.objects[a, "owl:assertionProperty"],
                [y],
            )
            yield from (rule for fact in product(*denied) if fact in g.facts)


def classes(g):
    of = g.instances
    yield from ("cls-nothing2" for _ in of["owl:Nothing"])
    for c, parts in g.lists("owl:intersectionOf"):
        yield from ((x, TYPE, c) for x in set.intersection(*(of[part] for part in parts)))
        yield from ((x, TYPE, part) for x in of[c] for part in parts)
    for c, parts in g.lists("owl:unionOf"):
        yield from ((x, TYPE, c) for part in parts for x in of[part])
    yield from ((x, TYPE, c) for c, members in g.lists("owl:oneOf") for x in members)
    for r, p, c in g.restrictions(SOME):
        yield from ((u, TYPE, r) for u, v in g.pairs[p] if c == "owl:Thing" or v in of[c])
    for r, p, c in g.restrictions(ONLY):
        yield from ((v, TYPE, c) for u, v in g.pairs[p] if u in of[r])
    for r, p, v in g.restrictions(VALUE):
        yield from ((u, p, v) for u in of[r])
        yield from ((u, TYPE, r) for u, other in g.pairs[p] if other == v)
    limits = [(*r, None, "cls-maxc1") for r in g.restrictions("owl:maxCardinality")]
    for r, p, n in g.restrictions("owl:maxQualifiedCardinality"):
        for c in g.objects[r, "owl:onClass"] | g.objects[r, "owl:onDataRange"]:
            limits.append((r, p, n, c, "cls-maxqc1"))
            limits += [(r, p, n, None, "cls-maxqc2")] * (c == "owl:Thing")
    for r, p, n, c, rule in limits:
        for u in of[r]:
            counted = {y for y in g.objects[u, p] if c is None or y in of[c]}
            yield from merged(counted) if n == "1" else [rule] * (n == "0" and bool(counted))
    for c, d in g.pairs[SCO] | g.pairs[EQC] | {(d, c) for c, d in g.pairs[EQC]}:
        yield from ((x, TYPE, d) for x in of[c])
    yield from ("cls-com" for c, d in g.pairs["owl:complementOf"] if of[c] & of[d])
    yield from ("cax-dw" for c, d in g.pairs["owl:disjointWith"] if of[c] & of[d])
    yield from ("cax-adc" for c, d in g.groups("owl:AllDisjointClasses") if of[c] & of[d])


def values(g):
    for literal in {o for _, _, o in g.facts if is_literal(o)}:
        yield from ((literal, TYPE, datatype) for datatype in datatypes_of(literal))
        claimed = {d for d in g.objects[literal, TYPE] if d.startswith("xsd:")}
        yield from ("dt-not-type" for _ in claimed - datatypes_of(literal))


def schema(g):
    for c in g.instances["owl:Class"]:
        yield from ((c, SCO, c), (c, EQC, c), (c, SCO, "owl:Thing"), ("owl:Nothing", SCO, c))
    for p in g.instances["owl:ObjectProperty"] | g.instances["owl:DatatypeProperty"]:
        yield from ((p, SPO, p), (p, EQP, p))
    for under, equal in ((SCO, EQC), (SPO, EQP)):
        yield from ((x, under, z) for x, y in g.pairs[under] for z in g.objects[y, under])
        yield from (f for x, y in g.pairs[equal] for f in ((x, under, y), (y, under, x)))
        yield from ((x, equal, y) for x, y in g.pairs[under] if (y, x) in g.pairs[under])
    for end in ("rdfs:domain", "rdfs:range"):
        yield from ((p, end, d) for p, c in g.pairs[end] for d in g.objects[c, SCO])
        yield from ((p, end, c) for p, q in g.pairs[SPO] for c in g.objects[q, end])
    for kind in (VALUE, SOME, ONLY):
        for (r, p, c), (s, q, d) in product(g.restrictions(kind), repeat=2):
            if c == d and (p, q) in g.pairs[SPO]:
                yield (s, SCO, r) if kind == ONLY else (r, SCO, s)
            if p == q and kind != VALUE and (c, d) in g.pairs[SCO]:
                yield r, SCO, s
    yield from ((c, SCO, d) for c, parts in g.lists("owl:intersectionOf") for d in parts)
    yield from ((d, SCO, c) for c, parts in g.lists("owl:unionOf") for d in parts)
