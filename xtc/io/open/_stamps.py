"""Turning stored numbers into time stamps."""

from __future__ import annotations

import functools
import re
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.durations import SECOND

_HOUR = 3600 * SECOND
_STEPS = (_HOUR, 600 * SECOND, 60 * SECOND, SECOND, 10**6, 10**3)  # in nanoseconds
_SIX_DECIMALS = SECOND // 20  # what is lost when days are written with six decimals

# How far a stored number may be off, in steps of its type. A float32 was rounded once from the
# true time, and a float64 has been through arithmetic in its own precision.
_ERROR_OF_SINGLE, _ERROR_OF_DOUBLE = 0.51, 2


class Epoch(NamedTuple):
    """How numbers count time."""

    units: str  # such as "days since 1950-01-01"
    calendar: str | None


def epoch_of(attrs: dict[Any, Any]) -> Epoch | None:
    """Return the units and the calendar of a variable that counts time since a date."""
    units = attrs.get("units")
    if isinstance(units, str) and re.search(r"\w since +[-+]?\d", units):
        return Epoch(units, attrs.get("calendar"))
    return None


def unit_length(units: str) -> pd.Timedelta | None:
    """Read the first word of units of time, such as "hours"."""
    try:
        return pd.Timedelta(f"1 {re.sub('^d$', 'D', units.split()[0].lower())}")
    except (ValueError, IndexError):
        return None


def _decode_with_xarray(numbers: np.ndarray, units: str, calendar: str | None) -> np.ndarray:
    attrs = {"units": units} | ({"calendar": calendar} if calendar else {})
    coded = xr.Variable("stamp", numbers.ravel(), attrs)
    return np.array(xr.coders.CFDatetimeCoder().decode(coded).values).reshape(numbers.shape)


@functools.lru_cache(maxsize=64)
def _clock(units: str, calendar: str | None) -> tuple[int, int] | None:
    """Give the epoch and the unit in nanoseconds, if they are those of ordinary dates."""
    try:
        with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
            dates = _decode_with_xarray(np.arange(2), units, calendar)
    except (ValueError, OverflowError):
        return None
    if dates.dtype != "M8[ns]":
        return None
    epoch, later = dates.view(np.int64).tolist()
    return epoch, later - epoch


def _decode_whole_numbers(
    numbers: np.ndarray, units: str, calendar: str | None
) -> np.ndarray | None:
    """Decode whole numbers by arithmetic, which spares xarray's reading of each file's units."""
    if not numbers.size or (numbers.dtype.kind == "f" and (numbers % 1).any()):
        return None
    if (clock := _clock(units, calendar)) is None:
        return None
    epoch, unit = clock
    spans = [int(end) * unit for end in (numbers.min(), numbers.max())]
    if any(max(abs(span), abs(epoch + span)) >= 2**63 for span in spans):
        return None
    return np.asarray(numbers.astype(np.int64) * unit + epoch).view("M8[ns]")


def as_dates(numbers: np.ndarray, gaps: Any, units: str, calendar: str | None) -> np.ndarray:
    """Decode times, with NaT in the gaps."""
    if numbers.dtype.kind == "f":
        numbers, gaps = numbers.astype(np.float64), gaps | ~np.isfinite(numbers)
    if gaps.any():
        numbers = np.where(gaps, 0 if gaps.all() else numbers[~gaps].flat[0], numbers)
    dates = _decode_whole_numbers(numbers, units, calendar)
    if dates is None:
        dates = _decode_with_xarray(numbers, units, calendar)
    if gaps.any():
        dates[gaps] = "NaT" if dates.dtype.kind == "M" else np.nan
    return dates


def round_stamps(dates: np.ndarray, numbers: np.ndarray, units: str) -> np.ndarray:
    """Move stamps that were stored as floats to the round times that they stand for.

    A tenth of an hour is no exact fraction of a day in binary. All stamps go to the coarsest step
    from which none is further than the rounding of the stored numbers.
    """
    unit = unit_length(units)
    if dates.dtype != "M8[ns]" or numbers.dtype.kind != "f" or unit is None:
        return dates
    known = ~np.isnat(dates)
    ticks = dates[known].view(np.int64)
    spacing = float(np.spacing(np.abs(numbers[known]).max(initial=0))) * unit.value
    error = spacing * (_ERROR_OF_SINGLE if numbers.dtype.itemsize == 4 else _ERROR_OF_DOUBLE)
    for step in _STEPS:
        allowed = max(error, _SIX_DECIMALS) if step == SECOND and unit.value >= _HOUR else error
        near = (ticks + step // 2) // step * step
        is_near = np.abs(near - ticks).max(initial=0) <= allowed
        if is_near and _count_changes(near) == _count_changes(ticks):  # no two stamps merge
            dates = dates.copy()
            dates[known] = near.view("M8[ns]")
            break
    return dates


def _count_changes(ticks: np.ndarray) -> int:
    return int(np.count_nonzero(np.diff(ticks)))
