"""Where each workload's N-Triples file comes from."""

import json
import subprocess
import sys
from pathlib import Path

import pyoxigraph

from bench.generators import GENERATORS

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
FOLDER = ROOT / "build" / "bench"
PUBLIC = ["brick", "lubm1", "chain", "sameas", "owl2bench1", "lubm10", "lubm10x10"]


def has_public_data() -> bool:
    return (SHARED / "tools" / "workloads.py").exists()


def file_of(name: str) -> Path:
    """A workload by name, or a user's file in any syntax, as N-Triples, which every peer reads."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    path = FOLDER / f"{Path(name).name}.nt"
    if name in GENERATORS:
        if not path.exists():
            path.write_text("".join(GENERATORS[name]()), encoding="utf-8")
    elif name in PUBLIC and has_public_data():
        line = [sys.executable, str(SHARED / "tools" / "workloads.py"), str(FOLDER), name]
        subprocess.run(line, check=True, stdout=subprocess.DEVNULL)
    elif Path(name).is_file():
        from rscale_py import KnowledgeBase

        with KnowledgeBase(rules="none") as kb:
            kb.load(name)
            kb.export(path)
    else:
        sys.exit(f"{name} is neither a file nor a workload here: {', '.join(available())}.")
    return path


def available() -> list[str]:
    return [*(PUBLIC if has_public_data() else ()), *GENERATORS]


def lubm_queries() -> list[str]:
    return [file.read_text() for file in sorted(SHARED.glob("data/lubm/queries/*.rq"))]


def converted(name: str, suffix: str) -> Path:
    path = FOLDER / f"{name}.{suffix}"
    if not path.exists():
        pyoxigraph.serialize(pyoxigraph.parse(path=file_of(name)), path)
    return path


def split(name: str, parts: int) -> Path:
    """A folder of so many files. The first has all blank nodes, which files never share."""
    folder = FOLDER / f"{name}-in-{parts}"
    if not folder.exists():
        folder.mkdir()
        lines = sorted(
            file_of(name).read_bytes().splitlines(True), key=lambda line: b"_:" not in line
        )
        size = max(sum(b"_:" in line for line in lines), -(-len(lines) // parts))
        for start in range(0, len(lines), size):
            (folder / f"{start:09}.nt").write_bytes(b"".join(lines[start : start + size]))
    return folder


def expected_digest(name: str) -> str | None:
    """Of the comparable facts that an independent reasoner finds, where that is on record."""
    if not has_public_data():
        return None
    digests = json.loads((SHARED / "data" / "expected.json").read_text())["closure_digest"]
    return str(digests[name]) if name in digests else None


def expected_facts(name: str) -> int | None:
    return int(digest.split()[0]) if (digest := expected_digest(name)) else None


def digest_of(export: Path) -> str:
    line = [
        sys.executable,
        str(SHARED / "tools" / "reference.py"),
        "digest",
        "--as-is",
        str(export),
    ]
    return subprocess.check_output(line, text=True).strip()
