"""Densities, probabilities and quantiles of some variables of a model, given some others.

A variable that others depend on, and that is not held at a value, is integrated over its normal
score on a fixed grid. Nodes at which a parameter is invalid are left out, and their probability
is added up as ``lost``, which bounds the error of leaving them out.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from xtc.joint._status import Status
from xtc.joint.model._structure import Fitted, Model, Part
from xtc.joint.probability._rotated import REACH, RotatedIntegral, legendre

_NODES = {0: 1, 1: 512, 2: 192}  # along each axis, by the number of axes
_BATCH = 2**17  # nodes worked on at once, which bounds the memory
_MOST_LOST = 1e-6  # of all probability, or the model counts as invalid
_MOST_LOST_OF_TAIL = 0.01  # a far quantile would feel even less than that
_LOWEST_SCORE = -40.0  # below it, the normal density is zero in float64

Values = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class _Integral:
    """The density at the values of ``held``, integrated up to the values of ``bounded``."""

    model: Model
    parts: tuple[Part, ...]
    held: frozenset[str]
    bounded: frozenset[str]

    @property
    def axes(self) -> set[str]:
        return {name for part in self.parts for name in part.given.values()} - self.held

    @property
    def size(self) -> int:
        return int(_NODES[len(self.axes)] ** len(self.axes))

    def __call__(
        self, coefficients: np.ndarray, points: Values, side: Any = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Give the integral and the probability lost, per row. ``side=-1`` integrates upwards."""
        from scipy.special import ndtr

        fitted, axes = Fitted(self.model, coefficients[:, None, None, :]), self.axes
        values = {name: value[:, None, None] for name, value in points.items()}
        side = np.reshape(side, (-1, 1, 1))
        weight = factor = np.ones((len(coefficients), 1, 1))
        shapes = iter([(-1, 1), (1, -1)])
        for part in self.parts:
            if part.name in self.held:
                term = np.exp(fitted.log_density(part, values))
            elif part.name not in axes:
                term = ndtr(side * fitted.score(part, values))
            else:
                top = side * fitted.score(part, values) if part.name in self.bounded else None
                scores, weights = _grid(_NODES[len(axes)], next(shapes), top)
                values[part.name] = fitted.value(part, side * scores, values)
                weight = weight * weights
                term = 1.0 if top is None else np.where(np.isnan(top), np.nan, 1.0)
            factor = np.where(factor == 0, 0.0, factor * term)  # what cannot happen needs no model
        is_lost = np.isnan(factor)
        total = (weight * np.where(is_lost, 0.0, factor)).sum(axis=(1, 2))
        return total, (weight * is_lost).sum(axis=(1, 2))


_AnyIntegral = _Integral | RotatedIntegral


def _grid(count: int, shape: tuple[int, int], top: Any) -> tuple[np.ndarray, np.ndarray]:
    """Lay nodes and weights over a standard normal variable: all of it, or up to ``top``."""
    if top is None:  # on the whole line, equal steps converge fastest
        scores, steps = np.linspace(-REACH, REACH, count, retstep=True)
        scores = scores.reshape(shape)
    else:
        high = np.clip(np.where(np.isnan(top), REACH, top), _LOWEST_SCORE, REACH)
        low = -np.hypot(np.minimum(high, 0.0), REACH)
        nodes, weights = (array.reshape(shape) for array in legendre(count))
        scores, steps = low + (high - low) * nodes, (high - low) * weights
    return scores, steps * np.exp(-0.5 * scores**2) / np.sqrt(2 * np.pi)


def _integrals(
    model: Model, names: Collection[str], given: Collection[str], *, density: bool
) -> tuple[_AnyIntegral, _AnyIntegral]:
    """Set up the numerator and the denominator of a conditional density or probability."""

    def parts(named: set[str]) -> tuple[Part, ...]:
        for part in reversed(model.parts):
            if part.name in named:
                named = named | set(part.given.values())
        # The density of a given variable cancels if all that it depends on is given too.
        return tuple(
            part
            for part in model.parts
            if part.name in named and not {part.name, *part.given.values()} <= set(given)
        )

    held, asked, none = frozenset(given), frozenset(names), frozenset[str]()
    roles = (held | asked, none) if density else (held, asked)
    if model.components:
        return RotatedIntegral(model, *roles), RotatedIntegral(model, held, none)
    return (
        _Integral(model, parts({*names, *given}), *roles),
        _Integral(model, parts({*given}), held, none),
    )


