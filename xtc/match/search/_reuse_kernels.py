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
    repeats = 0
    for stamp in order:
        taken, own = sample[stamp], standing[stamp]
        # Without branches, the compiler takes many places at a time.
        for place in range(taken.size):
            counts = (own[place] == sources) & (taken[place] >= 0)
            repeats += counts & (taken[place] == last[place])
            first[place] = taken[place] if counts & (last[place] < 0) else first[place]
            last[place] = taken[place] if counts else last[place]
    return repeats
