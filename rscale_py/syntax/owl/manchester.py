"""Resolves the unprefixed names of Manchester syntax that are not in the default namespace.

py-horned-owl puts every unprefixed name there. But by the grammar `integer` is `xsd:integer`, and
the OWL API reads `Thing` as `owl:Thing` and gives a variable `?x` a namespace of its own.
"""

import re
from collections import defaultdict

from rscale_py.model.kinds import VALUE_SPACES
from rscale_py.model.vocabulary import ntriples
from rscale_py.syntax.omissions import Omissions
from rscale_py.syntax.owl.mapping import ENTITIES, VARIABLES
from rscale_py.syntax.owl.preprocessing import OPAQUE

DATATYPES = ("integer", "decimal", "float", "string")
"""The datatypes that the grammar lets one write without a prefix."""
_OTHER_DATATYPES = {name[4:] for name in (*VALUE_SPACES, "xsd:date") if name.startswith("xsd:")}
_TOKEN = re.compile(rf"{OPAQUE}|\^\^|->|\??[\w:](?:[\w:.%/]|-(?!>))*+|\S", re.DOTALL)
_ENTITY_FRAMES = {f"{sort.removeprefix('Named')}:" for sort in ENTITIES}
_FRAMES = {
    *_ENTITY_FRAMES,
    *"""Prefix: Ontology: Rule: EquivalentClasses: DisjointClasses: EquivalentProperties:
    DisjointProperties: SameIndividual: DifferentIndividuals:""".split(),
}
_SECTIONS = set(
    """SubClassOf: EquivalentTo: DisjointWith: DisjointUnionOf: HasKey: Domain: Range: Types: Facts:
    Characteristics: SubPropertyOf: InverseOf: SubPropertyChain: SameAs: DifferentFrom:""".split()
)
_WITH_RANGES = (
    ("DataProperty:", "Range:"),
    ("AnnotationProperty:", "Range:"),
    ("Datatype:", "EquivalentTo:"),
    ("Datatype:", ""),
)
_WITH_FILLER = ("some", "only", "min", "max", "exactly")
_AFTER_PROPERTY = (*_WITH_FILLER, "value", "Self")


class BareNames:
    """Rewrites such names as full IRIs, in `text`. Line numbers do not change."""

    def __init__(self, text: str, *, is_document: bool) -> None:
        """`Thing` is resolved only in a whole document, which shows if it declares its own."""
        tokens = [token for token in _TOKEN.finditer(text) if not token[0].startswith("#")]
        self._words = words = ["", *(token[0] for token in tokens), "", "", ""]
        self._declared: dict[str, set[str]] = defaultdict(set)
        for place, word in enumerate(words):
            if word in _ENTITY_FRAMES:
                self._declared[words[place + 1].removeprefix(":")].add(word)
        self._is_document = is_document
        self._frame = self._section = self._subject = ""
        self._property: str | None = None
        """The property of the last restriction, for as long as its filler may continue."""
        self._is_in_braces = False
        self.omissions = Omissions()
        parts, end = [], 0
        for place, token in enumerate(tokens, 1):
            self._follow(place)
            if spelling := self._spelling(place):
                parts += [text[end : token.start()], spelling]
                end = token.end()
        self.text = "".join([*parts, text[end:]])

    def _follow(self, place: int) -> None:
        before, word, after, further = self._words[place - 1 : place + 3]
        if word in _FRAMES:
            self._frame, self._section, self._property = word, "", None
            is_entity = not further or further.endswith(":") or word not in _ENTITY_FRAMES
            self._subject = "" if is_entity else f"{word} {after} {further} …"
        elif word in _SECTIONS:
            self._section, self._property = word, None
        elif word == "Annotations:":
            self._property = None
            if self._subject and before not in (*_SECTIONS, ",", word):
                reason = "left out, Annotations: of frames about an expression, which has no IRI"
                self.omissions.add(reason, self._subject)
        elif word in _WITH_FILLER:
            self._property = before.removeprefix(":")
        elif word in ("{", "}"):
            self._is_in_braces = word == "{"
        elif word == ",":
            self._property = None

    def _spelling(self, place: int) -> str | None:
        word = self._words[place]
        if word.startswith("?"):
            return f"?<{VARIABLES}{word[1:]}>" if word[1:] and ":" not in word else None
        if word in ("Thing", "Nothing") and self._is_document and word not in self._declared:
            return None if self._frame in ("Prefix:", "Ontology:") else ntriples(f"owl:{word}")
        if word in _OTHER_DATATYPES and self._is_datatype(place):
            return ntriples(f"xsd:{word}")
        return None

    def _is_datatype(self, place: int) -> bool:
        before, word, after, _, third = self._words[place - 1 : place + 4]
        frames = self._declared.get(word, set())
        if word not in DATATYPES and "Datatype:" in frames:
            return False
        if before == "^^":
            return True
        is_operand = before in (*_SECTIONS, *_FRAMES, *_WITH_FILLER, "not", "and", "or", "(", ",")
        if before.isdigit():
            is_operand = self._words[place - 2] in _WITH_FILLER
        if after == "[":
            return True
        if not is_operand or self._is_in_braces or after in _AFTER_PROPERTY or after[:1] == '"':
            return False
        of_property = self._declared.get(self._property or "", set())
        if (self._frame, self._section) in _WITH_RANGES or "DataProperty:" in of_property:
            return True
        # No declaration settles it, so only the grammar's own datatypes count.
        if word not in DATATYPES or frames - {"Datatype:"} or "ObjectProperty:" in of_property:
            return False
        is_atom = self._frame == "Rule:" and (after, third) == ("(", ")")
        return is_atom or self._property is not None
