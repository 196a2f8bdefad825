"""The geometry of one polar panel: its radius, and a spectrum laid around the circle."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from xtc.core.errors import XtcError, check_number
from xtc.spec._grid import dir_reach

_STEP = 2.0
"""Degrees between the points drawn. matplotlib joins them by chords, which must pass for arcs."""

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


@dataclass(frozen=True)
class Radius:
    """Frequency or period as an axis: ascending ``values``, from the frequency bins ``order``."""

    values: np.ndarray
    order: np.ndarray
    limits: tuple[float, float]
    ticks: np.ndarray
    units: str
    log: bool

    @classmethod
    def of(
        cls,
        freq: np.ndarray,
        as_period: bool,
        log: bool,
        rmin: float | None,
        rmax: float | None,
        ticks: Any,
    ) -> Radius:
        """Check the user's limits and ticks against the frequencies."""
        order = np.flatnonzero(freq > 0) if as_period or log else np.arange(freq.size)
        order = order[::-1] if as_period else order
        values, units = (1 / freq[order], "s") if as_period else (freq[order], "Hz")
        low = values[0] if rmin is None else check_number("rmin", rmin, at_least=0)
        high = values[-1] if rmax is None else check_number("rmax", rmax, above=0)
        if log and low == 0:
            low = values[0]
        hint = f"They are in {'seconds' if as_period else 'hertz'} with as_period={as_period}."
        if max(low, values[0]) >= min(high, values[-1]):
            raise XtcError(
                f"rmin={low:g} and rmax={high:g} leave nothing of a spectrum from {values[0]:g} to "
                f"{values[-1]:g} {units}. {hint}"
            )
        if ticks is None:
            marks = _round_ticks(low, high, log)
        else:
            marks = np.unique([check_number("each of radii_ticks", at) for at in np.ravel(ticks)])
        inside = marks[(marks >= low * (1 - 1e-6)) & (marks <= high * (1 + 1e-6))]
        if marks.size and not inside.size:
            raise XtcError(f"no radii_ticks lie between {low:g} and {high:g} {units}. {hint}")
        return cls(values, order, (float(low), float(high)), inside.clip(low, high), units, log)


def _round_ticks(low: float, high: float, log: bool) -> np.ndarray:
    from matplotlib.ticker import LogLocator, MaxNLocator

    if log and high > 5 * low:
        marks = np.asarray(LogLocator(subs=(1, 2, 5), numticks=99).tick_values(low, high))
    else:
        marks = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
    return marks[(marks > low) & (marks <= high)]


def _resample(values: np.ndarray, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Interpolate linearly along the last axis."""
    return np.array([np.interp(new, old, line) for line in values])


def _subdivide(angles: np.ndarray) -> np.ndarray:
    """Add points to ascending angles until they are at most ``_STEP`` apart."""
    parts = int(np.ceil(np.diff(angles).max() / _STEP))
    steps = np.arange((angles.size - 1) * parts + 1) / parts
    return np.asarray(np.interp(steps, np.arange(angles.size), angles))


def draw_polar(
    ax: Any, kind: str, radius: Radius, dir: np.ndarray, efth: np.ndarray, style: dict[str, Any]
) -> Any:
    """Draw ``efth(freq, dir)``, closed on a full circle and in one piece on a sector."""
    before, after = dir_reach(dir)
    gaps = np.diff(dir, append=dir[0] + 360) - after - np.roll(before, -1)
    closed = gaps.max() < 1e-6
    around = np.roll(np.arange(dir.size), 0 if closed else -1 - int(gaps.argmax()))
    angles = dir[around[0]] + (dir[around] - dir[around[0]]) % 360
    values, r = efth[np.ix_(radius.order, around)], radius.values

    # The data are cut to the limits, because matplotlib cannot draw inside the centre.
    if kind == "pcolormesh":
        edges = _subdivide(np.append(angles - before[around], angles[-1] + after[around[-1]]))
        rings = np.concatenate([r[:1], (r[1:] + r[:-1]) / 2, r[-1:]]).clip(*radius.limits)
        values = np.repeat(values, (edges.size - 1) // dir.size, axis=1)
        return ax.pcolormesh(np.radians(edges), rings, values, **style)
    if closed:
        angles, values = np.append(angles, angles[0] + 360), np.hstack([values, values[:, :1]])
    fine, rings = _subdivide(angles), np.unique(r.clip(*radius.limits))
    values = _resample(_resample(values.T, r, rings).T, angles, fine)
    return getattr(ax, kind)(np.radians(fine), rings, values, **style)


def label_polar(
    ax: Any,
    radius: Radius,
    *,
    angle: float,
    size: float,
    directions: bool,
    radii: bool,
    clean: bool,
) -> None:
    """Turn the axes into a compass, and mark the radii."""
    from matplotlib.patheffects import withStroke

    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ax.set_ylim(*radius.limits)
    ax.set_yscale("log" if radius.log else "linear")
    ax.minorticks_off()
    ticks = [] if clean else list(radius.ticks)
    ax.set_yticks(ticks, [f"{tick:g} {radius.units}" if radii else "" for tick in ticks], size=size)
    for label in ax.get_yticklabels():  # they lie on the spectrum, which may be dark
        label.set_path_effects([withStroke(linewidth=2, foreground="white")])
    points = () if clean else _COMPASS
    ax.set_xticks(np.arange(len(points)) * np.pi / 4, [p if directions else "" for p in points])
    ax.set_xlim(0, 2 * np.pi)
    ax.set_ylim(*radius.limits)
    ax.set_rlabel_position(angle)
    ax.set_axisbelow(False)
    ax.grid(color="0.4", alpha=0.35, linewidth=0.6)
