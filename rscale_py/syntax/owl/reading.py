"""Functional, Manchester, OWL/XML and OBO documents as N-Triples, through py-horned-owl."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote

import pyhornedowl
from pyhornedowl.model import AnnotationAssertion, SimpleLiteral

from rscale_py.model.errors import InputError
from rscale_py.syntax.encodings import read_text
from rscale_py.syntax.formats import OWL_SYNTAXES
from rscale_py.syntax.owl import preprocessing
from rscale_py.syntax.owl.manchester import BareNames
from rscale_py.syntax.owl.mapping import Mapping
from rscale_py.syntax.owl.obo import IN_OWL, OBO, Obo
from rscale_py.syntax.owl.xml import Transcript
from rscale_py.syntax.rdf import Conversion
from rscale_py.syntax.xml import check_xml, is_prefix

_PLACE = re.compile(r"Byte(?:Position|Span)\((\d+)[.\d]*\)\)$")
_CAUSE = re.compile(r'ValidityError\("((?:[^"\\]|\\.)*)"')


@dataclass
class _Ontology:
    name: str | None
    version: str | None
    components: list[Any]
    prefixes: dict[str, str]
    imports: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def convert(job: Conversion, syntax: str) -> None:
    name, path = job.name, job.source
    if syntax == "owlxml":
        ontology = _xml(name, path, job.base)
    elif syntax == "obo":
        ontology = _obo(name, read_text(name, path))
    elif syntax == "manchester":
        ontology = _manchester(name, read_text(name, path))
    else:
        ontology = _functional(name, read_text(name, path))
    with job.target.open("w", encoding="utf-8", newline="\n") as file:
        try:
            mapping = Mapping(file.write)
            mapping.add_header(ontology.name, ontology.version)
            for imported in ontology.imports:
                mapping.add_import(imported)
            # The library's order differs from run to run.
            mapping.add_all(sorted(ontology.components, key=str))
        except ValueError as error:
            raise InputError(f"{name}: {error}. Correct it and try again.") from None
    job.prefixes = {prefix: iri for prefix, iri in ontology.prefixes.items() if is_prefix(prefix)}
    job.warnings += ontology.warnings


def expression(text: str, prefixes: dict[str, str], *, is_range: bool) -> Any:
    """A class expression or data range in Manchester syntax, for `Mapping.term`."""
    header = "".join(f"Prefix: {name}: <{iri}> " for name, iri in prefixes.items())
    frame = "DataProperty: <urn:x> Range:" if is_range else "Class: <urn:x> SubClassOf:"
    ontology = _manchester("An expression", f"{header} Ontology: {frame} {text}", False)
    axioms = (annotated.component for annotated in ontology.components)
    [found] = (getattr(a, name) for a in axioms for name in ("sup", "dr") if hasattr(a, name))
    return found


def _functional(name: str, text: str, syntax: str = "functional") -> _Ontology:
    return _parsed(name, syntax, preprocessing.functional(name, text), "ofn")


def _manchester(name: str, text: str, is_document: bool = True) -> _Ontology:
    end = preprocessing.general_axioms_start(text)
    names = BareNames(text[:end], is_document=is_document)
    ontology = _parsed(name, "manchester", preprocessing.manchester(name, names.text), "omn")
    ontology.warnings += names.omissions.warnings(name)
    if end < len(text):
        prefixes = "".join(f"Prefix({p}:=<{iri}>)" for p, iri in ontology.prefixes.items())
        lines = "\n" * text.count("\n", 0, end)
        rest = _functional(name, f"{prefixes} Ontology({lines}{text[end:]}\n)")
        ontology.components += rest.components
    return ontology


def _xml(name: str, path: Path, base: str) -> _Ontology:
    namespaces = {prefix: iri for prefix, iri in check_xml(name, path).items() if prefix}
    transcript = Transcript(name, path, base)
    ontology = _functional(name, transcript.text, "owlxml")
    ontology.prefixes |= namespaces | transcript.prefixes
    ontology.imports = transcript.imports
    return ontology


def _obo(name: str, text: str) -> _Ontology:
    obo = Obo(name, text)
    ontology = _parsed(name, "obo", obo.text, "obo")
    named = {
        part.ann.av.literal: f"<{part.subject}>"
        for annotated in _parsed(
            f"{name}, among its ids", "obo", obo.naming_document(), "obo"
        ).components
        if isinstance(part := annotated.component, AnnotationAssertion)
        and str(part.ann.ap.first) == f"{IN_OWL}id"
        and isinstance(part.ann.av, SimpleLiteral)
    }
    own = obo.axioms(lambda _, id_: named.get(id_, f"<{id_}>"))
    ontology.components += _functional(f"{name}, translated", own).components
    for embedded in obo.embedded():
        ontology.components += _functional(f"{name}, in owl-axioms", embedded).components
    ontology.imports = list(obo.imports())
    ontology.prefixes["obo"] = OBO
    short, version = obo.header.get("ontology", ":"), obo.header.get("data-version")
    if version and ":" not in short:
        ontology.version = f"{OBO}{short}/{quote(version, safe='/:')}/{short}.owl"
    if obo.unused:
        ontology.warnings.append(
            f"{name}: clauses that have no OWL axiom: {obo.unused.total():,} "
            f"({', '.join(obo.unused)}). They are stored as annotations only."
        )
    ontology.warnings += obo.omissions.warnings(name)
    return ontology


def _parsed(name: str, syntax: str, text: str, parser: Literal["ofn", "omn", "obo"]) -> _Ontology:
    try:
        read = pyhornedowl.open_ontology_from_string(text, parser)
    except ValueError as error:
        raise _syntax_error(name, syntax, text, str(error)) from None
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # a Rust panic; its class is not importable
            raise
        raise InputError(
            f"{name}: the parser of {OWL_SYNTAXES[syntax]} gave up ({error}). Save it as Turtle."
        ) from None
    prefixes = dict(iter(read.prefix_mapping))
    return _Ontology(read.get_iri(), read.get_version_iri(), read.get_components(), prefixes)


def _syntax_error(name: str, syntax: str, text: str, message: str) -> InputError:
    found, cause = "", f"not valid {OWL_SYNTAXES[syntax]}"
    if stated := _CAUSE.search(message):
        cause = stated[1]
    if place := _PLACE.search(message):
        start = len(text.encode()[: int(place[1])].decode(errors="ignore"))
        name += f", line {preprocessing.line_at(text, start)}"
        words = re.match(r"\s*(\S{0,80})", text[start:])
        found = f" at `{words[1]}`" if words and words[1] else ", or the file is cut short"
    return InputError(f"{name}: {cause}{found}. Correct it and try again.")
