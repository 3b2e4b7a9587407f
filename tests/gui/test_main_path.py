"""From a file to marked waves, through the widgets that the Plugins menu lists."""

from itertools import pairwise

import numpy as np
import pytest
from desk import SHIFT
from napari.layers import Image, Points, Shapes

import napari_atrial as na
from napari_atrial.metrics import match_marks
from napari_atrial.model import options_of
from napari_atrial.pipeline.catalog import STEPS


def run_form(desk, name):
    form = desk.widget(name)
    desk.press(form.run)
    desk.viewer.window.remove_dock_widget(form.native)


def six_steps(desk, path, seed):
    load = desk.widget("Load")
    load.file.value = path
    desk.press(load.load)
    desk.viewer.window.remove_dock_widget(load.native)
    for name in ("Filter", "Find beats", "Cancel the QRST: abs", "Cancel the QRST: asvc"):
        run_form(desk, name)
    run_form(desk, "Time-frequency image: bessel")
    form = desk.widget("Mark the waves: combiner")
    desk.press(form.draw_wave)
    desk.drag(desk.at(seed[0]), desk.at(seed[1], row=1))
    desk.press(form.run)


@pytest.mark.both_bindings
def test_six_steps_on_a_simulated_flutter(desk, tmp_path, told):
    truth = na.simulate(rhythm="flutter", seed=4, conduction_ratio=0, heart_rate_bpm=70)
    na.write_signal(truth.ecg, tmp_path / "flutter.hea")
    distance = np.abs(truth.waves.peak[:, None] - truth.beats.samples - 0.1 * 500).min(axis=1)
    clear = truth.waves.take(slice(3, -3)).take([distance[3:-3].argmax()])
    six_steps(desk, tmp_path / "flutter.hea", (clear.time[0] - 0.06, clear.time[0] + 0.06))

    layers, analysis = desk.viewer.layers, desk.analysis
    assert told == []
    assert layers["flutter"].data.shape == layers["atrial"].data.shape == (5000, 12)
    assert layers["flutter"].scale[0] == pytest.approx(1 / 500)
    np.testing.assert_allclose(layers["flutter"].data, truth.ecg.signal, atol=1e-3)
    kinds = {"beats": Points, "waves": Shapes, "time-frequency": Image, "emphasised": Image}
    assert all(isinstance(layers[name], kind) for name, kind in kinds.items())
    assert not any("[" in layer.name for layer in layers), "a second run added a second layer"
    assert [entry.method for entry in analysis.atrial.history][-1] == "asvc"
    np.testing.assert_array_equal(layers["atrial"].data, na.cancel(analysis.ecg, "asvc").signal)
    np.testing.assert_allclose(layers["beats"].data[:, 0], truth.beats.time, atol=0.04)
    assert match_marks(truth.waves, analysis.waves).f1 > 0.8
    np.testing.assert_allclose(layers["waves"].features["time_s"], analysis.waves.time)

    panels = desk.page.panels
    assert all(above.bottom <= below.top for above, below in pairwise(panels))


@pytest.mark.parametrize("record", ["chapman/JS00001", "mitdb/210"])
def test_six_steps_on_real_records(desk, data, record):
    six_steps(desk, data / f"{record}.hea", (5.3, 5.45))
    assert desk.page.document.errors == {}
    assert desk.analysis.atrial.signal.shape == desk.analysis.ecg.signal.shape
    assert len(desk.viewer.layers["waves"].data) > 5


def test_every_method_has_a_form_that_starts_at_its_defaults(desk, af):
    desk.open(af.ecg)
    for step in STEPS.values():
        form = desk.bench.forms[step.name]
        for method in step.methods:
            form.method.value = method.name
            for name, option in options_of(method.function).items():
                assert form.fields[name].value == option.default, (method.name, name)
                assert option.parameter.help[:20] in form.fields[name].tooltip
            assert desk.analysis.settings.choice(step.name).method == method.name


def test_a_shapes_layer_of_ones_own_gives_the_example(desk, sinus, told):
    desk.open(sinus.ecg)
    form = desk.widget("Mark the waves: matched")
    start, stop = sinus.waves.onset[3] / 500, sinus.waves.offset[3] / 500
    drawn = desk.viewer.add_shapes([[[start, 1], [stop, 2]]], units=("s", "pixel"), edge_width=0.01)
    desk.press(form.run)
    assert desk.analysis.settings.seeds == (pytest.approx((start, stop)),)
    assert match_marks(sinus.waves, desk.analysis.waves).f1 > 0.9

    drawn.data = [np.array([[40, 1], [40.1, 2]])]
    desk.press(form.run)
    assert len(told) == 1
    assert "outside the recording" in told[0]
    assert "waves" in desk.viewer.layers


def test_bad_input_is_one_sentence_and_loses_no_layer(desk, sinus, tmp_path, told):
    na.write_signal(sinus.ecg, tmp_path / "gone.hea")
    (tmp_path / "gone.dat").unlink()
    desk.open(sinus.ecg.replace(signal=np.zeros((5000, 12))))
    before = list(desk.viewer.layers)
    desk.viewer.open(tmp_path / "gone.hea", plugin="napari-atrial")
    desk.press(desk.form("cancel").run)
    assert len(told) == 2
    assert "gone.dat" in told[0]
    assert "beats" in told[1]
    assert all(layer in desk.viewer.layers for layer in before)


def test_two_recordings_do_not_mix(desk, sinus, af):
    desk.open(sinus.ecg, analyse=True)
    first = desk.page
    desk.open(af.ecg, analyse=True)
    second = desk.page
    assert first.document.analysis.summary["rhythm"] == "regular"
    assert second.document.analysis.summary["rhythm"] == "fibrillation"
    assert first.panels[-1].bottom <= second.panels[0].top == desk.sheet.view.scroll

    desk.bench.record.activated.emit(0)
    desk.workspace.run(first, "filter")
    desk.settle()
    assert desk.page is first
    assert desk.viewer.layers.selection.active in first.layers.values()
    desk.viewer.layers.remove(first.layers["filtered"])
    desk.wheel(-30, SHIFT)
    assert desk.page is second

    form = desk.widget("Cancel the QRST: abs")
    assert desk.window.height() <= 768
    assert list(form.source.choices) == [first.layers["ecg"], second.layers["ecg"]]
    untouched = second.document.analysis
    form.source.value = first.layers["ecg"]
    desk.press(form.run)
    assert first.document.analysis.atrial.history[-1].method == "abs"
    assert second.document.analysis is untouched
    assert desk.sheet.view.scroll == 0
    desk.paint()


def test_the_samples_open(desk):
    for key in ("fibrillation", "flutter", "sinus", "real"):
        signal, _ = desk.viewer.open_sample("napari-atrial", key)
        assert signal.data.shape[1] == 12
        assert signal.name.startswith("Simulated") == (key != "real")
