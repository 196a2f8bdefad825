"""Compiled loops over the own samples of rows (cells, samples), which skip what is NaN.

No result depends on a row more than ``search`` rows before the samples that it is about, so a chunk
with that much overlap gives the answer of the whole record. Links ``before`` have a row for each
cell, or one for all. A step of at most ``short`` ticks is known to be no outage.

Where a loop stands at row i, p, q, r and s are the rows of the samples before, latest first.
"""

from __future__ import annotations

import numpy as np

from xtc.core.compute.jit import kernel

OUTAGE = 10.0  # a step this many times as long as the usual one
_GAP = 1.5  # usual steps. A longer step is nearer to two of them than to one.


@kernel
def _usual_step(ticks: np.ndarray, earliest: int, p: int, q: int, r: int, s: int) -> float:
    """Give the median step between the samples s < r < q < p, from ``earliest`` on."""
    if q < earliest:
        return np.inf
    last = ticks[p] - ticks[q]
    if r < earliest:
        return float(last)
    middle = ticks[q] - ticks[r]
    if s < earliest:
        return float(max(last, middle))
    return float(max(min(last, middle), min(max(last, middle), ticks[r] - ticks[s])))


@kernel
def _wrap_difference(difference: float, period: float) -> float:
    return difference - period * np.rint(difference / period) if period else difference


@kernel
def link(
    x: np.ndarray, ticks: np.ndarray, search: int, max_gap: int, short: int, before: np.ndarray
) -> None:
    """Give the row of the sample before each one: -1 at the start, and after an outage."""
    for cell in range(x.shape[0]):
        p = q = r = s = -1
        for i in range(x.shape[1]):
            before[cell, i] = -1
            if x[cell, i] != x[cell, i]:
                continue
            earliest = max(i - search, 0)
            if p >= earliest:
                step = ticks[i] - ticks[p]
                if step <= short or (
                    not max_gap and step < OUTAGE * _usual_step(ticks, earliest, p, q, r, s)
                ):
                    before[cell, i] = p
            p, q, r, s = i, p, q, r


@kernel
def changes(
    x: np.ndarray,
    before: np.ndarray,
    lag: int,
    search: int,
    period: float,
    out: np.ndarray,
) -> None:
    """Give each value less the one ``lag`` samples before it."""
    run = np.empty(x.shape[1], np.int64)  # the rows of the samples since the last outage
    for cell in range(x.shape[0]):
        count, links = 0, before[cell % len(before)]
        for i in range(x.shape[1]):
            change = np.nan
            if x[cell, i] == x[cell, i]:
                count = count + 1 if links[i] >= 0 else 0
                run[count] = i
                k = run[max(count - lag, 0)]
                if count >= lag and i - k < lag + search:
                    change = _wrap_difference(x[cell, i] - x[cell, k], period)
            out[cell, i] = change


@kernel
def _seek_value(x: np.ndarray, first: int, stride: int, start: int, stop: int, step: int) -> int:
    """Give the first row in ``range(start, stop, step)`` that has a value, or -1."""
    for i in range(start, stop, step):
        if x[first + i * stride] == x[first + i * stride]:
            return i
    return -1


@kernel
def _is_outage(
    x: np.ndarray, first: int, stride: int, ticks: np.ndarray, p: int, i: int, search: int
) -> bool:
    """Judge the step from row p to row i by the steps before it, as ``link`` does."""
    earliest = max(i - search, 0)
    q = _seek_value(x, first, stride, p - 1, earliest - 1, -1)
    r = _seek_value(x, first, stride, q - 1, earliest - 1, -1)
    s = _seek_value(x, first, stride, r - 1, earliest - 1, -1)
    return bool(ticks[i] - ticks[p] >= OUTAGE * _usual_step(ticks, earliest, p, q, r, s))


@kernel
def screen_steps(x: np.ndarray, low: float, high: np.ndarray, out: np.ndarray) -> None:
    """Mark each value, unless its step from the row before is from ``low`` to ``high[row]``."""
    for cell in range(x.shape[0]):
        out[cell, :1] = x[cell, :1] == x[cell, :1]
        # numba takes a loop in vectors only if it can see that no index is negative.
        early, here, highest, marks = x[cell], x[cell, 1:], high[1:], out[cell, 1:]
        for i in range(here.size):
            step = abs(here[i] - early[i])
            is_plain = (step >= low) & (step <= highest[i])
            marks[i] = (here[i] == here[i]) & ~is_plain


@kernel
def screen_spikes(x: np.ndarray, stride: int, limit: float, out: np.ndarray) -> None:
    """Mark each value of a flat block, unless it lies within ``limit`` of the rows beside it."""
    here, late, marks = x[stride:], x[2 * stride :], out[stride:]
    for i in range(late.size):
        size = abs(np.float64(here[i]) - (np.float64(x[i]) + np.float64(late[i])) * 0.5)
        marks[i] = (here[i] == here[i]) & ~(size <= limit)


