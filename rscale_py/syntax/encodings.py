"""Detects a file's encoding from its first bytes or XML declaration, and converts it to UTF-8."""

import codecs
import re
from pathlib import Path

from rscale_py.model.errors import InputError

START = 512
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Every syntax starts with ASCII, so without a byte order mark, zero bytes reveal UTF-16.
_UNMARKED = {rb"([^\0]\0){4}": "utf-16-le", rb"(\0[^\0]){4}": "utf-16-be"}
_DECLARED = r"""\A\s*(<\?xml[^>]*?encoding\s*=\s*["'])([\w.:-]+)"""


def encoding_of(start: bytes) -> str | None:
    """None for a file that can be read as it is."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    for pattern, encoding in _UNMARKED.items():
        if re.match(pattern, start):
            return encoding
    if not (declared := re.match(_DECLARED, start.decode("latin-1"))):
        return "utf-8" if re.match(rb"\s+<\?xml\s", start) else None
    if re.fullmatch(r"(?i)utf-?(16|32).*", declared[2]):
        return "utf-8"  # the declaration is wrong, since it was readable as ASCII
    return None if declared[2].lower() == "utf-8" and start[:1] == b"<" else declared[2]


def transcode(name: str, encoding: str, source: Path, target: Path, *, is_whole: bool) -> None:
    with source.open("rb") as content, target.open("wb") as copy:
        try:
            b" ".decode(encoding, "ignore")  # refuses codecs that are not text encodings
            decoder = codecs.getincrementaldecoder(encoding)()
            start = decoder.decode(content.read(4 * START)).lstrip("\ufeff")
            start = re.sub(r"\A\s+(?=<\?xml\s)", "", start)  # XML allows nothing before it
            copy.write(re.sub(_DECLARED, r"\1UTF-8", start).encode())
            while chunk := content.read(1 << 20):
                copy.write(decoder.decode(chunk).encode())
            decoder.decode(b"", final=is_whole)
        except (LookupError, UnicodeError):
            raise InputError(
                f"{name} says that it is in {encoding}, but cannot be read so. Save it as UTF-8."
            ) from None


def not_utf8(name: str, line: int) -> InputError:
    return InputError(f"{name}, line {line}: this is not UTF-8. Save the file as UTF-8.")


def read_text(name: str, path: Path) -> str:
    try:
        return path.read_bytes().decode()
    except UnicodeDecodeError as error:
        raise not_utf8(name, error.object.count(b"\n", 0, error.start) + 1) from None
