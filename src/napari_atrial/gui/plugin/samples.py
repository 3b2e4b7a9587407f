"""File > Open Sample."""

from __future__ import annotations

from typing import Any


def _sample(key: str) -> list[Any]:
    import napari

    from ..canvas.layers import first_layers
    from ..state.opening import from_sample
    from ..workspace import workspace_of

    if (viewer := napari.current_viewer()) is not None:
        workspace_of(viewer)
    return first_layers(from_sample(key))


def fibrillation() -> list[Any]:
    return _sample("fibrillation")


def flutter() -> list[Any]:
    return _sample("flutter")


def sinus() -> list[Any]:
    return _sample("sinus")


def real() -> list[Any]:
    return _sample("real")
