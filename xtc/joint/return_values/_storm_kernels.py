"""Compiled passes over a series: the time that it covers, and its highest values.

Times are increasing integers, and values have no gaps: missing samples are taken out first.
"""

from __future__ import annotations

import numpy as np

from xtc.core.compute.jit import kernel

_STRETCH = 200  # steps that are taken to share one sampling interval
_SHORT = 3 * 3600 * 10**6  # in microseconds: a step that hides no storm


@kernel
def durations(times: np.ndarray) -> np.ndarray:
    """Give the time that each sample stands for: up to the next one, unless a gap follows.

    A gap is longer than one and a half usual steps. The usual step is the median of a stretch of
    the record, since buoys change their sampling interval over the years. Where short steps of
    several lengths take turns, it is their upper quartile, lest the longer ones count as gaps.
    """
    out = np.zeros(times.size, np.int64)
    count, usual = times.size - 1, 0
    for i in range(count):
        out[i] = times[i + 1] - times[i]
    stretches = max(1, count // _STRETCH)
    for k in range(stretches if count > 0 else 0):
        steps = out[k * count // stretches : (k + 1) * count // stretches]
        same = 0
        for step in steps:
            same += step == usual
        if 4 * same <= 3 * steps.size:  # otherwise the last usual step still holds, with no sort
            ordered = np.sort(steps)
            usual = ordered[3 * (steps.size - 1) // 4]
            usual = usual if usual <= _SHORT else ordered[(steps.size - 1) // 2]
        for i in range(steps.size):
            steps[i] = usual if steps[i] > usual + usual // 2 else steps[i]
        out[count] = usual
    return out


@kernel
def windows(times: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """Give for each sample the start and the stop of those within ``reach`` of it."""
    starts, stops = np.empty(times.size, np.int64), np.empty(times.size, np.int64)
    start = stop = 0
    for i in range(times.size):
        while times[i] - times[start] > reach:
            start += 1
        while stop < times.size and times[stop] - times[i] <= reach:
            stop += 1
        starts[i], stops[i] = start, stop
    return starts, stops


@kernel
def window_peaks(x: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Give the values that are the highest of their windows ``starts[i]:stops[i]``.

    Of equal values within one window, the first is kept.
    """
    peaks, count, i = np.empty(x.size), 0, 0
    while i < x.size:
        # Climb to a value that nothing in the rest of its window exceeds. All that is passed on
        # the way has a higher value in its own window, so it is no peak.
        j, top, stop, tie = i + 1, x[i], stops[i], 0
        while j < stop:
            if x[j] >= top:
                if x[j] > top:
                    i, top, stop, tie = j, x[j], stops[j], 0
                elif tie == 0:
                    tie = j
            j += 1
        j = starts[i]
        while j < i and x[j] <= top:
            j += 1
        if j == i:
            peaks[count] = top
            count += 1
        i = tie if tie and j < i else stop
    return peaks[:count].copy()
