"""Statistics of the trailing window of each sample of a numpy block, which has time last."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from xtc.core.circular import circular_mean, circular_std, unit_vector, wrapped
from xtc.core.compute.cubes import frozen
from xtc.qc.samples._neighbours import Measured, Spacing, as_rows

DIGITS = 9
"""Results that depend on where a chunk began are rounded to this, so that ties stay ties."""


class Windows:
    """The samples from ``length`` ticks before each sample up to it, both ends included."""

    def __init__(self, values: np.ndarray, spacing: Spacing, length: int, period: float) -> None:
        from xtc.qc.samples import _sliding_kernels

        self._kernels, self._shape, self._search = _sliding_kernels, values.shape, spacing.search
        self._ticks, self._period = frozen(spacing.ticks), period
        self._rows = as_rows(values, np.float64)
        self.resize(length)

    def resize(self, length: int) -> None:
        """Take windows of another length, and keep what is known of the values."""
        self._length, self.first = length, np.empty(self._ticks.size, np.int64)
        self._kernels.starts(self._ticks, length, self.first)

    def _new(self, dtype: type) -> np.ndarray:
        return np.empty(self._rows.shape, dtype)

    @cached_property
    def _continuous_rows(self) -> np.ndarray:
        """The values, with whole turns added to directions so that they do not jump at north."""
        if not self._period:
            return self._rows
        out = self._new(np.float64)
        self._kernels.unwrap(self._rows, self._period, out)
        return frozen(out.round(DIGITS))

    def range(self) -> np.ndarray:
        """Give the highest value less the lowest."""
        return self._ranges(None, self._rows.size).reshape(self._shape)

    def range_at(self, places: np.ndarray) -> Measured:
        """Give the range of the windows that end at some rising places of the flat block."""
        return Measured(places, self._ranges(places, places.size), self._shape)

    def _ranges(self, places: np.ndarray | None, count: int) -> np.ndarray:
        out = np.empty(count)
        self._kernels.ranges(self._continuous_rows, self.first, places, out)
        return out.round(DIGITS) if self._period else out

    def places_of_small_steps(self, limit: float) -> np.ndarray:
        """Find the values that may lie within ``limit`` of the sample before them."""
        from xtc.qc.samples._neighbour_kernels import screen_steps

        is_small = self._new(bool)
        margin = 10.0 ** (1 - DIGITS)  # the range of directions is rounded
        no_upper_limit = np.full(self.first.size, np.inf)
        screen_steps(self._continuous_rows, limit + margin, no_upper_limit, is_small)
        return np.flatnonzero(is_small)

    def extremes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return where the lowest and the highest value first occur."""
        lowest, highest = self._new(np.int64), self._new(np.int64)
        self._kernels.first_highest(frozen(-self._continuous_rows), self.first, lowest)
        self._kernels.first_highest(self._continuous_rows, self.first, highest)
        return lowest.reshape(self._shape), highest.reshape(self._shape)

    def _moments(self, rows: np.ndarray, ddof: int) -> tuple[np.ndarray, np.ndarray]:
        mean, std = self._new(np.float64), self._new(np.float64)
        self._kernels.moments(frozen(rows), self.first, ddof, mean, std)
        return mean.reshape(self._shape), std.reshape(self._shape)

    def mean_and_std(self, ddof: int) -> tuple[np.ndarray, np.ndarray]:
        if not self._period:
            return self._moments(self._rows, ddof)
        parts = unit_vector(self._rows, period=self._period)
        sine, cosine = (self._moments(part, 0)[0] for part in parts)
        return circular_mean(sine, cosine, self._period), circular_std(sine, cosine, self._period)

    @cached_property
    def _gappy(self) -> np.ndarray:
        return np.asarray(np.isnan(self._rows).any(axis=1))

    def _per_series(self, answer: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Answer a question on where the values are. Series with no gap share one answer."""
        rows = np.concatenate([np.zeros((1, self.first.size)), self._rows[self._gappy]])
        row_of_series = np.where(self._gappy, self._gappy.cumsum(), 0)
        return answer(frozen(rows))[row_of_series].reshape(self._shape)

    def _counts(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Count the values in each window, and in the rows that are searched before it."""
        seen = np.zeros((len(rows), self.first.size + 1), np.int32)
        np.cumsum(~np.isnan(rows), axis=1, out=seen[:, 1:])
        before = seen[:, self.first]
        return seen[:, 1:] - before, before - seen[:, np.maximum(self.first - self._search, 0)]

    def count(self) -> np.ndarray:
        """Count the values in each window."""
        return self._per_series(lambda rows: self._counts(rows)[0])

    def has_two_and_a_past(self) -> np.ndarray:
        """Tell whether a window ends on a value, holds another, and begins after the first."""

        def answer(rows: np.ndarray) -> np.ndarray:
            inside, earlier = self._counts(rows)
            return np.asarray((inside > 1) & (earlier > 0) & ~np.isnan(rows))

        return self._per_series(answer)

    def are_covered(self) -> np.ndarray:
        """Tell whether a window holds enough values to speak for its whole length.

        If no series has a gap, the answer is a single row, which broadcasts against them all.
        """
        from xtc.qc.samples._neighbour_kernels import mark_covered

        def answer(rows: np.ndarray) -> np.ndarray:
            out = np.empty(rows.shape, bool)
            mark_covered(rows, self._ticks, self.first, self._length, self._search, out)
            return out

        if self._gappy.any():
            return self._per_series(answer)
        return answer(frozen(np.zeros((1, self.first.size))))[0]

    def mark(
        self, chosen: np.ndarray, between: tuple[np.ndarray, np.ndarray] | None = None
    ) -> np.ndarray:
        """Mark all of each chosen window, or its samples ``between`` two indices."""
        if not chosen.any():
            return np.zeros(self._shape, bool)
        start, stop = (
            np.broadcast_to(ends.reshape(-1, self.first.size), self._rows.shape)
            for ends in between or (self.first, np.arange(self.first.size))
        )
        out = self._new(bool)
        self._kernels.mark(as_rows(chosen, bool), start, stop, out)
        return out.reshape(self._shape)


def steps(values: np.ndarray, period: float) -> np.ndarray:
    """Return each value less the one in the row before it: NaN at the start."""
    out = np.empty_like(values, np.float64)
    out[..., :1] = np.nan
    np.subtract(values[..., 1:], values[..., :-1], out=out[..., 1:], dtype=np.float64)
    return np.asarray(wrapped(out, period))
