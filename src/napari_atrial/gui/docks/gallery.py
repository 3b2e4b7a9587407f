"""The shapes of the beats and of the atrial waves, each with its count, to be relabelled in one click."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from pyqtgraph import arrayToQPath
from qtpy.QtCore import QSize
from qtpy.QtGui import QColor, QIcon, QPainter, QPen, QPixmap
from qtpy.QtWidgets import QWidget

from ...model import MARK_TYPES, Beats, Marks, Progress, Recording, Waves
from ...report.style import label_colour
from ..canvas.layout import ranked_leads
from ..canvas.palette import Palette, palette_of, translucent
from ..messages import reporting
from ..parts import push_button, row, scrolling, stack, text_label
from ..stack.lead import CachedLead, ecg_to_stack
from ..stack.shapes import Shape, beat_shapes, premature_shapes, wave_shapes
from ..state import editing
from ..state.document import Document
from ..state.lifetime import follow
from ..workspace import Workspace

_PICTURE = QSize(84, 50)
_WAVE_LEADS = 2
_Leads = dict[tuple[Recording, str], CachedLead]


class GalleryPanel(QWidget):
    """It works only while it is in sight."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._made_from: tuple[Any, ...] = ()
        self._leads: _Leads = {}
        self.cards: list[Card] = []
        self._area = scrolling(QWidget())
        stack(self._area, into=self)
        follow(self._sync, workspace.changed, workspace.stack.changed, workspace.sheet.drawn)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._sync()

    def _sync(self) -> None:
        document, workspace = self._workspace.document, self._workspace
        if self._made_from and self._made_from[0] is not document:
            self._made_from, self._leads = (), {}
            workspace.jobs.drop(self)
            self._show([], "", None)
        if not self.isVisible() or document is None:
            return
        analysis, lead = document.analysis, workspace.stack.lead_name(document)
        ecg = ecg_to_stack(analysis)
        inputs = (document.marks("beats"), document.marks("waves"), ecg, analysis.atrial or ecg, lead)
        made_from = (document, *inputs, workspace.viewer.theme, document.class_letters)
        if made_from == self._made_from:
            return

        def done(result: tuple[list[Shape], _Leads]) -> None:
            shapes, self._leads = result
            self._show(shapes, lead, document)

        self._made_from, work = made_from, partial(_gather, self._leads, document.classes, *inputs)
        workspace.jobs.start("Group the shapes", work, done, owner=self)

    def _show(self, shapes: list[Shape], lead: str, document: Document | None) -> None:
        self.cards = [Card(self._workspace, document, shape) for shape in shapes] if document else []
        parts: list[QWidget | None] = []
        for kind, title in (("beats", "Beats"), ("waves", "P and F waves")):
            cards = [card for card in self.cards if card.shape.kind == kind]
            parts += [text_label(f"{title}, in {lead}" if cards else f"{title}: none", wrap=False), *cards]
        bar: Any = self._area.verticalScrollBar()
        position, old = bar.value(), self._area.takeWidget()
        self._area.setWidget(stack(*parts, None))
        bar.setValue(position)
        if old is not None:
            old.deleteLater()


class Card(QWidget):
    def __init__(self, workspace: Workspace, document: Document, shape: Shape) -> None:
        super().__init__()
        self.shape, self._workspace, self._document = shape, workspace, document
        members = self._members()
        labels, counts = np.unique_counts(np.array(["S"]) if shape.is_premature else members.label)
        commonest = labels[counts.argmax()] if len(counts) else ""
        self.picture = push_button("", "Select them all, and go to the next one", self._visit)
        self.picture.setIcon(QIcon(_picture(shape, commonest, palette_of(workspace.viewer.theme), self)))
        self.picture.setIconSize(_PICTURE)
        self.picture.setStyleSheet("padding: 1px;")
        self.picture.setFixedSize(_PICTURE + QSize(4, 4))
        noun = shape.kind[: -1 if len(members) == 1 else None]
        noun = "premature atrial" if shape.is_premature else "unlike" if shape.is_rest else noun
        self.count = text_label(f"{len(members):,} {noun}", wrap=False)
        self.buttons = {}
        for label in editing.CLASS_NAMES if shape.is_premature else MARK_TYPES[shape.kind].LABELS:
            tooltip = f"Call them all {editing.CLASS_NAMES.get(label, label)}"
            button = self.buttons[label] = push_button(label, tooltip, partial(self._edit, label))
            if label in labels:
                line = "solid" if len(labels) == 1 else "dotted"
                button.setStyleSheet(f"border-bottom: 3px {line} {label_colour(label)};")
        self.delete = push_button("Delete", "Delete them all", partial(self._edit, None))
        text = stack(row(self.count, None, self.delete), row(*self.buttons.values()))
        stack(self.picture, text, across=True, into=self).layout().setContentsMargins(0, 0, 4, 2)

    def _members(self) -> Marks:
        table = self._document.marks(self.shape.kind)
        assert table is not None
        return table.take(np.isin(table.anchor, self.shape.anchors))

    def _edit(self, label: str | None) -> None:
        with reporting():
            members = self._members()
            if members and label in editing.CLASS_NAMES:
                editing.reclassify(self._document, label, members)
            elif members:
                self._document.edit(*(None, members.replace(label=label)) if label else (members,))

    def _visit(self) -> None:
        sheet, times = self._workspace.sheet, self.shape.anchors / self._document.ecg.fs
        self._document.select(self.shape.kind, self.shape.anchors)
        sheet.go_to(times[np.searchsorted(times, sheet.view.stop) % len(times)])


def _gather(
    held: _Leads,
    classes: Any,
    beats: Any,
    waves: Any,
    ecg: Recording,
    atrial: Recording,
    name: str,
    progress: Progress,
) -> tuple[list[Shape], _Leads]:
    """The shapes, and the leads that were read for them, which the next edit will mostly leave alone."""
    used: _Leads = {}

    def lead(signal: Recording, name: str) -> CachedLead:
        key = signal, name
        used[key] = used.get(key) or held.get(key) or CachedLead(signal, signal.lead_index(name), progress)
        return used[key]

    shapes = []
    if isinstance(beats, Beats) and len(beats):
        shapes = beat_shapes(beats, lead(ecg, name)) + premature_shapes(beats, classes, lead(ecg, name))
    if isinstance(waves, Waves):
        shapes += wave_shapes(waves, [lead(atrial, n) for n in ranked_leads(ecg, name)[:_WAVE_LEADS]])
    return shapes, used


def _picture(shape: Shape, label: str, palette: Palette, on: QWidget) -> QPixmap:
    """The members faintly, and their median over them unless they have nothing in common."""
    picture = QPixmap(_PICTURE * on.devicePixelRatioF())
    picture.setDevicePixelRatio(on.devicePixelRatioF())
    picture.fill(QColor(palette.paper))
    median = np.median(shape.examples, axis=0)
    low, high = np.percentile(shape.examples, [1, 99]) if shape.is_rest else (median.min(), median.max())
    x = np.linspace(0, _PICTURE.width(), len(median))
    faint = translucent(palette.ink, max(0.12, 0.8 / len(shape.examples)))
    curves = [(example, QPen(faint, 0)) for example in shape.examples]
    curves += [] if shape.is_rest else [(median, QPen(QColor(label_colour(label)), 2))]
    painter = QPainter(picture)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for values, pen in curves:
        painter.setPen(pen)
        height = (values.astype(float) - low) / (high - low or 1.0)
        painter.drawPath(arrayToQPath(x, _PICTURE.height() * (0.85 - 0.7 * height)))
    painter.end()
    return picture
