"""Fitting a whole model to the samples of each cell of a numpy block."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from xtc.core.classes import UNKNOWN
from xtc.joint._status import FitError, Status
from xtc.joint.fitting import _pca
from xtc.joint.fitting._extrapolation import REACH, Estimates, sound_fit
from xtc.joint.fitting._marginals import estimate
from xtc.joint.model._dependence_functions import FUNCTIONS, MEDIAN_BASE
from xtc.joint.model._distributions import Parameters
from xtc.joint.model._roles import drop_fill, si_factor
from xtc.joint.model._structure import Fitted, Model, Part, to_components

_Sample: TypeAlias = dict[str, np.ndarray]  # the usable values of each variable
_Findings: TypeAlias = dict[str, Any]  # numbers and columns, under the names that ``layout`` gives
_Members: TypeAlias = list[np.ndarray]  # the positions of the samples in each interval

FEWEST_INTERVALS = 3  # most dependence functions have as many coefficients
_STRIDE = 32  # ranks between the first looks at the Kolmogorov-Smirnov distance
_NEAR_ZERO = 1e-9  # of the highest value: at zero itself, a power of a variable is no valid scale
ON_EDGE = 2e-7  # a rounded value on an edge belongs above it, also as float32


def conditioning_parts(model: Model) -> list[Part]:
    """List the variables that are cut into intervals."""
    needed = {name for part in model.chain for name in part.given.values()}
    return [part for part in model.chain if part.name in needed]


def layout(model: Model, *, has_classes: bool = False) -> tuple[list[str], list[str]]:
    """Name what a fit holds per cell, and per interval."""
    per_cell = [*model.coefficients, "n", "n_dropped", "status"]
    per_interval = []
    if has_classes:
        per_cell.append("share")
    for part in conditioning_parts(model):
        per_cell.append(f"{part.name}_interval_width")
        per_interval += [f"{part.name}_interval_center", f"{part.name}_interval_count"]
    for part in model.chain:
        per_cell += [f"{part.name}_ks", f"{part.name}_log_likelihood"]
        for parameter in part.functions:
            per_cell += [f"{part.name}_{parameter}_rmse", f"{part.name}_{parameter}_form"]
        if part.given:
            per_interval += [f"{part.name}_{name}_estimate" for name in part.family.parameters]
    return per_cell, per_interval


def _lower_bound(part: Part) -> float:
    """Give the value above which all samples of a variable must lie."""
    if part.distribution == "Weibull_3p":
        return part.fixed.get("loc", -np.inf)
    is_bare_period = part.distribution == "none" and part.role == "period"
    return 0.0 if part.family.is_positive or is_bare_period else -np.inf


def usable(model: Model, values: list[np.ndarray]) -> np.ndarray:
    """Mark the samples that are neither missing nor outside the support of a distribution."""
    keep = np.ones(values[0].shape, bool)
    for part, x in zip(model.parts, values, strict=True):
        keep &= (x > _lower_bound(part)) & (x < np.inf)
        drop_fill(part.role, x, keep)
    return keep


def fit_block(
    codes: np.ndarray,
    *blocks: np.ndarray,
    rank: int,
    model: Model,
    n_classes: int | None,
    min_samples: int,
    max_intervals: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Return ``(*cells, class, per cell)`` and ``(*cells, class, per interval, interval)``."""
    per_cell, per_interval = layout(model, has_classes=n_classes is not None)
    cells = blocks[0].shape[: blocks[0].ndim - rank]
    numbers = np.full((*cells, n_classes or 1, len(per_cell)), np.nan)
    tables = np.full((*cells, n_classes or 1, len(per_interval), max_intervals), np.nan)
    for cell in np.ndindex(cells):
        series = [block[cell].astype(np.float64).ravel() for block in blocks]
        keep = is_usable = usable(model, series)
        for k in range(n_classes or 1):
            size, share = keep.size, 1.0
            if n_classes is not None:
                own = codes[cell].ravel()
                keep = is_usable & (own == k)
                size = int(np.count_nonzero(own == k))
                share = keep.sum() / (is_usable & (own != UNKNOWN)).sum()
            sample = {name: x[keep] for name, x in zip(model.names, series, strict=True)}
            n = np.count_nonzero(keep)
            found: _Findings = {"n": n, "n_dropped": size - n, "share": share, "status": Status.OK}
            try:
                if n < min_samples:
                    raise FitError(Status.TOO_FEW_SAMPLES)
                fitted = fit_sample(model, sample, max_intervals, found)
                goodness = _goodness_of_fit(
                    model, found | fitted, sample
                )  # which may refuse the fit
                found |= fitted | goodness
            except FitError as error:
                found["status"] = error.status
            numbers[cell][k] = [found.get(name, np.nan) for name in per_cell]
            for row, name in enumerate(per_interval):
                column = found.get(name, ())
                tables[cell][k, row, : len(column)] = column
    return numbers, tables


