"""Calls that run at once on arrays in memory, and otherwise become layers of a dask graph."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np


class Later(NamedTuple):
    """The result of a task that has not run."""

    key: tuple[Any, ...]
    owner: Any  # the Tasks or the dask array that has this key


def _run_quietly(function: Callable[..., Any], *arguments: Any) -> Any:
    with np.errstate(all="ignore"):
        return function(*arguments)


def _same(value: Any) -> Any:
    return value


def block_of(array: Any, number: int) -> Later:
    """Give a block of a dask array by its number in C order."""
    return Later((array.name, *map(int, np.unravel_index(number, array.numblocks))), array)


class Tasks:
    """One layer of tasks. ``dask.delayed`` would copy the graph behind an argument at every call.

    The names of the tasks follow from ``inputs``, which must settle all that the tasks do. Equal
    calls then share their work.
    """

    def __init__(self, *inputs: Any) -> None:
        self._inputs = inputs
        self._graph: dict[Any, Any] = {}
        self._owners: dict[int, Any] = {}
        self._constants: dict[int, Later] = {}

    @cached_property
    def name(self) -> str:
        from dask.base import tokenize

        inputs = [one.name if isinstance(one, Tasks) else one for one in self._inputs]
        return f"match-{tokenize(*inputs)}"

    def _add(self, role: str, *task: Any) -> Later:
        # A cluster learns what tasks cost, and which to hold back, by the start of their names.
        key = (self.name.replace("-", f"-{role}-"), len(self._graph))
        self._graph[key] = task
        return Later(key, self)

    def _key(self, value: Any) -> tuple[Any, ...]:
        if not isinstance(value, Later):  # stored once, however many tasks take it
            if id(value) not in self._constants:
                self._constants[id(value)] = self._add("constant", partial(_same, value))
            value = self._constants[id(value)]
        if value.owner is not self:
            self._owners[id(value.owner)] = value.owner
        return tuple(value.key)

    def call(self, function: Callable[..., Any], *arguments: Any, lazy: bool = False) -> Any:
        """Call a function now if it can be, and else later."""
        if not lazy and not any(isinstance(argument, Later) for argument in arguments):
            return _run_quietly(function, *arguments)
        role = getattr(function, "func", function).__name__.strip("_")
        return self._add(role, partial(_run_quietly, function), *map(self._key, arguments))

    def _whole_graph(self) -> Any:
        """Give this layer with all that it needs."""
        from dask.highlevelgraph import HighLevelGraph

        layers: dict[str, Any] = {}
        needs = {self.name: set[str]()}
        for owner in self._owners.values():
            graph = owner._whole_graph() if isinstance(owner, Tasks) else owner.dask
            layers |= graph.layers
            needs |= graph.dependencies
            needs[self.name].add(owner.name)
        return HighLevelGraph(layers | {self.name: self._graph}, needs)


class Call(NamedTuple):
    """A function and its arguments, some of which may come later."""

    function: Callable[..., np.ndarray]
    arguments: Sequence[Any]


def as_array(
    blocks: Sequence[Call], chunks: Sequence[Sequence[int]], dtype: Any, *inputs: Any
) -> Any:
    """Make an array from calls that give its blocks in C order. It is lazy if any argument is.

    ``inputs`` are as for ``Tasks``. The layers that the arguments come from must be finished.
    """
    grid = tuple(map(len, chunks))
    if not any(isinstance(argument, Later) for call in blocks for argument in call.arguments):
        done = np.empty(len(blocks), object)
        for number, call in enumerate(blocks):
            done[number] = _run_quietly(call.function, *call.arguments)
        return done[0] if done.size == 1 else np.block(done.reshape(grid).tolist())
    import dask.array as da

    layer = Tasks(*inputs)
    for at, call in zip(itertools.product(*map(range, grid)), blocks, strict=True):
        keys = map(layer._key, call.arguments)
        layer._graph[(layer.name, *at)] = (partial(_run_quietly, call.function), *keys)
    meta = np.empty((0,) * len(grid), dtype)
    return da.Array(layer._whole_graph(), layer.name, tuple(map(tuple, chunks)), meta=meta)
