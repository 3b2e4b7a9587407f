"""Print the speed ratios and the peak memory as Markdown. Run it on an idle machine.

python benchmarks/speed.py [SECTION ...] [--hours 24] [--records 400] [--short FILE] [--long FILE]

Each ratio is of times within this run, with its two sides taken in turn: processor times in `leads`, `loops`
and `scaling`, and wall-clock times elsewhere. The records come from the simulator unless they are named. With
no section named, all are run but `cohort`, `day` and `viewer`. The last two need about 4 GB of disk.
"""

from __future__ import annotations

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import cycle
from pathlib import Path
from typing import Any
from unittest.mock import patch

import long_record
import numpy as np
import psutil
from scipy import signal

import napari_atrial as na
from napari_atrial import filters, io
from napari_atrial.conduction import sequence
from napari_atrial.model import Marks
from napari_atrial.pipeline.catalog import STEPS
from napari_atrial.pipeline.long import disk, walk
from napari_atrial.pipeline.long.disk import scratch_folder
from napari_atrial.pipeline.long.walk import chunks_of
from napari_atrial.pipeline.run import ALL_STEPS, run
from napari_atrial.spectral import markov

COMMAND = (sys.executable, "-m", "napari_atrial.cli")
PAPERS_METHODS = ("abs", "asvc", "wabs", "stc", "obe", "pca")
NOISE_MV = 0.008
POLL_S = 0.01
SCALING_S, SCALING_ROUNDS = 2.0, 3
"""A method is timed again until this long has been spent on it, and at least so many times."""

Rows = Iterator[tuple[str, ...] | str]
"""A section yields the cells of each row, its heading first, or ready-made Markdown."""


class Bench:
    """The command's options, and the files that its sections share."""

    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.options = options
        self.folder = folder

    @cached_property
    def short(self) -> na.Recording:
        return na.read(self.options.short) if self.options.short else na.simulate().ecg

    @cached_property
    def long(self) -> na.Recording:
        if self.options.long:
            return na.read(self.options.long)
        return na.simulate(rhythm="paroxysmal", duration_s=1800, fs=360, leads=2, ectopic_percent=3).ecg

    @cached_property
    def day(self) -> Path:
        return self.options.day or long_record.build(self.folder / "day.hea", self.options.hours)


def in_turn(
    rounds: int,
    *works: Callable[[], object],
    warmed: bool = False,
    clock: Callable[[], float] = time.perf_counter,
) -> list[tuple[float, float]]:
    """For each work, its median seconds and its median ratio to the first, over rounds of them all."""
    for work in () if warmed else works:
        work()
    times = np.array([[_timed(work, clock) for work in works] for _ in range(rounds)])
    return list(zip(np.median(times, axis=0), np.median(times / times[:, :1], axis=0), strict=True))


def cells(name: str, took: float, ratio: float) -> tuple[str, ...]:
    return name, f"{1000 * took:,.0f} ms", f"{ratio:.2f} ×"


def compared(rounds: int, works: dict[str, Callable[[], object]], **how: Any) -> Rows:
    for name, figures in zip(works, in_turn(rounds, *works.values(), **how), strict=True):
        yield cells(name, *figures)


