"""Writing WAVEWATCH III's NetCDF file of point spectra, as its program ww3_bounc reads it."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xtc.core.dims import is_numeric
from xtc.core.errors import XtcError, check_choice, warn
from xtc.core.labels import CONVENTIONS, continued, describe
from xtc.io import atomic_path, check_output
from xtc.spec._grid import FREQ_ATTRS, efth_attrs
from xtc.spec.boundary._layout import Boundary, boundary_of, positions_of
from xtc.spec.conventions._quantities import with_companions

if TYPE_CHECKING:
    import netCDF4

NetcdfFormat: TypeAlias = Literal["NETCDF4", "NETCDF4_CLASSIC", "NETCDF3_64BIT", "NETCDF3_CLASSIC"]

SITE = "{site}"
"""In the name of the file: write one file per site."""

_FILL = np.float32(9.96921e36)
_TIME_UNITS = "seconds since 1990-01-01 00:00:00"  # ww3_bounc reads the date at fixed columns
_RENAMED = {"wspd": "wnd", "wdir": "wnddir"}
_GRID_TOLERANCE = 0.01  # relative: files round their frequencies and directions
_KEPT_ATTRS = ("long_name", "standard_name", "units")
_Contents: TypeAlias = dict[str, tuple[tuple[str, ...], np.ndarray, dict[str, Any]]]


def to_ww3(
    obj: xr.Dataset | xr.DataArray,
    filename: str | os.PathLike[str],
    ncformat: NetcdfFormat = "NETCDF4",
    compress: bool = False,
    *,
    lons: ArrayLike | None = None,
    lats: ArrayLike | None = None,
    overwrite: bool = True,
) -> None:
    """Write directional spectra as a NetCDF file for ww3_bounc, WAVEWATCH III's boundary program.

    The file is like the model's point output. It holds ``efth(time, station, frequency,
    direction)`` in m² s rad⁻¹, on the directions that waves go to, with any wind and depth.

    ww3_bounc reads only the first site of a file. It also assumes that each frequency is a fixed
    multiple of the one before, and that the directions divide the circle evenly. xtc writes other
    spectra too, with a warning. That includes spectra with a further dimension, such as ``part``.

    Dask arrays are computed piece by piece, so they need not fit in memory. If writing fails, no
    partial file is left.

    Parameters
    ----------
    filename
        The file to write. With ``{site}`` in its name, as in ``"boundary_{site}.nc"``, each site
        gets a file of its own, named with its label or its number.
    ncformat
        ``"NETCDF4"``, ``"NETCDF4_CLASSIC"``, ``"NETCDF3_64BIT"`` or ``"NETCDF3_CLASSIC"``.
    compress
        Compress the spectra. NetCDF3 cannot, and ignores this.
    lons, lats
        The position of each site in degrees, in place of the spectra's own.
    overwrite
        With False, an existing file is an error.

    Returns
    -------
    None

    Examples
    --------
    >>> import tempfile
    >>> spectra = xtc.tutorial.spectra(n=4)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     spectra.spec.to_ww3(folder + "/boundary_{site}.nc", lons=[3, 4], lats=[55, 56])
    ...     len(os.listdir(folder))
    2
    """
    import netCDF4

    check_choice("ncformat", ncformat, get_args(NetcdfFormat))
    check_choice("overwrite", overwrite, (False, True))
    boundary = boundary_of(obj, lons, lats)
    # The model counts anticlockwise from east, and ww3_bounc looks at the first direction alone.
    going_to = (boundary.ds["dir"].values + 180) % 360
    order = np.argsort((90 - going_to + 1e-3) % 360)
    numbers, names = _site_labels(boundary)
    contents = _contents(boundary, going_to[order], numbers, names)
    paths = _paths(Path(filename).expanduser(), names)
    for path in paths:
        check_output(path, overwrite=overwrite)
    _check_grid(boundary.ds["freq"].values, going_to[order])
    width = len(names) // len(paths)  # the sites in a file
    if width > 1:
        warn(
            f"ww3_bounc reads only the first site of a file, and this one has {width:,}. For that "
            f"program, put {SITE} in the name, which gives each site a file of its own."
        )
    if boundary.other_dims:
        warn(f"ww3_bounc cannot read this file: {boundary.about_other_dims()}")
    outer = {str(dim): boundary.ds.sizes[dim] for dim in boundary.other_dims}
    history = continued(boundary.ds, "spec.to_ww3", {}).attrs["history"]

    with atomic_path(paths[0]) as draft:
        drafts = [draft.with_name(path.name) for path in paths]
        try:
            for number, path in enumerate(drafts):
                with netCDF4.Dataset(path, "w", format=ncformat) as file:  # type: ignore[arg-type]
                    file.setncatts({"Conventions": CONVENTIONS, "history": history})
                    own = slice(number * width, (number + 1) * width)
                    _write_all_but_spectra(file, contents, own, outer, compress)
            missing = _write_spectra(drafts, boundary, order)
        except RuntimeError as error:
            if not str(error).startswith("NetCDF:"):
                raise
            raise OSError(f"{error} (is the disk full?)") from error
        if missing:
            warn(
                f"{missing:,} of the {np.prod([*outer.values(), *boundary.shape]):,} spectra are "
                "missing, and ww3_bounc would take their fill value for energy. Drop those sites "
                "or times, or make them calm with .fillna(0)."
            )
        for finished, path in zip(drafts[1:], paths[1:], strict=True):
            finished.replace(path)


def _write_spectra(paths: list[Path], boundary: Boundary, order: np.ndarray) -> int:
    """Fill in ``efth``, in files that share the sites equally. Returns how many are missing."""
    import netCDF4

    width = boundary.shape[1] // len(paths)
    missing = 0
    tiles = ((at, *tile) for at, layer in boundary.layers() for tile in layer.tiles())
    for at, times, sites, per_degree in tiles:
        is_missing = np.isnan(per_degree[..., 0, 0])
        missing += int(is_missing.sum())
        per_radian = (per_degree.astype(np.float32) * np.float32(180 / np.pi))[..., order]
        per_radian[is_missing] = _FILL
        for site in range(sites.start, sites.stop, width):
            number, first = divmod(site, width)
            part = per_radian[:, site - sites.start :][:, :width]
            with netCDF4.Dataset(paths[number], "a") as file:
                file["efth"][*at, times, first : first + part.shape[1]] = part
    return missing


def _site_labels(boundary: Boundary) -> tuple[np.ndarray, list[str]]:
    """Number and name the sites, with their own labels as far as those will do."""
    numbers = np.arange(1, boundary.shape[1] + 1)
    indexes = [boundary.ds.indexes.get(dim) for dim in boundary.site_dims]
    index = indexes[0] if len(indexes) == 1 else None
    if index is not None and index.is_unique:
        if index.dtype.kind in "iu" and np.abs(index).max() < 2**31:
            numbers = index.to_numpy()
        elif index.inferred_type == "string":
            return numbers, list(index)
    digits = len(str(numbers.max()))
    return numbers, [f"{number:0{digits}d}" for number in numbers]


def _paths(path: Path, names: list[str]) -> list[Path]:
    if SITE in str(path.parent):
        raise XtcError(f"{path}: {SITE} belongs in the name of the file, not in that of a folder.")
    if SITE not in path.name:
        return [path]
    safe = [re.sub(r"[^\w.-]", "_", name) for name in names]
    if len({name.casefold() for name in safe}) < len(safe):
        safe = [f"{number}_{name}" for number, name in enumerate(safe, 1)]
    return [path.with_name(path.name.replace(SITE, name)) for name in safe]


def _is_close(found: np.ndarray, wanted: np.ndarray | float) -> bool:
    return bool(np.allclose(found, wanted, rtol=_GRID_TOLERANCE, atol=0))


def _check_grid(freq: np.ndarray, going_to: np.ndarray) -> None:
    if freq[0] <= 0 or not _is_close(freq, np.geomspace(freq[0], freq[-1], freq.size)):
        warn(
            "these frequencies do not grow by one ratio, so ww3_bounc would misplace the energy. "
            "For that program, first use .spec.interp(freq=np.geomspace(low, high, count))."
        )
    step = 360 / going_to.size
    if not _is_close(-np.diff(going_to) % 360, step):
        warn(
            "these directions do not divide the circle evenly, so ww3_bounc would misplace the "
            "energy. For that program, first use .spec.interp(dir=np.arange(0, 360, 10))."
        )


def _seconds(times: np.ndarray) -> tuple[np.ndarray, str]:
    """Count times in the file's units, and name their calendar."""
    if times.dtype.kind == "M":
        return (times - np.datetime64("1990-01-01")).astype(np.float64), "standard"
    import cftime

    return np.asarray(cftime.date2num(times, _TIME_UNITS), np.float64), times[0].calendar


