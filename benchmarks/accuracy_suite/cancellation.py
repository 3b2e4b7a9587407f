"""QRST cancellation against a known atrial signal, and the coverage of its stated uncertainty."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import signal

import napari_atrial as na
from napari_atrial.metrics import ATRIAL_BAND_HZ
from napari_atrial.model import Beats

from .records import Data, beside, delineated
from .tables import Table, methods

EDGE_S = 0.25
HALF_QRS_S = 0.06
LEAD_II, LEAD_V1, LEAD_V4 = 1, 6, 9
NORMAL_95 = 1.96


@dataclass(frozen=True)
class Mixture:
    kind: str
    ecg: na.Recording
    truth: na.Recording

    @property
    def lead(self) -> int:
        """V1, or a Holter record's second lead."""
        return LEAD_V1 if len(self.ecg.leads) == 12 else 1

    @property
    def scored(self) -> slice:
        edge = int(EDGE_S * self.ecg.fs)
        return slice(edge, -edge)

    def compared(self, atrial: na.Recording | None, lead: int) -> tuple[float, float]:
        """The correlation with the truth, and the squared error over the truth's power."""
        if atrial is None:
            return 0.0, 1.0
        want = in_band(self.truth, lead)[self.scored]
        got = in_band(atrial, atrial.lead_index(self.ecg.leads[lead]))[self.scored]
        return np.corrcoef(got, want)[0, 1] if got.any() else 0.0, np.mean((got - want) ** 2) / np.mean(
            want**2
        )


def mixtures(data: Data) -> Iterator[Mixture]:
    for made in data.simulated("fibrillation", noise_uv=10):
        yield Mixture("simulated", made.ecg, made.atrial)
    for kind in ("sinus", "af", "holter"):
        for header in data.headers(f"mixtures/{kind}"):
            yield Mixture(kind, na.read(header), na.read(beside(header, "_atrial.hea")))


def in_band(recording: na.Recording, lead: int) -> np.ndarray:
    sos = signal.butter(2, ATRIAL_BAND_HZ, "band", fs=recording.fs, output="sos")
    return signal.sosfiltfilt(sos, np.nan_to_num(recording.signal[:, lead]))


def in_qrs(beats: Beats, length: int) -> np.ndarray:
    reach = int(np.ceil(HALF_QRS_S * beats.fs)) - 1
    inside = np.zeros(length, bool)
    inside[(beats.samples[:, None] + np.arange(-reach, reach + 1)).clip(0, length - 1)] = True
    return inside


def tables(data: Data) -> Iterator[Table]:
    main, others = Table("V1"), Table("Other leads, and real records")
    scores, other_scores = defaultdict(list), defaultdict(list)
    for case in mixtures(data):
        for row, atrial in _cancelled(case.ecg, main):
            scores[row, case.kind].append(case.compared(atrial, case.lead))
            for lead in (LEAD_II, LEAD_V4) if case.kind == "sinus" else ():
                other_scores[row, f"sinus r, {case.ecg.leads[lead]}"].append(case.compared(atrial, lead)[0])
        if case.kind in ("sinus", "af"):
            for row, atrial in _cancelled(case.ecg.pick([case.lead]), others):
                other_scores[row, f"{case.kind} r, V1 alone"].append(case.compared(atrial, case.lead)[0])
    for (row, kind), pairs in scores.items():
        main.put(row, f"{kind} r", np.mean(pairs, axis=0)[0])
    for (row, kind), pairs in scores.items():
        main.put(row, f"{kind} NMSE", np.median(pairs, axis=0)[1])
    yield main
    for (row, column), values in other_scores.items():
        others.put(row, column, np.mean(values))
    for column, ratios in (("P height kept", _p_kept), ("QRS RMS ratio", _qrs_ratios)):
        for row, values in ratios(data, others).items():
            others.put(row, column, np.median(values), ".2f")
    yield others


def _cancelled(ecg: na.Recording, table: Table) -> Iterator[tuple[str, na.Recording | None]]:
    """Each method's atrial signal, all from the same beats."""
    beats = table.attempt("beats", ecg.name, na.find_beats, ecg)
    for row, method in methods("cancel").items():
        yield row, table.attempt(row, ecg.name, na.cancel, ecg, method=method, beats=beats)


def _p_kept(data: Data, table: Table) -> dict[str, list[float]]:
    ratios = defaultdict(list)
    for header in data.headers("ludb")[::3]:
        marked, ecg = delineated(header, "ii", "p"), na.read(header)
        spans = list(map(slice, marked.onset, marked.offset))
        before = in_band(ecg, LEAD_II)
        for row, atrial in _cancelled(ecg, table) if spans else ():
            after = 0 * before if atrial is None else in_band(atrial, LEAD_II)
            ratios[row].append(np.median([np.ptp(after[span]) / np.ptp(before[span]) for span in spans]))
    return ratios


def _qrs_ratios(data: Data, table: Table) -> dict[str, list[float]]:
    ratios = defaultdict(list)
    for header in data.labelled("chapman", "AF"):
        for row, atrial in _cancelled(na.read(header), table):
            if atrial is None or atrial.beats is None:
                ratios[row].append(np.inf)
                continue
            x, inside = in_band(atrial, LEAD_V1), in_qrs(atrial.beats, len(atrial))
            ratios[row].append(x[inside].std() / x[~inside].std())
    return ratios


def uncertainty_tables(data: Data) -> Iterator[Table]:
    table = Table("Truth inside the band")
    errors = defaultdict(list)
    for case in mixtures(data):
        atrial = table.attempt("`bayes`", case.ecg.name, na.cancel, case.ecg, method="bayes")
        if atrial is None:
            continue
        error = np.abs(in_band(atrial, case.lead) - in_band(case.truth, case.lead))
        in_deviations = error / np.maximum(atrial.uncertainty[:, case.lead], 1e-12)
        errors[case.kind].append(np.stack([in_deviations, in_qrs(atrial.beats, len(atrial))])[:, case.scored])
    for kind, parts in errors.items():
        in_deviations, inside = np.hstack(parts)
        table.put(kind, "±1 SD (68% if exact)", np.mean(in_deviations <= 1), ".1%")
        covered = in_deviations <= NORMAL_95
        table.put(kind, "±1.96 SD (95% if exact)", np.mean(covered), ".1%")
        table.put(kind, "the same, in the QRS", np.mean(covered[inside == 1]), ".1%")
        table.put(kind, "the same, outside it", np.mean(covered[inside == 0]), ".1%")
    yield table
