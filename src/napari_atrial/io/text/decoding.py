"""The one place where bytes become text."""

from __future__ import annotations

import codecs
import gzip
import math
import re
import zlib
from pathlib import Path

from ...model import ReadError
from .. import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# µV in the code pages that do not put µ where Windows-1252 does: DOS, Greek, Japanese, Chinese, Korean.
_MICROVOLTS = re.compile(rb"(?:\xe6|\xec|\x83\xca|\xa6\xcc|\xa5\xec|\xa3\x67)V")
_GZIP = b"\x1f\x8b\x08"
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


def decode(data: bytes) -> str:
    """Text in any Unicode encoding, with or without a mark, or else in Windows-1252.

    Numbers and lead names are the same in every code page, so it seldom matters which it really was.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    if encoding:
        text = data.decode(encoding, errors="replace")
    else:
        try:
            # Not final, since the bytes may be only the start of a file.
            text = codecs.getincrementaldecoder("utf-8")().decode(data, final=False)
        except UnicodeDecodeError:
            text = _MICROVOLTS.sub(b"\xb5V", data).decode(errors="surrogateescape")
            text = _STRAY_BYTES.sub(_as_windows_text, text)
    return text.replace("\ufeff", "").rstrip("\x00\x1a")


def _as_windows_text(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def is_unicode(data: bytes) -> bool:
    """False where `decode` has to assume a code page."""
    marked = any(data.startswith(mark) for mark, _ in _MARKS)
    return bool(marked or _unmarked_utf16(data)) or not _STRAY_BYTES.search(
        data.decode(errors="surrogateescape")
    )


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:1024]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def read_text(path: Path, limit: int = limits.MAX_TEXT_BYTES) -> str:
    """The text of a file, which may be compressed with gzip."""
    limits.check_size(path, limit)
    data = head_of(path, limit + 1)
    limits.check_unpacked(len(data), limit)
    return decode(data)


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_GZIP)) == _GZIP


def head_of(path: Path, count: int) -> bytes:
    """The first `count` bytes of a file, or of what it unpacks to."""
    if not is_gzipped(path):
        with path.open("rb") as file:
            return file.read(min(count, path.stat().st_size))
    data = bytearray()
    try:
        with gzip.open(path) as packed:
            while block := packed.read(min(limits.MIB, count - len(data))):
                data += block
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise ReadError("its compressed content is cut off or damaged") from None
    return bytes(data)


def lines_of(text: str) -> list[str]:
    """The lines, whichever system ended them."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > limits.MAX_TEXT_LINES:
        raise ReadError(f"it has more than the limit of {limits.MAX_TEXT_LINES:,} lines")
    return text.split("\n")


def is_text(head: bytes) -> bool:
    text = decode(head)
    return bool(text) and len(_CONTROL.findall(text)) <= len(text) / 200


def number_in(text: str | None, what: str, default: float | None = None) -> float:
    """The number that a field holds, with a decimal point or comma."""
    if default is not None and not (text or "").strip():
        return default
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ReadError(f"its {what} is missing, or is not a number")
    return value
