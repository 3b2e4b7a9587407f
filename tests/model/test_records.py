from typing import Annotated, Literal

import numpy as np
import pytest

import napari_atrial as na
from napari_atrial.model import LazySignal, Parameter, checked_options


class Counting(LazySignal):
    def read(self, start, stop):
        assert 0 <= start < stop <= len(self)
        return np.arange(3 * start, 3 * stop, dtype=float).reshape(-1, 3)


def test_a_lazy_signal_slices_as_an_array_does():
    lazy, array, random = Counting((50, 3)), np.arange(150.0).reshape(50, 3), np.random.default_rng(0)
    for _ in range(300):
        rows = slice(*random.integers(-60, 60, 2).tolist(), int(random.choice([-7, -1, 1, 2, 13])))
        for key in (rows, (rows, 1), (rows, [2, 0]), int(random.integers(-50, 50))):
            np.testing.assert_array_equal(lazy[key], array[key])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.zeros((12, 5000)), 500), "transpose"),
        ((np.zeros(100), 0), "sampling rate"),
        ((np.zeros(100), None), "sampling rate"),
        ((np.zeros((100, 2)), 500, ["I"]), "1 lead names"),
        ((np.zeros((100, 2)), 500, ["I", "I"]), "must differ"),
        ((["a", "b"], 500), "real numbers"),
        ((np.zeros((0, 2)), 500), "shape"),
    ],
)
def test_a_bad_recording_names_the_cause(arguments, cause):
    with pytest.raises(na.ParameterError, match=cause):
        na.Recording(*arguments)


def test_leads_by_name_and_cropping():
    ecg = na.Recording(np.arange(300).reshape(100, 3), 10, ["I", "aVF", "V1"], beats=na.Beats([5, 35], fs=10))
    assert [ecg.lead_index(lead) for lead in (None, "avf", -1)] == [2, 1, 2]
    with pytest.raises(na.ParameterError, match="I, aVF, V1"):
        ecg.lead_index("V7")
    part = ecg.crop(2, 4)
    assert (part.duration, part.signal[0, 0], part.beats.samples.tolist()) == (2, 60, [15])


def test_marks_are_sorted_with_all_their_columns():
    waves = na.Waves([30, 10], [35, 15], [40, 20], fs=10, label=["F", "P"], confidence=[0.1, 0.9])
    assert (waves.time.tolist(), waves.label.tolist(), waves.confidence[0]) == ([1.5, 3.5], ["P", "F"], 0.9)


def test_corrections_outlive_a_detection_that_moved_a_little():
    found = na.Beats([100, 200, 300], fs=100)
    changes = na.Corrections.none(found).edited(remove=found.take([1]), add=na.Beats([250, 302], fs=100))
    again = changes.apply(found.shifted(3))
    assert (again.samples.tolist(), again.manual.tolist()) == ([103, 250, 302], [False, True, True])
    assert changes.edited(remove=again.take([2])).apply(found).samples.tolist() == [100, 250]


def test_a_persons_episodes_cut_into_the_others_and_never_overlap():
    found, random = (
        na.Episodes([0, 60], [60, 100], fs=1, label=["regular", "flutter"]),
        np.random.default_rng(1),
    )
    changes, expected = na.Corrections.none(found), np.repeat(found.label, [60, 40]).astype(object)
    for _ in range(20):
        start, stop = np.sort(random.choice(101, 2, replace=False))
        expected[start:stop] = label = str(random.choice(found.LABELS))
        changes = changes.edited(add=na.Episodes([start], [stop], fs=1, label=label))
        episodes = changes.apply(found)
        assert np.repeat(episodes.label, episodes.stop - episodes.start).tolist() == expected.tolist()


def method(
    *,
    modes: Annotated[int, Parameter(1, 64)] = 16,
    mains: Annotated[Literal["off", "50"], Parameter()] = "off",
    scale: Annotated[bool, Parameter()] = False,
):
    pass


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"modes": 65}, "whole number from 1 to 64"),
        ({"modes": 1.5}, "whole number"),
        ({"modes": float("nan")}, "whole number"),
        ({"mains": "55"}, "one of 'off', '50'"),
        ({"scale": 1}, "true or false"),
        ({"mode": 3}, "takes modes, mains, scale"),
    ],
)
def test_an_option_says_what_it_allows(given, cause):
    with pytest.raises(na.ParameterError, match=cause):
        checked_options(method, given, "It")


def test_a_number_may_stand_for_a_choice_that_is_spelt_like_it():
    assert checked_options(method, {"mains": 50}, "It") == {"modes": 16, "mains": "50", "scale": False}
