import json
from dataclasses import replace

import numpy as np
import pytest

import napari_atrial as na
from napari_atrial.measures.f_waves import in_tracked_lead, sample_entropy
from napari_atrial.model import Beats, Episodes, LazySignal, Trend
from napari_atrial.pipeline.summary import summary_of
from napari_atrial.rhythm.measures import MEASURES
from napari_atrial.rhythm.words import describe
from napari_atrial.simulation import simulate

OF_F_WAVES = [
    "dominant_frequency_hz",
    "frequency_sd_hz",
    "f_wave_amplitude_uv",
    "harmonic_decay",
    "signal_quality",
    "spectral_concentration_percent",
    "sample_entropy",
]


def of_truth(made, **changes):
    made = replace(made, **changes)
    results = {name: getattr(made, name) for name in ("beats", "atrial", "trend", "waves", "episodes")}
    return summary_of(na.Analysis(made.ecg, filtered=made.ecg, **results))


def episodes(fs, *rows):
    start, stop, label = zip(*rows, strict=True)
    return Episodes(np.multiply(start, fs), np.multiply(stop, fs), fs=fs, label=label)


def test_fibrillation_is_measured_as_it_was_made():
    made = simulate(duration_s=25, frequency_hz=7, heart_rate_bpm=90, leads=3, fs=250)
    summary = na.analyze(made.ecg).summary
    assert list(summary)[: len(MEASURES)] == list(MEASURES)
    assert {type(value) for value in summary.values()} == {str, float, int, type(None)}
    assert json.loads(json.dumps(dict(summary), allow_nan=False)) == summary
    assert (summary["rhythm"], summary["af_burden_percent"], summary["lead"]) == ("fibrillation", 100, "V1")
    assert summary["dominant_frequency_hz"] == pytest.approx(np.median(made.trend.frequency), abs=0.1)
    assert summary["atrial_rate_bpm"] == pytest.approx(60 * summary["dominant_frequency_hz"])
    assert summary["f_wave_amplitude_uv"] == pytest.approx(np.median(made.trend.amplitude), rel=0.2)
    assert summary["ventricular_rate_bpm"] == pytest.approx(60 / np.diff(made.beats.time).mean(), abs=1)


def test_block_has_two_rates_and_no_f_wave_measures():
    made = simulate(rhythm="block", duration_s=20, heart_rate_bpm=40, leads=1, fs=128)
    summary = of_truth(made)
    assert summary["ventricular_rate_bpm"] == pytest.approx(40, abs=1)
    assert summary["atrial_rate_bpm"] == pytest.approx(60 / np.diff(made.waves.time).mean(), abs=2)
    assert [summary[key] for key in [*OF_F_WAVES, "longest_af_episode_s"]] == [None] * 8
    assert describe(summary).startswith("Regular rhythm, ventricular rate 40 a minute, atrial rate ")
    assert of_truth(made, waves=made.waves.take([0, 9]))["atrial_rate_bpm"] is None


def test_a_p_wave_hidden_by_an_ectopic_beat_does_not_lower_the_atrial_rate():
    made = simulate(rhythm="sinus", duration_s=30, heart_rate_bpm=60, leads=1, fs=128)
    waves = made.waves.between(0, made.beats.samples[-1])
    for every, expected in ((3, pytest.approx(60, abs=2)), (2, None)):
        hides = np.arange(len(made.beats)) % every == 1
        beats = made.beats.replace(label=np.where(hides, "ectopic", "normal"))
        assert of_truth(made, beats=beats, waves=waves.take(~hides))["atrial_rate_bpm"] == expected


@pytest.mark.parametrize(
    ("duration_s", "af_s", "headline"),
    [(1800, 11, "Regular rhythm"), (1800, 31, "Paroxysmal"), (60, 11, "Paroxysmal")],
)
def test_a_slight_run_of_fibrillation_is_told_but_is_not_the_headline(duration_s, af_s, headline):
    summary = {"rhythm": "regular", "duration_s": duration_s, "longest_af_episode_s": af_s, "af_episodes": 1}
    words = describe(summary | {"af_burden_percent": 100 * af_s / duration_s})
    assert words.startswith(headline)
    assert ("11 s look like fibrillation" in words) == (headline == "Regular rhythm")


