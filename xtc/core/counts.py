"""Counts that describe a whole matchup, such as that of the pairs which reuse a value.

A count is a data variable with no dimension. As a coordinate, which it is in the files of version
0.2, it clings to every variable. One time step of a lazy variable then computes the whole record,
and the variables of two matchups cannot be merged.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import xarray as xr

_MARK = "xtc_count"
_SIZE = "matched_size"


def count_attrs(title: str, advice: str | None, size: int) -> dict[str, Any]:
    """Describe a count among ``size`` samples. With no ``advice``, what it counts does no harm."""
    comment = {} if advice is None else {"comment": advice}
    return {"long_name": title, "units": "1", **comment, _MARK: 1, _SIZE: size}


def is_count(variable: xr.Variable | xr.DataArray) -> bool:
    return _MARK in variable.attrs


def without_counts(ds: xr.Dataset) -> xr.Dataset:
    """Drop the counts among the data variables."""
    counts = [name for name in ds.data_vars if is_count(ds.variables[name])]
    return ds.drop_vars(counts) if counts else ds


def counts_to_tell(ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """Give the counts that the user should hear of when they are above zero."""
    counts = {name: ds.variables[name] for name in ds.data_vars if is_count(ds.variables[name])}
    # A step that has spread a count along a dimension, or made a float of it, has also spoilt it.
    return {
        name: count
        for name, count in counts.items()
        if "comment" in count.attrs and not count.ndim and count.dtype.kind == "i"
    }


def tell_count(count: xr.Variable) -> str:
    return f"{int(count.values):,} {count.attrs['long_name']}. {count.attrs['comment']}"


def counts_that_hold(ds: xr.Dataset, names: Iterable[Hashable]) -> dict[Hashable, xr.Variable]:
    """Give the counts to tell with a result from some variables. Those of a selection are stale."""
    sizes = {ds.variables[name].size for name in names}
    return {k: count for k, count in counts_to_tell(ds).items() if count.attrs.get(_SIZE) in sizes}
