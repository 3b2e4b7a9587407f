"""Links, patterns and counts, from the simulator's true marks and from tables made by hand."""

import numpy as np
import pytest

import napari_atrial as na
from napari_atrial.conduction.intervals import interval_trends
from napari_atrial.conduction.ladder import NODE_FOOT, NODE_TOP, ladder
from napari_atrial.conduction.links import link
from napari_atrial.conduction.summary import summarise
from napari_atrial.pipeline.conduction import class_of_each


def simulated(seed, **options):
    return na.simulate(**{"duration_s": 20, "fs": 250, "leads": 1, "seed": seed} | options)


def read(beats, waves, episodes):
    links = link(beats, waves, episodes)
    classes = class_of_each(beats, links, None, None)
    return links, summarise(beats, classes, waves, episodes, links, {"rhythm": episodes.label[0]})


def tables(p_ms, r_ms, label=None):
    """Marks at 1000 Hz in one regular episode. P starts 50 ms before its peak, and QRS 40 ms before R."""
    p, r = np.array(p_ms), np.array(r_ms)
    return (
        na.Beats(r, fs=1000, label=label, qrs_onset=r - 40),
        na.Waves(p - 50, p, p + 50, fs=1000),
        na.Episodes([0], [max([*p, *r]) + 500], fs=1000, label="regular"),
    )


@pytest.mark.parametrize(
    ("options", "pattern", "ratio"),
    [
        ({"rhythm": "sinus"}, "1:1", 1),
        ({"rhythm": "sinus", "heart_rate_bpm": 150}, "1:1", 1),
        ({"rhythm": "sinus", "ectopic_percent": 50}, "1:1", 1),
        ({"rhythm": "sinus", "premature_atrial_percent": 20}, "1:1", 1),
        ({"rhythm": "short-rp"}, "1:1", 1),
        ({"rhythm": "short-rp", "rp_ms": 20, "onset_s": 8}, "1:1", 1),
        ({"rhythm": "long-rp"}, "1:1", 1),
        ({"rhythm": "block", "conduction_ratio": 3}, "Wenckebach", 3 / 2),
        ({"rhythm": "block", "conduction_ratio": 6}, "Wenckebach", 6 / 5),
        ({"rhythm": "block", "conduction_ratio": 4, "wenckebach": False}, "intermittent block", 4 / 3),
        ({"rhythm": "block", "conduction_ratio": 2}, "fixed ratio", 2),
        ({"rhythm": "block"}, "dissociated", 96 / 43),
        ({"rhythm": "block", "heart_rate_bpm": 160}, "dissociated", 96 / 160),
        ({"rhythm": "flutter", "conduction_ratio": 2}, "fixed ratio", 2),
        ({"rhythm": "flutter", "conduction_ratio": 4}, "fixed ratio", 4),
        ({"rhythm": "flutter"}, "variable", 3.2),
    ],
    ids=str,
)
def test_the_links_and_the_pattern_are_the_simulator_s(options, pattern, ratio):
    right = []
    for seed in range(100, 105):
        made = simulated(seed, **options)
        links, summary = read(made.beats, made.waves, made.episodes)
        assert summary["av_pattern"] == pattern
        assert summary["conduction_ratio"] == pytest.approx(
            ratio, rel=0.15 if pattern == "variable" else 0.05
        )
        right += [*(links.label == made.conduction.label) & (links.beat == made.conduction.beat)]
    assert np.mean(right) > 0.95


def test_a_chance_pr_interval_in_complete_block_is_not_conduction():
    p, r = np.arange(300, 20_000, 700), np.arange(470, 20_000, 1530)
    links, _ = read(*tables(p, r))
    assert r[0] - p[0] == 170
    assert set(links.label) == {"unrelated"}


def test_a_long_but_steady_pr_interval_is_conduction():
    p = np.cumsum(np.random.default_rng(0).normal(900, 30, 12)).round()
    links, summary = read(*tables(p, p + 370))
    np.testing.assert_array_equal(links.interval_ms, 380)
    assert (summary["av_pattern"], summary.get("rp_interval_ms")) == ("1:1", None)


@pytest.mark.parametrize(("rp", "label"), [(70, "retrograde"), (220, "conducted")])
def test_rp_runs_from_qrs_onset_to_the_next_p_onset(rp, label):
    r = np.arange(400, 8000, 364)
    links, summary = read(*tables(r - 40 + rp + 50, r))
    assert set(links.label[:-1]) == {label}
    assert (summary["rp_interval_ms"], summary["atrial_cycle_ms"]) == pytest.approx((rp, 364))


