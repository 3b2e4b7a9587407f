"""Finding the records, and printing the results."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import napari_atrial as na


def headers(folder: Path) -> list[Path]:
    found = [header for header in sorted(folder.glob("*.hea")) if not header.stem.endswith("_atrial")]
    if not found:
        sys.exit(f"There are no records in {folder}.")
    return found


def chapman(data: Path, *rhythms: str) -> list[Path]:
    labels = pd.read_csv(data / "chapman" / "labels.csv")
    return [data / "chapman" / f"{name}.hea" for name in labels.record[labels.rhythm.isin(rhythms)]]


def true_atrial(header: Path) -> na.Recording:
    return na.read(header.with_stem(f"{header.stem}_atrial"))


def prepared(ecg: na.Recording, preset: str = "standard") -> tuple[na.Recording, na.Beats]:
    filtered = na.filter_ecg(ecg, preset)
    return filtered, na.find_beats(filtered)


def with_noise(x: np.ndarray, power: float, snr_db: float, seed: int) -> np.ndarray:
    """`x` plus white noise that lies `snr_db` below `power`."""
    return x + np.random.default_rng(seed).normal(0, np.sqrt(power / 10 ** (snr_db / 10)), len(x))


def mean_and_sd(values: Sequence[float], digits: int = 2) -> str:
    return f"{np.mean(values):.{digits}f} ± {np.std(values, ddof=1):.{digits}f}"


def table(title: str, heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    print(f"{title}\n")
    for row in (heads, ["---"] * len(heads), *rows):
        print(
            "| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row) + " |"
        )
    print(flush=True)
