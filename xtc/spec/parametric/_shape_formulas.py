"""Frequency spectra as numbers. Parameters are columns, one row per spectrum.

A formula gives the shape up to a factor, which ``_evaluate`` sets from Hs.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from xtc.spec._grid import freq_widths, wavenumber
from xtc.spec.parametric._parameters import DEPTH, MEAN, PEAK, Model, Values

USUAL_GAMMA = 3.3
"""JONSWAP's mean peak enhancement."""

_SIGMA_BELOW, _SIGMA_ABOVE = 0.07, 0.09  # JONSWAP's mean widths on either side of the peak
_LOWEST = 1e-9  # hertz; stands in for a frequency of zero
_Formula = Callable[[np.ndarray, Values], np.ndarray]


def _log_fully_developed(freq: np.ndarray, fp: np.ndarray) -> np.ndarray:
    freq = np.maximum(freq, _LOWEST)
    terms = np.stack([-1.25 / freq**4, -5 * np.log(freq)])
    return np.asarray(np.hstack([fp**4, np.ones_like(fp)]) @ terms)


def _exp(power: np.ndarray) -> np.ndarray:
    """Exponentiate in place. The floor keeps exp off its slow path for results that underflow."""
    return np.asarray(np.exp(np.clip(power, -650, 650, out=power), out=power))


def _fully_developed(freq: np.ndarray, p: Values) -> np.ndarray:
    return _exp(_log_fully_developed(freq, p["fp"]))


def _peak_enhanced(freq: np.ndarray, p: Values) -> np.ndarray:
    # (f / fp - 1) / sigma is a matrix product; each side's is the larger of the two on that side.
    line = np.hstack([1 / p["fp"], -np.ones_like(p["fp"])])
    axis = np.stack([freq, np.ones_like(freq)])
    bump = (line / p.get("sigma_b", _SIGMA_ABOVE)) @ axis
    np.maximum(bump, (line / -p.get("sigma_a", _SIGMA_BELOW)) @ axis, out=bump)
    np.square(bump, out=bump)
    bump *= -0.5
    bump = _exp(bump)
    bump *= np.log(p.get("gamma", USUAL_GAMMA))
    bump += _log_fully_developed(freq, p["fp"])
    return _exp(bump)


def _depth_limited(freq: np.ndarray, p: Values) -> np.ndarray:
    kd = np.minimum(wavenumber(np.maximum(freq, _LOWEST), p["dep"]) * p["dep"], 40)
    return np.asarray(_peak_enhanced(freq, p) * np.tanh(kd) ** 2 / (1 + 2 * kd / np.sinh(2 * kd)))


def _bell(freq: np.ndarray, p: Values) -> np.ndarray:
    centre = p["fp"] if "fp" in p else p["fm"]
    if "gw" in p:
        variance = p["gw"] ** 2
    else:
        variance = p["tm02"] ** -2 - p["fm"] ** 2
        # Equal periods, as of a single bin, may differ by float32 rounding.
        variance = np.where(variance > -1e-6 * p["fm"] ** 2, variance, np.nan)
    distance = (freq - centre) ** 2
    # Measured from the nearest bin, so that a bell narrower than the bins does not vanish.
    widths = freq_widths(freq)
    inside = (centre >= freq[0] - widths[0]) & (centre <= freq[-1] + widths[-1])
    distance -= np.where(inside, distance.min(axis=1, keepdims=True), 0)
    return np.asarray(np.exp(-0.5 * distance / np.maximum(variance, 1e-14)))


def _peak_from_period(formula: _Formula, freq: np.ndarray, p: Values) -> np.ndarray:
    """Find the fp at which the spectrum has the mean period asked for, on this grid.

    The Illinois method on log fp. A period that no peak near the grid can give is NaN.
    """
    name = next(name for name in ("te", "fm", "tm02") if name in p)
    order = {"te": -1, "fm": 1, "tm02": 2}[name]
    wanted = np.log(p[name][:, 0]) * (1 if name == "fm" else -1)
    widths = freq_widths(freq)
    weights = widths * np.maximum(freq, _LOWEST) ** order

    def excess(log_fp: np.ndarray, rows: np.ndarray) -> np.ndarray:
        trial = {key: value[rows] for key, value in p.items()} | {"fp": np.exp(log_fp)[:, None]}
        density = formula(freq, trial)
        return np.asarray(np.log(density @ weights / (density @ widths)) / order - wanted[rows])

    root = np.full(wanted.size, np.nan)
    rows = np.arange(wanted.size)
    a, b = (np.full(rows.size, np.log(end)) for end in (freq[freq > 0][0] / 2, freq[-1] * 2))
    at_a, at_b = excess(a, rows), excess(b, rows)
    going = at_a * at_b < 0
    for _ in range(100):
        rows, a, b, at_a, at_b = (array[going] for array in (rows, a, b, at_a, at_b))
        if not rows.size:
            break
        c = b - at_b * (b - a) / (at_b - at_a)
        at_c = excess(c, rows)
        crossed = at_c * at_b < 0
        a, at_a = np.where(crossed, b, a), np.where(crossed, at_b, at_a / 2)
        b, at_b = c, at_c
        root[rows] = c
        going = np.abs(at_c) > 1e-13
    return np.exp(root)[:, None]


def shape_rows(model: Model, freq: np.ndarray, p: Values) -> np.ndarray:
    """Evaluate a shape, up to a factor, as (spectrum, frequency)."""
    if _PERIOD in model.needs and "fp" not in p:
        p = {**p, "fp": _peak_from_period(model.formula, freq, p)}
    return model.formula(freq, p)


_PERIOD = (*PEAK, "te", *MEAN, "tm02")
_ENHANCEMENT = (("gamma",), ("sigma_a",), ("sigma_b",))

SHAPES = {
    model.name: model
    for model in (
        Model("pierson_moskowitz", _fully_developed, (("hs",), _PERIOD)),
        Model("jonswap", _peak_enhanced, (("hs",), _PERIOD), _ENHANCEMENT),
        Model("tma", _depth_limited, (("hs",), _PERIOD, DEPTH), _ENHANCEMENT),
        # tm02 sets the width only together with the mean period.
        Model("gaussian", _bell, (("hs",), (*PEAK, *MEAN), ("gw", "tm02")), (MEAN,)),
    )
}
