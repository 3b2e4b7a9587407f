"""Build a day-long WFDB record from the simulator, a block at a time.

python benchmarks/long_record.py FOLDER/day.hea [--hours 24] [--leads 12] [--fs 1000]
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from napari_atrial.simulation import simulate

BLOCK_S = 310  # not a multiple of the pipeline's chunk, so that the chunks differ
UNITS_PER_MV = 1000
_CUT_BEFORE_BEAT_S = 0.3


def build(header: str | Path, hours: float = 24, leads: int = 12, fs: int = 1000) -> Path:
    """Write one simulated heart's paroxysmal AF, repeated to the length, and return the header's path."""
    header = Path(header).with_suffix(".hea")
    header.parent.mkdir(parents=True, exist_ok=True)
    truth = simulate(rhythm="paroxysmal", duration_s=BLOCK_S, fs=fs, leads=leads, ectopic_percent=3)
    # Cut between beats, and level the two ends, so that the repeats meet without a step.
    first, last = truth.beats.samples[[1, -1]] - round(_CUT_BEFORE_BEAT_S * fs)
    block = truth.ecg.signal[first:last]
    block = block - np.linspace(block[0], block[-1], len(block))
    digits = np.rint(block * UNITS_PER_MV).astype("<i2")
    length, samples = round(hours * 3600 * fs), header.with_suffix(".dat")
    with samples.open("wb") as file:
        for start in range(0, length, len(digits)):
            file.write(digits[: length - start].tobytes())
    sums = length // len(digits) * digits.sum(0, int) + digits[: length % len(digits)].sum(0, int)
    lines = [f"{header.stem} {leads} {fs} {length}"] + [
        f"{samples.name} 16 {UNITS_PER_MV}/mV 16 0 0 {checksum} 0 {name}"
        for name, checksum in zip(truth.ecg.leads, sums.astype(np.int16), strict=True)
    ]
    header.write_text("\n".join(lines) + "\n")
    return header


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("header")
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--leads", type=int, default=12)
    parser.add_argument("--fs", type=int, default=1000)
    print(build(**vars(parser.parse_args())))
