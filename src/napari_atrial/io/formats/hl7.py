"""HL7 annotated ECG (aECG), the XML that drug studies submit."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ...model import STANDARD_LEADS, ReadError
from ...model.clock import Start
from .. import limits
from ..leads import standard_name
from ..start import start_in_digits
from ..stored import Channel, Format, Stored, side_by_side
from ..text import number_in
from ..text.markup import numbers_in, parse_xml, root_name
from ..timing import SECONDS_IN, time_unit_named
from ..units import MILLIVOLTS, unit_named


def load(path: Path, wanted: Sequence[str] | None) -> Stored:
    # Representative beats are a `derivedSeries`, or a series with a code of their own.
    strips = [
        s for s in parse_xml(path).iter("series") if _attribute(s, "code", "code") != "REPRESENTATIVE_BEAT"
    ]
    strips = [series for series in strips if series.find("component/sequenceSet") is not None]
    if not strips:
        raise ReadError("it holds no rhythm strip")
    notes = [f"The file holds {len(strips)} recordings, and only the first was read."] * (len(strips) > 1)
    # A printout of 3 × 4 leads has one set for each column, and a lead may be in several sets.
    parts: dict[str, list[tuple[float, np.ndarray]]] = {}
    units, steps = {}, set()
    began = start_in_digits(_attribute(strips[0], "effectiveTime/low", "value"))
    starts: dict[float, Start] = {}
    for group in strips[0].findall("component/sequenceSet"):
        sequences = [(_attribute(s, "code", "code") or "", s) for s in group.findall("component/sequence")]
        times = next((s for code, s in sequences if code.startswith("TIME_")), None)
        start_s, step_s, start = _timing(times, began)
        starts[start_s] = start
        steps.add(step_s)
        for code, sequence in sequences:
            if not code.startswith("TIME_"):
                label = standard_name(code) or code.removeprefix("MDC_ECG_LEAD_")
                values, units[label] = _values(sequence)
                parts.setdefault(label, []).append((start_s, values))
    if len(steps) > 1:
        raise ReadError("its leads differ in their sampling rates")
    step = steps.pop()
    fs = _rate(step) if step else None
    limits.check_channels(len(parts))
    origin = min(start for pieces in parts.values() for start, _ in pieces)
    labels = sorted(parts, key=lambda name: (*STANDARD_LEADS, name).index(name))
    columns = [_joined(parts[label], origin, fs or 0) for label in labels]
    channels = [Channel(label, units[label]) for label in labels]
    return Stored(side_by_side(columns), channels, fs, notes=notes, start=starts[origin])


def _attribute(element: Element, child: str, name: str) -> str | None:
    found = element.find(child)
    return None if found is None else found.get(name)


def _rate(step_s: float) -> float:
    """The rate of a step that may have been rounded, as 0.00333 s is for 300 Hz."""
    digits = len(np.format_float_positional(step_s).partition(".")[2])
    whole = max(1, round(1 / step_s))
    return whole if round(1 / whole, digits) == step_s else 1 / step_s


def _timing(sequence: Element | None, began: Start) -> tuple[float, float | None, Start]:
    """When a set of leads starts and the time between its samples, in seconds, and its start by the clock."""
    if sequence is None:
        return 0.0, None, began

    def seconds(child: str) -> float:
        unit = time_unit_named(_attribute(sequence, child, "unit") or "s")
        if unit is None:
            raise ReadError("its times are in an unknown unit")
        return round(number_in(_attribute(sequence, child, "value"), "time", 0) * SECONDS_IN[unit], 12)

    if _attribute(sequence, "code", "code") == "TIME_RELATIVE":
        return seconds("value/head"), seconds("value/increment") or None, began.after(seconds("value/head"))
    head, epoch = start_in_digits(_attribute(sequence, "value/head", "value")), datetime(2000, 1, 1)
    start = datetime.combine(head.date or epoch.date(), head.time or epoch.time())
    return (start - epoch).total_seconds(), seconds("value/increment") or None, head if head.time else began


def _values(sequence: Element) -> tuple[np.ndarray, str | None]:
    """A lead's values, and their unit."""
    digits = numbers_in(sequence.findtext("value/digits", ""))
    scale = number_in(_attribute(sequence, "value/scale", "value"), "scale")
    origin = number_in(_attribute(sequence, "value/origin", "value"), "origin", 0)
    spelt = _attribute(sequence, "value/scale", "unit")
    unit, origin_unit = unit_named(spelt), unit_named(_attribute(sequence, "value/origin", "unit"))
    if unit is None:
        return origin + scale * digits, spelt
    return origin * MILLIVOLTS[origin_unit or unit] + scale * MILLIVOLTS[unit] * digits, "mV"


def _joined(pieces: list[tuple[float, np.ndarray]], origin: float, fs: float) -> np.ndarray:
    starts = [round((start - origin) * fs) for start, _ in pieces]
    return np.fmax.reduce(side_by_side([values for _, values in pieces], starts), axis=1)


FORMAT = Format("HL7 aECG", (".xml",), lambda path, head: root_name(head) == "AnnotatedECG", load)
