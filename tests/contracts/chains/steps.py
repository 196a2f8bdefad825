"""The ordinary xarray steps that may stand between two calls of xtc.

``step(ds, variable, dim)`` gives the new Dataset, with the names that the variable and the sample
dimension have in it. ``dim`` needs at least four samples, and need not hold times or labels.

A step picks samples by their position, never by their values. So a test can put a plain Dataset
of the true values through the same step, and derive what it expects from that.
"""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import xarray as xr

import xtc

FACTOR = 2.0
"""What the steps of arithmetic multiply the variable by."""

COPIES = "copy"
"""The dimension that a step adds, along which two copies of the data lie."""


class Stepped(NamedTuple):
    """The data after a step, and what its variable and its sample dimension are now called."""

    ds: xr.Dataset
    variable: str
    dim: str


@dataclass(frozen=True)
class Step:
    """One step. ``change(ds, variable, dim)`` gives a Dataset, or a Stepped if it renames."""

    name: str
    change: Callable
    needs_times: bool = False

    def __call__(self, ds, variable, dim):
        # The copy keeps a step that assigns from changing a fixture.
        changed = self.change(ds.copy(), variable, dim)
        return changed if isinstance(changed, Stepped) else Stepped(changed, variable, dim)


def _labelled(ds, dim):
    return ds if dim in ds.indexes else ds.assign_coords({dim: np.arange(ds.sizes[dim])})


def _positions(ds, dim):
    return xr.DataArray(np.arange(ds.sizes[dim]), dims=dim)


def _rename_variable(ds, variable, dim):
    return Stepped(ds.rename({variable: "renamed"}), "renamed", dim)


def _rename_dim(ds, variable, dim):
    return Stepped(ds.rename({dim: "record"}), variable, "record")


def _select_variable(ds, variable, dim):
    return ds[[variable]]


def _drop_unrelated_variable(ds, variable, dim):
    return ds.assign(unrelated=_positions(ds, dim))[list(ds.data_vars)]


def _isel(ds, variable, dim):
    return ds.isel({dim: slice(1, None)})


def _sel(ds, variable, dim):
    ds = _labelled(ds, dim)
    return ds.sel({dim: ds.indexes[dim][:-1]})


def _sortby(ds, variable, dim):
    """Put the samples in reverse order."""
    return ds.sortby(-_positions(ds, dim))


def _transpose(ds, variable, dim):
    return ds.transpose(*reversed(list(ds.dims)))


def _where(ds, variable, dim):
    """Blank the second sample of every variable, which also turns integers into floats."""
    return ds.where(_positions(ds, dim) != 1)


def _where_drop(ds, variable, dim):
    return ds.where(_positions(ds, dim) != 1, drop=True)


def _where_on_variable(ds, variable, dim):
    return ds.assign({variable: ds[variable].where(_positions(ds, dim) != 1)})


def _fillna(ds, variable, dim):
    numbers = [name for name, array in ds.items() if array.dtype.kind in "fiu"]
    return ds.fillna(dict.fromkeys(numbers, 0))


def _astype(ds, variable, dim):
    """Make float64 of all numbers, among them flags, counts and coordinates."""
    numbers = [name for name, found in ds.variables.items() if found.dtype.kind in "fiu"]
    return ds.assign({name: ds.variables[name].astype("f8") for name in numbers})


def _astype_of_variable(ds, variable, dim):
    return ds.assign({variable: ds[variable].astype("f4")})


def _multiply(*, keep_attrs):
    def change(ds, variable, dim):
        with xr.set_options(keep_attrs=keep_attrs):
            return ds.assign({variable: ds[variable] * FACTOR})

    return change


def _multiply_all(*, keep_attrs):
    """Multiply every variable that holds numbers, as ``ds * 2`` does."""

    def change(ds, variable, dim):
        numbers = [name for name, array in ds.items() if array.dtype.kind in "fiu"]
        with xr.set_options(keep_attrs=keep_attrs):
            return (ds[numbers] * FACTOR).assign(ds.drop_vars(numbers).data_vars)

    return change


def _assign_coords(ds, variable, dim):
    """Give each axis its own values anew, without their encoding, and add a label."""
    axes = {name: (name, ds[name].values, ds[name].attrs) for name in ds.dims if name in ds.coords}
    return ds.assign_coords(axes).assign_coords(number=_positions(ds, dim))


def _reindex(ds, variable, dim):
    """Leave out the second sample, and bring its label back with nothing under it."""
    ds = _labelled(ds, dim)
    return ds.drop_isel({dim: 1}).reindex({dim: ds[dim]})


