"""Runs of flagged samples, found block by block and joined across the blocks' edges."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xtc.core.cf.checked.bits import Check, Flags
from xtc.core.cf.checked.reading import read_flags
from xtc.core.compute.pieces import bounded_chunks, common_chunks, is_lazy, with_chunks
from xtc.core.compute.regroup import in_long_chunks
from xtc.core.compute.windows import map_windows
from xtc.qc.flags._kinds import kind_of
from xtc.qc.samples._neighbours import Neighbours, Spacing, any_axis, search_rows

_SAMPLE_BYTES = 16  # of working memory
_TREE_WIDTH = 8
_NO_EVENT = ("untested", "excluded", "missing")


class Runs(NamedTuple):
    """The runs within the samples ``first:last``."""

    rows: np.ndarray  # int64 (6, runs): flat cell, position in `listed`, start, stop, count, value
    first: int
    last: int
    left_out: int


def listed(flags: Flags) -> list[tuple[Check, str]]:
    """List the verdicts that make events."""
    return [(c, verdict) for c in flags.checks for verdict in c.masks if verdict not in _NO_EVENT]


def in_pieces(variable: xr.Variable, dim: Hashable) -> xr.Variable:
    """Chunk a variable that is too large to work on at once, be it in memory or in a file."""
    variable = in_long_chunks(variable, dim)
    order = sorted(variable.dims, key=lambda name: name == dim)
    chunks = bounded_chunks([variable], order, _SAMPLE_BYTES)
    whole = all(len(lengths) == 1 for lengths in chunks.values())
    return variable if whole else with_chunks(variable, chunks)


def _pruned(runs: Runs, length: int, keep: int | None) -> Runs:
    """Keep the ``keep`` longest runs of each kind, and those that may go on in the next block."""
    if keep is None:
        return runs
    cell, kind, start, stop, count, _ = runs.rows
    stays = ((start == runs.first) & (start > 0)) | ((stop == runs.last) & (stop < length))
    order = np.lexsort((cell, start, -count, kind))
    order = order[~stays[order]]
    stays[order] = np.arange(order.size) - np.searchsorted(kind[order], kind[order]) < keep
    return runs._replace(rows=runs.rows[:, stays], left_out=runs.left_out + int((~stays).sum()))


def _bridges(
    bits: np.ndarray, values: np.ndarray, ticks: np.ndarray, *, mask: int, search: int
) -> np.ndarray:
    """Give the empty rows between two neighbours the bits that both of those have."""
    edges = np.zeros_like(bits)
    if not (bits & mask).any() or (present := np.isfinite(values)).all():
        return edges
    before = Neighbours(np.where(present, 0.0, np.nan), Spacing(ticks.ravel(), search)).before
    is_apart = (before >= 0) & (before < np.arange(bits.shape[-1]) - 1)
    *cells, later = np.nonzero(is_apart & (bits & mask != 0))
    earlier = before[(*cells, later)]
    shared = bits[(*cells, earlier)] & bits[(*cells, later)] & mask
    edges[(*cells, earlier + 1)] = edges[(*cells, later)] = shared
    return np.bitwise_xor.accumulate(edges, axis=-1)


def _find(
    blocks: Sequence[np.ndarray],
    corner: Sequence[int],
    shape: Sequence[int],
    masks: Sequence[int],
    keep: int | None,
) -> Runs:
    """Find the runs in the blocks at ``corner`` of arrays of ``shape``, which have time last."""
    bits, bridges, values = blocks
    first, size = corner[-1], bits.shape[-1]
    cells = np.zeros((), np.int64)
    for offset, count, total in zip(corner[:-1], bits.shape, shape, strict=False):
        cells = cells[..., None] * total + np.arange(offset, offset + count)
    changes = np.zeros((*bits.shape[:-1], size + 1), bits.dtype)
    changes[..., :-1] = bits | bridges
    changes[..., 1:] ^= bits | bridges
    at, empty = np.flatnonzero(changes), np.flatnonzero(bridges)
    changed, bridged = changes.ravel()[at], bridges.flat[empty]
    found = [np.empty((6, 0), np.int64)]
    for kind, mask in enumerate(masks):
        row, edge = np.divmod(at[changed & mask != 0], size + 1)  # starts and stops take turns
        skipped = np.searchsorted(empty[bridged & mask != 0], row * size + edge)
        cell, start, stop = cells.ravel()[row[::2]], edge[::2], edge[1::2]
        count = stop - start - (skipped[1::2] - skipped[::2])
        value = values.flat[row[::2] * size + start].astype(np.float64).view(np.int64)
        found.append(
            np.stack([cell, np.full_like(cell, kind), first + start, first + stop, count, value])
        )
    return _pruned(Runs(np.hstack(found), first, first + size, 0), shape[-1], keep)


def _join(parts: Sequence[Runs], length: int, keep: int | None) -> Runs:
    rows = np.hstack([part.rows for part in parts])
    rows = rows[:, np.lexsort(rows[2::-1])]
    goes_on = (rows[:2, 1:] == rows[:2, :-1]).all(axis=0) & (rows[2, 1:] == rows[3, :-1])
    if goes_on.any():
        heads = np.flatnonzero(np.append(True, ~goes_on))
        ends = rows[3, np.append(~goes_on, True)], np.add.reduceat(rows[4], heads)
        rows = rows[:, heads]
        rows[3:5] = ends
    left_out = sum(part.left_out for part in parts)
    return _pruned(Runs(rows, parts[0].first, parts[-1].last, left_out), length, keep)


def _tree(parts: list[Any], join: Callable[[list[Any]], Any]) -> Any:
    while len(parts) > 1:
        parts = [join(parts[k : k + _TREE_WIDTH]) for k in range(0, len(parts), _TREE_WIDTH)]
    return parts[0]


def find_runs(ds: xr.Dataset, name: Hashable, dim: Hashable, keep: int | None = None) -> Any:
    """Return the Runs of a variable, delayed if it is chunked; with ``keep``, only the longest."""
    flags = read_flags(ds, name)
    if flags.bits is None or not flags.bits.size:
        return Runs(np.empty((6, 0), np.int64), 0, 0, 0)
    masks = tuple(check.masks[verdict] for check, verdict in listed(flags))
    bits, values = in_pieces(flags.bits, dim), in_pieces(ds.variables[name], dim)
    search = search_rows(values, dim)
    bridges = map_windows(
        _bridges,
        [bits, values, xr.Variable((dim,), any_axis(ds, dim).ticks)],
        dim,
        lambda: (search, search),
        bits.dtype,
        mask=sum(
            c.masks[verdict] for c, verdict in listed(flags) if kind_of(c).finds != "empty rows"
        ),
        search=search,
    )
    variables = [variable.transpose(..., dim) for variable in (bits, bridges, values)]
    shape = variables[0].shape
    if not is_lazy(*variables):
        return _find([v.values for v in variables], (0,) * bits.ndim, shape, masks, keep)

    import dask

    def join(parts: list[Any]) -> Any:
        return dask.delayed(_join)(parts, shape[-1], keep)

    # Unfused, so that a block shared with another result is computed once.
    chunks = {name: common_chunks(variables, name) for name in variables[0].dims}
    arrays = [with_chunks(v, chunks).data.to_delayed(optimize_graph=False) for v in variables]
    offsets = [np.cumsum([0, *lengths]).tolist() for lengths in chunks.values()]
    found = [
        dask.delayed(_find)(
            [blocks[at] for blocks in arrays],
            [edges[k] for edges, k in zip(offsets, at, strict=True)],
            shape,
            masks,
            keep,
        )
        for at in np.ndindex(arrays[0].shape)
    ]
    along = arrays[0].shape[-1]
    return _tree([_tree(found[k : k + along], join) for k in range(0, len(found), along)], join)


def computed(work: Any) -> Any:
    """Compute all that is lazy in nested containers, in one pass over the data."""
    import dask

    return dask.compute(work)[0]
