"""Running a subcommand, with any failure as one line and an exit status, and what the subcommands share."""

from __future__ import annotations

import argparse
import io
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from tqdm import tqdm

PROGRAM = "napari-atrial"
FAILED, INTERRUPTED = 1, 130
_SUBCOMMANDS = ("analyze", "analyse", "info", "simulate", "agreement")
_SHOW_TRACEBACK = "NAPARI_ATRIAL_TRACEBACK"
_BAR_FORMAT = "{percentage:3.0f}%|{bar}| {elapsed}, {remaining} to go"
_BAR_STEPS = 10_000
_LOG_INTERVAL_S = 30


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. The status is 0 if all went well, 1 if anything failed and 2 for bad usage."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    name = arguments.pop(0) if arguments and arguments[0] in _SUBCOMMANDS else "view"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A Windows pipe has no γ.
            stream.reconfigure(errors="backslashreplace")
    try:
        subcommand = import_module(".analyze" if name == "analyse" else f".{name}", __package__)
        return int(subcommand.run(subcommand.parser().parse_args(arguments)))
    except KeyboardInterrupt:
        complain("Stopped.")
        return INTERRUPTED
    except BrokenPipeError:
        return FAILED
    except Exception as error:
        if os.environ.get(_SHOW_TRACEBACK):
            raise
        from ..batch.record import explained

        complain(explained(error))
        return FAILED


def complain(text: str) -> None:
    print(f"{PROGRAM}: {text}", file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """A callback that draws a bar on the standard error. In a log file, it is redrawn seldom."""
    with tqdm(total=_BAR_STEPS, bar_format=_BAR_FORMAT, smoothing=0.05, miniters=0, delay=0.5) as bar:

        def advance(fraction: float) -> None:
            if bar.update(round(fraction * _BAR_STEPS) - bar.n) and not sys.stderr.isatty():
                bar.mininterval = bar.maxinterval = _LOG_INTERVAL_S

        yield advance


def notes_not_warned() -> warnings.catch_warnings[None]:
    """For a subcommand that prints the notes itself."""
    from ..model import AtrialWarning

    return warnings.catch_warnings(action="ignore", category=AtrialWarning)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for files that do not say")
    group.add_argument("--fs", type=float, metavar="HZ", help="the sampling rate")
    group.add_argument("--units", metavar="UNIT", help="the unit of the samples: mV, uV, V or uncalibrated")
    group.add_argument("--leads", type=_names, metavar="I,II,...", help="the names of the leads")
    group.add_argument("--exam", metavar="ID", help="one recording of a file that holds several")


def reading_options(given: argparse.Namespace) -> dict[str, Any]:
    options = {name: getattr(given, name) for name in ("fs", "units", "leads")}
    return options | ({} if given.exam is None else {"exam": given.exam})


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]
