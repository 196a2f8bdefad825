"""Compiled likelihoods of the four distributions of extremes, and their confidence regions.

With z the height above an origin, and the bend t = shape / scale, y = ln(1 + t z) / t turns a
generalised Pareto variable into an exponential one, and a GEV variable into a Gumbel one. So only
the bend is searched, as w = ln(1 + t max(z)), and the distributions with no shape have w = 0.

A model is (bend, location, scale) of y. Its value at a reduced variate r is
expm1(bend (location + scale r)) / bend, and its shape is bend times scale. Costs are negative
log-likelihoods per value, and shapes are held at -1 or above, below which a cost has no minimum.
"""

from __future__ import annotations

import math

import numpy as np

from xtc.core.compute.jit import kernel

_REACH = 12.0  # of w
_STEP = 0.5
_FACTORS = 32  # of up to exp(_REACH) each, whose product cannot overflow
_GOLDEN = (math.sqrt(5) - 1) / 2


@kernel
def _straighten_values(z: np.ndarray, w: float) -> tuple[float, np.ndarray]:
    """Give the bend and y. ``z`` has its highest value last."""
    bend = math.expm1(w) / z[-1]
    y = z.copy()
    if bend != 0:
        for i in range(z.size):
            y[i] = math.log1p(bend * z[i]) / bend
    return bend, y


@kernel
def _straighten_mean(z: np.ndarray, w: float) -> tuple[float, float]:
    """Give the bend and the mean of y, with one logarithm for the product of many values."""
    if abs(w) < 0.01:  # too close to 1 for a product
        bend, y = _straighten_values(z, w)
        return bend, y.mean()
    bend, total = math.expm1(w) / z[-1], 0.0
    for start in range(0, z.size, _FACTORS):
        product = 1.0
        for i in range(start, min(start + _FACTORS, z.size)):
            product *= 1 + bend * z[i]
        total += math.log(product)
    return bend, total / (bend * z.size)


@kernel
def _gumbel(y: np.ndarray, scale: float) -> tuple[float, float]:
    """Give the best location at a scale, and the cost there."""
    total = 0.0
    for value in y:
        total += math.exp(-value / scale)
    location = -scale * math.log(total / y.size)
    return location, math.log(scale) + (y.mean() - location) / scale + 1


@kernel
def _gumbel_scale(y: np.ndarray) -> float:
    mean = y.mean()
    scale = 0.6 * mean
    for _ in range(50):  # Newton's method on the likelihood equation, which is monotone
        total = first = second = 0.0
        for value in y:
            weight = math.exp(-value / scale)
            total += weight
            first += weight * value
            second += weight * value**2
        first, second = first / total, second / total
        step = (scale - mean + first) / (1 + (second - first**2) / scale**2)
        scale = max(scale - step, scale / 4)
        if abs(step) < 1e-10 * scale:
            break
    return scale


@kernel
def _best_at(z: np.ndarray, w: float, maxima: bool) -> tuple[float, float, float, float]:
    """Give the lowest cost at one bend, and its model."""
    if not maxima:
        bend, mean = _straighten_mean(z, w)
        scale = -1 / bend if bend * mean < -1 else mean
        return math.log(scale) + mean / scale + bend * mean, bend, 0.0, scale
    bend, y = _straighten_values(z, w)
    scale = min(_gumbel_scale(y), -1 / bend if bend < 0 else math.inf)
    location, cost = _gumbel(y, scale)
    return cost + bend * y.mean(), bend, location, scale


@kernel
def _golden_section(z: np.ndarray, low: float, high: float, maxima: bool) -> float:
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = _best_at(z, left, maxima)[0], _best_at(z, right, maxima)[0]
    while high - low > 1e-6:
        if at_left < at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = _best_at(z, left, maxima)[0]
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = _best_at(z, right, maxima)[0]
    return (low + high) / 2


