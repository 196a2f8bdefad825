"""Turning return periods into the probability that one sea state exceeds them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import xarray as xr

from xtc.core.cf.durations import SECOND, Duration, nanoseconds
from xtc.core.classes import class_dim
from xtc.core.errors import XtcError, check_number
from xtc.core.labels import describe
from xtc.joint._status import Status

ReturnPeriods: TypeAlias = float | Sequence[float] | np.ndarray | xr.DataArray

_YEAR = 365.25 * 86400 * SECOND


def _is_bare(duration: object) -> bool:
    if isinstance(duration, np.timedelta64):
        return np.datetime_data(duration.dtype)[0] == "generic"
    try:
        float(duration)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return False
    return True


def require_unit(argument: str, duration: object) -> None:
    """Refuse a duration that is a bare number."""
    if _is_bare(duration):
        raise XtcError(
            f"{argument}={duration!r} could mean hours or seconds. Give it a unit, as in "
            "'1h', '3h' or '10min', or pass a timedelta."
        )


def return_periods(return_period: ReturnPeriods) -> xr.Variable:
    """Return the coordinate ``return_period``: a dimension for a sequence, or else a scalar."""
    is_array = isinstance(return_period, np.ndarray | xr.DataArray)
    given = np.asarray(return_period, None if is_array else object)
    if given.ndim > 1 or given.size == 0 or any(_is_span(item) for item in given.flat):
        raise XtcError(
            "return_period must be a number of years or a flat list of them, as in 50 or [1, 50]; "
            f"found {return_period!r}."
        )
    years = np.array([check_number("return_period (in years)", y, above=0) for y in given.flat])
    if np.unique(years).size < years.size:
        raise XtcError(f"return_period repeats a value in {years.tolist()}. Give each once.")
    # "year" is singular, so that xarray does not try to decode the values as durations
    attrs = describe("return period", "year")
    return xr.Variable(("return_period",) * given.ndim, years.reshape(given.shape), attrs)


def exceedance(return_period: ReturnPeriods, state_duration: Duration) -> xr.DataArray:
    """Return state_duration / return_period, with the coordinate ``return_period``."""
    require_unit("state_duration", state_duration)
    duration = nanoseconds("state_duration", state_duration) / _YEAR
    periods = return_periods(return_period)
    years = periods.values
    if duration >= years.min():
        raise XtcError(
            f"state_duration={state_duration!r} is not shorter than the return_period of "
            f"{years.min():g} years. Give the length of one sea state, such as '1h', and the "
            "return period in years."
        )
    attrs = describe("probability of exceedance in one state", "1")
    coords = {"return_period": periods}
    return xr.DataArray(duration / years, coords, periods.dims, "exceedance", attrs)


def share_of(fit: xr.Dataset) -> xr.Variable:
    """Give the share of all states that each cell's class holds: 1, unless the fit is by class.

    A class with the share p has p times as many states in a return period, so its exceedance
    probability is 1 / p times as high.
    """
    if "share" in fit.data_vars:
        share = fit.variables["share"]
        is_whole = share.isnull() & (fit.variables["status"] == Status.OK)  # joined, with no by
        return share.where(share > 0).where(~is_whole, 1.0)
    if class_dim(fit) is not None:
        raise XtcError("the fit has lost its variable 'share'. Keep all of its variables.")
    return xr.Variable((), 1.0)


def _is_span(item: object) -> bool:
    return isinstance(item, np.timedelta64)  # which numpy registers as a whole number
