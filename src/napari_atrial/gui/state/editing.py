"""The edits that keys and buttons make to marks. Times are in seconds."""

from __future__ import annotations

import numpy as np

from ...model import Beats, Episodes, Marks, ParameterError, Waves
from .document import Document

DOUBTFUL_BELOW = 0.5
_WAVE_S = 0.1
_EPISODE_S = 5.0
_SNAP_S = 0.08
_BASELINE_S = 0.12


def new_marks(document: Document, kind: str, starts: np.ndarray, stops: np.ndarray) -> Marks:
    """Marks from sample `starts` to `stops`, kept inside the record and labelled like their neighbours."""
    fs, length = document.ecg.fs, len(document.ecg)
    middle = np.clip((np.asarray(starts) + stops) / 2, 0, length - 1)
    starts = np.clip(np.rint(starts), 0, length - 2)
    stops = np.clip(np.rint(stops), starts + 1, length if kind == "episodes" else length - 1)
    if kind == "beats":
        return Beats(middle, fs=fs)
    if kind == "episodes":
        return Episodes(starts, stops, fs=fs)
    others = document.marks(kind)
    label = None
    if others is not None and len(others):
        label = others.label[np.minimum(np.searchsorted(others.anchor, middle), len(others) - 1)]
    return Waves(starts, np.clip(middle, starts, stops), stops, fs=fs, label=label)


def add(document: Document, kind: str, time: float) -> None:
    """Add a mark at `time`: a beat or a wave on the nearest peak, or an episode that starts there."""
    ecg = document.ecg
    if not 0 <= time < ecg.duration:
        raise ParameterError(f"Point inside the recording, which lasts {ecg.duration:g} s.")
    at = np.array([time * ecg.fs])
    if kind == "episodes":
        document.edit(add=new_marks(document, kind, at, at + _EPISODE_S * ecg.fs))
        return
    waves, half = document.analysis.waves, _WAVE_S * ecg.fs / 2
    if waves is not None and len(waves):
        half = float(np.median(waves.offset - waves.onset)) / 2
    document.edit(add=_snapped(document, new_marks(document, kind, at - half, at + half)))


def delete(document: Document) -> None:
    document.edit(remove=_selected(document))


def relabel(document: Document, label: str | None = None) -> None:
    """Give the selected marks a label, or the next one in turn."""
    marks = _selected(document)
    labels = marks.LABELS
    if label is None:
        label = labels[(labels.index(marks.label[0]) + 1) % len(labels) if marks.label[0] in labels else 0]
    document.edit(marks, marks.replace(label=label))


def nudge(document: Document, samples: int) -> None:
    marks = _selected(document)
    document.edit(marks, _moved(marks, np.full(len(marks), samples), len(document.ecg)))


def snap(document: Document) -> None:
    marks = _selected(document)
    if isinstance(marks, Episodes):
        raise ParameterError("An episode has no peak: select a beat or a wave to snap.")
    document.edit(marks, _snapped(document, marks))


def set_edge(document: Document, edge: int, time: float) -> None:
    """Move the start (`edge` 0) or the end (-1) of the selected wave or episode to `time`."""
    marks = _selected(document).take(slice(1))
    if isinstance(marks, Beats):
        raise ParameterError("A beat has no edges: select a wave or an episode.")
    span = [int(marks.first[0]), int(marks.last[0])]
    span[edge] = round(time * marks.fs)
    if span[0] >= span[1]:
        raise ParameterError("The start of a mark must come before its end.")
    document.edit(marks, resized(document, marks, *span))


def resized(document: Document, mark: Marks, start: float, stop: float) -> Marks:
    """One mark with new ends, in samples. A wave that moved takes its peak along."""
    new = new_marks(document, mark.KIND, np.array([start]), np.array([stop])).replace(label=mark.label)
    if isinstance(mark, Waves) and isinstance(new, Waves):
        moved = new.onset != mark.onset and new.offset != mark.offset
        peak = mark.peak + (new.onset - mark.onset if moved else 0)
        if new.onset <= peak <= new.offset:
            return new.replace(peak=peak)
    return new


def step_selection(document: Document, direction: int, near: float, doubtful: bool = False) -> float | None:
    """Select the next or previous mark, from the selected one or else from `near`, and give its time."""
    kind, anchors = document.selection.kind, document.selection.anchors
    table = document.marks(kind)
    if table is None:
        return None
    candidates = table.anchor[table.confidence < DOUBTFUL_BELOW] if doubtful else table.anchor
    if not len(candidates):
        return None
    here = (max if direction > 0 else min)(anchors) if anchors else near * table.fs - direction
    row = (
        np.searchsorted(candidates, here, "right") if direction > 0 else np.searchsorted(candidates, here) - 1
    )
    anchor = candidates[row % len(candidates)]
    document.select(kind, [anchor])
    return float(anchor / table.fs)


def _selected(document: Document) -> Marks:
    marks = document.selected_marks()
    if marks is None:
        raise ParameterError("Click a mark first, on the canvas or in the table.")
    return marks


def _moved(marks: Marks, samples: np.ndarray, length: int) -> Marks:
    samples = np.clip(samples, -marks.first, np.maximum(0, length - 1 - marks.last))
    moved = marks.replace(**{name: getattr(marks, name) + samples for name in marks.TIMES})
    return moved.replace(fraction=None) if isinstance(moved, Beats) else moved


def _snapped(document: Document, marks: Marks) -> Marks:
    """The marks moved to the largest deflection nearby, over all leads."""
    analysis = document.analysis
    choices = (analysis.atrial if isinstance(marks, Waves) else None, analysis.filtered, analysis.ecg)
    source = next(choice for choice in choices if choice is not None)
    reach, around = round(_SNAP_S * marks.fs), round((_SNAP_S + _BASELINE_S) * marks.fs)
    shifts = []
    for anchor in marks.anchor:
        first = max(0, anchor - around)
        part = np.nan_to_num(source.signal[first : anchor + around + 1])
        size = ((part - np.median(part, axis=0)) ** 2).sum(axis=1)
        shift = np.arange(len(size)) + first - anchor
        shifts.append(shift[np.argmax(np.where(np.abs(shift) <= reach, size, -1))])
    return _moved(marks, np.array(shifts), len(source))
