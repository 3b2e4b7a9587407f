"""What to check the marks against: a file of beats, waves or rhythms, or an intracardiac channel."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QCheckBox, QGridLayout, QPushButton, QWidget

from ... import io
from ...model import Episodes, Marks, ParameterError, Progress, Waves
from ...waves.intracardiac import by_episode, reference_marks
from .. import files
from ..canvas.page import Page
from ..messages import reporting, show_info
from ..parts import MenuButton, check_box, push_button
from ..workspace import Workspace

_NAMES = {"beats": "beats", "waves": "waves", "episodes": "rhythm"}
_CHANNELS_DOWN = 16


class ReferenceButton(MenuButton):
    def __init__(self, workspace: Workspace) -> None:
        tooltip = "Compare with marks from a file or an intracardiac channel"
        super().__init__("Reference", tooltip, workspace.on_page(self._fill))
        self._workspace = workspace

    def _fill(self, page: Page) -> None:
        document, source = page.document, page.document.ecg.source
        if source is not None and (beside := source.path.with_suffix(".atr")).is_file():
            self.add(f"Rhythm in {beside.name}", partial(_load, page, "episodes", beside))
        for kind, name in _NAMES.items():
            self.add(f"Reference {name} from a file…", partial(_load, page, kind))
        for channel in getattr(document.ecg.references, "leads", ()):
            self.add(f"Activations in channel {channel}", partial(self._compare_with, page, channel))
        for name, findings in self._workspace.worklist.others_on(page).items():
            for kind, called in _NAMES.items():
                self.add(f"The {called} of {name}", partial(_compare, page, findings.table(kind)))
        if document.reference is not None or document.reference_rhythm is not None:
            self.add("Stop comparing", partial(self._stop, page))

    def _compare_with(self, page: Page, channel: str) -> None:
        ecg = page.document.ecg
        self._workspace.jobs.start(
            "Mark the activations", lambda _: reference_marks(ecg, channel), partial(_compare, page)
        )

    def _stop(self, page: Page) -> None:
        page.document.compare_with(None)
        page.document.compare_rhythm_with(None)
        if "comparison" in page.layers:
            self._workspace.viewer.layers.remove(page.layers["comparison"])


class ChannelsButton(MenuButton):
    """The intracardiac channels: which to show, and whose activations to take for the waves."""

    def __init__(self, workspace: Workspace) -> None:
        tooltip = "Show intracardiac channels, or take the waves from one"
        super().__init__("Channels", tooltip, workspace.on_page(self._fill))
        self._workspace = workspace
        self.boxes: dict[str, QCheckBox] = {}
        self.adopt: dict[str, QPushButton] = {}

    def _fill(self, page: Page) -> None:
        channels, panel = getattr(page.document.ecg.references, "leads", ()), page.panel("references")
        self.add("All in use", partial(self._show, page, None))
        self.add("None", partial(self._show, page, ()))
        self.boxes, self.adopt = {}, {}

        def on_tick(_: bool) -> None:
            self._show(page, tuple(name for name, box in self.boxes.items() if box.isChecked()))

        grid = QGridLayout(table := QWidget())
        grid.setSpacing(2)
        for column, channel in enumerate(channels):
            box = self.boxes[channel] = check_box(
                channel, "", on_tick, bool(panel and column in panel.columns)
            )
            tooltip = "Replace the waves by this channel's activations. Undo brings them back"
            self.adopt[channel] = push_button("Use as waves", tooltip, partial(self._use, page, channel))
            across, down = divmod(column, _CHANNELS_DOWN)
            grid.addWidget(box, down, 2 * across)
            grid.addWidget(self.adopt[channel], down, 2 * across + 1)
        self.add_widget(table)

    def _show(self, page: Page, channels: tuple[str, ...] | None) -> None:
        page.document.display.channels = channels or None
        if channels != ():
            page.reveal("references traces")
        elif "references traces" in page.layers:
            page.layers["references traces"].visible = False

    def _use(self, page: Page, channel: str) -> None:
        document, analysis = page.document, page.document.analysis
        episodes = analysis.episodes or Episodes.empty(analysis.ecg.fs)
        earlier = document.corrections_of(episodes)

        def work(progress: Progress) -> tuple[Waves, Episodes, Waves]:
            """The activations, the episodes that they relabel, and the waves that those would bring."""
            activations, relabelled = by_episode(reference_marks(analysis.ecg, channel), episodes)
            due = None
            if len(relabelled):
                changes = {"episodes": earlier.edited(add=relabelled)}
                due = analysis.corrected(changes, progress=progress).waves
            return activations, relabelled, due or Waves.empty(analysis.ecg.fs)

        def adopt(found: tuple[Waves, Episodes, Waves]) -> None:
            activations, relabelled, due = found
            if not len(activations):
                show_info(f"{channel} has no activations, so the waves were left as they are.")
                return
            waves = document.corrections_of(due).edited(due).edited(document.marks("waves"), activations)
            if len(relabelled):
                document.correct(document.corrections_of(relabelled).edited(add=relabelled), waves)
                show_info(f"The rhythm now follows the rate in {channel} too. Undo brings both back.")
            else:
                document.correct(waves)
            document.select("waves")
            page.reveal("waves")

        self.choices.close()
        self._workspace.jobs.start("Mark the activations", work, adopt)


def _load(page: Page, kind: str, path: Path | None = None) -> None:
    document = page.document
    near = document.ecg.source.path.parent if document.ecg.source else None
    path = path or files.ask_to_open(f"Reference {_NAMES[kind]}: WFDB annotations or CSV", near=near)
    if path is None:
        return
    with reporting():
        reference = io.read_marks(path, fs=document.ecg.fs, kind=kind)
        if not len(reference):
            raise ParameterError(f"{path.name} holds no {kind}.")
        _compare(page, reference)


def _compare(page: Page, reference: Marks) -> None:
    if isinstance(reference, Episodes):
        page.document.compare_rhythm_with(reference)
        page.reveal("episodes")
    else:
        page.document.compare_with(reference)
        page.reveal("comparison")
