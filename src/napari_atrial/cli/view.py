"""`napari-atrial [FILE]`: the workbench or, with no display, a picture."""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
from importlib.util import find_spec
from itertools import chain, count
from pathlib import Path

from . import command
from .command import FAILED, PROGRAM, add_reading_options, complain, reading_options

_BINDINGS = ("PyQt6", "PySide6", "PyQt5")
_USAGE = f"""{PROGRAM} [FILE]                      open the workbench in napari
       {PROGRAM} analyze INPUT... --out DIR  analyse files and folders
       {PROGRAM} agreement DIR [READER...]   compare two readers of a cohort
       {PROGRAM} info FILE                   say what a file holds, as JSON
       {PROGRAM} simulate FILE               write a simulated ECG and its true atrial signal"""


def parser() -> argparse.ArgumentParser:
    from ..model.version import __version__

    parser = argparse.ArgumentParser(
        PROGRAM,
        _USAGE,
        "See and measure what the atria do in an ECG. For research, not diagnosis.",
        "With no display, the input is analysed and drawn in a picture. Each subcommand has its own --help.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="an ECG, a saved analysis, or a folder to review (default: a sample)",
    )
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    add_reading_options(parser)
    return parser


def run(given: argparse.Namespace) -> int:
    if not _has_display():
        _draw(given)
        return 0
    if not any(map(find_spec, _BINDINGS)):
        complain("The workbench needs a Qt binding: run pip install PyQt6.")
        return FAILED
    from ..gui.app import launch

    launch(given.file, **reading_options(given))
    return 0


def _has_display() -> bool:
    return sys.platform in ("win32", "darwin") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def _draw(given: argparse.Namespace) -> None:
    from .. import io, storage
    from ..io.safety import safe_name
    from ..pipeline.api import analyze
    from ..report import save_figure
    from ..rhythm.words import describe
    from ..simulation import simulate

    print("There is no display, so the result is drawn in a picture.", flush=True)
    with command.notes_not_warned(), command.progress_bar() as progress:
        if given.file is None:
            analysis = analyze(simulate(rhythm="fibrillation").ecg)
        elif Path(given.file).suffix.lower() == storage.SUFFIX:
            analysis = storage.load_analysis(given.file)
        else:
            analysis = analyze(io.read(given.file, **reading_options(given)), progress=progress)
    path = _unused_picture(safe_name(analysis.ecg.name).replace(" ", "-"))
    save_figure(analysis, path)
    if analysis.summary:
        print(f"{analysis.ecg.name}: {describe(analysis.summary)}")
    for note in analysis.notes:
        print(f"Note: {note}")
    print(f"The picture is {path}")


def _unused_picture(name: str) -> Path:
    from ..io.safety import scratch_file

    try:
        scratch_file(folder := Path.cwd()).close()  # On Windows, os.access calls every folder writable.
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix=f"{PROGRAM}-"))
    endings = chain([""], (f"-{number}" for number in count(2)))
    return next(path for end in endings if not (path := folder / f"{name}-atrial{end}.png").exists())
