"""Checking a call: which variables are the systems, what they are reduced over, and settings."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import xarray as xr

from xtc.core.arguments import (
    require_aligned,
    require_dataset,
    require_free,
    require_numeric,
    resolve_dims,
)
from xtc.core.cf.axes import find_coordinate, is_carried
from xtc.core.cf.checked.usable import usable_values
from xtc.core.cf.directions import Sense, are_directions, as_direction, sense_of, stated_period
from xtc.core.cf.flags import is_flag
from xtc.core.cf.ragged import unpack_ragged
from xtc.core.cf.times import find_dates_along, stamps_of
from xtc.core.cf.units import angle_unit, converted, same_units, squared, units_of
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.moments import moments
from xtc.core.compute.reductions import reduce_cells
from xtc.core.counts import without_counts
from xtc.core.dims import Dims, as_names, dims_of, is_numeric
from xtc.core.errors import (
    XtcError,
    check_choice,
    check_integer,
    check_number,
    listing,
    nearest,
    warn,
)
from xtc.tc.solver import _directions
from xtc.tc.solver._models import CIRCULAR, LINEAR, Model

Names: TypeAlias = Sequence[Hashable] | None
Rule: TypeAlias = Literal["variance", "distance"]

DETAILS = ("distance", "time_offset", "count")
"""The endings of the variables that describe a matched source."""

_MOST_STEPS_BACK = 0.2  # as a share of all steps; a shuffled list has 0.5
_RADIANS = 6.3  # a full turn, rounded up
_LEAST_FOR_RADIANS = 30  # fewer directions may all lie just east of north by chance


@dataclass(frozen=True)
class Systems:
    """The systems of one call, checked against their Dataset."""

    ds: xr.Dataset
    names: tuple[Hashable, ...]
    dims: tuple[Hashable, ...]
    ref: int
    circular: bool | None = None  # None for plain numbers that nobody had to declare so

    @functools.cached_property
    def variables(self) -> list[xr.Variable]:
        """The usable values. Directions are in degrees, and point the way the reference does."""
        valid = [usable_values(self.ds, name) for name in self.names]
        if not self.circular:
            return valid
        return [in_degrees(v, name, self.sense) for name, v in zip(self.names, valid, strict=True)]

    @property
    def sense(self) -> Sense | None:
        return sense_of(self.ds.variables[self.names[self.ref]]) if self.circular else None

    @property
    def model(self) -> Model:
        return CIRCULAR if self.circular else LINEAR

    @property
    def units(self) -> str | None:
        """The units of the reference, and so of the errors."""
        return "degree" if self.circular else units_of(self.ds.variables[self.names[self.ref]])

    def summary_of(self, series: Sequence[xr.Variable]) -> xr.Variable:
        """Reduce any number of series like the systems to a summary per cell."""
        if not self.circular:
            return moments(series, self.dims).summary
        width = _directions.width(len(series))
        return reduce_cells(CIRCULAR.summarise, CIRCULAR.merge, series, self.dims, width)

    def in_time_order(self, dim: Hashable, *more: xr.Variable) -> list[xr.Variable]:
        """Return the variables and ``more``, sorted along ``dim`` if it has time stamps.

        A list of samples that seldom steps back in time holds one record after another, such as
        those of several stations. Sorting would mix them, so it keeps its order.
        """
        variables, ds = [*self.variables, *more], self.ds
        time = find_dates_along(ds, dim)
        if time is None:
            return variables
        stamps = stamps_of(ds.variables[time])
        allowed = 0 if time == dim else _MOST_STEPS_BACK * stamps.size
        if (~(stamps[1:] >= stamps[:-1])).sum() <= allowed:
            return variables
        order = np.argsort(stamps, kind="stable")
        return [variable.isel({dim: order}, missing_dims="ignore") for variable in variables]

    @property
    def cells(self) -> tuple[Hashable, ...]:
        return tuple(dim for dim in dims_of(self.variables) if dim not in self.dims)

    @property
    def settings(self) -> dict[str, Any]:
        return {
            "systems": [str(name) for name in self.names],
            "dim": [str(dim) for dim in self.dims],
            "ref": str(self.names[self.ref]),
            "circular": self.circular,
            "direction_sense": self.sense,
        }


def in_degrees(variable: xr.Variable, name: Hashable, sense: Sense | None) -> xr.Variable:
    """Bring directions to degrees, and turn them if they state the other ``sense``."""
    degrees = as_direction(variable, name)
    output = Output(np.result_type(degrees.dtype, np.float32))
    about = {"name": name, "has_units": units_of(variable) is not None}
    (found,) = map_cells(_drop_fill_values, [(degrees, ())], [output], **about)
    found.attrs = degrees.attrs
    found = as_direction(found, name, sense=sense)
    found.attrs = found.attrs | {"units": "degree"}
    return found


def _drop_fill_values(degrees: np.ndarray, *, name: Hashable, has_units: bool) -> np.ndarray:
    """Drop values such as 999, which would pass for a direction once they are wrapped."""
    degrees = np.asarray(degrees, np.result_type(degrees, np.float32))
    size = np.abs(degrees)
    may_be_radians = not has_units and not (size > _RADIANS).any()
    if may_be_radians and (size > 0).sum() >= _LEAST_FOR_RADIANS:
        warn(
            f"{name!r} has no units and is taken as degrees, but its values look like radians. "
            "Set its attrs['units'] to 'radian' or 'degree'."
        )
    is_beyond = size > 2 * CIRCULAR.period
    if not is_beyond.any():
        return degrees
    warn(
        f"{name!r} has directions beyond two full turns, such as {degrees[is_beyond][0]:g}. They "
        "are taken as fill values and left out of n. If they are real, pass direction % 360."
    )
    return np.where(is_beyond, np.nan, degrees)


def directions_among(ds: xr.Dataset, names: Sequence[Hashable]) -> list[Hashable]:
    """List the variables whose labels say that they are directions."""
    return [name for name in names if stated_period(name, ds.variables[name])]


def check_circular(circular: object) -> None:
    if circular is not None and not isinstance(circular, bool | np.bool_):
        raise XtcError(f"circular must be True, False or None; found {circular!r}.")


def _are_directions(ds: xr.Dataset, names: list[Hashable], circular: bool | None) -> bool | None:
    """Settle ``circular``. The systems measure one quantity, so one's labels speak for all."""
    check_circular(circular)
    if circular is not None:
        return bool(circular)
    if not are_directions((name, ds.variables[name]) for name in names):
        return None
    known = directions_among(ds, names)
    units = {name: units_of(ds.variables[name]) for name in names}
    if odd := [n for n in names if n not in known and units[n] and not angle_unit(units[n])]:
        raise XtcError(
            f"{known[0]!r} is a direction, and {odd[0]!r} is in {units[odd[0]]!r}. Name "
            "systems that measure one quantity, or pass circular=False for plain numbers."
        )
    return True


