"""Spectra that were joined from different grids, so that each has NaN at the bins of the others.

A NaN bin otherwise counts as empty, as after ``.where()``. Here that would lose much of the energy.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import xarray as xr

from xtc.core.compute.cells import Output, map_cells
from xtc.core.errors import warn

# An axis is joined from several grids if so many of its steps shrink to this share of the last.
_MANY_SHRINKS, _SHRUNK = 3, 0.7
# On any axis, so many gaps that could hold this share of the energy show a grid of its own.
_MANY_GAPS, _MUCH_LOST = 5, 0.1
_WORTH_A_WARNING = 0.01  # the share of the energy that other gaps could hold


def reopen_gaps(
    stored: xr.Variable, dims: Sequence[Hashable], grids: list[np.ndarray]
) -> xr.Variable:
    """Make NaN again the bins of other grids, where ``fillna(0)`` has made them look empty.

    ``dims`` are those of frequency and any direction, and ``grids`` mark the bins of each grid.
    """
    if not grids:
        return stored
    sizes = {dim: stored.sizes[dim] for dim in dims}
    output = Output(np.result_type(stored.dtype, np.float32), sizes)
    return map_cells(_reopen_gaps, [(stored, dims)], [output], grids=grids, rank=len(dims))[0]


def _reopen_gaps(block: np.ndarray, *, grids: list[np.ndarray], rank: int) -> np.ndarray:
    values = block.astype(np.result_type(block, np.float32))
    spectra = values if rank == 2 else values[..., None]
    is_zero = (spectra == 0).all(-1)
    is_open = ~np.isnan(spectra).all(-1).any(-1)  # a spectrum that has its gaps needs no more
    for own in grids:
        fits = is_open & is_zero[..., ~own].all(-1)
        spectra[fits[..., None] & ~own] = np.nan
        is_open = is_open & ~fits
    return values


def _is_interleaved(axis: np.ndarray) -> bool:
    """Tell whether the steps of an axis keep shrinking again, as those of no single grid do."""
    steps = np.diff(axis)
    return bool(np.count_nonzero(steps[1:] < _SHRUNK * steps[:-1]) >= _MANY_SHRINKS)


def _bridge(axis: np.ndarray, present: np.ndarray, period: float | None = None) -> np.ndarray:
    """Return the matrix that interpolates linearly from the ``present`` bins to all."""
    units = np.eye(int(present.sum()))
    return np.array([np.interp(axis, axis[present], unit, 0, 0, period) for unit in units])


def _judge_gaps(
    density: np.ndarray, present: np.ndarray, axis: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Say which spectra have a grid of their own along one axis, and what their gaps could hold.

    The second is a share of the energy that is there.
    """
    bins = np.arange(axis.size)
    below = np.maximum.accumulate(np.where(present, bins, -1), axis=1)
    above = np.minimum.accumulate(np.where(present, bins, axis.size)[:, ::-1], axis=1)[:, ::-1]
    inside = ~present & (below >= 0) & (above < axis.size)
    gaps = np.count_nonzero(inside[:, 1:] & present[:, :-1], axis=1)
    sides = [np.take_along_axis(density, at % axis.size, axis=1) for at in (below, above)]
    widths = np.gradient(axis)
    lost = np.where(inside, np.minimum(*sides), 0) @ widths / (density @ widths)
    by_axis = (gaps > 0) & _is_interleaved(axis)
    by_gaps = (gaps >= _MANY_GAPS) & (lost > _MUCH_LOST)
    return by_axis | by_gaps, lost


def own_grids(
    spectra: np.ndarray, freq: np.ndarray, dir: np.ndarray | None, *, is_stated: bool
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Group the joined ones among spectra ``(cells, freq, dir)`` by the grid that they came from.

    Yields their cells, and the masks of their frequencies and directions. Warns of other gaps
    that could hold energy. ``is_stated`` says that the frequencies are known to be joined.
    """
    known = ~np.isnan(spectra)
    present = [known.any(axis=2), known.any(axis=1)]
    for k, axis in enumerate((freq, dir)):
        cells = np.flatnonzero(~present[k].all(axis=1) & present[k].any(axis=1))
        own = present[k][cells]
        present[k] = np.ones_like(present[k])  # only joined spectra get their gaps back
        if axis is None or not cells.size:
            continue
        is_joined, lost = _judge_gaps(np.nansum(spectra[cells], axis=2 - k), own, axis)
        if is_stated and axis is freq:
            is_joined = own.sum(axis=1) > 1
        present[k][cells[is_joined]] = own[is_joined]
        if axis is freq and (lost[~is_joined] > _WORTH_A_WARNING).any():
            warn(
                "some spectra are NaN at frequencies between others that hold energy. Those bins "
                "were counted as empty, which lowers Hs. If they are empty, say so with "
                ".fillna(0); if they are unknown, use .interpolate_na('freq')."
            )
    both = np.concatenate(present, axis=1)
    joined = np.flatnonzero(~both.all(axis=1))
    if joined.size:
        patterns, group = np.unique(both[joined], axis=0, return_inverse=True)
        for k, pattern in enumerate(patterns):
            yield joined[group.ravel() == k], pattern[: freq.size], pattern[freq.size :]


def mend(
    block: np.ndarray, *, freq: np.ndarray, dir: np.ndarray | None, is_stated: bool
) -> np.ndarray:
    """Interpolate joined spectra across their gaps, which keeps the integral of each."""
    missing, axes = np.isnan(block), (-1,) if dir is None else (-2, -1)
    if np.array_equal(missing.any(axes), missing.all(axes)):  # only land, if any
        return block
    spectra = block.reshape(-1, freq.size, 1 if dir is None else dir.size).copy()
    for cells, rows, columns in own_grids(spectra, freq, dir, is_stated=is_stated):
        own = np.nan_to_num(spectra[np.ix_(cells, rows, columns)])
        if dir is not None and not columns.all():
            own = own @ _bridge(dir, columns, 360)
        spectra[cells] = _bridge(freq, rows).T @ own
    return spectra.reshape(block.shape)
