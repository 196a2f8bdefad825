"""A matchup as a picture: the sources beside the caller, and a map of the pairs."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
import xarray as xr

from xtc.core.arguments import require_dataset, require_numeric
from xtc.core.cf.axes import find_time, is_carried
from xtc.core.cf.checked.usable import usable_values
from xtc.core.cf.directions import as_direction, sense_of, stated_period
from xtc.core.cf.flags import measurements
from xtc.core.cf.positions import Horizontal, find_position, in_degrees
from xtc.core.cf.units import conversion, converted, units_of
from xtc.core.circular import wrapped
from xtc.core.compute.pieces import sizes_of
from xtc.core.dims import as_names
from xtc.core.display.dates import time_axis
from xtc.core.errors import XtcError
from xtc.core.plotting import COLOURS, Panels, axis_label, in_one_piece, literal, panels
from xtc.tc._systems import DETAILS, Names

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PLACES = 8  # the series of more places hide each other
_MOST_VALUES = 2_000_000
_GREY = "#999999"


def matched_sources(ds: xr.Dataset) -> list[Hashable]:
    """List the variables that ``match`` added. Each says by which method."""
    return [name for name, array in ds.data_vars.items() if "match_method" in array.attrs]


def plot_matchup(
    ds: xr.Dataset,
    sources: Names = None,
    *,
    variables: Names = None,
    ax: Panels = None,
    figsize: tuple[float, float] | None = None,
) -> Figure:
    """Draw each source of a matchup with the caller's values, and a map of where the pairs lie.

    The caller is the Dataset on which ``match`` was called. If it is a track or has up to eight
    stations, the values are drawn against time. If it has more places, each source is drawn against
    the caller's values.

    Parameters
    ----------
    sources
        The matched variables. By default those that ``match`` added.
    variables
        The caller's variable to show, or one for each source. By default xtc looks at the
        variables with the source's standard name, or else with comparable units, and takes the one
        whose values lie closest to the source's.
    ax, figsize
        The Axes to draw in, one per source and then one for the map, or else the size of a new
        figure in inches.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> buoy, track, model = xtc.tutorial.sources(days=20)  # synthetic
    >>> pairs = buoy.tc.match({"model": model.hs}, radius_km=50, window="30min")
    >>> figure = pairs.tc.plot.matchup()
    """
    require_dataset(ds, "plot_matchup")
    names = matched_sources(ds) if sources is None else as_names(sources)
    if not names:
        raise XtcError(
            "no variable of this Dataset says that it was matched. Name the sources, as in "
            "sources=['model'], or make the Dataset with ds.tc.match()."
        )
    require_numeric(ds, names, "sources")
    chosen = [] if variables is None else as_names(variables)
    require_numeric(ds, chosen, "variables")
    if variables is not None and len(chosen) not in (1, len(names)):
        raise XtcError(
            f"variables must name one variable, or one for each of {len(names)} sources."
        )
    added = {*names, *matched_sources(ds)}
    added |= {f"{name}_{detail}" for name in added for detail in DETAILS}
    own = [name for name in measurements(ds) if name not in added]
    own = [name for name in own if not is_carried(ds[name])]

    figure, axes = _layout(len(names), ax, figsize)
    for k, name in enumerate(names):
        candidates = [chosen[k % len(chosen)]] if chosen else _of_one_quantity(ds, name, own)
        _draw_source(axes[k], ds, name, candidates, COLOURS[k % len(COLOURS)])
    _draw_map(axes[-1], ds, names)
    return figure


def _layout(
    count: int, ax: Panels, figsize: tuple[float, float] | None
) -> tuple[Figure, list[Axes]]:
    import matplotlib.pyplot as plt

    if ax is not None:
        return panels(count + 1, ax=ax)
    figure, axes = plt.subplot_mosaic(
        [[str(row), "map"] for row in range(count)],
        width_ratios=[3, 1],
        figsize=figsize or (12, 1 + 2.3 * count),
        layout="constrained",
    )
    return figure, [*(axes[str(row)] for row in range(count)), axes["map"]]


def _of_one_quantity(ds: xr.Dataset, source: Hashable, own: list[Hashable]) -> list[Hashable]:
    """List the caller's variables that could be what a source measures."""
    theirs = ds.variables[source]
    own = [name for name in own if set(ds[name].dims) & set(theirs.dims)]
    units, is_direction = units_of(theirs), bool(stated_period(source, theirs))

    def is_comparable(name: Hashable) -> bool:
        stated = units_of(ds[name])
        if not units or not stated:
            return True
        if not conversion(stated, units):
            return False
        return bool(stated_period(name, ds.variables[name])) == is_direction

    alike = [name for name in own if is_comparable(name)]
    standard = theirs.attrs.get("standard_name", "unknown")
    named = [name for name in alike if ds[name].attrs.get("standard_name", "") == standard]
    return named or [name for name in alike if units_of(ds[name])] or alike