@dataclass(frozen=True)
class Count:
    """How many systems a method takes."""

    method: str
    words: str
    least: int
    or_more: bool = False

    def allows(self, count: int) -> bool:
        return count == self.least or (self.or_more and count > self.least)


_THREE = Count("triple collocation", "three", 3)


def _default_names(ds: xr.Dataset, count: Count) -> list[Hashable]:
    names = [name for name in without_counts(ds) if not is_flag(name, ds.variables[name])]
    names = [name for name in names if not is_carried(ds[name])]
    if len(names) != count.least:  # what describes the systems is no further system
        attached = {
            word
            for variable in ds.variables.values()
            for key in ("ancillary_variables", "bounds", "grid_mapping")
            for word in str(variable.attrs.get(key, "")).split()
        }
        attached |= {f"{name}_{detail}" for name in names for detail in DETAILS}
        attached |= {str(find_coordinate(ds, kind)) for kind in ("latitude", "longitude")}
        names = [n for n in names if is_numeric(ds[n]) and ds[n].ndim and n not in attached]
    if not count.allows(len(names)):
        example = [*map(str, names), "a", "b", "c"][: count.least]
        raise XtcError(
            f"systems: {count.method} needs {count.words} variables, and the Dataset has "
            f"{len(names)} that could be systems: {listing(names)}. "
            f"Name {count.words}, as in systems={example}."
        )
    return names


