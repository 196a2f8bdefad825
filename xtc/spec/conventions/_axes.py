"""Finding the frequency and direction axes of a spectrum, and reading their labels."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from typing import Literal, TypeAlias

import numpy as np
import xarray as xr

from xtc.core.cf.axes import FREQUENCY_NAMES, find_coordinate, find_time_dim, is_time_name
from xtc.core.cf.directions import sense_of
from xtc.core.cf.units import angle_unit, conversion, units_of
from xtc.core.dims import is_numeric
from xtc.core.errors import XtcError, listing
from xtc.io.spectra.providers import DIRECTIONS, PROVIDERS, Directions

Scale: TypeAlias = Literal["hertz", "angular", "period"]

SITE_DIMS = ("site", "station", "points", "nbstation", "stations", "sites", "point", "location")
_ANGULAR = (
    *(name for provider in PROVIDERS for name in provider.angular_frequency_axes),
    *("sigma", "omega", "angular_frequency"),
)
_PERIOD = ("period", "periods", "wave_period")
_FREQUENCY = (
    *FREQUENCY_NAMES,
    *(name for provider in PROVIDERS for name in provider.frequency_axes),
    *_ANGULAR,
    *_PERIOD,
)
_DIRECTION = (
    *("dir", "direction", "directions"),
    *(name for provider in PROVIDERS for name in provider.direction_axes),
    *("theta", "dirs", "wavedirection", "wave_direction", "wavedirectionbins"),
)
_PER_SECOND = re.compile(r"hz|hertz|(1 ?)?/ ?s(ec(ond)?)?|s(ec(ond)?)?(\^|\*\*)?-1|cps|cycles.*")
_WAVE_DIRECTION = "(?<!wind )(?<!wind from )directions?( bins?| from| to)?"

_EQUAL_STEPS = 1.02  # rounded labels make the steps of a grid differ by up to this ratio
# Where the name and the units of an axis disagree, one that ends below this looks like hertz.
_HIGHEST_HERTZ = 1.5
_RADIAN_SLACK = 1e-3  # for labels in radians that were rounded


def first_of(names: Iterable[str], variables: Iterable[Hashable]) -> Hashable | None:
    """Return the first of ``names`` that is among ``variables``, in any letter case."""
    folded = {str(name).casefold(): name for name in variables}
    return next((folded[name] for name in names if name in folded), None)


def is_called(variable: xr.Variable, phrase: str) -> bool:
    """Tell whether the standard name, or else the subject of the long name, ends in ``phrase``.

    The subject of "frequency of the action density" is a frequency.
    """
    label = variable.attrs.get("standard_name") or variable.attrs.get("long_name", "")
    text = " ".join(re.findall("[a-z0-9]+", str(label).lower().partition("(")[0]))
    subject = re.split(r" (?:of|at|in|with|by|for|per|over|relative|that|waves are)\b", text)[0]
    return re.search(rf"\b({phrase})$", subject) is not None


def _counts_records(ds: xr.Dataset, dim: Hashable) -> bool:
    """Tell whether a dimension runs over times or places, and so over no bins."""
    if is_time_name(dim) or first_of(SITE_DIMS, [dim]) or find_time_dim(ds, [dim]):
        return True
    places = (find_coordinate(ds, "latitude"), find_coordinate(ds, "longitude"))
    return any(name and dim in ds.variables[name].dims for name in places)


def _axes(
    ds: xr.Dataset, names: tuple[str, ...], phrase: str, dims: Iterable[Hashable]
) -> list[Hashable]:
    """List the 1-D variables that could label the bins of one of ``dims``, the likeliest first."""
    along = [
        k for k, v in ds.variables.items() if v.ndim == 1 and v.dims[0] in dims and is_numeric(v)
    ]
    named = list(filter(None, (first_of([name], along) for name in names)))
    called = [k for k in along if k in ds.coords and is_called(ds.variables[k], phrase)]
    found = {name: ds.variables[name].dims[0] for name in named + called}
    others = [k for k, dim in found.items() if dim not in found and not _counts_records(ds, dim)]
    return [name for name, dim in found.items() if dim in found] + others


def frequency_axes(ds: xr.Dataset, dims: Iterable[Hashable]) -> list[Hashable]:
    """Name the variables that label one of ``dims`` with frequencies or periods."""
    return _axes(ds, _FREQUENCY, "frequenc(y|ies)( bins?| bands?)?", dims)


def with_one_frequency_axis(ds: xr.Dataset) -> xr.Dataset:
    """Reduce frequencies that a file repeats for every record to one axis."""
    name = first_of(("freq", "frequency"), ds.variables)
    if name is None or ds.variables[name].ndim < 2:
        return ds
    repeated = ds.variables[name]
    records = [dim for dim in repeated.dims if _counts_records(ds, dim)]
    if len(records) != repeated.ndim - 1 or frequency_axes(ds, ds.dims):
        return ds
    repeated = repeated.compute()
    low, high = repeated.min(records), repeated.max(records, keep_attrs=True)
    if (high.values > low.values * (1 + 1e-6)).any():
        raise XtcError(
            f"{name!r} changes along {listing(records)}. Select records that share their "
            "frequencies."
        )
    ds = ds.drop_vars([name]).assign_coords({name: high})
    return ds.isel({high.dims[0]: ~np.isnan(high.values)})


def direction_axis(ds: xr.Dataset, dims: list[Hashable], *, expected: bool) -> Hashable | None:
    """Name the variable that labels one of ``dims`` with the directions of the waves.

    If the density says that it is directional, one is ``expected``, and any axis of angles will do.
    """
    bare = first_of((*_DIRECTION, "ndir", "ndirs", "nd", "nth"), dims)
    for name in _axes(ds, _DIRECTION, _WAVE_DIRECTION, dims):
        axis = ds.variables[name]
        if axis.dims[0] in (name, bare) or _is_even(axis.values):
            return name
    if bare:
        raise XtcError(f"the dimension {bare!r} has no coordinate. Assign its directions first.")
    angles = [
        dim
        for dim in dims
        if expected and dim in ds.variables and angle_unit(units_of(ds.variables[dim]))
        if not _counts_records(ds, dim) and _is_even(ds.variables[dim].values)
    ]
    return angles[0] if len(angles) == 1 else None


def _is_even(values: np.ndarray) -> bool:
    """Tell a grid from a series: its steps are equal, apart from one across north."""
    steps = np.diff(np.sort(values.astype(np.float64)))
    if steps.size < 3 or not steps.min() > 0:
        return False
    allowed = 1 if steps.size > 6 else 0  # among so few steps, an exception would admit too much
    return bool(np.count_nonzero(steps > _EQUAL_STEPS * steps.min()) <= allowed)


def axis_values(axis: xr.DataArray) -> np.ndarray:
    values = np.asarray(axis.values, np.float64)
    if not np.isfinite(values).all():
        raise XtcError(f"the coordinate {axis.name!r} has missing values. Drop those bins first.")
    return values


def _scale_of(axis: xr.DataArray) -> tuple[Scale, float]:
    """Say what an axis holds, and the size of its unit. Stated units beat its name."""
    name, units = str(axis.name).lower(), units_of(axis) or ""
    named: Scale = "angular" if name in _ANGULAR else "period" if name in _PERIOD else "hertz"
    if units in ("", "1", "integer") or units.startswith("list of"):  # placeholders
        return named, 1.0
    if units != "mHz" and _PER_SECOND.fullmatch(units.lower()):  # s-1 may stand for rad s-1
        says_hertz = "z" in units.lower()
        return "angular" if named == "angular" and not says_hertz else "hertz", 1.0
    targets: dict[Scale, str] = {"hertz": "Hz", "angular": "rad s-1", "period": "s"}
    for scale, target in targets.items():
        if found := conversion(units, target):
            return scale, found[0]
    if any(conversion(units, other) for other in ("m", "m-1", "rad m-1")):
        raise XtcError(
            f"the axis {axis.name!r} is in {units!r}, and xtc takes spectra over frequency or "
            "period. Convert the spectrum to one over 'freq', in Hz."
        )
    return "angular" if "rad" in units.lower() else named, 1.0


def frequencies(axis: xr.DataArray) -> tuple[np.ndarray, Scale]:
    """Return an axis in Hz, and what it held."""
    scale, size = _scale_of(axis)
    values = axis_values(axis) * size
    name = str(axis.name).lower()
    if scale == "hertz" and (
        name in _PERIOD or (name in _ANGULAR and values.max() > _HIGHEST_HERTZ)
    ):
        raise XtcError(
            f"the axis {axis.name!r} is in {units_of(axis)!r}, against its name. Arithmetic can "
            "leave old units on an axis. If it holds periods or angular frequencies, set its "
            "attrs['units'] to 's' or 'rad s-1'. If it is in hertz, rename it to 'freq'."
        )
    if scale != "period":
        return values / (2 * np.pi if scale == "angular" else 1), scale
    if values.min() <= 0 or (values.max() < _HIGHEST_HERTZ and name not in _PERIOD):
        raise XtcError(
            f"the axis {axis.name!r} is labelled as periods, and runs from {values.min():g} to "
            f"{values.max():g} s. If it holds frequencies, set its attrs['units'] to 'Hz'."
        )
    return 1 / values, scale


def degrees(axis: xr.DataArray) -> tuple[np.ndarray, bool]:
    """Return an axis in degrees, and whether it held radians."""
    values, stated = axis_values(axis), angle_unit(units_of(axis))
    span = np.ptp(values)
    # Converting an axis by arithmetic leaves the old units on it, so the values must agree.
    is_radians = span <= 2 * np.pi + _RADIAN_SLACK and np.abs(values).max() <= 4 * np.pi
    if stated == "degree":
        from_full_circle = abs(span * values.size - 2 * np.pi * (values.size - 1))
        is_radians &= from_full_circle < _RADIAN_SLACK and span > _RADIAN_SLACK
    elif stated is None and axis.name == "dir":
        is_radians &= span > 1.5 * np.pi
    return (np.degrees(values).round(4) if is_radians else values), bool(is_radians)


def stated_directions(ds: xr.Dataset, name: Hashable) -> Directions | Literal["other"] | None:
    """Say how a variable counts directions, by its labels and its provider, or None if untold."""
    variable = ds.variables[name]
    sense = sense_of(variable)
    labels = " ".join(str(variable.attrs.get(key, "")) for key in ("units", "long_name")).lower()
    if re.search(r"cartesian|(anti|counter)\W?clockwise|ccw", labels):
        return "other" if sense == "from" or re.search(r"\bnorth\b", labels) else "cartesian"
    answers = (provider.counting(ds, name) for provider in PROVIDERS if provider.counting)
    counting = next(filter(None, answers), variable.attrs.get(DIRECTIONS))
    if counting == "cartesian" and sense != "from":  # waves go to Cartesian directions too
        return "cartesian"
    return sense or counting


def coming_from(angles: np.ndarray, directions: str | None) -> np.ndarray:
    """Turn degrees into those that waves come from, clockwise from north and in [0, 360)."""
    turned = {"to": angles + 180, "cartesian": 270 - angles}.get(directions or "", angles) % 360
    return np.where(turned > 360 - 1e-4, 0.0, turned)  # north, but for rounding
