"""Upgrading a store of an earlier format. It is backed up first, and a failure changes nothing."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from typing import Any

from rscale_py.model.errors import RscaleError, StoreError
from rscale_py.storage import opening, versions
from rscale_py.storage.session import Session


def upgrade(
    address: str | None, migrate: Callable[[Session], None] = versions.migrate, **options: Any
) -> str | None:
    """Return where the backup is, or None if another process has upgraded the store meanwhile."""
    with (
        ExitStack() as until_closed,
        closing(opening.open_database(address, **options)) as database,
    ):
        try:
            with database.transaction(writes=True) as session:
                if not (revision := versions.earlier_revision(session)):
                    return None
                label = f"{revision}_{datetime.now(UTC):%y%m%d%H%M%S}"
                backup = until_closed.enter_context(database.backup(session, label))
                migrate(session)
        except RscaleError:
            raise
        except Exception as error:
            cause = getattr(error, "strerror", None) or str(error).partition("\n")[0]
            raise StoreError(
                f"{database.name} could not be upgraded: {cause}. Nothing was changed."
            ) from error
        with closing(until_closed):  # once committed, no failure may remove the backup
            database.close()
    return backup
