"""Plots of samples, of contours over them, and of results per cell."""

from __future__ import annotations

import itertools
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xtc.core.arguments import require_dataset, require_numeric, resolve_dims
from xtc.core.cf.flags import measurements
from xtc.core.cf.units import conversion, converted, units_of
from xtc.core.classes import class_dim
from xtc.core.dims import Dims, as_names, dims_of
from xtc.core.errors import XtcError, check_choice, listing
from xtc.core.plotting import COLOURS, Panels, explain, literal, map_panels, panels
from xtc.core.text import titled
from xtc.joint._status import Status
from xtc.joint.contours._normal_space import directions
from xtc.joint.contours._result import DIRECT, is_contour, read_contour
from xtc.joint.display._shown_cell import (
    by_class,
    by_period,
    columns,
    failure,
    one_site,
    samples_at,
)
from xtc.joint.model._roles import role_of
from xtc.joint.model._stored import read_model
from xtc.joint.return_values._extremes import is_extremes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_Pair = tuple[Hashable, Hashable]
_TITLES = {"iform": "IFORM", "isorm": "ISORM", DIRECT: "Direct-IFORM"}


def _pair_panels(
    ds: xr.Dataset, names: Sequence[Hashable], ax: Panels, figsize: tuple[float, float] | None
) -> tuple[Figure, dict[_Pair, Axes], dict[Any, str | None]]:
    """Label a panel for each (x, y). Wave height is y, or else the variable that comes first.

    Also returns the units to draw each variable in: those that ``ax`` already shows, or its own.
    """
    upright = sorted(names, key=lambda name: role_of(name, ds[name].attrs) != "height")
    pairs = [(x, y) for y, x in itertools.combinations(upright, 2)]
    size = (6, 4.8) if len(pairs) == 1 else (4.4, 4.2)
    figure, axes = panels(len(pairs), ax=ax, size=size, figsize=figsize)
    units = {name: units_of(ds[name]) for name in names}
    for panel, pair in zip(axes, pairs, strict=True):
        for axis, name in zip((panel.xaxis, panel.yaxis), pair, strict=True):
            own = units[name]
            shown = re.search(r"\[(.+)\]$", axis.get_label_text())  # as in "height [m]"
            if shown and own and conversion(own, shown[1]):
                units[name] = shown[1]
            title = ds[name].attrs.get("long_name") or name
            axis.set_label_text(literal(titled(title, units[name])))
        panel.grid(alpha=0.3)
    return figure, dict(zip(pairs, axes, strict=True)), units


def _scatter(
    axes: dict[_Pair, Axes], names: Sequence[Hashable], values: list[np.ndarray], colour: str
) -> None:
    complete = np.isfinite(values).all(axis=0)
    sample = {name: x[complete] for name, x in zip(names, values, strict=True)}
    # Opaque enough for a lone storm to show: the extremes are what a contour is judged by.
    dots: dict[str, Any] = {"ms": 2.5, "mew": 0, "alpha": 0.55, "rasterized": True}
    for (x, y), ax in axes.items():
        ax.plot(
            sample[x], sample[y], "o", color=colour, label=f"{complete.sum():,} samples", **dots
        )


def plot_sample(
    ds: xr.Dataset,
    variables: Sequence[Hashable] | None = None,
    *,
    dim: Dims = None,
    figsize: tuple[float, float] | None = None,
    ax: Panels = None,
) -> Figure:
    """Draw the samples of two variables against each other, or each pair of three.

    Wave height goes on the vertical axis, or else the variable that comes first.

    Parameters
    ----------
    variables
        The names of two or three variables. The default is all those of the Dataset.
    dim
        The dimension or dimensions that hold the samples. The data may have no other.
    figsize
        Width and height in inches.
    ax
        Axes to draw in, in place of a new figure: one for two variables, and three for three.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = xtc.tutorial.sea_states().joint.plot.sample(["hs", "tz"])
    """
    require_dataset(ds, "a plot of samples")
    numeric = [name for name in measurements(ds) if ds[name].ndim]
    names = numeric if variables is None else as_names(variables)
    require_numeric(ds, names, "variables")
    if len(names) not in (2, 3) or len(set(names)) != len(names):
        raise XtcError(
            f"this plot needs two or three different variables; found {listing(names)}. "
            f"Name them in variables, from {listing(numeric)}."
        )
    pooled = resolve_dims(ds, dim, dims_of(ds[name] for name in names))
    figure, axes, units = _pair_panels(ds, names, ax, figsize)
    _scatter(axes, names, columns(ds, units, pooled), COLOURS[0])
    next(iter(axes.values())).legend(loc="upper left", fontsize="small", markerscale=2)
    return figure


