"""Choosing chunks for the variables of a file."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence

import xarray as xr

from xtc.core.compute.pieces import common_chunks, piece_shape, split_chunks
from xtc.core.compute.series import can_turn, whole_series
from xtc.core.dims import dims_of
from xtc.io.open.join import Piece, record_dims

CHUNK_BYTES = 32 * 2**20
_MOST_PASSES = 3  # so many passes over the files cost less than a scratch copy
_LEAST_FIT = 0.75  # a stored chunk is split only if less than this share of it fits into ours


def choose_chunks(ds: xr.Dataset, whole: Mapping[Hashable, int]) -> dict[Hashable, int]:
    """Give each dimension a chunk length. ``whole`` maps uncut dimensions to their full length."""
    chunks = dict(whole)
    for variable in sorted(ds.variables.values(), key=lambda variable: -variable.nbytes):
        stored = variable.encoding.get("preferred_chunks", {})
        free = [dim for dim in variable.dims if dim not in chunks]
        sizes = [max(1, ds.sizes[dim]) for dim in free]
        unit = [min(stored.get(dim, 1), size) for dim, size in zip(free, sizes, strict=True)]
        fixed = variable.dtype.itemsize * math.prod(chunks.get(dim, 1) for dim in variable.dims)
        room = max(1, CHUNK_BYTES // max(1, fixed))
        if room < _LEAST_FIT * math.prod(unit):
            lengths = piece_shape(unit, room)
        else:
            counts = [math.ceil(size / length) for size, length in zip(sizes, unit, strict=True)]
            counts = piece_shape(counts, max(1, room // math.prod(unit)))
            lengths = [min(n * u, size) for n, u, size in zip(counts, unit, sizes, strict=True)]
        chunks.update(zip(free, lengths, strict=True))
    return chunks


def plan_chunks(
    files: Sequence[Piece], whole: set[Hashable]
) -> tuple[dict[Hashable, int], dict[Hashable, int]]:
    """Choose the chunks to read in, and those to change to afterwards, if any.

    A chunk that spans ``whole`` is a narrow band. Each band is a pass over the stored chunks.
    """
    lengths = _full_lengths(files, whole)
    chunks, stored = _shared_chunks(files, lengths), _shared_chunks(files, {})
    passes = math.prod(max(1, stored[d] / chunks[d]) for d in chunks if d not in lengths)
    joined = dict.fromkeys(lengths, -1)
    if passes > _MOST_PASSES and can_turn(sum(file.ds.nbytes for file in files)):
        return stored, chunks | joined
    return chunks, joined


def rechunk_to(ds: xr.Dataset, lengths: Mapping[Hashable, int]) -> xr.Dataset:
    """Cut chunks down to ``lengths``, and join them all where the length is -1."""
    lazy = {name: v for name, v in ds.variables.items() if v.chunks is not None}
    variables, chunks = list(lazy.values()), {}
    for dim in dims_of(variables):
        cuts = common_chunks(variables, dim)
        length = lengths.get(dim, max(1, *cuts))
        chunks[dim] = (sum(cuts),) if length == -1 else split_chunks(cuts, length)
    return ds.assign(dict(zip(lazy, whole_series(variables, chunks), strict=True)))


def _shared_chunks(files: Sequence[Piece], whole: dict[Hashable, int]) -> dict[Hashable, int]:
    """Choose the same chunks for every file, so that they line up."""
    chunks = whole
    for ds in sorted((file.ds for file in files), key=lambda ds: -ds.nbytes):
        if not chunks.keys() >= ds.sizes.keys():
            chunks = choose_chunks(ds, chunks)
    return chunks


def _full_lengths(files: Sequence[Piece], whole: set[Hashable]) -> dict[Hashable, int]:
    """Return the length that each dimension in ``whole`` will have once the files are joined."""
    spans: dict[Hashable, dict[Hashable, int]] = {}
    for source, ds in files if whole else ():
        records = record_dims(ds)
        for dim, size in ds.sizes.items():
            if size and (dim in whole or ("time" in whole and dim in records)):
                if dim in ds.indexes:
                    start = ds.indexes[dim][0]
                else:
                    start = source if dim in records else None
                spans.setdefault(dim, {})[start, size] = size
    return {dim: sum(sizes.values()) for dim, sizes in spans.items()}
