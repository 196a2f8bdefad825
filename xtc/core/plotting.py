"""What the plots of every accessor share: colours, labels, panels and maps."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import xarray as xr

from xtc.core.cf.axes import find_coordinate
from xtc.core.cf.units import units_of
from xtc.core.errors import XtcError, listing
from xtc.core.text import titled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

Panels: TypeAlias = "Axes | Sequence[Axes] | np.ndarray | None"
"""What ``ax=`` takes in a plot of several panels."""

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000")
"""Okabe and Ito's colours, which stay apart under colour blindness."""

ALERT = "#D55E00"
"""The colour of whatever was rejected or failed."""

NO_DATA = "#DDDDDD"

# One for each meaning of a flag.
_FLAG_COLOURS = (
    *(COLOURS[0], "#BBBBBB", *COLOURS[1:4], ALERT, *COLOURS[4:], "#F0E442"),
    *("#882255", "#999933", "#332288", "#44AA99", "#663300"),
)
_SCALE_PERCENTILES = (1, 99)  # so that a few wild cells do not wash out a map
_HIGHEST_LATITUDE = 75  # of a map's aspect, which would grow without bound towards a pole
_LETTERS_PER_INCH = 13  # at the size of 10 points


def literal(text: object) -> str:
    """Keep matplotlib from reading users' text as mathematics."""
    return str(text).replace("$", r"\$")


def axis_label(array: xr.DataArray, name: Hashable | None = None) -> str:
    """Label an axis with a name, by default the array's long name, and the units."""
    name = name or array.attrs.get("long_name") or array.name or ""
    return literal(titled(name, units_of(array)))


def panels(
    count: int,
    *,
    ax: Panels = None,
    columns: int | None = None,
    size: tuple[float, float] = (4.2, 3.8),
    figsize: tuple[float, float] | None = None,
    **subplots: Any,
) -> tuple[Figure, list[Axes]]:
    """Return the caller's axes ``ax`` with their figure, or else a new figure of ``count`` panels.

    Each is of ``size`` inches, unless ``figsize`` is given.
    """
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes

    if ax is not None:
        given = list(np.ravel(np.array(ax, object)))
        if len(given) != count or not all(isinstance(one, Axes) for one in given):
            raise XtcError(
                f"this plot has {count} panel{'s' * (count != 1)}, so ax must hold {count} "
                f"matplotlib Axes, as from plt.subplots(1, {count}); found {ax!r:.60}."
            )
        return given[0].figure.figure, given
    columns = min(count, columns or count)
    rows = math.ceil(count / columns)
    figsize = figsize or (size[0] * columns, size[1] * rows)
    figure, grid = plt.subplots(
        rows, columns, figsize=figsize, squeeze=False, layout="constrained", **subplots
    )
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def one_panel(
    ax: Axes | None, *, size: tuple[float, float], figsize: tuple[float, float] | None
) -> tuple[Figure, Axes]:
    """Return the caller's axes with their figure, or else a new figure of one panel."""
    figure, (ax,) = panels(1, ax=ax, size=size, figsize=figsize)
    return figure, ax


def explain(figure: Figure, message: str) -> None:
    """Say at the top of a figure why its result cannot be trusted."""
    width = int(figure.get_figwidth() * _LETTERS_PER_INCH)
    figure.suptitle(textwrap.fill(literal(message), width), color=ALERT, fontsize=10)


def draw_field(ax: Axes, field: xr.DataArray, **style: Any) -> ScalarMappable:
    """Draw a grid as a mesh, or stations and nodes as dots, by longitude and latitude if known."""
    lon, lat = find_coordinate(field, "longitude"), find_coordinate(field, "latitude")
    located = lon is not None and lat is not None
    located = located and {*field[lon].dims, *field[lat].dims} == set(field.dims)
    if field.ndim not in (1, 2) or (field.ndim == 1 and not located):
        raise XtcError(
            "a map needs two dimensions, or one with latitude and longitude coordinates; found "
            f"{listing(field.dims)}. Select the rest first, with .sel() or .isel()."
        )
    x, y = (field[lon], field[lat]) if located else (field[field.dims[1]], field[field.dims[0]])
    labels = axis_label(x, x.name), axis_label(y, y.name)
    if located:
        x = in_one_piece(x)
        middle = float(np.clip(y.mean(), -_HIGHEST_LATITUDE, _HIGHEST_LATITUDE))
        ax.set_aspect(1 / math.cos(math.radians(middle)), "box" if field.ndim == 2 else "datalim")
        labels = "longitude [°E]", "latitude [°N]"
    ax.set(xlabel=labels[0], ylabel=labels[1])
    if field.ndim == 1:
        size = float(np.clip(20_000 / field.size, 4, 70))
        ax.scatter(x, y, s=size, color=NO_DATA, linewidths=0)
        return ax.scatter(x, y, c=field.values, s=size, linewidths=0, **style)
    ax.set_facecolor(NO_DATA)
    if x.ndim == 1:
        field = field.transpose(*y.dims, *x.dims)
        if located:
            columns, rows = np.argsort(x.values), np.argsort(y.values)
            field, x, y = field[rows, columns], x[columns], y[rows]
    else:
        x, y = x.transpose(*field.dims), y.transpose(*field.dims)
    return ax.pcolormesh(x.values, y.values, field.values, shading="nearest", **style)


