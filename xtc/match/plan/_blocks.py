"""The samples of a place, cut into blocks, and the times and positions of each block."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.cf.valid import valid_values
from xtc.core.compute.pieces import arranged, bounded_chunks, is_lazy, with_chunks
from xtc.match.geometry._crossings import Fixes
from xtc.match.indexing._tiling import Tiling
from xtc.match.plan._tasks import block_of
from xtc.match.sources._place import Place


def tiling_of(variables: Sequence[xr.Variable], sizes: Mapping[Any, int], cost: float) -> Tiling:
    """Follow the chunks of variables, cut further for samples that take ``cost`` bytes each."""
    frame = xr.Variable(tuple(sizes), np.broadcast_to(0, tuple(sizes.values())))
    chunks = bounded_chunks([frame, *variables], list(sizes), cost)
    return Tiling([chunks[dim] for dim in sizes])


class Blocks:
    """A place in blocks. A block is one *period* of its stamps, for one part of what they serve."""

    def __init__(self, place: Place, tiling: Tiling) -> None:
        self.place, self.tiling = place, tiling
        self.periods, self.across = tiling.halves(place.time.ndim)
        self._degrees: dict[int, tuple[Any, Any]] = {}

    def period_of(self, block: int) -> int:
        return block // self.across.count

    def in_period(self, period: int) -> range:
        return range(period * self.across.count, (period + 1) * self.across.count)

    def stamps(self, block: int, stamps: np.ndarray | None = None) -> np.ndarray:
        """Give a block's part of the stamps of the place, or of others that are listed as those."""
        stamps = self.place.stamps if stamps is None else stamps
        return np.ravel(
            stamps.reshape(self.periods.shape)[self.periods.slices(self.period_of(block))]
        )

    def spans(self, stamps: np.ndarray | None = None) -> np.ndarray:
        """Give the first and the last stamp of each period. They are NaN if it has none."""
        stamps = self.place.stamps if stamps is None else stamps
        first = last = stamps.reshape(self.periods.shape)
        for axis, lengths in enumerate(self.periods.chunks):
            starts = np.cumsum([0, *lengths[:-1]])
            first, last = (
                np.fmin.reduceat(first, starts, axis),
                np.fmax.reduceat(last, starts, axis),
            )
        return np.stack([np.ravel(first), np.ravel(last)])

    def number_in_space(self, block: int) -> int:
        """Number blocks so that those with the same positions are equal."""
        return block if self.place.is_track else block % self.across.count

    def shape_in_space(self, block: int) -> tuple[int, ...]:
        return self.tiling.tile_shape(block)[len(self.place.time_sizes) :]

    @cached_property
    def _lazy_degrees(self) -> list[Any]:
        sizes = self.place.sizes
        cuts = dict(zip(sizes, self.tiling.chunks, strict=True))
        whole = (
            part.set_dims(sizes).transpose(*sizes) for part in (self.place.lat, self.place.lon)
        )
        return [with_chunks(part, cuts).data for part in whole]

    def degrees(self, block: int) -> tuple[Any, Any]:
        """Give a task the latitudes and longitudes, which broadcast to ``shape_in_space``."""
        if self.place.is_lazy:
            lat, lon = (block_of(part, block) for part in self._lazy_degrees)
            return lat, lon
        number = self.number_in_space(block)
        if number not in self._degrees:
            cut = dict(zip(self.place.sizes, self.tiling.slices(block), strict=True))
            parts = (p.isel(cut, missing_dims="ignore") for p in (self.place.lat, self.place.lon))
            lat, lon = (arranged(part, list(self.place.space_sizes)) for part in parts)
            self._degrees[number] = lat, lon
        return self._degrees[number]

    def read_degrees(self, block: int) -> tuple[np.ndarray, np.ndarray]:
        """List the latitudes and longitudes now."""
        cut = dict(zip(self.place.sizes, self.tiling.slices(block), strict=True))
        return self.place.degrees_in(cut)

    def each_in_space(self) -> Iterator[tuple[np.ndarray, Fixes]]:
        """Yield all positions, a block at a time, with their flat indices and with no time."""
        in_space = self.tiling if self.place.is_track else self.across
        for block in range(in_space.count):
            lat, lon = self.read_degrees(block)
            yield in_space.members(block), Fixes(lat, lon, np.zeros(lat.size))


class Reader:
    """Gives tasks the chunks of a variable. One that is not lazy is read when it is asked for."""

    def __init__(self, variable: xr.Variable, tiling: Tiling, key: Any = None) -> None:
        self.variable, self.tiling, self._key = variable, tiling, key
        self.is_lazy = is_lazy(variable)
        self._read = lru_cache(maxsize=4)(self._read_now)  # neighbouring tiles share chunks

    def inputs(self) -> tuple[object, ...]:
        """Give all that the chunks depend on. The labels say which values are valid."""
        variable = self.variable
        if self.is_lazy:
            return (variable.data,)
        return variable.values, repr(variable.attrs), repr(variable.encoding)

    def _read_now(self, chunk: int) -> np.ndarray:
        part = self.variable[self.tiling.slices(chunk)]
        return np.asarray((part if self._key is None else valid_values(self._key, part)).values)

    def __call__(self, chunk: int) -> Any:
        return block_of(self.variable.data, chunk) if self.is_lazy else self._read(chunk)
