"""Learning of other processes' commits: at once by LISTEN, and in any case by polling."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import psycopg

from rscale_py.model.errors import RscaleError
from rscale_py.storage.engines.postgres.address import Address
from rscale_py.storage.scripts import script

_INTERVAL = 1.0  # seconds


def listen(address: Address, wake: Callable[[], None], closed: threading.Event) -> None:
    """Call `wake` on each NOTIFY, and also every second: replication and restores send none."""
    while not closed.is_set():
        with suppress(psycopg.Error, RscaleError), address.connect() as connection:
            if obstacle := _obstacle(connection):
                break
            connection.execute("LISTEN rscale")
            while not closed.is_set():
                wake()
                for notice in connection.notifies(timeout=_INTERVAL):
                    if notice.payload == address.schema:
                        wake()
        closed.wait(_INTERVAL)
    else:
        return
    logging.getLogger("rscale_py").warning(
        "%s is %s, where LISTEN does not work. Other processes' events come up to a second late.",
        *(address.name, obstacle),
    )
    while not closed.wait(_INTERVAL):
        wake()


def _obstacle(connection: psycopg.Connection[Any]) -> str | None:
    """Why LISTEN cannot be used. Behind a pooler, it would stay on a shared server connection."""
    select = script("postgres/store:connection_kind", pid=connection.info.backend_pid)
    [(is_direct, is_standby)] = connection.execute(select)
    if not is_direct:
        return "behind a pooler"
    return "on a standby" if is_standby else None
