"""One file as a Dataset: what to read of it at once, and what each variable's numbers mean."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import find_coordinate, holds_times, link
from xtc.core.cf.checked.links import companions
from xtc.core.cf.flags import is_flag, stated_as_flag
from xtc.core.cf.ragged import ROLES, is_pointer
from xtc.core.cf.units import units_of
from xtc.core.cf.valid import UNWRITTEN_NOTE, VALID_RANGE, default_fill
from xtc.core.errors import warn
from xtc.io.open import _chunks, _values
from xtc.io.open._decoding import Decoding, described_numbers, plan_decoding
from xtc.io.open._stamps import as_dates, epoch_of, rounded, unit_length
from xtc.io.open._values import Contents, Unread, blank

_MESH_PART = re.compile("_coordinates$|_node_connectivity$")
_ALONE = "<variable>"
_POSITION_UNITS = ("degree_n", "degrees_n", "degree_e", "degrees_e")


@dataclass(frozen=True)
class Reading:
    """What the caller asked of every file."""

    names: Sequence[Hashable] = ()
    mask_invalid: bool = True
    ignore_range: Sequence[Hashable] = ()
    missing: Sequence[float] = ()
    at_once: bool = False  # the inputs are small, and wanted in memory


@dataclass
class File:
    """The variables of one input. Those in ``unread`` are blank until they are ``chunked``."""

    label: str
    ds: xr.Dataset
    known: list[Hashable]  # all that it holds, whether asked for or not
    unread: dict[Hashable, Unread] = field(default_factory=dict)
    is_table: bool = False

    def chunked(self, chunks: Mapping[Hashable, int]) -> xr.Dataset:
        """Back the unread variables with dask arrays."""
        for name, unread in self.unread.items():
            variable = self.ds.variables[name]
            shape = tuple(chunks.get(dim, -1) for dim in variable.dims)
            variable.data = _values.lazy_values(unread, shape)
        return self.ds

    def loaded(self) -> xr.Dataset:
        """Read the unread variables."""
        for name, unread in self.unread.items():
            self.ds.variables[name].data = unread[...]
        return self.ds


def _positions(ds: xr.Dataset) -> set[Hashable]:
    found = {find_coordinate(ds, "latitude"), find_coordinate(ds, "longitude")} - {None}
    return found | {
        name
        for name, variable in ds.variables.items()
        if variable.attrs.get("standard_name") in ("latitude", "longitude")
        or (name in ds.coords and (units_of(variable) or "").lower().startswith(_POSITION_UNITS))
    }


def selected(ds: xr.Dataset, names: Sequence[Hashable]) -> xr.Dataset:
    """Keep the named variables, with the flags of their checks.

    What says where and when they hold comes along as coordinates.
    """
    asked = [name for name in names if name in ds.variables]
    flags = [other for name in asked for other in companions(ds.variables, name)]
    held = list(dict.fromkeys([*asked, *flags]))
    pointers = [name for name, variable in ds.variables.items() if is_pointer(name, variable)]
    dims = {dim for name in held for dim in ds.variables[name].dims}
    for variable in (ds.variables[name] for name in pointers):
        dims |= {*variable.dims, variable.attrs.get("instance_dimension")}
    mappings = {link(ds.variables[name], "grid_mapping") for name in held}
    placing = {*_positions(ds), *mappings, *pointers, "sst_dtime"}
    twins = {"LATITUDE", "LONGITUDE"}  # dimensions of their own in Copernicus' files
    kept = [
        name
        for name, variable in ds.variables.items()
        if set(variable.dims) <= dims | (twins if "TIME" in dims else set())
        if name in ds.coords
        or name in placing
        or variable.attrs.get("cf_role") in (*ROLES, "mesh_topology")
        or variable.attrs.get("axis") in ("T", "Z")
        or variable.attrs.get("standard_name") in ("time", "forecast_reference_time")
        or (str(name).lower() == "time" and (epoch_of(variable.attrs) or holds_times(variable)))
    ]
    for mesh in (v for v in ds.variables.values() if v.attrs.get("cf_role") == "mesh_topology"):
        parts = [
            str(v) for k, v in (mesh.attrs | mesh.encoding).items() if _MESH_PART.search(str(k))
        ]
        kept += [name for name in " ".join(parts).split() if name in ds.variables]
    extra = [name for name in dict.fromkeys(kept) if name not in held]
    return ds[[*held, *extra]].set_coords(extra) if held else ds[[]]


def _described(contents: Contents) -> xr.Dataset:
    """Tell coordinates from data, and give each variable its decoded type. No number is read."""
    stored, attrs = contents.variables, dict(contents.attrs)
    numbered = {dim for v in stored.values() for dim in v.dims[: -1 if v.dtype == "S1" else None]}
    variables, listed = {}, str(attrs.pop("coordinates", "")).split()
    for name, variable in stored.items():
        if variable.dtype.kind in "fiu":
            variable = described_numbers(variable)
        elif variable.dtype.kind in "SU" or variable.encoding.get("dtype") is str:
            # Characters are joined along a dimension that only counts them.
            joins = not {*variable.dims[-1:]} & {*numbered, *stored}
            alone = xr.Dataset({_ALONE: variable})
            options: Any = {
                "decode_times": False,
                "decode_coords": False,
                "decode_timedelta": False,
            }
            variable = xr.decode_cf(alone, joins, **options).variables[_ALONE]
        if "coordinates" in variable.attrs:
            variable.encoding["coordinates"] = variable.attrs.pop("coordinates")
            listed += str(variable.encoding["coordinates"]).split()
        variables[name] = variable
    for variable in variables.values():
        bounds = variables.get(link(variable, "bounds") or link(variable, "climatology"))
        if bounds is not None and epoch_of(variable.attrs):
            shared = {k: v for k, v in variable.attrs.items() if k in ("units", "calendar")}
            bounds.attrs = shared | bounds.attrs
    coords = {k: variables.pop(k) for k in stored if k in listed or k in variables[k].dims}
    return xr.Dataset(variables, xr.Coordinates(coords, indexes={}), attrs)


class _Decoder:
    """Gives the variables of one open file their values, or the means to read them later."""

    def __init__(self, label: str, contents: Contents, ds: xr.Dataset, reading: Reading) -> None:
        self.label, self.contents, self.ds, self.reading = label, contents, ds, reading
        self.small = _chunks.CHUNK_BYTES // 128
        self.at_once = ds.nbytes <= (_chunks.CHUNK_BYTES if reading.at_once else self.small)
        self.positions = _positions(ds)
        self.pointers = {k for k in ds.variables if is_pointer(k, ds.variables[k])}
        self.bounds = {link(variable, "bounds") for variable in ds.variables.values()}
        self.unread: dict[Hashable, Unread] = {}

    def decoded(self, name: Hashable) -> xr.Variable:
        variable = self.ds.variables[name].to_base_variable()
        if self.contents.variables[name].dtype.kind not in "fiu":
            return variable.load()
        variable.attrs, variable.encoding = dict(variable.attrs), dict(variable.encoding)
        if name in self.reading.ignore_range:
            variable.attrs = {k: v for k, v in variable.attrs.items() if k not in VALID_RANGE}
        if epoch := epoch_of(variable.attrs):
            try:
                return self._times(name, variable, epoch)
            except (ValueError, OverflowError):
                warn(f"{name!r} stays numbers: its times in {epoch[0]!r} cannot be read as dates.")
        result = self._numbers(name, variable)
        return self._leads(name, result) if name not in self.unread else result

    def _is_read_now(self, name: Hashable, variable: xr.Variable) -> bool:
        if self.at_once or variable.dims == (name,) or name in self.pointers:
            return True
        if variable.size <= 1 or variable.nbytes <= self.small // 16:  # cheaper than to open again
            return True
        places = name in self.ds.coords or name in self.positions or "cf_role" in variable.attrs
        return places and variable.ndim == 1 and variable.nbytes <= self.small

    def _plan(self, name: Hashable, variable: xr.Variable, **options: Any) -> Decoding:
        return plan_decoding(name, variable, self.contents.variables[name].dtype, **options)

    def _later(self, name: Hashable, variable: xr.Variable, decoding: Decoding) -> np.ndarray:
        stored = self.contents.read_later(name)
        self.unread[name] = Unread(stored, decoding, variable.shape, f"{name!r} from {self.label}")
        return blank(variable.shape, decoding.dtype)

    def _times(self, name: Hashable, variable: xr.Variable, epoch: Any) -> xr.Variable:
        decoding = self._plan(name, variable, unwritten=True, ranged=False)
        is_large = variable.ndim > 1 and variable.nbytes > self.small and name not in self.bounds
        if is_large and as_dates(np.zeros(1), np.False_, *epoch).dtype == "M8[ns]":
            decoding = dataclasses.replace(decoding, dtype=np.dtype("M8[ns]"), epoch=epoch)
            data = self._later(name, variable, decoding)
        else:
            numbers, gaps = decoding.numbers(self.contents.read_now(name))
            data = rounded(as_dates(numbers, gaps, *epoch), numbers, epoch[0])
            if gaps.any():
                _declare_fill(variable)
        moved = {k: variable.attrs.pop(k) for k in ("units", "calendar") if k in variable.attrs}
        return xr.Variable(variable.dims, data, variable.attrs, variable.encoding | moved)

    def _numbers(self, name: Hashable, variable: xr.Variable) -> xr.Variable:
        is_label = variable.dims == (name,) or name in self.pointers or "cf_role" in variable.attrs
        variable.attrs |= {} if is_label else stated_as_flag(name, variable)
        is_value = not (is_label or is_flag(name, variable) or variable.dtype.kind == "b")
        is_now = self._is_read_now(name, variable)
        # Counts and numbers of things stay whole, unless a gap is seen among them.
        is_count = variable.dtype.kind in "iu" and units_of(variable) in (None, "1")
        if is_count and not is_now and not any(key in variable.attrs for key in VALID_RANGE):
            is_value = False
        is_place = name in self.positions or name in self.bounds
        masks = is_value and (self.reading.mask_invalid or is_place or name in self.ds.coords)
        ranged = is_value and self.reading.mask_invalid and not is_place
        missing = self.reading.missing if is_value else ()
        decoding = self._plan(name, variable, unwritten=masks, ranged=ranged, missing=missing)
        if name in self.ds.coords or not variable.ndim or is_count:  # 99 may be a cycle's number
            decoding = dataclasses.replace(decoding, doubts=ranged and decoding.limits is not None)
        if is_now:
            stored = self.contents.read_now(name)
            data = decoding.checked(stored)
            if variable.dtype.kind in "iu" and not np.isnan(data).any():
                data = decoding.numbers(stored, variable.dtype)[0]
        else:
            data = self._later(name, variable, decoding)
        if masks and data.dtype.kind == "f":
            _declare_fill(variable)
        if ranged:
            variable.attrs.pop(UNWRITTEN_NOTE, None)
            moved = {key: variable.attrs.pop(key) for key in VALID_RANGE if key in variable.attrs}
            variable.encoding |= moved
        return xr.Variable(variable.dims, data, variable.attrs, variable.encoding)

    def _leads(self, name: Hashable, variable: xr.Variable) -> xr.Variable:
        """Make the lead times of a forecast durations. Wave periods in seconds stay numbers."""
        attrs = variable.attrs
        was_duration = name in self.ds.coords and str(attrs.get("dtype")).startswith("timedelta")
        if not was_duration and attrs.get("standard_name") != "forecast_period":
            return variable
        if (unit := unit_length(units_of(variable) or "")) is None:
            return variable
        ticks = np.rint(variable.values.astype(np.float64).ravel() * (unit.value / 1000))
        leads = pd.to_timedelta(ticks, "us").to_numpy("m8[ns]").reshape(variable.shape)
        kept = {key: value for key, value in attrs.items() if key not in ("units", "dtype")}
        return xr.Variable(
            variable.dims, leads, kept, variable.encoding | {"units": attrs["units"]}
        )


def _declare_fill(variable: xr.Variable) -> None:
    """Make sure that the stored type can hold the gaps that decoding makes."""
    encoding = variable.encoding
    if any(encoding.get(key) is not None for key in ("_FillValue", "missing_value")):
        return
    if (fill := default_fill(variable)) is not None:
        encoding["_FillValue"] = fill
    elif variable.attrs.keys() & VALID_RANGE and np.dtype(encoding.get("dtype")).itemsize == 1:
        for key in ("dtype", "scale_factor", "add_offset", "_Unsigned"):  # no byte is to spare
            encoding.pop(key, None)
        variable.attrs = {k: v for k, v in variable.attrs.items() if k not in VALID_RANGE}


def _label_winds(ds: xr.Dataset) -> None:
    """Say on each variable what KNMI's scatterometer files say only in a comment on them all."""
    if "wind directions in oceanographic convention" in str(ds.attrs.get("comment")):
        for variable in ds.variables.values():
            if "wind direction" in str(variable.attrs.get("long_name")):
                variable.attrs.setdefault("standard_name", "wind_to_direction")


def read_file(label: str, contents: Contents, reading: Reading) -> File:
    """Make a Dataset of an open file. Of a large file only coordinates are read."""
    ds = _described(contents)
    known = list(ds.variables) if ds.data_vars else []
    order = list(contents.variables)
    if reading.names:
        ds = selected(ds, reading.names)
        order = [*reading.names, *order]
    decoder = _Decoder(label, contents, ds, reading)
    variables = {
        name: decoder.decoded(name) for name in dict.fromkeys(order) if name in ds.variables
    }
    coords = {name: variables.pop(name) for name in list(variables) if name in ds.coords}
    result = xr.Dataset(variables, coords, ds.attrs)
    _label_winds(result)
    result.encoding = {"unlimited_dims": set(contents.unlimited) & set(result.dims)}
    return File(label, result, known, decoder.unread)
