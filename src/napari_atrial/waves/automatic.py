"""With no mark: try each way that atria can behave, and keep what accounts for the signal."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .conducted import conducted, premature
from .coupling import Coupling, coupling_of
from .flutter import flutter
from .independent import independent
from .locked import retrograde
from .scene import Scene
from .train import Train, at, distance_to, spanned

SHORTEST_RHYTHM_S = 6


def automatic(scene: Scene) -> list[Train]:
    """The trains of P and flutter waves. No two have a sample of their spans in common."""
    coupling = coupling_of(scene)
    led = conducted(scene, coupling) if coupling else None
    contested, settled = _held(scene, coupling, led) if coupling and led else np.zeros((2, len(scene)), bool)
    fast = flutter(scene, contested)
    unsettled = scene.live if fast else scene.live & ~settled
    free = independent(scene, unsettled, known=led) if _is_long_enough(scene, unsettled) else None

    if free and fast and (free.span & fast.span).any():
        # Where both find the same waves, the one that cancelled the QRS has seen inside it.
        same = free.cycle < 1.2 * fast.cycle and at(fast.span, free.times).sum() > 0.9 * len(fast)
        free, fast = (free, None) if same else (None, fast)
    if free and led and not _explains_more(scene, free, led):
        free = free.outside(led.span)
    trains: list[Train] = []
    for train in filter(None, (fast, free, led)):
        taken = spanned(trains, len(scene))
        trains.append(train.outside(taken))
        if train is led and coupling and (early := premature(scene, coupling, train)):
            trains.append(early.outside(taken))
    trains = [train for train in trains if train]
    unexplained = scene.live & ~spanned(trains, len(scene))
    if _is_long_enough(scene, unexplained) and (behind := retrograde(scene, unexplained)):
        trains.append(behind)
    return trains


def _is_long_enough(scene: Scene, where: np.ndarray) -> bool:
    return bool(where.sum() > min(0.5 * len(scene), SHORTEST_RHYTHM_S * scene.fs))


def _held(scene: Scene, coupling: Coupling, led: Train) -> tuple[np.ndarray, np.ndarray]:
    """Where conducted P waves are good enough to contest flutter, and where to need no rival at all."""
    regular = np.mean(scene.steadiness[coupling.active]) > 0.6
    settled = coupling.agreement > 0.7
    if settled and scene.is_short and led.fit:
        left = ndimage.uniform_filter1d((led.rest() ** 2).sum(1) * scene.outside_qrs, len(led.fit.template))
        settled = (
            coupling.agreement > 0.9
            and np.percentile(left, 85) < 0.3 * (led.fit.template.shape**2).sum(1).mean()
        )
    return led.span & (coupling.agreement > (0.8 if regular else 0.93)), led.span & settled


def _explains_more(scene: Scene, train: Train, rival: Train) -> bool:
    """Whether `train` holds other waves than `rival`, and leaves clearly less where both claim the signal."""
    both = train.span & rival.span & scene.outside_qrs
    shared = train.times[at(rival.span, train.times)]
    if not both.any() or not len(shared):
        return True
    if np.mean(distance_to(rival.times, shared) < 0.1 * scene.fs) > 0.9:
        return False
    ours, theirs = ((one.rest()[both] ** 2).sum(1) for one in (train, rival))
    floor = np.median([ours, theirs]) + 1e-12
    return bool(np.mean(np.log((theirs + floor) / (ours + floor))) > 0.02)
