"""Compiled loops that summarise triplets.

A summary is ten numbers: the count, three means, and the sums of centred products 00, 11, 22, 01,
02, 12. Sums run in float64 about a sample of the same cell, so a large offset costs no digits and
a constant series gives exactly zero.

That sample, the *origin* (x0, y0, z0), is the cell's first complete triplet. A series that lies
along a row is summed by itself. Series that lie down columns are summed a tile of cells at a time.
"""

from __future__ import annotations

import numpy as np

from xtc.core.compute.jit import kernel, summing_kernel

_TILE = 1032  # cells summed side by side; no power of two, so their sums share no cache set
_ROWS = 4  # samples added per visit to those sums
_SUMMARY_SIZE = 10
# The sums of a tile are one flat array: number k of cell c is at k * _TILE + c. The numbers are
# those of a summary, in its order, and then the origin.
_X0, _Y0, _Z0 = 10 * _TILE, 11 * _TILE, 12 * _TILE
_NUMBERS_PER_CELL = _SUMMARY_SIZE + 3


@kernel
def _is_complete(x: float, y: float, z: float) -> bool:
    """Tell whether all three values are finite. NaN fails each comparison."""
    return (abs(x) < np.inf) & (abs(y) < np.inf) & (abs(z) < np.inf)


@kernel
def _centre(out: np.ndarray, x0: float, y0: float, z0: float) -> None:
    """Turn sums about the origin (x0, y0, z0) into a summary, in place."""
    n = max(out[0], 1.0)  # an empty cell keeps its zeros
    sx, sy, sz = out[1], out[2], out[3]
    out[1] = x0 + sx / n
    out[2] = y0 + sy / n
    out[3] = z0 + sz / n
    out[4] -= sx * sx / n
    out[5] -= sy * sy / n
    out[6] -= sz * sz / n
    out[7] -= sx * sy / n
    out[8] -= sx * sz / n
    out[9] -= sy * sz / n


@summing_kernel
def _summarise_series(x: np.ndarray, y: np.ndarray, z: np.ndarray, out: np.ndarray) -> None:
    """Summarise one cell. An incomplete triplet adds zeros."""
    x0 = y0 = z0 = 0.0
    for t in range(x.size):
        if _is_complete(x[t], y[t], z[t]):
            x0, y0, z0 = np.float64(x[t]), np.float64(y[t]), np.float64(z[t])
            break
    n = sx = sy = sz = xx = yy = zz = xy = xz = yz = 0.0
    for t in range(x.size):
        ok = _is_complete(x[t], y[t], z[t])
        u = x[t] - x0 if ok else 0.0
        v = y[t] - y0 if ok else 0.0
        w = z[t] - z0 if ok else 0.0
        n += 1.0 if ok else 0.0
        sx += u
        sy += v
        sz += w
        xx += u * u
        yy += v * v
        zz += w * w
        xy += u * v
        xz += u * w
        yz += v * w
    out[0], out[1], out[2], out[3], out[4] = n, sx, sy, sz, xx
    out[5], out[6], out[7], out[8], out[9] = yy, zz, xy, xz, yz
    _centre(out, x0, y0, z0)


@kernel
def summarise_rows(x: np.ndarray, y: np.ndarray, z: np.ndarray, out: np.ndarray) -> None:
    """Summarise each row of arrays (cells, samples) into ``out`` (cells, 10)."""
    for cell in range(x.shape[0]):
        _summarise_series(x[cell], y[cell], z[cell], out[cell])


@summing_kernel
def _add_rows(
    x: np.ndarray, y: np.ndarray, z: np.ndarray, t: int, start: int, count: int, sums: np.ndarray
) -> None:
    """Add samples t to t + _ROWS of ``count`` cells to their ten sums and their origin."""
    last = x.shape[0] - 1
    for c in range(count):
        cell = np.uint64(start + c)  # unsigned: no test for a negative index
        n = sums[c]
        x0, y0, z0 = sums[_X0 + c], sums[_Y0 + c], sums[_Z0 + c]
        sx = sy = sz = xx = yy = zz = xy = xz = yz = 0.0
        for step in range(_ROWS):
            # Past the end, the last row is read again and does not count.
            row = np.uint64(min(t + step, last))
            p, q, r = x[row, cell], y[row, cell], z[row, cell]
            ok = _is_complete(p, q, r) & (t + step <= last)
            is_origin = ok & (n == 0)
            x0 = p if is_origin else x0
            y0 = q if is_origin else y0
            z0 = r if is_origin else z0
            u = p - x0 if ok else 0.0
            v = q - y0 if ok else 0.0
            w = r - z0 if ok else 0.0
            n += 1.0 if ok else 0.0
            sx += u
            sy += v
            sz += w
            xx += u * u
            yy += v * v
            zz += w * w
            xy += u * v
            xz += u * w
            yz += v * w
        sums[c] = n
        sums[_TILE + c] += sx
        sums[2 * _TILE + c] += sy
        sums[3 * _TILE + c] += sz
        sums[4 * _TILE + c] += xx
        sums[5 * _TILE + c] += yy
        sums[6 * _TILE + c] += zz
        sums[7 * _TILE + c] += xy
        sums[8 * _TILE + c] += xz
        sums[9 * _TILE + c] += yz
        sums[_X0 + c], sums[_Y0 + c], sums[_Z0 + c] = x0, y0, z0


@kernel
def summarise_columns(x: np.ndarray, y: np.ndarray, z: np.ndarray, out: np.ndarray) -> None:
    """Summarise arrays (outer, samples, inner) into ``out`` (outer, inner, 10)."""
    sums = np.empty(_NUMBERS_PER_CELL * _TILE)
    for outer in range(x.shape[0]):
        xs, ys, zs = x[outer], y[outer], z[outer]
        for start in range(0, x.shape[2], _TILE):
            count = min(_TILE, x.shape[2] - start)
            for k in range(_NUMBERS_PER_CELL):
                for c in range(count):
                    sums[k * _TILE + c] = 0.0
            for t in range(0, x.shape[1], _ROWS):
                _add_rows(xs, ys, zs, t, start, count, sums)
            for c in range(count):
                summary = out[outer, start + c]
                for k in range(_SUMMARY_SIZE):
                    summary[k] = sums[k * _TILE + c]
                _centre(summary, sums[_X0 + c], sums[_Y0 + c], sums[_Z0 + c])
