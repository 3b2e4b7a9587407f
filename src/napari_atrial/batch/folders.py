"""Which records a cohort has, and which folder each one's results go in."""

from __future__ import annotations

import os
import warnings
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from .. import io
from ..io.fingerprint import ALWAYS_HASHED_BYTES, Fingerprint, file_of, fingerprint_of, is_unchanged
from ..io.folders import exams_in
from ..io.recognition import record_name
from ..io.safety import safe_name
from ..model import AtrialError, AtrialWarning, ReadError
from ..storage.analysis import read_outline
from ..storage.sources import Identity
from .outputs import KEPT, is_output
from .receipt import ANALYSIS, Receipt, read_receipt
from .summary import AGREEMENT, TABLES
from .work import READERS

RESULTS = "atrial-results"
"""Where a worklist saves, inside its folder of recordings."""
_ANY_NAME = ""


def find_sources(inputs: Iterable[Path], out: Path) -> tuple[list[Path], dict[Path, str]]:
    """Each record once, and why each other file or unreadable folder was passed over.

    A missing input, or a folder with no record, stays among the records, to be reported.
    """
    sources: dict[Path, Path] = {}
    passed_over: dict[Path, str] = {}
    for given in inputs:
        found = io.find_records(given, passed_over.__setitem__, leave_out=lambda path: _is_result(path, out))
        for path in (list(found) if os.path.isdir(given) else []) or [given]:  # noqa: PTH112
            for source in exams_in(_source(path)):
                sources.setdefault(source.resolve(), source)
    others = (path for path in passed_over if path.resolve() not in sources)
    return list(sources.values()), {path: passed_over[path] for path in others}


def _source(path: Path) -> Path:
    """The same path for any of a record's files. What is no file stays as it was given."""
    try:
        return io.main_file(path) if file_of(path) == path else io.main_file(path.parent) / path.name
    except (OSError, ValueError):
        return path


def _is_result(path: Path, out: Path) -> bool:
    is_named_so = path.name in TABLES or path.name.startswith((KEPT, AGREEMENT))
    is_a_table = is_named_so and path.suffix in (".csv", ".html")
    with suppress(OSError):
        return (is_a_table and path.parent.resolve() == out) or is_output(path)
    return False


@dataclass(frozen=True)
class Owner:
    """The recording that a folder's results were made from, as the folder tells it."""

    folder: Path
    was: Path
    relative: Path | None
    files: Sequence[Fingerprint]
    recording: Identity | None

    @classmethod
    def of(cls, receipt: Receipt) -> Owner | None:
        """By the receipt or, where that does not tell, by the analysis."""
        folder, recorded, recording = receipt.folder, dict(receipt), receipt.recording
        if "relative" not in receipt:
            with suppress(ReadError):
                outline = read_outline(folder / ANALYSIS)
                recorded, recording = dict(outline.source or {}) | receipt, outline.recording
        if not recorded:
            return None
        was, relative = Path(recorded.get("source") or recorded["path"]), recorded.get("relative")
        relative = relative and Path(os.path.normpath(folder.resolve() / relative))
        if "source" not in recorded and recording and recording.exam:
            was, relative = was / recording.exam, None
        files = recording.files if recording else recorded.get("inputs", ())
        return cls(folder, was, relative, files, recording)

    def is_copied_to(self, source: Path) -> bool:
        """Whether the files at `source`, under whatever name, are the same."""
        is_same_exam = file_of(source) == source or source.name == self.was.name
        return bool(self.files) and is_same_exam and is_unchanged(source, self.files)

    def is_of(self, source: Path, recording: Identity | None) -> bool:
        is_known = bool(recording and self.recording and recording.is_same(self.recording))
        return source.name == self.was.name or is_known or self.is_copied_to(source)

    def now(self) -> Path:
        """Where the recording is: at the same path from the results if it came with them, or where it was."""
        if self.relative is None or self.relative == self.was or not file_of(self.relative).is_file():
            return self.was
        is_gone = not os.path.exists(file_of(self.was))  # noqa: PTH110  Path's raises in a folder that is locked.
        return self.relative if is_gone or self.is_copied_to(self.relative) else self.was


