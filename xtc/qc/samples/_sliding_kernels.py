"""Compiled sliding windows over rows (cells, samples). Window i is samples first[i] to i.

Extremes and moments use two stacks: totals from each sample up to a split, worked out backwards
once, and a running total since the split. So the cost per sample does not grow with the window,
and nothing is ever subtracted: a huge value leaves no trace once it has left the window.
"""

from __future__ import annotations

import numpy as np

from xtc.core.compute.jit import kernel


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
    lows, highs = np.empty(x.shape[1] + 1), np.empty(x.shape[1] + 1)
    number = 0
    for cell in range(x.shape[0]):
        row, split, seen = x[cell], -1, -1
        low, high = np.inf, -np.inf
        while number < out.size:
            i = (number if places is None else places[number]) - cell * row.size
            if i >= row.size:
                break
            if first[i] > split:
                low, high = np.inf, -np.inf
                for k in range(i, first[i] - 1, -1):
                    low = row[k] if row[k] < low else low
                    high = row[k] if row[k] > high else high
                    lows[k], highs[k] = low, high
                split, seen, low, high = i, i, np.inf, -np.inf
            for k in range(seen + 1, i + 1):
                low = row[k] if row[k] < low else low
                high = row[k] if row[k] > high else high
            seen = i
            out[number] = max(high, highs[first[i]]) - min(low, lows[first[i]])
            number += 1


@kernel
def first_highest(x: np.ndarray, first: np.ndarray, out: np.ndarray) -> None:
    """Give the index at which each window first reaches its highest value."""
    highs, places = np.empty(x.shape[1]), np.empty(x.shape[1], np.int64)
    for cell in range(x.shape[0]):
        row, split = x[cell], -1
        high, place = -np.inf, 0
        for i in range(row.size):
            if first[i] > split:
                high, place = -np.inf, i
                for k in range(i, first[i] - 1, -1):
                    if row[k] >= high:
                        high, place = row[k], k
                    highs[k], places[k] = high, place
                split, high = i, -np.inf
            if row[i] > high:
                high, place = row[i], i
            out[cell, i] = place if high > highs[first[i]] else places[first[i]]


@kernel
def _add(
    sums: tuple[float, float, float, float], value: float
) -> tuple[float, float, float, float]:
    """Add a value to a count, a centre (the first value), and two sums about that centre."""
    n, centre, total, squares = sums
    if value != value:
        return sums
    centre = value if n == 0 else centre
    return n + 1, centre, total + (value - centre), squares + (value - centre) ** 2


@kernel
def moments(x: np.ndarray, first: np.ndarray, ddof: int, mean: np.ndarray, std: np.ndarray) -> None:
    """Give the mean and the standard deviation of each window."""
    older, none = np.empty((x.shape[1], 4)), (0.0, 0.0, 0.0, 0.0)
    for cell in range(x.shape[0]):
        row, split, sums = x[cell], -1, none
        for i in range(row.size):
            if first[i] > split:
                sums = none
                for k in range(i, first[i] - 1, -1):
                    sums = _add(sums, row[k])
                    older[k, 0], older[k, 1], older[k, 2], older[k, 3] = sums
                split, sums = i, none
            else:
                sums = _add(sums, row[i])
            k = first[i]
            n, centre, total, squares = sums
            if older[k, 0] > 0:
                shift = centre - older[k, 1] if n > 0 else 0.0
                squares += older[k, 3] + shift * (2 * total + n * shift)
                total += older[k, 2] + n * shift
                n, centre = n + older[k, 0], older[k, 1]
            mean[cell, i] = centre + total / n
            std[cell, i] = np.sqrt(max(squares - total * total / n, 0.0) / (n - ddof))


@kernel
def mark(chosen: np.ndarray, start: np.ndarray, stop: np.ndarray, out: np.ndarray) -> None:
    """Mark samples start to stop, ends included, of each chosen window."""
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
