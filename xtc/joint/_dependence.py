"""Fitting a dependence function to a parameter's estimates in each interval.

These problems have local minima, so a search over a wide grid comes first. Most coefficients
enter linearly, which leaves that grid one or two dimensions.
"""

from __future__ import annotations

import numpy as np

from xtc.joint._functions import FUNCTIONS
from xtc.joint._status import FitError, Status

_SIGNED = np.sinh(np.linspace(-4, 4, 80)) / np.sinh(4)  # -1 to 1, finest near zero


def _linear(basis: np.ndarray, y: np.ndarray, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit a + b * basis with a, b ≥ 0, for each row of ``basis``. ``w`` sums to 1."""
    mean, y_mean = basis @ w, y @ w
    centred = basis - mean[:, None]
    b = np.maximum(centred @ (w * y) / (centred**2 @ w), 0)
    a = y_mean - b * mean
    return np.maximum(a, 0), np.where(a < 0, np.maximum(basis @ (w * y) / (basis**2 @ w), 0), b)


def _candidates(
    name: str, x: np.ndarray, y: np.ndarray, w: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return trial coefficients, one set per row, and the lower bound of each coefficient."""
    top, evaluate = np.abs(x).max(), FUNCTIONS[name].evaluate
    if name == "lnsquare2":
        share = np.linspace(0, 1, 41)[:, None]
        level = np.exp((y - evaluate(x, share, 1 - share)) @ w)[:, None]
        return np.hstack([level * share, level * (1 - share)]), np.zeros(2)
    if name == "powerdecrease3":
        b, c = (
            axis.reshape(-1, 1)
            for axis in np.meshgrid(top * np.geomspace(1e-3, 30, 40), 8 * _SIGNED)
        )
        a = np.maximum((y - evaluate(x, 0, b, c)) @ w, 0)
        return np.column_stack([a, b, c]), np.array([0, 0, -np.inf])
    if name == "logistics4":
        axes = np.meshgrid(np.geomspace(0.5, 80, 20) / np.ptp(x), np.linspace(x[0], x[-1], 30))
        inner, lower = [axis.ravel() for axis in axes], [0, min(0, x[0])]
    elif name == "asymdecrease3":
        inner, lower = [(np.geomspace(0.02, 1000, 80) - 1) / top], [-1 / top]
    else:
        inner, lower = [10 * _SIGNED / (top if name == "exp3" else 1)], [-np.inf]
    a, b = _linear(evaluate(x, 0, 1, *(values[:, None] for values in inner)), y, w)
    return np.column_stack([a, b, *inner]), np.array([0, 0, *lower])


def fit_function(name: str, x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Minimise the sum of squares of ``weights * (function(x) - y)``, or raise FitError."""
    from scipy.optimize import least_squares

    evaluate = FUNCTIONS[name].evaluate
    weights = weights / np.linalg.norm(weights * y)  # so that the tolerances suit any units

    def residuals(coefficients: np.ndarray) -> np.ndarray:
        return np.asarray(weights * (evaluate(x, *coefficients) - y))

    trials, lower = _candidates(name, x, y, weights**2 / (weights @ weights))
    costs = (residuals(trials.T[..., None]) ** 2).sum(axis=1)
    if not np.isfinite(costs).any():
        raise FitError(Status.INVALID_PARAMETER if x[0] <= 0 else Status.NOT_CONVERGED)
    start = trials[np.nanargmin(costs)]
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
        if np.linalg.norm(again.fun - found.fun) > 1e-3:
            raise FitError(Status.NOT_CONVERGED)
    return np.where(found.active_mask < 0, lower, found.x)
