import gc
import threading
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import napari_atrial as na
from napari_atrial import metrics
from napari_atrial.model import LazySignal, TimeFrequency
from napari_atrial.pipeline.catalog import FILTER
from napari_atrial.pipeline.long import compact, disk, joining, keeping, walk
from napari_atrial.pipeline.long.disk import Store
from napari_atrial.pipeline.long.joining import Parts
from napari_atrial.pipeline.preview import preview
from napari_atrial.pipeline.run import ALL_STEPS, run

ABS = na.Settings().using("cancel", "abs")


@pytest.fixture(scope="module", autouse=True)
def two_minute_chunks():
    """So that a record of 200 s has a seam, at 100 s."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(walk, "WHOLE_S", 180)
        patch.setattr(walk, "CORE_S", 120)
        yield


@pytest.fixture(scope="module")
def chunked(minutes):
    assert len(walk.chunks_of(minutes.ecg)) == 2
    return run(na.Analysis(minutes.ecg), ALL_STEPS)


def joined(whole, own):
    chunks = walk.chunks_of(whole)
    own = [
        keeping.kept(result, chunk, whole, Store(), None) for result, chunk in zip(own, chunks, strict=True)
    ]
    return joining.joined(Parts(chunks, own), whole)


def labels_each_second(episodes, duration):
    rows = np.searchsorted(episodes.start, np.arange(int(duration)) * episodes.fs, "right") - 1
    return episodes.label[rows]


def test_cores_cover_any_record_once():
    rng = np.random.default_rng(0)
    for fs in (128, 257.3, 360, 1000):
        for length in rng.integers(fs, 4000 * fs, 20):
            chunks = walk.chunks_of(na.Recording(np.broadcast_to(0.0, (length, 1)), fs))
            assert [c.core_start for c in chunks] + [length] == [0] + [c.core_stop for c in chunks]
            assert max(map(len, chunks)) <= walk.WHOLE_S * fs


def test_chunked_agrees_with_whole(minutes, chunked, monkeypatch):
    monkeypatch.setattr(walk, "WHOLE_S", 1000)
    whole = run(na.Analysis(minutes.ecg), ALL_STEPS)
    assert np.abs(chunked.filtered.signal - whole.filtered.signal).max() < 1e-6
    assert metrics.match_marks(whole.beats, chunked.beats, 10).f1 == 1
    assert metrics.correlation(chunked.atrial, whole.atrial) > 0.95
    assert metrics.correlation(*(a.atrial.crop(98, 102) for a in (chunked, whole))) > 0.95
    p_waves = [a.waves.take(a.waves.label == "P") for a in (whole, chunked)]
    assert metrics.match_marks(*p_waves).f1 > 0.95
    assert chunked.spectrum.time == pytest.approx(whole.spectrum.time)
    assert chunked.trend.time == pytest.approx(whole.trend.time)
    assert np.nanmedian(np.abs(chunked.trend.frequency - whole.trend.frequency)) < 0.05
    labels = [labels_each_second(a.episodes, minutes.ecg.duration) for a in (whole, chunked)]
    assert np.mean(labels[0] == labels[1]) > 0.95


def test_episodes_are_not_cut_at_a_boundary(chunked):
    episodes = chunked.episodes
    assert [*episodes.start, len(chunked.ecg)] == [0, *episodes.stop]
    assert (episodes.label[1:] != episodes.label[:-1]).all()


@pytest.mark.parametrize("disagreement", [-2, 0, 2])
def test_an_event_on_a_boundary_is_neither_lost_nor_doubled(minutes, disagreement):
    first, second = walk.chunks_of(minutes.ecg)
    for phase in range(-3, 4):
        events = na.Beats(np.arange(first.core_stop % 40 + 40 + phase, len(minutes.ecg) - 40, 40), fs=200)
        later = events.between(second.start, second.stop).shifted(disagreement - second.start)
        found = joined(minutes.ecg, [events.between(0, first.stop), later])
        assert np.abs(found.samples - events.samples).max() <= 2


def test_beats_that_a_neighbour_marked_elsewhere_in_the_qrs_leave_no_seam(minutes, chunked):
    beats = chunked.beats
    shifted = beats.replace(samples=beats.samples + 12 * (beats.time > 100))
    atrial = [run(replace(chunked, beats=b, settings=ABS), ["cancel"]).atrial for b in (beats, shifted)]
    assert metrics.correlation(*(a.crop(90, 99) for a in atrial)) > 0.99


def test_signals_that_disagree_meet_without_a_step(minutes):
    chunks = walk.chunks_of(minutes.ecg)
    signal = joined(minutes.ecg, [na.Recording(np.full(len(c), n), 200) for n, c in enumerate(chunks)]).signal
    assert signal[[0, -1], 0].tolist() == [0, 1]
    assert np.abs(np.diff(signal, axis=0)).max() < 0.01


def test_a_large_image_is_pooled_at_the_right_times(minutes, monkeypatch):
    monkeypatch.setattr(keeping, "IMAGE_VALUES", 300)
    clocks = []
    for chunk in walk.chunks_of(minutes.ecg):
        time = np.arange(0, len(chunk) / 200, 0.1)
        clocks.append(TimeFrequency((time + chunk.start / 200)[:, None], time, np.array([5.0]), "V1"))
    image = joined(minutes.ecg, clocks)
    assert 250 < len(image.time) <= 300
    assert image.power[:-1, 0] == pytest.approx(image.time[:-1], abs=1e-3)


def test_a_joined_trend_has_the_whole_records_summary_and_bounded_profiles(small_chunks, monkeypatch):
    monkeypatch.setattr(keeping, "PROFILE_VALUES", 5000)
    time = np.arange(6000) / 100
    atrial = na.Recording(0.05 * np.sin(2 * np.pi * (5 + time / 60) * time), fs=100)
    trend = na.track_frequency(atrial, "profile")
    assert len(trend.profile) == len(trend.time)
    assert trend.profile.size < 5500
    assert trend.summary["frequency_hz"] == pytest.approx(6, abs=0.15)
    assert trend.summary["frequency_sd_hz"] == pytest.approx(2 / np.sqrt(12), abs=0.1)


@pytest.mark.parametrize("dead", [np.s_[:6400], np.s_[2000:10_400]])
@pytest.mark.parametrize("value", [0, np.nan])
def test_a_chunk_without_beats_is_flagged_and_the_rest_is_analysed(small_chunks, dead, value):
    truth = na.simulate(duration_s=80, fs=200, leads=2)
    signal = truth.ecg.signal.copy()
    signal[dead] = value
    analysis = run(na.Analysis(truth.ecg.replace(signal=signal), ABS), ALL_STEPS)
    second = 10 if dead.start is None else 30
    assert np.isnan(analysis.atrial.signal[200 * second]).all()
    assert labels_each_second(analysis.episodes, 80)[[second, 70]].tolist() == [
        "undetermined",
        "fibrillation",
    ]
    assert metrics.correlation(analysis.atrial.crop(62, 80), truth.atrial.crop(62, 80)) > 0.8
    first = "From 0:00:00 to 0:00:20" if dead.start is None else "From 0:00:20 to 0:00:40"
    assert any(note.startswith(first) and "left blank" in note for note in analysis.atrial.notes)


def test_a_seed_teaches_every_chunk(small_chunks):
    truth = na.simulate(rhythm="block", duration_s=60, fs=200, leads=3)
    clear = np.abs(truth.waves.peak[:12, None] - truth.beats.samples - 30).min(axis=1).argmax()
    seed = truth.waves.onset[clear] / 200, truth.waves.offset[clear] / 200
    waves = run(na.Analysis(truth.ecg, na.Settings(seeds=seed)), ["waves"]).waves
    assert metrics.match_marks(truth.waves.between(8000, 12_000), waves.between(8000, 12_000)).f1 > 0.9


def test_long_results_are_on_disk_until_they_are_dropped(minutes, chunked, on_disk):
    atrial = na.cancel(minutes.ecg)
    assert isinstance(atrial.signal, LazySignal)
    assert isinstance(atrial.uncertainty, LazySignal)
    assert np.abs(atrial.signal[:] - chunked.atrial.signal).max() < 1e-3
    assert np.allclose(atrial.uncertainty[:], chunked.atrial.uncertainty, rtol=0.02)
    file = atrial.signal.segments[0].values.store._file
    del atrial
    gc.collect()
    assert file.closed


def test_a_deferred_filter_gives_what_run_gave(minutes, chunked):
    deferred = FILTER.deferred(minutes.ecg, na.Settings().choice("filter"))
    for rows in (np.s_[20_010:20_020], np.s_[:]):
        assert np.array_equal(deferred[rows], chunked.filtered.signal[rows])


def test_cancelling_stops_the_threads(minutes, small_chunks):
    callers, before = [], set(threading.enumerate())

    def stop_part_way(fraction):
        callers.append(threading.current_thread())
        if fraction > 0:
            raise na.Cancelled

    with pytest.raises(na.Cancelled):
        na.analyze(minutes.ecg, progress=stop_part_way)
    assert callers == [threading.current_thread()] * 2
    assert not [t for t in set(threading.enumerate()) - before if t.name.startswith("napari-atrial")]


def test_blas_gets_its_threads_back(af):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    na.filter_ecg(af.ecg)
    with threadpool_limits(2, "blas"):
        before, during = threads(), []
        na.filter_ecg(af.ecg, progress=lambda fraction: during.append(threads()))
        assert during[0] <= {1}
        assert threads() == before


def test_a_preview_covers_the_view_with_the_new_settings(minutes, chunked):
    beats = chunked.beats.between(30_000, 32_000)
    for analysis in (replace(chunked, settings=ABS), na.Analysis(minutes.ecg, ABS)):
        atrial, offset = preview(analysis, "cancel", 150, 160)
        assert offset <= 30_000 < 32_000 <= offset + len(atrial) < offset + 8000
        assert atrial.history[-1].method == "abs"
        assert metrics.match_marks(beats, atrial.beats.shifted(offset), 10).sensitivity == 1
    corrections = {"beats": na.Corrections.none(beats).edited(remove=beats.take([2]))}
    found, offset = preview(replace(chunked, corrections=corrections), "beats", 150, 160)
    assert metrics.match_marks(beats, found.shifted(offset)).missed.tolist() == [2]


def test_a_preview_of_a_short_record_is_the_result(af):
    atrial, offset = preview(na.Analysis(af.ecg, ABS), "cancel", 2, 3)
    assert offset == 0
    assert np.array_equal(atrial.signal, na.cancel(af.ecg, "abs").signal)


def test_two_chunks_that_disagree_at_their_seam_leave_no_sliver_of_an_episode():
    whole = na.Recording(np.zeros(24_000), 100)
    first, second = walk.chunks_of(whole)[:2]
    seam = first.core_stop
    tables = (
        na.Episodes([0, seam - 50], [seam - 50, len(first)], fs=100, label=["regular", "flutter"]),
        na.Episodes([0], [len(second)], fs=100, label="regular"),
    )
    assert joined(whole, tables).label.tolist() == ["regular"]


@pytest.mark.parametrize(("fs", "stride"), [(200, 1), (360, 2), (977, 7), (1000, 8)])
def test_a_slow_signal_kept_at_its_own_rate_reads_back_anywhere(fs, stride):
    rng = np.random.default_rng(fs)
    time = np.arange(5 * fs + 3)[:, None] / fs
    x = np.sin(2 * np.pi * time * [3, 12, 25]) * [1e-6, 1, 1e6]
    x[fs : 2 * fs, 1] = np.nan
    kept = compact.Compact.of(x, fs, Store(), enough_hz=125)
    assert len(kept.values) == pytest.approx(len(x) / stride, abs=2)
    whole = kept[:]
    assert np.array_equal(np.isnan(whole), np.isnan(x))
    assert (np.abs(whole - x)[round(2.1 * fs) : -fs // 10].max(axis=0) < [1e-8, 1e-2, 1e4]).all()
    for start, stop in np.sort(rng.integers(0, len(x) + 1, (30, 2))):
        np.testing.assert_allclose(kept[start:stop], whole[start:stop], rtol=1e-12)


def test_a_long_analysis_is_small_on_disk_and_a_gap_takes_no_room(small_chunks, monkeypatch, tmp_path):
    ecg = na.simulate(duration_s=60, fs=1000, leads=2).ecg
    exact = na.cancel(ecg)
    monkeypatch.setattr(disk, "IN_MEMORY_VALUES", 1000)
    monkeypatch.setattr(compact, "FULL_RATE_VALUES", 1000)
    gapped = ecg.replace(signal=np.concatenate([ecg.signal, np.full((600_000, 2), np.nan)]))
    sizes = []
    for recording in (gapped, ecg):
        analysis = run(na.Analysis(recording), ["cancel"])
        na.save_analysis(analysis, tmp_path / "a.atrial")
        with zipfile.ZipFile(tmp_path / "a.atrial") as archive:
            sizes.append(
                sum(m.file_size for m in archive.infolist() if not m.filename.startswith(("ecg", "an")))
            )
    assert max(sizes) < 1.5 * ecg.signal.size
    assert np.std(analysis.atrial.signal[:] - exact.signal) < 0.01 * np.std(exact.signal)
    exported = compact.for_export(analysis.atrial)
    assert (exported.fs, exported.duration) == (125, 60)
    np.testing.assert_allclose(exported.signal[:], analysis.atrial.signal[:][::8])
