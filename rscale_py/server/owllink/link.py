"""A message's requests in turn, and those of them that manage knowledge bases."""

import logging
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from rscale_py.knowledge_base import KnowledgeBase
from rscale_py.model.errors import RscaleError
from rscale_py.server.owllink import answering, description
from rscale_py.server.owllink.knowledge_bases import SERVED, Base, KnowledgeBases
from rscale_py.server.owllink.requests import MESSAGE, TRUTHS, Request, reading
from rscale_py.server.owllink.responses import (
    OWLLINK,
    RETRACTION,
    Refusal,
    Response,
    element,
    message,
)
from rscale_py.syntax.elements import read_tree
from rscale_py.syntax.iri_mapper import IriMapper

MOST_CHARACTERS = 200_000_000
"""Once the responses to a message have so many, its other requests are refused."""
_NAMESPACES = (OWLLINK, f"{RETRACTION}#")


class OwlLink:
    """Threads may share one. Requests about one knowledge base take turns."""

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
        self._managing: dict[str, Callable[[Request], Response]] = {
            "GetDescription": lambda _: description.describe(self._defaults, self._bases.public()),
            "CreateKB": self._create,
            "ReleaseKB": self._release,
            "GetSettings": self._settings,
            "Set": self._set,
            "GetPrefixes": self._prefixes,
            "Tell": self._change,
            "Retract": self._change,
            "LoadOntologies": self._load,
            "Classify": lambda request: answering.prepare(self._base(request)),
            "Realize": lambda request: answering.prepare(self._base(request)),
        }

    def answer(self, body: bytes) -> bytes:
        """The `ResponseMessage` to a `RequestMessage`. An error takes its request's place."""
        self._bases.release_abandoned()
        try:
            requests = _requests(body)
        except Refusal as refusal:
            return message([element(refusal.tag, error=str(refusal))])
        return message(self._responses(requests))

    def close(self) -> None:
        """Release what clients have created. The served store stays open."""
        self._bases.close()

    def _responses(self, requests: list[Request]) -> Iterator[str]:
        size = 0
        for request in requests:
            if size > MOST_CHARACTERS:
                yield element("Error", error="Not done: the responses are too long. Send it alone.")
            else:
                yield (response := self._respond(request))
                size += len(response)

    def _respond(self, request: Request) -> str:
        try:
            return str(self._carry_out(request))
        except RscaleError as error:
            return element(error.tag if isinstance(error, Refusal) else "Error", error=str(error))
        except Exception as error:  # the client counts on a response to each request
            logging.getLogger(__name__).error("OWLlink's %s failed: %r", request.tag, error)
            return element(
                "Error", error=f"{request.tag} failed unexpectedly. See the server's log."
            )

    def _carry_out(self, request: Request) -> Response:
        if request.element.namespace in _NAMESPACES:
            if request.tag in self._managing:
                return self._managing[request.tag](request)
            if request.tag in answering.TAGS:
                return answering.answer(request, self._base(request))
        raise Refusal(
            "Error",
            f"{MESSAGE}, line {request.element.line}: <{request.tag}> in the namespace "
            f"{request.element.namespace!r} is no request of OWLlink or its Retraction extension.",
        )

    def _base(self, request: Request) -> Base:
        return self._bases.get(request.needed("kb"))

    def _writable(self, request: Request) -> Base:
        if self._read_only and request.needed("kb") == SERVED:
            raise Refusal("KBError", "The served store is read-only. Create a knowledge base.")
        return self._base(request)

    def _create(self, request: Request) -> Response:
        [declared] = request.parts("Prefix")
        prefixes = {prefix.needed("name"): prefix.needed("fullIRI") for prefix in declared}
        iri = request.optional("kb") or uuid.uuid4().urn
        self._bases.create(iri, request.optional("name"), prefixes)
        return Response("KB", attributes={"kb": iri})

    def _release(self, request: Request) -> Response:
        self._bases.release(request.needed("kb"))
        return Response("OK")

    def _settings(self, request: Request) -> Response:
        return Response("Settings", description.settings(self._base(request).settings))

    def _set(self, request: Request) -> Response:
        settings, key = self._base(request).settings, request.needed("key")
        if key not in settings:
            raise Refusal("Error", f"{key} cannot be set. These can: {', '.join(settings)}.")
        [literals] = request.parts("Literal")
        match [TRUTHS.get(literal.element.text.strip()) for literal in literals]:
            case [bool(value)]:
                settings[key] = value
                return Response("OK")
        raise request.wrong("takes one <Literal>, true or false")

    def _prefixes(self, request: Request) -> Response:
        prefixes = self._base(request).prefixes.items()
        return Response("Prefixes", [element("Prefix", name=n, fullIRI=iri) for n, iri in prefixes])

    def _change(self, request: Request) -> Response:
        base = self._writable(request)
        change = base.dialogue.tell if request.tag == "Tell" else base.dialogue.retract
        return Response("OK").warning(change(request.axioms(base.prefixes)))

    def _load(self, request: Request) -> Response:
        base = self._writable(request)
        if (folder := self._folder) is None:
            raise Refusal("Error", "This server has no folder of ontologies. Tell the axioms.")
        ontologies, mappings = request.parts("OntologyIRI", "IRIMapping")
        if not ontologies:
            raise request.wrong("takes at least one <OntologyIRI>")
        names = [ontology.needed("IRI") for ontology in ontologies]
        pairs = [(mapping.needed("key"), mapping.needed("value")) for mapping in mappings]
        with_imports = request.flag("considerImports", default=True)
        warnings = base.dialogue.load(
            lambda new_file: IriMapper(folder, new_file, pairs).take(
                names, with_imports=with_imports
            )
        )
        return Response("OK").warning(warnings)


def _requests(body: bytes) -> list[Request]:
    with reading():
        root = Request(read_tree(MESSAGE, body))
    if (root.element.namespace, root.tag) != (OWLLINK, "RequestMessage"):
        raise root.wrong(f"stands where a <RequestMessage> of the namespace {OWLLINK} belongs")
    if not root.element.children:
        raise root.wrong("has no request")
    return [Request(child, root.base) for child in root.element.children]
