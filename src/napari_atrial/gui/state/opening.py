"""Making a document from a file or a sample."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...batch.folders import RESULTS
from ...batch.receipt import ANALYSIS
from ...io import read, read_physionet
from ...io.safety import safe_name
from ...model import Progress, Recording
from ...pipeline.analysis import Analysis
from ...simulation import simulate
from ...storage import SUFFIX, load_analysis
from .document import Document

SAMPLES = {
    "fibrillation": "Simulated AF",
    "flutter": "Simulated flutter",
    "sinus": "Simulated sinus rhythm",
    "real": "Real 12-lead ECG (from pydicom)",
}


def from_file(path: str | Path, progress: Progress | None = None, **options: Any) -> Document:
    """A recording, with `read`'s options, or a saved analysis, with `load_analysis`'s."""
    if str(path).startswith("physionet:"):
        return Document(Analysis(read_physionet(str(path).removeprefix("physionet:"), progress=progress)))
    if Path(path).suffix.lower() != SUFFIX:
        document = Document(Analysis(read(path, **options)))
        document.beside = _saved_beside(document.ecg)
        return document
    stamp = stamp_of(Path(path))
    document = Document(load_analysis(path, source=options.get("source")))
    document.path, document.stamp = Path(path), stamp
    return document


def stamp_of(path: Path) -> tuple[int, int] | None:
    try:
        status = path.expanduser().stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def file_name_for(ecg: Recording) -> str:
    """What to suggest for a file of its results, with no ending."""
    return safe_name(ecg.name).replace(" ", "_").replace(".", "_")


def _saved_beside(ecg: Recording) -> Path | None:
    """The newest analysis that has the recording's name, or is among a worklist's results."""
    if ecg.source is None:
        return None
    path = ecg.source.path
    names = (file_name_for(ecg) + SUFFIX, path.stem + SUFFIX, Path(RESULTS, safe_name(path.stem), ANALYSIS))
    saved = (file for name in names if (file := path.parent / name).is_file())
    return max(saved, key=lambda file: file.stat().st_mtime, default=None)


def from_simulator(**options: Any) -> Document:
    simulation = simulate(**options)
    return Document(Analysis(simulation.ecg), {"truth": simulation.atrial})


def from_sample(key: str) -> Document:
    if key != "real":
        return from_simulator(rhythm=key)
    from pydicom.examples import get_path

    return Document(Analysis(read(get_path("waveform")).replace(name="Real 12-lead ECG")))
