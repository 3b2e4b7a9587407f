"""DICOM waveforms. Only the waveform's own elements are parsed, so the patient's never are."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...model import ReadError
from .. import limits
from ..leads import standard_name
from ..stored import Channel, Format, Role, Stored, evident_role, loss_notes, side_by_side
from ..units import UNCALIBRATED

# What the identifiers of the 12-lead, general and ambulatory ECG classes start with.
_ECG_CLASSES = "1.2.840.10008.5.1.4.1.1.9.1."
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
    return pydicom.dcmread(path, specific_tags=["SOPClassUID", "WaveformSequence"], force=True)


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
    channels: list[Channel] = []
    columns, starts, notes = [], [], []
    for group in groups:
        if group is not main and not _goes_with(group, main):
            continue
        samples = _samples(group, little_endian=dataset.original_encoding[1] is not False)
        notes += loss_notes(len(samples), group.NumberOfWaveformSamples, fs)
        channels += map(_channel, group.ChannelDefinitionSequence)
        columns += list(samples.T)
        starts += [round(float(group.get("MultiplexGroupTimeOffset") or 0) * fs / 1000)] * samples.shape[1]
    samples = side_by_side(columns, [start - min(starts) for start in starts])
    is_ecg = str(dataset.get("SOPClassUID", "")).startswith(_ECG_CLASSES)
    return Stored(samples, channels, fs, unknown=Role.LEAD if is_ecg else Role.REFERENCE, notes=notes)


def _seconds(group: Any) -> float:
    return group.NumberOfWaveformSamples / float(group.SamplingFrequency)


def _has_leads(group: Any) -> bool:
    return any(evident_role(_channel(item)) is Role.LEAD for item in group.ChannelDefinitionSequence)


def _goes_with(group: Any, main: Any) -> bool:
    """Whether a group holds further channels of the same strip."""
    labels = [{_channel(item).label for item in each.ChannelDefinitionSequence} for each in (group, main)]
    shared = ("SamplingFrequency", "NumberOfWaveformSamples", "WaveformOriginality")
    return labels[0].isdisjoint(labels[1]) and all(group.get(name) == main.get(name) for name in shared)


def _channel(definition: Any) -> Channel:
    source = (definition.get("ChannelSourceSequence") or [{}])[0]
    code, meaning, own = source.get("CodeValue"), source.get("CodeMeaning"), definition.get("ChannelLabel")
    names = [str(name) for name in (code, own, meaning) if name]
    label = next(filter(None, map(standard_name, names)), str(own or meaning or ""))
    if not definition.get("ChannelSensitivity"):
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
        samples[digital == np.frombuffer(padding, kind, 1)[0]] = np.nan
    for values, definition in zip(samples.T, group.ChannelDefinitionSequence, strict=True):
        values *= float(definition.get("ChannelSensitivity") or 1)
        values *= float(definition.get("ChannelSensitivityCorrectionFactor") or 1)
        values += float(definition.get("ChannelBaseline") or 0)
    return samples


def holds_ecg(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(1024)
    if _ECG_CLASSES.encode() in head:
        return True
    return any(map(_has_leads, _dataset(path).get("WaveformSequence") or []))


FORMAT = Format("DICOM", (".dcm", ".dicom"), lambda path, head: head[128:132] == b"DICM", load, holds_ecg)
