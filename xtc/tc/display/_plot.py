"""Plots of triple collocation: scatters, series and maps."""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xtc.core.circular import wrapped
from xtc.core.dims import Dims
from xtc.core.display.dates import time_axis
from xtc.core.errors import XtcError, check_choice, either, listing
from xtc.core.plotting import (
    ALERT,
    COLOURS,
    Panels,
    axis_label,
    explain,
    literal,
    map_panels,
    panels,
)
from xtc.tc._result import check_estimate, recorded_names
from xtc.tc._status import ADVICE, Status
from xtc.tc._systems import Names, Systems, select
from xtc.tc.display._errors import plot_errors, suits_a_map
from xtc.tc.display._matchup import matched_sources, plot_matchup
from xtc.tc.estimators._calibration import as_dataset, as_estimated, calibrate, given_or_own
from xtc.tc.estimators._estimate import iterate, outliers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SIGMA_TEST = ("ddof", "min_samples", "f_sigma", "max_iter", "precision", "rule")
_CENTRES = {"scale": 1.0, "bias": 0.0}


def plot(ds: xr.Dataset, **options: Any) -> Figure:
    """Draw the plot that suits a Dataset, passing it the keywords."""
    if "system" in ds.coords:
        if "variable" not in options and not ("rmse" in ds and "system" in ds["rmse"].coords):
            drawn = [name for name in ds.data_vars if "system" in ds[name].coords]
            raise XtcError(
                f"this result has no rmse for each system. Pass variable=, one of {listing(drawn)}."
            )
        return (plot_map if suits_a_map(ds) else plot_errors)(ds, **options)
    if matched_sources(ds) and not {"systems", "variables", "estimate", "dim"} & set(options):
        try:
            is_triplet = all(
                ds.sizes[dim] == 1 for dim in select(ds, None, None, None, False).cells
            )
        except XtcError:
            is_triplet = False
        if not is_triplet:
            return plot_matchup(ds, **options)
    return plot_scatter(ds, **options)


def _one_series(
    ds: xr.Dataset, systems: Names, estimate: xr.Dataset | None, dim: Dims, ref: Hashable | None
) -> Systems:
    """Check that the call is about a single cell, and load its series."""
    ds, circular = as_dataset(ds), None
    if estimate is not None:
        circular = bool(estimate.attrs.get("circular"))
        estimate, systems = given_or_own(ds, systems, estimate, ("scale", "bias"), ref=ref)
        ds = ds.assign({name: as_estimated(ds, estimate, name) for name in systems})
        ref = estimate.attrs.get("ref")
        if dim is None and "dim" in estimate.attrs:
            dim = recorded_names(estimate, "dim", ds.dims)
    chosen = select(ds, systems, dim, ref, circular)
    cells = {name: ds.sizes[name] for name in chosen.cells}
    if estimate is not None:
        cells |= {name: size for name, size in estimate["scale"].sizes.items() if name != "system"}
    if several := [name for name, size in cells.items() if size != 1]:
        raise XtcError(
            f"this plot shows one series, and there is one for each {listing(several)}. Select "
            f"one first, as in .isel({several[0]}=0), or pool them by naming them in dim."
        )
    valid = ds[list(chosen.names)].assign(dict(zip(chosen.names, chosen.variables, strict=True)))
    loaded = valid.squeeze(chosen.cells).compute()
    return Systems(loaded, chosen.names, chosen.dims, chosen.ref, bool(chosen.circular))


def _explain_status(figure: Figure, estimate: xr.Dataset) -> None:
    code = estimate["status"].values.item() if "status" in estimate else Status.OK
    if code in ADVICE:
        explain(figure, f"Status {Status(code).name.lower()}: {ADVICE[code]}.")


def _sigma_test_of(fit: xr.Dataset) -> dict[str, Any]:
    """Read back the arguments with which ``iterate`` made an estimate."""
    settings = {key: fit.attrs[key] for key in _SIGMA_TEST}
    settings["f_sigma"] = float(settings["f_sigma"])
    settings["repr_err"] = float(fit.get("repr_err", fit.attrs["repr_err"]))
    if fit.attrs.get("by") == "signal":
        settings |= {"by": "signal", "bins": [float(e) for e in fit.attrs["bins"].split(", ")]}
    return settings


def _draw_calibration(
    ax: Axes, x: np.ndarray, slope: float, offset: float, *, circular: bool
) -> None:
    if circular:  # the line leaves by one edge, and comes back by the other
        ends = np.array([0, -offset % 360, np.nan, -offset % 360, 360])
        line = np.array([offset % 360 or 360, 360, np.nan, 0, offset % 360 or 360])
    else:
        ends = np.array([x.min(), x.max()])
        line = slope * ends + offset
    label = f"y = {slope:.3f} x {'−' if offset < 0 else '+'} {abs(offset):.3f}"
    ax.plot(ends, line, color="black", lw=1.2, label=label)


