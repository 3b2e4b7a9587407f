"""Finding the beats, and keeping their alignment, shapes and bounds right across chunks and after edits."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ... import gaps
from ...beats.delineation import delineate, linked_shapes, typical_qrs
from ...beats.refine import realign
from ...checks.complexes import beat_notes
from ...model import Beats, Recording
from ...model.results import noted
from ..long.cutting import are_same
from ..long.joining import CUT_REACH_S, Parts, joined
from ..long.walk import Chunk, around, chunks_of
from .base import Step

if TYPE_CHECKING:
    from ..analysis import Analysis
    from ..chunk import ChunkAnalysis

_SURROUNDINGS_S = 20  # holds enough beats to tell what a new one is like
_HALF_QRS_S = 0.06
_NEIGHBOURS = 10
_SAME_POINT = 0.8  # the least correlation of two mean beats that are marked at the same point


class FindBeats(Step):
    def finish(self, result: Beats, analysis: Analysis, before: Beats | None) -> Beats:
        filtered = analysis.result("filter")
        result = delineated(filtered, result.undelineated(result.manual), before)
        return noted(result, *beat_notes(filtered, result))

    def complete(self, result: Beats, analysis: Analysis) -> Beats:
        return delineated(analysis.result("filter"), result) if analysis.is_current("filter") else result

    def keep(self, made: Beats, here: ChunkAnalysis, parts: Parts) -> Beats:
        parts.typical_qrs[here.chunk] = typical_qrs(here.result("filter"), made)
        return made

    def join(self, parts: Parts, analysis: Analysis) -> Beats:
        """Each shape gets one number throughout. No edit bears on the detection, so it becomes one part."""
        beats = joined(parts, analysis.ecg)
        if len(parts.chunks) > 1:
            typical = [parts.typical_qrs[chunk] for chunk in parts.chunks if chunk in parts.typical_qrs]
            beats = linked_shapes(beats, np.concatenate(typical), relabel=True)
        return beats.replace(parts=Parts.whole(beats, analysis.ecg))


def delineated(filtered: Recording, beats: Beats, before: Beats | None = None) -> Beats:
    """The beats, with a shape and bounds for those that lack them. The others do not change.

    `before` has the beats from before the latest edit. Their values are reused far from that edit.
    """
    lacking = ~beats.delineated
    if not lacking.any():
        return beats
    columns = {name: getattr(beats, name).copy() for name in ("shape", *beats.BOUNDS)}
    for chunk in chunks_of(filtered):
        first, last = np.searchsorted(beats.samples, [chunk.core_start, chunk.core_stop])
        rows = first + np.flatnonzero(lacking[first:last])
        if not len(rows):
            continue
        start_s, stop_s = beats.samples[rows[[0, -1]]] / beats.fs
        span = around(filtered, start_s, stop_s, _SURROUNDINGS_S)
        near = beats.between(span.start, span.stop)
        own = rows - np.searchsorted(beats.samples, span.start)
        reach = min(span.start, chunk.start), max(span.stop, chunk.stop)
        if before is not None and _is_unchanged(before.between(*reach), beats.between(*reach)):
            done = before.between(span.start, span.stop)
        else:
            excerpt = Recording(filtered.signal[span.start : span.stop], filtered.fs, filtered.leads)
            done = delineate(gaps.bridged(excerpt), near.shifted(-span.start)).shifted(span.start)
        shape = done.shape[own]
        is_new = (shape >= 0) & ~np.isin(shape, near.shape)
        shape[is_new] = columns["shape"].max() + 1 + np.unique_inverse(shape[is_new]).inverse_indices
        columns["shape"][rows] = shape
        for name in beats.BOUNDS:
            columns[name][rows] = getattr(done, name)[own]
    beats = beats.replace(**columns)
    if lacking.all() and len(chunks_of(filtered)) > 1:
        return linked_shapes(beats, typical_qrs(filtered, beats), relabel=False)
    return beats


def _is_unchanged(before: Beats, beats: Beats) -> bool:
    return are_same(before.undelineated(before.manual).replace(notes=beats.notes), beats)


def aligned(ecg: Recording, beats: Beats, chunk: Chunk) -> Beats:
    """A chunk's beats, with those that a person placed, or another chunk marked otherwise, realigned.

    The beats in the margins were found in the neighbouring chunks. Where a QRS has two lobes of
    about equal strength, as in pacing, those chunks may have marked the other lobe.
    """
    foreign = _marked_otherwise(ecg, beats, chunk)
    moved = realign(ecg, beats.replace(manual=beats.manual | foreign))
    if foreign.any():
        moved = realign(ecg, moved)  # The other lobe can be farther off than one pass reaches.
    # Each chunk measured its own typical beats, so the margins' bounds would differ a little from the core's.
    samples, reach = beats.samples + chunk.start, CUT_REACH_S * ecg.fs
    in_margin = (chunk.start < chunk.core_start) & (samples < chunk.core_start + reach)
    in_margin |= (chunk.core_stop < chunk.stop) & (samples > chunk.core_stop - reach)
    return delineate(ecg, moved.replace(manual=beats.manual).undelineated(in_margin))


def _marked_otherwise(ecg: Recording, beats: Beats, chunk: Chunk) -> np.ndarray:
    """Which beats in a margin the neighbouring chunk marked at another point of the QRS than this one."""
    foreign = np.zeros(len(beats), bool)
    if not len(beats) or len(chunk) == chunk.core_stop - chunk.core_start:
        return foreign
    labels, counts = np.unique_counts(beats.label)
    common = beats.label == labels[counts.argmax()]
    samples, reach = beats.samples + chunk.start, CUT_REACH_S * ecg.fs
    for depth, nearest in (
        (samples - chunk.core_start, slice(_NEIGHBOURS)),
        (chunk.core_stop - samples, slice(-_NEIGHBOURS, None)),
    ):
        outer, inner = (
            beats.samples[common & (depth < -reach)],
            beats.samples[common & (depth > reach)][nearest],
        )
        if len(outer) and len(inner) and _mean_shape(ecg, outer) @ _mean_shape(ecg, inner) < _SAME_POINT:
            foreign |= common & (depth <= reach)
    return foreign


def _mean_shape(ecg: Recording, samples: np.ndarray) -> np.ndarray:
    half = round(_HALF_QRS_S * ecg.fs)
    rows = np.clip(samples[:, None] + np.arange(-half, half + 1), 0, len(ecg) - 1)
    mean = np.asarray(ecg.signal)[rows].mean(axis=0)
    shape = (mean - mean.mean(axis=0)).ravel()
    return shape / (np.linalg.norm(shape) or 1)
