"""Writing a file so that a failure leaves the old one."""

import gzip
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from rscale_py.model.errors import InputError, StoreError


@contextmanager
def replacing(path: str | os.PathLike[str], store: str) -> Iterator[IO[bytes]]:
    """Yield a temporary file that replaces `path` on success. A device is written directly."""
    target = Path(path)
    if target.resolve() == Path(store).resolve():
        raise InputError(f"{target} is the store itself. Name another file to write.")
    is_device = target.exists() and not target.is_file()
    draft = target if is_device else target.resolve().with_name(f".{os.getpid()}.{target.name}")
    try:
        file = draft.open("wb")
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}. Check the path.") from None
    try:
        with file, gzip.open(file, "wb", 6) if target.suffix == ".gz" else file as output:
            yield cast(IO[bytes], output)
        if not is_device:
            draft.replace(target.resolve())
    except OSError as error:
        raise StoreError(f"{target} could not be written: {error.strerror}.") from None
    finally:
        if not is_device:
            draft.unlink(missing_ok=True)
