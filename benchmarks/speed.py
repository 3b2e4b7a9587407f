"""Print the speed ratios and the peak memory as Markdown. Run it on an idle machine.

python benchmarks/speed.py [SECTION ...] [--hours 24] [--records 400] [--short FILE] [--long FILE]

Each ratio is of wall-clock times within this run. The records come from the simulator unless they
are named. The day-long sections need about 25 GB of disk.
"""

from __future__ import annotations

import argparse
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import long_record
import numpy as np
import psutil

import napari_atrial as na
from napari_atrial import io
from napari_atrial.model import SignalError
from napari_atrial.pipeline.catalog import STEPS
from napari_atrial.pipeline.disk import scratch_folder
from napari_atrial.pipeline.run import ALL_STEPS, run

COMMAND = (sys.executable, "-m", "napari_atrial.cli")
PAPERS_METHODS = ("abs", "asvc", "wabs", "stc", "obe", "pca")
HEAVY_MODULES = ("qtpy", "PyQt6", "PySide6", "napari", "neurokit2")
POLL_S = 0.01

Rows = Iterator[tuple[str, ...] | str]
"""A section yields the cells of each row, its heading first, or ready-made Markdown."""


class Bench:
    """The command's options, and the files that its sections share."""

    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.options = options
        self.folder = folder

    @cached_property
    def day(self) -> Path:
        return self.options.day or long_record.build(self.folder / "day.hea", self.options.hours)


def seconds(work: Callable[[], object], repeats: int) -> float:
    """The median time of the work, after one run that warms it up."""
    work()
    return statistics.median(_timed(work) for _ in range(repeats))


def _timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def watched(*command: object) -> tuple[float, float]:
    """Run a command. Returns its seconds, and the peak in GB of its own resident memory."""
    began, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as log:
        process = psutil.Popen(list(map(str, command)), stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(POLL_S)
        if process.returncode:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read().decode(errors='replace')}")
    return time.perf_counter() - began, peak / 1e9


def neurokit_seconds(ecg: na.Recording, repeats: int) -> float:
    import neurokit2

    lead = ecg.signal[:, ecg.leads.index("II") if "II" in ecg.leads else 0]
    return seconds(partial(neurokit2.ecg_process, lead, sampling_rate=round(ecg.fs)), repeats)


def against(reference: float, name: str, took: float, limit: float) -> tuple[str, ...]:
    return name, f"{1000 * took:.0f} ms", f"{took / reference:.2f} ×", f"{limit:g} ×"


def short(bench: Bench) -> Rows:
    """A short record, against neurokit2.ecg_process on one lead"""
    ecg = na.read(bench.options.short) if bench.options.short else na.simulate().ecg
    reference, beats = neurokit_seconds(ecg, 9), na.find_beats(ecg)
    yield f"{ecg.duration:g} s, {len(ecg.leads)} leads, {ecg.fs:g} Hz", "time", "ratio", "target"
    yield "`ecg_process`", f"{1000 * reference:.0f} ms", "", ""
    yield against(reference, "`analyze`", seconds(partial(na.analyze, ecg), 9), 2)
    for method in PAPERS_METHODS:
        took = seconds(partial(na.cancel, ecg, method, beats=beats), 9)
        yield against(reference, f"`{method}`, beats given", took, 0.5)


def long(bench: Bench) -> Rows:
    """A Holter excerpt, against neurokit2.ecg_process on one lead"""
    simulated = partial(na.simulate, rhythm="paroxysmal", duration_s=1800, fs=360, leads=2, ectopic_percent=3)
    ecg = na.read(bench.options.long) if bench.options.long else simulated().ecg
    reference = neurokit_seconds(ecg, 1)
    yield f"{ecg.duration / 60:.0f} min, {len(ecg.leads)} leads, {ecg.fs:g} Hz", "time", "ratio", "target"
    yield "`ecg_process`", f"{1000 * reference:.0f} ms", "", ""
    yield against(reference, "`analyze`", seconds(partial(na.analyze, ecg), 3), 0.2)


def scaling(bench: Bench) -> Rows:
    """Ten times the length (12 leads at 250 Hz; the target is at most 12 ×)"""
    truth = na.simulate(rhythm="paroxysmal", duration_s=480, fs=250)
    ecg, wave = truth.ecg, truth.waves.take(truth.waves.label == "P").take([3])
    seed = wave.onset[0] / ecg.fs, wave.offset[0] / ecg.fs
    # Both are walked in chunks, on the same cores, so that the ratio is of the work alone.
    longer = ecg.replace(signal=np.tile(ecg.signal, (10, 1)))
    analyses = [run(na.Analysis(record), ALL_STEPS) for record in (ecg, longer)]
    yield "step", "method", "8 min", "80 min", "ratio"
    for step in STEPS.values():
        for method in step.methods:
            seeds = [seed] if method.name == "combiner" else []
            settings = na.Settings(seeds=seeds).using(step.name, method.name)
            work = [partial(run, replace(analysis, settings=settings), [step.name]) for analysis in analyses]
            try:
                once, tenfold = seconds(work[0], 3), _timed(work[1])
            except SignalError as error:
                yield step.name, f"`{method.name}`", "", "", f"refused: {error}"
            else:
                yield (
                    step.name,
                    f"`{method.name}`",
                    f"{once:.2f} s",
                    f"{tenfold:.2f} s",
                    f"{tenfold / once:.1f} ×",
                )


