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


def shown(bound: object) -> str:
    """Word a bound, a pair of them, or a duration for a check's reason."""
    if isinstance(bound, xr.DataArray):
        return f"a bound per {', '.join(map(str, bound.dims)) or 'record'}"
    if isinstance(bound, tuple | list):
        return f"({', '.join(map(shown, bound))})"
    return f"{bound:g}" if isinstance(bound, float) else str(bound)


def span(argument: str, given: Any, *, may_wrap: bool = False) -> list[tuple[str, Bound]]:
    """Check a (lower, upper) pair. Either may be None."""
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise XtcError(
            f"{argument} must be a pair (lower, upper), such as (0, 25) or (None, 0.6); "
            f"found {given!r:.60}."
        )
    low, high = (
        end
        if end is None or isinstance(end, xr.DataArray)
        else check_number(argument, end, finite=False)
        for end in given
    )
    if low is None and high is None:
        raise XtcError(f"{argument} is (None, None), which tests nothing. Give at least one end.")
    if isinstance(low, float) and isinstance(high, float) and low > high and not may_wrap:
        raise XtcError(f"{argument} is ({low:g}, {high:g}). Put the lower end first.")
    return [(argument, low), (argument, high)]


def two_spans(suspect: Span | None, fail: Span | None, may_wrap: bool) -> Inputs:
    ends = [
        end
        for argument, given in {"suspect": suspect, "fail": fail}.items()
        for end in (
            [(argument, None)] * 2 if given is None else span(argument, given, may_wrap=may_wrap)
        )
    ]
    low, high, lowest, highest = (end if isinstance(end, float) else np.nan for _, end in ends)
    if (low < lowest or high > highest) and not may_wrap:
        raise XtcError(f"suspect={shown(suspect)} must lie within fail={shown(fail)}.")
    return ends


def worded_levels(text: str, suspect: object, fail: object) -> str:
    """Word a check's thresholds, refusing a call that has none."""
    if suspect is None and fail is None:
        raise XtcError("this check needs suspect=, fail= or both.")
    levels = {"fail": fail, "suspect": suspect}
    return f"{text} " + ", ".join(f"{shown(v)} ({k})" for k, v in levels.items() if v is not None)


def all_circular(ds: xr.Dataset, names: Sequence[Hashable], circular: bool | None) -> bool:
    """Tell whether every one of the variables is a direction."""
    return all(stated_period(name, ds.variables[name], circular) for name in names)


def _in_units(
    argument: str, bound: Any, name: Hashable, units: str | None, measure: Measure
) -> Any:
    if not isinstance(bound, xr.DataArray) or not (stated := units_of(bound)) or not units:
        return bound
    # Arithmetic keeps units, so hs.std() / 3600 is a rate that still says "m".
    for target in (multiplied(units, "s-1"), units) if measure == "rate" else (units,):
        if found := conversion(stated, str(target)):
            data = (
                converted(bound.variable, units, name).data
                if measure == "value"
                else bound.data * found[0]
            )
            return bound.copy(data=data).assign_attrs(units=target)
    warn(
        f"{argument} is in {stated!r}, which cannot be converted to the {units!r} of {name!r}, so "
        "its numbers were used as they are. If that is right, delete its attrs['units']."
    )
    return bound.drop_attrs(deep=False)


def fitted(
    inputs: Inputs, name: Hashable, values: xr.Variable, period: float, measure: Measure
) -> Inputs:
    """Bring the bounds that are DataArrays to the units of a variable, and to its sense."""
    if measure == "number":
        return inputs
    bounds = [_in_units(*given, name, units_of(values), measure) for given in inputs]
    if measure == "value" and period and (sense := sense_of(values)):
        for at in range(0, len(bounds), 2):
            low, high = ends = bounds[at : at + 2]
            for k, end in enumerate(ends):
                if isinstance(end, xr.DataArray) and sense_of(inputs[at + k][1]) not in (
                    None,
                    sense,
                ):
                    turned = (end + period / 2) % period
                    if low is not None and high is not None:  # the whole circle stays as it is
                        turned = turned.where(high - low < period, end)
                    bounds[at + k] = turned.drop_attrs(deep=False)
    return [(argument, bound) for (argument, _), bound in zip(inputs, bounds, strict=True)]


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
    variable = value.variable.to_base_variable()
    parts = [part for part in CALENDAR if part in value.dims and part not in ds.dims]
    if parts:
        stamps = local_stamps(ds.variables[time_coordinate(ds, dim)])
        lookups = {}
        for part in parts:
            if part not in value.indexes or not hasattr(getattr(stamps, "dt", None), part):
                raise XtcError(f"{argument} needs labels along {part!r}, and {dim!r} needs dates.")
            at = value.indexes[part].get_indexer(getattr(stamps.dt, part).values)
            lookups[part] = xr.Variable((dim,), at)
        # A period that is not listed has the index -1, and so gets the padding: no bound.
        variable = variable.astype(np.float64).pad(dict.fromkeys(parts, (0, 1))).isel(lookups)
    return variable
