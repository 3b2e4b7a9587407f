"""An analysis as a figure for a paper, or as a report in one HTML file."""

from .figure import save_figure
from .page import write_report

__all__ = ["save_figure", "write_report"]
