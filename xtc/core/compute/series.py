"""Turning a record that is cut along time into pieces that hold whole series.

Dask's plain rechunking holds all the chunks of a series in memory at once. Reading the record band
by band passes over every file once per band, so the time grows with the square of its length. A
large record is therefore read once into a scratch file, or shuffled by the workers of a cluster.
"""

from __future__ import annotations

import itertools
import math
import shutil
import tempfile
import threading
import weakref
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.compute.pieces import PIECE_BYTES, with_chunks
from xtc.core.compute.schedulers import active_client
from xtc.core.errors import XtcError, warn

HELD_BYTES = 512 * 2**20
"""The most that plain rechunking may have to hold in memory."""

_STACK_BYTES = 3 * PIECE_BYTES  # a chunk of each of three systems
_DISK_MARGIN = 1.25  # a scratch copy must not fill the disk

Place = Sequence[tuple[int, int]]  # start and stop along each axis


def whole_series(
    variables: Sequence[xr.Variable], chunks: Mapping[Hashable, tuple[int, ...]]
) -> list[xr.Variable]:
    """Rechunk lazily, in bounded memory and linear time.

    Along each dimension, ``chunks`` either joins all the chunks of a variable or cuts them further.
    """
    held = [_held_bytes(variable, chunks) for variable in variables]
    if sum(held) <= HELD_BYTES:
        return [with_chunks(variable, chunks) for variable in variables]
    large = [k for k, size in enumerate(held) if size]
    nbytes = sum(variables[k].nbytes for k in large)
    moved: dict[int, xr.Variable] = {}
    if active_client():
        for some in _stacks(variables, large):
            shuffled = _shuffle_on_cluster([variables[k] for k in some], chunks)
            moved |= zip(some, shuffled, strict=True)
    elif can_turn(nbytes):
        staged = _pass_through_scratch([variables[k] for k in large], chunks)
        moved |= zip(large, staged, strict=True)
    else:
        warn(
            f"{tempfile.gettempdir()} has no room for a scratch copy of {nbytes / 1e9:.1f} GB, so "
            f"{sum(held) / 1e9:.1f} GB will be held in memory. Set TMPDIR to a folder with room."
        )
    return [moved[k] if k in moved else with_chunks(v, chunks) for k, v in enumerate(variables)]


def can_turn(nbytes: int) -> bool:
    """Tell whether there is a cluster to shuffle a record, or room for its scratch copy."""
    try:
        if active_client():
            return True
        return shutil.disk_usage(tempfile.gettempdir()).free > _DISK_MARGIN * nbytes
    except OSError:
        return False


def _dims_to_join(
    variable: xr.Variable, chunks: Mapping[Hashable, tuple[int, ...]]
) -> list[Hashable]:
    return [dim for dim, old in variable.chunksizes.items() if len(old) > len(chunks[dim]) == 1]


def _held_bytes(variable: xr.Variable, chunks: Mapping[Hashable, tuple[int, ...]]) -> int:
    """Measure the chunks that one new piece is made from, or give 0 if it needs all of them."""
    joined = _dims_to_join(variable, chunks)
    if not joined or variable.dtype.kind not in "biufmM":
        return 0
    held = math.prod(
        sum(old) if d in joined else max(old) for d, old in variable.chunksizes.items()
    )
    is_cut = held > math.prod(max(chunks[dim]) for dim in variable.dims)
    return held * variable.dtype.itemsize if is_cut else 0


