"""One call for each step, and one for them all."""

from __future__ import annotations

from typing import Any

from ..model import Beats, Recording, TimeFrequency, Trend, Waves
from .analysis import Analysis
from .catalog import STEPS
from .run import run
from .settings import Settings, Span


def filter_ecg(ecg: Recording, method: str | None = None, **options: Any) -> Recording:
    return run(Analysis(ecg, Settings().using("filter", method, **options)), ["filter"]).result("filter")


def find_beats(ecg: Recording, method: str | None = None, **options: Any) -> Beats:
    return run(Analysis(ecg, Settings().using("beats", method, **options)), ["beats"]).result("beats")


def cancel(
    ecg: Recording, method: str | None = None, *, beats: Beats | None = None, **options: Any
) -> Recording:
    start = run(Analysis(ecg, Settings().using("cancel", method, **options)), ["filter"])
    start = Analysis(ecg, start.settings, filtered=start.filtered, beats=beats)
    return run(start, ["cancel"]).result("cancel")


def time_frequency(
    atrial: Recording, method: str | None = None, *, lead: str | int | None = None, **options: Any
) -> TimeFrequency:
    settings = Settings(lead=lead).using("spectrum", method, **options)
    return run(Analysis(atrial, settings, filtered=atrial, atrial=atrial), ["spectrum"]).result("spectrum")


def track_frequency(
    atrial: Recording, method: str | None = None, *, lead: str | int | None = None, **options: Any
) -> Trend:
    settings = Settings(lead=lead).using("frequency", method, **options)
    return run(Analysis(atrial, settings, filtered=atrial, atrial=atrial), ["frequency"]).result("frequency")


def detect_waves(
    ecg: Recording, method: str | None = None, *, seed: Span | None = None, **options: Any
) -> Waves:
    settings = Settings(seeds=() if seed is None else (seed,)).using("waves", method, **options)
    return run(Analysis(ecg, settings), ["waves"]).result("waves")


def analyze(ecg: Recording, settings: Settings | None = None) -> Analysis:
    return run(Analysis(ecg, settings or Settings()), [*STEPS, "summary"])
