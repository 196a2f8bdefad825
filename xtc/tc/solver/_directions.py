"""Collocation of directions, in degrees, on numpy blocks.

The model is ``x_i = truth + bias_i + error_i`` round the circle. The mean unit vector of a sum of
independent angles is the product of theirs. With R its length, the circular variance -2 ln R is
therefore additive, and that of ``x_i - x_j`` is the sum of two error variances. No difference is
ever wrapped, so nothing depends on where north is, or on how large a bias is.

A summary of k variables holds the count, then k by k sums of cosines, and as many of sines. Place
(i, i) is for ``x_i`` itself. With i < j, (i, j) is for ``x_j - x_i`` and (j, i) for ``x_j + x_i``.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from xtc.core.circular import circular_mean, unit_vector, wrapped
from xtc.core.compute.cubes import cell_slabs
from xtc.core.compute.moments import pairs
from xtc.tc._status import Status
from xtc.tc.solver._blocks import report

TURN = 360.0
_RADIAN = TURN / (2 * np.pi)
_ROUNDING = 1e-6  # a variance below this many square degrees is rounding noise
_RAYLEIGH = 7.0  # n R² of unrelated directions exceeds this once in a thousand
_LEAST_LENGTH = 0.2  # a spread of 103 degrees, which chance can give to series with a long memory
_STRETCH = 2**14  # samples turned into terms at a time


def width(count: int) -> int:
    """Return the width of a summary of ``count`` variables."""
    return 1 + 2 * count**2


def terms(values: Sequence[np.ndarray] | np.ndarray, fit: object = None) -> np.ndarray:
    """Return what each sample adds to a summary, along a new first axis: 0 if it is incomplete."""
    vectors = [unit_vector(one, period=TURN) for one in values]
    count, shape = len(vectors), vectors[0][0].shape
    out = np.empty((width(count), *shape))
    cosines, sines = out[1:].reshape(2, count, count, *shape)
    for i, j in pairs(count):
        (si, ci), (sj, cj) = vectors[i], vectors[j]
        if i == j:
            sines[i, i], cosines[i, i] = si, ci
            continue
        sc, cs, cc, ss = sj * ci, cj * si, cj * ci, sj * si
        sines[i, j], cosines[i, j], sines[j, i], cosines[j, i] = sc - cs, cc + ss, sc + cs, cc - ss
    out[0] = np.isfinite(sines[0]).all(axis=0)
    np.copyto(out, 0.0, where=out[0] == 0)
    return out


def summarise_directions(*blocks: np.ndarray, rank: int) -> np.ndarray:
    """Summarise the samples along the last ``rank`` axes at which every block is finite."""
    out = np.zeros((*blocks[0].shape[: blocks[0].ndim - rank], width(len(blocks))))
    for slab in cell_slabs(blocks, rank, copying=True, size=8 * _STRETCH) if blocks[0].size else ():
        rows = [block[slab].reshape(*out[slab].shape[:-1], -1) for block in blocks]
        for start in range(0, rows[0].shape[-1], _STRETCH):
            some = terms([row[..., start : start + _STRETCH] for row in rows])
            out[slab] += np.moveaxis(some.sum(axis=-1), 0, -1)
    return out


class Vectors:
    """The mean unit vectors in a block of summaries. ``(i, i)`` stands for variable i itself."""

    def __init__(self, summary: np.ndarray) -> None:
        self.n = summary[..., 0]
        self._cosines, self._sines = np.split(summary[..., 1:] / summary[..., :1], 2, axis=-1)
        self.count = math.isqrt(summary.shape[-1] // 2)

    def _parts(self, i: int, j: int) -> tuple[np.ndarray, np.ndarray]:
        k = min(i, j) * self.count + max(i, j)
        return self._sines[..., k] * (1 if i <= j else -1), self._cosines[..., k]

    def mean(self, i: int, j: int) -> np.ndarray:
        """Return the mean direction of ``x_j - x_i``."""
        return circular_mean(*self._parts(i, j), TURN)

    def variance(self, i: int, j: int, ddof: int = 0) -> np.ndarray:
        """Return the circular variance of ``x_j - x_i``, in square degrees."""
        found = -2 * np.log(np.hypot(*self._parts(i, j))) * _RADIAN**2
        return np.asarray(np.where(found < _ROUNDING, 0.0, found) * self.n / (self.n - ddof))

    def are_related(self, i: int, j: int) -> np.ndarray:
        """Tell whether two variables, with i < j, keep an angle to each other as they turn.

        They do not if their difference fails Rayleigh's test, or if their sum has less than half
        its variance, as when one of them is counted anticlockwise.
        """
        length, k = np.hypot(*self._parts(i, j)), j * self.count + i
        is_mirrored = np.hypot(self._sines[..., k], self._cosines[..., k]) ** 2 > length + 1e-9
        least = np.clip(np.sqrt(_RAYLEIGH / self.n), _LEAST_LENGTH, 0.7)
        return np.asarray((length > least) & ~is_mirrored)


def split_variance(
    summary: np.ndarray, scale: object, *, ref: int, ddof: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the error variances of three systems, and the variance of their common signal."""
    vectors = Vectors(summary)
    opposite = np.stack([vectors.variance(i, j, ddof) for i, j in ((1, 2), (0, 2), (0, 1))], -1)
    error = opposite.sum(axis=-1, keepdims=True) / 2 - opposite
    return error, vectors.variance(ref, ref, ddof) - error[..., ref]


