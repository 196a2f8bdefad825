"""Names and dimensions of labelled data."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TypeAlias

import xarray as xr

Dims: TypeAlias = Hashable | Iterable[Hashable] | None
Labelled: TypeAlias = xr.Dataset | xr.DataArray


def as_names(names: Dims) -> list[Hashable]:
    """Turn one name or several into a list."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        return [names]
    return list(names)


def is_numeric(data: xr.DataArray | xr.Variable) -> bool:
    """Tell whether the values are real numbers: not text, times, booleans or complex."""
    return data.dtype.kind in "fiu"


def is_packed(variable: xr.Variable) -> bool:
    """Tell whether a variable was read from scaled integers."""
    return "scale_factor" in variable.encoding or "add_offset" in variable.encoding


def dims_of(arrays: Iterable[xr.DataArray | xr.Variable]) -> tuple[Hashable, ...]:
    """List the dimensions of arrays once each, in the order of the array that has most."""
    by_rank = sorted(arrays, key=lambda array: -array.ndim)
    return tuple(dict.fromkeys(dim for array in by_rank for dim in array.dims))


def coords_within(obj: Labelled, dims: Iterable[Hashable]) -> xr.Coordinates:
    """Return the coordinates of ``obj`` that vary along no other dimension than ``dims``."""
    coords = obj.coords.to_dataset()
    return coords.drop_dims(set(coords.dims) - set(dims)).coords
