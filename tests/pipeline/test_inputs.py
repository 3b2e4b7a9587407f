"""What a method can ask for, and a step that is added by one entry of the catalog."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import napari_atrial as na
from napari_atrial.network.activity import Activity
from napari_atrial.pipeline import arguments, catalog, run
from napari_atrial.pipeline.method import Method
from napari_atrial.pipeline.steps.base import Step

SAVED = Path(__file__).parents[1] / "storage" / "saved"


def method_of(function):
    method = Method("toy", "Toy", "")
    vars(method)["function"] = function
    return method


def analyse(ecg, **given):
    return run.run(na.Analysis(ecg, **given), run.ALL_STEPS)


@pytest.fixture
def seen(monkeypatch, small_chunks):
    """The real steps with a toy cancellation and a toy last step, and the calls that these get."""
    calls = []

    def counted(ecg, beats):
        calls.append("activity")
        return catalog.ACTIVITY.function(ecg, beats)

    def cancel(ecg, activity, marked_episodes, bridged):
        calls.append("cancel")
        is_marked = marked_episodes.label_at(np.arange(len(ecg))) == "flutter"
        assert np.isfinite(ecg.signal).all()
        assert bridged.shape == ecg.signal.shape
        return ecg.replace(signal=np.where(is_marked[:, None], 0, ecg.signal / 10))

    def classes(beats, activity, waves):
        assert isinstance(activity, Activity)
        return na.BeatClasses(beats.samples, fs=beats.fs, label="S")

    steps = catalog.STEPS
    monkeypatch.setattr(arguments, "ACTIVITY", method_of(counted))
    monkeypatch.setitem(
        steps, "cancel", replace(steps["cancel"], methods=(*steps["cancel"].methods, method_of(cancel)))
    )
    monkeypatch.setitem(
        steps, "classes", Step("classes", "Toy", "classes", (method_of(classes),), optional=True)
    )
    monkeypatch.setattr(run, "ALL_STEPS", (*steps, "summary"))
    return calls


@pytest.fixture(scope="module")
def ecg():
    return na.simulate(rhythm="sinus", duration_s=60, fs=125, leads=1).ecg


def test_a_shared_input_is_made_once_a_chunk_and_marked_episodes_redo_their_chunk(seen, ecg):
    toy = na.Settings().using("cancel", "toy")
    analysis = analyse(ecg, settings=toy)
    assert seen.count("activity") == seen.count("cancel") == 3
    assert analysis.classes.samples.tolist() == analysis.beats.samples.tolist()
    seen.clear()
    flutter = na.Episodes([125], [625], fs=125, label="flutter")
    changes = {"episodes": na.Corrections.none(flutter).edited(add=flutter)}
    edited = analysis.corrected(changes)
    assert seen.count("cancel") == 1
    assert not edited.atrial.signal[125:625].any()
    whole = analyse(ecg, settings=toy, corrections=changes)
    np.testing.assert_equal(edited.atrial.signal, whole.atrial.signal)
    np.testing.assert_equal(edited.summary, whole.summary)


def test_a_new_step_is_blank_in_a_gap_and_is_saved(seen, ecg, tmp_path):
    signal = ecg.signal[:2500].copy()
    signal[1000:1500] = np.nan
    na.save_analysis(analyse(ecg.replace(signal=signal)), tmp_path / "a.atrial")
    loaded = na.load_analysis(tmp_path / "a.atrial")
    assert set(loaded.beat_class) == {"S"}
    assert not len(loaded.classes.between(1000, 1500))


@pytest.mark.parametrize("name", ["version-1", "version-2", "version-2.chunks"])
def test_an_older_analysis_stays_as_saved_until_it_is_renewed(seen, name):
    saved = na.load_analysis(SAVED / f"{name}.atrial")
    assert all(map(saved.is_current, catalog.STEPS))
    assert "na.analyze" in na.as_python(saved)
    none = na.Corrections.none(saved.waves)
    edited = saved.corrected({"waves": none.edited(remove=saved.waves.take([2]))})
    assert edited.waves.peak.tolist() == np.delete(saved.waves.peak, 2).tolist()
    assert (edited.waves.history, edited.notes, edited.classes) == (saved.waves.history, saved.notes, None)
    assert edited.corrected({"waves": none}).waves.peak.tolist() == saved.waves.peak.tolist()
    assert {*catalog.STEPS, "summary"} == run.renewed(edited).stale


def test_marks_that_an_edit_has_found_again_by_a_newer_release_say_so():
    saved = na.load_analysis(SAVED / "version-2.atrial")
    edited = saved.corrected({"beats": na.Corrections.none(saved.beats).edited(remove=saved.beats.take([1]))})
    assert edited.beats.samples.tolist() == np.delete(saved.beats.samples, 1).tolist()
    assert edited.beats.history == saved.beats.history
    assert "the waves that version 0.1.0 saved were found again" in edited.waves.notes[-1]


def test_a_result_keeps_its_parts_until_its_samples_change(small_chunks, ecg):
    atrial = pickle.loads(pickle.dumps(na.cancel(ecg, "abs")))
    assert len(atrial.replace(name="Renamed").parts.own) == 3
    assert atrial.crop(0, 30).parts is atrial.replace(signal=-atrial.signal).parts is None
