"""Fitting a dependence function to a parameter's estimates in each interval.

These problems have local minima, so a search over a wide grid comes first. Most coefficients
enter linearly, which leaves that grid one dimension, which is zoomed in on, or two, from whose
best point least squares goes on.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from xtc.joint._status import FitError, Status
from xtc.joint.model._dependence_functions import FUNCTIONS

_SIGNED = np.sinh(np.linspace(-4, 4, 80)) / np.sinh(4)  # -1 to 1, finest near zero
_EVEN = np.linspace(0, 1, 101)[:, None]  # a zoom spreads these over two steps of the last grid
_ZOOMS = 4
_SETTLED = 1e-3  # the change of a curve, relative to the estimates, at which it counts as found


def _fit_line(
    basis: np.ndarray, y: np.ndarray, w: np.ndarray, signed: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Fit a + b * basis for each row of ``basis``, with a, b ≥ 0 unless signed. ``w`` sums to 1."""
    mean, y_mean = basis @ w, y @ w
    centred = basis - mean[:, None]
    b = np.maximum(centred @ (w * y) / (centred**2 @ w), -np.inf if signed else 0)
    a = y_mean - b * mean
    if signed:
        return a, b
    through_origin = np.maximum(basis @ (w * y) / (basis**2 @ w), 0)
    return np.maximum(a, 0), np.where(a < 0, through_origin, b)


def _with_best_rest(
    name: str, inner: np.ndarray, x: np.ndarray, y: np.ndarray, w: np.ndarray, signed: bool
) -> np.ndarray:
    """Complete each row of searched coefficients with those that have a closed form."""
    evaluate, columns = FUNCTIONS[name].evaluate, inner.T[..., None]
    if name == "lnsquare2":  # searched as a / (a + b)
        level = np.exp((y - evaluate(x, inner, 1 - inner)) @ w)[:, None]
        return np.hstack([level * inner, level * (1 - inner)])
    if name == "powerdecrease3":
        a = (y - evaluate(x, 0, *columns)) @ w
        return np.column_stack([a if signed else np.maximum(a, 0), inner])
    return np.column_stack([*_fit_line(evaluate(x, 0, 1, *columns), y, w, signed), inner])


def with_fixed_curvature(
    name: str, c: float, x: np.ndarray, y: np.ndarray, weights: np.ndarray, signed: bool
) -> np.ndarray:
    """Fit a and b of a function of three coefficients."""
    w = weights**2 / (weights @ weights)
    return np.asarray(_with_best_rest(name, np.array([[c]]), x, y, w, signed)[0])


def _search_axes(name: str, x: np.ndarray, signed: bool) -> list[np.ndarray]:
    """Give the values to try for each coefficient that is searched."""
    top = np.abs(x).max()
    if name == "lnsquare2":
        shares = np.linspace(0, 1, 41)  # a / (a + b), which exceeds 1 if b is negative
        return [np.r_[shares, np.geomspace(1.02, 100, 40)] if signed else shares]
    if name == "powerdecrease3":
        return [top * np.geomspace(1e-3, 30, 40), 8 * _SIGNED]
    if name == "logistics4":
        return [np.geomspace(0.5, 80, 20) / np.ptp(x), np.linspace(x[0], x[-1], 30)]
    if name == "asymdecrease3":
        return [(np.geomspace(0.02, 1e4, 80) - 1) / top]
    return [(30 / top if name == "exp3" else 10) * _SIGNED]


def fit_function(
    name: str, x: np.ndarray, y: np.ndarray, weights: np.ndarray, *, signed: bool
) -> np.ndarray:
    """Minimise the sum of squares of ``weights * (function(x) - y)``, or raise FitError.

    The coefficients a and b are negative only if ``signed``.
    """
    if name == "linear":
        return with_fixed_curvature("power3", 1.0, x, y, weights, signed)[:2]
    evaluate = FUNCTIONS[name].evaluate
    weights = weights / np.linalg.norm(weights * y)  # so that the tolerances suit any units

    def residuals(coefficients: np.ndarray) -> np.ndarray:
        return np.asarray(weights * (evaluate(x, *coefficients) - y))

    w = weights**2 / (weights @ weights)
    axes = _search_axes(name, x, signed)
    inner = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    for _ in range(_ZOOMS):
        trials = _with_best_rest(name, inner, x, y, w, signed)
        costs = np.fmin((residuals(trials.T[..., None]) ** 2).sum(axis=1), np.inf)
        best = int(costs.argmin())
        if np.isinf(costs[best]):
            raise FitError(Status.INVALID_PARAMETER if x[0] <= 0 else Status.NOT_CONVERGED)
        if len(axes) > 1:
            least = -np.inf if signed else 0
            is_power = name == "powerdecrease3"
            lower = [least, 0, -np.inf] if is_power else [least, least, 0, min(0, x[0])]
            return _descend(residuals, trials[best], np.array(lower))
        low, high = inner[max(best - 1, 0)], inner[min(best + 1, len(inner) - 1)]
        inner = low + (high - low) * _EVEN
    return np.asarray(trials[best])


def _descend(
    residuals: Callable[[np.ndarray], np.ndarray], start: np.ndarray, lower: np.ndarray
) -> np.ndarray:
    from scipy.optimize import least_squares

    tolerances = {"ftol": 1e-12, "xtol": 1e-12, "gtol": 1e-12}
    try:
        found = least_squares(
            residuals, start, bounds=(lower, np.inf), x_scale="jac", max_nfev=400, **tolerances
        )
    except (ValueError, np.linalg.LinAlgError):
        raise FitError(Status.NOT_CONVERGED) from None
    if found.status <= 0:
        # Out of steps. That is harmless in a flat valley, where the curve has stopped changing.
        again = least_squares(
            residuals, found.x, bounds=(lower, np.inf), x_scale="jac", max_nfev=100
        )
        if np.linalg.norm(again.fun - found.fun) > _SETTLED:
            raise FitError(Status.NOT_CONVERGED)
    return np.where(found.active_mask < 0, lower, found.x)
