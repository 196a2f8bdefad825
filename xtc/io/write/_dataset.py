"""Writing a Dataset as NetCDF, Zarr or CSV."""

from __future__ import annotations

import json
import os
from collections.abc import Collection, Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import link
from xtc.core.cf.times import without_zones
from xtc.core.compute.pieces import fits_in_memory
from xtc.core.errors import XtcError, check_choice
from xtc.io.open._formats import NETCDF_SUFFIXES, require_zarr
from xtc.io.spectra import prepare_spectra_for_saving
from xtc.io.write._atomic import atomic_path, check_output
from xtc.io.write._csv import write_csv
from xtc.io.write._netcdf import netcdf_attributes, write_netcdf
from xtc.io.write._packing import Misfit, as_stored, misfits
from xtc.io.write._zarr import write_zarr

_NESTED = (list, tuple, Mapping)


def save(
    ds: xr.Dataset | xr.DataArray,
    path: str | Path,
    *,
    overwrite: bool = False,
    compress: bool = True,
) -> None:
    """Write data as NetCDF, Zarr or CSV. The output appears whole or not at all.

    Lazy data are computed and written one chunk at a time, on a dask cluster if there is one.

    A variable keeps the type, the time units and the packing (``scale_factor`` and
    ``add_offset``) of the file that it came from, if that changes none of its values. Otherwise it
    is stored as it is in memory, so no value is rounded and none overflows.

    Parameters
    ----------
    ds : xarray.Dataset or xarray.DataArray
        The data to write. They are not changed. A DataArray needs a name.
    path : str or Path
        A name that ends in ``.nc``, ``.zarr`` or ``.csv``. CSV has one row for each combination
        of the dimensions, and loses all attributes, including the units. Text that a spreadsheet
        would run as a formula gets a ``'`` in front.
    overwrite : bool
        Replace an existing output.
    compress : bool
        Compress NetCDF and Zarr. The compression loses nothing.

    Returns
    -------
    None

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(xr.Dataset({"hs": ("row", [1.5, 2.0])}), Path(folder, "out.csv"))
    ...     Path(folder, "out.csv").read_text().split()
    ['row,hs', '0,1.5', '1,2.0']
    """
    if isinstance(ds, xr.DataArray):
        if ds.name is None:
            raise XtcError("The array needs a name in the file. Save array.rename('NAME').")
        ds = ds.to_dataset() if ds.name not in ds.coords else ds.coords.to_dataset()
    if not isinstance(ds, xr.Dataset) or not isinstance(path, str | os.PathLike):
        raise XtcError(
            "save takes a Dataset or DataArray and then a path, as in xtc.save(ds, 'out.nc'); "
            f"found {type(ds).__name__} and {type(path).__name__}."
        )
    check_choice("overwrite", overwrite, (True, False))
    check_choice("compress", compress, (True, False))
    write_dataset(ds, path, overwrite=overwrite, compress=compress)


def output_format(path: str | Path) -> str:
    """Return ``"netcdf"``, ``"zarr"`` or ``"csv"`` for the extension of a dataset output.

    Examples
    --------
    >>> output_format("errors.nc")
    'netcdf'
    """
    if "://" in str(path):
        raise XtcError(f"Cannot write {path}: outputs go to a folder. Upload it afterwards.")
    suffix = Path(path).suffix.lower()
    if suffix in NETCDF_SUFFIXES:
        return "netcdf"
    if suffix == ".zarr":
        require_zarr(Path(path))
    elif suffix != ".csv":
        raise XtcError(f"Cannot tell the format of {path}. End its name in .nc, .zarr or .csv.")
    return suffix[1:]


def write_dataset(
    ds: xr.Dataset,
    path: str | Path,
    *,
    overwrite: bool = False,
    inputs: Iterable[str | Path] = (),
    compress: bool = True,
) -> None:
    """Do what :func:`save` does, but never replace one of ``inputs``.

    Examples
    --------
    >>> write_dataset(xr.Dataset(), "in.nc", inputs=["in.nc"])
    Traceback (most recent call last):
    xtc.core.errors.XtcError: Writing in.nc would change the input in.nc. Choose another output.
    """
    kind = output_format(path)
    inputs = [inputs] if isinstance(inputs, str | Path) else list(inputs)
    check_output(path, overwrite=overwrite, inputs=inputs)
    if fits_in_memory(ds):
        ds = ds.compute()
    if kind != "csv":
        ds = _make_storable(prepare_spectra_for_saving(ds))

    def write(unfit: Collection[Hashable]) -> None:
        with atomic_path(path) as draft:
            if kind == "csv":
                write_csv(ds, draft)
            else:
                writer = write_netcdf if kind == "netcdf" else write_zarr
                writer(_encode_variables(ds, unfit), draft, compress=compress)
            check_output(path, overwrite=overwrite)  # another job may have written it

    try:
        write(())
    except Misfit:  # found on the way, since lazy values that fit then cost only one pass
        write(misfits(ds))


