"""Getting the values of an output computed, compressed and stored, a block at a time.

xarray lays the file out and writes what is small. The tasks that compute the rest also compress
it, on threads or on a cluster, so that whoever stores a chunk has only to copy its bytes.
"""

from __future__ import annotations

import itertools
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xtc.core.compute.internals import room_of
from xtc.core.compute.schedulers import active_client
from xtc.io.write._chunks import Chunk, Encoder

if TYPE_CHECKING:
    from distributed import Client

Put = Callable[[Chunk], None]
Bulk = Sequence[tuple[Encoder, Any]]

_SMALL_BYTES = 2**20
_BLOCKS_AHEAD = 2  # for each thread of a worker
_unfetched: dict[str, set[tuple[str, int]]] = {}  # on workers: results, by the worker's address


def write_outline(ds: xr.Dataset, store: Any) -> list[tuple[Any, Any]]:
    """Give one of xarray's stores the layout and the small arrays, and close it.

    Returns the other arrays, as they are to be stored, each with the store's handle for it.
    """
    writer = _SmallArrays()
    try:
        ds.dump_to_store(store, writer=writer)
    finally:
        store.close()
    return writer.left


class _SmallArrays:
    """Takes the place of xarray's ``ArrayWriter``."""

    def __init__(self) -> None:
        self.left: list[tuple[Any, Any]] = []

    def add(self, source: Any, target: Any, region: Any = None) -> None:
        if not source.size:
            return
        if hasattr(source, "dask") or (source.nbytes > _SMALL_BYTES and source.dtype.kind in "fiu"):
            self.left.append((source, target))
        else:
            target[region or ...] = source


def stream(bulk: Bulk, put: Put, *, workers_may_put: bool) -> None:
    """Call ``put`` with every chunk, from any thread, and perhaps twice with the same one."""
    import dask.multiprocessing
    import dask.threaded
    from dask.base import get_scheduler

    loaded = [
        partial(_store, put, encoder, corner, block)
        for encoder, array in bulk
        if not hasattr(array, "dask")
        for corner, block in _cut_blocks(array, encoder.shape)
    ]
    if loaded:
        tasks = {("write", number): (task,) for number, task in enumerate(loaded)}
        dask.threaded.get(tasks, list(tasks))
    lazy = [(encoder, array) for encoder, array in bulk if hasattr(array, "dask")]
    if not lazy:
        return
    if client := active_client():
        there = put if workers_may_put else None
        _fetch(client, _each_block(lazy, lambda key: partial(_on_worker, key, there)), put)
    else:
        is_processes = get_scheduler() is dask.multiprocessing.get  # they cannot share a file
        writes = _each_block(lazy, lambda key: partial(_store, put))
        writes.compute(optimize_graph=False, scheduler="threads" if is_processes else None)


def _cut_blocks(array: Any, shape: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], Any]]:
    """Yield the corner and the values of each block of an array in memory."""
    starts = (range(0, length, step) for length, step in zip(array.shape, shape, strict=True))
    for corner in itertools.product(*starts):
        yield corner, array[tuple(map(slice, corner, np.add(corner, shape)))]


def _each_block(lazy: Bulk, task: Callable[[tuple[str, int]], Callable[..., Any]]) -> Any:
    """Make one graph, so that shared steps run once, which ends in a task for each block."""
    import dask.array
    from dask.highlevelgraph import HighLevelGraph

    name = f"write-{secrets.token_hex(8)}"
    layer: dict[tuple[str, int], Any] = {}
    for encoder, array in lazy:
        corners = itertools.product(*([0, *itertools.accumulate(c[:-1])] for c in array.chunks))
        for block, corner in zip(np.ndindex(array.numblocks), corners, strict=True):
            key = (name, len(layer))
            layer[key] = (partial(task(key), encoder, corner), (array.name, *block))
    # dask.optimize would fuse each array's steps apart from the others'.
    blocks = dask.array.Array.__dask_optimize__(
        HighLevelGraph.merge(*(array.__dask_graph__() for _, array in lazy)),
        [array.__dask_keys__() for _, array in lazy],
    )
    graph = HighLevelGraph.from_collections(name, dict(blocks) | layer)
    return dask.array.Array(graph, name, ((1,) * len(layer),), meta=np.empty(0, bool))


def _store(put: Put, encoder: Encoder, corner: tuple[int, ...], block: np.ndarray) -> np.ndarray:
    for chunk in encoder.chunks(block, corner):
        put(chunk)
    return np.ones(1, bool)


def _on_worker(
    key: tuple[str, int], put: Put | None, encoder: Encoder, corner: tuple[int, ...], block: Any
) -> list[Chunk]:
    """Store a block's chunks if this worker can. Otherwise return them, once there is room."""
    from distributed import get_worker

    chunks = encoder.chunks(block, corner)
    try:
        while put is not None and chunks:
            put(chunks[-1])
            chunks.pop()
    except OSError:  # the caller will try, and report a fault that is not this worker's alone
        pass
    if chunks:
        # A result leaves the worker when it is written, or when the caller gives up or is lost.
        worker = get_worker()
        room = room_of(worker)
        held = _unfetched.setdefault(worker.address, set())
        while True:
            held -= {other for other in held.copy() if other not in room.keys}
            ahead = sum(other[0] == key[0] for other in held.copy())
            if ahead < _BLOCKS_AHEAD * room.threads:
                break
            time.sleep(0.01)
        held.add(key)
    return chunks


def _fetch(client: Client, writes: Any, put: Put) -> None:
    """Store what the workers hand back, in the order in which they finish."""
    import dask
    from distributed import as_completed, futures_of

    futures = futures_of(client.persist(writes, optimize_graph=False))
    finished = as_completed(futures, loop=client.loop, with_results=True)

    def write_next() -> None:
        future, chunks = next(finished)
        if isinstance(chunks, BaseException):  # cancelled
            raise chunks
        for chunk in chunks:
            put(chunk)
        future.release()

    try:  # as local tasks, so that dask's progress callbacks see them
        tasks = {("write", number): (write_next,) for number in range(len(futures))}
        dask.get(tasks, list(tasks))
    finally:
        for future in futures:
            future.release()
