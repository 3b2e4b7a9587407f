"""Asking for the rate and the unit that a file does not give, with a preview to judge them by."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qtpy.QtWidgets import QApplication, QComboBox, QDoubleSpinBox, QInputDialog, QLineEdit

from ...report.style import SERIES
from ..parts import text_label
from ..plots import Plot
from .dialog import FormDialog, is_accepted, names_in

_UNITS = {"mV": 1.0, "µV": 1e-3, "V": 1e3, "uncalibrated": None}
_PREVIEW_LEADS = 3


def ask_for_missing(
    name: str, needs: tuple[str, ...], preview: np.ndarray | None, fs: float | None = None
) -> dict[str, Any] | None:
    """The answers as options for `read`, or None if the person declined."""
    dialog = MissingDialog(name, needs, preview, fs)
    return dialog.answers if is_accepted(dialog) else None


def ask_for_exam(name: str, exams: Sequence[str]) -> dict[str, Any] | None:
    """The choice among a file's recordings as an option for `read`, or None if the person declined."""
    question = f"The file holds {len(exams):,} recordings. Choose one, or type its name:"
    exam, is_chosen = QInputDialog.getItem(QApplication.activeWindow(), name, question, list(exams))
    return {"exam": exam} if is_chosen else None


class MissingDialog(FormDialog):
    """Nothing is filled in beforehand, so that a guess cannot be accepted by accident."""

    def __init__(
        self, name: str, needs: tuple[str, ...], preview: np.ndarray | None, fs: float | None
    ) -> None:
        super().__init__("About this recording")
        self._needs, self._preview = needs, preview
        self.rate = QDoubleSpinBox()
        self.rate.setRange(0, 50_000)
        self.rate.setSuffix(" Hz")
        self.rate.setSpecialValueText("type the rate")
        self.rate.setValue(fs or 0)
        self.leads = QLineEdit()
        self.leads.setPlaceholderText("optional, with commas between them: II, V1")
        self.units = QComboBox()
        self.units.addItems(["choose the unit", *_UNITS])
        self._plot, self._verdict = Plot(None), text_label()
        self.setLayout(form := self.form)
        lacking = " or ".join({"fs": "sampling rate", "units": "unit"}[need] for need in needs)
        form.addRow(text_label(f"{name} does not give its {lacking}."))
        form.addRow(self._plot)
        if "fs" in needs:
            form.addRow("Sampling rate", self.rate)
        if "units" in needs:
            form.addRow("Unit", self.units)
        form.addRow("Lead names", self.leads)
        form.addRow(self._verdict)
        form.addRow(self.buttons)
        self.rate.valueChanged.connect(self._update)
        self.units.currentIndexChanged.connect(self._update)
        self.resize(640, 440)
        (self.rate if "fs" in needs else self.units).setFocus()
        self._update()

    @property
    def answers(self) -> dict[str, Any]:
        given = {
            "fs": self.rate.value(),
            "units": self.units.currentText() if self.units.currentIndex() else "",
        }
        names = names_in(self.leads.text())
        return {need: given[need] for need in self._needs} | ({"leads": names} if names else {})

    def _update(self, *_: object) -> None:
        answers = self.answers
        self.ok.setEnabled(all(answers.values()))
        self._plot.clear()
        if self._preview is None or not np.isfinite(self._preview).any():
            return
        fs, to_mv = answers.get("fs"), _UNITS.get(answers.get("units", ""))
        live = self._preview[:, np.isfinite(self._preview).any(axis=0)].astype(float)
        values = (live - np.nanmedian(live, axis=0))[:, :_PREVIEW_LEADS] * (to_mv or 1)
        height = float(np.nanmax(values) - np.nanmin(values))
        for row, lead in enumerate(values.T):
            self._plot.plot(
                np.arange(len(lead)) / (fs or 1), lead - row * height, pen=SERIES[row], connect="finite"
            )
        self._plot.setLabels(bottom="time (s)" if fs else "sample", left="mV" if to_mv else "as stored")
        hints = ["At rest, beats come about 0.6 to 1.2 s apart."] if fs else []
        if to_mv:
            hints.append(f"These traces span {height:.3g} mV, and an ECG about 0.5 to 4 mV.")
        self._verdict.setText(" ".join(hints))