def derive(summary: np.ndarray, ref: int, **solution: Any) -> np.ndarray:
    """Work out every reported quantity from a solution for the first variables of a summary."""
    vectors, count = Vectors(summary), solution["scale"].shape[-1]
    std = np.sqrt(np.stack([vectors.variance(i, i) for i in range(count)], axis=-1))
    return report(n=vectors.n, mean=vectors.mean(ref, ref), std=std, is_circular=True, **solution)


def solve_given(
    summary: np.ndarray,
    error: np.ndarray,
    *,
    ref: int,
    ddof: int,
    min_samples: int,
    shared: np.ndarray | float = 0.0,
    is_weak: np.ndarray | bool = False,
) -> np.ndarray:
    """Solve for any number of systems, given their error variances.

    ``shared`` is variance of the reference that is neither its error nor common to all.
    """
    vectors, systems = Vectors(summary), range(error.shape[-1])
    error = np.where(np.abs(error) < _ROUNDING, 0.0, error)
    related = [vectors.are_related(i, j) for i, j in pairs(len(systems)) if i != j]
    faults = {
        Status.TOO_FEW_SAMPLES: vectors.n < max(min_samples, ddof + 1),
        Status.CONSTANT_SERIES: np.any([vectors.variance(i, i) == 0 for i in systems], axis=0),
        Status.WEAK_INSTRUMENT: np.asarray(is_weak),
        Status.NO_COMMON_SIGNAL: ~np.all(related, axis=0) | ~np.isfinite(error).all(axis=-1),
        Status.NEGATIVE_ERROR_VARIANCE: (error < 0).any(axis=-1),
    }
    bias = np.stack([wrapped(vectors.mean(ref, i), TURN) for i in systems], axis=-1)
    bias[..., ref] = 0.0
    return derive(
        summary,
        ref,
        scale=np.ones(error.shape),
        bias=bias,
        error_variance=error,
        common_variance=np.maximum(vectors.variance(ref, ref, ddof) - error[..., ref] - shared, 0),
        status=np.select([*faults.values()], [*faults]),
    )


def solve(
    summary: np.ndarray, repr_err: np.ndarray, *, ref: int, ddof: int, min_samples: int
) -> np.ndarray:
    """Turn summaries of three systems into solved cells."""
    repr_err = np.where(repr_err >= 0, repr_err, np.nan)
    error, _ = split_variance(summary, None, ref=ref, ddof=ddof)
    error[..., 2] -= repr_err
    shared = repr_err * (ref < 2)
    return solve_given(summary, error, ref=ref, ddof=ddof, min_samples=min_samples, shared=shared)


def consensus(calibrated: np.ndarray) -> np.ndarray:
    """Return the mean direction of each triplet ``(3, ...)``."""
    sine, cosine = unit_vector(calibrated, period=TURN)
    return np.asarray(np.arctan2(sine.sum(axis=0), cosine.sum(axis=0)) * _RADIAN)


def calibrate_about_zero(values: np.ndarray, fit: dict[str, np.ndarray]) -> np.ndarray:
    """Give plain numbers about 0 that differ as the calibrated directions do, with no jump."""
    calibrated = values - fit["bias"][:, None, None]
    middle = consensus(calibrated)
    signal = _RADIAN * np.sin((middle - np.nan_to_num(fit["mean"][0])) / _RADIAN)
    return np.asarray(signal + wrapped(calibrated - middle, TURN))
