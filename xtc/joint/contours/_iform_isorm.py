"""Contours of numpy blocks: the choice of method, and IFORM and ISORM."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from xtc.joint._status import FitError, Status
from xtc.joint.contours._direct_sampling import direct_sampling
from xtc.joint.contours._highest_density import highest_density
from xtc.joint.contours._normal_space import directions, faults, states
from xtc.joint.contours._polygons import space_evenly
from xtc.joint.contours._steepness import Limit
from xtc.joint.model._distributions import Numbers
from xtc.joint.model._structure import Fitted, Model

ContourMethod: TypeAlias = Literal["iform", "isorm", "direct_sampling", "highest_density"]
METHODS = get_args(ContourMethod)

_PROBES = {2: 360, 3: 2000}  # a coarse contour is checked this finely, lest it step over a fault
_POINTS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Request:
    """The settings of a contour."""

    method: str
    alphas: tuple[float, ...]
    n_points: int
    n_samples: int
    seed: int
    limit: Limit | None


class _Contours(NamedTuple):
    """The contour of one cell, or those of several along a first axis."""

    points: Numbers
    probability_outside: Numbers
    log_density: Numbers  # NaN, unless the contour follows one
    status: Any


def _map_spheres(fitted: Fitted, request: Request, alpha: np.ndarray) -> _Contours:
    """Map a circle or a sphere of normal scores to sea states: IFORM or ISORM."""
    from scipy.special import chdtrc, chdtri, ndtri

    rank = len(fitted.model.parts)
    radius = -ndtri(alpha) if request.method == "iform" else np.sqrt(chdtri(rank, alpha))
    unit = np.hstack([directions(request.n_points, rank), directions(_PROBES[rank], rank)])
    if fitted.model.components:  # their rotation includes a reflection
        unit[1] *= -1
    points = states(fitted, unit[:, None] * radius[:, None])
    kept = np.moveaxis(points[..., : request.n_points], 0, 1)
    if fitted.model.components:  # start at the highest first variable, as other contours do
        order = np.arange(request.n_points) + kept[:, :1].argmax(-1, keepdims=True)
        kept = np.take_along_axis(kept, order % request.n_points, axis=-1)
    return _Contours(kept, chdtrc(rank, radius**2), np.nan, faults(fitted, points))


def _trace_curve(fitted: Fitted, request: Request, alpha: float) -> _Contours:
    try:
        if request.method == "direct_sampling":
            curve, outside = direct_sampling(
                fitted, alpha, request.n_points, request.n_samples, request.seed
            )
            return _Contours(curve, outside, np.nan, faults(fitted, curve))
        curve, level = highest_density(fitted, alpha)
        if status := int(faults(fitted, curve)):
            raise FitError(Status(status))
        return _Contours(space_evenly(curve, request.n_points), alpha, level, Status.OK)
    except FitError as error:
        return _Contours(np.nan, np.nan, np.nan, error.status)


def contour_block(
    coefficients: np.ndarray,
    fit_status: np.ndarray,
    share: np.ndarray,
    *,
    model: Model,
    request: Request,
) -> tuple[np.ndarray, ...]:
    """Return points, probability outside, log density and status: ``(*cells, period, ...)``."""
    table = coefficients.reshape(-1, coefficients.shape[-1])
    shape = (len(table), len(request.alphas))
    points = np.full((*shape, len(model.parts), request.n_points), np.nan)
    outside, level = np.full(shape, np.nan), np.full(shape, np.nan)
    status = np.repeat(fit_status.reshape(-1, 1), shape[1], axis=1).astype(np.int8)
    # A half-plane with a probability of a half or more outside it leaves nothing inside.
    most = 0.5 if request.method in ("iform", "direct_sampling") else 1
    step = max(1, _POINTS_AT_ONCE // (request.n_points + _PROBES[len(model.parts)]))
    for k, whole in enumerate(request.alphas):
        alpha = whole / share.ravel()
        status[(status[:, k] == Status.OK) & (alpha >= most), k] = Status.PERIOD_TOO_SHORT
        good = np.flatnonzero(status[:, k] == Status.OK)
        if request.method in ("iform", "isorm"):
            for rows in np.split(good, range(step, good.size, step)):
                found = _map_spheres(Fitted(model, table[rows, None]), request, alpha[rows])
                points[rows, k], outside[rows, k], level[rows, k], status[rows, k] = found
        else:
            for row in good:
                found = _trace_curve(Fitted(model, table[row]), request, alpha[row])
                points[row, k], outside[row, k], level[row, k], status[row, k] = found
    if request.limit is not None:
        for row, k in np.argwhere(status == Status.OK):
            points[row, k] = request.limit.cut(points[row, k])
            status[row, k] = Status.IMPLAUSIBLE if np.isnan(points[row, k]).any() else Status.OK
    for result in (points, outside, level):
        result[status != Status.OK] = np.nan
    results = (points, outside, level, status)
    return tuple(result.reshape(*fit_status.shape, *result.shape[1:]) for result in results)
