"""Which records a cohort has, and which folder each one's results go in."""

from __future__ import annotations

import os
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from pathlib import Path

from .. import io
from ..io.safety import safe_name
from .receipt import RECEIPT, read_receipt
from .record import OUTPUTS

SUMMARY = "summary.csv"


def find_sources(inputs: Iterable[Path], out: Path) -> list[Path]:
    """Each record once. A missing input, or a folder with no record, stays in, to be reported."""
    sources: dict[Path, Path] = {}
    for given in inputs:
        found = io.find_records(given) if given.is_dir() else []
        for path in [path for path in found if not _is_result(path.absolute(), out)] or [given]:
            source = _source(path)
            sources.setdefault(source.resolve(), source)
    return list(sources.values())


def _source(path: Path) -> Path:
    """The same path for any of a record's files. What is no file stays as it was given."""
    try:
        return io.main_file(path)
    except (OSError, ValueError):
        return path


def _is_result(path: Path, out: Path) -> bool:
    return path.resolve() == out / SUMMARY or (path.name in OUTPUTS and (path.parent / RECEIPT).exists())


def name_folders(sources: Sequence[Path], out: Path) -> list[Path]:
    """A folder for each source: the one that it had in an earlier run, or else a free one.

    Names that differ only in case count as one, as they do on Windows and macOS.
    """
    wanted = set(map(str, sources))
    owned: dict[str, str] = {}
    taken = {SUMMARY}
    for entry in sorted(out.iterdir()):
        owner = str(read_receipt(entry).get("source", "")) if entry.is_dir() else ""
        if owner in wanted:
            owned.setdefault(owner, entry.name)
        if not _is_free(entry, owner) or owner in wanted:
            taken.add(entry.name.casefold())
    for source in sources:
        if str(source) not in owned:
            owned[str(source)] = next(name for name in _names(source) if name.casefold() not in taken)
            taken.add(owned[str(source)].casefold())
    return [out / owned[str(source)] for source in sources]


def _is_free(entry: Path, owner: str) -> bool:
    """Whether nothing is lost by using it. Hidden files are what a killed run was writing."""
    if owner or not entry.is_dir():
        return False
    return (entry / RECEIPT).exists() or all(file.name.startswith(".") for file in entry.iterdir())


def _names(source: Path) -> Iterator[str]:
    yield safe_name(source.stem)
    longer = safe_name(f"{source.stem}-{source.parent.name}")
    yield longer
    yield from (f"{longer}-{zlib.crc32(os.fsencode(source), seed):08x}" for seed in count())
