"""The circular block bootstrap on numpy blocks.

A step is a position along the resampled axis that has a complete triplet; with pooled dimensions
it may have many. Only sums are resampled, so a block costs the same whatever its length.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from xtc.tc._status import IntervalStatus, Status
from xtc.tc.grouping import _signal
from xtc.tc.intervals._bounds import bounds, stretches, tail_shares
from xtc.tc.solver._layout import SOLVED
from xtc.tc.solver._models import Fit, Model

FEWEST_BLOCKS = 4
"""A series must be this many blocks long to get an interval."""

_FEWEST_AUTO_BLOCKS = 6
_CHANCE_MEMORY = 0.5  # one lag of white noise that stands out by chance gives less
_FEWEST_SPANS = 80  # errors that persist need a record this many times as long as they last
_HEAVY = 3.0  # an upper bound stretched further than this rests on a few large errors
_TRIPLETS_AT_ONCE = 2**16
_STEPS_AT_ONCE = 2**12  # their terms stay in the cache, and take no fresh memory

INTERVAL_ADVICE = {
    IntervalStatus.TOO_FEW_BLOCKS: f"the series is shorter than {FEWEST_BLOCKS} blocks, so there "
    "are no intervals: use a shorter block or a longer record",
    IntervalStatus.UNSTABLE: "too many resamples have no solution, so there are no intervals: "
    "the common signal is too weak for so few samples",
    IntervalStatus.SHORT_RECORD: "neighbouring samples resemble each other, and the record holds "
    "few independent ones, so the intervals may be too narrow",
    IntervalStatus.HEAVY_TAILS: "a few large errors carry much of a variance, so its bounds are "
    "uncertain: look for outliers, or use a longer record",
}


@dataclass(frozen=True)
class _Plan:
    """The settings of one call."""

    model: Model
    edges: np.ndarray | None  # of classes of the signal
    solving: dict[str, int]  # ref, ddof and min_samples
    n_resamples: int
    block: int | str
    confidence: float
    seed: int


def resample_cells(
    *blocks: np.ndarray, rank: int, ref: int, ddof: int, min_samples: int, **settings: Any
) -> tuple[np.ndarray, ...]:
    """Solve and resample three blocks and their ``repr_err``, along the last of ``rank`` axes.

    Returns the solved cells, their lower and upper bounds (all ``(*cells, SOLVED)``), the block
    lengths and the interval statuses. With ``edges``, an axis of classes follows the cells.
    """
    plan = _Plan(solving={"ref": ref, "ddof": ddof, "min_samples": min_samples}, **settings)
    model, edges, (*series, repr_err) = plan.model, plan.edges, blocks
    whole = model.solve(model.summarise(*series, rank=rank), repr_err, **plan.solving)
    solved = np.repeat(whole[..., None, :], 1 if edges is None else edges.size - 1, axis=-2)
    lower, upper = np.full((2, *solved.shape), np.nan)
    lengths = np.zeros(solved.shape[:-1], np.int64)
    statuses = np.full(solved.shape[:-1], IntervalStatus.NO_ESTIMATE, np.int8)

    for index in np.argwhere(_is_solved(whole) | (edges is not None)):
        cell = tuple(index)
        values = _steps([array[cell] for array in series])
        if edges is not None:
            solved[cell] = _signal.solve_cell(
                values, whole[cell], edges, model=model, **plan.solving
            )
        if (wanted := _is_solved(solved[cell])).any():
            resampled = _Resampled(values, whole[cell], float(repr_err[cell]), plan)
            for k in np.flatnonzero(wanted).tolist():
                at = (*cell, k)
                lengths[at] = resampled.length
                statuses[at], lower[at], upper[at] = resampled.interval(k, solved[at])
    results = solved, lower, upper, lengths, statuses
    return results if edges is not None else tuple(r.squeeze(repr_err.ndim) for r in results)


def _is_solved(solved: np.ndarray) -> np.ndarray:
    status = solved[..., SOLVED.places["status"]]
    return (status == Status.OK) | (status == Status.NEGATIVE_ERROR_VARIANCE)


def _steps(series: list[np.ndarray]) -> np.ndarray:
    """Return the values (3, pooled, steps), with NaN for all of a triplet that is incomplete."""
    rows = [array.reshape(math.prod(array.shape[:-1]), array.shape[-1]) for array in series]
    complete = np.isfinite(rows[0]) & np.isfinite(rows[1]) & np.isfinite(rows[2])
    if complete.all():
        return np.stack(rows, dtype=np.float64)
    kept = np.flatnonzero(complete.any(axis=0))
    values = np.stack([row.take(kept, axis=1) for row in rows], dtype=np.float64)
    np.copyto(values, np.nan, where=~complete.take(kept, axis=1))
    return values


def _block_length(memory: float, steps: int) -> int:
    """Balance two faults of blocks of length L, by the geometric mean of memory and steps.

    They miss a share memory / L of a variance, and leave only steps / L blocks to measure it with.
    """
    return math.ceil(max(math.sqrt(memory * steps), steps ** (1 / 3) / 2))


def _per_step(model: Model, values: np.ndarray, fit: Fit) -> np.ndarray:
    """Add up the terms of each step's triplets."""
    pooled, steps = values.shape[1:]
    if pooled == 1:
        return model.terms(values, fit)[:, 0]
    rows = max(1, _TRIPLETS_AT_ONCE // steps)
    parts = (model.terms(values[:, at : at + rows], fit) for at in range(0, pooled, rows))
    return np.asarray(sum(part.sum(axis=1) for part in parts))


class _Resampled:
    """One solved cell, with the length of its blocks and its resamples."""

    def __init__(self, values: np.ndarray, whole: np.ndarray, repr_err: float, plan: _Plan) -> None:
        from xtc.tc.intervals._resampling_kernels import longest_memory

        self.values, self.fit, self.plan = values, SOLVED.unpack(whole), plan
        self.repr_err, self.steps = np.full(plan.n_resamples, repr_err), values.shape[-1]
        self.straight = np.ascontiguousarray(plan.model.calibrate_about_zero(values, self.fit))
        self.status, self.memory = IntervalStatus.OK, 0.0
        if isinstance(plan.block, int):
            self.length = plan.block
        else:
            self.memory, of_errors = longest_memory(self.straight)
            wanted = _block_length(self.memory, self.steps)
            self.length = max(1, min(wanted, self.steps // _FEWEST_AUTO_BLOCKS))
            is_short = of_errors > _CHANCE_MEMORY and self.steps < _FEWEST_SPANS * (1 + of_errors)
            if is_short or wanted > self.length:
                self.status = IntervalStatus.SHORT_RECORD

    def _draw(self, inside: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Resample the triplets ``inside``. Returns summaries, and the scatter of the errors."""
        from xtc.tc.intervals._resampling_kernels import error_terms, resample

        model, values, straight = self.plan.model, self.values, self.straight
        if inside is not None:
            values, straight = (np.where(inside, some, np.nan) for some in (values, straight))
        table = np.empty((1 + self.steps + self.length, model.width + 3))
        terms, errors = np.split(table[1 : 1 + self.steps], [model.width], axis=1)
        errors[:] = error_terms(straight).T
        for start in range(0, self.steps, _STEPS_AT_ONCE):
            some = slice(start, start + _STEPS_AT_ONCE)
            terms[some] = _per_step(model, values[..., some], self.fit).T
        out = np.empty((self.plan.n_resamples, model.width + 3))
        # Every draw starts the same stream: the classes of a cell then share their blocks, and no
        # cell depends on its place or its neighbours.
        rng = np.random.default_rng(self.plan.seed)
        resample(table, (0,) * model.width, self.length, rng, out)
        return model.summary_of(out[:, : model.width], self.fit), out[:, model.width :]

    @functools.cached_property
    def _whole(self) -> tuple[np.ndarray, np.ndarray]:
        summaries, scatter = self._draw(None)
        solving = self.plan.solving | {"min_samples": 1}
        return self.plan.model.solve(summaries, self.repr_err, **solving), scatter

    def _of_class(self, k: int, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return a class's solved resamples, their scatter, and the steps that it holds."""
        model, solving = self.plan.model, self.plan.solving | {"min_samples": 1}
        ref = solving["ref"]
        codes = _signal.codes_of(self.values, self.fit, edges, model=model, ref=ref)
        (on_ref, scatter), (on_other, of_ref) = (self._draw(some == k) for some in codes)
        scatter[:, ref] = of_ref[:, ref]
        draws = _signal.solve_classes(on_ref, on_other, self._whole[0], model=model, **solving)
        return draws, scatter, np.flatnonzero((codes[0] == k).any(axis=0))

    def interval(self, k: int, solved: np.ndarray) -> tuple[IntervalStatus, Any, Any]:
        """Return the status and the bounds of class ``k``, or of the whole if there are none."""
        plan, steps, length = self.plan, self.steps, float(self.length)
        if steps < FEWEST_BLOCKS * length:
            return IntervalStatus.TOO_FEW_BLOCKS, np.nan, np.nan
        if plan.edges is None:
            draws, scatter = self._whole
        else:
            draws, scatter, held = self._of_class(k, plan.edges)
            blocks = np.unique(held // self.length).size
            if blocks < FEWEST_BLOCKS:
                return IntervalStatus.TOO_FEW_BLOCKS, np.nan, np.nan
            steps = round(blocks * length)
        usable = _is_solved(draws)
        if usable.sum() < plan.confidence * plan.n_resamples:
            return IntervalStatus.UNSTABLE, np.nan, np.nan
        if not usable.all():
            draws, scatter = draws[usable], scatter[usable]
        tails = tail_shares(plan.confidence, steps, length, self.memory)
        stretch = stretches(solved, draws, scatter, tails, plan.confidence)
        status = self.status
        if status is IntervalStatus.OK and stretch.max() > _HEAVY:
            status = IntervalStatus.HEAVY_TAILS
        return status, *bounds(solved, draws, tails, stretch, plan.model.period)
