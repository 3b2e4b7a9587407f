"""`napari-atrial info FILE`: what a file holds."""

from __future__ import annotations

import argparse
import json
from typing import Any

import numpy as np

from .. import io
from ..model import Recording
from ..model.signal import is_gap
from .command import PROGRAM, add_reading_options, notes_not_warned, reading_options

_BLOCK_SAMPLES = 2**18


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        f"{PROGRAM} info",
        description="Print a recording's rate, leads, duration and the range of each lead, as JSON.",
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE", help="an ECG")
    add_reading_options(parser)
    return parser


def run(given: argparse.Namespace) -> int:
    with notes_not_warned():
        ecg = io.read(given.file, **reading_options(given))
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in _facts(ecg).items()]
    print("{", ",\n".join(lines), "}", sep="\n")
    return 0


def _facts(ecg: Recording) -> dict[str, Any]:
    low, high = np.full((2, len(ecg.leads)), np.nan)
    missing = np.zeros(len(ecg.leads), int)
    for start in range(0, len(ecg), _BLOCK_SAMPLES):
        if is_gap(ecg.signal, start, stop := min(len(ecg), start + _BLOCK_SAMPLES)):
            missing += stop - start
            continue
        block = ecg.signal[start:stop]
        block = np.where(np.isfinite(block), block, np.nan)
        low, high = np.fmin(low, np.fmin.reduce(block)), np.fmax(high, np.fmax.reduce(block))
        missing += np.isnan(block).sum(axis=0)
    ranges = [
        None if np.isnan(a) else [float(f"{a:.7g}"), float(f"{b:.7g}")]
        for a, b in zip(low, high, strict=True)
    ]
    return {
        "name": ecg.name,
        "fs": ecg.fs,
        "leads": ecg.leads,
        "duration_s": ecg.duration,
        "samples": len(ecg),
        "units": "mV" if ecg.calibrated else "uncalibrated",
        "range": dict(zip(ecg.leads, ranges, strict=True)),
        "missing_samples": {lead: int(n) for lead, n in zip(ecg.leads, missing, strict=True) if n},
        "references": [] if ecg.references is None else ecg.references.leads,
        "notes": ecg.notes,
    }
