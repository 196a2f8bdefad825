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
from xtc.qc.display._notes import is_sparse, strays
from xtc.qc.display._tally import Tally, checked_or_all, format_qci, tally_variables
from xtc.qc.flags._bits import Keys, axis_of, variables_as_key
from xtc.qc.flags._events import Stamps, format_series, places, stamps
from xtc.qc.flags._runs import compute_together

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = 900  # about one per pixel
_REACH = 3  # how far the axis stretches for an extreme, in spans of the ordinary values
_MOST_PANELS = 24
_LEGEND_INCHES, _LETTER_INCHES = 3.3, 0.075  # where both do not fit, the title goes above
_KEEP = "__xtc_keep__"
_BROKEN_AT = 5  # the line breaks at a step this many times the median one
_BROKEN_AT_COLUMNS = 3  # but not at a shorter step than this, which thinning to pixels can leave
_GAP_STEPS = 1.5  # a longer step is nearer to two usual steps than to one
_EDGE = 0.03  # of the axis: how far inside it the triangles stand


class Series(NamedTuple):
    """What is drawn of one cell or station."""

    place: str
    qci: float
    times: Stamps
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


def _lazy_samples(ds: xr.Dataset, name: Hashable) -> dict[str, Any]:
    """Return the values of one cell, which of them count, and which failed or are suspect."""
    flags, values = read_flags(ds, name), ds.variables[name].data
    bits = np.zeros(values.size, np.int8) if flags.bits is None else flags.bits.data
    return {
        "keep": ds[_KEEP].data,
        "values": values,
        "failed": bits & flags.mask("failed") != 0,
        "suspect": bits & flags.mask("suspect") != 0,
    }


def count_series(ds: xr.Dataset, tally: Tally) -> int:
    """Count the series of a variable: its cells with values, or the stations of a long table."""
    is_long_table = find_series(ds) and not tally.live.ndim
    return sum(1 for _ in each_series(ds)) if is_long_table else tally.cells


def ranked_cells(tally: Tally) -> np.ndarray:
    """Order the cells that have values: those with most flags first, and then by their QCI."""
    qci = tally.per_cell.values.ravel()
    return np.lexsort((qci, -tally.flagged.ravel(), np.isnan(qci)))[: tally.cells]


def read_series(
    ds: xr.Dataset, tally: Tally, cells: np.ndarray, reject_suspect: bool
) -> list[Series]:
    """Read the samples that count of some cells, or of each station of a long table."""
    name = tally.name
    keep = tally.keep.set_dims({tally.dim: ds.sizes[tally.dim], **tally.keep.sizes})
    ds = ds.assign({_KEEP: keep})
    titles, axes, work = [], [], []
    for cell, place in zip(cells, places(ds, tally.live.dims, cells)[0], strict=True):
        at = dict(zip(tally.live.dims, np.unravel_index(cell, tally.live.shape), strict=True))
        for labels, part in each_series(ds.isel(at)):
            dim = axis_of(part, name, tally.dim if tally.dim in part.dims else None)
            titles.append(", ".join(filter(None, [format_series(labels), place])))
            axes.append(stamps(part, dim))
            work.append(_lazy_samples(part, name))

    is_direction = bool(stated_period(name, ds.variables[name]))
    series = []
    for title, times, samples in zip(titles, axes, compute_together(work), strict=True):
        chosen = samples["keep"]
        values, failed, suspect = (samples[k][chosen] for k in ("values", "failed", "suspect"))
        if values.size:
            qci = (np.isfinite(values) & ~failed & ~(suspect & reject_suspect)).mean()
            series.append(Series(title, qci, times[chosen], values, failed, suspect, is_direction))
    return series


class _Points(NamedTuple):
    """The samples of a series in the order of time, and the limits of the panel's y axis."""

    x: np.ndarray
    column: np.ndarray  # of pixels
    values: np.ndarray
    low: float
    high: float

    @property
    def inside(self) -> np.ndarray:
        return (self.values >= self.low) & (self.values <= self.high)


def _drawable_rows(ax: Axes, x: np.ndarray) -> np.ndarray:
    """Sort the rows by time. Those with no stamp or a stray one are left out, with a note."""
    rows = np.argsort(x, kind="stable")[: np.isfinite(x).sum()]
    rows = rows[~strays(x[rows])]
    if hidden := x.size - rows.size:
        note = f"{hidden:,} far-off or missing stamp{'s' * (hidden > 1)} not drawn"
        ax.text(1, 1, note, transform=ax.transAxes, ha="right", va="top", color=ALERT, size=8)
    return rows


