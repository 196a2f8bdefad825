"""Positions that a file gives indirectly: by a projection, a mesh, or the cells next door."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Collection, Hashable
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
import xarray as xr

from xtc.core.cf.axes import described, find_axis, is_projected, link
from xtc.core.cf.positions import SHORT, in_degrees
from xtc.core.cf.units import angle_unit, converted, units_of
from xtc.core.errors import XtcError, listing, missing_extra

if TYPE_CHECKING:
    from pyproj import CRS

# For each projected axis: a pattern for its standard_name, and its usual names.
_AXES = {
    "x": (r"grid_longitude|projection_x_\w*coordinate", ("x", "rlon", "xc", "lon", "longitude")),
    "y": (r"grid_latitude|projection_y_\w*coordinate", ("y", "rlat", "yc", "lat", "latitude")),
}
_PROJ_TEXTS = ("proj4", "proj4_string", "proj4text", "proj4_params", "EPSG_code", "epsg_code")
# The attributes that give the shape of the Earth.
_FIGURES = {"earth_radius", "semi_major_axis", "reference_ellipsoid_name", "crs_wkt", "spatial_ref"}
_ROMS = re.compile(r"(xi|eta)_(u|v|psi)")
_ROMS_UNSHIFTED = ("xi_v", "eta_u")  # u is staggered only along xi, and v only along eta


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
        is_rotated = mapping is not None and "rotated" in _mapping_kind(ds.variables[mapping])
        is_labelled = lat.variable.attrs.get("standard_name") == "latitude"
        is_axis = lat.variable.dims == (lat.name,)
        # The axis of a rotated grid may be called "lat", and is no latitude on the Earth.
        is_grid_latitude = is_rotated and is_axis and not is_labelled
        if not is_grid_latitude:
            return None
    if on_mesh := _on_mesh(ds, dims, mapping):
        return on_mesh
    x, y = (_projected_axis(ds, letter, dims) for letter in _AXES)
    if mapping is not None and x is not None and y is not None:
        return _undo_projection(x, y, mapping, ds.variables[mapping])
    return _on_staggered_grid(ds, dims)


def _mapping_kind(mapping: xr.Variable) -> str:
    return str(mapping.attrs.get("grid_mapping_name", ""))


def mapping_names(ds: xr.Dataset | xr.DataArray, of: Hashable | None) -> list[str]:
    """List the grid mappings that values name. CF's long form is ``crs: x y``."""
    texts = [link(variable, "grid_mapping") for variable in described(ds, of)]
    return [name for text in texts for name in re.findall(r"(\S+):", text) or text.split()]


def mapping_of(ds: xr.Dataset, of: Hashable | None) -> Hashable | None:
    """Name the variable that describes a projection or a rotated pole."""
    names: list[Any] = mapping_names(ds, of) or [
        k for k, v in ds.variables.items() if _mapping_kind(v)
    ]
    usable = {k for k in names if k in ds.variables}
    usable = {k for k in usable if _mapping_kind(ds.variables[k]) != "latitude_longitude"}
    return usable.pop() if len(usable) == 1 else None


def _projected_axis(ds: xr.Dataset, letter: str, dims: Collection[Hashable]) -> xr.Variable | None:
    """Find the axis "x" or "y": by its standard_name, else its axis attribute, else its name."""
    standard, names = _AXES[letter]

    def evidence(name: Hashable) -> tuple[bool, bool, bool]:
        attrs = ds.variables[name].attrs
        has_standard_name = bool(re.fullmatch(standard, str(attrs.get("standard_name"))))
        return has_standard_name, attrs.get("axis") == letter.upper(), str(name).lower() in names

    within = [name for name, variable in ds.variables.items() if set(variable.dims) <= set(dims)]
    candidates = [name for name in within if any(evidence(name))]
    return ds.variables[max(candidates, key=evidence)] if candidates else None


def _import_pyproj(mapping_name: Hashable) -> ModuleType:
    try:
        import pyproj
    except ImportError:
        needer = f"these positions are given only by the grid mapping {mapping_name!r}, which"
        raise missing_extra(needer, "pyproj", "proj") from None
    return pyproj


def _read_crs(name: Hashable, mapping: xr.Variable) -> CRS:
    """Read a grid mapping from CF's attributes or from PROJ's text, whichever says more."""
    pyproj = _import_pyproj(name)
    attrs = mapping.attrs
    from_cf = [partial(pyproj.CRS.from_cf, attrs)]
    from_text = [partial(pyproj.CRS, str(attrs[key])) for key in _PROJ_TEXTS if key in attrs]
    # Where CF's attributes leave the shape of the Earth out, only PROJ's own text has it.
    is_complete = _FIGURES & set(attrs) or "rotated" in _mapping_kind(mapping)
    readers = from_cf + from_text if is_complete else from_text + from_cf
    for read in readers:
        with contextlib.suppress(pyproj.exceptions.CRSError, KeyError):
            return cast("CRS", read())
    raise XtcError(
        f"pyproj cannot read the grid mapping {name!r}, which has the attributes "
        f"{listing(attrs)}. Correct them, or add the latitude and longitude as coordinates."
    )


