"""The work behind a worklist: listing a folder's records, getting one ready, and saving it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...batch import Entry, Reader, is_cohort, list_records, save_corrected
from ...batch.comparison import disagreements_in
from ...batch.folders import RESULTS
from ...batch.recipe import for_another_record, with_own
from ...batch.record import as_read
from ...batch.review import BLINDNESS, read_entry, refreshed
from ...batch.summary import failed_rows
from ...model import Corrections, Episodes, Progress, ReadError, SignalError
from ...pipeline.analysis import Analysis
from ...pipeline.settings import Settings
from ...storage.documents import Format
from ...storage.readings import REVIEWED, UNREAD, Reading
from .recovery import home

_READER, _READER_FILE = Format("reader", 1), "reader.json"


def remembered_reader() -> Reader:
    """Who reads at this computer. It is asked once, and kept with this user's own files."""
    with suppress(ReadError), _READER.loaded(home() / _READER_FILE) as content:
        return Reader(content["name"], BLINDNESS[BLINDNESS.index(content["blind"])])
    return Reader()


def remember(reader: Reader) -> None:
    if not reader.settles:
        _READER.save({"name": reader.name, "blind": reader.blind}, home() / _READER_FILE)


class Opened:
    """A record that is ready to show. `entry` is as its last save left it, and `error` is its analysis's."""

    def __init__(self, entry: Entry, analysis: Analysis, error: str) -> None:
        self.entry, self.error = entry, error
        self._analysis: Analysis | None = analysis

    def take(self) -> Analysis:
        """Hand the analysis over, so that it does not stay in memory with this."""
        analysis, self._analysis = self._analysis, None
        assert analysis is not None
        return analysis

    def is_newest(self) -> bool:
        """Whether nobody has saved the work that it starts from since."""
        now, then = refreshed(self.entry).reading, self.entry.reading
        return (now and now.saved) == (then and then.saved)

    def save(self, analysis: Analysis, review: str, picks: Mapping[str, str] | None) -> Entry:
        self.entry = save_corrected(analysis, self.entry, review, picks=picks)
        return self.entry


def entries_in(path: Path, reader: Reader) -> list[Entry]:
    """The records of a folder of recordings, of a cohort's results, or of its summary.csv.

    A third reader gets those alone in which the two others disagree.
    """
    folder = path if path.is_dir() else path.parent
    if is_cohort(folder):
        entries = list_records(folder, reader=reader)
        listed = {str(entry.source) for entry in entries}
        failed = (row for row in failed_rows(folder) if row["source"] not in listed)
        entries += [Entry(row["record"], Path(row["source"]), folder, error=row["error"]) for row in failed]
    elif path.is_dir():
        entries = [e for e in list_records(folder / RESULTS, [folder], reader) if not e.source.is_dir()]
    else:
        raise ReadError(f"{path.name} is not a cohort's summary: there are no results beside it.")
    if not entries:
        raise ReadError(f"There is no recording in the folder {folder}.")
    return [entry for entry in entries if disagreements_in(entry)] if reader.settles else entries


def doubt_of(entry: Entry) -> tuple[bool, bool, float, bool]:
    """Sorts the least sure rhythm first, and last what is reviewed or has no results."""
    probability = entry.row.get("rhythm_probability")
    if probability is None:  # Either nothing could be said, or a person has said it.
        probability = float(entry.row.get("rhythm") != "undetermined")
    return entry.review == REVIEWED, not entry.row, round(probability, 2), not entry.row.get("doubts")


def load_entry(
    entry: Entry, settings: Settings | None, like: Entry | None, options: dict[str, Any], progress: Progress
) -> Opened:
    """An entry's record, analysed, with its reader's work.

    One that is untouched gets `settings`. Where these are None it keeps those that it was analysed with, or
    else takes those of the entry `like`. `options` are for `read`.
    """
    entry, start = read_entry(entry, **options)
    reading, shared = entry.reading or Reading(), entry.cohort_settings
    if settings is None and entry.analysis is None and like is not None:
        settings = like.cohort_settings
    if settings is not None and entry.review == UNREAD and not (reading.has_changes or entry.reader.settles):
        lead = settings.lead if settings.lead in start.ecg.leads else None
        shared = replace(for_another_record(settings, shared), lead=lead)
    if entry.reader.blind == "program" and not reading.corrections:
        reading = replace(reading, corrections={Episodes.KIND: _no_rhythm(start)})
    shared = shared or start.settings
    try:
        analysis = as_read(start, shared, reading, progress)
    except SignalError as refusal:  # The traces can still be looked at.
        bare = Analysis(
            start.ecg, with_own(shared, reading.settings), reading.corrections, reference=reading.reference
        )
        return Opened(entry, bare, str(refusal))
    if entry.reader.blind == "program" and (analysis.result("rhythm").label == "undetermined").all():
        analysis = replace(analysis, waves=None, classes=None, summary={})
    return Opened(entry, analysis, "")


def _no_rhythm(analysis: Analysis) -> Corrections:
    """Covers the program's rhythm, so that the reader must name one."""
    whole = Episodes([0], [len(analysis.ecg)], fs=analysis.ecg.fs, label="undetermined")
    return Corrections.none(whole).edited(add=whole)
