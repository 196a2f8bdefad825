"""Finding the time, latitude and longitude of data as it comes."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Literal, NamedTuple, TypeAlias

import xarray as xr

from xtc.core.cf.directions import stated_period
from xtc.core.dims import Labelled, is_numeric
from xtc.core.errors import XtcError, listing

Axis: TypeAlias = Literal["time", "latitude", "longitude"]

FREQUENCY_SPELLINGS = (
    *("freq", "frequency", "frequencies", "frequencyNumber", "freqs"),
    *("f", "waveFrequency", "wave_frequency"),
)
"""What files call the frequencies of a spectrum, the likeliest first."""

FREQUENCY_NAMES = tuple(name.lower() for name in FREQUENCY_SPELLINGS)

_PROJECTED = re.compile(r"grid_l(at|ong)itude|projection_[xy]_(angular_)?coordinate")
_UNITS = {"latitude": r"degrees?_?(north|N)", "longitude": r"degrees?_?(east|E)"}
_SERIES_ROLES = ("timeseries_id", "trajectory_id")
_NAMES = {
    "time": ("time", "valid_time", "times", "datetime", "date"),
    "latitude": ("lat", "latitude", "lats", "nav_lat"),
    "longitude": ("lon", "longitude", "lons", "long", "nav_lon"),
}


class Found(NamedTuple):
    """What holds a time, a position or a level, and on what evidence, such as "its units"."""

    name: Hashable | None  # None if no variable holds it
    variable: xr.Variable
    evidence: str


def variables_of(obj: Labelled) -> Mapping[Hashable, xr.Variable]:
    """Return the variables that could say where and when the data are."""
    return obj.variables if isinstance(obj, xr.Dataset) else obj.coords.variables


def described(obj: Labelled, of: Hashable | None) -> list[xr.Variable]:
    """List the values that a question is about: a DataArray, the variable ``of``, or all data."""
    if isinstance(obj, xr.DataArray):
        return [obj.variable]
    return [obj.variables[name] for name in ([of] if of in obj.variables else obj.data_vars)]


def dims_described(obj: Labelled, of: Hashable | None) -> set[Hashable]:
    """Return the dimensions of those values."""
    return set(obj[of].dims if isinstance(obj, xr.Dataset) and of in obj.variables else obj.dims)


def link(variable: xr.Variable, key: str) -> str:
    """Read an attribute that names other variables. xarray moves some of those to the encoding."""
    return str(variable.attrs.get(key) or variable.encoding.get(key) or "")


def is_projected(variable: xr.Variable) -> bool:
    """Tell whether CF's standard name makes this an axis of a rotated or projected grid."""
    return bool(_PROJECTED.fullmatch(str(variable.attrs.get("standard_name"))))


def _label(name: Hashable, variable: xr.Variable, kind: Axis) -> str | None:
    """Name the CF attribute that makes a variable this axis."""
    standard, units = (str(variable.attrs.get(key, "")) for key in ("standard_name", "units"))
    if standard == kind:
        return "its standard_name"
    if kind == "time":
        return "its axis attribute" if variable.attrs.get("axis") == "T" else None
    is_other = "standard_error" in standard or (standard and kind[:3] not in standard.lower())
    if re.fullmatch(_UNITS[kind], units) and not is_other and not stated_period(name, variable):
        return "its units"
    return None


def is_labelled_time(variable: xr.Variable) -> bool:
    """Tell whether a CF attribute says that a variable is time, whatever its values are."""
    return _label(None, variable, "time") is not None


def _weak_evidence(name: Hashable, variable: xr.Variable, kind: Axis) -> str | None:
    """Say what suggests this axis in a variable that has no CF attribute for it."""
    if str(name).casefold() in _NAMES[kind] and not is_projected(variable):
        return "its name"
    if kind == "time" and holds_times(variable):
        return "its dates"
    return None


CARRIED_LABEL = "match_label"
"""The attribute of a label that a matchup has brought along from one of its sources."""


def is_carried(variable: xr.Variable | xr.DataArray) -> bool:
    """Tell whether a variable describes a matched source, and not the Dataset that holds it."""
    return CARRIED_LABEL in variable.attrs


def _gather_evidence(
    variables: Mapping[Hashable, xr.Variable], kind: Axis
) -> tuple[dict[Hashable, str], set[Hashable]]:
    """Give the evidence of each variable that could be an axis, and name those that CF labels."""
    bounds = {link(variable, "bounds") for variable in variables.values()}
    found, labelled = {}, set()
    for name, variable in variables.items():
        if name in bounds or is_carried(variable) or (kind != "time" and not is_numeric(variable)):
            continue
        if label := _label(name, variable, kind):
            found[name] = label
            labelled.add(name)
        elif evidence := _weak_evidence(name, variable, kind):
            found[name] = evidence
    return found, labelled


