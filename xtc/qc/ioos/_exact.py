"""The verdicts of ioos_qc 3.0 where xtc's differ on purpose, or where xtc has no such check.

Each function takes whole series, as float64 blocks with time last, and returns QARTOD's codes.
Neighbours are adjacent rows, and directions are plain numbers. A NaN threshold is none.
"""

from __future__ import annotations

import numpy as np

from xtc.core.cf.flags import CODES
from xtc.qc.samples._neighbours import Spacing
from xtc.qc.samples._sliding import DIGITS, Windows, steps


def worst_code(
    *,
    missing: np.ndarray | bool = False,
    failed: np.ndarray | bool = False,
    suspect: np.ndarray | bool = False,
    untested: np.ndarray | bool = False,
) -> np.ndarray:
    """Give the code of the first of these that holds, or else that of a pass."""
    codes = [np.int8(CODES[word]) for word in ("missing", "fail", "suspect", "not_evaluated")]
    verdicts = np.broadcast_arrays(missing, failed, suspect, untested)
    return np.select(verdicts, codes, np.int8(CODES["pass"]))


def _following(block: np.ndarray) -> np.ndarray:
    """Give each row what the next one has. The last gets the first's, which is NaN for a step."""
    return np.roll(block, -1, axis=-1)


def usual_seconds(seconds: np.ndarray) -> float:
    """Return the median step in whole seconds."""
    return float(np.trunc(np.median(np.diff(seconds)).round(6))) if seconds.size > 1 else np.nan


def spike(x: np.ndarray, *, suspect: float, fail: float, method: str) -> np.ndarray:
    rise = steps(x, 0.0)
    fall = _following(rise)
    if method == "differential":
        size = np.where(rise * fall >= 0, 0, np.minimum(np.abs(rise), np.abs(fall)))
    else:
        size = np.abs(x - (np.roll(x, 1, axis=-1) + _following(x)) / 2)
        size[np.isnan(rise + fall)] = np.nan
    failed, doubted = (size > (limit or np.nan) for limit in (fail, suspect))  # 0 turns one off
    return worst_code(missing=np.isnan(x), failed=failed, suspect=doubted, untested=np.isnan(size))


def rate(x: np.ndarray, *, seconds: np.ndarray, suspect: float, fail: float) -> np.ndarray:
    whole = np.floor(steps(seconds, 0.0).round(6))
    size = np.abs(steps(x, 0.0) / np.where(whole == 0, np.nan, whole))
    return worst_code(missing=np.isnan(x), failed=size > fail, suspect=size > suspect)


def flat_line(
    x: np.ndarray, *, seconds: np.ndarray, suspect: float, fail: float, tolerance: float
) -> np.ndarray:
    rows = np.arange(x.shape[-1])
    if rows.size < 3:
        return worst_code(failed=np.zeros(x.shape, bool))

    def is_flat(duration: float) -> np.ndarray:
        count = np.trunc(duration) / np.float64(usual_seconds(seconds))
        if not 0 <= count < rows.size:
            return np.zeros(x.shape, bool)
        spread = Windows(x, Spacing(rows, 0), int(count), 0.0).range()
        return np.asarray((spread < tolerance) & (rows >= int(count)))

    return worst_code(missing=np.isnan(x), failed=is_flat(fail), suspect=is_flat(suspect))


def attenuated(
    x: np.ndarray,
    *,
    ticks: np.ndarray,
    length: int | None,
    fewest: float,
    method: str,
    skips_gaps: bool,
    suspect: float,
    fail: float,
) -> np.ndarray:
    if length is None:
        known = np.ma.masked_invalid(x)
        whole = known.std(-1, keepdims=True) if method == "std" else known.ptp(-1, keepdims=True)
        spread = np.ma.filled(whole, np.nan)
    else:
        windows = Windows(x, Spacing(ticks, 0), length - 1, 0.0)  # open at its start
        count = windows.count()
        if method == "std":
            spread = windows.mean_and_std(ddof=0)[1] * (1 + 10.0**-DIGITS)
        else:
            is_whole = count > np.arange(ticks.size) - windows.first
            spread = np.where(is_whole | skips_gaps, windows.range(), np.nan)
        spread[count < fewest] = np.nan
    return worst_code(
        missing=np.isnan(x),
        failed=spread < fail,
        suspect=spread < suspect,
        untested=np.isnan(spread),
    )


def density_inversion(x: np.ndarray, z: np.ndarray, *, suspect: float, fail: float) -> np.ndarray:
    if x.shape[-1] < 2:
        return worst_code(untested=np.ones(x.shape, bool))
    rise = np.sign(steps(z, 0.0)) * steps(x, 0.0)
    least = np.fmin(rise, _following(rise))
    missing = np.isnan(x + z)
    missing[..., 1:] |= missing[..., :-1].copy()
    return worst_code(missing=missing, failed=least < fail, suspect=least < suspect)


def percentile_range(x: np.ndarray, *, percentiles: tuple[float, float], pad: float) -> np.ndarray:
    known = np.where(np.isnan(x).all(-1, keepdims=True), 0.0, x)  # an empty cell has no percentile
    low, high = np.nanpercentile(known, percentiles, axis=-1, keepdims=True)
    return worst_code(missing=np.isnan(x), suspect=(x < low - pad) | (x > high + pad))


def time_gap(microseconds: np.ndarray, *, longest: float) -> np.ndarray:
    step = steps(microseconds, 0.0)
    step[:1] = step[1:2] if step.size > 1 else np.nan  # the first stamp shares the second's verdict
    return worst_code(
        missing=np.isnan(microseconds), failed=step > longest, untested=np.isnan(step)
    )