def _draw_source(
    ax: Axes, ds: xr.Dataset, name: Hashable, candidates: list[Hashable], colour: str
) -> None:
    time, source = find_time(ds, of=name), ds[name]
    if every := (source.size - 1) // _MOST_VALUES:
        longest = max(source.dims, key=lambda dim: source.sizes[dim])
        ds = ds.isel({longest: slice(None, None, every + 1)})
        ax.set_title(literal(f"One in {every + 1} along {longest}"), loc="right", size="small")
    values = usable_values(ds, name).to_base_variable().compute()
    period = stated_period(name, values)

    def comparable(key: Hashable) -> xr.Variable:
        found = usable_values(ds, key).to_base_variable()
        if period:
            return as_direction(found, key, period=period, sense=sense_of(values)).compute()
        return converted(found, units_of(values), key).compute()

    def misfit(caller: xr.Variable) -> float:
        apart = np.abs(wrapped((caller - values).values, period))
        return float(np.nanmean(apart)) if np.isfinite(apart).any() else math.inf

    callers = {key: comparable(key) for key in candidates}
    key = min(callers, key=lambda key: misfit(callers[key]), default=None)
    along = () if time is None else time.variable.dims
    spread = sizes_of(_position(ds, name))
    places = math.prod(size for dim, size in spread.items() if dim not in along)
    count = int(values.count())
    dots: dict[str, Any] = {"ls": "", "marker": "o", "mew": 0, "rasterized": True}
    theirs: dict[str, Any] = dots | {"color": colour, "ms": 5 if count < 300 else 2}
    theirs["label"] = literal(f"{name}: {count:,} matched")
    if key is not None and (time is None or places > _MOST_PLACES):
        ax.plot(*_points(callers[key], values), **theirs)
        ax.axline((ax.get_xlim()[0],) * 2, slope=1, color="black", lw=0.8)
        ax.set_xlabel(axis_label(xr.DataArray(callers[key]), key))
    else:
        stamps = ds[values.dims[0] if time is None else time.name]
        when = xr.Variable(stamps.dims, time_axis(ax, stamps))
        if key is not None:
            ax.plot(*_points(when, callers[key]), color=_GREY, ms=3, label=literal(key), **dots)
        ax.plot(*_points(when, values), **theirs)
    ax.set_ylabel(axis_label(source, name))
    ax.grid(alpha=0.3)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderaxespad=0)


def _points(*variables: xr.Variable) -> list[np.ndarray]:
    """Flatten variables against each other, keeping the points at which the last is finite."""
    columns = [variable.set_dims(sizes_of(variables)).values for variable in variables]
    return [column[np.isfinite(columns[-1])] for column in columns]


def _position(ds: xr.Dataset, name: Hashable) -> list[xr.Variable]:
    """Return a variable's longitude and latitude, on its dimensions, or neither."""
    values, position = ds.variables[name], []
    for kind in get_args(Horizontal)[::-1]:
        if (found := find_position(ds, kind, of=name)) is None:
            return []
        degrees = in_degrees(found.variable, kind, "the matchup", "ds.assign_coords(lat=60.0)")
        degrees = degrees.squeeze([dim for dim, size in degrees.sizes.items() if size == 1])
        if not set(degrees.dims) <= set(values.dims):  # one per sample, on a dimension of its own
            along = [dim for dim, size in values.sizes.items() if (size,) == degrees.shape]
            degrees = xr.Variable(along[:1], degrees.values) if along else degrees.median()
        position.append(degrees)
    return position


def _places(x: xr.Variable, y: xr.Variable) -> np.ndarray:
    """List the different positions once each, as complex numbers."""
    east, north = _points(x, y)
    return np.unique((east + 1j * north)[np.isfinite(east)].round(3))


def _frame(ax: Axes, lon: np.ndarray, lat: np.ndarray) -> None:
    """Show a square of true shape about the positions, cut off at the poles and at a full turn."""
    east, north = (lon.min() + lon.max()) / 2, (lat.min() + lat.max()) / 2
    shrink = math.cos(math.radians(np.clip(north, -75, 75)))
    half = max(0.55 * np.ptp(lon) * shrink, 0.55 * np.ptp(lat), 0.25)
    wide = min(half / shrink, 180)
    ax.set(xlim=(east - wide, east + wide), ylim=np.clip([north - half, north + half], -90, 90))
    ax.set_aspect(1 / shrink)


def _draw_map(ax: Axes, ds: xr.Dataset, names: list[Hashable]) -> None:
    """Mark the caller's positions, and over them those at which each source has a value."""
    position = _position(ds, names[0])
    if not position or not _places(*position).size:
        ax.text(0.5, 0.5, "no position", ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return
    x, y = in_one_piece(xr.DataArray(position[0])).variable, position[1]
    everywhere, paired = _places(x, y), {}
    for name in names:
        present = ds.variables[name].notnull()
        present = present.any([dim for dim in present.dims if dim not in (*x.dims, *y.dims)])
        paired[name] = _places(x, y.where(present.compute()))
    size = float(np.clip(150 / math.sqrt(everywhere.size), 2, 12))
    dots: dict[str, Any] = {"ls": "", "marker": "o", "mew": 0, "rasterized": True}
    if (bare := np.setdiff1d(everywhere, np.concatenate([*paired.values()]))).size:
        ax.plot(bare.real, bare.imag, color="#CCCCCC", ms=0.6 * size, label="no pair", **dots)
    for rank, name in enumerate(sorted(names, key=lambda name: -paired[name].size)):
        dots |= {"color": COLOURS[names.index(name) % len(COLOURS)], "ms": size * 0.65**rank}
        ax.plot(paired[name].real, paired[name].imag, label=literal(name), **dots)
    _frame(ax, everywhere.real, everywhere.imag)
    ax.set(xlabel="longitude [°E]", ylabel="latitude [°N]")
    ax.grid(alpha=0.3)
    legend = ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    for handle in legend.get_lines():
        handle.set_markersize(6)