def saved_attributes(path: Path) -> dict[str, Any]:
    """Read only the global attributes of NetCDF or Zarr that :func:`save` wrote."""
    if path.is_dir():
        return dict(json.loads((path / ".zattrs").read_bytes()))
    return netcdf_attributes(path)


def _make_storable(ds: xr.Dataset) -> xr.Dataset:
    """Copy with indexes, stamps and attributes that a file can hold, and only numbers lazy."""
    stacked = [dim for dim in ds.dims if isinstance(ds.indexes.get(dim), pd.MultiIndex)]
    ds = without_zones(ds.reset_index(stacked) if stacked else ds).copy()
    odd = {name: v for name, v in ds.variables.items() if _is_odd_type(v.dtype)}
    ds = ds.assign({name: _in_plain_type(v) for name, v in odd.items()})
    ds.attrs = _plain_attributes(ds.attrs)
    for name, variable in ds.variables.items():
        if not isinstance(name, str) or not name.strip(".") or "/" in name or "\\" in name:
            raise XtcError(f"A file cannot have a variable called {name!r}. Rename it.")
        variable.attrs = _plain_attributes(variable.attrs)
        if variable.chunks is None or variable.dtype.kind not in "fiubMm" or not variable.size:
            variable.load()
    return ds


def _is_odd_type(dtype: Any) -> bool:
    return not isinstance(dtype, np.dtype) or dtype == np.float16


def _in_plain_type(variable: xr.Variable) -> xr.Variable:
    """Convert half floats and the types of pandas. Intervals become text."""
    if isinstance(variable.dtype, np.dtype):
        return variable.astype(np.float32)
    cells = pd.Series(variable.to_index())
    if isinstance(cells.dtype, pd.CategoricalDtype):
        cells = cells.astype(object).infer_objects()
    if cells.dtype.kind in "fiub":
        values = cells.to_numpy("f8", na_value=np.nan) if cells.hasnans else np.array(list(cells))
    else:
        values = np.array(["" if pd.isna(cell) else str(cell) for cell in cells], object)
    return xr.Variable(variable.dims, values, variable.attrs)


def _encode_variables(ds: xr.Dataset, unfit: Collection[Hashable]) -> xr.Dataset:
    """Pack the variables, and keep of their encodings only what cannot change a value."""
    variables = as_stored(ds, unfit)
    for name, variable in variables.items():
        old = ds.variables[name].encoding
        kept = ["grid_mapping", "bounds"]
        if old.get("zlib"):  # otherwise the shuffle was not chosen, but merely off
            kept.append("shuffle")
        linked = link(ds.variables[name], "coordinates").split()
        if linked and set(linked) <= set(ds.coords):
            kept.append("coordinates")
        variable.encoding |= {k: old[k] for k in kept if k in old and k not in variable.attrs}
        if name in ds.dims and variable.dtype.kind == "f" and "_FillValue" not in variable.attrs:
            variable.encoding["_FillValue"] = None
    coords = xr.Coordinates({name: variables[name] for name in ds.coords}, indexes={})
    data = {name: variables[name] for name in ds.data_vars}
    return xr.Dataset(data, coords, ds.attrs)


def _plain_attributes(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    plain: dict[Any, Any] = {}
    for key, value in attrs.items():
        if isinstance(value, bool | np.bool_):
            plain[key] = int(value)
        elif isinstance(value, Mapping):
            plain[key] = json.dumps(dict(value), default=str)
        elif isinstance(value, np.ndarray) and value.ndim > 1:
            plain[key] = json.dumps(value.tolist(), default=str)
        elif isinstance(value, list | tuple) and any(isinstance(v, _NESTED) for v in value):
            plain[key] = json.dumps(value, default=str)
        elif isinstance(value, str | bytes | int | float | np.number | np.ndarray | list | tuple):
            plain[key] = value
        elif value is not None:
            plain[key] = str(value)
    return plain
