"""The limits of a check: numbers, or arrays that vary by place or by time of year."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray as xr

from xtc.core.arguments import require_aligned
from xtc.core.cf.directions import sense_of, stated_period
from xtc.core.cf.times import local_stamps, time_coordinate
from xtc.core.cf.units import conversion, converted, multiplied, units_of
from xtc.core.errors import XtcError, check_number, warn

Bound: TypeAlias = float | xr.DataArray | None
Span: TypeAlias = Sequence[Bound]
Inputs: TypeAlias = Sequence[tuple[str, Any]]
"""Bounds, each with the name of the argument that gave it."""

Measure: TypeAlias = Literal["value", "change", "rate", "number"]
"""What bounds limit: the values, a difference of them, that per second, or a pure number."""

CALENDAR = ("month", "season", "dayofyear", "hour")


def format_bound(bound: object) -> str:
    """Word a bound, a pair of them, or a duration for a check's reason."""
    if isinstance(bound, xr.DataArray):
        return f"a bound per {', '.join(map(str, bound.dims)) or 'record'}"
    if isinstance(bound, tuple | list):
        return f"({', '.join(map(format_bound, bound))})"
    return f"{bound:g}" if isinstance(bound, float) else str(bound)


def read_bound(argument: str, given: Any, *, at_least: float | None = None) -> Bound:
    """Check one bound: a number, a DataArray or None."""
    if given is None or isinstance(given, xr.DataArray):
        return given
    return check_number(argument, given, at_least=at_least, finite=False)


def span(argument: str, given: Any, *, may_wrap: bool = False) -> list[tuple[str, Bound]]:
    """Check a (lower, upper) pair. Either may be None."""
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise XtcError(
            f"{argument} must be a pair (lower, upper), such as (0, 25) or (None, 0.6); "
            f"found {given!r:.60}."
        )
    low, high = (read_bound(argument, end) for end in given)
    if low is None and high is None:
        raise XtcError(f"{argument} is (None, None), which tests nothing. Give at least one end.")
    if isinstance(low, float) and isinstance(high, float) and low > high and not may_wrap:
        raise XtcError(f"{argument} is ({low:g}, {high:g}). Put the lower end first.")
    return [(argument, low), (argument, high)]


def two_spans(suspect: Span | None, fail: Span | None, may_wrap: bool) -> Inputs:
    """Check the spans of both levels, and list their four ends. Either span may be None."""
    ends: list[tuple[str, Bound]] = []
    for argument, given in (("suspect", suspect), ("fail", fail)):
        if given is None:
            ends += [(argument, None), (argument, None)]
        else:
            ends += span(argument, given, may_wrap=may_wrap)
    low, high, lowest, highest = (end if isinstance(end, float) else np.nan for _, end in ends)
    if (low < lowest or high > highest) and not may_wrap:
        raise XtcError(
            f"suspect={format_bound(suspect)} must lie within fail={format_bound(fail)}."
        )
    return ends


def require_a_level(suspect: object, fail: object) -> None:
    """Refuse a call that has no threshold."""
    if suspect is None and fail is None:
        raise XtcError("this check needs suspect=, fail= or both.")


def format_levels(text: str, suspect: object, fail: object) -> str:
    """Word a check's thresholds, refusing a call that has none."""
    require_a_level(suspect, fail)
    levels = {"fail": fail, "suspect": suspect}
    given = [f"{format_bound(v)} ({level})" for level, v in levels.items() if v is not None]
    return f"{text} {', '.join(given)}"


def all_circular(ds: xr.Dataset, names: Sequence[Hashable], circular: bool | None) -> bool:
    """Tell whether every one of the variables is a direction."""
    return all(stated_period(name, ds.variables[name], circular) for name in names)


