"""Writing a Dataset as a CSV table, a bounded number of rows at a time."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.codes import is_code
from xtc.core.compute import pieces
from xtc.core.counts import is_count
from xtc.core.errors import XtcError, listing

_ROWS = 250_000  # are turned into text at a time
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(ds: xr.Dataset, path: Path) -> None:
    """Write one row for each combination of the dimensions."""
    # A count of a whole matchup says nothing of any row, and would be read back as a measurement.
    ds = ds.drop_vars([name for name, variable in ds.variables.items() if is_count(variable)])
    ds = ds.drop_vars([name for name in ds.data_vars if is_code(name)])  # only xtc reads those
    widest = max((v.dims for v in ds.variables.values()), key=len, default=())
    dims = list(dict.fromkeys([*widest, *ds.dims]))
    if len(dims) > len(widest) and math.prod(ds.sizes.values()) > max(_ROWS, ds.nbytes):
        raise XtcError(
            f"No variable spans all of {listing(dims)}, so a CSV table would mostly repeat "
            "values. Write .nc or .zarr instead."
        )
    ds = ds.assign_coords({dim: np.arange(ds.sizes[dim]) for dim in dims if dim not in ds.coords})
    rows = math.prod(ds.sizes.values())
    if not pieces.fits_in_memory(ds):  # compute as many at a time as fill half the room
        rows = rows * pieces.MEMORY_BYTES // (2 * ds.nbytes)
    slabs = (slab for part in _cut(ds, dims, rows) for slab in _cut(part.compute(), dims, _ROWS))
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, slab in enumerate(slabs):
            # With this line end, a cell that holds either of its characters is quoted.
            _frame(slab, dims).to_csv(file, index=False, header=number == 0, lineterminator="\r\n")


def _cut(ds: xr.Dataset, dims: list[Hashable], rows: int) -> Iterator[xr.Dataset]:
    """Yield pieces of at most ``rows`` rows, in the order of the table."""
    shape = [max(1, ds.sizes[dim]) for dim in dims]  # a table without rows still has its header
    for index in pieces.slabs(shape, rows):
        yield ds.isel(dict(zip(dims, index, strict=True)))


def _frame(slab: xr.Dataset, dims: list[Hashable]) -> pd.DataFrame:
    if dims:
        frame = slab.to_dataframe(dims).reset_index()
    else:
        frame = pd.DataFrame({k: v.values.reshape(1) for k, v in slab.variables.items()})
    if "time" in frame and frame["time"].dtype.kind == "m":  # as read_table takes elapsed time
        frame["time"] = frame["time"].to_numpy() / np.timedelta64(1, "s")
        frame = frame.rename(columns={"time": "time (s)"})
    for name in frame:
        if frame[name].dtype.kind in "OSU":
            frame[name] = frame[name].map(_as_text)
        elif frame[name].dtype.kind == "M":
            frame[name] = _iso_times(pd.DatetimeIndex(frame[name]))
    return frame.set_axis([_as_text(str(name)) for name in frame.columns], axis="columns")


def _iso_times(index: pd.DatetimeIndex) -> np.ndarray:
    """Spell stamps in ISO 8601, with the offset of their zone if they have one."""
    if index.tz is not None:
        return np.where(index.isna(), "", [stamp.isoformat() for stamp in index])
    times = index.to_numpy()
    seconds = times.astype("datetime64[s]")
    text = np.where(seconds == times, np.datetime_as_string(seconds), np.datetime_as_string(times))
    return np.where(np.isnat(times), "", text)


def _as_text(cell: Any) -> Any:
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if isinstance(cell, str) and (
        cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))
    ):
        return f"'{cell}"
    return cell
