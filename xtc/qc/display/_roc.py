"""Drawing ROC curves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xtc.core.arguments import require_dataset
from xtc.core.errors import XtcError, listing
from xtc.core.labels import check_format
from xtc.core.plotting import COLOURS, literal, one_panel
from xtc.qc.metrics._detection import RATES, ordered

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_MOST_CURVES = 12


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
    result = result.compute()
    figure, ax = one_panel(ax, size=(5.2, 5.0), figsize=figsize)
    ax.plot([0, 1], [0, 1], color="0.7", linewidth=1, linestyle=":")
    lines: list[Line2D] = []
    labels = []
    for name in names:
        areas = result[f"{name}_area"]
        for at in np.ndindex(areas.shape):
            cell = dict(zip(areas.dims, at, strict=True))
            far, pd = (result[name].isel(cell).sel(rate=rate).values for rate in RATES)
            turn, colour = divmod(len(lines), len(COLOURS))
            x, y = ordered(far, pd)
            style: dict[str, Any] = {"color": COLOURS[colour], "linestyle": "--" if turn else "-"}
            lines += ax.plot(x, y, marker="o", markersize=4, markevery=slice(1, -1), **style)
            place = "".join(f", {d}={result[d].values[i]}" for d, i in cell.items())
            area = float(areas[at])
            told = "no anomalies or no good values" if np.isnan(area) else f"area {area:.3f}"
            labels.append(literal(f"{name}{place}: {told}"))
            written: list[np.ndarray] = []
            for level, *point in zip(result["threshold"].values, far, pd, strict=True):
                apart = all((np.abs(point - other) > (0.1, 0.04)).any() for other in written)
                if count == 1 and apart and not np.isnan(area):
                    written.append(np.array(point))
                    text = f"{level:.3g}"
                    ax.annotate(text, tuple(point), (5, -10), textcoords="offset points", size=8)
    note = "points show their threshold" if ax.texts else None
    ax.legend(lines, labels, loc="lower right", fontsize=9, title=note, title_fontsize=9)
    ax.set(xlabel="false alarm rate", ylabel="probability of detection", aspect="equal")
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    return figure
