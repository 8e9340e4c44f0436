"""Creating a store's schema, and telling which revision of the store format it has."""

from rscale_py.model.errors import StoreError
from rscale_py.storage import schema, views
from rscale_py.storage.database import newer_store, not_a_store
from rscale_py.storage.scripts import folder
from rscale_py.storage.session import Session


class OutdatedError(StoreError):
    """The store has an earlier format, and needs `upgrading.upgrade`."""


def has_tables(session: Session, name: str) -> bool:
    """True for a store of any revision, False for an empty database; anything else is refused."""
    require_ours(tables := session.table_names(), name)
    return bool(tables)


def require_ours(tables: set[str], name: str) -> None:
    if tables and not {"alembic_version", "term", "history"} <= tables:
        raise not_a_store(name)


def has_schema(session: Session, name: str) -> bool:
    """As `has_tables`, but a store of another revision is refused too."""
    if not has_tables(session, name):
        return False
    if (found := revision(session)) < schema.REVISION:
        raise OutdatedError(f"{name} has the earlier format {found}. Open it to upgrade it.")
    if found != schema.REVISION:
        raise newer_store(name)
    return True


def earlier_revision(session: Session) -> str | None:
    return found if (found := revision(session)) < schema.REVISION else None


def revision(session: Session) -> str:
    """Revisions are numbers of four digits, and so sort as text."""
    if (found := session.value("SELECT version_num FROM alembic_version")) is None:
        raise StoreError(
            "The store's tables are there, but not their rows. If it is being rebuilt, restored "
            "or replicated, try again once that is done."
        )
    return str(found)


def create_schema(session: Session) -> None:
    """Create the newest schema directly: importing Alembic takes longer than a small load."""
    session.create_tables()
    session.execute("INSERT INTO alembic_version VALUES (?)", schema.REVISION)
    session.create_views(views.definitions())


def migrate(session: Session) -> None:
    """Run the pending migrations in this session's transaction, and renew the views."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"session": session})
    config.set_main_option("script_location", str(folder("migrations")).replace("%", "%%"))
    command.upgrade(config, "head")