def select(
    ds: xr.Dataset,
    systems: Names,
    dim: Dims,
    ref: Hashable | None,
    circular: bool | None,
    count: Count = _THREE,
) -> Systems:
    """Check ``systems``, ``dim``, ``ref`` and ``circular``, and fill in their defaults."""
    require_dataset(ds, count.method)
    ds = unpack_ragged(ds)
    names = _default_names(ds, count) if systems is None else as_names(systems)
    require_numeric(ds, names, "systems")
    if not count.allows(len(names)) or len(set(names)) != len(names):
        raise XtcError(
            f"systems must name {count.words} different variables; found {listing(names)}. "
            f"The Dataset has {listing(ds.data_vars)}."
        )
    if ref is not None and ref not in names:
        raise XtcError(
            f"ref={ref!r} is not one of the systems.{nearest(ref, names)} "
            f"Choose from {listing(names)}."
        )
    variables = [ds.variables[name] for name in names]
    dims = resolve_dims(ds, dim, dims_of(variables))
    for name, variable in zip(names, variables, strict=True):
        if not set(dims) & set(variable.dims):
            raise XtcError(
                f"system {name!r} does not vary along {listing(dims)}: its dimensions are "
                f"{listing(variable.dims)}. Put all systems on one axis first, or pass another dim."
            )
    place = 0 if ref is None else names.index(ref)
    chosen = Systems(ds, tuple(names), dims, place, _are_directions(ds, names, circular))
    require_free(["system"], chosen.cells, "the result")
    return chosen


def representativeness(repr_err: float | xr.DataArray, systems: Systems) -> xr.DataArray:
    """Check ``repr_err``. An array may bring dimensions of its own, to try several values."""
    if not isinstance(repr_err, xr.DataArray):
        if isinstance(repr_err, np.ndarray | list | tuple):
            raise XtcError(
                "repr_err has no dimension names. Pass one number, or an xarray.DataArray."
            )
        return xr.DataArray(check_number("repr_err", repr_err, at_least=0))
    if along := [dim for dim in repr_err.dims if dim in (*systems.dims, "system")]:
        raise XtcError(
            f"repr_err varies along {listing(along)}, but each cell takes one value. "
            f"Reduce it first, as in repr_err.mean({along[0]!r})."
        )
    if not is_numeric(repr_err):
        raise XtcError(f"repr_err holds {repr_err.dtype}; it must hold variances.")
    if not repr_err.ndim and repr_err.chunks is None:
        check_number("repr_err", repr_err.item(), at_least=0)
    require_aligned(systems.ds, repr_err, "repr_err")
    stated, variance_units = units_of(repr_err), squared(systems.units)
    if stated not in (None, variance_units) and same_units(stated, systems.units):
        warn(  # arithmetic keeps the units of the data, so this may well be a variance
            f"repr_err is labelled {stated!r}, and is taken as a variance in {variance_units!r}. "
            "If it is a standard deviation, square it. Otherwise correct its attrs['units']."
        )
        return repr_err
    return xr.DataArray(converted(repr_err.variable, variance_units, "repr_err"), repr_err.coords)


def solver_settings(ddof: int, min_samples: int) -> dict[str, Any]:
    """Check the settings of the closed form."""
    return {
        "ddof": check_integer("ddof", ddof, at_least=0),
        "min_samples": check_integer("min_samples", min_samples, at_least=1),
    }


def sigma_test_settings(
    f_sigma: float, max_iter: int, precision: float, rule: str
) -> dict[str, Any]:
    """Check the settings of the iteration."""
    check_choice("rule", rule, get_args(Rule))
    return {
        "f_sigma": check_number("f_sigma", f_sigma, above=0, finite=False),
        "max_iter": check_integer("max_iter", max_iter, at_least=1, at_most=100_000),
        "precision": check_number("precision", precision, above=0),
        "rule": rule,
    }