def test_premature_beats_runs_and_pauses_are_counted():
    pp = [*[800] * 8, 500, 950, *[800] * 5, *[420] * 4, 2300, *[800] * 5, 480, 1000, *[800] * 4]
    p = np.cumsum(pp)
    lost = pp.index(480)
    links, summary = read(*tables(p, np.delete(p, lost) + 160))
    np.testing.assert_array_equal(links.premature, np.array(pp) <= 500)
    assert links.label[lost] == "blocked"
    expected = {"premature_atrial_beats": 5, "atrial_runs": 1, "longest_atrial_run_beats": 4, "pauses": 1}
    expected |= {"longest_pause_s": pytest.approx(2.3), "av_pattern": "1:1", "blocked_p_waves": 0}
    assert {key: summary[key] for key in expected} == expected


def test_neither_sinus_arrhythmia_nor_the_end_of_a_block_is_premature():
    p = np.cumsum(np.tile([1150, 1200, 980, 900, 1000], 6))
    assert read(*tables(p, p + 160))[1]["premature_atrial_beats"] == 0
    p = np.arange(500, 30_000, 600)
    _, summary = read(*tables(p, np.r_[p[:24:2], p[24:28], p[29::2]] + 160))
    assert (summary["premature_atrial_beats"], summary["av_pattern"]) == (0, "intermittent block")


def test_a_gap_is_no_pause_and_no_block():
    p = np.r_[500:5000:800, 9300:14_000:800]
    beats, waves, _ = tables(p, np.delete(p, 5) + 160)
    episodes = na.Episodes(
        [0, 4600, 9000], [4600, 9000, 14_000], fs=1000, label=["regular", "undetermined", "regular"]
    )
    links, summary = read(beats, waves, episodes)
    assert (links.label[5], summary["pauses"], summary["av_pattern"]) == ("unrelated", 0, "1:1")


def test_an_early_wave_after_a_ventricular_beat_is_retrograde_and_a_timely_one_unrelated():
    p = np.arange(500, 14_000, 800)
    r, label = p + 160, np.full(len(p), "dominant")
    r[[5, 11]], label[[5, 11]] = r[[4, 10]] + 400, "ectopic"
    p[5] = r[5] + 110
    links, _ = read(*tables(p, r, label))
    assert links.label[[4, 5, 6, 11]].tolist() == ["conducted", "retrograde", "conducted", "unrelated"]


def test_any_marks_give_a_consistent_table_and_ladder():
    rng = np.random.default_rng(0)
    for _ in range(200):
        p, r = (np.unique(rng.integers(60, 6000, rng.integers(low, 25))) for low in (0, 1))
        beats, waves, episodes = tables(p, r, rng.choice(["dominant", "ectopic"], len(r)))
        waves = waves.replace(label=rng.choice(["P", "P", "F", "f"], len(p)))
        links, summary = read(beats, waves, episodes)
        np.testing.assert_array_equal(links.wave, p[waves.label != "f"])
        taken = links.beat[links.linked]
        assert set(taken) <= set(r)
        assert (np.diff(taken) > 0).all()
        assert all(value == value for value in summary.values())
        assert all(
            np.isfinite(lines).all() for lines in ladder(beats, waves, links, (0, 6), 0.2).lines.values()
        )


def test_the_ladder_and_the_trends_show_the_intervals():
    p = np.arange(500, 8000, 700)
    beats, waves, episodes = tables(p, p[::2] + 190)
    links = link(beats, waves, episodes)
    drawn = ladder(beats, waves, links, (0, 8), 0.2)
    np.testing.assert_allclose(drawn.lines["conducted"][1], [1.85, NODE_TOP, 2.05, NODE_FOOT])
    assert {number.text for number in drawn.numbers} == {"700", "200", "1400"}
    assert {number.text for number in ladder(beats, waves, links, (0, 8), 0.8).numbers} == {"200", "1400"}
    trends = interval_trends(beats, waves, links, (0, 8))
    np.testing.assert_allclose(trends["PR"], [p[::2] / 1000, [200] * 6])
    np.testing.assert_allclose(trends["PP"][1], [700] * 10)
