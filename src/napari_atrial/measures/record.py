"""All the measures of one analysis, each worked out when it is first asked for."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..dsp import nearest
from ..io.export.table import write_table
from ..io.safety import Paths
from ..metrics import power_spectrum
from ..model import (
    Beats,
    Conduction,
    Corrections,
    Doubt,
    Episodes,
    Markers,
    ParameterError,
    Progress,
    Recording,
    SignalError,
    Trend,
    Waves,
)
from ..rhythm.counted import clipped, oscillating
from ..rhythm.excerpts import MOST_EXCERPTS
from . import f_waves, markers
from .averaged import HIDDEN, AveragedWave, averaged_flutter_wave, averaged_p_wave
from .each_wave import wave_columns
from .indices import flutter_leads, p_indices, p_leads
from .vectors import kors, share_a_gain

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Any]

P_TRENDS = ("p_duration_ms", "pr_interval_ms", "p_amplitude_uv", "p_axis_deg", "p_terminal_force_uv_ms")
_TREND_STEPS_S = (10, 30, 60, 120, 300, 600, 1800, 3600)
_MOST_TREND_ROWS = 150
_JACKKNIFE_GROUPS = 8  # of successive waves, so that a slow change counts as error
_TREND_WAVES = 24  # in one run, which is read at once

UNEQUAL_GAINS = Doubt(
    "unequal gains",
    "The limb leads do not add up (III is not II − I), so their gains differ and the axis, "
    "the loop and the amplitudes may be wrong.",
)
UNLIKELY_DURATION = Doubt(
    "unlikely P duration",
    "The markers give an unlikely P duration, so nothing is measured until one is set by hand.",
)
MARKERS_SET_ASIDE = Doubt(
    "markers set aside",
    "The markers that were set by hand no longer fit the averaged P wave, and are not used.",
)


@dataclass(frozen=True, eq=False, repr=False)
class AtrialMeasures:
    """The averaged waves and the tables of an analysis, as `Analysis.measures` gives them.

    P waves are measured in the regular episodes. Flutter and f waves are measured in the episodes of
    flutter or of fibrillation. What the record cannot support is None, or an empty cell.

    Examples
    --------
    >>> import napari_atrial as na
    >>> measures = na.analyze(na.simulate(rhythm="sinus").ecg).measures
    >>> measures.leads().loc[["II", "aVR", "V1"], "p_shape"].tolist()
    ['positive', 'negative', 'positive-negative']
    """

    _ecg: Recording
    _filtered: Recording | None = None
    _beats: Beats | None = None
    _atrial: Recording | None = None
    _episodes: Episodes | None = None
    _trend: Trend | None = None
    _waves: Waves | None = None
    _conduction: Conduction | None = None
    _markers: Corrections | None = None
    _whole: AtrialMeasures | None = None
    _trends: Columns = field(default_factory=dict, init=False)

    @cached_property
    def p_wave(self) -> AveragedWave | None:
        """The averaged P wave, with a person's markers. None if there is none that can be measured."""
        wave = self._automatic_p_wave
        if wave is None:
            return None
        doubts = [UNEQUAL_GAINS] * (share_a_gain(wave.deflection, wave.leads) is False)
        if self._markers and len(self._markers.added):
            try:
                wave = markers.moved(wave, self._marked_lags(self._markers, wave))
            except ParameterError:
                doubts.append(MARKERS_SET_ASIDE)
        doubts += [UNLIKELY_DURATION] * (not wave.believable and HIDDEN not in wave.notes)
        return replace(wave, notes=(*wave.notes, *doubts))

    @cached_property
    def flutter_wave(self) -> AveragedWave | None:
        """The averaged flutter wave, from the atrial signal. None if there is none."""
        waves = self._labelled("F", "flutter")
        return None if self._atrial is None else averaged_flutter_wave(self._atrial, waves)

    def markers(
        self, onset_ms: float | None = None, offset_ms: float | None = None, qrs_onset_ms: float | None = None
    ) -> Corrections:
        """A person's markers on `p_wave`, for ``analysis.corrected({"markers": ...})``.

        Parameters
        ----------
        onset_ms, offset_ms, qrs_onset_ms : float, optional
            On the time scale of `p_wave.lag_ms`. One that is left out stays as it is. With none at all,
            the markers are the method's again.

        Raises
        ------
        SignalError
            If there is no averaged P wave.
        ParameterError
            If the markers are out of order or out of reach.

        Examples
        --------
        >>> import napari_atrial as na
        >>> analysis = na.analyze(na.simulate(rhythm="sinus").ecg)
        >>> changes = analysis.measures.markers(onset_ms=-60, offset_ms=65)
        >>> analysis.corrected({"markers": changes}).summary["p_duration_ms"]
        125.0
        """
        lags = dict(zip(Markers.LAGS, (onset_ms, offset_ms, qrs_onset_ms), strict=True))
        given = {name: lag for name, lag in lags.items() if lag is not None}
        if not given:
            return Corrections.none(Markers.empty(self._ecg.fs))
        for name, lag in given.items():
            if not isinstance(lag, int | float | np.integer | np.floating):
                raise ParameterError(f"{name} must be a number of ms, not {lag!r}.")
        if self.p_wave is None:
            raise SignalError("There is no averaged P wave to put markers on.")
        return markers.as_corrections(markers.moved(self.p_wave, given), self._source_of(self.p_wave))

    def loop(self, label: Literal["P", "F"] = "P") -> np.ndarray | None:
        """The vector loop of the averaged P or flutter wave, by Kors's transform.

        Returns
        -------
        ndarray, shape (point, 3), or None
            X (left), Y (feet) and Z (back) in µV, at even steps from onset to offset. None without the
            wave, a calibration, two limb leads and V1 to V6.
        """
        if label not in ("P", "F"):
            raise ParameterError(f'A loop is of the "P" or the "F" wave, not {label!r}.')
        wave = self.p_wave if label == "P" else self.flutter_wave
        return (
            kors(1000 * wave.deflection, wave.leads) if wave and wave.calibrated and wave.believable else None
        )

    def waves(self, marks: Waves | None = None) -> pd.DataFrame:
        """A row for each of the analysis's waves, or of `marks`. docs/measures.md defines the columns."""
        return _frame(self._wave_columns(marks))

    def leads(self) -> pd.DataFrame:
        """A row for each lead, by name, with the columns of the kinds of wave that the record has."""
        return _frame(self._lead_columns).set_index("lead")

    def trends(self, *, progress: Progress | None = None) -> pd.DataFrame:
        """The main indices in each of up to 150 equal spans, of 10 s or more.

        A marker that a person has moved is moved by as much in every span.
        """
        return _frame(self._trend_columns(progress))

    def write(self, table: str, path: str | Path, *, protect: Paths = ()) -> Path:
        """Write "waves", "leads" or "trends" as CSV, but never over the recording or a file in `protect`."""
        makers = {
            "waves": self._wave_columns,
            "leads": lambda: self._lead_columns,
            "trends": self._trend_columns,
        }
        if table not in makers:
            raise ParameterError(f"There is no table {table!r}: choose one of {', '.join(makers)}.")
        source = self._ecg.source
        own = () if source is None else (source.path, *source.files)
        return write_table(makers[table](), path, protect=[*protect, *own])

    def _within(self, episodes: Episodes, signals: bool = True) -> AtrialMeasures:
        """The measures of some parts of the record's episodes alone."""
        if not signals or not len(episodes):
            return AtrialMeasures(self._ecg)
        waves = self._waves and self._waves.between(episodes.start[0], episodes.stop[-1])
        return replace(self, _episodes=episodes, _waves=waves, _whole=self)

    def _marked_lags(self, marked: Corrections, wave: AveragedWave) -> dict[str, float]:
        """Where a person's markers lie. In a part of the record, each is moved by as much as in the whole."""
        if self._whole is None:
            return markers.lags_of(marked, wave, self._source_of(wave))
        final, automatic = self._whole.p_wave, self._whole._automatic_p_wave
        names = final.manual if final else ()
        return {name: getattr(wave, name) + getattr(final, name) - getattr(automatic, name) for name in names}

    @cached_property
    def _automatic_p_wave(self) -> AveragedWave | None:
        if self._filtered is None or self._beats is None or not self._beats.delineated.any():
            return None
        waves = self._labelled("P", "regular")
        return averaged_p_wave(self._filtered, self._atrial, self._beats, waves, self._conduction)

    def _p_wave_replicates(self) -> list[AveragedWave]:
        """`p_wave` measured again without each group of its waves in turn."""
        if self.p_wave is None or self._waves is None:
            return []
        rows = nearest(self._waves.peak, self.p_wave.samples)
        groups = np.array_split(np.arange(len(rows)), min(len(rows), _JACKKNIFE_GROUPS))
        parts = (replace(self, _waves=self._waves.take(np.delete(rows, g)), _whole=self) for g in groups)
        return [part.p_wave for part in parts if part.p_wave]

    def _source_of(self, wave: AveragedWave) -> Recording:
        source = self._atrial if HIDDEN in wave.notes else self._filtered
        assert source is not None
        return source

    def _labelled(self, label: str, rhythm: str) -> Waves:
        if self._waves is None or self._episodes is None:
            return Waves.empty(self._ecg.fs)
        waves = self._waves.take(self._waves.label == label)
        return waves.take(self._episodes.label_at(waves.peak) == rhythm)

    def _excerpts(self, columns: list[int], episodes: Episodes, most: int) -> list[f_waves.Excerpt]:
        if self._atrial is None or self._trend is None:
            return []
        return list(f_waves.excerpts(self._atrial, self._trend, episodes, columns, most))

    def _spectral(self, excerpt: f_waves.Excerpt) -> dict[str, np.ndarray]:
        return f_waves.spectral_measures(excerpt, *power_spectrum(excerpt.signal, self._ecg.fs))

    @cached_property
    def _oscillating(self) -> Episodes:
        return oscillating(self._episodes or Episodes.empty(self._ecg.fs))

    def _wave_columns(self, waves: Waves | None = None) -> Columns:
        waves = next(w for w in (waves, self._waves, Waves.empty(self._ecg.fs)) if w is not None)
        leads = self._ecg.leads
        lead = "II" if "II" in leads else self._trend.lead if self._trend else leads[self._ecg.lead_index()]
        return wave_columns(waves, self._filtered, self._atrial, self._beats, self._conduction, lead)

    @cached_property
    def _lead_columns(self) -> Columns:
        ecg = self._ecg
        columns: Columns = {"lead": ecg.leads}
        if self.p_wave and self.p_wave.believable:
            columns |= p_leads(self.p_wave)
        if self.flutter_wave:
            columns |= flutter_leads(self.flutter_wave)
        if excerpts := self._excerpts(list(range(len(ecg.leads))), self._oscillating, MOST_EXCERPTS):
            uv = 1000 if ecg.calibrated else np.nan
            found = [
                {"f_amplitude_uv": uv * f_waves.amplitude(excerpt, ecg.fs)} | self._spectral(excerpt)
                for excerpt in excerpts
            ]
            columns |= {key: f_waves.median([one[key] for one in found]) for key in found[0]}
        return columns

    def _trend_columns(self, progress: Progress | None = None) -> Columns:
        """They are kept, since a long record is read through for them."""
        if not self._trends:
            self._trends.update(self._measured_trends(progress))
        return self._trends

    def _measured_trends(self, progress: Progress | None) -> Columns:
        fs, duration = self._ecg.fs, self._ecg.duration
        step = next(
            (s for s in _TREND_STEPS_S if duration <= s * _MOST_TREND_ROWS), duration / _MOST_TREND_ROWS
        )
        edges = np.append(step * np.arange(max(1, round(duration / step))), duration)
        columns = {"start_s": edges[:-1], "stop_s": edges[1:]}
        columns |= {key: np.full(len(edges) - 1, np.nan) for key in (*P_TRENDS, *f_waves.ORGANISATION)}
        p_waves, episodes = self._labelled("P", "regular"), self._oscillating
        lead = self._ecg.lead_index(self._trend.lead if self._trend else None)
        for row, (start, stop) in enumerate(
            np.rint(fs * np.column_stack([edges[:-1], edges[1:]])).astype(int)
        ):
            if progress:
                progress(row / (len(edges) - 1))
            waves = p_waves.between(start, stop)
            first = max(0, (len(waves) - _TREND_WAVES) // 2)
            wave = replace(self, _waves=waves.take(slice(first, first + _TREND_WAVES)), _whole=self).p_wave
            found: Columns = p_indices(wave) if wave else {}
            for excerpt in self._excerpts([lead], clipped(episodes, start, stop), 1):
                if np.isfinite(excerpt.tracked_hz):
                    found |= {key: value.item() for key, value in self._spectral(excerpt).items()}
            for key in found.keys() & columns.keys():
                columns[key][row] = found[key]
        return columns


def _frame(columns: Columns) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(columns)
