"""The averaged P or flutter wave in every lead, with the markers that a person can drag."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QWidget

from ...measures import display
from ...measures.averaged import AveragedWave
from ...measures.indices import p_indices
from ...measures.markers import moved
from ...measures.summary import MEASURES
from ...model import ParameterError
from ...report.style import GREEN, ORANGE, SERIES, SKY
from ...report.wording import shown
from ..messages import reporting
from ..parts import check_box, push_button, row, stack, text_label
from ..plots import Plot
from ..workspace import Workspace

_MARKERS = {"onset_ms": ("onset", GREEN), "offset_ms": ("offset", GREEN), "qrs_onset_ms": ("QRS", ORANGE)}
_READ_OUT = {
    "p_duration_ms": "P",
    "pr_interval_ms": "PR",
    "p_amplitude_uv": "II",
    "p_axis_deg": "axis",
    "p_terminal_force_uv_ms": "terminal force",
    "interatrial_block": "interatrial block:",
}


class AveragedWaveView(QWidget):
    """The numbers follow a marker while it is dragged, and letting go of it makes the correction."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._wave: AveragedWave | None = None
        self.plot = Plot(workspace.viewer, "ms", axis_width=36)
        self.plot.addLegend(offset=(2, 16), verSpacing=-9)
        self.markers = {name: self._marker(name, *style) for name, style in _MARKERS.items()}
        self.numbers, self.caption = text_label(), text_label()
        self.numbers.setStyleSheet("font-weight: bold")
        self.numbers.setMinimumHeight(2 * self.numbers.fontMetrics().lineSpacing())  # so the plot stays put
        self.superimposed = check_box("Superimpose", "", lambda _: self.show_wave(self._wave))
        self.reset = push_button("Reset markers", "Leave the markers to the method again", self._correct)
        stack(self.numbers, self.plot, self.caption, row(self.superimposed, None, self.reset), into=self)

    def _marker(self, name: str, text: str, colour: str) -> Any:
        line = pg.InfiniteLine(
            movable=True,
            hoverPen=pg.mkPen(colour, width=3),
            label=text,
            labelOpts={
                "position": 0.015 if name == "qrs_onset_ms" else 0.985,
                "color": colour,
                "anchors": [(1, 0.5)] * 2,
            },
        )
        line.setCursor(Qt.CursorShape.SizeHorCursor)
        line.sigDragged.connect(lambda _: self._preview(name))
        line.sigPositionChangeFinished.connect(lambda _: self._correct(**{name: float(line.value())}))
        return line

    def show_wave(self, wave: AveragedWave | None) -> None:
        self._wave = wave
        self.plot.clear()
        self.reset.setVisible(wave is not None and wave.label == "P")
        self.numbers.setVisible(wave is not None and wave.label == "P")
        if wave is None:
            return
        leads, gap = display.traces(wave)
        together, (start, stop) = self.superimposed.isChecked(), display.shown_lags(wave)
        baselines = -gap * np.arange(len(wave.leads)) * (not together)
        for number, baseline in enumerate(baselines):
            colour = SERIES[number % len(SERIES)] if together else SKY
            if np.isfinite(values := leads[:, number] + baseline).any():
                lead = wave.leads[number] if together else None
                self.plot.plot(wave.lag_ms, values, pen=colour, connect="finite", name=lead)
        ticks = None if together else [list(zip(baselines, wave.leads, strict=True))]
        self.plot.getAxis("left").setTicks(ticks)
        self.plot.setRange(xRange=(start, stop), yRange=(baselines[-1] - 1.1 * gap, 1.3 * gap), padding=0)
        scale = "µV upwards" if together else f"rows are {gap:.0f} µV apart"
        self.plot.setLabel("bottom", f"ms; {scale if wave.calibrated else 'uncalibrated'}")
        hint = "Drag a marker to correct it." if not wave.manual else "Markers set by hand are dashed."
        sentences = [display.caption(wave), *[hint] * (wave.label == "P"), *(f"⚠ {n}" for n in wave.notes)]
        self.caption.setText(" ".join(sentences))
        self.reset.setEnabled(bool(wave.manual))
        for name, line in self.markers.items():
            if wave.label == "P" and start <= getattr(wave, name) <= stop:
                style = Qt.PenStyle.DashLine if name in wave.manual else Qt.PenStyle.SolidLine
                line.setPen(pg.mkPen(_MARKERS[name][1], width=1, style=style))
                line.setBounds((start, stop))
                self.plot.addItem(line)
                line.setValue(getattr(wave, name))
        self._read_out(wave)

    def _read_out(self, wave: AveragedWave) -> None:
        values = p_indices(wave) if wave.label == "P" else {}
        parts = (
            f"{name} {text if isinstance(value, str) else round(value)} {MEASURES[key].unit}"  # type: ignore[arg-type]
            for key, name in _READ_OUT.items()
            if (text := shown(value := values.get(key))) != shown(None)
        )
        # A number stays on one line with its name and its unit.
        self.numbers.setText(", ".join(p.strip().replace(" °", "°").replace(" ", "\N{NBSP}") for p in parts))

    def _preview(self, name: str) -> None:
        assert self._wave is not None
        try:
            self._read_out(moved(self._wave, {name: float(self.markers[name].value())}))
        except ParameterError as error:
            self.numbers.setText(str(error))

    def _correct(self, **lags_ms: float) -> None:
        document = self._workspace.document
        self.show_wave(self._wave)  # a marker that is refused goes back
        if document is not None:
            with reporting():
                document.correct(document.analysis.measures.markers(**lags_ms))
