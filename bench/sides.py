"""The sides of a comparison: this checkout on one of its engines, or the first release."""

import compileall
import io
import os
import pickle
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from bench import loads, postgres
from bench.workloads import FOLDER, ROOT

RELEASE = "8896147db8ea0a82b0cee958fd4c0bb30128acfa"
_SHIPPED = ("rscale_py", "sql", "migrations", "cli.py")
_WORKER = """import pickle, sys, rscale_py
assert rscale_py.__file__.startswith(sys.argv[1]), f"{rscale_py.__file__} is the wrong code"
answer, sys.stdout = sys.stdout.buffer, sys.stderr
job, arguments, options = pickle.load(sys.stdin.buffer)
pickle.dump(job(*arguments, **options), answer)"""

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def install_release() -> Path:
    """Unpack the release from the checkout's history. It uses this environment's dependencies."""
    target = FOLDER / f"release-{RELEASE[:7]}"
    if not target.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=FOLDER) as partial:
            with tarfile.open(fileobj=io.BytesIO(_archive())) as archive:
                archive.extractall(Path(partial, "code"))
            Path(partial, "code").rename(target)
        compileall.compile_dir(target, quiet=1)
    return target


def _archive() -> bytes:
    line = ["git", "-C", str(ROOT), "archive", RELEASE, *_SHIPPED]
    try:
        return subprocess.run(line, capture_output=True, check=True).stdout
    except FileNotFoundError:
        sys.exit("The benchmark takes the first release from the history, and so needs git.")
    except subprocess.CalledProcessError as error:
        sys.exit(
            f"The history of {ROOT} lacks the first release, commit {RELEASE}. Use a full clone, "
            f"or run `git fetch --unshallow`. Git says: {error.stderr.decode().strip()}"
        )


@dataclass(frozen=True)
class Side:
    name: str
    engine: str
    code: Path = ROOT
    server: postgres.Server | None = None

    def run(
        self,
        job: Callable[Concatenate[str, _Arguments], _Result],
        store: str,
        *arguments: _Arguments.args,
        **options: _Arguments.kwargs,
    ) -> _Result:
        """Call a function in a new process, in which `rscale_py` is this side's."""
        done = subprocess.run(
            [sys.executable, "-P", "-c", _WORKER, str(self.code / "rscale_py")],
            input=pickle.dumps((job, (store, *arguments), options)),
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": f"{self.code}{os.pathsep}{ROOT}"},
            check=False,
        )
        if done.returncode:
            sys.exit(f"The job {job.__name__} failed on {self.name}.")
        result: _Result = pickle.loads(done.stdout)
        return result

    def file(self, label: str) -> Path:
        return FOLDER / "stores" / f"{label}.{self.name}.{self.engine}"

    def empty_store(self, label: str) -> str:
        if self.server:
            return self.server.new_store()
        file = self.file(label)
        file.parent.mkdir(parents=True, exist_ok=True)
        for stale in file.parent.glob(f"{file.name}*"):  # with the log of a run that was cut off
            stale.unlink()
        return str(file)

    def load(self, store: str, *files: Path) -> loads.Run:
        return loads.rscale("load", store, *files, code=self.code)

    def copy(self, store: str) -> str:
        """A closed store's copy. It is on disk, so that no timed commit has to flush it."""
        with Path(shutil.copy(store, self.empty_store("edited"))).open("rb") as file:
            os.fsync(file.fileno())
        return file.name
