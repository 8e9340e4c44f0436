"""Why the server denied something, and what its administrator can do about it.

The cause is read from the catalogue. The server's own message names only the first obstacle, and
may be in any language.
"""

from typing import Any

import psycopg
from psycopg import errors
from psycopg.rows import namedtuple_row

from rscale_py.storage.scripts import listed, quoted, script

DENIALS = (
    errors.InsufficientPrivilege,
    errors.ReadOnlySqlTransaction,
    errors.ObjectNotInPrerequisiteState,  # a published table lacks a replica identity
)


def may_write(server: psycopg.Connection[Any], schema: str) -> bool:
    """Whether this role can add and delete the rows of every table."""
    rights = _rights(server, schema)
    is_denied = rights.is_read_only or set(rights.lacking or ()) - {"SELECT"}
    return not (is_denied or unidentified_tables(server, schema))


def unidentified_tables(server: psycopg.Connection[Any], schema: str) -> dict[str, bool]:
    """The published tables that lack a replica identity, each with whether this role owns it."""
    return dict(server.execute(script("postgres/rights:unidentified", schema=quoted(schema))))


def explained(
    server: psycopg.Connection[Any],
    schema: str,
    error: psycopg.Error,
    *,
    writes: bool,
    would_create: bool,
) -> str | None:
    """Call this after the rollback. `would_create` is whether a missing store is to be created."""
    rights = _rights(server, schema)
    writes = writes or (would_create and not rights.has_tables)
    if isinstance(error, errors.ReadOnlySqlTransaction):
        need = "" if writes else "This needs temporary tables. "
        return need + _read_only(rights) if rights.is_read_only else None
    if isinstance(error, errors.ObjectNotInPrerequisiteState):
        return _unidentified(rights, schema) if unidentified_tables(server, schema) else None
    if grants := _grants(rights, writes=writes):
        statements = " ".join(f"GRANT {grant} TO {rights.role};" for grant in grants)
        return (
            f"The role {rights.role} lacks {' and '.join(grants)}. "
            f"Have an administrator run: {statements}"
        )
    if rights.owner and writes:
        grant = f"GRANT {rights.owner} TO {rights.role};"
        return f"Connect as the owner, or have an administrator run: {grant}"
    return None


def _rights(server: psycopg.Connection[Any], schema: str) -> Any:
    with server.cursor(row_factory=namedtuple_row) as cursor:
        return cursor.execute(script("postgres/rights:rights", schema=quoted(schema))).fetchone()


def _grants(rights: Any, *, writes: bool) -> list[str]:
    """All privileges that the work lacks, so that the administrator need be asked only once."""
    schema, database = f"SCHEMA {rights.schema}", f"DATABASE {rights.database}"
    needed = ("SELECT", "INSERT", "UPDATE", "DELETE") if writes else ("SELECT",)
    on_tables = [right for right in needed if right in (rights.lacking or ())]
    is_creating = writes and not rights.has_tables
    missing = {
        f"CREATE ON {database}": is_creating and not (rights.has_schema or rights.may_add_schema),
        f"USAGE ON {schema}": rights.has_schema and not rights.may_use,
        f"{listed(on_tables)} ON ALL TABLES IN {schema}": on_tables,
        f"TEMPORARY ON {database}": not rights.may_make_temporary,
    }
    # Once the store is there, only `classify --keep` and an upgrade create anything in it.
    if writes and (is_creating or not any(missing.values())):
        missing[f"CREATE ON {schema}"] = rights.has_schema and not rights.may_create
    return [grant for grant, is_missing in missing.items() if is_missing]


def _read_only(rights: Any) -> str:
    if rights.is_standby:
        return "The server is a standby, which only reads. Connect to the primary."
    return (
        f"The role {rights.role} has default_transaction_read_only on. Connect as another, or have "
        f"an administrator run: ALTER ROLE {rights.role} SET default_transaction_read_only = off;"
    )


def _unidentified(rights: Any, schema: str) -> str:
    return (
        "The store's tables are in a publication, and only their owner can give them the replica "
        f"identity that this needs. Make any change to the store as {rights.owner}, or have that "
        f"role run: {script('postgres/rights:identify_all', schema=quoted(schema))};"
    )
