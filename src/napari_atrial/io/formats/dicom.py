"""DICOM waveforms. Only the waveform and its time are parsed, so the patient's never are."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...model import STANDARD_LEADS, ReadError
from ...model.clock import Start
from .. import limits
from ..leads import standard_name, tidy
from ..start import start_in_digits
from ..stored import Channel, Format, Role, Stored, evident_role, loss_notes, side_by_side
from ..text import head_of
from ..units import UNCALIBRATED

# What the identifiers of the 12-lead, general and ambulatory ECG classes start with.
_ECG_CLASSES = "1.2.840.10008.5.1.4.1.1.9.1."
_NO_SIGNAL = frozenset({"DISCONNECTED", "INVALID", "TEST DATA"})
_OTHER_STRIP = "The file holds another strip, at the same time or at another rate, which was left out."
_LONGEST_BEAT_S = 2.0
_PADDING_S, _PADDING_IN_ALL_S = 0.5, 0.05
"""For longer than this no live lead keeps one value, and no three leads do together."""
_START_TAGS = (
    ("AcquisitionDateTime",),
    ("AcquisitionDate", "AcquisitionTime"),
    ("ContentDate", "ContentTime"),
)
_SAMPLE_TYPES = {
    "SB": "i1",
    "UB": "u1",
    "SS": "i2",
    "US": "u2",
    "SL": "i4",
    "UL": "u4",
    "SV": "i8",
    "UV": "u8",
}


def _dataset(path: Path) -> Any:
    import pydicom

    limits.check_size(path, limits.MAX_LOADED_BYTES)
    tags = ["SOPClassUID", "WaveformSequence", *(tag for together in _START_TAGS for tag in together)]
    return pydicom.dcmread(path, specific_tags=tags, force=True)


def _acquired(dataset: Any) -> Start:
    """What the groups' offsets count from. The values are taken raw, since pydicom warns of odd ones."""

    def text(tag: str) -> str:
        value = dataset.get_item(tag).value if tag in dataset else None
        return (value.decode("latin-1") if isinstance(value, bytes) else str(value or "")).strip("\0 ")

    starts = [start_in_digits("".join(map(text, together))) for together in _START_TAGS]
    return next((start for start in starts if start.time is not None), starts[0])


def load(path: Path, wanted: Sequence[str] | None) -> Stored:
    try:
        dataset = _dataset(path)
    except (EOFError, OSError) as error:
        if getattr(error, "filename", None):
            raise
        raise ReadError("it is cut off or damaged within its waveform") from None
    groups = [group for group in dataset.get("WaveformSequence") or [] if group.get("WaveformData")]
    if not groups:
        raise ReadError("it holds no waveform, so it is an image, a report, or cut off")
    # The rhythm strip comes before median beats, pressures and the like.
    main = max(groups, key=lambda g: (_has_leads(g), g.get("WaveformOriginality") != "DERIVED", _seconds(g)))
    fs = float(main.SamplingFrequency)
    limits.check_timing(fs)
    parts: dict[tuple[str, int], list[_Part]] = {}
    notes, left_out = [], []
    for place, group in sorted(enumerate(groups), key=lambda pair: (pair[1] is not main, -_seconds(pair[1]))):
        definitions = group.ChannelDefinitionSequence
        if _is_one_beat(group, main):
            continue
        if float(group.SamplingFrequency) != fs:
            left_out += [_channel(item).label for item in definitions]
            notes += [_OTHER_STRIP] * _has_leads(group)
            continue
        samples = _samples(group, little_endian=dataset.original_encoding[1] is not False)
        notes += loss_notes(len(samples), group.NumberOfWaveformSamples, fs)
        seen: Counter[str] = Counter()
        for values, definition in zip(samples.T, definitions, strict=True):
            part = _Part(
                _channel(definition), _start(group, definition), values, _statuses(definition), place
            )
            seen[part.channel.label] += 1
            others = parts.setdefault((part.channel.label, seen[part.channel.label]), [])
            if not any(other.covers(part) for other in others):
                others.append(part)
            elif len(values) == main.NumberOfWaveformSamples and not np.array_equal(
                values, others[0].values, equal_nan=True
            ):
                notes.append(_OTHER_STRIP)
    limits.check_channels(len(parts))
    origin = min(part.start for lead in parts.values() for part in lead)
    leads = sorted(parts.values(), key=lambda lead: min(part.group for part in lead))
    if len({lead[0].group for lead in leads}) > 1:
        leads.sort(key=lambda lead: (*STANDARD_LEADS, lead[0].channel.label).index(lead[0].channel.label))
    channels, columns = zip(*(_joined(lead, origin, notes) for lead in leads), strict=True)
    is_ecg = str(dataset.get("SOPClassUID", "")).startswith(_ECG_CLASSES)
    unknown = Role.LEAD if is_ecg else Role.REFERENCE
    notes = list(dict.fromkeys(notes))
    samples, start = side_by_side(columns), _acquired(dataset).after(origin / fs)
    return Stored(
        samples,
        list(channels),
        fs,
        unknown=unknown,
        notes=notes,
        left_out=left_out,
        is_ecg=is_ecg,
        start=start,
    )


@dataclass(frozen=True)
class _Part:
    """One channel of one multiplex group, from sample `start` of the strip."""

    channel: Channel
    start: int
    values: np.ndarray
    statuses: frozenset[str]
    group: int

    def covers(self, other: _Part) -> bool:
        shared = min(self.start + len(self.values), other.start + len(other.values)) - max(
            self.start, other.start
        )
        return shared > len(other.values) / 2


