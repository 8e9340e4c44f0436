"""Seeded random ontologies that are in both OWL 2 RL and OWL 2 DL."""

import random

from rdflib import OWL

from tests.support import EX

CLASSES = [f"C{n}" for n in range(9)]


class Ontology:
    """In functional syntax. Only `:t` is composite, since OWL 2 DL limits where that may stand."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice

    def name(self):
        return f":{self.pick(CLASSES)}"

    def individual(self):
        return f":i{self.random.randrange(3)}"

    def simple(self):
        role = f":p{self.random.randrange(3)}"
        return f"ObjectInverseOf({role})" if self.random.random() < 0.2 else role

    def role(self):
        return ":t" if self.random.random() < 0.2 else self.simple()

    def expression(self, sides, depth=0):
        """On the `left` of a subclass axiom as RL allows, on the `right`, or with `both` any."""
        if self.random.random() < 0.35 + 0.3 * depth:
            return self.name()

        def inner(side=sides):
            return self.expression("both" if sides == "both" else side, depth + 1)

        most = 0 if sides == "both" else self.pick("0111")
        shared = [
            lambda: f"ObjectIntersectionOf({inner()} {inner()})",
            lambda: f"ObjectHasValue({self.role()} {self.individual()})",
        ]
        left = [
            lambda: f"ObjectUnionOf({inner()} {inner()})",
            lambda: f"ObjectSomeValuesFrom({self.role()} {inner()})",
            lambda: f"ObjectOneOf({self.individual()})",
        ]
        right = [
            lambda: f"ObjectComplementOf({inner('left')})",
            lambda: f"ObjectAllValuesFrom({self.role()} {inner()})",
            lambda: f"ObjectMaxCardinality({most} {self.simple()} {inner('left')})",
        ]
        more = [lambda: f"ObjectMinCardinality(1 {self.simple()} {inner()})"]
        own = {"left": left, "right": right, "both": left + right + more}[sides]
        return self.pick(shared * 2 + own)()

    def axiom(self):
        left, right = self.expression("left"), self.expression("right")
        trait = self.pick(["Functional", "InverseFunctional", "Symmetric"])
        return self.pick(
            [
                *[f"SubClassOf({self.name()} {right})"] * 6,
                *[f"SubClassOf({left} {self.name()})"] * 4,
                f"SubClassOf({left} {right})",
                f"DisjointClasses({self.name()} {left})",
                f"ObjectProperty{self.pick(['Domain', 'Range'])}({self.role()} {right})",
                f"SubObjectPropertyOf({self.simple()} {self.role()})",
                f"{trait}ObjectProperty({self.simple()})",
                self.pick(
                    [
                        "TransitiveObjectProperty(:t)",
                        f"SubObjectPropertyOf(ObjectPropertyChain(:p0 {self.simple()}) :t)",
                    ]
                ),
                f"ClassAssertion({self.name()} {self.individual()})",
                f"ObjectPropertyAssertion({self.role()} {self.individual()} {self.individual()})",
                "DifferentIndividuals(:i0 :i1)",
            ]
        )


def save(path, axioms):
    declared = [f"Declaration(Class(:{name}))" for name in CLASSES]
    declared += [f"Declaration(ObjectProperty(:{name}))" for name in ("p0", "p1", "p2", "t")]
    prefixes = f"Prefix(:=<{EX}>) Prefix(owl:=<{OWL}>)"
    path.write_text("\n".join([prefixes, "Ontology(", *declared, *axioms, ")"]))
    return path
