"""Tables of figures, and the calls that fill them."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from napari_atrial.pipeline.catalog import STEPS

MOST_NAMED = 4


@dataclass
class Table:
    """Rows and columns stand in the order in which they are first filled."""

    corner: str
    rows: dict[str, dict[str, str]] = field(default_factory=dict)
    failures: dict[str, list[str]] = field(default_factory=dict)

    def put(self, row: str, column: str, value: float, form: str = ".3f") -> None:
        self.rows.setdefault(row, {})[column] = format(value, form) if np.isfinite(value) else "–"

    def attempt(self, row: str, record: str, call: Callable[..., Any], *arguments: Any, **named: Any) -> Any:
        """What `call` returns, or None if it raises. The table then says so."""
        try:
            return call(*arguments, **named)
        except Exception as error:
            print(f"{row} on {record}: {error!r}", file=sys.stderr)
            self.failures.setdefault(row, []).append(record)
            return None

    def markdown(self) -> str:
        columns = list(dict.fromkeys(column for cells in self.rows.values() for column in cells))
        lines = [[self.corner, *columns], ["---", *["--:"] * len(columns)]]
        lines += [[row, *(cells.get(column, "") for column in columns)] for row, cells in self.rows.items()]
        text = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        if self.failures:
            listed = (f"{row} on {_few(records)}" for row, records in self.failures.items())
            text += f"\n\nNo answer, counted as a miss: {'; '.join(listed)}."
        return text


def _few(records: list[str]) -> str:
    return ", ".join(records) if len(records) <= MOST_NAMED else f"{len(records)} records"


def methods(step: str) -> dict[str, str]:
    """Each method's name, by the title of its row."""
    default, *others = (method.name for method in STEPS[step].methods)
    return {f"`{default}` (default)": default} | {f"`{name}`": name for name in others}


def with_tables(page: str, section: str, text: str) -> str:
    """The page with `text` in place of all between `<!-- section -->` and `<!-- /section -->`."""
    opening, closing = f"<!-- {section} -->", f"<!-- /{section} -->"
    before, _, rest = page.partition(opening)
    if closing not in rest:
        raise SystemExit(f"The page has no {opening} followed by {closing}.")
    return f"{before}{opening}\n{text}\n{rest[rest.index(closing) :]}"
