"""Opening, saving and exporting, with the file dialogs that go with them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from qtpy.QtWidgets import QApplication, QFileDialog

from .. import io
from ..batch.outputs import write_marks
from ..io.assembly import MissingExamError
from ..io.safety import atomic_path
from ..model import MissingInformationError, Progress, ReadError
from ..pipeline.analysis import Analysis
from ..pipeline.script import as_python
from ..pipeline.settings import Settings
from ..report import methods_text, save_figure, write_report
from ..report.figure import FigureRequest
from ..storage import SUFFIX as SAVED_SUFFIX
from ..storage import SourceError, load_settings, save_settings
from .canvas.page import Page
from .forms.dialog import is_accepted
from .forms.figure import FigureDialog, figure_of_view
from .forms.questions import ask_for_exam, ask_for_missing
from .messages import show_error, show_info
from .state.document import Document
from .state.opening import file_name_for, from_file
from .state.recovery import fingerprint
from .state.saving import for_saving, save_file

if TYPE_CHECKING:
    from .workspace import Workspace

_CSV = {"CSV": ".csv"}
_SIGNAL_TYPES = {"CSV": ".csv", "WFDB": ".hea", "EDF": ".edf"}
_FIGURE_TYPES = {"PNG": ".png", "SVG": ".svg", "PDF": ".pdf"}
_MARK_TYPES = {"CSV": ".csv", "WFDB annotations": ".ann"}


def ask_for_folder(title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(QApplication.activeWindow(), title)
    return Path(name) if name else None


def ask_to_open(title: str, types: str = "All files (*)", near: Path | None = None) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(QApplication.activeWindow(), title, str(near or ""), types)
    return Path(name) if name else None


def ask_to_save(title: str, suggested: Path, types: Mapping[str, str]) -> Path | None:
    """The path ends as the person typed it, if that is one of the types, or else as the chosen type does."""
    filters = {f"{name} (*{suffix})": suffix for name, suffix in types.items()}
    dialog = QFileDialog(QApplication.activeWindow(), title, str(suggested), ";;".join(filters))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(next(iter(types.values())))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(filters[chosen]))
    return Path(dialog.selectedFiles()[0]) if is_accepted(dialog) else None


def read_asking(path: str | Path, **options: Any) -> Document | None:
    """Read a file here and now, asking for whatever it does not say. None if the person gives up."""
    while True:
        try:
            return from_file(path, **options)
        except (MissingInformationError, SourceError) as error:
            if (answers := _answers(path, error)) is None:
                return None
            options |= answers


def open_file(workspace: Workspace, path: str | Path | None = None, **options: Any) -> None:
    """As `read_asking`, but off the GUI thread, and into the viewer."""
    if path is None:
        patterns = " ".join(f"*{suffix}" for suffix in (*io.SUFFIXES, SAVED_SUFFIX))
        types = f"ECGs and saved analyses ({patterns});;All files (*)"
        path = ask_to_open("Open an ECG or a saved analysis", types, _folder(workspace.document))
    if path is None:
        return

    def work(progress: Progress) -> Document | Exception:
        try:
            return from_file(path, progress, **options)
        except (MissingInformationError, SourceError) as error:
            return error

    def done(outcome: Document | Exception) -> None:
        if isinstance(outcome, Document):
            workspace.open(outcome)
        elif (answers := _answers(path, outcome)) is not None:
            open_file(workspace, path, **options | answers)

    workspace.jobs.start(f"Open {Path(path).name}", work, done)


def _answers(path: str | Path, error: Exception) -> dict[str, Any] | None:
    if isinstance(error, MissingExamError):
        return ask_for_exam(Path(path).name, error.names)
    if isinstance(error, MissingInformationError) and error.needs:
        return ask_for_missing(Path(path).name, error.needs, error.preview)
    show_error(str(error))
    source = ask_to_open("Where is the recording now?") if isinstance(error, SourceError) else None
    return {"source": source} if source else None


def open_beside(workspace: Workspace, page: Page) -> None:
    """Open the analysis that is on offer in place of its recording."""
    ecg, path = page.document.ecg, page.document.beside
    assert path is not None
    assert ecg.source is not None
    source = ecg.source.path

    def work(_: Progress) -> Document:
        saved = from_file(path, source=source)
        if fingerprint(saved.ecg) != fingerprint(ecg):
            raise ReadError(
                f"{path.name} is the analysis of another recording, or of this one before it changed."
            )
        return saved

    workspace.jobs.start(f"Open {path.name}", work, lambda saved: workspace.open(saved, page))


def save(workspace: Workspace, page: Page, *, ask: bool = False) -> None:
    """Save the whole analysis. That of a cohort's record goes into the cohort's tables too."""
    document = page.document
    if page is workspace.worklist.page and workspace.worklist.position is not None and not ask:
        workspace.worklist.save()
        return
    path = None if ask else document.path
    path = path or ask_to_save("Save the analysis", _suggested(document), {"Analysis": SAVED_SUFFIX})
    if path is None:
        return
    path = path if path.suffix.lower() == SAVED_SUFFIX else path.with_name(path.name + SAVED_SUFFIX)
    workspace.sheet.draw()
    analysis, whole, reader = document.analysis, for_saving(document), workspace.worklist.reader

    def work(progress: Progress) -> str:
        return save_file(document, whole(progress), path, reader, progress)

    def done(message: str) -> None:
        document.beside = None
        if document.analysis.corrections is analysis.corrections:
            page.recovery.forget()
        show_info(message)

    workspace.jobs.start("Save", work, done, lasting=True)


class _Order(NamedTuple):
    """All that an export may need. `protect` has the files that it must not overwrite."""

    analysis: Analysis
    path: Path
    protect: tuple[Path, ...]
    progress: Progress
    span: tuple[float, float]
    figure: FigureRequest
    settings: Settings


class Export(NamedTuple):
    """One thing that can be written. It is there to export once the step named by `needs` has been run."""

    title: str
    needs: str | None
    types: Mapping[str, str]
    write: Callable[[_Order], object]

    def possible(self, document: Document) -> bool:
        return self.needs is None or document.analysis.result(self.needs) is not None


def _signal(title: str, step: str) -> Export:
    def write(order: _Order) -> Path:
        signal = order.analysis.result(step)
        return io.write_signal(signal, order.path, progress=order.progress, protect=order.protect)

    return Export(title, step, _SIGNAL_TYPES, write)


def _marks(kind: str | None) -> Callable[[_Order], object]:
    return lambda order: write_marks(order.analysis, order.path, kind, order.protect)


def _measures(title: str, table: str) -> Export:
    return Export(title, "waves", _CSV, lambda o: o.analysis.measures.write(table, o.path, protect=o.protect))


def _trend(order: _Order) -> None:
    io.write_trend(order.analysis.result("frequency"), order.path, protect=order.protect)


def _methods(order: _Order) -> None:
    with atomic_path(order.path, order.protect) as temporary:
        temporary.write_text(methods_text(order.analysis) + "\n", encoding="utf-8")


def _settings(order: _Order) -> None:
    with atomic_path(order.path, order.protect) as temporary:
        save_settings(order.settings, temporary)


EXPORTS = {
    "report": Export(
        "Report", None, {"HTML": ".html"}, lambda o: write_report(o.analysis, o.path, span=o.span)
    ),
    "figure": Export(
        "Figure of this view",
        None,
        _FIGURE_TYPES,
        lambda o: save_figure(o.analysis, o.path, **vars(o.figure)),
    ),
    "atrial": _signal("Atrial signal", "cancel"),
    "filtered": _signal("Filtered ECG", "filter"),
    "beats": Export("Beats", "beats", _MARK_TYPES, _marks("beats")),
    "waves": Export("Waves", "waves", _MARK_TYPES, _marks("waves")),
    "episodes": Export("Episodes", "rhythm", _MARK_TYPES, _marks("episodes")),
    "conduction": Export("Conduction", "waves", _CSV, _marks("conduction")),
    "notes": Export("Notes and calipers", None, _MARK_TYPES, _marks("annotations")),
    "marks": Export("All marks in one file", "beats", {"WFDB annotations": ".atr"}, _marks(None)),
    "trend": Export("Frequency trend", "frequency", _CSV, _trend),
    "wave_measures": _measures("Measures of each wave", "waves"),
    "leads": _measures("Measures of each lead", "leads"),
    "index_trends": _measures("Trends of the indices", "trends"),
    "methods": Export("Methods paragraph", None, {"Text": ".txt"}, _methods),
    "settings": Export("Settings", None, {"Settings": ".json"}, _settings),
}


def compose_figure(workspace: Workspace, page: Page) -> None:
    """Export a figure whose panels and size the person chooses."""
    workspace.sheet.draw()
    if is_accepted(dialog := FigureDialog(workspace.jobs, page.document.analysis, figure_of_view(page))):
        export(workspace, page, "figure", dialog.request)


def export(workspace: Workspace, page: Page, what: str, figure: FigureRequest | None = None) -> None:
    kind, document, view = EXPORTS[what], page.document, workspace.sheet.view
    workspace.sheet.draw()
    if kind.needs in document.analysis.stale and document.settled is None:
        show_error(f"{kind.title}: out of date, so not exported. Press Analyse, then export again.")
        return
    update = document.updater()
    path = ask_to_save(f"Export: {kind.title}", _suggested(document, f"_{what}"), kind.types)
    if path is None:
        return
    span, settings = (view.start, min(view.stop, document.ecg.duration)), document.chosen_settings
    shown = figure or figure_of_view(page)

    def work(progress: Progress) -> Path:
        analysis = update(progress)  # an edit may still be on its way into the results
        written = kind.write(_Order(analysis, path, document.source_files, progress, span, shown, settings))
        return written if isinstance(written, Path) else path  # WFDB may need another name.

    workspace.jobs.start(f"Write {path.name}", work, lambda written: show_info(f"Wrote {written.name}."))


def apply_settings(page: Page) -> None:
    if path := ask_to_open("Load settings", "Settings (*.json)", _folder(page.document)):
        settings = load_settings(path)
        page.document.ecg.lead_index(settings.lead)
        page.document.configure(settings)
        page.runner.follow()


def copy_as_python(page: Page) -> None:
    clipboard: Any = QApplication.clipboard()
    clipboard.setText(as_python(page.document.analysis))
    show_info("A script that reproduces this analysis is on the clipboard.")


def _folder(document: Document | None) -> Path | None:
    known = document and (document.path or (document.ecg.source and document.ecg.source.path))
    return known.parent if known else None


def _suggested(document: Document, ending: str = "") -> Path:
    return (_folder(document) or Path.cwd()) / (file_name_for(document.ecg) + ending)
