"""Going through a cohort by hand: listing its records for one reader, opening one, and saving the work."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from .. import io
from ..io.fingerprint import file_of
from ..model import AtrialError, AtrialWarning, ParameterError, Progress, ReadError, SignalError, WriteError
from ..model.progress import split_progress
from ..pipeline.analysis import Analysis, check_analysis
from ..pipeline.settings import Settings
from ..storage import load_analysis
from ..storage.readings import EDITED, REVIEW_STATES, REVIEWED, UNREAD, Reading
from ..storage.sources import Identity
from ..study.findings import Findings
from .folders import Owner, find_sources, is_free, name_folders, name_of
from .receipt import ANALYSIS, RECEIPT, Receipt, read_receipt, receipts_in, write_receipt
from .recipe import own_settings
from .record import as_read, completed, explained, follow_work, is_analysis_of
from .summary import update_tables
from .work import UNNAMED, Work, checked_reader, keep

BLINDNESS = ("", "readers", "program")
"""What is hidden from a reader: nothing, the other readers' work, or the program's answer as well."""
_BEHIND = "Your work is saved, but the results are not up to date."


@dataclass(frozen=True)
class Reader:
    """Who is reading, and how. A third reader `settles` the differences between two others."""

    name: str = ""
    blind: str = ""
    settles: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", checked_reader(self.name))

    @property
    def signature(self) -> str:
        """The name on their work. Settling is apart from any reading of their own."""
        return f"{self.name or UNNAMED} (third reader)" if self.settles else self.name


@dataclass(frozen=True)
class Entry:
    """One record of a cohort, as one reader has it.

    Attributes
    ----------
    name : str
        What to call the record.
    source : Path
        Its recording, where that now is.
    folder : Path
        The folder of its results, which need not exist yet.
    analysis : Path or None
        Its saved analysis, if it has one.
    review : {"unread", "edited", "reviewed"}
        How far this reader has come.
    row : mapping
        The measures and notes that this reader would see. Empty until it has been analysed.
    error : str
        Why it cannot be opened, if that is known.
    reader : Reader
    reading : Reading or None
        The work that this reader goes on from. A save notices if there is newer.
    others : mapping of str to Reading
        The other readers' work, by name. It is empty for a blind reader.
    recipe : mapping
        The parts of the receipt that give the cohort's settings.
    notice : str
        What the reader should know of the last save.
    """

    name: str
    source: Path
    folder: Path
    analysis: Path | None = None
    review: str = UNREAD
    row: Mapping[str, Any] = field(default_factory=dict)
    error: str = ""
    reader: Reader = field(default_factory=Reader)
    reading: Reading | None = None
    others: Mapping[str, Reading] = field(default_factory=dict)
    recipe: Mapping[str, Any] = field(default_factory=dict)
    notice: str = ""

    @property
    def cohort_settings(self) -> Settings | None:
        recipe = Receipt(self.folder, **self.recipe).recipe
        return recipe.settings if recipe else None


def is_cohort(folder: str | Path) -> bool:
    """Whether a folder holds the results of a cohort."""
    return next(receipts_in(Path(folder).expanduser()), None) is not None


def list_records(
    out: str | Path, inputs: Iterable[str | Path] = (), reader: Reader | None = None
) -> list[Entry]:
    """The records that have a folder in `out` or, if `inputs` are given, all that those hold.

    Nothing is written, and `out` need not exist. `inputs` are as for `analyze_cohort`.
    """
    out, reader = Path(out).expanduser().resolve(), reader or Reader()
    if paths := [Path(path).expanduser() for path in inputs]:
        sources, _ = find_sources(paths, out)
        places = zip(sources, name_folders(sources, out), strict=True)
        return [_entry(source, read_receipt(folder), reader) for source, folder in places]
    return [_entry(owner.now(), each, reader) for each in receipts_in(out) if (owner := Owner.of(each))]


def entry_at(folder: Path, reader: Reader) -> Entry | None:
    """The record whose results a folder holds, if it is one."""
    receipt = read_receipt(folder.expanduser().resolve())
    return _entry(owner.now(), receipt, reader) if receipt and (owner := Owner.of(receipt)) else None


def refreshed(entry: Entry, recording: Identity | None = None) -> Entry:
    """The entry as its folder now has it."""
    return _entry(entry.source, read_receipt(entry.folder), entry.reader, recording)


def read_entry(entry: Entry, **options: Any) -> tuple[Entry, Analysis]:
    """The entry afresh, and the folder's analysis or else the bare recording. `options` are for `read`."""
    if (entry.folder / ANALYSIS).is_file():
        source = entry.source if file_of(entry.source).is_file() else None
        start = load_analysis(entry.folder / ANALYSIS, source=source)
    else:
        start = Analysis(io.read(entry.source, **options))
    return refreshed(entry, Identity.of(start.ecg)), start


