"""Triple collocation on numpy blocks: the picklable wrappers around the kernels."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from xtc.core.compute.cubes import COPY_BYTES, Cubes, cell_slabs, frozen, kernel_dtype
from xtc.core.compute.moments import Summary
from xtc.tc._status import Status
from xtc.tc.solver._layout import ITERATED, SOLUTION, SUMMARY, solved_layout

if TYPE_CHECKING:
    from xtc.tc.solver._solving_kernels import Settings

_ROUNDING = 1e-13  # an error variance below this share of the total is rounding noise


def summarise(x: np.ndarray, y: np.ndarray, z: np.ndarray, *, rank: int) -> np.ndarray:
    """Summarise the complete triplets along the last ``rank`` axes."""
    from xtc.tc.solver import _summary_kernels as kernels

    result = np.empty((*x.shape[: x.ndim - rank], SUMMARY))
    for slab in cell_slabs((x, y, z), rank):
        cubes = Cubes((x[slab], y[slab], z[slab]), rank)
        outer, samples, inner = cubes.shape
        out = np.empty((outer, inner, SUMMARY))
        if inner == 1:
            rows = (cube.reshape(outer, samples) for cube in cubes.arrays())
            kernels.summarise_rows(next(rows), next(rows), next(rows), out.reshape(outer, SUMMARY))
        else:
            xs, ys, zs = cubes.arrays()
            kernels.summarise_columns(xs, ys, zs, out)
        if out.size == result.size:
            return cubes.to_cells(out)
        result[slab] = cubes.to_cells(out)
    return result


def solve(
    summary: np.ndarray, repr_err: np.ndarray, *, ref: int, ddof: int, min_samples: int
) -> np.ndarray:
    """Turn summaries of three systems into solved cells."""
    from xtc.tc.solver import _solving_kernels

    flat = frozen(summary).reshape(-1, SUMMARY)
    solution = np.empty((len(flat), SOLUTION.width))
    _solving_kernels.solve(flat, _variances(repr_err).reshape(-1), ref, ddof, min_samples, solution)
    solution = solution.reshape(*summary.shape[:-1], SOLUTION.width)
    return derive(Summary(summary), ref, **SOLUTION.unpack(_by_field(solution)))


def _by_field(block: np.ndarray) -> np.ndarray:
    """Copy a block so that each field is contiguous: numpy is slow along an axis of three."""
    return np.moveaxis(np.ascontiguousarray(np.moveaxis(block, -1, 0)), 0, -1)


def _variances(repr_err: np.ndarray) -> np.ndarray:
    return frozen(np.where(repr_err >= 0, repr_err, np.nan), np.float64)


def derive(summary: Summary, ref: int, **solution: Any) -> np.ndarray:
    """Work out every reported quantity from a solution for the first variables of a summary."""
    scale = solution["scale"]
    squares = _by_field(summary.squares[..., : scale.shape[-1]])
    std = np.sqrt(squares / summary.n[..., None]) / np.abs(scale)
    return report(n=summary.n, mean=summary.means[..., ref], std=std, **solution)


def error_measures(
    error_variance: np.ndarray, scale: np.ndarray, mean: np.ndarray, common: np.ndarray
) -> dict[str, np.ndarray]:
    """Express error variances in every way that is reported."""
    valid_error = np.where(error_variance >= 0, error_variance, np.nan)
    rmse = np.sqrt(valid_error)
    return {
        "error_variance": error_variance,
        "rmse": rmse,
        "error_variance_native": error_variance * scale**2,
        "scatter_index": 100 * rmse / mean,
        "rho2": common / (common + valid_error),
        "snr_db": 10 * np.log10(common / valid_error),
    }


def report(
    *,
    scale: np.ndarray,
    bias: np.ndarray,
    error_variance: np.ndarray,
    common_variance: np.ndarray,
    mean: np.ndarray,
    std: np.ndarray,
    status: np.ndarray,
    is_circular: bool = False,
    **counts: np.ndarray,
) -> np.ndarray:
    """Pack solved cells. A direction has no scatter index, which would depend on north."""
    mean, layout = mean[..., None].copy(), solved_layout(scale.shape[-1])
    level = mean * np.nan if is_circular else mean
    out = layout.pack(
        status.shape,
        scale=scale,
        bias=bias,
        mean=mean,
        std=std,
        common_variance=common_variance,
        **error_measures(error_variance, scale, level, common_variance[..., None]),
    )
    is_unsolved = (status >= Status.TOO_FEW_SAMPLES) & (status <= Status.NO_COMMON_SIGNAL)
    np.copyto(out, np.nan, where=(is_unsolved | (status == Status.WEAK_INSTRUMENT))[..., None])
    for name, values in {"status": status, **counts}.items():
        out[..., layout.places[name]] = values
    return out


def solve_given(
    summary: Summary,
    scale: np.ndarray,
    common: np.ndarray,
    *,
    ref: int,
    ddof: int,
    min_samples: int,
    is_weak: np.ndarray | bool = False,
) -> np.ndarray:
    """Solve for any number of systems, given their scales and the common variance."""
    count = scale.shape[-1]
    n, means, squares = (
        summary.n[..., None],
        summary.means[..., :count],
        summary.squares[..., :count],
    )
    signal, total = common[..., None], squares / (n - ddof) / scale**2
    error = np.where(np.abs(total - signal) < _ROUNDING * total, 0.0, total - signal)
    explained = (signal > 0) & (signal < np.inf) & (total > 0) & (total < np.inf)
    faults = {
        Status.TOO_FEW_SAMPLES: n < max(min_samples, ddof + 1),
        Status.CONSTANT_SERIES: squares <= 0,
        Status.WEAK_INSTRUMENT: np.asarray(is_weak)[..., None],
        Status.NO_COMMON_SIGNAL: ~explained,
        Status.NEGATIVE_ERROR_VARIANCE: error < 0,
    }
    return derive(
        summary,
        ref,
        scale=scale,
        bias=means - scale * means[..., ref, None],
        error_variance=error,
        common_variance=common,
        status=np.select([fault.any(axis=-1) for fault in faults.values()], [*faults]),
    )


def iterate(*blocks: np.ndarray, rank: int, **settings: Any) -> np.ndarray:
    """Iterate three blocks and their ``repr_err`` to solved cells."""
    *series, repr_err = blocks
    out = np.empty((*repr_err.shape, ITERATED.width))
    for slab in cell_slabs(series, rank):
        cubes = Cubes([block[slab] for block in series], rank)
        variances = cubes.from_cells(_variances(repr_err[slab]))
        results = np.empty((*variances.shape, ITERATED.width))
        arrays = cubes.arrays()
        if cubes.shape[2] == 1:
            rows = [cube[..., 0] for cube in arrays]
            results[:, 0] = _iterate_suspects(
                rows, True, variances[:, 0], _kernel_settings(**settings)
            )
        else:
            for outer, variance in enumerate(variances):
                columns = [cube[outer] for cube in arrays]
                results[outer] = _iterate_suspects(
                    columns, False, variance, _kernel_settings(**settings)
                )
        out[slab] = cubes.to_cells(results)
    found = ITERATED.unpack(out)
    accepted, solution = Summary(found.pop("accepted")), SOLUTION.unpack(found.pop("solution"))
    return derive(accepted, settings["ref"], **solution, **found)


def reject(*blocks: np.ndarray, rank: int, **settings: Any) -> np.ndarray:
    """Iterate as ``iterate`` does, and mark the triplets that the last pass rejected."""
    *series, repr_err = blocks
    rejected = np.empty(series[0].shape, bool)
    shape = (-1, math.prod(rejected.shape[repr_err.ndim :]))
    for slab in cell_slabs(series, rank, copying=True) if rejected.size else ():
        rows = [frozen(block[slab], kernel_dtype(series)).reshape(shape) for block in series]
        masks = np.empty(rows[0].shape, bool)
        _iterate_whole(
            rows, _variances(repr_err[slab]).ravel(), _kernel_settings(**settings), masks
        )
        rejected[slab] = masks.reshape(series[0][slab].shape)
    return rejected


def _kernel_settings(
    ref: int,
    ddof: int,
    min_samples: int,
    f_sigma: float,
    max_iter: int,
    precision: float,
    rule: str,
) -> Settings:
    return ref, ddof, min_samples, f_sigma, max_iter, precision, rule == "distance"


def _iterate_suspects(
    arrays: list[np.ndarray], cells_in_rows: bool, repr_err: np.ndarray, settings: Settings
) -> np.ndarray:
    from xtc.tc.solver import _solving_kernels, _suspect_kernels

    x, y, z = (frozen(array) for array in arrays)
    series = [array if cells_in_rows else array.T for array in (x, y, z)]
    cells, samples = series[0].shape
    summaries, repr_err = summarise(*series, rank=1), frozen(repr_err)
    terms, counts = np.empty((10, cells), x.dtype), np.zeros(cells, np.int64)
    found = np.empty((3, cells, 8 + samples // 32), x.dtype)
    _solving_kernels.search_terms(summaries, repr_err, settings, terms)
    _suspect_kernels.find_suspects(x, y, z, cells_in_rows, terms, found, counts)
    out, no_masks = np.empty((cells, ITERATED.width)), np.empty((cells, 0), bool)
    xs, ys, zs = frozen(found)
    _solving_kernels.iterate_rows(xs, ys, zs, summaries, counts, repr_err, settings, out, no_masks)

    unsettled = np.flatnonzero(ITERATED.unpack(out)["iterations"] < 0)
    batch = max(1, COPY_BYTES // max(1, samples * x.itemsize))
    for start in range(0, unsettled.size, batch):
        some = unsettled[start : start + batch]
        rows = [array[some] if cells_in_rows else array.take(some, 1).T for array in (x, y, z)]
        out[some] = _iterate_whole(rows, repr_err[some], settings, no_masks[some])
    return out


def _iterate_whole(
    rows: list[np.ndarray], repr_err: np.ndarray, settings: Settings, masks: np.ndarray
) -> np.ndarray:
    from xtc.tc.solver import _solving_kernels

    x, y, z = (frozen(array) for array in rows)
    summaries, whole = summarise(x, y, z, rank=1), np.full(len(x), -1)
    out = np.empty((len(x), ITERATED.width))
    _solving_kernels.iterate_rows(x, y, z, summaries, whole, frozen(repr_err), settings, out, masks)
    return out
