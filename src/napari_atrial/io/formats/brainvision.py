"""BrainVision: a header (.vhdr) that names a file of samples and a file of markers."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...model import ReadError, Signal
from ...model.clock import Start
from .. import limits
from ..blocks import join_in_time
from ..companions import beside, named_file
from ..spans import Framed, Selected, read_bytes
from ..start import start_in_digits
from ..stored import Channel, Format, Role, Stored, chosen, evident_roles, loss_notes
from ..text import decode, lines_of, number_in, read_text
from ..text.cells import numbers

_SUFFIX = ".vhdr"
_PART_SUFFIXES = {"datafile": (".eeg", ".dat", ".seg"), "markerfile": (".vmrk",)}
_SIGNATURE = re.compile(r"^\W*brain\s*vision.*header\s+file", re.IGNORECASE | re.MULTILINE)
_SAMPLE_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_UNREAD_LAYOUTS = ("channeloffset", "segmentheadersize", "trailersize")
_COMMA = "\\1"
"""Stands for a comma within a name."""

Settings = dict[str, str]


def _sections(path: Path, limit: int = limits.MAX_HEADER_BYTES) -> dict[str, Settings]:
    """Each section's settings, by their names in lower case. The closing comment is free text."""
    sections: dict[str, Settings] = {}
    current: Settings = {}
    for line in map(str.strip, lines_of(read_text(path, limit))):
        if line.startswith("["):
            current = sections.setdefault(" ".join(line[1:].partition("]")[0].lower().split()), {})
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            current[key.strip().lower()] = re.split(r"\s[;#] ", value)[0].strip(' \t"')
    return sections


def _described(path: Path) -> tuple[Settings, list[Channel], list[float]]:
    """The general settings, the channels, and the size of one step in each."""
    sections = _sections(path)
    settings = {
        k: v for name in ("common", "binary", "ascii") for k, v in sections.get(f"{name} infos", {}).items()
    }
    count = int(number_in(settings.get("numberofchannels"), "number of channels"))
    limits.check_channels(count)
    channels, steps = [], []
    for number in range(1, count + 1):
        line = sections.get("channel infos", {}).get(f"ch{number}")
        if line is None:
            raise ReadError(f"it is cut off or damaged, and does not describe channel {number}")
        name, _reference, step, unit, *_ = [*map(str.strip, line.split(",")), "", "", ""]
        channels.append(Channel(name.replace(_COMMA, ","), unit or "uV"))
        steps.append(number_in(step, f"resolution of channel {number}", 1))
    return settings, channels, steps


def _part(header: Path, settings: Settings, key: str) -> Path | None:
    """People rename the three files and leave the header as it was, so its own name is tried too."""
    name = settings.get(key, "").replace("$b", header.stem)
    for tried in (name, header.stem + (Path(name).suffix or _PART_SUFFIXES[key][0])):
        with suppress(ReadError):
            return named_file(header, tried)
    return None


def _is(settings: Settings, key: str, value: str) -> bool:
    return settings.get(key, "").upper() == value


class _Binary(Framed):
    def __init__(self, path: Path, settings: Settings, count: int, columns: list[int]) -> None:
        kind = _SAMPLE_TYPES.get(settings.get("binaryformat", "INT_16").upper())
        if kind is None or any(number_in(settings.get(key), key, 0) for key in _UNREAD_LAYOUTS):
            raise ReadError("its samples are laid out in a way that is not read: export them as INT_16")
        self.path, self.count, self.columns = path, count, columns
        self.kind = np.dtype((">" if _is(settings, "usebigendianorder", "YES") else "<") + kind)
        self.offset = max(0, int(number_in(settings.get("dataoffset"), "offset", 0)))
        self.by_channel = _is(settings, "dataorientation", "VECTORIZED")
        frames, rest = divmod(max(0, path.stat().st_size - self.offset), count * self.kind.itemsize)
        if self.by_channel and (rest or number_in(settings.get("datapoints"), "length", frames) != frames):
            raise ReadError("its samples are cut off, and are stored one channel after another")
        super().__init__(frames, [1] * len(columns))

    def _values(self, first: int, count: int) -> np.ndarray:
        size = self.kind.itemsize
        return np.frombuffer(read_bytes(self.path, self.offset + first * size, count * size), self.kind)

    def read_frames(self, first: int, last: int) -> Iterator[np.ndarray]:
        if self.by_channel:
            return (self._values(column * self.frames + first, last - first) for column in self.columns)
        frames = self._values(first * self.count, (last - first) * self.count).reshape(-1, self.count)
        return (frames[:, column] for column in self.columns)


