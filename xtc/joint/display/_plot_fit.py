"""Plots that check a joint fit: quantiles, histograms and dependence functions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xtc.core.errors import XtcError
from xtc.core.plotting import COLOURS, Panels, axis_label, explain, literal, panels
from xtc.joint._status import Status
from xtc.joint.display._shown_cell import failure, intervals_with_fit, one_site, samples_at
from xtc.joint.fitting._cell_fit import ON_EDGE, usable
from xtc.joint.fitting._extrapolation import Form
from xtc.joint.model._dependence_functions import FUNCTIONS
from xtc.joint.model._stored import read_model
from xtc.joint.model._structure import Fitted, Model, Part

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_BINS = 40
_MOST_AVERAGED = 200  # values of another variable, over which a density is averaged
_CONTOUR_REACH = 4.5  # in normal scores: about the 30-year contour of one-hour states


def _load_fit(fit: xr.Dataset) -> tuple[xr.Dataset, Fitted]:
    model = read_model(fit)
    site = one_site(fit)
    return site, Fitted(model, np.array([float(site[name]) for name in model.coefficients]))


def _load_sample(site: xr.Dataset, fitted: Fitted, data: xr.Dataset) -> Any:
    model = fitted.model
    values = samples_at(site, data, {part.name: part.attrs.get("units") for part in model.parts})
    keep = usable(model, values)
    return fitted.in_chain({name: x[keep] for name, x in zip(model.names, values, strict=True)})


def _label(model: Model, name: str) -> str:
    attrs = model.part(name).attrs
    return axis_label(xr.DataArray(0, name=name, attrs=attrs))


def _conditional_parts(model: Model) -> list[Part]:
    if parts := [part for part in model.chain if part.given]:
        return parts
    raise XtcError(
        "no variable of this model is given another, so it has no intervals. Check it with plot.qq."
    )


def _explain_failure(figure: Figure, site: xr.Dataset) -> Figure:
    if reason := failure(site):
        explain(figure, reason)
    return figure


def plot_qq(
    fit: xr.Dataset,
    data: xr.Dataset,
    *,
    figsize: tuple[float, float] | None = None,
    ax: Panels = None,
) -> Figure:
    """Draw the ordered samples against the model's quantiles, with a panel per variable.

    A conditional variable is shown in normal scores, since each sample has a distribution of its
    own. Points above the diagonal at the upper end mean that the model understates the extremes.

    Parameters
    ----------
    data
        The samples that were fitted, or others to test the fit on.
    figsize
        Width and height in inches.
    ax
        Axes to draw in, one for each panel, in place of a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> ds = xtc.tutorial.sea_states()
    >>> figure = ds.joint.fit("omae2020_hs_tz", variables=["hs", "tz"]).joint.plot.qq(ds)
    """
    from scipy.special import ndtri

    site, fitted = _load_fit(fit)
    model = fitted.model
    sample = _load_sample(site, fitted, data)
    figure, axes = panels(len(model.parts), size=(4.4, 4.2), figsize=figsize, ax=ax)
    for ax, part in zip(axes, model.chain, strict=True):
        y, title = sample[part.name], _label(model, part.name)
        x = ndtri((np.arange(y.size) + 0.5) / y.size)
        if site["status"] != Status.OK:
            labels = "standard normal quantile (no fit)", "ordered samples"
        elif part.given:
            with np.errstate(all="ignore"):
                y = fitted.score(part, sample)
            labels = "standard normal quantile", "ordered normal scores, conditional"
            title = literal(f"{part.name} in normal scores")  # scores have no units
        else:
            with np.errstate(all="ignore"):
                x = fitted.value(part, x, {})
            labels = f"{part.distribution} quantile", "ordered samples"
        ax.plot(x, np.sort(y), "o", color=COLOURS[0], ms=3, mew=0, rasterized=True)
        if site["status"] == Status.OK and x.size:
            ax.plot(x[[0, -1]], x[[0, -1]], color="black", lw=1)
        ax.set(xlabel=labels[0], ylabel=labels[1])
        ax.set_title(title, fontsize="medium")
        ax.grid(alpha=0.3)
    return _explain_failure(figure, site)


def _in_interval(site: xr.Dataset, model: Model, name: str, x: np.ndarray, k: int) -> np.ndarray:
    """Mark the samples in interval ``k`` of a variable."""
    centre = site[f"{name}_interval_center"].values[k]
    edges = centre + np.array([-0.5, 0.5]) * float(site[f"{name}_interval_width"])
    cut = model.part(name)
    origin = float(site[f"{name}_min"]) if cut.width is None else 0
    slack = ON_EDGE * np.abs(edges - origin)  # as in the fit, so that the same samples are inside
    low, high = edges - slack - 1e-12 * np.abs(centre)
    if cut.width is None and k + 1 == cut.number:
        return (x >= low) & (x <= site[f"{name}_max"].values)
    return (x >= low) & (x < high)


def _histogram_edges(x: np.ndarray) -> np.ndarray:
    """Choose bins that each span the same number of steps of rounded data, to avoid a comb."""
    levels = np.unique(x)
    if levels.size < 2:
        return np.histogram_bin_edges(x, 1)
    step, span = np.median(np.diff(levels)), np.ptp(levels)
    width = step * np.ceil(span / step / np.clip(np.sqrt(x.size), 5, _MOST_BINS))
    return levels[0] - step / 2 + width * np.arange(np.ceil((span + step) / width) + 1)


def _draw_histogram(
    ax: Axes,
    site: xr.Dataset,
    fitted: Fitted,
    part: Part,
    sample: dict[str, Any],
    other: str,
    k: int,
) -> None:
    inside = _in_interval(site, fitted.model, other, sample[other], k)
    x, centre = sample[part.name][inside], site[f"{other}_interval_center"].values[k]
    half = float(site[f"{other}_interval_width"]) / 2
    ax.set_title(f"{centre - half:z.4g} to {centre + half:z.4g}: n = {x.size:,}", fontsize="medium")
    if not x.size:
        return
    bins = _histogram_edges(x)
    ax.hist(x, list(bins), density=True, color=COLOURS[4])
    grid = np.linspace(bins[0], bins[-1], 200)
    values = {part.name: grid, other: centre}
    further = set(part.given.values()) - {other}
    for name in further:  # the model's density is averaged over some of their values
        values[name] = sample[name][inside][:: x.size // _MOST_AVERAGED + 1, None]
    density = np.atleast_2d(np.exp(fitted.log_density(part, values))).mean(axis=0)
    if (density > 0).any():
        ax.plot(grid, density, label="model at its centre", color="black")
    if further:
        return
    own = {p: site[f"{part.name}_{p}_estimate"].values[k] for p in part.family.parameters}
    density = np.exp(part.family.log_density(grid, own))
    if (density > 0).any():
        ax.plot(grid, density, label="fitted to the interval", color=COLOURS[1], ls="--")


def plot_histograms(
    fit: xr.Dataset,
    data: xr.Dataset,
    *,
    figsize: tuple[float, float] | None = None,
    ax: Panels = None,
) -> Figure:
    """Draw each conditional variable's histogram in every interval that has an estimate.

    Two densities are drawn over it: the one fitted to that interval alone, and that of the whole
    model at the centre of the interval. If the fit failed, the intervals with too few samples are
    shown too. If it has no intervals, all samples are shown together.

    Parameters
    ----------
    data
        The samples that were fitted, or others to test the fit on.
    figsize
        Width and height in inches.
    ax
        Axes to draw in, one for each panel, in place of a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> ds = xtc.tutorial.sea_states()
    >>> figure = ds.joint.fit("omae2020_hs_tz", variables=["hs", "tz"]).joint.plot.histograms(ds)
    """
    site, fitted = _load_fit(fit)
    model = fitted.model
    sample = _load_sample(site, fitted, data)
    wanted: list[tuple[Part, str, int | None]] = []
    for part in _conditional_parts(model):
        for other, parameter in {name: p for p, name in part.given.items()}.items():
            shown = intervals_with_fit(site, part, parameter)
            if site["status"] != Status.OK:
                shown = np.flatnonzero(site[f"{other}_interval_count"].values > 0)
            wanted += [(part, other, k) for k in shown.tolist() or [None]]
    across = max(4, int(np.ceil(np.sqrt(len(wanted)))))
    size = (max(2.9, 7 / len(wanted)), 2.5 if len(wanted) > across else 3.4)
    figure, axes = panels(len(wanted), columns=across, size=size, figsize=figsize, ax=ax)
    for ax, (part, other, k) in zip(axes, wanted, strict=True):
        if k is None:
            ax.hist(sample[part.name], _MOST_BINS, color=COLOURS[4])
            ax.set(title="all samples", ylabel="count")
        else:
            with np.errstate(all="ignore"):
                _draw_histogram(ax, site, fitted, part, sample, other, k)
            ax.set_title(f"{_label(model, other)}\n{ax.get_title()}", fontsize="small")
            ax.set_ylabel("density", fontsize="small")
        ax.set_xlabel(_label(model, part.name), fontsize="small")
    if lines := {str(line.get_label()): line for ax in axes for line in ax.lines}:
        figure.legend(lines.values(), lines, loc="outside lower center", ncols=2, frameon=False)
    return _explain_failure(figure, site)


def _stretches(
    site: xr.Dataset, fitted: Fitted, name: str, centres: np.ndarray
) -> list[tuple[np.ndarray, str]]:
    """Give where to draw a function of the variable ``name``, and in which style."""
    low, high = float(site[f"{name}_min"]), float(site[f"{name}_max"])
    if np.isnan(low):  # a model with no data: as far as a contour goes
        ends = np.array([-_CONTOUR_REACH, _CONTOUR_REACH])
        with np.errstate(all="ignore"):
            reached = fitted.from_scores([ends] * len(fitted.model.parts))[name]
        return [(np.linspace(reached[0], reached[1], 200), "-")]
    last = centres[-1] if centres.size else high
    within = np.linspace(centres.min(initial=low), last, 200)
    return [(within, "-"), (np.linspace(last, high + (high - low) / 2, 200), "--")]


def plot_dependence(
    fit: xr.Dataset, *, figsize: tuple[float, float] | None = None, ax: Panels = None
) -> Figure:
    """Draw each dependence function with the estimates in the intervals that it was fitted to.

    The curve is dashed beyond the last estimate, and runs to one and a half times the range of the
    data, since contours rely on it there. A failed fit shows the estimates alone.

    Parameters
    ----------
    figsize
        Width and height in inches.
    ax
        Axes to draw in, one for each panel, in place of a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> fit = xtc.tutorial.sea_states().joint.fit("omae2020_hs_tz", variables=["hs", "tz"])
    >>> figure = fit.joint.plot.dependence()
    """
    site, fitted = _load_fit(fit)
    model = fitted.model
    wanted = [(part, name) for part in _conditional_parts(model) for name in part.functions]
    across = 2 if len(wanted) == 4 else 3
    size = (4.6 if len(wanted) > 1 else 6, 3.8)
    figure, axes = panels(len(wanted), columns=across, size=size, figsize=figsize, ax=ax)
    for ax, (part, name) in zip(axes, wanted, strict=True):
        other, shown = part.given[name], intervals_with_fit(site, part, name)
        centres = site[f"{other}_interval_center"].values[shown]
        estimates = site[f"{part.name}_{name}_estimate"]
        ax.plot(centres, estimates.values[shown], "o", color=COLOURS[0], label="in each interval")
        if site["status"] == Status.OK:
            numbers = [f"{key[-1]} = {float(site[key]):z.3g}" for key in part.coefficients(name)]
            label = f"{FUNCTIONS[part.functions[name]].formula}\n{', '.join(numbers)}"
            if form := Form(int(site.get(f"{part.name}_{name}_form", 0))):
                label += f"\nsimplified: {form.name.lower().replace('_', ' ')}"
            for x, style in _stretches(site, fitted, other, centres):
                with np.errstate(all="ignore"):
                    y = fitted.parameters(part, dict.fromkeys(part.given.values(), x))[name]
                text = label if style == "-" else "extrapolated"
                ax.plot(x, y, style, color="black", lw=1.2, label=text)
        ax.set(xlabel=_label(model, other), ylabel=axis_label(estimates, name))
        ax.set_title(literal(f"{part.name}: {part.functions[name]}"), fontsize="medium")
        ax.grid(alpha=0.3)
        ax.legend(fontsize="small")
    return _explain_failure(figure, site)
