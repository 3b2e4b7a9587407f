"""The choices that decide an analysis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..model import ParameterError
from ..model.annotations import DEFAULT_TAGS, checked_tags
from .catalog import STEPS
from .method import Choice, Method

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Settings:
    """Everything that decides an analysis, apart from the recording and a person's corrections.

    Two are equal if they would run the same and have the same tags, whether a default was set or left out.

    Parameters
    ----------
    choices : mapping, optional
        The steps that `using` has set. The others take their defaults.
    lead : str or int, optional
        The lead for the image, the trend and the summary. None picks one.
    seeds : sequence of (float, float)
        Spans in seconds that each hold one atrial wave.
    non_waves : sequence of (float, float)
        Spans in seconds that hold none.
    tags : mapping of str to str, or sequence of str
        The words that the study's readers may tag with, each with the digit that is its key, or "". A list
        gets the keys in order. The default is sinus, atrial tachycardia, AVNRT, AVRT, junctional, typical
        flutter and atypical flutter. They bear on no result.

    Raises
    ------
    ParameterError
        If the lead is no name or index, a span is malformed, or two tags have one key.

    Examples
    --------
    >>> import napari_atrial as na
    >>> settings = na.Settings(lead="II").using("filter", mains="50").using("cancel", "wabs")
    >>> settings.choice("cancel").method
    'wabs'
    """

    choices: Mapping[str, Choice] = field(default_factory=dict)
    lead: str | int | None = None
    seeds: tuple[Span, ...] = ()
    non_waves: tuple[Span, ...] = ()
    tags: Mapping[str, str] = field(default_factory=DEFAULT_TAGS.copy)

    def __post_init__(self) -> None:
        lead = self.lead.item() if isinstance(self.lead, np.generic) else self.lead
        if isinstance(lead, bool) or not isinstance(lead, str | int | None):
            raise ParameterError(f"lead must be a lead's name or index, not {lead!r}.")
        if not isinstance(self.choices, Mapping) or not all(
            isinstance(c, Choice) for c in self.choices.values()
        ):
            raise ParameterError('Choose methods with `using`, as in Settings().using("cancel", "asvc").')
        object.__setattr__(self, "lead", lead)
        object.__setattr__(self, "tags", checked_tags(self.tags))
        for name in ("seeds", "non_waves"):
            object.__setattr__(self, name, as_spans(getattr(self, name), name))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Settings)
            and (self.lead, self.seeds, self.non_waves) == (other.lead, other.seeds, other.non_waves)
            and self.tags == other.tags
            and all(self.choice(step) == other.choice(step) for step in {*self.choices, *other.choices})
        )

    def using(self, step: str, method: str | None = None, **options: Any) -> Self:
        """These settings with one step's method and options set anew.

        Parameters
        ----------
        step : str
            "filter", "beats", "cancel", "rhythm", "spectrum", "frequency", "waves" or "classes".
        method : str, optional
            None is the step's default.
        **options
            The method's own. Those that are left out go back to their defaults.

        Returns
        -------
        Settings
            A changed copy.

        Raises
        ------
        ParameterError
            If the step, the method or an option is unknown, or an option is out of its range.
        """
        if step not in STEPS:
            raise ParameterError(f"There is no step {step!r}: choose one of {', '.join(STEPS)}.")
        chosen = STEPS[step].method(method)
        return replace(self, choices={**self.choices, step: Choice(chosen.name, chosen.checked(options))})

    def choice(self, step: str) -> Choice:
        """What a step will run, with the defaults filled in."""
        if step in self.choices:
            return self.choices[step]
        default = STEPS[step].default
        return Choice(default.method, dict(default.options))

    def method(self, step: str) -> Method:
        """The method that a step will run."""
        return STEPS[step].method(self.choices[step].method if step in self.choices else None)


def as_spans(given: Any, name: str) -> tuple[Span, ...]:
    """None, one (start, stop) in seconds, or several, as a tuple of them."""
    try:
        spans = np.asarray(() if given is None else given, float)
        well_formed = spans.size == 0 or (spans.ndim in (1, 2) and spans.shape[-1] == 2)
    except (TypeError, ValueError):
        well_formed = False
    if not well_formed or not np.isfinite(spans).all():
        raise ParameterError(f"{name} must be (start, stop) in seconds, or a list of those, not {given!r}.")
    pairs = tuple((start, stop) for start, stop in spans.reshape(-1, 2).tolist())
    for start, stop in pairs:
        if start >= stop:
            raise ParameterError(f"A span in {name} must start before it stops, not {start:g} to {stop:g} s.")
    return pairs
