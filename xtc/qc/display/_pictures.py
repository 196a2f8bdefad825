"""The report's pictures: a series with its failures, and the QCI of each cell."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xtc.core.cf.axes import find_coordinate
from xtc.core.dims import is_numeric
from xtc.core.display.page import embed_picture
from xtc.core.plotting import COLOURS, draw_field
from xtc.qc.display._series import Series, draw_series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STRIP_INCHES = 1.9
_MAP_INCHES = 3.8
_HIGHEST_VMIN = 0.99  # the colour scale keeps a width even if every cell has a QCI of 1


def series_picture(series: Series) -> str:
    """Draw one series with its failures marked, as a data URI."""
    return embed_picture(lambda ax: draw_series(ax, series), inches_high=_STRIP_INCHES)


def map_picture(qci: xr.DataArray) -> str:
    """Draw each cell's QCI as a data URI: on a map, or in order where cells have no position."""
    field = _as_map(qci.squeeze(drop=True))
    if field is None:
        return embed_picture(lambda ax: _draw_in_order(ax, qci), inches_high=_STRIP_INCHES)
    return embed_picture(lambda ax: _draw_map(ax, field), inches_high=_MAP_INCHES)


def _as_map(qci: xr.DataArray) -> xr.DataArray | None:
    """Reduce to what can be mapped, taking the lowest QCI over the other dimensions."""
    lon, lat = find_coordinate(qci, "longitude"), find_coordinate(qci, "latitude")
    dims = set() if lon is None or lat is None else {*qci[lon].dims, *qci[lat].dims}
    if dims:
        is_located = all(bool(np.isfinite(qci[name]).all()) for name in (lon, lat))
        if is_located and len(dims) <= 2:
            return _lowest_over(qci, [dim for dim in qci.dims if dim not in dims])
        qci = qci.drop_vars([lon, lat])
    if qci.ndim < 2:
        return None
    qci = _lowest_over(qci, qci.dims[:-2])
    return qci.drop_vars([d for d in qci.dims if d in qci.coords and not is_numeric(qci[d])])


def _lowest_over(qci: xr.DataArray, dims: Sequence[Hashable]) -> xr.DataArray:
    return qci.reduce(np.fmin.reduce, dims) if dims else qci


def _draw_in_order(ax: Axes, qci: xr.DataArray) -> None:
    ax.plot(qci.values.ravel(), "o", color=COLOURS[0], markersize=4)
    ax.set(xlabel="cell, by position", ylabel="QCI")
    ax.locator_params(axis="x", integer=True)


def _draw_map(ax: Axes, field: xr.DataArray) -> None:
    lowest = min(float(field.min()), _HIGHEST_VMIN)
    drawn = draw_field(ax, field, cmap="viridis", vmin=lowest, vmax=1)
    ax.figure.colorbar(drawn, ax=ax, label="QCI", pad=0.02)