def _timed(work: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    began = clock()
    work()
    return clock() - began


def watched(*command: object) -> tuple[float, float, float]:
    """Run a command. Returns its seconds, and in GB the peak of its resident memory and all that it wrote."""
    began, peak, written = time.perf_counter(), 0, np.nan
    with tempfile.TemporaryFile() as log:
        process = psutil.Popen(list(map(str, command)), stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(psutil.Error, AttributeError):  # Only Linux counts the bytes.
                peak = max(peak, process.memory_info().rss)
                written = process.io_counters().write_chars
            time.sleep(POLL_S)
        if process.returncode:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read().decode(errors='replace')}")
    return time.perf_counter() - began, peak / 1e9, written / 1e9


def neurokit(ecg: na.Recording) -> Callable[[], object]:
    import neurokit2

    lead = ecg.signal[:, ecg.leads.index("II") if "II" in ecg.leads else 0]
    return partial(neurokit2.ecg_process, lead, sampling_rate=round(ecg.fs))


def described(ecg: na.Recording) -> str:
    seconds = ecg.duration
    length = f"{seconds:g} s" if seconds < 120 else f"{seconds / 60:.0f} min"
    return f"{length if seconds < 7200 else f'{seconds / 3600:g} h'}, {len(ecg.leads)} leads, {ecg.fs:g} Hz"


def short(bench: Bench) -> Rows:
    """A short record, against neurokit2.ecg_process on one lead"""
    ecg, beats = bench.short, na.find_beats(bench.short)
    works = {"`ecg_process`": neurokit(ecg), "`analyze`": partial(na.analyze, ecg)}
    works |= {f"`{name}`, beats given": partial(na.cancel, ecg, name, beats=beats) for name in PAPERS_METHODS}
    yield described(ecg), "time", "ratio"
    yield from compared(15, works)


def long(bench: Bench) -> Rows:
    """A Holter excerpt, against neurokit2.ecg_process on one lead"""
    ecg = bench.long
    neurokit(ecg.crop(0, 20))()
    na.analyze(ecg)
    yield described(ecg), "time", "ratio"
    yield from compared(
        3, {"`ecg_process`": neurokit(ecg), "`analyze`": partial(na.analyze, ecg)}, warmed=True
    )


def edits(bench: Bench) -> Rows:
    """One edit, against a whole analysis"""
    ecg, analysis = bench.long, na.analyze(bench.long)
    chunks = chunks_of(ecg)

    def removing(table: Marks, sample: float) -> Callable[[], object]:
        changes = na.Corrections.none(table).edited(
            remove=table.take([np.abs(table.anchor - sample).argmin()])
        )
        return partial(analysis.corrected, {table.KIND: changes})

    def everywhere(
        edit: Callable[[float], Callable[[], object]], places: list[float]
    ) -> Callable[[], object]:
        turns = cycle([edit(place) for place in places])
        return lambda: next(turns)()

    def relabelling(sample: float) -> Callable[[], object]:
        episode = na.Episodes([sample], [sample + 20 * ecg.fs], fs=ecg.fs, label="flutter")
        return partial(analysis.corrected, {"episodes": na.Corrections.none(episode).edited(add=episode)})

    middles = [(chunk.core_start + chunk.core_stop) / 2 for chunk in chunks]
    seams = [chunk.core_start for chunk in chunks[1:]] or middles
    yield described(ecg), "time", "ratio"
    yield from compared(
        len(chunks),
        {
            "`analyze`": partial(na.analyze, ecg),
            "`corrected`, a beat": everywhere(partial(removing, analysis.beats), middles),
            "`corrected`, a beat where two chunks meet": everywhere(partial(removing, analysis.beats), seams),
            "`corrected`, an episode": everywhere(relabelling, middles),
            "`corrected`, a wave": everywhere(partial(removing, analysis.waves), middles),
        },
    )


def cores(bench: Bench) -> Rows:
    """Two cores against one, on one record"""
    if not hasattr(os, "sched_setaffinity") or len(allowed := os.sched_getaffinity(0)) < 2:
        yield "This needs Linux and two cores."
        return

    def analyse(ecg: na.Recording, count: int) -> None:
        os.sched_setaffinity(0, sorted(allowed)[:count])  # The threads that it starts inherit this.
        try:
            na.analyze(ecg)
        finally:
            os.sched_setaffinity(0, allowed)

    yield "record", "one core", "two cores", "speed"
    na.analyze(bench.long)
    for ecg in (bench.long, na.read(long_record.build(bench.folder / "hour.hea", hours=1))):
        (two, _), (one, ratio) = in_turn(3, partial(analyse, ecg, 2), partial(analyse, ecg, 1), warmed=True)
        yield described(ecg), f"{one:.1f} s", f"{two:.1f} s", f"{ratio:.2f} ×"


def leads(bench: Bench) -> Rows:
    """Many leads, each a mixture of the short record's with its own noise"""
    ecg, rng = bench.short, np.random.default_rng(0)
    works = {described(ecg): partial(na.analyze, ecg)}
    for count in (96, 256):
        mixing = rng.normal(size=(len(ecg.leads), count)) / np.sqrt(len(ecg.leads))
        mapped = na.Recording(ecg.signal @ mixing + rng.normal(0, NOISE_MV, (len(ecg), count)), ecg.fs)
        works[f"{count} leads"] = partial(na.analyze, mapped)
    yield "record", "time", "ratio"
    yield from compared(3, works, clock=time.process_time)


def loops(bench: Bench) -> Rows:
    """What each compiled loop saves against SciPy, NumPy or Python, as a share of a whole analysis"""

    def filtered(sos: np.ndarray, x: np.ndarray) -> None:
        x[:] = signal.sosfiltfilt(sos, x, axis=0, padtype=None)

    def resampled(x, weights, firsts, down, length, columns=None, from_first=False) -> np.ndarray:
        x, up = x if columns is None else x[:, columns], len(weights)
        kernel = signal.firwin(weights.size // 2 * 2 + 1, 1 / max(up, down))
        return signal.resample_poly(x - from_first * x[0], up, down, window=kernel, padtype="edge")

    def predicted(likelihood: np.ndarray, transition: np.ndarray, out: np.ndarray) -> None:
        out[0] = 1
        for step in range(1, len(out)):
            weights = out[step - 1] * likelihood[step - 1]
            out[step] = weights @ transition / weights.sum()

    uncompiled = {name: f.__wrapped__ for name, f in vars(sequence).items() if hasattr(f, "dispatcher")}
    others = {
        "the filter": (filters.loops, "both_ways", filtered),
        "resampling": (filters, "weighted_rows", resampled),
        "forward-backward": (markov, "_predict", predicted),
        "the links": (sequence, "_forward", patch.multiple(sequence, **uncompiled)(uncompiled["_forward"])),
    }

    def seconds_in(module: Any, name: str, function: Callable, ecg: na.Recording) -> float:
        spent = []

        def timed(*arguments: Any) -> Any:
            began, result = time.process_time(), function(*arguments)
            spent.append(time.process_time() - began)
            return result

        with patch.object(module, name, timed):
            na.analyze(ecg)
        return sum(spent)

    yield "record", *others
    for rhythm, leads, fs in (("sinus", 2, 360), ("fibrillation", 2, 360), ("fibrillation", 12, 1000)):
        ecg = na.simulate(rhythm=rhythm, duration_s=240, leads=leads, fs=fs).ecg
        whole = in_turn(3, partial(na.analyze, ecg), clock=time.process_time)[0][0]
        saved = [
            [seconds_in(*place, other, ecg) - seconds_in(*place, getattr(*place), ecg) for _ in range(3)]
            for *place, other in others.values()
        ]
        yield f"{rhythm}, {described(ecg)}", *(f"{share:.0%}" for share in np.median(saved, axis=1) / whole)


def scaling(bench: Bench) -> Rows:
    """Ten times the length (12 leads at 250 Hz)"""
    truth = na.simulate(rhythm="paroxysmal", duration_s=480, fs=250)
    ecg, wave = truth.ecg, truth.waves.take(truth.waves.label == "P").take([3])
    seed = wave.onset[0] / ecg.fs, wave.offset[0] / ecg.fs
    longer = ecg.replace(signal=np.tile(ecg.signal, (10, 1)))
    yield "step", "method", "8 min", "80 min", "ratio"
    # Both are walked in chunks, on one thread and in memory, so that the ratio is of the work alone.
    with patch.object(disk, "IN_MEMORY_VALUES", longer.signal.size), patch.object(walk, "MAX_THREADS", 1):
        analyses = [run(na.Analysis(record), ALL_STEPS) for record in (ecg, longer)]
        for step in STEPS.values():
            for method in step.methods:
                seeds = [seed] if method.name == "combiner" else []
                settings = na.Settings(seeds=seeds).using(step.name, method.name)
                once, tenfold = (partial(run, replace(a, settings=settings), [step.name]) for a in analyses)
                once()
                times: list[list[float]] = []
                while sum(map(sum, times)) < SCALING_S or len(times) < SCALING_ROUNDS:
                    times.append([_timed(work, time.process_time) for work in (once, tenfold, once)])
                before, long_s, after = np.median(times, axis=0)
                short_s = (before + after) / 2
                ratio = long_s / short_s
                yield step.name, f"`{method.name}`", f"{short_s:.2f} s", f"{long_s:.2f} s", f"{ratio:.1f} ×"


def start(bench: Bench) -> Rows:
    """A new process, against one that imports neurokit2"""
    record = bench.options.short or bench.folder / "short.hea"
    if not bench.options.short:
        io.write_signal(na.simulate(rhythm="sinus").ecg, record)  # With P waves, it needs every loop.
    scripts = {
        "`import neurokit2`": "import neurokit2",
        "`import napari_atrial`": "import napari_atrial",
        "`napari-atrial --help`": "from napari_atrial.cli import main; main(['--help'])",
        "read and analyse one record": f"import napari_atrial as na; na.analyze(na.read({str(record)!r}))",
    }
    # An installed package has its bytecode, which a source tree gets in the first round.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    call = partial(subprocess.run, capture_output=True, check=True, env=environment)
    works = {name: partial(call, [sys.executable, "-c", code]) for name, code in scripts.items()}
    works["the same, with no loop compiled yet"] = lambda: works["read and analyse one record"](
        env=environment | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=bench.folder)}
    )
    yield "work", "time", "ratio"
    yield from compared(3, works)


