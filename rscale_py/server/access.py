"""Access control: refuses cross-origin requests, and those without the token if one is set."""

import base64
import hmac
import ipaddress
import re
from functools import lru_cache

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_ON_EVERY_RESPONSE = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_AS_SENT = [(name.lower().encode(), value.encode()) for name, value in _ON_EVERY_RESPONSE.items()]


@lru_cache(maxsize=64)
def is_loopback(host: str) -> bool:
    """Names are not resolved, since whoever owns a name decides what it resolves to."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class AccessControl:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_AS_SENT]
            await send(message)

        app, headers = self._app, Headers(scope=scope)
        try:
            _check_origin(headers, is_console=(scope["method"], scope["path"]) == ("GET", "/"))
            # The Host check stops DNS rebinding. A token does too, since such a page lacks it.
            if self._token is None:
                _check_host(headers)
            else:
                _check_token(headers, self._token)
        except HTTPException as refusal:
            app = PlainTextResponse(f"{refusal.detail}\n", refusal.status_code, refusal.headers)
        await app(scope, receive, send_with_headers)


def _check_origin(headers: Headers, *, is_console: bool) -> None:
    """A link on another site may open the console, since opening it changes nothing."""
    host = headers.get("host", "").lower()
    is_foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
    is_link = is_console and headers.get("sec-fetch-dest") == "document"
    origins = {origin.lower() for origin in headers.getlist("origin")}
    if (is_foreign and not is_link) or origins - {f"http://{host}", f"https://{host}"}:
        raise HTTPException(403, "Pages from another origin may not use this server.")


def _check_host(headers: Headers) -> None:
    host = re.sub(r":\d+$", "", headers.get("host", "")).removeprefix("[").removesuffix("]")
    if not is_loopback(host):
        raise HTTPException(
            403, "Address this server as localhost or 127.0.0.1, or start it with a token."
        )


def _check_token(headers: Headers, token: str) -> None:
    if not hmac.compare_digest(_offered(headers.get("authorization", "")), token.encode()):
        raise HTTPException(
            401,
            "Send the server's token as `Authorization: Bearer TOKEN`, or as the password of any "
            "user name.",
            {"WWW-Authenticate": 'Basic realm="rscale", charset="UTF-8"'},
        )


def _offered(authorization: str) -> bytes:
    scheme, _, credentials = authorization.partition(" ")
    if scheme.lower() == "basic":
        try:
            return base64.b64decode(credentials).partition(b":")[2]
        except ValueError:
            return b""
    return credentials.strip().encode("latin-1") if scheme.lower() == "bearer" else b""
