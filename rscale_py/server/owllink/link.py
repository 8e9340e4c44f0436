"""Dispatches the requests of an OWLlink message, and handles those that are not queries."""

import logging
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from rscale_py.knowledge_base import KnowledgeBase
from rscale_py.model.errors import RscaleError
from rscale_py.server.owllink import answering, description
from rscale_py.server.owllink.knowledge_bases import SERVED, HostedKB, KnowledgeBases
from rscale_py.server.owllink.requests import BOOLEANS, MESSAGE, Request, as_syntax_error
from rscale_py.server.owllink.responses import (
    OWLLINK,
    RETRACTION,
    OwlLinkError,
    Response,
    element,
    message,
)
from rscale_py.syntax.elements import read_tree
from rscale_py.syntax.iri_mapper import IriMapper

MOST_CHARACTERS = 200_000_000
"""Once the responses to a message total this many characters, its other requests are refused."""
_NAMESPACES = (OWLLINK, f"{RETRACTION}#")


class OwlLink:
    """The OWLlink protocol. Thread-safe: requests about one knowledge base take turns."""

    def __init__(
        self,
        store: KnowledgeBase,
        *,
        folder: Path | None,
        read_only: bool,
        allows_incomplete: bool = False,
    ) -> None:
        """`LoadOntologies` reads from `folder` alone. `read_only` protects the `store`."""
        self._folder, self._read_only = folder, read_only
        self._defaults = {
            description.ABBREVIATES: False,
            description.ALLOWS_INCOMPLETE: allows_incomplete,
        }
        self._bases = KnowledgeBases(store, self._defaults)
        self._handlers: dict[str, Callable[[Request], Response]] = {
            "GetDescription": lambda _: description.describe(self._defaults, self._bases.public()),
            "CreateKB": self._create,
            "ReleaseKB": self._release,
            "GetSettings": self._settings,
            "Set": self._set,
            "GetPrefixes": self._prefixes,
            "Tell": self._change,
            "Retract": self._change,
            "LoadOntologies": self._load,
            "Classify": lambda request: answering.prepare(self._hosted(request)),
            "Realize": lambda request: answering.prepare(self._hosted(request)),
        }

    def answer(self, body: bytes) -> bytes:
        """The `ResponseMessage` to a `RequestMessage`. An error takes its request's place."""
        self._bases.release_abandoned()
        try:
            requests = _requests(body)
        except OwlLinkError as error:
            return message([element(error.tag, error=str(error))])
        return message(self._responses(requests))

    def close(self) -> None:
        """Release what clients have created. The served store stays open."""
        self._bases.close()

    def _responses(self, requests: list[Request]) -> Iterator[str]:
        size = 0
        for request in requests:
            if size > MOST_CHARACTERS:
                yield element("Error", error="The responses are too long. Send this request alone.")
            else:
                yield (response := self._respond(request))
                size += len(response)

    def _respond(self, request: Request) -> str:
        try:
            return str(self._dispatch(request))
        except RscaleError as error:
            tag = error.tag if isinstance(error, OwlLinkError) else "Error"
            return element(tag, error=str(error))
        except Exception as error:  # the client counts on a response to each request
            logging.getLogger(__name__).error("OWLlink's %s failed: %r", request.tag, error)
            return element(
                "Error", error=f"{request.tag} failed unexpectedly. See the server's log."
            )

    def _dispatch(self, request: Request) -> Response:
        if request.element.namespace in _NAMESPACES:
            if request.tag in self._handlers:
                return self._handlers[request.tag](request)
            if request.tag in answering.TAGS:
                return answering.answer(request, self._hosted(request))
        raise OwlLinkError(
            "Error",
            f"{MESSAGE}, line {request.element.line}: <{request.tag}> in the namespace "
            f"{request.element.namespace!r} is not a request of OWLlink or its Retraction "
            "extension.",
        )

    def _hosted(self, request: Request) -> HostedKB:
        return self._bases.get(request.required("kb"))

    def _writable(self, request: Request) -> HostedKB:
        if self._read_only and request.required("kb") == SERVED:
            raise OwlLinkError("KBError", "The served store is read-only. Create a knowledge base.")
        return self._hosted(request)

    def _create(self, request: Request) -> Response:
        [declared] = request.parts("Prefix")
        prefixes = {prefix.required("name"): prefix.required("fullIRI") for prefix in declared}
        iri = request.optional("kb") or uuid.uuid4().urn
        self._bases.create(iri, request.optional("name"), prefixes)
        return Response("KB", attributes={"kb": iri})

    def _release(self, request: Request) -> Response:
        self._bases.release(request.required("kb"))
        return Response("OK")

    def _settings(self, request: Request) -> Response:
        return Response("Settings", description.settings(self._hosted(request).settings))

    def _set(self, request: Request) -> Response:
        settings, key = self._hosted(request).settings, request.required("key")
        if key not in settings:
            raise OwlLinkError("Error", f"{key} cannot be set. These can: {', '.join(settings)}.")
        [literals] = request.parts("Literal")
        match [BOOLEANS.get(literal.element.text.strip()) for literal in literals]:
            case [bool(value)]:
                settings[key] = value
                return Response("OK")
        raise request.syntax_error("takes one <Literal>, true or false")

    def _prefixes(self, request: Request) -> Response:
        prefixes = self._hosted(request).prefixes.items()
        return Response("Prefixes", [element("Prefix", name=n, fullIRI=iri) for n, iri in prefixes])

    def _change(self, request: Request) -> Response:
        hosted = self._writable(request)
        change = hosted.session.tell if request.tag == "Tell" else hosted.session.retract
        return Response("OK").with_warnings(change(request.axioms(hosted.prefixes)))

    def _load(self, request: Request) -> Response:
        hosted = self._writable(request)
        if (folder := self._folder) is None:
            raise OwlLinkError("Error", "This server has no folder of ontologies. Tell the axioms.")
        ontologies, mappings = request.parts("OntologyIRI", "IRIMapping")
        if not ontologies:
            raise request.syntax_error("takes at least one <OntologyIRI>")
        names = [ontology.required("IRI") for ontology in ontologies]
        pairs = [(mapping.required("key"), mapping.required("value")) for mapping in mappings]
        with_imports = request.flag("considerImports", default=True)
        warnings = hosted.session.load(
            lambda new_file: IriMapper(folder, new_file, pairs).take(
                names, with_imports=with_imports
            )
        )
        return Response("OK").with_warnings(warnings)


def _requests(body: bytes) -> list[Request]:
    with as_syntax_error():
        root = Request(read_tree(MESSAGE, body))
    if (root.element.namespace, root.tag) != (OWLLINK, "RequestMessage"):
        raise root.syntax_error(
            f"stands where a <RequestMessage> of the namespace {OWLLINK} belongs"
        )
    if not root.element.children:
        raise root.syntax_error("has no request")
    return [Request(child, root.base) for child in root.element.children]