def save_corrected(
    analysis: Analysis,
    entry: Entry,
    review: str | None = None,
    progress: Progress | None = None,
    *,
    picks: Mapping[str, str] | None = None,
) -> Entry:
    """Save a reader's work on a record, and then bring its results and the cohort's tables up to date.

    Parameters
    ----------
    analysis : Analysis
        Of the entry's recording. Any step that is missing or stale is run first.
    entry : Entry
        From `list_records`, or from the last save.
    review : {"unread", "edited", "reviewed"}, optional
        By default, an unread record becomes edited if the analysis has corrections.
    progress : callable, optional
        Called with the fraction done.
    picks : mapping, optional
        The side that a third reader took in each disagreement.

    Returns
    -------
    Entry
        To save with next time. Its `notice` tells of any results that could not follow the work.

    Raises
    ------
    WriteError
        The work is not saved: it is of another recording, or its folder is another's or cannot be written.
    """
    if review is None:
        review = EDITED if entry.review == UNREAD and any(analysis.corrections.values()) else entry.review
    if review not in REVIEW_STATES:
        raise ParameterError(f"The review must be one of {', '.join(REVIEW_STATES)}, not {review!r}.")
    if not is_analysis_of(analysis, entry.source):
        raise WriteError(f"This analysis is not of {entry.source.name}, so it is not saved as that record's.")
    earlier, (analysing, writing) = entry.reading or Reading(), split_progress(progress, [1, 1])
    reading = Reading(
        review=review,
        picks=earlier.picks if picks is None else picks,
        recording=Identity.of(analysis.ecg),
        settings=own_settings(analysis.settings, entry.cohort_settings or Settings(), earlier.settings),
        corrections=analysis.corrections,
        reference=analysis.reference,
    )
    entry = replace(entry, notice="")
    if analysis.stale or not analysis.summary:  # Save first: the analysis may take minutes, and may fail.
        entry = _saved(entry, reading)
    try:
        analysis = completed(analysis, analysing)
    except (SignalError, ParameterError) as error:
        return replace(_saved(entry, reading), notice=f"{_BEHIND} {error}")
    saved = _saved(entry, replace(reading, findings=Findings.of(analysis)), analysis, writing)
    return replace(saved, notice=saved.notice or entry.notice)


def _saved(
    entry: Entry, reading: Reading, seen: Analysis | None = None, progress: Progress | None = None
) -> Entry:
    """Write the reading. Then the results follow it, if its analysis was `seen`, and so do the tables."""
    folder, reader, receipt = entry.folder, entry.reader, read_receipt(entry.folder)
    owner = Owner.of(receipt)
    if not (owner.is_of(entry.source, reading.recording) if owner else is_free(folder)):
        raise WriteError(f"{folder} is not this record's folder any more: open the cohort again.")
    if not (folder / RECEIPT).exists():
        write_receipt(folder, entry.source, {"recording": reading.recording and vars(reading.recording)})
    blind = min(reader.blind, entry.reading.blind if entry.reading else reader.blind, key=BLINDNESS.index)
    reading = replace(reading, reader=reader.signature, blind=blind, settles=reader.settles)
    kept, notice = keep(receipt, reading, entry.reading)
    errors = []
    following = [partial(follow_work, entry.source, folder, seen, progress)] if kept and seen else []
    for follow in (*following, partial(update_tables, folder.parent, folder)):
        try:
            follow()
        except (AtrialError, OSError) as error:
            errors.append(explained(error))
    if errors:
        notice += f" {_BEHIND} {' '.join(errors)}"
    return replace(refreshed(entry, reading.recording), reading=kept or entry.reading, notice=notice.strip())


