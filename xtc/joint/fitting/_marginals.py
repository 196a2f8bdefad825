"""Fitting one distribution to one sample."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from xtc.joint._status import FitError, Status
from xtc.joint.model._distributions import is_valid, log1mexp
from xtc.joint.model._structure import Part

Fixed = Mapping[str, float]

# The exponents that are tried first: from 0.02 to 2,000, and only if need be on to a million.
_LOG_EXPONENTS = np.log(0.02 * 1e5 ** (np.arange(18) / 11))
_USUAL = 12  # how many of them lie up to 2,000
_SHAPE_TIMES_SPREAD = 1.28  # a Weibull shape times the deviation of the logarithms is pi / sqrt(6)
_NEWTON_STEPS = 100
_SHAPES_BY_MOMENTS = (0.1, 200)  # the range in which the shape is sought
_GROUP = 0.01  # ranks this close, relative to their distance from an end, are pooled


def estimate(part: Part, x: np.ndarray, *, is_sorted: bool = False) -> dict[str, float]:
    """Estimate the parameters of ``part`` that are not fixed, or raise FitError."""
    if x.min() == x.max():
        raise FitError(Status.CONSTANT_SERIES)
    fixed = part.fixed
    if part.distribution == "Weibull_Exp":
        found = _exponentiated_weibull(x if is_sorted else np.sort(x), fixed)
    elif part.distribution == "Normal":
        found = dict(zip(("loc", "scale"), _mean_and_deviation(x, fixed.get("loc")), strict=True))
    elif part.distribution == "Lognormal_SigmaMu":
        found = dict(
            zip(("mu", "sigma"), _mean_and_deviation(np.log(x), fixed.get("mu")), strict=True)
        )
    elif part.distribution == "Lognormal":
        mu, sigma = _mean_and_deviation(
            np.log(x), np.log(fixed["scale"]) if "scale" in fixed else None
        )
        found = {"shape": sigma, "scale": np.exp(mu)}
    elif part.method == "moments":
        found = _weibull_by_moments(x, fixed)
    elif part.distribution == "Weibull_2p" or "loc" in fixed:
        found = _weibull(np.log(x - fixed.get("loc", 0.0)), fixed)[0]
    else:
        found = _translated_weibull(x, fixed)
    found = {**found, **fixed}
    if not all(is_valid(name, value) for name, value in found.items()):
        raise FitError(Status.NOT_CONVERGED)
    return found


def _mean_and_deviation(x: np.ndarray, mean: float | None) -> tuple[float, float]:
    mean = float(x.mean()) if mean is None else mean
    return mean, float(np.sqrt(np.mean((x - mean) ** 2)))


def _weibull_shape(t: np.ndarray, shape: float, *, has_scale: bool) -> float:
    """Improve a first shape by Newton's method, which is safe because the score is monotone.

    ``t`` holds the logarithms of the sample, less that of the scale if it ``has_scale``.
    """
    squares, mean = t * t, t.mean()
    for _ in range(_NEWTON_STEPS):
        powers = np.exp(shape * t)
        total = t.size if has_scale else powers.sum()
        first, second = powers @ t / total, powers @ squares / total
        slope = 1 / shape**2 + second - (0 if has_scale else first**2)
        step = (1 / shape + mean - first) / slope
        if np.isfinite(step):
            shape = float(np.clip(shape + step, shape / 3, shape * 3))
        else:  # the powers overflowed
            shape /= 3
        if abs(step) < 1e-7 * shape:
            return shape
    raise FitError(Status.NOT_CONVERGED)


def _weibull(
    logs: np.ndarray, fixed: Fixed, guess: float | None = None
) -> tuple[dict[str, float], float]:
    """Maximise the likelihood, given the logarithms of the sample. Also returns its mean log."""
    has_scale = "scale" in fixed
    origin = np.log(fixed["scale"]) if has_scale else logs.max()
    t = logs - origin
    if "shape" in fixed:
        shape = fixed["shape"]
    else:
        shape = _weibull_shape(t, guess or _SHAPE_TIMES_SPREAD / t.std(), has_scale=has_scale)
    hazard = np.exp(shape * t).mean()
    shift = 0.0 if has_scale else np.log(hazard) / shape  # from the origin to the log of the scale
    log_rate = np.log(shape) - origin - shape * shift + (shape - 1) * t.mean()
    likelihood = log_rate - hazard * np.exp(-shape * shift)
    return {"shape": shape, "scale": float(np.exp(origin + shift))}, float(likelihood)


def _minimise_between(cost: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import minimize_scalar

    return float(
        minimize_scalar(cost, bounds=(low, high), method="bounded", options={"xatol": 1e-6}).x
    )


def _translated_weibull(x: np.ndarray, fixed: Fixed) -> dict[str, float]:
    """Maximise the profile likelihood over the gap between the location and the lowest value."""
    lowest, above = float(x.min()), x - x.min()
    latest: dict[str, float] = {}

    def cost(log_gap: float) -> float:
        found, likelihood = _weibull(np.log(above + np.exp(log_gap)), fixed, latest.get("shape"))
        latest.update(found)
        return -likelihood

    gaps = np.log(x.std() * np.geomspace(1e-9, 1e3, 17))
    costs = np.array([cost(gap) for gap in gaps])
    dips = np.flatnonzero((costs[1:-1] <= costs[:-2]) & (costs[1:-1] <= costs[2:])) + 1
    if dips.size:
        best = dips[costs[dips].argmin()]
        gap = _minimise_between(cost, gaps[best - 1], gaps[best + 1])
        cost(gap)  # so that ``latest`` holds the parameters at this gap
        return {**latest, "loc": lowest - float(np.exp(gap))}
    if costs[0] > costs[-1]:  # skewed further to the left than any Weibull distribution
        raise FitError(Status.NOT_CONVERGED)
    # With a shape below 1 the likelihood has no bound. The lowest value is then the location, and
    # the other values give the rest.
    return {**_weibull(np.log(above[above > 0]), fixed)[0], "loc": lowest}


def _weibull_by_moments(x: np.ndarray, fixed: Fixed) -> dict[str, float]:
    """Match as many of the mean, the variance and the skewness as there are free parameters."""
    from scipy.optimize import brentq
    from scipy.special import gamma

    mean, std = float(x.mean()), float(x.std())
    skewness = float(np.mean((x - mean) ** 2 * (x - mean))) / std**3

    def with_shape(shape: float) -> tuple[dict[str, float], float]:
        """Give the parameters, and by how much they miss the last moment that must match."""
        g1, g2, g3 = gamma(1 + np.arange(1, 4) / shape)
        spread = np.sqrt(g2 - g1**2)
        if "scale" in fixed:
            scale = fixed["scale"]
        elif "loc" in fixed:
            scale = (mean - fixed["loc"]) / g1
        else:
            scale = std / spread
        found = {"shape": shape, "scale": scale, "loc": fixed.get("loc", mean - scale * g1)}
        if "scale" in fixed or "loc" in fixed:
            return found, scale * spread - std
        return found, (g3 - 3 * g1 * g2 + 2 * g1**3) / spread**3 - skewness

    if "shape" in fixed:
        return with_shape(fixed["shape"])[0]
    try:
        best = brentq(lambda shape: with_shape(shape)[1], *_SHAPES_BY_MOMENTS)
    except ValueError:
        raise FitError(Status.NOT_CONVERGED) from None
    return with_shape(best)[0]


def _regress(
    exponent: np.ndarray,
    log_p: np.ndarray,
    x: np.ndarray,
    log_x: np.ndarray,
    w: np.ndarray,
    fixed: Fixed,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give ln(scale), 1 / shape and the squared error of the quantiles, for each exponent."""
    t = np.log(-log1mexp(log_p / exponent[:, None]))
    t_mean = np.zeros(len(t)) if "scale" in fixed else t @ w
    x_mean = np.log(fixed["scale"]) if "scale" in fixed else log_x @ w
    t -= t_mean[:, None]
    if "shape" in fixed:
        slope = np.full(len(t), 1 / fixed["shape"])
    else:
        slope = t @ (w * (log_x - x_mean)) / (t * t @ w)
    error = (np.exp(x_mean + slope[:, None] * t) - x) ** 2 @ w
    return x_mean - slope * t_mean, slope, np.where(np.isnan(error), np.inf, error)


