"""Choosing the lead whose atrial frequency is tracked."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..checks.probe import sampled_spans
from ..model import LEADS_BY_ATRIAL_CONTENT, Beats, Episodes, Recording
from ..rhythm.excerpts import spans_in
from ..spectral.clearest import clearest_lead
from .needs import picks_lead

if TYPE_CHECKING:
    from .analysis import Analysis

_SPANS = 5


def chosen_lead(analysis: Analysis, step: str) -> int:
    """The lead that the settings name, or else the one with the clearest atrial activity.

    Leads are compared during flutter and fibrillation, if there is any. Before there is an atrial signal,
    the usual order of preference (V1, II and so on) decides, and flat or mostly missing leads are skipped.
    """
    ecg, atrial = analysis.ecg, analysis.atrial
    if not picks_lead(step, analysis.settings) or len(ecg.leads) == 1:
        return ecg.lead_index(analysis.settings.lead)
    if atrial is not None and analysis.is_current("cancel"):
        return _clearest(atrial, analysis.episodes if analysis.is_current("rhythm") else None)
    alive = np.zeros(len(ecg.leads))
    for _, part in sampled_spans(ecg):
        x = np.asarray(part.signal)
        alive += (np.fmax.reduce(x) > np.fmin.reduce(x)) * np.isfinite(x).mean(axis=0)
    preferred = [ecg.leads.index(name) for name in LEADS_BY_ATRIAL_CONTENT if name in ecg.leads]
    return next(lead for lead in [*preferred, *range(len(ecg.leads))] if alive[lead] >= alive.max() / 2)


def _clearest(atrial: Recording, episodes: Episodes | None) -> int:
    whole = Episodes([0], [len(atrial)], fs=atrial.fs)
    episodes = episodes or whole  # A bare atrial signal is searched for f waves.
    spans = list(spans_in(episodes.take(np.isin(episodes.label, ("fibrillation", "flutter"))), _SPANS))
    beats = atrial.beats or Beats.empty(atrial.fs)
    excerpts = (
        Recording(
            atrial.signal[start:stop],
            atrial.fs,
            atrial.leads,
            beats=beats.between(start, stop).shifted(-start),
        )
        for start, stop in spans or list(spans_in(whole, _SPANS)) or [(0, len(atrial))]
    )
    return clearest_lead(excerpts, oscillating=bool(spans))