def _silhouette(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return ``(2, points)``: the edges where a projected surface folds back, with NaN between."""
    from scipy.spatial import ConvexHull

    sphere = directions(x.size, 3).T  # a surface is the image of these, so it shares their mesh
    mesh = ConvexHull(sphere)
    corners = np.stack([x, y], axis=-1)[mesh.simplices]
    area = np.linalg.det(corners[:, 1:] - corners[:, :1])
    faces_us = area * np.linalg.det(sphere[mesh.simplices]) > 0
    triangle, opposite = np.nonzero(faces_us[:, None] & ~faces_us[mesh.neighbors])
    ends = [corners[triangle, (opposite + step) % 3] for step in (1, 2)]
    return np.stack([*ends, np.full_like(ends[0], np.nan)], axis=1).reshape(-1, 2).T


def _hull(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return ``(2, points)``: the closed outline of a projected surface that is convex."""
    from scipy.spatial import ConvexHull

    order = ConvexHull(np.column_stack([x, y])).vertices
    return np.array([x, y])[:, np.append(order, order[0])]


def _draw_band(ax: Axes, one: xr.Dataset, pair: _Pair, colour: Any, label: str | None) -> None:
    def ring(name: Hashable) -> np.ndarray:
        outer, inner = (one[f"{name}_{side}"].values for side in ("outer", "inner"))
        return np.r_[outer, outer[0], inner[0], inner[::-1]]

    ax.fill(*map(ring, pair), color=colour, alpha=0.25, lw=0, label=label, zorder=2)


def _colour(drawn: int, count: int) -> Any:
    """Colour one of several curves. Many go round a circle, as months and sectors do."""
    from matplotlib import colormaps

    if count <= len(COLOURS):
        return COLOURS[drawn % len(COLOURS)]
    return 0.85 * np.array(colormaps["hsv"](drawn / count % 1)[:3])


def _convert_contour(site: xr.Dataset, units: Mapping[str, str | None]) -> xr.Dataset:
    """Convert a contour, and its band if it has one, to the units of the axes."""
    endings = ("", "_inner", "_outer") if "band_status" in site else ("",)
    wanted = {name + ending: units[name] for name in units for ending in endings}
    return site.assign({k: converted(site.variables[k], unit, k) for k, unit in wanted.items()})


def _split_curves(site: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    """Give the contour of each class and return period, with its label."""
    curves = []
    for name, of_class in by_class(site).items():
        for curve in by_period(of_class):
            period = f"{float(curve['return_period']):g}-year"
            curves.append((literal(f"{name}, {period}" if name else period), curve))
    return curves


def _draw_curve(axes: dict[_Pair, Axes], curve: xr.Dataset, label: str, count: int) -> None:
    """Draw one of ``count`` contours in every panel, in the next colour that is free."""
    method = curve.attrs["method"]
    first = next(iter(axes.values()))
    # Only contours have a gid, so those of earlier calls are counted, and samples are not.
    drawn = sum(line.get_gid() is not None for line in first.lines)
    style: dict[str, Any] = {
        "color": _colour(drawn, count),
        "label": f"{label} {_TITLES.get(method, method.replace('_', ' '))}",
        "gid": f"contour-{drawn}",
    }
    is_surface = len(axes) > 1
    has_band = "band_status" in curve and curve["band_status"] == Status.OK
    for pair, panel in axes.items():
        x, y = (curve[name].values for name in pair)
        if is_surface:
            outline = _hull if method == DIRECT else _silhouette
            panel.plot(*outline(x, y), lw=1.4, **style)
        else:
            panel.plot(np.append(x, x[0]), np.append(y, y[0]), lw=1.6, **style)
        if has_band:
            title = None if panel.patches else f"{100 * curve.attrs['confidence']:g}% band"
            _draw_band(panel, curve, pair, style["color"], title)


def plot_contour(
    contour: xr.Dataset,
    data: xr.Dataset | None = None,
    *,
    figsize: tuple[float, float] | None = None,
    ax: Panels = None,
) -> Figure:
    """Draw the contour of each return period, over the samples if they are given.

    Wave height goes on the vertical axis. A surface of three variables is drawn as its outline,
    projected on each pair. Each class gets a curve, and the band of ``bootstrap`` is shaded. A
    contour that failed is left out, and the figure says why.

    Parameters
    ----------
    data
        The samples to draw behind the contour.
    figsize
        Width and height in inches.
    ax
        Axes to draw in, in place of a new figure: one for two variables, and three for three.
        Contours drawn in the same axes get different colours, and the units of the first.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> ds = xtc.tutorial.sea_states()
    >>> fit = ds.joint.fit("omae2020_hs_tz", variables=["hs", "tz"])
    >>> figure = fit.joint.contour(return_period=50, state_duration="1h").joint.plot.contour(ds)
    """
    names = read_contour(contour).names
    site = one_site(contour, every_class=True)
    figure, axes, units = _pair_panels(site, names, ax, figsize)
    site = _convert_contour(site, units)
    if data is not None:
        _scatter(axes, names, samples_at(site, data, units), "#777777")

    curves = _split_curves(site)
    failed: dict[str, list[str]] = {}
    for label, curve in curves:
        if reason := failure(curve):
            failed.setdefault(reason, []).append(label)
        else:
            _draw_curve(axes, curve, label, len(curves))
    first = next(iter(axes.values()))
    if first.lines:
        size = "small" if len(curves) <= len(COLOURS) else "x-small"
        first.legend(loc="upper left", fontsize=size, markerscale=2)
    if failed:
        notes = [f"No {' or '.join(labels)} contour. {reason}" for reason, labels in failed.items()]
        explain(figure, " ".join(notes))
    return figure


def plot_map(
    result: xr.Dataset,
    variable: str,
    *,
    cmap: str | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    figsize: tuple[float, float] | None = None,
    ax: Panels = None,
) -> Figure:
    """Map a variable of a fit or of extremes, or its highest value along each cell's contour.

    Each return period or class gets a panel, on one colour scale. Cells with no value are grey.

    Parameters
    ----------
    variable
        The variable to draw, such as ``"hs_scale"`` of a fit, ``"hs"`` of a contour,
        ``"return_value"`` of extremes, or ``"status"`` of any of them.
    cmap, vmin, vmax
        The colours and their range, by default from the 1st to the 99th percentile.
    figsize
        Width and height in inches.
    ax
        Axes to draw in, one for each panel, in place of a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> ds = xtc.tutorial.sea_states(n=5000, sites=3)
    >>> ds = ds.assign_coords(lon=("site", [2.0, 3.0, 4.0]), lat=("site", [56.0, 58.0, 57.0]))
    >>> figure = ds.joint.fit("omae2020_hs_tz", variables=["hs", "tz"]).joint.plot.map("hs_scale")
    """
    if not is_contour(result) and not is_extremes(result):
        read_model(result)
    per_cell = [
        str(name) for name in result.data_vars if not {"interval", "angle"} & {*result[name].dims}
    ]
    check_choice("variable", variable, per_cell)
    field = result[variable]
    if "point" in field.dims:
        title = f"highest {field.attrs.get('long_name', variable)}"
        field = field.max("point")
        field = field.assign_attrs(result[variable].attrs, long_name=title)
    across, title = "return_period", "{:g}-year"
    by = class_dim(result)
    if across not in field.dims and by in field.dims:
        across = str(by)
        title = across.replace("{", "{{").replace("}", "}}") + " {}"  # the name is no template
    return map_panels(
        field, across, title=title, cmap=cmap, vmin=vmin, vmax=vmax, figsize=figsize, ax=ax
    )
