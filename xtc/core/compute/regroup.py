"""Joining and cutting chunks along the last axis, with few tasks and few copies.

Chunks that count as one may stay a list of *pieces*, so that their values are not copied.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xtc.core.compute.pieces import is_lazy

_FEWEST_SUMMED = 24  # samples in a chunk; the summary of fewer would outweigh them


class _Recipe(NamedTuple):
    """How one new chunk along the last axis is made."""

    function: Callable[..., Any]
    sources: Sequence[int]  # the numbers of the old chunks that it is given
    length: int


def joined_chunks(chunks: tuple[int, ...], shortest: int) -> tuple[int, ...]:
    """Join neighbouring chunks until none is shorter than ``shortest``, or only one is left."""
    joined = [0]
    for length in chunks:
        if joined[-1] >= shortest:
            joined.append(0)
        joined[-1] += length
    if len(joined) > 1 and joined[-1] < shortest:
        joined[-2:] = [joined[-2] + joined[-1]]
    return tuple(joined)


def in_long_chunks(variable: xr.Variable, dim: Hashable) -> xr.Variable:
    """Join short chunks along ``dim``, where a summary of each would outweigh its values."""
    if not is_lazy(variable) or dim not in variable.dims:
        return variable
    along = joined_chunks(variable.chunksizes[dim], _FEWEST_SUMMED)
    if along == variable.chunksizes[dim] or not variable.size:
        return variable
    turned = variable.transpose(..., dim)
    joined = xr.Variable(
        turned.dims, regroup_chunks(turned.data, along, as_array), variable.attrs, variable.encoding
    )
    return joined.transpose(*variable.dims)


def edges(array: Any, depth: int, side: int) -> Any:
    """Give each chunk the nearest samples of the one before (-1) or after (1), or else its own."""
    if not depth:
        return None
    last = array.numblocks[-1] - 1
    part = partial(as_pieces, where=slice(depth) if side > 0 else slice(-depth, None))
    sources = [min(max(number + side, 0), last) for number in range(last + 1)]
    recipes = [_Recipe(part, [source], depth) for source in sources]
    return _from_chunks(array, recipes, "edge", side)


def regroup_chunks(array: Any, lengths: tuple[int, ...], take: Callable[..., Any]) -> Any:
    """Join whole chunks along the last axis, or undo that. ``rechunk`` plans for much longer."""
    if array.chunks[-1] == lengths:
        return array
    old, new = np.cumsum([0, *array.chunks[-1]]), np.cumsum([0, *lengths])
    firsts, stops = np.searchsorted(old, new[:-1], "right") - 1, np.searchsorted(old, new[1:])
    recipes = [
        _Recipe(partial(take, where=slice(start, start + length)), range(first, stop), length)
        for first, stop, start, length in zip(
            firsts.tolist(), stops.tolist(), (new[:-1] - old[firsts]).tolist(), lengths, strict=True
        )
    ]
    return _from_chunks(array, recipes, "regroup", take.__name__)


def _from_chunks(array: Any, recipes: Sequence[_Recipe], label: str, *token: Any) -> Any:
    """Make each chunk along the last axis by its recipe."""
    import dask.array as da
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    source, lengths = array.name, tuple(recipe.length for recipe in recipes)
    name = f"{label}-{tokenize(source, lengths, *token)}"
    tasks: Any = {
        (name, *cell, number): (recipe.function, *[(source, *cell, k) for k in recipe.sources])
        for cell in np.ndindex(array.numblocks[:-1])
        for number, recipe in enumerate(recipes)
    }
    graph = HighLevelGraph.from_collections(name, tasks, [array])
    meta = np.empty((0,) * array.ndim, array.dtype)
    return da.Array(graph, name, (*array.chunks[:-1], lengths), meta=meta)


def list_pieces(*blocks: Any) -> list[np.ndarray]:
    """List the arrays in some blocks, each of which is an array, a list of them or None."""
    lists = (block if isinstance(block, list) else [block] for block in blocks)
    return [piece for pieces in lists for piece in pieces if piece is not None]


def length_of(pieces: Sequence[np.ndarray]) -> int:
    return sum(piece.shape[-1] for piece in pieces)


def as_pieces(*blocks: Any, where: slice) -> list[np.ndarray]:
    """Take a part of blocks that follow each other along their last axis, without joining them."""
    pieces, taken = list_pieces(*blocks), []
    start, stop, _ = where.indices(length_of(pieces))
    for piece in pieces:
        part = piece[..., max(start, 0) : max(stop, 0)]
        if part.shape[-1]:  # a view keeps the whole piece in memory
            taken.append(part if 2 * part.size >= piece.size else part.copy(order="K"))
        start, stop = start - piece.shape[-1], stop - piece.shape[-1]
    return taken


def room_for(pieces: Sequence[np.ndarray], dtype: DTypeLike) -> np.ndarray:
    """Make an array for pieces, in their order of memory. That of single rows is a grid's."""
    model, length = max(pieces, key=lambda piece: piece.shape[-1]), length_of(pieces)
    if model.shape[-1] == 1:
        return np.moveaxis(np.empty((length, *model.shape[:-1]), dtype), 0, -1)
    return np.empty_like(model, dtype, shape=(*model.shape[:-1], length))


def whole(pieces: Sequence[np.ndarray]) -> np.ndarray:
    if len(pieces) == 1:
        return pieces[0]
    return np.concatenate(
        pieces, axis=-1, out=room_for(pieces, np.result_type(*{p.dtype for p in pieces}))
    )


def as_array(*blocks: np.ndarray, where: slice) -> np.ndarray:
    return whole(as_pieces(*blocks, where=where) or [blocks[0][..., :0]])
