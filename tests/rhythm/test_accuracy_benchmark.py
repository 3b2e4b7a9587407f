"""The benchmark's own arithmetic, since the manual's figures rest on it."""

import importlib
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def part(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return lambda name: importlib.import_module(f"accuracy_suite.{name}")


def test_f1_pools_the_counts_of_all_records(part):
    tally = part("records").Tally(60)
    tally.add(np.array([100, 200, 300]), np.array([106, 207, 300, 400]), fs=100)
    tally.add(np.array([100]), np.array([]), fs=100)
    assert (tally.hits, tally.false, tally.missed, tally.f1) == (2, 2, 2, 0.5)


def test_a_method_that_raises_is_named_under_the_table(part):
    table = part("tables").Table("F1")
    assert table.attempt("m", "r1", int, "no number") is None
    table.put("m", "set", 0.5)
    lines = table.markdown().splitlines()
    assert (lines[2], lines[-1]) == ("| m | 0.500 |", "No answer, counted as a miss: m on r1.")


def test_an_update_changes_only_its_own_section(part):
    page = "a\n<!-- x -->\nold\n<!-- /x -->\nb\n<!-- y -->\nold\n<!-- /y -->\n"
    assert part("tables").with_tables(page, "x", "new") == page.replace("old", "new", 1)
    with pytest.raises(SystemExit, match="<!-- z -->"):
        part("tables").with_tables(page, "z", "new")


def test_missing_sets_are_skipped(part, tmp_path):
    known, answered = part("frequency").tables(part("records").Data(tmp_path, limit=1))
    assert list(answered.rows["`ridge` (default)"]) == ["simulated sinus", "simulated block"]
    assert float(known.rows["`ridge` (default)"]["simulated, median error (Hz)"]) < 0.2
