"""Positions that a file gives indirectly: by a projection, a mesh, or the cells next door."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Collection, Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xtc.core.cf.axes import described, find_axis, is_projected, link
from xtc.core.cf.positions import SHORT, in_degrees
from xtc.core.cf.units import angle_unit, converted, units_of
from xtc.core.errors import XtcError, listing, missing_extra

_AXES = {
    "x": (r"grid_longitude|projection_x_\w*coordinate", ("x", "rlon", "xc", "lon", "longitude")),
    "y": (r"grid_latitude|projection_y_\w*coordinate", ("y", "rlat", "yc", "lat", "latitude")),
}
_PROJ_TEXTS = ("proj4", "proj4_string", "proj4text", "proj4_params", "EPSG_code", "epsg_code")
_FIGURES = {"earth_radius", "semi_major_axis", "reference_ellipsoid_name", "crs_wkt", "spatial_ref"}
_ROMS = re.compile(r"(xi|eta)_(u|v|psi)")


class Derived(NamedTuple):
    """Latitudes and longitudes in degrees, and how they were worked out."""

    lat: xr.Variable
    lon: xr.Variable
    evidence: str


def derived_position(
    ds: xr.Dataset, dims: Collection[Hashable], *, of: Hashable | None = None
) -> Derived | None:
    """Work out where values along ``dims`` lie, if no latitude is stored for them."""
    mapping = mapping_of(ds, of)
    lat = find_axis(ds, "latitude", of=of)
    if lat is not None and set(lat.variable.dims) <= set(dims):
        is_rotated = mapping is not None and "rotated" in _kind(ds.variables[mapping])
        is_true = lat.variable.attrs.get("standard_name") == "latitude"
        if not is_rotated or is_true or lat.variable.dims != (lat.name,):
            return None
    if on_mesh := _on_mesh(ds, dims, mapping):
        return on_mesh
    x, y = (_projected_axis(ds, letter, dims) for letter in _AXES)
    if mapping is not None and x is not None and y is not None:
        return _undo_projection(x, y, mapping, ds.variables[mapping])
    return _on_staggered_grid(ds, dims)


def _kind(mapping: xr.Variable) -> str:
    return str(mapping.attrs.get("grid_mapping_name", ""))


def mapping_names(ds: xr.Dataset | xr.DataArray, of: Hashable | None) -> list[str]:
    """List the grid mappings that values name. CF's long form is ``crs: x y``."""
    texts = [link(variable, "grid_mapping") for variable in described(ds, of)]
    return [name for text in texts for name in re.findall(r"(\S+):", text) or text.split()]


def mapping_of(ds: xr.Dataset, of: Hashable | None) -> Hashable | None:
    """Name the variable that describes a projection or a rotated pole."""
    names: list[Any] = mapping_names(ds, of) or [k for k, v in ds.variables.items() if _kind(v)]
    usable = {k for k in names if k in ds.variables}
    usable = {k for k in usable if _kind(ds.variables[k]) != "latitude_longitude"}
    return usable.pop() if len(usable) == 1 else None


def _projected_axis(ds: xr.Dataset, letter: str, dims: Collection[Hashable]) -> xr.Variable | None:
    standard, names = _AXES[letter]

    def evidence(name: Hashable) -> tuple[bool, bool, bool]:
        attrs = ds.variables[name].attrs
        has_standard_name = bool(re.fullmatch(standard, str(attrs.get("standard_name"))))
        return has_standard_name, attrs.get("axis") == letter.upper(), str(name).lower() in names

    within = [name for name, variable in ds.variables.items() if set(variable.dims) <= set(dims)]
    candidates = [name for name in within if any(evidence(name))]
    return ds.variables[max(candidates, key=evidence)] if candidates else None


def _undo_projection(
    x: xr.Variable, y: xr.Variable, name: Hashable, mapping: xr.Variable
) -> Derived:
    try:
        import pyproj
    except ImportError:
        needer = f"these positions are given only by the grid mapping {name!r}, which"
        raise missing_extra(needer, "pyproj", "proj") from None
    attrs = mapping.attrs
    readers = [partial(pyproj.CRS.from_cf, attrs)]
    texts = [partial(pyproj.CRS, str(attrs[key])) for key in _PROJ_TEXTS if key in attrs]
    # Where CF's attributes leave the shape of the Earth out, only PROJ's own text has it.
    is_complete = _FIGURES & set(attrs) or "rotated" in _kind(mapping)
    for read in readers + texts if is_complete else texts + readers:
        with contextlib.suppress(pyproj.exceptions.CRSError, KeyError):
            crs = read()
            break
    else:
        raise XtcError(
            f"pyproj cannot read the grid mapping {name!r}, which has the attributes "
            f"{listing(attrs)}. Correct them, or add the latitude and longitude as coordinates."
        )

    def in_its_units(axis: xr.Variable) -> np.ndarray:
        axis = axis.to_base_variable().astype(np.float64)
        if crs.is_geographic:
            return converted(axis, "degree", name).values
        if "perspective_point_height" in attrs and angle_unit(units_of(axis)):
            return converted(axis, "radian", name).values * float(attrs["perspective_point_height"])
        scale = crs.axis_info[0].unit_conversion_factor if units_of(axis) else 1
        return np.asarray(converted(axis, "m", name).values / scale)

    sizes = dict(y.sizes) | dict(x.sizes)
    east, north = (xr.Variable(a.dims, in_its_units(a)).set_dims(sizes).values for a in (x, y))
    earth = crs.source_crs if crs.is_geographic and crs.is_derived else crs.geodetic_crs
    lon, lat = pyproj.Transformer.from_crs(crs, earth, always_xy=True).transform(east, north)
    known = np.isfinite(lat) & np.isfinite(lon)  # a satellite's disc has corners off the Earth
    lat, lon = (xr.Variable(tuple(sizes), np.where(known, a, np.nan)) for a in (lat, lon))
    return Derived(lat, lon, f"the grid mapping {name}")