def _cut_into_intervals(part: Part, x: np.ndarray, most: int, seen: _Findings) -> _Members:
    """Cut a variable into intervals that include their lower edge. Returns who is in each."""
    if part.width is None:
        number = part.number or 1
        width, start = np.ptp(x) / number, x.min()
        index = np.floor((x - start) / width * (1 + ON_EDGE))
        index = np.minimum(index, number - 1)  # the last interval also includes its upper edge
    else:
        width = part.width
        index = np.floor((x + ON_EDGE * np.abs(x)) / width)
        start = index.min() * width
        index -= index.min()
    if index.max() >= most:
        raise FitError(Status.TOO_MANY_INTERVALS)
    index = index.astype(np.uint8 if most <= 256 else np.uint16)  # numpy sorts these by radix
    counts = np.bincount(index)
    seen[f"{part.name}_interval_width"] = width
    seen[f"{part.name}_interval_center"] = start + width * (np.arange(counts.size) + 0.5)
    seen[f"{part.name}_interval_count"] = counts
    return np.split(np.argsort(index, kind="stable"), counts.cumsum()[:-1])


def _estimate_by_interval(part: Part, x: np.ndarray, members: _Members) -> dict[str, np.ndarray]:
    """Estimate the parameters in each interval: NaN in one that is too sparse or has no fit."""
    table = {name: np.full(len(members), np.nan) for name in part.family.parameters}
    for k, inside in enumerate(members):
        if inside.size >= part.min_points:
            try:
                for name, value in estimate(part, x[inside]).items():
                    table[name][k] = value
            except FitError:
                continue
    return table


def _note_estimates(
    part: Part, x: np.ndarray, members: dict[str, _Members], seen: _Findings
) -> None:
    """Put the estimates of a conditional variable in each interval into ``seen``."""
    tables = {
        name: _estimate_by_interval(part, x, members[name])
        for name in dict.fromkeys(part.given.values())
    }
    for name, other in _interval_variables(part).items():
        seen[f"{part.name}_{name}_estimate"] = tables[other][name]


def _interval_variables(part: Part) -> dict[str, str]:
    """Name for each parameter the variable in whose intervals it is estimated."""
    first = next(iter(part.given.values()))
    return {name: part.given.get(name, first) for name in part.family.parameters}


def _require_intervals(part: Part, seen: _Findings) -> None:
    for name, other in _interval_variables(part).items():
        needed = max(FEWEST_INTERVALS, len(part.coefficients(name)))
        if np.isfinite(seen[f"{part.name}_{name}_estimate"]).sum() < needed:
            is_sparse = (seen[f"{other}_interval_count"] >= part.min_points).sum() < needed
            raise FitError(Status.TOO_FEW_INTERVALS if is_sparse else Status.NOT_CONVERGED)


def _reach(part: Part, known: _Findings) -> tuple[float, float]:
    """Give the range of a variable, whose parameters are known, that its contours may cover."""
    low, high = known[f"{part.name}_min"], known[f"{part.name}_max"]
    ends = np.array([low, high]) + np.array([-0.5, 0.5]) * (high - low)
    if not part.given:
        parameters = {name: known[f"{part.name}_{name}"] for name in part.family.parameters}
        ends = part.family.value(np.array([-REACH, REACH]), parameters)
    least = _NEAR_ZERO * high if low >= 0 else -np.inf
    return max(min(ends[0], low), least), max(ends[1], high)