def _style_of_flags(count: int) -> dict[str, Any]:
    from matplotlib.colors import ListedColormap

    return {"cmap": ListedColormap(_FLAG_COLOURS[:count]), "vmin": -0.5, "vmax": count - 0.5}


def _style_of_numbers(
    values: np.ndarray, centre: float | None, vmin: float | None, vmax: float | None
) -> dict[str, Any]:
    finite = values[np.isfinite(values)]
    low, high = np.percentile(finite, _SCALE_PERCENTILES) if finite.size else (0.0, 1.0)
    if centre is not None:
        reach = max(abs(low - centre), abs(high - centre))
        low, high = centre - reach, centre + reach
    return {
        "cmap": "viridis" if centre is None else "RdBu_r",
        "vmin": low if vmin is None else vmin,
        "vmax": high if vmax is None else vmax,
    }


def _drop_inner_labels(axes: Sequence[Axes], columns: int) -> None:
    """Do as ``label_outer`` does, but keep the labels of a panel above an empty slot."""
    for place, ax in enumerate(axes):
        if place + columns < len(axes):
            ax.set_xlabel("")
            ax.tick_params(labelbottom=False)
        if place % columns:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)


def map_panels(
    field: xr.DataArray,
    across: str,
    *,
    title: str = "{}",
    centre: float | None = None,
    cmap: str | None,
    vmin: float | None,
    vmax: float | None,
    figsize: tuple[float, float] | None,
    ax: Panels = None,
) -> Figure:
    """Map numbers or CF flags on one colour scale, with a panel per label of ``across``, if any.

    ``title`` formats that label. With a ``centre``, the colours diverge from it.
    """
    field = field.compute()
    if sum(size > 1 for name, size in field.sizes.items() if name != across) >= 2:
        field = field.squeeze([name for name in field.dims if field.sizes[name] == 1])
    fields = list(field.transpose(across, ...)) if across in field.dims else [field]

    meanings = field.attrs.get("flag_meanings", "").split()
    if meanings:
        style = _style_of_flags(len(meanings))
    else:
        style = _style_of_numbers(field.values, centre, vmin, vmax)
    if cmap:
        style["cmap"] = cmap

    size = (4.2 if len(fields) > 1 else 6.5, 3.8)
    columns = 2 if len(fields) == 4 else 3
    figure, axes = panels(len(fields), ax=ax, columns=columns, size=size, figsize=figsize)
    for panel_ax, panel in zip(axes, fields, strict=True):
        drawn = draw_field(panel_ax, panel, **style)
        if across in panel.coords:
            panel_ax.set_title(literal(title.format(panel[across].item())))
    if ax is None:  # the caller's panels may lie in any order, and keep all their labels
        figure.set_layout_engine("compressed")
        _drop_inner_labels(axes, columns)
    aspect = 20 * math.ceil(len(axes) / columns)  # as thin beside several rows as beside one
    if meanings:
        bar = figure.colorbar(drawn, ax=axes, aspect=aspect)
        bar.set_ticks(range(len(meanings)), labels=[word.replace("_", " ") for word in meanings])
    else:
        figure.colorbar(drawn, ax=axes, label=axis_label(field), extend="both", aspect=aspect)
    return figure


def in_one_piece(lon: xr.DataArray) -> xr.DataArray:
    """Choose the longitude range that does not cut the region in two."""
    options = [lon, (lon + 180) % 360 - 180, lon % 360]
    spans = [float(option.max() - option.min()) for option in options]
    return lon if spans[0] <= min(spans) + 1e-3 else options[int(np.argmin(spans))]
