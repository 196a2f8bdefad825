"""Keeping a dependence function sound beyond its estimates, as far as a contour reaches.

A few intervals do not pin three coefficients, and the best curve through them may have a pole or
explode just outside. Then a simpler form of the same function takes its place, provided that it
describes the estimates nearly as well. Otherwise the curve stays, and each contour is judged.
"""

from __future__ import annotations

import enum
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xtc.joint._status import FitError
from xtc.joint.fitting._dependence import fit_function, with_fixed_curvature
from xtc.joint.model._dependence_functions import FUNCTIONS
from xtc.joint.model._distributions import SIGNED, is_valid

REACH = 5.2
"""In normal scores: the edge of the 1,000-year IFORM contour of one-hour states."""

_LONGEST_MEDIAN = 30.0  # of the period within that reach, in seconds

# How many times its highest estimate a parameter of a wave period may become.
_MOST_WITHIN = 1.5  # up to the last interval
_MOST_MEDIAN_BEYOND = 2  # past it, in seas that keep their steepness
_MOST_SIGMA_BEYOND = 1.25  # past it: the periods of storm seas scatter less, not more

# A misfit so small never speaks against a simpler form.
_HARMLESS_IN_MU = 0.1  # which is a tenth of the median
_HARMLESS_OF_RANGE = 0.1  # for a location, whose size means nothing
_HARMLESS_OF_MEAN = 0.15  # for a parameter that is positive

_MOST_MISFIT_OF_SIMPLER = 2  # times that of the full form
_MOST_MISFIT_OF_SIGNED = 0.7  # times that with a, b ≥ 0: only a clear gain drops those bounds


class Form(enum.IntEnum):
    """How many of a dependence function's coefficients were fitted."""

    FULL = 0
    TWO_COEFFICIENTS = 1
    CONSTANT = 2


@dataclass(frozen=True)
class Estimates:
    """A parameter's estimates ``y`` at the interval centres ``x``, and where it will be used."""

    parameter: str  # "mu" and "sigma" are those of a logarithm
    x: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    reach: tuple[float, float]
    seconds: float | None  # the size of the unit, if these are of a wave period given its height

    def misfit(self, function: str, coefficients: np.ndarray) -> float:
        misses = self.weights * (FUNCTIONS[function].evaluate(self.x, *coefficients) - self.y)
        return float(np.linalg.norm(misses) / np.linalg.norm(self.weights))

    @property
    def harmless_misfit(self) -> float:
        if self.parameter == "mu":
            return _HARMLESS_IN_MU
        if self.parameter == "loc":
            return float(_HARMLESS_OF_RANGE * np.ptp(self.y))
        return float(_HARMLESS_OF_MEAN * self.y.mean())


def _is_sound(function: str, coefficients: np.ndarray, found: Estimates) -> bool:
    first, last = found.x[[0, -1]]
    low, high = min(found.reach[0], first), max(found.reach[1], last)
    x = np.r_[np.linspace(low, first, 8), np.linspace(first, last, 8), np.linspace(last, high, 16)]
    values, y = FUNCTIONS[function].evaluate(x, *coefficients), found.y
    if not is_valid(found.parameter, values).all():
        return False
    if found.parameter == "mu":
        values, y = np.exp(values), np.exp(y)
    if found.seconds and found.parameter == "mu":
        # Storm seas keep about the same steepness as they grow, so the period goes as the root.
        longest = max(_LONGEST_MEDIAN / found.seconds, 2 * y.max())
        growth = np.where(x > last, _MOST_MEDIAN_BEYOND * np.sqrt(x / last), _MOST_WITHIN)
        return bool((values <= np.minimum(y.max() * growth, longest)).all())
    if found.seconds and found.parameter == "sigma":
        growth = np.where(x > last, _MOST_SIGMA_BEYOND, _MOST_WITHIN)
        return bool((values <= y.max() * growth).all())
    # Anything else may grow as the cube of the distance.
    size = np.ptp(y) if found.parameter == "loc" else y.max()
    distance = np.maximum(x - first, last - x) / (last - first)
    beyond = np.maximum(values - y.max(), y.min() - values)
    return bool((beyond <= size * (np.maximum(distance, 1) ** 3 - 0.5)).all())


def _simpler_forms(function: str, found: Estimates) -> Iterator[tuple[np.ndarray, Form]]:
    """Yield the forms whose curvature c is fixed at a mild value, and then the constant."""
    top = np.abs(found.x).max()
    mild = {
        "power3": [0.5] if found.seconds else [1.0, 0.5],
        "alpha3": [2.0, 1.0],
        "exp3": [-1 / top],
        "asymdecrease3": [1 / top],
    }
    for c in mild.get(function, ()):
        for signed in (True, False):
            numbers = with_fixed_curvature(function, c, found.x, found.y, found.weights, signed)
            yield numbers, Form.TWO_COEFFICIENTS
    level = np.average(found.y, weights=found.weights**2)
    a = {"lnsquare2": np.exp(level), "powerdecrease3": level - 1}.get(function, level)
    yield np.pad([a], (0, len(FUNCTIONS[function].coefficients) - 1)), Form.CONSTANT


def _fit_full_form(function: str, found: Estimates) -> np.ndarray:
    """Fit with a, b ≥ 0 as the standards do, unless the parameter needs them free."""
    arguments = function, found.x, found.y, found.weights
    if function == "linear":
        return fit_function(*arguments, signed=True)
    bounded = fit_function(*arguments, signed=False)
    is_on_bound = (bounded[:2] == 0).any()
    falls_by_curvature = (bounded[2:3] < 0).any()  # as it must, if b may not be negative
    if found.parameter not in SIGNED or not (is_on_bound or falls_by_curvature):
        return bounded
    try:
        free = fit_function(*arguments, signed=True)
    except FitError:
        return bounded
    to_beat = _MOST_MISFIT_OF_SIGNED * found.misfit(function, bounded)
    return free if found.misfit(function, free) < to_beat else bounded


def sound_fit(function: str, found: Estimates) -> tuple[np.ndarray, Form]:
    """Fit a dependence function, in a simpler form if need be, or raise FitError."""
    if function == "constant":
        return next(_simpler_forms(function, found))[0], Form.FULL
    failure: FitError | None = None
    try:
        best = _fit_full_form(function, found)
    except FitError as error:
        failure, tolerated = error, found.harmless_misfit
    else:
        if _is_sound(function, best, found):
            return best, Form.FULL
        tolerated = max(
            found.harmless_misfit, _MOST_MISFIT_OF_SIMPLER * found.misfit(function, best)
        )
    for numbers, form in _simpler_forms(function, found):
        if found.misfit(function, numbers) <= tolerated and _is_sound(function, numbers, found):
            return numbers, form
    if failure is not None:
        raise failure
    return best, Form.FULL
