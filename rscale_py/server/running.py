"""Runs the server process: its socket, its scratch folder and its shutdown."""

import asyncio
import socket
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from types import FrameType
from typing import Any

import uvicorn

from rscale_py.knowledge_base import KnowledgeBase
from rscale_py.model.addresses import engine_of
from rscale_py.model.errors import InputError
from rscale_py.server.access import is_loopback
from rscale_py.server.app import application
from rscale_py.server.endpoints import Endpoints
from rscale_py.server.options import Options
from rscale_py.server.subscriptions import Subscriptions
from rscale_py.storage.engines.duckdb.settings import confined_to
from rscale_py.storage.opening import open_database
from rscale_py.storage.query_limits import QueryLimits

_GRACE = 5  # seconds that requests under way get at shutdown
_LONGEST_HEAD = 1 << 20  # clients put whole queries into the URL


def serve(options: Options, say: Callable[[str], None], notice: str = "", **opening: Any) -> None:
    """Serve until SIGINT or SIGTERM. `opening` has keyword arguments for `KnowledgeBase`.

    `notice` goes after the greeting, since scripts read the address from the first line.
    """
    if engine_of(options.store) != "file":
        with closing(open_database(options.store)) as database:
            database.require_fast_statements("A server")
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(options))
        scratch = stack.enter_context(_own_scratch_folder())
        stack.enter_context(confined_to(scratch, *filter(None, [options.ontologies])))
        kb = KnowledgeBase(options.store, read_only=options.read_only, **opening)
        stack.enter_context(kb)
        # Do the lazy imports now, so that no request waits for them or times out inside one.
        kb.query("ASK {}")
        limits = stack.enter_context(QueryLimits(options.timeout, options.max_rows))
        subscriptions = Subscriptions(kb, options.max_subscribers)
        endpoints = stack.enter_context(closing(Endpoints(kb, subscriptions, options)))
        config = uvicorn.Config(
            application(endpoints, limits, options, say),
            http="h11",
            ws="none",
            lifespan="off",
            log_level="error",
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=75,
            h11_max_incomplete_event_size=_LONGEST_HEAD,
        )
        host = f"[{options.host}]" if ":" in options.host else options.host
        address = f"http://{host}:{listener.getsockname()[1]}/"
        greeting = f"Serving {options.store} at {address} until Ctrl-C. {notice}".rstrip()
        _Server(config, subscriptions, limits, lambda: say(greeting)).run([listener])
    say("Stopped. The store is closed.")


def _listen(options: Options) -> socket.socket:
    if options.token is None and not is_loopback(options.host):
        raise InputError(
            f"Other machines may reach {options.host or 'every address'}, so it needs a token. "
            "Set RSCALE_TOKEN to a long secret, or leave out --host."
        )
    family = socket.AF_INET6 if ":" in options.host else socket.AF_INET
    try:
        listener = socket.create_server((options.host, options.port), family=family)
    except OSError as error:
        reason = str(error.strerror).partition(" (while")[0]
        raise InputError(
            f"Cannot listen on {options.host}, port {options.port}: {reason}. "
            "Choose another --port or --host."
        ) from None
    # Otherwise each body waits 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def _own_scratch_folder() -> Iterator[Path]:
    """Keep all temporary files in one folder, so that the database can be confined to it."""
    with tempfile.TemporaryDirectory(prefix="rscale-server-") as folder:
        shared, tempfile.tempdir = tempfile.tempdir, folder
        try:
            yield Path(folder)
        finally:
            tempfile.tempdir = shared


class _Server(uvicorn.Server):
    def __init__(
        self,
        config: uvicorn.Config,
        subscriptions: Subscriptions,
        limits: QueryLimits,
        greet: Callable[[], None],
    ) -> None:
        super().__init__(config)
        self._subscriptions, self._limits, self._greet = subscriptions, limits, greet

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._greet()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Unlike uvicorn's handler, do not raise the signal again: the store must close first."""
        if self.should_exit:
            self._limits.withdraw()
        self.should_exit = True

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """End every open response, since uvicorn waits for them all."""
        self._subscriptions.end_all()
        loop = asyncio.get_running_loop()
        loop.call_later(_GRACE, self._limits.withdraw)
        loop.call_later(_GRACE + 2, self._hang_up)
        await super().shutdown(sockets)

    def _hang_up(self) -> None:
        for connection in list(self.server_state.connections):
            connection.transport.abort()
