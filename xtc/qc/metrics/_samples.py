"""What the metrics share: which samples count, the time filter, and pairing two records."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from xtc.core.arguments import require_aligned, require_dataset
from xtc.core.cf.axes import holds_times
from xtc.core.cf.flags import measurements
from xtc.core.cf.valid import valid_range, valid_values
from xtc.core.dims import Dims, as_names, coords_within, dims_of
from xtc.core.errors import XtcError, listing, nearest
from xtc.core.labels import record
from xtc.qc.flags._bits import Keys, select
from xtc.qc.flags._verdicts import passes
from xtc.qc.samples._time_filter import TimeFilter, in_our_zone

Other: TypeAlias = xr.Dataset | xr.DataArray


def select_verdicts(
    ds: xr.Dataset, key: Keys, dim: Dims
) -> tuple[list[Hashable], tuple[Hashable, ...]]:
    """Do as ``select`` does, taking booleans too if they are named or there is nothing else."""
    require_dataset(ds, "quality control")
    variables = {name: ds.variables[name] for name in ds.data_vars}
    key = None if key is None else as_names(key)
    if key is None and measurements(ds):
        return select(ds, None, dim)
    stand_ins = {
        name: xr.Variable(v.dims, np.broadcast_to(np.int8(0), v.shape))
        for name, v in variables.items()
        if v.dtype == bool
    }
    return select(ds.assign(stand_ins), key, dim)


def verdict(ds: xr.Dataset, name: Hashable, reject_suspect: bool) -> xr.Variable:
    """Return True for good: a mask as it is, and otherwise what the flags say."""
    if ds.variables[name].dtype == bool:
        return ds.variables[name].to_base_variable()
    return passes(ds, name, reject_suspect=reject_suspect)


def _valid_samples(ds: xr.Dataset, name: Hashable, good: xr.Variable) -> xr.Variable:
    """Return a variable without its invalid values. ``good`` is its verdict."""
    variable = ds.variables[name].to_base_variable()
    if valid_range(variable):  # a value that failed a check casts no doubt on the range
        variable = variable.copy(data=variable.where(good).transpose(*variable.dims).data)
    return valid_values(name, variable)


def values_and_verdict(
    ds: xr.Dataset, name: Hashable, reject_suspect: bool
) -> tuple[xr.Variable, xr.Variable]:
    """Return the values of a variable, and True for those that are valid and pass their checks."""
    good = verdict(ds, name, reject_suspect)
    values = _valid_samples(ds, name, good)
    is_unchanged = values.data is ds.variables[name].data
    return values, good if is_unchanged else good & values.notnull()


def _as_partner(array: xr.DataArray, names: Sequence[Hashable]) -> xr.Dataset:
    """Put one array under each of the names, with its coordinates."""
    coords = {name: coord for name, coord in array.coords.variables.items() if name not in names}
    return xr.Dataset(dict.fromkeys(names, array.reset_coords(drop=True))).assign_coords(coords)


def _require_same_samples(
    ds: xr.Dataset, other: xr.Dataset, argument: str, name: Hashable, dims: Sequence[Hashable]
) -> None:
    """Refuse a variable that has other dimensions, labels or stamps in ``other``."""
    ours, theirs = set(ds[name].dims), set(other[name].dims)
    if theirs.isdisjoint(dims) or not (ours <= theirs or theirs <= ours):
        raise XtcError(
            f"{name!r} has the dimensions {listing(ds[name].dims)} in the data, and "
            f"{listing(other[name].dims)} in {argument}. Rename or select them to agree."
        )
    require_aligned(ds, other[name], argument)
    for label in (ds[name].coords.keys() & other[name].coords.keys()) - ds.indexes.keys():
        stamps = ds.variables[label]
        are_times = stamps.ndim and stamps.chunks is None and holds_times(stamps)
        if are_times and not stamps.broadcast_equals(other.variables[label]):
            raise XtcError(
                f"{argument} has other {label!r} stamps than the data. Put both on the "
                "same times first."
            )


def partners(
    ds: xr.Dataset,
    other: Other,
    argument: str,
    key: Keys,
    names: Sequence[Hashable],
    dims: Sequence[Hashable],
) -> tuple[list[Hashable], xr.Dataset]:
    """Return the names to compare, and ``other`` as a Dataset that has them on the same labels."""
    if isinstance(other, xr.DataArray):
        if key is None and len(names) > 1:
            if other.name not in names:
                raise XtcError(
                    f"{argument} is one array, and the data has {listing(names)}. Say which to "
                    f"compare it with, as in key={names[0]!r}."
                )
            names = [other.name]
        other = _as_partner(other, names)
    elif not isinstance(other, xr.Dataset):
        raise XtcError(
            f"{argument} must be an xarray Dataset or DataArray; found {type(other).__name__}."
        )
    other = in_our_zone(ds, other)
    if absent := [name for name in names if name not in other.variables]:
        raise XtcError(
            f"{argument} has no {listing(absent)}.{nearest(absent[0], other.data_vars)} It has "
            f"{listing(other.data_vars)}. Choose variables with key=, or rename them."
        )
    for name in names:
        _require_same_samples(ds, other, argument, name, dims)
    return list(names), other


def share(part: xr.Variable, whole: xr.Variable) -> xr.Variable:
    """Divide, with NaN and no warning where the whole is not positive."""
    return part / whole.where(whole > 0)


def label_results(
    variables: Mapping[Hashable, xr.Variable],
    sources: Sequence[xr.Dataset],
    method: str,
    settings: Mapping[str, Any],
    time_filter: TimeFilter,
) -> xr.Dataset:
    """Gather results, with the coordinates that are left. The first source has the last word."""
    dims = dims_of(variables.values())
    result = xr.Dataset(variables, coords_within(sources[0], dims))
    extra = set(dims) - set(sources[0].dims)
    for source in sources[1:] if extra else ():
        coords = coords_within(source, dims).variables
        result = result.assign_coords({k: v for k, v in coords.items() if extra & set(v.dims)})
    filtered = {"time_filter": None if time_filter is None else True}
    return record(result, sources[0], f"qc.{method}", {**settings, **filtered})