def _candidates(obj: Labelled, kind: Axis, of: Hashable | None) -> list[Found]:
    """List the variables that have the strongest evidence, the most usual name first."""
    variables, values, usual = variables_of(obj), described(obj, of), _NAMES[kind]
    dims = dims_described(obj, of)
    listed = {name for variable in values for name in link(variable, "coordinates").split()}
    found, labelled = _gather_evidence(variables, kind)
    # A dimension that is only called "lat" may count the rows of a labelled latitude.
    counted = {dim for name in labelled for dim in variables[name].dims if dim != name}

    def rank(name: Hashable) -> tuple[int, ...]:
        """List the evidence for a variable, the strongest first."""
        variable, folded = variables[name], str(name).casefold()
        is_own = name in listed or (name in dims and (name in labelled or name not in counted))
        return (
            kind != "time" or holds_times(variable),  # dates, and no mere numbers
            is_own and variable.size > 1,  # the values name it, or lie along it
            set(variable.dims) <= dims,  # it can describe the values
            is_own,
            name in labelled,  # by CF's attributes
            folded in usual,
            name in obj.coords,
            folded == "time",
            # Of two sets of coordinates, as for a nadir and its sides, one fits more dimensions.
            0 if of is None else variable.ndim,
        )

    ranks = {name: rank(name) for name in found}
    top, order = max(ranks.values(), default=()), {name: k for k, name in enumerate(usual)}
    best = [name for name in found if ranks[name] == top]
    best.sort(key=lambda name: (order.get(str(name).casefold(), len(order)), -variables[name].ndim))
    for name in listed.intersection(found):
        found[name] += " and the coordinates attribute"
    return [Found(name, variables[name], found[name]) for name in best]


def only_one(candidates: list[Found], what: str, ask: str | None) -> Found | None:
    """Take the first of equally likely answers. With ``ask``, answers that differ are an error."""
    if ask and not all(other.variable.equals(candidates[0].variable) for other in candidates[1:]):
        names = listing(found.name or found.evidence for found in candidates)
        raise XtcError(f"{names} could each be the {what}. Choose one, as in {ask}.")
    return candidates[0] if candidates else None


def find_axis(
    obj: Labelled, kind: Axis, *, of: Hashable | None = None, ask: str | None = None
) -> Found | None:
    """Find the variable that holds the time, latitude or longitude.

    The coordinates that the variable ``of``, or a DataArray, names as its own come first. Next are
    those on its dimensions. Among equals, CF's attributes beat a name. If several are left, the
    first is taken, unless ``ask`` shows how to choose: then that is an error.
    """
    return only_one(_candidates(obj, kind, of), kind, ask)


def find_coordinate(
    obj: Labelled, kind: Axis, *, of: Hashable | None = None, ask: str | None = None
) -> Hashable | None:
    """Name the variable that ``find_axis`` finds."""
    found = find_axis(obj, kind, of=of, ask=ask)
    return None if found is None else found.name


def find_time(obj: Labelled, *, of: Hashable | None = None, ask: str | None = None) -> Found | None:
    """Find the dates at which values hold. A forecast's ``valid_time`` beats its start ``time``."""
    valid = variables_of(obj).get("valid_time")
    if valid is not None and holds_times(valid):
        return Found("valid_time", valid, "its name")
    found = find_axis(obj, "time", of=of, ask=ask)
    return found if found is not None and holds_times(found.variable) else None


def is_time_name(name: Hashable) -> bool:
    """Tell whether a name announces dates, where nothing but names is known, as in a table."""
    word = r"((valid|obs|utc|iso)_?)?(date|times?|date_?time|time_?stamp|datum)(_?(utc|gmt))?"
    return re.fullmatch(word, str(name).casefold()) is not None


def holds_times(variable: xr.Variable) -> bool:
    """Tell whether a variable holds datetime64 values, zoned or not, or cftime dates."""
    if variable.dtype.kind == "M":
        return True
    if variable.dtype.kind != "O" or variable.chunks is not None or not variable.size:
        return False
    return hasattr(variable.values.flat[0], "calendar")


def find_time_dim(obj: Labelled, among: Iterable[Hashable] | None = None) -> Hashable | None:
    """Name the dimension that time runs along, or None if there is no single such dimension."""
    dims = list(obj.dims if among is None else among)
    folded = {str(dim).casefold(): dim for dim in dims}
    for usual in _NAMES["time"]:
        if usual in folded:
            return folded[usual]
    variables = variables_of(obj).values()
    along = {
        variable.dims[0]
        for variable in variables
        if variable.ndim == 1
        and variable.dims[0] in dims
        and (holds_times(variable) or is_labelled_time(variable))
    }
    along = along or _sample_dims_of_series(variables) & set(dims)
    return along.pop() if len(along) == 1 else None


def _sample_dims_of_series(variables: Collection[xr.Variable]) -> set[Hashable]:
    """Where series have stamps of their own, name the dimension of those that labels no series."""
    labelled = {v.dims for v in variables if v.attrs.get("cf_role") in _SERIES_ROLES}
    found = set()
    for variable in variables:
        if variable.ndim == 2 and holds_times(variable):
            first, second = variable.dims
            if (first,) in labelled:
                found.add(second)
            if (second,) in labelled:
                found.add(first)
    return found
