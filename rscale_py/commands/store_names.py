"""Hints for a mistyped store name: "Did you mean ...?", and the notice that a store is new."""

import difflib
from contextlib import suppress
from pathlib import Path

from rscale_py.model.addresses import SPARK_MANIFEST, engine_of, without_passwords

_LEAST_SIMILARITY = 0.7


def _is_absent(store: str) -> bool:
    """Whether opening the store for writing would create it."""
    from rscale_py.storage import opening

    if engine_of(store) == "postgres":
        return not opening.exists(store)
    path = _path(store)
    try:
        return not any(path.iterdir()) if path.is_dir() else not path.stat().st_size
    except FileNotFoundError:
        return True
    except (OSError, ValueError):  # opening it will say what is wrong
        return False


def notice_of_creation(store: str) -> str:
    """The message for after a command has created the store; empty if it exists already."""
    if not _is_absent(store):
        return ""
    return f"Created the new store {without_passwords(store)}.{did_you_mean(store)}"


def did_you_mean(store: str) -> str:
    """A sentence to append to a message, if the same folder has a store with a similar name."""
    if engine_of(store) == "postgres":
        return ""
    with suppress(OSError, ValueError):
        path = _path(store)
        scores = {other: _similarity(path, other) for other in path.parent.iterdir()}
        for other in sorted(scores, key=lambda other: (-scores[other], other)):
            if scores[other] >= _LEAST_SIMILARITY and other != path and (near := _address(other)):
                return f" Did you mean {near}?"
    return ""


def _path(store: str) -> Path:
    is_folder = engine_of(store) == "spark"
    return Path(store.removeprefix("spark:")).expanduser() if is_folder else Path(store)


def _similarity(one: Path, other: Path) -> float:
    """Suffixes are ignored: they make all stores look alike, and may be the mistake."""
    names = [(one.stem, other.stem)]
    if not one.suffix:
        names.append((one.name, other.name))
    return max(difflib.SequenceMatcher(None, a.lower(), b.lower()).ratio() for a, b in names)


def _address(path: Path) -> str | None:
    """The path as a store's address, if it is a store."""
    from rscale_py.storage.opening import file_engine

    with suppress(OSError):
        if path.is_file():
            return str(path) if file_engine(path) else None
        if (path / SPARK_MANIFEST).exists():
            return f"spark:{path}"
    return None