def day(bench: Bench) -> Rows:
    """A long recording: opened, analysed, saved and exported, with a report, by the command line"""
    ecg, out = na.read(bench.day), bench.folder / "day-results"
    took, peak, written = watched(*COMMAND, "analyze", bench.day, "--out", out, "--report")
    kept = sum(file.stat().st_size for file in out.rglob("*") if file.is_file()) / 1e9
    analysis = na.load_analysis(next(out.rglob("*.atrial")))
    waits = []
    for row in np.linspace(0, len(analysis.beats), 6, endpoint=False).astype(int)[1:]:
        earlier = analysis.corrections.get("beats") or na.Corrections.none(analysis.beats)
        changes, began = earlier.edited(remove=analysis.beats.take([row + 100])), time.perf_counter()
        analysis = analysis.corrected({"beats": changes})
        waits.append(time.perf_counter() - began)
    yield (
        "record",
        "time",
        "peak memory",
        "results",
        "written, with temporary files",
        "first edit",
        "later edits",
    )
    sizes = (f"{gigabytes:.2f} GB" for gigabytes in (peak, kept, written))
    yield described(ecg), f"{took:.0f} s", *sizes, f"{waits[0]:.1f} s", f"{np.median(waits[1:]):.1f} s"


def cohort(bench: Bench) -> Rows:
    """A cohort of 10 s, 12-lead records"""
    records, count = bench.folder / "cohort", bench.options.records
    for seed in range(count):
        ecg = na.simulate(rhythm=("fibrillation", "sinus", "flutter")[seed % 3], seed=seed).ecg
        io.write_signal(ecg, records / ("tenth" if seed % 10 == 0 else "rest") / f"{seed}.hea")

    def timed(inputs: Path, jobs: int) -> tuple[float, float, float]:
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


QUICK = (short, long, edits, start, cores, leads, loops, scaling)
SECTIONS = {section.__name__: section for section in (*QUICK, cohort, day, viewer)}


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
        for name in options.sections or [section.__name__ for section in QUICK]:
            print_section(SECTIONS[name], bench)


if __name__ == "__main__":
    main()
