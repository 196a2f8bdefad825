"""Drawing a series with its verdicts."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.checked.reading import read_flags
from xtc.core.cf.directions import stated_period
from xtc.core.cf.series import each_series, find_series
from xtc.core.display.dates import numeric_time_axis
from xtc.core.errors import XtcError
from xtc.core.plotting import ALERT, COLOURS, Panels, axis_label, literal, panels
from xtc.qc.display._tally import Tally, checked_or_all, is_sparse, strays, tallied, worded_qci
from xtc.qc.flags._bits import Keys, axis_of, variables_as_key
from xtc.qc.flags._events import places, stamps, worded_series
from xtc.qc.flags._runs import computed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = 900  # about one per pixel
_REACH = 3  # how far the axis stretches for an extreme, in spans of the ordinary values
_MOST_PANELS = 24
_LEGEND_INCHES, _LETTER_INCHES = 3.3, 0.075  # where both do not fit, the title goes above
_KEEP = "__xtc_keep__"
_BROKEN_AT = 5  # the line breaks at a step this many times the median one


class Series(NamedTuple):
    """What is drawn of one cell or station."""

    place: str
    qci: float
    times: Any
    values: np.ndarray
    failed: np.ndarray
    suspect: np.ndarray
    is_direction: bool


def extremes(column: np.ndarray, values: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Give the positions, in order, of the lowest and highest value in each column of pixels."""
    at = np.flatnonzero(among)
    grouped = pd.Series(values[at], index=at).groupby(column[at])
    return np.union1d(grouped.idxmin(), grouped.idxmax()).astype(np.intp)


def value_limits(values: np.ndarray, failed: np.ndarray) -> tuple[float, float]:
    """Choose an axis for the ordinary values, and the extremes that would not flatten them."""
    finite = np.isfinite(values)
    if not finite.any():
        return 0.0, 1.0
    ordinary = values[finite & ~failed] if (finite & ~failed).any() else values[finite]
    low, high = np.quantile(ordinary, 0.05, method="higher"), np.quantile(ordinary, 0.95)
    low, high = sorted((low, np.max(ordinary[ordinary <= high])))
    reach = _REACH * ((high - low) or np.ptp(ordinary) or abs(high) or 1.0)
    near = values[(values >= low - reach) & (values <= high + reach)]
    margin = 0.1 * (np.ptp(near) or abs(high) or 1.0)
    return float(near.min() - margin), float(near.max() + margin)


def _arrays(ds: xr.Dataset, name: Hashable) -> tuple[Any, Any, Any]:
    """Return the values of one cell, and where they failed and are suspect, lazily."""
    flags, values = read_flags(ds, name), ds.variables[name].data
    bits = np.zeros(values.size, np.int8) if flags.bits is None else flags.bits.data
    return values, bits & flags.mask("failed") != 0, bits & flags.mask("suspect") != 0


def count_series(ds: xr.Dataset, tally: Tally) -> int:
    """Count the series of a variable: its cells with values, or the stations of a long table."""
    return (
        sum(1 for _ in each_series(ds)) if find_series(ds) and not tally.live.ndim else tally.cells
    )


def ranked_cells(tally: Tally) -> np.ndarray:
    """Order the cells that have values: those with most flags first, and then by their QCI."""
    qci = tally.per_cell.values.ravel()
    return np.lexsort((qci, -tally.flagged.ravel(), np.isnan(qci)))[: tally.cells]


def read_series(
    ds: xr.Dataset, tally: Tally, cells: np.ndarray, reject_suspect: bool
) -> list[Series]:
    """Read the samples that count of some cells, or of each station of a long table."""
    name, work = tally.name, []
    keep = tally.keep.set_dims({tally.dim: ds.sizes[tally.dim], **tally.keep.sizes})
    ds = ds.assign({_KEEP: keep})
    for cell, place in zip(cells, places(ds, tally.live.dims, cells)[0], strict=True):
        at = dict(zip(tally.live.dims, np.unravel_index(cell, tally.live.shape), strict=True))
        for labels, part in each_series(ds.isel(at)):
            words = ", ".join(filter(None, [worded_series(labels), place]))
            times = stamps(part, axis_of(part, name, tally.dim if tally.dim in part.dims else None))
            work.append((words, times, (part[_KEEP].data, *_arrays(part, name))))
    series, is_direction = [], bool(stated_period(name, ds.variables[name]))
    for (words, times, _), (chosen, *arrays) in zip(
        work, computed([w[2] for w in work]), strict=True
    ):
        values, failed, suspect = (array[chosen] for array in arrays)
        good = np.isfinite(values) & ~failed & ~(suspect & reject_suspect)
        if good.size:
            series.append(
                Series(words, good.mean(), times[chosen], values, failed, suspect, is_direction)
            )
    return series