def start(bench: Bench) -> Rows:
    """Starting"""
    heavy = f"print(*[name for name in {HEAVY_MODULES} if name in sys.modules] or ['none'], file=sys.stderr)"
    yield "work", "time", "Qt, napari or neurokit2 loaded"
    for name, code in (
        ("Python alone", "pass"),
        ("`import napari_atrial`", "import napari_atrial"),
        ("`napari-atrial --help`", "from napari_atrial.cli import main; main(['--help'])"),
        ("import, and a first `analyze`", "import napari_atrial as na; na.analyze(na.simulate().ecg)"),
    ):
        script = f"import atexit, sys; atexit.register(lambda: {heavy}); {code}"
        call = partial(
            subprocess.run, [sys.executable, "-c", script], capture_output=True, text=True, check=True
        )
        yield name, f"{1000 * seconds(call, 3):.0f} ms", call().stderr.splitlines()[-1]


def day(bench: Bench) -> Rows:
    """A long recording: opened, analysed, saved and exported, with a report, by the command line"""
    ecg, out = na.read(bench.day), bench.folder / "day-results"
    took, peak = watched(*COMMAND, "analyze", bench.day, "--out", out, "--report")
    written = sum(file.stat().st_size for file in out.rglob("*") if file.is_file())
    shutil.rmtree(out)
    yield "record", "time", "peak memory", "target", "written"
    described = f"{ecg.duration / 3600:g} h, {len(ecg.leads)} leads, {ecg.fs:g} Hz"
    yield described, f"{took:.0f} s", f"{peak:.2f} GB", "2 GB", f"{written / 1e9:.1f} GB"


def cohort(bench: Bench) -> Rows:
    """A cohort of 10 s, 12-lead records (two jobs should be at least 1.7 × as fast as one)"""
    records, count = bench.folder / "cohort", bench.options.records
    for seed in range(count):
        ecg = na.simulate(rhythm=("fibrillation", "sinus", "flutter")[seed % 3], seed=seed).ecg
        io.write_signal(ecg, records / ("tenth" if seed % 10 == 0 else "rest") / f"{seed}.hea")

    def timed(inputs: Path, jobs: int) -> tuple[float, float]:
        return watched(
            *COMMAND, "analyze", inputs, "--out", bench.folder / f"{inputs.name}-{jobs}", "--jobs", jobs
        )

    tenth, one, two = timed(records / "tenth", 1), timed(records, 1), timed(records, 2)
    yield "records", "jobs", "time", "speed", "peak memory"
    yield str(len(range(0, count, 10))), "1", f"{tenth[0]:.1f} s", "", f"{tenth[1]:.2f} GB"
    yield str(count), "1", f"{one[0]:.1f} s", "1.00 ×", f"{one[1]:.2f} GB"
    yield str(count), "2", f"{two[0]:.1f} s", f"{one[0] / two[0]:.2f} ×", ""


def viewer(bench: Bench) -> Rows:
    """The viewer"""
    command = [sys.executable, Path(__file__).with_name("viewer.py"), "--day", bench.day]
    result = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    yield result.stdout.rstrip()
    if result.returncode:
        sys.exit("The viewer's benchmark failed.")


SECTIONS = {section.__name__: section for section in (short, long, scaling, start, cohort, day, viewer)}


def print_section(section: Callable[[Bench], Rows], bench: Bench) -> None:
    print(f"\n### {section.__doc__}\n", flush=True)
    for index, row in enumerate(section(bench)):
        print(row if isinstance(row, str) else f"| {' | '.join(row)} |", flush=True)
        if index == 0 and not isinstance(row, str):
            print("| --- " * len(row) + "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}")
    parser.add_argument("--hours", type=float, default=24, help="length of the long recording")
    parser.add_argument("--records", type=int, default=400, help="size of the cohort")
    parser.add_argument("--short", type=Path, metavar="FILE", help="a 10 s record to use")
    parser.add_argument("--long", type=Path, metavar="FILE", help="a 30 min record to use")
    parser.add_argument("--day", type=Path, metavar="FILE", help="a day-long record to use")
    options = parser.parse_args()
    for name in set(options.sections) - set(SECTIONS):
        parser.error(f"There is no section {name!r}: choose from {', '.join(SECTIONS)}.")
    warnings.simplefilter("ignore")
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"napari-atrial {na.__version__}, Python {platform.python_version()}, {machine}")
    with tempfile.TemporaryDirectory(dir=scratch_folder()) as folder:
        bench = Bench(options, Path(folder))
        for name in options.sections or SECTIONS:
            print_section(SECTIONS[name], bench)


if __name__ == "__main__":
    main()
