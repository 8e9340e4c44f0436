"""Random axioms of every type, in Turtle, over so few names that they interact."""

import os
import random

SCALE = int(os.environ.get("RSCALE_TEST_SCALE", "1"))
"""How many times the usual number of seeds the property tests run."""

_TRAITS = "Functional InverseFunctional Symmetric Asymmetric Transitive Transitive Irreflexive"


class Axioms:
    def __init__(self, seed, *, with_rules=False):
        """With rules come SWRL and facets, which lie outside OWL 2 RL."""
        self.with_rules = with_rules
        self.random = random.Random(seed)
        self.pick = self.random.choice

    def name(self, letter, count):
        return f":{letter}{self.random.randrange(count)}"

    def individual(self):
        return self.name("i", 6)

    def link(self):
        return self.name("p", 4)

    def attribute(self):
        return self.name("d", 2)

    def role(self):
        return f"[ owl:inverseOf {self.link()} ]" if self.random.random() < 0.1 else self.link()

    def value(self):
        return self.pick(["1", "2", "2.5", '"a"'])

    def datatype(self):
        return self.pick(["xsd:integer", "xsd:decimal", "xsd:string", "rdfs:Literal"])

    def several(self, make, least=1):
        count = self.pick([least, 2, 2, 2, 3, 4, 5, 6])
        return f"( {' '.join(make() for _ in range(count))} )"

    def concept(self, depth=0):
        if self.random.random() < 0.55 + 0.2 * depth:
            return "owl:Thing" if self.random.random() < 0.05 else self.name("C", 5)

        def inner():
            return self.concept(depth + 1)

        on, of, count = f"owl:onProperty {self.role()} ;", self.attribute(), self.pick("0111")
        qualified = f"owl:maxQualifiedCardinality {count} ;"
        forms = [
            lambda: f"owl:intersectionOf {self.several(inner)}",
            lambda: f"owl:intersectionOf {self.several(inner)}",
            lambda: f"owl:unionOf {self.several(inner)}",
            lambda: f"owl:complementOf {inner()}",
            lambda: f"owl:oneOf {self.several(self.individual)}",
            lambda: f"{on} owl:someValuesFrom {inner()}",
            lambda: f"{on} owl:someValuesFrom {inner()}",
            lambda: f"{on} owl:allValuesFrom {inner()}",
            lambda: f"{on} owl:hasValue {self.individual()}",
            lambda: f"{on} owl:maxCardinality {count}",
            lambda: f"{on} {qualified} owl:onClass {self.pick([inner(), 'owl:Thing'])}",
            lambda: f"owl:onProperty {of} ; owl:hasValue {self.value()}",
            lambda: f"owl:onProperty {of} ; owl:someValuesFrom {self.datatype()}",
            lambda: f"owl:onProperty {of} ; owl:allValuesFrom {self.datatype()}",
            lambda: f"owl:onProperty {of} ; owl:maxCardinality {count}",
            lambda: f"owl:onProperty {of} ; {qualified} owl:onDataRange {self.datatype()}",
        ]
        return f"[ {self.pick(forms)()} ]"

    def assertion(self):
        x = self.individual()
        return self.pick(
            [
                *[f"{x} {self.link()} {self.individual()} ."] * 4,
                *[f"{x} a {self.concept(1)} ."] * 3,
                f"{x} {self.attribute()} {self.value()} .",
            ]
        )

    def schema(self):
        c, p, x, y = self.name("C", 5), self.link(), self.individual(), self.individual()
        denied = f"[] a owl:NegativePropertyAssertion ; owl:sourceIndividual {x} ;"
        common = [
            f"{self.concept()} rdfs:subClassOf {self.concept()}",
            f"{self.concept()} rdfs:subClassOf {c}",
            f"{c} owl:equivalentClass {self.concept()}",
            f"{p} a owl:{self.pick(_TRAITS.split())}Property",
            f"{p} rdfs:{self.pick(['domain', 'range'])} {self.concept(1)}",
            f"{p} rdfs:subPropertyOf {self.role()}",
        ]
        rare = [
            f"{c} a owl:Class",
            f"{c} owl:disjointWith {self.concept()}",
            f"{c} owl:hasKey {self.several(self.pick([self.link, self.attribute]))}",
            f"{c} owl:sameAs {self.name('C', 5)}",
            f"{c} rdfs:subClassOf owl:Nothing",
            f"{p} a owl:ObjectProperty",
            f"{p} owl:equivalentProperty {self.link()}",
            f"{p} owl:inverseOf {self.link()}",
            f"{p} owl:propertyChainAxiom {self.several(self.role, 2)}",
            f"{p} owl:propertyDisjointWith {self.link()}",
            f"{p} owl:sameAs {self.link()}",
            f"{p} rdfs:subPropertyOf {self.pick(['owl:sameAs', 'rdf:type', 'rdfs:subClassOf'])}",
            f"{self.attribute()} a owl:{self.pick(['Functional', 'Datatype'])}Property",
            f"{self.attribute()} rdfs:range {self.datatype()}",
            f"{self.attribute()} rdfs:subPropertyOf {self.attribute()}",
            f"{x} owl:sameAs {y}",
            f"{x} owl:sameAs {y}",
            f"{x} owl:differentFrom {y}",
            f"[] a owl:AllDifferent ; owl:members {self.several(self.individual, 2)}",
            f"[] a owl:AllDifferent ; owl:distinctMembers {self.several(self.individual, 2)}",
            f"[] a owl:AllDisjointClasses ; owl:members {self.several(self.concept, 2)}",
            f"[] a owl:AllDisjointProperties ; owl:members {self.several(self.link, 2)}",
            f"{denied} owl:assertionProperty {p} ; owl:targetIndividual {y}",
            f"{denied} owl:assertionProperty {self.attribute()} ; owl:targetValue {self.value()}",
        ]
        return self.pick(self.pick([common, rare])) + " ."

    def facets(self):
        facet = f"xsd:{self.pick(['min', 'max'])}{self.pick(['In', 'Ex'])}clusive"
        return f"[ owl:onDatatype xsd:decimal ; owl:withRestrictions ( [ {facet} 2 ] ) ]"

    def threshold(self):
        condition = f"[ owl:onProperty {self.attribute()} ; owl:someValuesFrom {self.facets()} ]"
        return f"{condition} rdfs:subClassOf {self.name('C', 5)} ."

    def rule(self):
        def atom(how, *arguments):
            places = (f"swrl:argument{i} {a}" for i, a in enumerate(arguments, 1))
            return f"[ {how} ; {' ; '.join(places)} ]"

        def member(x, concept=None):
            is_named = concept in (None, "owl:Thing")
            return atom(f"swrl:classPredicate {self.name('C', 5) if is_named else concept}", x)

        def linked(on, x, y):
            return atom(f"swrl:propertyPredicate {on}", x, y)

        def call(name, *arguments):
            return f"[ swrl:builtin swrlb:{name} ; swrl:arguments ( {' '.join(arguments)} ) ]"

        def equality(how):
            return atom(f"a swrl:{how}", ":x", self.pick([":y", ":y", self.individual()]))

        body = [linked(self.role(), ":x", ":y")]
        heads = [member(":x", self.concept(1)), linked(self.link(), ":y", ":x"), member(":y")]
        heads += [equality("SameIndividualAtom"), equality("DifferentIndividualsAtom")]
        conditions = [member(":y", self.concept(1)), linked(self.link(), ":y", self.individual())]
        conditions += [equality("SameIndividualAtom"), equality("DifferentIndividualsAtom")]
        if self.random.random() < 0.6:
            body, heads = [linked(self.attribute(), ":x", ":v")], [member(":x")]
            conditions = [member(":x"), atom(f"swrl:dataRange {self.facets()}", ":v")]
            conditions += [call("greaterThan", ":v", self.value())]
            if self.random.random() < 0.6:
                body += [call("add", ":w", ":v", "1"), call("lessThan", ":w", "5")]
                heads += [linked(self.attribute(), ":x", ":w")] * 3
        body += self.random.sample(conditions, self.pick([0, 0, 1, 2]))
        self.random.shuffle(body)
        head = self.random.sample(heads, min(len(heads), self.pick([0, 1, 1, 1, 1, 2])))
        rule = f"[] a swrl:Imp ; swrl:body ( {' '.join(body)} ) ; swrl:head ( {' '.join(head)} ) ."
        return rule + "".join(f" :{v} a swrl:Variable ." for v in "xyvw" if f" :{v} " in rule)

    def axiom(self):
        if self.with_rules and self.random.random() < 0.35:
            reading = f"{self.individual()} {self.attribute()} {self.value()} ."
            return self.pick([self.rule(), self.rule(), self.threshold(), reading, reading])
        return self.pick([self.assertion, self.schema])()

    def ontology(self, size):
        return [self.axiom() for _ in range(size)]
