"""A throwaway PostgreSQL server and PgBouncer on loopback, for the benchmark and the tests."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

PASSWORD = "thr0waway"
MEASURED = "shared_buffers = 2GB\nfsync = on\nsynchronous_commit = on"
"""The settings of the benchmark."""
_USER = "postgres" if os.geteuid() == 0 else None  # neither program runs as root


def programs() -> Path | None:
    """Debian keeps them off the path. To try another version, put its folder first on the path."""
    found = shutil.which("pg_ctl") or max(
        Path("/usr/lib").glob("postgresql/*/bin/pg_ctl"), default=""
    )
    return Path(found).resolve().parent if found else None


def pgbouncer() -> str | None:
    return shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as free:
        return int(free.getsockname()[1])


class Server:
    def __init__(self, folder: Path, settings: str, primary: "Server | None" = None) -> None:
        """With a `primary`, this is its read-only standby."""
        self._folder, self._schemas, self.port = folder, count(), _free_port()
        if _USER:
            shutil.chown(folder, _USER)
        if primary:
            self._run(
                "pg_basebackup",
                *(f"--dbname={primary.url}", "--write-recovery-conf"),
                *("--checkpoint=fast", "--no-sync"),
            )
        else:
            (folder / "password").write_text(PASSWORD)
            # Where it can, the database sorts text otherwise than a store must.
            has_icu = "--icu-locale" in self._run("initdb", "--help")
            self._run(
                "initdb",
                *("--no-sync", "--username=tester", "--pwfile=password", "--auth=password"),
                *("--encoding=UTF8", "--locale=C.UTF-8"),
                *(("--locale-provider=icu", "--icu-locale=en") if has_icu else ()),
            )
        with (folder / "data" / "postgresql.conf").open("a") as file:
            file.write(f"port = {self.port}\nlisten_addresses = '127.0.0.1'\n")
            file.write(f"unix_socket_directories = ''\n{settings}\n")

    def _run(self, program: str, *arguments: str, check: bool = True) -> str:
        line = [f"{programs()}/{program}", *arguments, "--pgdata=data"]
        return subprocess.run(
            line, cwd=self._folder, user=_USER, capture_output=True, text=True, check=check
        ).stdout

    def start(self) -> None:
        self._run("pg_ctl", "start", "--log=log")

    def kill(self) -> None:
        """As in a crash: the next start has to recover."""
        self._run("pg_ctl", "stop", "--mode=immediate", check=False)

    @property
    def url(self) -> str:
        return f"postgresql://tester:{PASSWORD}@127.0.0.1:{self.port}/postgres"

    def new_store(self) -> str:
        return f"{self.url}?schema=store_{next(self._schemas)}"


@contextmanager
def running(settings: str = "", primary: Server | None = None) -> Iterator[Server]:
    with tempfile.TemporaryDirectory(prefix="rscale-postgres-") as folder:
        server = Server(Path(folder), settings, primary)
        try:
            server.start()
            yield server
        finally:
            server.kill()


@contextmanager
def pooling(server: Server, mode: str = "transaction") -> Iterator[str]:
    """The server's URL through PgBouncer, whose clients all share one server connection."""
    with tempfile.TemporaryDirectory(prefix="rscale-pgbouncer-") as name:
        folder, port = Path(name), _free_port()
        if _USER:
            shutil.chown(folder, _USER)
        (folder / "users").write_text(f'"tester" "{PASSWORD}"\n')
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\npostgres = host=127.0.0.1 port={server.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = plain\nauth_file = users\npool_mode = {mode}\ndefault_pool_size = 1\n"
        )
        line = [str(pgbouncer()), "--quiet", "pgbouncer.ini"]
        with subprocess.Popen(line, cwd=folder, user=_USER) as process:
            try:
                while not _is_listening(port):
                    if process.poll() is not None:
                        raise RuntimeError("PgBouncer did not start.")
                    time.sleep(0.02)
                yield server.url.replace(f":{server.port}/", f":{port}/")
            finally:
                process.kill()


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
