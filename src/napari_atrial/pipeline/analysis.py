"""A recording with all that has been worked out from it."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import numpy as np

from ..measures.record import AtrialMeasures
from ..model import (
    Annotations,
    BeatClasses,
    Beats,
    Conduction,
    Corrections,
    Doubt,
    Episodes,
    Marks,
    ParameterError,
    Progress,
    Recording,
    TimeFrequency,
    Trend,
    Waves,
)
from ..model.corrections import without_spans
from ..rhythm.words import describe
from . import tables
from .annotating import annotations_of, with_note
from .catalog import STEPS, SUMMARY
from .conduction import class_of_each, conduction_of, relinking
from .needs import corrections_of
from .run import completed, made_stale, run
from .settings import Settings
from .summary import Span, is_measurable

if TYPE_CHECKING:
    import pandas as pd

_REPR_WIDTH, _REPR_LINES = 100, 3
_LEFT_OVER = 0.1  # of a doubt's span; a drag seldom reaches the very ends


@dataclass(frozen=True, eq=False)
class Analysis:
    """The results for one recording, as `analyze` gives them. A step that has not been run has None.

    Attributes
    ----------
    ecg : Recording
        As it was read.
    settings : Settings
        The choices for each step.
    corrections : mapping of str to Corrections
        A person's changes to the "beats", "waves", "episodes", "classes", "conduction" or "markers". The
        tables include them.
    filtered : Recording or None
        The ECG without wander, hum and noise.
    beats : Beats or None
        The QRS complexes.
    atrial : Recording or None
        What is left when the QRST is cancelled.
    spectrum : TimeFrequency or None
        One lead's atrial signal over time and frequency.
    trend : Trend or None
        The frequency of that lead's f or flutter waves.
    waves : Waves or None
        The P, flutter and f waves.
    episodes : Episodes or None
        The rhythm over time.
    summary : mapping of str to str, float, int or None
        The figures for the whole record. The manual defines them under *Summary keys*.
    stale : frozenset of str
        The steps, and perhaps "summary", whose inputs have changed since they were run.
    classes : BeatClasses or None
        The classes that a method gave the beats. `beat_class` has one for every beat, with or without it.
    reference : mapping of str to Marks
        By kind, the marks that a person loaded to compare with. They are saved, and bear on no result.

    Examples
    --------
    >>> import napari_atrial as na
    >>> analysis = na.analyze(na.simulate(rhythm="sinus", leads=2).ecg)
    >>> analysis.episodes
    <Episodes: 1 regular>
    """

    ecg: Recording
    settings: Settings = field(default_factory=Settings)
    corrections: Mapping[str, Corrections] = field(default_factory=dict)
    filtered: Recording | None = None
    beats: Beats | None = None
    atrial: Recording | None = None
    spectrum: TimeFrequency | None = None
    trend: Trend | None = None
    waves: Waves | None = None
    episodes: Episodes | None = None
    summary: Mapping[str, Any] = field(default_factory=dict)
    stale: frozenset[str] = frozenset()
    classes: BeatClasses | None = None
    reference: Mapping[str, Marks] = field(default_factory=dict)

    def __repr__(self) -> str:
        ecg, count = self.ecg, len(self.ecg.leads)
        lines = [
            f"<Analysis of {ecg.name!r}: {ecg.duration:g} s at {ecg.fs:g} Hz, {count} lead{'s' * (count > 1)}"
        ]
        if self.summary:
            lines += textwrap.wrap(describe(self.summary), _REPR_WIDTH, max_lines=_REPR_LINES)
        else:
            lines.append(f"Steps run: {', '.join(s for s in STEPS if self.result(s) is not None) or 'none'}")
        counted = {name: getattr(self, name) for name in ("beats", "waves", "episodes", "notes")}
        counts = [f"{name}: {len(found)}" for name, found in counted.items() if found]
        lines += [", ".join(counts)] * bool(counts)
        lines += [f"Out of date: {', '.join(sorted(self.stale))}"] * bool(self.stale)
        return "\n ".join(lines) + ">"

    def _repr_html_(self) -> str:
        """Jupyter looks for this here. The drawing lies in a layer above, so it is found by name."""
        return resolve_name("napari_atrial.report.notebook:as_html")(self)

    def result(self, step: str) -> Any:
        """What a step, given by name, has made."""
        return (self.summary or None) if step == SUMMARY else getattr(self, STEPS[step].result)

    def is_current(self, step: str) -> bool:
        """Whether a step has been run, and nothing that it took has changed since.

        An analysis that was saved before a step existed does without it, and the step counts as current.
        """
        does_without = step in STEPS and STEPS[step].optional and bool(self.summary)
        return step not in self.stale and (self.result(step) is not None or does_without)

    def corrected(
        self, corrections: Mapping[str, Corrections], *, progress: Progress | None = None
    ) -> Analysis:
        """The analysis with other corrections, worked out again only where they make a difference.

        It equals ``analyze(ecg, settings, corrections=...)``. A long record is analysed in parts of about
        four minutes, and only those that hold a changed beat or episode are redone, unless the change
        makes another lead the clearest. Steps that are stale, or were never run, are run whole.

        What an older release saved is kept, unless the edit changes its inputs. Marks that are then found
        again say so in their notes.

        Parameters
        ----------
        corrections : mapping of str to Corrections
            By kind of mark, all of its corrections, which take the place of the old ones. So earlier
            corrections undo an edit. Kinds that are left out keep theirs.
        progress : callable, optional
            Called with the fraction done. It stops the work by raising `Cancelled`.

        Returns
        -------
        Analysis
            With every result up to date. Doubts are in its `notes`, and are not warned of.

        Raises
        ------
        ParameterError
            If the corrections are of another kind than their key, or of another recording.
        SignalError
            If they leave too few beats to analyse.

        Examples
        --------
        >>> import napari_atrial as na
        >>> analysis = na.analyze(na.simulate(rhythm="sinus", leads=2).ecg)
        >>> changes = na.Corrections.none(analysis.beats).edited(remove=analysis.beats.take([3]))
        >>> len(analysis.beats) - len(analysis.corrected({"beats": changes}).beats)
        1
        """
        if not isinstance(corrections, Mapping):
            kind = type(corrections).__name__
            raise ParameterError(
                f"corrections must map kinds of marks to their Corrections, and not be {kind}."
            )
        earlier = completed(self)
        analysis = replace(earlier, corrections={**self.corrections, **corrections})
        for step in STEPS:
            if corrections_of(step, self.settings).intersection(corrections):
                analysis = made_stale(analysis, step)
        due = [step for step in STEPS if not analysis.is_current(step)]
        return run(analysis, [*due, SUMMARY], progress, earlier)

    @property
    def conduction(self) -> Conduction | None:
        """Which P or F wave led to which beat, with a person's links. None without beats and waves."""
        return conduction_of(self)

    @cached_property
    def beat_class(self) -> np.ndarray | None:
        """For each of `beats`, AAMI's "N", "S", "V" or "Q", with a person's changes. None with no beats."""
        if self.beats is None:
            return None
        return class_of_each(self.beats, self.conduction, self.classes, self.corrections.get("classes"))

    @cached_property
    def measures(self) -> AtrialMeasures:
        """The averaged P and flutter waves, and the tables of waves, of leads and of trends."""
        episodes = self.episodes and Span(self, 0, len(self.ecg)).episodes
        results = (self.filtered, self.beats, self.atrial, episodes, self.trend, self.waves)
        return AtrialMeasures(self.ecg, *results, self.conduction, self.corrections.get("markers"))

    @cached_property
    def intervals(self) -> Mapping[str, tuple[float, float]]:
        """The 95% interval, as (low, high), of each published measure in `summary` that has one.

        It covers what varies within the record and the method's own error. The manual says how, under
        *Measures*.

        Examples
        --------
        >>> import napari_atrial as na
        >>> analysis = na.analyze(na.simulate(frequency_hz=7, duration_s=25, leads=1).ecg)
        >>> low, high = analysis.intervals["dominant_frequency_hz"]
        >>> 6 < low < 7 < high < 8
        True
        """
        is_ready = self.is_current(SUMMARY) and is_measurable(self)
        return tables.intervals_in(Span.of(self), self.summary) if is_ready else {}

    def measure(
        self, start: float = 0, stop: float | None = None, *, intervals: bool = False
    ) -> dict[str, Any]:
        """The summary of one span, from the results that are there. Nothing is analysed again.

        Parameters
        ----------
        start, stop : float
            In seconds. What lies outside the record is ignored, and `stop` is its end if left out.
        intervals : bool
            Whether to add the ends of the 95% intervals, under keys such as "pr_interval_ms_low".

        Returns
        -------
        dict
            With the keys of `summary`. Where their definitions say "the record", read "the span".

        Raises
        ------
        ParameterError
            If the span holds none of the record, or the record has not been analysed.

        Examples
        --------
        >>> import napari_atrial as na
        >>> analysis = na.analyze(na.simulate(frequency_hz=7, duration_s=30, leads=1).ecg)
        >>> round(analysis.measure(10, 20)["dominant_frequency_hz"])
        7
        """
        return tables.measure(Span.of(self, start, stop), intervals)

    def episode_measures(self, *, intervals: bool = False) -> pd.DataFrame:
        """A row for each of `episodes`: its `start_s`, `stop_s` and `label`, and its `measure`."""
        return tables.episode_measures(self, intervals)

    def hourly_measures(self) -> pd.DataFrame:
        """The burden, rates and counts of each hour: the clock's hours, where the time of day is known."""
        return tables.hourly_measures(self)

    def relinked(self, wave: int, beat: int | None = None, label: str | None = None) -> Analysis:
        """The analysis with a person's link for one wave, kept as a correction of kind "conduction".

        Parameters
        ----------
        wave : int
            The sample of the wave's peak, to within 50 ms.
        beat : int, optional
            The sample of its beat, to within 100 ms. Another wave that had this beat loses it.
        label : {"conducted", "blocked", "retrograde", "unrelated"}, optional
            Left out, it follows from where the beat lies. With neither a beat nor a label, the wave
            is linked automatically again.

        Returns
        -------
        Analysis
            With the conduction, the measures and the summary up to date.

        Raises
        ------
        ParameterError
            If there is no such wave or beat, or the label does not suit them.

        Examples
        --------
        >>> import napari_atrial as na
        >>> analysis = na.analyze(na.simulate(rhythm="sinus", leads=2).ecg)
        >>> analysis.relinked(analysis.conduction.wave[3], label="blocked").conduction.label[2:5].tolist()
        ['conducted', 'blocked', 'conducted']
        """
        return self.corrected({Conduction.KIND: relinking(self, wave, beat, label)})

    @cached_property
    def annotations(self) -> Annotations:
        """The reader's tags, comments, exclusions, calipers, arrows and texts. Empty if there are none."""
        return annotations_of(self.corrections, self.ecg.fs)

    def annotated(
        self,
        label: str,
        start: float | None = None,
        stop: float | None = None,
        *,
        tag: str = "",
        comment: str = "",
        lead: str | None = None,
    ) -> Analysis:
        """The analysis with one more of the reader's `annotations`, kept as a correction of that kind.

        Parameters
        ----------
        label : str
            What it is: "record", "episode", "beat", "wave", "span", "excluded", "caliper", "arrow",
            "text" or "reentry".
        start, stop : float, optional
            In seconds. `start` alone picks the episode, beat or wave there, or places an arrow or a
            text. With neither, it is of the whole record.
        tag : str
            For the record, an episode, a beat or a wave, one of `Settings.tags`, which replaces the one
            that it had. For the others, any name or words.
        comment : str
            Free text. An exclusion needs it, as its reason.
        lead : str, optional
            The lead or intracardiac channel that a caliper, an arrow or a text is on.

        Returns
        -------
        Analysis
            With the measures and the summary up to date.

        Raises
        ------
        ParameterError
            If the tag is not one of the study's, or there is no such time, mark or lead.

        Examples
        --------
        >>> import napari_atrial as na
        >>> analysis = na.analyze(na.simulate(rhythm="sinus", leads=2).ecg)
        >>> analysis = analysis.annotated("episode", 2, 6, tag="AVNRT", comment="after a premature beat")
        >>> analysis.annotations.search("premature").tag.tolist()
        ['AVNRT']
        """
        return self.corrected({Annotations.KIND: with_note(self, label, start, stop, tag, comment, lead)})

    @property
    def notes(self) -> tuple[str, ...]:
        """Every reason to doubt a result, once each."""
        results = (self.ecg, *map(self.result, STEPS))
        notes = dict.fromkeys(note for result in results if result is not None for note in result.notes)
        return tuple(note for note in notes if not _is_answered(Doubt.of(note), self))


