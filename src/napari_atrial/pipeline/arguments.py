"""A method's arguments within one chunk. The catalog lists those that it may ask for."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import gaps
from ..model import Beats, Episodes, Example, Marks, Recording
from .catalog import ACTIVITY
from .long.cutting import cut
from .long.walk import around
from .method import Method
from .needs import flutter_bpm
from .steps.base import Given
from .steps.beats import aligned

if TYPE_CHECKING:
    from .analysis import Analysis
    from .chunk import ChunkAnalysis

_EXAMPLE_SURROUNDINGS_S = 8


def arguments_of(method: Method, given: Given, here: ChunkAnalysis, shared: dict[str, Any]) -> Given:
    """The `given` results with their gaps bridged, and all else that the method asks for, by name.

    The aligned beats and the network's activity are slow to make, so they are kept in `shared`.
    """
    analysis = here.analysis
    ready: Given = {name: gaps.bridged(v) if isinstance(v, Recording) else v for name, v in given.items()}
    ready |= {"lead": here.lead, "flutter_bpm": flutter_bpm(analysis.settings)}
    if "beats" in ready and "ecg" in ready:
        if "beats" not in shared:
            shared["beats"] = aligned(ready["ecg"], ready["beats"], here.chunk)
        ready["beats"] = shared["beats"]
    if "activity" in method.inputs:
        if "activity" not in shared:
            shared["activity"] = ACTIVITY(ready)
        ready["activity"] = shared["activity"]
    if "atrial" in ready and ready["atrial"].beats is None:
        ready["atrial"] = ready["atrial"].replace(beats=Beats.empty(analysis.ecg.fs))
    if "marked_episodes" in method.inputs:
        ready["marked_episodes"] = cut(marked_episodes(analysis), here.chunk, analysis.ecg)
    if "bridged" in method.inputs:
        ready["bridged"] = ~np.isfinite((given.get("atrial") or given["ecg"]).signal)
    if "examples" in method.inputs:
        ready["examples"] = tuple(_examples(ready["ecg"], here))
    return ready


def marked_episodes(analysis: Analysis) -> Marks:
    """The episodes that a person set."""
    changes = analysis.corrections.get(Episodes.KIND)
    return Episodes.empty(analysis.ecg.fs) if changes is None else changes.added


def _examples(ecg: Recording, here: ChunkAnalysis) -> Iterator[Example]:
    """The seeds and non-waves. One that lies outside the chunk comes with its own filtered surroundings."""
    settings = here.analysis.settings
    for spans, is_wave in ((settings.seeds, True), (settings.non_waves, False)):
        for span in spans:
            chunk, host = around(here.analysis.ecg, *span, _EXAMPLE_SURROUNDINGS_S), ecg
            if here.chunk.start <= chunk.core_start and chunk.core_stop <= here.chunk.stop:
                origin = here.chunk.start
            else:
                origin, host = chunk.start, gaps.bridged(here.elsewhere(chunk).result("filter"))
                # A lead that this chunk lacks must not be part of what is looked for in it.
                host = host.replace(signal=np.where(np.any(ecg.signal, axis=0), host.signal, 0))
            yield Example(host, chunk.core_start - origin, chunk.core_stop - origin, is_wave)
