"""From a file as it was saved to plain UTF-8."""

import codecs
import gzip
import os
import re
import shutil
import sys
import zlib
from io import BufferedIOBase
from pathlib import Path

from rscale_py.model.errors import InputError

_GZIP = b"\x1f\x8b"
_START = 200
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = r"""\A(<\?xml[^>]*?encoding\s*=\s*["'])([\w.:-]+)"""


def unpack(name: str, target: Path) -> None:
    """Make `target` hold the text of a file, or of standard input for `-`."""
    try:
        with open(sys.stdin.fileno() if name == "-" else name, "rb", closefd=name != "-") as file:
            start = file.peek(_START)[:_START]
            is_file = name != "-" and Path(name).is_file()
            if start.startswith(_GZIP):
                _copy(name, gzip.GzipFile(fileobj=file), target)
            elif is_file and os.name == "posix" and not _encoding(start):
                target.symlink_to(Path(name).resolve())
            else:
                _copy(name, file, target)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{name}: the gzip data is damaged ({error}). Fetch it again.") from None
    except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Check the path.") from None


def _encoding(start: bytes) -> str | None:
    """The encoding that the file itself names, unless that is plain UTF-8."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    declared = re.match(_DECLARED, start.decode("latin-1"))
    return declared[2] if declared and declared[2].lower() != "utf-8" else None


def _copy(name: str, content: BufferedIOBase, target: Path) -> None:
    start = content.read(_START)
    with target.open("wb") as copy:
        if not (encoding := _encoding(start)):
            copy.write(start)
            shutil.copyfileobj(content, copy, 1 << 20)
            return
        try:
            b" ".decode(encoding, "ignore")  # refuses codecs that are no text encodings
            decoder = codecs.getincrementaldecoder(encoding)()
            copy.write(re.sub(_DECLARED, r"\1UTF-8", decoder.decode(start)).encode())
            while chunk := content.read(1 << 20):
                copy.write(decoder.decode(chunk).encode())
            decoder.decode(b"", final=True)
        except (LookupError, UnicodeError):
            raise InputError(
                f"{name} says that it is in {encoding}, but cannot be read so. Save it as UTF-8."
            ) from None
