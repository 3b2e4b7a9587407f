"""The ISHNE standard output format for Holter recordings. The patient's fields are never decoded."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...model import STANDARD_LEADS, LazySignal, ReadError
from ..spans import physical, read_bytes
from ..start import start_at, unless_blank
from ..stored import Channel, Format, Role, Stored, loss_notes
from ..units import UNCALIBRATED

_MAGIC = b"ISHNE1.0"
_FIXED_HEADER_BYTES = 522
_MAX_LEADS = 12
_LEAD_FAULT = -32768
# Codes 0 and 1 are an unknown and a generic bipolar lead.
_LEAD_OF_CODE = dict(enumerate(["X", "Y", "Z", *STANDARD_LEADS, "ES", "AS", "AI"], 2))


class _Samples(LazySignal):
    def __init__(self, path: Path, offset: int, frames: int, steps_per_unit: list[float]) -> None:
        super().__init__((frames, len(steps_per_unit)))
        self.path, self.offset, self.steps_per_unit = path, offset, steps_per_unit

    def read(self, start: int, stop: int) -> np.ndarray:
        size = 2 * self.shape[1]
        data = read_bytes(self.path, self.offset + start * size, (stop - start) * size)
        digital = np.frombuffer(data, "<i2").reshape(stop - start, -1)
        return physical(digital, 0, self.steps_per_unit, _LEAD_FAULT)


def load(path: Path, wanted: Sequence[str] | None) -> Stored:
    with path.open("rb") as file:
        header = file.read(_FIXED_HEADER_BYTES)
    if not header.startswith(_MAGIC):
        raise ReadError("it does not start as an ISHNE Holter file does")
    if len(header) < _FIXED_HEADER_BYTES:
        raise ReadError("it is cut off within its header")
    claimed, _, offset = struct.unpack_from("<3i", header, 14)
    count, *codes = struct.unpack_from("<13h", header, 156)
    nanovolts = struct.unpack_from("<12h", header, 206)[:count]
    (fs,) = struct.unpack_from("<h", header, 272)
    if not 1 <= count <= _MAX_LEADS or offset < _FIXED_HEADER_BYTES:
        raise ReadError(f"its header is damaged: it gives {count} leads, from byte {offset:,}")
    frames = max(0, path.stat().st_size - offset) // (2 * count)
    # Writers differ on whether the size counts the samples of one lead or of all.
    if claimed // count == frames:
        claimed = frames
    notes = loss_notes(frames, claimed, fs if fs > 0 else None)
    if 0 < claimed < frames - max(fs, 0):
        notes.append(
            f"The header claims only {claimed:,} of the file's {frames:,} samples, and all were read."
        )
    elif claimed > 0:
        frames = min(frames, claimed)
    channels = [
        Channel(_LEAD_OF_CODE.get(code, ""), "mV" if step > 0 else UNCALIBRATED, Role.LEAD)
        for code, step in zip(codes, nanovolts, strict=False)
    ]
    samples = _Samples(path, offset, frames, [1e6 / step if step > 0 else 1.0 for step in nanovolts])
    day, month, year, hour, minute, second = struct.unpack_from("<3h6x3h", header, 138)
    start = unless_blank(start_at(year, month, day, hour, minute, second))
    return Stored(samples, channels, float(fs) if fs > 0 else None, notes=notes, start=start)


FORMAT = Format("ISHNE", (".ecg", ".ishne"), lambda path, head: head.startswith(_MAGIC), load)
