"""Least-squares fits of a JONSWAP or Gaussian shape to each frequency spectrum."""

from __future__ import annotations

import enum
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.cubes import cell_slabs
from xtc.core.dims import Labelled
from xtc.core.errors import check_choice
from xtc.core.labels import describe, record, status_attrs
from xtc.spec._grid import efth_attrs, freq_widths, hs_weights, zero_gaps
from xtc.spec._transform import oned
from xtc.spec.parametric._shape_formulas import SHAPES
from xtc.spec.statistics._stats import attrs_of


class Status(enum.IntEnum):
    """The values of ``status`` in a fit of a spectral shape."""

    OK = 0
    NO_DATA = 1
    NO_ENERGY = 2
    NOT_CONVERGED = 3


Shape: TypeAlias = Literal["jonswap", "gaussian"]

WIDTH = {"jonswap": "gamma", "gaussian": "gw"}
"""The parameter, beside Hs and fp, that each shape is fitted by."""

_MOST_GAMMA = 20.0
_MOST_STEPS = 300
_STEP = 1e-5  # of the central differences, in the logarithm of a parameter
_LONGEST_STEP = 0.5  # in those logarithms, lest a search leap to another peak

# A row of results holds hs, fp, the width, the misfit, the status and then the fitted shape.
_HS, _STATUS, _SHAPE = 0, 4, 5

_Residuals = Callable[[np.ndarray, np.ndarray], np.ndarray]


class _Search(NamedTuple):
    """Where the search of each spectrum ended."""

    x: np.ndarray  # (spectrum, 2): the logarithms of fp and of the width
    cost: np.ndarray  # the sum of squares
    converged: np.ndarray


def fit(obj: Labelled, shape: Shape = "jonswap") -> xr.Dataset:
    r"""Fit a JONSWAP or Gaussian shape to each frequency spectrum.

    The fit finds the shape :math:`\hat E` with the least sum of squares. Weighting each bin by its
    width is xtc's own choice:

    .. math::

        \sum_f \left(E(f) - \hat E(f)\right)^2 \Delta f

    A shape has only one peak. If the sea has several, partition it first and fit the parts.

    Parameters
    ----------
    shape
        ``"jonswap"``, with ``gamma`` from 1 to 20, or ``"gaussian"``.

    Returns
    -------
    xarray.Dataset
        The parameters ``hs``, ``fp`` and ``tp``, with ``gamma`` for JONSWAP or ``gw`` for a
        Gaussian. ``efth`` is the fitted shape. ``misfit`` is the root mean square of the residual,
        divided by that of the spectrum. ``status`` is 0 if the fit succeeded.

    Examples
    --------
    >>> ef = xtc.spec.jonswap(np.geomspace(0.04, 0.4, 40), hs=2, tp=10, gamma=2.5)
    >>> round(float(ef.spec.fit().gamma), 4)
    2.5
    """
    check_choice("shape", shape, WIDTH)
    density = oned(obj)
    freq = density["freq"].values
    hs, fp, width, misfit, status, efth = map_cells(
        _fit_block,
        [(density.variable, ["freq"])],
        [*[Output()] * 4, Output(np.int8), Output(np.float64, {"freq": freq.size})],
        freq=freq,
        shape=shape,
    )
    gamma = describe("peak enhancement factor", "1")
    variables = {
        "hs": (hs, attrs_of("hs")),
        "fp": (fp, attrs_of("fp")),
        "tp": (1 / fp, attrs_of("tp")),
        WIDTH[shape]: (width, gamma if shape == "jonswap" else attrs_of("gw")),
        "efth": (efth, efth_attrs(directional=False)),
        "misfit": (misfit, describe("relative root-mean-square residual", "1")),
        "status": (status, status_attrs(Status, "status of the fit")),
    }
    result = xr.Dataset(
        {k: (v.dims, v.data, attrs) for k, (v, attrs) in variables.items()}, density.coords
    )
    return record(result, obj, "spec.fit", {"shape": shape})


def _fit_block(block: np.ndarray, *, freq: np.ndarray, shape: str) -> tuple[np.ndarray, ...]:
    out = np.full((*block.shape[:-1], _SHAPE + freq.size), np.nan)
    for slab in cell_slabs([block], 1, copying=True):
        density = zero_gaps(block[slab], 1).reshape(-1, freq.size)
        rows = np.full((len(density), out.shape[-1]), np.nan)
        peak = density.max(axis=1)
        calm, live = peak <= 0, (peak > 0) & np.isfinite(peak)
        rows[:, _STATUS] = np.where(calm, Status.NO_ENERGY, Status.NO_DATA)
        rows[calm, _HS] = rows[calm, _SHAPE:] = 0
        if live.any():
            rows[live] = _fit_rows(density[live], freq, shape)
        out[slab] = rows.reshape(out[slab].shape)
    numbers = [out[..., k] for k in range(_STATUS)]
    return (*numbers, out[..., _STATUS].astype(np.int8), out[..., _SHAPE:])


