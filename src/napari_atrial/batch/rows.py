"""What a record gives to each of a cohort's tables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..model import Annotations, Doubt
from ..pipeline.analysis import Analysis
from ..pipeline.summary import MEASURES
from ..pipeline.tables import INTERVAL_COLUMNS, interval_cells, span_rows
from ..storage.documents import without_nan
from ..storage.readings import REVIEWED, UNREAD, Reading
from ..study.findings import changed_marks
from .receipt import Receipt
from .work import PROGRAM, READERS, UNNAMED, Work, digest_of

SUMMARY, READINGS, SPANS = "summary.csv", "readings.csv", "spans.csv"

_RELEASED = """record folder source rhythm af_burden_percent flutter_burden_percent undetermined_percent
af_episodes longest_af_episode_s ventricular_rate_bpm atrial_rate_bpm dominant_frequency_hz frequency_sd_hz
f_wave_amplitude_uv harmonic_decay signal_quality spectral_concentration_percent sample_entropy
ventricular_residue ventricular_reduction beats ectopic_beats lead duration_s notes error review
duration_s rhythm_probability p_wave_rate_bpm flutter_rate_bpm fibrillation_rate_bpm av_pattern
atrial_cycle_ms conduction_ratio rp_interval_ms blocked_p_waves premature_atrial_beats atrial_runs
longest_atrial_run_beats pauses longest_pause_s p_duration_ms pr_interval_ms p_amplitude_uv p_axis_deg
p_amplitude_i_uv p_area_uv_ms p_triangle_area_uv_ms p_dispersion_ms p_terminal_force_uv_ms
interatrial_block p_waves_averaged p_noise_uv flutter_amplitude_ii_uv flutter_polarity_ii
flutter_amplitude_v1_uv flutter_polarity_v1 organisation_index spectral_entropy"""
_OF_PROGRAM = ("rhythm", "af_burden_percent")
_OF_READERS = ("reader", "reviewed_by", "saved", "marks_changed", *(f"program_{key}" for key in _OF_PROGRAM))
_OF_A_READING = ("reader", "review", "saved", "blind", "settles", "marks_changed")
_WORDS = tuple(Annotations.empty(1).words())
COLUMNS = {
    SUMMARY: tuple(dict.fromkeys([*_RELEASED.split(), *_OF_READERS, *_WORDS, *MEASURES, *INTERVAL_COLUMNS])),
    READINGS: ("record", "folder", *_OF_A_READING, *_WORDS, *MEASURES),
    SPANS: ("record", "folder", "reader", "name", "start_s", "stop_s", *MEASURES, *INTERVAL_COLUMNS),
}
"""People's scripts count columns, so a new one goes last."""

Row = Mapping[str, Any]
Rows = Mapping[str, list[Row]]
"""By the table's name."""


def cells_of(analysis: Analysis) -> dict[str, Any]:
    """What a receipt keeps of an analysis for the tables."""
    row = {"record": analysis.ecg.name, **analysis.summary, **analysis.annotations.words()}
    row |= interval_cells(analysis.intervals)
    row |= notes_of(analysis)
    return {"row": without_nan(row), "spans": [without_nan(span) for span in span_rows(analysis)]}


def notes_of(analysis: Analysis) -> dict[str, str]:
    """Its notes in full, and in a few words each for the worklist."""
    kinds = dict.fromkeys(Doubt.of(note).kind or note for note in analysis.notes)
    return {"notes": " ".join(analysis.notes), "doubts": ", ".join(kinds)}


def rows_of(receipt: Receipt, note: str = "") -> Rows:
    """Those of a record that has results."""
    work = Work.of(receipt)
    standing, program = work.standing, receipt.program
    place = {"record": receipt["row"].get("record"), "folder": receipt.folder.name}
    reviewers = [work.name_of(r) for r in work.by_reader.values() if work.review_of(r) == REVIEWED]
    row = {
        **place,
        **receipt["row"],
        **(_about(work, standing) if standing else {"review": UNREAD}),
        **{f"program_{key}": program.summary.get(key) for key in _OF_PROGRAM if program and standing},
        "source": receipt["source"],
        "reviewed_by": "; ".join(reviewers),
        "notes": " ".join(filter(None, [receipt["row"].get("notes"), *_notes(work), note])),
    }
    readings: list[Row] = [{**place, "reader": PROGRAM, **program.summary}] if program and standing else []
    for reading in work.readings:
        found = reading.findings
        said = {**found.summary, **found.annotations.words()} if found else {}
        readings.append(place | _about(work, reading) | said)
    spans: list[Row] = [place | {"reader": row.get("reader")} | span for span in receipt.get("spans", ())]
    return {SUMMARY: [row], READINGS: readings, SPANS: spans}


def _about(work: Work, reading: Reading) -> dict[str, Any]:
    return {
        "reader": work.name_of(reading),
        "review": work.review_of(reading),
        "saved": f"{reading.saved[:19]}Z",
        "blind": reading.blind,
        "settles": "; ".join(reading.settles),
        "marks_changed": changed_marks(reading.corrections),
    }


def _notes(work: Work) -> list[str]:
    standing, notes = work.standing, list(work.notes)
    if standing is None:
        return notes
    name = work.name_of(standing)
    if work.receipt.get("made_from", digest_of(standing)) != digest_of(standing):
        notes.append(f"The newest work ({name}) is not in these results yet: run the cohort again.")
    elif standing.review == REVIEWED != work.review_of(standing):
        notes.append(f"The results have changed since they were reviewed ({name}).")
    others = [work.name_of(r) for r in work.by_reader.values() if r is not standing and r.has_changes]
    if others and not standing.settles:
        notes.append(f"This is the reading of {name}. {READINGS} also has that of {', '.join(others)}.")
    return notes + [
        f"Two versions of one reader's work ({reading.reader or UNNAMED}) were saved apart, and the earlier "
        f"is kept as {READERS}/{reading.path.name}."
        for reading in work.readings
        if reading.path and work.by_reader[reading.reader] is not reading
    ]
