"""Spectra whose frequencies change from file to file, as when a buoy or a model was replaced."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xtc.core.cf.axes import FREQUENCY_NAMES
from xtc.core.errors import listing, warn
from xtc.io.open.join._coordinates import Piece, record_dims
from xtc.io.spectra.joined_grids import grids_of, with_grids
from xtc.io.spectra.providers import PROVIDERS

_SAME = 1e-6  # relative: float32 beside float64


def _frequency_dim(ds: xr.Dataset) -> Hashable | None:
    """Name the axis of frequencies, unless NaN along it stands for an empty bin."""
    if any(p.omits_empty_bins(ds) for p in PROVIDERS if p.omits_empty_bins):
        return None
    for dim, index in ds.indexes.items():
        standard = str(ds.variables[dim].attrs.get("standard_name"))
        is_named = str(dim).lower() in FREQUENCY_NAMES or standard.endswith("wave_frequency")
        if is_named and index.dtype.kind == "f" and index.is_unique and (index % 1 > 0).any():
            return dim
    return None


def _is_same_record(one: xr.Dataset, other: xr.Dataset, dim: Hashable) -> bool:
    shared = (set(one.indexes) & set(other.indexes)) - {dim}
    return bool(shared) and all(one.indexes[key].equals(other.indexes[key]) for key in shared)


def _need_widening(holders: Sequence[xr.Dataset], dim: Hashable, every: np.ndarray) -> bool:
    distinct = {ds.indexes[dim].to_numpy().tobytes(): ds for ds in holders}.values()
    if all(ds.sizes[dim] == every.size for ds in distinct):
        return False
    # Files that each hold a band of the same spectra join along the frequencies.
    return not any(_is_same_record(*pair, dim) for pair in itertools.combinations(distinct, 2))


def _describing_frequencies(ds: xr.Dataset, dim: Hashable) -> list[Hashable]:
    """Name the variables, such as band widths, that lie along the frequencies but not in time."""
    records = record_dims(ds)
    along = {name: v for name, v in ds.variables.items() if dim in v.dims and name != dim}
    return [name for name, variable in along.items() if records.isdisjoint(variable.dims)]


def _widen(ds: xr.Dataset, dim: Hashable, every: np.ndarray, grids: list[np.ndarray]) -> xr.Dataset:
    """Put spectra on the frequencies ``every``, which may differ from their own by rounding."""
    spectra = [name for name, v in ds.variables.items() if dim in v.dims and name != dim]
    labels = every[np.searchsorted(every, ds.indexes[dim], "right") - 1]
    ds = ds.assign_coords({dim: (dim, labels, ds[dim].attrs)})
    ds = with_grids(ds.reindex({dim: every}), dim, grids)
    for name in spectra:
        ds[name] = ds[name].assign_attrs(joined_frequencies=1)
    return ds


def on_shared_frequencies(pieces: Sequence[Piece]) -> Sequence[Piece]:
    """Put spectra on the frequencies of all files, with NaN at those that a file lacks.

    Their attribute ``joined_frequencies`` tells ``.spec`` to integrate each on its own frequencies.
    """
    dim = next(filter(None, (_frequency_dim(ds) for _, ds in pieces)), None)
    holders = [ds for _, ds in pieces if dim in ds.dims]
    if dim is None or not all(_frequency_dim(ds) == dim and record_dims(ds) for ds in holders):
        return pieces
    every = np.unique(np.concatenate([ds.indexes[dim] for ds in holders]))
    every = every[np.diff(every, prepend=-np.inf) > _SAME * every]
    if not _need_widening(holders, dim, every):
        return pieces

    grids = [grid for ds in holders for grid in grids_of(ds[dim])]
    result = []
    left_out: dict[Hashable, None] = {}
    for source, ds in pieces:
        if dim in ds.dims:
            fixed = _describing_frequencies(ds, dim)
            left_out |= dict.fromkeys(fixed)
            ds = _widen(ds.drop_vars(fixed), dim, every, grids)
        result.append(Piece(source, ds))
    if left_out:
        warn(
            f"the files have different frequencies, so {listing(left_out)}, which describe the "
            "frequencies of one file, were left out. Each spectrum keeps its own frequencies."
        )
    return result
