"""Random draws from a fitted joint model."""

from __future__ import annotations

import math

import numpy as np
import xarray as xr

from xtc.core.arguments import require_free
from xtc.core.compute.cells import Output
from xtc.core.dims import coords_within
from xtc.core.errors import check_integer, check_seed
from xtc.core.labels import describe, record, status_attrs
from xtc.joint._status import Status
from xtc.joint.model._stored import map_models, read_model
from xtc.joint.model._structure import Fitted, Model

_MOST_DRAWS = 10_000_000
_BATCH = 2**17


def _draw(fitted: Fitted, rng: np.random.Generator, out: np.ndarray) -> Status:
    """Fill ``out``, which is (variable, draw), leaving NaN where a draw is impossible."""
    never_negative = np.array([fitted.never_negative(part) for part in fitted.model.parts])
    any_invalid = any_negative = False
    for start in range(0, out.shape[1], _BATCH):
        piece = out[:, start : start + _BATCH]
        scores = rng.standard_normal(piece.shape[::-1]).T
        piece[:] = list(fitted.from_scores(list(scores)).values())
        is_negative = (piece[never_negative] < 0).any(axis=0)
        is_invalid = ~np.isfinite(piece).all(axis=0)
        piece[:, is_negative | is_invalid] = np.nan
        any_negative |= bool(is_negative.any())
        any_invalid |= bool(is_invalid.any())
    if any_negative:  # first, since a negative value is often what makes a parameter invalid
        return Status.NEGATIVE_VALUES
    return Status.INVALID_PARAMETER if any_invalid else Status.OK


def _sample_block(
    coefficients: np.ndarray,
    status: np.ndarray,
    position: np.ndarray,
    *,
    model: Model,
    n: int,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    draws = np.full((*status.shape, len(model.parts), n), np.nan)
    found = status.astype(np.int8)
    for cell in np.ndindex(status.shape):
        if status[cell] == Status.OK:
            stream = np.random.SeedSequence(seed, spawn_key=(int(position[cell]),))
            fitted = Fitted(model, coefficients[cell])
            found[cell] = _draw(fitted, np.random.default_rng(stream), draws[cell])
    return draws, found


def sample(fit: xr.Dataset, n: int, *, seed: int | None = None) -> xr.Dataset:
    """Draw random, independent sea states from a fit, in each of its cells.

    A draw is impossible if a parameter is invalid there, or if it is negative in a variable whose
    data never was. Such a draw is NaN in every variable, and sets the ``status`` of its cell.

    Parameters
    ----------
    n
        The number of draws per cell, at most 10,000,000.
    seed
        The same seed gives the same draws, whatever the chunks and the order of dimensions. The
        draws of a cell depend on its position. By default a new seed is drawn, and it is kept in
        the attributes.

    Returns
    -------
    xarray.Dataset
        The variables along ``sample``, and ``status``.

    Examples
    --------
    >>> fit = xtc.tutorial.sea_states().joint.fit("omae2020_hs_tz", variables=["hs", "tz"])
    >>> fit.joint.sample(1000, seed=0).tz.shape
    (1000,)
    """
    model = read_model(fit)
    n = check_integer("n", n, at_least=1, at_most=_MOST_DRAWS)
    seed = check_seed(seed)
    cells = fit.variables["status"]
    require_free(["sample"], [*cells.dims, *model.names], "a sample")
    dims = sorted(cells.dims, key=str)
    shape = [cells.sizes[dim] for dim in dims]
    position = xr.Variable(dims, np.arange(math.prod(shape)).reshape(shape))
    draws, status = map_models(
        _sample_block,
        fit,
        model,
        [(cells, ()), (position, ())],
        [Output(np.float64, {"__xtc_variable__": len(model.parts), "sample": n}), Output(np.int8)],
        n=n,
        seed=seed,
    )
    found = {
        part.name: (
            (*status.dims, "sample"),
            draws.data[..., k, :],
            describe(part.name) | part.attrs,
        )
        for k, part in enumerate(model.parts)
    }
    found["status"] = (status.dims, status.data, status_attrs(Status, "status of the draws"))
    coords = coords_within(fit, dims).to_dataset().drop_vars("sample", errors="ignore").coords
    return record(xr.Dataset(found, coords), fit, "joint.sample", {"n": n, "seed": seed})
