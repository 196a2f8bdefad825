"""Where values were measured: their position in degrees, and their height or depth."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import (
    Found,
    described,
    dims_described,
    find_axis,
    is_projected,
    link,
    only_one,
    variables_of,
)
from xtc.core.cf.flags import is_flag
from xtc.core.cf.units import angle_unit, conversion, spelled, units_of
from xtc.core.cf.valid import extremes, valid_range
from xtc.core.dims import Labelled, is_numeric
from xtc.core.errors import XtcError

Horizontal: TypeAlias = Literal["latitude", "longitude"]

SHORT: dict[Horizontal, str] = {"latitude": "lat", "longitude": "lon"}

# A pole may be rounded upwards, and the longitudes of a track may run on for a second turn.
LIMITS = {"latitude": 90.0001, "longitude": 720}
_LEVEL_NAMES = re.compile(
    r"(depth|height)\d*|deph|z|lev|level|altitude|(pressure|model)_level|plev"
    r"|height_?above_?(ground|sea)\d*|isobaricinhpa"
)
_LEVEL_STANDARD = re.compile(
    r"depth|height|altitude|(air|sea_water)_pressure|model_level_number|height_above_\w+"
    r"|depth_below_\w+|(atmosphere|ocean)_\w+_coordinate(_g\d)?"
)


def find_position(
    obj: Labelled, kind: Horizontal, *, of: Hashable | None = None, ask: str | None = None
) -> Found | None:
    """Find the latitude or longitude as it is stored. ``in_degrees`` reads its values.

    A variable that ``find_axis`` finds comes first. Next are ``y`` and ``x`` in degrees, then an
    attribute, and last ``y`` and ``x`` with no units, unless they count cells or are projected.
    """
    if found := find_axis(obj, kind, of=of, ask=ask):
        return found
    letter = "y" if kind == "latitude" else "x"
    axis = variables_of(obj).get(letter)
    if axis is None or is_projected(axis) or _has_projection(obj, of):
        return _find_in_attributes(obj, kind, of, ask)
    if "deg" in (units_of(axis) or "").lower():
        return Found(letter, axis, "its name and units")
    is_likely = units_of(axis) is None and axis.dtype.kind == "f"
    guess = Found(letter, axis, "its name") if is_likely else None
    return _find_in_attributes(obj, kind, of, ask) or guess


def _has_projection(obj: Labelled, of: Hashable | None) -> bool:
    """Tell whether values name a grid mapping that is not known to be latitude and longitude."""
    variables = variables_of(obj)
    names = {link(variable, "grid_mapping") for variable in described(obj, of)} - {""}
    return any(
        name not in variables
        or variables[name].attrs.get("grid_mapping_name") != "latitude_longitude"
        for name in names
    )


def _position_in_attrs(attrs: Mapping[Any, Any], kind: Horizontal) -> list[Found]:
    """Read a position from one set of attributes. The list is empty if they state none."""
    short = SHORT[kind]
    spellings = {str(key).lower(): key for key in attrs if short in str(key).lower()}
    numbers = {
        name: float(pd.to_numeric(str(attrs[key]), errors="coerce"))
        for name, key in spellings.items()
    }
    names = [f"{prefix}{word}" for prefix in ("", "station_", "site_") for word in (kind, short)]
    # A bounding box is a position only if it has no extent.
    if numbers.get(f"geospatial_{short}_min") == numbers.get(f"geospatial_{short}_max"):
        names.append(f"geospatial_{short}_min")
    for name in names:
        number = numbers.get(name, math.nan)
        if not math.isnan(number):
            evidence = f"the attribute {spellings[name]}={number:g}"
            return [Found(None, xr.Variable((), number), evidence)]
    return []


def _find_in_attributes(
    obj: Labelled, kind: Horizontal, of: Hashable | None, ask: str | None
) -> Found | None:
    """Find a position in attributes, beginning with those of what is asked about."""

    def stated_by(variables: list[xr.Variable]) -> list[Found]:
        return [found for one in variables for found in _position_in_attrs(one.attrs, kind)]

    of_file = _position_in_attrs(obj.attrs, kind)
    of_any_variable = stated_by(described(obj, None))
    if of is None:
        return only_one(of_file or of_any_variable, kind, ask)
    return only_one(stated_by(described(obj, of)) or of_file or of_any_variable, kind, ask)


def in_degrees(variable: xr.Variable, kind: Horizontal, who: str, hint: str) -> xr.Variable:
    """Read a latitude or longitude in degrees, as float64. Radians are converted.

    An impossible value is missing if the stated valid range excludes it, and otherwise an error.
    A possible one is kept, since files state -180 to 180 for longitudes that run to 360.
    """
    stored = np.asarray(variable.values, np.float64)
    units = units_of(variable)
    advice = f"Correct it, or give another, as in {hint}."
    if spelled(units or "") in ("m", "km", "ft"):
        raise XtcError(f"the {kind} of {who} is in {units!r}, not in degrees. {advice}")
    values = np.degrees(stored) if angle_unit(units) == "radian" else stored
    if not values.size or max(map(abs, extremes(values))) <= LIMITS[kind]:
        return xr.Variable(variable.dims, values)  # not copied, as a track may be long
    low, high = valid_range(variable) or (-math.inf, math.inf)
    is_excluded = (stored < low) | (stored > high)
    is_impossible = np.abs(values) > LIMITS[kind]
    if (wrong := values[is_impossible & ~is_excluded]).size:
        raise XtcError(
            f"the {kind} of {who} reaches {wrong[np.abs(wrong).argmax()]:g}, so it is not in "
            f"degrees or holds a fill value. {advice}"
        )
    return xr.Variable(variable.dims, np.where(is_impossible, np.nan, values))


def _level_evidence(name: Hashable, variable: xr.Variable) -> str | None:
    """Say what makes a variable a height or a depth, or None if nothing does."""
    standard = str(variable.attrs.get("standard_name", ""))
    if not is_numeric(variable) or is_flag(name, variable):
        return None
    if _LEVEL_STANDARD.fullmatch(standard):
        return "its standard_name"
    if "_" in standard:  # another quantity: WAVEWATCH III marks its directions as the Z axis
        return None
    if variable.attrs.get("axis") == "Z":
        return "its axis attribute"
    if str(variable.attrs.get("positive")).lower() in ("up", "down"):
        return "its positive attribute"
    return "its name" if _LEVEL_NAMES.fullmatch(str(name).lower()) else None


def find_levels(obj: Labelled, *, of: Hashable | None = None) -> list[Found]:
    """List the coordinates that give the height or depth of values, the strongest evidence first.

    A data variable counts only if it is marked as the Z axis or is listed as a coordinate, since
    the depth of the sea is no level.
    """
    dims = dims_described(obj, of)
    listed = {name for values in described(obj, of) for name in link(values, "coordinates").split()}
    found = [
        Found(name, variable, evidence)
        for name, variable in variables_of(obj).items()
        if name != of and set(variable.dims) <= dims
        if name in obj.coords or name in listed or variable.attrs.get("axis") == "Z"
        if (evidence := _level_evidence(name, variable))
    ]
    return sorted(found, key=lambda one: (one.evidence == "its name", one.name not in dims))


def is_level_dim(obj: Labelled, dim: Hashable) -> bool:
    """Tell whether a dimension runs over heights or depths, by its coordinate or else its name."""
    variable = variables_of(obj).get(dim)
    if variable is None:
        return bool(_LEVEL_NAMES.fullmatch(str(dim).lower()))
    return _level_evidence(dim, variable) is not None


def level_kind(level: Found) -> str:
    """Say what a level measures: "height", "depth", "altitude", "pressure", or else its name."""
    name = str(level.variable.attrs.get("standard_name") or level.name).lower()
    if "_coordinate" in name or "number" in name:  # a model's own levels
        return name
    if re.search("altitude|above_?(mean_)?sea|geoid", name):
        return "altitude"
    if re.search("pres|isobaric|plev", name):
        return "pressure"
    positive = str(level.variable.attrs.get("positive")).lower()
    if "dep" in name or positive == "down":
        return "depth"
    return "height" if "height" in name or positive == "up" else name


def _points_up(level: Found) -> bool:
    """Tell whether the values of a level grow upwards. Unless it says, all but depths do."""
    positive = str(level.variable.attrs.get("positive")).lower()
    if positive in ("up", "down"):
        return positive == "up"
    return level_kind(level) != "depth"


def level_as(level: Found, other: Found) -> np.ndarray | None:
    """Give the values of a level in the units and the sense of another, if they compare."""
    kinds = {level_kind(level), level_kind(other)}
    are_heights_or_depths = kinds <= {"height", "depth"}
    if len(kinds) > 1 and not are_heights_or_depths:
        return None
    units, other_units = units_of(level.variable), units_of(other.variable)
    scale_and_offset = conversion(units, other_units) if units and other_units else (1.0, 0.0)
    if scale_and_offset is None:
        return None
    scale = scale_and_offset[0]
    if are_heights_or_depths and _points_up(level) != _points_up(other):
        scale = -scale
    return np.asarray(level.variable.values, np.float64) * scale + 0.0  # -0.0 becomes 0.0
