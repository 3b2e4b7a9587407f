"""The readers' work on one record: a file each in its folder `readers`, which no run changes or removes."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

from ..io.fingerprint import fingerprint_of
from ..io.safety import safe_name
from ..model import Corrections, ParameterError, ReadError
from ..pipeline.settings import Settings
from ..storage.analysis import read_outline
from ..storage.corrections import encode_corrections, encode_tables
from ..storage.documents import as_json
from ..storage.readings import EDITED, REVIEWED, UNREAD, Reading, read_reading, write_reading
from ..storage.sources import Identity
from .locks import locked
from .receipt import ANALYSIS, RECEIPT, Receipt
from .recipe import EXAMPLES, own_settings

READERS = "readers"
UNNAMED, PROGRAM = "unnamed", "program"
_LONGEST_NAME = 60
_ELSEWHERE = "elsewhere after you opened it"


@dataclass(frozen=True, eq=False)
class Work:
    """All that is saved for one record.

    Attributes
    ----------
    receipt : Receipt
        The folder's.
    readings : list of Reading
        Those that are of the recording as it now is, oldest first.
    notes : list of str
        On each file that is not among them.
    """

    receipt: Receipt
    readings: list[Reading]
    notes: list[str]

    @classmethod
    def of(cls, receipt: Receipt, recording: Identity | None = None) -> Work:
        """`recording` is what the source now holds. Left out, it is the receipt's."""
        saved, notes = _readings_in(receipt)
        fitting = [reading for reading in saved if _fits(reading, recording or receipt.recording)]
        notes += [
            f"The recording, or the rate that it is read at, has changed, so the corrections in "
            f"{_place(reading)} were not applied."
            for reading in saved
            if reading not in fitting and reading.has_changes
        ]
        return cls(receipt, fitting, notes)

    @cached_property
    def by_reader(self) -> dict[str, Reading]:
        """Each reader's newest."""
        return {reading.reader: reading for reading in self.readings}

    @cached_property
    def standing(self) -> Reading | None:
        """The one that the results follow: a third reader's, else one with changes, else a finished one."""

        def rank(reading: Reading) -> tuple[bool, bool, bool, str]:
            is_done = reading.review == REVIEWED
            return is_done and bool(reading.settles), reading.has_changes, is_done, reading.saved

        return max(self.by_reader.values(), key=rank, default=None)

    def named(self, name: str) -> Reading | None:
        """By the name that `name_of` gives, in upper or lower case."""
        return next((r for r in self.readings if self.name_of(r).casefold() == name.casefold()), None)

    def name_of(self, reading: Reading) -> str:
        """Its reader's, with that of its file if the reader has a newer one."""
        name, is_newest = reading.reader or UNNAMED, self.by_reader[reading.reader] is reading
        return name if is_newest or not reading.path else f"{name} ({reading.path.name})"

    def review_of(self, reading: Reading) -> str:
        """A record is reviewed for as long as the results are those that its reader saw."""
        if reading.review != REVIEWED:
            return reading.review
        if reading is self.standing:
            now = self.receipt.findings
        else:
            now = None if reading.has_changes else self.receipt.program
        if now is None or (reading.findings is not None and reading.findings.is_same(now)):
            return REVIEWED
        return EDITED if reading.has_changes else UNREAD


def checked_reader(name: str) -> str:
    """A reader's name without spare spaces. That of the unnamed reader is empty."""
    if not isinstance(name, str) or len(name) > _LONGEST_NAME or re.search(r"[\x00-\x08\x0e-\x1f]", name):
        raise ParameterError(
            f"A reader's name must be text of at most {_LONGEST_NAME} letters, not {name!r}."
        )
    name = " ".join(name.split())
    if name.casefold() == PROGRAM:
        raise ParameterError(f"{name!r} stands for napari-atrial's own answer: choose another name.")
    return "" if name.casefold() == UNNAMED else name


def keep(receipt: Receipt, reading: Reading, loaded: Reading | None) -> tuple[Reading | None, str]:
    """Save a reading over the one that was `loaded` or, if the reader has saved another since, beside it.

    Returns it as saved, or None if it has nothing to add to that other one, and a note for the reader.
    """
    folder = receipt.folder
    with locked(folder.parent, f"{folder.name}.work"):
        saved, _ = _readings_in(receipt, take_in=True)
        own = [r for r in saved if r.reader.casefold() == reading.reader.casefold()]
        newest = next((r for r in reversed(own) if _fits(r, reading.recording)), None)
        replaced, note = next((r for r in own if loaded and r.saved == loaded.saved), None), ""
        if newest and newest is not replaced:
            is_untouched = content_of(reading) == content_of(loaded or Reading())
            if is_untouched and newest.has_changes and content_of(reading) != content_of(newest):
                return None, f"It was changed {_ELSEWHERE}. Open it again to see those changes."
            if _includes(reading, newest):
                replaced = newest
            else:
                note = f"It was also changed {_ELSEWHERE}. That version is kept as {_place(newest)}."
        reading = replace(
            reading,
            reader=own[0].reader if own else reading.reader,
            saved=_time_after(saved, datetime.now(UTC)),
            taken_from=replaced.taken_from if replaced else "",
            path=replaced.path if replaced else None,
        )
        return _written(reading, folder), note


