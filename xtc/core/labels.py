"""Labels on results: units, status flags, settings, history and the format number."""

from __future__ import annotations

import enum
from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from xtc.core.dims import is_packed
from xtc.core.errors import XtcError
from xtc.core.version import __version__

FORMAT = 1
"""The ``xtc_format`` of results that xtc reads back."""

CONVENTIONS = "CF-1.11"


_LINKS = ("bounds", "climatology", "ancillary_variables")

_Result = TypeVar("_Result", xr.Dataset, xr.DataArray)


def describe(
    long_name: str, units: str | None = None, standard_name: str | None = None, **more: Any
) -> dict[str, Any]:
    """Build the attributes of a variable, leaving out what is not known."""
    attrs = {"long_name": long_name, "units": units, "standard_name": standard_name, **more}
    return {key: value for key, value in attrs.items() if value is not None}


def status_attrs(statuses: type[enum.IntEnum], long_name: str) -> dict[str, Any]:
    """Describe an int8 ``status`` variable as CF flags."""
    return describe(
        long_name,
        "1",
        "status_flag",
        flag_values=np.array([int(status) for status in statuses], np.int8),
        flag_meanings=" ".join(status.name.lower() for status in statuses),
    )


def _storable(value: Any) -> Any:
    """Turn a setting into something that both NetCDF and Zarr attributes can hold."""
    if isinstance(value, bool | np.bool_):
        return int(value)
    if isinstance(value, np.integer | np.floating):
        value = value.item()
    if isinstance(value, int) or (isinstance(value, float) and np.isfinite(value)):
        return value
    if isinstance(value, xr.DataArray):
        return f"array({', '.join(map(str, value.dims))})"
    if isinstance(value, list | tuple):
        return ", ".join(str(_storable(item)) for item in value)
    return str(value)


def storable(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Turn the settings that are not None into attributes."""
    return {key: _storable(value) for key, value in settings.items() if value is not None}


def _history(previous: Mapping[Hashable, Any], method: str, settings: Mapping[str, Any]) -> str:
    """Add a call to the ``history`` in ``previous``. It has no date, so reruns are identical."""

    def shown(value: Any) -> str:
        plain = isinstance(value, str | list | tuple | bool)
        return repr(value) if plain else str(_storable(value))

    arguments = ", ".join(f"{k}={shown(v)}" for k, v in settings.items() if v is not None)
    line = f"xtc {__version__}: {method}({arguments})"
    return f"{previous['history']}\n{line}" if previous.get("history") else line


def continued(ds: xr.Dataset, method: str, settings: Mapping[str, Any]) -> xr.Dataset:
    """Add a call to the ``history`` of a Dataset that stays the caller's in all else."""
    ds = ds.assign_attrs(history=_history(ds.attrs, method, settings))
    _tidy_coordinates(ds)
    return ds


def _tidy_coordinates(result: xr.Dataset | xr.DataArray) -> None:
    """Drop links to variables that stayed behind, and keep ``_FillValue`` off the axes."""
    present = result.variables if isinstance(result, xr.Dataset) else result.coords
    for name, coord in result.coords.variables.items():
        for holder in (coord.attrs, coord.encoding):
            for key in _LINKS:
                linked = str(holder.pop(key, "")).split()
                if kept := [other for other in linked if other in present]:
                    holder[key] = " ".join(kept)
        if coord.dims == (name,) and "_FillValue" not in coord.attrs and not is_packed(coord):
            coord.encoding["_FillValue"] = None


def record(
    result: _Result,
    source: xr.Dataset | xr.DataArray | None,
    method: str,
    settings: Mapping[str, Any],
    *,
    reads_back: bool = False,
) -> _Result:
    """Return ``result`` with its method, settings and history as attributes."""
    attrs = storable(settings)
    attrs["xtc_method"] = method
    attrs["history"] = _history({} if source is None else source.attrs, method, settings)
    if reads_back:
        attrs["xtc_format"] = FORMAT
    if isinstance(result, xr.Dataset):
        attrs = {"Conventions": CONVENTIONS, "title": f"Result of xtc.{method}", **attrs}
    result = result.assign_attrs(attrs)  # a shallow copy, with labels of its own
    _tidy_coordinates(result)
    return result


def check_format(attrs: Mapping[Hashable, Any], argument: str) -> None:
    """Refuse a saved result in a format that this release does not know."""
    found = attrs.get("xtc_format", FORMAT)
    if found != FORMAT:
        raise XtcError(
            f"{argument} has xtc_format {found}, and xtc {__version__} reads format {FORMAT}. "
            "Upgrade xtc."
        )
