"""Reading NetCDF files as they are stored. No file stays open after a read."""

from __future__ import annotations

import contextlib
import math
import mmap
import posixpath
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.compute.internals import NETCDF_LOCK
from xtc.core.errors import XtcError, listing, warn
from xtc.io._compression import decompressor
from xtc.io.open import _deflated
from xtc.io.open._decoding import Decoding
from xtc.io.open._formats import HDF5
from xtc.io.open._values import Contents, Version, blank, no_such_group, which_group

_MAPPED_BYTES = range(2**20, 2**28)  # the sizes of files that are opened through a memory map


def _open_mapped(path: Path) -> Any:
    """Open a NetCDF4 file through a memory map, or give None to have it opened by its name.

    Given a name, the library reads the first 4 MB to tell the format. That takes five times as
    long as to read the header and the coordinates.
    """
    import netCDF4

    with contextlib.suppress(OSError, ValueError), path.open("rb", buffering=0) as raw:
        if raw.read(len(HDF5)) == HDF5 and raw.seek(0, 2) in _MAPPED_BYTES:
            return netCDF4.Dataset(path, memory=mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_COPY))
    return None


@contextlib.contextmanager
def _open_locked(path: Path, *, briefly: bool = False) -> Iterator[Any]:
    """Open a file under the lock that xarray's own reads hold: HDF5 is not safe for threads."""
    import netCDF4

    memory = None
    if unpack := decompressor(path):
        with unpack(path) as file:
            memory = file.read()
    with (
        NETCDF_LOCK,
        (briefly and _open_mapped(path)) or netCDF4.Dataset(path, memory=memory) as file,
    ):
        yield file


def _read(variable: Any, key: Any = ...) -> np.ndarray:
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    return np.asarray(variable[key], object if variable.dtype is str else None)


@dataclass(frozen=True)
class NetcdfArray:
    """The stored values of one variable. ``name`` is its whole path, as in ``/data/hs``."""

    version: Version
    name: str
    shape: tuple[int, ...]
    is_deflated: bool  # and in chunks that are large enough for the fast reader

    @classmethod
    def of(cls, variable: Any, version: Version) -> NetcdfArray:
        is_deflated = bool((variable.filters() or {}).get("zlib")) and (
            math.prod(variable.chunking()) * variable.dtype.itemsize >= _deflated.SMALLEST_CHUNK
        )
        name = posixpath.join(variable.group().path, variable.name)
        return cls(version, name, variable.shape, is_deflated)

    def read(self, key: Any, decoding: Decoding) -> np.ndarray:
        if self.is_deflated:
            values = _deflated.read_deflated(
                self.version.path, self.version, self.name, self.shape, key, decoding
            )
            if values is not None:
                return values
        with _open_locked(self.version.path) as file:
            stored = _read(file[self.name], key)
        return decoding.decode_and_doubt(stored)


def _attributes(holder: Any) -> dict[str, Any]:
    return {key: holder.getncattr(key) for key in holder.ncattrs()}


def _describe_variable(variable: Any, path: Path) -> xr.Variable:
    """Describe a variable as xarray does, with no values yet unless they are no plain numbers."""
    attrs, cuts = _attributes(variable), variable.chunking()
    encoding = {"dtype": variable.dtype, **(variable.filters() or {})}
    if cuts is not None:
        is_whole = cuts == "contiguous"
        encoding |= {"contiguous": is_whole, "chunksizes": None if is_whole else tuple(cuts)}
        if not is_whole:
            encoding["preferred_chunks"] = dict(zip(variable.dimensions, cuts, strict=True))
    if "least_significant_digit" in attrs:
        encoding["least_significant_digit"] = attrs.pop("least_significant_digit")
    encoding |= {"source": str(path), "original_shape": variable.shape}
    if "coordinates" in attrs:  # those of other groups are written as paths
        attrs["coordinates"] = " ".join(map(posixpath.basename, str(attrs["coordinates"]).split()))
    is_plain = isinstance(variable.datatype, np.dtype) or hasattr(variable.datatype, "enum_dict")
    if is_plain and variable.dtype.kind in "fiu":
        data = blank(variable.shape, variable.dtype)
    else:
        data = _read(variable)
        if data.dtype.kind == "S" and "_FillValue" in attrs:
            attrs["_FillValue"] = np.bytes_(attrs["_FillValue"])
    return xr.Variable(variable.dimensions, data, attrs, encoding)