def _blend_positions(
    at: Derived, dims: tuple[Hashable, ...], blend: Callable[[np.ndarray], np.ndarray], how: str
) -> Derived:
    """Combine positions as vectors, so that the date line is like anywhere else."""
    phi, lam = np.radians(at.lat.values), np.radians(at.lon.values)
    x, y, z = map(blend, (np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)))
    lat, lon = np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
    return Derived(xr.Variable(dims, lat), xr.Variable(dims, lon), how)


def _degrees(lat: xr.Variable, lon: xr.Variable, evidence: str) -> Derived:
    hint = "ds.assign_coords(lat=..., lon=...)"
    parts = (in_degrees(a, kind, evidence, hint) for a, kind in zip((lat, lon), SHORT, strict=True))
    lat, lon = (array.variable for array in xr.broadcast(*map(xr.DataArray, parts)))
    return Derived(lat, lon, evidence)


def _mesh_coordinates(ds: xr.Dataset, names: str, mapping: Hashable | None) -> Derived | None:
    """Read the pair of coordinates that a mesh lists, if it is clear what they are."""
    pair = [ds.variables[name] for name in names.split()[:2] if name in ds.variables]
    if len(pair) < 2:
        return None
    labels = [f"{a.attrs.get('standard_name')} {a.attrs.get('units')}" for a in pair]
    x, y = pair[::-1] if re.search("latitude|_y_|north", labels[0]) else pair
    if not is_projected(x) and (angle_unit(units_of(x)) or "longitude" in " ".join(labels)):
        return _degrees(y, x, f"the mesh's {names}")
    return None if mapping is None else _undo_projection(x, y, mapping, ds.variables[mapping])


def _on_mesh(
    ds: xr.Dataset, dims: Collection[Hashable], mapping: Hashable | None
) -> Derived | None:
    """Follow the UGRID conventions. A face or an edge lies at the mean of its nodes."""
    for mesh in ds.variables.values():
        if mesh.attrs.get("cf_role") != "mesh_topology":
            continue
        stated = {
            part: _mesh_coordinates(ds, link(mesh, f"{part}_coordinates"), mapping)
            for part in ("face", "edge", "node")
        }
        for part, at in stated.items():
            if at is not None and set(at.lat.dims) <= set(dims):
                return at
            table = ds.variables.get(link(mesh, f"{part}_node_connectivity"))
            if table is not None and stated["node"] is not None:
                dim = link(mesh, f"{part}_dimension") or table.dims[0]
                if dim in dims:
                    return _centres(stated["node"], table.transpose(dim, ...), part)
    return None


def _centres(nodes: Derived, table: xr.Variable, part: str) -> Derived:
    corners = np.nan_to_num(table.values, nan=-1) - int(table.attrs.get("start_index", 0))
    is_used = (corners >= 0) & (corners < nodes.lat.size)  # faces differ in their number of nodes
    corners = np.where(is_used, corners, 0).astype(np.int64)

    def total(values: np.ndarray) -> np.ndarray:
        sums = np.where(is_used, values[corners], 0).sum(axis=1)
        return np.where(is_used.any(axis=1), sums, np.nan)

    return _blend_positions(nodes, table.dims[:1], total, f"the nodes of each {part}")


def _on_staggered_grid(ds: xr.Dataset, dims: Collection[Hashable]) -> Derived | None:
    """Place values halfway between the centres of cells, by the dimensions of WRF and ROMS."""
    centres = {}  # for a staggered dimension: that of the centres, and how many more points it has
    for dim in map(str, dims):
        if dim.endswith("_stag") and not dim.startswith(("bottom_top", "soil")):
            centres[dim] = (dim.removesuffix("_stag"), 1)
        elif roms := _ROMS.fullmatch(dim):
            centres[dim] = (f"{roms[1]}_rho", 0 if dim in ("xi_v", "eta_u") else -1)
    own = {centres[str(dim)][0] if dim in centres else dim for dim in dims}
    others = ds.drop_dims([dim for dim in ds.dims if dim not in own])
    lat, lon = (find_axis(others, kind) for kind in SHORT)
    if not centres or lat is None or lon is None:
        return None
    at = _degrees(lat.variable, lon.variable, f"halfway between the cells of {lat.name}")
    for dim, (centre, more) in centres.items():
        if centre not in at.lat.dims or ds.sizes[dim] != at.lat.sizes[centre] + more:
            return None
        axis = at.lat.dims.index(centre)

        def halfway(values: np.ndarray, axis: int = axis, more: int = more) -> np.ndarray:
            values = np.moveaxis(values, axis, 0)
            if more > 0:
                ends = [(1, 1), *[(0, 0)] * (values.ndim - 1)]
                values = np.pad(values, ends, "reflect", reflect_type="odd")
            return np.moveaxis(values[:-1] + values[1:] if more else values, 0, axis)

        renamed = tuple(dim if name == centre else name for name in at.lat.dims)
        at = _blend_positions(at, renamed, halfway, at.evidence)
    return at
