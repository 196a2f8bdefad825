"""Opening any number of files as one Dataset."""

from __future__ import annotations

import inspect
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, get_args

import xarray as xr

from xtc.core.cf.axes import find_coordinate
from xtc.core.cf.flags import measurements
from xtc.core.cf.times import with_zones
from xtc.core.cf.valid import with_notes
from xtc.core.compute.pieces import is_lazy, release_freed_memory
from xtc.core.compute.reads import fusable
from xtc.core.config import require_keys
from xtc.core.dims import as_names, is_numeric
from xtc.core.errors import XtcError, check_choice
from xtc.io.open import _chunks
from xtc.io.open._inputs import Names, Paths, read_files
from xtc.io.open._selection import select_variables
from xtc.io.open.join import Overlap, Piece, as_record, record_dims
from xtc.io.spectra import settle_spectra
from xtc.io.table._read import read_table

_MANY_BYTES = 10 * 2**20


def open(
    paths: Paths,
    *,
    variables: Names | None = None,
    group: Names | None = None,
    whole: Names = (),
    storage_options: Mapping[str, Any] | None = None,
    mask_invalid: bool = True,
    ignore_range: Names = (),
    missing: str | float | Iterable[str | float] = (),
    series: Names | Literal[False] | None = None,
    forecasts: bool = False,
    overlap: Overlap = "refuse",
    **table_options: Any,
) -> xr.Dataset:
    """Open NetCDF files, Zarr stores, GRIB files, tables or spectral text as one Dataset.

    The format of each file is recognised from its content. Files are joined by their coordinates,
    so their order does not matter. If they differ in units, in the sense of directions or in the
    codes of flags, they are converted to those of the first file.

    Parameters
    ----------
    paths
        A path, a pattern such as ``"hindcast/*.nc"``, the URL of a Zarr store, or a list of these.
    variables
        The variables to keep, together with their times, their positions and the flags of xtc's
        checks. The default is all.
    group
        The group to read in a NetCDF file or a Zarr store, such as ``"data_01/ku"``, or a list of
        groups.
    whole
        Dimensions that are not cut into chunks, for methods that need whole series. ``"time"``
        also stands for a time axis that has another name.
    storage_options
        Passed to fsspec for a URL, as in ``{"anon": True}``.
    mask_invalid
        If True, values that were never written, or that lie outside the valid range stated in the
        file, become NaN. If False they stay as they are, so that quality control can flag them.
    ignore_range
        The variables whose stated valid range is wrong, and is not to be used.
    missing
        Codes that mark a gap but are not declared in the file, such as ``[-999]``. They apply to
        every measured variable.
    series
        For a table with several stations or depths: the columns that say to which series a row
        belongs, such as ``["station", "depth"]``. By default they are recognised by their names.
        False leaves the table as a list of rows.
    forecasts
        If True, each file is a forecast run that starts at its first time stamp. Files that state
        their reference time do not need this.
    overlap
        What to do where files cover the same period: ``"refuse"`` raises an error, ``"first"``
        keeps the file that starts first, and ``"last"`` keeps the one that starts last.
    **table_options
        Passed to :func:`read_table` for each table.

    Returns
    -------
    xarray.Dataset
        Its values are dask arrays, which are read when you compute. Tables are read into memory
        at once. No file stays open.

    Notes
    -----
    Packing, fill values and valid ranges follow the CF conventions. The other rules are xtc's
    own: those for a range that was written in unpacked units, for the warning about undeclared
    codes, and for rounding times that are stored as fractions of a day.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "a.csv").write_text("time,hs (m)\\n2021-01-01,2.5")
    ...     _ = Path(folder, "b.csv").write_text("time,hs (cm)\\n2020-01-01,150")
    ...     xtc.open(f"{folder}/*.csv")["hs"].values
    array([1.5, 2.5])
    """
    record = _record(
        paths,
        for_command=False,
        variables=variables,
        group=group,
        whole=whole,
        storage_options=storage_options,
        mask_invalid=mask_invalid,
        ignore_range=ignore_range,
        missing=missing,
        series=series,
        forecasts=forecasts,
        overlap=overlap,
        **table_options,
    )
    # The coordinates of each file, and the steps of joining them, took several times as much.
    if sum(coord.nbytes for coord in record.coords.values() if not is_lazy(coord)) > _MANY_BYTES:
        release_freed_memory()
    return record