def _in_batches(
    solve: Callable[[np.ndarray, Values], tuple[np.ndarray, np.ndarray]],
    nodes: int,
    coefficients: np.ndarray,
    status: np.ndarray,
    points: Values,
) -> tuple[np.ndarray, np.ndarray]:
    """Solve wherever there is a fit and no value is missing, a few rows at a time."""
    result, found = np.full(status.size, np.nan), status.astype(np.int8).flatten()
    step = max(1, _BATCH // max(nodes, coefficients.shape[-1]))
    for start in range(0, status.size, step):
        rows = np.arange(start, min(start + step, status.size))
        index = np.unravel_index(rows, (1, *status.shape))
        values = {name: block[None][index].astype(np.float64) for name, block in points.items()}
        keep = (found[rows] == Status.OK) & ~np.isnan(list(values.values())).any(axis=0)
        if keep.any():
            kept = {name: value[keep] for name, value in values.items()}
            result[rows[keep]], found[rows[keep]] = solve(coefficients[None][index][keep], kept)
    result[found != Status.OK] = np.nan
    return result.reshape(status.shape), found.reshape(status.shape)


def probability_block(
    coefficients: np.ndarray,
    status: np.ndarray,
    *blocks: np.ndarray,
    model: Model,
    names: tuple[str, ...],
    given: tuple[str, ...],
    density: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Give the density or probability, and a status. The blocks are ``names``, then ``given``."""
    joint, condition = _integrals(model, names, given, density=density)

    def solve(numbers: np.ndarray, values: Values) -> tuple[np.ndarray, np.ndarray]:
        above, lost = joint(numbers, values)
        below, lost_below = condition(numbers, values)
        ratio = np.where(below > 0, above / below, np.nan)
        height = model.names[0]
        if model.components and height in values:  # this model moves negative heights to zero
            ratio = np.where(values[height] < 0, np.nan if height in given else 0.0, ratio)
        is_invalid = np.maximum(lost, lost_below) > _MOST_LOST
        found = np.where(is_invalid, Status.INVALID_PARAMETER, Status.OK)
        return ratio if density else np.minimum(ratio, 1.0), found

    points = dict(zip((*names, *given), blocks, strict=True))
    return _in_batches(solve, joint.size, coefficients, status, points)


def _typical_value(fitted: Fitted, part: Part, given: Values, score: np.ndarray) -> np.ndarray:
    """Give the value at a score, with the other variables as given, or else at their medians."""
    values = dict(given)
    for other in fitted.model.parts:
        if other.name not in values:
            at = score if other is part else 0.0
            values[other.name] = fitted.value(other, at, values)
    return values[part.name]


def _invert(
    joint: _AnyIntegral,
    condition: _AnyIntegral,
    part: Part,
    numbers: np.ndarray,
    given: Values,
    score: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Find the value with a given normal score, always integrating the smaller of its tails."""
    from scipy.optimize.elementwise import bracket_root, find_root
    from scipy.special import ndtr, ndtri

    side = np.where(score > 0, -1.0, 1.0)
    rows = np.arange(len(score))
    whole, lost_whole = condition(numbers, given)
    forth, back = (np.log, np.exp) if part.family.is_positive else (np.positive, np.positive)

    def tail(x: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = {name: value[at] for name, value in given.items()}
        return joint(numbers[at], {**values, part.name: back(x)}, side[at])

    def miss(x: np.ndarray, at: np.ndarray) -> np.ndarray:
        at = at.astype(np.intp).ravel()
        share = np.clip(tail(x.ravel(), at)[0] / whole[at], 1e-300, 1 - 1e-16)
        return np.reshape(side[at] * ndtri(share) - score[at], x.shape)

    fitted = Fitted(joint.model, numbers)
    if joint.model.components:
        low, high = (fitted.numbers[f"{part.name}_{end}"] for end in ("min", "max"))
    else:
        low, high = (forth(_typical_value(fitted, part, given, score + shift)) for shift in (-1, 1))
    bracket = bracket_root(miss, low, high, args=(rows,), maxiter=60).bracket
    root = find_root(miss, bracket, args=(rows,), tolerances={"fatol": 1e-11})
    lost = np.maximum(tail(root.x, rows)[1], lost_whole)
    most = np.minimum(_MOST_LOST, _MOST_LOST_OF_TAIL * ndtr(side * score))
    is_undefined = (whole == 0) & (lost_whole <= most)
    found = np.select(
        [is_undefined, lost > most, ~root.success],
        [Status.OK, Status.INVALID_PARAMETER, Status.NOT_CONVERGED],
        Status.OK,
    )
    return np.where(is_undefined, np.nan, back(root.x)), found


def quantile_block(
    coefficients: np.ndarray,
    status: np.ndarray,
    level: np.ndarray,
    *blocks: np.ndarray,
    model: Model,
    name: str,
    given: tuple[str, ...],
    upper: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Give the value with probability ``level`` below it, or above it, and a status."""
    from scipy.special import ndtri

    part = model.part(name)
    joint, condition = _integrals(model, [name], given, density=False)
    invert = partial(_invert, joint, condition, part)

    def solve(numbers: np.ndarray, values: Values) -> tuple[np.ndarray, np.ndarray]:
        fitted = Fitted(model, numbers)
        known = {key: values[key] for key in given}
        score = -ndtri(values[name]) if upper else ndtri(values[name])
        if joint.axes:
            value, found = invert(numbers, known, score)
            if model.components and name == model.names[0]:
                value = np.maximum(value, 0)
        else:
            value = fitted.value(part, score, known)
            found = np.where(np.isfinite(value), Status.OK, Status.INVALID_PARAMETER)
        faults = [
            found != Status.OK,
            (value < 0) & fitted.never_negative(part),
            upper & (value > fitted.ceiling(part)),
        ]
        return value, np.select(faults, [found, Status.NEGATIVE_VALUES, Status.IMPLAUSIBLE], 0)

    if upper:  # a rare class may not hold one state in a return period
        status = np.where((status == Status.OK) & (level >= 1), Status.PERIOD_TOO_SHORT, status)
    inside = np.where((level > 0) & (level < 1), level, np.nan)
    points = {name: inside, **dict(zip(given, blocks, strict=True))}
    return _in_batches(solve, joint.size, coefficients, status, points)
