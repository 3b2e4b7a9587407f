"""The choices that decide an analysis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from ..model import ParameterError
from .catalog import STEPS

Span = tuple[float, float]


@dataclass(frozen=True)
class Choice:
    """A method by name, and a value for each of its options."""

    method: str
    options: Mapping[str, Any]


@dataclass(frozen=True)
class Settings:
    """Everything that decides an analysis, apart from the recording and a person's corrections.

    Attributes:
        choices: the steps that `using` has set. The others take their defaults.
        lead: the lead for the image, the trend and the summary. None picks one.
        seeds: spans in seconds that each hold one atrial wave.
        non_waves: spans in seconds that hold none.
    """

    choices: Mapping[str, Choice] = field(default_factory=dict)
    lead: str | int | None = None
    seeds: tuple[Span, ...] = ()
    non_waves: tuple[Span, ...] = ()

    def using(self, step: str, method: str | None = None, **options: Any) -> Self:
        """These settings with one step's method and options set anew."""
        if step not in STEPS:
            raise ParameterError(f"There is no step {step!r}: choose one of {', '.join(STEPS)}.")
        chosen = STEPS[step].method(method)
        return replace(self, choices={**self.choices, step: Choice(chosen.name, chosen.checked(options))})

    def choice(self, step: str) -> Choice:
        """What a step will run, with the defaults filled in."""
        return (self if step in self.choices else self.using(step)).choices[step]
