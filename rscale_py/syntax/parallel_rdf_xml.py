"""Parses RDF/XML in a child process, while this one runs `check_xml` ahead of it.

A thread would gain nothing: both parsers hold the global interpreter lock.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rscale_py.syntax.xml import check_xml

_PROGRAM = """import sys
from pyoxigraph import RdfFormat, parse, serialize
base, target = sys.argv[1:]
serialize(parse(sys.stdin.buffer, RdfFormat.RDF_XML, base_iri=base), target, RdfFormat.N_QUADS)"""
_CHUNK = 1 << 16


def check_and_convert(name: str, source: Path, base: str, target: Path) -> dict[str, str] | None:
    """Check the file, write its lines and return its prefixes; or None if the child failed.

    The child gets only bytes that have passed the check, so the limits protect it too.
    """
    # If Python is embedded, `sys.executable` is the host program, which must not be started.
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    with suppress(OSError), _child(base, target) as child, source.open("rb") as file:
        pipe = child.stdin
        assert pipe

        def pass_on(checked: int) -> None:
            while (size := min(checked - file.tell(), _CHUNK)) > 0 and (chunk := file.read(size)):
                pipe.write(chunk)

        prefixes = check_xml(name, source, on_progress=pass_on)
        pass_on(source.stat().st_size)
        pipe.close()
        if child.wait() == 0:
            return prefixes
    return None


@contextmanager
def _child(base: str, target: Path) -> Iterator["subprocess.Popen[bytes]"]:
    line = [sys.executable, "-P", "-c", _PROGRAM, base, str(target)]
    child = subprocess.Popen(
        line, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    try:
        yield child
    finally:
        child.kill()
        child.wait()
        with suppress(OSError):  # what is still buffered has no reader
            assert child.stdin
            child.stdin.close()
