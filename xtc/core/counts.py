"""Counts that describe a whole matchup, such as that of the pairs which reuse a value.

A count is a scalar coordinate of the Dataset, so that code which loops over the data variables
never meets it. Xarray would hand such a coordinate to every variable. One time step of a lazy
variable would then compute the whole record, and two matchups could not be merged. So each count
has an index, whose only job is to keep it off the variables.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

_MARK = "xtc_count"
_SIZE = "matched_size"  # version 0.2 did not write this


class CountIndex(xr.Index):
    """Keeps a count with its Dataset, and out of alignment. Pickles refer to this class by name."""

    def should_add_coord_to_array(self, name: Hashable, var: Any, dims: set[Hashable]) -> bool:
        return False

    def equals(self, other: xr.Index, *, exclude: frozenset[Hashable] | None = None) -> bool:
        return isinstance(other, CountIndex)

    def to_pandas_index(self) -> pd.Index:
        """Give an empty index, since ``ds.indexes`` fails on one that has none."""
        return pd.Index([])

    @classmethod
    def concat(cls, indexes: Sequence[Any], dim: Hashable, positions: Any = None) -> Any:
        return UnknownCountIndex()


class UnknownCountIndex(CountIndex):
    """The index of a count that differed between the Datasets that were concatenated."""

    def create_variables(self, variables: Mapping[Any, xr.Variable] | None = None) -> Any:
        return {name: xr.Variable((), np.nan, old.attrs) for name, old in (variables or {}).items()}


def count_attrs(title: str, advice: str | None, size: int) -> dict[str, Any]:
    """Describe a count among ``size`` samples. With no ``advice``, what it counts does no harm."""
    comment = {} if advice is None else {"comment": advice}
    return {"long_name": title, "units": "1", **comment, _MARK: 1, _SIZE: size}


def is_count(variable: xr.Variable | xr.DataArray) -> bool:
    return _MARK in variable.attrs


def counts_of(ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """Give the counts that say how many samples they are about."""
    coords = ds.coords.variables
    return {k: v for k, v in coords.items() if is_count(v) and _SIZE in v.attrs and not v.ndim}


def with_counts(ds: xr.Dataset, counts: Mapping[Hashable, xr.Variable]) -> xr.Dataset:
    """Add counts to a Dataset, or give their index back to those that a file held."""
    if not counts:
        return ds
    return ds.assign_coords(xr.Coordinates(counts, {name: CountIndex() for name in counts}))


def counts_to_tell(ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """Give the counts that the user should hear of when they are above zero."""
    return {name: count for name, count in counts_of(ds).items() if "comment" in count.attrs}


def tell_count(count: xr.Variable) -> str:
    return f"{int(count.values):,} {count.attrs['long_name']}. {count.attrs['comment']}"


def counts_that_hold(ds: xr.Dataset, names: Iterable[Hashable]) -> dict[Hashable, xr.Variable]:
    """Give the counts to tell with a result from some variables. Those of a selection are stale."""
    sizes = {ds.variables[name].size for name in names}
    return {k: count for k, count in counts_to_tell(ds).items() if count.attrs[_SIZE] in sizes}
