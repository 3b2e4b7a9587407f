"""An analysis as the Python script that makes it again."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..model import Marks, Recording, __version__
from ..model.annotations import DEFAULT_TAGS
from .analysis import Analysis, check_analysis
from .catalog import STEPS

_WIDTH = 100


def as_python(analysis: Analysis) -> str:
    """A script that repeats the analysis, and leaves it in the variable `analysis`.

    It has the source, every method and option, the seeds and the corrections. A recording that
    came from neither a file nor the simulator is taken from a variable named `signal`.

    Parameters
    ----------
    analysis : Analysis
        Whole, or with some steps not run.

    Returns
    -------
    str
        The script's text.

    Examples
    --------
    >>> import napari_atrial as na
    >>> na.as_python(na.analyze(na.simulate(leads=1).ecg)).splitlines()[-2]
    'analysis = na.analyze(ecg, settings)'
    """
    check_analysis(analysis)
    sections = (
        [f"# Written by napari-atrial {__version__}.", "import napari_atrial as na"],
        _recording(analysis.ecg),
        _settings(analysis),
        _analysis(analysis),
    )
    return "\n\n".join("\n".join(lines) for lines in sections) + "\n"


def _recording(ecg: Recording) -> Iterator[str]:
    simulated = next((a.parameters for a in ecg.history if a.step == "simulate"), None)
    if ecg.source is not None:
        yield _call("ecg = na.read", repr(str(ecg.source.path.absolute())), **ecg.source.options)
    elif simulated and ecg.signal.shape == (round(simulated["duration_s"] * ecg.fs), simulated["leads"]):
        yield _call("ecg = na.simulate", **simulated) + ".ecg"
    else:
        yield "# Set `signal` first: the samples that were analysed, as time × lead."
        given = {"fs": ecg.fs, "leads": ecg.leads, "name": ecg.name, "calibrated": ecg.calibrated}
        yield _call("ecg = na.Recording", "signal", **given)
        return
    for applied in ecg.history:
        if applied.step == "filter":
            yield _call("ecg = na.filter_ecg", "ecg", repr(applied.method), **applied.parameters)


def _settings(analysis: Analysis) -> Iterator[str]:
    settings = analysis.settings
    marked = {name: spans for name in ("seeds", "non_waves") if (spans := getattr(settings, name))}
    tags = {} if settings.tags == DEFAULT_TAGS else {"tags": settings.tags}
    yield _call("settings = na.Settings", lead=settings.lead, **marked, **tags)
    for step in STEPS:
        method, options = _choice(analysis, step)
        yield _call("settings = settings.using", repr(step), repr(method), **options)


def _choice(analysis: Analysis, step: str) -> tuple[str, Mapping[str, Any]]:
    """The method and options that made the step's current result, or else those in the settings."""
    for applied in getattr(analysis.result(step), "history", ())[-1:] if analysis.is_current(step) else ():
        if applied.step == step:
            return applied.method, applied.parameters
    choice = analysis.settings.choice(step)
    return choice.method, choice.options


def _analysis(analysis: Analysis) -> Iterator[str]:
    if analysis.beats is not None and not analysis.beats.history:
        yield "# The beats were given from outside, and this script detects them instead."
    corrections = {kind: changes for kind, changes in analysis.corrections.items() if len(changes)}
    if corrections:
        yield "corrections = {"
        for kind, changes in corrections.items():
            yield f"    {kind!r}: na.Corrections("
            yield f"        added={_table(changes.added)},"
            yield f"        removed={_table(changes.removed)},"
            yield "    ),"
        yield "}"
    yield f"analysis = na.analyze(ecg, settings{', corrections=corrections' if corrections else ''})"
    yield "print(analysis.summary)"


def _table(marks: Marks) -> str:
    columns = marks.columns()
    times = [columns.pop(name).tolist() for name in marks.TIMES]
    # NaN has no literal, and None stands for it. A column that holds only its default is left out.
    listed = {name: [v if v == v else None for v in values.tolist()] for name, values in columns.items()}
    defaults = type(marks)(*times, fs=marks.fs).columns()  # type: ignore[misc]
    given = {
        name: values
        for name, values in listed.items()
        if name == "label" or values != [v if v == v else None for v in defaults[name].tolist()]
    }
    call = _call(f"na.{type(marks).__name__}", *map(repr, times), fs=marks.fs, **given)
    return call.replace("\n", "\n        ")


def _call(start: str, /, *arguments: str, **keywords: Any) -> str:
    """The text of a call. The `arguments` are code already, and the `keywords` are values."""
    plain = {
        name: v.tolist() if isinstance(v, np.generic | np.ndarray) else v for name, v in keywords.items()
    }
    parts = [*arguments, *(f"{name}={value!r}" for name, value in plain.items())]
    line = f"{start}({', '.join(parts)})"
    return line if len(line) <= _WIDTH else "\n".join([f"{start}(", *(f"    {part}," for part in parts), ")"])
