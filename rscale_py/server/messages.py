"""An HTTP request as plain values: its size-limited body, parameters and accepted formats."""

import gzip
import io
import re
import zlib
from collections.abc import Sequence
from functools import lru_cache
from urllib.parse import parse_qsl

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import Request

from rscale_py.model.errors import InputError

_FORM = "application/x-www-form-urlencoded"
_MOST_PARAMETERS = 10_000


async def receive(request: Request, max_body: int) -> "Message":
    if int(request.headers.get("content-length", 0)) > max_body:
        raise _too_large(max_body)
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > max_body:
            raise _too_large(max_body)
    name = request.path_params.get("name", "")
    return Message(request.headers, name, request.scope["query_string"], bytes(body), max_body)


def _too_large(max_body: int) -> HTTPException:
    return HTTPException(
        413, f"The body is over the limit of {max_body:,} bytes. Split it, or raise --max-body."
    )


class Message:
    """It uses no `cached_property`, which in Python 3.11 has one lock for all instances."""

    def __init__(
        self, headers: Headers, name: str, query_string: bytes, sent: bytes, max_body: int
    ) -> None:
        self.headers = headers
        self.name = name
        """The last part of a path such as /watch/NAME."""
        self.media_type = headers.get("content-type", "").partition(";")[0].strip().lower()
        self._query_string, self._sent, self._max_body = query_string, sent, max_body
        self._body: bytes | None = None
        self._parameters: list[tuple[str, str]] | None = None

    @property
    def accepts_gzip(self) -> bool:
        return _qualities(self.headers.get("accept-encoding", "")).get("gzip", 0) > 0

    @property
    def body(self) -> bytes:
        if self._body is None:
            self._body = self._unpacked()
        return self._body

    def _unpacked(self) -> bytes:
        encoding = self.headers.get("content-encoding", "identity").lower()
        if encoding == "identity":
            return self._sent
        if encoding != "gzip":
            raise HTTPException(415, "Send the body as it is, or with Content-Encoding: gzip.")
        try:
            body = gzip.GzipFile(fileobj=io.BytesIO(self._sent)).read(self._max_body + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"The body is not valid gzip ({error}). Send it again.") from None
        if len(body) > self._max_body:
            raise _too_large(self._max_body)
        return body

    @property
    def text(self) -> str:
        try:
            return self.body.decode("utf-8-sig")
        except UnicodeDecodeError:
            raise InputError("The body is not UTF-8. Send it as UTF-8.") from None

    def _parsed_parameters(self) -> list[tuple[str, str]]:
        """Those of the URL, then those of a form."""
        encoded = self._query_string + b"&" + (self.body if self.media_type == _FORM else b"")
        if encoded.count(b"&") > _MOST_PARAMETERS:
            raise InputError(f"There are over {_MOST_PARAMETERS:,} parameters. Send fewer.")
        try:
            return parse_qsl(encoded.decode(), keep_blank_values=True, errors="strict")
        except UnicodeDecodeError:
            raise InputError("A parameter is not UTF-8. Encode it as UTF-8.") from None

    def values(self, parameter: str) -> list[str]:
        if self._parameters is None:
            self._parameters = self._parsed_parameters()
        return [value for name, value in self._parameters if name == parameter]

    def flag(self, parameter: str) -> bool:
        value = (self.values(parameter) or ["false"])[-1]
        if value not in ("true", "false", ""):
            raise InputError(f"The parameter `{parameter}` is true or false.")
        return value != "false"

    def count(self, parameter: str, default: int) -> int:
        value = (self.values(parameter) or [str(default)])[-1]
        if not re.fullmatch("[1-9][0-9]{0,8}", value):
            raise InputError(f"The parameter `{parameter}` is a whole number from 1.")
        return int(value)

    def operation(self, parameter: str, media_type: str, hint: str = "") -> str:
        """The text to run: a body of its own media type, or else a parameter."""
        remedy = f"Send it as the parameter `{parameter}`, or as a body of type {media_type}."
        if self.body and self.media_type not in (media_type, _FORM):
            reason = "The body's Content-Type is not understood."
            raise HTTPException(415, f"{reason} {remedy} {hint}".strip())
        texts = self.values(parameter) + ([self.text] if self.media_type == media_type else [])
        texts = list(filter(None, texts))
        if len(texts) != 1:
            raise InputError(f"This takes one {parameter}, and got {len(texts)}. {remedy}")
        return texts[0]

    def preferred(self, offers: Sequence[str]) -> str:
        """The media type that the client likes best; among equals, the first offer."""
        return _preferred(",".join(self.headers.getlist("accept")) or "*/*", tuple(offers))


@lru_cache(maxsize=32)
def _preferred(accept: str, offers: tuple[str, ...]) -> str:
    qualities = _qualities(accept)

    def preference(offer: str) -> tuple[float, bool]:
        ranges = (offer, f"{offer.partition('/')[0]}/*", "*/*")
        return next((qualities[r] for r in ranges if r in qualities), 0), offer in qualities

    best = max(offers, key=preference)
    if not preference(best)[0]:
        raise HTTPException(406, f"Accept one of these: {', '.join(offers)}.")
    return best


def _qualities(accept: str) -> dict[str, float]:
    qualities = {}
    for part in accept.lower().split(","):
        quality = re.search(r";\s*q=(\d*\.?\d+)", part)
        qualities[part.partition(";")[0].strip()] = float(quality[1]) if quality else 1.0
    return qualities
