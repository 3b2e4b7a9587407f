"""Many records at once: a folder of results for each, and one table of them all."""

from .cohort import Cohort, analyze_cohort

__all__ = ["Cohort", "analyze_cohort"]
