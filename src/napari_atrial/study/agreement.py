"""How far two readers agree, on one recording or on many."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..metrics import Agreement, match_marks
from ..metrics.marks import TOLERANCE_MS
from ..model import Annotations, BeatClasses, Episodes, Marks, ParameterError
from ..pipeline.analysis import Analysis
from ..pipeline.summary import MEASURES
from . import statistics
from .findings import COMPARED_WAVES, Findings, is_number
from .statistics import Estimate

if TYPE_CHECKING:
    import pandas as pd

Pair = tuple[Findings, Findings]
Cases = tuple[Any, Any, Any, Any]
"""What a kappa counts in one record: each case's stretch, the two readers' categories, and its weight."""

_LEAST_OVERLAP = 0.5
_FEWEST_RECORDS = 5
"""Fewer cannot be resampled, so each is cut into `_STRETCHES` that are."""
_STRETCHES = 20
_SHORTEST_STRETCH_S = 5.0
"""Shorter stretches hold too few beats to be separate calls of a rhythm."""
_NOT_MEASURED = ("duration_s", "rhythm_probability")


class ReaderAgreement(Mapping[str, float | None]):
    """The figures that `agreement` gives, by name. One that has no meaning is None.

    Attributes
    ----------
    records : int
        How many were compared.
    estimates : dict
        By (subject, statistic), which make a name: the `value`, its interval from `low` to `high`, and the
        number `n` of records, marks or seconds that it rests on.
    tables : dict of str to DataFrame
        For each kappa's subject, the first reader's categories down and the second's across.
    measured : dict of str to ndarray
        For each measure, a row for each record in which both readers have a value.
    errors_ms : dict of str to ndarray
        For each kind of mark, how much later the second reader put each of a pair.
    """

    def __init__(self, records: int) -> None:
        self.records = records
        self.estimates: dict[tuple[str, str], Estimate] = {}
        self.tables: dict[str, pd.DataFrame] = {}
        self.measured: dict[str, np.ndarray] = {}
        self.errors_ms: dict[str, np.ndarray] = {}

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 95% confidence interval of each figure that has one."""
        named = self._named().items()
        return {name: (e.low, e.high) for name, e in named if e.low is not None and e.high is not None}

    def to_frame(self) -> pd.DataFrame:
        """A row for each figure: its `value`, the `low` and `high` of its interval, and its `n`."""
        import pandas as pd

        named = self._named()
        frame = pd.DataFrame(named.values(), pd.Index(named, name="figure"), Estimate._fields)
        return frame.astype(dict.fromkeys(("value", "low", "high"), float))

    def __getitem__(self, name: str) -> float | None:
        return self._named()[name].value

    def __iter__(self) -> Iterator[str]:
        return iter(self._named())

    def __len__(self) -> int:
        return len(self.estimates)

    def __repr__(self) -> str:
        return f"<ReaderAgreement: {len(self)} figures from {self.records} record{'s' * (self.records != 1)}>"

    def _named(self) -> dict[str, Estimate]:
        return {"_".join(key): estimate for key, estimate in self.estimates.items()}


def agreement(first: Analysis | Sequence[Analysis], second: Analysis | Sequence[Analysis]) -> ReaderAgreement:
    """Compare two readers, or a reader and the program, in the rhythm, the tags, the marks and the measures.

    The manual defines each figure under *Several readers*. Time that either has excluded is left out.

    Parameters
    ----------
    first, second : Analysis, or sequence of Analysis
        Two analyses of one recording, or for each reader those of the same recordings in the same order.

    Returns
    -------
    ReaderAgreement
        A mapping with names such as "rhythm_kappa", "tag_kappa", "waves_P_f1" and "pr_interval_ms_icc".
        Its `intervals` has their 95% confidence intervals, and `to_frame()` gives both. A kappa is None
        where both used one and the same category throughout: see "rhythm_same_percent" then.

    Raises
    ------
    ParameterError
        If the two of a pair differ in length or rate, or one has no results.

    Examples
    --------
    >>> import napari_atrial as na
    >>> program = na.analyze(na.simulate(rhythm="sinus", leads=2).ecg)
    >>> fewer = na.Corrections.none(program.waves).edited(remove=program.waves.take([3]))
    >>> found = na.agreement(program, program.corrected({"waves": fewer}))
    >>> found["rhythm_same_percent"], found["beats_f1"], 0.9 < found["waves_P_f1"] < 1
    (100.0, 1.0, True)
    """
    firsts, seconds = (list(side) if isinstance(side, Sequence) else [side] for side in (first, second))
    if len(firsts) != len(seconds) or not firsts:
        raise ParameterError(
            f"Give both readers' analyses of each record, not {len(firsts)} and {len(seconds)}."
        )
    for analysis in (*firsts, *seconds):
        if not isinstance(analysis, Analysis):
            raise ParameterError(
                f"Readers are compared by their analyses, not by a {type(analysis).__name__}."
            )
        if not analysis.summary or analysis.stale:
            raise ParameterError(f"The analysis of {analysis.ecg.name} is unfinished or out of date: run it.")
    for one, other in zip(firsts, seconds, strict=True):
        if (len(one.ecg), one.ecg.fs) != (len(other.ecg), other.ecg.fs):
            raise ParameterError(f"{one.ecg.name} and {other.ecg.name} differ in length or rate.")
    return agreement_of(
        [(Findings.of(one), Findings.of(other)) for one, other in zip(firsts, seconds, strict=True)]
    )


