"""A method, which is one way to do a step, and the choice of one."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

from ..model import Applied, Option, checked_options, options_of


@dataclass(frozen=True)
class Choice:
    """A method by name, and a value for each of its options."""

    method: str
    options: Mapping[str, Any]

    def applied(self, step: str) -> Applied:
        """The entry that it leaves in a result's history."""
        return Applied(step, self.method, self.options)


@dataclass(frozen=True)
class Method:
    """A function at `location`, whose module is imported on first use.

    `enough_hz` is a sampling rate that holds all there is in the signals that it gives, if a low one does.
    `aliases` are the names that it had in earlier releases.
    """

    name: str
    title: str
    location: str
    enough_hz: float | None = None
    aliases: tuple[str, ...] = ()

    @cached_property
    def function(self) -> Callable[..., Any]:
        return resolve_name(f"napari_atrial.{self.location}")

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        arguments = inspect.signature(self.function).parameters.values()
        return tuple(a.name for a in arguments if a.kind is not a.KEYWORD_ONLY)

    @property
    def options(self) -> dict[str, Option]:
        return options_of(self.function)

    @property
    def description(self) -> str:
        return (inspect.getdoc(self.function) or self.title).splitlines()[0]

    def checked(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """A value for every option: the given one, validated, or else its default."""
        return checked_options(self.function, options, f"The method {self.name!r}")

    def __call__(self, inputs: Mapping[str, Any], **options: Any) -> Any:
        """Run it on those of the `inputs` that it asks for."""
        return self.function(*(inputs[name] for name in self.inputs), **options)
