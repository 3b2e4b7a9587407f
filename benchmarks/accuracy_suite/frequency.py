"""Frequency tracking after the default cancellation, and whether it keeps silent without f waves."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import napari_atrial as na
from napari_atrial.model import Trend

from .records import SINUS_LABELS, Data, beside, csv_rows
from .tables import Table, methods

TOLERANCE_HZ = 0.3
SCORED_S = np.arange(2, 59)


def tables(data: Data) -> Iterator[Table]:
    yield _errors(data)
    yield _answered(data)


def _tracked(ecg: na.Recording, lead: int | None, table: Table) -> Iterator[tuple[str, Trend | None]]:
    atrial = table.attempt("cancellation", ecg.name, na.cancel, ecg)
    for row, method in methods("frequency").items():
        yield (
            row,
            atrial and table.attempt(row, ecg.name, na.track_frequency, atrial, method=method, lead=lead),
        )


def _known(data: Data) -> Iterator[tuple[str, na.Recording, np.ndarray]]:
    for made in data.simulated("fibrillation", duration_s=60, leads=2, deviation_hz=1, amplitude_uv=40):
        yield "simulated", made.ecg, np.interp(SCORED_S, made.trend.time, made.trend.frequency)
    for header in data.headers("mixtures/holter"):
        rows = csv_rows(beside(header, "_rate.csv"))
        time, frequency = ([float(row[key]) for row in rows] for key in ("time_s", "frequency_hz"))
        yield "holter", na.read(header), np.interp(SCORED_S, time, frequency)


def _errors(data: Data) -> Table:
    table = Table("Known frequency")
    errors = defaultdict(list)
    for kind, ecg, truth in _known(data):
        for row, trend in _tracked(ecg, 1, table):
            got = np.interp(SCORED_S, trend.time, trend.frequency, np.nan, np.nan) if trend else np.nan
            errors[row, kind].extend(np.nan_to_num(np.abs(got - truth), nan=np.inf))
    for (row, kind), values in errors.items():
        table.put(
            row, f"{kind}, within {TOLERANCE_HZ} Hz", np.mean(np.less_equal(values, TOLERANCE_HZ)), ".1%"
        )
        table.put(row, f"{kind}, median error (Hz)", np.median(values))
    return table


def _answered(data: Data) -> Table:
    table = Table("Time with a value")
    sets = {
        "simulated sinus": (made.ecg for made in data.simulated("sinus")),
        "simulated block": (made.ecg for made in data.simulated("block")),
        "chapman sinus": map(na.read, data.labelled("chapman", *SINUS_LABELS)),
        "ludb sinus": map(na.read, data.ludb("Sinus")),
        "chapman AF": map(na.read, data.labelled("chapman", "AF")),
        "chapman flutter": map(na.read, data.labelled("chapman", "AFL")),
        "aftdb AF": map(na.read, data.headers("aftdb")),
    }
    for column, recordings in sets.items():
        shares = defaultdict(list)
        for ecg in recordings:
            for row, trend in _tracked(ecg, None, table):
                shares[row].append(np.isfinite(trend.frequency).mean() if trend else 0.0)
        for row, values in shares.items():
            table.put(row, column, np.mean(values), ".1%")
    return table
