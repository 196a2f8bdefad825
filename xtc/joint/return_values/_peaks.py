"""Picking the extremes of one series: storm peaks or annual maxima, and how often they occur."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from xtc.core.cf.axes import holds_times
from xtc.core.cf.durations import SECOND, Duration, nanoseconds
from xtc.core.cf.times import local_stamps, time_axis, time_coordinate
from xtc.core.classes import UNKNOWN
from xtc.core.errors import XtcError, listing
from xtc.joint._exceedance import require_unit
from xtc.joint.model._roles import Role, drop_fill

_AT_ONCE, _TILE = 32, 1024  # cells and times, which fit the processor's cache together
_SAMPLED = 53  # one value in so many, which is in step with no day or week
_SPARE = 8  # of those sampled values, by which the guess of a quantile errs on the low side
_FEWEST_STUCK = 10  # equal values make a year stuck; fewer may be annual maxima already
_MICROSECOND = 1000
_DAY = 86400 * SECOND // _MICROSECOND
_DAYS = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}


def microseconds(argument: str, duration: Duration) -> int:
    """Read a duration that has its unit."""
    require_unit(argument, duration)
    return min(nanoseconds(argument, duration) // _MICROSECOND, 2**60)


@dataclass(frozen=True)
class Timeline:
    """The stamps of a record, in microseconds since the first, and the year of each, from 0."""

    times: np.ndarray
    years: np.ndarray
    year: float  # its length

    @cached_property
    def durations(self) -> np.ndarray:
        """Give the time that each sample stands for, if none is missing."""
        from xtc.joint.return_values._storm_kernels import durations

        return durations(self.times)

    @cached_property
    def years_with_data(self) -> float:
        return float(self.durations.sum() / self.year)

    def where(self, keep: np.ndarray) -> Timeline:
        return self if keep.all() else Timeline(self.times[keep], self.years[keep], self.year)


def timeline_of(ds: xr.Dataset, dims: tuple[Hashable, ...]) -> Timeline:
    """Read the stamps along the one dimension in ``dims``."""
    if len(dims) != 1:
        raise XtcError(f"storms need one dimension of time; found {listing(dims)}. Name it in dim.")
    if not ds.sizes[dims[0]]:
        raise XtcError(f"{dims[0]!r} is empty. Select a span of time that holds data.")
    axis = time_axis(ds, dims[0]).require_increasing()
    times = axis.ticks // (_MICROSECOND // axis.tick)
    stamps = ds.variables[time_coordinate(ds, dims[0])]
    if not holds_times(stamps):
        return Timeline(times, (times // (365.25 * _DAY)).astype(np.int16), 365.25 * _DAY)
    dates = local_stamps(stamps).dt
    years = dates.year.values
    length = _DAYS.get(dates.calendar, 365.25) * _DAY
    return Timeline(times, (years - years[0]).astype(np.int16), length)


def each_series(block: np.ndarray) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
    """Yield the index and the floats of each series ``(*cells, time)``, close together in memory.

    An archive has the cells of one time side by side, so neighbours are fetched together. A series
    is valid until the next is asked for.
    """
    block = block.astype(np.result_type(block.dtype, np.float32).newbyteorder("="), copy=False)
    if block.ndim == 1 or block.strides[-1] == block.itemsize:
        yield from ((cell, block[cell]) for cell in np.ndindex(block.shape[:-1]))
        return
    buffer = np.empty((min(_AT_ONCE, block.shape[-2]), block.shape[-1]), block.dtype)
    for outer in np.ndindex(block.shape[:-2]):
        for start in range(0, block.shape[-2], _AT_ONCE):
            some = block[outer][start : start + _AT_ONCE]
            for at in range(0, some.shape[1], _TILE):
                buffer[: len(some), at : at + _TILE] = some[:, at : at + _TILE]
            yield from (((*outer, start + k), buffer[k]) for k in range(len(some)))


def _above_quantile(x: np.ndarray, q: float) -> tuple[float, np.ndarray]:
    """Give numpy's quantile and the positions of the values above it.

    Only the values above a cautious guess are looked at, if those are enough.
    """
    rank, share = divmod(q * (x.size - 1), 1)
    needed = x.size - int(rank)
    few = x[::_SAMPLED]
    guess = max(0, few.size - 2 * needed // _SAMPLED - _SPARE)
    high = (x >= np.partition(few, guess)[guess]).nonzero()[0]
    high = high if high.size >= needed else np.arange(x.size)
    top = x[high]
    ordered = np.partition(top, top.size - needed)[-needed:]
    low = float(ordered[0])
    after = float(ordered[1:].min()) if needed > 1 else low
    threshold = x.dtype.type(low + share * (after - low))
    return float(threshold), high[top > threshold]


@dataclass(frozen=True)
class Peaks:
    """The extremes of one class of one cell."""

    values: np.ndarray  # in rising order
    years: float  # in which they occurred
    lowest: float  # of the record
    highest: float
    threshold: float = np.nan
    years_dropped: int = 0

    @property
    def rate(self) -> float:
        return self.values.size / self.years if self.years else np.nan


@dataclass(frozen=True)
class Selection:
    """How extremes are picked."""

    timeline: Timeline
    role: Role | None
    maxima: bool
    separation: int
    quantile: float | None
    years: float | None  # the user's, in place of those with data
    min_coverage: float
    n_classes: int | None
    follows_calendar: bool  # whether a class is a part of the year

    def each_class(
        self, series: np.ndarray, codes: np.ndarray, thresholds: np.ndarray
    ) -> Iterator[Peaks]:
        """Yield the extremes of each class. A sample of no known class counts as missing."""
        keep = np.isfinite(series)
        drop_fill(self.role, series, keep)
        if self.n_classes is not None:
            codes = np.ascontiguousarray(codes)
            keep &= codes != UNKNOWN
        line = self.timeline.where(keep)
        x = series if line is self.timeline else series[keep]
        for k, threshold in enumerate(thresholds):
            inside = slice(None) if self.n_classes is None else codes[keep] == k
            own = x[inside]
            if not own.size:
                yield Peaks(np.empty(0), 0.0, np.nan, np.nan)
            elif self.maxima:
                yield self._annual_maxima(line, own, inside, codes == k)
            else:
                yield self._storms(line, own, line.times[inside], threshold)

    def _storms(self, line: Timeline, x: np.ndarray, times: np.ndarray, threshold: float) -> Peaks:
        if self.quantile is not None:
            threshold, above = _above_quantile(x, self.quantile)
        else:  # in the type of the data, lest a value equal to the threshold count as above it
            threshold = float(x.dtype.type(threshold))
            above = (x > threshold).nonzero()[0]
        is_first = np.ones(above.size, bool)
        is_first[1:] = times[above[1:]] - times[above[:-1]] > self.separation
        values = np.sort(np.maximum.reduceat(x[above], is_first.nonzero()[0])).astype(np.float64)
        years = self.years or line.years_with_data
        highest = values[-1] if values.size else x.max()
        return Peaks(values, years, float(x.min()), float(highest), threshold)

    def _annual_maxima(
        self, line: Timeline, x: np.ndarray, inside: slice | np.ndarray, on_axis: np.ndarray
    ) -> Peaks:
        whole = self.timeline
        count = int(whole.years[-1]) + 1
        counted: slice | np.ndarray = slice(None)
        full = line.year
        if self.follows_calendar:  # the January of a year may be complete where the year is not
            counted = inside
            full = np.bincount(whole.years[on_axis], whole.durations[on_axis]).max()
        covered = np.bincount(line.years[counted], line.durations[counted], count)
        is_complete = (covered > 0) & (covered >= self.min_coverage * full)
        years, starts = np.unique(line.years[inside], return_index=True)
        maxima = np.maximum.reduceat(x, starts)
        is_constant = maxima == np.minimum.reduceat(x, starts)
        is_stuck = is_constant & (np.diff(starts, append=x.size) >= _FEWEST_STUCK)
        is_complete[years[is_stuck]] = False  # as when a dead sensor reports zeros
        values = np.sort(maxima[is_complete[years]]).astype(np.float64)
        dropped = int(np.count_nonzero((covered > 0) & ~is_complete))
        lowest, highest = float(x.min()), float(x.max())
        return Peaks(values, float(is_complete.sum()), lowest, highest, years_dropped=dropped)
