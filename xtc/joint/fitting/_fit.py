"""Fitting a joint distribution, per cell."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.arguments import require_dataset, require_free, resolve_dims
from xtc.core.cf.ragged import unpack_ragged
from xtc.core.classes import Bins, By
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.reductions import SLOT
from xtc.core.dims import Dims, coords_within, dims_of
from xtc.core.errors import XtcError, check_integer, listing
from xtc.core.labels import describe, record, status_attrs
from xtc.joint._groups import groups_of
from xtc.joint._status import Status
from xtc.joint.fitting._cell_fit import conditioning_parts, fit_block, layout
from xtc.joint.fitting._extrapolation import Form
from xtc.joint.model._codes import with_model
from xtc.joint.model._dependence_functions import FUNCTIONS
from xtc.joint.model._description import Description, read_description
from xtc.joint.model._inputs import series_of
from xtc.joint.model._structure import ROTATION, Model

INTEGERS = {"n": np.int64, "n_dropped": np.int64, "status": np.int8}


def labels_of(model: Model) -> dict[str, dict[str, Any]]:
    """Describe every variable that a fit of this model could hold."""
    labels = {
        "n": describe("samples used", "1"),
        "n_dropped": describe("samples dropped as missing or impossible", "1"),
        "status": status_attrs(Status, "status of the joint fit"),
        "share": describe("share of all states that are in this class", "1"),
        ROTATION[0]: describe("weight of the height in the first principal component", "1"),
        ROTATION[1]: describe("weight of the period in the first principal component", "1"),
        ROTATION[2]: describe("shift of the second principal component", "1"),
    }
    for part in (*model.parts, *model.components):
        name, units = part.name, part.attrs.get("units")
        labels |= {
            f"{name}_min": describe(f"lowest {name} used", units),
            f"{name}_max": describe(f"highest {name} used", units),
            f"{name}_ks": describe(f"Kolmogorov-Smirnov distance of {name} from the model", "1"),
            f"{name}_log_likelihood": describe(f"log-likelihood of {name}", "1"),
            f"{name}_interval_width": describe(f"width of the intervals of {name}", units),
            f"{name}_interval_center": describe(f"centre of the interval of {name}", units),
            f"{name}_interval_count": describe(f"samples in the interval of {name}", "1"),
        }
        for parameter in part.family.parameters:
            stem, title = f"{name}_{parameter}", f"{part.distribution} {parameter} of {name}"
            own = units if parameter in ("loc", "scale") else "1"
            labels[stem] = describe(title, own)
            labels[f"{stem}_estimate"] = describe(f"{title} in the interval", own)
            labels[f"{stem}_rmse"] = describe(f"rms misfit of the function for the {title}", own)
            if parameter in part.functions:
                forms = ", ".join(f"{form.value} {form.name.lower()}" for form in Form)
                labels[f"{stem}_form"] = describe(
                    f"form of the function for the {title}", "1", comment=forms.replace("_", " ")
                )
                formula = FUNCTIONS[part.functions[parameter]].formula
                comment = f"{formula}, where x is {part.given[parameter]} in its own units"
                for key in part.coefficients(parameter):
                    labels[key] = describe(
                        f"coefficient {key[-1]} of the {title}", "1", comment=comment
                    )
    return labels


def fit(
    ds: xr.Dataset,
    model: Description,
    *,
    variables: Sequence[Hashable] | None = None,
    dim: Dims = None,
    width_of_intervals: float | None = None,
    number_of_intervals: int | None = None,
    min_datapoints_for_fit: int | None = None,
    min_samples: int = 30,
    max_intervals: int = 100,
    by: By = None,
    bins: Bins = None,
) -> xr.Dataset:
    r"""Fit a joint distribution, which describes how up to three variables occur together.

    The first variable gets a distribution of its own. For a wave height h and a period t,

    .. math:: f(h, t) = f_H(h) \, f_T(t \mid h)

    To find the second factor, the heights are cut into intervals, and the periods in each interval
    are fitted. A dependence function of the height then joins the estimates of each parameter.

    Each cell, such as a site or a grid point, gets its own fit. Missing samples are dropped and
    counted. So are values of zero or less, if the distribution is one of positive values.

    Parameters
    ----------
    model
        The name of a model: ``"omae2020_hs_tz"``, ``"omae2020_v_hs"``, ``"dnv_hs_tz"``,
        ``"dnv_hs_u"`` or ``"pca"``. You can also describe each variable yourself, in a dict by
        variable name or in a list. The keys of a description are ``name``, ``given`` (or
        ``dependency``), ``functions``, ``fixed_parameters``, ``width_of_intervals``,
        ``number_of_intervals``, ``min_datapoints_for_fit``,
        ``do_use_weights_for_dependence_function`` and ``method``.
    variables
        The names of the variables, in the order of the model. By default a named model finds them
        by their CF standard names, names and units, and a list takes all those of the Dataset.
    dim
        The dimension or dimensions that hold the samples. The default is time, or the only
        dimension that there is.
    width_of_intervals, number_of_intervals, min_datapoints_for_fit
        These replace the model's own settings: the width of the intervals in the units of the data,
        their number, and the fewest samples that an interval needs.
    min_samples
        A cell with fewer samples gets NaN and a status.
    max_intervals
        The length of the ``interval`` dimension. A cell that needs more gets a status.
    by, bins
        Fit each class of samples separately. ``by`` is ``"time.month"``, ``"time.season"``, or a
        variable that is cut at the edges ``bins``. For a direction, ``bins`` may be a number of
        sectors, which is 12 by default.

    Returns
    -------
    xarray.Dataset
        The parameters, such as ``hs_scale``, and the coefficients of the dependence functions, such
        as ``tz_mu_a``. Along ``interval`` are the centre, the count and the estimates of each
        interval. ``hs_ks``, ``hs_log_likelihood`` and ``tz_mu_rmse`` measure how well the model
        fits. ``n`` and ``n_dropped`` count the samples, and ``status`` is a value of
        :class:`~xtc.joint.Status`. With ``by``, ``share`` is the share of the samples in each
        class. ``xtc_code_hs`` and its like say which model each cell has, so fits can be joined
        with ``xr.concat``. A fit can be saved and reopened.

    Notes
    -----
    These choices are xtc's own. A dependence function that becomes implausible beyond the data is
    replaced by a simpler form, and ``tz_mu_form`` is then above 0. The parameters ``mu`` and
    ``loc`` may be negative and may fall. A parameter that has no function is the mean of its
    estimates, weighted by the counts of the intervals.

    References
    ----------
    DNV GL (2017), recommended practice DNVGL-RP-C205, for the ``dnv`` models.

    Haselsteiner, Sander, Ohlendorf and Thoben (2020), OMAE 2020, for the ``omae2020`` models.

    Eckert-Gallup, Sallaberry, Dallman and Neary (2016), Ocean Engineering 112, for ``pca``.

    Examples
    --------
    >>> fit = xtc.tutorial.sea_states().joint.fit("omae2020_hs_tz", variables=["hs", "tz"])
    >>> int(fit.status)
    0
    """
    require_dataset(ds, "a joint fit")
    ds = unpack_ragged(ds)
    options = {
        "width_of_intervals": width_of_intervals,
        "number_of_intervals": number_of_intervals,
        "min_datapoints_for_fit": min_datapoints_for_fit,
    }
    structure = read_description(ds, model, variables, options)
    settings = {
        "min_samples": check_integer("min_samples", min_samples, at_least=3),
        "max_intervals": check_integer("max_intervals", max_intervals, at_least=3, at_most=10_000),
    }
    most = max((part.number or 0 for part in conditioning_parts(structure)), default=0)
    if most > max_intervals:
        raise XtcError(f"number_of_intervals is {most}. Pass max_intervals={most} or more.")
    series = series_of(ds, structure)
    dims = resolve_dims(ds, dim, dims_of(series))
    for name, variable in zip(structure.names, series, strict=True):
        if not set(dims) & set(variable.dims):
            raise XtcError(f"{name!r} does not vary along {listing(dims)}. Pass another dim.")
    per_cell, per_interval = layout(structure, has_classes=by is not None)
    cells = [name for name in dims_of(series) if name not in dims]
    taken = ["interval", "point", "return_period", *per_cell]
    require_free(taken, cells, "a joint fit")
    groups = groups_of(ds, by, bins, dims_of(series), dims, [*taken, *structure.names])
    each: dict[Hashable, int] = {groups.dim: groups.size}

    numbers, tables = map_cells(
        fit_block,
        [(variable, dims) for variable in (groups.codes, *series)],
        [
            Output(np.float64, {**each, SLOT: len(per_cell)}),
            Output(np.float64, {**each, SLOT: len(per_interval), "interval": max_intervals}),
        ],
        rank=len(dims),
        model=structure,
        n_classes=None if by is None else groups.size,
        **settings,
    )
    numbers, tables = groups.drop_lone_class(numbers), groups.drop_lone_class(tables)
    labels = labels_of(structure)
    outer = numbers.dims[:-1]
    found = {}
    for k, name in enumerate(per_cell):
        data = numbers.data[..., k]
        found[name] = outer, data.astype(INTEGERS.get(name, np.float64)), labels[name]
    for k, name in enumerate(per_interval):
        found[name] = (*outer, "interval"), tables.data[..., k, :], labels[name]
    coords = coords_within(ds, cells).to_dataset().drop_vars(list(found), errors="ignore").coords
    shown = {
        "model": model if isinstance(model, str) else None,
        "variables": structure.names,
        "dim": [str(name) for name in dims],
        **options,
        **settings,
        "by": groups.attrs.get("by"),
    }
    result = groups.add_class_coords(xr.Dataset(found, coords))
    return with_model(record(result, ds, "joint.fit", shown, reads_back=True), structure)