def _exponentiated_weibull(x: np.ndarray, fixed: Fixed) -> dict[str, float]:
    """Fit sorted values by least squares on the quantiles, weighted by x² (arXiv:1911.12835).

    Neighbouring ranks are pooled, but not in the tails. That moves a parameter by about 1e-5.
    """
    logits = np.arange(-np.log(2 * x.size), np.log(2 * x.size), _GROUP)
    starts = np.unique(np.minimum(x.size / (1 + np.exp(-logits)), x.size - 1).astype(np.int64))
    squares = x * x
    weight = np.add.reduceat(squares, starts)
    columns = (np.arange(0.5, x.size), x, np.log(x))
    rank, mean, log_x = (np.add.reduceat(squares * column, starts) / weight for column in columns)
    pooled = (np.log(rank / x.size), mean, log_x, weight / weight.sum())

    def error(log_exponents: np.ndarray) -> np.ndarray:
        return _regress(np.exp(log_exponents), *pooled, fixed)[2]

    exponent = fixed.get("exponent")
    if exponent is None:
        best = int(error(_LOG_EXPONENTS[:_USUAL]).argmin())
        if best == 0:
            raise FitError(Status.NOT_CONVERGED)
        if best == _USUAL - 1:  # beyond the last exponent, the quantiles hardly change any more
            best += int(error(_LOG_EXPONENTS[best:]).argmin())
        ends = _LOG_EXPONENTS[[best - 1, min(best + 1, _LOG_EXPONENTS.size - 1)]]
        exponent = float(np.exp(_minimise_between(lambda log: error(np.array([log]))[0], *ends)))
    log_scale, slope, _ = _regress(np.array([exponent]), *pooled, fixed)
    return {"shape": 1 / slope[0], "scale": np.exp(log_scale[0]), "exponent": exponent}