@kernel
def rates(
    x: np.ndarray,
    places: np.ndarray,
    ticks: np.ndarray,
    search: int,
    max_gap: int,
    short: int,
    period: float,
    ticks_per_unit: float,
    out: np.ndarray,
) -> None:
    """Give the size of the change per unit of time at some places of a flat block in C order."""
    first = 0
    for number, at in enumerate(places):
        while at - first >= ticks.size:
            first += ticks.size
        i = at - first
        h = _seek_value(x, first, 1, i - 1, max(i - search, 0) - 1, -1)
        out[number] = np.nan
        if h < 0:
            continue
        step = ticks[i] - ticks[h]
        if step > short and (max_gap or _is_outage(x, first, 1, ticks, h, i, search)):
            continue
        out[number] = abs(_wrap_difference(x[at] - x[first + h], period)) / (step / ticks_per_unit)


@kernel
def spikes(
    x: np.ndarray,
    stride: int,
    places: np.ndarray,
    ticks: np.ndarray,
    search: int,
    max_gap: int,
    short: int,
    period: float,
    differential: bool,
    out: np.ndarray,
) -> None:
    """Give the size of the spike at some ``places`` of a flat block, in any order of memory.

    The rows of a cell lie ``stride`` apart. Row i has the neighbours h and j.
    """
    for number, at in enumerate(places):
        i = at // stride % ticks.size
        first = at - i * stride
        h = _seek_value(x, first, stride, i - 1, max(i - search, 0) - 1, -1)
        j = _seek_value(x, first, stride, i + 1, min(i + search + 1, ticks.size), 1)
        out[number] = np.nan
        if h < 0 or j < 0:
            continue
        before, after = ticks[i] - ticks[h], ticks[j] - ticks[i]
        if before > short and (max_gap or _is_outage(x, first, stride, ticks, h, i, search)):
            continue
        if after > short and (max_gap or _is_outage(x, first, stride, ticks, i, j, search)):
            continue
        early, late = np.float64(x[first + h * stride]), np.float64(x[first + j * stride])
        here = np.float64(x[at])
        rise, fall = _wrap_difference(here - early, period), _wrap_difference(late - here, period)
        if differential:
            size = 0.0 if rise * fall >= 0 else min(abs(rise), abs(fall))
        elif period:
            middle = early + _wrap_difference(late - early, period) / 2
            size = abs(_wrap_difference(here - middle, period))
        else:
            size = abs(here - (early + late) * 0.5)
        # If one neighbour is much further off, the value must also stand out from the other.
        if max(before, after) > OUTAGE * min(before, after):
            size = min(size, abs(rise if before < after else fall))
        out[number] = size


@kernel
def nearest(before: np.ndarray, out: np.ndarray) -> None:
    """Count the rows to the nearer neighbour of each sample: 0 if it has none."""
    for cell in range(before.shape[0]):
        for i in range(before.shape[1]):
            p = before[cell, i]
            out[cell, i] = i - p if p >= 0 else 0
            if p >= 0 and not 0 < out[cell, p] < i - p:
                out[cell, p] = i - p


@kernel
def long_runs(
    flagged: np.ndarray, before: np.ndarray, shortest: int, search: int, out: np.ndarray
) -> None:
    """Mark each stretch of ``shortest`` flagged neighbours."""
    run = np.empty(flagged.shape[1], np.int64)
    for cell in range(flagged.shape[0]):
        count, marked, links = 0, 0, before[cell % len(before)]
        for i in range(flagged.shape[1]):
            if not flagged[cell, i]:
                continue
            if count and links[i] != run[count - 1]:
                count = marked = 0
            run[count] = i
            count += 1
            if count >= shortest and i - run[count - shortest] < shortest + search:
                for k in range(max(marked, count - shortest), count):
                    out[cell, run[k]] = True
                marked = count


@kernel
def mark_covered(
    x: np.ndarray, ticks: np.ndarray, first: np.ndarray, length: int, search: int, out: np.ndarray
) -> None:
    """Tell whether the samples in each window speak for its whole ``length``.

    They must reach back to within one of their own steps of its start. No step may be over half
    its length, unless that is the usual step.
    """
    for cell in range(x.shape[0]):
        row = x[cell]
        n = oldest = resumed = 0  # the last is the sample after the latest step that was too long
        p = q = r = s = left = -1
        for i in range(row.size):
            out[cell, i] = False
            if row[i] != row[i]:
                continue
            step = ticks[i] - ticks[max(p, 0)]
            if p >= 0 and 2 * step > length:
                usual = _usual_step(ticks, max(i - search, 0), p, q, r, s)
                resumed = i if step >= _GAP * usual else resumed
            p, q, r, s = i, p, q, r
            n += 1
            while oldest < first[i] or row[oldest] != row[oldest]:
                if row[oldest] == row[oldest]:
                    n, left = n - 1, oldest
                oldest += 1
            span = float(ticks[i] - ticks[oldest])
            if n > 1 and oldest >= resumed:
                out[cell, i] = span * n > float(length) * (n - 1) or (
                    left >= max(oldest - search, 0)  # a stamp that jitters may just have left
                    and (ticks[oldest] - ticks[left]) * float(n - 1) < _GAP * span
                )
