"""In situ files: positions on twins of the time axis, and levels that have no labels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xtc.core.cf.providers import LEVELS, TWIN_DIMS, Levels, TwinDims
from xtc.core.cf.ragged import rearranged
from xtc.io.open.join._coordinates import Piece


def without_twins(ds: xr.Dataset) -> xr.Dataset:
    """Put positions on the time axis, or make them scalars, where no value lies on their axes."""
    for own in TWIN_DIMS:
        if {own.time, own.latitude, own.longitude} <= set(ds.dims):
            return _merge_twins(ds, own)
    return ds


def _merge_twins(ds: xr.Dataset, own: TwinDims) -> xr.Dataset:
    twins = [dim for dim in own.twins if dim in ds.dims]
    on_twins = {name: v for name, v in ds.variables.items() if {*v.dims} & {*twins}}
    if own.time in on_twins or any(variable.ndim > 1 for variable in on_twins.values()):
        return ds  # a grid that has the same names
    lengths = {ds.sizes[dim] for dim in twins}
    if lengths == {ds.sizes[own.time]}:
        moved = {k: xr.Variable(own.time, v.data, v.attrs, v.encoding) for k, v in on_twins.items()}
        result = ds.drop_vars(moved).assign(moved).set_coords([k for k in moved if k in ds.coords])
        return result[list(ds.variables)]
    return ds.squeeze(twins) if lengths == {1} else ds


def on_shared_levels(pieces: Sequence[Piece]) -> Sequence[Piece]:
    """Line the columns of files up by their depths, since sensors come and go."""
    for own in LEVELS:
        if all(_has_levels(ds, own) for _, ds in pieces):
            return _line_up_levels(pieces, own)
    return pieces


def _has_levels(ds: xr.Dataset, own: Levels) -> bool:
    has_depths = own.depths in ds.variables and own.dim in ds.variables[own.depths].dims
    return has_depths and own.dim not in ds.variables


def _fixed_depths(ds: xr.Dataset, own: Levels) -> np.ndarray | None:
    """Give the depth of each column, or None if one moves or two are the same."""
    depths = ds.variables[own.depths].transpose(..., own.dim).values.reshape(-1, ds.sizes[own.dim])
    levels = np.fmax.reduce(depths, axis=0)
    is_fixed = np.array_equal(levels, np.fmin.reduce(depths, axis=0))
    return levels if is_fixed and np.unique(levels).size == levels.size else None


def _line_up_levels(pieces: Sequence[Piece], own: Levels) -> Sequence[Piece]:
    found = [_fixed_depths(ds, own) for _, ds in pieces]
    levels = [one for one in found if one is not None]
    are_fixed = len(levels) == len(pieces)
    if not are_fixed:  # profiles, in which a column is only the next level down
        levels = [np.arange(ds.sizes[own.dim]) for _, ds in pieces]
    if all(np.array_equal(one, levels[0]) for one in levels):
        return pieces
    shared = np.unique(np.concatenate(levels))
    result = []
    for (source, ds), held in zip(pieces, levels, strict=True):
        rows = np.full(shared.size, -1)
        rows[np.searchsorted(shared, held)] = np.arange(held.size)
        ds = rearranged(ds, own.dim, xr.Variable(own.dim, rows))
        if are_fixed:
            depths = ds.variables[own.depths]
            every = xr.Variable(own.dim, shared).set_dims(depths.sizes)
            ds = ds.assign({own.depths: depths.copy(data=every.values.copy())})
        result.append(Piece(source, ds))
    return result
