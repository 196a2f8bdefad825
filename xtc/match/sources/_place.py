"""Where and when each sample of a source is, in the one form that the search takes."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from xtc.core.dims import dims_of


def _is_repeated(values: np.ndarray) -> bool:
    """Tell whether an array is one value that was broadcast, and so takes no memory."""
    return values.size > 0 and values.strides == (0,)


def _distinct_part(values: np.ndarray) -> np.ndarray:
    return values[:1] if _is_repeated(values) else values


class Platforms(NamedTuple):
    """What carries the samples that each have a position and a time of their own."""

    track: np.ndarray  # by sample: the number of its platform
    is_moving: np.ndarray  # by sample
    site: np.ndarray  # by sample: the number of its station, or -1
    centres: np.ndarray  # by station: a unit vector
    swing: np.ndarray  # by station: the km from its centre to its farthest fix
    is_swath: bool = False

    @classmethod
    def one_moving(cls, size: int, *, is_swath: bool) -> Platforms:
        """Describe a satellite. However many samples it has, this takes no memory."""
        track, is_moving, site = (np.broadcast_to(value, size) for value in (0, True, -1))
        return cls(track, is_moving, site, np.empty((0, 3)), np.empty(0), is_swath)

    @property
    def any_stands(self) -> bool:
        return bool((_distinct_part(self.site) >= 0).any())

    @property
    def any_moves(self) -> bool:
        return bool(_distinct_part(self.is_moving).any())

    @property
    def all_move(self) -> bool:
        return bool(_distinct_part(self.is_moving).all())

    def series(self) -> np.ndarray | None:
        """Number the series of each sample: its station, or else its platform. None for one."""
        if _is_repeated(self.track):
            return None
        series = np.where(self.site >= 0, self.site, len(self.centres) + self.track)
        is_one = not self.any_stands and (series == series[:1]).all()
        return None if is_one else series


def flat(variable: xr.Variable, sizes: Mapping[Hashable, int]) -> np.ndarray:
    """Repeat a variable along the dimensions that it lacks, and list it in C order."""
    return variable.set_dims(dict(sizes)).transpose(*sizes).values.ravel()


@dataclass(frozen=True)
class Place:
    """A track has a position for each time. Anything else is every time at every position.

    A swath, and stations with stamps of their own, are tracks in this sense. Samples are numbered
    in C order over ``sizes``, which has the dimensions of the time first. So each of the ``stamps``
    serves a run of ``per_stamp`` samples. The positions of a long swath are lazy.
    """

    lat: xr.Variable
    lon: xr.Variable
    time: xr.Variable  # microseconds as float64, NaN where unknown
    period: str  # the first and the last stamp, for messages
    lead: xr.Variable | None = None  # of a forecast, in microseconds
    platforms: Platforms | None = None  # of a track

    @cached_property
    def is_track(self) -> bool:
        return bool(set(self.time.dims) & {*self.lat.dims, *self.lon.dims})

    @cached_property
    def sizes(self) -> dict[Hashable, int]:
        sizes = dict(self.lat.sizes) | dict(self.lon.sizes)
        return dict(self.time.sizes) | {dim: sizes[dim] for dim in dims_of([self.lat, self.lon])}

    @cached_property
    def time_sizes(self) -> dict[Hashable, int]:
        return {} if self.is_track else dict(self.time.sizes)

    @cached_property
    def space_sizes(self) -> dict[Hashable, int]:
        return {dim: size for dim, size in self.sizes.items() if dim not in self.time_sizes}

    @property
    def size(self) -> int:
        return math.prod(self.sizes.values())

    def by_time(self, variable: xr.Variable) -> np.ndarray:
        """List a variable as ``times`` is listed."""
        return flat(variable, self.sizes if self.is_track else self.time_sizes)

    @cached_property
    def times(self) -> np.ndarray:
        return self.by_time(self.time)

    @cached_property
    def stamps(self) -> np.ndarray:
        return np.ravel(self.time.values)

    @property
    def per_stamp(self) -> int:
        return math.prod(size for dim, size in self.sizes.items() if dim not in self.time.dims)

    @cached_property
    def _is_in_order(self) -> bool:
        return bool((self.stamps[1:] >= self.stamps[:-1]).all() and not np.isnan(self.stamps).any())

    @cached_property
    def stamp_order(self) -> np.ndarray:
        """The indices of the known stamps, earliest first."""
        return np.argsort(self.stamps, kind="stable")[: np.count_nonzero(~np.isnan(self.stamps))]

    @cached_property
    def sorted_stamps(self) -> np.ndarray:
        return self.stamps if self._is_in_order else self.stamps[self.stamp_order]

    @property
    def is_lazy(self) -> bool:
        return self.lat.chunks is not None

    @cached_property
    def degrees(self) -> tuple[np.ndarray, np.ndarray]:
        """The latitude and the longitude of every position."""
        return self.degrees_in({})

    def degrees_in(self, cut: Mapping[Hashable, slice]) -> tuple[np.ndarray, np.ndarray]:
        """List the positions of a block."""
        whole = slice(None)
        sizes = {d: len(range(size)[cut.get(d, whole)]) for d, size in self.space_sizes.items()}
        parts = (part.isel(cut, missing_dims="ignore") for part in (self.lat, self.lon))
        # The kernels are compiled for arrays that may be written to.
        lat, lon = (np.require(flat(part, sizes), np.float64, ["C", "W"]) for part in parts)
        return lat, lon

    def inputs(self) -> tuple[object, ...]:
        """Give all that this says, in forms that dask can hash."""
        parts = [(part.dims, part.data) for part in (self.lat, self.lon, self.time)]
        if self.platforms is None:
            return tuple(parts)
        *by_sample, centres, swing, is_swath = self.platforms
        return *parts, *map(_distinct_part, by_sample), centres, swing, is_swath

    def only(self, keep: np.ndarray) -> Place:
        """Forget the other ``times``, so that their samples are never matched."""
        sizes = self.sizes if self.is_track else self.time_sizes
        times = np.where(keep, self.times, np.nan).reshape(tuple(sizes.values()))
        return replace(self, time=xr.Variable(tuple(sizes), times))

    def span(self) -> str:
        """Word the extent in time and space."""
        ends = [
            f"{float(v.min()):g} to {float(v.max()):g}" if v.notnull().any() else "none"
            for v in (self.lat, self.lon)
        ]
        return f"{self.period}, latitude {ends[0]}, longitude {ends[1]}"
