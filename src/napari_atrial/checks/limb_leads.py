"""Whether the limb leads are what their labels say.

Wrong labels show in that the six leads do not add up. Swapped electrodes leave the sums as they are, and
show only in that the frontal axes do not suit the chest leads. A linear model judges that, and
`scripts/fit_limb_leads.py` fits it.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.resources import files

import numpy as np

from ..dsp import median
from ..io.plausibility import starts_with_limb_leads
from ..limbs import AS_LABELLED, LIMB_LEADS, MIX_UPS, RELABEL, true_labels
from ..model import STANDARD_LEADS, Beats, Doubt, Recording

CHOICES = (AS_LABELLED, *MIX_UPS)
WEIGHTS_FILE = "limb_weights.json"
_LOG_PRIOR = np.array([0, -4.0, -4.5, -5.0, -7.0, -7.0])
"""For each of `CHOICES`. Under 2% of ECGs have a swap, and rotations are rarer still."""
_KIND = "limb leads: "
_DO_NOT_ADD_UP = Doubt(
    "limb leads do not add up",
    "The limb leads do not add up as they must, so the P axis and their amplitudes may be wrong.",
)
_SPAN_S = 20
_FEWEST_BEATS = 3
_FLAT = 0.05
"""Of the tallest of I, II and III. Between two legs there is next to no signal. Real leads exceed 0.15."""
_OFFSETS_S = np.arange(-0.28, 0.42, 0.008)
_P_S, _PR_S, _QRS_S, _T_S = (-0.26, -0.07), (-0.09, -0.06), (-0.07, 0.0, 0.08), (0.1, 0.4)
"""From a beat's mark."""
_SHORTEST_P_S, _P_SHARE, _T_SHARE = 0.15, 0.38, 0.7
"""At a high rate, the P and T waves are sought only within these shares of the RR interval."""
_CLEAR_P_RR_S = (0.5, 0.7)
"""Over these RR intervals the P wave comes clear of the T wave."""
_CHEST = STANDARD_LEADS[6:]
_TO_XY = np.array([[1, 0], [-1, 2] / np.sqrt(3)])
_UNDOINGS = np.array([np.eye(2), *(mix_up.undoing for mix_up in MIX_UPS.values())])


