"""Fetches a changeset from a server. It uses no proxy or redirect, so the token cannot leak."""

import os
import shutil
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection
from typing import IO
from urllib.parse import urlsplit

from rscale_py.model.errors import InputError, StoreError
from rscale_py.services.substores.messages import SyncRequest

LONGEST_SILENCE = 600
_LONGEST_REASON = 500


def fetch(url: str, sync_request: SyncRequest, changeset: IO[bytes]) -> None:
    connection, path = _connection(url)
    headers = {"Content-Type": "application/json"}
    if token := os.environ.get("RSCALE_TOKEN"):
        if not (token.isascii() and token.isprintable()):
            raise InputError("RSCALE_TOKEN has a character that cannot be sent. Use plain ASCII.")
        headers["Authorization"] = f"Bearer {token}"
    try:
        with closing(connection):
            connection.request("POST", f"{path}/sync", sync_request.as_line(), headers)
            answer = connection.getresponse()
            if answer.status != 200:
                raise _refusal(url, answer, token)
            shutil.copyfileobj(answer, changeset)
            if answer.length != 0 and not answer.chunked:
                raise ConnectionError("its answer may be cut short")
    except (OSError, ValueError, HTTPException) as error:
        reason = error if isinstance(error, OSError) else type(error).__name__
        raise StoreError(f"{url} did not answer ({reason}). Nothing was changed.") from None


def _connection(url: str) -> tuple[HTTPConnection, str]:
    """The connection and base path. An error never quotes the URL, which may hold a secret."""
    try:
        parts = urlsplit(url)
        kind = {"http": HTTPConnection, "https": HTTPSConnection}[parts.scheme]
        if not parts.hostname or "@" in parts.netloc or parts.query or parts.fragment:
            raise ValueError
        port = parts.port or (443 if parts.scheme == "https" else 80)
        return kind(parts.hostname, port, timeout=LONGEST_SILENCE), parts.path.rstrip("/")
    except (KeyError, ValueError, TypeError, AttributeError, HTTPException):
        raise InputError(
            "Write the server's URL as http://HOST:PORT, and put any token into RSCALE_TOKEN."
        ) from None


def _refusal(url: str, answer: HTTPResponse, token: str | None) -> InputError | StoreError:
    reason = "Set RSCALE_TOKEN to its token."
    if answer.status != 401:
        reason = answer.read(100 * _LONGEST_REASON).decode(errors="replace").strip()
        reason = (reason.replace(token, "...") if token else reason)[:_LONGEST_REASON]
    return (InputError if answer.status < 500 else StoreError)(
        f"{url} answered with status {answer.status}. {reason}"
    )
