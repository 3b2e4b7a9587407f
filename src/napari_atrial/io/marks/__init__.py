"""Tables of marks as CSV tables and as WFDB annotations."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np

from ...model import (
    MARK_TYPES,
    Annotations,
    AtrialWarning,
    BeatClasses,
    Beats,
    Conduction,
    Marks,
    ParameterError,
    ReadError,
    Recording,
    WriteError,
)
from ...model.signal import checked_rate
from ..errors import reading
from ..formats import SUFFIXES
from ..recognition import check_not_a_recording
from ..safety import Paths, atomic_path
from ..text import decode, head_of, is_text, lines_of
from ..text.records import as_exported
from . import own, table, wfdb

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_IN_ONE_FILE = (*MARK_TYPES, Annotations.KIND)
_KINDS = (*_IN_ONE_FILE, Conduction.KIND, BeatClasses.KIND)


@runtime_checkable
class Marked(Protocol):
    """An analysis, as far as its marks are written: it has each kind of table under that name."""

    @property
    def ecg(self) -> Recording: ...

    @property
    def annotations(self) -> Annotations: ...

    @property
    def beat_class(self) -> np.ndarray | None: ...


def write_marks(
    marks: Marks | Marked, path: str | Path, *, protect: Paths = (), kind: str | None = None
) -> Path:
    """Write a table of marks, or all the marks of an analysis, for other programs.

    Parameters
    ----------
    marks : Marks or Analysis
        An analysis gives one WFDB file of its beats, with their classes as the symbols N, S, V and Q,
        its rhythm, its waves and the reader's annotations.
    path : str or Path
        An ending of .csv gives a table, and one such as .atr gives WFDB annotations.
    protect : iterable of paths
        Files that must not be overwritten.
    kind : {"beats", "waves", "episodes", "conduction", "annotations"}, optional
        The one table of an analysis to write, which a CSV file needs. Its beats come with their classes.

    Returns
    -------
    Path
        The file, which appears whole or not at all.

    Raises
    ------
    WriteError
        If the ending is a signal's, or the file holds a recording, is protected or cannot be written.
        Conduction has no WFDB form.

    Examples
    --------
    >>> import napari_atrial as na
    >>> na.write_marks(na.Beats([100, 500], fs=500), "beats.csv").read_text("utf-8-sig").split()[0]
    'time_s,sample,fraction,label,confidence,manual'
    >>> path = na.write_marks(na.analyze(na.simulate(rhythm="sinus", leads=2).ecg), "r.atr")
    >>> na.read_marks(path, fs=500, kind="episodes")
    <Episodes: 1 regular>
    """
    path = Path(path).expanduser()
    suffix = path.suffix.lower()
    if suffix != ".csv" and (not suffix or path.name.lower().endswith(SUFFIXES)):
        raise WriteError(f"Cannot write {path.name}: end it in .csv or, for WFDB, in an ending such as .qrs.")
    tables = _tables(marks, kind)
    analysis = None if isinstance(marks, Marks) else marks
    beat_class = analysis.beat_class if analysis and isinstance(tables[0], Beats) else None
    if suffix == ".csv":
        if len(tables) > 1:
            raise WriteError(f'{path.name} can hold one table: say which, as in kind="beats", or write .atr.')
        data = table.encoded(tables[0], **({} if beat_class is None else {table.CLASS_HEADING: beat_class}))
    elif tables[0].KIND in (*_IN_ONE_FILE, BeatClasses.KIND):
        data = wfdb.encoded(tables, beat_class, len(analysis.ecg) if analysis else None)
    else:
        raise WriteError(
            f"Cannot write {path.name}: WFDB has no form for {tables[0].KIND}, so end it in .csv."
        )
    check_not_a_recording(path)
    with atomic_path(path, protect) as temporary:
        temporary.write_bytes(data)
    return path


def _tables(marks: Marks | Marked, kind: str | None) -> list[Marks]:
    if isinstance(marks, Marks):
        if kind not in (None, marks.KIND):
            raise ParameterError(f"These marks are {marks.KIND}, and not {kind!r}.")
        return [marks]
    if not isinstance(marks, Marked):
        raise ParameterError(f"marks must be a table of marks or an analysis, not {type(marks).__name__}.")
    _check_kind(kind, (*_IN_ONE_FILE, Conduction.KIND))
    tables = [getattr(marks, name) for name in ([kind] if kind else _IN_ONE_FILE)]
    if tables[0] is None:
        raise WriteError(f"The analysis has no {kind or 'beats'} to write yet.")
    return [made for made in tables if made is not None]


def _check_kind(kind: str | None, allowed: tuple[str, ...]) -> None:
    if kind is not None and kind not in allowed:
        raise ParameterError(f"kind must be one of {', '.join(allowed)}, not {kind!r}.")


def read_marks(path: str | Path, *, fs: float, kind: str | None = None) -> Marks:
    """Read WFDB annotations, or a table with a column of times, as marks on a recording.

    Parameters
    ----------
    path : str or Path
        The file.
    fs : float
        The recording's sampling rate in Hz.
    kind : {"beats", "waves", "episodes", "conduction", "annotations", "classes"}, optional
        None takes what the file holds: of annotations with several kinds, P waves before beats, and
        beats before episodes. "classes" gives the AAMI class of each beat.

    Returns
    -------
    Marks
        A table of that kind, in samples at `fs`.

    Raises
    ------
    ReadError
        If the file is missing or damaged, or holds no marks of that kind.

    Warns
    -----
    AtrialWarning
        For each reason to doubt the result. They are in its `notes` too.

    Examples
    --------
    >>> import napari_atrial as na
    >>> path = na.write_marks(na.Beats([100, 500], fs=500), "beats.csv")
    >>> na.read_marks(path, fs=1000).samples.tolist()
    [200, 1000]
    """
    path, fs = Path(path).expanduser(), checked_rate(fs)
    _check_kind(kind, _KINDS)
    with reading(path.name, "a table of marks or an annotation file"):
        try:
            marks = _load(path, fs, kind)
        except ParameterError as error:  # The file's rows make no valid table.
            raise ReadError(str(error)) from error
        if kind not in (None, marks.KIND):
            raise ReadError(f"it holds {marks.KIND}, and not {kind}")
    for note in marks.notes:
        warnings.warn(note, AtrialWarning, stacklevel=2)
    return marks


def _load(path: Path, fs: float, kind: str | None) -> Marks:
    if path.suffix.lower() in set(SUFFIXES) - {*_TEXT_SUFFIXES, ".ecg"}:
        raise ReadError("it holds a signal, and not marks")
    head = head_of(path, 4096)
    if not head:
        raise ReadError("it is empty")
    is_table = path.suffix.lower() in _TEXT_SUFFIXES or (is_text(head) and b"\0" not in head)
    if kind == Conduction.KIND or (is_table and _has_headings(head, own.CONDUCTION_HEADINGS)):
        return own.load_conduction(path, fs)
    if not is_table:
        return wfdb.load(path, fs, kind)
    if kind == Annotations.KIND or (not kind and _has_headings(head, own.ANNOTATION_HEADINGS)):
        return own.load_annotations(path, fs)
    return table.load(path, fs, kind)


def _has_headings(head: bytes, names: tuple[str, ...]) -> bool:
    return any(all(name in line for name in names) for line in map(as_exported, lines_of(decode(head))))