def limb_notes(filtered: Recording, beats: Beats) -> list[Doubt]:
    """A doubt if the limb leads seem mislabelled or their electrodes swapped, judged in mid-record."""
    if not {"I", "II"} <= set(filtered.leads) or len(beats) < _FEWEST_BEATS:
        return []
    length = round(_SPAN_S * filtered.fs)
    start = max(0, min(int(beats.samples[len(beats) // 2]) - length // 2, len(filtered) - length))
    leads = dict(zip(filtered.leads, filtered.signal[start : start + length].T, strict=True))
    has_six, mislabelled = set(LIMB_LEADS) <= set(leads), ""
    if has_six:
        limbs = np.column_stack([leads[name] for name in LIMB_LEADS])
        if np.isfinite(limbs).all(axis=1).sum() < filtered.fs:
            return []
        if labels := true_labels(limbs, filtered.fs):
            mislabelled = labels.words
            leads |= zip(LIMB_LEADS, labels.matrix @ limbs.T, strict=True)
        elif starts_with_limb_leads(limbs):
            leads["I"] = leads["I"] * _gain_of_ii_over_i(limbs)
        else:
            return [_DO_NOT_ADD_UP]
    done = choice = _undone_by_filter(filtered)
    near = beats.between(start, start + length).shifted(-start)
    if (cuts := usual_beats(leads, near)) is not None:
        if flat := _flat_lead_notes(cuts):
            return flat
        choice = _likeliest(features(cuts, float(median(np.diff(near.time)))), done)
    found = [f"The limb leads do not add up: it seems that {mislabelled}."] * bool(mislabelled)
    if choice != done:
        seems = MIX_UPS[choice].words if choice in MIX_UPS else "no limb electrodes were swapped"
        found.append(f"It seems that {seems}.")
    choice = RELABEL if choice == AS_LABELLED and has_six else choice
    cure = f'If so, the P axis is wrong: limb_leads="{choice}" in the filter puts the leads right.'
    return [Doubt(_KIND + choice, " ".join([*found, cure]))] if found else []


def _gain_of_ii_over_i(limbs: np.ndarray) -> float:
    """For leads that were each scaled apart, from how III follows from them."""
    slopes = np.diff(limbs[np.isfinite(limbs).all(axis=1)], axis=0)
    one, two = np.linalg.lstsq(slopes[:, :2], slopes[:, 2])[0]
    return float(-one / two) if one < 0 < two else 1.0


def offered_choice(notes: Iterable[str]) -> str | None:
    """The value of the filter's `limb_leads` that one of the notes proposes."""
    kinds = (Doubt.of(note).kind for note in notes)
    return next((kind.removeprefix(_KIND) for kind in kinds if kind.startswith(_KIND)), None)


def _undone_by_filter(filtered: Recording) -> str:
    done = next((step.parameters.get("limb_leads") for step in reversed(filtered.history)), None)
    return str(done) if done in MIX_UPS else AS_LABELLED


def _likeliest(found: np.ndarray, done: str) -> str:
    """The best choice for the leads as recorded, given their `features` after the one that was `done`."""
    in_all = _UNDOINGS @ _UNDOINGS[CHOICES.index(done)]
    choices = np.abs(in_all[:, None] - _UNDOINGS).sum(axis=(2, 3)).argmin(axis=1)
    # What a person has chosen stands, unless the signal speaks as clearly against it as for any swap.
    prior = np.r_[0, np.minimum(_LOG_PRIOR[choices[1:]], _LOG_PRIOR[1])]
    return CHOICES[choices[np.argmax(found @ _weights() + prior)]]


def usual_beats(leads: Mapping[str, np.ndarray], beats: Beats) -> np.ndarray | None:
    """Beat × time × (I, II, V1 to V6), of the dominant beats. None if beats or leads are lacking."""
    if not set(_CHEST) <= set(leads):
        return None
    signal = np.column_stack([leads[name] for name in ("I", "II", *_CHEST)])
    rows = beats.samples[beats.label == "dominant", None] + np.rint(_OFFSETS_S * beats.fs).astype(int)
    cuts = signal[rows[(rows[:, 0] >= 0) & (rows[:, -1] < len(signal))]]
    cuts = cuts[np.isfinite(cuts).all(axis=(1, 2))]
    if len(cuts) < _FEWEST_BEATS or not np.ptp(cuts[0], axis=0).all():
        return None
    return cuts - cuts[:, _within(*_PR_S)].mean(axis=1, keepdims=True)


def _flat_lead_notes(cuts: np.ndarray) -> list[Doubt]:
    one, two = median(cuts[..., :2], axis=0).T
    heights = np.ptp([one, two, two - one], axis=1)
    sentence = (
        f"Lead {LIMB_LEADS[heights.argmin()]} is almost flat, as when an arm's electrode was swapped with "
        "the right leg's. That cannot be put right, and the P axis would be wrong."
    )
    return [Doubt("flat limb lead", sentence)] * int(heights.min() < _FLAT * heights.max())


def features(cuts: np.ndarray, rr_s: float) -> np.ndarray:
    """Choice × feature: what the model weighs, as it would be after each of `CHOICES`.

    For the P wave, each half of the QRS and the T wave: its frontal direction, and how its frontal
    components go with each chest lead. A wave that differs from beat to beat counts for less.
    """
    p_wave = _off_the_line(cuts[:, _within(max(_P_S[0], -max(_SHORTEST_P_S, _P_SHARE * rr_s)), _P_S[1])])
    t_wave = _off_the_line(cuts[:, _within(_T_S[0], np.clip(_T_SHARE * rr_s, 1.5 * _T_S[0], _T_S[1]))])
    found = [
        _wave_features(wave)
        for wave in (p_wave, cuts[:, _within(*_QRS_S[:2])], cuts[:, _within(*_QRS_S[1:])], t_wave)
    ]
    return np.hstack([*found, found[0] * np.interp(rr_s, _CLEAR_P_RR_S, [0, 1])])


def _within(start_s: float, stop_s: float) -> slice:
    return slice(*np.searchsorted(_OFFSETS_S, [start_s, stop_s]))


def _off_the_line(waves: np.ndarray) -> np.ndarray:
    """Less the line from their start to their end."""
    first, last = waves[:, :2].mean(axis=1), waves[:, -2:].mean(axis=1)
    return waves - np.linspace(first, last, waves.shape[1], axis=1)


def _wave_features(waves: np.ndarray) -> np.ndarray:
    wave = median(waves, axis=0)
    noise = median((waves - wave) ** 2, axis=0).mean(axis=0) + 1e-100
    frontal = _TO_XY @ _UNDOINGS @ wave[:, :2].T  # choice × (x, y) × time
    frontal /= np.sqrt((frontal[0] ** 2).sum(axis=0).mean() + noise[:2].sum())
    chest = wave[:, 2:] / np.sqrt((wave[:, 2:] ** 2).mean(axis=0) + noise[2:])
    with_chest = frontal @ np.column_stack([np.ones(len(wave)), chest]) / len(wave)
    x, y = frontal.transpose(1, 0, 2)
    return np.column_stack(
        [with_chest.reshape(len(CHOICES), -1), (x * x - y * y).mean(axis=1) / 2, (x * y).mean(axis=1)]
    )


@cache
def _weights() -> np.ndarray:
    return np.array(json.loads(files(__package__).joinpath(WEIGHTS_FILE).read_text("utf-8"))["weights"])
