"""The one dock that takes a person from a file to a checked, exported result."""

from __future__ import annotations

from functools import partial

from qtpy.QtWidgets import QComboBox, QProgressBar, QSizePolicy, QTabWidget, QWidget

from .. import files
from ..canvas.page import Page
from ..parts import MenuButton, control, offer, push_button, row, scrolling, stack, text_label
from ..state.document import STEP_OF_MARKS
from ..state.lifetime import follow, single_shot
from ..state.opening import SAMPLES, from_sample
from ..workspace import Workspace
from .compare import ComparePanel
from .gallery import GalleryPanel
from .help import show_keys
from .marks import MarksPanel
from .placement import show_dock, toggle_napari_panels
from .stack import StackPanel
from .steps import StepsPanel

_WIDTH = 330


class Workbench(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace, on_page = workspace, workspace.on_page
        self.open = push_button("Open…", "An ECG, or a saved analysis", lambda: files.open_file(workspace))
        self.more = self._more_menu()
        self.save = push_button(
            "Save",
            "Keep the whole analysis, with your edits (Ctrl+S)",
            on_page(partial(files.save, workspace)),
        )
        self.export = self._export_menu()
        self.record = control(QComboBox(), "The recording that the workbench acts on")
        self.record.activated.connect(lambda index: workspace.sheet.activate(workspace.sheet.pages[index]))
        self.analyse = push_button(
            "Analyse", "Run every step that is missing or out of date", on_page(workspace.analyse)
        )
        self.analyse.setStyleSheet(_ANALYSE_STYLE)
        self.progress = QProgressBar()
        self.progress.setFormat("")
        self.cancel = push_button("Cancel", "Stop the work. What is finished stays", workspace.cancel)
        self._working = row(self.progress, self.cancel)
        self.restore = push_button("Restore", "Put them back", on_page(self._restore))
        self.discard = push_button("Discard", "Delete them", on_page(lambda page: page.recovery.decline()))
        self.offer = stack(
            text_label("This record has edits that were never saved."), row(self.restore, self.discard)
        )

        self.open_saved = push_button(
            "Open it", "In place of this", on_page(partial(files.open_beside, workspace))
        )
        ignore = push_button("Start anew", "Leave it as it is", on_page(self._ignore_saved))
        self._saved_name = text_label()
        self.saved_offer = stack(self._saved_name, row(self.open_saved, ignore))

        steps, self.marks = StepsPanel(workspace), MarksPanel(workspace)
        self.summary, self.forms, self.folds = steps.summary, steps.forms, steps.folds
        self.tools = {
            name: push_button(text, tooltip, partial(show_dock, workspace, name))
            for name, text, tooltip in (
                ("Measures", "Measures", "The averaged wave and its indices, the leads, and the vector loop"),
                ("Trends", "Trends", "Frequency, amplitude, harmonic decay and the spectral profile"),
            )
        }
        self.layers = push_button(
            "Layers",
            "Show or hide napari's layer list and controls",
            partial(toggle_napari_panels, workspace),
        )
        self.tabs = control(QTabWidget())
        self.tabs.addTab(steps, "Steps")
        self.compare = ComparePanel(workspace)
        self.tabs.addTab(scrolling(self.compare), "Compare")
        self.tabs.addTab(self.marks, "Marks")
        self.stack, self.gallery = StackPanel(workspace), GalleryPanel(workspace)
        self.tabs.addTab(scrolling(self.stack), "Stack")
        self.tabs.addTab(self.gallery, "Gallery")
        for widget in (self.analyse, self._working):
            widget.setFixedHeight(30)
        top = row(self.open, self.save, self.export, self.more)
        stack(
            top,
            self.record,
            self.analyse,
            self._working,
            self.saved_offer,
            self.offer,
            self.tabs,
            row(*self.tools.values(), self.layers),
            into=self,
        )
        self.setMinimumWidth(_WIDTH)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        follow(self._sync, workspace.changed, workspace.jobs.progressed)
        single_shot(partial(show_dock, workspace, "Navigator"), self).start(0)

    def _more_menu(self) -> MenuButton:
        workspace, on_page, menu = self.workspace, self.workspace.on_page, MenuButton("More")
        menu.add("Worklist of a folder or a cohort…", partial(show_dock, workspace, "Cohort"))
        menu.choices.addSeparator()
        for key, title in SAMPLES.items():
            menu.add(f"Sample: {title}", partial(self._open_sample, key))
        menu.choices.addSeparator()
        for name, text in (
            ("Simulate", "Simulate…"),
            ("Load", "Load from PhysioNet or a layer…"),
            ("Atrial sources (ICA)", "Independent sources…"),
            ("Wave in the QRS", "Wave in the QRS…"),
        ):
            menu.add(text, partial(show_dock, workspace, name))
        menu.choices.addSeparator()
        menu.add("Load settings…", on_page(files.apply_settings))
        menu.add("Save as…", on_page(partial(files.save, workspace, ask=True)))
        menu.add("Close this recording", on_page(lambda page: workspace.close(page.document)))
        menu.choices.addSeparator()
        menu.add("Keys and mouse", lambda: show_keys(self))
        return menu

    def _export_menu(self) -> MenuButton:
        workspace, on_page, menu = self.workspace, self.workspace.on_page, MenuButton("Export")
        self.exports = {}
        for what, kind in files.EXPORTS.items():
            self.exports[what] = menu.add(
                f"{kind.title}…", on_page(partial(files.export, workspace, what=what))
            )
            if what == "figure":
                self.compose = menu.add(
                    "Figure for a paper…", on_page(partial(files.compose_figure, workspace))
                )
        menu.choices.addSeparator()
        menu.add("Copy as Python", on_page(files.copy_as_python))
        return menu

    def _open_sample(self, key: str) -> None:
        self.workspace.jobs.start("Open the sample", lambda _: from_sample(key), self.workspace.open)

    def _ignore_saved(self, page: Page) -> None:
        page.document.beside = None
        self._sync()

    def _restore(self, page: Page) -> None:
        page.runner.request(STEP_OF_MARKS.get(kind, "summary") for kind in page.recovery.restore())
        self.tabs.setCurrentWidget(self.marks)

    def _sync(self) -> None:
        page, pages, running = self.workspace.page, self.workspace.sheet.pages, self.workspace.jobs.running
        for widget in (self.save, self.export, self.analyse, *self.tools.values()):
            widget.setEnabled(page is not None)
        offer(self.record, [page.document.ecg.name for page in pages], "")
        self.record.setCurrentIndex(pages.index(page) if page in pages else -1)
        self.record.setVisible(len(pages) > 1)
        beside = page.document.beside if page else None
        self.saved_offer.setVisible(beside is not None)
        self._saved_name.setText(f"An analysis is saved beside this record: {beside.name}" if beside else "")
        self.offer.setVisible(bool(page and page.recovery.offered))
        self.analyse.setVisible(not self.workspace.jobs.noticeable)
        self._working.setVisible(self.workspace.jobs.noticeable)
        if running and self.workspace.jobs.noticeable:
            self.progress.setUpdatesEnabled(False)  # or it would have the whole window painted, here and now
            self.progress.setValue(round(100 * running[0].fraction))
            self.progress.setUpdatesEnabled(True)
            self.progress.setFormat(running[0].title.replace("%", "") + "…")
        for what, action in self.exports.items():
            action.setEnabled(bool(page and files.EXPORTS[what].possible(page.document)))


_ANALYSE_STYLE = """
QPushButton { font-weight: bold; }
QPushButton:enabled { background: #0072b2; color: white; }
QPushButton:hover { background: #1485c6; }
"""
