"""The frequencies that each part of a joined record had, noted on the joined axis.

Each spectrum is NaN at the frequencies of the other parts. After ``fillna(0)`` only this note tells
those bins from empty ones.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np
import xarray as xr

JOINED_GRIDS = "xtc_joined_grids"
_SAME = 1e-5  # relative: the note has seven digits, and the axis may be cast to float32


def grids_of(axis: xr.DataArray | xr.Variable) -> list[np.ndarray]:
    """List the grids that an axis was joined from, or else its own.

    Examples
    --------
    >>> grids_of(xr.Variable("freq", [0.1, 0.2]))
    [array([0.1, 0.2])]
    """
    if JOINED_GRIDS not in axis.attrs:
        return [axis.values]
    return [np.array(grid.split(), float) for grid in str(axis.attrs[JOINED_GRIDS]).split(";")]


def with_grids(ds: xr.Dataset, dim: Hashable, grids: Iterable[np.ndarray]) -> xr.Dataset:
    """Note on an axis the grids that it was joined from.

    Examples
    --------
    >>> ds = xr.Dataset(coords={"freq": [0.1, 0.2, 0.3]})
    >>> with_grids(ds, "freq", [np.array([0.1, 0.2]), np.array([0.1, 0.3])])["freq"].attrs
    {'xtc_joined_grids': '0.1 0.2;0.1 0.3'}
    """
    texts = sorted({" ".join(f"{freq:.7g}" for freq in grid) for grid in grids if grid.size})
    ds = ds.copy()
    ds.variables[dim].attrs[JOINED_GRIDS] = ";".join(texts)
    return ds


def bins_of_each_grid(axis: xr.DataArray | xr.Variable) -> list[np.ndarray]:
    """Mark the bins of each grid that lacks some of a joined axis, the finest grid first.

    Examples
    --------
    >>> bins_of_each_grid(xr.Variable("freq", [0.1, 0.2, 0.3], {JOINED_GRIDS: "0.1 0.3"}))
    [array([ True, False,  True])]
    """
    if JOINED_GRIDS not in axis.attrs:
        return []
    masks = [np.isclose(axis.values[:, None], grid, _SAME, 0).any(1) for grid in grids_of(axis)]
    return sorted((mask for mask in masks if 1 < mask.sum() < mask.size), key=lambda m: -m.sum())
