"""Choosing the height or depth at which a source is matched."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import Found, link
from xtc.core.cf.positions import find_levels, is_level_dim, level_as, level_kind
from xtc.core.cf.units import units_of
from xtc.core.cf.valid import valid_values
from xtc.core.compute.cells import Output, map_cells
from xtc.core.errors import XtcError, listing, warn
from xtc.match.sources._locations import Holder
from xtc.match.sources._place import Place

Level: TypeAlias = float | Sequence[float] | np.ndarray | xr.DataArray
Cut: TypeAlias = Callable[[xr.Variable], xr.Variable]


def _distinct(values: Any) -> np.ndarray:
    values = np.ravel(np.asarray(values, np.float64))
    return pd.unique(values[np.abs(values) < 1e30])  # without NaN and NetCDF's default fill


def _is_at(level: Found, value: float) -> xr.Variable:
    return xr.Variable(level.variable.dims, np.isclose(level.variable.values, value, 1e-5, 1e-6))


def _in_words(level: Found, value: float) -> str:
    return f"{level.name} = {value:g} {units_of(level.variable) or ''}".strip()


def _one_level(
    block: np.ndarray, is_wanted: np.ndarray, is_taken: np.ndarray, *, several: str, other: str
) -> np.ndarray:
    taken = np.where(is_taken & np.isfinite(block), block, np.nan)
    low, high = np.fmin.reduce(taken, axis=-1), np.fmax.reduce(taken, axis=-1)
    if (low < high).any():
        raise XtcError(several)
    if (~np.isnan(taken) & ~is_wanted).any():
        warn(other)
    return np.asarray(low)


class _Choice(NamedTuple):
    """What is wanted along one dimension of the source."""

    dim: Hashable
    level: Found | None  # the source's coordinate
    wanted: np.ndarray | None = None  # values of that; None if nothing says which
    own: Found | None = None  # the caller's level, if the values come from there


@dataclass
class Levels:
    """The levels of one source, and the evidence for which of them is meant."""

    holder: Holder
    level: Level | None  # the argument
    caller: xr.Dataset
    counterparts: Sequence[Hashable]
    label: str | None = None  # of the level that was taken
    coords: dict[Hashable, xr.Variable] = field(default_factory=dict)  # of several that were
    dims_cut: tuple[Hashable, ...] = ()

    @cached_property
    def found(self) -> list[Found]:
        return find_levels(self.holder.ds, of=self.holder.key)

    @property
    def exist(self) -> bool:
        ds = self.holder.ds
        return bool(self.found) or any(is_level_dim(ds, d) for d in ds[self.holder.key].dims)

    def _of_caller(self, level: Found, *, alike: bool = False) -> tuple[Found, np.ndarray] | None:
        """Find the caller's own level, or its axis of levels, in the terms of the source's."""
        variables = [self.caller.variables[name] for name in self.counterparts]
        listed = {name for variable in variables for name in link(variable, "coordinates").split()}
        dims = {dim for variable in variables for dim in variable.dims} or set(self.caller.dims)
        ranked: dict[tuple[bool, bool], list[tuple[Found, np.ndarray]]] = {}
        for ours in find_levels(self.caller):
            is_alike = level_kind(ours) == level_kind(level)
            if set(ours.variable.dims) <= dims and (is_alike or not alike):
                values = _distinct(() if (same := level_as(ours, level)) is None else same)
                if values.size == 1 or (values.size and ours.variable.dims == (ours.name,)):
                    ranked.setdefault((ours.name in listed, is_alike), []).append((ours, values))
        best = ranked[max(ranked)] if ranked else []
        return best[0] if len({tuple(values) for _, values in best}) == 1 else None

    def _read_argument(self, level: Found | None) -> np.ndarray:
        """Read ``level=``, and refuse what the source does not have."""
        asked, who = np.ravel(np.asarray(self.level)), self.holder.who
        if asked.dtype.kind not in "fiu" or not asked.size:
            raise XtcError(f"level must be a number or a list of numbers; found {self.level!r}.")
        if level is None:
            raise XtcError(
                f"level={self.level!r} was given for {who}, which has no coordinate of heights or "
                f"depths. Select the level with .isel(){self.holder.or_pair}."
            )
        if lacking := [f"{value:g}" for value in asked if not _is_at(level, value).any()]:
            raise XtcError(f"{who} has no level {listing(lacking)}. {self._choices(level)}")
        return asked.astype(np.float64)

    def _choices(self, level: Found | None) -> str:
        values = _distinct(() if level is None or level.variable.chunks else level.variable.values)
        if level is None or not values.size:
            return "Choose one with level=, or select it first with .isel()."
        return (
            f"Choose one of {level.name!r}, which has {listing(f'{v:g}' for v in values)}, as in "
            f"level={{{self.holder.name!r}: {values[0]:g}}}, or give a list to keep several."
        )

    def _axes(self, place: Place) -> list[Hashable]:
        ds, aside = self.holder.ds, {dim for one in self.found for dim in one.variable.dims}
        return [
            dim
            for dim, size in ds[self.holder.key].sizes.items()
            if dim not in place.sizes and size > 1 and (dim in aside or is_level_dim(ds, dim))
        ]

    def among_samples(self, place: Place) -> Place:
        """Deal with a source that has no axis of levels: one level for all, or one per sample."""
        if self._axes(place):
            return place
        level = next((one for one in self.found if one.variable.size == 1), None)
        varying = [v for v in self.found if set(v.variable.dims) & set(place.time.dims)]
        level = varying[0] if varying else level
        if self.level is not None:
            wanted = self._read_argument(level)
        elif level is None:
            return place
        elif level.variable.size == 1:
            self._compare(level)
            return place
        else:
            samples = pd.DataFrame({"time": place.times, "level": self._by_time(level, place)})
            if place.is_track:
                samples["lat"], samples["lon"] = place.degrees
            samples = samples.dropna().drop_duplicates()
            if not samples.drop(columns="level").duplicated().any():
                return place
            ours = self._of_caller(level)
            wanted = ours[1] if ours and _is_at(level, ours[1][0]).any() else np.zeros(0)
        assert level is not None
        if wanted.size != 1:
            raise XtcError(
                f"{self.holder.who} lists its levels sample by sample. "
                + self._choices(level).replace(", or give a list to keep several", "")
            )
        self.label = _in_words(level, wanted[0])
        if level.variable.size == 1:
            return place
        return place.only(np.isclose(self._by_time(level, place), wanted[0], 1e-5, 1e-6))

    def _by_time(self, level: Found, place: Place) -> np.ndarray:
        """List the level of each time, or NaN if the levels differ between stations too."""
        variable = level.variable.to_base_variable().squeeze()
        is_own = set(variable.dims) <= set(place.sizes if place.is_track else place.time.dims)
        return place.by_time(variable if is_own else xr.Variable((), np.nan))

    def _compare(self, level: Found) -> None:
        for value in _distinct(level.variable.values):
            self.label = _in_words(level, value)
            ours = self._of_caller(level, alike=True)
            if ours and ours[1].size == 1 and not _is_at(level, ours[1][0]).any():
                own = _in_words(ours[0], _distinct(ours[0].variable.values)[0])
                warn(
                    f"{self.holder.who} is at {self.label}, and the Dataset at {own}. Its values "
                    f"are not adjusted. To accept that, give "
                    f"level={{{self.holder.name!r}: {value:g}}}."
                )

    def along_axes(self, values: xr.Variable, place: Place, cut: Cut) -> xr.Variable:
        """Take the level that is meant out of the values, after ``cut`` has cropped them."""
        whole, values = values, cut(values)
        is_one_station = place.is_track or place.per_stamp == 1
        for dim in self._axes(place):
            choice = self._choose(dim)
            if choice.wanted is not None:
                values = self._take_wanted(values, choice, cut, whole if is_one_station else None)
            elif is_level_dim(self.holder.ds, dim):
                values = self._take_filled(values, dim, choice.level)
        return values

    def _choose(self, dim: Hashable) -> _Choice:
        """Go by the argument, and else by a level that the caller has in the same terms."""
        along = [level for level in self.found if dim in level.variable.dims]
        first = next(iter(along), None)
        if self.level is not None:
            return _Choice(dim, first, self._read_argument(first))
        for level in along:
            if ours := self._of_caller(level):
                return _Choice(dim, level, ours[1], ours[0])
        return _Choice(dim, first)

    def _take_wanted(
        self, values: xr.Variable, choice: _Choice, cut: Cut, station: xr.Variable | None
    ) -> xr.Variable:
        """Take the levels that were chosen. ``station`` has all values, if each has its time."""
        dim, level, wanted, own = choice
        assert level is not None
        assert wanted is not None
        marks = [_is_at(level, value) for value in wanted]
        if own is not None and not all(mark.any() for mark in marks):
            values = self._take_filled(values, dim, level)
            warn(
                f"{self.holder.who} does not have the Dataset's own {own.name!r} among its "
                "levels. It can be matched only if just one of its levels has values."
            )
            return values
        if wanted.size > 1 or np.ndim(np.asarray(self.level)):
            return self._several(values, dim, level, marks, own)
        (mark,) = marks
        if own is not None and station is not None:  # a station's only filled level will do
            is_filled = station.notnull().any([other for other in station.dims if other != dim])
            is_taken = mark | (is_filled & (is_filled.sum() == 1))
            return self._take_filled(values, dim, level, cut(mark), cut(is_taken))
        self.label = _in_words(level, wanted[0])
        if mark.ndim == 1 and mark.sum() == 1:
            return values.isel({dim: int(mark.values.argmax())})
        return self._take_filled(values, dim, level, cut(mark), cut(mark))

    def _several(
        self,
        values: xr.Variable,
        dim: Hashable,
        level: Found,
        marks: list[xr.Variable],
        own: Found | None,
    ) -> xr.Variable:
        """Keep a dimension of levels, which is the caller's ``own`` if they come from there."""
        if level.variable.ndim > 1:
            raise XtcError(f"the levels of {self.holder.who} vary. Choose one, with level=.")
        rows = [int(mark.values.argmax()) for mark in marks]
        values = values.isel({dim: rows})
        if own is None:
            self.coords = {level.name: level.variable.to_base_variable()[rows]}
        else:
            values.dims = tuple(own.name if name == dim else name for name in values.dims)
        self.dims_cut += (dim, *(() if own is None else (own.name,)))
        return values

    def _take_filled(
        self, values: xr.Variable, dim: Hashable, level: Found | None, *marks: xr.Variable
    ) -> xr.Variable:
        """Take the one filled level of each sample, among those that are marked."""
        who, values = self.holder.who, valid_values(self.holder.key, values)
        marks = marks or (xr.Variable((dim,), np.ones(values.sizes[dim], bool)),) * 2
        (folded,) = map_cells(
            _one_level,
            [(part, [dim]) for part in (values, *marks)],
            [Output(np.result_type(values.dtype, np.float32))],
            several=f"{who} has values at several levels along {dim!r}, and the Dataset's own "
            f"height or depth does not tell which to match. {self._choices(level)}",
            other=f"{who} is empty at the Dataset's own level, so its only filled one is matched.",
        )
        return folded
