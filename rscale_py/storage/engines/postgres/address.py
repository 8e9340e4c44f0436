"""A store's URL, and connecting to the server that it names."""

import re
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

import psycopg

from rscale_py.model.addresses import POSTGRES_SCHEME, without_passwords
from rscale_py.model.errors import InputError

LOWEST_VERSION = 14
"""In earlier versions, `split_part` cannot count from the end, and `extract` is not exact."""

_SCHEMA = re.compile(r"(?<=[?&])schema=([^&]*)&?")


class Address:
    def __init__(self, url: str) -> None:
        self.name = without_passwords(url)
        named = _SCHEMA.search(url)
        self.schema = unquote(named[1]) if named else "rscale"
        if not re.fullmatch(r"(?!pg_)[a-z_][a-z0-9_]{0,49}", self.schema):
            raise InputError("Name the schema in up to 50 small letters, digits and underscores.")
        url = POSTGRES_SCHEME.sub("postgresql://", _SCHEMA.sub("", url).rstrip("?&"), count=1)
        # A pooler refuses most other start-up parameters, and keeps these for each client apart.
        self._parts = {"connect_timeout": 10, "application_name": "rscale", **_parts_of(url)}
        self._parts["client_encoding"] = "utf8"

    def connect(self) -> psycopg.Connection[Any]:
        """No statement is prepared, since it would stay on a pooler's server connection."""
        server = psycopg.connect(**self._parts, autocommit=True, prepare_threshold=None)
        if fault := _fault_of(server.info):
            server.close()
            raise InputError(f"{self.name} {fault}")
        return server


def _parts_of(url: str) -> dict[str, Any]:
    """The error never quotes the URL: if it is malformed, its password might escape masking."""
    with suppress(psycopg.Error, ValueError):  # its message may quote a password
        parts: dict[str, Any] = psycopg.conninfo.conninfo_to_dict(url)
        has_stray_at = any("@" in str(parts.get(part)) for part in ("host", "dbname"))
        is_port_valid = re.fullmatch(r"[0-9,]*", parts.get("port", ""))
        if is_port_valid and not has_stray_at and not re.search(r"\s", url):
            return parts
    raise InputError(
        "This is no PostgreSQL URL. Write postgresql://USER@HOST:PORT/DATABASE?schema=NAME"
        ", with any other @, /, % or space in it percent-encoded."
    ) from None


def _fault_of(server: psycopg.ConnectionInfo) -> str | None:
    if server.server_version < LOWEST_VERSION * 10_000:
        version = str(server.parameter_status("server_version")).partition(" ")[0]
        return f"is on PostgreSQL {version}. Use PostgreSQL {LOWEST_VERSION} or later."
    if (encoding := server.parameter_status("server_encoding")) != "UTF8":
        return f"has the encoding {encoding}. Use a database in UTF8."
    return None
