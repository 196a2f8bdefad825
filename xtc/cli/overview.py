"""A first look at any result: a table of ranges, and a picture."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import xarray as xr

from xtc.core.cf.axes import find_time_dim, holds_times
from xtc.core.cf.times import local_stamps
from xtc.core.cf.units import units_of
from xtc.core.dims import is_numeric
from xtc.core.errors import XtcError
from xtc.core.plotting import axis_label, draw_field, literal, panels
from xtc.core.text import align, titled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LINES = 8  # more cannot be told apart in one panel


def overview(ds: xr.Dataset) -> str:
    """Count the values of each variable, and give their range."""
    ds = ds[[name for name in ds.data_vars if is_numeric(ds[name])]]
    lowest, highest = ds.fillna(float("inf")).min(), ds.fillna(float("-inf")).max()
    # Joined, so that a single compute gives all three.
    facts = xr.concat([ds.count(), lowest, highest], "fact", coords="minimal", compat="override")
    rows = [["", "values", "lowest", "highest"]]
    for name, (count, low, high) in facts.compute().items():
        ends = [f"{float(low):.4g}", f"{float(high):.4g}"] if count else ["", ""]
        rows.append([titled(name, units_of(ds[name])), f"{int(count):,}", *ends])
    return "\n".join(align(rows))


def plot_overview(ds: xr.Dataset, *, figsize: tuple[float, float] | None = None) -> Figure:
    """Draw each variable against time for a few places, or else as a map of the first time."""
    time = find_time_dim(ds)
    arrays = [array for array in ds.data_vars.values() if is_numeric(array)]
    places = max(array.size // array.sizes.get(time, 1) for array in arrays)
    zone = "" if time is None else literal(getattr(ds[time].dtype, "tz", ""))
    if time is not None and places <= _MOST_LINES:
        figure, axes = panels(len(arrays), columns=2, size=(6.0, 2.2), figsize=figsize)
        for ax, array in zip(axes, arrays, strict=True):
            _draw_lines(ax, array, time, legend=ax is axes[0])
            ax.set_xlabel(zone)
        return figure
    figure, axes = panels(len(arrays), columns=3, size=(4.6, 3.4), figsize=figsize)
    for ax, array in zip(axes, arrays, strict=True):
        first = array.isel({dim: 0 for dim in (time, "part") if dim in array.dims})
        drawn = draw_field(ax, first.squeeze().compute())
        figure.colorbar(drawn, label=axis_label(array, array.name))
    if time is not None:
        first_stamp = local_stamps(ds[time].variable).values[0]
        minute = str(first_stamp)[: len("YYYY-MM-DD hh:mm")]
        figure.suptitle(f"At {minute} {zone}".strip())
    return figure


def _draw_lines(ax: Axes, array: xr.DataArray, time: Hashable, *, legend: bool) -> None:
    """Draw one series of dots for each place."""
    if time not in array.dims:
        raise XtcError(f"--plot cannot draw {array.name!r}, which does not vary along {time!r}.")
    stamps = local_stamps(array[time].variable)
    is_model_calendar = stamps.dtype == object and holds_times(stamps.variable)
    x = stamps.dt.decimal_year.values if is_model_calendar else stamps.values
    places = [dim for dim in array.dims if dim != time and array.sizes[dim] > 1]
    array = array.squeeze([dim for dim in array.dims if dim not in (time, *places)]).compute()
    lines = array.stack(line=places).transpose("line", ...) if places else [array]
    for line in lines:
        place = line["line"].item() if places else ()
        label = ", ".join(f"{dim} {at}" for dim, at in zip(places, place, strict=True))
        ax.plot(x, line.values, ".", ms=4, label=literal(label), rasterized=True)
    ax.set_ylabel(axis_label(array, array.name))
    ax.tick_params(axis="x", labelrotation=25, labelsize=8)
    ax.grid(alpha=0.3)
    if places and legend:
        ax.legend(fontsize="small")
