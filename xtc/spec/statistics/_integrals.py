"""The statistics of numpy blocks of spectra, all from one pass over the bins."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from xtc.core.circular import circular_mean
from xtc.core.compute.cubes import COPY_BYTES, cell_slabs
from xtc.core.constants import GRAVITY
from xtc.spec._grid import WATER_DENSITY, hs_weights, wavenumber, zero_gaps
from xtc.spec.conventions._holes import own_grids
from xtc.spec.conventions._storage import decode
from xtc.spec.statistics._sums import Grid, Sums, of_bins, of_moments

_Wanted = Sequence[tuple[str, Mapping[str, Any]]]

# From the height of a peak over Pierson and Moskowitz's to JONSWAP's gamma, as in wavespectra.
_TO_GAMMA = (0.0378375, -0.13543292, 0.64087366, 0.32524949, 0.12974958)
_HMAX_OVER_HS = 1.86  # the most likely highest of 1,000 waves
_TAIL_BAND = (1.35, 2)  # in peak frequencies: where Phillips's constant is read
_DEEP = 80  # a value of 2kd at which the water is deep, and sinh does not yet overflow


def _spread(total: np.ndarray, east: np.ndarray, north: np.ndarray) -> np.ndarray:
    length = np.sqrt((east / total) ** 2 + (north / total) ** 2)
    return np.asarray(np.degrees(np.sqrt(2 * np.maximum(1 - length, 0))))


class Integrals:
    """The statistics of summed spectra. Each public method is one."""

    def __init__(self, sums: Sums, grid: Grid, depth: np.ndarray) -> None:
        self._sums = sums
        self._oned, self._totals = sums.by_freq[0], sums.totals
        self._freq, self._df = grid.freq, grid.df
        self._depth = depth[:, None]

    def _with_energy(self, values: np.ndarray) -> np.ndarray:
        return np.where(self._totals[0] > 0, values, np.nan)

    def momf(self, mom: float) -> np.ndarray:
        weights = np.where((self._freq > 0) | (mom >= 0), self._df * self._freq**mom, 0)
        return np.asarray(self._oned @ weights)

    def hs(self, tail: bool) -> np.ndarray:
        return np.asarray(4 * np.sqrt(self._oned @ hs_weights(self._freq, tail=tail)))

    def hrms(self, tail: bool) -> np.ndarray:
        return np.asarray(self.hs(tail) / np.sqrt(2))

    def hmax(self, duration: float | None) -> np.ndarray:
        if duration is None:
            return _HMAX_OVER_HS * self.hs(True)
        waves = np.fmax(np.rint(duration / self.tm02()), 1)
        return np.asarray(self.hs(True) * np.sqrt(np.log(waves) / 2))

    def fp(self, smooth: bool) -> np.ndarray:
        peak = self._sums.peak
        fp = self._freq[peak]
        if smooth:
            low, high = np.maximum(peak - 1, 0), np.minimum(peak + 1, self._freq.size - 1)
            f0, f2 = self._freq[low], self._freq[high]
            starts = np.arange(peak.size) * self._freq.size  # of each spectrum, in the flat array
            before, top, after = (self._oned.take(starts + at) for at in (low, peak, high))
            rise, fall = (top - before) / (fp - f0), (top - after) / (f2 - fp)
            vertex = (f0 + fp + (f2 - f0) * rise / (rise + fall)) / 2
            fp = np.where(np.isfinite(vertex), vertex, fp)
        return self._with_energy(fp)

    def tp(self, smooth: bool) -> np.ndarray:
        return 1 / self.fp(smooth)

    def tm01(self) -> np.ndarray:
        return np.asarray(self._totals[0] / self.momf(1))

    def tm02(self) -> np.ndarray:
        return np.asarray(np.sqrt(self._totals[0] / self.momf(2)))

    def te(self) -> np.ndarray:
        return np.asarray(self.momf(-1) / self._totals[0])

    def gw(self) -> np.ndarray:
        return np.asarray(np.sqrt(np.maximum(self.tm02() ** -2 - self.tm01() ** -2, 0)))

    def sw(self) -> np.ndarray:
        return np.asarray(self.gw() * self.tm01())

    def swe(self) -> np.ndarray:
        ratio = self.momf(2) / self._totals[0] * self.momf(2) / self.momf(4)
        return np.asarray(np.sqrt(np.maximum(1 - ratio, 0)))

    def goda(self) -> np.ndarray:
        return np.asarray(
            2 * (self._oned / self._totals[0][:, None]) ** 2 @ (self._freq * self._df)
        )

    def steepness(self, period: str) -> np.ndarray:
        seconds = self.tp(True) if period == "tp" else getattr(self, period)()
        return np.asarray(2 * np.pi * self.hs(True) / (GRAVITY * seconds**2))

    def alpha(self, smooth: bool) -> np.ndarray:
        ratio = self._freq / self.fp(smooth)[:, None]
        used = (ratio > _TAIL_BAND[0]) & (ratio < _TAIL_BAND[1])
        used[~used.any(axis=1), -2:] = True  # a grid that ends too early has only its last bins
        level = np.where(used, self._oned * self._freq**5 * np.exp(1.25 * ratio**-4), 0)
        return np.asarray((2 * np.pi) ** 4 / GRAVITY**2 * level.sum(axis=1) / used.sum(axis=1))

    def gamma(self, smooth: bool, scaled: bool) -> np.ndarray:
        developed = 5 / 16 * np.exp(-1.25) * self.hs(True) ** 2 / self.fp(smooth)
        ratio = self._oned.max(axis=1) / developed
        return np.asarray(np.maximum(np.polyval(_TO_GAMMA, ratio) if scaled else ratio, 1))

    def dm(self) -> np.ndarray:
        total, east, north = self._totals
        return circular_mean(east, north, 360, total=total)

    def dspr(self) -> np.ndarray:
        return _spread(*self._totals)

    def dp(self) -> np.ndarray:
        return self._with_energy(self._sums.dp)

    def dpm(self) -> np.ndarray:
        total, east, north = self._sums.at_peak
        return circular_mean(east, north, 360, total=total)

    def dpspr(self, mom: int) -> np.ndarray:
        return _spread(*self._sums.at_peak)

    @cached_property
    def _dispersion(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return ω, k and 2kd, the last cut off where the water is deep anyway."""
        freq = np.maximum(self._freq, 1e-9)
        depths, index = np.unique(self._depth, return_inverse=True)
        k = wavenumber(freq, depths[:, None])[index.ravel()]
        return 2 * np.pi * freq, k, np.minimum(2 * k * self._depth, _DEEP)

    def _drift(self, density: np.ndarray) -> np.ndarray:
        omega, k, kd2 = self._dispersion
        return np.asarray((density * omega * k * (2 + np.sinh(kd2 / 2) ** -2)) @ self._df)

    def uss(self) -> np.ndarray:
        return self._drift(self._oned)

    def uss_x(self, theta: float) -> np.ndarray:
        angle = np.radians(theta)
        _, east, north = self._sums.by_freq
        return -self._drift(east * np.sin(angle) + north * np.cos(angle))

    def uss_y(self, theta: float) -> np.ndarray:
        return self.uss_x(theta - 90)

    def mss(self) -> np.ndarray:
        return np.asarray((self._oned * self._dispersion[1] ** 2) @ self._df)

    def energy_flux(self) -> np.ndarray:
        omega, k, kd2 = self._dispersion
        group_speed = omega / k * (1 + kd2 / np.sinh(kd2)) / 2
        return np.asarray(WATER_DENSITY * GRAVITY * (self._oned * group_speed) @ self._df)


