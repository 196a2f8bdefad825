"""Scores of one record against a reference, in their linear and circular forms."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial, update_wrapper
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from xtc.core.arguments import require_numeric
from xtc.core.cf.directions import are_directions, as_direction, sense_of, stated_period
from xtc.core.cf.units import converted, units_of
from xtc.core.circular import circular_mean, unit_vector, wrapped
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.cubes import cell_slabs
from xtc.core.compute.moments import merge_summaries, pairs, summarise
from xtc.core.compute.reductions import SLOT, reduce_cells
from xtc.core.dims import Dims
from xtc.core.labels import describe
from xtc.qc.flags._bits import Keys, select, variables_as_key
from xtc.qc.metrics._samples import Other, label_results, partners, values_and_verdict
from xtc.qc.samples._time_filter import TimeFilter, read_time_filter

_Means: TypeAlias = list[np.ndarray]
_Covariances: TypeAlias = dict[tuple[int, int], Any]

_TITLES = {
    "rmse": "root mean square error",
    "bias": "bias",
    "mae": "mean absolute error",
    "scatter_index": "scatter index",
    "correlation": "correlation",
}


def _terms(ours: np.ndarray, theirs: np.ndarray, score: str, period: float) -> list[np.ndarray]:
    """Return the quantities from whose means and covariances a score follows."""
    if score == "correlation":
        if not period:
            return [ours, theirs]
        return [
            *unit_vector(ours % period, period=period),
            *unit_vector(theirs % period, period=period),
        ]
    error = wrapped(ours - theirs, period)
    if score in ("rmse", "mae"):
        return [error**2 if score == "rmse" else np.abs(error)]
    if period:
        return list(unit_vector(error, period=period))
    return [error] if score == "bias" else [error, theirs]


def _term_count(score: str, period: float) -> int:
    return len(_terms(np.empty(0), np.empty(0), score, period))


def _summarise_pairs(
    ours: np.ndarray, theirs: np.ndarray, *counts: np.ndarray, rank: int, score: str, period: float
) -> np.ndarray:
    count = _term_count(score, period)
    out = np.zeros((*ours.shape[: ours.ndim - rank], 1 + count + len(pairs(count))))
    for slab in cell_slabs([ours, theirs], rank, copying=True):
        paired = np.logical_and.reduce([one[slab] for one in counts])
        sides = [np.where(paired, side[slab].astype(np.float64), np.nan) for side in (ours, theirs)]
        out[slab] = summarise(*_terms(sides[0], sides[1], score, period), rank=rank)
    return out


def _direction(sine: np.ndarray, cosine: np.ndarray) -> np.ndarray:
    return np.asarray(wrapped(circular_mean(sine, cosine, 2 * np.pi), 2 * np.pi))


def _circular_scatter(mean: _Means, cov: _Covariances) -> np.ndarray:
    """Give the circular standard deviation in percent of a turn, from a sine and a cosine."""
    # One minus the squared length of the mean unit vector is the sum of these variances.
    percent = 100 * np.sqrt(-np.log1p(-(cov[0, 0] + cov[1, 1]))) / (2 * np.pi)
    return np.where(np.isnan(_direction(*mean)), np.nan, percent)


def _covariances_of_sines(mean: _Means, cov: _Covariances) -> _Covariances:
    """Give the covariances of sin(a - mean a) and sin(b - mean b), from both sines and cosines.

    Each is a weighted sum of the sine and the cosine of its angle, and its mean is zero.
    """
    centres = _direction(*mean[:2]), _direction(*mean[2:])
    weight = [w for angle in centres for w in (np.cos(angle), -np.sin(angle))]
    return {
        (p, q): sum(
            weight[i] * weight[j] * cov[min(i, j), max(i, j)]
            for i in (2 * p, 2 * p + 1)
            for j in (2 * q, 2 * q + 1)
        )
        for p, q in pairs(2)
    }


def _from_moments(score: str, mean: _Means, cov: _Covariances, period: float) -> np.ndarray:
    """Give a score from the means and covariances of its ``_terms``."""
    if score == "rmse":
        return np.sqrt(mean[0])
    if score == "mae":
        return mean[0]
    if score == "bias":
        return _direction(*mean) * (period / (2 * np.pi)) if period else mean[0]
    if score == "scatter_index":
        if period:
            return _circular_scatter(mean, cov)
        return np.where(mean[1] > 0, 100 * np.sqrt(cov[0, 0]) / mean[1], np.nan)
    if period:
        cov = _covariances_of_sines(mean, cov)
    return np.clip(cov[0, 1] / (np.sqrt(cov[0, 0]) * np.sqrt(cov[1, 1])), -1, 1)


def _finish(summary: np.ndarray, *, score: str, period: float) -> np.ndarray:
    count = _term_count(score, period)
    n, *slots = np.moveaxis(summary, -1, 0)
    mean = [np.where(n > 0, slot, np.nan) for slot in slots[:count]]
    cov = {pair: slot / n for pair, slot in zip(pairs(count), slots[count:], strict=True)}
    return np.asarray(_from_moments(score, mean, cov, period))


def _comparable(
    name: Hashable, ours: xr.Variable, theirs: xr.Variable, is_direction: bool
) -> tuple[xr.Variable, float]:
    """Bring the reference to the units and sense of the data, and give their full turn, or 0."""
    units = units_of(ours) or units_of(theirs)
    ours, theirs = (side.to_base_variable().copy(deep=False) for side in (ours, theirs))
    for side in (ours, theirs):  # one that states no units has those of the other
        side.attrs["units"] = units_of(side) or units or ""
    if not is_direction:
        return converted(theirs, units, name), 0.0
    period, sense = stated_period(name, ours, True), sense_of(ours)
    if units_of(theirs) == units and sense_of(theirs) == sense:
        return theirs, period
    as_direction(ours, name, period=period)  # refuses angles that are not counted from north
    return as_direction(theirs, name, period=period, sense=sense), period


def _score(
    score: str,
    ds: xr.Dataset,
    other: Other,
    key: Keys,
    circular: bool | None,
    reject_suspect: bool,
    dim: Dims,
    time_filter: TimeFilter,
) -> xr.Dataset:
    names, dims = select(ds, key, dim)
    their_name = other.name if isinstance(other, xr.DataArray) else None
    names, other = partners(ds, other, "other", key, names, dims)
    require_numeric(other, names, "other")
    keep = read_time_filter(ds, time_filter, names, dims)
    variables = {}
    for name in names:
        ours, our_good = values_and_verdict(ds, name, reject_suspect)
        theirs, their_good = values_and_verdict(other, name, reject_suspect)
        both = [(name, ours), (their_name or name, theirs)]
        is_direction = are_directions(both) if circular is None else circular
        period = 0.0
        # Pearson's correlation is the same in any units, and may be that of two quantities.
        if is_direction or score != "correlation":
            theirs, period = _comparable(name, ours, theirs, is_direction)
        count = _term_count(score, period)
        summary = reduce_cells(
            update_wrapper(partial(_summarise_pairs, score=score, period=period), _summarise_pairs),
            merge_summaries,
            [ours, theirs, our_good, their_good, keep],
            dims,
            1 + count + len(pairs(count)),
        )
        (variables[name],) = map_cells(
            _finish, [(summary, [SLOT])], [Output()], score=score, period=period
        )
        units = units_of(ours) or units_of(theirs)
        variables[name].attrs = describe(
            f"{'circular ' if period else ''}{_TITLES[score]} of {name}",
            {"scatter_index": "percent", "correlation": "1"}.get(score, units),
        )
    settings = {"dim": list(map(str, dims)), "circular": circular, "reject_suspect": reject_suspect}
    return label_results(variables, [ds, other], score, settings, time_filter)


@variables_as_key
def rmse(
    ds: xr.Dataset,
    other: Other,
    key: Keys = None,
    *,
    variables: Keys = None,
    circular: bool | None = None,
    reject_suspect: bool = False,
    dim: Dims = None,
    time_filter: TimeFilter = None,
) -> xr.Dataset:
    r"""Give the root mean square of ``ds - other``.

    Only pairs in which both values are valid and pass their checks count. Where there is none,
    the score is NaN. Directions are compared the short way round.

    .. math:: \mathrm{RMSE} = \sqrt{\overline{(x - y)^2}}

    Here :math:`x` is ``ds``, and :math:`y` is ``other``.

    Parameters
    ----------
    other
        The reference, on the same labels: a Dataset with the same variable names, or one array.
        It is converted to the units of ``ds``, and turned if its directions have the other sense.
    key, variables
        A variable's name, or a list. By default every numeric variable on the time axis.
    circular
        Whether the variables are directions. By default their names and attributes tell.
    reject_suspect
        Leave suspect values out too.
    dim
        The dimension to reduce, or several to pool. By default time.
    time_filter
        Booleans along time. Only samples where it is True count.

    Returns
    -------
    xarray.Dataset
        The score of each variable, for each station or grid point.

    References
    ----------
    pecos, Sandia National Laboratories, https://github.com/sandialabs/pecos.

    Examples
    --------
    >>> model = xr.Dataset({"hs": ("time", [1.0, 2.0, 6.0])})
    >>> buoy = xr.Dataset({"hs": ("time", [2.0, 2.0, 2.0])})
    >>> round(float(model.qc.rmse(buoy).hs), 3)
    2.38
    """
    return _score("rmse", ds, other, key, circular, reject_suspect, dim, time_filter)


@variables_as_key
def bias(
    ds: xr.Dataset,
    other: Other,
    key: Keys = None,
    *,
    variables: Keys = None,
    circular: bool | None = None,
    reject_suspect: bool = False,
    dim: Dims = None,
    time_filter: TimeFilter = None,
) -> xr.Dataset:
    r"""Give the mean of ``ds - other``: positive where ``ds`` is too high.

    For directions it is the circular mean of the differences, positive where ``ds`` is turned
    towards larger angles, and NaN where the differences cancel round the circle.

    .. math:: \mathrm{bias} = \overline{x - y}

    Here :math:`x` is ``ds``, and :math:`y` is ``other``.

    Parameters
    ----------
    other, key, variables, circular, reject_suspect, dim, time_filter
        As in ``rmse``.

    Returns
    -------
    xarray.Dataset
        The score of each variable, for each station or grid point.

    Examples
    --------
    >>> model = xr.Dataset({"hs": ("time", [1.0, 2.0, 6.0])})
    >>> buoy = xr.Dataset({"hs": ("time", [2.0, 2.0, 2.0])})
    >>> round(float(model.qc.bias(buoy).hs), 3)
    1.0
    """
    return _score("bias", ds, other, key, circular, reject_suspect, dim, time_filter)


@variables_as_key
def mae(
    ds: xr.Dataset,
    other: Other,
    key: Keys = None,
    *,
    variables: Keys = None,
    circular: bool | None = None,
    reject_suspect: bool = False,
    dim: Dims = None,
    time_filter: TimeFilter = None,
) -> xr.Dataset:
    r"""Give the mean absolute value of ``ds - other``.

    .. math:: \mathrm{MAE} = \overline{|x - y|}

    Here :math:`x` is ``ds``, and :math:`y` is ``other``.

    Parameters
    ----------
    other, key, variables, circular, reject_suspect, dim, time_filter
        As in ``rmse``.

    Returns
    -------
    xarray.Dataset
        The score of each variable, for each station or grid point.

    Examples
    --------
    >>> model = xr.Dataset({"hs": ("time", [1.0, 2.0, 6.0])})
    >>> buoy = xr.Dataset({"hs": ("time", [2.0, 2.0, 2.0])})
    >>> round(float(model.qc.mae(buoy).hs), 3)
    1.667
    """
    return _score("mae", ds, other, key, circular, reject_suspect, dim, time_filter)


@variables_as_key
def scatter_index(
    ds: xr.Dataset,
    other: Other,
    key: Keys = None,
    *,
    variables: Keys = None,
    circular: bool | None = None,
    reject_suspect: bool = False,
    dim: Dims = None,
    time_filter: TimeFilter = None,
) -> xr.Dataset:
    r"""Give the standard deviation of ``ds - other``, in percent of the mean of ``other``.

    The bias is no part of it. It is NaN unless that mean is positive. For directions it is the
    circular standard deviation of the differences, in percent of a full turn.

    .. math:: \mathrm{SI} = 100 \, \frac{\mathrm{std}(x - y)}{\bar{y}}

    Here :math:`x` is ``ds``, and :math:`y` is ``other``.

    Parameters
    ----------
    other, key, variables, circular, reject_suspect, dim, time_filter
        As in ``rmse``.

    Returns
    -------
    xarray.Dataset
        The score of each variable, for each station or grid point.

    Examples
    --------
    >>> model = xr.Dataset({"hs": ("time", [1.0, 2.0, 6.0])})
    >>> buoy = xr.Dataset({"hs": ("time", [2.0, 2.0, 2.0])})
    >>> round(float(model.qc.scatter_index(buoy).hs), 3)
    108.012
    """
    return _score("scatter_index", ds, other, key, circular, reject_suspect, dim, time_filter)


@variables_as_key
def correlation(
    ds: xr.Dataset,
    other: Other,
    key: Keys = None,
    *,
    variables: Keys = None,
    circular: bool | None = None,
    reject_suspect: bool = False,
    dim: Dims = None,
    time_filter: TimeFilter = None,
) -> xr.Dataset:
    r"""Give Pearson's correlation with ``other``: NaN where either record is constant.

    The two may be different quantities, such as a wind speed and a wave height.
    For directions it is the correlation of the sines of each record's departures from its circular
    mean (Jammalamadaka and SenGupta's coefficient).

    .. math:: r = \frac{\mathrm{cov}(x, y)}{\mathrm{std}(x) \, \mathrm{std}(y)}

    Here :math:`x` is ``ds``, and :math:`y` is ``other``.

    Parameters
    ----------
    other, key, variables, circular, reject_suspect, dim, time_filter
        As in ``rmse``.

    Returns
    -------
    xarray.Dataset
        The score of each variable, for each station or grid point.

    Examples
    --------
    >>> model = xr.Dataset({"hs": ("time", [1.0, 2.0, 3.0])})
    >>> buoy = xr.Dataset({"hs": ("time", [1.0, 3.0, 2.0])})
    >>> round(float(model.qc.correlation(buoy).hs), 3)
    0.5
    """
    return _score("correlation", ds, other, key, circular, reject_suspect, dim, time_filter)
