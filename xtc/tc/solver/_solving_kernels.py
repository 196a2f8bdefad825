"""Compiled loops that solve summaries, and iterate with the sigma test.

The iteration reads the data twice, however many passes it makes: once for the summary, and once
for the suspects, the few triplets near a limit of the first sigma test. Later passes test those
alone, for as long as a bound shows that no other triplet can fail. A cell in which it does not is
iterated on its whole series.

These kernels share a file because they call each other, and for the same reason two small ones of
``_summary_kernels`` are repeated here (see ``core.compute.jit``).
"""

from __future__ import annotations

import numpy as np

from xtc.core.compute.jit import kernel

_NEAR = 0.8  # a triplet this far towards a limit of the first sigma test is a suspect
_FAR = 5.0  # so is one whose first value lies this many standard deviations from its mean
_ROUNDING = 1e-13  # a variance below this share of the signal's is rounding noise

# Where each field starts in a summary, a SOLUTION, an ITERATED cell and the search's terms.
_N, _MEAN, _SQUARE, _XY, _XZ, _YZ, _SUMMARY = 0, 1, 4, 7, 8, 9, 10
_SCALE, _BIAS, _ERROR, _COMMON, _STATUS, _SOLUTION = 0, 3, 6, 9, 10, 11
_REJECTED, _PASSES = _SUMMARY + _SOLUTION, _SUMMARY + _SOLUTION + 1
_TERM_MEAN, _TERM_GAIN, _TERM_LIMIT, _TERM_FAR = 0, 3, 6, 9
_OK, _TOO_FEW, _CONSTANT, _NO_SIGNAL, _NEGATIVE, _NOT_CONVERGED = 0, 1, 2, 3, 4, 5

Limits = tuple[float, float, float]  # of the sigma test, for the pairs 01, 02 and 12
# ref, ddof, min_samples, f_sigma, max_iter, precision, and whether the rule is "distance"
Settings = tuple[int, int, int, float, int, float, bool]

_LEAST_LEFT = 1e-2  # of a sum of squares; a subtraction that leaves less loses over two digits
_MOST_ROUNDING = 1e-3  # of a limit; well within the 1% that the search leaves for rounding


@kernel
def _is_complete(x: float, y: float, z: float) -> bool:
    return (abs(x) < np.inf) & (abs(y) < np.inf) & (abs(z) < np.inf)


@kernel
def _centre(out: np.ndarray, x0: float, y0: float, z0: float) -> None:
    """Turn sums about the point (x0, y0, z0) into a summary, in place."""
    n, sx, sy, sz = max(out[_N], 1.0), out[_MEAN], out[_MEAN + 1], out[_MEAN + 2]
    for k, mean in enumerate((x0 + sx / n, y0 + sy / n, z0 + sz / n)):
        out[_MEAN + k] = mean
    for k, product in enumerate((sx * sx, sy * sy, sz * sz, sx * sy, sx * sz, sy * sz)):
        out[_SQUARE + k] -= product / n


