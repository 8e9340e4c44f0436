"""SWRL and facets by brute force, as far as the random axioms use them."""

import operator
from decimal import Decimal

_TESTS = {
    "swrlb:greaterThan": operator.gt,
    "swrlb:lessThan": operator.lt,
    "xsd:minInclusive": operator.ge,
    "xsd:minExclusive": operator.gt,
    "xsd:maxInclusive": operator.le,
    "xsd:maxExclusive": operator.lt,
}
_EQUALITIES = {
    "swrl:SameIndividualAtom": "owl:sameAs",
    "swrl:DifferentIndividualsAtom": "owl:differentFrom",
}


def consequences(g):
    def parts(node):
        return {p: o for s, p, o in g.stated if s == node}

    def compares(test, one, other):
        if one[0].isdigit() and other[0].isdigit():
            return _TESTS[test](Decimal(one), Decimal(other))
        return False

    def is_within(value, data_range):
        [facet] = map(parts, g.members(parts(data_range)["owl:withRestrictions"]))
        return all(compares(test, value, limit) for test, limit in facet.items())

    def triple(atom):
        if "swrl:classPredicate" in atom:
            return atom["swrl:argument1"], "rdf:type", atom["swrl:classPredicate"]
        predicate = atom.get("swrl:propertyPredicate") or _EQUALITIES[atom["rdf:type"]]
        return atom["swrl:argument1"], predicate, atom["swrl:argument2"]

    def are_different(x, y):
        pairs = {*g.pairs["owl:differentFrom"], *g.groups("owl:AllDifferent")}
        pairs |= {*g.groups("owl:AllDifferent", "owl:distinctMembers")}
        return any(g.same(a, x) and g.same(b, y) for pair in pairs for a, b in (pair, pair[::-1]))

    def holds(atom, values):
        if "swrl:builtin" in atom:
            arguments = [values.get(a, a) for a in g.members(atom["swrl:arguments"])]
            if atom["swrl:builtin"] == "swrlb:add":
                return ":w" in values
            return compares(atom["swrl:builtin"], *arguments)
        if "swrl:dataRange" in atom:
            return is_within(values[":v"], atom["swrl:dataRange"])
        s, p, o = (values.get(term, term) for term in triple(atom))
        tests = {"owl:sameAs": g.same, "owl:differentFrom": are_different}
        return tests[p](s, o) if p in tests else (s, p, o) in g.facts

    for r, p, data_range in g.restrictions("owl:someValuesFrom"):
        if "owl:onDatatype" in parts(data_range):
            yield from ((u, "rdf:type", r) for u, v in g.pairs[p] if is_within(v, data_range))
    for rule in g.instances["swrl:Imp"]:
        body, head = ([*map(parts, g.members(parts(rule)[f"swrl:{s}"]))] for s in ("body", "head"))
        # Each random rule has a property atom that binds all its variables but the sum `:w`.
        on = next(
            a for a in body if a.get("swrl:argument1") == ":x" and "swrl:propertyPredicate" in a
        )
        for x, y in g.pairs[on["swrl:propertyPredicate"]]:
            values = {":x": x, ":y": y, ":v": y}
            if y[0].isdigit():
                values[":w"] = str(Decimal(y) + 1)
            if all(holds(atom, values) for atom in body):
                facts = [tuple(values.get(term, term) for term in triple(atom)) for atom in head]
                yield from facts or ["swrl"]