def _contents(
    boundary: Boundary, going_to: np.ndarray, numbers: np.ndarray, names: list[str]
) -> _Contents:
    """Gather all variables but the spectra."""
    if boundary.times is None:
        raise XtcError(
            "WAVEWATCH III needs the time of each spectrum. Give one, as in "
            ".expand_dims(time=[np.datetime64('2020-01-01')])."
        )
    if boundary.position is None:
        raise XtcError(
            "WAVEWATCH III needs the position of each site. Give it, as in lons=[3.5], lats=[60.1]."
        )
    seconds, calendar = _seconds(boundary.times)
    freq = boundary.ds["freq"].values.astype(np.float32)
    edges = np.concatenate([freq[:1], (freq[1:] + freq[:-1]) / 2, freq[-1:]])
    encoded = [name.encode() for name in names]
    length = max(16, *map(len, encoded))
    letters = np.array(encoded, f"S{length}").view("S1").reshape(-1, length)
    both, along = ("time", "station"), ("frequency",)
    to = describe("direction that waves go to", "degree", "sea_surface_wave_to_direction")
    to["globwave_name"] = "direction"  # by which the model's own files are recognised
    contents: _Contents = {
        "time": (("time",), seconds, describe("time", _TIME_UNITS, "time", calendar=calendar)),
        "station": (("station",), numbers.astype(np.int32), describe("station number")),
        "station_name": (("station", f"string{length}"), letters, describe("station name")),
        "frequency": (along, freq, FREQ_ATTRS | {"units": "s-1"}),
        "frequency1": (along, edges[:-1], describe("lower edge of the band", "s-1")),
        "frequency2": (along, edges[1:], describe("upper edge of the band", "s-1")),
        "direction": (("direction",), going_to.astype(np.float32), to),
    }
    places = {"longitude": "degree_east", "latitude": "degree_north"}
    places = places if boundary.is_spherical else {"x": "m", "y": "m"}
    for (name, units), values in zip(places.items(), positions_of(boundary), strict=True):
        standard = name if boundary.is_spherical else f"projection_{name}_coordinate"
        contents[name] = (both, values, describe(name, units, standard))

    for dim in set(boundary.other_dims) & set(boundary.ds.indexes):
        labels = boundary.ds[dim]
        if is_numeric(labels):
            contents[str(dim)] = ((str(dim),), labels.values.astype(np.float64), {})

    dims = {boundary.time_dim, *boundary.site_dims}
    rest = with_companions(boundary.ds.drop_vars("efth"))
    others = [k for k, v in rest.data_vars.items() if is_numeric(v) and set(v.dims) <= dims]
    for key, array in rest[others].compute().data_vars.items():
        attrs = {label: array.attrs[label] for label in _KEPT_ATTRS if label in array.attrs}
        values = np.ma.masked_invalid(boundary.table(array.variable).astype(np.float64))
        contents.setdefault(_RENAMED.get(str(key), str(key)), (both, values, attrs))
    return contents


