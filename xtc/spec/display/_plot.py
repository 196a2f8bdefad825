"""Plots of spectra: polar panels for directional spectra, lines for frequency spectra."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
import xarray as xr

from xtc.core.cf.times import local_stamps
from xtc.core.errors import XtcError, check_choice, check_integer, check_number, listing
from xtc.core.plotting import COLOURS, NO_DATA, Panels, literal, panels
from xtc.core.text import titled
from xtc.spec.conventions._standardize import load
from xtc.spec.display._polar import Radius, draw_polar, label_polar

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

Kind: TypeAlias = Literal["contourf", "contour", "pcolormesh"]
Extend: TypeAlias = Literal["neither", "min", "max", "both"]

_MOST_PANELS = 100
_LOG_LEVELS = np.logspace(-7 / 3, 0, 15)  # six colours to a decade, from 0.5% of the peak
_LOG_TICKS = [0.01, 0.1, 1]
_EQUAL_STEPS = 12


@dataclass(frozen=True)
class _Painter:
    """How every panel of a figure draws its spectrum."""

    kind: Kind
    radius: Radius
    dir: np.ndarray | None  # without directions, a spectrum is a line
    floor: float  # lower densities are raised to this one
    lowest_colour: float
    style: dict[str, Any]

    def draw(self, panel: Axes, density: np.ndarray, *, is_known: bool) -> ScalarMappable | None:
        """Draw a spectrum, or say why there is none. Return what a colour bar can explain."""
        if not is_known:
            _say(panel, "no data (land or ice)")
            panel.set_facecolor(NO_DATA)
            return None
        if not (density > 0).any():
            _say(panel, "calm (no energy)")
            return None
        shown = np.maximum(density, self.floor)
        if self.dir is None:
            panel.plot(self.radius.values, shown[self.radius.order], **self.style)
            return None
        colours = draw_polar(panel, self.kind, self.radius, self.dir, shown, self.style)
        if shown.max() < self.lowest_colour:
            _say(panel, "all below the colour scale")
        return colours


def plot(
    obj: xr.Dataset | xr.DataArray,
    kind: Kind = "contourf",
    *,
    col: Hashable | None = None,
    row: Hashable | None = None,
    col_wrap: int | None = None,
    normalised: bool | None = None,
    as_period: bool = False,
    logradius: bool | None = None,
    rmin: float | None = None,
    rmax: float | None = None,
    radii_ticks: Sequence[float] | np.ndarray | None = None,
    radii_labels_angle: float = 22.5,
    radii_labels_size: float = 8,
    show_theta_labels: bool = True,
    show_radii_labels: bool = True,
    clean_axis: bool = False,
    levels: int | Sequence[float] | np.ndarray | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    efth_min: float | None = None,
    cmap: Any = "YlGnBu",
    extend: Extend = "neither",
    add_colorbar: bool = True,
    cbar_ticks: Sequence[float] | np.ndarray | None = None,
    cbar_kwargs: dict[str, Any] | None = None,
    figsize: tuple[float, float] | None = None,
    ax: Panels = None,
    **style: Any,
) -> Figure:
    """Draw directional spectra on polar axes, and frequency spectra as lines.

    North is up, and energy is drawn in the direction that it comes from. All panels share one
    colour scale. A panel says so if its spectrum is missing, as on land, or has no energy.

    Parameters
    ----------
    kind
        ``"contourf"``, ``"contour"`` or ``"pcolormesh"``.
    col, row, col_wrap
        The dimensions to lay out in columns and rows of panels, and the most columns.
    normalised
        Divide by the largest density of all panels. By default polar plots do and lines do not.
    as_period
        Label the radius by period in seconds. The density stays per hertz.
    logradius
        Use a logarithmic radius. By default polar plots do and lines do not.
    rmin, rmax, radii_ticks
        The limits and ticks of the radius (of x, for a line): in Hz, or seconds with ``as_period``.
    radii_labels_angle, radii_labels_size
        The direction along which the radii are labelled, in degrees, and the font size.
    show_theta_labels, show_radii_labels, clean_axis
        The first two say whether to label the directions and the radii. ``clean_axis`` leaves out
        all labels and grid lines.
    levels
        The boundaries between the colours, or roughly how many equal steps to use. By default the
        steps are logarithmic from 0.5% of the peak if ``normalised`` is True, and equal otherwise.
    vmin, vmax
        The ends of the colour scale, unless ``levels`` lists them.
    efth_min
        Raise lower densities to this one, after normalising.
    cmap, extend
        As in matplotlib's ``contourf``.
    add_colorbar, cbar_ticks, cbar_kwargs
        Whether to draw the colour bar, its ticks, and options for ``Figure.colorbar``.
    figsize
        Width and height in inches.
    ax
        Draw here, with one Axes for each panel. A directional spectrum needs polar axes.
    **style
        Passed to matplotlib's method ``kind``, or to ``plot`` for a line.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the panels.

    Examples
    --------
    >>> waves = xtc.tutorial.spectra().isel(time=0)
    >>> figure = waves.spec.plot(col="site", as_period=True)
    """
    check_choice("kind", kind, get_args(Kind))
    check_choice("extend", extend, get_args(Extend))
    spectra = load(obj, oriented=True)
    polar = spectra.dir is not None
    normalised = polar if normalised is None else normalised
    logradius = polar if logradius is None else logradius
    radius = Radius.of(spectra.freq, as_period, logradius, rmin, rmax, radii_ticks)

    facets = [dim for dim in (row, col) if dim is not None]
    efth = _arrange(spectra.efth, facets, spectra.axes)
    titles = _titles(efth, facets)
    columns = _count_columns(efth, row, col, col_wrap)
    densities, is_known = _load_panels(efth, len(facets), normalised=normalised)

    logarithmic = normalised and all(option is None for option in (levels, vmin, vmax))
    bounds = (
        _LOG_LEVELS if logarithmic else _colour_bounds(levels, vmin, vmax, float(densities.max()))
    )
    floor = -np.inf if efth_min is None else check_number("efth_min", efth_min)
    style = _polar_style(style, bounds, cmap, extend, kind) if polar else _line_style(style, ax)
    dir = efth["dir"].values if polar else None
    painter = _Painter(kind, radius, dir, floor, bounds[0], style)
    label = _density_label(polar=polar, normalised=normalised)

    figure, axes = _open_panels(titles, columns, ax, figsize, polar=polar)
    drawn = None
    for panel, density, known in zip(axes, densities, is_known, strict=True):
        drawn = painter.draw(panel, density, is_known=known) or drawn
        if polar:
            label_polar(
                panel,
                radius,
                angle=radii_labels_angle,
                size=radii_labels_size,
                directions=show_theta_labels,
                radii=show_radii_labels,
                clean=clean_axis,
            )
        else:
            _label_line(panel, radius, label, own_ticks=radii_ticks is not None or logradius)
    if add_colorbar and drawn is not None:
        ticks = _LOG_TICKS if cbar_ticks is None and logarithmic else cbar_ticks
        bar: dict[str, Any] = {"label": label, "ticks": ticks, "format": "%.3g", "shrink": 0.8}
        bar.update(cbar_kwargs or {})
        figure.colorbar(drawn, ax=axes, **bar).minorticks_off()
    return figure


def _arrange(efth: xr.DataArray, facets: list[Hashable], axes: tuple[str, ...]) -> xr.DataArray:
    """Order the dimensions as panels, then spectrum, refusing any that has no place."""
    others = [dim for dim in efth.dims if dim not in axes]
    if len(set(facets)) < len(facets) or any(dim not in others for dim in facets):
        raise XtcError(
            f"row and col must be different dimensions out of {listing(others)}; "
            f"found {listing(facets)}."
        )
    if empty := [dim for dim in others if not efth.sizes[dim]]:
        raise XtcError(f"there is no spectrum to draw: {listing(empty)} has length 0.")
    rest = [dim for dim in others if dim not in facets]
    if several := [dim for dim in rest if efth.sizes[dim] > 1]:
        raise XtcError(
            f"a panel shows one spectrum, and there is one for each {listing(several)}. Select "
            f"one, as in .isel({several[0]}=0), or draw a panel for each with col= or row=."
        )
    count = int(np.prod([efth.sizes[dim] for dim in facets]))
    if count > _MOST_PANELS:
        raise XtcError(
            f"{listing(facets)} would make {count:,} panels, and the limit is {_MOST_PANELS}. "
            f"Select fewer, as in .isel({facets[0]}=slice(6))."
        )
    return efth.squeeze(rest).transpose(*facets, *axes)


def _count_columns(efth: xr.DataArray, row: Hashable, col: Hashable, col_wrap: int | None) -> int:
    if col_wrap is None:
        return 1 if col is None else efth.sizes[col]
    if col is None or row is not None:
        raise XtcError("col_wrap wraps the panels of col. Give col, and leave out row.")
    return check_integer("col_wrap", col_wrap, at_least=1)


def _load_panels(
    efth: xr.DataArray, n_facets: int, *, normalised: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Give the densities of each panel, with 0 for a missing bin, and whether it has any data."""
    densities = efth.values.astype(np.float64).reshape(-1, *efth.shape[n_facets:])
    is_known = np.isfinite(densities)
    densities[~is_known] = 0.0
    if normalised and densities.max() > 0:
        densities /= densities.max()
    return densities, np.asarray(is_known.reshape(len(densities), -1).any(axis=1))


