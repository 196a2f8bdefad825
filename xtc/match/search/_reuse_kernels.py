"""Counting the values that a place takes twice in a row."""

from __future__ import annotations

import numpy as np

from xtc.core.compute.jit import kernel


@kernel
def count_repeats(
    sample: np.ndarray,
    standing: np.ndarray,
    sources: int,
    order: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
) -> int:
    """Go through the stamps of (stamps, places) in order, and note each place's first and last."""
    repeats, complete = 0, standing.dtype.type(sources)
    for stamp in order:
        taken, own = sample[stamp], standing[stamp]
        # With no branches and in 32 bits, the compiler takes many places at a time.
        count = np.int32(0)
        for place in range(taken.size):
            now, earlier, start = taken[place], last[place], first[place]
            counts = (own[place] == complete) & (now >= 0)
            count = np.int32(count + np.int32(counts & (now == earlier)))
            latest = now if counts else earlier
            last[place] = latest
            first[place] = latest if start < 0 else start
        repeats += int(count)
    return repeats
