"""Direct-IFORM of numpy blocks: a tail in each direction, and the region that the tails bound."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xtc.core.classes import UNKNOWN
from xtc.core.errors import check_integer, check_number
from xtc.joint._status import FitError, Status
from xtc.joint.contours._normal_space import directions
from xtc.joint.contours._polygons import intersection, with_corners
from xtc.joint.contours._steepness import Limit, limit_of
from xtc.joint.fitting._cell_fit import usable
from xtc.joint.model._roles import ceiling
from xtc.joint.model._structure import Model
from xtc.joint.return_values._peaks import Timeline, microseconds

PER_ANGLE = ("n_peaks", "threshold", "scale", "shape")

_FEWEST_PEAKS = 5  # above the threshold, at any angle
_COUNTED_PEAKS = 10  # states are counted outside the contour that so many exceed at each angle
_CROWDED = 3  # peaks that come so many times within one separation are of scattered samples


@dataclass(frozen=True)
class DirectRequest:
    """The settings of a direct contour."""

    model: Model
    periods: tuple[float, ...]
    separation: int
    quantile: float
    n_angles: int
    n_points: int
    limit: Limit | None

    @property
    def normals(self) -> np.ndarray:
        """Give the unit vectors ``(angle, variable)``. On a sphere, every axis is among them."""
        if len(self.model.parts) == 2:
            return directions(self.n_angles).T
        return np.vstack([directions(self.n_angles - 4, 3).T, np.eye(3)[1:], -np.eye(3)[1:]])


class DirectCurves(NamedTuple):
    """The contours of one record."""

    points: np.ndarray  # (period, variable, point)
    probability_outside: np.ndarray  # (period,)
    status: np.ndarray  # (period,)
    tails: np.ndarray  # (PER_ANGLE, angle)


def direct_request(model: Model, periods: np.ndarray, settings: Mapping[Any, Any]) -> DirectRequest:
    """Check the settings, as a contour records them."""
    is_curve = len(model.parts) == 2
    fewest = 4 if is_curve else 6
    n_angles = check_integer("n_angles", settings["n_angles"], at_least=fewest, at_most=3600)
    corners = n_angles + 2 if is_curve else 2 * n_angles + 2
    return DirectRequest(
        model,
        tuple(periods.ravel().tolist()),
        microseconds("separation", settings["separation"]),
        check_number("quantile", settings["quantile"], above=0, below=1),
        n_angles,
        check_integer("n_points", settings["n_points"], at_least=corners, at_most=1_000_000),
        limit_of(settings.get("max_steepness"), model),
    )


def _return_level(tails: np.ndarray, share: float) -> np.ndarray:
    """Give the level that is exceeded once in a multiple ``share`` of the record."""
    count, threshold, scale, shape = tails
    logs = np.log(np.maximum(count * share, 1))
    return np.asarray(
        threshold + scale * np.where(shape == 0, logs, np.expm1(shape * logs) / shape)
    )


def _fit_tail(peaks: np.ndarray, quantile: float) -> tuple[float, float, float, float]:
    """Fit a Pareto distribution to the highest of some sorted peaks. Returns ``PER_ANGLE``."""
    from xtc.joint.return_values._likelihood_kernels import best_bend, model_at

    ranks = np.arange(1.0, peaks.size + 1)
    threshold = np.interp(quantile * (peaks.size + 1), ranks, peaks)
    z = peaks[peaks > threshold] - threshold
    if not z.size and peaks.size * (1 - quantile) >= _FEWEST_PEAKS:
        # Many peaks share the highest value, as calms do at a height of zero: a hard edge.
        return int(np.count_nonzero(peaks == threshold)), threshold, 0, 0
    if not z.size or (z.size < _FEWEST_PEAKS and threshold not in peaks):
        raise FitError(Status.TOO_FEW_PEAKS)
    bend, _, scale = model_at(z, best_bend(z, False, True), False)
    return z.size, threshold, scale, bend * scale


def _fit_tails(
    scaled: np.ndarray, times: np.ndarray, request: DirectRequest
) -> tuple[np.ndarray, float]:
    """Fit the peaks of the projection at each angle. Returns ``(PER_ANGLE, angle)``.

    Also returns the probability outside the contour whose return period is the record's length. It
    is counted at a shorter period, and taken to fall in proportion to the period.
    """
    from xtc.joint.return_values._storm_kernels import window_peaks, windows

    starts, stops = windows(times, request.separation)
    found = np.empty((len(PER_ANGLE), request.n_angles))
    is_outside = np.zeros(times.size, bool)
    for k, normal in enumerate(request.normals):
        along = normal @ scaled
        found[:, k] = _fit_tail(np.sort(window_peaks(along, starts, stops)), request.quantile)
        is_outside |= along > _return_level(found[:, k], 1 / _COUNTED_PEAKS)
    count = np.median(found[0])
    if count < _FEWEST_PEAKS:
        raise FitError(Status.TOO_FEW_PEAKS)
    return found, float(is_outside.mean() / min(count, _COUNTED_PEAKS))


def direct_curves(
    sample: np.ndarray, times: np.ndarray, years: float, year: float, request: DirectRequest
) -> DirectCurves:
    """Draw the contour of each return period around samples ``(variable, time)``.

    The samples were taken within ``years``, each as long as ``year``. Raises FitError.
    """
    if sample.shape[1] < 3:
        raise FitError(Status.TOO_FEW_SAMPLES)
    lowest, highest = sample.min(axis=1), sample.max(axis=1)
    if (lowest == highest).any():
        raise FitError(Status.CONSTANT_SERIES)
    parts = zip(request.model.parts, lowest, highest, strict=True)
    if (highest > [ceiling(part.role, part.attrs, *ends) for part, *ends in parts]).any():
        raise FitError(Status.IMPLAUSIBLE)
    centre = np.median(sample, axis=1)[:, None]
    spread = sample.std(axis=1, ddof=1)[:, None]
    tails, outside = _fit_tails((sample - centre) / spread, times, request)

    count = np.median(tails[0])
    between = (1 - request.quantile) * years * year / count
    if _CROWDED * between < request.separation:  # such as a satellite's passes, which are no record
        raise FitError(Status.IMPLAUSIBLE)
    floors = lowest >= 0  # a variable that is never negative stays so
    normals = np.vstack([request.normals, -np.eye(len(sample))[floors]])
    curves = np.full((len(request.periods), len(sample), request.n_points), np.nan)
    status = np.full(len(curves), Status.OK, np.int8)
    for k, period in enumerate(request.periods):
        try:
            if count * period <= years:
                raise FitError(Status.PERIOD_TOO_SHORT)
            offsets = np.append(_return_level(tails, period / years), (centre / spread)[floors])
            corners = centre + spread * intersection(normals, offsets)
        except FitError as error:
            status[k] = error.status
            continue
        if len(sample) == 2:
            curves[k] = with_corners(corners, request.n_points)
        else:
            curves[k] = corners[:, np.arange(request.n_points) % corners.shape[1]]
        curves[k, floors] = curves[k, floors].clip(0)
        if request.limit is not None:
            curves[k] = request.limit.cut(curves[k])
            status[k] = Status.IMPLAUSIBLE if np.isnan(curves[k]).any() else Status.OK
    probability = np.minimum(outside * years / np.array(request.periods), 1)
    return DirectCurves(curves, np.where(status == Status.OK, probability, np.nan), status, tails)


def direct_block(
    codes: np.ndarray, *blocks: np.ndarray, timeline: Timeline, request: DirectRequest, size: int
) -> tuple[np.ndarray, ...]:
    """Return what ``direct_curves`` does, and the ranges and years: ``(*cells, class, ...)``."""
    cells, periods = (*blocks[0].shape[:-1], size), len(request.periods)
    points = np.full((*cells, periods, len(blocks), request.n_points), np.nan)
    outside = np.full((*cells, periods), np.nan)
    status = np.empty((*cells, periods), np.int8)
    tails = np.full((*cells, len(PER_ANGLE), request.n_angles), np.nan)
    numbers = np.full((*cells, 2 * len(blocks) + 1), np.nan)
    for cell in np.ndindex(cells[:-1]):
        series = np.array([block[cell] for block in blocks], np.float64)
        is_known = usable(request.model, list(series)) & (codes[cell] != UNKNOWN)
        years = timeline.where(is_known).years_with_data
        for k in range(size):
            at, keep = (*cell, k), is_known & (codes[cell] == k)
            sample = series.compress(keep, axis=1)
            if keep.any():
                numbers[at] = [*(end for x in sample for end in (x.min(), x.max())), years]
            try:
                points[at], outside[at], status[at], tails[at] = direct_curves(
                    sample, timeline.times[keep], years, timeline.year, request
                )
            except FitError as error:
                status[at] = error.status
    return points, outside, status, tails, numbers
