"""Telling whether a recording's files are still what, and where, they were."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..model import ReadError, Source

_ALWAYS_HASHED_BYTES = 2**25
"""A larger file counts as unchanged while its size and time are, since hashing it takes seconds."""

Stamp = Mapping[str, Any]


class SourceError(ReadError):
    """A saved analysis needs its recording, which is missing or has changed."""


@dataclass(frozen=True, eq=False)
class StampedSource(Source):
    """A source with its files as they were when it was analysed, which saving again must not renew."""

    stamps: tuple[Stamp, ...] = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Source) and (self.path, self.options) == (other.path, other.options)


def files_of(source: Source | None) -> tuple[Path, ...]:
    return () if source is None else source.files or (source.path,)


def stamps_of(source: Source) -> list[Stamp]:
    """The name (from the source's folder), size, time and hash of each of the source's files."""
    if isinstance(source, StampedSource):
        return list(source.stamps)
    stamps: list[Stamp] = []
    for file in files_of(source):
        stamp: dict[str, Any] = {"name": _relative(file, source.path.parent)}
        stamp |= dict.fromkeys(("size", "modified_ns", "sha256"))
        with suppress(OSError):  # A file that is gone already matches nothing later.
            status = file.stat()
            stamp |= {"size": status.st_size, "modified_ns": status.st_mtime_ns, "sha256": _sha256(file)}
        stamps.append(stamp)
    return stamps


def is_unchanged(path: Path, stamps: Sequence[Stamp]) -> bool:
    """Whether the source whose main file is at `path` has just the stamped content."""
    try:
        return all(_matches(file, stamp) for file, stamp in zip(_files(path, stamps), stamps, strict=True))
    except OSError:
        return False


def encode_source(source: Source, saved_in: Path) -> dict[str, Any]:
    return {
        "path": str(source.path.absolute()),
        "relative": _relative(source.path, saved_in),
        "options": source.options,
        "files": stamps_of(source),
    }


def find_source(entry: Mapping[str, Any], saved_in: Path, given: Path | None) -> tuple[StampedSource, str]:
    """The source where it is now, and its state: "same", "moved", "changed" or "missing".

    Unless a place is `given`, it is looked for where it was, at the same path from the saved file,
    and beside the saved file.
    """
    was, relative, stamps = Path(entry["path"]), Path(entry["relative"]), tuple(entry["files"])
    places = [given] if given else [was, saved_in / relative, saved_in / relative.name]
    present = [place.parent.resolve() / place.name for place in places if place.is_file()]
    path = next((place for place in present if is_unchanged(place, stamps)), None)
    if path is not None:
        state = "same" if given or path == was.parent.resolve() / was.name else "moved"
    else:
        path, state = (present[0], "changed") if present else (given or was, "missing")
    return StampedSource(path, entry["options"], _files(path, stamps), stamps), state


def _files(path: Path, stamps: Sequence[Stamp]) -> tuple[Path, ...]:
    # A source of one file may have been renamed. Those of several name each other.
    return (path,) if len(stamps) == 1 else tuple(path.parent / stamp["name"] for stamp in stamps)


def _matches(file: Path, stamp: Stamp) -> bool:
    status = file.stat()
    if status.st_size != stamp["size"]:
        return False
    untouched = status.st_size > _ALWAYS_HASHED_BYTES and status.st_mtime_ns == stamp["modified_ns"]
    return untouched or _sha256(file) == stamp["sha256"]


def _sha256(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # On Windows, there is no such path to another drive.
        return path.as_posix()
