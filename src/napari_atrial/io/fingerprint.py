"""What a recording's files held when they were read, and whether they still do."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..model import LazySignal, ReadError, Recording, Source
from .safety import identity

ALWAYS_HASHED_BYTES = 2**25
"""Hashing more takes too long to do at each opening, so size, time and a sample stand in for it."""
_SAMPLED_BLOCKS, _BLOCK_BYTES = 64, 2048
_MOST_FILES_WATCHED = 64
"""Each read of a span looks at every file, which a record of thousands of segments cannot afford."""

Fingerprint = Mapping[str, Any]
"""A file's `name`, `size`, `modified_ns`, `sha256` and, if it was not hashed at once, `sampled_sha256`."""

_read_as_recordings: set[tuple[object, int, int]] = set()


@dataclass(frozen=True, eq=False)
class FingerprintedSource(Source):
    """A source with its files as they were when it was read, which saving must not renew."""

    fingerprints: tuple[Fingerprint, ...] = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Source) and (self.path, self.options) == (other.path, other.options)


def file_of(path: Path) -> Path:
    """The file itself, for a path such as exams.hdf5/1234 that names one recording in it."""
    return path.parent if os.path.isfile(path.parent) else path  # noqa: PTH113  It never raises.


def files_of(source: Source | None) -> tuple[Path, ...]:
    return () if source is None else source.files or (source.path,)


def with_source(recording: Recording, source: Source) -> Recording:
    """A recording that has just been read, tied to the present content of its files."""
    known = _fingerprinted(source)
    for file in files_of(source):
        with suppress(OSError):
            _read_as_recordings.add(_identity(file))

    def watched(part: Recording) -> Recording:
        can_watch = isinstance(part.signal, LazySignal) and len(known.fingerprints) <= _MOST_FILES_WATCHED
        return part.replace(signal=_Watched(part.signal, known)) if can_watch else part  # type: ignore[arg-type]

    references = None if recording.references is None else watched(recording.references)
    return watched(recording).replace(source=known, references=references)


def was_read(path: Path) -> bool:
    """Whether this process has read the file, as it now is, as a recording."""
    return _identity(path) in _read_as_recordings


def fingerprints_of(source: Source) -> list[Fingerprint]:
    """Each file as it was when read. One that is still so gets its whole hash, if that was put off."""
    known = source if isinstance(source, FingerprintedSource) else _fingerprinted(source)
    return list(map(_completed, files_at(known.path, known.fingerprints), known.fingerprints))


def _completed(file: Path, old: Fingerprint) -> Fingerprint:
    with suppress(OSError):
        is_put_off = old["sha256"] is None and "sampled_sha256" in old
        if is_put_off and _is_untouched(file, old) and _starts_as_it_did(file, old):
            return {**old, "sha256": _remembered_sha256(file, _identity(file), old["sampled_sha256"])}
    return old


def fingerprint_of(file: Path, name: str | None = None, *, quickly: bool | None = None) -> Fingerprint:
    """A file as it is now. A large one is only sampled, and one that is gone matches nothing later."""
    found: dict[str, Any] = {"name": name or file.name} | dict.fromkeys(("size", "modified_ns", "sha256"))
    with suppress(OSError):
        status = file.stat()
        if status.st_size > ALWAYS_HASHED_BYTES if quickly is None else quickly:
            found["sampled_sha256"] = _sampled_sha256(file, status.st_size)
        else:
            found["sha256"] = _sha256(file)
        found |= {"size": status.st_size, "modified_ns": status.st_mtime_ns}
    return found


def is_unchanged(path: Path, fingerprints: Sequence[Fingerprint]) -> bool:
    """Whether the source whose main file is at `path` has just that content."""
    try:
        return all(map(_matches, files_at(file_of(path), fingerprints), fingerprints))
    except OSError:
        return False


def files_at(path: Path, fingerprints: Sequence[Fingerprint]) -> tuple[Path, ...]:
    # The main file, which is the first, may have been renamed. It names the others.
    return (path, *(path.parent / each["name"] for each in fingerprints[1:]))


def relative_path(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # On Windows, there is no such path to another drive.
        return path.as_posix()


class _Watched(LazySignal):
    """A signal that refuses to go on once another file has taken the place of its own."""

    def __init__(self, signal: LazySignal, source: FingerprintedSource) -> None:
        super().__init__(signal.shape)
        self.signal, self.source = signal, source

    def read(self, start: int, stop: int) -> np.ndarray:
        span = self.signal.read(start, stop)
        for file, old in zip(self.source.files, self.source.fingerprints, strict=True):
            with suppress(OSError):  # The span was read, so a file that is gone had no part in it.
                if not (_is_untouched(file, old) or _starts_as_it_did(file, old)):
                    raise ReadError(f"{file.name} has changed since it was opened: open it again.")
        return span

    def is_gap(self, start: int, stop: int) -> bool:
        return self.signal.is_gap(start, stop)


def _fingerprinted(source: Source) -> FingerprintedSource:
    found, room = [], ALWAYS_HASHED_BYTES
    for file in files_of(source):
        with suppress(OSError):
            room -= file.stat().st_size
        found.append(fingerprint_of(file, relative_path(file, source.path.parent), quickly=room < 0))
    return FingerprintedSource(source.path, source.options, source.files, tuple(found))


def _identity(file: Path) -> tuple[object, int, int]:
    status = file.stat()
    return identity(file), status.st_size, status.st_mtime_ns


def _is_untouched(file: Path, old: Fingerprint) -> bool:
    status = file.stat()
    return (status.st_size, status.st_mtime_ns) == (old["size"], old["modified_ns"])


def _starts_as_it_did(file: Path, old: Fingerprint) -> bool:
    """True too of a file that a recorder is still adding to."""
    if "sampled_sha256" in old:
        return _sampled_sha256(file, old["size"]) == old["sampled_sha256"]
    with file.open("rb") as stream:
        return hashlib.sha256(stream.read(old["size"] or 0)).hexdigest() == old["sha256"]


def _matches(file: Path, old: Fingerprint) -> bool:
    if file.stat().st_size != old["size"]:
        return False
    if "sampled_sha256" in old and not _starts_as_it_did(file, old):
        return False
    if old["sha256"] is None or (old["size"] > ALWAYS_HASHED_BYTES and _is_untouched(file, old)):
        return True
    return _sha256(file) == old["sha256"]


def _sha256(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@lru_cache(64)
def _remembered_sha256(file: Path, *signs_of_change: object) -> str:
    """Saving again, or saving the next of a file's thousands of exams, need not read it all again."""
    return _sha256(file)


def _sampled_sha256(file: Path, size: int) -> str:
    """The hash of blocks that are spread evenly over the first `size` bytes, from the first to the last."""
    digest = hashlib.sha256()
    with file.open("rb", buffering=0) as stream:
        for block in range(_SAMPLED_BLOCKS):
            stream.seek(max(0, size - _BLOCK_BYTES) * block // (_SAMPLED_BLOCKS - 1))
            digest.update(stream.read(min(size, _BLOCK_BYTES)))
    return digest.hexdigest()
