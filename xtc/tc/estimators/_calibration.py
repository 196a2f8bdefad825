"""Using an estimate: calibrating the systems, and blending them into one series."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.arguments import require_aligned, require_dataset, require_numeric
from xtc.core.cf.checked.usable import cleaned_links, usable_values
from xtc.core.cf.directions import sense_of, stated_period
from xtc.core.cf.ragged import unpack_ragged
from xtc.core.cf.units import conversion, converted, squared, units_of
from xtc.core.cf.valid import VALID_RANGE
from xtc.core.circular import circular_mean, unit_vector
from xtc.core.classes import class_dim
from xtc.core.compute.cells import Output, map_cells
from xtc.core.dims import Dims, as_names, coords_within, dims_of
from xtc.core.errors import XtcError, either, listing, nearest, warn
from xtc.core.labels import continued, describe, record, status_attrs
from xtc.tc._cell_settings import repr_err_of, terms_of, with_own_settings
from xtc.tc._result import check_estimate, system_coordinate, system_units
from xtc.tc._status import Status
from xtc.tc._systems import Names, check_circular, directions_among, in_degrees
from xtc.tc.estimators import _estimate
from xtc.tc.solver._directions import TURN

# Attributes that describe the values as they were, and so are wrong after calibration.
_STALE = ("units", "actual_range", *VALID_RANGE)

# An error of zero takes all the weight in a blend. This floor only keeps its inverse finite.
_LEAST_VARIANCE = 1e-150


def as_dataset(ds: xr.Dataset) -> xr.Dataset:
    """Refuse anything but a Dataset, and give each series of a ragged one its own row."""
    require_dataset(ds, "triple collocation")
    return unpack_ragged(ds)


def given_or_own(
    ds: xr.Dataset,
    systems: Names | xr.Dataset,
    estimate: xr.Dataset | None,
    needs: tuple[str, ...],
    circular: bool | None = None,
    **options: Any,
) -> tuple[xr.Dataset, list[Hashable]]:
    """Return the estimate to use, made now if none is given, and the systems to use it on."""
    if isinstance(systems, xr.Dataset) and estimate is None:
        systems, estimate = None, systems
    options = {key: value for key, value in options.items() if value is not None}
    if estimate is None:
        estimate = _estimate.estimate(ds, systems, circular=circular, **options)  # type: ignore[arg-type]
        systems = None
    elif options:
        raise XtcError(
            f"{listing(options)} cannot change an estimate that is already made. "
            "Pass either the estimate or the settings."
        )
    known = check_estimate(estimate, needs)
    if "system" not in estimate.dims:
        estimate = estimate.expand_dims("system")
    estimate = with_own_settings(estimate)
    _require_per_sample(ds, estimate)
    require_aligned(ds, estimate, "estimate")
    if systems is None:
        by_label = {str(name): name for name in ds.variables}
        names = [by_label[name] for name in known if name in by_label]
    else:
        names = as_names(systems)
    for name in names:
        if str(name) not in known:
            raise XtcError(
                f"the estimate has no system {name!r}.{nearest(name, known)} "
                f"It has {listing(known)}."
            )
    if not names:
        raise XtcError(
            f"the estimate is for {listing(known)}, and the Dataset has {listing(ds.data_vars)}. "
            "Rename the variables to match."
        )
    require_numeric(ds, names, "systems")
    _check_kind(ds, names, estimate, circular)
    return estimate, names


def is_circular(estimate: xr.Dataset) -> bool:
    """Tell whether an estimate was made from directions."""
    return bool(estimate.attrs.get("circular"))


def _period_of(estimate: xr.Dataset) -> float:
    return TURN if is_circular(estimate) else 0.0


def _check_kind(
    ds: xr.Dataset, names: list[Hashable], estimate: xr.Dataset, circular: bool | None
) -> None:
    check_circular(circular)
    if circular is not None and circular != is_circular(estimate):
        raise XtcError(
            f"circular={circular} cannot change an estimate that is already made. Make the "
            f"estimate with circular={circular}."
        )
    is_open = circular is None and "circular" not in estimate.attrs
    directions = directions_among(ds, names) if is_open else []
    if directions:
        warn(
            f"{directions[0]!r} is a direction, and the estimate was made for plain numbers, which "
            "holds only if no system crosses north. Estimate again, or pass circular=False."
        )


def _require_per_sample(ds: xr.Dataset, estimate: xr.Dataset) -> None:
    """Refuse an estimate that leaves open which class or window a sample belongs to."""
    classes = class_dim(estimate)
    if classes in estimate.dims and classes not in ds.dims:
        raise XtcError(
            f"the estimate has a value per class, along {classes!r}. Choose one class, or give "
            f"each sample its own, as in estimate.sel({classes}=labels) with a DataArray of labels."
        )
    dim = estimate.attrs.get("dim")
    if "window" in estimate.attrs and dim in estimate.dims:
        try:
            require_aligned(ds, estimate[dim], "estimate")
        except XtcError:
            raise XtcError(
                "the estimate's windows are not centred on these samples. Make it without step, or "
                f"use estimate.reindex({dim}=ds[{dim!r}], method='nearest')."
            ) from None


def as_estimated(ds: xr.Dataset, estimate: xr.Dataset, name: Hashable) -> xr.Variable:
    """Return the usable values of a system, in the units that its calibration was made for."""
    values = usable_values(ds, name)
    if is_circular(estimate):
        return in_degrees(values, name, estimate.attrs.get("direction_sense"))
    return converted(values, system_units(estimate).get(str(name)), name)


def _reference_units(estimate: xr.Dataset) -> str | None:
    return units_of(estimate["rmse"]) if "rmse" in estimate else None


def _coords(ds: xr.Dataset, estimate: xr.Dataset, dims: tuple[Hashable, ...]) -> dict[Any, Any]:
    own = [dim for dim in dims if dim not in ds.dims]
    added = {k: v for k, v in coords_within(estimate, own).variables.items() if v.ndim}
    return {**added, **coords_within(ds, dims).variables}


def calibrate(
    ds: xr.Dataset,
    systems: Names | xr.Dataset = None,
    *,
    variables: Names = None,
    estimate: xr.Dataset | None = None,
    dim: Dims = None,
    ref: Hashable | None = None,
    repr_err: float | xr.DataArray | None = None,
    min_samples: int | None = None,
    circular: bool | None = None,
) -> xr.Dataset:
    """Remove each system's bias and scale, so that it agrees with the reference on average.

    With the ``scale`` :math:`a` and the ``bias`` :math:`b` of an estimate, the calibrated value is

    .. math::

        u_i = (x_i - b_i) / a_i

    Parameters
    ----------
    systems, variables
        The variables to calibrate. If you give an ``estimate``, the default is those of its systems
        that the Dataset has, so one model can be calibrated on its own. You may also pass the
        estimate itself in this place.
    estimate
        A result of ``estimate``, ``iterate`` or another estimator, new or read from a file. By
        default one is made from this Dataset. If a system had other units when the estimate was
        made, it is first converted to those.
    dim, ref, repr_err, min_samples
        Passed to ``estimate`` when no estimate is given.
    circular
        As in ``estimate``. Directions come back in degrees from 0 to 360.

    Returns
    -------
    xarray.Dataset
        The Dataset with the systems replaced, in the reference's units. They are NaN in cells that
        have no calibration.

    References
    ----------
    Gruber et al. (2016), Recent advances in (soil moisture) triple collocation analysis. Int. J.
    Appl. Earth Obs. Geoinf. 45B, 200-211, doi:10.1016/j.jag.2015.09.002.

    Examples
    --------
    >>> ds = xtc.tutorial.triplets()
    >>> calibrated = ds.tc.calibrate()
    >>> bool(abs(calibrated.model.mean() - ds.buoy.mean()) < 1e-12)
    True
    >>> hindcast = ds[["model"]].tc.calibrate(estimate=ds.tc.iterate())
    """
    systems = either(systems=systems, variables=variables)
    ds = as_dataset(ds)
    options = {"dim": dim, "ref": ref, "repr_err": repr_err, "min_samples": min_samples}
    estimate, names = given_or_own(ds, systems, estimate, ("scale", "bias"), circular, **options)
    reference = estimate.attrs.get("ref", "the reference")
    period = _period_of(estimate)
    calibrated = {}
    for name in names:
        raw = as_estimated(ds, estimate, name)
        terms = [raw, *terms_of(estimate, name, ("scale", "bias"))]
        dtype = np.result_type(raw.dtype, np.float32)
        (values,) = map_cells(
            _rescale, [(term, ()) for term in terms], [Output(dtype)], period=period
        )
        values.attrs = {key: value for key, value in raw.attrs.items() if key not in _STALE}
        old, new = units_of(raw), _reference_units(estimate)
        if old and new and conversion(old, new) is None:  # it is now the reference's quantity
            values.attrs.pop("standard_name", None)
        if period and sense_of(raw) and "direction_sense" not in estimate.attrs:
            values.attrs.pop("standard_name", None)  # the bias may have turned it about
        long_name = f"{raw.attrs.get('long_name', name)}, calibrated to {reference}"
        values.attrs |= describe(long_name, new) | cleaned_links(ds, name)
        if period and not stated_period(name, values):
            values.attrs["long_name"] = f"direction of {long_name}"
        calibrated[name] = values.transpose(*raw.dims, ...)
    dims = dims_of(calibrated.values())
    added = {k: v for k, v in _coords(ds, estimate, dims).items() if k not in ds.variables}
    settings = {"systems": [str(name) for name in names], "ref": reference}
    result = ds.assign(calibrated).assign_coords(added)
    return continued(result, "tc.calibrate", settings)


def _rescale(
    values: np.ndarray, scale: np.ndarray, bias: np.ndarray, *, period: float
) -> np.ndarray:
    found, dtype = (values - bias) / scale, np.result_type(values, np.float32)
    if period:  # twice, because a value just west of north rounds to a full turn
        found = np.asarray(found % period, dtype) % period
    return np.asarray(found, dtype)


def merge(
    ds: xr.Dataset,
    systems: Names | xr.Dataset = None,
    *,
    variables: Names = None,
    estimate: xr.Dataset | None = None,
    dim: Dims = None,
    ref: Hashable | None = None,
    repr_err: float | xr.DataArray | None = None,
    min_samples: int | None = None,
    circular: bool | None = None,
) -> xr.Dataset:
    r"""Blend the calibrated systems into one series with the least error.

    Each calibrated system :math:`u_i` is weighted by the inverse of its error variance:

    .. math::

        \bar{u} = \sigma^2 \sum_i \frac{u_i}{\sigma_i^2}, \qquad
        \frac{1}{\sigma^2} = \sum_i \frac{1}{\sigma_i^2}

    The sums run over the systems that have a value at each sample, and :math:`\sigma` is the error
    of the blend. A cell with a negative error variance has no valid weights. It is NaN, with the
    reason in ``status``.

    Two choices are xtc's own. A representativeness error counts as an error that the first two
    systems share, which lowers their weights. Directions are blended as vectors of length 1.

    Parameters
    ----------
    systems, variables, estimate, dim, ref, repr_err, min_samples, circular
        As in ``calibrate``.

    Returns
    -------
    xarray.Dataset
        For each sample: ``merged``, its ``error_variance`` and ``rmse``, ``n_systems``, and the
        ``weight`` of each ``system``. For each cell: the estimate's ``status``.

    Examples
    --------
    >>> blend = xtc.tutorial.triplets(n=50_000).tc.merge()
    >>> bool(blend.rmse[0] < 0.09)  # the best system alone has 0.10
    True
    """
    systems = either(systems=systems, variables=variables)
    ds = as_dataset(ds)
    options = {"dim": dim, "ref": ref, "repr_err": repr_err, "min_samples": min_samples}
    needs = ("scale", "bias", "error_variance", "status")
    estimate, names = given_or_own(ds, systems, estimate, needs, circular, **options)
    if "error_covariance" in estimate:
        raise XtcError(
            "merge weights the systems as if their errors were independent, and this estimate has "
            "an error_covariance. Estimate again from systems with independent errors."
        )
    labels = [str(name) for name in names]
    fine = list(system_units(estimate))[:2]
    shared = repr_err_of(estimate, fine)

    series = [as_estimated(ds, estimate, name) for name in names]
    by_system = [terms_of(estimate, name, needs[:3]) for name in names]
    terms = [term for by_quantity in zip(*by_system, strict=True) for term in by_quantity]
    merged, variance, rmse, count, weight = map_cells(
        _blend,
        [(term, ()) for term in (*series, *terms, shared)],
        [Output(), Output(), Output(), Output(np.int8), Output(np.float64, {"system": len(names)})],
        is_fine=tuple(label in fine for label in labels),
        period=_period_of(estimate),
    )

    units = _reference_units(estimate)
    reference = ds.variables.get(estimate.attrs.get("ref"))
    standard_name = None if reference is None else reference.attrs.get("standard_name")
    title = "direction of the blend" if is_circular(estimate) else "blend"
    merged.attrs = describe(f"{title} of {', '.join(labels)}", units, standard_name)
    variance.attrs = describe("error variance of the blend", squared(units))
    rmse.attrs = describe("root-mean-square error of the blend", units)
    count.attrs = describe("systems in the blend", "1")
    weight.attrs = describe("weight in the blend", "1")
    status = estimate.variables["status"]
    result = xr.Dataset(
        {
            "merged": merged,
            "error_variance": variance,
            "rmse": rmse,
            "n_systems": count,
            "weight": weight.transpose("system", ...),
            "status": (status.dims, status.data, status_attrs(Status, "status of the estimate")),
        },
        {**_coords(ds, estimate, merged.dims), "system": system_coordinate(labels)},
    )
    return record(result, ds, "tc.merge", {"systems": labels, "ref": estimate.attrs.get("ref")})


def _blend(*blocks: np.ndarray, is_fine: tuple[bool, ...], period: float) -> tuple[np.ndarray, ...]:
    """Generalised least squares, for errors that are independent but for one shared term."""
    k = len(is_fine)
    values, scale, bias, error = (np.stack(blocks[i * k : (i + 1) * k]) for i in range(4))
    values = (values - bias) / scale
    present = np.isfinite(values) & (error >= 0).all(axis=0)
    precision = np.where(present, 1 / np.maximum(error, _LEAST_VARIANCE), 0.0)
    fine = np.flatnonzero(is_fine)
    precision[fine] /= 1 + blocks[-1] * precision[fine].sum(axis=0)
    total = precision.sum(axis=0)
    weight = precision / total
    values = np.where(present, values, 0.0)
    if period:
        sine, cosine = ((weight * part).sum(axis=0) for part in unit_vector(values, period=period))
        merged = circular_mean(sine, cosine, period)
    else:
        merged = (weight * values).sum(axis=0)
    variance = np.where(total > 0, 1 / total, np.nan)
    count = present.sum(axis=0, dtype=np.int8)
    results = (merged, variance, np.sqrt(variance), count, np.moveaxis(weight, 0, -1))
    return tuple(np.asarray(result) for result in results)