def _in_units(
    argument: str, bound: Any, name: Hashable, units: str | None, measure: Measure
) -> Any:
    stated = units_of(bound) if isinstance(bound, xr.DataArray) else None
    if not stated or not units:
        return bound
    # Arithmetic keeps units, so hs.std() / 3600 is a rate that still says "m".
    targets = (multiplied(units, "s-1"), units) if measure == "rate" else (units,)
    for target in targets:
        found = conversion(stated, str(target))
        if found is None:
            continue
        if measure == "value":
            data = converted(bound.variable, units, name).data
        else:  # a difference has no offset, as between kelvin and degrees Celsius
            scale, _ = found
            data = bound.data * scale
        return bound.copy(data=data).assign_attrs(units=target)
    warn(
        f"{argument} is in {stated!r}, which cannot be converted to the {units!r} of {name!r}, so "
        "its numbers were used as they are. If that is right, delete its attrs['units']."
    )
    return bound.drop_attrs(deep=False)


def _in_sense(given: Sequence[Any], ends: Sequence[Any], sense: str, period: float) -> list[Any]:
    """Turn by half a circle each end of a sector that was ``given`` in the other sense."""
    low, high = ends
    result = []
    for original, end in zip(given, ends, strict=True):
        if isinstance(end, xr.DataArray) and sense_of(original) not in (None, sense):
            opposite = (end + period / 2) % period
            if low is not None and high is not None:  # the whole circle stays as it is
                opposite = opposite.where(high - low < period, end)
            end = opposite.drop_attrs(deep=False)
        result.append(end)
    return result


def fit_bounds(
    inputs: Inputs, name: Hashable, values: xr.Variable, period: float, measure: Measure
) -> Inputs:
    """Bring the bounds that are DataArrays to the units of a variable, and to its sense."""
    if measure == "number":
        return inputs
    given = [bound for _, bound in inputs]
    bounds = [_in_units(*pair, name, units_of(values), measure) for pair in inputs]
    sense = sense_of(values) if measure == "value" and period else None
    if sense:
        for at in range(0, len(bounds), 2):
            sector = slice(at, at + 2)
            bounds[sector] = _in_sense(given[sector], bounds[sector], sense, period)
    return [(argument, bound) for (argument, _), bound in zip(inputs, bounds, strict=True)]


def _along_time(
    ds: xr.Dataset, dim: Hashable, argument: str, bound: xr.DataArray, parts: Sequence[str]
) -> xr.Variable:
    """Look up, for each stamp, a bound that is given by ``parts`` of the calendar."""
    stamps = local_stamps(ds.variables[time_coordinate(ds, dim)])
    lookups = {}
    for part in parts:
        if part not in bound.indexes or not hasattr(getattr(stamps, "dt", None), part):
            raise XtcError(f"{argument} needs labels along {part!r}, and {dim!r} needs dates.")
        at = bound.indexes[part].get_indexer(getattr(stamps.dt, part).values)
        lookups[part] = xr.Variable((dim,), at)
    # A period that is not listed has the index -1, and so gets the padding: no bound.
    numbers = bound.variable.to_base_variable().astype(np.float64)
    return numbers.pad(dict.fromkeys(parts, (0, 1))).isel(lookups)


def as_variable(ds: xr.Dataset, dim: Hashable, argument: str, value: Any) -> xr.Variable:
    """Turn an input into a Variable, looking one that is given per month (or so) up by time."""
    if isinstance(value, xr.Variable):
        return value
    if isinstance(value, np.ndarray):
        return xr.Variable((dim,), value)
    if not isinstance(value, xr.DataArray):
        return xr.Variable((), np.float64(math.nan if value is None else value))
    if value.dtype.kind not in "fiub":
        raise XtcError(f"{argument} holds {value.dtype}; it must hold numbers.")
    require_aligned(ds, value, argument)
    if parts := [part for part in CALENDAR if part in value.dims and part not in ds.dims]:
        return _along_time(ds, dim, argument, value, parts)
    return value.variable.to_base_variable()
