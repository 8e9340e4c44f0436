"""The Alembic environment, which has two callers.

- `rscale_py.storage.versions.migrate` passes the session of an open transaction.
- The `alembic` command, run in the checkout, names a store: `alembic -x store=ADDRESS current`.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from alembic import context
from alembic.ddl.impl import DefaultImpl
from alembic.util import CommandError

from rscale_py.model.errors import RscaleError
from rscale_py.storage import upgrading, versions, views
from rscale_py.storage.database import missing_store
from rscale_py.storage.opening import open_database
from rscale_py.storage.session import Session


class DuckDBImpl(DefaultImpl):
    """Defining this class registers it with Alembic."""

    __dialect__ = "duckdb"
    transactional_ddl = True


def run(session: Session) -> None:
    with session.sqlalchemy_engine().begin() as connection:
        context.configure(connection=connection, version_table_pk=False)
        context.run_migrations()


def migrate(session: Session) -> None:
    """The views are written for the newest tables, so they are renewed only at the head."""
    run(session)
    if versions.revision(session) == context.get_head_revision():
        session.create_views(views.definitions())


@contextmanager
def transaction(address: str, *, writes: bool) -> Iterator[Session]:
    """On a store that exists. Migrations alone make no usable store: it lacks the vocabulary."""
    with (
        closing(open_database(address, read_only=not writes)) as database,
        database.transaction(writes=writes) as session,
    ):
        if not versions.has_tables(session, database.name):
            raise missing_store(database.name)
        yield session


def run_command(command: str, address: str | None) -> None:
    if command not in ("current", "history", "upgrade") or context.is_offline_mode():
        raise CommandError(
            "On a store, alembic can run only current, history and upgrade, without --sql. "
            "To undo an upgrade, restore the backup that it made."
        )
    if not address:
        raise CommandError(
            "No store is named. Give its file or URL before the command, as in: "
            "alembic -x store=plant.duckdb current"
        )
    # Read-only even for an upgrade, since opening a missing file for writing would create it.
    with transaction(address, writes=False) as session:
        if command != "upgrade":
            run(session)
            return
        is_outdated = versions.earlier_revision(session)
    if not is_outdated:
        with transaction(address, writes=True) as session:
            migrate(session)
    elif backup := upgrading.upgrade(address, migrate):
        context.config.print_stdout("The store was upgraded. Its backup is %s.", backup)


if "session" in context.config.attributes:
    migrate(context.config.attributes["session"])
else:
    options = context.config.cmd_opts
    try:
        run_command(
            options.cmd[0].__name__ if options else "",
            context.get_x_argument(as_dictionary=True).get("store"),
        )
    except RscaleError as error:
        raise CommandError(str(error)) from None
