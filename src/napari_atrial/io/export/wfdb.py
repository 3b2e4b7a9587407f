"""A WFDB header and its signal file."""

from __future__ import annotations

import re
import zlib
from pathlib import Path
from urllib.parse import quote

import numpy as np

from ...model import Progress
from ..leads import ascii_label
from ..safety import Paths, atomic_path
from ..stamp import NAMES_PREFIX
from .columns import Columns, digitised, halves

# 16 bits are used while they resolve half a microvolt.
_FEWEST_STEPS_PER_MV = 2000
_MOST_STEPS_PER_MV = 1e9


def write_wfdb(columns: Columns, path: Path, progress: Progress, protect: Paths) -> None:
    # WFDB allows few characters in names. The checksum keeps records apart that differ in the others.
    name = re.sub(r"[^A-Za-z0-9_-]", "_", path.stem)
    if name != path.stem:
        name += f"_{zlib.crc32(path.stem.encode(errors='replace')):08x}"
    data = path.with_name(f"{name}.dat")
    measuring, writing = halves(progress)
    with atomic_path(path, protect) as new_header, atomic_path(data, protect) as new_data:
        size = np.abs(columns.ranges(measuring)).max(axis=0)
        bits = 16 if (2**15 - 1) / size.max() >= _FEWEST_STEPS_PER_MV else 32
        gain = _round_gains(np.minimum((2 ** (bits - 1) - 1) / size, _MOST_STEPS_PER_MV))
        checksums = np.zeros(len(gain), np.int64)
        with new_data.open("wb") as file:
            for start, block in columns.blocks(writing):
                digital = digitised(block, gain, np.zeros(1), bits)
                if not start:
                    first = digital[0]
                checksums += digital.sum(axis=0, dtype=np.int64)
                file.write(digital.tobytes())
        rate = np.format_float_positional(columns.stamp.fs, trim="-")
        lines = [f"{name} {len(gain)} {rate} {columns.stamp.length}"]
        for column, lead in enumerate(columns.names):
            scale = f"{np.format_float_positional(gain[column], trim='-')}(0)"
            unit = "mV" if columns.calibrated[column] else "NU"
            checksum = checksums[column].astype(np.int16)
            label = ascii_label(lead)
            lines.append(f"{data.name} {bits} {scale}/{unit} {bits} 0 {first[column]} {checksum} 0 {label}")
        lines += [
            f"# {columns.stamp}",
            f"# {NAMES_PREFIX}{','.join(quote(n, safe='') for n in columns.names)}",
        ]
        new_header.write_bytes("\n".join([*lines, ""]).encode("ascii"))
        # The two files cannot be replaced in one step, and an old header must never describe new samples.
        path.unlink(missing_ok=True)


def _round_gains(highest: np.ndarray) -> np.ndarray:
    """The highest 1, 2 or 5 times a power of ten, so that whole microvolts are stored exactly."""
    power = 10.0 ** np.floor(np.log10(highest))
    return power * np.select([highest >= 5 * power, highest >= 2 * power], [5, 2], 1)
