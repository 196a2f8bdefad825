"""The direct sampling contour of one cell: where all half-planes that hold 1 - alpha overlap."""

from __future__ import annotations

import numpy as np

from xtc.joint._status import FitError, Status
from xtc.joint.contours._normal_space import (
    GOLDEN_ANGLE,
    directions,
    mark_valid_states,
    reach,
    states,
    upper_tail,
)
from xtc.joint.contours._polygons import intersection, outside_convex, space_evenly
from xtc.joint.model._structure import Fitted

_DIRECTIONS = 360  # a multiple of 4, so that each variable is bounded by its own quantiles


def _draw(alpha: float, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Draw normal scores and their probabilities, from a randomly shifted spiral lattice.

    It covers a disc evenly, so the tails get as many points per area as the centre. The centre is
    kept because a half-plane can reach far into it once it is bent into normal space.
    """
    outward, turn = np.random.default_rng(seed).random(2)
    steps, limit = np.arange(count), reach(alpha)
    radius = limit * np.sqrt((steps + outward) / count)
    angle = steps * GOLDEN_ANGLE + 2 * np.pi * turn
    weights = np.exp(-(radius**2) / 2) * (limit**2 / 2 / count)
    return radius * np.array([np.cos(angle), np.sin(angle)]), weights


def _offsets(
    points: np.ndarray, weights: np.ndarray, normals: np.ndarray, alpha: float
) -> np.ndarray:
    """Find the quantile of the points along each normal."""
    offsets, tail = np.empty(len(normals)), np.arange(weights.size)
    for k, (a, b) in enumerate(normals):
        along = a * points[0] + b * points[1]
        # the last tail weighs alpha, so the next one lies no lower, and only those need sorting
        near = np.flatnonzero(along >= along[tail].min())
        offsets[k], within = upper_tail(along[near], weights[near], alpha)
        tail = near[within]
    return offsets


def direct_sampling(
    fitted: Fitted, alpha: float, n_points: int, n_samples: int, seed: int
) -> tuple[np.ndarray, float]:
    """Return the contour, and the probability outside the polygon through its points."""
    scores, weights = _draw(alpha, n_samples, seed)
    points = states(fitted, scores)
    valid = mark_valid_states(fitted, points, weights, alpha)
    points, weights = points[:, valid], weights[valid]
    low = np.array([[-upper_tail(-values, weights, alpha)[0]] for values in points])
    high = np.array([[upper_tail(values, weights, alpha)[0]] for values in points])
    if not (high > low).all():
        raise FitError(Status.NO_SINGLE_CURVE)
    normals = directions(_DIRECTIONS).T  # in a unit box, so that the units do not matter
    corners = intersection(
        normals, _offsets((points - low) / (high - low), weights, normals, alpha)
    )
    curve = space_evenly(low + (high - low) * corners.clip(0, 1), n_points)
    return curve, float(weights[outside_convex(curve, points)].sum())
