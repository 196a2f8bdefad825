"""Keeping the variables that are asked for, with those that say where and when they hold."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Sequence

import xarray as xr

from xtc.core.cf.axes import find_coordinate, holds_times, link
from xtc.core.cf.checked.links import companions
from xtc.core.cf.providers import SWATHS, TWIN_DIMS
from xtc.core.cf.ragged import ROLES, is_pointer
from xtc.core.cf.units import units_of
from xtc.io.open._stamps import epoch_of

_MESH_PART = re.compile("_coordinates$|_node_connectivity$")
_POSITION_UNITS = ("degree_n", "degrees_n", "degree_e", "degrees_e")
_PLACING_ATTRS = {
    "cf_role": (*ROLES, "mesh_topology"),
    "axis": ("T", "Z"),
    "standard_name": ("time", "forecast_reference_time"),
}


def all_positions(ds: xr.Dataset) -> set[Hashable]:
    """Name every latitude and longitude. A staggered grid has several."""
    found = {find_coordinate(ds, "latitude"), find_coordinate(ds, "longitude")} - {None}
    return found | {
        name
        for name, variable in ds.variables.items()
        if variable.attrs.get("standard_name") in ("latitude", "longitude")
        or (name in ds.coords and (units_of(variable) or "").lower().startswith(_POSITION_UNITS))
    }


def select_variables(ds: xr.Dataset, names: Sequence[Hashable]) -> xr.Dataset:
    """Keep the named variables, with the flags of their checks.

    What says where and when they hold comes along as coordinates.
    """
    asked = [name for name in names if name in ds.variables]
    flags = [other for name in asked for other in companions(ds.variables, name)]
    held = list(dict.fromkeys([*asked, *flags]))
    placing = dict.fromkeys([*_placing_variables(ds, held), *_mesh_parts(ds)])
    extra = [name for name in placing if name not in held]
    return ds[[*held, *extra]].set_coords(extra) if held else ds[[]]


def _placing_variables(ds: xr.Dataset, held: Sequence[Hashable]) -> list[Hashable]:
    pointers = [name for name, variable in ds.variables.items() if is_pointer(name, variable)]
    mappings = [link(ds.variables[name], "grid_mapping") for name in held]
    offsets = [swath.offset for swath in SWATHS]
    known = {*ds.coords, *all_positions(ds), *pointers, *mappings, *offsets}
    dims = _placing_dims(ds, held, pointers)
    return [
        name
        for name, variable in ds.variables.items()
        if set(variable.dims) <= dims and (name in known or _is_labelled_as_place(name, variable))
    ]


def _placing_dims(
    ds: xr.Dataset, held: Iterable[Hashable], pointers: Iterable[Hashable]
) -> set[Hashable]:
    """Give the dimensions on which the times and the positions of ``held`` may lie."""
    dims = {dim for name in held for dim in ds.variables[name].dims}
    for name in pointers:
        pointer = ds.variables[name]
        dims |= {*pointer.dims, pointer.attrs.get("instance_dimension")}
    for own in TWIN_DIMS:
        if own.time in dims:
            dims |= {own.latitude, own.longitude}
    return dims


def _is_labelled_as_place(name: Hashable, variable: xr.Variable) -> bool:
    if any(variable.attrs.get(key) in values for key, values in _PLACING_ATTRS.items()):
        return True
    # The times of a file are still numbers here, and those of a table are dates.
    return str(name).lower() == "time" and bool(epoch_of(variable.attrs) or holds_times(variable))


def _mesh_parts(ds: xr.Dataset) -> list[Hashable]:
    """Name the positions and the connections of a UGRID mesh, which lie on other dimensions."""
    names: list[Hashable] = []
    for variable in ds.variables.values():
        if variable.attrs.get("cf_role") == "mesh_topology":
            for key, value in (variable.attrs | variable.encoding).items():
                if _MESH_PART.search(str(key)):
                    names += str(value).split()
    return [name for name in names if name in ds.variables]
