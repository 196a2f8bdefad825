"""An estimate and its intervals as error bars: by system, and by class, lead or window."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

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


def _varying(estimate: xr.Dataset, variable: str) -> list[Hashable]:
    return [dim for dim, size in estimate[variable].sizes.items() if dim != "system" and size > 1]


def suits_a_map(estimate: xr.Dataset) -> bool:
    """Tell whether the cells of an estimate are places, rather than classes, leads or windows."""
    dims = set(_varying(estimate, "status" if "status" in estimate else str(next(iter(estimate)))))
    if not dims or dims & {class_dim(estimate), lead_dim(estimate)}:
        return False
    position = [find_coordinate(estimate, kind) for kind in ("latitude", "longitude")]
    is_located = all(name is not None and set(estimate[name].dims) == dims for name in position)
    return len(dims) > 1 or (is_located and "window" not in estimate.attrs)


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
    first = (lead_dim(estimate), class_dim(estimate))
    dims = sorted(_varying(estimate, variable), key=lambda dim: [*first, dim].index(dim))
    if len(dims) > 2 or (len(dims) == 2 and estimate.sizes[dims[1]] > _MOST_PANELS):
        raise XtcError(
            f"this estimate has too many cells for error bars, along {listing(dims)}. Select some "
            f"first, as in .isel({dims[-1]}=0), or pool them by naming them in dim."
        )
    wanted = (variable, f"{variable}_lower", f"{variable}_upper", "status", "interval_status")
    shown = estimate[[name for name in wanted if name in estimate]].compute()
    shown = shown.squeeze([dim for dim in shown.dims if dim not in ("system", *dims)])
    for dim in dims:
        shown = in_calendar_order(shown, dim)

    count = shown.sizes[dims[1]] if len(dims) == 2 else 1
    size = (8.0, 4.0) if len(dims) == 1 else (4.8, 3.6)
    columns = 2 if count == 4 else 3
    figure, axes = panels(count, ax=ax, columns=columns, size=size, figsize=figsize, sharey=True)
    for k, panel in enumerate(axes):
        part = shown.isel(dict.fromkeys(dims[1:], k))
        _draw(panel, part, variable, dims[0] if dims else None)
        for dim in dims[1:]:
            panel.set_title(literal(f"{dim} {labels_along(shown, dim)[k]}"))
    if dims:
        beside = axes[min(count, columns) - 1]
        beside.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    notes = _notes(shown, variable)
    axes[-1].annotate(
        notes, (1, 0), (0, -4), xycoords=("axes fraction", axes[-1].xaxis.label),
        textcoords="offset points", ha="right", va="top", fontsize="small", color="dimgrey",
    )  # fmt: skip
    return figure


def _notes(shown: xr.Dataset, variable: str) -> str:
    """Say what the bars are, and why markers are hollow or missing."""
    lines = []
    if f"{variable}_lower" in shown:
        level = shown.attrs.get("confidence")
        lines.append(f"Bars: {'' if level is None else f'{100 * level:g}% '}confidence intervals.")
    reasons = [
        code.name.lower()
        for name, codes in (("status", Status), ("interval_status", IntervalStatus))
        for code in codes
        if name in shown and code and (shown[name] == code).any()
        if code is not IntervalStatus.NO_ESTIMATE
    ]
    if reasons:
        lines.append(f"Hollow or missing: {', '.join(reasons)}.")
    return "\n".join(lines)


def _positions(ax: Axes, shown: xr.Dataset, dim: Hashable) -> tuple[np.ndarray, Any, bool]:
    """Label the x axis. Returns the places, the room for each, and whether lines join them."""
    along = shown[dim]
    if holds_times(along.variable):
        return time_axis(ax, along), 0, True
    if along.dtype.kind == "m" or dim == lead_dim(shown):
        x = in_hours(along) if along.dtype.kind == "m" else along.values
        ax.set_xlabel(literal(f"{dim} [h]") if along.dtype.kind == "m" else axis_label(along, dim))
        return x, 0.4 * np.diff(np.sort(x)).min(), True
    labels, x = labels_along(shown, dim), np.arange(along.size)
    every = math.ceil(x.size / _MOST_LABELS)
    ax.set_xticks(x[::every], [literal(label) for label in labels[::every]])
    if sum(map(len, labels[::every])) > _MOST_LETTERS:
        ax.tick_params(axis="x", labelrotation=45 if x.size <= _MOST_PANELS else 90)
    edges = shown.coords.get(f"{dim}_lower", along)
    ax.set(xlabel=axis_label(edges, dim), xlim=(-0.5, x.size - 0.5))
    return x, 0.5, False


def _draw(ax: Axes, shown: xr.Dataset, variable: str, dim: Hashable | None) -> None:
    names = [literal(name) for name in shown["system"].values]
    if dim is None:
        x, room, is_joined = np.array([(len(names) - 1) / 2]), len(names), False
        ax.set_xticks(range(len(names)), names)
        ax.set(xlim=(-0.5, len(names) - 0.5), xlabel="system")
    else:
        x, room, is_joined = _positions(ax, shown, dim)
    is_ok = np.ones(x.size, bool)
    for status in {"status", "interval_status"} & set(shown):
        is_ok &= shown[status].values.ravel() == 0
    for k, name in enumerate(names):
        one, colour = shown.isel(system=k), COLOURS[k % len(COLOURS)]
        at = x + room * (k - (len(names) - 1) / 2) / len(names) if room else x
        y = one[variable].values.ravel()
        if f"{variable}_lower" in one:
            # About their own middle, since the estimate may be missing or lie outside them.
            low, high = (one[f"{variable}_{side}"].values.ravel() for side in ("lower", "upper"))
            high = np.where(np.isfinite(high - low), high, np.nan)
            ax.errorbar(at, (low + high) / 2, (high - low) / 2, fmt="none", color=colour, capsize=3)
        if is_joined:
            ax.plot(at, y, color=colour, lw=1, alpha=0.6)
        style: dict[str, Any] = {
            "color": colour,
            "ls": "",
            "ms": 6 if x.size <= _MOST_LABELS else 2,
        }
        style["marker"] = _MARKERS[k % len(_MARKERS)]
        ax.plot(at[is_ok], y[is_ok], label=name, **style)
        ax.plot(at[~is_ok], y[~is_ok], mfc="white", **style)
    if variable in ("rmse", "scatter_index") and not (shown[variable] < 0).any():
        ax.axhline(0, color="black", lw=0.6)
    ax.set_ylabel(axis_label(shown[variable], variable))
    ax.grid(axis="y", alpha=0.3)
