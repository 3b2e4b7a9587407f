"""Writing signals and trends. Signals are written a block at a time, so their length does not matter."""

from __future__ import annotations

from pathlib import Path

from ...model import Progress, Recording, WriteError
from ..safety import Paths
from .columns import Columns
from .edf import write_edf
from .signal_csv import write_csv
from .trend import read_trend, write_trend
from .wfdb import write_wfdb

__all__ = ["read_trend", "write_signal", "write_trend"]

_WRITERS = {".csv": write_csv, ".hea": write_wfdb, ".edf": write_edf, ".bdf": write_edf}


def write_signal(
    recording: Recording, path: str | Path, *, progress: Progress | None = None, protect: Paths = ()
) -> Path:
    """Write a recording and its references as CSV (.csv), WFDB (.hea), EDF+ (.edf) or BDF+ (.bdf).

    `read` gives it back with no options. No file in `protect`, and none that the recording was read
    from, is overwritten.
    """
    path = Path(path).expanduser()
    if path.suffix.lower() not in _WRITERS:
        raise WriteError(f"Cannot write {path.name}: a signal's file must end in {', '.join(_WRITERS)}.")
    sources = () if recording.source is None else (recording.source.path, *recording.source.files)
    report = progress or (lambda done: None)
    _WRITERS[path.suffix.lower()](Columns(recording), path, report, [*protect, *sources])
    report(1.0)
    return path
