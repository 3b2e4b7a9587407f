"""Writing signals and trends. Signals are written a block at a time, so their length does not matter."""

from __future__ import annotations

from pathlib import Path

from ...model import Progress, Recording, WriteError
from ..safety import Paths
from .columns import Columns
from .edf import write_edf
from .table import write_csv
from .trend import read_trend, write_trend
from .wfdb import write_wfdb

__all__ = ["read_trend", "write_signal", "write_trend"]

_WRITERS = {".csv": write_csv, ".hea": write_wfdb, ".edf": write_edf, ".bdf": write_edf}


def write_signal(
    recording: Recording,
    path: str | Path,
    *,
    progress: Progress | None = None,
    protect: Paths = (),
    with_date: bool = False,
) -> Path:
    """Write a recording and its references, so that `read` gives them back with no options.

    Parameters
    ----------
    recording : Recording
        An ECG or an atrial signal, of any length.
    path : str or Path
        Its ending says the format: CSV (.csv), WFDB (.hea), EDF+ (.edf) or BDF+ (.bdf).
    progress : callable, optional
        Called with the fraction done. It stops the work by raising `Cancelled`.
    protect : iterable of paths
        Files that must not be overwritten, besides those that the recording was read from.
    with_date : bool
        Whether WFDB and EDF get the date, which can identify a patient. They always get the time of day.

    Returns
    -------
    Path
        The file, which appears whole or not at all. WFDB allows only letters, digits, "_" and "-" in a name,
        so it replaces the others. `read` finds such a record under the name that was asked for too.

    Raises
    ------
    WriteError
        If the ending is unknown, or the file is protected or cannot be written.

    Examples
    --------
    >>> import napari_atrial as na
    >>> na.read(na.write_signal(na.simulate(leads=2).ecg, "af.hea"))
    <Recording 'af': 10 s at 500 Hz, II, V1>
    """
    path = Path(path).expanduser()
    if path.suffix.lower() not in _WRITERS:
        raise WriteError(f"Cannot write {path.name}: a signal's file must end in {', '.join(_WRITERS)}.")
    sources = () if recording.source is None else (recording.source.path, *recording.source.files)
    report = progress or (lambda done: None)
    path = _WRITERS[path.suffix.lower()](Columns(recording, with_date), path, report, [*protect, *sources])
    report(1.0)
    return path