def _groups(group: Any) -> dict[str, Any]:
    """Map the path of each group below this one to the group."""
    found: dict[str, Any] = {}
    for child in group.groups.values():
        found |= {child.path.lstrip("/"): child, **_groups(child)}
    return found


def _holds_data(group: Any) -> bool:
    return any(name not in group.dimensions for name in group.variables)


def _choose_groups(file: Any, label: str, given: Sequence[str], names: Sequence[str]) -> list[Any]:
    """Pick the groups to read: those given, or those that the variables asked for are in."""
    groups = _groups(file)
    if given:
        known = {"": file, **groups}
        for path in given:
            if path.strip("/") not in known:
                raise no_such_group(label, path, groups)
        return [known[path.strip("/")] for path in given]
    filled = {path: group for path, group in groups.items() if _holds_data(group)}
    if names:
        return _groups_holding(names, file, filled, label)
    if _holds_data(file) or not filled:
        if filled:
            warn(f"the groups {listing(filled)} were not read. Name one with group= to read it.")
        return [file]
    if len(filled) > 1:
        raise _which_group(filled, label)
    return list(filled.values())


def _groups_holding(
    names: Sequence[str], root: Any, filled: dict[str, Any], label: str
) -> list[Any]:
    """Find the group of each variable. The root comes first, and the others must not compete."""
    below = [name for name in names if name not in root.variables]
    holders = [{k: g for k, g in filled.items() if name in g.variables} for name in below]
    most = max(holders, key=len, default={})
    if len(most) > 1:
        raise _which_group(most, label)
    inner = list({k: group for found in holders for k, group in found.items()}.values())
    needs_root = len(below) < len(names) or not inner
    return [root, *inner] if needs_root else inner


def _which_group(groups: dict[str, Any], label: str) -> XtcError:
    fullest = max(groups, key=lambda path: len(groups[path].variables))
    return which_group(label, groups, fullest)


def _inherited_coordinates(group: Any, file: Any) -> dict[str, Any]:
    """Find the coordinates of a group's variables that lie in other groups (CF 2.7)."""
    dims = {dim for variable in group.variables.values() for dim in variable.dimensions}
    links = [
        link
        for variable in group.variables.values()
        for link in str(getattr(variable, "coordinates", "")).split()
    ]
    found = {}
    for link in dict.fromkeys(links):
        if "/" in link:
            path = posixpath.normpath(posixpath.join(group.path, link))
            with contextlib.suppress(IndexError, KeyError):
                found[posixpath.basename(link)] = file[path]
    while (group := group.parent) is not None:
        for name, variable in group.variables.items():
            kind = getattr(variable, "standard_name", name)
            is_place = str(kind).lower() in ("time", "latitude", "longitude", "lat", "lon")
            if (name in dims or name in links or is_place) and set(variable.dimensions) <= dims:
                found.setdefault(name, variable)
    return found


@contextlib.contextmanager
def netcdf_contents(
    path: Path, groups: Sequence[str], names: Sequence[str], *, needs_group: bool
) -> Iterator[Contents]:
    """Describe a file. Unless it ``needs_group``, a file that has no groups is read as it is."""
    version = Version.of(path.resolve())
    with _open_locked(version.path, briefly=True) as file:
        given = groups if needs_group or file.groups else ()
        held: dict[Any, Any] = {}
        attrs: dict[Any, Any] = {}
        unlimited = set()
        for group in _choose_groups(file, str(path), given, names):
            for name, variable in (_inherited_coordinates(group, file) | group.variables).items():
                if held.setdefault(name, variable) is not variable:
                    raise XtcError(f"{path} has {name!r} in two of the groups. Open each alone.")
            lineage = [group]
            while lineage[0].parent is not None:
                lineage.insert(0, lineage[0].parent)
            for holder in lineage:
                attrs |= _attributes(holder)
                unlimited |= {name for name, dim in holder.dimensions.items() if dim.isunlimited()}
        yield Contents(
            {name: _describe_variable(variable, version.path) for name, variable in held.items()},
            attrs,
            lambda name: _read(held[name]),
            lambda name: NetcdfArray.of(held[name], version),
            frozenset(unlimited),
        )