def open_inputs(
    patterns: Paths, *, table_options: Mapping[str, Any] | None = None, **options: Any
) -> xr.Dataset:
    """Open the inputs of a command, with the ``options`` of :func:`open`.

    Inputs of up to 32 MB are read into memory, so that a short command need not start dask. A
    command gives the same options to all its sources. It is therefore no error if a file has no
    groups, or lacks a variable of ``ignore_range``.

    Returns
    -------
    xarray.Dataset

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "a.csv").write_text("time;hs\\n2021-01-01;2,5")
    ...     open_inputs([f"{folder}/*.csv"], table_options={"decimal": ","})["hs"].values
    array([2.5])
    """
    return _record(patterns, for_command=True, **{**(table_options or {}), **options})


def _record(
    paths: Paths,
    *,
    for_command: bool,
    whole: Names = (),
    series: Names | Literal[False] | None = None,
    forecasts: bool = False,
    overlap: Overlap = "refuse",
    **options: Any,
) -> xr.Dataset:
    _check_options(options, forecasts, overlap)
    files = read_files(paths, for_command=for_command, **options)
    are_tables = all(file.is_table for file in files)
    in_memory = for_command and sum(file.ds.nbytes for file in files) <= _chunks.CHUNK_BYTES
    uncut = set(as_names(whole))

    later: dict[Hashable, int] = {}
    if in_memory:
        pieces = [Piece(file.label, file.with_values()) for file in files]
    else:
        chunks, later = _chunks.plan_chunks([Piece(file.label, file.ds) for file in files], uncut)
        pieces = [Piece(file.label, file.with_dask_arrays(chunks)) for file in files]
    keys = _series_keys(series, are_tables)
    record = as_record(pieces, keys=keys, forecasts=forecasts, overlap=overlap)

    names = [] if options.get("variables") is None else as_names(options["variables"])
    if names:  # tables have kept all their columns so far, since any may label series
        record = select_variables(record, names) if are_tables else _put_first(record, names)
    if not options.get("mask_invalid", True):  # later calls must still tell the invalid values
        record = record.assign({k: with_notes(record.variables[k]) for k in measurements(record)})
    record = settle_spectra(record)
    if not for_command:
        record = _position_as_coordinates(record)
    if not (are_tables or in_memory):
        record = _all_lazy(_fusable(record), uncut)
    return with_zones(_chunks.rechunk_to(record, later) if later else record)


def _check_options(options: Mapping[str, Any], forecasts: bool, overlap: Overlap) -> None:
    parameters = {**inspect.signature(open).parameters, **inspect.signature(read_table).parameters}
    known = [name for name in parameters if name not in ("path", "paths", "table_options")]
    require_keys(options, known, "xtc.open")
    check_choice("overlap", overlap, get_args(Overlap))
    if forecasts and overlap != "refuse":
        raise XtcError("forecasts=True keeps every run whole, so it cannot be used with overlap=.")
    check_choice("forecasts", forecasts, (False, True))


def _series_keys(series: Names | Literal[False] | None, are_tables: bool) -> list[Hashable] | None:
    """Read the argument ``series``. None asks for a search, which is made only in tables."""
    if series is None:
        return None if are_tables else []
    return [] if series is False else as_names(series)


def _put_first(ds: xr.Dataset, names: Iterable[Hashable]) -> xr.Dataset:
    first = [name for name in names if name in ds]
    return ds[list(dict.fromkeys([*first, *ds.variables]))]


def _position_as_coordinates(ds: xr.Dataset) -> xr.Dataset:
    """Let a single variable, taken out for a matchup, keep its position."""
    place = {find_coordinate(ds, "latitude"), find_coordinate(ds, "longitude")}
    has_other_data = bool(ds.data_vars.keys() - place)
    return ds.set_coords(place) if None not in place and has_other_data else ds


def _fusable(ds: xr.Dataset) -> xr.Dataset:
    lazy = {name: v for name, v in ds.variables.items() if v.chunks is not None and v.size}
    return ds.assign({name: v.copy(deep=False, data=fusable(v.data)) for name, v in lazy.items()})


def _all_lazy(ds: xr.Dataset, whole: set[Hashable]) -> xr.Dataset:
    """Hand the values of small files to dask too, so that no size of input behaves differently."""
    small = [
        name
        for name, array in ds.data_vars.items()
        if array.chunks is None and array.ndim and array.size and is_numeric(array)
    ]
    if not small:
        return ds
    if "time" in whole:
        whole = whole | record_dims(ds)
    chunks = _chunks.choose_chunks(ds[small], {d: n for d, n in ds.sizes.items() if d in whole})
    variables = {name: ds.variables[name] for name in small}
    return ds.assign({k: v.chunk({d: chunks[d] for d in v.dims}) for k, v in variables.items()})
