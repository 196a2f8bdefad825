"""Return values and their intervals, from the extremes of each cell of a numpy block."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from xtc.joint._status import FitError, Status
from xtc.joint.model._roles import ceiling
from xtc.joint.model._structure import Part
from xtc.joint.return_values._peaks import Peaks, Selection, each_series

NUMBERS = (
    *("threshold", "loc", "scale", "shape", "shape_lower", "shape_upper"),
    *("n_peaks", "years", "n_years_dropped", "highest", "status"),
)
LEVELS = ("return_value", "return_value_lower", "return_value_upper")

_OUTLYING = 15  # a peak so many times as high as the median peak is a fill value
_GUMBEL_SKEWNESS, _GUMBEL_KURTOSIS = 1.1395471, 5.4

_Fit: TypeAlias = tuple[dict[str, float], np.ndarray]  # some of NUMBERS, and (LEVELS, period)


@dataclass(frozen=True)
class Tail:
    """What is fitted to the extremes, and what is asked of it."""

    part: Part
    has_shape: bool
    by_moments: bool
    confidence: float
    min_peaks: int
    periods: tuple[float, ...]

    @cached_property
    def drop(self) -> float:
        """Give the fall of the log-likelihood at the ends of an interval."""
        from scipy.special import chdtri

        return float(chdtri(1, 1 - self.confidence) / 2)


def _heights(models: np.ndarray, variates: np.ndarray) -> np.ndarray:
    """Give ``(variate, model)``: the heights above the origin, of models as in the kernels."""
    bend, location, scale = models.reshape(3, -1)
    y = location + scale * variates[:, None]
    return np.where(bend == 0, y, np.expm1(bend * y) / bend)


def _by_likelihood(z: np.ndarray, variates: np.ndarray, tail: Tail, maxima: bool) -> _Fit:
    from xtc.joint.return_values._likelihood_kernels import best_bend, model_at, region

    w = best_bend(z, maxima, False) if tail.has_shape else 0.0
    if np.isnan(w):
        raise FitError(Status.NO_BEST_SHAPE)
    bend, location, scale = best = model_at(z, w, maxima)
    edge = region(z, w, maxima, tail.has_shape, tail.drop)
    heights = _heights(np.column_stack([best, edge]), variates)
    shapes = edge[0] * edge[2]
    loc = _heights(best, np.zeros(1)).item() if maxima else 0.0
    found = {"loc": loc, "scale": scale * np.exp(bend * location)}
    found |= {"shape": bend * scale, "shape_lower": shapes.min(), "shape_upper": shapes.max()}
    ends = np.fmin.reduce(heights, axis=1), np.fmax.reduce(heights, axis=1)
    return found, np.array([heights[:, 0], *ends])


def _by_moments(z: np.ndarray, variates: np.ndarray, tail: Tail) -> _Fit:
    """Fit a Gumbel distribution. The interval is normal, with the variance of mean + k sd."""
    from scipy.special import ndtri

    spread = z.std(ddof=1)
    scale = spread * np.sqrt(6) / np.pi
    loc = z.mean() - np.euler_gamma * scale
    values = loc + scale * variates
    k = (values - z.mean()) / spread
    inflation = 1 + _GUMBEL_SKEWNESS * k + (_GUMBEL_KURTOSIS - 1) / 4 * k**2
    error = spread * np.sqrt(inflation / z.size)
    half = ndtri((1 + tail.confidence) / 2) * error
    found = {"loc": loc, "scale": scale, "shape": 0.0, "shape_lower": 0.0, "shape_upper": 0.0}
    return found, np.array([values, values - half, values + half])


def levels_of(peaks: Peaks, tail: Tail, selection: Selection) -> _Fit:
    """Give the parameters and ``(LEVELS, return period)``, or raise FitError."""
    maxima, values = selection.maxima, peaks.values
    if np.isnan(peaks.highest):
        raise FitError(Status.TOO_FEW_SAMPLES)
    if peaks.lowest == peaks.highest:
        raise FitError(Status.CONSTANT_SERIES)
    if values.size < tail.min_peaks:
        raise FitError(Status.TOO_FEW_YEARS if maxima else Status.TOO_FEW_PEAKS)
    if values[0] == values[-1]:
        raise FitError(Status.CONSTANT_SERIES)
    top = ceiling(tail.part.role, tail.part.attrs, peaks.lowest, peaks.highest)
    # More storms than fit into the time with data: these are scattered samples, and no record.
    is_crowded = not maxima and peaks.rate * selection.separation > selection.timeline.year
    median_rise = values[values.size // 2] - peaks.lowest
    is_fill = median_rise > 0 and values[-1] - peaks.lowest > _OUTLYING * median_rise
    if peaks.highest > top or is_crowded or is_fill:
        raise FitError(Status.IMPLAUSIBLE)

    events = peaks.rate * np.array(tail.periods)  # in one return period
    variates = -np.log(-np.log1p(-1 / events)) if maxima else np.log(events)
    origin = values[0] if maxima else peaks.threshold
    if tail.by_moments:
        found, levels = _by_moments(values - origin, variates, tail)
    else:
        found, levels = _by_likelihood(values - origin, variates, tail, maxima)
    found["loc"] += origin
    levels += origin
    faults = np.where(events <= 1, int(Status.PERIOD_TOO_SHORT), 0)
    faults[levels[0] > top] = Status.IMPLAUSIBLE
    return found | {"status": faults[faults.argmax()]}, np.where(faults == 0, levels, np.nan)


def extremes_block(
    series: np.ndarray,
    codes: np.ndarray,
    thresholds: np.ndarray,
    *,
    selection: Selection,
    tail: Tail,
) -> tuple[np.ndarray, np.ndarray]:
    """Return ``(*cells, class, NUMBERS)`` and ``(*cells, class, LEVELS, return period)``."""
    numbers = np.full((*thresholds.shape, len(NUMBERS)), np.nan)
    levels = np.full((*thresholds.shape, len(LEVELS), len(tail.periods)), np.nan)
    for cell, x in each_series(series):
        for k, peaks in enumerate(selection.each_class(x, codes[cell], thresholds[cell])):
            found = {
                "threshold": peaks.threshold,
                "n_peaks": peaks.values.size,
                "years": peaks.years,
                "n_years_dropped": peaks.years_dropped,
                "highest": peaks.highest,
            }
            try:
                fitted, levels[cell][k] = levels_of(peaks, tail, selection)
            except FitError as error:
                fitted = {"status": error.status}
            found |= fitted
            numbers[cell][k] = [found.get(name, np.nan) for name in NUMBERS]
    return numbers, levels
