"""The Direct-IFORM contour: straight from the storm peaks of a record, with no joint model."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.arguments import require_dataset, require_free, require_numeric, resolve_dims
from xtc.core.cf.directions import stated_period
from xtc.core.cf.durations import Duration
from xtc.core.cf.flags import measurements
from xtc.core.cf.series import per_series
from xtc.core.classes import Bins, By
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.reductions import SLOT
from xtc.core.dims import as_names, coords_within, dims_of
from xtc.core.errors import XtcError, listing
from xtc.core.labels import describe, record
from xtc.joint._exceedance import ReturnPeriods, return_periods
from xtc.joint._groups import groups_of
from xtc.joint.contours._direct_curves import PER_ANGLE, DirectRequest, direct_block, direct_request
from xtc.joint.contours._result import DIRECT, RESERVED, curve_variables
from xtc.joint.contours._steepness import Steepness
from xtc.joint.model._inputs import series_of
from xtc.joint.model._roles import role_of
from xtc.joint.model._structure import Model, Part, labels_kept
from xtc.joint.return_values._peaks import microseconds, timeline_of


def _model_of(ds: xr.Dataset, variables: Sequence[Hashable] | None, by: By) -> Model:
    usable = [name for name in measurements(ds) if ds[name].ndim]
    usable = [name for name in usable if not isinstance(by, str) or name != by]
    names = usable if variables is None else as_names(variables)
    require_numeric(ds, names, "variables")
    if len(names) not in (2, 3) or len({k for k in names if isinstance(k, str)}) != len(names):
        raise XtcError(
            f"a direct contour needs two or three different variables; found {listing(names)}. "
            f"Name them, as in {usable[:2]}."
        )
    if turning := [name for name in names if stated_period(name, ds.variables[name])]:
        raise XtcError(f"{turning[0]!r} is a direction, which has no extremes. Name another.")
    parts = (Part(str(name), attrs=labels_kept(ds.variables[name].attrs)) for name in names)
    return Model(tuple(dataclasses.replace(p, role=role_of(p.name, p.attrs)) for p in parts))


def _labels(model: Model) -> dict[str, dict[str, Any]]:
    """Describe what a direct contour holds beside its curves."""
    labels = {
        "n_peaks": describe("peaks of the projection above the threshold", "1"),
        **{k: describe(f"{k} of the tail of the projection", "1") for k in PER_ANGLE[1:]},
        "years": describe("length of the record that has data", "year"),
    }
    for part in model.parts:
        labels[f"{part.name}_min"] = describe(f"lowest {part.name} used", part.attrs.get("units"))
        labels[f"{part.name}_max"] = describe(f"highest {part.name} used", part.attrs.get("units"))
    return labels


def _projection_coords(request: DirectRequest) -> dict[str, xr.Variable]:
    """Label each projection: by its angle in a plane, and by the variables' weights in space."""
    names = request.model.names
    if len(names) == 2:
        angles = np.arange(request.n_angles) * 360 / request.n_angles
        return {"angle": xr.Variable("angle", angles, describe("angle of projection", "degree"))}
    coords = {}
    for name, weights in zip(names, request.normals.T, strict=True):
        attrs = describe(f"weight of {name} in the projection", "1")
        coords[f"{name}_weight"] = xr.Variable("angle", weights, attrs)
    return coords


