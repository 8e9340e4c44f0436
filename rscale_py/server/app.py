"""The table of routes, and the HTTP status and plain-text message for each kind of failure."""

import os
import traceback
from collections.abc import Callable, Iterator
from functools import partial
from importlib.resources import files
from pathlib import PurePath

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from rscale_py.model.errors import InputError, RscaleError
from rscale_py.model.escaping import escape_controls
from rscale_py.server.access import AccessControl
from rscale_py.server.endpoints import Endpoints
from rscale_py.server.lanes import Lane
from rscale_py.server.messages import Message, receive
from rscale_py.server.options import Options
from rscale_py.storage.query_limits import OutOfTimeError, QueryLimits

Endpoint = Callable[[Message], Response]

_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def application(
    endpoints: Endpoints, limits: QueryLimits, options: Options, say: Callable[[str], None]
) -> ASGIApp:
    table: dict[str, dict[str, Endpoint]] = {
        "/sparql": {"GET": endpoints.sparql, "POST": endpoints.sparql},
        "/update": {"POST": endpoints.update},
        "/owllink": {"POST": endpoints.owllink},
        "/sql": {"GET": endpoints.sql, "POST": endpoints.sql},
        "/explain": {"GET": endpoints.explain, "POST": endpoints.explain},
        "/status": {"GET": endpoints.status},
        "/sync": {"POST": endpoints.sync},
        "/watch": {"GET": endpoints.watches},
        "/watch/{name}": {
            "GET": endpoints.subscribe,
            "PUT": endpoints.watch,
            "DELETE": endpoints.unwatch,
        },
    }

    # Requests that may wait for a writer's turn must not use up the readers' threads.
    reading, writing = Lane("reading"), Lane("writing")
    writers = (endpoints.update, endpoints.watch, endpoints.unwatch, endpoints.sync)
    lanes: dict[Endpoint, Lane] = dict.fromkeys((*writers, endpoints.subscribe), writing)
    lanes[endpoints.owllink] = Lane("owllink")

    def limited(endpoint: Endpoint, message: Message) -> Response:
        with limits.applied():
            return endpoint(message)

    async def handle(methods: dict[str, Endpoint], request: Request) -> Response:
        endpoint = methods["GET" if request.method == "HEAD" else request.method]
        try:
            message = await receive(request, options.max_body)
            return await lanes.get(endpoint, reading).run(partial(limited, endpoint, message))
        except Exception as error:
            return _failure(error, say)

    async def unrouted(request: Request, error: Exception) -> Response:
        assert isinstance(error, HTTPException)
        paths = ", ".join(table).replace("{name}", "NAME")
        text = f"There is nothing here. Try the console at /, or {paths}."
        if error.headers:
            text = f"{request.method} is not allowed here. Use {error.headers['Allow']}."
        return PlainTextResponse(f"{text}\n", error.status_code, error.headers)

    routes = [
        Route(path, partial(handle, methods), methods=list(methods))
        for path, methods in table.items()
    ]
    # An OWLlink client that is given no URL posts to http://localhost:8080.
    routes.append(Route("/", partial(handle, table["/owllink"]), methods=["POST"]))
    app = Starlette(routes=[*routes, *_console()], exception_handlers={HTTPException: unrouted})
    app.router.redirect_slashes = False
    return AccessControl(app, options.token)


def _failure(error: Exception, say: Callable[[str], None]) -> Response:
    match error:
        case HTTPException():
            status, text = error.status_code, error.detail
        case InputError() | ClientDisconnect():
            status, text = 400, str(error)
        case OutOfTimeError():
            status, text = 503, str(error)
        case _:
            status, text = 500, str(error)
            if not isinstance(error, RscaleError):
                text = f"The server failed with {type(error).__name__}: {error}"
            is_traced = os.environ.get("RSCALE_TRACEBACK")
            say("".join(traceback.format_exception(error)) if is_traced else f"Error: {text}")
    return PlainTextResponse(f"{escape_controls(text)}\n".encode(errors="replace"), status)


def _console() -> Iterator[Route]:
    """Each file is read now and has a route of its own, so no request names a path on disk."""

    async def serve(content: bytes, media_type: str, _: Request) -> Response:
        return Response(content, media_type=media_type)

    shared_style = files("rscale_py.services.explanation") / "templates" / "page.css"
    for file in (shared_style, *(files("rscale_py.server") / "static").iterdir()):
        if media_type := _MEDIA_TYPES.get(PurePath(file.name).suffix):
            path = "/" if file.name == "index.html" else f"/static/{file.name}"
            yield Route(path, partial(serve, file.read_bytes(), media_type))
