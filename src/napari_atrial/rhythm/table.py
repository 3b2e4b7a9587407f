"""The table of evidence: all that is measured about the rhythm, with a row for each RR interval."""

from __future__ import annotations

import numpy as np

from ..model import Beats, Recording
from ..spectral.locking import slow_leads
from ..spectral.repetition import Repetition
from . import intervals, oscillation, p_waves

FEWEST_BEATS = 4
"""Three intervals are the fewest in which one can differ from two others."""


def evidence_table(
    ecg: Recording, beats: Beats, atrial: Recording, repetition: Repetition
) -> dict[str, np.ndarray]:
    """The columns by name. None depends on the gain, the sampling rate or the order of the leads."""
    leads = slow_leads(atrial)
    return dict(
        [
            ("leads", np.full(len(beats) - 1, np.log(min(leads.shape[1], 8)))),
            *intervals.rate(beats),
            *intervals.irregularity(beats),
            *intervals.recurrence(beats),
            *intervals.kinds_of_beat(beats),
            *p_waves.locked_waves(leads, beats),
            *p_waves.waves_before_qrs(ecg, beats, atrial),
            *p_waves.separate_waves(leads, beats),
            *oscillation.spectrum(leads, beats),
            *oscillation.repeats(repetition, beats),
            *oscillation.in_standard_leads(repetition, beats, ecg),
        ]
    )
