"""The responses to GetDescription and GetSettings."""

import re
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import version

from rscale_py.model.kinds import VALUE_SPACES
from rscale_py.model.vocabulary import iri
from rscale_py.server.owllink.responses import RETRACTION, Response, element

ABBREVIATES = "abbreviatesIRIs"
ALLOWS_INCOMPLETE = "allowsIncompleteAnswers"

# The fixed properties: for each key, the OWLlink element of its type, its datatype and its values.
_PROPERTIES = {
    "selectedProfile": ("OneOf", "xsd:string", ["OWL 2 RL"]),
    "appliedSemantics": ("OneOf", "xsd:string", ["direct"]),
    "supportedDatatypes": ("List", "xsd:anyURI", list(map(iri, VALUE_SPACES))),
    "ignoresAnnotations": ("Datatype", "xsd:boolean", ["true"]),
    "ignoresDeclarations": ("Datatype", "xsd:boolean", ["false"]),
    "uniqueNameAssumption": ("Datatype", "xsd:boolean", ["false"]),
}


def describe(defaults: Mapping[str, bool], public: Mapping[str, str]) -> Response:
    major, minor, build = [*re.findall(r"\d+", version("rscale-py")), "0", "0"][:3]
    children = [
        element("ProtocolVersion", major="1", minor="0"),
        element("ReasonerVersion", major=major, minor=minor, build=build),
        *settings(defaults),
        *(_configuration("Property", key, *rest) for key, rest in _PROPERTIES.items()),
        element("SupportedExtension", identifier=RETRACTION),
        *(element("PublicKB", kb=kb, name=name) for kb, name in public.items()),
    ]
    return Response("Description", children, {"name": "rscale"})


def settings(values: Mapping[str, bool]) -> Iterator[str]:
    for key, value in values.items():
        yield _configuration("Setting", key, "Datatype", "xsd:boolean", [str(value).lower()])


def _configuration(tag: str, key: str, form: str, datatype: str, values: Iterable[str]) -> str:
    literals = [element("Literal", [value]) for value in values]
    type_ = element(form, literals if form == "OneOf" else (), IRI=iri(datatype))
    return element(tag, [type_, *literals], key=key)
