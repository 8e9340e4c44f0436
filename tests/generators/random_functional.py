"""Random OWL 2 DL ontologies in functional syntax, over so few names that expressions recur."""

import random

NAMES = {"Class": "C", "ObjectProperty": "p", "DataProperty": "d", "NamedIndividual": "i"}
COUNT = 3
PREFIXES = "Prefix(:=<http://example.org/>) Prefix(swrlb:=<http://www.w3.org/2003/11/swrlb#>)"


class Ontology:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice

    def name(self, letter):
        return f":{letter}{self.random.randrange(COUNT)}"

    def several(self, make, counts=(2, 3)):
        """Different ones, since the OWL API makes a set of them."""
        found, count = {}, self.pick(counts)
        while len(found) < count:
            found[make()] = None
        return " ".join(found)

    def role(self):
        return (
            f"ObjectInverseOf({self.name('p')})" if self.random.random() < 0.2 else self.name("p")
        )

    def data_range(self):
        bound = f'xsd:minInclusive "{self.pick("12")}"^^xsd:integer'
        return self.pick(
            [
                "xsd:integer",
                f"DatatypeRestriction(xsd:integer {bound})",
                f'DatatypeRestriction(xsd:integer {bound} xsd:maxExclusive "9"^^xsd:integer)',
                f'DataOneOf("{self.pick("ab")}" "z")',
                "DataUnionOf(xsd:boolean xsd:string)",
                "DataComplementOf(xsd:boolean)",
            ]
        )

    def concept(self, depth=0):
        def inner():
            return self.concept(depth + 1)

        if self.random.random() < 0.3 + 0.3 * depth:
            return self.name("C")
        forms = [
            lambda: f"ObjectIntersectionOf({self.several(inner, [2])})",
            lambda: f"ObjectUnionOf({self.several(inner)})",
            lambda: f"ObjectComplementOf({inner()})",
            lambda: f"ObjectOneOf({self.several(lambda: self.name('i'))})",
            lambda: f"ObjectSomeValuesFrom({self.role()} {inner()})",
            lambda: f"ObjectAllValuesFrom({self.role()} {inner()})",
            lambda: f"ObjectHasValue({self.role()} {self.name('i')})",
            lambda: f"ObjectHasSelf({self.name('p')})",
            lambda: f"Object{self.pick(['Min', 'Max', 'Exact'])}Cardinality(1 {self.role()})",
            lambda: f"ObjectMaxCardinality(1 {self.role()} {inner()})",
            lambda: f"DataSomeValuesFrom({self.name('d')} {self.data_range()})",
            lambda: f"DataAllValuesFrom({self.name('d')} {self.data_range()})",
        ]
        return self.pick(forms)()

    def rule(self):
        x, y, v = (f"Variable(:{name})" for name in "xyv")
        body = [f"DataPropertyAtom({self.name('d')} {x} {v})"]
        extras = [
            f"ClassAtom({self.concept(1)} {x})",
            f"ObjectPropertyAtom({self.name('p')} {x} {y})",
            f"DataRangeAtom({self.data_range()} {v})",
            f'BuiltInAtom(swrlb:lessThan {v} "5"^^xsd:integer)',
        ]
        body += self.random.sample(extras, self.pick([0, 1, 2]))
        return f"Body({' '.join(body)}) Head(ClassAtom({self.name('C')} {x}))"

    def axiom(self):
        c, p, d, i = map(self.name, "Cpdi")
        forms = {
            "SubClassOf": lambda: self.several(self.concept, [2]),
            "EquivalentClasses": lambda: self.several(self.concept, [2]),
            "DisjointClasses": lambda: self.several(self.concept),
            "DisjointUnion": lambda: f"{c} {self.several(self.concept)}",
            "ClassAssertion": lambda: f"{self.concept()} {i}",
            "ObjectPropertyDomain": lambda: f"{self.role()} {self.concept()}",
            "ObjectPropertyRange": lambda: f"{self.role()} {self.concept()}",
            "DataPropertyRange": lambda: f"{d} {self.data_range()}",
            "SubObjectPropertyOf": lambda: f"ObjectPropertyChain({self.role()} {self.role()}) {p}",
            "FunctionalObjectProperty": self.role,
            "HasKey": lambda: f"{self.concept()} ({p}) ({d})",
            "DifferentIndividuals": lambda: self.several(lambda: self.name("i"), [3]),
            "NegativeObjectPropertyAssertion": lambda: f"{p} {i} {self.name('i')}",
            "DLSafeRule": self.rule,
        }
        sort = self.pick([*forms, "SubClassOf", "SubClassOf", "EquivalentClasses", "DLSafeRule"])
        return sort, forms[sort]()

    def text(self, size):
        lines = [f"Declaration({s}(:{n}{i}))" for s, n in NAMES.items() for i in range(COUNT)]
        for sort, content in dict.fromkeys(self.axiom() for _ in range(size)):
            # The OWL API misreads an annotated data range in RDF, also where it wrote that itself.
            has_note = self.random.random() < 0.15 and sort != "DataPropertyRange"
            note = 'Annotation(rdfs:comment "note") ' if has_note else ""
            lines.append(f"{sort}({note}{content})")
        return f"{PREFIXES}\nOntology(<http://example.org/random>\n" + "\n".join(lines) + "\n)\n"
