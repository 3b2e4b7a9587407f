"""Going through a folder's records one at a time, with corrections saved in the cohort's tables."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path
from time import sleep
from typing import Any, NamedTuple

from psygnal import Signal

from ..batch import Entry, Reader
from ..batch.recipe import for_another_record
from ..model import MissingInformationError, Progress
from ..pipeline.settings import Settings
from ..storage.readings import EDITED, REVIEWED
from ..study.findings import Findings
from .canvas.page import Page
from .canvas.sheet import Sheet
from .forms.questions import ask_for_missing
from .messages import reporting, show_error, show_info, show_warning
from .settling import Settling
from .state.document import Document
from .state.jobs import Job, Jobs, after
from .state.lifetime import single_shot
from .state.review import Opened, doubt_of, entries_in, load_entry, remember, remembered_reader
from .state.saving import for_saving

_HEAD_START_S = 0.4
"""A record is painted before the last is saved, and the next got ready."""
_PAUSE_MS = 1000
"""A short record is saved once its edits have paused for this long, so that a run of them is one save."""


class _OpenRecord(NamedTuple):
    """The record in view, by its source, with its settings and marks as they were last opened or saved."""

    source: Path
    page: Page
    record: Opened
    first_settings: Settings
    settings: Settings
    corrections: Any
    references: Any


class _Prefetch(NamedTuple):
    """The record that is being got ready, or is ready."""

    entry: Entry
    settings: Settings | None
    job: Job


class Worklist:
    """One record is open at a time, and the next is analysed in the background.

    Attributes
    ----------
    entries : list of Entry
        In the order that they are gone through.
    carry : bool
        Whether a change of the settings goes on to the unread records.
    doubtful_first : bool
        Whether the list starts with the records whose rhythm is least sure.
    reader : Reader
        Whose work is opened and saved.
    settling : Settling or None
        For a third reader, the open record's disagreements.
    status : str
        What last happened, in words.
    """

    changed = Signal()

    def __init__(self, sheet: Sheet, jobs: Jobs, show: Callable[[Document, Page | None], Page]) -> None:
        self.entries: list[Entry] = []
        self.carry = True
        self.doubtful_first = False
        self.reader = remembered_reader()
        self.settling: Settling | None = None
        self.status = ""
        self._path: Path | None = None
        self._sheet, self._jobs, self._show = sheet, jobs, show
        self._open: _OpenRecord | None = None
        self._prefetched: _Prefetch | None = None
        self._settings: Settings | None = None
        self._options: dict[str, Any] = {}
        self._writer = ThreadPoolExecutor(1, "napari-atrial: worklist")  # so that saves keep their order
        self._saving: dict[Path, Future[Entry]] = {}
        self._listing = object()  # owns the one listing, so that an earlier reader's cannot land last
        self._pause = single_shot(self.keep)

    @property
    def page(self) -> Page | None:
        """The worklist's record, unless it has been closed."""
        return self._open.page if self._open and self._open.page in self._sheet.pages else None

    @property
    def position(self) -> int | None:
        """The row of the record that was last opened."""
        return None if self._open is None else self._row_of(self._open.source)

    def review_of(self, row: int) -> str:
        """A row's state, in which an edit shows before it is saved."""
        return EDITED if row == self.position and self._is_edited() else self.entries[row].review

    def others_on(self, page: Page) -> dict[str, Findings]:
        """What the other readers found in a page's record, unless this one is blind."""
        others = self._open.record.entry.others if self._open and page is self.page else {}
        return {name: reading.findings for name, reading in others.items() if reading.findings}

    def load(self, path: Path, **options: Any) -> None:
        """List a folder of recordings or a cohort's results, and open the first that is not reviewed.

        `options` are `read`'s, for the files that do not give their rate or unit.
        """

        def work(_: Progress) -> list[Entry]:
            wait(saving)
            return entries_in(path, reader)

        def done(entries: list[Entry]) -> None:
            self.entries = sorted(entries, key=doubt_of) if self.doubtful_first else entries
            self._path, self._settings, self.settling = path, None, None
            self._options = {name: value for name, value in options.items() if value is not None}
            self._open = self._open and self._open._replace(source=Path())
            active = self._sheet.active
            if active and active is not self.page and active.document.analysis.settings != Settings():
                self._settings = None if any(e.analysis for e in entries) else active.document.chosen_settings
            self._say(_advice(reader, entries))
            self._open_first()

        self._leave()
        saving, reader = list(self._saving.values()), self.reader
        self._jobs.start(f"List {path.name}", work, done, owner=self._listing)

    def read_as(self, reader: Reader) -> None:
        """Go on as another reader, or in another way. The open record is saved as it was opened."""
        if reader != self.reader:
            self.reader = reader
            with reporting():
                remember(reader)
            if self._path:
                self.load(self._path, **self._options)
            self.changed.emit()

    def start_with_doubtful(self, on: bool) -> None:
        self.doubtful_first = on
        self.sort(doubt_of if on else lambda entry: entry.source)
        if on and self.entries:
            self._leave()
            self._open_first()

    def pick(self, side: int) -> None:
        """Side with one of two readers. After the last disagreement, go on to the next record."""
        if self.settling is None or self.page is None:
            show_info("There is nothing to settle: choose two readers under Compare, in the worklist.")
        elif self._is_ready():
            self.settling.pick(side)
            if self.settling.is_done:
                self.next()
            else:
                self._write(EDITED)
            self.changed.emit()

    def sort(self, key: Callable[[Entry], Any]) -> None:
        self.entries.sort(key=key)
        self._prefetch()
        self.changed.emit()

    def open(self, row: int) -> None:
        """Save the open record if it was changed, and open another in its place."""
        entry = self.entries[row]
        if entry.error:
            self._say(f"{entry.name}: {entry.error}")
        elif row != self.position or self.page is None:
            self._leave()
            self._fetch(entry, 0)

    def next(self) -> None:
        """Save the open record as reviewed, and go on."""
        if self.page and self.settling and not self.settling.is_done:
            show_info("Side with one reader in each of this record's disagreements first.")
        elif self._is_ready():
            assert self.position is not None
            if self.page:
                self._leave(REVIEWED)
            self._open_from(self.position + bool(self.page), 1)

    def previous(self) -> None:
        if self._is_ready():
            assert self.position is not None
            self._leave()
            self._open_from(self.position - 1, -1)

    def keep(self) -> None:
        """Save the open record if it has been changed."""
        if self.page is None or self._open is None or self.position is None:
            return
        if self._is_edited() or self.page.document.analysis.settings != self._open.settings:
            self._write(EDITED)
        elif not self.settling and self.page.document.references != self._open.references:
            self._write(self.entries[self.position].review)

    def save(self) -> None:
        """Write the open record's files and its row of summary.csv."""
        self._sheet.draw()  # reads back an edit that was made a moment ago
        assert self.position is not None
        self._write(self.review_of(self.position))

    def _write(self, review: str) -> None:
        page, row, opened = self.page, self.position, self._open
        self._pause.stop()
        assert page is not None
        assert row is not None
        assert opened is not None
        document, entry = page.document, self.entries[row]
        analysis, whole = document.analysis, for_saving(document, with_reference=not self.settling)
        picks = dict(self.settling.picks) if self.settling else None
        self._open = written = opened._replace(
            settings=analysis.settings, corrections=analysis.corrections, references=document.references
        )

        def done(saved: Entry) -> None:
            if document.analysis.corrections is analysis.corrections:
                page.recovery.forget()
            if self._saving.get(entry.source) is future:
                if saved.reader == self.reader:
                    self._update(saved)
                del self._saving[entry.source]
            if saved.notice:
                self._say(f"{entry.name}: {saved.notice}")
                show_warning(self.status)
            else:
                self._say(f"{entry.name} is saved as {saved.review}.")

        def failed(reason: str) -> None:
            if self._open is written:
                self._open = opened  # so that leaving it tries again
            self._update(entry)
            self._saving.pop(entry.source, None)
            show_error(
                f"{entry.name} was not saved. {reason} Any edits are offered back when it is next opened."
            )

        def work() -> Entry:
            sleep(_HEAD_START_S * (review == REVIEWED))
            return opened.record.save(whole(lambda _: None), review, picks)

        future = self._writer.submit(work)
        self._saving[entry.source] = future
        self._update(replace(entry, review=review))
        self._jobs.start(f"Save {entry.name}", lambda _: future.result(), done, failed, lasting=True)

    def _is_ready(self) -> bool:
        """A key that is pressed while a record opens must not mark one that nobody has seen."""
        if not self.entries:
            show_info("There is no worklist: open one with More > Worklist.")
        elif self.page and self.page is not self._sheet.active:
            self._sheet.activate(self.page)
            return False
        return self.position is not None and self._jobs.of(self) not in self._jobs.running

    def _is_edited(self) -> bool:
        page, opened = self.page, self._open
        return bool(page and opened and page.document.analysis.corrections is not opened.corrections)

    def _on_edit(self) -> None:
        if self.page and not self.page.document.is_long:
            self._pause.start(_PAUSE_MS)

    def _leave(self, review: str | None = None) -> None:
        if self.page is None or self._open is None or self.position is None:
            return
        self._sheet.draw()
        settings = self.page.document.chosen_settings
        if self.carry and for_another_record(settings) != for_another_record(self._open.first_settings):
            self._settings, self._open = settings, self._open._replace(first_settings=settings)
        if review:
            self._write(review)
        else:
            self.keep()

    def _open_first(self) -> None:
        self._open_from(
            next((row for row, entry in enumerate(self.entries) if entry.review != REVIEWED), 0), 1
        )

    def _open_from(self, row: int, direction: int) -> None:
        """Open the first record that can be opened, from a row on or back."""
        if entry := self._first_from(row, direction):
            self._fetch(entry, direction)
        elif direction > 0:
            waiting = sum(entry.review != REVIEWED and not entry.error for entry in self.entries)
            show_info(f"End of the list, with {waiting} left to review." if waiting else "All are reviewed.")

    def _first_from(self, row: int, direction: int) -> Entry | None:
        rows = range(row, len(self.entries) if direction > 0 else -1, direction)
        return next((self.entries[number] for number in rows if not self.entries[number].error), None)

    def _fetch(self, entry: Entry, direction: int) -> None:
        """If it cannot be opened, the one after it in `direction` is."""
        ahead, self._prefetched = self._prefetched, None
        if ahead and not (ahead.entry is entry and ahead.settings is self._settings):
            ahead.job.cancel()
        anew = self._work(entry)

        def work(progress: Progress) -> Opened | MissingInformationError:
            ready = ahead.job.awaited(progress) if ahead and not ahead.job.cancelled else None
            return ready if isinstance(ready, Opened) and ready.is_newest() else anew(progress)

        def done(outcome: Opened | MissingInformationError) -> None:
            if isinstance(outcome, Opened):
                self._take(outcome)
            elif outcome.needs and (
                answers := ask_for_missing(entry.source.name, outcome.needs, outcome.preview)
            ):
                self._options |= answers
                self._fetch(entry, direction)
            else:
                self._say(f"{entry.name}: {outcome}")

        def failed(reason: str) -> None:
            row = self._row_of(entry.source)
            if reason and row is not None:
                self._update(replace(self.entries[row], error=reason))
                show_error(f"{entry.name}: {reason}")
                if direction:
                    self._open_from(row, direction)

        self._jobs.start(f"Open {entry.name}", work, done, failed, owner=self)

    def _work(self, entry: Entry) -> Callable[[Progress], Opened | MissingInformationError]:
        settings, options, saving = self._settings, dict(self._options), self._saving.get(entry.source)
        like = next((other for other in self.entries if other.recipe), None)

        def work(progress: Progress) -> Opened | MissingInformationError:
            wait([saving] if saving else [])
            try:
                return load_entry(entry, settings, like, {}, progress)
            except MissingInformationError as error:
                if not set(error.needs) <= set(options) or not options:
                    return error
                # What was said of one file holds only for the others that do not say it themselves.
                given = {name: options[name] for name in (*error.needs, "leads") if name in options}
                return load_entry(entry, settings, like, given, progress)

        return work

    def _take(self, record: Opened) -> None:
        self._leave()  # it may have been edited while this one was read
        entry, document = record.entry, Document(record.take())
        document.errors = {"summary": record.error} if record.error else {}
        if self._settings is None and entry.analysis is None:
            self._settings = document.analysis.settings
        page = self._show(document, self.page)
        settings, corrections = document.analysis.settings, document.analysis.corrections
        self._open = _OpenRecord(
            entry.source, page, record, settings, settings, corrections, document.references
        )
        self.settling = Settling(entry, page, self._sheet) if entry.reader.settles else None
        self._update(entry)
        document.edited.connect(self._on_edit)
        self._prefetch()
        self.changed.emit()

    def _prefetch(self) -> None:
        if self._prefetched:
            self._prefetched.job.cancel()
        entry = None if self.position is None else self._first_from(self.position + 1, 1)
        self._prefetched = None
        if entry is not None:
            work = after(_HEAD_START_S, self._work(entry))
            job = self._jobs.start(f"Prepare {entry.name}", work, failed=lambda _: None, quiet=True)
            self._prefetched = _Prefetch(entry, self._settings, job)

    def _row_of(self, source: Path) -> int | None:
        return next((row for row, entry in enumerate(self.entries) if entry.source == source), None)

    def _update(self, entry: Entry) -> None:
        if (row := self._row_of(entry.source)) is not None:
            self.entries[row] = entry
            self.changed.emit()

    def _say(self, status: str) -> None:
        self.status = status
        self.changed.emit()


def _advice(reader: Reader, entries: list[Entry]) -> str:
    if not entries:
        return f"{' and '.join(reader.settles)} disagree on no record that both have reviewed."
    if reader.blind == "program":
        return (
            "Each record starts undetermined. Click its rhythm, and press U until it is the one that you see."
        )
    return f"Results are saved in {entries[0].folder.parent}."
