"""How the marks and the rhythm agree with a reference."""

from __future__ import annotations

import numpy as np
from qtpy.QtWidgets import QLabel, QWidget

from ...metrics.marks import TOLERANCE_MS
from ...model import Episodes, Waves
from ...model.clock import clock
from ...report.style import SERIES, label_colour
from ...waves.combiner import ThresholdCurve, threshold_curve
from ..parts import row, stack, text_label
from ..plots import Plot
from ..state import rhythms
from ..state.lifetime import follow
from ..workspace import Workspace
from .buttons import command_button


class AgreementPanel(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._shown: object = None
        self.figures = QLabel()
        self.figures.setWordWrap(True)
        self.curve = Plot(workspace.viewer, "threshold (% of samples)", "%")
        self.curve.setFixedHeight(130)
        self.curve.addLegend(offset=(-4, -4), verSpacing=-8)
        stack(self.figures, self.curve, into=self)
        follow(self._sync, workspace.changed)

    def _sync(self) -> None:
        document = self._workspace.document
        reference = document.reference if document else None
        self.setVisible(reference is not None)
        if document is None or reference is None:
            return
        compared = document.compared()
        if compared is None:
            self.figures.setText(f"{len(reference):,} reference {reference.KIND}. Press Analyse to compare.")
            self.curve.hide()
            return
        found, agreement = compared
        if agreement is self._shown:
            return
        self._shown = agreement
        self._workspace.jobs.drop(self)
        counts = (
            ("●", "hit", agreement.hits),
            ("✕", "false", agreement.false),
            ("○", "missed", agreement.missed),
        )
        self.figures.setText(
            f"{reference.KIND.capitalize()}: "
            + " &nbsp;".join(
                f'<b style="color:{label_colour(n)}">{mark}</b> {len(rows):,} {n}' for mark, n, rows in counts
            )
            + f"<br>Sensitivity {_percent(agreement.sensitivity)}, "
            + f"precision {_percent(agreement.precision)}, "
            + f"within {TOLERANCE_MS[reference.KIND]} ms"
        )
        self.curve.hide()
        if (
            isinstance(found, Waves)
            and found.emphasised is not None
            and found.history[-1].method == "combiner"
        ):
            self._workspace.jobs.start(
                "Threshold curve", lambda _: threshold_curve(found, reference), self._plot, owner=self
            )

    def _plot(self, curve: ThresholdCurve) -> None:
        self.curve.clear()
        for colour, name in zip(SERIES, ("sensitivity", "precision"), strict=False):
            values = 100 * np.asarray(getattr(curve, name))
            self.curve.plot(curve.threshold_percent, values, pen=colour, name=name, connect="finite")
        self.curve.setYRange(0, 100)
        self.curve.show()


class RhythmAgreement(QWidget):
    """How much of a reference's time has the same rhythm. It shows only while there is one."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.figures = text_label()
        self.next = command_button(workspace, "next difference", "Next")
        stack(row(self.figures, self.next), into=self)
        self.next.setFixedWidth(52)
        follow(self._sync, workspace.changed)

    def _sync(self) -> None:
        document = self._workspace.document
        found, reference = (
            (document.marks("episodes"), document.reference_rhythm) if document else (None, None)
        )
        self.setVisible(reference is not None)
        if reference is None or not isinstance(found, Episodes):
            self.figures.setText("Press Analyse to compare the rhythm.")
            return
        same, other = (
            (part.stop - part.start).sum() / part.fs for part in rhythms.compared(found, reference)
        )
        self.figures.setText(
            f"Rhythm: as the reference for {same / (same + other):.1%} of the time; {clock(other)} differs."
            if same + other
            else "The reference names no rhythm that can be compared."
        )


def _percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.1%}"
