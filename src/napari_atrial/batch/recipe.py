"""What is done alike to every record of a cohort, and a reader's own settings on top of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..model import __version__
from ..pipeline.catalog import STEPS
from ..pipeline.settings import Settings
from ..storage.documents import as_json
from ..storage.settings import decode_settings, encode_settings

Json = Mapping[str, Any]

EXAMPLES = ("seeds", "non_waves")


@dataclass(frozen=True)
class Recipe:
    settings: Settings
    fs: float | None = None
    units: str | None = None
    leads: Sequence[str] | None = None
    signal_format: str = "wfdb"
    report: bool = False
    version: str = __version__

    @classmethod
    def from_json(cls, content: Json) -> Recipe:
        return cls(**{**content, "settings": decode_settings(content["settings"])})

    def as_json(self) -> dict[str, Any]:
        return as_json(vars(self) | {"settings": encode_settings(self.settings, STEPS)})

    def gives_the_same(self, other: Recipe) -> bool:
        """Whether the two differ in nothing but their tags, which bear on no result."""
        retagged = replace(self, settings=replace(self.settings, tags=other.settings.tags))
        return retagged.as_json() == other.as_json()


def for_another_record(settings: Settings, its_own: Settings | None = None) -> Settings:
    """The settings without what holds for one record alone: its examples, and its swapped electrodes."""
    its_own, choice = its_own or Settings(), settings.choice("filter")
    options = {**choice.options, "limb_leads": its_own.choice("filter").options["limb_leads"]}
    return replace(settings.using("filter", choice.method, **options), seeds=(), non_waves=())


def own_settings(settings: Settings, cohort: Settings, earlier: Json) -> dict[str, Any]:
    """The part of a settings file that a reader chose: what is not the cohort's, or was chosen `earlier`."""

    def chosen(own: Json, shared: Json, before: Json) -> dict[str, Any]:
        return {k: v for k, v in own.items() if v != shared[k] or (k in before and v == before[k])}

    own, shared = (as_json(encode_settings(each, STEPS)) for each in (settings, cohort))
    steps = chosen(own.pop("steps"), shared["steps"], earlier.get("steps", {}))
    return chosen(own, shared, earlier) | ({"steps": steps} if steps else {})


def with_own(cohort: Settings, own: Json) -> Settings:
    """The cohort's settings with what `own_settings` gave."""
    shared = encode_settings(cohort, STEPS)
    return decode_settings({**shared, **own, "steps": shared["steps"] | own.get("steps", {})})