def _density_label(*, polar: bool, normalised: bool) -> str:
    if normalised:
        return "energy density / peak"
    return titled("energy density", "m² Hz⁻¹ deg⁻¹" if polar else "m² Hz⁻¹")


def _open_panels(
    titles: list[str], columns: int, ax: Panels, figsize: tuple[float, float] | None, *, polar: bool
) -> tuple[Figure, list[Axes]]:
    """Make a titled panel for each spectrum, or check those of the user."""
    figure, axes = panels(
        len(titles),
        ax=ax,
        columns=columns,
        size=(4.2, 4.0) if len(titles) > 1 else (5.8, 4.6),
        figsize=figsize,
        subplot_kw={"projection": "polar" if polar else None},
        sharey=not polar,
        gridspec_kw={"hspace": 0.08, "wspace": 0.08},
    )
    if any((panel.name == "polar") != polar for panel in axes):
        raise XtcError(
            'a directional spectrum needs polar axes: plt.subplot(projection="polar").'
            if polar
            else "a frequency spectrum is drawn as a line, and needs axes that are not polar."
        )
    for panel, title in zip(axes, titles, strict=True):
        if title:
            panel.set_title(title, fontsize="medium")
    return figure, axes


def _titles(efth: xr.DataArray, facets: list[Hashable]) -> list[str]:
    """Title each panel, with a line for its row and one for its column."""
    lines = itertools.product(*(_facet_labels(efth[dim]) for dim in facets))
    return ["\n".join(title) for title in lines]


