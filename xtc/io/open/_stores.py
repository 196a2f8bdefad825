"""Zarr stores and GRIB files, which other libraries read through xarray."""

from __future__ import annotations

import logging
import tempfile
import warnings
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.errors import XtcError
from xtc.io.open._decoding import Decoding
from xtc.io.open._formats import is_zarr, require, require_zarr
from xtc.io.open._paths import without_secrets
from xtc.io.open._values import Contents, Version, blank, no_such_group, which_group

ORDER = "xtc_order"
"""The attribute in which a store keeps the order of its variables, which Zarr does not."""

_PLAIN: dict[str, Any] = dict.fromkeys(("decode_times", "decode_timedelta", "cache"), False)
_AS_STORED: dict[str, Any] = _PLAIN | dict.fromkeys(
    ("mask_and_scale", "concat_characters", "decode_coords"), False
)
_GRIB_AXES = ("time", "step", "valid_time", "number", "latitude", "longitude")


@dataclass(frozen=True)
class _BackendArray:
    version: Version | None
    variable: xr.Variable

    def read(self, key: Any, decoding: Decoding) -> np.ndarray:
        return decoding.decode_and_doubt(self.variable[key].values)


def _contents(ds: xr.Dataset, order: Iterable[Hashable], version: Version | None) -> Contents:
    variables = {}
    for name in order:
        one = ds.variables[name]
        data = blank(one.shape, one.dtype) if one.dtype.kind in "fiu" else one.values
        variables[name] = xr.Variable(one.dims, data, one.attrs, one.encoding)
    return Contents(
        variables,
        ds.attrs,
        lambda name: ds.variables[name].values,
        lambda name: _BackendArray(version, ds.variables[name]),
    )


def _open_zarr(store: Any, **options: Any) -> xr.Dataset:
    # Given a class, not a name, xarray does not import every installed backend plugin.
    return xr.open_dataset(store, engine=xr.backends.ZarrBackendEntrypoint, **_AS_STORED, **options)


def _contents_in_saved_order(ds: xr.Dataset, version: Version | None) -> Contents:
    saved = ds.attrs.pop(ORDER, ())
    first = [name for name in saved if name in ds.variables] if isinstance(saved, list) else []
    return _contents(ds, dict.fromkeys([*first, *sorted(ds.variables, key=str)]), version)


def _inner_groups(folder: Path) -> list[str]:
    """List the groups below a Zarr group that hold arrays."""
    import zarr

    members = zarr.open_group(folder, mode="r", use_consolidated=False).members(max_depth=None)
    arrays = (name for name, member in members if isinstance(member, zarr.Array))
    return sorted({name.rpartition("/")[0] for name in arrays} - {""})


def zarr_contents(path: Path, group: str | None, *, needs_group: bool) -> Contents:
    """Describe a store on disk, or the one group in it that holds anything."""
    root = path.resolve()
    if group is not None and not is_zarr(root / group.strip("/")):
        groups = _inner_groups(root)
        if groups or needs_group:
            raise no_such_group(path, group, groups)
        group = None
    folder = root / (group or "").strip("/")
    markers = (folder / "zarr.json", folder / ".zgroup")
    version = Version.of(next(file for file in markers if file.is_file()))
    ds = _open_zarr(folder, consolidated=False)
    groups = [] if ds.data_vars or group is not None else _inner_groups(root)
    if len(groups) > 1:
        raise which_group(path, groups, groups[0])
    if groups:
        return zarr_contents(path, groups[0], needs_group=True)
    return _contents_in_saved_order(ds, version)


def remote_contents(url: str, group: str | None, options: Mapping[str, Any] | None) -> Contents:
    """Describe a Zarr store at a URL."""
    label = without_secrets(url)
    require_zarr(label)
    require("fsspec", "remote", label)
    given: dict[str, Any] = {"group": group, "storage_options": dict(options or {}) or None}
    try:
        try:
            ds = _open_zarr(url, consolidated=True, **given)
        except (ValueError, KeyError):  # its metadata are not consolidated
            ds = _open_zarr(url, consolidated=False, **given)
    except ImportError as error:
        raise XtcError(f"{label} needs another library: {error}") from error
    except FileNotFoundError as error:
        raise XtcError(
            f"Found no Zarr store at {label}. Check the address and storage_options. "
            "Files of other formats must be downloaded first."
        ) from error
    if not ds.data_vars:
        raise XtcError(
            f"Found no variables at {label}. Name the group that holds them with group=. A "
            "server that lists no folders needs a store with consolidated metadata."
        )
    return _contents_in_saved_order(ds, None)


def _name_levels_apart(ds: xr.Dataset, levels: Mapping[Hashable, list[xr.Variable]]) -> xr.Dataset:
    """Give a level its own name, such as heightAboveGround10, where variables differ in it."""
    names = {}
    for name in set(ds.coords) - set(_GRIB_AXES):
        level = ds.variables[name]
        if not all(level.equals(other) for other in levels[name]):
            number = next(k for k, other in enumerate(levels[name]) if level.equals(other))
            names[name] = f"{name}_{number}" if level.ndim else f"{name}{level.values.item():g}"
    ds = ds.rename(names)
    for name in ds.data_vars:
        ds.variables[name].attrs["coordinates"] = " ".join(map(str, ds[name].coords))
    return ds


def _hypercubes(path: Path) -> list[xr.Dataset]:
    """Let cfgrib sort the messages of a file into arrays. Its index goes in a scratch folder."""
    import cfgrib
    from cfgrib.xarray_plugin import CfGribBackend

    logger = logging.getLogger("cfgrib")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # it logs each arrangement that it tries, and each error
    with tempfile.TemporaryDirectory() as folder:
        options: dict[str, Any] = {"indexpath": f"{folder}/{{short_hash}}.idx", "errors": "raise"}
        try:
            return [xr.open_dataset(path, engine=CfGribBackend, **_PLAIN, **options)]
        except cfgrib.DatasetBuildError:  # several kinds of level, step or grid
            with warnings.catch_warnings(action="ignore", category=FutureWarning):
                return list(cfgrib.open_datasets(str(path), backend_kwargs=options, **_PLAIN))
        finally:
            logger.setLevel(level)


def grib_contents(path: Path) -> list[Contents]:
    """Describe each set of messages in a GRIB file that makes one array."""
    require("cfgrib", "grib", path)
    version = Version.of(path.resolve())
    parts = _hypercubes(version.path)
    levels: dict[Hashable, list[xr.Variable]] = {}
    holders: dict[Hashable, int] = {}
    for part in parts:
        part.attrs.pop("history", None)  # of this reading, with the time of day
        for name, variable in part.variables.items():
            levels.setdefault(name, []).append(variable)
            variable.encoding.pop("source", None)  # whoever opened that would write an index
            if variable.attrs.get("standard_name") == "unknown":
                del variable.attrs["standard_name"]
    found = []
    for part in parts:
        names = {}
        for name, array in part.data_vars.items():  # the same quantity on other kinds of level
            holders[name] = holders.get(name, 0) + 1
            if len(levels[name]) > 1:
                names[name] = f"{name}_{array.attrs.get('GRIB_typeOfLevel')}_{holders[name]}"
        part = _name_levels_apart(part.rename(names), levels)
        found.append(_contents(part, part.variables, version))
    return found