def _joined(parts: list[_Part], origin: int, notes: list[str]) -> tuple[Channel, np.ndarray]:
    """A lead from its parts. One that the file marks as no signal is a gap or, if all are, not a lead."""
    channel, sound = parts[0].channel, [part for part in parts if not part.statuses & _NO_SIGNAL]
    for status in sorted(
        {status for part in parts for status in part.statuses} & {*_NO_SIGNAL, "QUESTIONABLE"}
    ):
        so = ", so it was left out" * (status in _NO_SIGNAL)
        notes.append(f"The file marks {tidy(channel.label) or 'a channel'} as {status.lower()}{so}.")
    if len({part.channel.unit for part in parts}) > 1:
        raise ReadError("the parts of a lead differ in their units")
    parts = sound or parts
    laid_out = side_by_side([part.values for part in parts], [part.start - origin for part in parts])
    return channel if sound else replace(channel, role=Role.IGNORED), np.fmax.reduce(laid_out, axis=1)


def _start(group: Any, definition: Any) -> int:
    """A channel's first sample: after its group's offset, its own skew and its offset, to a whole sample."""
    fs = float(group.SamplingFrequency)
    seconds = _number(group, "MultiplexGroupTimeOffset") / 1000 + _number(definition, "ChannelOffset")
    skew = _number(definition, "ChannelSampleSkew") or _number(definition, "ChannelTimeSkew") * fs
    return round(seconds * fs) + math.trunc(skew + math.copysign(1e-6, skew))


def _number(item: Any, tag: str, default: float = 0) -> float:
    return float(item.get(tag) or default)


def _statuses(definition: Any) -> frozenset[str]:
    given = definition.get("ChannelStatus") or ()
    return frozenset(str(status).strip().upper() for status in ([given] if isinstance(given, str) else given))


def _is_one_beat(group: Any, main: Any) -> bool:
    """Whether a group holds median beats, and not a part of the strip."""
    label = str(group.get("MultiplexGroupLabel", "")).lower()
    is_derived = group.get("WaveformOriginality") != main.get("WaveformOriginality")
    is_short = _seconds(group) < min(_LONGEST_BEAT_S, _seconds(main))
    return group is not main and (
        bool(re.search("median|average|representative", label)) or (is_derived and is_short)
    )


def _seconds(group: Any) -> float:
    return group.NumberOfWaveformSamples / float(group.SamplingFrequency)


def _has_leads(group: Any) -> bool:
    return any(evident_role(_channel(item)) is Role.LEAD for item in group.ChannelDefinitionSequence)


def _channel(definition: Any) -> Channel:
    source = (definition.get("ChannelSourceSequence") or [{}])[0]
    code, meaning, own = source.get("CodeValue"), source.get("CodeMeaning"), definition.get("ChannelLabel")
    names = [str(name) for name in (code, own, meaning) if name]
    label = next(filter(None, map(standard_name, names)), str(own or meaning or ""))
    if not definition.get("ChannelSensitivity") or "UNCALIBRATED" in _statuses(definition):
        return Channel(label, UNCALIBRATED)
    unit = (definition.get("ChannelSensitivityUnitsSequence") or [{}])[0].get("CodeValue")
    return Channel(label, unit and str(unit).replace("[", "").replace("]", ""))


def _samples(group: Any, little_endian: bool) -> np.ndarray:
    count = group.NumberOfWaveformChannels
    limits.check_channels(count)
    if len(group.ChannelDefinitionSequence) != count:
        raise ReadError(f"it describes {len(group.ChannelDefinitionSequence)} of its {count} channels")
    if group.WaveformSampleInterpretation not in _SAMPLE_TYPES:
        raise ReadError("its samples are coded as sound is, and not as an ECG")
    kind = np.dtype(("<" if little_endian else ">") + _SAMPLE_TYPES[group.WaveformSampleInterpretation])
    length = min(group.NumberOfWaveformSamples, len(group.WaveformData) // kind.itemsize // count)
    limits.check_values(length * count)
    digital = np.frombuffer(group.WaveformData, kind, length * count).reshape(length, count)
    samples = digital.astype(float)
    if padding := group.get("WaveformPaddingValue"):
        value = np.frombuffer(padding, kind, 1)[0]
        samples[_is_padding(digital, value, float(group.SamplingFrequency))] = np.nan
    for values, definition in zip(samples.T, group.ChannelDefinitionSequence, strict=True):
        values *= _number(definition, "ChannelSensitivity", 1)
        values *= _number(definition, "ChannelSensitivityCorrectionFactor", 1)
        values += _number(definition, "ChannelBaseline")
    return samples


def _is_padding(digital: np.ndarray, value: int, fs: float) -> np.ndarray:
    """Where the padding value stands. One that the signal passes through, such as 0, counts only in runs."""
    from scipy.ndimage import binary_opening

    marked = digital == value
    others = digital[~marked]
    if (
        not len(others)
        or not int(others.min()) - 1 <= int(value) <= int(others.max()) + 1
        or value == np.iinfo(digital.dtype).min
    ):
        return marked

    def runs(mask: np.ndarray, seconds: float) -> np.ndarray:
        return binary_opening(mask, np.ones((max(2, round(seconds * fs)), 1), bool))

    in_all = runs(marked.all(axis=1, keepdims=True), _PADDING_IN_ALL_S) & (digital.shape[1] > 2)
    return runs(marked, _PADDING_S) | in_all


def holds_ecg(path: Path) -> bool:
    if _ECG_CLASSES.encode() in head_of(path, 1024):
        return True
    return any(map(_has_leads, _dataset(path).get("WaveformSequence") or []))


FORMAT = Format("DICOM", (".dcm", ".dicom"), lambda path, head: head[128:132] == b"DICM", load, holds_ecg)