def _resample(method):
    """Reduce each three samples of an evenly spaced record to one."""

    def change(ds, variable, dim):
        stamps = ds.indexes[dim]
        bins = ds.resample({dim: 3 * (stamps[1] - stamps[0])}, origin="start")
        return getattr(bins, method)(keep_attrs=True)

    return change


def _interp(ds, variable, dim):
    """Interpolate halfway between the samples."""
    stamps = ds.indexes[dim]
    return ds.interp({dim: stamps[:-1] + (stamps[1:] - stamps[:-1]) / 2})


def _concat(ds, variable, dim):
    """Cut the record in two, and join the parts again."""
    half = ds.sizes[dim] // 2
    parts = [ds.isel({dim: slice(half)}), ds.isel({dim: slice(half, None)})]
    return xr.concat(parts, dim, data_vars="minimal", coords="minimal", compat="equals")


def _concat_copies(ds, variable, dim):
    return xr.concat([ds, ds], COPIES, data_vars="all", coords="minimal", compat="equals")


def _merge(ds, variable, dim):
    """Merge into other data, whose attributes the result then has in place of those of ``ds``."""
    other = xr.Dataset({"unrelated": _positions(ds, dim)}, attrs={"title": "other data"})
    return xr.merge([other, ds], compat="no_conflicts", join="exact")


def _stack(ds, variable, dim):
    """Stack the samples of two copies along one dimension, called "sample"."""
    copies = _concat_copies(_labelled(ds, dim), variable, dim)
    return Stepped(copies.stack(sample=(COPIES, dim)), variable, "sample")


def _stack_and_unstack(ds, variable, dim):
    return _stack(ds, variable, dim).ds.unstack("sample")


def _chunk(ds, variable, dim):
    return ds.chunk({dim: -(-ds.sizes[dim] // 3)})


def _drop_encoding(ds, variable, dim):
    return ds.drop_encoding()


def _reopen(save, open_file, suffix=".nc"):
    """Save and open again. The file is gone afterwards, so nothing can look into it."""

    def change(ds, variable, dim):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"saved{suffix}")
            save(ds, path)
            with open_file(path) as opened:
                return opened.load()

    return change


STEPS = (
    Step("rename", _rename_variable),
    Step("rename_dim", _rename_dim),
    Step("select_variable", _select_variable),
    Step("drop_unrelated_variable", _drop_unrelated_variable),
    Step("isel", _isel),
    Step("sel", _sel),
    Step("sortby", _sortby),
    Step("transpose", _transpose),
    Step("where", _where),
    Step("where_drop", _where_drop),
    Step("where_on_variable", _where_on_variable),
    Step("fillna", _fillna),
    Step("astype", _astype),
    Step("astype_of_variable", _astype_of_variable),
    Step("multiply_with_attrs", _multiply(keep_attrs=True)),
    Step("multiply_without_attrs", _multiply(keep_attrs=False)),
    Step("multiply_all_with_attrs", _multiply_all(keep_attrs=True)),
    Step("multiply_all_without_attrs", _multiply_all(keep_attrs=False)),
    Step("assign_coords", _assign_coords),
    Step("reindex", _reindex),
    Step("resample_mean", _resample("mean"), needs_times=True),
    Step("resample_max", _resample("max"), needs_times=True),
    Step("interp", _interp, needs_times=True),
    Step("concat", _concat),
    Step("concat_copies", _concat_copies),
    Step("merge", _merge),
    Step("stack", _stack),
    Step("stack_and_unstack", _stack_and_unstack),
    Step("chunk", _chunk),
    Step("drop_encoding", _drop_encoding),
    Step("xtc_save_xtc_open", _reopen(xtc.save, xtc.open)),
    Step("xtc_save_xarray_open", _reopen(xtc.save, xr.open_dataset)),
    Step("xarray_save_xtc_open", _reopen(xr.Dataset.to_netcdf, xtc.open)),
    Step("xarray_save_xarray_open", _reopen(xr.Dataset.to_netcdf, xr.open_dataset)),
    Step("xtc_save_zarr_xtc_open", _reopen(xtc.save, xtc.open, ".zarr")),
)

BY_NAME = {step.name: step for step in STEPS}


def each_step(*, has_times=True):
    """Run a test once for each ``step``. Without times, leave out the steps that need them."""
    steps = [step for step in STEPS if has_times or not step.needs_times]
    return pytest.mark.parametrize("step", steps, ids=lambda step: step.name)
