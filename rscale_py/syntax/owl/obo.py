"""Translates the OBO clauses that py-horned-owl drops or misreads into functional syntax."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from urllib.parse import quote

from rscale_py.model.errors import InputError
from rscale_py.model.vocabulary import ntriples
from rscale_py.syntax.omissions import Omissions
from rscale_py.syntax.owl.obo_clauses import (
    FLAGS,
    KNOWN_TO_LIBRARY,
    PROPERTY_VALUE,
    Clause,
    Stanza,
    stanzas_in,
    unescaped,
)
from rscale_py.syntax.owl.preprocessing import quoted

OBO = "http://purl.obolibrary.org/obo/"
IN_OWL = "http://www.geneontology.org/formats/oboInOwl#"

# {0} is the relation itself.
_OF_RELATIONS = {
    "holds_over_chain": "SubObjectPropertyOf(ObjectPropertyChain({1} {2}) {0})",
    "equivalent_to_chain": "SubObjectPropertyOf(ObjectPropertyChain({1} {2}) {0})",
    "transitive_over": "SubObjectPropertyOf(ObjectPropertyChain({0} {1}) {0})",
    "equivalent_to": "EquivalentObjectProperties({0} {1})",
    "disjoint_from": "DisjointObjectProperties({0} {1})",
}
_WITHOUT_AXIOM = re.compile(
    r"treat-xrefs-.*|expand_.*|disjoint_over|intersection_of|union_of|is_class_level|is_a|"
    r"is_anti_symmetric|relationship|is_transitive|is_symmetric|inverse_of"
)
_OF_CLASSES = {
    "relationship": "SubClassOf",
    "equivalent_to": "EquivalentClasses",
    "disjoint_from": "DisjointClasses",
}
# The clauses with one of these tags are together one definition of their term.
_DEFINING = {"intersection_of": "ObjectIntersectionOf", "union_of": "ObjectUnionOf"}
_COUNTING = ("all_only", "cardinality", "minCardinality", "maxCardinality")
_PROPERTIES = {"alt_id": f"<{IN_OWL}hasAlternativeId>", "is_obsolete": ntriples("owl:deprecated")}
_WITHOUT_QUALIFIERS = ("id", "alt_id", "is_metadata_tag")
_LOST_QUALIFIERS = "left out, the qualifiers of clauses"
_NAMING = ("ontology", "idspace", "id", "xref")
_DESCRIBED_REFERENCE = re.compile(r'"(?:[^"\\]|\\.)*+"[^\["]*\[[^\]"]*"')

Names = Callable[[str, str], str]
"""From a stanza's kind (Term, Typedef or Instance) and an id to its IRI, in angle brackets."""


def _quoted(value: str) -> str:
    return quoted(unescaped(value))


def _property(name: str) -> str:
    return f"<{name}>" if "://" in name else f"<{IN_OWL}{quote(name, safe=':/')}>"


def _annotations(*clauses: Clause) -> str:
    """The qualifiers of some clauses, as annotations of their axiom."""
    qualifiers = (qualifier for clause in clauses for qualifier in clause.qualifiers)
    return "".join(f"Annotation({_property(key)} {_quoted(text)})" for key, text in qualifiers)


def _property_value(clause: Clause, names: Names) -> str:
    parts = PROPERTY_VALUE.fullmatch(clause.value)
    assert parts, "the clause fits its tag"
    relation, value, datatype = parts.groups()
    if value.startswith('"') or datatype:
        value = _quoted(value[1:-1] if value.startswith('"') else value)
        value += f"^^{names('Term', datatype)}" if datatype else ""
    else:
        value = names("Term", value)
    return f"{names('Typedef', relation)} {value}"


def _is_misread(stanza: Stanza, clause: Clause) -> bool:
    """Whether the library would lose all or part of a well-formed clause whose tag it knows."""
    if clause.tag in FLAGS:
        return clause.value == "false"
    if stanza.kind != "Term":
        return not stanza.kind and clause.tag == "property_value"
    if clause.tag in _DEFINING:
        return stanza.is_split or any(c.qualifiers for c in stanza.clauses if c.tag == clause.tag)
    if clause.tag == "relationship":
        return clause.has(*_COUNTING)
    return clause.tag in _OF_CLASSES and clause.has("gci_relation")


