from functools import partial
from typing import get_args

import numpy as np
import pytest
import wfdb

import napari_atrial as na
from napari_atrial.beats.hilbert import hilbert
from napari_atrial.beats.neurokit import Detector, neurokit
from napari_atrial.metrics import match_marks
from napari_atrial.model import Beats, Recording
from napari_atrial.simulation import simulate

DETECTORS = {"hilbert": hilbert} | {name: partial(neurokit, detector=name) for name in get_args(Detector)}


@pytest.mark.parametrize("name", DETECTORS)
def test_each_detector_finds_the_simulated_beats_and_aligns_them(name):
    simulated = simulate(seed=2, heart_rate_bpm=75)
    beats = DETECTORS[name](simulated.ecg)
    agreement = match_marks(simulated.beats, beats)
    assert agreement.f1 > 0.9
    found, true = ((table.samples + table.fraction) / table.fs for table in (beats, simulated.beats))
    assert np.std(found[agreement.hits] - true[agreement.matched]) < 0.002


@pytest.mark.parametrize(("fs", "leads"), [(128, 1), (2000, 3)])
@pytest.mark.parametrize("method", [hilbert, neurokit])
def test_flat_inverted_and_noisy_leads_do_no_harm(method, fs, leads):
    simulated = simulate(seed=3, fs=fs, leads=leads)
    noise = np.random.default_rng(0).normal(size=len(simulated.ecg))
    ecg = Recording(np.column_stack([0 * noise, 0.3 * noise, -simulated.ecg.signal]), fs)
    assert match_marks(simulated.beats, method(ecg)).f1 > 0.95


@pytest.mark.parametrize("name", DETECTORS)
def test_a_flat_record_has_no_beats(name):
    assert len(DETECTORS[name](Recording(np.full((1000, 2), 0.2), 500))) == 0


@pytest.mark.parametrize("method", ["hilbert", "neurokit"])
def test_against_the_annotations_of_a_real_af_record(method, data):
    marks = wfdb.rdann(str(data / "mitdb" / "221"), "atr", sampto=60 * 360)
    truth = Beats(marks.sample[np.isin(marks.symbol, ["N", "V"])], fs=360)
    beats = na.find_beats(na.read(data / "mitdb" / "221.hea").crop(0, 60), method)
    assert match_marks(truth, beats, 150).f1 > 0.98


@pytest.mark.parametrize("method", [hilbert, neurokit])
def test_f_waves_taken_for_beats_are_noted(method):
    simulated = simulate(seed=2)
    assert not method(simulated.ecg).notes
    assert "disagree" in method(simulated.atrial).notes[-1]
