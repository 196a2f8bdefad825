"""Rearranging the reads of a dask array that comes straight from files.

Dask has no public way to ask whether a chunk is only a slice of a stored array, so this module
looks at its tasks. An array whose tasks are not recognised is still right, and only slower.
"""

from __future__ import annotations

import itertools
import uuid
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np


def _resolved(graph: Mapping[Any, Any], node: Any) -> Any:
    """Follow dask's aliases and references to the task or the value that they stand for."""
    while True:
        kind = type(node).__name__
        if kind in ("Alias", "TaskRef"):
            node = graph[node.target if kind == "Alias" else node.key]
        elif kind == "DataNode":
            return node.value
        elif kind == "tuple" and node and isinstance(node[0], str):
            node = graph[node]
        else:
            return node


class _Read(NamedTuple):
    """A task that takes a slice of a stored array."""

    function: Callable[..., Any]
    stored: Any
    where: tuple[slice, ...]
    options: list[Any]
    keywords: dict[str, Any]

    def of_part(self, part: Sequence[slice]) -> Callable[[], Any]:
        where = tuple(
            slice((outer.start or 0) + inner.start, (outer.start or 0) + inner.stop)
            for outer, inner in zip(self.where, part, strict=True)
        )
        return partial(self.function, self.stored, where, *self.options, **self.keywords)


def _read_of(array: Any, block: tuple[int, ...]) -> _Read | None:
    task = _resolved(array.dask, (array.name, *block))
    function = getattr(task, "func", None)
    if getattr(function, "__name__", "") not in ("getter", "getter_nofancy", "getter_inline"):
        return None
    stored, where, *options = (_resolved(array.dask, argument) for argument in task.args)
    is_plain = isinstance(where, tuple) and hasattr(stored, "shape") and len(where) == array.ndim
    if not is_plain or any(not isinstance(cut, slice) or cut.step for cut in where):
        return None
    return _Read(task.func, stored, where, options, task.kwargs)


def fusable(array: Any) -> Any:
    """Make the reads of joined files one layer, which dask can fuse with the steps after it.

    Dask fuses nothing across a concatenation. The variables of a file would be read by separate
    tasks, and a cluster would send most of their values from worker to worker.
    """
    import dask.array as da
    from dask.blockwise import BlockwiseDepDict, blockwise
    from dask.highlevelgraph import HighLevelGraph

    if len(array.dask.layers) == 1:
        return array
    flat = SimpleNamespace(dask=dict(array.dask), name=array.name, ndim=array.ndim)
    stored, where = {}, {}
    for block in np.ndindex(array.numblocks):
        read = _read_of(flat, block)
        if read is None or read.options or read.keywords:
            return array
        stored[block], where[block] = read.stored, read.where
    name, axes = f"read-{uuid.uuid4().hex}", tuple(range(array.ndim))
    each = [BlockwiseDepDict(items, numblocks=array.numblocks) for items in (stored, where)]
    layer = blockwise(da.core.getter, name, axes, each[0], axes, each[1], axes, numblocks={})
    graph = HighLevelGraph.from_collections(name, layer)
    return da.Array(graph, name, array.chunks, meta=np.empty((0,) * array.ndim, array.dtype))


def cropped(array: Any, runs: Sequence[Sequence[slice]]) -> Any:
    """Keep some runs of indices along each axis, and ask the files for those alone.

    Dask would read each whole chunk, and slice it afterwards.
    """
    import dask.array as da
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    pieces = []
    for lengths, kept in zip(array.chunks, runs, strict=True):
        edges = np.cumsum([0, *lengths]).tolist()
        pieces.append(
            [
                (block, slice(max(run.start, low) - low, min(run.stop, high) - low))
                for run in kept
                for block, (low, high) in enumerate(itertools.pairwise(edges))
                if max(run.start, low) < min(run.stop, high)
            ]
        )
    name, layer = f"crop-{tokenize(array.name, runs)}", {}
    for numbered in itertools.product(*map(enumerate, pieces)):
        blocks, part = zip(*(piece for _, piece in numbered), strict=True)
        read = _read_of(array, blocks)
        task = (read.of_part(part),) if read else (partial(_part, part), (array.name, *blocks))
        layer[(name, *(number for number, _ in numbered))] = task
    chunks = tuple(tuple(cut.stop - cut.start for _, cut in along) for along in pieces)
    return da.Array(
        HighLevelGraph.from_collections(name, layer, [array]), name, chunks, array.dtype
    )


def _part(part: tuple[slice, ...], block: np.ndarray) -> np.ndarray:
    return np.array(block[part])  # a copy, so that the rest of the chunk can be freed
