"""Running array functions over numpy or dask data, whatever its chunks and dimension order.

``map_cells`` hands its function numpy blocks with the dimensions it works along last. The blocks
are views: a function that cares for the memory order looks at the strides (``cubes``).
Functions must be importable by name, so that they pickle.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xtc.core.compute.pieces import arranged, bounded_chunks, is_lazy, sizes_of
from xtc.core.compute.series import whole_series
from xtc.core.dims import dims_of


@dataclass(frozen=True)
class Output:
    """One result of a block function: its type, and the dimensions it has beyond the cells."""

    dtype: DTypeLike = np.float64
    sizes: Mapping[Hashable, int] = field(default_factory=dict)


def map_cells(
    function: Callable[..., Any],
    inputs: Sequence[tuple[xr.Variable, Sequence[Hashable]]],
    outputs: Sequence[Output],
    **settings: Any,
) -> list[xr.Variable]:
    """Apply ``function(*blocks, **settings)`` to whole cells, in pieces of bounded size.

    Each input comes with the dimensions that the function needs whole. All others are cell
    dimensions. A block has the shape ``(*cells, *whole)``, broadcast as a read-only view over
    whatever the input lacks. The function returns one array ``(*cells, *sizes)`` per output, as a
    tuple if there are several.
    """
    variables = [variable.to_base_variable() for variable, _ in inputs]
    sizes = sizes_of(variables)
    whole = {dim for _, dims in inputs for dim in dims}
    cells = [dim for dim in dims_of(variables) if dim not in whole]
    core_shapes = tuple(tuple(sizes[dim] for dim in dims) for _, dims in inputs)
    call = partial(_call_broadcast, function, core_shapes, settings)

    if is_lazy(*variables):
        cell_bytes = sum(
            variable.dtype.itemsize * math.prod(shape)
            for variable, shape in zip(variables, core_shapes, strict=True)
        ) + sum(np.dtype(out.dtype).itemsize * math.prod(out.sizes.values()) for out in outputs)
        chunks = bounded_chunks(variables, cells, cell_bytes)
        chunks.update({dim: (sizes[dim],) for dim in whole})
        # A single number travels within the tasks. As a task of its own it would lie on every
        # worker, and a cluster would then send the large pieces to any of them.
        cut = {k: v for k, v in enumerate(variables) if v.ndim or is_lazy(v)}
        cut = dict(zip(cut, whole_series([*cut.values()], chunks), strict=True))
        variables = [cut.get(k, variable) for k, variable in enumerate(variables)]
    arrays = [
        arranged(variable, [*cells, *dims])
        for variable, (_, dims) in zip(variables, inputs, strict=True)
    ]
    if is_lazy(*variables):
        results = _map_blocks(call, arrays, len(cells), outputs, function.__name__)
    else:
        results = call(*arrays) if len(outputs) > 1 else [call(*arrays)]
    return [
        xr.Variable((*cells, *out.sizes), result)
        for out, result in zip(outputs, results, strict=True)
    ]


def _call_broadcast(
    function: Callable[..., Any],
    core_shapes: Sequence[tuple[int, ...]],
    settings: Mapping[str, Any],
    *blocks: Any,
) -> Any:
    pairs = list(zip(map(_only_block, blocks), core_shapes, strict=True))
    cells = np.broadcast_shapes(*(np.shape(b)[: np.ndim(b) - len(core)] for b, core in pairs))
    with np.errstate(all="ignore"):  # a bad cell is told by its status, never by a warning
        return function(*(np.broadcast_to(b, cells + core) for b, core in pairs), **settings)


def _only_block(nested: Any) -> Any:
    """Dask wraps a block in one list for each dimension that is needed whole."""
    while isinstance(nested, list):
        (nested,) = nested
    return nested


def _map_blocks(
    call: Callable[..., Any], arrays: list[Any], rank: int, outputs: Sequence[Output], name: str
) -> list[Any]:
    import dask.array as da

    cells = [f"cell{i}" for i in range(rank)]
    indexed: list[Any] = []
    for k, array in enumerate(arrays):
        index = (*cells, *(f"in{k}_{i}" for i in range(array.ndim - rank)))
        indexed += [array, index if isinstance(array, da.Array) else None]

    def apply(function: Callable[..., Any], out: Output, *arguments: Any) -> Any:
        new_axes = {f"out{i}": size for i, size in enumerate(out.sizes.values())}
        return da.blockwise(
            function,
            (*cells, *new_axes),
            *arguments,
            new_axes=new_axes,
            concatenate=False,  # True would copy each block, though it has nothing to join
            token=name.strip("_"),
            meta=np.empty((0,) * (rank + len(new_axes)), out.dtype),
        )

    if len(outputs) == 1:
        return [apply(call, outputs[0], *indexed)]
    together = apply(call, Output(), *indexed)  # each block is a tuple of the results
    return [apply(_pick, out, together, cells, k, None) for k, out in enumerate(outputs)]


def _pick(results: Sequence[np.ndarray], index: int) -> np.ndarray:
    return results[index]
