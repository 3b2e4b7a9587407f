"""What lies under a shape drawn on the stack, and the edits to it. Each edit is one step of undo."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...dsp import within
from ...model import Beats, Episodes, Marks, ParameterError, Waves
from ..state import editing
from ..state.document import Document
from ..state.rhythms import cut_at
from .lead import CachedLead
from .peaks import p_peaks
from .rows import Rows

_LINE_REACH_S = 0.05
"""A line has no width, so it takes what lies within half a P wave of it."""
UNMARKED = "A row is left out if it shows no P wave in this lead, or if its rhythm is set as AF."


@dataclass(frozen=True, eq=False)
class Region:
    """A stretch round each of some beats. It stays with them however the rows are sorted.

    Attributes
    ----------
    samples : ndarray
        The beats, in the order of time.
    start, stop : ndarray
        The stretch, in seconds from each beat.
    """

    samples: np.ndarray
    start: np.ndarray
    stop: np.ndarray

    @classmethod
    def under(
        cls, outline: np.ndarray, rows: Rows, among: range, span: tuple[float, float], closed: bool
    ) -> Self | None:
        """The rows whose middles an outline crosses, each from its leftmost crossing to its rightmost.

        `outline` has a time in seconds and a row for each corner, where row r lies from r to r + 1.
        """
        middles = np.arange(among.start, among.stop) + 0.5
        start, stop = np.full(len(middles), np.inf), np.full(len(middles), -np.inf)
        corners = np.vstack([outline, outline[:1]]) if closed else outline
        for side in np.stack([corners[:-1], corners[1:]], axis=1):
            (x0, y0), (x1, y1) = side[np.argsort(side[:, 1])]
            crossed = slice(*np.searchsorted(middles, [y0, y1]))
            x = np.interp(middles[crossed], [y0, y1], [x0, x1])
            start[crossed], stop[crossed] = np.minimum(start[crossed], x), np.maximum(stop[crossed], x)
        within = int(np.floor(outline[:, 1].mean()))
        if np.isinf(start).all() and within in among:  # a low shape, inside one tall row
            start[within - among.start], stop[within - among.start] = outline[:, 0].min(), outline[:, 0].max()
        if not closed:
            start, stop = start - _LINE_REACH_S, stop + _LINE_REACH_S
        chosen = np.flatnonzero(start <= stop)
        if not len(chosen):
            return None
        beats = rows.beat_of_row[among.start + chosen]
        chosen = chosen[np.argsort(beats)]
        return cls(
            rows.beats.samples[np.sort(beats)], np.clip(start[chosen], *span), np.clip(stop[chosen], *span)
        )

    def marks(self, document: Document, kind: str) -> Marks | None:
        """The beats of its rows, the waves that peak in it, or the rhythm of its rows."""
        table, beats = document.marks(kind), document.marks("beats")
        if table is None or not isinstance(beats, Beats):
            return None
        if isinstance(table, Waves):
            starts, stops = (self.samples + ends * table.fs for ends in (self.start, self.stop))
            return table.take(within(starts, stops, table.peak))
        if isinstance(table, Episodes):
            return _parts_in(table, self._runs(beats, len(document.ecg)))
        return table.take(np.isin(table.anchor, self.samples))

    def edit(self, document: Document, kind: str, action: str) -> None:
        """The `action` is "accept", "delete", a label for its marks of a kind, or a class for its beats."""
        beats = document.marks("beats")
        if kind == "episodes" and action != "accept" and isinstance(beats, Beats):
            document.edit(add=self._runs(beats, len(document.ecg)).replace(label=action))
        elif not (marks := self.marks(document, kind)):
            raise ParameterError(f"There are no {kind} under the shape.")
        elif action == "delete":
            document.edit(remove=marks)
        elif action in editing.CLASS_NAMES:
            editing.reclassify(document, action, marks)
        else:
            document.edit(add=marks if action == "accept" else marks.replace(label=action))

    def mark_p_waves(self, document: Document, lead: CachedLead) -> int:
        """Put a P wave on its peak in each row that shows one in this lead, in place of the waves there.

        The other rows are left as they are. It gives the number of rows that were marked.
        """
        fs, half = document.ecg.fs, editing.half_width(document, "P")
        offsets, shows = p_peaks(lead, self.samples, self.start, self.stop)
        peaks = np.rint(self.samples + offsets * fs)
        shows &= (peaks >= 0) & (peaks < len(document.ecg))
        if isinstance(episodes := document.marks("episodes"), Episodes):  # one f wave looks like a P wave
            shows &= episodes.label_at(self.samples) != "fibrillation"
        if not shows.any():
            raise ParameterError(f"No row was marked. {UNMARKED}")
        marked = Region(self.samples[shows], self.start[shows], self.stop[shows])
        peaks = np.unique(peaks[shows])
        waves = editing.new_marks(document, "waves", peaks - half, peaks + half)
        document.edit(marked.marks(document, "waves"), waves.replace(peak=peaks, label="P"))
        return len(marked.samples)

    def _runs(self, beats: Beats, length: int) -> Episodes:
        """The time of each run of its beats. A beat's time reaches half way to each neighbour."""
        borders = np.r_[0, (beats.samples[:-1] + beats.samples[1:] + 1) // 2, length]
        steps = np.diff(np.isin(beats.samples, self.samples).astype(int), prepend=0, append=0)
        return Episodes(borders[steps > 0], borders[steps < 0], fs=beats.fs)


def _parts_in(episodes: Episodes, spans: Episodes) -> Episodes:
    """The parts of the episodes that lie in the spans."""
    segments = cut_at(episodes, spans)
    return segments.take(spans.label_at(segments.start) != "undetermined")
