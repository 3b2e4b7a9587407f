"""Rhythm: what short records are called, and how many seconds of long ones are right."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

import napari_atrial as na
from napari_atrial.model import Episodes

from .records import SINUS_LABELS, Data, annotations
from .tables import Table

LABELS = ("regular", "flutter", "fibrillation", "undetermined")
ARRHYTHMIAS = ("flutter", "fibrillation")


def tables(data: Data) -> Iterator[Table]:
    yield _whole_records(data)
    yield _seconds(data)


def _whole_records(data: Data) -> Table:
    simulated = {
        "AF": ("fibrillation", {}),
        "flutter, variable conduction": ("flutter", {}),
        "flutter, 2:1": ("flutter", {"conduction_ratio": 2}),
        "flutter, 4:1": ("flutter", {"conduction_ratio": 4}),
        "sinus, 20% premature atrial beats": ("sinus", {"premature_atrial_percent": 20}),
        "complete block": ("block", {}),
    }
    real = {
        "chapman AF": data.labelled("chapman", "AF"),
        "chapman flutter": data.labelled("chapman", "AFL"),
        "chapman sinus": data.labelled("chapman", *SINUS_LABELS),
        "ludb AF": data.ludb("Atrial fibrillation"),
        "ludb flutter": data.ludb("Atrial flutter"),
        "ludb sinus": data.ludb("Sinus"),
        "aftdb AF": data.headers("aftdb"),
        "cinc2021 AF or flutter": data.labelled("cinc2021", "AF", "AFL", "AF+AFL"),
        "cinc2021 atrial tachycardia, AVRT, paced": data.labelled("cinc2021", "AT", "AVRT", "paced"),
    }
    sets: dict[str, Iterable[na.Recording]] = {
        f"simulated {name}": [made.ecg for made in data.simulated(rhythm, **options)]
        for name, (rhythm, options) in simulated.items()
    }
    sets |= {name: map(na.read, headers) for name, headers in real.items()}
    table = Table("Records called")
    for row, recordings in sets.items():
        analyses = (table.attempt(row, ecg.name, na.analyze, ecg) for ecg in recordings)
        called = [analysis.summary["rhythm"] if analysis else "undetermined" for analysis in analyses]
        for label in LABELS if called else ():
            table.put(row, label, called.count(label), "d")
    return table


def _seconds(data: Data) -> Table:
    paroxysmal = data.simulated("paroxysmal", duration_s=120, leads=2, premature_atrial_percent=5)
    sets = {
        "simulated paroxysmal": ((made.ecg, made.episodes) for made in paroxysmal),
        "cpsc2021": map(_annotated, data.headers("cpsc2021")),
        "mitdb": map(_annotated, data.headers("mitdb")),
    }
    table = Table("AF or flutter, by the second")
    for row, cases in sets.items():
        seconds = []
        for ecg, reference in cases:
            truth = np.isin(_each_second(reference, ecg), ARRHYTHMIAS)
            analysis = table.attempt(row, ecg.name, na.analyze, ecg)
            wrong = np.where(truth, "regular", "fibrillation")
            labels = _each_second(analysis.episodes, ecg) if analysis else wrong
            seconds.append(np.stack([truth, np.isin(labels, ARRHYTHMIAS), labels == "undetermined"]))
        if seconds:
            truth, got, undetermined = np.hstack(seconds)
            table.put(row, "seconds", len(truth), "d")
            table.put(row, "right", np.mean(truth == got), ".1%")
            table.put(row, "sensitivity", got[truth].mean() if truth.any() else np.nan, ".1%")
            table.put(row, "specificity", np.nan if truth.all() else 1 - got[~truth].mean(), ".1%")
            table.put(row, "undetermined", undetermined.mean(), ".1%")
    return table


def _annotated(header: Path) -> tuple[na.Recording, Episodes]:
    ecg, marks = na.read(header), annotations(header, "atr")
    changes = [(at, note) for at, note in zip(marks.sample, marks.aux_note, strict=True) if note[:1] == "("]
    starts = [at for at, _ in changes]
    labels = ["fibrillation" if note.startswith(("(AFIB", "(AFL")) else "regular" for _, note in changes]
    return ecg, Episodes(starts, [*starts, len(ecg)][1:], fs=ecg.fs, label=labels)


def _each_second(episodes: Episodes, ecg: na.Recording) -> np.ndarray:
    """The label at each whole second, for episodes that leave no gap after the first."""
    started = np.searchsorted(episodes.start, np.arange(0, len(ecg), ecg.fs), "right")
    return np.append("", episodes.label)[started]
