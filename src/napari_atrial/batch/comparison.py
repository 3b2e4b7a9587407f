"""Two readers of a cohort, or one and the program: their findings side by side, and the report on them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ..io.export.table import write_table
from ..io.safety import safe_name
from ..model import ParameterError, ReadError
from ..report.agreement import write_agreement_report
from ..storage.readings import REVIEWED, Reading
from ..study.agreement import Pair, ReaderAgreement, agreement_of
from ..study.disagreements import Disagreement, disagreements
from .receipt import receipts_in
from .review import Entry
from .summary import AGREEMENT
from .work import PROGRAM, Work


def sides_of(entry: Entry) -> Pair | None:
    """What the two readers whom a third settles have found, if both have reviewed the record."""
    readings = (_finished(entry.others.get(name)) for name in entry.reader.settles)
    sides = [reading.findings for reading in readings if reading and reading.findings]
    return (sides[0], sides[1]) if len(sides) == 2 else None


def disagreements_in(entry: Entry) -> list[Disagreement]:
    return disagreements(sides) if (sides := sides_of(entry)) else []


def compare_readers(out: Path, names: Sequence[str] = ()) -> tuple[ReaderAgreement, list[str], Path]:
    """Write the agreement of two readers beside summary.csv, as a table and as a report.

    One name is compared with the program. With none, it is the cohort's two readers, or its one.
    Returns the agreement, some sentences on what it rests on, and the report's path.
    """
    works = [Work.of(receipt) for receipt in receipts_in(out)]
    if not works:
        raise ReadError(f"{out} does not hold a cohort's results.")
    names = _chosen(works, names)
    pairs, alone = [], 0
    readings: list[Reading] = []
    for work in works:
        own = {name: reading for name in names if (reading := _finished(work.named(name)))}
        said = {PROGRAM: work.receipt.program} | {name: reading.findings for name, reading in own.items()}
        first, second = map(said.get, names)
        if first and second:
            pairs.append((first, second))
            readings += own.values()
        elif own:
            alone += 1
    if not pairs:
        raise ParameterError(f"No record has been reviewed by both {' and '.join(names)}.")
    found, about = agreement_of(pairs), _about(names, len(pairs), len(works), alone, readings)
    path = out / f"{safe_name('-'.join([AGREEMENT, *names]))}.html"
    write_table(found.to_frame().reset_index().to_dict("list"), path.with_suffix(".csv"))
    write_agreement_report(found, names, about, path)
    return found, about, path


def _finished(reading: Reading | None) -> Reading | None:
    return reading if reading and reading.review == REVIEWED else None


def _chosen(works: Sequence[Work], given: Sequence[str]) -> list[str]:
    """The two names, as the readers spell them."""
    finished = [(work.name_of(r), r) for work in works for r in work.readings if r.review == REVIEWED]
    known = {name.casefold(): name for name, _ in finished}
    listed = f"Records have been reviewed by {', '.join(sorted(known.values())) or 'nobody'}."
    given = given or sorted({r.reader or name for name, r in finished if not r.settles})
    if not 1 <= len(given) <= 2:
        raise ParameterError(f"Name one reader or two. {listed}")
    for name in given:
        if name.casefold() not in {*known, PROGRAM}:
            raise ParameterError(f"{name} has reviewed no record here. {listed}")
    names = [known.get(name.casefold(), PROGRAM) for name in given]
    names = [PROGRAM, *names][-2:]
    if names[0] == names[1]:
        raise ParameterError(f"{names[0]} cannot be compared with {names[1]}: name another reader.")
    return names


def _about(
    names: Sequence[str], compared: int, records: int, alone: int, readings: Sequence[Reading]
) -> list[str]:
    blind = Counter(reading.blind for reading in readings)
    unchanged = sum(not reading.has_changes for reading in readings)
    return [
        f"{names[0]} and {names[1]} are compared on {compared} of {records} records."
        + f" Only one of them has an answer for another {alone}." * bool(alone),
        f"Of {len(readings)} readings, {blind['readers'] + blind['program']} were blind to other readers, "
        f"{blind['program']} to the program too, and {unchanged} changed nothing.",
        "Marks and measures that neither reader changed are the program's on both sides, and so agree.",
    ]
