"""When a value holds, where that is a start plus an offset: forecasts, and pixels of a swath.

A forecast has a *start*, at which its run began, and a *lead* since then. A *stated* time is one
that a variable holds ready made. Throughout, ``of`` names the variable whose times are sought.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Hashable
from typing import TypeAlias

import numpy as np
import xarray as xr

from xtc.core.cf.axes import (
    Found,
    dims_described,
    find_axis,
    find_time,
    holds_times,
    only_one,
    variables_of,
)
from xtc.core.cf.providers import SWATHS
from xtc.core.cf.times import stamps_of
from xtc.core.cf.units import conversion, units_of
from xtc.core.cf.valid import valid_values
from xtc.core.dims import Labelled, is_numeric
from xtc.core.errors import XtcError

MATCHED_LEAD = "xtc_matched_lead"
"""Marks a lead that belongs to matched forecasts. The stamps beside it are valid times."""

Tell: TypeAlias = Callable[[str], None] | None
"""Takes a doubt that would otherwise be an error."""

_START_NAMES = re.compile(
    r"(forecast_?)?(ref(erence)?|init(ial|iali[sz]ation)?|issue|base|run|analysis)_?(time|date)\d*"
    r"|init|run"
)
_LEAD_NAMES = re.compile(
    r"(forecast_?)?lead(_?times?)?|forecast_?(period|hour|step|time)\d*|prediction_timedelta|fhr"
)
_ROW_NAMES = re.compile("scan|row|line|pixel|obs|meas|acq|delta|utc", re.IGNORECASE)
_PIXEL_OFFSETS = [name for swath in SWATHS for name in (swath.offset, *swath.offset_aliases)]
_MISSING_BELOW = -9e18  # xarray leaves the least int64 where whole numbers of time are missing


def _variables_beside(obj: Labelled, of: Hashable | None) -> dict[Hashable, xr.Variable]:
    """Give the other variables that lie along no dimension but those of ``of``."""
    dims = dims_described(obj, of)
    return {k: v for k, v in variables_of(obj).items() if k != of and set(v.dims) <= dims}


def _choose_or_tell(
    candidates: list[Found], what: str, ask: str | None, tell: Tell
) -> Found | None:
    """Take the first candidate. If ``ask`` is given, others that differ are a doubt."""
    try:
        return only_one(candidates, what, ask)
    except XtcError as error:
        if tell is None:
            raise
        tell(f"{error} Until then {candidates[0].name!r} is taken.")
        return candidates[0]


def _choose_by_evidence(
    labelled: list[Found], named: list[Found], what: str, tell: Tell
) -> Found | None:
    """Prefer a standard_name to a name, and among equals the coordinate of a dimension."""
    equals = sorted(labelled or named, key=lambda found: found.variable.dims != (found.name,))
    return _choose_or_tell(equals, what, "ds.drop_vars(THE_OTHER)", tell)


def find_start(obj: Labelled, *, of: Hashable | None = None, tell: Tell = None) -> Found | None:
    """Find the times at which the runs of a forecast start: CF's forecast reference time."""
    variables = _variables_beside(obj, of)
    labelled, named = [], []
    for name, variable in variables.items():
        if not holds_times(variable):
            continue
        standard = variable.attrs.get("standard_name")
        has_start_name = _START_NAMES.fullmatch(str(name).lower())
        is_beside_valid_time = name == "time" and "valid_time" in variables
        if standard == "forecast_reference_time":
            labelled.append(Found(name, variable, "its standard_name"))
        elif standard is None and (has_start_name or is_beside_valid_time):
            named.append(Found(name, variable, "its name"))
    return _choose_by_evidence(labelled, named, "start of the forecast", tell)


def find_lead(obj: Labelled, *, of: Hashable | None = None, tell: Tell = None) -> Found | None:
    """Find the lead of a forecast as it is stored: the time since the start of its run."""
    labelled, named = [], []
    for name, variable in _variables_beside(obj, of).items():
        is_duration = variable.dtype.kind == "m"
        if MATCHED_LEAD in variable.attrs or not (is_duration or is_numeric(variable)):
            continue
        word = str(name).lower()
        is_timed = is_duration or bool(_seconds_per_unit(variable))
        has_lead_name = _LEAD_NAMES.fullmatch(word) or (word == "step" and is_timed)
        if variable.attrs.get("standard_name") == "forecast_period":
            labelled.append(Found(name, variable, "its standard_name"))
        elif name in obj.coords and has_lead_name:
            named.append(Found(name, variable, "its name"))
    return _choose_by_evidence(labelled, named, "lead of the forecast", tell)


def _seconds_per_unit(variable: xr.Variable) -> float | None:
    """Give the length of the first word of the units, or None if that is no fixed duration."""
    word = (units_of(variable) or "").lower().partition(" ")[0]
    if not word or word.startswith(("mon", "y", "a")):  # months and years (also "a") vary
        return None
    scale_and_offset = conversion("h" if word in ("hr", "hrs") else word, "s")
    return scale_and_offset[0] if scale_and_offset else None


