"""GE MUSE XML (RestingECG)."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...model import ReadError
from ..leads import tidy
from ..start import start_in
from ..stored import Channel, Format, Stored, loss_notes, side_by_side
from ..text import number_in
from ..text.markup import base64_in, parse_xml, root_name

_MISSING = -32768


def load(path: Path, wanted: Sequence[str] | None) -> Stored:
    root = parse_xml(path)
    waveforms = root.iter("Waveform")
    rhythm = next((w for w in waveforms if w.findtext("WaveformType", "").strip().lower() == "rhythm"), None)
    if rhythm is None:
        raise ReadError("it holds no rhythm strip: export it from MUSE with its waveforms")
    exponent = number_in(rhythm.findtext("SampleExponent"), "SampleExponent", 0)
    fs = number_in(rhythm.findtext("SampleBase"), "SampleBase", 0) * 10**exponent or None
    channels, columns, starts, notes = [], [], [], []
    for lead in rhythm.iter("LeadData"):
        label = tidy(lead.findtext("LeadID", ""))
        if number_in(lead.findtext("LeadSampleSize"), "LeadSampleSize", 2) != 2:
            raise ReadError("its samples are not of two bytes each")
        data = base64_in(lead.findtext("WaveFormData", ""))
        digital = np.frombuffer(data, "<i2", len(data) // 2)
        lost = loss_notes(len(digital), number_in(lead.findtext("LeadSampleCountTotal"), "length", 0), fs)
        checksum = int(number_in(lead.findtext("LeadDataCRC32"), "checksum", 0)) % 2**32
        if not lost and checksum not in (0, zlib.crc32(data)):
            notes.append("A lead does not match its checksum, so the file was changed or is damaged.")
        notes += lost
        step = number_in(lead.findtext("LeadAmplitudeUnitsPerBit"), "LeadAmplitudeUnitsPerBit")
        columns.append(np.where(digital == _MISSING, np.nan, digital * step))
        starts.append(max(0, round(number_in(lead.findtext("LeadOffsetFirstSample"), "offset", 0))))
        channels.append(Channel(label, lead.findtext("LeadAmplitudeUnits")))
    start = start_in(
        " ".join(root.findtext(f".//Acquisition{part}", "") for part in ("Date", "Time")), "month"
    )
    return Stored(side_by_side(columns, starts), channels, fs, notes=list(dict.fromkeys(notes)), start=start)


FORMAT = Format("GE MUSE XML", (".xml",), lambda path, head: root_name(head) == "RestingECG", load)
