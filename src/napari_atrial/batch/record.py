"""Bringing one record's results in line with its recording, the recipe and the readers' work."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import io
from ..io.fingerprint import file_of, fingerprint_of, fingerprints_of, is_unchanged
from ..model import (
    AtrialError,
    Cancelled,
    Corrections,
    ParameterError,
    Progress,
    ReadError,
    SignalError,
    WriteError,
)
from ..model.progress import split_progress
from ..pipeline.analysis import Analysis
from ..pipeline.catalog import STEP_THAT_MAKES, STEPS
from ..pipeline.run import ALL_STEPS, renewed, run
from ..pipeline.settings import Settings
from ..storage import load_analysis
from ..storage.readings import Reading, encode_findings
from ..storage.sources import Identity
from ..study.findings import Findings
from .locks import locked
from .outputs import keep_aside, put_in_place, staged
from .receipt import ANALYSIS, RECEIPT, Receipt, read_receipt, write_receipt
from .recipe import EXAMPLES, Recipe, for_another_record, own_settings, with_own
from .rows import cells_of, notes_of
from .work import Work, changes_as_json, digest_of, take_in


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
        with locked(job.folder.parent, f"{job.folder.name}.results"):
            return Outcome(is_reused=_refresh(job, progress))
    except Cancelled:
        raise
    except Exception as error:  # Not even a fault of the program may stop the other records.
        return Outcome(explained(error))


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


def _refresh(job: Job, progress: Progress | None) -> bool:
    """Update the record's results. Returns whether an earlier run's analysis could be reused."""
    source, folder, recipe = job.source, job.folder, job.recipe
    if source.is_dir():
        raise ReadError(f"There is no recording in the folder {source}.")
    receipt, start = read_receipt(folder, refuse_newer=True), None
    if receipt.is_like(recipe) and receipt.is_finished() and receipt.is_of(source):
        has_same_tags = receipt.recipe and receipt.recipe.settings.tags == recipe.settings.tags
        if has_same_tags and _has_newest_work(receipt):
            if receipt["source"] != str(source):
                write_receipt(folder, source, receipt)
            return True
        with suppress(ReadError):
            saved = load_analysis(folder / ANALYSIS, source=source if file_of(source).is_file() else None)
            if receipt.recording and receipt.recording.is_same(Identity.of(saved.ecg)):
                start = renewed(saved)
    if start is None:
        ecg = io.read(source, fs=recipe.fs, units=recipe.units, leads=recipe.leads)
    _publish(job, receipt, start or Analysis(ecg), progress)
    return start is not None


def follow_work(source: Path, folder: Path, seen: Analysis, progress: Progress | None) -> None:
    """Bring the results in line with work that has just been saved. `seen` is its reader's analysis."""
    with locked(folder.parent, f"{folder.name}.results"):
        receipt = read_receipt(folder, refuse_newer=True)
        recipe, known = receipt.recipe, receipt.recording
        if recipe is None or (known and not known.is_same(Identity.of(seen.ecg))):
            assert seen.ecg.source is not None
            read_with = seen.ecg.source.options
            options: dict[str, Any] = {name: read_with.get(name) for name in ("fs", "units", "leads")}
            recipe = replace(recipe or Recipe(for_another_record(seen.settings)), **options)
        elif receipt.is_finished() and _has_newest_work(receipt):
            return
        _publish(Job(source, folder, recipe), receipt, seen, progress)


def _has_newest_work(receipt: Receipt) -> bool:
    return receipt.is_ours(ANALYSIS) and receipt.get("made_from") == digest_of(Work.of(receipt).standing)


def is_analysis_of(analysis: Analysis, path: Path) -> bool:
    """Whether the analysis was made from the recording at `path`, if that is there to compare."""
    source, file = analysis.ecg.source, file_of(path)
    if source is None or (file != path and source.options.get("exam") != path.name):
        return False
    if source.path == file or not file.is_file():
        return source.path.name == file.name
    return is_unchanged(file, fingerprints_of(source))