def take_in(receipt: Receipt) -> None:
    """Give any work in the folder's analysis a file of its own, before that analysis is replaced."""
    if not receipt.is_ours(ANALYSIS) and (folder := receipt.folder).exists():
        with locked(folder.parent, f"{folder.name}.work"):
            _readings_in(receipt, take_in=True)


def content_of(reading: Reading) -> str:
    """All in a reading that bears on the folder's results, as text."""
    content = [reading.settings, changes_as_json(reading.corrections), encode_tables(reading.reference)]
    return json.dumps(as_json(content), sort_keys=True)


def changes_as_json(corrections: Mapping[str, Corrections]) -> dict[str, Any]:
    """The kinds of corrections that are not empty, in a form that can be compared."""
    return as_json(encode_corrections({kind: changes for kind, changes in corrections.items() if changes}))


def digest_of(reading: Reading | None) -> str:
    return hashlib.sha256(content_of(reading or Reading()).encode()).hexdigest()


def _fits(reading: Reading, recording: Identity | None) -> bool:
    """Whether the work is of that recording, as far as is known."""
    return not (recording and reading.recording) or recording.is_same(reading.recording)


def _readings_in(receipt: Receipt, take_in: bool = False) -> tuple[list[Reading], list[str]]:
    """All the work, oldest first, and a note on each file that cannot be read.

    With `take_in`, which needs the lock, any work that is in the folder's analysis gets a file of its own.
    """
    saved, notes = [], []
    for path in sorted((receipt.folder / READERS).glob("[!.]*.json")):
        try:
            saved.append(read_reading(path))
        except ReadError as error:
            notes.append(f"A reader's work was not applied: {error}")
    saved.sort(key=lambda reading: reading.saved)
    if found := _in_analysis(receipt, saved):
        saved = [reading for reading in saved if reading.path != found.path]
        saved.append(_written(found, receipt.folder) if take_in else found)
    return saved, notes


def _in_analysis(receipt: Receipt, saved: list[Reading]) -> Reading | None:
    """The unnamed reader's work, if an earlier release or a script left any in the folder's analysis."""
    path, review = receipt.folder / ANALYSIS, receipt.get("review")
    if not path.exists():
        if saved or review not in (EDITED, REVIEWED):
            return None
        return Reading(saved=_time_after([], _modified(receipt.folder / RECEIPT)), review=review)
    if receipt.is_ours(ANALYSIS):
        return None
    hashes = fingerprint_of(path)
    taken_from = hashes["sha256"] or hashes.get("sampled_sha256", "")
    if any(reading.taken_from == taken_from for reading in saved):
        return None
    try:
        outline = read_outline(path)
    except ReadError:
        return None
    settings = own_settings(outline.settings, receipt.recipe.settings if receipt.recipe else Settings(), {})
    if not (receipt.get("finished") or receipt.get("saved_by_hand")):  # They may be those of an earlier run.
        settings = {name: value for name, value in settings.items() if name in EXAMPLES}
    found = Reading(
        saved=_time_after(saved, _modified(path)),
        review=REVIEWED if review == REVIEWED else EDITED,
        taken_from=taken_from,
        recording=outline.recording,
        settings=settings,
        corrections=outline.findings.corrections,
        reference=outline.reference,
        findings=outline.findings,
    )
    is_known = any(_includes(found, reading) and _includes(reading, found) for reading in saved)
    if is_known or not (found.has_changes or found.reference or review == REVIEWED):
        return None
    superseded = (r.path for r in reversed(saved) if not r.reader and _includes(found, r))
    return replace(found, path=next(superseded, None))


def _includes(reading: Reading, other: Reading) -> bool:
    """Whether it holds all the other's work."""

    def parts(each: Reading) -> set[str]:
        settings, corrections, reference = json.loads(content_of(each))
        found = [*settings.pop("steps", {}).items(), *settings.items(), *reference.items()]
        for kind, changes in corrections.items():
            found += [
                (kind, part, row)
                for part in ("added", "removed")
                for row in zip(*changes[part].values(), strict=True)
            ]
        return set(map(repr, found))

    return _fits(other, reading.recording) and parts(reading) >= parts(other)


def _written(reading: Reading, folder: Path) -> Reading:
    """Write it to its `path` or, if it has none, to a new file that is named after its reader."""
    taken = {file.name.casefold() for file in (folder / READERS).glob("*")}
    stem = safe_name(reading.reader or UNNAMED)
    names = (f"{stem}-{number}.json" if number > 1 else f"{stem}.json" for number in count(1))
    path = reading.path or folder / READERS / next(name for name in names if name.casefold() not in taken)
    write_reading(reading, path)
    return replace(reading, path=path)


def _modified(path: Path) -> datetime:
    return datetime.fromtimestamp(path.stat().st_mtime, UTC)


def _time_after(saved: list[Reading], time: datetime) -> str:
    """The time, or just after the newest reading's where another computer's clock is ahead."""
    for reading in saved[-1:]:
        time = max(time, datetime.fromisoformat(reading.saved) + timedelta(milliseconds=1))
    return time.isoformat(timespec="milliseconds")


def _place(reading: Reading) -> str:
    return f"{READERS}/{reading.path.name}" if reading.path else ANALYSIS
