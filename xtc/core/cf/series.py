"""Working on each series by itself, where series have time stamps of their own.

They come in two forms. *Padded* series are the rows of an array (instance, sample), with missing
stamps where a row is short. A *list* has all samples along one dimension, and the variables
``keys`` say whose each is. A result is joined again in the form that the data had.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar, cast, overload

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import find_time
from xtc.core.cf.ragged import (
    ROLES,
    padded_rows,
    rearranged,
    series_codes,
    series_keys,
    unpack_ragged,
)
from xtc.core.errors import XtcError

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Members = dict[int, np.ndarray]  # the positions of the samples of each series, by its number
_Variables = dict[Hashable, xr.Variable]
_UNNAMED = "<values>"  # the name of a DataArray while it is joined as a Dataset
_ROLES_ALONG_TIME = ROLES[:2]  # time series and trajectories, but not profiles


class Series(NamedTuple):
    """How series with stamps of their own lie: along ``instance``, or in a list with ``keys``."""

    sample: Hashable
    time: Hashable
    instance: Hashable | None = None
    keys: tuple[Hashable, ...] = ()


def find_series(ds: xr.Dataset) -> Series | None:
    """Find padded series or a labelled list of samples. One time axis for all gives None."""
    found = find_time(ds)
    if found is None:
        return None
    dims = found.variable.dims
    if len(dims) == 1:
        keys = series_keys(ds, found.name, loosely=True)
        return Series(dims[0], found.name, keys=tuple(keys)) if keys else None
    if len(dims) != 2 or found.name == "valid_time":
        return None
    instances = [
        variable.dims[0]
        for variable in ds.variables.values()
        if variable.ndim and variable.attrs.get("cf_role") in _ROLES_ALONG_TIME
    ]
    if str(ds.attrs.get("featureType")).lower().startswith(("timeseries", "trajectory")):
        instances.append(dims[0])
    for instance in instances:
        if instance in dims:
            sample = dims[1] if dims[0] == instance else dims[0]
            return Series(sample, found.name, instance)
    return None


def _find_members(ds: xr.Dataset, series: Series) -> _Members:
    """Give the positions of the samples of each series that has any."""
    if series.instance is None:
        codes = series_codes(ds, series.keys)
        order = np.argsort(codes, kind="stable")
        ends = np.cumsum(np.bincount(codes))
        return dict(enumerate(np.split(order, ends[:-1])))
    known = ds.variables[series.time].transpose(series.instance, series.sample).notnull().values
    return {number: np.flatnonzero(row) for number, row in enumerate(known) if row.any()}


def _as_slice_if_possible(rows: np.ndarray) -> slice | np.ndarray:
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == rows.size else rows


def _concat(
    results: Sequence[xr.Dataset], names: Sequence[Hashable], dim: Hashable, *, stacks: bool
) -> xr.Dataset:
    """Join the variables ``names`` of results along ``dim``, which is new if it ``stacks``."""
    others = [name for name in results[0].variables if name not in names]
    return xr.concat(
        [result.drop_vars(others, errors="ignore") for result in results],
        dim,
        data_vars="all" if stacks else "minimal",
        coords="different" if stacks else "minimal",
        compat="equals" if stacks else "override",
        join="outer",
        combine_attrs="override",
    )


def _coords_of_series(
    ds: xr.Dataset, series: Series, members: _Members, dim: Hashable
) -> _Variables:
    """Give the coordinates that describe each series, along ``dim``."""
    if series.instance is None:
        firsts = [rows[0] for rows in members.values()]
        labels = {key: ds.variables[key].to_base_variable()[firsts] for key in series.keys}
        return {key: xr.Variable((dim,), v.values, v.attrs) for key, v in labels.items()}
    return {
        name: variable.to_base_variable().isel({dim: list(members)})
        for name, variable in ds.variables.items()
        if dim in variable.dims and series.sample not in variable.dims and name in ds.coords
    }


def _join_samples(
    results: Sequence[xr.Dataset], series: Series, members: _Members, labels: _Variables
) -> _Variables:
    """Put what lies along time back in the form that it had, with the labels of its series."""
    sample = series.sample
    names = [name for name, variable in results[0].variables.items() if sample in variable.dims]
    joined = _concat(results, names, sample, stacks=False)
    sizes = [result.sizes[sample] for result in results]
    owners = np.repeat(np.arange(len(results)), sizes)
    if series.instance is not None:
        padded = xr.Variable((series.instance, sample), padded_rows(owners, len(results)))
        return {**rearranged(joined, sample, padded).variables, **labels}
    # A sample that was inserted belongs to its series too.
    joined = joined.assign_coords(
        {k: (sample, v.values[owners], v.attrs) for k, v in labels.items()}
    )
    # The order of the caller's list can be restored only if no series grew or shrank.
    if sizes == [rows.size for rows in members.values()]:
        original_order = np.argsort(np.concatenate(list(members.values())))
        joined = rearranged(joined, sample, xr.Variable(sample, original_order))
    return dict(joined.variables)


def _join_results(
    ds: xr.Dataset, series: Series, members: _Members, results: list[xr.Dataset]
) -> xr.Dataset:
    """Make one Dataset of the results of all series. What lacks time is stacked by series."""
    sample, first = series.sample, results[0]
    along_time = [name for name, variable in first.variables.items() if sample in variable.dims]
    if series.instance is not None:
        dim = series.instance
    elif len(series.keys) == 1 and not along_time:  # no samples are left for the key to label
        dim = series.keys[0]
    else:
        dim = "series"
    labels = _coords_of_series(ds, series, members, dim)
    # What came with the data, and varies neither by sample nor by series, is kept once.
    common = {
        name: variable
        for name, variable in first.variables.items()
        if name in ds.variables and not {sample, dim} & {*ds.variables[name].dims, *variable.dims}
    }
    to_stack = [name for name in first.variables if name not in {*along_time, *common, *labels}]

    variables: _Variables = {}
    if to_stack:
        variables |= _concat(results, to_stack, dim, stacks=True).variables
    variables |= _join_samples(results, series, members, labels) if along_time else labels
    variables |= common
    data_vars = {name: variables.pop(name) for name in first.data_vars if name not in series.keys}
    return xr.Dataset(data_vars, coords=variables, attrs=first.attrs)


def _part_of_series(
    value: Any, ds: xr.Dataset, series: Series, number: int, rows: np.ndarray
) -> Any:
    """Cut what belongs to one series out of the data, or out of an argument that lies along it."""
    if isinstance(value, xr.Dataset | xr.DataArray):
        cuts = {series.instance: number, series.sample: _as_slice_if_possible(rows)}
        # Only a dimension that is as long as in the data is cut. A list has no instance.
        cuts = {k: v for k, v in cuts.items() if value.sizes.get(k, -1) == ds.sizes.get(k)}
        labels = {key: ds.variables[key].values[rows[0]] for key in series.keys}
        return value.isel(cuts).sel({k: v for k, v in labels.items() if k in value.indexes})
    if isinstance(value, np.ndarray | pd.Series) and value.shape == (ds.sizes[series.sample],):
        return value[rows] if isinstance(value, np.ndarray) else value.iloc[rows]
    if type(value) in (list, tuple):
        return type(value)(_part_of_series(item, ds, series, number, rows) for item in value)
    if type(value) is dict:
        return {key: _part_of_series(item, ds, series, number, rows) for key, item in value.items()}
    return value


def _labels_of_series(
    ds: xr.Dataset, series: Series, number: int, rows: np.ndarray
) -> dict[Hashable, Any]:
    """Say which series this is: by its keys, its ``cf_role``, or its place along the instances."""
    if series.instance is None:
        return {key: ds.variables[key].values[rows[0]] for key in series.keys}
    own = (k for k, v in ds.variables.items() if v.dims == (series.instance,))
    name = next((k for k in own if ds.variables[k].attrs.get("cf_role") in ROLES), series.instance)
    return {name: ds[name].values[number]}


def _record_of_series(ds: xr.Dataset, series: Series, number: int, rows: np.ndarray) -> xr.Dataset:
    """Give one series as an ordinary record, with its labels as scalars."""
    one: xr.Dataset = _part_of_series(ds, ds, series, number, rows).set_coords([series.time])
    return one.assign_coords({k: one.variables[k].to_base_variable()[0] for k in series.keys})


def each_series(ds: xr.Dataset) -> Iterator[tuple[dict[Hashable, Any], xr.Dataset]]:
    """Yield the labels and the record of each series. Ordinary data is one, with no labels."""
    ds = unpack_ragged(ds)
    if (series := find_series(ds)) is None:
        yield {}, ds
        return
    for number, rows in _find_members(ds, series).items():
        yield (
            _labels_of_series(ds, series, number, rows),
            _record_of_series(ds, series, number, rows),
        )


def _join_tables(
    ds: xr.Dataset, series: Series, members: _Members, tables: list[pd.DataFrame]
) -> pd.DataFrame:
    """Make one table of those of all series, whose first columns say which series a row is of."""
    for (number, rows), table in zip(members.items(), tables, strict=True):
        for key, label in reversed(_labels_of_series(ds, series, number, rows).items()):
            if key not in table:
                table.insert(0, key, label)
    return pd.concat(tables, ignore_index=True)


def _call_per_series(
    function: Callable[..., Any],
    ds: xr.Dataset,
    series: Series,
    arguments: tuple[Any, ...],
    options: dict[str, Any],
) -> Any:
    """Call a function on each series, with its share of the arguments, and join the results."""
    members = _find_members(ds, series)
    if not members:
        raise XtcError(f"{series.time!r} holds no time stamp at all.")
    results = []
    for number, rows in members.items():
        its_arguments, its_options = _part_of_series((arguments, options), ds, series, number, rows)
        record = _record_of_series(ds, series, number, rows)
        results.append(function(record, *its_arguments, **its_options))
    first = results[0]
    if isinstance(first, xr.Dataset):
        return _join_results(ds, series, members, results)
    if isinstance(first, xr.DataArray):
        parts = [result.to_dataset(name=_UNNAMED) for result in results]
        return _join_results(ds, series, members, parts)[_UNNAMED].rename(first.name)
    if isinstance(first, pd.DataFrame):
        return _join_tables(ds, series, members, results)
    by = series.instance or series.keys[0]
    raise XtcError(
        f"this takes one series, and the data hold {len(members)}, each with its own stamps. "
        f"Select one by its {by!r} first."
    )


@overload
def per_series(function: _Function, /) -> _Function: ...
@overload
def per_series(*, lists: bool) -> Callable[[_Function], _Function]: ...
def per_series(function: Any = None, /, *, lists: bool = True) -> Any:
    """Let a function of one record take series with their own stamps, one series at a time.

    With ``lists=False`` a labelled list of samples is passed on whole.
    """
    if function is None:
        return functools.partial(cast(Any, per_series), lists=lists)

    @functools.wraps(function)
    def each(ds: Any, *arguments: Any, **options: Any) -> Any:
        if isinstance(ds, xr.Dataset):
            ds = unpack_ragged(ds)
            series = find_series(ds)
            if series is not None and (lists or series.instance is not None):
                return _call_per_series(function, ds, series, arguments, options)
        return function(ds, *arguments, **options)

    return each