def draw_series(ax: Axes, series: Series) -> None:
    """Draw one series with its failures marked. Far-off values are triangles at the edge."""
    x = numeric_time_axis(ax, series.times)
    order = np.argsort(x, kind="stable")[: np.isfinite(x).sum()]
    order = order[~strays(x[order])]
    if hidden := x.size - order.size:
        note = f"{hidden:,} far-off or missing stamp{'s' * (hidden > 1)} not drawn"
        ax.text(1, 1, note, transform=ax.transAxes, ha="right", va="top", color=ALERT, size=8)
    x, failed, suspect = x[order], series.failed[order], series.suspect[order]
    values = series.values[order].astype(np.float64)
    column = ((x - x[:1]) / ((np.ptp(x) if x.size else 0) or 1) * _COLUMNS).astype(np.intp)
    low, high = value_limits(values, failed)
    finite, inside = np.isfinite(values), (values >= low) & (values <= high)

    # The line joins the variable's own samples. Only a longer gap breaks it, or counts as missing.
    own, line = x[finite], extremes(column, values, inside)
    step = np.median(np.diff(own)) if own.size > 1 else 0.0
    widest = max(_BROKEN_AT * step, 3 * np.ptp(x) / _COLUMNS if x.size else 0)
    breaks = np.flatnonzero(np.diff(x[line]) > widest) + 1
    points = (np.insert(side[line], breaks, np.nan) for side in (x, values))
    # A line through directions would cross the panel at each pass of north.
    style = "." if series.is_direction else ".-"
    ax.plot(*points, style, color=COLOURS[0], linewidth=0.7, markersize=1.5)
    around, at = np.concatenate([[-np.inf], own, [np.inf]]), np.searchsorted(own, x)
    missing = ~finite & (around[at + 1] - around[at] > 1.5 * step)

    edge = 0.03 * (high - low)
    for among, colour, marker, label in (
        (~failed & ~suspect, COLOURS[0], None, None),
        (suspect & ~failed, COLOURS[1], "o", "suspect"),
        (failed, ALERT, "x", "failed"),
    ):
        if marker:
            at = extremes(column, values, among & inside)
            ax.plot(x[at], values[at], marker, color=colour, markersize=4, label=label)
        for beyond, y, arrow in (
            (values > high, high - edge, "^"),
            (values < low, low + edge, "v"),
        ):
            at = extremes(column, x, among & beyond & finite)
            ax.plot(x[at], np.full(at.size, y), arrow, color=colour, markersize=5)
    at = extremes(column, x, missing)
    ax.plot(
        x[at], np.full(at.size, low + edge / 2), "|", color="#777777", markersize=6, label="missing"
    )
    ax.set_ylim(low, high)
    ax.margins(x=0.01)
    ax.spines[["top", "right"]].set_visible(False)


@variables_as_key
def plot_series(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    dim: Hashable | None = None,
    figsize: tuple[float, float] | None = None,
    ax: Panels = None,
) -> Figure:
    """Draw checked data against time, and mark the values that failed, are suspect or are missing.

    Each variable gets a panel for each station or level at which it has values, up to 24 in all.
    A value far from the others, such as -999, is a triangle at the edge of its panel.

    Parameters
    ----------
    key, variables
        A variable's name, or a list. By default every variable that was checked.
    dim
        The time dimension, if it cannot be found.
    figsize
        The width and height in inches.
    ax
        The axes to draw on, one for each panel. By default those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = xtc.tutorial.buoy().qc.check_spike("hs", fail=2).qc.plot.series()
    """
    ds, tallies = tallied(ds, checked_or_all(ds, key), dim, False)
    if (count := sum(count_series(ds, tally) for tally in tallies)) > _MOST_PANELS:
        raise XtcError(
            f"there are {count:,} series, and a plot takes {_MOST_PANELS}. Select some with "
            "variables= or .sel(), or write .qc.report(), which shows the worst."
        )
    drawn = [
        (tally.name, series)
        for tally in tallies
        for series in read_series(ds, tally, np.flatnonzero(tally.live), False)
    ]
    figure, axes = panels(len(drawn), ax=ax, columns=1, size=(9, 2.1), figsize=figsize)
    for panel, (name, series) in zip(axes, drawn, strict=True):
        draw_series(panel, series)
        title = f"{series.place and series.place + ': '}QCI {worded_qci(series.qci)}"
        empty = int(np.count_nonzero(~np.isfinite(series.values)))
        if is_sparse(empty, series.values.size):
            title += f" ({100 * empty // series.values.size}% of rows are empty)"
        needed = _LEGEND_INCHES + _LETTER_INCHES * len(title)
        is_crowded = panel is axes[0] and panel.bbox.width / figure.dpi < needed
        panel.set_title(literal(title), loc="left", fontsize=9, pad=22 if is_crowded else 6)
        panel.set_ylabel(axis_label(ds[name], name))
    axes[0].legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, frameon=False, fontsize=9)
    return figure
