"""An estimate and its intervals as error bars: by system, and by class, lead or window."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from xtc.core.cf.axes import find_coordinate, holds_times
from xtc.core.classes import class_dim
from xtc.core.display.dates import time_axis
from xtc.core.errors import XtcError, check_choice, listing
from xtc.core.plotting import COLOURS, Panels, axis_label, literal, panels
from xtc.tc._result import check_estimate
from xtc.tc._status import IntervalStatus, Status
from xtc.tc.display._axes import in_calendar_order, in_hours, labels_along, lead_dim

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LABELS = 40  # along an axis; of more, only some are written
_MOST_LETTERS = 40  # in all the labels of an axis; more overlap unless they are turned
_MOST_PANELS = 12  # one for each month
_MARKERS = "osD^vP"


class _Places(NamedTuple):
    """Where the cells of an estimate stand along the x axis."""

    x: np.ndarray
    room: float  # the width over which the systems of one cell are spread
    is_joined: bool  # whether a line runs from cell to cell


def _varying_dims(estimate: xr.Dataset, variable: str) -> list[Hashable]:
    return [dim for dim, size in estimate[variable].sizes.items() if dim != "system" and size > 1]


def suits_a_map(estimate: xr.Dataset) -> bool:
    """Tell whether the cells of an estimate are places, rather than classes, leads or windows."""
    per_cell = "status" if "status" in estimate else str(next(iter(estimate)))
    dims = set(_varying_dims(estimate, per_cell))
    if not dims or dims & {class_dim(estimate), lead_dim(estimate)}:
        return False
    position = [find_coordinate(estimate, kind) for kind in ("latitude", "longitude")]
    is_located = all(name is not None and set(estimate[name].dims) == dims for name in position)
    return len(dims) > 1 or (is_located and "window" not in estimate.attrs)


def _dims_to_draw(estimate: xr.Dataset, variable: str) -> list[Hashable]:
    """Name the dimension of the x axis and then that of the panels, as far as there are any."""
    varying = _varying_dims(estimate, variable)
    preferred = [lead_dim(estimate), class_dim(estimate)]
    dims = sorted(
        varying, key=lambda dim: preferred.index(dim) if dim in preferred else len(preferred)
    )
    if len(dims) > 2 or (len(dims) == 2 and estimate.sizes[dims[1]] > _MOST_PANELS):
        raise XtcError(
            f"this estimate has too many cells for error bars, along {listing(dims)}. Select some "
            f"first, as in .isel({dims[-1]}=0), or pool them by naming them in dim."
        )
    return dims


def plot_errors(
    estimate: xr.Dataset,
    variable: str = "rmse",
    *,
    ax: Panels = None,
    figsize: tuple[float, float] | None = None,
) -> Figure:
    """Draw one variable of an estimate for each system, with error bars if it has intervals.

    Classes, forecast leads, windows or stations run along the x axis. If the estimate has two such
    dimensions, each label of the second gets a panel. A hollow marker means that the status of the
    estimate or of its interval is not ok.

    Parameters
    ----------
    variable
        Any variable that has a value per system, such as ``"rmse"``, ``"bias"`` or ``"scale"``.
    ax, figsize
        The Axes to draw in, one per panel, or else the size of a new figure in inches.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> errors = xtc.tutorial.triplets().tc.bootstrap(by="time.season", seed=0)
    >>> figure = errors.tc.plot.errors()
    """
    check_estimate(estimate, ())
    estimate = estimate if "system" in estimate.dims else estimate.expand_dims("system")
    check_choice("variable", variable, [str(k) for k in estimate if "system" in estimate[k].dims])
    dims = _dims_to_draw(estimate, variable)
    wanted = (variable, f"{variable}_lower", f"{variable}_upper", "status", "interval_status")
    shown = estimate[[name for name in wanted if name in estimate]].compute()
    shown = shown.squeeze([dim for dim in shown.dims if dim not in ("system", *dims)])
    for dim in dims:
        shown = in_calendar_order(shown, dim)

    x_dim = dims[0] if dims else None
    panel_dim = dims[1] if len(dims) == 2 else None
    count = 1 if panel_dim is None else shown.sizes[panel_dim]
    size = (8.0, 4.0) if len(dims) == 1 else (4.8, 3.6)
    columns = 2 if count == 4 else 3
    figure, axes = panels(count, ax=ax, columns=columns, size=size, figsize=figsize, sharey=True)
    for k, panel in enumerate(axes):
        if panel_dim is None:
            _draw_panel(panel, shown, variable, x_dim)
        else:
            _draw_panel(panel, shown.isel({panel_dim: k}), variable, x_dim)
            panel.set_title(literal(f"{panel_dim} {labels_along(shown, panel_dim)[k]}"))
    if x_dim is not None:  # or else the x axis names the systems
        top_right = axes[min(count, columns) - 1]
        top_right.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    notes = _footnote(shown, variable)
    axes[-1].annotate(
        notes, (1, 0), (0, -4), xycoords=("axes fraction", axes[-1].xaxis.label),
        textcoords="offset points", ha="right", va="top", fontsize="small", color="dimgrey",
    )  # fmt: skip
    return figure


def _footnote(shown: xr.Dataset, variable: str) -> str:
    """Say what the bars are, and why markers are hollow or missing."""
    lines = []
    if f"{variable}_lower" in shown:
        level = shown.attrs.get("confidence")
        percent = "" if level is None else f"{100 * level:g}% "
        lines.append(f"Bars: {percent}confidence intervals.")
    reasons = [
        code.name.lower()
        for name, codes in (("status", Status), ("interval_status", IntervalStatus))
        for code in codes
        if name in shown and code != codes.OK and (shown[name] == code).any()
        if code is not IntervalStatus.NO_ESTIMATE  # the status of the estimate says why
    ]
    if reasons:
        lines.append(f"Hollow or missing: {', '.join(reasons)}.")
    return "\n".join(lines)


def _set_up_x_axis(ax: Axes, shown: xr.Dataset, dim: Hashable) -> _Places:
    """Label the x axis with dates, leads or classes, and place the cells along it."""
    along = shown[dim]
    if holds_times(along.variable):
        return _Places(time_axis(ax, along), room=0, is_joined=True)
    is_duration = along.dtype.kind == "m"
    if is_duration or dim == lead_dim(shown):
        x = in_hours(along) if is_duration else along.values
        ax.set_xlabel(literal(f"{dim} [h]") if is_duration else axis_label(along, dim))
        smallest_step = np.diff(np.sort(x)).min()
        return _Places(x, room=0.4 * smallest_step, is_joined=True)
    labels, x = labels_along(shown, dim), np.arange(along.size)
    every = math.ceil(x.size / _MOST_LABELS)
    ax.set_xticks(x[::every], [literal(label) for label in labels[::every]])
    if sum(map(len, labels[::every])) > _MOST_LETTERS:
        ax.tick_params(axis="x", labelrotation=45 if x.size <= _MOST_PANELS else 90)
    edges = shown.coords.get(f"{dim}_lower", along)
    ax.set(xlabel=axis_label(edges, dim), xlim=(-0.5, x.size - 0.5))
    return _Places(x, room=0.5, is_joined=False)


def _draw_bars(ax: Axes, at: np.ndarray, one: xr.Dataset, variable: str, colour: str) -> None:
    """Draw intervals about their own middle: the estimate may be missing or lie outside them."""
    low, high = (one[f"{variable}_{side}"].values.ravel() for side in ("lower", "upper"))
    high = np.where(np.isfinite(high - low), high, np.nan)
    ax.errorbar(at, (low + high) / 2, (high - low) / 2, fmt="none", color=colour, capsize=3)


def _draw_panel(ax: Axes, shown: xr.Dataset, variable: str, dim: Hashable | None) -> None:
    """Draw each system along ``dim``, or with no ``dim`` the systems side by side."""
    names = [literal(name) for name in shown["system"].values]
    middle = (len(names) - 1) / 2
    if dim is None:  # one cell, so wide that system k stands at x = k
        x, room, is_joined = _Places(np.array([middle]), room=len(names), is_joined=False)
        ax.set_xticks(range(len(names)), names)
        ax.set(xlim=(-0.5, len(names) - 0.5), xlabel="system")
    else:
        x, room, is_joined = _set_up_x_axis(ax, shown, dim)
    is_ok = np.ones(x.size, bool)
    for status in {"status", "interval_status"} & set(shown):
        is_ok &= shown[status].values.ravel() == Status.OK
    for k, name in enumerate(names):
        one, colour = shown.isel(system=k), COLOURS[k % len(COLOURS)]
        at = x + room * (k - middle) / len(names) if room else x  # dates take no shift
        y = one[variable].values.ravel()
        if f"{variable}_lower" in one:
            _draw_bars(ax, at, one, variable, colour)
        if is_joined:
            ax.plot(at, y, color=colour, lw=1, alpha=0.6)
        style: dict[str, Any] = {
            "color": colour,
            "ls": "",
            "ms": 6 if x.size <= _MOST_LABELS else 2,
            "marker": _MARKERS[k % len(_MARKERS)],
        }
        ax.plot(at[is_ok], y[is_ok], label=name, **style)
        ax.plot(at[~is_ok], y[~is_ok], mfc="white", **style)
    if variable in ("rmse", "scatter_index") and not (shown[variable] < 0).any():
        ax.axhline(0, color="black", lw=0.6)
    ax.set_ylabel(axis_label(shown[variable], variable))
    ax.grid(axis="y", alpha=0.3)
