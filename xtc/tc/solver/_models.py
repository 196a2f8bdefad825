"""The two models of three systems, plain numbers and directions, behind one set of names."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xtc.core.compute.moments import Summary, merge_summaries, pairs
from xtc.tc.solver import _blocks, _directions
from xtc.tc.solver._layout import SUMMARY

Fit = dict[str, np.ndarray]
"""The fields of solved cells, by name."""

_ROUNDING = 1e-12  # a centred sum of squares below this share of the raw one is zero


@dataclass(frozen=True)
class Model:
    """What classes, the sigma test and resampling need to know of a model."""

    period: float  # of a full turn, or 0
    width: int  # of a summary
    summarise: Callable[..., np.ndarray]
    merge: Callable[[np.ndarray, np.ndarray], np.ndarray]
    solve: Callable[..., np.ndarray]
    split_variance: Callable[..., tuple[np.ndarray, np.ndarray]]  # into errors and signal
    derive: Callable[..., np.ndarray]
    terms: Callable[[np.ndarray, Fit], np.ndarray]  # what each triplet adds to some sums
    summary_of: Callable[[np.ndarray, Fit], np.ndarray]  # those sums as a summary
    calibrate_about_zero: Callable[[np.ndarray, Fit], np.ndarray]  # plain numbers with no jump
    consensus: Callable[[np.ndarray], np.ndarray]  # a value that one outlier cannot carry off


def _split_variance(
    block: np.ndarray, scale: np.ndarray, *, ref: int, ddof: int
) -> tuple[np.ndarray, np.ndarray]:
    summary = Summary(block)

    def covariance(i: int, j: int) -> np.ndarray:
        i, j = i % 3, j % 3
        return summary.product(i, j) / (summary.n - ddof) / (scale[..., i] * scale[..., j])

    error = [
        covariance(i, i) - covariance(i, i + 1) - covariance(i, i + 2) + covariance(i + 1, i + 2)
        for i in range(3)
    ]
    return np.stack(error, axis=-1), covariance(ref + 1, ref + 2)


def _derive(block: np.ndarray, ref: int, **solution: np.ndarray) -> np.ndarray:
    return _blocks.derive(Summary(block), ref, **solution)


def _means(fit: Fit) -> np.ndarray:
    return np.asarray(fit["bias"] + fit["scale"] * fit["mean"])


def _terms(values: np.ndarray, fit: Fit) -> np.ndarray:
    out = np.empty((SUMMARY, *values.shape[1:]))
    centred = np.subtract(values, _means(fit)[:, None, None], out=out[1:4])
    out[0] = complete = np.isfinite(centred).all(axis=0)
    np.copyto(centred, 0.0, where=~complete)
    for product, (i, j) in zip(out[4:], pairs(3), strict=True):
        np.multiply(centred[i], centred[j], out=product)
    return out


def _summary_of(sums: np.ndarray, fit: Fit) -> np.ndarray:
    raw, block = Summary(sums), sums.copy()
    summary, (first, second) = Summary(block), np.transpose(pairs(3))
    summary.means /= np.maximum(raw.n, 1)[..., None]
    summary.products -= raw.means[..., first] * summary.means[..., second]
    summary.squares[summary.squares < _ROUNDING * raw.squares] = 0.0
    summary.means += _means(fit)
    return block


def _calibrate_about_zero(values: np.ndarray, fit: Fit) -> np.ndarray:
    return np.asarray((values - _means(fit)[:, None, None]) / fit["scale"][:, None, None])


def _median(calibrated: np.ndarray) -> np.ndarray:
    return np.asarray(np.median(calibrated, axis=0))


def _as_they_are(sums: np.ndarray, fit: Fit) -> np.ndarray:
    return sums


LINEAR = Model(
    period=0.0,
    width=SUMMARY,
    summarise=_blocks.summarise,
    merge=merge_summaries,
    solve=_blocks.solve,
    split_variance=_split_variance,
    derive=_derive,
    terms=_terms,
    summary_of=_summary_of,
    calibrate_about_zero=_calibrate_about_zero,
    consensus=_median,
)
CIRCULAR = Model(
    period=_directions.TURN,
    width=_directions.width(3),
    summarise=_directions.summarise_directions,
    merge=np.add,
    solve=_directions.solve,
    split_variance=_directions.split_variance,
    derive=_directions.derive,
    terms=_directions.terms,
    summary_of=_as_they_are,
    calibrate_about_zero=_directions.calibrate_about_zero,
    consensus=_directions.consensus,
)
