"""The signal files of a WFDB record, as signal(5) of the WFDB Applications Guide lays them out."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import numpy as np

from ....model import ReadError
from ... import limits
from ...companions import named_file
from ...spans import Framed, int24, physical, read_bytes
from .header import Header, SignalLine

_NULL = 0
_DIFFERENCES = 8
_FLAC_BITS = {508: 8, 516: 16, 524: 24}
_FLAC_SUBTYPE_BITS = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}


def _signed(columns: Sequence[np.ndarray], bits: int) -> np.ndarray:
    values = np.column_stack(columns).ravel().astype(np.int16) << (16 - bits)
    return values >> (16 - bits)


def _unpack_212(data: np.ndarray) -> np.ndarray:
    low, shared, high = data.reshape(-1, 3).astype(np.int16).T
    return _signed([low | (shared & 0x0F) << 8, high | (shared & 0xF0) << 4], 12)


def _unpack_310(data: np.ndarray) -> np.ndarray:
    one, two = data.view("<u2").reshape(-1, 2).T
    return _signed([one >> 1, two >> 1, one >> 11 | (two >> 11) << 5], 10)


def _unpack_311(data: np.ndarray) -> np.ndarray:
    word = data.view("<u4")
    return _signed([word, word >> 10, word >> 20], 10)


@dataclass(frozen=True)
class _Packing:
    """`samples` values of `bits` bits each are stored in `size` bytes."""

    bits: int
    size: int
    samples: int
    unpack: Callable[[np.ndarray], np.ndarray]


_PACKINGS = {
    _DIFFERENCES: _Packing(8, 1, 1, lambda data: data.view("i1")),
    16: _Packing(16, 2, 1, lambda data: data.view("<i2")),
    24: _Packing(24, 3, 1, int24),
    32: _Packing(32, 4, 1, lambda data: data.view("<i4")),
    61: _Packing(16, 2, 1, lambda data: data.view(">i2")),
    80: _Packing(8, 1, 1, lambda data: data.astype(np.int16) - 2**7),
    160: _Packing(16, 2, 1, lambda data: data.view("<u2").astype(np.int32) - 2**15),
    212: _Packing(12, 3, 2, _unpack_212),
    310: _Packing(10, 4, 3, _unpack_310),
    311: _Packing(10, 4, 3, _unpack_311),
}


class _PackedFile:
    """One signal file, as rows of frames. The lowest value of its format marks a missing sample."""

    def __init__(self, path: Path, signals: list[SignalLine]) -> None:
        self.path = path
        self.format, self.offset = signals[0].format, signals[0].offset
        self.width = sum(signal.per_frame for signal in signals)
        packing = _PACKINGS[self.format]
        self.size = max(0, path.stat().st_size - self.offset)
        self.frames = self.size * packing.samples // packing.size // self.width
        self.invalid: int | None = -(2 ** (packing.bits - 1))

    def read(self, first: int, last: int) -> np.ndarray:
        packing = _PACKINGS[self.format]
        group, skip = divmod(first * self.width, packing.samples)
        count = (last - first) * self.width
        start, size = group * packing.size, -(-(skip + count) // packing.samples) * packing.size
        data = read_bytes(self.path, self.offset + start, min(size, self.size - start)).ljust(size, b"\0")
        return packing.unpack(np.frombuffer(data, np.uint8))[skip : skip + count].reshape(-1, self.width)


class _DifferencesFile(_PackedFile):
    """Each sample follows from all before it, so the file is loaded whole."""

    def __init__(self, path: Path, signals: list[SignalLine]) -> None:
        super().__init__(path, signals)
        limits.check_values(self.size)
        self.invalid = None
        edges = list(accumulate(signal.per_frame for signal in signals))[:-1]
        parts = np.split(super().read(0, self.frames), edges, axis=1)
        self.values = np.hstack(
            [
                signal.first_value + part.cumsum(dtype=np.int32).reshape(part.shape)
                for signal, part in zip(signals, parts, strict=True)
            ]
        )

    def read(self, first: int, last: int) -> np.ndarray:
        return self.values[first:last]


class _FlacFile:
    def __init__(self, path: Path, signals: list[SignalLine]) -> None:
        import soundfile

        self.path, self.offset, self.per_frame = path, signals[0].offset, signals[0].per_frame
        info = soundfile.info(path)
        if info.format != "FLAC" or info.channels != len(signals):
            raise ReadError(f"{path.name} is not the FLAC file that its header describes")
        self.shift = 32 - _FLAC_SUBTYPE_BITS[info.subtype]
        self.frames = max(0, info.frames - self.offset) // self.per_frame
        self.invalid = -(2 ** (_FLAC_BITS[signals[0].format] - 1))

    def read(self, first: int, last: int) -> np.ndarray:
        import soundfile

        start, stop = (self.offset + frame * self.per_frame for frame in (first, last))
        try:
            values = soundfile.read(self.path, start=start, stop=stop, dtype="int32", always_2d=True)[0]
            frames = (values >> self.shift).reshape(last - first, self.per_frame, values.shape[1])
        except (soundfile.SoundFileError, ValueError):
            raise ReadError(f"{self.path.name} is damaged or cut off.") from None
        return frames.transpose(0, 2, 1).reshape(last - first, -1)


def _open(header: Header, name: str) -> _PackedFile | _FlacFile:
    signals = [signal for signal in header.signals if signal.file == name]
    if signals[0].format in _FLAC_BITS:
        return _FlacFile(named_file(header.path, name), signals)
    if signals[0].format not in _PACKINGS:
        raise ReadError(f"its header names signal format {signals[0].format}, which WFDB does not have")
    kind = _DifferencesFile if signals[0].format == _DIFFERENCES else _PackedFile
    return kind(named_file(header.path, name), signals)


class Segment(Framed):
    """Some signals of a record of one segment. Each is multiplied by its factor, if `factors` are given.

    It is as long as its longest file, and no longer than the header says. `whole_frames` is how
    many frames every file holds.
    """

    def __init__(
        self,
        header: Header,
        columns: Sequence[int],
        rows_per_frame: int | None = None,
        factors: Sequence[float] | None = None,
    ) -> None:
        self.header = header
        self.signals = [header.signals[column] for column in columns]
        self.factors = factors or [1.0] * len(columns)
        self.places = [
            sum(other.per_frame for other in header.signals[:column] if other.file == signal.file)
            for column, signal in zip(columns, self.signals, strict=True)
        ]
        names = dict.fromkeys(s.file for s in self.signals if s.format != _NULL and s.file != "~")
        self.files = {name: _open(header, name) for name in names}
        held = [file.frames for file in self.files.values()] or [0]
        self.whole_frames = min(held)
        frames = min(max(held), header.frames or max(held))
        super().__init__(frames, [signal.per_frame for signal in self.signals], rows_per_frame)

    def unlike_their_checksums(self) -> list[str]:
        """The labels of the signals whose samples do not add up as the header says. All are read for it."""
        if not self.header.frames or self.whole_frames < self.header.frames:
            return []
        stated = [
            (s, p)
            for s, p in zip(self.signals, self.places, strict=True)
            if s.checksum and s.file in self.files
        ]
        sums = {
            name: self.files[name].read(0, self.frames).sum(axis=0, dtype=np.int64)
            for name in {s.file for s, _ in stated}
        }
        return [
            s.label
            for s, place in stated
            if sums[s.file][place : place + s.per_frame].sum() % 2**16 != s.checksum
        ]

    def read(self, start: int, stop: int) -> np.ndarray:
        """Most records are one file with one sample of each signal in a frame, and are converted at once."""
        layouts = {(signal.file, signal.per_frame, signal.skew) for signal in self.signals}
        file = self.files.get(self.signals[0].file)
        if file is None or layouts != {(self.signals[0].file, 1, 0)} or self.rows_per_frame > 1:
            return super().read(start, stop)
        baselines, gains = np.array([(signal.baseline, signal.gain) for signal in self.signals], float).T
        digital = file.read(start, stop)
        if self.places != list(range(digital.shape[1])):
            digital = digital.take(self.places, axis=1)
        return physical(digital, baselines, gains / self.factors, file.invalid)

    def read_frames(self, first: int, last: int) -> Iterator[np.ndarray]:
        blocks = {}
        for signal, place, factor in zip(self.signals, self.places, self.factors, strict=True):
            file, values = self.files.get(signal.file), np.empty(0)
            if file is not None and first + signal.skew < file.frames:
                key = signal.file, signal.skew
                if key not in blocks:
                    blocks[key] = file.read(first + signal.skew, min(file.frames, last + signal.skew))
                digital = blocks[key][:, place : place + signal.per_frame]
                values = physical(digital, signal.baseline, signal.gain / factor, file.invalid).ravel()
            missing = (last - first) * signal.per_frame - len(values)
            yield np.pad(values, (0, missing), constant_values=np.nan) if missing else values
