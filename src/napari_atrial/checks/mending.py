"""A part of a recording as the filter gets it, without what the heart did not make."""

from __future__ import annotations

import numpy as np

from ..model import Doubt, Recording, SignalError
from ..model.results import noted
from . import artefacts, printouts
from .spikes import without_idle_spikes

IMPOSSIBLE = Doubt("impossible values", "Values far beyond the range of any ECG were taken as missing.")
BLANKS = Doubt("blanks", "Where a lead stays flat while others beat, it was taken as missing.")
PULSES = Doubt("calibration pulse", "Square steps, as of a calibration pulse, were taken as missing.")
IDLE_SPIKES = Doubt(
    "idle spikes", "Spikes that lead to no beat, as from a pacemaker that does not capture, were taken out."
)


def mended(part: Recording, is_first: bool, is_last: bool) -> Recording:
    """`part`, with a note on each change. `is_first` and `is_last` say which ends of the record it holds."""
    part = without_impossible(part)
    part = _without(part, artefacts.padding(part, is_first, is_last))
    part = _without(part, artefacts.blanks(part), BLANKS)
    part = _without(part, artefacts.calibration_pulses(part, is_first, is_last), PULSES)
    if (signal := without_idle_spikes(part)) is not None:
        part = noted(part.replace(signal=signal), IDLE_SPIKES)
    if is_first and is_last and (later := printouts.later_columns(part)) is not None:
        part = _without(part, later, printouts.NOT_SIMULTANEOUS)
    return part


def without_impossible(part: Recording) -> Recording:
    found = artefacts.impossible(np.asarray(part.signal))
    if np.count_nonzero(found) > found.size / 2:
        raise SignalError(
            "Most of the values are far too large for an ECG in any unit: the signal is damaged."
        )
    return _without(part, found, IMPOSSIBLE)


def _without(part: Recording, found: np.ndarray, *notes: Doubt) -> Recording:
    return noted(part.replace(signal=np.where(found, np.nan, part.signal)), *notes) if found.any() else part
