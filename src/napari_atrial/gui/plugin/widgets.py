"""The widgets of the Plugins menu. napari gives each its viewer.

The form of a step is `Step_<step>`, and that of one of its methods `Step_<step>_<method>`. They are
made on demand from the catalog, so a new method needs no code here.
"""

from __future__ import annotations

from typing import Any

from napari import Viewer

from ...pipeline.catalog import STEPS
from ..docks.cohort import CohortPanel
from ..docks.compare import ComparePanel
from ..docks.measures import MeasuresPanel
from ..docks.navigator import Navigator
from ..docks.sources import SourcesPanel
from ..docks.trends import TrendsPanel
from ..docks.unmask import UnmaskPanel
from ..docks.workbench import Workbench
from ..forms.load import LoadForm, SimulateForm
from ..forms.step import StepForm
from ..workspace import workspace_of


def _for_napari(widget: type, *arguments: Any) -> type:
    def __init__(self: Any, napari_viewer: Viewer) -> None:
        widget.__init__(self, workspace_of(napari_viewer), *arguments)  # type: ignore[misc]

    return type(widget)(widget.__name__, (widget,), {"__init__": __init__})


WorkbenchWidget = _for_napari(Workbench)
NavigatorWidget = _for_napari(Navigator)
LoadWidget = _for_napari(LoadForm)
SimulateWidget = _for_napari(SimulateForm)
CompareWidget = _for_napari(ComparePanel)
SourcesWidget = _for_napari(SourcesPanel)
MeasuresWidget = _for_napari(MeasuresPanel)
TrendsWidget = _for_napari(TrendsPanel)
UnmaskWidget = _for_napari(UnmaskPanel)
CohortWidget = _for_napari(CohortPanel)


def __getattr__(name: str) -> type:
    prefix, *rest = name.split("_", 2)
    if prefix != "Step" or not rest or rest[0] not in STEPS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _for_napari(StepForm, *rest)