class Obo:
    """An OBO file, split into the `text` for the library and the `axioms` translated here."""

    def __init__(self, name: str, text: str) -> None:
        self._name, self._lines = name, re.split(r"\r\n?|\n", text)
        self._naming: list[str] = []
        self._ill_formed: set[int] = set()
        """The lines of the clauses whose value does not fit their tag."""
        self.unused: Counter[str] = Counter()
        """Clauses with a logical meaning that are only kept as annotations."""
        self.omissions = Omissions()
        stanzas = stanzas_in(self._lines)
        self.header = {clause.tag: clause.value for clause in reversed(stanzas[0].clauses)}
        self._taken = [replace(stanza, clauses=list(self._take(stanza))) for stanza in stanzas]
        self.text = "\n".join(self._lines) + "\n"
        """The clauses that the library reads correctly, each on its original line."""

    def _take(self, stanza: Stanza) -> Iterator[Clause]:
        """Blank out the clauses that cannot be left to the library, and yield them."""
        # Of an annotation property, the library keeps little more than its parents.
        is_annotation = ("is_metadata_tag", "true") in ((c.tag, c.value) for c in stanza.clauses)
        kind = "Annotation" if is_annotation and stanza.kind == "Typedef" else stanza.kind
        known = KNOWN_TO_LIBRARY[kind]
        if stanza.kind == "Typedef":
            self._naming.append("[Typedef]")
        for written in stanza.clauses:
            clause = written.modernised() or written
            if clause is not written:
                self._lines[clause.line] = f"{clause.tag}: {clause.written}"
            first = {"id": stanza.id, "ontology": self.header.get("ontology")}.get(clause.tag)
            is_second_id = first is not None and first not in (clause.value, *clause.value.split())
            if clause.tag in known and (is_second_id or not clause.fits_its_tag):
                self._ill_formed.add(clause.line)
                self._report("stored as text only, clauses that do not fit their tag", clause)
            elif clause.tag in known and not _is_misread(stanza, clause):
                self._leave_to_library(stanza, clause)
                continue
            elif clause.tag == "import" and clause.qualifiers:
                self._report(_LOST_QUALIFIERS, clause)
            if stanza.kind or clause.tag not in ("subsetdef", "synonymtypedef"):
                self._lines[clause.line] = ""
            yield clause

    def _leave_to_library(self, stanza: Stanza, clause: Clause) -> None:
        if clause.tag in _NAMING and stanza.kind in ("", "Typedef"):
            self._naming.append(self._lines[clause.line])
        if clause.qualifiers and (not stanza.kind or clause.tag in _WITHOUT_QUALIFIERS):
            self._report(_LOST_QUALIFIERS, clause)
        if clause.tag in ("def", "synonym") and _DESCRIBED_REFERENCE.match(clause.value):
            self._report("left out, the descriptions in lists of cross-references", clause)

    def _report(self, reason: str, clause: Clause) -> None:
        self.omissions.add(reason, f"{clause.tag} on line {clause.line + 1}")

    def naming_document(self) -> str:
        """An OBO document with a stanza for each id that `axioms` needs.

        The library parses it, and its `id` annotations then give the IRI of each id.
        """
        asked: dict[str, None] = {}

        def note(kind: str, name: str) -> str:
            asked[f"[{kind}]\nid: {name}"] = None
            return ""

        self.axioms(note)
        known = {f"[Typedef]\nid: {s.id}" for s in self._taken if s.kind == "Typedef"}
        return "\n".join([*self._naming, *(stanza for stanza in asked if stanza not in known), ""])

    def imports(self) -> Iterator[str]:
        for name in (clause.value for clause in self._in_header("import")):
            yield name if ":" in name else f"{OBO}{name.removesuffix('.obo')}.owl"

    def embedded(self) -> Iterator[str]:
        """The `owl-axioms` clauses: functional syntax for what OBO cannot express."""
        return (unescaped(clause.written) for clause in self._in_header("owl-axioms"))

    def _in_header(self, tag: str) -> Iterator[Clause]:
        return (clause for clause in self._taken[0].clauses if clause.tag == tag)

    def axioms(self, names: Names) -> str:
        self.unused.clear()
        found = (axiom for s in self._taken if s.clauses for axiom in self._axioms(s, names))
        return "Ontology(\n" + "\n".join(found) + ")"

    def _axioms(self, stanza: Stanza, names: Names) -> Iterator[str]:
        own = names(stanza.kind, stanza.id) if stanza.kind else ""
        definitions: dict[str, list[Clause]] = {}
        for clause in stanza.clauses:
            tag, annotations = clause.tag, _annotations(clause)
            kind = None if clause.line in self._ill_formed else stanza.kind
            if kind == "Term" and tag in _DEFINING:
                definitions.setdefault(tag, []).append(clause)
                yield from self._declarations(clause, names)
            elif kind == "Term" and tag in _OF_CLASSES:
                subject, other = self._subject(own, clause, names), self._expression(clause, names)
                yield f"{_OF_CLASSES[tag]}({annotations} {subject} {other})"
                yield from self._declarations(clause, names)
            elif kind == "Typedef" and tag in _OF_RELATIONS:
                others = self._ids(clause, 2 if tag.endswith("chain") else 1)
                axiom = _OF_RELATIONS[tag].format(own, *(names("Typedef", o) for o in others))
                yield axiom.replace("(", f"({annotations} ", 1)
            elif kind == "Typedef" and tag in ("domain", "range"):
                end = names("Term", self._ids(clause, 1)[0])
                yield f"AnnotationProperty{tag.title()}({annotations} {own} {end})"
            elif kind == "" and tag == "property_value":
                yield f"Annotation({annotations} {_property_value(clause, names)})"
            elif stanza.kind or tag not in ("import", "owl-axioms"):
                yield self._annotation(own, clause)
        for tag, clauses in definitions.items():
            parts = [self._expression(clause, names) for clause in clauses]
            definition = _joined(parts, _DEFINING[tag])
            yield f"EquivalentClasses({_annotations(*clauses)} {own} {definition})"

    def _annotation(self, subject: str, clause: Clause) -> str:
        """The clause as an annotation of `subject`, or of the ontology if that is empty."""
        tag, value = clause.tag, _quoted(clause.value)
        predicate = _property(tag)
        if clause.line not in self._ill_formed:
            predicate = _PROPERTIES.get(tag, predicate)
            if tag in FLAGS and clause.value in ("true", "false"):
                value += f"^^{ntriples('xsd:boolean')}"
            if _WITHOUT_AXIOM.fullmatch(tag) and clause.value != "false":
                self.unused[tag] += 1
        annotations = _annotations(clause)
        if not subject:
            return f"Annotation({annotations} {predicate} {value})"
        declaration = f"Declaration(AnnotationProperty({predicate}))"
        return f"{declaration} AnnotationAssertion({annotations} {predicate} {subject} {value})"

    def _ids(self, clause: Clause, *counts: int) -> list[str]:
        words = clause.value.split()
        if len(words) not in counts:
            raise InputError(
                f"{self._name}, line {clause.line + 1}: {clause.tag} takes {counts[0]} ids, not "
                f"{len(words)}. Correct it and try again."
            )
        return words

    def _operands(self, clause: Clause) -> list[str]:
        """The ids in a clause: a term, or a relation and a term."""
        counts = {"relationship": [2], "intersection_of": [2, 1]}.get(clause.tag, [1])
        return self._ids(clause, *counts)

    def _declarations(self, clause: Clause, names: Names) -> Iterator[str]:
        *relations, target = self._operands(clause)
        yield f"Declaration(Class({names('Term', target)}))"
        yield from (f"Declaration(ObjectProperty({names('Typedef', r)}))" for r in relations)

    def _subject(self, term: str, clause: Clause, names: Names) -> str:
        given = dict(clause.qualifiers)
        if not {"gci_relation", "gci_filler"} <= given.keys():
            return term
        context = names("Typedef", given["gci_relation"]), names("Term", given["gci_filler"])
        return _joined([term, f"ObjectSomeValuesFrom({' '.join(context)})"])

    def _expression(self, clause: Clause, names: Names) -> str:
        *relation, target = self._operands(clause)
        filler = names("Term", target)
        if not relation:
            return filler
        on, given = names("Typedef", relation[0]), dict(clause.qualifiers)
        if "0" in (given.get("cardinality"), given.get("maxCardinality")):
            return f"ObjectAllValuesFrom({on} ObjectComplementOf({filler}))"
        bounds = {"cardinality": "Exact", "minCardinality": "Min", "maxCardinality": "Max"}
        parts = [
            f"Object{bounds[q]}Cardinality({given[q]} {on} {filler})" for q in bounds if q in given
        ]
        if not parts and given.get("all_only") == "true":
            parts.append(f"ObjectAllValuesFrom({on} {filler})")
        if not parts or given.get("all_some") == "true":
            parts.append(f"ObjectSomeValuesFrom({on} {filler})")
        return _joined(parts)


def _joined(parts: list[str], connective: str = "ObjectIntersectionOf") -> str:
    return parts[0] if len(parts) == 1 else f"{connective}({' '.join(parts)})"
