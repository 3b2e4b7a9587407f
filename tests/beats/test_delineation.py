import numpy as np
import pytest

import napari_atrial as na
from napari_atrial.beats.delineation import delineate
from napari_atrial.pipeline.steps.beats import delineated

FS = 250


def _triangles(seconds: int) -> tuple[na.Recording, np.ndarray, np.ndarray]:
    """Beats of straight lines, whose corners are known. Each fifth is wide, and points down."""
    time = np.arange(seconds * FS) / FS
    onsets = np.arange(0.5, seconds - 0.7, 0.9)
    wide = np.arange(len(onsets)) % 5 == 3
    corners = [
        (onset + np.array([0, width / 2, width, 0.2, 0.32, 0.42]), sign * np.array([0, 1, 0, 0, 0.25, 0]))
        for onset, width, sign in zip(onsets, np.where(wide, 0.15, 0.08), np.where(wide, -1, 1), strict=True)
    ]
    lead = np.interp(time, *np.concatenate(corners, axis=1))
    noise = np.random.default_rng(0).normal(0, 0.003, (len(time), 2))
    return na.Recording(np.outer(lead, [1, 0.5]) + noise, FS, ["II", "V5"]), onsets, wide


def test_bounds_and_shapes_are_those_drawn_over_several_chunks():
    ecg, onsets, wide = _triangles(400)
    beats = na.find_beats(ecg)
    np.testing.assert_array_equal(beats.shape, wide)
    np.testing.assert_allclose(beats.qrs_onset / FS, onsets, atol=0.02)
    np.testing.assert_allclose(beats.qrs_offset / FS, onsets + np.where(wide, 0.15, 0.08), atol=0.02)
    np.testing.assert_allclose(beats.t_end / FS, onsets + 0.42, atol=0.025)


def test_a_shape_keeps_one_label_over_a_long_record(data):
    beats = na.find_beats(na.read(data / "mitdb/231.hea"))
    assert set(beats.label[beats.shape == 0]) == {"dominant"}
    assert (beats.shape == 0).sum() == pytest.approx(1254, rel=0.05)  # annotated as right bundle branch block


def test_rough_marks_from_outside_get_aligned_bounds_and_stay_put():
    ecg, onsets, wide = _triangles(60)
    rough = np.rint((onsets + np.random.default_rng(1).uniform(0.02, 0.06, len(onsets))) * FS)
    beats = delineate(ecg, na.Beats(rough, fs=FS))
    np.testing.assert_array_equal(beats.samples, rough)
    np.testing.assert_array_equal(beats.shape, wide)
    assert np.ptp((beats.qrs_onset / FS - onsets)[~wide]) < 0.002


def test_an_added_beat_takes_the_facts_of_its_like_and_changes_no_other():
    ecg = na.filter_ecg(_triangles(60)[0])
    found = na.find_beats(ecg)
    edit = na.Corrections.none(found).edited(
        found.take([8]), na.Beats([found.samples[8] + 5], fs=FS, label="ectopic")
    )
    edited = delineated(ecg, edit.apply(found))
    np.testing.assert_array_equal(edited.shape, found.shape)
    np.testing.assert_array_equal(np.delete(edited.t_end, 8), np.delete(found.t_end, 8))
    assert edited.qrs_onset[8] == pytest.approx(found.qrs_onset[8], abs=0.5)


def test_facts_follow_their_rows_and_go_when_a_beat_is_moved_or_relabelled():
    beats = na.Beats(
        [300, 100], fs=FS, shape=[1, 0], qrs_onset=[290, 90], qrs_offset=[310, 110], t_end=[400, 200]
    )
    both = beats.take([1]).shifted(-250).joined(beats)
    assert (both.shape.tolist(), both.qrs_onset.tolist()) == ([1, 0, 1], [40, 90, 290])
    assert beats.replace(samples=[100, 305]).delineated.tolist() == [True, False]
    assert beats.replace(label=["ectopic", "dominant"]).shape.tolist() == [-1, 1]
    assert "shape" not in beats.columns()


def test_a_paced_qrs_ends_after_its_slow_strokes_however_tall_the_stimulus():
    time, stimuli = np.arange(20 * FS) / FS, np.arange(0.5, 19, 0.85)
    lags, heights = [0, 0.004, 0.02, 0.06, 0.11, 0.17, 0.22, 0.38, 0.52], [0, 2, 0, 0, -0.6, 0, 0, 0.25, 0]
    lead = np.interp(time, np.add.outer(stimuli, lags).ravel(), np.tile(heights, len(stimuli)))
    beats = delineate(na.Recording(lead, FS), na.Beats((stimuli + 0.02) * FS, fs=FS, label="paced"))
    np.testing.assert_allclose(beats.qrs_offset / FS, stimuli + 0.17, atol=0.02)
    np.testing.assert_allclose(beats.t_end / FS, stimuli + 0.52, atol=0.04)
