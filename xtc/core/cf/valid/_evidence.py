"""What the values in hand say of the range that their variable states.

Attributes outlive the steps that make them untrue. After arithmetic a range cuts through the
values, while truly invalid values are codes, or stand far from the rest.
"""

from __future__ import annotations

import math
from collections.abc import Hashable

import numpy as np

from xtc.core.cf.valid._codes import SAMPLE, extremes, looks_like_code
from xtc.core.cf.valid._packing import Limits
from xtc.core.errors import warn

_USUAL_SCALES = (0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6)
_MOST_CODES = 4


def lie_outside(values: np.ndarray, limits: Limits) -> np.ndarray:
    """Mark the values beyond a range. NaN is not."""
    return np.asarray((values < limits[0]) | (values > limits[1]))


def _share(values: np.ndarray, outside: np.ndarray) -> float:
    present = values.size - int(np.count_nonzero(np.isnan(values)))
    return float(np.count_nonzero(outside) / max(1, present))


def _reach(limits: Limits) -> float:
    return max((abs(end) for end in limits if math.isfinite(end)), default=0.0)


def _are_codes(excluded: np.ndarray) -> bool:
    kinds = np.unique(excluded)
    return kinds.size <= _MOST_CODES and all(looks_like_code(float(kind)) for kind in kinds)


def _stand_apart(values: np.ndarray, outside: np.ndarray, limits: Limits) -> bool:
    """Tell whether the values outside are the fewer, and a wide gap parts them from the rest."""
    if not 0 < _share(values, outside) < 0.5 or not _reach(limits):
        return False
    low, high = extremes(values[~outside])
    excluded = values[outside]
    gap = np.maximum(low - excluded, excluded - high).min()
    return bool(gap > max(high - low, _reach(limits) / 2))


def confirm_range(values: np.ndarray, outside: np.ndarray, limits: Limits) -> bool:
    """Tell whether the values outside a range are plainly no measurements."""
    return _are_codes(values[outside]) or _stand_apart(values, outside, limits)


def excludes_most(values: np.ndarray, outside: np.ndarray, *, share: float = 0.5) -> bool:
    """Tell whether a range excludes over a ``share`` of the values, and not for being codes."""
    return _share(values, outside) > share and not _are_codes(values[outside])


def may_hide_invalid(values: np.ndarray, limits: Limits) -> bool:
    """Tell whether a range would exclude plainly invalid values, if it were in packed units."""
    for scale in _USUAL_SCALES:
        unpacked = limits[0] * scale, limits[1] * scale
        outside = lie_outside(values, unpacked)
        if _stand_apart(values, outside, unpacked):
            return True
    return False


def dwarfs_values(values: np.ndarray, limits: Limits) -> bool:
    """Tell whether the values have fractions and use little of a range, as unpacked ones do."""
    sample = values.flat[:: values.size // SAMPLE | 1]
    sample = sample[np.isfinite(sample)]
    if (sample == np.rint(sample)).all():
        return False
    return bool(np.percentile(np.abs(sample), 90) <= _reach(limits) / 10)


def doubt_range(name: Hashable, values: np.ndarray, outside: np.ndarray, stated: str) -> None:
    """Warn if a range excludes all the values, or so many different ones that they are no codes."""
    excluded, share = values[outside], _share(values, outside)
    if share <= 0.01:
        return
    kinds = np.unique(excluded[:: excluded.size // 2000 + 1]).size
    if share == 1 or kinds > (2 if share > 0.5 else 10):
        warn(
            f"many or all values of {name!r} lie outside its stated valid range, {stated}, and so "
            "are missing. If that range is wrong, open the file with "
            f"ignore_range=[{name!r}]. To look at the values, open it with mask_invalid=False."
        )
