"""The dependence functions: how a parameter varies with another variable."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xtc.core.constants import GRAVITY
from xtc.joint.model._distributions import Numbers

MEDIAN_BASE = 2.0445
"""alpha3 divides by this to the power 1 / shape, which makes a + b x^c the median for
exponent 5.
"""


@dataclass(frozen=True)
class Function:
    """``evaluate(x, *coefficients)``, and its formula in those letters."""

    coefficients: str
    formula: str
    evaluate: Callable[..., Numbers]


def _constant(x: Numbers, a: Numbers) -> Numbers:
    return a + 0 * x


def _linear(x: Numbers, a: Numbers, b: Numbers) -> Numbers:
    return a + b * x


def _parabola(x: Numbers, a: Numbers, b: Numbers, c: Numbers) -> Numbers:
    return a + b * x + c * x * x


def _power3(x: Numbers, a: Numbers, b: Numbers, c: Numbers) -> Numbers:
    return a + b * np.power(x, c)


def _exp3(x: Numbers, a: Numbers, b: Numbers, c: Numbers) -> Numbers:
    return a + b * np.exp(c * x)


def _lnsquare2(x: Numbers, a: Numbers, b: Numbers) -> Numbers:
    return np.log(a + b * np.sqrt(x / GRAVITY))


def _powerdecrease3(x: Numbers, a: Numbers, b: Numbers, c: Numbers) -> Numbers:
    return a + np.power(x + b, -c)


def _asymdecrease3(x: Numbers, a: Numbers, b: Numbers, c: Numbers) -> Numbers:
    return a + b / np.where(1 + c * x > 0, 1 + c * x, np.nan)  # it means nothing past its pole


def _logistics4(x: Numbers, a: Numbers, b: Numbers, c: Numbers, d: Numbers) -> Numbers:
    return a + b / (1 + np.exp(-np.abs(c) * (x - d)))


FUNCTIONS = {
    "constant": Function("a", "a", _constant),
    "linear": Function("ab", "a + b x", _linear),
    "power3": Function("abc", "a + b x^c", _power3),
    "exp3": Function("abc", "a + b exp(c x)", _exp3),
    "lnsquare2": Function("ab", "ln(a + b sqrt(x / 9.81))", _lnsquare2),
    "powerdecrease3": Function("abc", "a + 1 / (x + b)^c", _powerdecrease3),
    "asymdecrease3": Function("abc", "a + b / (1 + c x)", _asymdecrease3),
    "logistics4": Function("abcd", "a + b / (1 + exp(-|c| (x - d)))", _logistics4),
    # Its divisor needs the shape, so it is applied where both are known.
    "alpha3": Function("abc", "(a + b x^c) / 2.0445^(1 / shape)", _power3),
}
CHOICES = tuple(FUNCTIONS)
"""The functions that a description may name. The parabola belongs to the model "pca"."""
FUNCTIONS["parabola"] = Function("abc", "a + b x + c x^2", _parabola)
