"""Running a function that looks at neighbouring samples, across any chunk boundary."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xtc.core.coords import dims_of
from xtc.core.lazy import arranged, bounded_chunks, common_chunks, is_lazy, with_chunks


def _joined(chunks: tuple[int, ...], shortest: int) -> tuple[int, ...]:
    """Join neighbouring chunks until none is shorter than ``shortest``, or only one is left."""
    joined = [0]
    for length in chunks:
        if joined[-1] >= shortest:
            joined.append(0)
        joined[-1] += length
    if len(joined) > 1 and joined[-1] < shortest:
        joined[-2:] = [joined[-2] + joined[-1]]
    return tuple(joined)


def _call(function: Callable[..., np.ndarray], settings: dict[str, Any], *blocks: Any) -> Any:
    with np.errstate(all="ignore"):
        return function(*blocks, **settings)


def map_windows(
    function: Callable[..., np.ndarray],
    variables: Sequence[xr.Variable],
    dim: Hashable,
    reach: Callable[[], tuple[int, int]],
    dtype: DTypeLike,
    **settings: Any,
) -> xr.Variable:
    """Apply ``function(*blocks, **settings)`` along ``dim``, with overlapping chunks.

    The first variable has every dimension, and the result has its shape. Blocks have ``dim`` last,
    and length 1 along any dimension that their variable lacks. ``reach()`` gives how many samples
    before and after can affect a result; it is called only for dask data.
    """
    order = [*(name for name in dims_of(variables[:1]) if name != dim), dim]
    call = partial(_call, function, settings)
    if not is_lazy(*variables):
        result = call(*(arranged(variable.to_base_variable(), order) for variable in variables))
        return xr.Variable(order, result).transpose(*variables[0].dims)

    import dask.array as da
    from dask.array.overlap import overlap, trim_internal

    before, after = reach()
    along = _joined(common_chunks(variables, dim), max(before, after, 1))
    chunks = bounded_chunks(variables, order[:-1], 8 * (max(along) + before + after))
    chunks[dim] = along
    arrays = [arranged(with_chunks(variable, chunks), order) for variable in variables]
    overlaps = len(along) > 1 and before + after > 0
    depth = {len(order) - 1: (before, after)}
    if overlaps:
        arrays = [
            overlap(array, depth, "none") if dim in variable.dims else array
            for array, variable in zip(arrays, variables, strict=True)
        ]
    meta = np.empty((0,) * len(order), dtype)
    token = function.__name__.strip("_")
    result = da.map_blocks(call, *arrays, chunks=arrays[0].chunks, meta=meta, token=token)
    if overlaps:
        result = trim_internal(result, depth, "none")
    return xr.Variable(order, result).transpose(*variables[0].dims)
