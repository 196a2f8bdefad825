"""The highest density contour of one cell.

It is traced on a grid of normal scores, which needs no limits or steps from the user, and is fine
wherever the distribution is narrow.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from xtc.joint._status import FitError, Status
from xtc.joint.contours._normal_space import (
    NEGLIGIBLE,
    mark_valid_states,
    reach,
    states,
    upper_tail,
)
from xtc.joint.contours._polygons import signed_area
from xtc.joint.model._structure import Fitted

_NODES = 601
_CLIFF = 1e3  # in log density: stands in for a density of zero or infinity
_SPIKE = -1.0  # the normal score below which an infinite density is levelled off


def joint_log_density(fitted: Fitted, values: Mapping[str, Any]) -> Any:
    """Give the log density that a contour follows.

    A Weibull density with a shape below 1 is infinite at its lower end. That would draw the contour
    out into a spike of no width and any length, so the lowest 16% share the density at their top.
    """
    values, total = fitted.in_chain(values), 0.0
    for part in fitted.model.chain:
        x, parameters = values[part.name], fitted.parameters(part, values)
        if part.distribution.startswith("Weibull"):
            is_infinite = parameters["shape"] * parameters.get("exponent", 1.0) < 1
            levelled = np.maximum(x, part.family.value(_SPIKE, parameters))
            x = np.where(is_infinite & (x >= parameters.get("loc", 0.0)), levelled, x)
        total = total + part.family.log_density(x, parameters)
    return total


def _require_one_region(inside: np.ndarray, weights: np.ndarray, alpha: float) -> None:
    """Give up if islands or holes matter, as one curve cannot show them."""
    from scipy import ndimage

    labels, _ = ndimage.label(inside, np.ones((3, 3)))
    largest = np.bincount(labels[inside], weights[inside]).argmax()
    if weights[ndimage.binary_fill_holes(labels == largest) != inside].sum() > NEGLIGIBLE * alpha:
        raise FitError(Status.NO_SINGLE_CURVE)


def highest_density(fitted: Fitted, alpha: float) -> tuple[np.ndarray, float]:
    """Return the contour and the log density on it."""
    from contourpy import contour_generator

    axis, step = np.linspace(-reach(alpha), reach(alpha), _NODES, retstep=True)
    mass = step * np.exp(-(axis**2) / 2) / np.sqrt(2 * np.pi)
    weights = np.outer(mass, mass)
    values = fitted.from_scores([axis[None, :], axis[:, None]])
    valid = mark_valid_states(
        fitted, np.array(np.broadcast_arrays(*values.values())), weights, alpha
    )
    density = joint_log_density(fitted, values)
    valid &= np.isfinite(density)
    level = -upper_tail(-density[valid], weights[valid], alpha)[0]
    excess = np.where(valid, density - level, -_CLIFF)
    _require_one_region(excess > 0, weights, alpha)

    # A rim closes the curve where the density stays high up to the edge of its support.
    rimmed, wider = np.pad(excess, 1, constant_values=-_CLIFF), np.pad(axis, 1, "edge")
    lines: Any = contour_generator(wider, wider, rimmed, line_type="Separate").lines(0.0)
    scores = max((line[:-1].T for line in lines), key=lambda line: abs(signed_area(line)))
    return states(fitted, scores), level
