"""What all contours share: the space of independent normal scores, and faults in its image."""

from __future__ import annotations

from typing import Any

import numpy as np

from xtc.joint._status import FitError, Status
from xtc.joint.contours._steepness import waves_of
from xtc.joint.model._roles import known_units
from xtc.joint.model._structure import Fitted, Model

GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))

NEGLIGIBLE = 0.01
"""The share of the exceedance probability that a contour may leave unaccounted for."""


_STEEPEST_TOP = 0.25  # well beyond 1 / 7, at which single waves break
_HIGH_SEA, _STEEPEST_HIGH_SEA = 15.0, 1 / 8  # in metres; DNV-RP-C205 allows at most 1 / 10


def directions(count: int, rank: int = 2) -> np.ndarray:
    """Spread unit vectors ``(rank, count)`` over a circle or a sphere, from the first axis on."""
    steps = np.arange(count)
    if rank == 2:
        return np.array([np.cos(2 * np.pi * steps / count), np.sin(2 * np.pi * steps / count)])
    height = np.linspace(1, -1, count)  # a spiral from pole to pole
    angle, ring = steps * GOLDEN_ANGLE, np.sqrt(1 - height**2)
    return np.array([height, ring * np.cos(angle), ring * np.sin(angle)])


def reach(alpha: float) -> float:
    """Give the radius of the circle that has a ten-thousandth of alpha outside it."""
    return float(np.sqrt(-2 * np.log(1e-4 * alpha)))


def states(fitted: Fitted, scores: Any) -> np.ndarray:
    """Map normal scores ``(variable, ...)`` to values ``(variable, ...)``."""
    return np.array(np.broadcast_arrays(*fitted.from_scores(list(scores)).values()))


def _is_top_too_steep(model: Model, points: np.ndarray) -> np.ndarray | bool:
    """Tell whether the highest sea state of each contour is steeper than any sea."""
    waves = waves_of(model)
    if waves is None or not known_units(model.parts[waves.height].attrs):
        return False
    top = points[waves.height].argmax(-1, keepdims=True)
    steepness = np.take_along_axis(waves.steepness(points), top, axis=-1)[..., 0]
    is_high = points[waves.height].max(-1) * waves.metres > _HIGH_SEA
    return np.asarray(steepness > np.where(is_high, _STEEPEST_HIGH_SEA, _STEEPEST_TOP))


def faults(fitted: Fitted, points: np.ndarray) -> np.ndarray:
    """Give the status of points ``(variable, ..., point)``."""
    negative, absurd = np.zeros((2, *points.shape[1:-1]), bool)
    for part, values in zip(fitted.model.parts, points, strict=True):
        negative = negative | ((values < 0) & fitted.never_negative(part)).any(-1)
        absurd = absurd | (values > fitted.ceiling(part)).any(-1)
    absurd = absurd | _is_top_too_steep(fitted.model, points)
    invalid = ~np.isfinite(points).all((0, -1))
    # negative values first: they are also what makes a dependence function undefined
    statuses = [Status.NEGATIVE_VALUES, Status.INVALID_PARAMETER, Status.IMPLAUSIBLE]
    return np.select([negative, invalid, absurd], statuses, 0)


def mark_valid_states(
    fitted: Fitted, points: np.ndarray, weights: np.ndarray, alpha: float
) -> np.ndarray:
    """Mark the states at which the model is valid. Give up if the rest could move the contour."""
    valid = np.isfinite(points).all(0)
    if weights[~valid].sum() > NEGLIGIBLE * alpha:
        raise FitError(Status(int(faults(fitted, points[:, ~valid]))))
    return valid


def upper_tail(values: np.ndarray, weights: np.ndarray, alpha: float) -> tuple[float, np.ndarray]:
    """Give the value that has the weight alpha above it, and the indices that make up alpha."""
    order = values.argsort()[::-1]
    above = weights[order].cumsum()
    count = int(np.searchsorted(above, alpha)) + 2
    level = np.interp(alpha, above[:count] - weights[order[:count]] / 2, values[order[:count]])
    return float(level), order[:count]
