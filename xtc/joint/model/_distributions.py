"""The distributions, as maps to and from a standard normal score.

Working in scores keeps both tails exact: a probability of 1 - 1e-9 would lose half its digits.
Parameters are arrays that broadcast against the values.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

Numbers: TypeAlias = Any
"""A float or an array of them. numpy's own types cannot follow arithmetic that takes either."""

Parameters = Mapping[str, Numbers]
_Map = Callable[[Numbers, Parameters], Numbers]
_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


def log1mexp(x: Numbers) -> Numbers:
    """Return ln(1 - exp(x)) for x ≤ 0, accurately at both ends."""
    x = np.asarray(x)
    out = np.asarray(np.log(-np.expm1(x)))
    far = x < -4  # there 1 - exp(x) is so close to 1 that its logarithm loses digits
    out[far] = np.log1p(-np.exp(x[far]))
    return out


def _scaled_excess(x: Numbers, p: Parameters) -> Numbers:
    return np.maximum(x - p.get("loc", 0.0), 0.0) / p["scale"]


def _weibull_score(x: Numbers, p: Parameters) -> Numbers:
    from scipy.special import ndtri_exp

    return ndtri_exp(p.get("exponent", 1.0) * log1mexp(-(_scaled_excess(x, p) ** p["shape"])))


def _weibull_value(z: Numbers, p: Parameters) -> Numbers:
    from scipy.special import log_ndtr

    hazard = -log1mexp(log_ndtr(z) / p.get("exponent", 1.0))
    return p.get("loc", 0.0) + p["scale"] * hazard ** (1 / p["shape"])


def _weibull_log_density(x: Numbers, p: Parameters) -> Numbers:
    excess, exponent = _scaled_excess(x, p), p.get("exponent", 1.0)
    logs = np.log(excess)
    hazard = np.exp(p["shape"] * logs)
    inside = np.log(exponent * p["shape"] / p["scale"]) + (p["shape"] - 1) * logs - hazard
    if "exponent" in p:
        inside = inside + (exponent - 1) * np.log(-np.expm1(-hazard))
    return np.where((excess <= 0) | np.isposinf(hazard), -np.inf, inside)


def _mu_sigma(p: Parameters) -> tuple[Numbers, Numbers]:
    return (p["mu"], p["sigma"]) if "mu" in p else (np.log(p["scale"]), p["shape"])


def _lognormal_score(x: Numbers, p: Parameters) -> Numbers:
    mu, sigma = _mu_sigma(p)
    return (np.log(np.maximum(x, 0.0)) - mu) / sigma


def _lognormal_value(z: Numbers, p: Parameters) -> Numbers:
    mu, sigma = _mu_sigma(p)
    return np.exp(mu + sigma * z)


def _lognormal_log_density(x: Numbers, p: Parameters) -> Numbers:
    inside = -0.5 * _lognormal_score(x, p) ** 2 - np.log(x * _mu_sigma(p)[1]) - _LOG_ROOT_2PI
    return np.where(x <= 0, -np.inf, inside)


def _normal_score(x: Numbers, p: Parameters) -> Numbers:
    return (x - p["loc"]) / p["scale"]


def _normal_value(z: Numbers, p: Parameters) -> Numbers:
    return p["loc"] + p["scale"] * z


def _normal_log_density(x: Numbers, p: Parameters) -> Numbers:
    return -0.5 * _normal_score(x, p) ** 2 - np.log(p["scale"]) - _LOG_ROOT_2PI


def _wald_log_density(x: Numbers, p: Parameters) -> Numbers:
    inside = 0.5 * np.log(p["shape"] / x**3) - p["shape"] * (x / p["mean"] - 1) ** 2 / (2 * x)
    return np.where(x <= 0, -np.inf, inside - _LOG_ROOT_2PI)


def _wald_score(x: Numbers, p: Parameters) -> Numbers:
    from scipy.special import log_ndtr, ndtri_exp

    root = np.sqrt(p["shape"] / x)
    near = root * (x / p["mean"] - 1)
    far = 2 * p["shape"] / p["mean"] + log_ndtr(-root * (x / p["mean"] + 1))
    above = log_ndtr(-near) + log1mexp(far - log_ndtr(-near))
    score = np.where(near < 0, ndtri_exp(np.logaddexp(log_ndtr(near), far)), -ndtri_exp(above))
    return np.where(x <= 0, -np.inf, score)


def _wald_value(z: Numbers, p: Parameters) -> Numbers:
    x = p["mean"] * np.exp(2 * np.arcsinh(z / 2 * np.sqrt(p["mean"] / p["shape"])))
    for _ in range(8):  # Newton's method in ln x
        score = _wald_score(x, p)
        slope = x * np.exp(_wald_log_density(x, p) + score**2 / 2 + _LOG_ROOT_2PI)
        x = x * np.exp((z - score) / slope)
    return x


def _all_nan(x: Numbers, p: Parameters) -> Numbers:
    return x * np.nan


@dataclass(frozen=True)
class Distribution:
    """A family of distributions."""

    slots: tuple[str | None, ...]  # its parameters in the places shape, loc, scale and exponent
    score: _Map
    value: _Map
    log_density: _Map
    is_positive: bool  # whether it can only describe values above zero
    aliases: Mapping[str, str] = field(default_factory=dict)

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(name for name in self.slots if name)


SIGNED = ("loc", "mu")


def is_valid(parameter: str, value: Numbers) -> Any:
    """Tell whether a parameter may take a value. All but a location must be positive."""
    return np.isfinite(value) & ((value > 0) | (parameter in SIGNED))


_WEIBULL = (_weibull_score, _weibull_value, _weibull_log_density)
_LOGNORMAL = (_lognormal_score, _lognormal_value, _lognormal_log_density)
_NORMAL = (_normal_score, _normal_value, _normal_log_density)

DISTRIBUTIONS = {
    "Weibull_2p": Distribution(("shape", None, "scale"), *_WEIBULL, True),
    "Weibull_3p": Distribution(("shape", "loc", "scale"), *_WEIBULL, False, {"location": "loc"}),
    "Weibull_Exp": Distribution(
        ("shape", None, "scale", "exponent"),
        *_WEIBULL,
        True,
        {"shape2": "exponent", "delta": "exponent"},
    ),
    "Lognormal": Distribution(("shape", None, "scale"), *_LOGNORMAL, True, {"sigma": "shape"}),
    "Lognormal_SigmaMu": Distribution(
        ("sigma", None, "mu"), *_LOGNORMAL, True, {"shape": "sigma", "scale": "mu"}
    ),
    "Normal": Distribution(
        (None, "loc", "scale"), *_NORMAL, False, {"mu": "loc", "sigma": "scale"}
    ),
}
CHOICES = tuple(DISTRIBUTIONS)
"""The distributions that a description may name. The others belong to "pca" and Direct-IFORM."""
DISTRIBUTIONS |= {
    "InverseGaussian": Distribution(
        ("shape", None, "mean"), _wald_score, _wald_value, _wald_log_density, True
    ),
    "none": Distribution((), _all_nan, _all_nan, _all_nan, False),
}