def _facet_labels(axis: xr.DataArray) -> list[str]:
    name = _typeset_name(axis.name)
    values = local_stamps(axis.variable).values if axis.dtype.kind == "M" else axis.values
    return [f"{name} = {_typeset_value(value)}" for value in values]


def _typeset_name(dim: Hashable) -> str:
    """Typeset a name that is one valid formula, such as ``$f_p-f_m$``; keep any other as text."""
    from matplotlib.mathtext import MathTextParser

    text = str(dim)
    if text.count("$") == 2 and text[0] == text[-1] == "$":
        try:
            MathTextParser("path").parse(text)
        except ValueError:
            return literal(text)
        return text
    return literal(text)


def _typeset_value(value: Any) -> str:
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, "s")).replace("T", " ").removesuffix(":00")
    return f"{value:.6g}" if isinstance(value, float | np.floating) else literal(value)


def _colour_bounds(levels: Any, vmin: float | None, vmax: float | None, peak: float) -> np.ndarray:
    """Return the boundaries between colours."""
    from matplotlib.ticker import MaxNLocator

    if np.ndim(levels):
        bounds = np.array([check_number("each of levels", level) for level in levels])
        if bounds.size < 2 or (np.diff(bounds) <= 0).any():
            raise XtcError(f"levels must be two or more increasing numbers; found {bounds}.")
        return bounds
    count = _EQUAL_STEPS
    if levels is not None:
        count = check_integer("levels", levels, at_least=2, at_most=200)
    low = 0.0 if vmin is None else check_number("vmin", vmin)
    if vmax is not None:
        return np.linspace(low, check_number("vmax", vmax, above=low), count + 1)
    return np.asarray(MaxNLocator(count).tick_values(low, peak if peak > low else low + 1))


def _line_style(style: dict[str, Any], ax: Panels) -> dict[str, Any]:
    """Colour a line, unless the user did. Their own axes give each line the next colour."""
    if "c" in style or "color" in style or ax is not None:
        return style
    return {"color": COLOURS[0], **style}


def _polar_style(
    style: dict[str, Any], bounds: np.ndarray, cmap: Any, extend: Extend, kind: Kind
) -> dict[str, Any]:
    """Add to the user's options those for one colour per interval, the same in every panel."""
    import matplotlib.pyplot as plt
    from matplotlib.colors import BoundaryNorm

    try:
        colours = plt.get_cmap(cmap)
    except ValueError:
        check_choice("cmap", cmap, plt.colormaps())
        raise
    colours = colours.resampled(max(colours.N, bounds.size + 1))
    if kind == "pcolormesh" and extend in ("neither", "max"):
        colours = colours.with_extremes(under="none")  # blank, as with contours
    options: dict[str, Any] = {"cmap": colours}
    options["norm"] = BoundaryNorm(bounds, colours.N, extend=extend)
    if kind != "pcolormesh":
        options |= {"levels": bounds, "extend": extend}
    options |= style
    if "colors" in style:  # matplotlib refuses them beside a colour map
        del options["cmap"], options["norm"]
    return options


def _say(ax: Axes, text: str) -> None:
    box = {"facecolor": "white", "edgecolor": "none"}
    ax.text(0.5, 0.4, text, transform=ax.transAxes, ha="center", va="center", bbox=box)


def _label_line(ax: Axes, radius: Radius, label: str, *, own_ticks: bool) -> None:
    ax.set_xscale("log" if radius.log else "linear")
    if own_ticks:
        ax.set_xticks(radius.ticks, [f"{tick:g}" for tick in radius.ticks])
        ax.minorticks_off()
    name = "period" if radius.units == "s" else "frequency"
    ax.set(xlim=radius.limits, xlabel=titled(name, radius.units), ylabel=label)
    ax.grid(alpha=0.3)