def as_durations(found: Found) -> xr.Variable:
    """Read a lead or an offset as timedelta64, whether or not xarray has decoded it."""
    variable = found.variable.to_base_variable()
    if variable.dtype.kind == "m":
        return xr.Variable(variable.dims, variable.values.astype("m8[us]"))
    seconds = _seconds_per_unit(variable)
    if seconds is None and not variable.values.any():  # zero needs no units
        seconds = 1.0
    if seconds is None:
        raise XtcError(
            f"{found.name!r} is added to the time, but its units are {units_of(variable)!r}, which "
            f"is no fixed duration. Set them, as in ds[{found.name!r}].attrs['units'] = 'hours'."
        )
    stored = np.where(variable.values < _MISSING_BELOW, np.nan, variable.values)
    numbers = valid_values(found.name, variable.copy(data=stored))
    microseconds = np.rint(numbers.values * (1e6 * seconds))
    return xr.Variable(variable.dims, microseconds.astype("m8[us]"))


def _add_offset(start: Found, offset: Found | None) -> Found:
    """Add a lead or the offsets of pixels to dates, along the dimensions of both."""
    if offset is None:
        return start
    sizes = dict(start.variable.sizes) | dict(offset.variable.sizes)
    stamps = xr.Variable(start.variable.dims, stamps_of(start.variable)).set_dims(sizes).values
    durations = as_durations(offset).set_dims(sizes).values
    if stamps.dtype == object:  # cftime dates
        durations = durations.astype(datetime.timedelta)
    sums = xr.Variable(tuple(sizes), np.asarray(stamps + durations))
    return Found(None, sums, f"{start.name} plus {offset.name}")


def find_valid_time(
    obj: Labelled,
    *,
    of: Hashable | None = None,
    ask: str | None = None,
    start: Found | None = None,
    ask_start: str | None = None,
    tell: Tell = None,
) -> Found | None:
    """Find the dates at which values hold.

    A forecast is valid at its start plus its lead, unless it states that time. A pixel of a swath
    was seen at its file's time plus its own offset. Plain stamps beside a lead could be starts or
    valid times: with ``ask_start`` that is an error, and ``start`` settles it. With ``tell``,
    this doubt and others like it are told instead, and the likeliest answer is taken.
    """
    lead = find_lead(obj, of=of, tell=tell)
    if start is not None:
        return _add_offset(start, lead)
    start = find_start(obj, of=of, tell=tell)
    stated = _find_stated_time(obj, of, ask, start)
    if stated is None:
        return None if start is None else _add_offset(start, lead)
    if lead is not None and start is None and ask_start and _could_be_starts(stated, lead):
        _doubt_stamps(stated, lead, ask_start, tell)
    offset = find_pixel_offset(obj, of=of)
    # Stamps with as many dimensions as the offsets are already those of the pixels.
    if offset is not None and offset.variable.ndim > stated.variable.ndim:
        return _add_offset(stated, offset)
    return _choose_or_tell(_times_of_swath(obj, of, stated), "time", ask, tell)


def _find_stated_time(
    obj: Labelled, of: Hashable | None, ask: str | None, start: Found | None
) -> Found | None:
    """Find a variable of valid times. Beside a forecast's start, stray dates do not count."""
    if start is None:
        return find_time(obj, of=of, ask=ask)
    stated = find_time(obj.drop_vars([start.name]), of=of, ask=ask)
    if stated is None:
        return None
    is_on_other_dims = not set(stated.variable.dims) <= dims_described(obj, of)
    # Neither its name nor an attribute says that this single date is the time.
    is_lone_date = stated.evidence.startswith("its dates") and stated.variable.ndim == 0
    return None if is_on_other_dims or is_lone_date else stated


def _could_be_starts(stated: Found, lead: Found) -> bool:
    """Tell whether stamps beside a lead could be the starts of runs, and whether it matters."""
    if stated.name == "valid_time" or stated.evidence.startswith("its standard_name"):
        return False
    if lead.variable.ndim > 0 and set(lead.variable.dims) < set(stated.variable.dims):
        return False  # they vary with both the run and the lead, as no start does
    # At a lead of zero, the start is the valid time.
    return bool(lead.variable.values.astype(np.float64).any())


def _doubt_stamps(stated: Found, lead: Found, ask_start: str, tell: Tell) -> None:
    """Ask whether stamps are starts or valid times: as an error, or else through ``tell``."""
    doubt = (
        f"the stamps {stated.name!r} stand beside the lead {lead.name!r}, so they could be the "
        f"starts of the runs or the times at which the forecasts are valid. Say which, as in "
        f"{ask_start.replace('NAME', repr(stated.name))}."
    )
    if tell is None:
        raise XtcError(doubt)
    tell(f"{doubt} Until then they are taken as valid times.")


def find_pixel_offset(obj: Labelled, *, of: Hashable | None = None) -> Found | None:
    """Find what a provider adds to the time of a file to give that of each pixel."""
    variables = _variables_beside(obj, of)
    return next(
        (Found(k, variables[k], "its name") for k in _PIXEL_OFFSETS if k in variables), None
    )


def _times_of_swath(obj: Labelled, of: Hashable | None, stated: Found) -> list[Found]:
    """List what could be the dates of a swath whose file has a single time, the likeliest first."""
    lat = find_axis(obj, "latitude", of=of)
    if stated.variable.size > 1 or lat is None or lat.variable.ndim < 2:
        return [stated]
    others = [
        Found(name, variable, "its dates, which vary across the swath")
        for name, variable in _variables_beside(obj, of).items()
        if holds_times(variable) and variable.size > 1
        if set(variable.dims) & set(lat.variable.dims)
    ]
    named = [
        one
        for one in others
        if one.variable.attrs.get("standard_name") == "time" or _ROW_NAMES.search(str(one.name))
    ]
    return named or [stated, *others]
