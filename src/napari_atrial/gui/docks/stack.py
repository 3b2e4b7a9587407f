"""The controls of the beat stack: what it shows, and what to do with all that lies under a shape."""

from __future__ import annotations

from functools import partial
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QPushButton, QSlider, QWidget

from ...model import MARK_TYPES, ParameterError
from ...model.clock import clock
from ...report.style import label_colour
from ..messages import reporting, show_info
from ..parts import check_box, choice, control, offer, push_button, row, stack, text_label
from ..stack.pane import SIGNALS, SPANS
from ..stack.region import UNMARKED, Region
from ..stack.rows import ORDERS
from ..state.document import Document
from ..state.editing import CLASS_NAMES
from ..state.lifetime import follow
from ..workspace import Workspace
from .agreement import RhythmAgreement
from .buttons import ToolLights
from .references import ReferenceButton

_CONTRAST_STEPS = 12  # of the slider, to each doubling
_DOTTED = {"PF": "P, F", "PFf": "P, F, f", "": "No dots"}
_SHORT_NAMES = {"fibrillation": "AF", "undetermined": "unsure"}


class StackPanel(QWidget):
    """Opening it shows the stack.

    Attributes
    ----------
    buttons : dict
        By the kind of mark and a label, a class, "accept", "delete" or "mark".
    """

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._pane = workspace, workspace.stack
        pane = self._pane
        self.signal = choice(SIGNALS.items(), "The signal to stack", lambda key: pane.choose(signal=key))
        self.lead = choice([], "The lead to stack", lambda name: pane.choose(lead=name))
        orders = [(key, f"Sort by {text}") for key, text in ORDERS.items()]
        self.order = choice(orders, "The order of the rows", lambda key: pane.choose(order=key))
        spans = enumerate(f"{after - before:.1f} s" for before, after in SPANS)
        self.span = choice(spans, "How much of the signal a row holds", lambda n: pane.choose(span=SPANS[n]))
        self.shown = check_box("Show", "Every beat as a row of one picture, beside the traces (B)", pane.show)
        self.marks = choice(
            _DOTTED.items(), "The waves that get a dot on their peak", lambda key: pane.choose(marks=key)
        )
        self.contrast = control(QSlider(Qt.Orientation.Horizontal))
        self.contrast.setRange(-3 * _CONTRAST_STEPS, 2 * _CONTRAST_STEPS)
        self.contrast.valueChanged.connect(lambda value: pane.choose(gain=2 ** (value / _CONTRAST_STEPS)))
        self.lasso = push_button(
            "Lasso", "Draw freely round what you want", partial(pane.take_tool, "add_polygon_lasso")
        )
        self.line = push_button(
            "Line", "Draw along a stripe, to take 50 ms on each side", partial(pane.take_tool, "add_line")
        )

        ToolLights(workspace, {self.lasso: ("add_polygon_lasso",), self.line: ("add_line",)})
        self.buttons: dict[tuple[str, str], QPushButton] = {}
        self.counts = {kind: text_label(wrap=False) for kind in ("episodes", "waves", "beats")}
        sections = []
        for kind, count in self.counts.items():
            actions = [self._button(kind, "accept", "Accept", "Keep as your own")]
            if kind != "episodes":
                actions.append(self._button(kind, "delete", "Delete", "Delete them"))
            labels = [
                self._button(kind, label, _SHORT_NAMES.get(label, label), f"Label them {label}")
                for label in MARK_TYPES[kind].LABELS
            ]
            if kind == "waves":
                labels.append(
                    self._button(
                        kind, "mark", "Mark a P in each row", "On its peak, in each row that shows one"
                    )
                )
            sections += [row(count, None, *actions), row(*labels)]
        classes = [
            self._button("beats", key, key, f"Class them as {name}") for key, name in CLASS_NAMES.items()
        ]
        sections.append(row(text_label("Class", wrap=False), *classes))
        self.hint = text_label("Drag across rows of the stack, then choose:", wrap=False)
        self.reference, self.agreement = ReferenceButton(workspace), RhythmAgreement(workspace)
        stack(
            row(self.shown, self.marks, text_label("  Contrast", wrap=False), self.contrast),
            row(self.signal, self.lead),
            row(self.order, self.span),
            row(self.lasso, self.line, self.reference),
            self.hint,
            *sections,
            self.agreement,
            None,
            into=self,
        )
        follow(self._sync, workspace.changed, pane.changed)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if not event.spontaneous():
            self._pane.show()
        self._sync()

    def _button(self, kind: str, name: str, text: str, tooltip: str) -> QPushButton:
        button = self.buttons[kind, name] = push_button(text, tooltip, partial(self._edit, kind, name))
        if name not in ("accept", "delete", "mark"):
            button.setStyleSheet(f"QPushButton:enabled {{ border-bottom: 2px solid {label_colour(name)}; }}")
        return button

    def _edit(self, kind: str, name: str) -> None:
        self._pane.read_shape()  # on a busy machine, the click can come before the next drawing
        region, document = self._pane.region, self._workspace.document
        if region is not None and document is not None:
            with reporting():
                if name == "mark":
                    self._mark(region, document)
                else:
                    region.edit(document, kind, name)

    def _mark(self, region: Region, document: Document) -> None:
        if self._pane.lead is None:
            raise ParameterError("The stack is still being read: try again when it shows.")
        marked, rows = region.mark_p_waves(document, self._pane.lead), len(region.samples)
        if marked < rows:
            show_info(f"Marked {marked:,} of {rows:,} rows. {UNMARKED}")

    def _sync(self) -> None:
        document, region, choices = self._workspace.document, self._pane.region, self._pane.choices
        if not self.isVisible():
            return
        self.setEnabled(document is not None)
        offer(
            self.lead,
            document.ecg.leads if document else [],
            self._pane.lead_name(document) if document else "",
        )
        self.span.setCurrentIndex(SPANS.index(choices.span))
        for box, value in (
            (self.signal, choices.signal),
            (self.order, choices.order),
            (self.marks, choices.marks),
        ):
            box.setCurrentIndex(box.findData(value))
        self.shown.setChecked(self._pane.shown)
        under = {kind: region.marks(document, kind) if region and document else None for kind in self.counts}
        for (kind, name), button in self.buttons.items():
            makes_marks = name == "mark" or (kind == "episodes" and name != "accept")
            button.setEnabled(bool(under["beats" if makes_marks else kind]))
        for kind, marks in under.items():
            text = "Rhythm" if kind == "episodes" else kind.capitalize()
            if marks is not None and kind == "episodes":
                text += f": {clock((marks.last - marks.first).sum() / marks.fs)}"
            elif marks is not None:
                text += f": {len(marks):,}"
            self.counts[kind].setText(text)
