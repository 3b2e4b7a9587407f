"""A whole cohort, from its inputs to summary.csv."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..io.assembly import ReadOptions
from ..io.fingerprint import file_of
from ..io.safety import scratch_file
from ..model import ParameterError, Progress, WriteError
from ..pipeline.api import checked_settings
from ..pipeline.settings import Settings
from . import workers
from .folders import find_sources, name_folders, name_of
from .locks import locked
from .outputs import SIGNAL_FILES
from .receipt import read_receipt, receipts_in
from .recipe import Recipe
from .record import Job, Outcome
from .rows import SUMMARY, Rows, rows_of
from .summary import check_replaceable, write_passed_over, write_tables

_IN_USE = "Another run is writing in {}: wait for it to end, or choose another folder."
_STOPPED = Outcome("The run was stopped before this record was done.")
_OF_ANOTHER_RUN = "This row is from an earlier run, with other settings than the last."


@dataclass(frozen=True)
class Cohort:
    """What came of a run.

    Attributes
    ----------
    summary : Path
        The path of summary.csv.
    analysed : int
        How many records were analysed.
    reused : int
        How many an earlier run had finished.
    errors : mapping of Path to str
        Why each of the others failed, by its file.
    passed_over : mapping of Path to str
        The other files in the folders that were searched, and any folder that could not be read,
        each with the reason.
    """

    summary: Path
    analysed: int
    reused: int
    errors: Mapping[Path, str]
    passed_over: Mapping[Path, str]


def analyze_cohort(
    inputs: str | Path | Iterable[str | Path],
    out: str | Path,
    settings: Settings | None = None,
    *,
    fs: float | None = None,
    units: str | None = None,
    leads: Sequence[str] | None = None,
    signal_format: str = "wfdb",
    report: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Cohort:
    """Analyse many records, and write a folder for each and one summary.csv.

    A bad record gets a row with its error, and the rest go on. Run it again to resume: a record is
    redone only if it was unfinished, or its files, the settings or the version have changed.
    The readers' work on a record is applied to it again.

    Parameters
    ----------
    inputs : path or iterable of paths
        Files, and folders that are searched to any depth. A file of many recordings gives them all,
        and a path such as "exams.hdf5/1234" one of them.
    out : path
        The folder for the results.
    settings : Settings, optional
        For every record. None takes the defaults.
    fs, units, leads : optional
        As for `read`.
    signal_format : {"wfdb", "edf", "csv", "none"}
        Of the atrial signal's file.
    report : bool
        Whether each folder gets a report.html.
    jobs : int
        The number of processes on this machine. With more than one, a script must make this call
        under `if __name__ == "__main__":`.
    scheduler : str, optional
        The address of a dask.distributed scheduler to use instead. Its workers need this package,
        and must see the inputs and `out` at the same paths.
    progress : callable, optional
        Called with the fraction done.

    Returns
    -------
    Cohort
        The path of the `summary`, the numbers `analysed` and `reused`, and the `errors` and what was
        `passed_over`, each by its file.

    Raises
    ------
    WriteError
        `out` cannot be written, is in use by another run, or holds a summary.csv that is not a cohort's.

    Examples
    --------
    >>> import napari_atrial as na
    >>> path = na.write_signal(na.simulate(leads=2).ecg, "records/af.hea")
    >>> na.analyze_cohort("records", "results").analysed, na.analyze_cohort("records", "results").reused
    (1, 1)
    """
    _check_options(signal_format, jobs, scheduler)
    inputs = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    paths = [Path(path).expanduser() for path in inputs]
    if not paths:
        raise ParameterError("inputs must name at least one file or folder.")
    given = ReadOptions.checked(fs, units, leads)
    recipe = Recipe(checked_settings(settings), given.fs, given.units, given.leads, signal_format, report)
    out = _made_folder(Path(out).expanduser())
    with locked(out, "run", refusal=_IN_USE.format(out)):
        sources, passed_over = find_sources(paths, out)
        folders = name_folders(sources, out, fs=recipe.fs, units=recipe.units, leads=recipe.leads)
        work = [Job(source, folder, recipe) for source, folder in zip(sources, folders, strict=True)]
        write_passed_over(out, passed_over)
        outcomes = _run(work, out, jobs, scheduler, progress)
    errors = {source: outcomes[source].error for source in sources if outcomes[source].error}
    reused = sum(outcome.is_reused for outcome in outcomes.values())
    return Cohort(out / SUMMARY, len(work) - reused - len(errors), reused, errors, passed_over)


def _run(
    work: Sequence[Job], out: Path, jobs: int, scheduler: str | None, progress: Progress | None
) -> dict[Path, Outcome]:
    """Each source's outcome. The tables are written even if the run is stopped."""
    outcomes: dict[Path, Outcome] = {}

    def advance(fraction: float = 0.0) -> None:
        if progress is not None:
            progress((len(outcomes) + fraction) / len(work))

    def done(job: Job, outcome: Outcome) -> None:
        outcomes[job.source] = outcome
        advance()

    try:
        advance()
        if scheduler is not None:
            workers.run_on_cluster(work, done, scheduler)
        elif jobs > 1 and len(work) > 1:
            workers.run_in_processes(work, done, jobs)
        else:
            workers.run_here(work, done, advance)
    finally:
        if outcomes:
            write_tables(out, _records(out, work, outcomes))
    return outcomes


def _check_options(signal_format: str, jobs: int, scheduler: str | None) -> None:
    if signal_format not in SIGNAL_FILES:
        formats = ", ".join(SIGNAL_FILES)
        raise ParameterError(f"signal_format must be one of {formats}, not {signal_format!r}.")
    if not isinstance(jobs, int) or jobs < 1:
        raise ParameterError(f"jobs must be a whole number from 1 up, not {jobs!r}.")
    if jobs > 1 and scheduler is not None:
        raise ParameterError("Give jobs or scheduler, not both: a cluster has its own workers.")


def _made_folder(out: Path) -> Path:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise WriteError(f"The folder {out} cannot be made: {error.strerror}.") from error
    try:
        scratch_file(out).close()
        next(out.iterdir(), None)
    except OSError as error:
        raise WriteError(f"The folder {out} cannot be written in: {error.strerror}.") from error
    check_replaceable(out)
    return out.resolve()


def _records(out: Path, work: Sequence[Job], outcomes: Mapping[Path, Outcome]) -> Iterator[Rows]:
    """Each job's rows. Where an input was not found, perhaps mistyped, the earlier records keep theirs."""
    for job in work:
        error, receipt = outcomes.get(job.source, _STOPPED).error, read_receipt(job.folder)
        if not error and "row" in receipt:
            yield rows_of(receipt)
        else:
            error = error or f"The results are not in {job.folder}: a cluster must share that folder."
            yield {SUMMARY: [{"record": name_of(job.source), "source": str(job.source), "error": error}]}
    if not all(os.path.isfile(file_of(job.source)) for job in work):  # noqa: PTH113  It never raises.
        listed = {job.folder for job in work}
        for receipt in receipts_in(out):
            if receipt.folder not in listed and "row" in receipt:
                yield rows_of(receipt, "" if receipt.is_like(work[0].recipe) else _OF_ANOTHER_RUN)
