"""A whole simulated recording, with its truth."""

from __future__ import annotations

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Annotated, Literal

import numpy as np
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from ..model import (
    Applied,
    Beats,
    Conduction,
    Episodes,
    Parameter,
    ParameterError,
    Recording,
    Trend,
    Waves,
    checked_options,
)
from ..model.conduction import NO_BEAT
from . import complexes, torso
from .complexes import P_HALF_WIDTH_S, QRS_ONSET_TO_R_S
from .fibrillation import Oscillation, drift, fibrillation, flutter
from .timing import BREATH_HZ, LEAD_IN_S, Schedule, paroxysms

_NAMES = {
    "fibrillation": "Simulated AF",
    "flutter": "Simulated flutter",
    "sinus": "Simulated sinus rhythm",
    "block": "Simulated AV block",
    "paroxysmal": "Simulated paroxysmal AF",
    "short-rp": "Simulated short-RP tachycardia",
    "long-rp": "Simulated long-RP tachycardia",
}
_TACHYCARDIAS = {"short-rp": (170, 70, "retrograde"), "long-rp": (140, 270, "conducted")}
"""The typical rate a minute and RP interval in ms, and how the P waves are linked to the beats."""
_SINUS_BPM, _FIBRILLATION_BPM, _ESCAPE_BPM, _BLOCKED_ATRIA_BPM = 68, 85, 43, 96
_FIBRILLATION_HZ, _FLUTTER_HZ = 6.0, 4.7
_TREND_STEP_S = 0.25
_ONSET_S = 0.2
_TYPICAL = "typical"
_SAME_WAVE_SAMPLES = 1.5


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated ECG and the truth about it.

    Attributes
    ----------
    ecg : Recording
        The sum of the atrial signal, the QRST complexes and the disturbances.
    atrial : Recording
        The P, flutter and f waves alone.
    beats : Beats
        The R peaks, "dominant" or "ectopic".
    waves : Waves
        Every atrial wave whose peak is in the record, hidden or not.
    episodes : Episodes
        The atria's rhythm, which is "regular" in AV block and in the tachycardias.
    trend : Trend
        The frequency, and V1's amplitude (half of peak to peak) and decay. NaN among P waves.
    conduction : Conduction
        Which P or F wave led to which beat, and which P waves are premature.
    """

    ecg: Recording
    atrial: Recording
    beats: Beats
    waves: Waves
    episodes: Episodes
    trend: Trend
    conduction: Conduction | None = None


def simulate(
    *,
    rhythm: Annotated[
        Literal["fibrillation", "flutter", "sinus", "block", "paroxysmal", "short-rp", "long-rp"],
        Parameter(
            help="Block is AV block. Paroxysmal alternates sinus rhythm and fibrillation. Short-rp and "
            "long-rp are regular 1:1 tachycardias"
        ),
    ] = "fibrillation",
    duration_s: Annotated[float, Parameter(2, 3600, "s", "Length of the recording")] = 10.0,
    fs: Annotated[float, Parameter(100, 2000, "Hz", "Samples a second", label="Sampling rate")] = 500.0,
    seed: Annotated[int, Parameter(0, 2**31 - 1, help="Each seed gives another heart and other noise")] = 0,
    leads: Annotated[int, Parameter(1, 12, help="One lead is V1, two are II and V1, three add V5")] = 12,
    heart_rate_bpm: Annotated[
        float,
        Parameter(
            0, 240, "bpm", "Mean ventricular rate, unless a conduction ratio or flutter sets it", off=_TYPICAL
        ),
    ] = 0.0,
    ectopic_percent: Annotated[
        float, Parameter(0, 50, "%", "Share of ventricular ectopic beats; 50 is bigeminy", "Ectopic beats")
    ] = 0.0,
    premature_atrial_percent: Annotated[
        float, Parameter(0, 50, "%", "Share of P waves that come early", "Premature atrial beats")
    ] = 0.0,
    conduction_ratio: Annotated[
        int,
        Parameter(
            0,
            8,
            help="Flutter waves to each QRS. In block, one P wave in so many is dropped",
            off="variable, or complete block",
        ),
    ] = 0,
    noise_uv: Annotated[
        float, Parameter(0, 1000, "µV", "RMS of the white noise in I, II and each chest lead", "Noise")
    ] = 8.0,
    wander_uv: Annotated[float, Parameter(0, 5000, "µV", "RMS of the baseline wander", "Wander")] = 30.0,
    mains_uv: Annotated[float, Parameter(0, 2000, "µV", "Amplitude of the mains hum", "Mains")] = 0.0,
    mains_hz: Annotated[
        Literal[50, 60], Parameter(unit="Hz", help="Of the hum", label="Mains frequency")
    ] = 50,
    model: Annotated[
        Literal["natural", "harmonic", "printed"],
        Parameter(
            help="Harmonic is eq. 9 of Kodituwakku et al. with whole harmonics, printed is eq. 9 as it "
            "stands, and natural makes the first irregular and adds other wavefronts",
            label="f-wave model",
        ),
    ] = "natural",
    frequency_hz: Annotated[
        float, Parameter(0, 12, "Hz", "Mean frequency of the f or flutter waves", off=_TYPICAL)
    ] = 0.0,
    deviation_hz: Annotated[float, Parameter(0, 3, "Hz", "Swing of the f waves' frequency (paper: 2)")] = 0.4,
    modulation_hz: Annotated[float, Parameter(0, 1, "Hz", "Rate of that swing")] = 0.04,
    amplitude_uv: Annotated[
        float, Parameter(0, 500, "µV", "Amplitude of the f waves' fundamental in V1 (paper: 20)", "Amplitude")
    ] = 70.0,
    amplitude_deviation_uv: Annotated[
        float, Parameter(0, 250, "µV", "Swing of that amplitude", "Amplitude deviation")
    ] = 5.0,
    amplitude_modulation_hz: Annotated[float, Parameter(0, 1, "Hz", "Rate of the amplitude's swing")] = 0.08,
    harmonics: Annotated[int, Parameter(0, 6, help="Harmonics of the f waves above the fundamental")] = 3,
    decay: Annotated[float, Parameter(0, 4, help="γ: each harmonic is exp(-γ) of the one before")] = 1.0,
    wenckebach: Annotated[
        bool, Parameter(help="In block, the PR interval grows before a P wave is dropped. Else it is fixed")
    ] = True,
    premature_run: Annotated[
        int, Parameter(1, 30, help="Premature atrial beats that come in a row", label="Premature run")
    ] = 1,
    rp_ms: Annotated[
        float,
        Parameter(
            0,
            600,
            "ms",
            "From QRS onset to P onset in a tachycardia; 10 hides P in the QRS",
            "RP",
            off=_TYPICAL,
        ),
    ] = 0.0,
    onset_s: Annotated[
        float, Parameter(0, 3600, "s", "The last sinus beat comes before this time", "Onset", off="none")
    ] = 0.0,
) -> Simulation:
    """Simulate an ECG whose atrial signal, beats, waves, rhythm and conduction are known.

    The manual lists the options under *Methods and options*, as does ``napari-atrial simulate --help``.
    The disturbances have their own random numbers, so changing them leaves the heart as it was.

    Returns
    -------
    Simulation
        The ECG, in mV, and the truth about it.

    Raises
    ------
    ParameterError
        If an option is out of its range.

    Examples
    --------
    >>> import napari_atrial as na
    >>> made = na.simulate(rhythm="block", conduction_ratio=3)
    >>> sorted(made.conduction.label[3:6].tolist())
    ['blocked', 'conducted', 'conducted']
    """
    options = SimpleNamespace(**checked_options(simulate, dict(locals()), "The simulator"))
    for name, least in (("heart_rate_bpm", 20), ("frequency_hz", 2)):
        if 0 < getattr(options, name) < least:
            raise ParameterError(f"{name} must be at least {least}, or 0 for what is typical of the rhythm.")
    atrial_rng, timing_rng, beat_rng, p_rng, noise_rng = np.random.default_rng(options.seed).spawn(5)
    fs = options.fs
    time = np.arange(round(options.duration_s * fs)) / fs
    names = torso.lead_names(options.leads)
    wiring = torso.wiring(names)

    episodes = _episodes(options, len(time), timing_rng)
    oscillation = _oscillation(options, time, atrial_rng)
    schedule = _schedule(options, episodes, oscillation, time, timing_rng)
    oscillating = np.repeat(episodes.label != "regular", episodes.stop - episodes.start)

    atrial = np.zeros((len(time), len(names)))
    if oscillation is not None:
        atrial += (oscillation.sources * _faded(oscillating, fs)[:, None]) @ (oscillation.patterns @ wiring)
    p, origins = np.array(schedule.p), np.array(schedule.origin, str)
    for origin, shape in complexes.P_BY_ORIGIN.items():
        atrial += complexes.draw(time, p[origins == origin], shape, wiring, p_rng)

    r, ectopic = np.array(schedule.r), np.array(schedule.ectopic, bool)
    stretch = complexes.repolarisation_stretch(r)
    ecg = atrial + _disturbances(options, time, wiring, noise_rng)
    for chosen, shape in ((~ectopic, complexes.NORMAL_BEAT), (ectopic, complexes.ECTOPIC_BEAT)):
        ecg += complexes.draw(time, r[chosen], shape, wiring, beat_rng, stretch[chosen])

    labels = np.where(ectopic, "ectopic", "dominant")
    beats = Beats(r * fs, fs=fs, fraction=r * fs - np.rint(r * fs), label=labels).between(0, len(time))
    name = _NAMES[options.rhythm]
    waves = _waves(p, oscillation, oscillating, fs, "F" if options.rhythm == "flutter" else "f")
    return Simulation(
        Recording(ecg, fs, names, name=name, history=[Applied("simulate", "simulate", vars(options))]),
        Recording(atrial, fs, names, name=f"{name}, true atrial signal", beats=beats),
        beats,
        waves,
        episodes,
        _trend(oscillation, oscillating, fs),
        _conduction(schedule, waves, len(time)),
    )


def _episodes(options: SimpleNamespace, length: int, rng: np.random.Generator) -> Episodes:
    if options.rhythm == "paroxysmal":
        edges = paroxysms(length / options.fs, rng) * options.fs
        labels = np.where(np.arange(len(edges) - 1) % 2, "fibrillation", "regular")
        return Episodes(edges[:-1], edges[1:], fs=options.fs, label=labels)
    label = options.rhythm if options.rhythm in ("fibrillation", "flutter") else "regular"
    return Episodes([0], [length], fs=options.fs, label=label)


def _oscillation(options: SimpleNamespace, time: np.ndarray, rng: np.random.Generator) -> Oscillation | None:
    if options.rhythm in ("sinus", "block", *_TACHYCARDIAS):
        return None
    if options.rhythm == "flutter":
        return flutter(time, rng, options.frequency_hz or _FLUTTER_HZ)
    return fibrillation(time, rng, vars(options) | {"frequency_hz": options.frequency_hz or _FIBRILLATION_HZ})


def _schedule(
    options: SimpleNamespace,
    episodes: Episodes,
    oscillation: Oscillation | None,
    time: np.ndarray,
    rng: np.random.Generator,
) -> Schedule:
    schedule = Schedule(rng, options.ectopic_percent / 100)
    bpm, early = options.heart_rate_bpm, (options.premature_atrial_percent / 100, options.premature_run)
    edges = [-LEAD_IN_S, *episodes.time[1:], time[-1] + LEAD_IN_S]
    for start, stop, label in zip(edges[:-1], edges[1:], episodes.label, strict=True):
        if label == "fibrillation":
            schedule.fibrillation(start, stop, bpm or _FIBRILLATION_BPM)
        elif label == "flutter":
            assert oscillation is not None
            cycles, margin = oscillation.cycles, LEAD_IN_S * oscillation.frequency_hz[0]
            counts = np.concatenate([[cycles[0] - margin], cycles, [cycles[-1] + margin]])
            whole = np.arange(np.ceil(counts[0]), counts[-1])
            peaks = np.interp(whole, counts, np.concatenate([[start], time, [stop]]))
            schedule.flutter(peaks, options.conduction_ratio)
        elif options.rhythm == "block":
            schedule.sinus(start, stop, _BLOCKED_ATRIA_BPM, *early, conducted=False)
            if options.conduction_ratio > 1:
                schedule.second_degree_block(options.conduction_ratio, options.wenckebach)
            else:
                schedule.escape(start, stop, bpm or _ESCAPE_BPM)
        elif options.rhythm in _TACHYCARDIAS:
            typical_bpm, typical_rp_ms, link = _TACHYCARDIAS[options.rhythm]
            if options.onset_s:
                schedule.sinus(start, min(options.onset_s, stop), _SINUS_BPM, *early)
            rp = (options.rp_ms or typical_rp_ms) / 1000 + P_HALF_WIDTH_S - QRS_ONSET_TO_R_S
            schedule.tachycardia(start, stop, bpm or typical_bpm, rp, link)
        else:
            schedule.sinus(start, stop, bpm or _SINUS_BPM, *early)
    return schedule


def _faded(on: np.ndarray, fs: float) -> np.ndarray:
    """`on`, with a ramp just inside each of its spans."""
    size = round(_ONSET_S * fs)
    return uniform_filter1d(minimum_filter1d(on.astype(float), size), size).clip(0, 1) * on


def _disturbances(
    options: SimpleNamespace, time: np.ndarray, wiring: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Noise, wander and hum, added to the independent leads so that the limb leads' relations hold."""
    used = wiring[wiring.any(axis=1)]
    channels = np.empty((len(used), len(time)))
    breath = np.sqrt(2) * np.sin(2 * np.pi * BREATH_HZ * time)
    for channel in channels:
        channel[:] = options.noise_uv * rng.standard_normal(len(time))
        channel += options.wander_uv * (0.8 * drift(time, 2.5, rng) + rng.choice([-0.6, 0.6]) * breath)
        phase = rng.uniform(0, 2 * np.pi)
        if options.mains_uv:
            channel += options.mains_uv * np.sin(2 * np.pi * options.mains_hz * time + phase)
    return channels.T @ (used / 1000)