def as_read(start: Analysis, cohort: Settings, reading: Reading | None, progress: Progress) -> Analysis:
    """The whole analysis with one reader's work, or with nobody's. What `start` has of it is not redone."""
    reading = reading or Reading()
    settings, corrections = with_own(cohort, reading.settings), reading.corrections
    if not start.summary or replace(start.settings, tags=settings.tags) != settings:
        analysis = run(Analysis(start.ecg, settings, corrections), ALL_STEPS, progress)
    else:
        completing, correcting = split_progress(progress, [1, 1])
        analysis = completed(start, completing)
        before, after = changes_as_json(start.corrections), changes_as_json(corrections)
        wanted = {kind: Corrections.none(old.added) for kind, old in start.corrections.items()}
        wanted |= corrections
        if changed := {kind: new for kind, new in wanted.items() if before.get(kind) != after.get(kind)}:
            analysis = analysis.corrected(changed, progress=correcting)
    return replace(analysis, settings=settings, corrections=corrections, reference=reading.reference)


def completed(analysis: Analysis, progress: Progress) -> Analysis:
    """The analysis with every step up to date, and every correction in its table."""

    def lacks_corrections(kind: str) -> bool:
        table: Any = getattr(analysis, kind, None)
        if table is None or not table.history:  # It holds only what a person has marked so far.
            return True
        return not np.array_equal(analysis.corrections[kind].apply(table).anchor, table.anchor)

    steps = {step for step in STEPS if not analysis.is_current(step)}
    corrected = analysis.corrections.keys() & STEP_THAT_MAKES
    steps |= {STEP_THAT_MAKES[kind] for kind in corrected if lacks_corrections(kind)}
    while steps:  # Running a step outdates those that were made from it.
        analysis = run(analysis, steps, progress)
        steps = {step for step in STEPS if not analysis.is_current(step)}
    return run(analysis, ["summary"]) if "summary" in analysis.stale or not analysis.summary else analysis


def _publish(job: Job, receipt: Receipt, start: Analysis, progress: Progress | None) -> None:
    """Write the results of the reading that stands, and then their receipt."""
    source, folder, recipe, recording = job.source, job.folder, job.recipe, Identity.of(start.ecg)
    analysing, comparing, writing, moving = split_progress(progress, [16, 2, 2, 0])
    take_in(receipt)
    standing = Work.of(receipt, recording).standing
    analysis = as_read(start, recipe.settings, standing, analysing)
    assert analysis.ecg.source is not None
    made: dict[str, Any] = {
        "recipe": replace(recipe, settings=analysis.settings).as_json(),
        "recording": vars(recording),
        "read_from": str(analysis.ecg.source.path),
        "inputs": recording.files,
        "made_from": digest_of(standing),
        **cells_of(analysis),
        "findings": _said_by(analysis),
    }
    notes = list(analysis.notes)
    if own := own_settings(analysis.settings, recipe.settings, {}):
        made["cohort_settings"] = recipe.as_json()["settings"]
    if own.keys() - {*EXAMPLES, "tags"}:
        notes.append("This record was saved with settings that differ from the cohort's.")
    if standing and standing.has_changes:
        made["program"] = _program(job, receipt, analysis, recording, comparing)
    with staged(analysis, folder, recipe, writing) as files:
        if not receipt and (folder / RECEIPT).exists():
            keep_aside(folder / RECEIPT)
        # From here on, a run that is killed leaves some old results and some new, and all are known as ours.
        outputs = [*receipt.get("outputs", ()), *(fingerprint_of(file, name) for name, file in files.items())]
        lasting = {k: value for k, value in receipt.items() if k not in ("review", "saved_by_hand")}
        lasting |= {"finished": False, "outputs": outputs, "recording": vars(recording)}
        write_receipt(folder, source, lasting)
        outputs, kept, stuck = put_in_place(files, receipt, moving)
    refusal = f"{', '.join(stuck)} could not be replaced: close any program that has it open."
    made["row"]["notes"] = " ".join([*notes, *kept, *[refusal] * bool(stuck)])
    write_receipt(folder, source, {"finished": not stuck, "outputs": outputs} | made)
    if stuck:
        raise WriteError(refusal)


def _said_by(analysis: Analysis) -> dict[str, Any]:
    return encode_findings(Findings.of(analysis)) | notes_of(analysis)


def _program(job: Job, receipt: Receipt, analysis: Analysis, recording: Identity, progress: Progress) -> Any:
    """The program's own findings, as a receipt holds them. None if it fails without the reader's work."""
    is_same = receipt.recording and receipt.recording.digest == recording.digest
    if is_same and receipt.is_like(job.recipe) and receipt.get("finished") and "findings" in receipt:
        return receipt.get("program", receipt["findings"])
    try:
        return _said_by(as_read(analysis, job.recipe.settings, None, progress))
    except (SignalError, ParameterError):
        return None
