"""Reading the deflated chunks of a NetCDF4 variable without the NetCDF library.

That library inflates slowly, and under one lock. Here h5py says where each chunk lies, libdeflate
inflates it, and one kernel undoes the shuffle and the packing, all outside any lock. Whatever is
not fully understood is left to the library: other filters, checksums, chunks that were never
written, and chunks that fail to inflate, for which it words the error.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from xtc.core.cf.valid import SAMPLE, extremes
from xtc.core.compute.cubes import frozen
from xtc.core.compute.internals import NETCDF_LOCK
from xtc.io.open._decoding import Decoding

_SHUFFLE, _DEFLATE = 2, 1  # HDF5's numbers for these filters
SMALLEST_CHUNK = 4096
"""Bytes. On smaller chunks the library's loop is faster than ours."""


@dataclass(frozen=True)
class _Index:
    """Where the chunks of a variable lie in its file."""

    shape: tuple[int, ...]
    dtype: np.dtype
    chunk: tuple[int, ...]
    is_shuffled: bool
    places: np.ndarray  # the offset and length of each chunk, or zeros for one that we leave


@functools.lru_cache(maxsize=32)
def _index(path: Path, version: Hashable, name: str) -> _Index | None:
    import h5py

    found: list[Any] = []
    try:
        with path.open("rb") as raw, NETCDF_LOCK, h5py.File(raw, "r") as file:
            stored = file[name]
            plist = stored.id.get_create_plist()
            filters = [plist.get_filter(k)[0] for k in range(plist.get_nfilters())]
            shape, dtype, chunk = stored.shape, stored.dtype, stored.chunks
            is_plain = stored.id.get_type() == h5py.h5t.py_create(dtype) and not file.userblock_size
            if not is_plain or filters not in ([_DEFLATE], [_SHUFFLE, _DEFLATE]):
                return None
            stored.id.chunk_iter(found.append)
    except (OSError, KeyError, RuntimeError, AttributeError, TypeError):
        return None
    counts = [math.ceil(length / step) for length, step in zip(shape, chunk, strict=True)]
    places = np.zeros((*counts, 2), np.int64)
    if found := [info for info in found if not info.filter_mask]:
        numbers = np.array([info.chunk_offset for info in found]) // chunk
        places[*numbers.T] = [(info.byte_offset, info.size) for info in found]
    return _Index(shape, dtype, chunk, _SHUFFLE in filters, places)


def read_deflated(
    path: Path, version: Hashable, name: str, shape: tuple[int, ...], key: Any, decoding: Decoding
) -> np.ndarray | None:
    """Read and decode a part of a variable, or return None to leave it to the library.

    ``version`` changes whenever the file does. ``shape`` is the one that the library reports.
    """
    import deflate

    asked = _box_of(key, shape)
    if asked is None:
        return None
    spans = [range(span, span + 1) if isinstance(span, int) else span for span in asked]
    index = _index(path, version, name)
    if index is None or index.shape != shape or index.dtype.itemsize != decoding.viewed.itemsize:
        return None

    out = np.empty([len(span) for span in spans], decoding.dtype)
    size = math.prod(index.chunk) * index.dtype.itemsize
    step = out.size // SAMPLE | 1  # odd, so that the sample does not stay in one column
    samples = []
    ends: set[float] = set()
    with path.open("rb", buffering=0) as file:
        for overlaps in itertools.product(*map(_overlaps, spans, index.chunk)):
            number, source, target = zip(*overlaps, strict=True)
            offset, length = index.places[number].tolist()
            file.seek(offset)
            try:
                raw = deflate.zlib_decompress(file.read(length), size)
            except deflate.DeflateError:
                return None
            if len(raw) != size:
                return None
            samples.append(_decode_into(out[target], raw, index, source, decoding, step))
            if decoding.doubts:  # while the chunk is in the processor's cache
                ends.update(extremes(out[target]))
    if decoding.doubts:
        decoding.doubt(np.concatenate(samples))
        decoding.seek_codes(out, extremes(np.array([*ends])))
    return out.reshape([len(span) for span in asked if isinstance(span, range)])


def _box_of(key: Any, shape: tuple[int, ...]) -> list[range | int] | None:
    """Give what ``key`` takes along each axis, or None unless that is a full box of values."""
    key = (slice(None),) * len(shape) if key is ... else key
    if not isinstance(key, tuple) or len(key) != len(shape):
        return None
    if not all(isinstance(part, slice | int) for part in key):
        return None
    asked = [range(length)[part] for length, part in zip(shape, key, strict=True)]
    spans = [span for span in asked if isinstance(span, range)]
    return asked if all(span and span.step == 1 for span in spans) else None


def _overlaps(span: range, step: int) -> Iterator[tuple[int, slice, slice]]:
    """Yield each chunk that a span touches, and their overlap as seen from either."""
    for corner in range(span.start // step * step, span.stop, step):
        low, high = max(corner, span.start), min(corner + step, span.stop)
        source, target = (slice(low - zero, high - zero) for zero in (corner, span.start))
        yield corner // step, source, target


def _decode_into(
    out: np.ndarray,
    raw: bytearray,
    index: _Index,
    source: tuple[slice, ...],
    decoding: Decoding,
    step: int,
) -> np.ndarray:
    """Decode the part ``source`` of an inflated chunk. Returns every ``step``-th stored value."""
    from xtc.io.open._byte_kernels import interleave, look_up

    kind, width = index.dtype, index.dtype.itemsize
    planes = np.frombuffer(raw, np.uint8).reshape(width, -1)
    is_whole = out.shape == index.chunk and out.flags.c_contiguous
    if not index.is_shuffled:
        stored = np.frombuffer(raw, kind)
    elif width == 2 and is_whole and decoding.epoch is None:
        table = _table(kind, decoding)
        look_up(planes[0], planes[1], table, out.reshape(-1).view(table.dtype))
        return planes[:, ::step].T.copy().view(kind).ravel()
    elif width == 4:
        words = np.empty(planes.shape[1], np.uint32)
        interleave(planes[0], planes[1], planes[2], planes[3], words)
        stored = words.astype("<u4", copy=False).view(kind)
    else:
        stored = np.stack([*planes], axis=-1).view(kind)
    stored = stored.reshape(index.chunk)[source]
    out[...] = decoding(stored)
    return stored.flat[::step]


@functools.lru_cache(maxsize=32)
def _table(kind: np.dtype, decoding: Decoding) -> np.ndarray:
    """Decode every pair of bytes. The results are seen as integers, so that one kernel serves."""
    every_pair = np.arange(2**16, dtype="<u2").view(kind)
    return frozen(decoding(every_pair)).view(f"u{decoding.dtype.itemsize}")