def _draw_line(ax: Axes, points: _Points, step: float, *, is_direction: bool) -> None:
    """Join the variable's own samples, which have a usual ``step``, except across long gaps."""
    x, column, values, _, _ = points
    line = extremes(column, values, points.inside)
    column_width = np.ptp(x) / _COLUMNS if x.size else 0
    widest = max(_BROKEN_AT * step, _BROKEN_AT_COLUMNS * column_width)
    breaks = np.flatnonzero(np.diff(x[line]) > widest) + 1
    broken = (np.insert(side[line], breaks, np.nan) for side in (x, values))
    # A line through directions would cross the panel at each pass of north.
    style = "." if is_direction else ".-"
    ax.plot(*broken, style, color=COLOURS[0], linewidth=0.7, markersize=1.5)


def _mark_values(ax: Axes, points: _Points, among: np.ndarray, **style: Any) -> None:
    at = extremes(points.column, points.values, among & points.inside)
    ax.plot(points.x[at], points.values[at], linestyle="", markersize=4, **style)


def _mark_far_off(ax: Axes, points: _Points, among: np.ndarray, colour: str) -> None:
    """Draw the values that lie beyond the axis as triangles at its edge."""
    x, column, values, low, high = points
    edge = _EDGE * (high - low)
    for beyond, y, arrow in ((values > high, high - edge, "^"), (values < low, low + edge, "v")):
        at = extremes(column, x, among & beyond & np.isfinite(values))
        ax.plot(x[at], np.full(at.size, y), arrow, color=colour, markersize=5)


def _mark_missing(ax: Axes, points: _Points, step: float) -> None:
    """Mark the empty rows in gaps. Those between two samples at the usual ``step`` are no gap."""
    x, column, values, low, high = points
    finite = np.isfinite(values)
    own = np.concatenate([[-np.inf], x[finite], [np.inf]])
    before = np.searchsorted(x[finite], x)
    is_in_gap = own[before + 1] - own[before] > _GAP_STEPS * step
    at = extremes(column, x, ~finite & is_in_gap)
    y = np.full(at.size, low + _EDGE * (high - low) / 2)
    ax.plot(x[at], y, "|", color="#777777", markersize=6, label="missing")


def draw_series(ax: Axes, series: Series) -> None:
    """Draw one series with its failures marked. Far-off values are triangles at the edge."""
    x = numeric_time_axis(ax, series.times)
    rows = _drawable_rows(ax, x)
    x, values = x[rows], series.values[rows].astype(np.float64)
    failed, suspect = series.failed[rows], series.suspect[rows] & ~series.failed[rows]
    duration = np.ptp(x) if x.size else 0
    column = ((x - x[:1]) / (duration or 1) * _COLUMNS).astype(np.intp)
    points = _Points(x, column, values, *value_limits(values, failed))
    own = x[np.isfinite(values)]
    step = float(np.median(np.diff(own))) if own.size > 1 else 0.0

    _draw_line(ax, points, step, is_direction=series.is_direction)
    _mark_far_off(ax, points, ~failed & ~suspect, COLOURS[0])
    _mark_values(ax, points, suspect, marker="o", color=COLOURS[1], label="suspect")
    _mark_far_off(ax, points, suspect, COLOURS[1])
    _mark_values(ax, points, failed, marker="x", color=ALERT, label="failed")
    _mark_far_off(ax, points, failed, ALERT)
    _mark_missing(ax, points, step)
    ax.set_ylim(points.low, points.high)
    ax.margins(x=0.01)
    ax.spines[["top", "right"]].set_visible(False)


def _title(series: Series) -> str:
    title = f"QCI {format_qci(series.qci)}"
    if series.place:
        title = f"{series.place}: {title}"
    empty = int(np.count_nonzero(~np.isfinite(series.values)))
    if is_sparse(empty, series.values.size):
        title += f" ({100 * empty // series.values.size}% of rows are empty)"
    return title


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
    ds, tallies = tally_variables(ds, checked_or_all(ds, key), dim, False)
    count = sum(count_series(ds, tally) for tally in tallies)
    if count > _MOST_PANELS:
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
        title = _title(series)
        needed = _LEGEND_INCHES + _LETTER_INCHES * len(title)
        is_crowded = panel is axes[0] and panel.bbox.width / figure.dpi < needed
        panel.set_title(literal(title), loc="left", fontsize=9, pad=22 if is_crowded else 6)
        panel.set_ylabel(axis_label(ds[name], name))
    axes[0].legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, frameon=False, fontsize=9)
    return figure
