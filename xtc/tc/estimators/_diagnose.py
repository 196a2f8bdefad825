"""Measuring whether the assumptions of triple collocation hold."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xtc.core.cf.axes import find_time_dim
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.cubes import cell_slabs
from xtc.core.compute.moments import Summary
from xtc.core.compute.reductions import SLOT
from xtc.core.counts import counts_that_hold
from xtc.core.dims import Dims, coords_within
from xtc.core.errors import check_number, either, warn
from xtc.core.labels import describe, record, status_attrs
from xtc.tc._result import system_coordinate
from xtc.tc._status import Status
from xtc.tc._systems import Names, directions_among, select, solver_settings
from xtc.tc.solver import _blocks
from xtc.tc.solver._layout import SOLVED, Layout

_MEASURES = {
    "curvature": "curvature against the reference, per standard deviation of the signal",
    "curvature_z": "curvature in standard errors",
    "error_growth": "relative change of the error per standard deviation of the signal",
    "error_growth_z": "error growth in standard errors",
    "correlation": "stronger of the correlations with the other two systems",
    "n_effective": "effective number of independent triplets for the error variance",
}
_MEASURED = Layout(**dict.fromkeys(_MEASURES, 3))
# Enough samples make any departure significant. Smaller ones than these get no verdict.
_LEAST_CURVATURE, _LEAST_GROWTH = 0.01, 0.05
_ROUNDING = 1e-20  # the error variance of an exact copy, as a share of the signal's variance


def diagnose(
    ds: xr.Dataset,
    systems: Names = None,
    *,
    variables: Names = None,
    dim: Dims = None,
    ref: Hashable | None = None,
    min_samples: int = 10,
    max_z: float = 3.0,
    min_correlation: float = 0.3,
    min_effective: float = 100.0,
) -> xr.Dataset:
    r"""Measure how far each system breaks the assumptions of ``estimate``.

    Triple collocation assumes a straight calibration line and an error of constant size. With the
    truth :math:`t` in standard deviations about its mean, ``curvature`` is :math:`c` and
    ``error_growth`` is :math:`g` in

    .. math::

        u_i = t + c t^2 + \varepsilon_i, \qquad \sigma_i(t) \approx \sigma_i (1 + g t)

    where :math:`u_i` is the calibrated system. The standard errors of both allow for
    autocorrelation (Geyer 1992). The measures and the limits of their verdicts are xtc's own
    choices.

    Parameters
    ----------
    systems, variables, dim, ref, min_samples
        As in ``estimate``. If ``dim`` joins several series, they count as independent of each
        other.
    max_z
        Curvature and error growth count as trouble only beyond this many standard errors.
    min_correlation, min_effective
        The lowest ``correlation`` and ``n_effective`` that pass.

    Returns
    -------
    xarray.Dataset
        For each ``system``, four measures, each with a verdict that is True for trouble:
        ``curvature`` and ``curved``, ``error_growth`` and ``heteroscedastic``, ``correlation`` and
        ``weakly_correlated``, ``n_effective`` and ``undersampled``. ``curvature_z`` and
        ``error_growth_z`` are the first two in standard errors. Each cell has ``n`` and ``status``,
        as from ``estimate``.

        A measure that cannot be made is NaN, and its verdict is False. There are two exceptions: a
        cell with too few samples is ``undersampled``, and a cell with no common signal is
        ``weakly_correlated``.

    References
    ----------
    Geyer (1992), Practical Markov chain Monte Carlo. Statistical Science 7, 473-483.

    Examples
    --------
    >>> ds = xtc.tutorial.triplets(n=20_000)
    >>> ds["model"] = ds.model + 0.1 * ds.model**2
    >>> ds.tc.diagnose().curved.values
    array([False, False,  True])
    """
    chosen = select(ds, either(systems=systems, variables=variables), dim, ref, False)
    ds = chosen.ds
    if directions := directions_among(ds, chosen.names):
        warn(
            f"{directions[0]!r} is a direction, which diagnose takes as plain numbers. That holds "
            "only if no system ever crosses north. Otherwise diagnose the two components."
        )
    limits = {
        "min_samples": solver_settings(1, min_samples)["min_samples"],
        "max_z": check_number("max_z", max_z, above=0),
        "min_correlation": check_number("min_correlation", min_correlation, at_least=0, at_most=1),
        "min_effective": check_number("min_effective", min_effective, at_least=0),
    }
    time = find_time_dim(ds, chosen.dims)
    dims = sorted(chosen.dims, key=lambda name: name == time)  # neighbours in time stay neighbours
    measures, n, status = map_cells(
        _measure,
        [(variable, dims) for variable in chosen.in_time_order(dims[-1])],
        [
            Output(np.float64, {SLOT: _MEASURED.width}),
            Output(np.int64),
            Output(np.int8),
        ],
        rank=len(dims),
        ref=chosen.ref,
        min_samples=limits["min_samples"],
    )
    found = {
        name: xr.Variable((*n.dims, "system"), data).transpose("system", ...)
        for name, data in _MEASURED.unpack(measures.data).items()
    }

    def stands_out(name: str, least: float) -> xr.Variable:
        return (abs(found[f"{name}_z"]) > max_z) & ~(abs(found[name]) <= least)

    verdicts = {
        "curved": (stands_out("curvature", _LEAST_CURVATURE), "calibration is not linear"),
        "heteroscedastic": (stands_out("error_growth", _LEAST_GROWTH), "error varies with signal"),
        "weakly_correlated": (
            (found["correlation"] < min_correlation) | (status == int(Status.NO_COMMON_SIGNAL)),
            "system shares little signal with the others",
        ),
        "undersampled": (
            (found["n_effective"] < min_effective) | (status == int(Status.TOO_FEW_SAMPLES)),
            "too few independent triplets",
        ),
    }
    named = {name: (found[name], text) for name, text in _MEASURES.items()} | verdicts
    labelled = {
        name: xr.Variable(values.dims, values.data, describe(text, "1"))
        for name, (values, text) in (named | {"n": (n, "triplets used")}).items()
    }
    status.attrs = status_attrs(Status, "triple collocation status")
    labelled["status"] = status
    coords = {k: v for k, v in coords_within(ds, n.dims).variables.items() if k not in labelled}
    coords["system"] = system_coordinate(chosen.settings["systems"])
    settings = chosen.settings | limits | {"circular": None}
    result = record(xr.Dataset(labelled, coords), ds, "tc.diagnose", settings)
    return result.assign(counts_that_hold(ds, chosen.names))


def _measure(
    *blocks: np.ndarray, rank: int, ref: int, min_samples: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    packed = _blocks.summarise(*blocks, rank=rank)
    summary, cells = Summary(packed), packed.shape[:-1]
    fit = SOLVED.unpack(
        _blocks.solve(packed, np.zeros(cells), ref=ref, ddof=1, min_samples=min_samples)
    )
    out = np.full((*cells, _MEASURED.width), np.nan)
    for slab in cell_slabs(blocks, rank, copying=True, size=2**20) if blocks[0].size else ():
        shape = summary.n[slab].shape
        values = np.stack([block[slab].reshape(*shape, -1) for block in blocks], dtype=np.float64)
        complete = np.asarray(np.isfinite(values).all(axis=0))
        for i in range(3):
            values[i] -= summary.means[slab][..., i, None]
            values[i] /= fit["scale"][slab][..., i, None]
        spread = np.sqrt(fit["common_variance"][slab][..., None])
        standard = np.where(complete, values / spread, 0.0)
        _measure_series(standard, complete, ref, _MEASURED.unpack(out[slab]))

    def correlation(i: int, j: int) -> np.ndarray:
        spreads = np.sqrt(summary.product(i, i)) * np.sqrt(summary.product(j, j))
        return np.asarray(np.abs(summary.product(i, j)) / spreads)

    strongest = _MEASURED.unpack(out)["correlation"]
    for i in range(3):
        strongest[..., i] = np.maximum(correlation(i, (i + 1) % 3), correlation(i, (i + 2) % 3))
    out[fit["status"] == Status.TOO_FEW_SAMPLES] = np.nan
    return out, summary.n.astype(np.int64), fit["status"].astype(np.int8)


def _measure_series(
    u: np.ndarray, complete: np.ndarray, ref: int, out: dict[str, np.ndarray]
) -> None:
    """Fill ``out`` from calibrated series (3, *cells, samples), in units of the signal's spread."""
    n = complete.sum(axis=-1)

    def remove_mean(values: np.ndarray) -> np.ndarray:
        return values - complete * (values.sum(axis=-1) / n)[..., None]

    def z_score(terms: np.ndarray) -> np.ndarray:
        return terms.sum(axis=-1) / np.sqrt(_variance_of_sum(remove_mean(terms)))

    for i in range(3):
        if i == ref:
            out["curvature"][..., i] = out["curvature_z"][..., i] = 0 * u[i].sum(axis=-1) / n
        else:
            # A bend made of the third system shares no error with the difference of these two.
            # Its straight part is removed, so that an error in the scale does not count.
            third = u[3 - i - ref]
            bend = remove_mean(np.abs(third))
            bend -= third * ((bend * u[ref]).sum(-1) / (third * u[ref]).sum(-1))[..., None]
            terms = (u[i] - u[ref]) * bend
            out["curvature"][..., i] = terms.sum(axis=-1) / (u[i] * u[ref] * bend).sum(axis=-1)
            out["curvature_z"][..., i] = z_score(terms)

        # Whatever the signal, this product has the error variance of system i as its mean.
        j, k = (i + 1) % 3, (i + 2) % 3
        product = (u[i] - u[j]) * (u[i] - u[k])
        total, product = product.sum(axis=-1), remove_mean(product)
        resolved = np.abs(total) > _ROUNDING * n
        terms = product * (u[j] + u[k]) / 2
        out["error_growth"][..., i] = np.where(
            resolved & (total > 0), terms.sum(axis=-1) / (2 * total), np.nan
        )
        out["error_growth_z"][..., i] = np.where(resolved, z_score(terms), np.nan)
        out["n_effective"][..., i] = n * ((product**2).sum(axis=-1) / _variance_of_sum(product))


def _variance_of_sum(terms: np.ndarray) -> np.ndarray:
    """Sum the autocovariances of centred series, by Geyer's initial monotone sequence.

    The result is never less than it would be for independent terms.
    """
    from scipy import fft

    samples = terms.shape[-1]
    size = fft.next_fast_len(2 * samples, real=True)
    lagged = fft.irfft(np.abs(fft.rfft(terms, size)) ** 2, size)[..., : samples // 2 * 2]
    pairs = np.minimum.accumulate(lagged[..., ::2] + lagged[..., 1::2], axis=-1)
    independent = (terms**2).sum(axis=-1)
    return np.maximum(2 * np.maximum(pairs, 0).sum(axis=-1) - independent, independent)
