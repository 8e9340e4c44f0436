"""The public ontologies and benchmark workloads, where `../shared` has them."""

import subprocess
import sys

from tests.support import SHARED

ONTOLOGIES = ["wine", "pizza", "family"]


def tool(name, *arguments):
    line = [sys.executable, SHARED / "tools" / f"{name}.py", *arguments]
    return subprocess.check_output(line, text=True).strip()


def input_file(name, folder):
    if name in ONTOLOGIES:
        return SHARED / "data" / "ontologies" / f"{name}.owl"
    tool("workloads", folder, name)
    return folder / f"{name}.nt"
