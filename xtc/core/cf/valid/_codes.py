"""Numbers such as -999, by which providers mark gaps without declaring it."""

from __future__ import annotations

import re
from collections.abc import Container, Hashable

import numpy as np

from xtc.core.errors import warn

SAMPLE = 2**14
"""About this many values of a block are enough to tell how they are spread."""

HUGE = 1e19
"""Nothing is measured to be so large."""

_CODE = re.compile(r"-?9{2,}(\.9+)?|-9\.9{2,}|-?(3276[78]|6553[45]|8888+)")


def extremes(values: np.ndarray) -> tuple[float, float]:
    """Give the least and the greatest value that is not NaN. ``values`` must not be empty."""
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def looks_like_code(value: float, suspects: Container[float] = ()) -> bool:
    """Tell whether providers use such a number to mark gaps, or it is one of ``suspects``."""
    return bool(_CODE.fullmatch(f"{value:.7g}")) or abs(value) >= HUGE or value in suspects


def doubt_codes(name: Hashable, values: np.ndarray, suspects: Container[float] = ()) -> None:
    """Warn of a number such as -999 or 99.9 that lies far from all other values, as gaps do.

    ``suspects`` are further numbers that may be codes, such as a stored -32768 once unpacked.
    """
    if values.dtype.kind not in "fiu":
        return
    values, codes = values[np.isfinite(values)], []
    for sign in (1, -1, 1, -1):
        if not values.size:
            break
        end = float(values.max() if sign > 0 else values.min())
        if end * sign > 0 and looks_like_code(end, suspects):
            rest = values[values != end]
            is_apart = abs(end) >= 99
            if rest.size:
                # Quartiles, so that a second code does not pass for the spread of the values.
                low, high = np.percentile(rest[:: rest.size // SAMPLE | 1], [25, 75])
                closest = abs(float(rest.max() if sign > 0 else rest.min()) - end)
                is_apart = closest > max(abs(end) / 2, min(2 * (high - low), 0.9 * abs(end)))
            if is_apart:
                codes.append(f"{end:.7g}")
                values = rest
    if codes:
        warn(
            f"{name!r} holds {' and '.join(codes)}, far from its other values, and nothing says "
            f"that this marks a gap. If it does, read the file with missing=[{', '.join(codes)}]."
        )