def _waves(p: np.ndarray, oscillation: Oscillation | None, on: np.ndarray, fs: float, label: str) -> Waves:
    waves = Waves((p - P_HALF_WIDTH_S) * fs, p * fs, (p + P_HALF_WIDTH_S) * fs, fs=fs, label="P")
    if oscillation is not None:
        cycles = np.maximum.accumulate(oscillation.cycles)
        whole = np.arange(np.ceil(cycles[0]), cycles[-1])
        onset, peak, offset = (np.interp(whole + part, cycles, np.arange(len(on))) for part in (-0.5, 0, 0.5))
        found = Waves(onset, peak, offset, fs=fs, label=label)
        waves = waves.joined(found.take(on[found.peak]))
    waves = waves.between(0, len(on))
    return waves.replace(onset=waves.onset.clip(0), offset=waves.offset.clip(max=len(on) - 1))


def _trend(oscillation: Oscillation | None, on: np.ndarray, fs: float) -> Trend:
    time = np.arange(0, (len(on) - 1) / fs, _TREND_STEP_S)
    blank = np.full(len(time), np.nan)
    if oscillation is None:
        return Trend(time, blank, blank, blank, blank, "V1")
    samples = np.rint(time * fs).astype(int)
    values = (oscillation.frequency_hz[samples], oscillation.amplitude_uv[samples], oscillation.decay)
    frequency, amplitude, decay = (np.where(on[samples], value, np.nan) for value in values)
    return Trend(time, frequency, amplitude, decay, blank, "V1")