@kernel
def best_bend(z: np.ndarray, maxima: bool, bounded: bool) -> float:
    """Give w at the lowest dip of the cost, or NaN if it has none with a shape above -1.

    With ``bounded``, the shape is from -1 to 0, and either end will do.
    """
    grid = np.arange(-_REACH, _STEP / 2 if bounded else _REACH, _STEP)
    costs = np.empty(grid.size)
    for k in range(grid.size):
        costs[k] = _best_at(z, grid[k], maxima)[0]
    best, lowest = math.nan, math.inf
    if bounded:
        best, lowest = (0.0, costs[-1]) if costs[-1] <= costs[0] else (grid[0], costs[0])
    for k in range(1, grid.size if bounded else grid.size - 1):
        after = min(k + 1, grid.size - 1)
        if costs[k] <= costs[k - 1] and costs[k] <= costs[after]:
            w = _golden_section(z, grid[k - 1], grid[after], maxima)
            cost, bend, _, scale = _best_at(z, w, maxima)
            if cost < lowest and bend * scale > -1 + 1e-9:
                best, lowest = w, cost
    return best


@kernel
def model_at(z: np.ndarray, w: float, maxima: bool) -> np.ndarray:
    """Give the best model at one bend."""
    _, bend, location, scale = _best_at(z, w, maxima)
    return np.array([bend, location, scale])


@kernel
def _slack(spare: float, side: float) -> float:
    """Solve exp(d) - 1 - d = spare for the d with the sign of ``side``."""
    if spare < 1e-14:
        return 0.0
    d = side * math.sqrt(2 * spare)
    for _ in range(30):
        step = (math.expm1(d) - d - spare) / math.expm1(d)
        d -= step
        if abs(step) < 1e-9:
            break
    return d


@kernel
def _bend_limit(z: np.ndarray, w: float, step: float, limit: float, maxima: bool) -> float:
    """Go from w until the cost reaches ``limit``, or else to the end of the search."""
    while abs(w) < _REACH and abs(step) > 1e-6:
        if _best_at(z, w + step, maxima)[0] < limit:
            w += step
        else:
            step /= 2
    return w


@kernel
def _scale_limit(y: np.ndarray, scale: float, factor: float, limit: float) -> float:
    while abs(factor - 1) > 1e-6:
        if _gumbel(y, scale * factor)[1] < limit:
            scale *= factor
        else:
            factor = math.sqrt(factor)
    return scale


@kernel
def _nodes(low: float, high: float, count: int) -> np.ndarray:
    """Space points as an ellipse does, which is closest at the ends, where its edge is steep."""
    return low + (high - low) * (1 - np.cos(np.linspace(0, math.pi, count))) / 2


@kernel
def region(z: np.ndarray, w: float, maxima: bool, has_shape: bool, drop: float) -> np.ndarray:
    """Give models ``(3, count)`` all round the edge of the confidence region of the best bend w.

    There the log-likelihood is ``drop`` below its maximum. So the lowest and highest return value
    of these models are the ends of its profile likelihood interval. Where the region has no upper
    end, the last model has an infinite scale.
    """
    limit = _best_at(z, w, maxima)[0] + drop / z.size
    bends = np.array([w])
    if has_shape:
        low = _bend_limit(z, w, -_STEP, limit, maxima)
        high = _bend_limit(z, w, _STEP, limit, maxima)
        bends = _nodes(low, high, 64 if maxima else 128)
    per_bend = (48 if has_shape else 256) if maxima else 1
    models, count = np.empty((3, 2 * bends.size * per_bend)), 0
    for at in bends:
        bend, mean = _straighten_mean(z, at)
        here = limit - bend * mean
        most = -1 / bend if bend < 0 else math.inf  # the scale at which the shape is -1
        if maxima:
            y = _straighten_values(z, at)[1]
            best = min(_gumbel_scale(y), most)
            least = _scale_limit(y, best, 0.8, here)
            most = min(_scale_limit(y, best, 1.25, here), most)
            for scale in _nodes(least, most, per_bend):
                location, cost = _gumbel(y, scale)
                for side in (-1.0, 1.0):
                    models[0, count], models[2, count] = bend, scale
                    models[1, count] = location + scale * _slack(here - cost, side)
                    count += 1
        else:
            for side in (-1.0, 1.0):
                models[0, count], models[1, count] = bend, 0.0
                scale = mean * math.exp(-_slack(here - math.log(mean) - 1, side))
                models[2, count] = min(scale, most)
                count += 1
    if bends[-1] >= _REACH:
        models[2, -1] = math.inf
    return models
