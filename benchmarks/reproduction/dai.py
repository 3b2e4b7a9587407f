"""The rule that picks atrial sources, and weighted average beat subtraction and ICA on real AF."""

from pathlib import Path

import numpy as np

import napari_atrial as na
from napari_atrial import metrics
from napari_atrial.cancellation.sources import is_atrial, separate_sources

from .common import chapman, headers, prepared, table, true_atrial

# Subject: each source's frequency in Hz, spectral concentration in % and kurtosis, and the paper's choice.
TABLE_1 = {
    153: (
        [1.75, 4.75, 5.75, 3.75, 5.75, 1.25],
        [7.3, 12.7, 15.1, 5.2, 11.5, 4.8],
        [-0.95, -0.77, -0.57, 0.33, -0.17, 0.06],
        "S3",
    ),
    201: (
        [1.25, 7.25, 2.75, 7.25, 1.75, 6.75],
        [3.8, 24.2, 7.2, 16.6, 3.6, 15.1],
        [2.30, -0.70, -0.90, -0.55, 0.21, -0.17],
        "S2, S4",
    ),
}


def source_counts(cases: list[tuple[na.Recording, na.Beats]]) -> list[int]:
    """How many records are refused, have 0, 1 or more atrial sources, one but for its kurtosis, or no fit."""
    counts, peaked, unconverged = [], 0, 0
    for ecg, beats in cases:
        try:
            sources = separate_sources(ecg, beats)
        except na.AtrialError:
            continue
        counts.append(min(sources.chosen.sum(), 2))
        peaked += is_atrial(sources.frequency, sources.concentration, sources.kurtosis, 0.15, np.inf).any()
        unconverged += any("converge" in note for note in sources.notes)
    return [len(cases), len(cases) - len(counts), *np.bincount(counts, minlength=3), peaked, unconverged]


def on_mixtures(folder: Path) -> list[object]:
    """How many records have an atrial source, and the correlation of abs, wabs and ica in those."""
    scores = []
    for header in headers(folder):
        ecg, beats = prepared(na.read(header))
        try:
            results = [na.cancel(ecg, method, beats=beats) for method in ("abs", "wabs", "ica")]
        except na.AtrialError:
            continue
        scores.append([metrics.correlation(atrial, true_atrial(header), "V1") for atrial in results])
    return [f"{len(scores)} of {len(headers(folder))}", *(np.mean(scores, axis=0) if scores else "–––")]


def run(data: Path) -> None:
    rows = []
    for subject, (frequency, percent, kurtosis, published) in TABLE_1.items():
        chosen = is_atrial(np.array(frequency), np.array(percent) / 100, np.array(kurtosis))
        rows.append([subject, published, ", ".join(f"S{row + 1}" for row in np.flatnonzero(chosen))])
    table("The rule on the values of Table I", ["subject", "paper", "ours"], rows)

    rhythms = {"AF": ["AF"], "flutter": ["AFL"], "sinus": ["SR", "SB", "ST"]}
    cases = {name: [prepared(na.read(h)) for h in chapman(data, *labels)] for name, labels in rhythms.items()}
    rows = []
    for method in ("abs", "wabs"):
        results = [(ecg, na.cancel(ecg, method, beats=beats), beats) for ecg, beats in cases["AF"]]
        residue = [metrics.ventricular_residue(*result, "V1").record for result in results]
        share = [metrics.spectral_concentration(a.pick(["V1"]).signal[:, 0], a.fs) for _, a, _ in results]
        rows.append([method, np.median(residue), f"{np.median(share):.0%}"])
    table("V1 of the Chapman AF records: medians", ["method", "residue", "spectral concentration"], rows)

    heads = [
        "Chapman",
        "records",
        "refused",
        "no atrial source",
        "one",
        "two or more",
        "any, ignoring kurtosis",
        "not converged",
    ]
    table("Sources that meet the rule", heads, [[name, *source_counts(cases[name])] for name in rhythms])

    rows = [[name, *on_mixtures(data / "mixtures" / name)] for name in ("sinus", "af")]
    table("Correlation in V1, where ica has a result", ["mixtures", "records", "abs", "wabs", "ica"], rows)