def _undo_projection(
    x: xr.Variable, y: xr.Variable, name: Hashable, mapping: xr.Variable
) -> Derived:
    """Turn the axes of a projected or rotated grid into latitudes and longitudes."""
    pyproj = _import_pyproj(name)
    crs, attrs = _read_crs(name, mapping), mapping.attrs

    def in_its_units(axis: xr.Variable) -> np.ndarray:
        axis = axis.to_base_variable().astype(np.float64)
        if crs.is_geographic:
            return converted(axis, "degree", name).values
        # A geostationary grid has scan angles, which PROJ takes times the satellite's height.
        if "perspective_point_height" in attrs and angle_unit(units_of(axis)):
            return converted(axis, "radian", name).values * float(attrs["perspective_point_height"])
        scale = crs.axis_info[0].unit_conversion_factor if units_of(axis) else 1
        return np.asarray(converted(axis, "m", name).values / scale)

    sizes = dict(y.sizes) | dict(x.sizes)
    east, north = (xr.Variable(a.dims, in_its_units(a)).set_dims(sizes).values for a in (x, y))
    # A rotated grid is geographic too, and the true positions are those of its source.
    earth = crs.source_crs if crs.is_geographic and crs.is_derived else crs.geodetic_crs
    lon, lat = pyproj.Transformer.from_crs(crs, earth, always_xy=True).transform(east, north)
    known = np.isfinite(lat) & np.isfinite(lon)  # a satellite's disc has corners off the Earth
    lat, lon = (xr.Variable(tuple(sizes), np.where(known, a, np.nan)) for a in (lat, lon))
    return Derived(lat, lon, f"the grid mapping {name}")


def _blend_positions(
    at: Derived, dims: tuple[Hashable, ...], blend: Callable[[np.ndarray], np.ndarray], how: str
) -> Derived:
    """Combine positions as vectors, so that the date line is like anywhere else.

    Only the direction of the result counts, so ``blend`` may give a sum in place of a mean.
    """
    phi, lam = np.radians(at.lat.values), np.radians(at.lon.values)
    x, y, z = map(blend, (np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)))
    lat, lon = np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
    return Derived(xr.Variable(dims, lat), xr.Variable(dims, lon), how)


def _read_degrees(lat: xr.Variable, lon: xr.Variable, evidence: str) -> Derived:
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
        return _read_degrees(y, x, f"the mesh's {names}")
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
                    return _centres_of_parts(stated["node"], table.transpose(dim, ...), part)
    return None


def _centres_of_parts(nodes: Derived, table: xr.Variable, part: str) -> Derived:
    """Place each face or edge amid the nodes that its row of ``table`` lists."""
    corners = np.nan_to_num(table.values, nan=-1) - int(table.attrs.get("start_index", 0))
    is_used = (corners >= 0) & (corners < nodes.lat.size)  # faces differ in their number of nodes
    corners = np.where(is_used, corners, 0).astype(np.int64)

    def total(values: np.ndarray) -> np.ndarray:
        sums = np.where(is_used, values[corners], 0).sum(axis=1)
        return np.where(is_used.any(axis=1), sums, np.nan)

    return _blend_positions(nodes, table.dims[:1], total, f"the nodes of each {part}")


class _Stagger(NamedTuple):
    """How a staggered dimension lies against that of the centres of the cells."""

    centres: str
    extra_points: int  # 1 with the outer edges, as in WRF; -1 without; 0 if it is not shifted


def _find_stagger(dim: str) -> _Stagger | None:
    """Recognise a horizontal staggered dimension of WRF or ROMS by its name."""
    if dim.endswith("_stag") and not dim.startswith(("bottom_top", "soil")):
        return _Stagger(dim.removesuffix("_stag"), extra_points=1)
    if roms := _ROMS.fullmatch(dim):
        return _Stagger(f"{roms[1]}_rho", extra_points=0 if dim in _ROMS_UNSHIFTED else -1)
    return None


def _add_neighbours(values: np.ndarray, *, axis: int, extra_points: int) -> np.ndarray:
    """Add the values at the centres on both sides of each staggered point."""
    if extra_points == 0:
        return values
    values = np.moveaxis(values, axis, 0)
    if extra_points > 0:  # extrapolate a centre beyond each outer edge
        ends = [(1, 1), *[(0, 0)] * (values.ndim - 1)]
        values = np.pad(values, ends, "reflect", reflect_type="odd")
    return np.moveaxis(values[:-1] + values[1:], 0, axis)


def _on_staggered_grid(ds: xr.Dataset, dims: Collection[Hashable]) -> Derived | None:
    """Place values halfway between the centres of cells, by the dimensions of WRF and ROMS."""
    staggers = {dim: found for dim in map(str, dims) if (found := _find_stagger(dim))}
    centre_dims = {staggers[str(dim)].centres if dim in staggers else dim for dim in dims}
    at_centres = ds.drop_dims([dim for dim in ds.dims if dim not in centre_dims])
    lat, lon = (find_axis(at_centres, kind) for kind in SHORT)
    if not staggers or lat is None or lon is None:
        return None
    at = _read_degrees(lat.variable, lon.variable, f"halfway between the cells of {lat.name}")
    for dim, (centres, extra_points) in staggers.items():
        if centres not in at.lat.dims or ds.sizes[dim] != at.lat.sizes[centres] + extra_points:
            return None
        axis = at.lat.dims.index(centres)
        halfway = partial(_add_neighbours, axis=axis, extra_points=extra_points)
        new_dims = tuple(dim if name == centres else name for name in at.lat.dims)
        at = _blend_positions(at, new_dims, halfway, at.evidence)
    return at