def _conduction(schedule: Schedule, waves: Waves, length: int) -> Conduction:
    """The schedule's links, for the P and F waves of a record of `length` samples."""
    waves, fs = waves.take(waves.label != "f"), waves.fs
    label, beat = np.full(len(waves), "blocked", "U10"), np.full(len(waves), NO_BEAT)
    for wave_s, link, beat_s in schedule.links:
        row = np.searchsorted(waves.peak, wave_s * fs - _SAME_WAVE_SAMPLES)
        if row < len(waves) and waves.peak[row] <= wave_s * fs + _SAME_WAVE_SAMPLES:
            has_beat = link != "unrelated" and 0 <= round(beat_s * fs) < length
            label[row], beat[row] = (link, round(beat_s * fs)) if has_beat else ("unrelated", NO_BEAT)
    pr_ms = 1000 * ((beat - waves.onset) / fs - QRS_ONSET_TO_R_S)
    early = np.array(schedule.p)[np.array(schedule.origin, str) == "premature"]
    return Conduction(
        waves.peak,
        fs=fs,
        beat=beat,
        label=label,
        interval_ms=np.select([label == "conducted", label == "retrograde"], [pr_ms, -pr_ms], np.nan),
        premature=np.isin(waves.peak, np.rint(early * fs)),
    )
