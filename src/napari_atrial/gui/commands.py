"""What the keys do. The docks' buttons and the list of keys come from the same table."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from qtpy.QtWidgets import QAbstractSpinBox, QApplication, QLineEdit

from ..model.annotations import TAG_KEYS
from ..pipeline.annotating import channels_of
from ..report.arrangement import LAYOUTS, has_twelve_leads
from . import files
from .canvas.gains import GAINS
from .canvas.page import Page
from .canvas.panel import GAIN_GROUP
from .canvas.relinking import link_to_beat, unlink
from .forms.dialog import is_accepted
from .forms.note import NoteDialog
from .messages import show_info
from .state import editing, noting
from .state.document import Document

if TYPE_CHECKING:
    from .workspace import Workspace

    Action = Callable[[Workspace, Page], object]

SPEEDS = (0.001, 0.005, 0.02, 0.1, 0.5, 2.0, 5.0, 12.5, 25.0, 50.0, 100.0, 200.0, 400.0)
_MAGNIFIED = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
_GAIN_OF = GAIN_GROUP | {"methods": "atrial"}


class Command(NamedTuple):
    """`keys` are in napari's spelling, and the first is the one to tell people. With no `text`, none is."""

    keys: tuple[str, ...]
    text: str
    action: Action

    def run(self, workspace: Workspace) -> None:
        workspace.on_page(partial(self.action, workspace))()


def _next_in(scale: tuple[float, ...], value: float, direction: int) -> float:
    beyond = [step for step in scale[::direction] if (step - value) * direction > 1e-3 * value]
    return beyond[0] if beyond else value


def _speed(direction: int, workspace: Workspace, page: Page) -> None:
    view = workspace.sheet.view
    workspace.sheet.show(view.zoomed(_next_in(SPEEDS, view.speed, direction), view.width / 2))


def _gain(direction: int, workspace: Workspace, page: Page) -> None:
    """It acts on the atrial signal or the channel that the mouse is on, and anywhere else on the ECG."""
    display, (panel, lead) = page.document.display, workspace.pointer.lead_on(page)
    if panel and panel.role == "references":
        display.magnified[lead] = _next_in(_MAGNIFIED, display.magnified.get(lead, 1.0), direction)
    elif panel := panel if panel and panel.role in _GAIN_OF else page.panel("ecg", "filtered"):
        group = _GAIN_OF[panel.role]
        display.gain[group] = _next_in(GAINS, display.gain[group] or panel.gain, direction)
    workspace.sheet.schedule()


def _next_layout(workspace: Workspace, page: Page) -> None:
    display, panel = page.document.display, page.panel("ecg", "filtered", "atrial")
    order = [*LAYOUTS] if has_twelve_leads(page.document.ecg.leads) else ["stacked"]
    now = panel.layout if panel and display.leads is None else order[-1]
    display.layout, display.leads = order[(order.index(now) + 1) % len(order)], None
    workspace.sheet.schedule()


def _step_calipers(direction: int, workspace: Workspace, page: Page) -> None:
    sheet = workspace.sheet
    if sheet.calipers:
        sheet.calipers = sheet.calipers.stepped(direction)
        sheet.bring(sheet.calipers.span[direction > 0])
        sheet.schedule()


def _step_marks(direction: int, workspace: Workspace, page: Page, doubtful: bool = False) -> None:
    time = editing.step_selection(page.document, direction, workspace.sheet.view.start, doubtful)
    if time is None:
        show_info(f"There are no {'doubtful ' if doubtful else ''}{page.document.selection.kind}.")
    else:
        workspace.sheet.bring(time)


def _accept(workspace: Workspace, page: Page) -> None:
    editing.accept(page.document)
    _step_marks(1, workspace, page, doubtful=True)


def _next_difference(workspace: Workspace, page: Page) -> None:
    view = workspace.sheet.view
    at_end = view.stop >= page.document.ecg.duration
    time = editing.next_difference(page.document, view.stop if at_end else view.start + 0.26 * view.span)
    if time is None:
        show_info("The rhythm nowhere differs from the reference's for as long as a second.")
    else:
        workspace.sheet.go_to(time, at=0.25)


def _add(kind: str, workspace: Workspace, page: Page) -> None:
    editing.add(page.document, kind, workspace.pointer.time)
    page.reveal(kind)


def write_note(workspace: Workspace, page: Page) -> None:
    """Open the form. Calipers that were made into a note are put away."""
    drafts = _drafts(workspace, page)
    if is_accepted(NoteDialog(page.document, drafts)) and "caliper" in drafts:
        workspace.sheet.calipers = None


def _on_enter(workspace: Workspace, page: Page) -> None:
    """A field passes on the Enter that ends its own typing."""
    if not isinstance(QApplication.focusWidget(), QLineEdit | QAbstractSpinBox):
        write_note(workspace, page)


def _tag(key: str, workspace: Workspace, page: Page) -> None:
    noting.toggle_tag(page.document, _drafts(workspace, page), key)


