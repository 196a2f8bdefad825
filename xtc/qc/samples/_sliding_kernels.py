"""Compiled sliding windows over rows (cells, samples). Window i is samples first[i] to i.

Extremes and moments use two stacks: totals from each sample up to a split, worked out backwards
once, and a running total since the split. So the cost per sample does not grow with the window,
and nothing is ever subtracted: a huge value leaves no trace once it has left the window.

So a window has an older part, from first[i] to the split, whose totals are looked up, and a newer
part after it. Once a window begins past the split, all of it is worked out as the new older part.
NaN is skipped: it fails every comparison.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from xtc.core.compute.jit import kernel

_Sums: TypeAlias = tuple[float, float, float, float]
"""A count, a centre (the first value), and the sum and the sum of squares about that centre."""


@kernel
def starts(ticks: np.ndarray, length: int, first: np.ndarray) -> None:
    """Find the first sample within ``length`` ticks before each one."""
    k = 0
    for i in range(ticks.size):
        while ticks[i] - ticks[k] > length:
            k += 1
        first[i] = k


@kernel
def ranges(x: np.ndarray, first: np.ndarray, places: np.ndarray | None, out: np.ndarray) -> None:
    """Give the highest value of each window less the lowest, or -inf if it has none.

    ``out`` is flat. It is for all windows, or for those at some rising ``places`` of the flat rows.
    """
    older_lows, older_highs = np.empty(x.shape[1] + 1), np.empty(x.shape[1] + 1)
    done = 0
    for cell in range(x.shape[0]):
        row = x[cell]
        split = seen = -1  # low and high cover the samples after split, up to seen
        low, high = np.inf, -np.inf
        while done < out.size:
            i = (done if places is None else places[done]) - cell * row.size
            if i >= row.size:  # this window is of a later cell
                break
            if first[i] > split:
                low, high = np.inf, -np.inf
                for k in range(i, first[i] - 1, -1):
                    low = row[k] if row[k] < low else low
                    high = row[k] if row[k] > high else high
                    older_lows[k], older_highs[k] = low, high
                split = seen = i
                low, high = np.inf, -np.inf
            for k in range(seen + 1, i + 1):
                low = row[k] if row[k] < low else low
                high = row[k] if row[k] > high else high
            seen = i
            out[done] = max(high, older_highs[first[i]]) - min(low, older_lows[first[i]])
            done += 1


@kernel
def first_highest(x: np.ndarray, first: np.ndarray, out: np.ndarray) -> None:
    """Give the index at which each window first reaches its highest value."""
    older_highs, older_places = np.empty(x.shape[1]), np.empty(x.shape[1], np.int64)
    for cell in range(x.shape[0]):
        row, split = x[cell], -1
        high, place = -np.inf, 0
        for i in range(row.size):
            if first[i] > split:
                high, place = -np.inf, i
                for k in range(i, first[i] - 1, -1):
                    if row[k] >= high:  # going backwards, so a tie goes to the earlier sample
                        high, place = row[k], k
                    older_highs[k], older_places[k] = high, place
                split, high = i, -np.inf
            if row[i] > high:
                high, place = row[i], i
            out[cell, i] = place if high > older_highs[first[i]] else older_places[first[i]]


@kernel
def _add(sums: _Sums, value: float) -> _Sums:
    """Add a value to sums, unless it is NaN."""
    n, centre, total, squares = sums
    if value != value:
        return sums
    centre = value if n == 0 else centre
    return n + 1, centre, total + (value - centre), squares + (value - centre) ** 2


@kernel
def moments(x: np.ndarray, first: np.ndarray, ddof: int, mean: np.ndarray, std: np.ndarray) -> None:
    """Give the mean and the standard deviation of each window."""
    older = np.empty((x.shape[1], 4))  # the _Sums from each sample up to the split
    empty = (0.0, 0.0, 0.0, 0.0)
    for cell in range(x.shape[0]):
        row, split, sums = x[cell], -1, empty
        for i in range(row.size):
            if first[i] > split:
                sums = empty
                for k in range(i, first[i] - 1, -1):
                    sums = _add(sums, row[k])
                    older[k, 0], older[k, 1], older[k, 2], older[k, 3] = sums
                split, sums = i, empty
            else:
                sums = _add(sums, row[i])
            k = first[i]
            n, centre, total, squares = sums
            if older[k, 0] > 0:
                older_n, older_centre = older[k, 0], older[k, 1]
                older_total, older_squares = older[k, 2], older[k, 3]
                # Move the newer sums to the older centre, where the two can be added.
                shift = centre - older_centre if n > 0 else 0.0
                squares += older_squares + shift * (2 * total + n * shift)
                total += older_total + n * shift
                n, centre = n + older_n, older_centre
            mean[cell, i] = centre + total / n
            std[cell, i] = np.sqrt(max(squares - total * total / n, 0.0) / (n - ddof))


@kernel
def mark(chosen: np.ndarray, start: np.ndarray, stop: np.ndarray, out: np.ndarray) -> None:
    """Mark samples start to stop, ends included, of each chosen window."""
    # Each window adds one where it opens and takes one after it closes. The running sum, depth, is
    # the number of windows that hold a sample.
    edges = np.empty(chosen.shape[1] + 1, np.int64)
    for cell in range(chosen.shape[0]):
        for i in range(edges.size):
            edges[i] = 0
        for i in range(chosen.shape[1]):
            if chosen[cell, i]:
                edges[start[cell, i]] += 1
                edges[stop[cell, i] + 1] -= 1
        depth = 0
        for i in range(chosen.shape[1]):
            depth += edges[i]
            out[cell, i] = depth > 0


@kernel
def unwrap(x: np.ndarray, period: float, out: np.ndarray) -> None:
    """Add whole turns, so that each direction lies the short way round from the one before."""
    for cell in range(x.shape[0]):
        turns, before = 0.0, np.nan
        for i in range(x.shape[1]):
            value = x[cell, i]
            if value == value:
                turns -= np.rint((value - before) / period) if before == before else 0.0
                before = value
            out[cell, i] = value + turns * period
