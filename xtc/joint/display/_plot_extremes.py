"""Plots that check return values: their curve over the peaks, and their change with threshold."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xtc.core.cf.units import converted, units_of
from xtc.core.errors import XtcError, check_number, listing
from xtc.core.plotting import COLOURS, Panels, axis_label, explain, literal, panels
from xtc.joint._groups import classify_like
from xtc.joint.display._shown_cell import by_class, data_at, failure, one_site
from xtc.joint.return_values._extremes import (
    extremes,
    is_extremes,
    selection_of,
    series_named,
    tail_of,
)
from xtc.joint.return_values._peaks import Peaks, Selection, each_series
from xtc.joint.return_values._tails import LEVELS, levels_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _draw_with_band(
    ax: Axes, x: ArrayLike, values: Iterable[ArrayLike], label: str, confidence: float
) -> None:
    """Draw a curve in its interval. An interval that runs far off is cut at the frame."""
    middle, lower, upper = (np.asarray(y, np.float64) for y in values)
    ax.plot(x, middle, color=COLOURS[0], label=label)
    ax.grid(alpha=0.3)
    if np.isfinite(middle).any():
        top = np.nanmax(middle) + 1.5 * (np.nanmax(middle) - np.nanmin(lower))
        style: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.2, "lw": 0}
        title = f"{100 * confidence:g}% interval"
        ax.fill_between(x, lower, np.minimum(upper, top), label=title, **style)
        if (upper > top).any():
            ax.set_ylim(top=top)


def _peaks_of(site: xr.Dataset, data: xr.Dataset) -> tuple[Peaks, Selection]:
    """Pick the extremes of one class of one site again."""
    name, series = series_named(data, site.attrs["variable"])
    dims = (site.attrs["dim"],)
    series = converted(series, units_of(site["return_value"]), name).squeeze()
    if series.dims != dims:
        raise XtcError(
            f"this plot shows one site along {dims[0]!r}, and the data has {listing(series.dims)}. "
            "Select the same site from the data, with .isel()."
        )
    groups, wanted = classify_like(site, data, data[name].dims, dims)
    selection = selection_of(data, series, dims, groups, site.attrs)
    codes = np.broadcast_to(groups.codes.squeeze().values, series.shape)
    thresholds = np.full(groups.size, float(site.get("threshold", np.nan)))
    ((_, values),) = each_series(series.values)
    found = dict(enumerate(selection.each_class(values, codes, thresholds)))
    peaks = found.get(int(wanted))
    if peaks is None or peaks.values.size != site["n_peaks"]:
        raise XtcError("data has other peaks than the result. Pass the record that it came from.")
    return peaks, selection


def _draw_levels(ax: Axes, site: xr.Dataset, data: xr.Dataset | None) -> None:
    attrs = site.attrs
    asked = np.atleast_1d(site["return_period"].values)
    values = np.array([np.atleast_1d(site[name].values) for name in LEVELS])
    if data is None:
        order = asked.argsort()
        _draw_with_band(
            ax, asked[order], values[:, order], attrs["distribution"], attrs["confidence"]
        )
    else:
        peaks, selection = _peaks_of(site, data)
        count = peaks.values.size
        seen = (count + 1) / np.arange(count, 0, -1) / peaks.rate
        if site["scale"].notnull():
            periods = np.geomspace(seen[0], max(asked.max(), seen[-1]), 100)
            tail = tail_of(site["highest"].variable, attrs, periods)
            with np.errstate(all="ignore"):
                curve = levels_of(peaks, tail, selection)[1]
            _draw_with_band(ax, periods, curve, attrs["distribution"], attrs["confidence"])
        title = f"{count:,} {'annual maxima' if selection.maxima else 'storm peaks'}"
        ax.plot(seen, peaks.values, "o", color="black", ms=3.5, mew=0, label=title)
    errors = np.abs(np.where(np.isinf(values[1:]), np.nan, values[1:]) - values[0])
    ax.errorbar(asked, values[0], errors, fmt="s", color=COLOURS[1], ms=5, label="return values")


def plot_return_levels(
    result: xr.Dataset,
    data: xr.Dataset | None = None,
    *,
    figsize: tuple[float, float] | None = None,
    ax: Panels = None,
) -> Figure:
    """Draw return values and their interval against the return period, over the peaks.

    With n peaks, of which L occur in a year, the i-th highest is drawn at (n + 1) / (i L) years.
    If the peaks leave the band, the distribution or the threshold does not suit them.

    Parameters
    ----------
    data
        The record that the result came from. Without it there are no peaks, and the curve joins
        only the return periods of the result.
    figsize
        Width and height in inches.
    ax
        Axes to draw in, one for each class, in place of a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> ds = xtc.tutorial.sea_states()
    >>> figure = ds.joint.extremes("hs", return_period=50).joint.plot.return_levels(ds)
    """
    from matplotlib.ticker import NullFormatter, StrMethodFormatter

    if not is_extremes(result):
        raise XtcError(
            "this needs the Dataset that .joint.extremes() returned, with its attributes. Make one "
            "first, as in ds.joint.extremes('hs', return_period=50)."
        )
    site = one_site(result, every_class=True)
    data = None if data is None else data_at(site, data).compute()
    classes = by_class(site)
    failures = []
    size = (6, 4.4) if len(classes) == 1 else (3.6, 3)
    figure, axes = panels(len(classes), ax=ax, columns=4, size=size, figsize=figsize)
    for panel, (label, one) in zip(axes, classes.items(), strict=True):
        _draw_levels(panel, one, data)
        periods = np.atleast_1d(one["return_period"].values)
        panel.update_datalim([(period, 0) for period in periods], updatey=False)
        panel.set(xscale="log", xlabel="return period [year]")
        panel.xaxis.set(
            major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter()
        )
        panel.set_ylabel(axis_label(one["return_value"], site.attrs["variable"]))
        panel.set_title(literal(label), fontsize="medium")
        panel.legend(loc="upper left", fontsize="small" if len(classes) == 1 else "x-small")
        if reason := failure(one):
            failures.append(f"{label}: {reason}" if label else reason)
    if failures:
        explain(figure, " ".join(failures))
    return figure


def plot_threshold_stability(
    ds: xr.Dataset,
    variable: Hashable | None = None,
    *,
    return_period: float = 50,
    thresholds: Sequence[float] | np.ndarray | None = None,
    figsize: tuple[float, float] | None = None,
    ax: Panels = None,
    **options: Any,
) -> Figure:
    """Draw a return value, the shape and the number of storms against the threshold.

    Above a good threshold, the first two stay level within their intervals. Choose the lowest such
    threshold, which keeps the most storms. A gap in a curve is a threshold that gives no result.

    Parameters
    ----------
    variable
        The name of the variable, unless the Dataset has only one. The data must be of one site.
    return_period
        The return period, in years.
    thresholds
        The thresholds to try. The default is 30 values, from the 0.9 quantile of the data to its
        0.999 quantile.
    figsize
        Width and height in inches.
    ax
        Three Axes to draw in, in place of a new figure.
    **options
        Other arguments of :func:`extremes`, such as ``separation`` and ``distribution``.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = xtc.tutorial.sea_states().joint.plot.threshold_stability("hs", return_period=10)
    """
    name, series = series_named(ds, variable)
    period = check_number("return_period", return_period, above=0)
    if series.squeeze().ndim != 1 or {"by", "threshold"} & set(options):
        raise XtcError(
            f"this plot shows one series against its own thresholds; {name!r} has "
            f"{listing(series.dims)}. Select one site with .isel(), and leave by and threshold out."
        )
    ds = ds.assign({name: series.compute()})
    if thresholds is None:
        values = ds[name].values[np.isfinite(ds[name].values)]
        low, high = np.quantile(values if values.size else [0], [0.9, 0.999])
        thresholds = np.unique(np.linspace(low, high, 30))
    found = extremes(ds, name, return_period=period, threshold=np.sort(thresholds), **options)
    found = found.squeeze([dim for dim in found.dims if dim != "threshold"])
    figure, axes = panels(3, ax=ax, columns=1, size=(6, 2.3), figsize=figsize, sharex=True)
    x = found["threshold"].values
    for panel, key in zip(axes, ("return_value", "shape"), strict=False):
        ends = [found[key + end] for end in ("", "_lower", "_upper")]
        _draw_with_band(panel, x, ends, found.attrs["distribution"], found.attrs["confidence"])
    axes[0].set_ylabel(axis_label(found["return_value"], f"{period:g}-year value"))
    axes[0].legend(fontsize="small")
    axes[1].set_ylabel("shape")
    axes[2].plot(x, found["n_peaks"], color=COLOURS[0])
    axes[2].set(xlabel=axis_label(found["threshold"]), ylabel="storms", ylim=(0, None))
    axes[2].grid(alpha=0.3)
    return figure
