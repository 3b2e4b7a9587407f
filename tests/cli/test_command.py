import json
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import napari_atrial as na
from napari_atrial import io
from napari_atrial.cli import analyze, main, view
from napari_atrial.cli.flags import with_flags
from napari_atrial.pipeline.catalog import STEPS


@pytest.fixture
def header(tmp_path):
    io.write_signal(na.simulate(duration_s=8, fs=128, leads=2).ecg, tmp_path / "af.hea")
    return tmp_path / "af.hea"


def command(*arguments):
    try:
        return main([str(argument) for argument in arguments])
    except SystemExit as stop:
        return stop.code


def test_help_loads_nothing_heavy():
    script = (
        "import atexit, sys; from napari_atrial.cli import main;"
        "atexit.register(lambda: print({'qtpy', 'napari', 'neurokit2', 'scipy'} & set(sys.modules)));"
        "main(['--help'])"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert "analyze INPUT... --out DIR" in printed
    assert printed.endswith("set()\n")


def test_version_and_the_subcommands_help(capsys):
    assert [command("--version"), command("analyze", "--help"), command("info", "--help")] == [0, 0, 0]
    printed = capsys.readouterr().out
    assert na.__version__ in printed
    assert "--cancel-modes" in printed


def test_info(tmp_path, capsys):
    signal = np.tile([[-500.0, 0], [1500, 800], [0, 100], [20, 30]], (250, 1))
    signal[10:13, 1] = np.nan
    np.save(tmp_path / "x.npy", signal)
    assert command("info", tmp_path / "x.npy") == 1
    assert "--fs" in capsys.readouterr().err
    assert command("info", tmp_path / "x.npy", "--fs", 250, "--units", "uV", "--leads", "II, V1") == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["fs"], facts["leads"], facts["duration_s"]) == (250, ["II", "V1"], 4)
    assert facts["range"] == {"II": [-0.5, 1.5], "V1": [0, 0.8]}
    assert facts["missing_samples"] == {"V1": 3}


def test_every_option_of_every_method_has_a_flag():
    parser = analyze.parser()
    for step in STEPS.values():
        for method in step.methods:
            flags, wanted = [f"--{step.name}", method.name], {}
            for name, option in method.options.items():
                flag = f"{step.name}-{name.replace('_', '-')}"
                if option.type is bool:
                    wanted[name] = not option.default
                    flags.append(f"--{flag}" if wanted[name] else f"--no-{flag}")
                else:
                    wanted[name] = option.choices[-1] if option.choices else option.parameter.high
                    flags.append(f"--{flag}={wanted[name]}")
            settings = with_flags(na.Settings(), parser.parse_args(["x", "--out", "y", *flags]))
            assert settings == na.Settings().using(step.name, method.name, **wanted)


def test_flags_override_the_settings_file(header, tmp_path, capsys):
    saved = (
        na.Settings(lead="V1").using("filter", baseline_hz=1, low_pass_hz=50).using("cancel", "obe", modes=8)
    )
    na.save_settings(saved, tmp_path / "s.json")
    flags = ["--filter-low-pass-hz", 40, "--cancel", "wabs", "--lead", 0, "--non-wave", 1, 1.1, "--report"]
    assert (
        command(
            "analyze",
            tmp_path / "*.hea",
            "--out",
            tmp_path / "out",
            "--settings",
            tmp_path / "s.json",
            *flags,
        )
        == 0
    )
    assert "1 analysed" in capsys.readouterr().out
    used = na.load_analysis(tmp_path / "out" / "af" / "analysis.atrial").settings
    expected = na.Settings(lead=0, non_waves=(1, 1.1)).using("filter", baseline_hz=1, low_pass_hz=40)
    assert used == expected.using("cancel", "wabs")
    assert (tmp_path / "out" / "af" / "report.html").exists()


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (["--seed", 20, 20.1], 1, "outside the recording"),
        (["--lead", "V9"], 1, "no lead 'V9'"),
        (["--settings", "absent.json"], 1, "absent.json cannot be read"),
        (["--cancel-modes", 8], 2, "add --cancel obe"),
        (["--filter-baseline-hz", "low"], 2, "--filter-baseline-hz must be a number from 0 to 2"),
    ],
)
def test_a_failure_is_a_sentence_and_a_status(header, tmp_path, capsys, flags, status, cause):
    assert command("analyze", header, "--out", tmp_path / "out", *flags) == status
    assert cause in capsys.readouterr().err.splitlines()[-1]


def test_with_no_display_a_picture_is_written(header, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(view, "_has_display", lambda: False)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Simulated-AF-atrial.png").write_text("earlier")
    assert command() == 0
    assert capsys.readouterr().out.endswith(f"{tmp_path / 'Simulated-AF-atrial-2.png'}\n")
    assert (tmp_path / "Simulated-AF-atrial-2.png").read_bytes()[1:4] == b"PNG"
    header.with_suffix(".dat").unlink()
    assert command(header) == 1
    assert "af.dat" in capsys.readouterr().err


def test_with_a_display_the_workbench_opens_if_there_is_a_binding(monkeypatch, capsys):
    calls = []
    app = SimpleNamespace(launch=lambda path, **options: calls.append((path, options)))
    monkeypatch.setitem(sys.modules, "napari_atrial.gui.app", app)
    monkeypatch.setenv("DISPLAY", "unused")
    monkeypatch.setattr(view, "find_spec", lambda name: name == "PySide6")
    assert command("x.csv", "--fs", 500) == 0
    assert calls == [("x.csv", {"fs": 500, "units": None, "leads": None})]
    monkeypatch.setattr(view, "find_spec", lambda name: None)
    assert command() == 1
    assert "pip install PyQt6" in capsys.readouterr().err


def test_simulate_writes_the_ecg_and_its_truth(tmp_path, capsys):
    assert command("simulate", tmp_path / "f.edf", "--rhythm", "flutter", "--seed", 3, "--leads", 2) == 0
    made = na.simulate(rhythm="flutter", seed=3, leads=2)
    np.testing.assert_allclose(na.read(tmp_path / "f.edf").signal, made.ecg.signal, atol=1e-3)
    np.testing.assert_allclose(na.read(tmp_path / "f_atrial.edf").signal, made.atrial.signal, atol=1e-3)
    assert command("simulate", tmp_path / "f.edf", "--leads", 13) == 1
    assert "--leads must be a whole number from 1 to 12" in capsys.readouterr().err
