"""Closed curves in the plane, as arrays ``(2, point)`` whose first point is not repeated."""

from __future__ import annotations

import numpy as np

from xtc.joint._status import FitError, Status


def signed_area(curve: np.ndarray) -> float:
    """Give the area within a curve, positive if it runs anticlockwise."""
    x, y = curve - curve[:, :1]
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def space_evenly(curve: np.ndarray, count: int) -> np.ndarray:
    """Space points evenly along a curve, anticlockwise from its highest first variable.

    The extremes of both variables are kept, as they are what a design is read from.
    """
    curve = curve if signed_area(curve) > 0 else curve[:, ::-1]
    curve = np.roll(curve, -int(curve[0].argmax()), axis=1)
    closed = np.hstack([curve, curve[:, :1]])
    steps = np.hypot(*(np.diff(closed) / np.ptp(curve, axis=1, keepdims=True)))
    along = np.append(0, steps.cumsum()) * (count / steps.sum())
    places = np.arange(count, dtype=np.float64)
    for extreme in along[[*curve.argmin(1), curve[1].argmax()]]:
        places[np.clip(round(extreme), 1, count - 1)] = extreme
    return np.array([np.interp(places, along, values) for values in closed])


def with_corners(corners: np.ndarray, count: int) -> np.ndarray:
    """Add points to the edges of an anticlockwise polygon, from its highest first variable on."""
    corners = np.roll(corners, -int(corners[0].argmax()), axis=1)
    closed = np.hstack([corners, corners[:, :1]])
    steps = np.hypot(*(np.diff(closed) / np.ptp(corners, axis=1, keepdims=True)))
    along = np.append(0, steps.cumsum())
    added = np.linspace(0, along[-1], count - steps.size + 2)[1:-1]
    places = np.sort(np.append(along[:-1], added))
    return np.array([np.interp(places, along, values) for values in closed])


def intersection(normals: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Give the corners of the region where ``normals @ point <= offsets``, or raise FitError."""
    from scipy.optimize import linprog
    from scipy.spatial import HalfspaceIntersection

    bounds = np.column_stack([normals, np.ones(len(normals))])
    # The centre of the largest circle that fits is certain to lie inside.
    circle = linprog([0] * normals.shape[1] + [-1], bounds, offsets, bounds=(None, None))
    if not circle.success or circle.x[-1] < 1e-6:
        raise FitError(Status.NO_SINGLE_CURVE)
    centre = circle.x[:-1]
    corners = HalfspaceIntersection(np.column_stack([normals, -offsets]), centre).intersections
    return corners[np.arctan2(*(corners - centre).T[1::-1]).argsort()].T


def along_rays(rays: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """Give the multiple of each ray ``(2, n)`` from the origin that lies on a curve.

    Of several, it is the nearest to 1. A ray that misses the curve gets 0.
    """
    (x, y), (dx, dy) = curve, np.roll(curve, -1, axis=1) - curve
    u, v = rays[..., None]
    across = u * dy - v * dx
    multiple, share = (x * dy - y * dx) / across, (x * v - y * u) / across
    multiple = np.where((np.abs(share - 0.5) <= 0.5 + 1e-9) & (multiple > 0), multiple, np.inf)
    nearest = multiple[np.arange(len(multiple)), np.abs(multiple - 1).argmin(axis=1)]
    return np.where(np.isinf(nearest), 0, nearest)


def outside_convex(curve: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Mark the points ``(2, n)`` that are not within a convex, anticlockwise curve."""
    centre, span = curve.mean(1, keepdims=True), np.ptp(curve, axis=1, keepdims=True)
    corners, (x, y) = (curve - centre) / span, (points - centre) / span
    bearings = np.arctan2(corners[1], corners[0])
    order = bearings.argsort()
    after = np.searchsorted(bearings[order], np.arctan2(y, x))
    (x0, y0), (x1, y1) = corners[:, order[after - 1]], corners[:, order[after % order.size]]
    return ~((x1 - x0) * (y - y0) >= (y1 - y0) * (x - x0))


def outside_hull(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Mark the points ``(3, n)`` that are not within the convex hull of some corners."""
    from scipy.spatial import ConvexHull

    span = np.ptp(corners, axis=1, keepdims=True)
    is_outside, points = np.zeros(points.shape[1], bool), points / span
    for face in np.unique(ConvexHull((corners / span).T).equations.round(11), axis=0):
        is_outside |= face[:-1] @ points + face[-1] > 1e-9
    return is_outside


def crossings(curve: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the lowest and highest second variable where curves ``(2, ..., point)`` pass ``at``."""
    (x0, y0), (x1, y1) = curve, np.roll(curve, -1, axis=-1)
    share = np.where(x0 == at, 0, (at - x0) / (x1 - x0))
    y = np.where((share >= 0) & (share <= 1), y0 + share * (y1 - y0), np.nan)
    return np.fmin.reduce(y, axis=-1), np.fmax.reduce(y, axis=-1)