@kernel
def _solve(
    summary: np.ndarray, repr_err: float, ref: int, ddof: int, min_samples: int, out: np.ndarray
) -> None:
    """Solve the covariance equations of one cell.

    ``repr_err`` comes off the calibrated covariances of systems 0 and 1. The scales are filled in
    even without a common signal, because the sigma test can still work from them.
    """
    for k in range(_STATUS):
        out[k] = np.nan
    if summary[_N] < max(min_samples, ddof + 1):
        out[_STATUS] = _TOO_FEW
        return
    if summary[_SQUARE] <= 0 or summary[_SQUARE + 1] <= 0 or summary[_SQUARE + 2] <= 0:
        out[_STATUS] = _CONSTANT
        return
    dof = summary[_N] - ddof
    c01, c02, c12 = summary[_XY] / dof, summary[_XZ] / dof, summary[_YZ] / dof
    if ref == 0:
        common = c01 / c12 * c02 - repr_err
        scales = 1.0, c12 / c02, c02 / common
    elif ref == 1:
        common = c01 / c02 * c12 - repr_err
        scales = c02 / c12, 1.0, c12 / common
    else:
        common = c02 / c01 * c12
        if common > 0:
            common *= 0.5 + np.sqrt(0.25 + repr_err / common)
        scales = c02 / common, c12 / common, 1.0
    explained = 0 < common < np.inf
    out[_COMMON] = common
    out[_STATUS] = _OK
    for i in range(3):
        scale = out[_SCALE + i] = scales[i]
        total = summary[_SQUARE + i] / dof / (scale * scale)
        error = total - common - (repr_err if i < 2 else 0.0)
        explained &= 0 < total < np.inf
        out[_BIAS + i] = summary[_MEAN + i] - scale * summary[_MEAN + ref]
        out[_ERROR + i] = 0.0 if abs(error) < _ROUNDING * total else error
        if out[_ERROR + i] < 0:
            out[_STATUS] = _NEGATIVE
    if not explained:
        out[_STATUS] = _NO_SIGNAL


@kernel
def solve(
    summaries: np.ndarray,
    repr_err: np.ndarray,
    ref: int,
    ddof: int,
    min_samples: int,
    out: np.ndarray,
) -> None:
    """Solve each row of ``summaries`` into a row of ``out``."""
    for cell in range(summaries.shape[0]):
        _solve(summaries[cell], repr_err[cell], ref, ddof, min_samples, out[cell])


@kernel
def _spread(summary: np.ndarray, solution: np.ndarray, i: int, j: int, about_zero: bool) -> float:
    """Return the variance, or the mean square, of the calibrated difference of two systems."""
    a, b = solution[_SCALE + i], solution[_SCALE + j]
    total = (summary[_SQUARE + i] / (a * a) + summary[_SQUARE + j] / (b * b)) / summary[_N]
    spread = total - 2 * summary[_XY + i + j - 1] / (a * b * summary[_N])
    if about_zero:
        mean_i = (summary[_MEAN + i] - solution[_BIAS + i]) / a
        mean_j = (summary[_MEAN + j] - solution[_BIAS + j]) / b
        spread += (mean_i - mean_j) ** 2
    return max(spread, _ROUNDING * total)


@kernel
def _sigma_test(
    x: np.ndarray,
    y: np.ndarray,
    z: np.ndarray,
    solution: np.ndarray,
    limits: Limits,
    rejected: np.ndarray,
) -> None:
    g0, g1, g2 = 1 / solution[_SCALE], 1 / solution[_SCALE + 1], 1 / solution[_SCALE + 2]
    o01 = solution[_BIAS + 1] * g1 - solution[_BIAS] * g0
    o02 = solution[_BIAS + 2] * g2 - solution[_BIAS] * g0
    l01, l02, l12 = limits
    for t in range(x.size):
        u = x[t] * g0
        d01 = u + o01 - y[t] * g1
        d02 = u + o02 - z[t] * g2
        d12 = abs(d01 - d02)  # finite only if the triplet is complete
        rejected[t] = ((abs(d01) > l01) | (abs(d02) > l02) | (d12 > l12)) & (d12 < np.inf)