def _fit_conditional(model: Model, part: Part, known: _Findings) -> dict[str, float]:
    found: dict[str, float] = {}
    for name, other in _interval_variables(part).items():
        stem, cut = f"{part.name}_{name}", model.part(other)
        has_fit = ~np.isnan(known[f"{stem}_estimate"])
        y = known[f"{stem}_estimate"][has_fit]
        function = part.functions.get(name)
        if function is None:
            counts = known[f"{other}_interval_count"][has_fit]
            found[stem] = part.fixed.get(name, np.average(y, weights=counts))
            continue
        centres = known[f"{other}_interval_center"][has_fit]
        divisor = np.ones(y.size)
        if function == "alpha3":
            shape = [found[key] for key in part.coefficients("shape")]
            divisor = MEDIAN_BASE ** (1 / FUNCTIONS["logistics4"].evaluate(centres, *shape))
        weights = 1 / np.abs(y) if part.weighted else np.ones(y.size)
        is_wave = (part.role, cut.role) == ("period", "height")
        estimates = Estimates(
            parameter="sigma" if (part.distribution, name) == ("Lognormal", "shape") else name,
            x=centres,
            y=y * divisor,
            weights=weights / divisor,
            reach=_reach(cut, known),
            seconds=si_factor("period", part.attrs) if is_wave else None,
        )
        coefficients, found[f"{stem}_form"] = sound_fit(function, estimates)
        found |= zip(part.coefficients(name), coefficients, strict=True)
        misses = FUNCTIONS[function].evaluate(centres, *coefficients) / divisor - y
        found[f"{stem}_rmse"] = np.sqrt(np.mean(misses**2))
    return found


def _score(part: Part, parameters: Parameters, x: np.ndarray) -> np.ndarray:
    return np.asarray(part.family.score(x, parameters))


def _ks_distance(x: np.ndarray, score: Callable[[np.ndarray], np.ndarray]) -> float:
    """Give the Kolmogorov-Smirnov distance of sorted values, skipping where it cannot peak."""
    from scipy.special import ndtr

    def misses(ranks: np.ndarray) -> np.ndarray:
        return np.asarray(np.abs(x.size * ndtr(score(x[ranks])) - ranks - 0.5))

    # Both curves rise, so between two ranks the distance gains at most their difference.
    coarse = np.r_[np.arange(0, x.size, _STRIDE), x.size - 1]
    at = misses(coarse)
    near = coarse[:-1][np.maximum(at[:-1], at[1:]) + _STRIDE >= at.max()]
    ranks = np.minimum(near[:, None] + np.arange(_STRIDE + 1), x.size - 1).ravel()
    return float((misses(ranks).max() + 0.5) / x.size)


def _note_ranges(sample: _Sample, seen: _Findings) -> None:
    for name, x in sample.items():
        seen[f"{name}_min"], seen[f"{name}_max"] = x.min(), x.max()
    if any(seen[f"{name}_min"] == seen[f"{name}_max"] for name in sample):
        raise FitError(Status.CONSTANT_SERIES)


def fit_sample(
    model: Model, sample: _Sample, max_intervals: int, seen: _Findings
) -> dict[str, float]:
    """Return the coefficients. The inspection data goes into ``seen``, to outlive a failure."""
    _note_ranges(sample, seen)
    if model.components:
        seen |= _pca.rotation(*sample.values())
        sample = to_components(model, seen, sample)
        _note_ranges(sample, seen)
    seen |= {f"{p.name}_sorted": np.sort(sample[p.name]) for p in model.chain if not p.given}
    members = {
        p.name: _cut_into_intervals(p, sample[p.name], max_intervals, seen)
        for p in conditioning_parts(model)
    }
    conditional = [part for part in model.chain if part.given]
    for part in conditional:
        _note_estimates(part, sample[part.name], members, seen)
    if model.components:
        return _pca.components(sample["c1"], sample["c2"], model.components[0].min_points)
    for part in conditional:
        _require_intervals(part, seen)
    found: dict[str, float] = {}
    for part in model.parts:
        if part.given:
            found |= _fit_conditional(model, part, seen | found)
        else:
            own = estimate(part, seen[f"{part.name}_sorted"], is_sorted=True)
            found |= {f"{part.name}_{name}": value for name, value in own.items()}
    return found


def _goodness_of_fit(model: Model, numbers: _Findings, sample: _Sample) -> dict[str, float]:
    fitted = Fitted(model, np.array([numbers[name] for name in model.coefficients]))
    sample = fitted.in_chain(sample)
    found = {}
    for part in model.chain:
        x, parameters = sample[part.name], fitted.parameters(part, sample)
        if any(np.isnan(values).any() for values in parameters.values()):
            raise FitError(Status.INVALID_PARAMETER)
        if part.given:
            distance = _ks_distance(np.sort(part.family.score(x, parameters)), np.asarray)
        else:
            ordered = numbers[f"{part.name}_sorted"]
            distance = _ks_distance(ordered, partial(_score, part, parameters))
        found[f"{part.name}_ks"] = distance
        found[f"{part.name}_log_likelihood"] = part.family.log_density(x, parameters).sum()
    return found
