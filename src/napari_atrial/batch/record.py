"""Analysing one record of a cohort into its folder. This is what a worker runs."""

from __future__ import annotations

import json
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from .. import io
from ..model import AtrialError, Cancelled, Progress, ReadError, Source, __version__
from ..pipeline.analysis import Analysis
from ..pipeline.catalog import STEPS
from ..pipeline.run import ALL_STEPS, parts_of, run
from ..pipeline.settings import Settings
from ..report import write_report
from ..storage import save_analysis
from ..storage.documents import without_nan
from ..storage.settings import encode_settings
from ..storage.sources import stamps_of
from .receipt import ANALYSIS, RECEIPT, is_edited, is_finished, write_receipt

SIGNAL_FILES = {
    "wfdb": ("atrial.hea", "atrial.dat"),
    "edf": ("atrial.edf",),
    "csv": ("atrial.csv",),
    "none": (),
}
_TABLES = ("beats", "waves", "episodes")
_TREND, _REPORT = "trend.csv", "report.html"
OUTPUTS = frozenset(
    [ANALYSIS, RECEIPT, _TREND, _REPORT, *(f"{t}.csv" for t in _TABLES), *sum(SIGNAL_FILES.values(), ())]
)


@dataclass(frozen=True)
class Recipe:
    """All that is done alike to every record."""

    settings: Settings
    fs: float | None
    units: str | None
    leads: Sequence[str] | None
    signal_format: str
    report: bool

    def as_json(self) -> dict[str, Any]:
        plain = vars(self) | {"settings": encode_settings(self.settings, STEPS), "version": __version__}
        return json.loads(json.dumps(plain))


@dataclass(frozen=True)
class Job:
    source: Path
    folder: Path
    recipe: Recipe


@dataclass(frozen=True)
class Outcome:
    error: str = ""
    is_reused: bool = False


def process(job: Job, progress: Progress | None = None) -> Outcome:
    """Do the job unless it has been done. It is safe to kill, and to run again, at any point."""
    try:
        if is_finished(job.folder, job.recipe.as_json()):
            return Outcome(is_reused=True)
        _analyse(job, progress)
    except Cancelled:
        raise
    except Exception as error:  # Not even a fault of the program may stop the other records.
        return Outcome(explained(error))
    return Outcome()


def explained(error: BaseException) -> str:
    """Any error as one line for a user."""
    if isinstance(error, AtrialError):
        text = str(error)
    elif isinstance(error, MemoryError):
        text = "There is not enough memory."
    elif isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    else:
        text = f"napari-atrial failed unexpectedly ({type(error).__name__}: {error})."
    return " ".join(text.splitlines())


def _analyse(job: Job, progress: Progress | None) -> None:
    recipe = job.recipe
    if job.source.is_dir():
        raise ReadError(f"There is no recording in the folder {job.source}.")
    ecg = io.read(job.source, fs=recipe.fs, units=recipe.units, leads=recipe.leads)
    assert ecg.source is not None
    inputs = stamps_of(ecg.source)
    analysing, writing = parts_of(progress, [9, 1])
    analysis = run(Analysis(ecg, recipe.settings), ALL_STEPS, analysing)
    notes = [*analysis.notes, *_cleared(job)]
    outputs = _write_outputs(analysis, job, writing)
    receipt = {
        "source": str(job.source),
        "recipe": recipe.as_json(),
        "read_from": str(ecg.source.path),
        "inputs": inputs,
        "outputs": {name: (job.folder / name).stat().st_size for name in outputs},
        "analysis": stamps_of(Source(job.folder / ANALYSIS)),
        "row": {"record": ecg.name, **without_nan(analysis.summary), "notes": " ".join(notes)},
    }
    write_receipt(job.folder, receipt)


def _cleared(job: Job) -> list[str]:
    """Claim the folder and remove an earlier run's results. Returns a note on any that was kept."""
    folder, notes = job.folder, []
    folder.mkdir(parents=True, exist_ok=True)
    if is_edited(folder):
        kept = next(path for n in count(1) if not (path := folder / f"edited-{n}.atrial").exists())
        (folder / ANALYSIS).rename(kept)
        notes.append(f"The analysis that had been edited is kept as {kept.name}.")
    write_receipt(folder, {"source": str(job.source)})
    for name in OUTPUTS - {RECEIPT}:
        (folder / name).unlink(missing_ok=True)
    for leftover in folder.glob(".partial-*"):  # what `atomic_path` was writing when a run was killed
        shutil.rmtree(leftover) if leftover.is_dir() else leftover.unlink()
    return notes


def _write_outputs(analysis: Analysis, job: Job, progress: Progress) -> list[str]:
    folder, signal_files = job.folder, SIGNAL_FILES[job.recipe.signal_format]
    saving, exporting = parts_of(progress, [1, 1])
    save_analysis(analysis, folder / ANALYSIS, progress=saving)
    for name in signal_files[:1]:
        io.write_signal(analysis.result("cancel"), folder / name, progress=exporting)
    for table in _TABLES:
        io.write_marks(getattr(analysis, table), folder / f"{table}.csv")
    io.write_trend(analysis.result("frequency"), folder / _TREND)
    if job.recipe.report:
        write_report(analysis, folder / _REPORT)
    return [name for name in sorted(OUTPUTS - {RECEIPT}) if (folder / name).exists()]
