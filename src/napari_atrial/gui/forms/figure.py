"""Choosing a figure's panels and size, starting from what is in view."""

from __future__ import annotations

from dataclasses import replace

from qtpy.QtCore import Qt
from qtpy.QtGui import QPixmap
from qtpy.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QLineEdit, QSpinBox

from ...pipeline.analysis import Analysis
from ...report.arrangement import LAYOUTS, has_twelve_leads
from ...report.figure import SIZES_MM, FigureRequest, shown_span
from ...report.panels import MARKS, PANELS, available
from ...report.rendering import rendered
from ..canvas.page import Page
from ..canvas.panel import GAIN_GROUP
from ..parts import text_label
from ..state.jobs import Jobs, after
from .dialog import Button, FormDialog, names_in

_PANEL_OF_ROLE = {role: role for role in ("ecg", "filtered", "atrial", "references", "ladder")}
_PANEL_OF_ROLE["spectrum"] = "time-frequency"
_PREVIEW_PIXELS = (640, 560)
_PREVIEW_DPI = 130
_TYPING_S = 0.2


def figure_of_view(page: Page) -> FigureRequest:
    """The panels, leads, layout and marks that are on the canvas."""
    document, shown = page.document, [panel for panel in page.panels if not panel.folded]
    if not shown:
        return FigureRequest()
    possible, traced = available(document.analysis, shown[0].span), [p for p in shown if p.cells]
    names = (_PANEL_OF_ROLE.get(panel.role) for panel in shown if panel.cells or panel.recording is None)
    of_leads = [panel for panel in traced if panel.role in GAIN_GROUP]
    stacked = [panel for panel in of_leads if panel.layout == "stacked"]
    named = [*stacked[:1], *(panel for panel in traced if panel.role == "references")]
    return FigureRequest(
        shown[0].span,
        [p.recording.leads[column] for p in named if p.recording for column in p.columns] or None,
        [name for name in names if name and name in possible] or ["ecg"],
        of_leads[0].layout if of_leads else "stacked",
        [kind for kind in MARKS if kind in shown[0].strips]
        + ["annotations"] * bool(document.analysis.annotations),
        gain=document.display.gain["ecg"],
        atrial_gain=document.display.gain["atrial"],
    )


class FigureDialog(FormDialog):
    """The preview follows each change."""

    def __init__(self, jobs: Jobs, analysis: Analysis, start: FigureRequest) -> None:
        super().__init__("Figure for a paper", Button.Save)
        self._jobs, self._analysis, self._start = jobs, analysis, start
        possible = available(analysis, shown_span(analysis, start.span))
        self.panels = {name: self._box(PANELS[name], name in (start.panels or ["ecg"])) for name in possible}
        made = (kind for kind in MARKS if getattr(analysis, kind))
        self.marks = {kind: self._box(kind.capitalize(), kind in start.marks) for kind in made}
        self.arrangement = QComboBox()
        for name in LAYOUTS if has_twelve_leads(analysis.ecg.leads) else ["stacked"]:
            self.arrangement.addItem("One under another" if name == "stacked" else LAYOUTS[name], name)
        self.arrangement.setCurrentIndex(self.arrangement.findData(start.layout))
        self.arrangement.currentIndexChanged.connect(self._redraw)
        self.leads = QLineEdit(", ".join(map(str, start.leads or ())))
        self.leads.setPlaceholderText("II, V1")
        self.leads.setToolTip("Leads and intracardiac channels, from the top down, with commas between them")
        self.leads.textEdited.connect(self._redraw)
        self.width_mm = self._size(SIZES_MM[0], start.width_mm)
        self.height_mm = self._size(SIZES_MM[0] - 1, 0)
        self.width_mm.setToolTip("One column of a journal is about 89 mm, and two are 183 mm")
        self.height_mm.setSpecialValueText("as needed")
        self.preview = text_label(wrap=False)
        self.preview.setFixedSize(*_PREVIEW_PIXELS)
        self.preview.setAlignment(Qt.AlignmentFlag.AlignCenter)
        for title, boxes in (("Panels", self.panels), ("Marks", self.marks)):
            for number, box in enumerate(boxes.values()):
                self.form.addRow("" if number else title, box)
        self.add_fields(
            {
                "Layout": self.arrangement,
                "Leads": self.leads,
                "Width": self.width_mm,
                "Height": self.height_mm,
            }
        )
        self.form.addRow(self.buttons)
        across = QHBoxLayout(self)
        across.addLayout(self.form)
        across.addWidget(self.preview)
        self._redraw()

    @property
    def request(self) -> FigureRequest:
        height = self.height_mm.value()
        return replace(
            self._start,
            panels=[name for name, box in self.panels.items() if box.isChecked()],
            marks=[kind for kind, box in self.marks.items() if box.isChecked()],
            layout=self.arrangement.currentData(),
            leads=(names_in(self.leads.text()) or None) if self.leads.isModified() else self._start.leads,
            width_mm=self.width_mm.value(),
            height_mm=height if height >= SIZES_MM[0] else None,
        )

    def _box(self, text: str, checked: bool) -> QCheckBox:
        box = QCheckBox(text)
        box.setChecked(checked)
        box.toggled.connect(self._redraw)
        return box

    def _size(self, least: int, value: float) -> QSpinBox:
        box = QSpinBox()
        box.setRange(least, SIZES_MM[1])
        box.setSuffix(" mm")
        box.setValue(round(value))
        box.valueChanged.connect(self._redraw)
        return box

    def _redraw(self, *_: object) -> None:
        request, analysis = self.request, self._analysis

        def work(_: object) -> bytes:
            return rendered(
                request.panels_for(analysis), "png", _PREVIEW_DPI, request.width_mm, request.height_mm
            )

        self.ok.setEnabled(True)
        self._jobs.start("Draw the figure", after(_TYPING_S, work), self._show, self._refuse, owner=self)

    def _show(self, png: bytes) -> None:
        picture, ratio = QPixmap(), self.devicePixelRatioF()
        picture.loadFromData(png)
        picture = picture.scaled(
            self.preview.size() * ratio,
            Qt.AspectRatioMode.KeepAspectRatio,
            Qt.TransformationMode.SmoothTransformation,
        )
        picture.setDevicePixelRatio(ratio)
        self.preview.setPixmap(picture)

    def _refuse(self, reason: str) -> None:
        if reason:
            self.preview.setText(reason)
            self.ok.setEnabled(False)
