"""When the atria and the ventricles beat. All times are in seconds."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

BREATH_HZ = 0.24
LEAD_IN_S = 8.0
"""The heart beats this long before and after the record, so that waves cross both ends."""
_SHORTEST_RR_S = 0.26
_FLUTTER_TO_R_S = 0.25


@dataclass
class Schedule:
    """The beats so far: `r` and `p` hold times, and the other two lists say which are premature."""

    rng: np.random.Generator
    ectopic_share: float
    r: list[float] = field(default_factory=list)
    ectopic: list[bool] = field(default_factory=list)
    p: list[float] = field(default_factory=list)
    early_p: list[bool] = field(default_factory=list)

    def beat(self, time: float, usual_rr: float) -> None:
        """Add the beat that is due, or now and then a ventricular one that comes first and blocks it."""
        may_be_ectopic = bool(self.r) and not self.ectopic[-1]
        chance = self.ectopic_share / (1 - self.ectopic_share)  # none follows another
        ectopic = may_be_ectopic and self.rng.uniform() < chance
        if ectopic:
            coupling = max(_SHORTEST_RR_S, 0.54 * np.sqrt(usual_rr) * self.rng.normal(1, 0.03))
            time = min(time, self.r[-1] + coupling)
        self.r.append(time)
        self.ectopic.append(ectopic)

    def sinus(
        self, start: float, stop: float, bpm: float, early_share: float, conducted: bool = True
    ) -> None:
        """Sinus rhythm that follows the breath, with a share of premature atrial beats."""
        rr = 60 / bpm
        p_to_r = self.rng.uniform(0.13, 0.17) * min(1.0, rr / 0.8) ** 0.4
        time, slow, early = start + self.rng.uniform(0.4, 1) * rr, 0.0, False
        while time + p_to_r < stop:
            self.p.append(time)
            self.early_p.append(early)
            if conducted:
                self.beat(time + p_to_r + self.rng.normal(0, 0.001), rr)
            slow = 0.9 * slow + self.rng.normal(0, 0.01)
            change = min(1.0, rr) * (0.03 * np.sin(2 * np.pi * BREATH_HZ * time) + slow)
            pause = 1.1 if early else 1.0
            early = not early and self.rng.uniform() < early_share / (1 - early_share)
            time += max(_SHORTEST_RR_S, rr * (self.rng.uniform(0.6, 0.75) if early else pause + change))

    def wenckebach(self, ratio: int) -> None:
        """Conduct the P waves so far with a PR interval that grows until one in `ratio` is dropped."""
        usual_rr = float(np.median(np.diff(self.p)))
        for number, time in enumerate(self.p):
            if (place := number % ratio) < ratio - 1:
                self.beat(time + 0.17 + 0.18 * (1 - 0.5**place) + self.rng.normal(0, 0.004), usual_rr)

    def escape(self, start: float, stop: float, bpm: float) -> None:
        """The steady junctional rhythm of complete block."""
        time = start + self.rng.uniform() * 60 / bpm
        while time < stop:
            self.beat(time, 60 / bpm)
            time = self.r[-1] + 60 / bpm * self.rng.normal(1, 0.006)

    def fibrillation(self, start: float, stop: float, bpm: float) -> None:
        """Independent intervals: the AV node's refractory time, and then a skewed random wait."""
        rr = 60 / bpm
        refractory = max(0.55 * rr, min(_SHORTEST_RR_S, 0.85 * rr))
        time = max([start, *self.r[-1:]])
        while (time := time + refractory + self.rng.gamma(4, (rr - refractory) / 4)) < stop:
            self.beat(time, rr)
            time = self.r[-1] + (0.2 * rr if self.ectopic[-1] else 0)

    def flutter(self, peaks: np.ndarray, ratio: int) -> None:
        """Conduct one flutter wave in `ratio`, or with a ratio of 0 one in two to four."""
        cycle = float(np.median(np.diff(peaks)))
        wave = int(self.rng.integers(2))
        while wave < len(peaks):
            step = ratio or int(self.rng.choice([2, 3, 4], p=[0.25, 0.3, 0.45]))
            wave += step
            # The node conducts more slowly after a short rest.
            delay = _FLUTTER_TO_R_S + 0.1 / step + self.rng.normal(0, 0.002 if ratio else 0.012)
            if wave < len(peaks):
                self.beat(peaks[wave] + delay, cycle * (ratio or 3))


def paroxysms(duration: float, rng: np.random.Generator) -> np.ndarray:
    """The edges of episodes that last about a minute, or a third of a short record."""
    usual = min(60.0, duration / 3)
    inner = np.cumsum(usual * rng.uniform(0.75, 1.25, int(2 * duration / usual)))
    return np.array([0, *inner[inner < duration - usual / 2], duration])