def name_folders(sources: Sequence[Path], out: Path, **options: Any) -> list[Path]:
    """A folder for each source: the one that holds its results, or else a free one. `options` are `read`'s.

    Names that differ only in case count as one, as they do on Windows and macOS.
    """
    used = [entry for entry in sorted(out.iterdir()) if not is_free(entry)] if out.is_dir() else []
    taken = {*TABLES, *(entry.name.casefold() for entry in used)}
    owners = [owner for entry in used if (owner := Owner.of(read_receipt(entry)))]
    owned = _matched(sources, owners, options)
    for source in sources:
        if source not in owned:
            owned[source] = out / next(name for name in _names(source) if name.casefold() not in taken)
            taken.add(owned[source].name.casefold())
    return [owned[source] for source in sources]


def _matched(sources: Sequence[Path], owners: Sequence[Owner], options: dict[str, Any]) -> dict[Path, Path]:
    """The folder of each source that has one. A recording is known by its content, and else by its place."""
    found: dict[Path, Path] = {}
    stamps = {source: _size_and_time(source) for source in sources}
    by_size_and_name = defaultdict(list)
    for source, (size, _) in stamps.items():
        for name in (source.name, _ANY_NAME):
            by_size_and_name[size, name].append(source)
    hash_of = cache(lambda file: fingerprint_of(file)["sha256"])

    @cache
    def identity_of(source: Path) -> Identity | None:
        with suppress(AtrialError), warnings.catch_warnings(action="ignore", category=AtrialWarning):
            return Identity.of(io.read(source, **options))
        return None

    def untouched(owner: Owner) -> list[Path]:
        stamp = [(file["size"], file.get("modified_ns")) for file in owner.files[:1]]
        return [owner.was] if [stamps.get(owner.was)] == stamp else []

    def copies(owner: Owner, name: str = _ANY_NAME) -> Iterator[Path]:
        for file in owner.files[:1]:
            for source in (s for s in by_size_and_name[file["size"], name] if s not in found):
                may_be = file["size"] > ALWAYS_HASHED_BYTES or hash_of(file_of(source)) == file["sha256"]
                if may_be and owner.is_copied_to(source):
                    yield source

    def same_samples(owner: Owner) -> Iterator[Path]:
        """Such as a WFDB record that was renamed in its header. It is slow, so only for a reader's work."""
        if owner.recording and (owner.folder / READERS).is_dir():
            for source in sources:
                if source not in found and (read := identity_of(source)) and read.is_same(owner.recording):
                    yield source

    def claim(candidates: Callable[[Owner], Iterable[Path]]) -> None:
        used = set(found.values())
        for owner in (owner for owner in owners if owner.folder not in used):
            if source := next((s for s in candidates(owner) if s in stamps and s not in found), None):
                found[source] = owner.folder

    claim(untouched)
    claim(lambda owner: copies(owner, owner.was.name))
    claim(copies)
    claim(lambda owner: [owner.was, owner.now()])
    claim(same_samples)
    return found


def _size_and_time(source: Path) -> tuple[int | None, int | None]:
    try:
        status = file_of(source).stat()
    except (OSError, ValueError):
        return None, None
    return status.st_size, status.st_mtime_ns


def is_free(entry: Path) -> bool:
    """Whether nothing is lost by using it: it holds no more than a killed run was writing."""
    try:
        return all(file.name.startswith(".partial-") for file in entry.iterdir())
    except OSError:
        return not os.path.lexists(entry)


def name_of(source: Path) -> str:
    """What the recording will be called, once it is read."""
    return record_name(source) if file_of(source) == source else f"{record_name(source.parent)}-{source.name}"


def _names(source: Path) -> Iterator[str]:
    yield safe_name(name_of(source))
    longer = safe_name(f"{name_of(source)}-{file_of(source).parent.name}")
    yield longer
    yield from (f"{longer}-{zlib.crc32(os.fsencode(source), seed):08x}" for seed in count())
