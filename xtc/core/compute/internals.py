"""Every name that xtc uses, and that xarray, dask or distributed does not promise to keep.

Each has a way to do without it. If a name moves, xtc loses some speed or memory, and its results
stay the same.
"""

from __future__ import annotations

import importlib
import inspect
import threading
from collections.abc import Callable, Container, Mapping
from contextlib import AbstractContextManager, suppress
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

_GETTERS = ("getter", "getter_nofancy", "getter_inline")  # how dask slices a stored array


def _private(module: str, name: str) -> Any:
    """Return a name of another library, or None if it is not there any more."""
    try:
        return getattr(importlib.import_module(module), name, None)
    except ImportError:
        return None


def _find_netcdf_lock() -> AbstractContextManager[Any]:
    lock = _private("xarray.backends.netCDF4_", "NETCDF4_PYTHON_LOCK")
    if lock is None:  # wherever it lives, it is the default of xarray's public store
        with suppress(AttributeError, KeyError):
            lock = inspect.signature(xr.backends.NetCDF4DataStore).parameters["lock"].default
    return lock if isinstance(lock, AbstractContextManager) else threading.Lock()


NETCDF_LOCK = _find_netcdf_lock()
"""Held around every call of netCDF4 or h5py, which may share one HDF5 that is not safe for threads.

It is the lock of xarray's own reads. If that cannot be found, it guards only the calls of xtc.
"""


def holds_numpy(array: xr.Variable | xr.DataArray) -> bool:
    """Tell quickly that a Variable is in memory. False means that it may or may not be.

    xarray's own test for chunks takes 12 µs, and is made very often.
    """
    return isinstance(array, xr.Variable) and type(getattr(array, "_data", None)) is np.ndarray


class Read(NamedTuple):
    """A task that takes a slice of a stored array."""

    function: Callable[..., Any]
    stored: Any
    where: tuple[slice, ...]
    options: list[Any]
    keywords: dict[str, Any]


def read_at(graph: Mapping[Any, Any], key: tuple[Any, ...]) -> Read | None:
    """Describe the task of an array's chunk, if it is recognised as a plain read."""
    try:
        task = _follow_references(graph, key)
        if task.func.__name__ not in _GETTERS:
            return None
        stored, where, *options = (_follow_references(graph, argument) for argument in task.args)
        read = Read(task.func, stored, where, options, task.kwargs)
    except (AttributeError, KeyError, ValueError):
        return None
    if not hasattr(stored, "shape") or not isinstance(where, tuple) or len(where) != len(key) - 1:
        return None
    return read if all(isinstance(cut, slice) and not cut.step for cut in where) else None


def _follow_references(graph: Mapping[Any, Any], node: Any) -> Any:
    """Follow dask's aliases and references to the task or the value that they stand for."""
    while True:
        kind = type(node).__name__
        if kind == "Alias":
            node = graph[node.target]
        elif kind == "TaskRef":
            node = graph[node.key]
        elif kind == "DataNode":
            return node.value
        elif kind == "tuple" and node and isinstance(node[0], str):
            node = graph[node]
        else:
            return node


def dask_getter() -> Callable[..., Any] | None:
    """Return the function by which dask itself knows a task for a read."""
    return _private("dask.array.core", "getter")


def per_block(values: Mapping[tuple[int, ...], Any], numblocks: tuple[int, ...]) -> Any:
    """Make an argument of ``blockwise`` that gives each task its own value, or else None."""
    argument = _private("dask.blockwise", "BlockwiseDepDict")
    return None if argument is None else argument(values, numblocks=numblocks)


class WorkerRoom(NamedTuple):
    """The keys of the results that a worker holds, which change as it works, and its threads."""

    keys: Container[Any]
    threads: int


def room_of(worker: Any) -> WorkerRoom:
    """Look into a cluster's worker. One that shows nothing seems empty, so nothing waits for it."""
    try:
        return WorkerRoom(worker.data, worker.state.nthreads)
    except AttributeError:
        return WorkerRoom((), 1)
