"""`napari-atrial analyze INPUT... --out DIR`."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..batch.cohort import Cohort, analyze_cohort
from ..batch.outputs import SIGNAL_FILES
from ..batch.summary import PASSED_OVER
from ..io.folders import UNREADABLE
from ..model import ParameterError
from ..pipeline.settings import Settings
from ..storage import load_settings
from .command import FAILED, PROGRAM, add_reading_options, complain, progress_bar, reading_options
from .flags import add_method_flags, with_flags

_ERRORS_SHOWN = 20


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        f"{PROGRAM} analyze",
        "%(prog)s INPUT... --out DIR [options]",
        "Analyse each record into a folder of its own, and write DIR/summary.csv. Run it again to resume.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("inputs", nargs="+", metavar="INPUT", help="an ECG, or a folder that is searched to any depth")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    add("--report", action="store_true", help="write report.html for each record")
    add("--signal-format", choices=SIGNAL_FILES, default="wfdb", help="of the atrial signal (default: wfdb)")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--jobs", type=int, default=1, metavar="N", help="processes on this machine (default: 1)")
    where("--scheduler", metavar="ADDRESS", help="a dask.distributed scheduler whose workers share the files")
    add_reading_options(parser)
    add = parser.add_argument_group("settings").add_argument
    add("--settings", metavar="FILE", help="saved settings, which the flags below override")
    add(
        "--lead",
        metavar="LEAD",
        help="the lead to measure: a name, or an index from 0 (default: V1, or the like)",
    )
    span: dict[str, Any] = {"nargs": 2, "type": float, "action": "append", "metavar": ("START", "STOP")}
    add("--seed", help="seconds round one atrial wave; may be repeated", **span)
    add("--non-wave", help="seconds that hold no atrial wave; may be repeated", **span)
    add_method_flags(parser)
    return parser


def run(given: argparse.Namespace) -> int:
    try:
        settings = _settings(given)
    except ParameterError as error:
        parser().error(str(error))
    shared = ("signal_format", "report", "jobs", "scheduler")
    options = reading_options(given) | {name: getattr(given, name) for name in shared}
    exam, inputs = options.pop("exam", None), _expanded(given.inputs)
    inputs = [path / exam if exam and path.is_file() else path for path in inputs]
    with progress_bar() as progress:
        cohort = analyze_cohort(inputs, given.out, settings, progress=progress, **options)
    _tell(cohort)
    is_incomplete = any(reason.startswith(UNREADABLE) for reason in cohort.passed_over.values())
    return FAILED if cohort.errors or is_incomplete else 0


def _settings(given: argparse.Namespace) -> Settings:
    settings = with_flags(Settings() if given.settings is None else load_settings(given.settings), given)
    if given.lead is not None:
        settings = replace(settings, lead=int(given.lead) if given.lead.isdecimal() else given.lead)
    return replace(
        settings, seeds=given.seed or settings.seeds, non_waves=given.non_wave or settings.non_waves
    )


def _expanded(inputs: list[str]) -> list[Path]:
    """The inputs with wildcards in their names matched, which Windows's shells leave to the program."""
    paths: list[Path] = []
    for path in map(Path, inputs):
        is_pattern = not path.exists() and not {"*", "?"}.isdisjoint(path.name)
        paths += (is_pattern and sorted(path.parent.glob(path.name))) or [path]
    return paths


def _tell(cohort: Cohort) -> None:
    for source, error in list(cohort.errors.items())[:_ERRORS_SHOWN]:
        complain(error if source.name in error else f"{source.name}: {error}")
    if len(cohort.errors) > _ERRORS_SHOWN:
        complain(f"The other {len(cohort.errors) - _ERRORS_SHOWN} errors are in the summary.")
    # What could not even be looked at comes first.
    passed_over = sorted(cohort.passed_over.items(), key=lambda item: not item[1].startswith(UNREADABLE))
    for path, reason in passed_over[:_ERRORS_SHOWN]:
        complain(f"Passed over {path}. {reason}")
    if len(passed_over) > _ERRORS_SHOWN:
        complain(f"The other {len(passed_over) - _ERRORS_SHOWN} that were passed over are in {PASSED_OVER}.")
    counts = {"analysed": cohort.analysed, "already done": cohort.reused, "failed": len(cohort.errors)}
    counts["passed over"] = len(passed_over)
    print(f"{', '.join(f'{n} {state}' for state, n in counts.items() if n)}. The summary is {cohort.summary}")
