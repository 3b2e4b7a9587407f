"""File > Open Sample."""

from __future__ import annotations

from functools import partial
from typing import Any


def _sample(key: str) -> list[Any]:
    import napari

    from ..canvas.layers import first_layers
    from ..state.opening import from_sample
    from ..workspace import workspace_of

    if (viewer := napari.current_viewer()) is not None:
        workspace_of(viewer)
    return first_layers(from_sample(key))


fibrillation = partial(_sample, "fibrillation")
flutter = partial(_sample, "flutter")
sinus = partial(_sample, "sinus")
real = partial(_sample, "real")
