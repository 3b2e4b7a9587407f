"""Adaptive singular value cancellation against average beat subtraction and principal components."""

from pathlib import Path

import numpy as np

import napari_atrial as na
from napari_atrial import metrics

from .common import chapman, headers, mean_and_sd, prepared, table, true_atrial

METHODS = {
    "asvc": ("asvc", {}),
    "asvc, no amplitude adaptation": ("asvc", {"adapt_amplitude": False}),
    "asvc, 24 similar beats": ("asvc", {"similar_beats": 24}),
    "abs": ("abs", {}),
    "pca": ("pca", {}),
}


def cancelled(ecg: na.Recording, lead: str | int) -> tuple[na.Recording, na.Beats, list[na.Recording]]:
    """One filtered lead, the beats of all leads, and each method's atrial signal."""
    filtered, beats = prepared(ecg, "alcaraz")
    filtered = filtered.pick([lead])
    return (
        filtered,
        beats,
        [na.cancel(filtered, method, beats=beats, **options) for method, options in METHODS.values()],
    )


def correlations(folder: Path, lead: str | int) -> list[str]:
    scores = [
        [
            metrics.correlation(atrial, true_atrial(header).pick([lead]))
            for atrial in cancelled(na.read(header), lead)[2]
        ]
        for header in headers(folder)
    ]
    return [mean_and_sd(column, 3) for column in np.transpose(scores)]


def residues(ecgs: list[na.Recording], lead: str | int) -> tuple[list[str], list[float]]:
    """Each method's VAR as its median and quartiles, and its median residue."""
    reductions, left = [], []
    for ecg in ecgs:
        filtered, beats, results = cancelled(ecg, lead)
        reductions.append([metrics.ventricular_reduction(filtered, atrial) for atrial in results])
        left.append([metrics.ventricular_residue(filtered, atrial, beats).record for atrial in results])
    quartiles = np.percentile(reductions, [50, 25, 75], axis=0).T
    return ["{:.1f} ({:.1f} to {:.1f})".format(*row) for row in quartiles], list(np.median(left, axis=0))


def run(data: Path) -> None:
    sets = {"sinus": "V1", "af": "V1", "holter": 1}
    columns = [correlations(data / "mixtures" / name, lead) for name, lead in sets.items()]
    table("Correlation with the known f waves", ["method", *sets], zip(METHODS, *columns, strict=True))

    resting = residues([na.read(header) for header in chapman(data, "AF")], "V1")
    holter = residues([na.read(header).crop(0, 15) for header in headers(data / "aftdb")], 1)
    heads = ["method", "Chapman VAR", "Chapman residue", "aftdb VAR", "aftdb residue"]
    table("Real AF: medians, with quartiles", heads, zip(METHODS, *resting, *holter, strict=True))
