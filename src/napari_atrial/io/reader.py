"""The one way in to every format."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..model import AtrialWarning, ParameterError, Progress, ReadError, Recording, Source
from . import physionet
from .arrays import stored_array
from .assembly import Told, assemble
from .errors import reading
from .formats import FORMATS, SUFFIXES
from .stored import Format

_HEAD_BYTES = 8192
_PHYSIONET = "physionet:"


def read(
    path: str | Path, *, fs: float | None = None, units: str | None = None, leads: Sequence[str] | None = None
) -> Recording:
    """Read an ECG. Each doubt about it is one of its `notes`, and is given as an `AtrialWarning`.

    Args:
        path: any file of a record, a WFDB record's name, or "physionet:mitdb/210".
        fs: the sampling rate in Hz, for a file that does not give it.
        units: "mV", "uV", "V" or "uncalibrated", for a file that does not give its unit.
        leads: names for the columns of a file that has none, or a choice among the names that it has.

    Raises:
        MissingInformationError: `fs` or `units` is needed.
        ReadError: the file is missing, damaged, too large or not an ECG.
    """
    told = Told.checked(fs, units, leads)
    if str(path).startswith(_PHYSIONET):
        path = physionet.fetch(str(path).removeprefix(_PHYSIONET))
    return _with_warnings(_read(Path(path), told))


def read_physionet(
    name: str,
    *,
    progress: Progress | None = None,
    timeout_s: float = 30,
    cache: str | Path | None = None,
    server: str = physionet.SERVER,
) -> Recording:
    """Read a PhysioNet record such as "mitdb/210" or "mitdb/1.0.0/210", which is fetched only once.

    `timeout_s` is the longest wait for the server, and `cache` defaults to the user's cache folder.
    """
    header = physionet.fetch(name, progress=progress, timeout_s=timeout_s, cache=cache, server=server)
    return _with_warnings(_read(header, Told(None, None, None)))


def from_array(
    array: ArrayLike,
    *,
    fs: float | None,
    units: str | None,
    leads: Sequence[str] | None = None,
    name: str = "ECG",
) -> Recording:
    """Make a recording of a time × lead or lead × time array, as `read` does of a file that holds one."""
    told = Told.checked(fs, units, leads)
    with reading(name, "an array of numbers"):
        values = array if hasattr(array, "shape") else np.asarray(array)
        recording = assemble(stored_array(values), told, name, name)
    return _with_warnings(recording)


def recognises(path: str | Path) -> bool:
    """Whether a file is ours to open: it holds an ECG, or is in a format that holds nothing else."""
    try:
        with np.errstate(all="ignore"):
            main = _main_file(Path(path))
            found = _format_of(main)
            return found.holds_ecg is None or found.holds_ecg(main)
    except Exception:
        return False


def find_records(folder: str | Path) -> Iterator[Path]:
    """One path for each record below `folder`, sorted by name, with each folder's own records first.

    Hidden files and folders are left out, and so are the atrial signals that this package wrote.
    """
    if not Path(folder).is_dir():
        raise ParameterError(f"{folder} is not a folder.")
    visited = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = Path(parent).resolve()
        folders[:] = [] if real in visited else sorted(name for name in folders if not name.startswith("."))
        if real not in visited:
            visited.add(real)
            paths = [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
            parts = {part for found in FORMATS for part in found.parts(paths)}
            yield from (path for path in paths if path not in parts and _is_record(path))


def _is_record(path: Path) -> bool:
    # DICOM files often have no ending, or are named by an identifier that ends in a number.
    if path.suffix.lower() not in SUFFIXES and path.suffix and not path.suffix[1:].isdigit():
        return False
    try:
        return (
            _main_file(path).name == path.name and recognises(path) and not _format_of(path).is_result(path)
        )
    except (OSError, ValueError):
        return recognises(path)


def _read(path: Path, told: Told) -> Recording:
    with reading(path.name or str(path), "an ECG file"):
        main = _main_file(path)
        found = _format_of(main)
    with reading(main.name, f"a valid {found.name} file"):
        if not main.stat().st_size:
            raise ReadError("it is empty")
        stored = found.load(main, told.leads)
        recording = assemble(stored, told, main.stem, main.name)
    options = {option: value for option, value in vars(told).items() if value is not None}
    return recording.replace(source=Source(main, options, tuple(dict.fromkeys([main, *stored.files]))))


def main_file(path: str | Path) -> Path:
    """The one file that stands for the record that `path` is a file, or the name, of."""
    with reading(Path(path).name or str(path), "an ECG file"):
        return _main_file(Path(path))


def _main_file(path: Path) -> Path:
    # Links are not followed, since the other files of a record lie beside the link.
    path = path.expanduser().absolute()
    main = next(filter(None, (found.main_file(path) for found in FORMATS)), path)
    if main.is_dir():
        raise ReadError("it is a folder")
    if not main.is_file():
        raise ReadError(f"there is no such file in {main.parent}")
    return main.parent.resolve() / main.name


def _format_of(path: Path) -> Format:
    """The format that the content shows or, failing that, the one that the ending stands for."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    for found in FORMATS:
        if found.matches(path, head):
            return found
    by_suffix = [found for found in FORMATS if path.suffix.lower() in found.suffixes]
    if not head and len(by_suffix) != 1:
        raise ReadError("it is empty")
    if path.suffix.lower() == ".dat" and head:
        raise ReadError(f"its header, {path.stem}.hea, is not beside it")
    if len(by_suffix) == 1:
        return by_suffix[0]
    if head.startswith(b"PK"):
        raise ReadError("it is a workbook or a ZIP archive: save it as CSV, or unpack it")
    raise ReadError(f"its content is in none of the known formats ({', '.join(f.name for f in FORMATS)})")


def _with_warnings(recording: Recording) -> Recording:
    for note in recording.notes:
        warnings.warn(note, AtrialWarning, stacklevel=3)
    return recording
