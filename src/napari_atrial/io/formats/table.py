"""CSV and other text tables, as people save them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...model import ReadError
from ...model.clock import Start
from .. import content, limits, plausibility
from ..leads import standard_name
from ..start import start_in
from ..stored import Channel, Format, Role, Stored, evident_role
from ..text import decode, head_of, is_text, lines_of, read_text
from ..text.body import read_body
from ..text.cells import Kind, split
from ..text.headings import read_headings
from ..text.layout import Layout, as_columns, find_layout
from ..timing import TIME_LABEL, is_time_axis, on_time_axis, time_unit_named, unevenness
from ..units import unit_named

_COUNTER = re.compile(
    r"(samples?|index|idx|row|frame|counter|nseq|n|no|nr|#)([ _]?(#|no|nr|num\w*|index))?\.?", re.I
)
_NOT_A_SIGNAL = re.compile(
    r"onset|offset|peak|start|stop|confidence|frequency|axis-\d|vertex-index|record", re.I
)
_FAR = 20
"""Times the range of a column's other values."""
_MOST_ROWS_OF_SETTINGS = 8
_SETTING = re.compile(r"\W*[^\W\d][\w .()]{0,40}=")
_NAMED_SHARE = 0.8
"""Of the rows, which have a word of their own. Remarks and labels beside samples repeat."""
_GLANCE_BYTES = 2**18
_GLANCE_ROWS_BYTES = 2**21
_NO_TABLE_SUFFIXES = (".edf", ".bdf", ".dcm", ".npy", ".npz")


def load(path: Path, wanted: Sequence[str] | None) -> Stored:
    return _stored(lines_of(read_text(path)))


def _stored(lines: list[str]) -> Stored:
    lines = as_columns(lines)
    layout = find_layout(lines)
    headings = read_headings(lines, layout)
    body = read_body(lines, layout)
    values, channels = body.values, headings.channels
    if not any(channel.label for channel in channels) and _numbers_the_columns(values):
        values = values[1:]
    elif (values[0, 1:] == len(values) - 1).any() and np.isnan(values[0, 0]):
        values = values[1:]  # AcqKnowledge puts the number of samples under each heading
    elif count := _rows_of_settings(values):
        values = values[count:]
        body.notes.append(
            f"The numbers above row {count + 1} are far from all the others, and were taken for a heading."
        )
    if _has_default_names(channels):
        channels = [replace(channel, label="") for channel in channels]

    filled = [int(column) for column in np.flatnonzero(np.isfinite(values).any(axis=0))]
    axes = _time_columns(values, channels, layout.kinds, filled)
    columns = [column for column in filled if column not in axes]
    _check_not_a_header(lines, layout, is_timed=any(unit not in (None, "samples") for unit in axes.values()))
    if not columns:
        raise ReadError("it holds times, and no signal")
    channels = [replace(channels[column], unit=channels[column].unit or headings.unit) for column in columns]
    if len(channels) == 1 and not channels[0].label:
        channels = [replace(channels[0], label=headings.lead)]
    if len(values) == 1:
        raise ReadError("it has one row of numbers, and so no signal")
    stored = Stored(values[:, columns], _with_shared_unit(channels), headings.fs, notes=body.notes)
    stored.unknown = Role.REFERENCE
    stored.start = _first_clock_time(lines, layout, headings.channels) or headings.start
    # Of a sample counter, the phone's clock and the sensor's, the last says the most.
    best = min(axes, key=lambda c: _rank(values[:, c], axes[c]), default=None)
    times = None if best is None else values[:, best]
    if packet := _packet_columns(stored):
        stored, times = _unrolled(stored, packet), None if times is None else _spread(times, len(packet))
    if best is None or times is None:
        return stored
    by_lead = any(re.fullmatch("(?i)lead|channel", channel.label) for channel in headings.channels)
    if by_lead and np.mean(np.diff(times) == 0) > 0.3:
        raise ReadError("it has a row for each lead at each time: give each lead a column of its own")
    return on_time_axis(stored, times, "samples" if packet and _is_count(values[:, best]) else axes[best])


