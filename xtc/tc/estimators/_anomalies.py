"""Anomalies from a climatology or a moving mean."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Literal

import numpy as np
import xarray as xr

from xtc.core.arguments import require_dataset, require_numeric, resolve_dims
from xtc.core.cf.axes import holds_times
from xtc.core.cf.checked.usable import cleaned_links, usable_values
from xtc.core.cf.directions import period_of, stated_period
from xtc.core.cf.durations import SECOND, Duration, nanoseconds
from xtc.core.cf.flags import measurements
from xtc.core.cf.series import per_series
from xtc.core.cf.times import local_stamps, time_axis, time_coordinate
from xtc.core.cf.units import units_of
from xtc.core.circular import circular_mean, unit_vector, wrapped
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.moments import Summary
from xtc.core.dims import as_names, dims_of
from xtc.core.errors import XtcError, check_choice, check_integer, either, listing
from xtc.core.labels import continued, describe
from xtc.tc._systems import Names, check_circular
from xtc.tc.grouping._windows import summarise_windows

_MONTH_STARTS = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])


@per_series
def anomalies(
    ds: xr.Dataset,
    systems: Names = None,
    *,
    variables: Names = None,
    method: Literal["climatology", "moving"] = "climatology",
    window: Duration = "35D",
    dim: Hashable | None = None,
    min_samples: int = 3,
    circular: bool | None = None,
) -> xr.Dataset:
    r"""Subtract the seasonal cycle or the slow variation from each system.

    Systems that disagree about the seasonal cycle have errors that are not random. An estimate
    made on anomalies describes the short-term variation alone. The anomaly is the value minus the
    mean of the :math:`m` values in a window around it:

    .. math::

        x'(t) = x(t) - \frac{1}{m} \sum_{s} x(s)

    Parameters
    ----------
    systems, variables
        The names of any number of variables. By default all numeric ones along ``dim``, except
        flags.
    method
        ``"climatology"`` takes the mean of the calendar days within the window, over all years, and
        needs several years. ``"moving"`` takes the mean of the samples within the window.
    window
        The full length of the window. It is centred on the sample, and includes both ends.
    dim
        The time dimension. Its stamps may be irregular or out of order.
    min_samples
        The anomaly is NaN where the window holds fewer values.
    circular
        Whether the systems are directions. By default the name and attributes of each decide. The
        anomaly of a direction is its angle from the mean direction, the short way round.

    Returns
    -------
    xarray.Dataset
        The Dataset with the systems replaced by their anomalies.

    Examples
    --------
    >>> ds = xtc.tutorial.triplets(n=50_000)
    >>> ds.tc.anomalies(method="moving").tc.estimate().rmse.values.round(2)
    array([0.1, 0.2, 0.3])
    """
    require_dataset(ds, "anomalies")
    check_choice("method", method, ("climatology", "moving"))
    check_circular(circular)
    min_samples = check_integer("min_samples", min_samples, at_least=1)
    systems = either(systems=systems, variables=variables)
    names = list(ds.data_vars) if systems is None else as_names(systems)
    if systems is not None:
        require_numeric(ds, names, "systems")
    dims = resolve_dims(ds, dim, dims_of([ds.variables[name] for name in names]))
    if len(dims) != 1:
        raise XtcError(f"dim must be the time dimension alone; found {listing(dims)}.")
    (dim,) = dims
    if systems is None:
        names = [name for name in measurements(ds) if dim in ds[name].dims]
    if not names or any(dim not in ds[name].dims for name in names):
        raise XtcError(
            f"systems must name numeric variables that all vary along {dim!r}; found "
            f"{listing(names) or 'none'}. The Dataset has {listing(ds.data_vars)}."
        )
    function: Any = _from_moving_mean if method == "moving" else _from_climatology
    plan = (_neighbours if method == "moving" else _calendar)(ds, dim, window)

    replaced = {}
    for name in names:
        raw = usable_values(ds, name)
        output = Output(np.result_type(raw.dtype, np.float32), {dim: ds.sizes[dim]})
        how = {"linear": function, "period": period_of(name, raw, circular), "least": min_samples}
        (values,) = map_cells(_anomaly, [(raw, [dim])], [output], **how, **plan)
        values.attrs = describe(f"anomaly of {raw.attrs.get('long_name', name)}", units_of(raw))
        if how["period"] and not stated_period(
            name, values
        ):  # so that estimators go round the circle
            values.attrs["long_name"] = f"direction {values.attrs['long_name']}"
        if "grid_mapping" in raw.attrs:
            values.attrs["grid_mapping"] = raw.attrs["grid_mapping"]
        values.attrs |= cleaned_links(ds, name)
        replaced[name] = values.transpose(*raw.dims)
    settings: dict[str, Any] = {
        "systems": [str(name) for name in names],
        "method": method,
        "window": window,
    }
    settings |= {"min_samples": min_samples, "circular": circular}
    return continued(ds.assign(replaced), "tc.anomalies", settings)


def _anomaly(block: np.ndarray, *, linear: Any, period: float, **plan: Any) -> np.ndarray:
    if not period:
        return np.asarray(linear(block, **plan))
    sine, cosine = (part - linear(part, **plan) for part in unit_vector(block, period=period))
    turn = wrapped(block - circular_mean(sine, cosine, period), period)
    return np.asarray(turn, np.result_type(block, np.float32))


def _neighbours(ds: xr.Dataset, dim: Hashable, window: Duration) -> dict[str, Any]:
    axis = time_axis(ds, dim)
    half, order = axis.length("window", window) // 2, np.argsort(axis.ticks, kind="stable")
    ticks = axis.ticks[order]
    starts, stops = (
        np.searchsorted(ticks, ticks - half),
        np.searchsorted(ticks, ticks + half, "right"),
    )
    return {"order": order, "starts": starts, "stops": stops}


def _from_moving_mean(block: np.ndarray, *, least: int, **plan: np.ndarray) -> np.ndarray:
    out, order = np.empty(block.shape, np.result_type(block, np.float32)), plan["order"]
    for cell in np.ndindex(*block.shape[:-1]):
        series = block[cell]
        near = Summary(summarise_windows(series, series, series, **plan))
        out[cell][order] = np.where(near.n >= least, series[order] - near.means[:, 0], np.nan)
    return out


def _calendar(ds: xr.Dataset, dim: Hashable, window: Duration) -> dict[str, Any]:
    time_axis(ds, dim)  # refuses missing stamps
    times = ds[time_coordinate(ds, dim)]
    if not holds_times(times.variable):
        raise XtcError(
            f"a climatology needs dates, and {times.name!r} holds {times.dtype}. Decode them, or "
            "use method='moving'."
        )
    times = local_stamps(times.variable)
    is_360 = times.dtype.kind == "O" and times.dt.calendar == "360_day"
    starts, year = (30 * np.arange(12), 360) if is_360 else (_MONTH_STARTS, 366)
    days = starts[times.dt.month.values - 1] + times.dt.day.values - 1
    half = nanoseconds("window", window) // (2 * 86_400 * SECOND)
    return {"days": days, "year": year, "half": min(half, year)}


def _from_climatology(
    block: np.ndarray, *, least: int, days: np.ndarray, year: int, half: int
) -> np.ndarray:
    apart = np.abs(np.arange(year) - np.arange(year)[:, None])
    near = (np.minimum(apart, year - apart) <= half).astype(np.float64)
    out = np.empty(block.shape, np.result_type(block, np.float32))
    for cell in np.ndindex(*block.shape[:-1]):
        series = block[cell].astype(np.float64)
        valid = np.isfinite(series)
        count = near @ np.bincount(days[valid], minlength=year)
        total = near @ np.bincount(days[valid], series[valid], year)
        out[cell] = series - np.where(count >= least, total / count, np.nan)[days]
    return out