def plot_scatter(
    ds: xr.Dataset,
    systems: Names = None,
    *,
    variables: Names = None,
    estimate: xr.Dataset | None = None,
    dim: Dims = None,
    ref: Hashable | None = None,
    ax: Panels = None,
    figsize: tuple[float, float] | None = None,
) -> Figure:
    """Draw each pair of systems against each other, with calibration lines and rejected points.

    Points that bend away from the line, or fan out along it, break the method's assumptions.

    Parameters
    ----------
    systems, variables, dim, ref
        As in ``estimate``. The data must be one series, unless ``dim`` joins several.
    estimate
        The estimate to show. By default one is made by ``iterate``. If it comes from ``iterate``,
        the triplets that its sigma test rejects are marked.
    ax, figsize
        The Axes to draw in, one per panel, or else the size of a new figure in inches.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = xtc.tutorial.triplets().tc.plot.scatter()
    """
    chosen = _one_series(ds, either(systems=systems, variables=variables), estimate, dim, ref)
    data, names = chosen.ds, list(chosen.names)
    call: dict[str, Any] = {
        "dim": chosen.dims,
        "ref": names[chosen.ref],
        "circular": chosen.circular,
    }
    fit = (iterate(data, names, **call) if estimate is None else estimate).squeeze().compute()
    columns = [
        array.transpose(*chosen.dims).values.ravel()
        for array in xr.broadcast(*(data[n] for n in names))
    ]
    complete = np.isfinite(columns).all(axis=0)
    rejected = np.zeros_like(complete)
    if "rule" in fit.attrs:
        mask = outliers(data, names, **call, **_sigma_test_of(fit))
        rejected = mask.transpose(*chosen.dims).values.ravel()
    kept = complete & ~rejected
    lines = fit.sel(system=[str(name) for name in names])
    scale, bias = lines["scale"].values, lines["bias"].values

    figure, axes = panels(3, size=(4.2, 4.2), ax=ax, figsize=figsize)
    opacity = float(np.clip(30 / np.sqrt(max(1, kept.sum())), 0.05, 0.7))
    for ax, (i, j) in zip(axes, itertools.combinations(range(3), 2), strict=True):
        x, y = (columns[k] % 360 if chosen.circular else columns[k] for k in (i, j))
        dots: dict[str, Any] = {"ms": 3, "mew": 0, "alpha": opacity, "rasterized": True}
        ax.plot(x[kept], y[kept], "o", color=COLOURS[0], label=f"{kept.sum():,} used", **dots)
        if rejected.any():
            label = f"{rejected.sum():,} rejected"
            ax.plot(x[rejected], y[rejected], "x", color=ALERT, ms=5, label=label)
        slope = scale[j] / scale[i]
        if np.isfinite(slope) and kept.any():
            offset = wrapped(bias[j] - slope * bias[i], chosen.model.period)
            _draw_calibration(ax, x[kept], slope, offset, circular=bool(chosen.circular))
        ax.set_xlabel(axis_label(data[names[i]], names[i]))
        ax.set_ylabel(axis_label(data[names[j]], names[j]))
        ax.grid(alpha=0.3)
        ax.legend(loc="upper right" if slope < 0 else "upper left", fontsize="small")
    _explain_status(figure, fit)
    return figure


def plot_series(
    ds: xr.Dataset,
    systems: Names = None,
    *,
    variables: Names = None,
    estimate: xr.Dataset | None = None,
    dim: Dims = None,
    ref: Hashable | None = None,
    ax: Panels = None,
    figsize: tuple[float, float] | None = None,
) -> Figure:
    """Draw the three series before and after calibration.

    Parameters
    ----------
    systems, variables, dim, ref
        As in ``estimate``. The data must be one series.
    estimate
        The calibration to apply. By default that of ``estimate``.
    ax, figsize
        The Axes to draw in, one per panel, or else the size of a new figure in inches.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = xtc.tutorial.triplets(n=400).tc.plot.series()
    """
    chosen = _one_series(ds, either(systems=systems, variables=variables), estimate, dim, ref)
    if len(chosen.dims) != 1:
        raise XtcError(f"a series runs along one dimension; dim has {listing(chosen.dims)}.")
    data, names = chosen.ds, list(chosen.names)
    reference = names[chosen.ref]
    if estimate is None:
        estimate, _ = given_or_own(
            data, names, None, (), chosen.circular, dim=chosen.dims, ref=reference
        )
    estimate = estimate.squeeze(drop=True).compute()

    figure, axes = panels(2, columns=1, size=(11, 3), ax=ax, figsize=figsize, sharex=True)
    x = time_axis(axes[1], data[chosen.dims[0]])
    calibrated = calibrate(data, estimate=estimate, circular=chosen.circular)
    stages = {"As measured": data, f"Calibrated to {reference}": calibrated}
    for ax, (title, stage) in zip(axes, stages.items(), strict=True):
        for name, colour in reversed(list(zip(names, COLOURS, strict=False))):
            label = axis_label(stage[name], name)
            ax.plot(x, stage[name].values, ".", ms=3, color=colour, label=label, rasterized=True)
        ax.set_title(literal(title), loc="left")
        ax.grid(alpha=0.3)
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), markerscale=3, reverse=True)
    axes[0].set_ylabel("each system's own units")
    axes[1].set_ylabel(axis_label(data[reference], f"on the scale of {reference}"))
    _explain_status(figure, estimate)
    return figure


def plot_map(
    estimate: xr.Dataset,
    variable: str = "rmse",
    *,
    cmap: str | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    ax: Panels = None,
    figsize: tuple[float, float] | None = None,
) -> Figure:
    """Map one variable of an estimate, with a panel per system and one colour scale.

    Cells with no value are grey.

    Parameters
    ----------
    variable
        Any variable of the estimate, such as ``"rmse"``, ``"scale"``, ``"n"`` or ``"status"``.
    cmap, vmin, vmax
        The colours and their range, by default from the 1st to the 99th percentile.
    ax, figsize
        The Axes to draw in, one per panel, or else the size of a new figure in inches.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = xtc.tutorial.grid(n=200).tc.estimate().tc.plot.map("rmse")
    """
    check_estimate(estimate, ())
    check_choice("variable", variable, map(str, estimate.data_vars))
    return map_panels(
        estimate[variable],
        "system",
        centre=_CENTRES.get(variable),
        cmap=cmap,
        vmin=vmin,
        vmax=vmax,
        ax=ax,
        figsize=figsize,
    )