def _drafts(workspace: Workspace, page: Page) -> noting.Drafts:
    view, pointer, ecg = workspace.sheet.view, workspace.pointer, page.document.ecg
    calipers, measured, pointed = workspace.sheet.calipers_on(page.document), None, None
    if calipers and calipers.span[1] >= view.start and calipers.span[0] <= view.stop:
        measured = calipers.as_note()
    lead = pointer.lead_on(page)[1]
    if lead in channels_of(ecg) and 0 <= pointer.time < ecg.duration:
        pointed = min(round(pointer.time * ecg.fs), len(ecg) - 1), lead
    return noting.drafts(page.document, measured, pointed)


def _edge(edge: int) -> Action:
    return lambda workspace, page: editing.set_edge(page.document, edge, workspace.pointer.time)


def _edit(change: Callable[..., object], *arguments: object) -> Action:
    return lambda workspace, page: change(page.document, *arguments)


def _turn(pages: float) -> Action:
    return lambda workspace, page: workspace.sheet.turn(pages)


COMMANDS = {
    "next page": Command(("PageDown",), "Next page", _turn(1)),
    "previous page": Command(("PageUp",), "Previous page", _turn(-1)),
    "later": Command(("Right",), "A little later", _turn(0.2)),
    "earlier": Command(("Left",), "A little earlier", _turn(-0.2)),
    "start": Command(("Home",), "Start of the record", _turn(-1e9)),
    "end": Command(("End",), "End of the record", _turn(1e9)),
    "faster": Command(("=",), "Faster paper", partial(_speed, 1)),
    "slower": Command(("-",), "Slower paper", partial(_speed, -1)),
    "larger": Command(("Up",), "More gain for the traces under the mouse", partial(_gain, 1)),
    "smaller": Command(("Down",), "Less gain for them", partial(_gain, -1)),
    "calipers": Command(
        ("M",), "Calipers on or off", lambda w, page: w.pointer.measure(not w.pointer.measuring)
    ),
    "calipers on": Command((".",), "Step the calipers on", partial(_step_calipers, 1)),
    "calipers back": Command((",",), "Step the calipers back", partial(_step_calipers, -1)),
    "add beat": Command(("Q",), "Add a beat at the mouse", partial(_add, "beats")),
    "add wave": Command(("W",), "Add a wave at the mouse", partial(_add, "waves")),
    "add episode": Command(("H",), "Add an episode from the mouse", partial(_add, "episodes")),
    "next mark": Command(("K",), "Select the next mark", partial(_step_marks, 1)),
    "previous mark": Command(("J",), "Select the previous mark", partial(_step_marks, -1)),
    "next doubtful": Command(("N",), "Select the next doubtful mark", partial(_step_marks, 1, doubtful=True)),
    "accept": Command(("Y",), "Accept it, and go to the next doubtful mark", _accept),
    "next difference": Command(("X",), "Where the rhythm next differs from the reference", _next_difference),
    "stack": Command(("B",), "Beat stack on or off", lambda w, page: w.stack.show(not w.stack.shown)),
    "nudge later": Command(("Shift-Right",), "Move it one sample later", _edit(editing.nudge, 1)),
    "nudge earlier": Command(("Shift-Left",), "Move it one sample earlier", _edit(editing.nudge, -1)),
    "set start": Command(("[",), "Move its start to the mouse", _edge(0)),
    "set end": Command(("]",), "Move its end to the mouse", _edge(-1)),
    "snap": Command(("G",), "Snap it to the nearest peak", _edit(editing.snap)),
    "relabel": Command(("U",), "Give it the next label", _edit(editing.relabel)),
    "next class": Command(("E",), "Give the beat the next class: N, S, V, Q", _edit(editing.reclassify)),
    "link": Command(
        ("Shift-Q",),
        "Link the wave to the beat at the mouse",
        lambda w, page: link_to_beat(page.document, w.pointer.time),
    ),
    "unlink": Command(("Shift-U",), "Call the wave blocked, unrelated, or as found", _edit(unlink)),
    "delete": Command(("Delete", "Backspace"), "Delete it", _edit(editing.delete)),
    "undo": Command(("Control-Z", "Meta-Z"), "Undo an edit, a setting or an example", _edit(Document.undo)),
    "redo": Command(("Control-Shift-Z", "Meta-Shift-Z"), "Redo", _edit(Document.redo)),
    "note": Command(("Enter",), "A note on the selection, the calipers or the record", _on_enter),
    **{
        f"tag {key}": Command(
            (key,), "And the other digits: a tag, on or off" * (key == "1"), partial(_tag, key)
        )
        for key in TAG_KEYS
    },
    "layout": Command(("O",), "Next layout of the leads", _next_layout),
    "save": Command(("Control-S", "Meta-S"), "Save the whole analysis", files.save),
    "next record": Command(
        ("C",), "Save as reviewed, and open the next record", lambda w, _: w.worklist.next()
    ),
    "previous record": Command(("Shift-C",), "Open the record before", lambda w, _: w.worklist.previous()),
    "first reader": Command(("A",), "As third reader, side with the first", lambda w, _: w.worklist.pick(0)),
    "second reader": Command(
        ("D",), "As third reader, side with the second", lambda w, _: w.worklist.pick(1)
    ),
}
