"""Decompresses, unzips and transcodes a file into plain UTF-8 text."""

import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import Any

from rscale_py.model.errors import InputError
from rscale_py.syntax import encodings, formats
from rscale_py.syntax.limits import ALWAYS_UNPACKED, LARGEST_RATIO

_MAGIC_NUMBERS = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9]"),
    "xz": re.compile(rb"\xfd7zXZ\0"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
    "zip": re.compile(rb"PK(\x03\x04|\x05\x06)"),
    "tar": re.compile(rb"(?s).{257}ustar(\0|  \0)"),
}
_ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
_MODULES = {"gzip": "gzip", "bzip2": "bz2", "xz": "lzma", "zstd": _ZSTD}
_MOST_LAYERS = 3

Opener = Callable[[], AbstractContextManager[Any]]


def display_name(name: str) -> str:
    return "standard input" if name == "-" else name


def unpack(name: str, target: Path, most: int | None = None) -> None:
    """Write the text of one file to `target`. With `most`, that many bytes of it are enough."""
    targets = iter([target])

    def only_target() -> Path:
        if (path := next(targets, None)) is None:
            raise InputError(f"{name} holds several files. Unpack it, and give the one you mean.")
        return path

    for _ in unpack_all(name, only_target, most):
        pass


def unpack_all(
    name: str, new_file: Callable[[], Path], most: int | None = None, shown: str | None = None
) -> Iterator[tuple[str, Path]]:
    """Yield ("", text file) for a file or `-`, and (name, text file) for each member of a zip."""
    target = new_file()
    _link_or_copy(name, target)
    unpacker = _Unpacker(shown or display_name(name), target, most)
    if unpacker.unpack_in_place(target) == "zip":
        archive = target.replace(target.with_suffix(".zip"))
        yield from unpacker.members(archive, target, new_file)
    else:
        yield "", target


def _link_or_copy(name: str, target: Path) -> None:
    try:
        with open(sys.stdin.fileno() if name == "-" else name, "rb", closefd=name != "-") as file:
            if name != "-" and Path(name).is_file() and os.name == "posix":
                target.symlink_to(Path(name).resolve())
                return
            with target.open("wb") as copy:
                shutil.copyfileobj(file, copy, 1 << 20)
    except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
        remedy = "Download it first" if re.match(r"https?://", name) else "Check the path"
        raise InputError(f"{name} cannot be read: {error.strerror}. {remedy}.") from None


class _Unpacker:
    """Unpacks one file. All its layers and members count against one limit on their size."""

    def __init__(self, name: str, path: Path, most: int | None) -> None:
        self._name, self._most = name, most
        self._bytes_left = max(ALWAYS_UNPACKED, LARGEST_RATIO * path.stat().st_size)

    def unpack_in_place(self, path: Path) -> str | None:
        """Decompress until the file is text or a zip archive. Return "zip" for the latter."""
        inner = path.with_suffix(".inner")
        for _ in range(_MOST_LAYERS + 1):
            with path.open("rb") as file:
                start = file.read(encodings.START)
            container = next((p for p, mark in _MAGIC_NUMBERS.items() if mark.match(start)), None)
            if container == "tar":
                raise InputError(f"{self._name} is a tar archive. Unpack it, and give its folder.")
            if container is None and (encoding := encodings.encoding_of(start)):
                encodings.transcode(self._name, encoding, path, inner, is_whole=not self._most)
                inner.replace(path)
            if container is None or container == "zip":
                return container
            self._inflate(container, partial(import_module(_MODULES[container]).open, path), inner)
            inner.replace(path)
        raise InputError(f"{self._name} is compressed over {_MOST_LAYERS} times. Unpack it first.")

    def members(
        self, archive: Path, first: Path, new_file: Callable[[], Path]
    ) -> Iterator[tuple[str, Path]]:
        """Yield the members with a known suffix, or the only member whatever its name."""
        import zipfile

        try:
            zipped = zipfile.ZipFile(archive)
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
            raise self._damaged("zip", error) from None
        with zipped:
            files = [
                member
                for member in sorted(zipped.infolist(), key=lambda member: member.filename)
                if not member.filename.endswith("/")
                and not formats.is_hidden(PurePosixPath(member.filename).parts)
            ]
            if len(files) > 1:
                files = [member for member in files if formats.has_read_suffix(member.filename)]
            if not files:
                raise formats.nothing_to_read(self._name)
            for member in files:
                if member.flag_bits & 1:
                    raise InputError(f"{self._name} has a password. Unpack it first.")
                target = first if member is files[0] else new_file()
                self._inflate("zip", partial(zipped.open, member), target)
                if self.unpack_in_place(target):
                    raise InputError(f"{self._name} holds another zip archive. Unpack it first.")
                yield member.filename, target

    def _inflate(self, container: str, opener: Opener, target: Path) -> None:
        with target.open("wb") as copy:
            for chunk in self._chunks(container, opener):
                self._bytes_left -= len(chunk)
                if self._bytes_left < 0:
                    raise InputError(
                        f"{self._name} unpacks to over {LARGEST_RATIO:,} times its size. "
                        "If you trust it, unpack it yourself."
                    )
                copy.write(chunk)
                if self._most and copy.tell() >= self._most:
                    return

    def _chunks(self, container: str, opener: Opener) -> Iterator[bytes]:
        try:
            with opener() as content:
                while chunk := content.read(1 << 20):
                    yield chunk
        except Exception as error:  # the decompressors' errors have no other common base class
            raise self._damaged(container, error) from None

    def _damaged(self, container: str, error: Exception) -> InputError:
        return InputError(
            f"{self._name}: the {container} data is damaged ({error}). Fetch it again."
        )
