"""The Steps tab: a folding form for each step of the catalog, and the summary."""

from __future__ import annotations

from functools import partial
from time import monotonic
from typing import Any

from qtpy.QtWidgets import QSizePolicy, QWidget
from superqt import QCollapsible

from ...pipeline.catalog import STEPS
from ..canvas.page import Page
from ..forms.step import StepForm
from ..parts import control, scrolling, stack
from ..state.lifetime import follow, single_shot
from ..workspace import Workspace
from .summary import SummaryPanel

_UNFOLDING_S = 1.0
_FOLD_STYLE = "text-align: left; border: none; outline: none; padding: 2px 4px;"


class StepsPanel(QWidget):
    """One form is open at a time, and while it is in sight the canvas shows how its step works.

    The summary comes last: it changes its height as one tunes, and would move a slider from under the mouse.
    """

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._page: Page | None = None
        self.summary = SummaryPanel(workspace)
        self.forms = {step: StepForm(workspace, step, docked=True) for step in STEPS}
        self.folds = {
            step: _fold(f"{number}  {STEPS[step].title}", form.native)
            for number, (step, form) in enumerate(self.forms.items(), start=1)
        }
        summary, details = _fold("Summary", self.summary), _fold("More measures", self.summary.details)
        summary.expand(animate=False)
        body: Any = stack(*self.folds.values(), summary, details, None)
        body.layout().setSpacing(2)
        self._area = scrolling(body)
        stack(self._area, into=self).layout().setContentsMargins(0, 0, 0, 0)
        for fold in (details, *self.folds.values()):
            fold.toggled.connect(partial(self._on_fold, fold))
        self._unfolded: tuple[QCollapsible, float] | None = None
        self._scrolling = single_shot(self._scroll_to_fold, self)
        bar: Any = self._area.verticalScrollBar()
        bar.rangeChanged.connect(self._on_range)
        follow(self._on_change, workspace.changed)

    def showEvent(self, event: Any) -> None:
        self._show_working()

    def hideEvent(self, event: Any) -> None:
        if not event.spontaneous():
            self._show_working()

    def _on_change(self) -> None:
        if self._workspace.page is not self._page:
            self._show_working()

    def _show_working(self) -> None:
        self._page = self._workspace.page
        if self._page is not None:
            open_steps = (step for step, fold in self.folds.items() if fold.isExpanded() and self.isVisible())
            self._page.show_step(next(open_steps, None))

    def _on_fold(self, fold: QCollapsible, is_open: bool) -> None:
        """Qt lays an opened fold out in several rounds, so it is scrolled to again after each."""
        for other in self.folds.values() if is_open and fold in self.folds.values() else ():
            if other is not fold and other.isExpanded():
                other.collapse(animate=False)
        self._unfolded = (fold, monotonic() + _UNFOLDING_S) if is_open else None
        self._scrolling.start()
        self._show_working()

    def _on_range(self, *_: int) -> None:
        self._scrolling.start()

    def _scroll_to_fold(self) -> None:
        if self._unfolded and monotonic() < self._unfolded[1]:
            place = self._unfolded[0].geometry()
            self._area.ensureVisible(0, place.bottom(), 0, 4)
            self._area.ensureVisible(0, place.top(), 0, 4)


def _fold(title: str, content: QWidget) -> QCollapsible:
    fold = QCollapsible(title, collapsedIcon="▶")
    fold.setDuration(0)
    fold.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)  # or wrapped text is cut
    fold.addWidget(content)
    control(fold.toggleButton()).setStyleSheet(_FOLD_STYLE)
    for layout in filter(None, (fold.layout(), fold.content().layout())):
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
    # QCollapsible holds its content to the height that it had on opening, and these forms change theirs.
    content.removeEventFilter(fold)
    fold.toggled.connect(lambda is_open: fold.content().setMaximumHeight(2**20 * is_open))
    return fold
