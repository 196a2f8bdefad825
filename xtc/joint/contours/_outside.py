"""Counting the observations outside a contour."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.arguments import require_aligned, require_dataset, require_free, resolve_dims
from xtc.core.cf.ragged import unpack_ragged
from xtc.core.compute.cells import Output
from xtc.core.dims import Dims, coords_within, dims_of
from xtc.core.errors import XtcError, listing
from xtc.core.labels import describe, record, status_attrs
from xtc.joint._groups import classify_like
from xtc.joint._status import Status
from xtc.joint.contours._highest_density import joint_log_density
from xtc.joint.contours._polygons import outside_convex, outside_hull
from xtc.joint.contours._result import DIRECT, is_contour, read_contour
from xtc.joint.contours._steepness import Limit, limit_of
from xtc.joint.fitting._cell_fit import usable
from xtc.joint.model._distributions import Numbers
from xtc.joint.model._inputs import series_of
from xtc.joint.model._stored import map_models
from xtc.joint.model._structure import Fitted, Model


def _is_outside(
    fitted: Fitted, method: str, limit: Numbers, curve: np.ndarray, sample: np.ndarray
) -> np.ndarray:
    """Mark samples ``(variable, n)``. One at which the model is undefined lies outside."""
    from scipy.special import chdtri

    if method in ("direct_sampling", DIRECT):
        return (outside_convex if len(curve) == 2 else outside_hull)(curve, sample)
    values = dict(zip(fitted.model.names, sample, strict=True))
    if method == "highest_density":
        return ~(joint_log_density(fitted, values) >= limit)
    values = fitted.in_chain(values)
    distance = sum(fitted.score(part, values) ** 2 for part in fitted.model.chain)
    return ~(distance <= chdtri(len(sample), limit))


def _count_block(
    coefficients: np.ndarray,
    limit: np.ndarray,
    wanted: np.ndarray,
    codes: np.ndarray,
    *blocks: np.ndarray,
    model: Model,
    method: str,
    steepest: Limit | None,
) -> tuple[np.ndarray, ...]:
    """Take the variables of the contour and then those of the data."""
    curves, samples = blocks[: len(model.parts)], blocks[len(model.parts) :]
    outside = np.full(limit.shape, np.nan)
    used, dropped = np.zeros(limit.shape, np.int64), np.zeros(limit.shape, np.int64)
    for cell in np.ndindex(limit.shape):
        sample = np.array([block[cell].ravel() for block in samples], np.float64)
        in_class = codes[cell].ravel() == wanted[cell]
        keep = usable(model, list(sample)) & in_class
        used[cell], dropped[cell] = keep.sum(), in_class.sum() - keep.sum()
        curve = np.array([values[cell] for values in curves])
        if np.isnan(curve).any():
            continue
        sample = sample[:, keep]
        found = _is_outside(Fitted(model, coefficients[cell]), method, limit[cell], curve, sample)
        if steepest is not None:
            found = found | (steepest.excess(sample) > 0)
        outside[cell] = found.sum()
    return outside, used, dropped


def sample_dims(
    contour: xr.Dataset, data: xr.Dataset, series: list[xr.Variable], dim: Dims
) -> tuple[Hashable, ...]:
    """Settle which dimensions of the data hold the samples of one cell of a contour."""
    free = [name for name in dims_of(series) if name not in contour["status"].dims]
    require_free(["point"], free, "the contour")
    chosen = [name for name in free if name in contour.coords]
    if dim is None and chosen:
        raise XtcError(
            f"the contour is for one {listing(chosen)}, and the data has several. Select the same "
            "from the data, or name the dimensions to count along with dim=."
        )
    if not free:
        raise XtcError("the data has no dimension of samples that the contour lacks, such as time.")
    return resolve_dims(data, ... if dim is None else dim, free)  # type: ignore[arg-type]


def count_outside(contour: xr.Dataset, data: xr.Dataset, *, dim: Dims = None) -> xr.Dataset:
    r"""Check a contour: count the observations outside it, and give the count that it expects.

    With n samples, and the contour's ``probability_outside`` p, the expected count is

    .. math:: n_\text{expected} = n \, p

    A count far above this means that the contour is too narrow. For IFORM and direct sampling, p is
    many times the ``exceedance`` of the contour. The contour of a month or a sector is compared
    with the samples of that class only.

    Parameters
    ----------
    contour, data
        A contour and a Dataset with its variables, in either order.
    dim
        The dimension or dimensions to count along. The default is every dimension of the data that
        the contour does not have.

    Returns
    -------
    xarray.Dataset
        ``n_outside`` and ``n_expected``, which are NaN where there is no contour. ``n`` and
        ``n_dropped`` count the samples as the fit does, and ``status`` is that of the contour.

    Examples
    --------
    >>> ds = xtc.tutorial.sea_states()
    >>> fit = ds.joint.fit("omae2020_hs_tz", variables=["hs", "tz"])
    >>> contour = fit.joint.contour(return_period=1, state_duration="1h", method="isorm")
    >>> round(float(ds.joint.count_outside(contour).n_expected), 2)
    2.28
    """
    if is_contour(data) and not is_contour(contour):
        contour, data = data, contour
    model = read_contour(contour)
    method = contour.attrs["method"]
    require_dataset(data, "count_outside")
    data = unpack_ragged(data)
    series = series_of(data, model)
    dims = sample_dims(contour, data, series, dim)
    groups, wanted = classify_like(contour, data, dims_of(series), dims)
    require_aligned(data[model.names], contour["status"], "the contour")

    probability = contour.variables["probability_outside"]
    limit = contour.variables["log_density"] if method == "highest_density" else probability
    outside, used, dropped = map_models(
        _count_block,
        contour,
        model,
        [
            (limit, ()),
            (wanted, ()),
            (groups.codes, dims),
            *((curve, ["point"]) for curve in series_of(contour, model)),
            *((variable, dims) for variable in series),
        ],
        [Output(np.float64), Output(np.int64), Output(np.int64)],
        method=method,
        steepest=limit_of(contour.attrs.get("max_steepness"), model),
    )
    found = {
        "n_outside": (outside, describe("samples outside the contour", "1")),
        "n_expected": (used * probability, describe("samples expected outside the contour", "1")),
        "n": (used, describe("samples used", "1")),
        "n_dropped": (dropped, describe("samples dropped as missing or impossible", "1")),
        "status": (contour.variables["status"], status_attrs(Status, "status of the contour")),
    }
    variables: dict[str, Any] = {k: (v.dims, v.data, attrs) for k, (v, attrs) in found.items()}
    coords: dict[Hashable, xr.Variable] = {}
    for source in (contour, data):
        for name, variable in coords_within(source, used.dims).variables.items():
            if name not in variables and (variable.ndim or name not in used.dims):
                coords.setdefault(name, variable)
    settings = {"method": method, "dim": [str(name) for name in dims]}
    return record(xr.Dataset(variables, coords), contour, "joint.count_outside", settings)
