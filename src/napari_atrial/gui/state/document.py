"""One open recording: its analysis, the person's edits to it, and how it is shown."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from psygnal import Signal

from ...metrics import Agreement, match_marks
from ...metrics.marks import TOLERANCE_MS
from ...model import MARK_TYPES, Corrections, Episodes, Marks, Progress, Recording
from ...model.annotations import Note
from ...pipeline.analysis import Analysis
from ...pipeline.catalog import STEPS
from ...pipeline.needs import inputs_of, marks_taken_by
from ...pipeline.preview import WHOLE_S
from ...pipeline.run import made_stale, outdated, renewed
from ...pipeline.settings import Settings
from .contest import Contest
from .display import Display

STEP_OF_MARKS = {"beats": "beats", "waves": "waves", "episodes": "rhythm"}
_SHAPING_STEPS = ("filter", "beats", "cancel")
"""The steps that change the atrial signal, and so can make another lead the clearest."""
_WORKING_S = 60

State = Settings | list[Corrections]
"""What one step of undo replaced: the settings, or all the corrections of some kinds of mark."""


@dataclass(frozen=True)
class Selection:
    """Marks of one kind, by their anchor samples, or else some of the reader's notes."""

    kind: str = "waves"
    anchors: frozenset[int] = frozenset()
    notes: frozenset[Note] = frozenset()


@dataclass(frozen=True)
class _Detected:
    """A table as its method gave it, on which an edit can be shown before anything is recomputed.

    If it was made with corrections it is not `complete`: it lacks marks that gave way to a person's.
    """

    table: Marks | None
    complete: bool

    @classmethod
    def of(cls, analysis: Analysis, kind: str) -> _Detected:
        table, changes = getattr(analysis, kind), analysis.corrections.get(kind)
        if table is None:
            return cls(None, True)
        table = table.take(~table.manual)
        if changes and kind != "episodes":
            table = table.joined(changes.removed.take(~changes.removed.manual))
        return cls(table, not changes or not table.history)