@per_series
def direct_contour(
    ds: xr.Dataset,
    variables: Sequence[Hashable] | None = None,
    *,
    return_period: ReturnPeriods,
    separation: Duration = "48h",
    quantile: float | None = None,
    n_angles: int | None = None,
    n_points: int | None = None,
    max_steepness: Steepness = None,
    by: By = None,
    bins: Bins = None,
    dim: Hashable | None = None,
) -> xr.Dataset:
    r"""Find a contour from the storm peaks of a record, with no joint model (Direct-IFORM).

    Each variable is centred on its median and divided by its standard deviation. At each angle a,
    the scaled variables x and y are combined into one series, their projection:

    .. math:: R = x \cos a + y \sin a

    The highest peaks of R are fitted with a generalised Pareto distribution, which gives the return
    value of R. The contour bounds the states whose R is at most that value at every angle. It is
    convex, and it counts a storm once however long the storm lasts. Three variables give a surface.

    Parameters
    ----------
    variables
        The names of two or three variables. The default is all those of the Dataset.
    return_period
        The return period, in years. A list adds the dimension ``return_period``.
    separation
        A peak is the highest value within this time before and after it.
    quantile
        The share of the peaks that lie below the threshold: 0.9 by default, or 0.7 with ``by``.
    n_angles
        The number of projections: by default 72 around a circle, or 500 over a sphere.
    n_points
        The number of points: by default 360 for a curve, or 1,002 for a surface. Every corner of
        the contour is among them. A surface has only its corners, which are repeated.
    max_steepness
        Cut off the seas that are too steep, as in :func:`contour`.
    by, bins
        Treat each month, season or sector separately, as in :func:`fit`.
    dim
        The dimension of time. Give it if xtc cannot find it.

    Returns
    -------
    xarray.Dataset
        A contour like those of :func:`contour`. It also has ``years``, the length of the record
        that has data. Along ``angle`` it describes the peaks of R: their ``threshold``, the number
        ``n_peaks`` above it, and the fitted ``scale`` and ``shape``.

    Notes
    -----
    The shape is held between -1 and 0. These choices are xtc's own. The angles are evenly spaced,
    and only the time that has data counts towards the length of the record.
    ``probability_outside`` is a rough estimate: it is counted in the record at a return period of
    a tenth of its length, and is taken to be inversely proportional to the return period.

    References
    ----------
    Derbanne and de Hauteclocque (2019).

    Mackay and de Hauteclocque (2023), Model-free environmental contours in higher dimensions.

    Examples
    --------
    >>> contour = xtc.tutorial.sea_states().joint.direct_contour(["hs", "tz"], return_period=10)
    >>> int(contour.status), contour.hs.shape
    (0, (360,))
    """
    require_dataset(ds, "a direct contour")
    model = _model_of(ds, variables, by)
    periods = return_periods(return_period)
    series = series_of(ds, model)
    dims = resolve_dims(ds, dim, dims_of(series))
    taken = [*RESERVED, *PER_ANGLE, *model.coefficients, "angle", "years", "status"]
    require_free(taken, [*model.names, *dims_of(series)], "a direct contour")
    microseconds("separation", separation)
    groups = groups_of(ds, by, bins, dims_of(series), dims, [*taken, *model.names])
    is_curve = len(series) == 2
    if quantile is None:
        quantile = 0.9 if by is None else 0.7  # a class has fewer peaks to spare
    if n_angles is None:
        n_angles = 72 if is_curve else 500
    if n_points is None:
        n_points = 360 if is_curve else 1002  # room for every corner of those 500 faces
    settings: dict[str, Any] = {
        "method": DIRECT,
        "variables": model.names,
        "dim": str(dims[0]),
        "return_period": periods.values.tolist(),
        "separation": str(separation),
        "quantile": quantile,
        "n_angles": n_angles,
        "n_points": n_points,
    }
    request = direct_request(model, periods.values, settings | {"max_steepness": max_steepness})
    settings["max_steepness"] = request.limit and request.limit.setting
    settings["by"] = groups.attrs.get("by")

    classes: dict[Hashable, int] = {groups.dim: groups.size}
    each = classes | {"return_period": periods.size}
    outputs = map_cells(
        direct_block,
        [(variable, dims) for variable in (groups.codes, *series)],
        [
            Output(np.float64, {**each, SLOT: len(series), "point": n_points}),
            Output(np.float64, each),
            Output(np.int8, each),
            Output(np.float64, {**classes, SLOT: len(PER_ANGLE), "angle": n_angles}),
            Output(np.float64, {**classes, SLOT: len(model.coefficients) + 1}),
        ],
        timeline=timeline_of(ds, dims),
        request=request,
        size=groups.size,
    )
    points, outside, status, tails, numbers = map(groups.drop_lone_class, outputs)
    found = curve_variables(model, points, outside, status)
    labels = _labels(model)
    for names, stacked in (PER_ANGLE, tails), ([*model.coefficients, "years"], numbers):
        for k, name in enumerate(names):
            values = stacked.isel({SLOT: k})
            found[name] = xr.Variable(values.dims, values.data, labels[name])
    coords = coords_within(ds, numbers.dims).to_dataset().drop_vars(taken, errors="ignore")
    result = xr.Dataset(found, coords.coords)
    result = result if periods.ndim else result.isel(return_period=0)
    result = groups.add_class_coords(result.assign_coords(return_period=periods))
    result = result.assign_coords(_projection_coords(request))
    result = record(result, ds, "joint.direct_contour", settings, reads_back=True)
    return result.assign_attrs(xtc_model=model.to_json())