def _as_text(path: Path, settings: Settings, count: int, columns: list[int]) -> np.ndarray:
    above, before = (int(number_in(settings.get(key), key, 0)) for key in ("skiplines", "skipcolumns"))
    rows = [line.split()[before:] for line in lines_of(read_text(path))[above:] if line.strip()]
    by_channel = _is(settings, "dataorientation", "VECTORIZED")
    if len(set(map(len, rows))) != 1 or len(rows if by_channel else rows[0]) != count:
        raise ReadError(f"{path.name} is cut off, or is not a table of {count} channels")
    read = [numbers(rows[c] if by_channel else [row[c] for row in rows]) for c in columns]
    if any(bad.any() for _, bad in read):
        raise ReadError(f"{path.name} holds something that is not a number")
    return np.column_stack([values for values, _ in read])


def _segments(markers: Path, length: int) -> dict[int, Start]:
    """The first sample of each run of the recorder, and when it began."""
    found = {0: Start()}
    for line in _sections(markers, limits.MAX_ANNOTATION_BYTES).get("marker infos", {}).values():
        kind, _, position, _, _, when, *_ = [*map(str.strip, line.split(",")), *[""] * 5]
        if kind.lower() == "new segment" and position.isdecimal() and int(position) <= length:
            start = start_in_digits(when)
            found[max(0, int(position) - 1)] = start if start.date else Start()
    return dict(sorted(found.items()))


def _seconds(start: Start) -> float:
    if start.time is None or start.date is None:
        return np.nan
    return (dt.datetime.combine(start.date, start.time) - dt.datetime(2000, 1, 1)).total_seconds()


def load(path: Path, wanted: Sequence[str] | None) -> Stored:
    settings, listed, steps = _described(path)
    if settings.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise ReadError("it holds spectra or complex numbers, and no recording")
    interval_us = number_in(settings.get("samplinginterval"), "sampling interval")
    fs = round(1e6 / interval_us, 3) if interval_us else 0.0
    limits.check_timing(fs)
    columns, channels, left_out = chosen(listed, Role.IGNORED, wanted)
    data = _part(path, settings, "datafile")
    if data is None:
        raise ReadError(f"its samples are not beside it, in {path.stem}.eeg or the file that it names")
    read = _as_text if _is(settings, "dataformat", "ASCII") else _Binary
    digital: Signal = read(data, settings, len(listed), columns)
    stored = Stored(
        Selected(digital, range(len(columns)), [steps[column] for column in columns]),
        channels,
        fs,
        notes=loss_notes(len(digital), number_in(settings.get("datapoints"), "length", 0), fs),
        files=[data],
        left_out=left_out,
    )
    if settings.get("markerfile") and (markers := _part(path, settings, "markerfile")):
        segments = _segments(markers, len(digital))
        stored.start = segments[0]
        stored.files.append(markers)
        join_in_time(stored, np.r_[list(segments), len(digital)], list(map(_seconds, segments.values())))
    return stored


def parts(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        if path.suffix.lower() == _SUFFIX:
            with suppress(ValueError, OSError):
                settings = _sections(path).get("common infos", {})
                yield from filter(None, (_part(path, settings, k) for k in _PART_SUFFIXES if settings.get(k)))


def main_file(path: Path) -> Path | None:
    if not any(path.suffix.lower() in suffixes for suffixes in _PART_SUFFIXES.values()):
        return None
    header = beside(path, _SUFFIX)
    # A .dat may be another format's, and has to be named.
    return header if header and (path.suffix.lower() != ".dat" or path in parts([header])) else None


def holds_ecg(path: Path) -> bool:
    """Most of these files are of the EEG alone, so a channel has to say that it is an ECG."""
    try:
        return Role.LEAD in evident_roles(_described(path)[1])
    except ReadError:
        return True


def matches(path: Path, head: bytes) -> bool:
    return bool(_SIGNATURE.search(decode(head)[:500]))


FORMAT = Format("BrainVision", (_SUFFIX,), matches, load, holds_ecg, main_file, parts)