def load_reading(folder: str | Path, reader: str = "") -> Analysis:
    """Open one record of a cohort as one reader has it.

    Parameters
    ----------
    folder : str or Path
        The record's folder among the cohort's results.
    reader : str
        A name or initials. Left out, it is the unnamed reader.

    Returns
    -------
    Analysis
        With that reader's work and no other's. If they have done none, it is the program's answer.

    Raises
    ------
    ReadError
        If the folder holds no record.

    Examples
    --------
    >>> import napari_atrial as na
    >>> path = na.write_signal(na.simulate(rhythm="sinus", leads=2).ecg, "ecgs/one.hea")
    >>> cohort = na.analyze_cohort("ecgs", "study")
    >>> na.save_reading(na.load_reading("study/one", "A").annotated("record", tag="sinus"), "study/one", "A")
    >>> [na.load_reading("study/one", reader).annotations.tag.tolist() for reader in "AB"]
    [['sinus'], []]
    """
    entry, start = read_entry(_found(folder, Reader(reader, "readers")))
    return as_read(start, entry.cohort_settings or start.settings, entry.reading, lambda _: None)


def save_reading(analysis: Analysis, folder: str | Path, reader: str = "") -> None:
    """Save an analysis as one reader's finished work on a record of a cohort, and update its tables.

    Any earlier work of that reader which the analysis lacks is kept too, with a warning.

    Parameters
    ----------
    analysis : Analysis
        Of that record, as from `load_reading`.
    folder : str or Path
        The record's folder among the cohort's results.
    reader : str
        A name or initials. Left out, it is the unnamed reader.

    Raises
    ------
    ReadError
        If the folder holds no record.
    WriteError
        If the analysis is of another recording, or the folder cannot be written.
    """
    check_analysis(analysis)
    entry = replace(_found(folder, Reader(reader)), reading=None)
    if notice := save_corrected(analysis, entry, REVIEWED).notice:
        warnings.warn(f"{entry.name}: {notice}", AtrialWarning, stacklevel=2)


def _found(folder: str | Path, reader: Reader) -> Entry:
    if entry := entry_at(Path(folder), reader):
        return entry
    raise ReadError(f"{folder} is not the folder of one record among a cohort's results.")


def _entry(source: Path, receipt: Receipt, reader: Reader, recording: Identity | None = None) -> Entry:
    folder, work, row = receipt.folder, Work.of(receipt, recording), receipt.get("row", {})
    reading = own = work.named(reader.signature or UNNAMED)
    if own is None and not reader.blind:  # Work with no name on it is anybody's to go on from.
        reading = work.named(reader.settles[0] if reader.settles else UNNAMED)
    name, row = row.get("record", name_of(source)), row and {"doubts": row.get("notes"), **row}
    if work.standing and work.standing is not reading and work.standing.has_changes:
        shown = (reading.findings if reading else None) or receipt.program
        notes = {key: (receipt.get("program") or {}).get(key, "") for key in ("notes", "doubts")}
        row = {**shown.summary, **notes} if shown else {}
    saved = folder / ANALYSIS if (folder / ANALYSIS).is_file() else None
    return Entry(
        name,
        source,
        folder,
        saved,
        work.review_of(own) if own else UNREAD,
        {} if reader.blind == "program" else row,
        "" if saved or file_of(source).is_file() else f"There is no recording at {source}.",
        reader,
        reading,
        {} if reader.blind else {work.name_of(other): other for other in work.readings if other is not own},
        {key: receipt[key] for key in ("recipe", "cohort_settings") if key in receipt},
    )