def agreement_of(pairs: Sequence[Pair]) -> ReaderAgreement:
    """`agreement`, from what each reader found in each record."""
    result = ReaderAgreement(len(pairs))
    stretches = 1 if len(pairs) >= _FEWEST_RECORDS else _STRETCHES
    records = [_Record(pair, stretches) for pair in pairs]
    records = [record for record in records if record.lengths.any()]
    kept = [record.sides for record in records]
    rhythms = [r.over_time(lambda side, at: side.table("episodes").label_at(at)) for r in records]
    tags = [r.over_time(lambda side, at: side.annotations.tag_at(at)) for r in records]
    is_long = stretches == 1 or all(r.lengths.sum() >= stretches * _SHORTEST_STRETCH_S for r in records)
    _resampled_kappa(result, "rhythm", rhythms, stretches, has_interval=is_long)
    _resampled_kappa(result, "tag", tags, stretches, has_interval=is_long)
    if len(pairs) > 1:
        _by_record(result, "record_rhythm", kept, lambda side: side.summary.get("rhythm") or "undetermined")
        _by_record(result, "record_tag", kept, lambda side: side.annotations.words()["tag"])
        _by_record(result, "exclusion", pairs, lambda side: "excluded" * _is_excluded(side))
    classes = [record.by_mark("classes", lambda _, marks: marks.label) for record in records]
    _resampled_kappa(result, "beat_class", classes, stretches)
    _resampled_kappa(result, "beat_tag", [r.by_mark("beats", _tags_on) for r in records], stretches)
    _resampled_kappa(result, "wave_tag", [r.by_mark("waves", _tags_on) for r in records], stretches)
    _marks(result, "beats", records, "beats", None)
    for name, kind, labels in (
        ("beats", "classes", BeatClasses.LABELS),
        ("waves", "waves", COMPARED_WAVES),
        ("episodes", "episodes", Episodes.LABELS),
    ):
        for label in labels:
            _marks(result, f"{name}_{label}", records, kind, label)
    _measures(result, kept)
    return result


def paired(first: Marks, second: Marks) -> Agreement:
    """Two readers' marks of one kind, paired whatever their labels."""
    if isinstance(first, Episodes):
        return match_marks(first, second, min_overlap=_LEAST_OVERLAP)
    return match_marks(first, second, TOLERANCE_MS["waves" if first.KIND == "waves" else "beats"])


def borders_of(pair: Pair) -> np.ndarray:
    """The samples between which neither reader's rhythm, tag or exclusion changes."""
    tables = [
        t for side in pair for t in (side.table("episodes"), side.annotations.only("episode", "excluded"))
    ]
    edges = np.concatenate([[0, pair[0].samples], *(edge for t in tables for edge in (t.start, t.stop))])
    return np.unique(edges.clip(0, pair[0].samples))


