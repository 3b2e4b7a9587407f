"""Making a document from a file or a sample."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...io import read
from ...model import Progress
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
        from ...io import read_physionet

        return Document(Analysis(read_physionet(str(path).removeprefix("physionet:"), progress=progress)))
    if Path(path).suffix.lower() != SUFFIX:
        return Document(Analysis(read(path, **options)))
    document = Document(load_analysis(path, source=options.get("source")))
    document.path = Path(path)
    return document


def from_simulator(**options: Any) -> Document:
    simulation = simulate(**options)
    return Document(Analysis(simulation.ecg), {"truth": simulation.atrial})


def from_sample(key: str) -> Document:
    if key != "real":
        return from_simulator(rhythm=key)
    from pydicom.examples import get_path

    return Document(Analysis(read(get_path("waveform")).replace(name="Real 12-lead ECG")))
