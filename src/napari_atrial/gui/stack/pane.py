"""The beat stack on the canvas: what it shows, and keeping it drawn."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from napari import Viewer
from psygnal import Signal

from ...model import Beats, Recording
from ..canvas.images import DrawContext
from ..canvas.layers import without_data_events
from ..canvas.sheet import Sheet
from ..state.document import Document
from ..state.jobs import Jobs
from . import frame as painting
from .frame import Frame
from .layers import StackLayers
from .lead import CachedLead, ecg_to_stack
from .region import Region
from .rows import BEFORE_QRS_S, ORDERS, Lines, Rows

SIGNALS = {"ecg": "ECG", "atrial": "Atrial signal"}
SPANS = ((-0.4, 0.2), (-0.7, 0.5), (-1.5, 0.9))
"""How far a row reaches before and after its beat, in seconds."""
_PAPER_SHARE = 0.56
FEWEST_ROWS = 8
_SNAP_PIXELS = 4


@dataclass(frozen=True)
class Choices:
    """What the person has asked to see."""

    signal: str = "ecg"
    lead: str | None = None
    order: str = "time"
    span: tuple[float, float] = SPANS[1]
    marks: str = "PF"
    """The labels of the waves that get a dot."""
    gain: float = 1.0


class StackPane:
    """The beat stack of the recording in view.

    Attributes
    ----------
    shown : bool
        Whether it has its part of the canvas.
    region : Region or None
        What the last shape covered.
    lead : CachedLead or None
        The lead that is stacked. After an edit it stays until its new version has been read.
    """

    changed = Signal()

    def __init__(self, viewer: Viewer, sheet: Sheet, jobs: Jobs) -> None:
        self.shown = False
        self.choices = Choices()
        self.layers: StackLayers | None = None
        self.rows: Rows | None = None
        self.frame: Frame | None = None
        self.region: Region | None = None
        self.lead: CachedLead | None = None
        self._viewer, self._sheet, self._jobs = viewer, sheet, jobs
        self._subject, self._why_no_lead = ("", ""), ""
        self._document: Document | None = None
        self._zoomed: tuple[float, float] | None = None
        self._followed = 0.0
        self._shape_waits = False
        self._made: dict[str, tuple[object, Any]] = {}
        sheet.drawing_with.connect(self._draw)
        sheet.activated.connect(self._on_activated)

    @property
    def in_sight(self) -> tuple[float, float]:
        """The first row on the canvas, and how many there are."""
        return self._zoomed or (0, len(self.rows or ()))

    def show(self, on: bool = True) -> None:
        if on != self.shown:
            self.shown, self._sheet.share = on, _PAPER_SHARE if on else 1.0
            if not on:
                self._clear()
            self._sheet.schedule()
            self.changed.emit()

    def choose(self, **changes: Any) -> None:
        """Show the stack, with some of its `Choices` changed."""
        if changes.get("order", self.choices.order) != self.choices.order:
            self._zoomed = None
        self.choices = replace(self.choices, **changes)
        self.show()
        self._sheet.schedule()
        self.changed.emit()

    def show_rows(self, first: float, count: float) -> None:
        if self.rows is not None:
            count = min(max(count, FEWEST_ROWS), len(self.rows))
            first = float(np.clip(first, 0, len(self.rows) - count))
            self._zoomed = None if count == len(self.rows) else (first, count)
            self._sheet.schedule()

    def select(self, region: Region | None) -> None:
        """Light up a region, and select its waves so that the keys act on them."""
        if region is not self.region and self._document is not None:
            self.region = region
            waves = region and region.marks(self._document, "waves")
            self._document.select("waves", waves.anchor if waves else ())
            self._sheet.schedule()
            self.changed.emit()

    def take_tool(self, mode: str) -> None:
        """Hand the person one of napari's drawing tools, for one shape."""
        self.show()
        self._sheet.draw()
        if self.layers is not None:
            self.layers.shapes.visible = True
            self._viewer.layers.selection.active = self.layers.shapes
            self.layers.shapes.mode = mode

    def _on_shape(self) -> None:
        """A shape has been drawn. napari may still be adding it, so it is read at the next drawing."""
        self._shape_waits = True
        self._sheet.schedule()

    def lead_name(self, document: Document) -> str:
        """The lead that was chosen, or else II, where P waves are read, or else the one that is measured."""
        ecg, wanted = document.ecg, (self.choices.lead, "II", document.lead)
        return next((lead for lead in wanted if lead in ecg.leads), ecg.leads[ecg.lead_index()])

    def _start(self, document: Document | None) -> None:
        """Forget all that belongs to another recording."""
        self._jobs.drop(self)
        self._document, self._made = document, {}
        self.lead = self.rows = self.frame = self.region = self._zoomed = None

    def _clear(self) -> None:
        layers, self.layers = self.layers, None
        if layers is not None:
            layers.remove()
        self._start(None)

    def _on_activated(self) -> None:
        if self._sheet.active is None:
            self._clear()

    def _once(self, name: str, key: object, make: Any) -> Any:
        """What `make` gives, made anew only when the key has changed."""
        if name not in self._made or self._made[name][0] != key:
            self._made[name] = key, make()
        return self._made[name][1]

    def _draw(self, context: DrawContext) -> None:
        if self.layers is not None and not self.layers.whole:
            self.show(False)
        if not self.shown or self._sheet.active is None:
            return
        document = self._sheet.active.document
        if document is not self._document:
            self._start(document)
            self.changed.emit()
        self.layers = layers = self.layers or StackLayers(self._viewer, self._on_shape)
        layers.keep_on_top()
        if self._shape_waits and not self._sheet.dragging:
            self.read_shape()
        width = max(1, int(self._viewer.canvas.size[1]) - context.view.width)
        if lack := self._gather(document):
            self.frame = None
            self._made.pop("picture", None)
            with without_data_events(layers.image):
                layers.image.data = np.zeros((2, 2), np.float32)
            with painting.blank_paper(width, context, state=lack) as paper:
                pixels = paper.pixels()
        else:
            pixels = self._draw_stack(document, layers, context, width)
        layers.show_frame(context.view, pixels, context.pixel_ratio)

    def read_shape(self) -> None:
        """Take the shape that has been drawn out of its layer, and select what it covers."""
        outline = None if self.layers is None else self.layers.take_outline()
        self._shape_waits, frame = False, self.frame
        if outline is not None and frame is not None and self.rows is not None:
            (corners, closed), among = outline, range(frame.first, frame.last)
            if corners[:, 0].max() > 0:  # and not all on the traces
                corners = frame.place(corners)
                corners[:, 1] = self.rows.snapped(
                    corners[:, 1], _SNAP_PIXELS * len(among) / frame.body_height
                )
                self.select(Region.under(corners, self.rows, among, frame.span, closed))

    def _gather(self, document: Document) -> str:
        """Bring the rows and the lead up to date, and say what is lacking, if anything."""
        analysis, beats = document.analysis, document.marks("beats")
        signal = analysis.atrial if self.choices.signal == "atrial" else ecg_to_stack(analysis)
        if not isinstance(beats, Beats) or not len(beats) or signal is None:
            self.rows = None
            return f"no {'atrial signal' if beats else 'beats'} yet: press Analyse"
        tables = document.shown("waves"), document.shown("rhythm"), document.reference_rhythm
        rows = Rows(beats, *tables, analysis.conduction, self.choices.order, document.class_letters)
        self.rows = self.rows if rows == self.rows else rows
        name = self.lead_name(document)
        if (self.choices.signal, name) != self._subject:
            self.lead, self._subject = None, (self.choices.signal, name)
        self._once("lead", (signal, self._subject), lambda: self._read_lead(signal, name))
        return "" if self.lead else self._why_no_lead

    def _read_lead(self, signal: Recording, name: str) -> None:
        def land(lead: CachedLead | None, reason: str = "") -> None:
            self.lead, self._why_no_lead = lead, reason or "cancelled: press B twice to read it again"
            self._sheet.schedule()

        self._why_no_lead, work = "reading…", partial(CachedLead, signal, signal.lead_index(name))
        self._jobs.start("Stack the beats", work, land, partial(land, None), owner=self)

    def _draw_stack(
        self, document: Document, layers: StackLayers, context: DrawContext, width: int
    ) -> np.ndarray:
        rows, lead, span, view = self.rows, self.lead, self.choices.span, context.view
        assert rows is not None
        assert lead is not None
        first, last = np.searchsorted(rows.beats.samples, np.array(view.ends) * rows.beats.fs)
        on_traces = rows.row_of_beat[first:last]
        self._follow(on_traces, view.start)
        first, count = self.in_sight
        last = min(round(first) + round(count), len(rows))
        self.frame = frame = Frame(
            width, view.height, span, max(0, last - round(count)), last, rows.reference is not None
        )
        wanted = Lines(rows, frame.first, frame.last, round(frame.body_height * context.pixel_ratio))
        lines = self._once("lines", wanted, lambda: wanted)
        size_mv = self._once("size", self._subject, lambda: _wave_size(rows, lead))
        limit = size_mv / self.choices.gain
        self._once("contrast", limit, lambda: layers.set_contrast(limit))

        def fill() -> np.ndarray:
            picture = lines.picture(lead, span)
            with without_data_events(layers.image):
                layers.image.data = np.nan_to_num(picture.T)
            layers.image.metadata |= {
                "offset_s": lead.offsets(span),
                "sample": rows.beats.samples[lines.beats],
            }
            return picture

        def paint() -> np.ndarray:
            with painting.blank_paper(width, context, details=self._details(lines)) as paper:
                painting.paint_frame(paper, frame, lines)
                if self.choices.marks:
                    painting.paint_waves(paper, frame, lines, self.choices.marks)
                painting.paint_traces(paper, frame, picture, lead.offsets(span), limit)
                if self.region is not None:
                    painting.paint_region(paper, frame, lines, self.region)
            return paper.pixels()

        picture = self._once("picture", (lines, lead, span), fill)
        layers.pin_image(view, frame, lead.offsets(span))
        key = (frame, lines, lead, self.choices, self.region, context.palette, context.pixel_ratio)
        selected = rows.row_of_beat[np.isin(rows.beats.samples, document.selected_anchors("beats"))]
        pixels = self._once("frame", key, paint)
        return painting.with_view_marked(pixels, frame, on_traces, selected, context.palette.ink)

    def _follow(self, on_traces: np.ndarray, start: float) -> None:
        """Rows in the order of time scroll along when the traces leave them."""
        moved, self._followed = start != self._followed, start
        if moved and self._zoomed and len(on_traces) and self.choices.order == "time":
            (first, count), middle = self._zoomed, on_traces[len(on_traces) // 2]
            if not first - 1 <= middle <= first + count:
                self.show_rows(middle - count / 2, count)

    def _details(self, lines: Lines) -> str:
        (signal, lead), count, total = self._subject, lines.last - lines.first, len(lines.rows)
        share = f"{count:,} of " * (count < total)
        return f"{SIGNALS[signal]}, {lead}  ·  {share}{total:,} beats by {ORDERS[self.choices.order]}"


def _wave_size(rows: Rows, lead: CachedLead) -> float:
    """The usual swing before the QRS. The greys are spread over that, and the QRS saturates."""
    sample = Lines(rows, 0, len(rows), 200).beats[:, 0]
    before = lead.cut(rows.beats.samples[sample], BEFORE_QRS_S)
    sizes = np.ptp(before, axis=1)
    sizes = sizes[sizes > 0]
    return float(np.median(sizes)) if len(sizes) else 1.0