class _Record:
    """A pair of findings. The time that neither excludes is segments from `starts`, of `lengths` seconds."""

    def __init__(self, sides: Pair, stretches: int) -> None:
        self.sides, self.stretches = sides, stretches
        self._excluded = sides[0].annotations.joined(sides[1].annotations).excluded.ravel()
        self._cuts = np.linspace(0, sides[0].samples, stretches + 1).astype(int)
        borders = np.union1d(borders_of(sides), self._cuts)
        counts = self._counts(borders[:-1])
        self.starts, self.lengths = borders[:-1][counts], np.diff(borders)[counts] / sides[0].fs

    def stretch_of(self, samples: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._cuts[1:-1], samples, "right")

    def sums(self, samples: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(self.stretch_of(samples), weights, self.stretches)

    def marks(self, kind: str, label: str | None = None) -> list[Any]:
        """Each side's, outside the excluded time. There are none unless both have that table."""
        tables = [side.table(kind) for side in self.sides]
        has_both = all(kind in side.marks for side in self.sides)
        return [
            t.take(self._counts((t.first + t.last) // 2) & (label is None or t.label == label) & has_both)
            for t in tables
        ]

    def over_time(self, category: Callable[[Findings, np.ndarray], np.ndarray]) -> Cases:
        first, second = (category(side, self.starts) for side in self.sides)
        return self.stretch_of(self.starts), first, second, self.lengths

    def by_mark(self, kind: str, category: Callable[[Findings, Marks], np.ndarray]) -> Cases:
        """Of the marks that both readers have."""
        marks = self.marks(kind)
        found, (first, second) = paired(*marks), map(category, self.sides, marks)
        return self.stretch_of(marks[0].anchor[found.matched]), first[found.matched], second[found.hits], 1

    def _counts(self, samples: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._excluded, samples, "right") % 2 == 0


def _is_excluded(side: Findings) -> bool:
    return int(np.diff(side.annotations.excluded).sum()) >= side.samples


def _tags_on(side: Findings, marks: Marks) -> np.ndarray:
    """The tag of each beat or wave, or ""."""
    notes: Annotations = side.annotations.only(marks.KIND.removesuffix("s"))
    found = match_marks(notes, marks, TOLERANCE_MS[marks.KIND])
    tags = np.full(len(marks), "", notes.tag.dtype)
    tags[found.hits] = notes.tag[found.matched]
    return tags


def _cross_tables(result: ReaderAgreement, subject: str, cases: Sequence[Cases], stretches: int) -> Any:
    """A cross table for each stretch of each record. Their sum goes in the result, if it has a category."""
    import pandas as pd

    names = np.unique(np.concatenate([[], *(labels for case in cases for labels in case[1:3])]).astype(str))
    tables = np.zeros((len(cases), stretches, len(names), len(names)))
    for table, (stretch, first, second, weights) in zip(tables, cases, strict=True):
        np.add.at(table, (stretch, np.searchsorted(names, first), np.searchsorted(names, second)), weights)
    if any(names):
        shown = [name or "none" for name in names.tolist()]
        result.tables[subject] = pd.DataFrame(tables.sum(axis=(0, 1)), shown, shown)
    return tables.reshape(len(cases) * stretches, len(names), len(names))


def _same_percent(tables: np.ndarray) -> np.ndarray:
    return 100 * (np.trace(tables, axis1=-2, axis2=-1) / np.maximum(tables.sum(axis=(-2, -1)), 1e-300))


def _resampled_kappa(
    result: ReaderAgreement, subject: str, cases: Sequence[Cases], stretches: int, has_interval: bool = True
) -> None:
    tables = _cross_tables(result, subject, cases, stretches)
    for name, statistic in (("kappa", statistics.kappa_of), ("same_percent", _same_percent)):
        estimate = Estimate(None)
        if subject in result.tables:
            estimate = statistics.resampled(tables, statistic, round(tables.sum()))
        result.estimates[subject, name] = estimate if has_interval else estimate._replace(low=None, high=None)


def _by_record(
    result: ReaderAgreement, subject: str, pairs: Sequence[Pair], category: Callable[[Findings], str]
) -> None:
    cases = [(0, [category(first)], [category(second)], 1) for first, second in pairs]
    table = _cross_tables(result, subject, cases, 1).sum(axis=0)
    has_categories = subject in result.tables
    result.estimates[subject, "kappa"] = statistics.kappa(table) if has_categories else Estimate(None)


def _marks(
    result: ReaderAgreement, subject: str, records: Sequence[_Record], kind: str, label: str | None
) -> None:
    """Left out if neither reader has such a mark."""
    sums, errors = [np.zeros((4, 0))], []
    for record in records:
        first, second = record.marks(kind, label)
        found = paired(first, second)
        at, alone = first.anchor[found.matched], np.r_[first.anchor[found.missed], second.anchor[found.false]]
        timing = (record.sums(at, error) for error in (np.abs(found.error_ms), found.error_ms))
        sums.append(np.array([record.sums(at), record.sums(alone), *timing]))
        errors.append(found.error_ms)
    pairs, unpaired, distance, shift = np.concatenate(sums, axis=1)
    if not (pairs.any() or unpaired.any()):
        return
    result.estimates[subject, "f1"] = statistics.f1(pairs, unpaired)
    for name, total in (("timing_ms", distance), ("shift_ms", shift)):
        both = np.column_stack([total, pairs])
        result.estimates[subject, name] = statistics.resampled(both, statistics.ratio, int(pairs.sum()))
    result.errors_ms[subject] = np.concatenate(errors)


def _measures(result: ReaderAgreement, pairs: Sequence[Pair]) -> None:
    for key, measure in MEASURES.items():
        rows = [[side.summary.get(key) for side in pair] for pair in pairs]
        values = np.array([row for row in rows if all(map(is_number, row))], float)
        if key in _NOT_MEASURED or not len(values):
            continue
        if measure.unit == "°":
            values = np.unwrap(values, period=360)
        result.measured[key] = values
        result.estimates[key, "icc"] = statistics.icc(values)
        limits = statistics.bland_altman(values[:, 1] - values[:, 0])
        for name, limit in zip(("bias", "lower_limit", "upper_limit"), limits, strict=True):
            result.estimates[key, name] = limit
