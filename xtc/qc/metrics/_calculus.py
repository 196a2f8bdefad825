"""Integrals and derivatives along time, per second, on the real time steps."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial, update_wrapper
from typing import Literal

import numpy as np
import xarray as xr

from xtc.core.cf.directions import period_of
from xtc.core.cf.durations import SECOND
from xtc.core.cf.series import per_series
from xtc.core.cf.times import time_axis
from xtc.core.cf.units import multiplied, units_of
from xtc.core.circular import wrapped
from xtc.core.compute.cubes import cell_slabs
from xtc.core.compute.reductions import reduce_cells
from xtc.core.compute.windows import map_windows
from xtc.core.errors import check_choice
from xtc.core.labels import describe
from xtc.qc.flags._bits import Keys, select_along, variables_as_key
from xtc.qc.metrics._samples import label_results, values_and_verdict
from xtc.qc.samples._time_filter import TimeFilter, read_time_filter

# The summary of a stretch of record: four sums, then the time and value of its first and last
# node. A node whose value is NaN ends a trapezoid; a stretch with no node has NaN for times.
_AREA, _STEPS, _GOOD, _GAPS, _FIRST, _LAST, _WIDTH = 0, 1, 2, 3, 4, 6, 8


def _link(first: tuple[np.ndarray, ...], last: tuple[np.ndarray, ...]) -> np.ndarray:
    """Summarise the trapezoids between stretches that follow each other along the last axis."""
    has_node = ~np.isnan(first[0])
    latest = np.maximum.accumulate(np.where(has_node, np.arange(has_node.shape[-1]), 0), axis=-1)
    time, value = (np.take_along_axis(part, latest, axis=-1) for part in last)
    areas = (first[0][..., 1:] - time[..., :-1]) * (first[1][..., 1:] + value[..., :-1]) / 2
    out = np.zeros((*has_node.shape[:-1], _WIDTH))
    out[..., _AREA], out[..., _STEPS] = np.nansum(areas, axis=-1), (~np.isnan(areas)).sum(axis=-1)
    earliest = has_node.argmax(axis=-1, keepdims=True)
    for k, part in enumerate(first):
        out[..., _FIRST + k] = np.take_along_axis(part, earliest, axis=-1)[..., 0]
    out[..., _LAST], out[..., _LAST + 1] = time[..., -1], value[..., -1]
    return out


def _trapezoids(*blocks: np.ndarray, rank: int, gaps: str) -> np.ndarray:
    out = np.zeros((*blocks[0].shape[:-1], _WIDTH))
    out[..., _FIRST:] = np.nan
    for slab in cell_slabs(blocks, rank, copying=True) if blocks[0].size else ():
        raw, good, keep, seconds = (block[slab] for block in blocks)
        gap = keep & ~good
        values = np.where(keep & good, raw.astype(np.float64), np.nan)
        if gaps == "zero":
            values[gap] = 0.0
        nodes = (np.where(gap, np.nan, seconds) if gaps == "interpolate" else seconds, values)
        summary = _link(nodes, nodes)
        summary[..., _GOOD], summary[..., _GAPS] = (keep & good).sum(axis=-1), gap.sum(axis=-1)
        out[slab] = summary
    return out


def _join_trapezoids(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    parts = np.stack([earlier, later], axis=-2)
    first, last = ((parts[..., at], parts[..., at + 1]) for at in (_FIRST, _LAST))
    joined = _link(first, last)
    joined[..., :_FIRST] += parts[..., :_FIRST].sum(axis=-2)
    return joined


@variables_as_key
@per_series
def time_integral(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    gaps: Literal["zero", "skip", "interpolate", "nan"] = "zero",
    reject_suspect: bool = False,
    dim: Hashable | None = None,
    time_filter: TimeFilter = None,
) -> xr.Dataset:
    r"""Integrate over time by the trapezoidal rule, in the variable's units times seconds.

    A value that is missing or failed a check is a gap. The integral is NaN where there is no good
    value, or no step to integrate over.

    .. math:: I = \sum_i \frac{x_i + x_{i+1}}{2} (t_{i+1} - t_i)

    Parameters
    ----------
    key, variables
        A variable's name, or a list. By default every numeric variable on the time axis.
    gaps
        ``"zero"`` takes a gap's values as 0, ``"skip"`` leaves out each step that touches a gap,
        ``"interpolate"`` draws a line across it, and ``"nan"`` gives NaN if there is any.
    reject_suspect
        Take suspect values as gaps too.
    dim
        The time dimension, if it cannot be found.
    time_filter
        Booleans along time. A step counts only if it is True at both ends.

    Returns
    -------
    xarray.Dataset
        The integral of each variable.

    References
    ----------
    pecos, Sandia National Laboratories, https://github.com/sandialabs/pecos.

    Examples
    --------
    >>> time = xr.date_range("2020", periods=3, freq="10s")
    >>> ds = xr.Dataset({"power": ("time", [2.0, np.nan, 4.0])}, {"time": time})
    >>> float(ds.qc.time_integral().power), float(ds.qc.time_integral(gaps="interpolate").power)
    (30.0, 60.0)
    """
    check_choice("gaps", gaps, ("zero", "skip", "interpolate", "nan"))
    names, dim = select_along(ds, key, dim)
    keep = read_time_filter(ds, time_filter, names, [dim])
    seconds = xr.Variable((dim,), time_axis(ds, dim).require_increasing().seconds)
    summarise = update_wrapper(partial(_trapezoids, gaps=gaps), _trapezoids)
    results = {}
    for name in names:
        inputs = [*values_and_verdict(ds, name, reject_suspect), keep, seconds]
        total = reduce_cells(summarise, _join_trapezoids, inputs, [dim], _WIDTH)
        known = (total[..., _STEPS] > 0) & (total[..., _GOOD] > 0)
        if gaps == "nan":
            known = known & (total[..., _GAPS] == 0)
        results[name] = total[..., _AREA].where(known)
        units = multiplied(units_of(ds.variables[name]), "s")
        results[name].attrs = describe(f"time integral of {name}", units)
    settings = {"dim": str(dim), "gaps": gaps, "reject_suspect": reject_suspect}
    return label_results(results, [ds], "time_integral", settings, time_filter)


def _gradient(
    raw: np.ndarray,
    good: np.ndarray,
    keep: np.ndarray,
    ticks: np.ndarray,
    *,
    tick: float,
    period: float,
    one_sided: bool,
) -> np.ndarray:
    if raw.shape[-1] < 2:
        return np.full(raw.shape, np.nan)
    usable = np.broadcast_to(good & keep if one_sided else keep, raw.shape)
    steps = np.diff(ticks) * tick
    slopes = wrapped(np.diff(np.where(good, raw.astype(np.float64), np.nan)), period) / steps
    # Each slope weighs as the inverse of its step, which is exact for a parabola.
    linked = usable[..., 1:] & usable[..., :-1]
    weights, weighted = np.zeros(raw.shape), np.zeros(raw.shape)
    for total, term in ((weights, linked / steps), (weighted, np.where(linked, slopes / steps, 0))):
        total[..., 1:] += term
        total[..., :-1] += term
    return weighted / weights


@variables_as_key
@per_series
def time_derivative(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    gaps: Literal["nan", "one_sided"] = "nan",
    circular: bool | None = None,
    reject_suspect: bool = False,
    dim: Hashable | None = None,
    time_filter: TimeFilter = None,
) -> xr.Dataset:
    r"""Differentiate along time, per second: central differences, and one-sided ones at the ends.

    Uneven steps are weighted as in ``numpy.gradient``. A value that is missing or failed a check
    is a gap, and its derivative is NaN.

    .. math:: x'_i = \frac{x_{i+1} - x_{i-1}}{t_{i+1} - t_{i-1}} \quad \text{for even steps}

    Parameters
    ----------
    key, variables, reject_suspect, dim
        As in ``time_integral``.
    gaps
        What the neighbours of a gap get: ``"nan"``, or a ``"one_sided"`` difference.
    circular
        Whether the variables are directions, which turn the short way round. By default their
        names and attributes tell.
    time_filter
        Booleans along time. The result is NaN where it is False, and each stretch that is kept
        is differentiated by itself.

    Returns
    -------
    xarray.Dataset
        The derivative of each variable, on the same axis.

    References
    ----------
    pecos, Sandia National Laboratories, https://github.com/sandialabs/pecos.

    Examples
    --------
    >>> time = xr.date_range("2020", periods=3, freq="10s")
    >>> ds = xr.Dataset({"level": ("time", [0, 10, 40])}, {"time": time})
    >>> ds.qc.time_derivative().level.values
    array([1., 2., 3.])
    """
    check_choice("gaps", gaps, ("nan", "one_sided"))
    names, dim = select_along(ds, key, dim)
    keep = read_time_filter(ds, time_filter, names, [dim])
    axis = time_axis(ds, dim).require_increasing()
    results = {}
    for name in names:
        values, good = values_and_verdict(ds, name, reject_suspect)
        results[name] = map_windows(
            _gradient,
            [values, good, keep, xr.Variable((dim,), axis.ticks)],
            dim,
            lambda: (1, 1),
            np.float64,
            tick=axis.tick / SECOND,
            period=period_of(name, values, circular),
            one_sided=gaps == "one_sided",
        )
        results[name].attrs = describe(
            f"time derivative of {name}", multiplied(units_of(values), "s-1")
        )
    settings = {
        "dim": str(dim),
        "gaps": gaps,
        "circular": circular,
        "reject_suspect": reject_suspect,
    }
    return label_results(results, [ds], "time_derivative", settings, time_filter)
