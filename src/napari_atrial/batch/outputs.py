"""The results in a record's folder. They replace only what the program wrote, and any other file is kept."""

from __future__ import annotations

import filecmp
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from .. import io
from ..io.export.table import write_table
from ..io.fingerprint import Fingerprint, fingerprint_of
from ..io.marks.table import encoded
from ..io.recognition import check_not_a_recording
from ..io.safety import Paths, atomic_path
from ..model import Progress
from ..model.progress import split_progress
from ..pipeline.analysis import Analysis
from ..pipeline.long.compact import for_export
from ..pipeline.tables import episode_columns
from ..report import write_report
from ..storage.analysis import release, save_analysis
from .receipt import ANALYSIS, RECEIPT, Receipt
from .recipe import Recipe
from .work import READERS

SIGNAL_FILES = {
    "wfdb": ("atrial.hea", "atrial.dat"),
    "edf": ("atrial.edf",),
    "csv": ("atrial.csv",),
    "none": (),
}
KEPT = "edited-"
_MARKS = ("beats", "waves", "episodes", "conduction", "annotations")
_MEASURES: dict[Any, str] = {"leads": "leads.csv", "waves": "wave_measures.csv", "trends": "index_trends.csv"}
_TREND, _HOURS, _REPORT = "trend.csv", "hours.csv", "report.html"
_SHORTEST_FOR_TRENDS_S, _SHORTEST_FOR_HOURS_S = 60, 3600
_SEGMENT = re.compile(r"atrial_(layout|\d{4})\.(hea|dat)")
_TABLES = (*(f"{kind}.csv" for kind in _MARKS), *_MEASURES.values(), _TREND, _HOURS)
_NAMES = {ANALYSIS, RECEIPT, _REPORT, *_TABLES, *sum(SIGNAL_FILES.values(), ())}
_STAGE = ".partial-results"


def is_output(path: Path) -> bool:
    """Whether a file is one of a record's results, a reader's work, or was kept beside them."""
    if path.parent.name == READERS and path.suffix == ".json":
        return (path.parents[1] / RECEIPT).exists()
    is_named_so = path.name in _NAMES or _SEGMENT.fullmatch(path.name) or path.name.startswith(KEPT)
    return bool(is_named_so) and (path.parent / RECEIPT).exists() and (path.parent / ANALYSIS).exists()


@contextmanager
def staged(analysis: Analysis, folder: Path, recipe: Recipe, progress: Progress) -> Iterator[dict[str, Path]]:
    """Write all the results under hidden names. Gives each file by the name that it is to have."""
    saving, exporting = split_progress(progress, [1, 1])
    stage, saved = folder / _STAGE, folder / f"{_STAGE}.atrial"  # The analysis holds a path from its folder.
    _remove(*folder.glob(".partial-*"))  # what a run was writing when it was killed
    try:
        stage.mkdir(parents=True)
        save_analysis(analysis, saved, progress=saving)
        _write_exports(analysis, stage, recipe, exporting)
        yield {ANALYSIS: saved} | {file.name: file for file in sorted(stage.iterdir())}
    finally:
        _remove(stage, saved)


def _write_exports(analysis: Analysis, folder: Path, recipe: Recipe, progress: Progress) -> None:
    for name in SIGNAL_FILES[recipe.signal_format][:1]:
        io.write_signal(for_export(analysis.result("cancel")), folder / name, progress=progress)
    for kind in _MARKS:
        if kind != "annotations" or len(analysis.annotations):
            write_marks(analysis, folder / f"{kind}.csv", kind)
    if analysis.ecg.duration > _SHORTEST_FOR_HOURS_S:
        write_table(analysis.hourly_measures().to_dict("list"), folder / _HOURS)
    for table, name in _MEASURES.items():
        if table != "trends" or analysis.ecg.duration > _SHORTEST_FOR_TRENDS_S:
            analysis.measures.write(table, folder / name)
    io.write_trend(analysis.result("frequency"), folder / _TREND)
    if recipe.report:
        write_report(analysis, folder / _REPORT)


def write_marks(analysis: Analysis, path: Path, kind: str | None, protect: Paths = ()) -> None:
    """As `io.write_marks`. A table of episodes also gets the rates and the frequency of each."""
    is_measured = analysis.summary and not analysis.stale
    if kind != "episodes" or path.suffix.lower() != ".csv" or not is_measured:
        io.write_marks(analysis, path, kind=kind, protect=protect)
        return
    check_not_a_recording(path)
    columns = {name: np.array(values, float).round(3) for name, values in episode_columns(analysis).items()}
    with atomic_path(path, protect) as temporary:
        temporary.write_bytes(encoded(analysis.result("rhythm"), **columns))


def put_in_place(
    files: dict[str, Path], receipt: Receipt, progress: Progress
) -> tuple[list[Fingerprint], list[str], list[str]]:
    """Move staged files to their names, and remove the earlier results that have no successor.

    Returns the outputs that the folder now holds, a note if an analysis was kept, and the names of those
    that could not be replaced, as when Excel has one open. Such a file does not hold up the others.
    """
    outputs, notes, stuck = [], [], []
    earlier = [each["name"] for each in receipt.get("outputs", ()) if Path(each["name"]).name == each["name"]]
    for name in dict.fromkeys([*files, *earlier]):
        target, is_ours = receipt.folder / name, receipt.is_ours(name)
        try:
            if name not in files:
                if is_ours:
                    target.unlink()
            elif not (target.is_file() and filecmp.cmp(target, files[name], shallow=False)):
                if name == ANALYSIS:
                    release(target)
                if not is_ours and os.path.lexists(target):
                    kept = keep_aside(target)
                    if name == ANALYSIS:
                        notes.append(f"The analysis that had been edited is kept as {kept.name}.")
                files[name].replace(target)
        except OSError:
            stuck.append(name)
        if (is_ours and name in stuck) or (name in files and name not in stuck):
            outputs.append(fingerprint_of(target))
        progress(1.0)
    return outputs, notes, stuck


def keep_aside(file: Path) -> Path:
    """Give a file that is not the program's a name that nothing will want."""
    ending = file.suffix if file.name == ANALYSIS else f"-{file.name}"
    names = (file.with_name(f"{KEPT}{number}{ending}") for number in count(1))
    return file.rename(next(name for name in names if not name.exists()))


def _remove(*paths: Path) -> None:
    for path in paths:
        with suppress(OSError):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
