"""The neighbours of a sample among the variable's own samples, whatever empty rows lie between.

A step between two samples is an outage if it is at least ten times the median of the three steps
before it. Samples on the two sides of an outage are no neighbours.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from xtc.core.cf.times import TimeAxis, time_axis, time_coordinate
from xtc.core.compute.cubes import frozen
from xtc.core.errors import XtcError

NO_OUTAGE = 2**62
"""A ``max_gap`` that no step exceeds."""

_SEARCHED_VALUES = 2**20  # over all cells, which keeps the overlap of chunks to a few megabytes
_FEWEST_ROWS = 12  # so that even a large grid finds hourly values among ten-minute rows


class Spacing(NamedTuple):
    """When the rows of a block were taken, and how far apart two neighbours may lie."""

    ticks: np.ndarray
    search: int  # rows
    max_gap: int = 0  # ticks; 0 leaves it to the steps before
    wanted: slice = slice(None)  # the rows whose results are read


def search_rows(variable: xr.Variable, dim: Hashable) -> int:
    """Say how many rows are searched for a neighbour.

    A cell on land never finds one, so without a limit every chunk would wait for all the others.
    The limit follows from the shape alone, so that chunks cannot change a verdict.
    """
    cells = math.prod(size for name, size in variable.sizes.items() if name != dim)
    return max(_FEWEST_ROWS, _SEARCHED_VALUES // max(1, cells))


def row_numbers(ds: xr.Dataset, dim: Hashable) -> TimeAxis:
    return TimeAxis(dim, np.arange(ds.sizes[dim], dtype=np.int64), 1)


def sorted_axis(ds: xr.Dataset, dim: Hashable) -> TimeAxis:
    """Return the time stamps, which must increase, or row numbers if there are no stamps."""
    try:
        time_coordinate(ds, dim)
    except XtcError:
        return row_numbers(ds, dim)
    return time_axis(ds, dim).require_increasing()


def any_axis(ds: xr.Dataset, dim: Hashable) -> TimeAxis:
    """Return the time stamps if they increase, and otherwise row numbers."""
    try:
        return sorted_axis(ds, dim)
    except XtcError:
        return row_numbers(ds, dim)


def as_rows(block: np.ndarray, dtype: type) -> np.ndarray:
    """Lay a block with time last out as the kernels take it: (cells, samples)."""
    return frozen(block, dtype).reshape(math.prod(block.shape[:-1]), block.shape[-1])


def _short_step(spacing: Spacing) -> int:
    """Give a length up to which no step is an outage, whatever the steps before it."""
    from xtc.qc.samples._neighbour_kernels import OUTAGE

    shortest = float(np.diff(spacing.ticks).min(initial=NO_OUTAGE))
    return spacing.max_gap or int(min((OUTAGE - 1) * shortest, NO_OUTAGE))


class Measured(NamedTuple):
    """A measure at some places of a block. The other values are known to pass.

    Nearly all values of a record are ordinary, and the rows beside them show it in one quick pass.
    So only the rest are measured with the search for neighbours and the rule for outages.
    """

    places: np.ndarray  # positions in the block, laid flat in ``order``
    sizes: np.ndarray
    shape: tuple[int, ...]
    order: Literal["C", "F"] = "C"

    def pick(self, limit: np.ndarray) -> np.ndarray:
        """Take a limit, which broadcasts against the block, at the places."""
        if limit.size == 1:
            return limit.reshape(())
        if limit.shape == self.shape[-1:] and self.order == "C":
            return np.asarray(limit[self.places % limit.size])
        if limit.shape == self.shape and self.order == "C":
            return np.asarray(limit.ravel()[self.places])
        indices = np.unravel_index(self.places, self.shape, self.order)
        return np.broadcast_to(limit, self.shape)[indices]

    def mark(self, chosen: np.ndarray) -> np.ndarray:
        """Give booleans like the block that are True at the ``chosen`` places, or one False."""
        if not chosen.any():
            return np.zeros((), bool)
        marks = np.zeros(math.prod(self.shape), bool)
        marks[self.places[chosen]] = True
        return marks.reshape(self.shape, order=self.order)


def spike_sizes(
    values: np.ndarray, spacing: Spacing, period: float, *, differential: bool, above: float
) -> Measured:
    """Measure how far values stand out from their two neighbours, if that may be ``above``."""
    from xtc.qc.samples._neighbour_kernels import screen_spikes, spikes

    # The block keeps its own order of memory, since turning it costs more than the check.
    rows = values.reshape(math.prod(values.shape[:-1]), values.shape[-1])
    order: Literal["C", "F"] = "F" if rows.strides[0] < rows.strides[1] else "C"
    flat = frozen(rows.ravel(order))
    stride = len(rows) if order == "F" else 1
    short = _short_step(spacing)

    unsettled = np.empty(rows.shape, bool, order)
    if period or differential:
        unsettled[...] = ~np.isnan(rows)
    else:
        screen_spikes(flat, stride, above, unsettled.ravel(order))
        # The screen knows nothing of the ends of a series, nor of long steps.
        is_long = np.ones(rows.shape[1] + 1, bool)
        ordinary = min(short, _short_step(spacing._replace(max_gap=0)))
        is_long[1:-1] = np.diff(spacing.ticks) > ordinary
        beside_long = np.flatnonzero(is_long[:-1] | is_long[1:])
        unsettled[:, beside_long] = ~np.isnan(rows[:, beside_long])

    places = np.flatnonzero(unsettled.ravel(order))
    sizes = np.empty(places.size)
    rules = (frozen(spacing.ticks), spacing.search, spacing.max_gap, short)
    spikes(flat, stride, places, *rules, float(period), differential, sizes)
    if order == "F" and values.ndim > 2:  # the cells were numbered in C order
        row, cell = np.divmod(places, len(rows))
        return Measured(cell * rows.shape[1] + row, sizes, values.shape)
    return Measured(places, sizes, values.shape, order)


def rates_of_change(
    values: np.ndarray, spacing: Spacing, period: float, *, ticks_per_unit: float, above: float
) -> Measured:
    """Measure how fast values changed since the sample before, if that may be ``above``."""
    from xtc.qc.samples._neighbour_kernels import rates, screen_steps

    rows, short = as_rows(values, np.float64), _short_step(spacing)
    steps = np.diff(spacing.ticks, prepend=spacing.ticks[:1])
    # A hair less than the limit allows, so that rounding leaves a tie to the exact measure.
    allowed = steps * (above / ticks_per_unit * (1 - 1e-12))
    allowed[steps > short] = np.nan  # it may be an outage
    unsettled = np.empty(rows.shape, bool)
    screen_steps(rows, 0.0, allowed, unsettled)

    places = np.flatnonzero(unsettled)
    sizes = np.empty(places.size)
    rules = (frozen(spacing.ticks), spacing.search, spacing.max_gap, short)
    rates(rows.ravel(), places, *rules, float(period), ticks_per_unit, sizes)
    return Measured(places, sizes, values.shape)


class Neighbours:
    """Links each value of a block, which has time last, to the one before it."""

    def __init__(self, values: np.ndarray, spacing: Spacing) -> None:
        from xtc.qc.samples import _neighbour_kernels

        self._kernels, self._shape, self._search = _neighbour_kernels, values.shape, spacing.search
        self._rows, self._ticks = as_rows(values, np.float64), frozen(spacing.ticks)
        # Series with no gap share their links, which depend on the stamps alone.
        self._is_full = not np.isnan(values).any()
        linked = self._rows[:1] if self._is_full else self._rows
        before = np.empty(linked.shape, np.int32)
        self._kernels.link(
            linked, self._ticks, self._search, spacing.max_gap, _short_step(spacing), before
        )
        self._before = before

    @property
    def before(self) -> np.ndarray:
        """The row of each value's neighbour, or -1 if it has none."""
        return np.broadcast_to(self._before, self._rows.shape).reshape(self._shape)

    def changes(self, period: float, *, lag: int = 1) -> np.ndarray:
        """Give each value less the one ``lag`` samples before."""
        out = np.empty(self._rows.shape)
        if self._is_full and lag == 1 and not period and out.size:  # in vectors, which is faster
            np.subtract(self._rows[:, 1:], self._rows[:, :-1], out=out[:, 1:])
            out[:, self._before[0] < 0] = np.nan
        else:
            self._kernels.changes(self._rows, self._before, lag, self._search, period, out)
        return out.reshape(self._shape)

    def too_sparse(self, count: int) -> np.ndarray:
        """Tell where ``count`` values, as far apart as the nearest two, are out of reach."""
        nearest = np.empty(self._before.shape, np.int32)
        self._kernels.nearest(self._before, nearest)
        sparse = (nearest == 0) | (nearest > (count + self._search - 1) // (count - 1))
        return np.broadcast_to(sparse, self._rows.shape).reshape(self._shape)

    def long_runs(self, flagged: np.ndarray, shortest: int) -> np.ndarray:
        """Keep the runs of at least ``shortest`` flagged neighbours."""
        out = np.zeros(self._rows.shape, bool)
        self._kernels.long_runs(as_rows(flagged, bool), self._before, shortest, self._search, out)
        return out.reshape(self._shape)
