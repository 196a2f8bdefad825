"""Time along the x axis of a plot."""

from __future__ import annotations

from datetime import tzinfo
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xtc.core.cf.times import local_stamps
from xtc.core.plotting import axis_label, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.dates import AutoDateLocator

_DAYS = 2  # the place of that level among the formats of a date axis
_DRAWABLE = np.array(["0100", "9000"], "M8[s]")  # an axis of dates needs room on both sides
_CALENDAR_TICKS = 5  # a model's dates are written out in full, and more would touch


def _set_date_ticks(ax: Axes, locator: AutoDateLocator, zone: tzinfo | None = None) -> None:
    from matplotlib import dates

    formatter = dates.ConciseDateFormatter(locator, zone)
    # Days name their own month, since the corner gives only that of the last tick.
    formatter.formats[_DAYS] = formatter.zero_formats[_DAYS] = "%d %b"
    formatter.offset_formats[_DAYS] = "%Y"
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(formatter)


def time_axis(ax: Axes, times: xr.DataArray) -> np.ndarray:
    """Label the x axis for ``times``, and return them as it takes them, in their own zone."""
    from matplotlib import dates

    x, zone = local_stamps(times.variable).values, getattr(times.dtype, "tz", None)
    if x.dtype.kind == "O" and x.size and hasattr(x.flat[0], "calendar"):  # a model's calendar
        x = times.dt.decimal_year.values
    elif x.dtype.kind == "M":
        _set_date_ticks(ax, dates.AutoDateLocator())
    ax.set_xlabel(axis_label(times, f"{times.name} ({zone})" if zone else times.name))
    return x


def numeric_time_axis(ax: Axes, times: Any) -> np.ndarray:
    """Label the x axis for raw stamps of any kind, and return their places on it as floats.

    This is for a plot that computes with the places. A date that cannot be drawn gets NaN.
    """
    if times.dtype.kind == "M":
        x = _place_dates(ax, times)
        if np.isfinite(x).any():
            return x
    elif times.dtype.kind == "m":
        ax.set_xlabel("seconds")
        return np.asarray(times / np.timedelta64(1, "s"))
    elif times.dtype.kind in "fiu":
        return times.astype(np.float64)
    elif hasattr(times[0], "strftime"):
        return _place_model_dates(ax, times)
    ax.set_xlabel("sample")
    return np.arange(times.size, dtype=np.float64)


def _place_dates(ax: Axes, times: Any) -> np.ndarray:
    from matplotlib import dates

    from xtc.core.display._ticks import SpacedDates

    zone = getattr(times, "tz", None)
    if zone is not None:
        ax.set_xlabel(literal(f"time [{zone}]"))
        times = times.tz_convert(None).to_numpy()
    x = dates.date2num(times)
    earliest, latest = dates.date2num(_DRAWABLE)
    x = np.where((x > earliest) & (x < latest), x, np.nan)
    if np.isfinite(x).any():
        ax.xaxis_date(zone)
        _set_date_ticks(ax, SpacedDates(zone), zone)
    return x


def _place_model_dates(ax: Axes, times: np.ndarray) -> np.ndarray:
    """Count the seconds from the first stamp, because matplotlib does not know cftime's dates."""
    x = (times - times[0]).astype("m8[us]") / np.timedelta64(1, "s")
    ticks = np.unique(np.linspace(0, times.size - 1, _CALENDAR_TICKS).astype(int))
    ax.set_xticks(x[ticks], [str(stamp) for stamp in times[ticks]])
    return np.asarray(x)
