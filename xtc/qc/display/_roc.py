"""Drawing ROC curves."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from xtc.core.arguments import require_dataset
from xtc.core.errors import XtcError, listing
from xtc.core.labels import check_format
from xtc.core.plotting import COLOURS, literal, one_panel
from xtc.qc.metrics._detection import RATES, closed_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_MOST_CURVES = 2 * len(COLOURS)  # each colour, solid and dashed
_LABEL_ROOM = (0.1, 0.04)  # the width and height of a threshold's label, as rates


class _Curve(NamedTuple):
    label: str
    false_alarms: np.ndarray
    detections: np.ndarray
    area: float


def _curve_names(result: xr.Dataset) -> list[Hashable]:
    """Name the variables that hold curves, refusing what is no result of ``roc`` or too large."""
    require_dataset(result, "plot_roc")
    check_format(result.attrs, "result")
    names = [k for k, v in result.data_vars.items() if {"rate", "threshold"} <= set(v.dims)]
    if not names or any(f"{name}_area" not in result for name in names):
        raise XtcError(
            f"plot_roc draws the result of .qc.roc(); found {listing(result.data_vars)}."
        )
    count = sum(result[f"{name}_area"].size for name in names)
    if count > _MOST_CURVES:
        raise XtcError(
            f"there are {count} curves, and a plot takes {_MOST_CURVES}. Select some with .sel(), "
            "or pool the cells with roc(..., dim=...)."
        )
    return names


def _read_curves(result: xr.Dataset, name: Hashable) -> Iterator[_Curve]:
    """Give the curve of each cell of a variable."""
    areas = result[f"{name}_area"]
    for at in np.ndindex(areas.shape):
        cell = dict(zip(areas.dims, at, strict=True))
        far, pd = (result[name].isel(cell).sel(rate=rate).values for rate in RATES)
        area = float(areas[at])
        place = "".join(f", {dim}={result[dim].values[i]}" for dim, i in cell.items())
        told = "no anomalies or no good values" if np.isnan(area) else f"area {area:.3f}"
        yield _Curve(literal(f"{name}{place}: {told}"), far, pd, area)


def _draw_curve(ax: Axes, curve: _Curve, number: int) -> Line2D:
    turn, colour = divmod(number, len(COLOURS))
    x, y = closed_curve(curve.false_alarms, curve.detections)
    style: dict[str, Any] = {"color": COLOURS[colour], "linestyle": "--" if turn else "-"}
    return ax.plot(x, y, marker="o", markersize=4, markevery=slice(1, -1), **style)[0]


def _write_thresholds(ax: Axes, curve: _Curve, thresholds: np.ndarray) -> None:
    """Label each point that has room for it."""
    written: list[np.ndarray] = []
    points = np.column_stack([curve.false_alarms, curve.detections])
    for threshold, point in zip(thresholds, points, strict=True):
        if all((np.abs(point - other) > _LABEL_ROOM).any() for other in written):
            written.append(point)
            text = f"{threshold:.3g}"
            ax.annotate(text, tuple(point), (5, -10), textcoords="offset points", size=8)


def plot_roc(
    result: xr.Dataset, *, figsize: tuple[float, float] | None = None, ax: Axes | None = None
) -> Figure:
    """Draw the curves of ``roc``, one per variable and cell, with their areas in the legend.

    A single curve has its thresholds written beside the points.

    Parameters
    ----------
    result
        What ``roc`` returned, with at most 12 curves.
    figsize
        The width and height in inches.
    ax
        The axes to draw on. By default those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> ds = xr.Dataset({"hs": ("time", [1.0, 2.0, 3.0, 4.0])})
    >>> figure = ds.qc.roc(ds < 3, "range", [1.5, 2.5, 3.5]).qc.plot.roc()
    """
    names = _curve_names(result)
    result = result.compute()
    figure, ax = one_panel(ax, size=(5.2, 5.0), figsize=figsize)
    ax.plot([0, 1], [0, 1], color="0.7", linewidth=1, linestyle=":")
    curves = [curve for name in names for curve in _read_curves(result, name)]
    lines = [_draw_curve(ax, curve, number) for number, curve in enumerate(curves)]
    if len(curves) == 1 and not np.isnan(curves[0].area):
        _write_thresholds(ax, curves[0], result["threshold"].values)
    labels = [curve.label for curve in curves]
    note = "points show their threshold" if ax.texts else None
    ax.legend(lines, labels, loc="lower right", fontsize=9, title=note, title_fontsize=9)
    ax.set(xlabel="false alarm rate", ylabel="probability of detection", aspect="equal")
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    return figure
