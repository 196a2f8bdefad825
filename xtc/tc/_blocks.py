"""Triple collocation on numpy blocks: the picklable wrappers around the kernels."""

from __future__ import annotations

from typing import Any

import numpy as np

from xtc.core.layout import Cubes, cell_slabs, frozen
from xtc.tc._status import Status

SUMMARY = 10
"""Numbers in a summary: count, three means, and centred products 00, 11, 22, 01, 02, 12."""

# What a solved cell holds: the first slot of each quantity.
COUNT, SCALE, BIAS, ERROR, NATIVE, RMSE, SCATTER, RHO2, SNR, MEAN, STD = 0, *range(1, 31, 3)
COMMON, STATUS, REJECTED, PASSES, SOLVED = range(31, 36)

_FIRST, _SECOND = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
_GATHER_BYTES = 12 * 2**20


def summarise(x: np.ndarray, y: np.ndarray, z: np.ndarray, *, rank: int) -> np.ndarray:
    """Summarise the complete triplets along the last ``rank`` axes."""
    from xtc.tc import _kernels

    result = np.empty((*x.shape[: x.ndim - rank], SUMMARY))
    for slab in cell_slabs((x, y, z), rank):
        cubes = Cubes((x[slab], y[slab], z[slab]), rank)
        outer, samples, inner = cubes.shape
        out = np.empty((outer, inner, SUMMARY))
        if inner == 1:
            rows = (cube.reshape(outer, samples) for cube in cubes.arrays())
            _kernels.summarise_rows(next(rows), next(rows), next(rows), out.reshape(outer, SUMMARY))
        else:
            xs, ys, zs = cubes.arrays()
            _kernels.summarise_columns(xs, ys, zs, out)
        result[slab] = cubes.to_cells(out)
    return result


def merge_summaries(parts: np.ndarray) -> np.ndarray:
    """Merge summaries ``(*cells, parts, SUMMARY)`` about their common mean."""
    counts, means = parts[..., :1], parts[..., 1:4]
    total = counts.sum(axis=-2)
    # Shifts are taken from one part's mean, so that equal means merge exactly.
    pivot = np.take_along_axis(means, counts.argmax(axis=-2, keepdims=True), axis=-2)
    shifts = np.where(counts > 0, means - pivot, 0.0)
    shift = (counts * shifts).sum(axis=-2) / np.maximum(total, 1)
    shifts -= shift[..., None, :]
    products = (parts[..., 4:] + counts * shifts[..., _FIRST] * shifts[..., _SECOND]).sum(axis=-2)
    return np.concatenate([total, pivot[..., 0, :] + shift, products], axis=-1)


def solve(
    summary: np.ndarray, repr_err: np.ndarray, *, ref: int, ddof: int, min_samples: int
) -> np.ndarray:
    """Turn summaries ``(*cells, SUMMARY)`` into solved cells ``(*cells, SOLVED)``."""
    from xtc.tc import _kernels

    flat = frozen(summary).reshape(-1, SUMMARY)
    solution = np.empty((len(flat), 11))
    _kernels.solve(flat, _variances(repr_err).reshape(-1), ref, ddof, min_samples, solution)
    return derive(summary, solution.reshape(*summary.shape[:-1], 11), ref)


def _variances(repr_err: np.ndarray) -> np.ndarray:
    return frozen(np.where(repr_err >= 0, repr_err, np.nan), np.float64)