def _stacks(variables: Sequence[xr.Variable], numbers: Sequence[int]) -> Iterator[list[int]]:
    """Group the numbers of variables that have one layout, as many as a task can hold."""
    alike = defaultdict(list)
    for k in numbers:
        alike[variables[k].dims, variables[k].dtype, variables[k].chunks].append(k)
    for (_, dtype, chunks), some in alike.items():
        most = max(1, _STACK_BYTES // (dtype.itemsize * math.prod(map(max, chunks or ()))))
        yield from (some[start : start + most] for start in range(0, len(some), most))


def _shuffle_on_cluster(
    variables: Sequence[xr.Variable], chunks: Mapping[Hashable, tuple[int, ...]]
) -> list[xr.Variable]:
    """Shuffle variables of one layout as one array, so that their pieces land on one worker."""
    import dask.array as da

    first, count = variables[0], len(variables)
    axes = tuple(range(1, first.ndim + 1))
    stacked = da.blockwise(
        _stack,
        (0, *axes),
        *(item for variable in variables for item in (variable.data, axes)),
        new_axes={0: count},
        meta=np.empty((0,) * (first.ndim + 1), first.dtype),
    )
    wanted = ((count,), *(chunks[dim] for dim in first.dims))
    turned = stacked.rechunk(wanted, method="p2p", block_size_limit=PIECE_BYTES)
    return [variable.copy(data=turned[k]) for k, variable in enumerate(variables)]


def _stack(*blocks: np.ndarray) -> np.ndarray:
    return np.stack(blocks)


def _pass_through_scratch(
    variables: Sequence[xr.Variable], chunks: Mapping[Hashable, tuple[int, ...]]
) -> list[xr.Variable]:
    """Write every chunk to a scratch file, and then read the new pieces from there."""
    import dask
    import dask.array as da
    from dask.base import tokenize

    jobs, written = [], []
    for variable in variables:
        joined = _dims_to_join(variable, chunks)
        source = variable.transpose(..., *joined)
        array, meta = source.data, np.empty((0,) * variable.ndim, bool)
        scratch = dask.delayed(_Scratch)(
            len(joined), dask_key_name=f"scratch-{tokenize(array.name, len(joined))}"
        )
        done = da.map_blocks(_write, array, scratch, chunks=(1,) * array.ndim, meta=meta)
        written.append(done.all())
        jobs.append((source, scratch))
    # One barrier for all: the pieces of one variable would pile up while the next is written.
    barrier = da.stack(written).all()
    turned = []
    for variable, (source, scratch) in zip(variables, jobs, strict=True):
        data = da.map_blocks(
            _read,
            barrier,
            scratch,
            _Source(source.data),
            chunks=tuple(chunks[dim] for dim in source.dims),
            meta=np.empty((0,) * source.ndim, source.dtype),
            dtype=source.dtype,
        )
        turned.append(source.copy(data=data).transpose(*variable.dims))
    return turned


class _Scratch:
    """The chunks of one array in a file with no name, which lasts as long as the computation.

    The last ``rank`` axes are those to be joined, so the series of neighbouring cells lie together.
    """

    def __init__(self, rank: int) -> None:
        self._rank, self._lock = rank, threading.Lock()
        self._file = tempfile.TemporaryFile(prefix="xtc-series-")  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._stored: dict[Place, list[tuple[Place, int]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # another process cannot use the file

    def write(self, block: np.ndarray, place: Place) -> None:
        values = np.ascontiguousarray(block).reshape(-1).view(np.uint8)
        with self._lock:
            offset = self._file.seek(0, 2)
            self._file.write(values.data)
            self._file.flush()
            cells, samples = tuple(place[: -self._rank]), place[-self._rank :]
            self._stored.setdefault(cells, []).append((samples, offset))

    def read(self, place: Place, dtype: np.dtype) -> np.ndarray:
        wanted = place[: -self._rank]
        home = next(
            cells
            for cells in self._stored
            if all(a <= start < b for (a, b), (start, _) in zip(cells, wanted, strict=True))
        )
        within = (np.arange(*ends) - a for (a, _), ends in zip(home, wanted, strict=True))
        rows = np.ravel_multi_index(np.ix_(*within), _shape(home)).ravel()
        first, count = int(rows[0]), int(rows[-1] - rows[0]) + 1
        piece = np.empty((rows.size, *_shape(place[-self._rank :])), dtype)
        for samples, offset in self._stored[home]:
            part = np.empty((count, *_shape(samples)), dtype)
            with self._lock:
                self._file.seek(offset + first * part[0].nbytes)
                self._file.readinto(part.reshape(-1).view(np.uint8).data)
            piece[:, *_slices(samples)] = part if count == rows.size else part[rows - first]
        return piece.reshape(_shape(place))


class _Source:
    """An array that rides in a graph without becoming part of it."""

    def __init__(self, array: Any) -> None:
        self.array = array

    def __dask_tokenize__(self) -> str:
        return str(self.array.name)


def _shape(place: Place) -> list[int]:
    return [stop - start for start, stop in place]


def _slices(place: Place) -> tuple[slice, ...]:
    return tuple(itertools.starmap(slice, place))


def _write(block: np.ndarray, scratch: _Scratch | None, block_info: Any = None) -> np.ndarray:
    """Store a block, and tell whether it was stored."""
    if scratch is not None and block.size:
        try:
            scratch.write(block, block_info[0]["array-location"])
        except OSError as error:
            raise XtcError(
                f"Cannot write a scratch file in {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with room for a copy of the inputs."
            ) from error
    return np.full((1,) * block.ndim, scratch is not None)


def _read(
    is_stored: bool, scratch: _Scratch | None, source: _Source, block_info: Any = None
) -> np.ndarray:
    place = block_info[None]["array-location"]
    if is_stored and scratch is not None:
        return scratch.read(place, source.array.dtype)
    warn(
        "the record is read once for each band of cells, which is slow. Start the dask Client "
        "before you call the method, or compute with dask's threads."
    )
    return source.array[_slices(place)].compute(scheduler="synchronous")
