"""What a person's mark of a wave adds to the automatic result."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import ndimage

from .automatic import automatic
from .conducted import conducted
from .coupling import DELAYS_S, coupling_of
from .evidence import Template, evidence_for, noise_of
from .fibrillation import fibrillatory
from .independent import HALF_WAVE_S, independent_like
from .kernels import cut
from .locked import COPIED, lock_at, locked
from .marks import Mark
from .outline import Outline
from .scene import Scene
from .train import DOUBTFUL, Fit, Train, apart, at, confidence_of, distance_to, spanned

SAME_WAVE_S = 0.12
CONTINUOUS_S = 0.3
"""Waves with a shorter cycle leave no baseline between them."""
UNMATCHED = "A marked wave is like no other here."

Search = Callable[[Scene], Train | None]


def with_example(scene: Scene, trains: list[Train], mark: Mark, earlier: Sequence[Mark]) -> list[Train]:
    """The trains, with the waves that are like the marked one. Those of `earlier` marks are kept."""
    local = mark.home is scene
    at_home = trains if local else automatic(mark.home)
    if (phase := _flutter_phase(mark, at_home)) is not None:
        return [_marked_at(train, phase) if _is_flutter(scene, train) else train for train in trains]
    known, taken = mark.found_in(at_home), spanned(trains, len(scene))
    if (
        known
        and (np.isfinite(known.cycle) or np.median(known.confidence) > 0.9)
        and (local or taken.mean() > 0.9)
    ):
        return trains
    searches = _searches(mark)
    # An f wave has no like, so only a steady train shows that the mark is something else.
    for search in islice(searches, 1) if not known and _is_f_wave(mark, at_home) else searches:
        train = search(mark.home)
        if train and mark.found_in([train]):
            train = train if local else search(scene)
            if train and known and not local:
                train = train.outside(taken)
            return _merged(scene, trains, train, earlier) if train else trains
    return trains


def _is_flutter(scene: Scene, train: Train) -> bool:
    return 0 < train.cycle < CONTINUOUS_S * scene.fs


def _flutter_phase(mark: Mark, trains: list[Train]) -> Outline | None:
    """The mark, measured from the nearest peak, if it picks another part of a flutter cycle.

    Flutter has no baseline, so where one wave ends and the next starts is a person's choice.
    """
    for train in trains:
        if _is_flutter(mark.home, train) and at(train.span, np.array(mark.middle)):
            peak = train.peaks[np.abs(train.peaks - mark.middle).argmin()]
            if 0.04 * mark.home.fs < abs(mark.middle - peak) < train.cycle:
                half = min(mark.stop - mark.start, train.cycle) / 2
                return Outline(mark.middle - peak - half, mark.middle - peak, mark.middle - peak + half)
    return None


def _marked_at(train: Train, phase: Outline) -> Train:
    return replace(train, outline=Outline(*(train.outline.peak + lag for lag in phase)))


def _is_f_wave(mark: Mark, trains: list[Train]) -> bool:
    home = mark.home
    f_waves = fibrillatory(home, home.live & ~spanned(trains, len(home)))
    if f_waves is None:
        return False
    return bool(
        (np.abs(f_waves.times - mark.middle) < home.fs).sum() >= 5
        and at(home.outside_qrs, np.array(mark.middle))
    )


def _searches(mark: Mark) -> Iterator[Search]:
    """The ways in which the marked wave may recur, the one that is hardest to get by chance first."""
    home = mark.home
    half = home.samples(HALF_WAVE_S)
    centre = _strongest(mark, home.residual)
    template = Template(cut(home.residual, np.array([centre - half]), 2 * half + 1)[0], half)
    yield lambda scene: independent_like(scene, template, centre if scene is home else None)
    if len(home.onsets) >= 3:
        yield from _searches_by_delay(mark)
    outline = Outline(min(mark.start - centre, -1), 0, max(mark.stop - centre, 1))
    yield lambda scene: _look_alikes(scene, template, outline, centre if scene is home else None)


def _searches_by_delay(mark: Mark) -> Iterator[Search]:
    """For a wave that every beat has: as a conducted P wave, and else as a part of the beat."""
    home = mark.home
    row = int(np.searchsorted(home.onsets, mark.middle)) - 1
    after = mark.middle - home.onsets[row] if row >= 0 else np.inf
    before = home.onsets[row + 1] - mark.middle if row + 1 < len(home.onsets) else np.inf
    if _stands_out(mark, after if after < before else -before):
        return
    leads_a_beat = before > DELAYS_S[0] * home.fs
    if leads_a_beat and before < min(0.6 * home.fs, 1.5 * after):
        yield lambda scene: _conducted_at(scene, before)
    beat = row if row >= 0 and leads_a_beat else row + 1
    peak = _strongest(mark, home.ripples) if at(home.outside_qrs, np.array(mark.middle)) else mark.middle
    lock = lock_at(home, beat, peak - home.onsets[beat], Outline(mark.start - peak, 0, mark.stop - peak))
    yield lambda scene: locked(scene, lock, 0.6, COPIED)


def _conducted_at(scene: Scene, delay: float) -> Train | None:
    coupling = coupling_of(scene, delay)
    return conducted(scene, coupling) if coupling else None


def _strongest(mark: Mark, values: np.ndarray) -> float:
    """Where `values` are strongest in the middle half of the mark, which may have been drawn roughly."""
    reach = mark.home.samples(0.4)
    power = (cut(values, np.array([mark.middle - reach]), 2 * reach + 1)[0] ** 2).sum(1)
    near = np.abs(np.arange(-reach, reach + 1)) <= (mark.stop - mark.start) / 4
    return (
        mark.middle
        - reach
        + float((ndimage.gaussian_filter1d(power, 0.025 * mark.home.fs) * near + near).argmax())
    )


def _stands_out(mark: Mark, delay: float) -> bool:
    """Whether the mark holds something that the other beats lack at that delay from their QRS onset."""
    home, half = mark.home, mark.home.samples(0.06)
    others = cut(home.sharp, home.onsets + delay - half, 2 * half + 1)
    typical = np.median(others, 0)
    own = ((cut(home.sharp, np.array([mark.middle - half]), 2 * half + 1)[0] - typical) ** 2).sum()
    return bool(own > 5 * np.median(((others - typical) ** 2).sum((1, 2))))


def _look_alikes(scene: Scene, template: Template, outline: Outline, marked: float | None) -> Train:
    """Waves with no rhythm to help, which must each be a close match."""
    noise = noise_of(scene, scene.residual)
    fit = Fit(template, scene.residual, noise, evidence_for(template, scene.residual, noise))
    times, odds = fit.candidates(scene)
    evidence = fit.evidence
    close = (
        (odds > 2)
        & (at(evidence.fit, times) > 0.45 + 0.25 / len(scene.columns))
        & (at(evidence.strength, times) > 6)
        & (np.abs(np.log(np.maximum(at(evidence.size, times), 0.1))) < 0.55)
    )
    times, odds = times[close], odds[close]
    keep = apart(times, odds, 0.2 * scene.fs)
    times, confidence = times[keep], confidence_of(odds[keep] - 4)
    if marked is not None:
        others = np.abs(times - marked) > 0.2 * scene.fs
        place = np.searchsorted(times[others], marked)
        times, confidence = np.insert(times[others], place, marked), np.insert(confidence[others], place, 1)
    notes = (UNMATCHED,) if marked is not None and len(times) == 1 else ()
    return Train(times, confidence, outline, np.zeros(len(scene), bool), fit.response, fit, notes=notes)


def _merged(scene: Scene, trains: list[Train], new: Train, earlier: Sequence[Mark]) -> list[Train]:
    """A new rhythm displaces the doubtful trains, and one with a pace of its own all that nobody marked."""
    kept = []
    for train in trains:
        vouched = any(mark.home is scene and mark.is_wave and mark.found_in([train]) for mark in earlier)
        if not vouched and (np.isfinite(new.cycle) or np.median(train.confidence) <= DOUBTFUL):
            train = train.outside(new.span)
        # Of two marks on one wave, a stray look-alike gives way to a confident train, and a rhythm does not.
        stays = (train.confidence > DOUBTFUL) & ~new.span.any()
        train = train.take(stays | (distance_to(new.peaks, train.peaks) > SAME_WAVE_S * scene.fs))
        new = new.take(distance_to(train.peaks, new.peaks) > SAME_WAVE_S * scene.fs)
        kept.append(train)
    return [train for train in (*kept, new) if train]