def check_analysis(given: Any) -> None:
    if not isinstance(given, Analysis):
        raise ParameterError(f"analysis must be an Analysis, from analyze(ecg), not {type(given).__name__}.")


def _is_answered(doubt: Doubt, analysis: Analysis) -> bool:
    """Whether a person has set the rhythm or marked the waves that it is about, or excluded its span."""
    if not analysis.corrections:
        return False
    fs, episodes = analysis.ecg.fs, analysis.episodes
    about = Episodes(*fs * np.array(doubt.spans or [(0, analysis.ecg.duration)]).T, fs=fs)
    left = about
    if doubt.spans:
        left = without_spans(left, Episodes(*analysis.annotations.excluded.T, fs=fs))
    if episodes is not None and doubt in episodes.notes and episodes.manual.any():
        left = without_spans(left, episodes.take(episodes.manual))
    if (left.stop - left.start).sum() < _LEFT_OVER * (about.stop - about.start).sum():
        return True
    return doubt.kind in ("no P waves", "few P waves") and _are_marked(about, analysis)


def _are_marked(spans: Episodes, analysis: Analysis) -> bool:
    """Whether a person has marked a wave for every other beat, in each of the spans."""
    if analysis.waves is None or analysis.beats is None:
        return False
    marked, beats = (
        np.diff(np.searchsorted(samples, [spans.start, spans.stop]), axis=0)
        for samples in (analysis.waves.peak[analysis.waves.manual], analysis.beats.samples)
    )
    return bool((2 * marked >= np.maximum(beats, 1)).all())