@kernel
def _take_out(
    x: np.ndarray,
    y: np.ndarray,
    z: np.ndarray,
    rejected: np.ndarray,
    everything: np.ndarray,
    out: np.ndarray,
) -> bool:
    """Take the few rejected triplets out of the summary of all, instead of summing the rest.

    Returns False if they held nearly all of a variance, so that the subtraction lost digits.
    """
    x0, y0, z0 = everything[_MEAN], everything[_MEAN + 1], everything[_MEAN + 2]
    for k in range(_SUMMARY):
        out[k] = 0.0 if _MEAN <= k < _SQUARE else everything[k]
    words = rejected.view(np.uint64)
    for group in range(0, (x.size + 7) // 8, 4):
        if words[group] | words[group + 1] | words[group + 2] | words[group + 3]:
            for t in range(8 * group, min(x.size, 8 * group + 32)):
                if rejected[t]:
                    _add_triplet(out, x[t] - x0, y[t] - y0, z[t] - z0, -1.0)
    _centre(out, x0, y0, z0)
    accurate = True
    for k in range(_SQUARE, _XY):
        accurate &= out[k] > _LEAST_LEFT * everything[k]
    return accurate


@kernel
def _sum_accepted(
    x: np.ndarray, y: np.ndarray, z: np.ndarray, rejected: np.ndarray, out: np.ndarray
) -> None:
    x0 = y0 = z0 = 0.0
    for k in range(_SUMMARY):
        out[k] = 0.0
    for t in range(x.size):
        if not rejected[t] and _is_complete(x[t], y[t], z[t]):
            if out[_N] == 0:
                x0, y0, z0 = np.float64(x[t]), np.float64(y[t]), np.float64(z[t])
            _add_triplet(out, x[t] - x0, y[t] - y0, z[t] - z0, 1.0)
    _centre(out, x0, y0, z0)


@kernel
def _add_triplet(sums: np.ndarray, u: float, v: float, w: float, weight: float) -> None:
    for k, term in enumerate((1.0, u, v, w, u * u, v * v, w * w, u * v, u * w, v * w)):
        sums[k] += weight * term


@kernel
def _limits(summary: np.ndarray, solution: np.ndarray, f_sigma: float, about_zero: bool) -> Limits:
    return (
        f_sigma * np.sqrt(_spread(summary, solution, 0, 1, about_zero)),
        f_sigma * np.sqrt(_spread(summary, solution, 0, 2, about_zero)),
        f_sigma * np.sqrt(_spread(summary, solution, 1, 2, about_zero)),
    )


@kernel
def _can_calibrate(solution: np.ndarray) -> bool:
    return 0 < abs(solution[_SCALE] * solution[_SCALE + 1] * solution[_SCALE + 2]) < np.inf


@kernel
def _only_suspects_can_fail(
    everything: np.ndarray,
    first: np.ndarray,
    first_limits: Limits,
    solution: np.ndarray,
    limits: Limits,
) -> bool:
    """Bound how far calibrated values have moved since the suspects were picked."""
    reach = _FAR * np.sqrt(everything[_SQUARE] / everything[_N]) / abs(first[_SCALE]) + max(
        first_limits
    )
    moved = 0.0
    for i in range(3):
        mean, scale = everything[_MEAN + i], solution[_SCALE + i]
        was = (mean - first[_BIAS + i]) / first[_SCALE + i]
        shift = (mean - solution[_BIAS + i]) / scale - was
        moved += abs(first[_SCALE + i] / scale - 1) * reach + abs(shift)
    safe = True
    for pair in range(3):  # 1% is left for the rounding of the search
        safe &= 1.01 * (_NEAR * first_limits[pair] + moved) < limits[pair]
    return safe


@kernel
def _copy_start(source: np.ndarray, target: np.ndarray) -> None:
    """Fill ``target`` from the start of ``source``. A loop compiles faster than a slice."""
    for k in range(target.size):
        target[k] = source[k]


@kernel
def _has_converged(before: np.ndarray, solution: np.ndarray, precision: float) -> bool:
    converged = True
    for i in range(3):
        stretch = solution[_SCALE + i] / before[_SCALE + i] - 1
        shift = (solution[_BIAS + i] - before[_BIAS + i]) / before[_SCALE + i]
        converged &= abs(stretch) < precision and abs(shift) < precision
    return converged


@kernel
def iterate_rows(
    x: np.ndarray,
    y: np.ndarray,
    z: np.ndarray,
    summaries: np.ndarray,
    suspects: np.ndarray,
    repr_err: np.ndarray,
    settings: Settings,
    out: np.ndarray,
    masks: np.ndarray,
) -> None:
    """Iterate each row of arrays (cells, samples), given the summary of all its triplets.

    A row is a whole series where ``suspects`` is -1, and otherwise holds that many suspects.
    A row of ``out`` takes the summary of the accepted triplets, the solution, the number
    rejected and the number of passes: -1 if the suspects did not suffice. ``masks`` (cells,
    samples or 0) takes the rejections.
    """
    ref, ddof, min_samples, f_sigma, max_iter, precision, by_distance = settings
    first, before = np.empty(_ERROR), np.empty(_ERROR)  # scales and biases
    rejected = np.zeros((x.shape[1] + 31) // 32 * 32, np.uint8)
    for cell in range(x.shape[0]):
        whole = suspects[cell] < 0
        length = x.shape[1] if whole else min(suspects[cell], x.shape[1])
        xs, ys, zs = x[cell, :length], y[cell, :length], z[cell, :length]
        everything = summaries[cell]
        accepted, solution = out[cell, :_SUMMARY], out[cell, _SUMMARY:_REJECTED]
        _copy_start(everything, accepted)
        _solve(everything, repr_err[cell], ref, ddof, min_samples, solution)
        _copy_start(solution, first)
        first_limits = limits = _limits(everything, solution, f_sigma, by_distance)
        passes, converged = 0, False
        while passes < max_iter and not converged and _can_calibrate(solution):
            passes += 1
            _sigma_test(xs, ys, zs, solution, limits, rejected)
            accurate = _take_out(xs, ys, zs, rejected, everything, accepted)
            if whole and not accurate:
                _sum_accepted(xs, ys, zs, rejected, accepted)
            elif not whole and not (
                accurate
                and suspects[cell] == length
                and _only_suspects_can_fail(everything, first, first_limits, solution, limits)
            ):
                passes = -1
                break
            if not by_distance:
                limits = _limits(accepted, solution, f_sigma, by_distance)
            _copy_start(solution, before)
            _solve(accepted, repr_err[cell], ref, ddof, min_samples, solution)
            if by_distance:
                limits = _limits(everything, solution, f_sigma, by_distance)
            converged = _has_converged(before, solution, precision)
        if not converged and (solution[_STATUS] == _OK or solution[_STATUS] == _NEGATIVE):
            solution[_STATUS] = _NOT_CONVERGED
        out[cell, _REJECTED], out[cell, _PASSES] = everything[_N] - accepted[_N], passes
        for t in range(masks.shape[1]):
            masks[cell, t] = passes > 0 and rejected[t] != 0


@kernel
def search_terms(
    summaries: np.ndarray, repr_err: np.ndarray, settings: Settings, terms: np.ndarray
) -> None:
    """Fill ``terms`` (10, cells) with three means, three gains and four limits for the search.

    They have the data's type, for speed. Where rounding a mean to it would matter, the limits
    are -1, which makes every triplet a suspect.
    """
    ref, ddof, min_samples, f_sigma, _, _, by_distance = settings
    solution = np.empty(_SOLUTION)
    for cell in range(summaries.shape[0]):
        summary = summaries[cell]
        _solve(summary, repr_err[cell], ref, ddof, min_samples, solution)
        limits = _limits(summary, solution, f_sigma, by_distance)
        far = _FAR * np.sqrt(summary[_SQUARE] / summary[_N]) / abs(solution[_SCALE])
        rounding = 4 * np.finfo(terms.dtype).eps * far
        for i in range(3):
            terms[_TERM_MEAN + i, cell] = summary[_MEAN + i]
            terms[_TERM_GAIN + i, cell] = 1 / solution[_SCALE + i]
            rounding += abs(
                (terms[_TERM_MEAN + i, cell] - summary[_MEAN + i]) / solution[_SCALE + i]
            )
        is_exact = rounding < _MOST_ROUNDING * min(limits)
        for pair in range(3):
            terms[_TERM_LIMIT + pair, cell] = _NEAR * limits[pair] if is_exact else -1
        terms[_TERM_FAR, cell] = far
