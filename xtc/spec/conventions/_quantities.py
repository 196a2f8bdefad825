"""What comes along with a spectrum, such as wind, depth and wave parameters, in xtc's units."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xtc.core.cf.directions import as_direction
from xtc.core.cf.units import conversion, converted, units_of
from xtc.core.cf.valid import valid_values
from xtc.core.compute.cells import Output, map_cells
from xtc.core.dims import is_numeric
from xtc.core.errors import XtcError, warn
from xtc.core.labels import describe
from xtc.io.spectra.providers import PROVIDERS
from xtc.spec.conventions._axes import first_of
from xtc.spec.conventions._storage import UNDECLARED_FILL

_DIRECTIONS = ("dm", "dpm", "wdir")
UNITS = {
    **dict.fromkeys(("hs", "dep", "dpt", "depth"), "m"),
    **dict.fromkeys(("tp", "te", "tm01", "tm02"), "s"),
    **dict.fromkeys(("fp", "fm", "gw"), "Hz"),
    **dict.fromkeys((*_DIRECTIONS, "dspr", "dpspr", "angle"), "degree"),
    **dict.fromkeys(("gamma", "sigma_a", "sigma_b", "smax"), "1"),
    "wspd": "m s-1",
}
_RECIPROCAL = {"s": "Hz", "Hz": "s"}

# The CF standard names of each, and then the names that many sources use.
_SOURCES = {
    "wspd": (("wind_speed",), ("wind_speed", "wind", "ff")),
    "wdir": (("wind_from_direction", "wind_to_direction"), ("wind_direction", "dwi", "dd")),
    "dpt": (
        ("sea_floor_depth_below_sea_surface", "sea_floor_depth_below_sea_level"),
        ("depth", "dep", "wmb", "water_depth"),
    ),
}
_COMPONENTS = (
    *(pair for provider in PROVIDERS for pair in provider.wind_components),
    ("u10", "v10"),
)
_ATTRS = {
    "wspd": describe("wind speed", "m s-1", "wind_speed"),
    "wdir": describe("direction that wind comes from", "degree", "wind_from_direction"),
    "dpt": describe("water depth", "m", "sea_floor_depth_below_sea_surface"),
}


def in_own_units(quantity: str, array: xr.DataArray) -> xr.DataArray:
    """Convert a quantity such as "hs" or "wdir" from the units that it states, lazily, or refuse.

    Directions become those that waves or wind come from. Values outside a valid range are missing.
    """
    if array.dtype.kind == "m" and UNITS.get(quantity, "s") == "s":
        return array / np.timedelta64(1, "s")  # xarray may decode a period as a duration
    if not is_numeric(array):
        raise XtcError(f"{quantity} must hold numbers; found {array.dtype}.")
    if quantity not in UNITS:
        return array
    units, stated = UNITS[quantity], units_of(array)
    name = quantity if array.name in (None, quantity) else f"{quantity}={array.name}"
    variable = valid_values(name, xr.Variable(array.dims, array.data, array.attrs, array.encoding))
    scale = _reciprocal_unit_size(stated, units) if stated else None
    if scale:
        variable = variable / scale
    elif stated and _is_inherited(array, stated, units):
        warn(
            f"{quantity} has the labels of another quantity, in {stated!r}. Arithmetic can leave "
            f"old labels behind, so its values were taken to be in {units!r}. To confirm this, "
            f"use .assign_attrs(units={units!r})."
        )
    elif quantity in _DIRECTIONS:
        variable = as_direction(variable, name, sense="from")
    else:
        variable = converted(variable, units, name)
    result = array.copy(deep=False, data=variable.data)
    result.attrs = {"units": units}
    return result


def _reciprocal_unit_size(stated: str, units: str) -> float | None:
    """Return the size of the stated unit if it is a reciprocal's: ``1 / ds.tp`` is still in "s"."""
    if units not in _RECIPROCAL or conversion(stated, units):
        return None
    found = conversion(stated, _RECIPROCAL[units])
    return found and found[0]


def _is_inherited(array: xr.DataArray, stated: str, units: str) -> bool:
    """Tell whether arithmetic left another quantity's labels, as ``tp = 4 * ds.hs**0.5`` does."""
    is_named = bool({"long_name", "standard_name"} & set(array.attrs))
    if not is_named or conversion(stated, units):
        return False
    return any(conversion(stated, other) for other in ("m", "s", "Hz", "m s-1", "degree"))


def source_of(ds: xr.Dataset, quantity: str) -> Hashable | None:
    """Name the variable that holds "wspd", "wdir" or "dpt". That very name comes first."""
    standard, common = _SOURCES[quantity]
    usual = [name for provider in PROVIDERS for name in provider.companions.get(quantity, ())]
    usual += common
    usable = [name for name in ds.variables if name not in ds.dims]
    labelled = [k for k in usable if ds.variables[k].attrs.get("standard_name") in standard]
    return (
        first_of([quantity], usable)
        or first_of(usual, labelled)
        or next(iter(labelled), None)
        or first_of(usual, usable)
    )


def companion(ds: xr.Dataset, quantity: str) -> xr.DataArray | None:
    """Return the Dataset's "wspd", "wdir" or "dpt" in xtc's units, or None if it has none."""
    if quantity != "dpt" and not (source_of(ds, "wspd") and source_of(ds, "wdir")):
        for pair in _COMPONENTS:
            names = [first_of([name], ds.variables) for name in pair]
            if None not in names:
                inputs = [
                    (_mask_undeclared_fill(in_own_units("wspd", ds[name])), ()) for name in names
                ]
                function = _wind_speed if quantity == "wspd" else _wind_origin
                (wind,) = map_cells(function, inputs, [Output()])
                return xr.DataArray(wind, name=quantity, attrs=_ATTRS[quantity])
    if (source := source_of(ds, quantity)) is None:
        return None
    found = _mask_undeclared_fill(in_own_units(quantity, ds[source]))
    return xr.DataArray(found.data, dims=found.dims, name=quantity, attrs=_ATTRS[quantity])


def _mask_undeclared_fill(array: xr.DataArray) -> xr.Variable:
    variable = array.variable
    return variable.where(variable != UNDECLARED_FILL) if variable.dtype.kind == "f" else variable


def with_companions(ds: xr.Dataset) -> xr.Dataset:
    """Put ``wspd``, ``wdir`` and ``dpt`` in the place of the Dataset's own wind and depth."""
    companions = {name: companion(ds, name) for name in _SOURCES}
    found = {name: array for name, array in companions.items() if array is not None}
    replaced = filter(None, (source_of(ds, name) for name in _SOURCES))
    return ds.drop_vars(list(replaced)).assign(found)


def _wind_speed(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    return np.asarray(np.hypot(east, north, dtype=np.float64))


def _wind_origin(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    return np.asarray(np.degrees(np.arctan2(-1.0 * east, -1.0 * north, dtype=np.float64)) % 360)
