"""When a value holds, where that is a start plus an offset: forecasts, and pixels of a swath."""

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


def _on_values(obj: Labelled, of: Hashable | None) -> dict[Hashable, xr.Variable]:
    dims = dims_described(obj, of)
    return {k: v for k, v in variables_of(obj).items() if k != of and set(v.dims) <= dims}


def _likeliest(candidates: list[Found], what: str, ask: str | None, tell: Tell) -> Found | None:
    try:
        return only_one(candidates, what, ask)
    except XtcError as error:
        if tell is None:
            raise
        tell(f"{error} Until then {candidates[0].name!r} is taken.")
        return candidates[0]


def _best(labelled: list[Found], named: list[Found], what: str, tell: Tell) -> Found | None:
    equals = sorted(labelled or named, key=lambda found: found.variable.dims != (found.name,))
    return _likeliest(equals, what, "ds.drop_vars(THE_OTHER)", tell)


def find_start(obj: Labelled, *, of: Hashable | None = None, tell: Tell = None) -> Found | None:
    """Find the times at which the runs of a forecast start: CF's forecast reference time."""
    labelled, named, variables = [], [], _on_values(obj, of)
    for name, variable in variables.items():
        standard = variable.attrs.get("standard_name")
        is_named = _START_NAMES.fullmatch(str(name).lower())
        if not holds_times(variable):
            continue
        if standard == "forecast_reference_time":
            labelled.append(Found(name, variable, "its standard_name"))
        elif standard is None and (is_named or (name == "time" and "valid_time" in variables)):
            named.append(Found(name, variable, "its name"))
    return _best(labelled, named, "start of the forecast", tell)


def find_lead(obj: Labelled, *, of: Hashable | None = None, tell: Tell = None) -> Found | None:
    """Find the lead of a forecast as it is stored: the time since the start of its run."""
    labelled, named = [], []
    for name, variable in _on_values(obj, of).items():
        is_duration = variable.dtype.kind == "m"
        if MATCHED_LEAD in variable.attrs or not (is_duration or is_numeric(variable)):
            continue
        word = str(name).lower()
        is_timed = is_duration or bool(_seconds_per_unit(variable))
        if variable.attrs.get("standard_name") == "forecast_period":
            labelled.append(Found(name, variable, "its standard_name"))
        elif name in obj.coords and (_LEAD_NAMES.fullmatch(word) or (word == "step" and is_timed)):
            named.append(Found(name, variable, "its name"))
    return _best(labelled, named, "lead of the forecast", tell)


def _seconds_per_unit(variable: xr.Variable) -> float | None:
    word = (units_of(variable) or "").lower().partition(" ")[0]
    if not word or word.startswith(("mon", "y", "a")):  # months and years vary
        return None
    found = conversion({"hrs": "h", "hr": "h"}.get(word, word), "s")
    return found[0] if found else None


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
    # xarray leaves the least int64 where whole numbers with units of time are missing.
    stored = variable.values
    numbers = valid_values(found.name, variable.copy(data=np.where(stored < -9e18, np.nan, stored)))
    return xr.Variable(variable.dims, np.rint(numbers.values * (1e6 * seconds)).astype("m8[us]"))


def _later(start: Found, offset: Found) -> Found:
    sizes = dict(start.variable.sizes) | dict(offset.variable.sizes)
    stamps = xr.Variable(start.variable.dims, stamps_of(start.variable)).set_dims(sizes).values
    durations = as_durations(offset).set_dims(sizes).values
    if stamps.dtype == object:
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
        return start if lead is None else _later(start, lead)
    start = find_start(obj, of=of, tell=tell)
    stated = find_time(obj if start is None else obj.drop_vars([start.name]), of=of, ask=ask)
    if stated is not None and start is not None:
        is_apart = not set(stated.variable.dims) <= dims_described(obj, of)
        is_other = stated.evidence.startswith("its dates") and not stated.variable.ndim
        stated = None if is_apart or is_other else stated
    if stated is None:
        return start if start is None or lead is None else _later(start, lead)
    if lead is not None and start is None and ask_start and _could_be_starts(stated, lead):
        doubt = (
            f"the stamps {stated.name!r} stand beside the lead {lead.name!r}, so they could be the "
            f"starts of the runs or the times at which the forecasts are valid. Say which, as in "
            f"{ask_start.replace('NAME', repr(stated.name))}."
        )
        if tell is None:
            raise XtcError(doubt)
        tell(f"{doubt} Until then they are taken as valid times.")
    offset = find_pixel_offset(obj, of=of)
    if offset is not None and offset.variable.ndim > stated.variable.ndim:
        return _later(stated, offset)
    return _likeliest(_of_rows(obj, of, stated), "time", ask, tell)


def find_pixel_offset(obj: Labelled, *, of: Hashable | None = None) -> Found | None:
    """Find what a provider adds to the time of a file to give that of each pixel."""
    variables = _on_values(obj, of)
    return next(
        (Found(k, variables[k], "its name") for k in _PIXEL_OFFSETS if k in variables), None
    )


def _of_rows(obj: Labelled, of: Hashable | None, stated: Found) -> list[Found]:
    """List what could be the dates of a swath whose file has a single time, the likeliest first."""
    lat = find_axis(obj, "latitude", of=of)
    if stated.variable.size > 1 or lat is None or lat.variable.ndim < 2:
        return [stated]
    others = [
        Found(name, variable, "its dates, which vary across the swath")
        for name, variable in _on_values(obj, of).items()
        if holds_times(variable) and variable.size > 1
        if set(variable.dims) & set(lat.variable.dims)
    ]
    named = [
        one
        for one in others
        if one.variable.attrs.get("standard_name") == "time" or _ROW_NAMES.search(str(one.name))
    ]
    return named or [stated, *others]


def _could_be_starts(stated: Found, lead: Found) -> bool:
    if stated.name == "valid_time" or stated.evidence.startswith("its standard_name"):
        return False
    follows = lead.variable.ndim > 0 and set(lead.variable.dims) < set(stated.variable.dims)
    return not follows and bool(lead.variable.values.astype(np.float64).any())