def derive(summary: np.ndarray, solution: np.ndarray, ref: int) -> np.ndarray:
    """Work out every reported quantity from the kernels' summary and solution."""
    scale, bias, error = solution[..., 0:3], solution[..., 3:6], solution[..., 6:9]
    common, status = solution[..., 9:10], solution[..., 10]
    mean = summary[..., 1 + ref, None]
    valid_error = np.where(error >= 0, error, np.nan)
    rmse = np.sqrt(valid_error)

    out = np.zeros((*status.shape, SOLVED))
    for slot, values in {
        SCALE: scale,
        BIAS: bias,
        ERROR: error,
        NATIVE: error * scale**2,
        RMSE: rmse,
        SCATTER: 100 * rmse / mean,
        RHO2: common / (common + valid_error),
        SNR: 10 * np.log10(common / valid_error),
        MEAN: mean,
        STD: np.sqrt(summary[..., 4:7] / summary[..., :1]) / np.abs(scale),
    }.items():
        out[..., slot : slot + 3] = values
    out[..., COMMON] = common[..., 0]
    unsolved = (status >= Status.TOO_FEW_SAMPLES) & (status <= Status.NO_COMMON_SIGNAL)
    out[unsolved, SCALE:STATUS] = np.nan
    out[..., COUNT], out[..., STATUS] = summary[..., 0], status
    return out


def iterate(*blocks: np.ndarray, rank: int, **settings: Any) -> np.ndarray:
    """Iterate three blocks and their ``repr_err`` to solved cells ``(*cells, SOLVED)``."""
    out, _ = _iterate(blocks, rank, False, settings)
    solved = derive(out[..., :10], out[..., 10:21], settings["ref"])
    solved[..., REJECTED], solved[..., PASSES] = out[..., 21], out[..., 22]
    return solved


def reject(*blocks: np.ndarray, rank: int, **settings: Any) -> np.ndarray:
    """Iterate as ``iterate`` does, and mark the triplets that the last pass rejected."""
    return _iterate(blocks, rank, True, settings)[1]


def _iterate(
    blocks: tuple[np.ndarray, ...], rank: int, with_mask: bool, settings: dict[str, Any]
) -> tuple[np.ndarray, np.ndarray]:
    *series, repr_err = blocks
    result = np.empty((*repr_err.shape, 23))
    rejected = np.empty(series[0].shape if with_mask else 0, bool)
    for slab in cell_slabs(series, rank):
        cubes = Cubes([block[slab] for block in series], rank)
        outer, samples, inner = cubes.shape
        out = np.empty((outer, inner, 23))
        masks = np.empty((outer, inner, samples * with_mask), bool)
        variances = cubes.from_cells(_variances(repr_err[slab]))
        _iterate_cubes(cubes.arrays(), variances, out, masks, settings)
        result[slab] = cubes.to_cells(out)
        if with_mask:
            rejected[slab] = cubes.to_block(masks.transpose(0, 2, 1))
    return result, rejected


def _iterate_cubes(
    cubes: list[np.ndarray],
    repr_err: np.ndarray,
    out: np.ndarray,
    masks: np.ndarray,
    settings: dict[str, Any],
) -> None:
    from xtc.tc import _kernels

    def run(rows: Any, cells: Any) -> None:
        _kernels.iterate_rows(
            frozen(rows[0]),
            frozen(rows[1]),
            frozen(rows[2]),
            repr_err[cells],
            settings["ref"],
            settings["ddof"],
            settings["min_samples"],
            settings["f_sigma"],
            settings["max_iter"],
            settings["precision"],
            settings["rule"] == "distance",
            out[cells],
            masks[cells],
        )

    outer, samples, inner = cubes[0].shape
    if inner == 1:
        run([cube[..., 0] for cube in cubes], (slice(None), 0))
        return
    # Each series is read several times, so it pays to lay a few hundred of them out in rows.
    width = max(1, min(inner, 512, _GATHER_BYTES // max(1, 3 * samples * cubes[0].itemsize)))
    buffer = np.empty((3, width, samples), cubes[0].dtype)
    for index in range(outer):
        for start in range(0, inner, width):
            rows = [series[: min(width, inner - start)] for series in buffer]
            for cube, series in zip(cubes, rows, strict=True):
                _kernels.gather(cube[index], start, series)
            run(rows, (index, slice(start, start + width)))
