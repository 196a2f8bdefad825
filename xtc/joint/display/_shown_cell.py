"""One site of a fit or a contour, loaded to be shown, and why it failed if it did."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.arguments import require_dataset, require_numeric
from xtc.core.cf.checked.usable import usable_values
from xtc.core.cf.units import converted
from xtc.core.classes import class_dim
from xtc.core.compute.pieces import sizes_of
from xtc.core.dims import dims_of
from xtc.core.errors import XtcError, listing
from xtc.joint._groups import classify_like
from xtc.joint._status import ADVICE, Status
from xtc.joint.contours._result import is_contour
from xtc.joint.fitting._cell_fit import FEWEST_INTERVALS
from xtc.joint.model._stored import read_model
from xtc.joint.model._structure import Model, Part
from xtc.joint.return_values._extremes import is_extremes

_NOT_CELLS = ("interval", "point", "return_period")


def cells_of(result: xr.Dataset) -> list[Hashable]:
    return [dim for dim in result["status"].dims if dim not in _NOT_CELLS]


def by_period(contour: xr.Dataset) -> list[xr.Dataset]:
    """Split a contour into one for each return period."""
    if "return_period" not in contour.dims:
        return [contour]
    return [contour.isel(return_period=k) for k in range(contour.sizes["return_period"])]


def by_class(result: xr.Dataset) -> dict[str, xr.Dataset]:
    """Split a result into one for each class, by its label. With no classes that label is empty."""
    dim = class_dim(result)
    if dim not in result.coords:
        return {"": result}
    each = [result.isel({dim: k}) for k in range(result.sizes[dim])] if dim in result.dims else []
    return {f"{dim} {_format_label(one[dim].item())}": one for one in each or [result]}


def _format_label(label: object) -> str:
    return f"{label:.4g}" if isinstance(label, float) else str(label)


def sites_of(result: xr.Dataset) -> list[Hashable]:
    """List the dimensions of a result that tell sites apart, and not classes."""
    return [dim for dim in cells_of(result) if dim != class_dim(result)]


def _refuse_several(ds: xr.Dataset, cells: Iterable[Hashable], what: str, other: str) -> None:
    if several := [dim for dim in cells if ds.sizes[dim] != 1]:
        raise XtcError(
            f"this plot shows one site, and {what} has one for each {listing(several)}. "
            f"Select one first, as in .isel({several[0]}=0){other}."
        )


def one_site(result: xr.Dataset, *, every_class: bool = False) -> xr.Dataset:
    """Check that a result is of a single cell, and load it."""
    cells = sites_of(result) if every_class else cells_of(result)
    _refuse_several(result, cells, "the result", ", or draw them all with plot.map")
    return result.squeeze(cells).compute()


def columns(
    data: xr.Dataset, units: Mapping[Any, str | None], pooled: Iterable[Hashable] | None
) -> list[np.ndarray]:
    """Load the variables that ``units`` names as flat columns, in those units.

    If ``pooled`` is known, no other dimension may hold sites.
    """
    names = list(units)
    require_numeric(data, names, "data")
    dims = [dim for dim in dims_of(data[name] for name in names) if data.sizes[dim] != 1]
    if pooled is not None and len(dims) > 1:
        cells = [dim for dim in dims if dim not in pooled]
        _refuse_several(data, cells, "the data", ", or pool them by naming them in dim")
    arrays = [converted(usable_values(data, k), units[k], k) for k in names]
    sizes = sizes_of(arrays)
    return [array.set_dims(sizes).values.astype(np.float64).ravel() for array in arrays]


def data_at(site: xr.Dataset, data: xr.Dataset) -> xr.Dataset:
    """Pick the site that a result describes out of a grid, by label."""
    require_dataset(data, "a plot of samples")
    for dim in set(data.dims) & set(site.coords) - set(site.dims):
        label = site[dim].values
        if dim not in data.indexes or label[()] not in data.indexes[dim]:
            raise XtcError(f"the result is for {dim}={label}, which data lacks. Pass that site.")
        data = data.sel({dim: label})
    return data


def samples_at(
    site: xr.Dataset, data: xr.Dataset, units: Mapping[str, str | None]
) -> list[np.ndarray]:
    """Load the samples of the site and the classes that a result describes."""
    data = data_at(site, data)
    if class_dim(site) is not None:
        require_numeric(data, units, "data")
        dims = dims_of(data[name] for name in units)
        groups, wanted = classify_like(site, data, dims, dims)
        is_inside = xr.Variable(groups.codes.dims, np.isin(groups.codes.values, wanted.values))
        data = data.assign({k: usable_values(data, k).where(is_inside) for k in units})
    if "dim" not in site.attrs:
        return columns(data, units, None)
    listed = f", {site.attrs['dim']}, "  # searched and not split, as a name may hold a comma
    return columns(data, units, [dim for dim in data.dims if f", {dim}, " in listed])


def intervals_with_fit(site: xr.Dataset, part: Part, parameter: str) -> np.ndarray:
    """Index the intervals in which a parameter has an estimate."""
    return np.flatnonzero(np.isfinite(site[f"{part.name}_{parameter}_estimate"].values))


def _about_failed_fit(site: xr.Dataset, model: Model, status: Status) -> list[str]:
    if status == Status.TOO_FEW_SAMPLES:
        found = f"{int(site['n']):,} are usable and {int(site['n_dropped']):,} were dropped"
        return [f"{found}; min_samples is {site.attrs.get('min_samples')}."]
    ranges = {n: (float(site[f"{n}_min"]), float(site[f"{n}_max"])) for n in model.names}
    if status == Status.CONSTANT_SERIES:
        return [f"{n} is always {low:g}." for n, (low, high) in ranges.items() if low == high]
    if status == Status.TOO_MANY_INTERVALS:
        spans = [f"{n} runs from {low:g} to {high:g}." for n, (low, high) in ranges.items()]
        return [*spans, f"max_intervals is {site.sizes.get('interval')}."]
    if status == Status.TOO_FEW_INTERVALS:
        return _about_intervals(site, model)
    return []


def _about_intervals(site: xr.Dataset, model: Model) -> list[str]:
    """Say how many intervals are full enough, and how many the model needs."""
    if model.components:
        return [f"The model needs four bins of {model.components[0].min_points} samples."]
    notes = []
    for part in model.parts:
        for other in dict.fromkeys(part.given.values()):
            counts = site[f"{other}_interval_count"].values
            notes.append(
                f"For {part.name}, {(counts >= part.min_points).sum()} of "
                f"{np.isfinite(counts).sum()} intervals of {other}, "
                f"{float(site[f'{other}_interval_width']):.4g} wide, hold {part.min_points} "
                "samples or more."
            )
    needed = [len(part.coefficients(p)) for part in model.parts for p in part.functions]
    return [*notes, f"The model needs {max(FEWEST_INTERVALS, *needed)}."]


def failure(site: xr.Dataset) -> str | None:
    """Say why a loaded site has no result and what to change, or return None if it has one."""
    status = Status(int(site["status"]))
    if status == Status.OK:
        return None
    specifics = []
    if is_extremes(site):
        if status in (Status.TOO_FEW_PEAKS, Status.TOO_FEW_YEARS):
            found, needed = int(site["n_peaks"]), site.attrs["min_peaks"]
            specifics = [f"There are {found} peaks; min_peaks is {needed}."]
    elif not is_contour(site):
        specifics = _about_failed_fit(site, read_model(site), status)
    return " ".join([f"Status {status.name.lower()}: {ADVICE[status]}.", *specifics])
