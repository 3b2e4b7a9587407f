"""What each step takes: from other steps, from the settings, and from a person's corrections."""

from __future__ import annotations

from typing import Any

from ..model import SLOWEST_FLUTTER_BPM, Episodes
from .catalog import ACTIVITY, STEP_THAT_MAKES, STEPS, SUMMARY
from .settings import Settings


def taken_by(step: str, settings: Settings) -> dict[str, str]:
    """The other steps whose results the method of `step` is given, by the names of its arguments."""
    names = settings.method(step).inputs
    if "activity" in names:
        names += ACTIVITY.inputs
    return {name: STEP_THAT_MAKES[name] for name in names if STEP_THAT_MAKES.get(name) not in (None, step)}


def marks_taken_by(step: str, settings: Settings) -> list[str]:
    """The kinds of corrections whose added rows the method of `step` is given."""
    return [Episodes.KIND] if "marked_episodes" in settings.method(step).inputs else []


def corrections_of(step: str, settings: Settings) -> set[str]:
    """The kinds of corrections that bear on the step directly: its own table's, and those it takes."""
    return {STEPS[step].result, *marks_taken_by(step, settings)}


def picks_lead(step: str, settings: Settings) -> bool:
    """Whether the step works on the clearest lead, which depends on the rhythm."""
    return settings.lead is None and "lead" in settings.method(step).inputs


def needs(step: str, settings: Settings) -> tuple[str, ...]:
    """The steps that must be done before `step`."""
    if step == SUMMARY:
        return tuple(name for name in STEPS if STEPS[name].summarised)
    taken = set(taken_by(step, settings).values())
    if picks_lead(step, settings):
        taken.add(STEP_THAT_MAKES["episodes"])
    return tuple(name for name in STEPS if name in taken)


def inputs_of(step: str, settings: Settings) -> tuple[Any, ...]:
    """All in the settings that a step's result depends on, apart from the results that it takes."""
    if step == SUMMARY:
        return ()
    read = {
        "lead": settings.lead,
        "examples": (settings.seeds, settings.non_waves),
        "flutter_bpm": flutter_bpm(settings),
    }
    return settings.choice(step), *(read.get(name) for name in settings.method(step).inputs)


def flutter_bpm(settings: Settings) -> float:
    """The rate from which waves are flutter. It is set with the waves, and the rhythm must agree."""
    return settings.choice("waves").options.get("flutter_bpm", SLOWEST_FLUTTER_BPM)
