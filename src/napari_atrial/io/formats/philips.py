"""Philips XML (Sierra ECG), versions 1.03 and 1.04."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...model import STANDARD_LEADS, ReadError
from .. import limits
from ..start import start_in
from ..stored import Channel, Format, Stored, loss_notes, side_by_side
from ..text import number_in
from ..text.markup import base64_in, numbers_in, parse_xml, root_name

_TWELVE_LEAD_CABLES = ("STD-12", "10-WIRE")
_CHUNK_HEADER_BYTES = 8
# A minute at 1000 Hz takes less. The decoder is slow, and its input can expand several hundredfold.
_MAX_CHUNK_BYTES = 2**17
_MAX_STRIP_S = 600


def load(path: Path, wanted: Sequence[str] | None) -> Stored:
    root = parse_xml(path)
    waveforms = root.find(".//parsedwaveforms")
    if waveforms is None or not (text := (waveforms.text or "").strip()):
        raise ReadError("it holds no waveforms")

    def setting(attribute: str, *elements: str) -> str | None:
        """Version 1.04 describes the waveforms beside them, and 1.03 only with the acquisition."""
        texts = (root.findtext(f".//signalcharacteristics/{element}") for element in elements)
        return waveforms.get(attribute) or next(filter(None, texts), None)

    fs = number_in(setting("samplespersecond", "samplingrate"), "sampling rate")
    limits.check_timing(fs)
    step = number_in(setting("resolution", "resolution", "signalresolution"), "resolution")
    count = int(
        number_in(setting("numberofleads", "numberchannelsvalid", "numberchannelsallocated"), "lead count")
    )
    limits.check_channels(count)
    labels = waveforms.get("leadlabels", "").split()
    if not labels and setting("", "acquisitiontype") in _TWELVE_LEAD_CABLES:
        labels = list(STANDARD_LEADS)
    labels = (labels + [""] * count)[:count]
    length = round(number_in(waveforms.get("durationperchannel"), "duration") * fs / 1000)
    if not 0 < length <= _MAX_STRIP_S * fs:
        raise ReadError(f"its duration is not within the limit of {_MAX_STRIP_S} s")

    compression = waveforms.get("compressmethod") or waveforms.get("compression") or "Uncompressed"
    if waveforms.get("compressflag", "").lower() == "false":
        compression = "Uncompressed"
    if compression == "Uncompressed":
        plain = waveforms.get("dataencoding") == "Plain"
        values = numbers_in(text) if plain else np.frombuffer(base64_in(text), "<i2")
        columns = [values[lead * length : (lead + 1) * length] for lead in range(count)]
    elif compression == "XLI":
        columns = _decompressed(base64_in(text), count, length)
    else:
        raise ReadError("its waveforms are compressed by a method other than XLI")
    samples = side_by_side(columns)
    if compression == "XLI" and tuple(labels[:6]) == STANDARD_LEADS[:6]:
        _restore_limb_leads(samples)
    samples = (samples - number_in(setting("signaloffset", "signaloffset"), "offset", 0)) * step
    notes = loss_notes(min(map(len, columns)), length, fs)
    if _ends_in_a_pulse(samples, fs):
        notes.append("The last second holds the device's calibration pulse, which is not analysed.")
    acquired = next((element.attrib for element in root.iter("dataacquisition")), {})
    start = start_in(f"{acquired.get('date')} {acquired.get('time')}")
    return Stored(samples, [Channel(label, "uV") for label in labels], fs, notes=notes, start=start)


def _decompressed(data: bytes, count: int, length: int) -> list[np.ndarray]:
    """One chunk at a time, with its size checked, since the library trusts each chunk's header."""
    from sierraecg.xli import xli_decode

    columns = []
    offset = 0
    for lead in range(count):
        size = int.from_bytes(data[offset : offset + 4], "little")
        end = offset + _CHUNK_HEADER_BYTES + size
        if not 0 < size <= _MAX_CHUNK_BYTES or end > len(data):
            raise ReadError(f"the samples of lead {lead + 1} are cut off or damaged")
        columns.append(xli_decode(data[offset:end], [])[0][:length])
        if len(columns[-1]) < length:
            raise ReadError(f"the samples of lead {lead + 1} are cut off or damaged")
        offset = end
    return columns


def _restore_limb_leads(samples: np.ndarray) -> None:
    """Compression stores III, aVR, aVL and aVF as their departures from what I and II predict."""
    one, two, three, right, left, foot = samples.T[:6]
    three[:] = two - one - three
    right[:] = -right - np.floor((one + two) / 2)
    left[:] = np.floor((one - three) / 2) - left
    foot[:] = np.floor((two + three) / 2) - foot


def _ends_in_a_pulse(microvolts: np.ndarray, fs: float) -> bool:
    at_one_millivolt = (microvolts[-round(fs) :] == 1000).all(axis=1)
    return bool(at_one_millivolt.sum() > 0.1 * fs)


FORMAT = Format("Philips XML", (".xml",), lambda path, head: root_name(head) == "restingecgdata", load)
