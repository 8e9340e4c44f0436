"""Query results as HTTP responses, in the format that the client prefers."""

import json
import math
from datetime import datetime

import pyoxigraph
from starlette.exceptions import HTTPException
from starlette.responses import Response

from rscale_py.model.errors import InputError
from rscale_py.model.escaping import with_unicode_escapes
from rscale_py.server.messages import Message
from rscale_py.services.query.answers import Answer, Triples
from rscale_py.syntax.rdf_xml import write_rdf_xml

_TABLES = {
    "application/sparql-results+json": "json",
    "application/sparql-results+xml": "xml",
    "text/tab-separated-values": "tsv",
    "text/csv": "csv",
    "application/json": "json",
    "application/xml": "xml",
}
_GRAPHS = ["text/turtle", "application/n-triples", "application/rdf+xml", "application/ld+json"]
_LONGEST_WARNING = 200


def sparql_response(answer: Answer, message: Message) -> Response:
    media_type = message.preferred(_GRAPHS if isinstance(answer, Triples) else list(_TABLES))
    try:
        if media_type in _TABLES:
            content = answer.serialize(format=_TABLES[media_type])
        else:
            content = _converted(answer.serialize(format="ntriples") or b"", media_type)
    except InputError as error:
        raise HTTPException(406, str(error)) from None
    response = Response(content, media_type=media_type, headers={"Vary": "Accept"})
    for warning in answer.warnings:  # as JSON, any text is one quoted line of ASCII
        response.headers.append("Warning", f"199 - {json.dumps(warning[:_LONGEST_WARNING])}")
    return response


def _converted(ntriples: bytes, media_type: str) -> bytes:
    triples = pyoxigraph.parse(ntriples, pyoxigraph.RdfFormat.N_TRIPLES, lenient=True)
    syntax = pyoxigraph.RdfFormat.from_media_type(media_type)
    if syntax != pyoxigraph.RdfFormat.RDF_XML:
        content = pyoxigraph.serialize(triples, format=syntax) or b""
        return with_unicode_escapes(content.decode()).encode()
    return b"".join(write_rdf_xml(triples, {}))


def json_response(value: object) -> Response:
    return Response(json.dumps(_plain(value)) + "\n", media_type="application/json")


def _plain(value: object) -> object:
    """What JSON has no form for becomes text. A store's times are in UTC."""
    match value:
        case dict():
            return {str(key): _plain(part) for key, part in value.items()}
        case list() | tuple():
            return list(map(_plain, value))
        case datetime():
            return value.isoformat() + ("" if value.tzinfo else "Z")
        case float():
            return value if math.isfinite(value) else str(value)
    return value if isinstance(value, str | int | None) else str(value)
