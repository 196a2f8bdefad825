"""The sums over the bins of spectra from which every statistic follows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from xtc.core.compute.cubes import frozen, kernel_dtype
from xtc.spec._grid import dir_widths, freq_bins, freq_widths, share_within
from xtc.spec.conventions._buoy import BUOY_DIRECTIONS, fill_first_moments, shares
from xtc.spec.conventions._storage import Storage, decode

_TIE = 1 - 1e-9  # bins this close to the highest are equal: rounding must not pick the peak


@dataclass(frozen=True)
class Grid:
    """The axes of spectra, and the weights of their bins.

    The weights take the file's order and units, so that the bins are read once and not copied.
    """

    freq: np.ndarray
    dir: np.ndarray | None
    storage: Storage
    band: tuple[float, float]  # in Hz

    @cached_property
    def df(self) -> np.ndarray:
        return freq_widths(self.freq)

    @cached_property
    def in_band(self) -> np.ndarray:
        return share_within(freq_bins(self.freq), *self.band)

    @cached_property
    def parts(self) -> np.ndarray:
        """The width of each direction bin, and its east and north parts."""
        dir = np.zeros(1) if self.dir is None else self.dir
        angle = np.radians(dir)
        return np.asarray(dir_widths(dir) * [np.ones(dir.size), np.sin(angle), np.cos(angle)])

    def in_standard_form(self, rows: Any = ..., columns: Any = ...) -> Grid:
        """Describe the same spectra in xtc's convention, or some of their bins."""
        freq, dir = self.freq[rows], None if self.dir is None else self.dir[columns]
        shape = [freq.size] if dir is None else [freq.size, dir.size]
        return Grid(freq, dir, Storage.plain(shape), self.band)


class Sums(NamedTuple):
    """A first axis of three holds the energy, and the east and north parts of where it is from."""

    by_freq: np.ndarray  # (1 or 3, cells, freq)
    totals: np.ndarray  # (3, cells); NaN if any bin is
    peak: np.ndarray  # the frequency bin with the highest density
    at_peak: np.ndarray  # (3, cells)
    dp: np.ndarray


def _first_highest(values: np.ndarray) -> np.ndarray:
    return np.asarray((values >= _TIE * values.max(axis=1, keepdims=True)).argmax(axis=1))


def _from_rows(by_freq: np.ndarray, df: np.ndarray, dp: np.ndarray) -> Sums:
    peak = _first_highest(by_freq[0])
    return Sums(by_freq, by_freq @ df, peak, by_freq[:, np.arange(peak.size), peak], dp)


def of_bins(efth: np.ndarray, grid: Grid, *, vectors: bool, compiled: bool) -> Sums:
    """Sum spectra ``(cells, freq[, dir])`` as stored. ``by_freq`` needs ``vectors`` for three."""
    storage, dir = grid.storage, np.zeros(1) if grid.dir is None else grid.dir
    rows, columns = (*storage.orders, np.zeros(1, int))[:2]
    factor = storage.factor * grid.in_band
    if storage.logarithm or not compiled:
        efth = storage.linear(efth)
    bins = np.asarray(efth, kernel_dtype([efth])).reshape(*efth.shape[:2], -1)
    weights = np.zeros((3, bins.shape[2]))
    weights[:, columns] = grid.parts
    if not compiled:
        bins = bins[:, rows] * factor[:, None]
        top = _first_highest((grid.df @ bins)[:, columns])
        return _from_rows(np.moveaxis(bins @ weights.T, -1, 0), grid.df, dir[top])

    from xtc.spec.statistics._kernels import sum_bins

    by_freq = np.empty((3 if vectors else 1, len(bins), rows.size))
    vector_sums, tops = np.empty((6, len(bins))), np.empty((2, len(bins)), np.int64)
    orders = rows.astype(np.uint64), columns.astype(np.uint64)  # no test for negative indices
    arguments = (*orders, factor, grid.df, weights, _TIE, by_freq, vector_sums, tops)
    if sum_bins(frozen(bins), np.array(storage.limits or (), bins.dtype), *arguments):
        sum_bins(frozen(storage.linear(bins)), np.empty(0, bins.dtype), *arguments)
    return Sums(by_freq, vector_sums[:3], tops[0], vector_sums[3:], dir[tops[1]])


def of_moments(efth: np.ndarray, moments: np.ndarray, grid: Grid, *, with_dp: bool) -> Sums:
    """Sum a buoy's 1-D spectra. All but ``dp`` follow from the first moment, with no spreading."""
    density = decode(efth.reshape(efth.shape[:2]), storage=grid.storage) * grid.in_band
    first = fill_first_moments(density, moments[:, 0], grid.freq)
    dp = np.where(np.isnan(first[:, 0]), np.nan, 0)
    if with_dp:
        by_dir = np.einsum("cf,cfd->cd", density * grid.df, shares(first, moments, BUOY_DIRECTIONS))
        dp += BUOY_DIRECTIONS[_first_highest(by_dir)]
    return _from_rows(density * [np.ones(first.shape), first.imag, first.real], grid.df, dp)
