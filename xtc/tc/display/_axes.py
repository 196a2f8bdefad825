"""The dimensions along which results are shown, and their labels."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

_SEASONS = ("DJF", "MAM", "JJA", "SON")


def lead_dim(estimate: xr.Dataset) -> Hashable | None:
    """Name the dimension of a forecast's leads, if there is one."""
    for dim in estimate.dims:
        along = estimate[dim]
        if along.dtype.kind == "m" or along.attrs.get("standard_name") == "forecast_period":
            return dim
    return None


def in_hours(durations: xr.DataArray) -> np.ndarray:
    return np.asarray(durations.values / np.timedelta64(1, "h"))


def labels_along(ds: xr.Dataset, dim: Hashable) -> list[str]:
    """Write the labels of a dimension as short text."""
    along = ds[dim]
    if along.dtype.kind == "m":
        return [f"{hours:g} h" for hours in in_hours(along)]
    return [f"{label:g}" if along.dtype.kind == "f" else str(label) for label in along.values]


def in_calendar_order(ds: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Put a dimension of seasons in the order of the year. Any other keeps its order."""
    labels = labels_along(ds, dim) if ds[dim].dtype.kind in "OUT" else []
    if not labels or not set(labels) <= set(_SEASONS):
        return ds
    return ds.isel({dim: np.argsort([_SEASONS.index(label) for label in labels])})