def _statistics(
    efth: np.ndarray,
    depth: np.ndarray,
    moments: np.ndarray | None,
    grid: Grid,
    wanted: _Wanted,
    *,
    compiled: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Return ``(len(wanted), cells)``, and the cells that have NaN bins, for which it is NaN."""
    names = {name for name, _ in wanted}
    if moments is None:
        sums = of_bins(efth, grid, vectors=bool(names & {"uss_x", "uss_y"}), compiled=compiled)
    else:
        sums = of_moments(efth, moments, grid, with_dp="dp" in names)
    integrals = Integrals(sums, grid, depth)
    values = np.array([getattr(integrals, name)(**options) for name, options in wanted])
    values[:, sums.totals[0] < 0] = np.nan  # a fill value that nothing declared
    return values, np.flatnonzero(np.isnan(sums.totals[0]))


def _with_holes(
    efth: np.ndarray, depth: np.ndarray, moments: np.ndarray | None, grid: Grid, wanted: _Wanted
) -> np.ndarray:
    """Take NaN bins for empty, unless they show that a spectrum came on a grid of its own."""
    efth = decode(efth, storage=grid.storage).reshape(len(efth), grid.freq.size, -1)
    values = _statistics(zero_gaps(efth, 2), depth, moments, grid.in_standard_form(), wanted)[0]
    joined = own_grids(efth, grid.freq, grid.dir, is_stated=grid.storage.is_joined)
    for cells, rows, columns in joined:
        own = zero_gaps(efth[np.ix_(cells, rows, columns)], 2)
        own_moments = None if moments is None else moments[cells][..., rows]
        own_grid = grid.in_standard_form(rows, columns)
        values[:, cells] = _statistics(own, depth[cells], own_moments, own_grid, wanted)[0]
    return values


def evaluate(
    efth: np.ndarray,
    depth: np.ndarray,
    moments: np.ndarray | None = None,
    *,
    grid: Grid,
    wanted: _Wanted,
    compiled: bool,
) -> np.ndarray:
    """Return ``(*cells, len(wanted))`` for spectra as stored, working through bounded slabs."""
    out, axes = np.empty((len(wanted), *depth.shape)), efth.shape[depth.ndim :]
    size = 4 * COPY_BYTES if moments is None else COPY_BYTES // 64
    is_copied = grid.storage.logarithm or not efth.flags.c_contiguous
    if compiled and len(axes) == 2 and not is_copied:
        size *= 4  # only the sums take memory
    for slab in cell_slabs([efth], len(axes), copying=True, size=size):
        some, depths = efth[slab].reshape(-1, *axes), depth[slab].ravel()
        some_moments = None if moments is None else moments[slab].reshape(-1, 2, grid.freq.size)
        values, holed = _statistics(some, depths, some_moments, grid, wanted, compiled=compiled)
        holed = holed[~np.isnan(some[holed]).all(axis=tuple(range(1, some.ndim)))]  # not land
        if holed.size:
            some_moments = None if some_moments is None else some_moments[holed]
            values[:, holed] = _with_holes(some[holed], depths[holed], some_moments, grid, wanted)
        out[:, *slab] = values.reshape(out[:, *slab].shape)
    return np.moveaxis(out, 0, -1)
