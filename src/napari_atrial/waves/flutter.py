"""Fast, clock-like waves, found with no QRST subtraction.

At a fixed conduction ratio every beat holds the same flutter waves, so an average beat swallows
them. Here the QRS is left out instead, and the waves show as a repeat within the beat.
"""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage

from .evidence import averaged, centred, evidence_for, noise_of
from .kernels import within
from .outline import REACH_S, outline_of
from .scene import Scene, Zone
from .sequence import paced_train, runs
from .train import DOUBTFUL, Fit, Train, at, span_of, whitener

CYCLES_S = (0.16, 0.42)
SHORTEST_F_CYCLE_S = 0.1
BLOCK_S = 10.0
MULTIPLES = np.arange(2, 7)
TALLEST = 0.2
"""Of a flutter wave's ripple, as a share of the QRS."""
TOO_TALL = "The flutter waves are so tall beside the QRS that they may be ventricular."
HIDDEN = "Atrial waves inside the QRS were placed by the pace of the others, and have a low confidence."


def _repeats(scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    """For blocks of the recording, how well the ripples repeat at each lag, and the blocks' edges."""
    count = max(1, round(len(scene) / scene.samples(BLOCK_S)))
    size = -(-len(scene) // count)
    white = scene.ripples @ whitener(scene.ripples[scene.outside_qrs], 0.2)
    power = np.einsum("tm,tm->t", white, white)
    local = ndimage.uniform_filter1d(power, scene.samples(1.5))
    # A burst of noise must not outweigh the rest of its block.
    white = white / np.sqrt(np.maximum(local / (np.median(local) + 1e-12), 1))[:, None]
    columns = np.vstack([white.T, np.einsum("tm,tm->t", white, white), scene.outside_qrs])
    blocks = np.pad(columns, ((0, 0), (0, count * size - len(scene)))).reshape(-1, count, size)
    lags = int(CYCLES_S[1] * scene.fs + 1) * MULTIPLES[-1] + 2
    points = fft.next_fast_len(size + lags, real=True)
    spectra = fft.rfft(blocks, points)
    products = fft.irfft((spectra[:-2].real ** 2 + spectra[:-2].imag ** 2).sum(0), points)[:, :lags]
    powers = fft.irfft((spectra[-2] * spectra[-1].conj()).real, points)[:, :lags]
    return products / (np.maximum(powers, 0.2 * powers[:, :1]) + 1e-9), np.arange(count + 1) * size


def _least_repeat(scene: Scene, cycles: np.ndarray, beats: slice, contested: bool) -> np.ndarray:
    """How well the ripples must repeat at each cycle, among those beats.

    One lead's T wave can pass for its P wave, which several leads' hardly can. So more is asked of
    few leads, and most where a P wave, a QRS and a T wave would by themselves make up the train.
    """
    few, never = 1 / len(scene.columns), 2
    least = np.full(len(cycles), 0.23 + 0.25 * few)
    if len(scene.onsets[beats]) < 2:
        return least
    interval = np.median(np.diff(scene.onsets[beats]))
    ratios = interval / cycles
    if contested:
        least[ratios > 3.5] = 0.28 + 0.35 * few
        least[(np.rint(ratios) == 3) | (cycles > 0.3 * scene.fs)] = (
            0.28 + 0.5 * few if few <= 0.25 else 0.58 + 0.28 * few
        )
        least[np.abs(ratios - np.rint(ratios)) > 0.15] = never
    # In a fast regular rhythm only the same short stretch of each beat is seen twice.
    seen_twice = (interval - cycles - np.median((scene.offsets - scene.onsets)[beats])) / scene.fs
    least += 50 * few * np.maximum(0.075 - seen_twice, 0) * (np.mean(scene.steadiness[beats]) > 0.7)
    least[ratios < 1.4] = never
    return least


def _best_cycle(
    scene: Scene, repeat: np.ndarray, cycles: np.ndarray, least: np.ndarray
) -> tuple[float, float]:
    """The cycle that repeats best in one block, and by what margin it passes."""
    lags = np.arange(len(repeat))
    first = np.interp(cycles, lags, repeat)
    if (first < least - 0.1).all():
        return np.nan, -0.1
    later = np.interp(cycles[:, None] * MULTIPLES, lags, repeat)
    # Fibrillation can repeat for a cycle or two, at its own fast rates, but it soon loses its phase.
    # The best multiples are left out, since they may be the RR interval.
    lasting = np.sort(later, 1)[:, 1:3].mean(1) / np.where(cycles < 0.195 * scene.fs, 0.85, 0.65)
    margin = np.minimum(first, lasting) - least
    for part in (cycles / 2, cycles / 3):
        # Regular f waves that are too fast to be flutter repeat at two and three of their cycles too.
        too_fast = (part < cycles[0]) & (part > SHORTEST_F_CYCLE_S * scene.fs)
        margin[too_fast & (np.interp(part, lags, repeat) > 0.6 * first)] = -0.1
    row = np.where(margin > 0, first + later.mean(1), margin).argmax()
    halves = np.flatnonzero((np.abs(2 * cycles / cycles[row] - 1) < 0.03) & (margin > -0.05))
    if len(halves) and margin[row] > 0:
        row = halves[margin[halves].argmax()]
        return cycles[row], max(margin[row], 0.01)
    return cycles[row], margin[row]


def _pace(scene: Scene, contested: np.ndarray) -> tuple[float, np.ndarray] | None:
    """The cycle that is shorter than the RR interval and keeps its phase, and the samples that have it."""
    repeats, edges = _repeats(scene)
    cycles = np.arange(CYCLES_S[0] * scene.fs, CYCLES_S[1] * scene.fs, 0.125)
    found = []
    for repeat, start, stop in zip(repeats, edges[:-1], edges[1:], strict=True):
        beats = slice(*np.searchsorted(scene.onsets, [start, stop]))
        least = _least_repeat(scene, cycles, beats, contested[start:stop].mean() > 0.5)
        found.append(_best_cycle(scene, repeat, cycles, least))
    best, margins = np.transpose(found)
    on = runs(margins, 0.05)
    passed = np.sort(best[on & (margins > 0)])
    if not len(passed):
        return None
    cycle = float(passed[len(passed) // 2])
    on &= np.abs(best / cycle - 1) < 0.15
    where = within(edges[:-1][on], edges[1:][on], len(scene)) & scene.live
    return (cycle, where) if where.any() else None


def flutter(scene: Scene, contested: np.ndarray) -> Train | None:
    """The train of waves that repeats several times in each beat, if there is one.

    `contested` marks the samples that conducted P waves would also account for.
    """
    pace = _pace(scene, contested) if scene.outside_qrs.sum() > scene.fs else None
    if pace is None:
        return None
    cycle, where = pace
    fit, times = _tracked(scene, cycle, where)
    seen = ndimage.uniform_filter1d(scene.outside_qrs.astype(float), scene.samples(0.1))
    shown, fits = at(seen, times), at(fit.evidence.fit, times)
    on = runs(shown * (fits - 0.22), 1.5) & at(where, times)
    clear = fits[on & (shown > 0.5)]
    if len(clear) < 3 or np.median(clear) < 0.4 or on.sum() < 0.5 * at(where, times).sum():
        return None
    span = span_of(times, on, len(scene)) & where
    times, shown, fits = times[on], shown[on], fits[on]
    reach = scene.samples(REACH_S)
    slope = averaged(scene.ripples, times, reach, reach, fit.noise.trust).shape
    wave = np.cumsum(slope, axis=0) - slope / 2
    outline = outline_of(scene, wave, cycle / 2, cycle / 2)
    confidence = 0.3 + 0.7 * shown * np.clip(fits / 0.7, -0.3, 1)
    notes: tuple[str, ...] = (HIDDEN,) if (shown < 0.3).any() else ()
    if len(scene.onsets) and np.linalg.norm(np.ptp(wave, axis=0)) > TALLEST * scene.qrs_height:
        confidence, notes = np.minimum(confidence, DOUBTFUL), (*notes, TOO_TALL)
    return Train(times, confidence, outline, span, fit.response * seen, fit, cycle, notes)


def _tracked(scene: Scene, cycle: float, where: np.ndarray) -> tuple[Fit, np.ndarray]:
    """Start from the mean cycle of a few seconds, and alternate between the template and the times."""
    inside, half = np.flatnonzero(where), int(cycle / 2) - 1
    trust = (scene.outside_qrs & where) * np.where(scene.zones == Zone.QUIET, 1, 0.3)
    template = centred(scene.ripples, inside[len(inside) // 2] + cycle * np.arange(-8, 9), half, trust)[1]
    seen = ndimage.uniform_filter1d(scene.outside_qrs.astype(float), len(template))
    times = np.empty(0)
    for _ in range(3):
        rest = (scene.ripples - template.train(times, len(scene))) * scene.outside_qrs[:, None]
        noise = noise_of(scene, rest, where).only(scene.outside_qrs)
        fit = Fit(template, scene.ripples, noise, evidence_for(template, scene.ripples, noise))
        times = paced_train(fit.evidence.fit * seen * where, cycle)
        template = averaged(scene.ripples, times[at(where, times)], half, half, noise.trust)
    return fit, times
