"""The P-wave indices, the flutter wave and the f waves' organisation, in the summary."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ..beats.doubt import ATRIAL_PACING
from ..model import Beats, Episodes, Measure, Recording, Trend, Value
from ..model.doubts import has_doubt
from .f_waves import in_tracked_lead
from .indices import flutter_indices, p_indices
from .record import AtrialMeasures

MEASURES: dict[str, Measure] = {
    "p_duration_ms": Measure(
        "P duration",
        "ms",
        "From the earliest onset to the latest offset of the averaged P wave in any lead.",
        "p_waves_averaged",
    ),
    "pr_interval_ms": Measure(
        "PR interval",
        "ms",
        "From that onset to the earliest QRS onset in any lead: the median over the averaged waves that "
        "lead to a beat which is neither ectopic nor paced.",
        "p_waves_averaged",
    ),
    "p_amplitude_uv": Measure(
        "P amplitude in II",
        "µV",
        "The height of the averaged P wave above the line that joins its ends.",
        "p_waves_averaged",
    ),
    "p_axis_deg": Measure(
        "P axis",
        "°",
        "The frontal direction of the P wave's net area: 0° is to the left, and 90° to the feet.",
        "p_waves_averaged",
    ),
    "p_amplitude_i_uv": Measure("P amplitude in I", "µV", "The same height in lead I.", "p_waves_averaged"),
    "p_area_uv_ms": Measure(
        "P area in II",
        "µV·ms",
        "The area between the averaged P wave and that line, on either side of it.",
        "p_waves_averaged",
    ),
    "p_triangle_area_uv_ms": Measure(
        "P area as a triangle",
        "µV·ms",
        "Half of the P duration times the P amplitude in II, as read by hand.",
        "p_waves_averaged",
    ),
    "p_dispersion_ms": Measure(
        "P dispersion",
        "ms",
        "The longest less the shortest P duration in single leads, where at least eight show the wave.",
        "p_waves_averaged",
    ),
    "p_terminal_force_uv_ms": Measure(
        "P terminal force in V1",
        "µV·ms",
        "The depth times the duration of the P wave's last phase in V1 if it is negative, and else 0. "
        "It is given without its minus sign.",
        "p_waves_averaged",
    ),
    "interatrial_block": Measure(
        "Interatrial block",
        "",
        "Which criteria a sinus P wave meets. None: the P duration is under 120 ms. "
        "Partial: it is 120 ms or more. "
        "Advanced: the P wave is also positive and then negative in each of II, III and aVF.",
        "p_waves_averaged",
    ),
    "p_waves_averaged": Measure("P waves averaged", "", "How many P waves of one shape make the average."),
    "p_noise_uv": Measure(
        "Noise in the averaged P", "µV", "The RMS of the noise that remains in it, in the median lead."
    ),
    "flutter_amplitude_ii_uv": Measure(
        "Flutter wave in II",
        "µV",
        "The peak-to-peak size of the averaged flutter wave in lead II.",
        "flutter_waves_averaged",
        by_method=True,
    ),
    "flutter_polarity_ii": Measure(
        "Flutter polarity in II",
        "",
        "Negative for a sawtooth that sinks slowly and then rises in under 40% of the cycle, unless its "
        "peak is twice its trough. Otherwise the side on which it reaches 1.3 times further from its median, "
        "or biphasic.",
    ),
    "flutter_amplitude_v1_uv": Measure(
        "Flutter wave in V1", "µV", "The same size in V1.", "flutter_waves_averaged", by_method=True
    ),
    "flutter_polarity_v1": Measure(
        "Flutter polarity in V1",
        "",
        "The side on which it reaches 1.3 times further from its median in V1, or biphasic.",
    ),
    "organisation_index": Measure(
        "Organisation index",
        "",
        "The share of the atrial signal's power from 2.5 to 25 Hz that lies within 0.5 Hz of its spectral "
        "peak and of the next three harmonics. A periodic wave gives 1.",
        "excerpts_s",
        by_method=True,
    ),
    "spectral_entropy": Measure(
        "Spectral entropy",
        "",
        "The Shannon entropy of that spectrum, over that of a flat one. A sine wave gives about 0.35, and "
        "white noise nearly 1.",
        "excerpts_s",
        by_method=True,
    ),
}


def summarise(
    measures: AtrialMeasures,
    filtered: Recording,
    beats: Beats,
    atrial: Recording | None,
    trend: Trend,
    episodes: Episodes,
    summary: Mapping[str, Any],
) -> dict[str, Value]:
    """The values that need samples: those of `MEASURES`, and the rhythm's that are taken on excerpts."""
    if summary["rhythm"] == "undetermined":
        return {}
    values: dict[str, Any] = in_tracked_lead(filtered, beats, atrial, trend, episodes) if atrial else {}
    # A few stray marks are not the atria's rhythm, unless a person has measured them.
    is_rhythm = summary["p_wave_rate_bpm"] is not None or summary["atrial_cycle_ms"] is not None
    if measures.p_wave and (is_rhythm or measures.p_wave.manual):
        values |= p_indices(measures.p_wave)
    if has_doubt(beats.notes, ATRIAL_PACING):
        values["interatrial_block"] = None
    if summary["av_pattern"] == "dissociated":  # The few waves that seem to lead a beat do so by chance.
        values["pr_interval_ms"] = None
    elif summary["rp_interval_ms"] and values.get("pr_interval_ms", 0) > 0:  # so that it follows the markers
        values["rp_interval_ms"] = summary["atrial_cycle_ms"] - values["pr_interval_ms"]
    if measures.flutter_wave:
        values |= flutter_indices(measures.flutter_wave)
        values["flutter_waves_averaged"] = len(measures.flutter_wave.samples)
    return {key: None if isinstance(v, float) and math.isnan(v) else v for key, v in values.items()}
