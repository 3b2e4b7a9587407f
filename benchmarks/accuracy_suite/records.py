"""The sets of recordings, and their reference marks."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from napari_atrial.metrics import match_marks
from napari_atrial.model import Beats, Waves
from napari_atrial.simulation import Simulation, simulate

SIMULATED_RECORDS = 10
SINUS_LABELS = ("SR", "SB", "ST")
DISTURBED = {"ectopic_percent": 5, "noise_uv": 20, "wander_uv": 100, "mains_uv": 20}


@dataclass(frozen=True)
class Data:
    """The folder of real recordings, if there is one, and the most records to take from a set."""

    folder: Path | None
    limit: int | None = None

    def headers(self, name: str) -> list[Path]:
        """The records of a set, without the files of true atrial signals. A missing set has none."""
        found = sorted((self.folder / name).glob("*.hea")) if self.folder else []
        return [header for header in found if not header.stem.endswith("_atrial")][: self.limit]

    def labelled(self, name: str, *rhythms: str) -> list[Path]:
        """The records to which the set's labels.csv gives one of the rhythms."""
        rows = self._rows(name, "labels.csv")
        return self._present(name, [row["record"] for row in rows if row["rhythm"] in rhythms])

    def ludb(self, rhythm: str) -> list[Path]:
        """The LUDB records whose rhythm begins with these words."""
        rows = self._rows("ludb", "ludb.csv")
        return self._present("ludb", [row["ID"] for row in rows if row["Rhythms"].startswith(rhythm)])

    def simulated(self, rhythm: str, **options: Any) -> list[Simulation]:
        """One record for each seed, with ectopic beats, noise, wander and hum."""
        seeds = range(SIMULATED_RECORDS)[: self.limit]
        return [simulate(rhythm=rhythm, seed=seed, **(DISTURBED | options)) for seed in seeds]

    def _rows(self, name: str, file: str) -> list[dict[str, str]]:
        path = self.folder / name / file if self.folder else None
        return csv_rows(path) if path and path.is_file() else []

    def _present(self, name: str, records: list[str]) -> list[Path]:
        headers = [self.folder / name / f"{record}.hea" for record in records] if self.folder else []
        return [header for header in headers if header.is_file()][: self.limit]


def csv_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def beside(header: Path, ending: str) -> Path:
    return header.with_name(header.stem + ending)


def annotations(header: Path, extension: str) -> wfdb.Annotation:
    return wfdb.rdann(str(beside(header, "")), extension)


def delineated(header: Path, extension: str, symbol: str) -> Waves:
    """The waves of one symbol that have an onset and an offset marked as well."""
    marks = annotations(header, extension)
    symbols = np.array(marks.symbol)
    first = np.flatnonzero((symbols[:-2] == "(") & (symbols[1:-1] == symbol) & (symbols[2:] == ")"))
    fs = wfdb.rdheader(str(beside(header, ""))).fs
    return Waves(*(marks.sample[first + part] for part in range(3)), fs=fs)


@dataclass
class Tally:
    """Hits, false marks and misses, pooled over records."""

    tolerance_ms: float
    hits: int = 0
    false: int = 0
    missed: int = 0

    def add(self, truth: np.ndarray, found: np.ndarray, fs: float) -> None:
        agreement = match_marks(Beats(truth, fs=fs), Beats(found, fs=fs), self.tolerance_ms)
        self.hits += len(agreement.hits)
        self.false += len(agreement.false)
        self.missed += len(agreement.missed)

    @property
    def f1(self) -> float:
        return 2 * self.hits / max(1, 2 * self.hits + self.false + self.missed)
