"""GE CardioSoft and CASE XML (CardiologyXML), of a resting ECG or an exercise test."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ...model import ReadError
from ...model.clock import Start
from ..start import start_at, unless_blank
from ..stored import Channel, Exams, Format, Role, Stored, loss_notes, side_by_side
from ..text import number_in
from ..text.markup import numbers_in, parse_xml, root_name

_MISSING = -32768
_DATE_AND_TIME = ("Year", "Month", "Day", "Hour", "Minute", "Second")


def load(path: Path, wanted: Sequence[str] | None) -> Stored | Exams:
    """A resting ECG's strip; else a test's continuous record; else its strips. Never the median beats."""
    root = parse_xml(path)
    parts = [root.findtext(f"ObservationDateTime/{part}", "").strip() for part in _DATE_AND_TIME]
    began = unless_blank(start_at(*(int(part) if part.isdecimal() else -1 for part in parts)))
    data, whole = root.find("StripData"), root.find("FullDisclosure")
    has_whole = whole is not None and bool(_listed(whole.find("FullDisclosureData")).strip())
    if data is not None and data.find("WaveformData") is not None:
        stored = _strip(data, [data], began, 0)
        stored.notes += ["The file also holds a full disclosure, which was left out."] * has_whole
        return stored
    if whole is not None and has_whole:
        return _full_disclosure(whole, began)
    strips = root.findall("StripData/Strip[WaveformData]")
    if data is None or not strips:
        raise ReadError("it holds no rhythm strip: export it from CardioSoft with its strip data")
    return Exams.numbered(len(strips), partial(_strip, data, strips, began))


def _strip(data: Element, strips: Sequence[Element], began: Start, index: int) -> Stored:
    leads = strips[index].findall("WaveformData")
    columns = [numbers_in(_listed(lead)) for lead in leads]
    labels = [lead.get("lead", "") for lead in leads]
    stored = _stored(data, side_by_side(columns), labels, began.after(_seconds(strips[index].find("Time"))))
    claimed = number_in(data.findtext("ChannelSampleCountTotal"), "number of samples", 0)
    stored.notes += loss_notes(min(map(len, columns)), claimed, stored.fs)
    return stored


def _full_disclosure(whole: Element, began: Start) -> Stored:
    """The leads take turns in one list."""
    labels = [label.strip() for label in whole.findtext("LeadOrder", "").strip(", \n").split(",")]
    count = number_in(whole.findtext("NumberOfChannels"), "number of channels", len(labels))
    if count != len(labels):
        raise ReadError(f"it names {len(labels)} of its {count:g} leads")
    values = numbers_in(_listed(whole.find("FullDisclosureData")))
    digital = values[: len(values) // len(labels) * len(labels)].reshape(-1, len(labels))
    return _stored(whole, digital, labels, began.after(_seconds(whole.find("StartTime"))))


def _stored(described: Element, digital: np.ndarray, labels: Sequence[str], start: Start) -> Stored:
    resolution = described.find("Resolution")
    if resolution is None or not (step := number_in(resolution.text, "resolution")):
        raise ReadError("it does not give the resolution of its samples")
    unit = resolution.get("units", "uV").lower().removesuffix("perlsb")
    fs = number_in(described.findtext("SampleRate"), "sampling rate", 0) or None
    samples = np.where(digital == _MISSING, np.nan, digital * step)
    return Stored(samples, [Channel(label, unit, Role.LEAD) for label in labels], fs, start=start)


def _listed(element: Element | None) -> str:
    """An element's own text. A child may stand in it, whose number counts the samples and is none."""
    texts = [] if element is None else [element.text, *(child.tail for child in element)]
    return " ".join(filter(None, texts)).replace(",", " ")


def _seconds(time: Element | None) -> float:
    """How long after the start of the test."""
    if time is None:
        return 0.0
    return 60 * number_in(time.findtext("Minute"), "time", 0) + number_in(time.findtext("Second"), "time", 0)


FORMAT = Format(
    "GE CardioSoft XML",
    (".xml",),
    lambda path, head: root_name(head) == "CardiologyXML",
    load,
    holds_many=True,
)