def _first_clock_time(lines: list[str], layout: Layout, channels: list[Channel]) -> Start | None:
    """The first row's time of day. With no date, 0:00:05 or 12:05 is taken for the time that has passed."""
    cells = split(lines[layout.start], layout.separator)
    for column, (cell, kind, channel) in enumerate(zip(cells, layout.kinds, channels, strict=False)):
        if kind is Kind.CLOCK and cell.count(":") > 1 and not re.match("(?i)elapsed|rel", channel.label):
            # The date may have a column of its own.
            start = start_in(" ".join(cells[max(0, column - 1) : column + 1]))
            if start.time is not None and (start.date or start.time.hour):
                return start
    return None


def _is_count(times: np.ndarray) -> bool:
    steps = np.diff(times)
    return bool(np.isfinite(steps).any() and np.nanmedian(steps) == 1)


def _rank(times: np.ndarray, unit: str | None) -> tuple[bool, bool, float, bool]:
    uneven = unevenness(times)
    counts = unit == "samples" or (unit is None and _is_count(times))
    return uneven > 1, counts, round(uneven, 1), not unit


def _packet_columns(stored: Stored) -> list[int]:
    """The columns that hold successive samples of one lead, if the rows are packets."""
    stems = [re.sub(r"\d+", "", channel.label) for channel in stored.channels]
    stem = max(stems, key=stems.count)
    columns = [column for column, own in enumerate(stems) if own == stem]
    if any(standard_name(stored.channels[column].label) for column in columns):
        return []
    values = np.asarray(stored.samples)
    columns = [column for column in columns if not content.bookkeeping([values[:2000]], column)]
    return columns if content.holds_packets(values[:, columns]) else []


def _unrolled(stored: Stored, columns: list[int]) -> Stored:
    others = [c.label or f"column {i + 1}" for i, c in enumerate(stored.channels) if i not in columns]
    note = f"Each row holds {len(columns)} successive samples of one lead, which were put end to end."
    samples = np.asarray(stored.samples)[:, columns].reshape(-1, 1)
    channel = Channel("ECG", stored.channels[columns[0]].unit)
    return replace(stored, samples=samples, channels=[channel], notes=[*stored.notes, note], left_out=others)


def _spread(times: np.ndarray, count: int) -> np.ndarray:
    """A time for each sample, from that of each packet. None passes the time of the next packet."""
    steps = np.diff(times)
    lasting = np.minimum(np.r_[steps, np.inf], np.nanmedian(steps))
    return (times[:, np.newaxis] + lasting[:, np.newaxis] * np.arange(count) / count).ravel()


def _numbers_the_columns(values: np.ndarray) -> bool:
    """Whether the first row is 0, 1, 2 and so on, as pandas heads columns that have no names."""
    first = values[0][np.isfinite(values[0])]
    if len(values) < 3 or not len(first) or first[0] not in (0, 1) or not (np.diff(first) == 1).all():
        return False
    after_index = np.isnan(values[0, 0]) and values[1, 0] == 0
    above_fractions = len(first) > 1 and (values[1:50, np.isfinite(values[0])] % 1 > 0).any(axis=0).all()
    return bool(len(first) > 3 or after_index or above_fractions)


def _rows_of_settings(values: np.ndarray) -> int:
    """How many rows come down to the last with a whole number, such as a rate, that no sample comes near."""
    top, rest = values[:_MOST_ROWS_OF_SETTINGS], values[_MOST_ROWS_OF_SETTINGS:]
    if len(rest) < plausibility.MIN_ECG_SAMPLES:
        return 0
    low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
    far = (high > low) & (np.maximum(low - top, top - high) > _FAR * (high - low)) & (top % 1 == 0)
    return int(np.flatnonzero(far.any(axis=1)).max(initial=-1)) + 1