def _write_all_but_spectra(
    file: netCDF4.Dataset, contents: _Contents, sites: slice, outer: dict[str, int], compress: bool
) -> None:
    """Write the variables of some of the sites, and make room for their spectra."""
    for name, (dims, values, attrs) in contents.items():
        values = values[tuple(sites if dim == "station" else slice(None) for dim in dims)]
        for dim, size in zip(dims, values.shape, strict=True):
            if dim not in file.dimensions:
                file.createDimension(dim, size)
        fill = _FILL if np.ma.isMaskedArray(values) else None
        variable = file.createVariable(name, values.dtype, dims, fill_value=fill)
        variable.setncatts(attrs)
        variable[:] = values
    for dim in outer.keys() - file.dimensions.keys():
        file.createDimension(dim, outer[dim])
    dims = ("time", "station", "frequency", "direction")
    storage: dict[str, Any] = {}
    if compress and file.data_model.startswith("NETCDF4"):
        steps, _, *bins = (len(file.dimensions[dim]) for dim in dims)
        chunks = (*[1] * len(outer), min(steps, 16), 1, *bins)
        storage = {"zlib": True, "complevel": 4, "chunksizes": chunks}
    efth = file.createVariable("efth", np.float32, (*outer, *dims), fill_value=_FILL, **storage)
    efth.setncatts(efth_attrs(directional=True) | {"units": "m2 s rad-1"})
