"""The axes of a spectrum: their labels, bin widths and edges, and the dispersion relation."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xtc.core.constants import GRAVITY
from xtc.core.errors import XtcError, check_number
from xtc.core.labels import describe

Bins = tuple[np.ndarray, np.ndarray]  # the lower and the upper edge of each

WATER_DENSITY = 1025.0
TAIL_FROM = 0.333
"""Hs includes an f⁻⁵ tail if the last frequency is above this many hertz."""

MOST_BINS = 4_000_000
"""The most grid points in one spectrum."""

_SECTOR_GAP = 1.5  # times as wide as any other, a gap between directions lies outside a sector
_DEEP = 40.0  # a product of wavenumber and depth whose tanh is 1 in float64

FREQ_ATTRS = describe("frequency", "Hz", "sea_surface_wave_frequency")
DIR_ATTRS = describe("direction that waves come from", "degree", "sea_surface_wave_from_direction")


def efth_attrs(*, directional: bool) -> dict[str, Any]:
    """Label a spectrum in xtc's convention."""
    if directional:
        name = "sea_surface_wave_directional_variance_spectral_density"
        return describe("directional wave spectrum", "m2 Hz-1 degree-1", name)
    return describe("wave spectrum", "m2 Hz-1", "sea_surface_wave_variance_spectral_density")


def _axis_values(values: Any, argument: str) -> np.ndarray:
    try:
        array = np.array(values, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 1 or not array.size or not np.isfinite(array).all():
        raise XtcError(f"{argument} must be a 1-D array of finite numbers; found {values!r:.80}.")
    return array


def freq_axis(freq: Any) -> xr.DataArray:
    """Check the frequencies that a user asks for, in Hz, and label them."""
    values = _axis_values(freq, "freq")
    if values.size < 2 or values[0] < 0 or (np.diff(values) <= 0).any():
        raise XtcError(
            "freq must be two or more increasing frequencies in Hz, none negative, such as "
            f"np.geomspace(0.03, 0.5, 32); found {np.array2string(values, threshold=6)}."
        )
    return xr.DataArray(values, {"freq": ("freq", values, FREQ_ATTRS)}, "freq", "freq", FREQ_ATTRS)


def dir_axis(dir: Any) -> xr.DataArray:
    """Check the directions that a user asks for, in degrees, and label them in the order given."""
    values = _axis_values(dir, "dir")
    if np.unique(values.round(6) % 360).size != values.size:
        raise XtcError(
            "dir holds a direction twice (0 and 360 are the same). "
            "Give each once, as in np.arange(0, 360, 10)."
        )
    return xr.DataArray(values, {"dir": ("dir", values, DIR_ATTRS)}, "dir", "dir", DIR_ATTRS)


def check_size(frequencies: int, directions: int) -> None:
    """Refuse a grid too large to be meant."""
    if frequencies * directions > MOST_BINS:
        raise XtcError(
            f"{frequencies:,} frequencies by {directions:,} directions is more than the limit of "
            f"{MOST_BINS:,} points per spectrum. Use a coarser freq or dir."
        )


def freq_widths(freq: np.ndarray) -> np.ndarray:
    """Return the width of each frequency bin."""
    return np.asarray(np.gradient(freq))


def freq_bins(freq: np.ndarray) -> Bins:
    """Return the edges of the frequency bins."""
    half = np.diff(freq) / 2
    return freq - np.r_[half[0], half], freq + np.r_[half, half[-1]]


def band_limits(fmin: float | None, fmax: float | None) -> tuple[float, float]:
    """Check the ends of a band of frequencies. One that is open is infinite."""
    low = 0.0 if fmin is None else check_number("fmin", fmin, at_least=0)
    high = np.inf if fmax is None else check_number("fmax", fmax, above=low, finite=False)
    return low or -np.inf, high


def share_within(bins: Bins, low: float, high: float) -> np.ndarray:
    """Return the share of each bin that lies between two limits."""
    return np.asarray((np.clip(high, *bins) - np.clip(low, *bins)) / (bins[1] - bins[0]))


def hs_weights(freq: np.ndarray, *, tail: bool = True) -> np.ndarray:
    """Return the weights that turn E(f) into (Hs / 4)²: the bin widths, and the tail."""
    weights = freq_widths(freq)
    if tail and freq[-1] > TAIL_FROM:
        weights[-1] += 0.25 * freq[-1]
    return weights


def dir_reach(dir: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how far each bin reaches anticlockwise and clockwise, for directions in any order.

    Bins meet halfway. At the ends of a sector they reach as far outwards as inwards.
    """
    order = np.argsort(dir % 360)
    around = dir[order] % 360
    after = np.diff(around, append=around[0] + 360)
    before = np.roll(after, 1)
    widest = int(after.argmax())
    if dir.size > 1 and after[widest] > _SECTOR_GAP * np.delete(after, widest).max():
        beyond = (widest + 1) % dir.size
        after[widest], before[beyond] = before[widest], after[beyond]
    back = np.argsort(order)
    return before[back] / 2, after[back] / 2


def dir_widths(dir: np.ndarray) -> np.ndarray:
    """Return the width of each direction bin, in degrees. They sum to 360 on a full circle.

    A single bin holds a 1-D spectrum, and so counts as 1.
    """
    return np.ones(1) if dir.size == 1 else np.asarray(np.add(*dir_reach(dir)))


def wavenumber(freq: np.ndarray, depth: np.ndarray | float) -> np.ndarray:
    """Solve ω² = g k tanh(k d) for k in rad/m. An infinite depth is deep water; d ≤ 0 is NaN."""
    with np.errstate(all="ignore"):
        deep = (2 * np.pi * freq) ** 2 / GRAVITY
        x = np.minimum(deep * np.where(np.asarray(depth) > 0, depth, np.nan), _DEEP)
        kd = x / np.sqrt(np.tanh(x))  # Eckart's estimate; Newton's method polishes it
        for _ in range(3):
            tanh = np.tanh(kd)
            kd = kd - (kd * tanh - x) / (tanh + kd * (1 - tanh**2))
        return np.where(deep == 0, 0.0, deep * kd / x)


def zero_gaps(block: np.ndarray, rank: int) -> np.ndarray:
    """Return float64 spectra with NaN bins emptied, except on land."""
    gaps = np.isnan(block)
    gaps &= ~gaps.all(axis=tuple(range(-rank, 0)), keepdims=True)
    return np.where(gaps, 0.0, block.astype(np.float64, copy=False))