class Document:
    """Attributes:
    analysis: the present results. It is replaced, never changed.
    settled: the last whole, up-to-date analysis, for as long as only edits have been made since.
    extras: more signals to show, by role: "truth" from the simulator, "sources" from ICA.
    previews: by step, a result for just the span that was in view when a long record was tuned.
    pinned: results that were kept, to be drawn under the present ones.
    contest: the methods that are being compared.
    reference: beats or waves to compare with.
    reference_rhythm: episodes to compare with.
    errors: by step, why it last failed.
    path: where the analysis was saved or opened from.
    stamp: that file's size and time then, by which a save notices that it has changed since.
    beside: a saved analysis that lies beside the recording's file, and is on offer.
    """

    changed = Signal()
    edited = Signal()
    selected = Signal()

    def __init__(self, analysis: Analysis, extras: Mapping[str, Recording] | None = None) -> None:
        self.analysis = analysis
        self.extras = dict(extras or {})
        self.previews: dict[str, Any] = {}
        self.pinned: Analysis | None = None
        self.contest: Contest | None = None
        loaded: dict[str, Any] = dict(analysis.reference)
        self.reference_rhythm: Episodes | None = loaded.pop(Episodes.KIND, None)
        self.reference: Marks | None = next(iter(loaded.values()), None)
        self.errors: dict[str, str] = {}
        self.path: Path | None = None
        self.stamp: tuple[int, int] | None = None
        self.beside: Path | None = None
        self.display = Display()
        self.selection = Selection()
        self.settled: Analysis | None = analysis if _is_whole(analysis) else None
        self._detected = {kind: _Detected.of(analysis, kind) for kind in STEP_OF_MARKS}
        self._done: list[State] = []
        self._undone: list[State] = []
        self._drag: object = None
        self._held: tuple[str, Settings] | None = None
        self._earlier: tuple[Analysis, dict[str, _Detected]] | None = None

    @property
    def ecg(self) -> Recording:
        return self.analysis.ecg

    @property
    def lead(self) -> str | None:
        """The lead that is measured: the one in the settings, or else the one that the analysis picked."""
        if self.analysis.settings.lead is not None:
            return self.ecg.leads[self.ecg.lead_index(self.analysis.settings.lead)]
        measured = self.analysis.trend or self.analysis.spectrum
        return None if measured is None else measured.lead

    @property
    def holds_lead(self) -> bool:
        """Whether the lead in the settings is one that was picked automatically, and that `tune` holds."""
        return self._held is not None and self._held[0] == self.analysis.settings.lead

    @property
    def chosen_settings(self) -> Settings:
        """The settings to take to another record, which picks its own lead unless the person chose one."""
        return replace(self.analysis.settings, lead=None) if self.holds_lead else self.analysis.settings

    @property
    def classes(self) -> np.ndarray | None:
        """The class of each beat that is shown. A preview's beats have none."""
        return None if "beats" in self.previews else self.analysis.beat_class

    @property
    def class_letters(self) -> str:
        """The classes as one string, which compares by value."""
        return "" if self.classes is None else "".join(self.classes.tolist())

    @property
    def is_long(self) -> bool:
        return self.ecg.duration > WHOLE_S

    @property
    def references(self) -> dict[str, Marks]:
        """What is compared with, as an analysis saves it."""
        return {marks.KIND: marks for marks in (self.reference, self.reference_rhythm) if marks is not None}

    @property
    def source_files(self) -> tuple[Path, ...]:
        """The files that no export may overwrite."""
        source = self.ecg.source
        return () if source is None else (source.path, *source.files)

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def working_span(self, view: tuple[float, float]) -> tuple[float, float]:
        """All of a short record, or a minute of a long one round the span in view, in seconds."""
        if not self.is_long:
            return 0.0, self.ecg.duration
        start = float(np.clip(round((sum(view) - _WORKING_S) / 2), 0, self.ecg.duration - _WORKING_S))
        return start, start + _WORKING_S

    def shown(self, step: str) -> Any:
        """What to draw for a step: its preview if it has one, else its result."""
        return self.previews.get(step, self.analysis.result(step))

    def marks(self, kind: str) -> Marks | None:
        return self.shown(STEP_OF_MARKS[kind])

    def compared(self) -> tuple[Marks, Agreement] | None:
        """The marks of the reference's kind, and how they agree with it."""
        found = None if self.reference is None else self.marks(self.reference.KIND)
        return None if found is None else (found, agreement_of(self.reference, found))

    def selected_anchors(self, kind: str) -> list[int]:
        return list(self.selection.anchors) if self.selection.kind == kind else []

    def selected_marks(self) -> Marks | None:
        table = self.marks(self.selection.kind)
        if table is None:
            return None
        chosen = table.take(np.isin(table.anchor, list(self.selection.anchors)))
        return chosen if len(chosen) else None

    def select(self, kind: str, anchors: Iterable[int] = ()) -> None:
        self._select(Selection(kind, frozenset(map(int, anchors))))

    def select_notes(self, notes: Iterable[Note]) -> None:
        self._select(Selection(self.selection.kind, notes=frozenset(notes)))

    def _select(self, selection: Selection) -> None:
        if selection != self.selection:
            self.selection = selection
            self.selected.emit()

    def compare_with(self, reference: Marks | None) -> None:
        self.reference = reference
        if reference is not None:
            self.select(reference.KIND)
        self.changed.emit()

    def compare_rhythm_with(self, reference: Episodes | None) -> None:
        self.reference_rhythm = reference
        self.changed.emit()

    def pin(self, on: bool) -> None:
        """Keep what is shown now, previews too, or let go of what was kept."""
        previewed = {STEPS[step].result: result for step, result in self.previews.items()}
        self.pinned = replace(self.analysis, **previewed) if on else None
        self.changed.emit()

    def with_option(self, step: str, option: str, value: object) -> Settings:
        """The settings with one option of a step's present method changed."""
        choice = self.analysis.settings.choice(step)
        return self.analysis.settings.using(step, choice.method, **{**choice.options, option: value})

    def configure(self, settings: Settings, drag: object = None) -> None:
        """Take new settings, as one step that can be undone. So are all the changes of one `drag`."""
        if settings != self.analysis.settings:
            self._record(self._swap(settings), drag)
            self.changed.emit()

    def renew(self) -> None:
        """Mark what an older release saved as out of date, now that the person has asked for an analysis."""
        if (analysis := renewed(self.analysis)).stale != self.analysis.stale:
            self.analysis, self.settled = analysis, None
            self.changed.emit()

    def tune(self, settings: Settings, drag: object = None) -> None:
        """As `configure`, but an automatic lead stays the one it is, so that results can be compared.

        It is automatic again once the settings are back where they were.
        """
        now, lead = self.analysis.settings, self.lead
        is_reshaped = any(settings.choice(step) != now.choice(step) for step in _SHAPING_STEPS)
        if self._held and self.holds_lead and settings == replace(self._held[1], lead=now.lead):
            settings = self._held[1]
        elif settings.lead != now.lead:
            self._held = self._held if settings.lead is None else None
        elif is_reshaped and lead is not None and now.lead is None and len(self.ecg.leads) > 1:
            self._held, settings = (lead, now), replace(settings, lead=lead)
        self.configure(settings, drag)

    def accept(self, made: Analysis, steps: Iterable[str]) -> None:
        """Take the results of these steps from an analysis that was run with the present corrections."""
        for step in steps:
            name = "summary" if step == "summary" else STEPS[step].result
            if name in STEP_OF_MARKS:
                self._detected[name] = _Detected.of(made, name)
            self.errors.pop(step, None)
            self._replace(step, stale=self.analysis.stale - {step}, **{name: getattr(made, name)})
        self.settled = self.analysis if _is_whole(self.analysis) else None
        self.changed.emit()

    def updater(self) -> Callable[[Progress], Analysis]:
        """Work for another thread: the analysis with the edits so far taken in, if that is all it lacks."""
        analysis, settled = self.analysis, self.settled
        if settled is None or not analysis.stale:
            return lambda _: analysis
        changes = {
            kind: self.corrections_of(known.added)
            for kind, known in {**settled.corrections, **analysis.corrections}.items()
            if settled.corrections.get(kind) is not analysis.corrections.get(kind)
        }
        return lambda progress: replace(
            settled.corrected(changes, progress=progress) if changes else settled,
            corrections=analysis.corrections,
        )

    def accept_corrected(self, corrected: Analysis) -> None:
        """Take what `updater` gave."""
        for kind, step in STEP_OF_MARKS.items():
            if step in self.analysis.stale:
                self._detected[kind] = _Detected.of(corrected, kind)
        self.analysis = self.settled = corrected
        self.errors.clear()
        self.changed.emit()

    def edit(self, remove: Marks | None = None, add: Marks | None = None) -> None:
        """Remove and add marks of one kind, as one step that can be undone."""
        like = add if add is not None else remove
        assert like is not None
        self.correct(self.corrections_of(like).edited(remove, add))
        self.select(like.KIND, () if add is None else add.anchor)

    def start_table(self, kind: str) -> None:
        """Have a table of this kind, if only an empty one, for a person to add marks to."""
        if self.marks(kind) is None:
            self._replace(STEP_OF_MARKS[kind], **{kind: MARK_TYPES[kind].empty(self.ecg.fs)})
            self.changed.emit()

    def correct(self, *corrections: Corrections) -> None:
        """Set all the corrections of some kinds of mark, as one step that can be undone."""
        self._record(self._swap(list(corrections)))
        self._tell_of_edit()

    def undo(self) -> None:
        self._move(self._done, self._undone)

    def redo(self) -> None:
        self._move(self._undone, self._done)

    def corrections_of(self, like: Marks) -> Corrections:
        return self.analysis.corrections.get(like.KIND) or Corrections.none(like)

    def _record(self, replaced: State, drag: object = None) -> None:
        """Changes in a row that name the same `drag` are one step."""
        if drag is None or drag is not self._drag:
            self._done.append(replaced)
        self._drag, self._undone = drag, []

    def _move(self, source: list[State], target: list[State]) -> None:
        if source:
            self._drag = None
            target.append(self._swap(source.pop(), is_undo=source is self._done))
            self._tell_of_edit()

    def _swap(self, state: State, is_undo: bool = False) -> State:
        """Put settings or corrections in place, and give those that they replace."""
        if isinstance(state, Settings):
            before = self.analysis.settings
            self._take_settings(state)
            return before
        replaced = [self.corrections_of(corrections.added) for corrections in state]
        for corrections in state:
            self._apply(corrections, is_undo)
        return replaced

    def _tell_of_edit(self) -> None:
        self.edited.emit()  # first, so that the update is under way before anything is shown as out of date
        self.changed.emit()

    def _take_settings(self, settings: Settings) -> None:
        """Mark what they bear on as out of date, unless the last whole analysis was made with them.

        So a change can be taken back at once, even in a record that takes minutes to analyse.
        """
        before, earlier = self.analysis, self._earlier
        if _is_whole(before):
            self._earlier = before, dict(self._detected)
        if earlier and earlier[0].settings == settings and earlier[0].corrections is before.corrections:
            self.analysis, self._detected, self.previews = earlier[0], dict(earlier[1]), {}
            self.errors.clear()
        else:
            analysis = replace(before, settings=settings)
            for step in STEPS:
                if inputs_of(step, before.settings) != inputs_of(step, settings):
                    analysis = made_stale(analysis, step)
            self.analysis = analysis
        self.settled = self.analysis if _is_whole(self.analysis) else None

    def _apply(self, corrections: Corrections, is_undo: bool) -> None:
        kind = corrections.added.KIND
        kept = {k: c for k, c in {**self.analysis.corrections, kind: corrections}.items() if len(c)}
        stale = self.analysis.stale
        if step := STEP_OF_MARKS.get(kind):
            detected = self._detected[kind]
            table = corrections.added if detected.table is None else corrections.apply(detected.table)
            if is_undo and not detected.complete:
                stale |= {step}  # only its method can bring back what gave way to the undone edit
            self._replace(step, corrections=kept, stale=stale, **{kind: table})
        else:  # these show at once, since what reads them applies them itself
            makers = {name for name, step in STEPS.items() if step.result == kind}
            stale |= {name for name in makers if self.analysis.result(name) is not None}
            self._replace(
                "summary", corrections=kept, stale=stale | {"summary"} if self.analysis.summary else stale
            )
        for taker in STEPS:
            if kind in marks_taken_by(taker, self.analysis.settings):
                self.analysis = made_stale(self.analysis, taker)

    def _replace(self, step: str, **changes: Any) -> None:
        self.previews.pop(step, None)
        self.analysis = outdated(replace(self.analysis, **changes), step)


@lru_cache(maxsize=8)
def agreement_of(reference: Marks, found: Marks) -> Agreement:
    return match_marks(reference, found, TOLERANCE_MS[reference.KIND])


def _is_whole(analysis: Analysis) -> bool:
    return bool(analysis.summary) and not analysis.stale and all(map(analysis.is_current, STEPS))
