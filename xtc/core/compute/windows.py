"""Running a function that looks at neighbouring samples, across any chunk boundary."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xtc.core.compute.internals import per_block
from xtc.core.compute.pieces import (
    arranged,
    bounded_chunks,
    common_chunks,
    is_lazy,
    slabs,
    with_chunks,
)
from xtc.core.compute.regroup import (
    as_array,
    as_pieces,
    edges,
    joined_chunks,
    length_of,
    list_pieces,
    regroup_chunks,
    room_for,
    whole,
)
from xtc.core.dims import dims_of

_SLAB_VALUES = 2**18  # temporary arrays of this size stay in the processor's cache
_WHOLE_VALUES = 2**21  # up to here, cutting data in memory costs more than it saves


@dataclass(frozen=True)
class _Position:
    """Where a chunk lies in the record, and its part of the inputs that travel within the task."""

    is_first: bool = True
    is_last: bool = True
    carried: Mapping[int, np.ndarray] = field(default_factory=dict)  # by the number of the input


def _call(
    function: Callable[..., np.ndarray],
    settings: dict[str, Any],
    trims: bool,
    *blocks: Any,
    wanted: slice = slice(None),
) -> Any:
    with np.errstate(all="ignore"):
        if trims:
            return function(*blocks, wanted=wanted, **settings)
        return function(*blocks, **settings)[..., wanted]


def map_windows(
    function: Callable[..., np.ndarray],
    variables: Sequence[xr.Variable],
    dim: Hashable,
    reach: Callable[[], tuple[int, int]],
    dtype: DTypeLike,
    *,
    trims: bool = False,
    **settings: Any,
) -> xr.Variable:
    """Apply ``function(*blocks, **settings)`` along ``dim``, with overlapping chunks.

    The first variable has every dimension, and the result has its shape. Blocks have ``dim`` last,
    and length 1 along any dimension that their variable lacks. ``reach()`` gives how many samples
    before and after can affect a result; it is called only for dask data. With ``trims``, the
    function gets the slice ``wanted`` and returns only those samples, without the overlap.
    """
    order = [*(name for name in dims_of(variables[:1]) if name != dim), dim]
    call = partial(_call, function, settings, trims)
    if not is_lazy(*variables):
        blocks = [arranged(variable.to_base_variable(), order) for variable in variables]
        if 0 < blocks[0].size <= _WHOLE_VALUES:
            result = call(*blocks)
        else:
            parts = [part for block in blocks for part in (None, block, None)]
            result = _call_with_edges(call, np.dtype(dtype), _Position(), *parts)
        return xr.Variable(order, result).transpose(*variables[0].dims)

    before, after = (min(rows, variables[0].sizes[dim]) for rows in reach())
    given = {name: common_chunks(variables, name) for name in order}
    # With chunks of this length, the overlap at most doubles the work.
    along = joined_chunks(given[dim], max(before + after, 1))
    before, after = (before, after) if len(along) > 1 else (0, 0)
    cell_bytes = variables[0].dtype.itemsize * (max(along) + before + after)
    chunks = bounded_chunks(variables, order[:-1], cell_bytes) | {dim: given[dim]}
    parts, carried = [], {}
    for number, variable in enumerate(variables):
        # Numbers and time stamps travel within the tasks. As tasks of their own, a cluster may
        # put them off until it has read, and must hold, the whole record.
        is_carried = number > 0 and not is_lazy(variable) and set(variable.dims) <= {dim}
        array = arranged(variable if is_carried else with_chunks(variable, chunks), order)
        if dim not in variable.dims:
            parts += [None, array, None]
        elif is_carried:
            parts += [None, None, None]
            carried[number] = array
        else:
            array = regroup_chunks(array, along, as_pieces)
            parts += [edges(array, before, -1), array, edges(array, after, 1)]
    positions = [
        _Position(
            number == 0,
            number == len(along) - 1,
            {k: array[..., max(start - before, 0) : stop + after] for k, array in carried.items()},
        )
        for number, (start, stop) in enumerate(itertools.pairwise(np.cumsum([0, *along])))
    ]
    result = _map_chunks(call, np.dtype(dtype), positions, parts, [*carried.items(), before, after])
    if along == given[dim]:
        return xr.Variable(order, result).transpose(*variables[0].dims)
    # In the chunks of the data again, since a Dataset with mixed chunks is hard to use or save.
    result = regroup_chunks(result, given[dim], as_array)
    result = xr.Variable(order, result).transpose(*variables[0].dims)
    return with_chunks(result, given)


def _map_chunks(
    call: Callable[..., Any], dtype: np.dtype, positions: list[_Position], parts: Any, token: Any
) -> Any:
    """Do as ``map_blocks`` does, and give each task its own position along the last axis."""
    import dask.array as da
    from dask.base import tokenize
    from dask.blockwise import blockwise
    from dask.highlevelgraph import HighLevelGraph

    data = parts[1]
    name = f"window-{tokenize(call, dtype, parts, token)}"
    meta = np.empty((0,) * data.ndim, dtype)
    each_position = per_block({(k,): one for k, one in enumerate(positions)}, (len(positions),))
    if each_position is None:  # every task then carries the positions of all
        function = partial(_call_by_block_id, call, dtype, positions)
        return da.map_blocks(function, *parts, name=name, chunks=data.chunks, meta=meta)
    axes = tuple(range(data.ndim))
    arrays = [part for part in parts if isinstance(part, da.Array)]
    pairs = [(part.name, axes) if isinstance(part, da.Array) else (part, None) for part in parts]
    layer = blockwise(
        partial(_call_with_edges, call, dtype),
        name,
        axes,
        each_position,
        (axes[-1],),
        *itertools.chain(*pairs),
        numblocks={array.name: array.numblocks for array in arrays},
    )
    graph = HighLevelGraph.from_collections(name, layer, arrays)
    return da.Array(graph, name, data.chunks, meta=meta)


def _call_by_block_id(
    call: Callable[..., np.ndarray],
    dtype: np.dtype,
    positions: list[_Position],
    *parts: Any,
    block_id: tuple[int, ...],
) -> np.ndarray:
    return _call_with_edges(call, dtype, positions[block_id[-1]], *parts)


def _within(pieces: Sequence[np.ndarray], slab: tuple[slice, ...]) -> np.ndarray:
    at = tuple(s if n > 1 else slice(None) for s, n in zip(slab, pieces[0].shape, strict=False))
    return whole([piece[at] for piece in pieces])


def _call_with_edges(
    call: Callable[..., np.ndarray], dtype: np.dtype, position: _Position, *parts: Any
) -> np.ndarray:
    """Work on one chunk. Each input comes as (samples before, chunk, samples after).

    Overlapping here, slab by slab, keeps the memory order and stores no second copy of the chunk.
    For the same reason, short chunks that count as one come as a list.
    """
    befores = [None if position.is_first else part for part in parts[::3]]
    afters = [None if position.is_last else part for part in parts[2::3]]
    inputs = [list_pieces(*triple) for triple in zip(befores, parts[1::3], afters, strict=True)]
    for number, values in position.carried.items():
        inputs[number] = [values]
    start, result = length_of(list_pieces(befores[0])), room_for(list_pieces(parts[1]), dtype)
    wanted = slice(start, start + result.shape[-1])
    for slab in (
        slabs(result.shape[:-1], _SLAB_VALUES // length_of(inputs[0])) if result.size else ()
    ):
        result[slab] = call(*(_within(pieces, slab) for pieces in inputs), wanted=wanted)
    return result