def _check_not_a_header(lines: list[str], layout: Layout, is_timed: bool) -> None:
    """Refuse rows that each set or describe something, as those of a header or a list of channels do."""
    rows = [line for line in lines[layout.start : layout.start + limits.MAX_CHANNELS + 2] if line.strip()]
    are_settings = sum(bool(_SETTING.match(row)) for row in rows) > len(rows) / 2
    cells = [split(row, layout.separator) for row in rows]
    are_named = len(rows) <= limits.MAX_CHANNELS and any(
        len({row[column] for row in cells if len(row) > column}) > _NAMED_SHARE * len(rows)
        for column, kind in enumerate(layout.kinds)
        if kind is Kind.TEXT
    )
    if not is_timed and (are_settings or are_named):
        raise ReadError("its rows describe channels or settings, as a header's do, and are not samples")


def _has_default_names(channels: list[Channel]) -> bool:
    """Whether the columns are V1, V2 and so on past V6, as R heads columns that have no names."""
    labels = [channel.label for channel in channels if channel.label]
    return len(labels) > 9 and labels == [f"V{number + 1}" for number in range(len(labels))]


def _time_columns(
    values: np.ndarray, channels: list[Channel], kinds: list[Kind], filled: list[int]
) -> dict[int, str | None]:
    """The columns that count time or samples, each with its unit."""
    axes: dict[int, str | None] = {}
    for column in filled:
        label, unit = channels[column].label, time_unit_named(channels[column].unit)
        if kinds[column] is Kind.CLOCK:
            axes[column] = "s"
        elif TIME_LABEL.fullmatch(label) or (unit and not label):
            axes[column] = unit or (None if label.lower() in ("t", "h") else time_unit_named(label))
        elif not unit_named(channels[column].unit) or not label:
            own = values[:, column]
            if len(filled) > 1 and is_time_axis(own[np.isfinite(own)]):
                axes[column] = "samples" if _COUNTER.fullmatch(label) else unit
    return axes


def _with_shared_unit(channels: list[Channel]) -> list[Channel]:
    """A column that is not named as a lead, but has the leads' unit, is one too."""
    roles = list(map(evident_role, channels))
    if Role.LEAD not in roles:
        return channels
    return [
        replace(c, role=Role.LEAD, is_guessed=True) if role is None and c.label and unit_named(c.unit) else c
        for c, role in zip(channels, roles, strict=True)
    ]


def holds_ecg(path: Path) -> bool:
    head = head_of(path, size := _GLANCE_BYTES)
    if head.count(b"\n") + head.count(b"\r") < plausibility.MIN_ECG_SAMPLES:
        head = head_of(path, size := _GLANCE_ROWS_BYTES)
    whole = len(head) < size
    lines = lines_of(decode(head))
    stored = _stored(lines if whole or len(lines) < 3 else lines[:-1])
    if any(_NOT_A_SIGNAL.match(channel.label) for channel in stored.channels):
        return False
    # X, Y and Z are coordinates far more often than leads, and V1 or I may be any variable.
    names = {standard_name(channel.label) for channel in stored.channels}
    telling = names & {"II", "III", "aVR", "aVL", "aVF"} or any(
        re.fullmatch(r"(?i)\W*(e[ck]g|lead)[\W_]*\w{0,3}", channel.label) for channel in stored.channels
    )
    if telling and len(stored.samples) >= plausibility.MIN_ECG_SAMPLES:
        return True
    glance = np.asarray(stored.samples[: plausibility.GLANCE_SAMPLES])
    signals = [column for column in range(glance.shape[1]) if not content.bookkeeping([glance], column)]
    return not {"X", "Y"} <= names and plausibility.looks_like_ecg(glance[:, signals])


def matches(path: Path, head: bytes) -> bool:
    if path.suffix.lower() in _NO_TABLE_SUFFIXES and not re.search(rb"\d[,;\t].*\n.*\d[,;\t]", head):
        return False
    return is_text(head) and not decode(head).lstrip().startswith(("<", "{"))


_SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".dat", ".csv.gz", ".tsv.gz", ".txt.gz")
FORMAT = Format("text table", _SUFFIXES, matches, load, holds_ecg)