def test_a_sine_wave_gives_the_values_that_the_definitions_name():
    made = simulate(model="harmonic", harmonics=0, deviation_hz=0, amplitude_deviation_uv=0, duration_s=40)
    summary = of_truth(made)
    assert summary["spectral_concentration_percent"] > 99
    assert summary["ventricular_residue"] == pytest.approx(np.sqrt(2), abs=0.05)
    assert summary["sample_entropy"] < of_truth(simulate(duration_s=40))["sample_entropy"] / 2


def test_an_uncalibrated_record_has_no_microvolts():
    made = simulate(leads=1, fs=128)
    summary = of_truth(made, ecg=made.ecg.replace(calibrated=False))
    assert summary["f_wave_amplitude_uv"] is None
    assert "Hz" in describe(summary)
    assert "µV" not in describe(summary)


def test_burden_and_episodes_leave_out_what_was_not_judged():
    made = simulate(duration_s=100, leads=1, fs=128)
    rows = [
        (0, 40, "regular"),
        (40, 50, "fibrillation"),
        (50, 60, "undetermined"),
        (60, 65, "fibrillation"),
        (65, 75, "flutter"),
        (75, 80, "fibrillation"),
        (90, 100, "regular"),
    ]
    beats = Beats(128 * np.array([*range(50), 55, *range(61, 80), *range(90, 100)]), fs=128)
    summary = of_truth(made, episodes=episodes(128, *rows), beats=beats)
    expected = {
        "rhythm": "regular",
        "af_burden_percent": 25,
        "flutter_burden_percent": 12.5,
        "undetermined_percent": 20,
        "af_episodes": 2,
        "longest_af_episode_s": 15,
        "ventricular_rate_bpm": 60,
        "beats": 79,
    }
    assert {key: summary[key] for key in expected} == pytest.approx(expected)
    assert "Fibrillation takes up 25% of the readable time" in describe(summary)


@pytest.mark.parametrize("rows", [[(0, 10, "undetermined")], [(0, 4, "flutter"), (4, 10, "undetermined")]])
def test_an_undetermined_record_has_no_figures(rows):
    summary = of_truth(simulate(leads=1, fs=128), episodes=episodes(128, *rows))
    given = [key for key, value in summary.items() if value is not None]
    assert given == ["rhythm", "undetermined_percent", "lead", "duration_s", "readable_s"]
    assert "undetermined" in describe(summary)


class Repeated(LazySignal):
    """One minute over and over, with every third minute missing."""

    def __init__(self, minute, times):
        super().__init__((len(minute) * times, 1))
        self.minute, self.rows_read = minute, 0

    def read(self, start, stop):
        self.rows_read += stop - start
        turn, row = np.divmod(np.arange(start, stop), len(self.minute))
        return np.where(turn[:, None] % 3 == 1, np.nan, self.minute[row])


def test_a_day_with_gaps_is_read_in_a_few_spans():
    made = simulate(duration_s=60, leads=1, fs=128)
    ecg, atrial = (x.replace(signal=Repeated(x.signal, 1441)) for x in (made.ecg, made.atrial))
    beats = Beats((made.beats.samples + 60 * 128 * np.arange(1441)[:, None]).ravel(), fs=128)
    time = np.arange(0, ecg.duration)
    trend = Trend(time, *np.full((4, len(time)), 6.0), "V1")
    day = episodes(128, (0, ecg.duration, "fibrillation"))
    summary = in_tracked_lead(ecg, beats, atrial, trend, day)
    assert max(ecg.signal.rows_read, atrial.signal.rows_read) < 300 * 128
    for key in ("sample_entropy", "ventricular_residue", "spectral_concentration_percent"):
        assert summary[key] == pytest.approx(of_truth(made)[key], rel=0.15)


def test_sample_entropy_by_direct_count():
    x = np.random.default_rng(0).standard_normal(120)

    def matches(run):
        pairs = [(i, j) for i in range(118) for j in range(i)]
        return sum(np.abs(x[i : i + run] - x[j : j + run]).max() < 0.2 * x.std() for i, j in pairs)

    assert sample_entropy(x) == pytest.approx(-np.log(matches(3) / matches(2)))
