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
_TREE_WIDTH = 8  # results that one task joins
_NO_EVENT = ("untested", "excluded", "missing")

# The rows of a table of runs, which has a column for each run. All are int64.
_CELL = 0  # the flat index
_KIND = 1  # the position in ``event_kinds``
_START, _STOP = 2, 3
_COUNT = 4  # the samples, without the empty rows between them
_VALUE = 5  # the bytes of the first value, as float64
_NO_RUNS = np.empty((_VALUE + 1, 0), np.int64)


class Runs(NamedTuple):
    """The runs within the samples ``first:last``."""

    rows: np.ndarray  # the table of runs
    first: int
    last: int
    left_out: int

    def by_place_and_start(self) -> np.ndarray:
        """Give the table, sorted for a reader."""
        return self.rows[:, np.lexsort(self.rows[[_KIND, _START, _CELL]])]


def event_kinds(flags: Flags) -> list[tuple[Check, str]]:
    """List the verdicts that make events."""
    return [(c, verdict) for c in flags.checks for verdict in c.masks if verdict not in _NO_EVENT]


def in_pieces(variable: xr.Variable, dim: Hashable) -> xr.Variable:
    """Chunk a variable that is too large to work on at once, be it in memory or in a file."""
    variable = in_long_chunks(variable, dim)
    order = sorted(variable.dims, key=lambda name: name == dim)
    chunks = bounded_chunks([variable], order, _SAMPLE_BYTES)
    whole = all(len(lengths) == 1 for lengths in chunks.values())
    return variable if whole else with_chunks(variable, chunks)


def _keep_longest(runs: Runs, length: int, keep: int | None) -> Runs:
    """Keep the ``keep`` longest runs of each kind, and those that may go on in the next block."""
    if keep is None:
        return runs
    cell, kind, start, stop, count, _ = runs.rows
    stays = ((start == runs.first) & (start > 0)) | ((stop == runs.last) & (stop < length))
    order = np.lexsort((cell, start, -count, kind))
    order = order[~stays[order]]
    rank_in_kind = np.arange(order.size) - np.searchsorted(kind[order], kind[order])
    stays[order] = rank_in_kind < keep
    return runs._replace(rows=runs.rows[:, stays], left_out=runs.left_out + int((~stays).sum()))


def _bridges(
    bits: np.ndarray, values: np.ndarray, ticks: np.ndarray, *, mask: int, search: int
) -> np.ndarray:
    """Give the empty rows between two neighbours the bits that both of those have."""
    edges = np.zeros_like(bits)
    if not (bits & mask).any():
        return edges
    present = np.isfinite(values)
    if present.all():
        return edges
    before = Neighbours(np.where(present, 0.0, np.nan), Spacing(ticks.ravel(), search)).before
    is_apart = (before >= 0) & (before < np.arange(bits.shape[-1]) - 1)
    *cells, later = np.nonzero(is_apart & (bits & mask != 0))
    earlier = before[(*cells, later)]
    shared = bits[(*cells, earlier)] & bits[(*cells, later)] & mask
    edges[(*cells, earlier + 1)] = edges[(*cells, later)] = shared
    # The first edge turns the bits on, and the second turns them off.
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
    found = [_NO_RUNS]
    for kind, mask in enumerate(masks):
        row, edge = np.divmod(at[changed & mask != 0], size + 1)  # starts and stops take turns
        skipped = np.searchsorted(empty[bridged & mask != 0], row * size + edge)
        cell, start, stop = cells.ravel()[row[::2]], edge[::2], edge[1::2]
        count = stop - start - (skipped[1::2] - skipped[::2])
        value = values.flat[row[::2] * size + start].astype(np.float64).view(np.int64)
        found.append(
            np.stack([cell, np.full_like(cell, kind), first + start, first + stop, count, value])
        )
    return _keep_longest(Runs(np.hstack(found), first, first + size, 0), shape[-1], keep)


def _join(parts: Sequence[Runs], length: int, keep: int | None) -> Runs:
    """Join the runs of some blocks, where one stops at the row at which the next starts."""
    rows = np.hstack([part.rows for part in parts])
    rows = rows[:, np.lexsort(rows[[_START, _KIND, _CELL]])]
    this, following = rows[:, :-1], rows[:, 1:]
    is_alike = (this[_CELL] == following[_CELL]) & (this[_KIND] == following[_KIND])
    goes_on = is_alike & (this[_STOP] == following[_START])
    if goes_on.any():
        heads = np.flatnonzero(np.append(True, ~goes_on))
        stops = rows[_STOP, np.append(~goes_on, True)]
        counts = np.add.reduceat(rows[_COUNT], heads)
        rows = rows[:, heads]
        rows[_STOP], rows[_COUNT] = stops, counts
    left_out = sum(part.left_out for part in parts)
    return _keep_longest(Runs(rows, parts[0].first, parts[-1].last, left_out), length, keep)


def _tree(parts: list[Any], join: Callable[[list[Any]], Any]) -> Any:
    while len(parts) > 1:
        parts = [join(parts[k : k + _TREE_WIDTH]) for k in range(0, len(parts), _TREE_WIDTH)]
    return parts[0]


def find_runs(ds: xr.Dataset, name: Hashable, dim: Hashable, keep: int | None = None) -> Any:
    """Return the Runs of a variable, delayed if it is chunked; with ``keep``, only the longest."""
    flags = read_flags(ds, name)
    if flags.bits is None or not flags.bits.size:
        return Runs(_NO_RUNS, 0, 0, 0)
    kinds = event_kinds(flags)
    masks = tuple(check.masks[verdict] for check, verdict in kinds)
    # An empty row ends no run, except those of a check that flags such rows itself.
    bridged = [c.masks[verdict] for c, verdict in kinds if kind_of(c).finds != "empty rows"]
    bits, values = in_pieces(flags.bits, dim), in_pieces(ds.variables[name], dim)
    search = search_rows(values, dim)
    bridges = map_windows(
        _bridges,
        [bits, values, xr.Variable((dim,), any_axis(ds, dim).ticks)],
        dim,
        lambda: (search, search),
        bits.dtype,
        mask=sum(bridged),
        search=search,
    )
    variables = [variable.transpose(..., dim) for variable in (bits, bridges, values)]
    if is_lazy(*variables):
        return _find_lazily(variables, masks, keep)
    return _find([v.values for v in variables], (0,) * bits.ndim, variables[0].shape, masks, keep)


def _find_lazily(variables: Sequence[xr.Variable], masks: Sequence[int], keep: int | None) -> Any:
    """Run ``_find`` on each block, and join the results: first along time, then over the cells."""
    import dask

    shape = variables[0].shape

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
    per_cells = [_tree(found[k : k + along], join) for k in range(0, len(found), along)]
    return _tree(per_cells, join)


def compute_together(work: Any) -> Any:
    """Compute all that is lazy in nested containers, in one pass over the data."""
    import dask

    return dask.compute(work)[0]
