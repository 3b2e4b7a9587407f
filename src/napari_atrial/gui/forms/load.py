"""The forms that bring a recording in: from a file, from another layer, or from the simulator."""

from __future__ import annotations

from magicgui.widgets import ComboBox, Container, FileEdit, LineEdit

from ...model import options_of
from ...simulation import simulate
from ..files import open_file
from ..messages import reporting, show_error
from ..state.document import Document
from ..state.opening import from_simulator
from ..workspace import Workspace
from .fields import Fields
from .inputs import foreign_signals, page_for
from .parts import button, group, let_scroll, note


class LoadForm(Container):
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.file = FileEdit(
            label="File", tooltip="An ECG in any format that is supported, or a saved analysis"
        )
        self.record = LineEdit(label="PhysioNet", tooltip="A database and a record, such as mitdb/210")
        self.record.native.setPlaceholderText("mitdb/210")
        self.layer = ComboBox(
            label="Layer", choices=lambda _: [(x.name, x) for x in foreign_signals(workspace)]
        )
        self.load = button("Load the file", "If it does not give its rate or unit, you are asked", self._open)
        self.download = button("Download the record", "It is kept for next time", self._download)
        self.adopt = button(
            "Use the layer as an ECG", "A two-dimensional Image layer, either way round", self._adopt
        )
        pairs = ((self.file, self.load), (self.record, self.download), (self.layer, self.adopt))
        super().__init__(
            widgets=[group(group(field, labels=True), action) for field, action in pairs], labels=False
        )
        let_scroll(self)

    def _open(self) -> None:
        open_file(self._workspace, self.file.line_edit.value.strip() or None)

    def _download(self) -> None:
        if name := self.record.value.strip():
            open_file(self._workspace, f"physionet:{name}")
        else:
            show_error("Type a PhysioNet database and record, such as mitdb/210.")

    def _adopt(self) -> None:
        if self.layer.value is None:
            show_error(
                "No other Image layer has the shape of an ECG: two dimensions, one of them at most 32."
            )
            return
        with reporting():
            page_for(self._workspace, self.layer.value)


class SimulateForm(Container):
    """Running it again replaces the recording that it made before."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._made: Document | None = None
        self.fields = Fields(options_of(simulate))
        self.run = button("Simulate", "Add the ECG and its true atrial signal", self._run)
        self.reset = button("Reset", "Back to the defaults", self.fields.reset)
        about = note("An ECG whose atrial signal is known, to try the methods on.")
        parts = [about, group(self.run, self.reset, across=True), self.fields]
        super().__init__(widgets=parts, labels=False)
        let_scroll(self)

    def _run(self) -> None:
        options = self.fields.values

        def done(document: Document) -> None:
            self._workspace.close(self._made)
            self._made = document
            self._workspace.open(document).reveal("truth", "truth traces")

        self._workspace.jobs.start("Simulate", lambda _: from_simulator(**options), done, owner=self)