def _fit_rows(density: np.ndarray, freq: np.ndarray, shape: str) -> np.ndarray:
    """Search in log fp and log width. The height that goes with them has a closed form."""
    df = freq_widths(freq)
    root_df = np.sqrt(df)
    highest = density.max(axis=1, keepdims=True)
    size = highest * np.linalg.norm(density / highest * root_df, axis=1, keepdims=True)
    target = density * root_df / size

    def best_multiple(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        values = np.exp(x)
        curve = SHAPES[shape].formula(freq, {"fp": values[:, :1], WIDTH[shape]: values[:, 1:]})
        curve = curve * root_df
        curve /= np.linalg.norm(curve, axis=1, keepdims=True)
        return np.asarray(curve * (curve * target[rows]).sum(axis=1, keepdims=True))

    def residuals(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.asarray(best_multiple(x, rows) - target[rows])

    peak, total = density.argmax(axis=1), density @ df
    mean = density @ (freq * df) / total
    if shape == "jonswap":
        limits, widths = (1.0, _MOST_GAMMA), (2.0, 1.2)
    else:
        limits = (df.min() / 4, freq[-1])
        widths = (total / highest[:, 0] / 2.5, mean / 3)
    bounds = np.log([[freq[freq > 0][0], limits[0]], [freq[-1], limits[1]]])
    # The highest bin may be a narrow swell beside a larger sea, so start from the mean as well.
    starts = zip((freq[peak], 0.8 * mean), widths, strict=True)
    first, second = [
        _minimise(residuals, np.log(np.stack(np.broadcast_arrays(*start), axis=1)), bounds)
        for start in starts
    ]
    is_better = second.cost < first.cost - 1e-9
    x = np.where(is_better[:, None], second.x, first.x)
    cost = np.where(is_better, second.cost, first.cost)
    converged = np.where(is_better, second.converged, first.converged)

    efth = best_multiple(x, np.arange(len(x))) * size / root_df
    hs = 4 * np.sqrt(efth @ hs_weights(freq))
    out = np.column_stack([hs, np.exp(x), np.sqrt(cost), np.zeros_like(hs), efth])
    out[~converged] = np.nan
    out[~converged, _STATUS] = Status.NOT_CONVERGED
    return out


def _minimise(residuals: _Residuals, x: np.ndarray, bounds: np.ndarray) -> _Search:
    """Run Levenberg-Marquardt on all rows at once, which scipy can only do one at a time."""
    x, rows = np.clip(x, *bounds), np.arange(len(x))
    r = residuals(x, rows)
    cost = (r**2).sum(axis=1)
    damping = np.full(len(x), 1e-2)
    done = np.zeros(len(x), bool)
    for _ in range(_MOST_STEPS):
        here = x[rows]
        slopes = [residuals(here + h, rows) - residuals(here - h, rows) for h in _STEP * np.eye(2)]
        jacobian = np.stack(slopes, axis=1) / (2 * _STEP)
        gradient = np.einsum("rpf,rf->rp", jacobian, r[rows])
        held_below = (here <= bounds[0]) & (gradient > 0)
        held_above = (here >= bounds[1]) & (gradient < 0)
        free = ~(held_below | held_above)
        jacobian = np.nan_to_num(jacobian) * free[..., None]
        normal = jacobian @ jacobian.swapaxes(1, 2)
        normal += np.eye(2) * (damping[rows, None, None] * (normal + 1e-6) + 1e-14)
        step = np.linalg.solve(normal, -(gradient * free)[..., None])[..., 0]
        trial = np.clip(here + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP), *bounds)
        r_trial = residuals(trial, rows)
        gain = cost[rows] - (r_trial**2).sum(axis=1)
        better = rows[gain > 0]
        x[better], r[better] = trial[gain > 0], r_trial[gain > 0]
        cost[better] = (r[better] ** 2).sum(axis=1)
        damping[rows] *= np.where(gain > 0, 1 / 3, 5)
        settled = np.abs(gain) <= 1e-13 * cost[rows] + 1e-24
        done[rows] = settled | (np.abs(trial - here).max(axis=1) < 1e-9)
        rows = rows[~done[rows]]
        if not rows.size:
            break
    return _Search(x, cost, done)
