"""Densities, probabilities, quantiles and return values of a fitted joint model."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xtc.core.arguments import require_aligned, require_free
from xtc.core.cf.durations import Duration
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.pieces import is_lazy
from xtc.core.dims import dims_of
from xtc.core.errors import XtcError, check_choice, listing
from xtc.core.labels import describe, record, status_attrs
from xtc.joint._exceedance import ReturnPeriods, exceedance, share_of
from xtc.joint._status import Status
from xtc.joint.model._inputs import in_units_of
from xtc.joint.model._stored import map_models, read_model
from xtc.joint.model._structure import Model
from xtc.joint.probability._integrals import probability_block, quantile_block

Points = xr.Dataset | Mapping[str, ArrayLike]

_OUTPUTS = [Output(np.float64), Output(np.int8)]


def _read_array(argument: str, value: Any, dim: str) -> xr.DataArray:
    """Label a number or a list of them, which then lies along ``dim``."""
    wanted = f"{argument} must be a number, a 1-D array of numbers or a DataArray of numbers"
    if not isinstance(value, xr.DataArray):
        try:
            data = value if hasattr(value, "dask") else np.asanyarray(value)
        except ValueError:
            raise XtcError(f"{wanted}; found rows of unequal lengths.") from None
        if data.ndim > 1:
            raise XtcError(f"{wanted}. Name its axes with xr.DataArray(values, dims=...).")
        value = xr.DataArray(data, dims=[dim] * data.ndim)
    if value.dtype.kind not in "fiu":
        raise XtcError(f"{wanted}; found the type {value.dtype}.")
    return value


def _read_points(argument: str, points: Points | None, model: Model) -> dict[str, xr.DataArray]:
    """Read values by variable. Other variables in a Dataset are ignored, and in a dict refused."""
    if points is None:
        return {}
    if isinstance(points, xr.Dataset):
        points = {name: points[name] for name in model.names if name in points.variables}
        if not points:
            raise XtcError(f"{argument} has none of {listing(model.names)}. Rename its variables.")
    if not isinstance(points, Mapping):
        raise XtcError(
            f"{argument} must be a Dataset or a dict by variable, as in "
            f"{{{model.names[0]!r}: 2.0}}; found {type(points).__name__}."
        )
    found = {}
    for name, value in points.items():
        check_choice(f"{argument}: variable", name, model.names)
        array = _read_array(f"{argument}[{name!r}]", value, "point")
        part = model.part(str(name))
        found[part.name] = xr.DataArray(in_units_of(part, array.variable), array.coords)
    return found


def _read_conditions(
    given: Points | None, model: Model, names: Sequence[str]
) -> dict[str, xr.DataArray]:
    found = _read_points("given", given, model)
    if both := [name for name in names if name in found]:
        raise XtcError(f"{listing(both)} is both asked for and given. Leave it out of one.")
    return found


def _result_coords(
    fit: xr.Dataset, arrays: Mapping[str, xr.DataArray], results: Sequence[str]
) -> xr.Dataset:
    """Check that the arrays broadcast against the cells, and gather the result's coordinates."""
    seen = [fit["status"]]
    for name, array in arrays.items():
        for earlier in seen:
            require_aligned(earlier, array, name)
        seen.append(array)
    dims, taken = set(dims_of(seen)), {*results, "status"}
    require_free(taken, dims, "the result")
    coords = [
        array.coords.to_dataset().drop_vars(taken | (dims - set(array.dims)), errors="ignore")
        for array in seen
    ]
    return xr.merge(coords, compat="override", join="outer", combine_attrs="override")


def _inputs(
    fit: xr.Dataset, arrays: Sequence[xr.DataArray]
) -> list[tuple[xr.Variable, Sequence[Hashable]]]:
    variables = [fit.variables["status"], *(array.variable for array in arrays)]
    return [(variable, ()) for variable in variables]


def _with_attrs(variable: xr.Variable, attrs: Mapping[str, Any]) -> xr.Variable:
    return xr.Variable(variable.dims, variable.data, attrs)


def _title(what: str, names: Sequence[str], given: Mapping[str, Any]) -> str:
    return f"{what} of {', '.join(names)}" + (f" given {', '.join(given)}" if given else "")


def _density_units(model: Model, names: Sequence[str]) -> str | None:
    units = [part.attrs.get("units") for part in model.parts if part.name in names]
    if not all(units):
        return None
    terms = [f"{u}-1" if u.isalpha() else f"({u})-1" for u in map(str, units) if u != "1"]
    return " ".join(terms) or "1"


def _evaluate(fit: xr.Dataset, values: Points, given: Points | None, method: str) -> xr.Dataset:
    model = read_model(fit)
    asked = _read_points("values", values, model)
    if not asked:
        raise XtcError(f"values is empty. Name a variable, as in {{{model.names[0]!r}: 2.0}}.")
    names = tuple(asked)
    known = _read_conditions(given, model, names)
    arrays = asked | known
    frame = _result_coords(fit, arrays, [method])
    value, status = map_models(
        probability_block,
        fit,
        model,
        _inputs(fit, list(arrays.values())),
        _OUTPUTS,
        names=names,
        given=tuple(known),
        density=method == "pdf",
    )
    if method == "pdf":
        attrs = describe(_title("probability density", names, known), _density_units(model, names))
    else:
        attrs = describe(_title("cumulative probability", names, known), "1")
    found = {
        method: _with_attrs(value, attrs),
        "status": _with_attrs(status, status_attrs(Status, f"status of the {method}")),
    }
    settings = {"variables": list(names), "given": list(known) or None}
    return record(frame.assign(found), fit, f"joint.{method}", settings)


def pdf(fit: xr.Dataset, values: Points, *, given: Points | None = None) -> xr.Dataset:
    r"""Give the probability density of a fit: joint, marginal or conditional.

    A variable that is neither in ``values`` nor in ``given`` is integrated out. For example, the
    density of the height h at a given period t is

    .. math:: f(h \mid t) = \frac{f(h, t)}{\int f(h', t) \, dh'}

    Parameters
    ----------
    values
        The values at which the density is wanted: a Dataset, or a dict by variable name. The dict
        may hold numbers, DataArrays, and 1-D arrays, which lie along ``point``. Values that state
        their units are converted to those of the fit. Other values must already be in those units.
    given
        The known values of other variables, in the same form.

    Returns
    -------
    xarray.Dataset
        ``pdf``, the density per unit of each variable in ``values``, and ``status``.

    Examples
    --------
    >>> fit = xtc.tutorial.sea_states().joint.fit("omae2020_hs_tz", variables=["hs", "tz"])
    >>> fit.joint.pdf({"tz": [5, 6, 7]}, given={"hs": 2}).pdf.dims
    ('point',)
    """
    return _evaluate(fit, values, given, "pdf")


def cdf(fit: xr.Dataset, values: Points, *, given: Points | None = None) -> xr.Dataset:
    r"""Give the probability that every variable in ``values`` is at or below its value.

    For a wave height H and a period T, this is

    .. math:: F(h, t) = P(H \le h \text{ and } T \le t)

    Parameters
    ----------
    values, given
        The values, and the known values of other variables, as in :func:`pdf`.

    Returns
    -------
    xarray.Dataset
        ``cdf``, the probability, and ``status``.

    Examples
    --------
    >>> fit = xtc.tutorial.sea_states().joint.fit("omae2020_hs_tz", variables=["hs", "tz"])
    >>> round(float(fit.joint.cdf({"hs": 2}).cdf), 1)
    0.8
    """
    return _evaluate(fit, values, given, "cdf")


def _quantile(
    fit: xr.Dataset,
    model: Model,
    name: str,
    level: xr.DataArray,
    known: Mapping[str, xr.DataArray],
    *,
    upper: bool,
) -> tuple[xr.Variable, xr.Variable]:
    value, status = map_models(
        quantile_block,
        fit,
        model,
        _inputs(fit, [level, *known.values()]),
        _OUTPUTS,
        name=name,
        given=tuple(known),
        upper=upper,
    )
    attrs = model.part(name).attrs
    title = _title("return value" if upper else "quantile", [name], known)
    return _with_attrs(
        value, describe(title, attrs.get("units"), attrs.get("standard_name"))
    ), status


def ppf(fit: xr.Dataset, q: ArrayLike, variable: str, *, given: Points | None = None) -> xr.Dataset:
    r"""Give the quantiles of one variable of a fit, by itself or given other variables.

    The quantile :math:`x_q` is the value that the variable X stays below with the probability q:

    .. math:: P(X \le x_q) = q

    Parameters
    ----------
    q
        Probabilities above 0 and below 1: a number, a DataArray, or a 1-D array, which becomes
        the dimension ``quantile``.
    variable
        The variable whose quantiles are wanted.
    given
        The known values of other variables, as in :func:`pdf`.

    Returns
    -------
    xarray.Dataset
        The quantiles, under the name of the variable, and ``status``.

    Examples
    --------
    >>> fit = xtc.tutorial.sea_states().joint.fit("omae2020_hs_tz", variables=["hs", "tz"])
    >>> round(float(fit.joint.ppf(0.5, "tz", given={"hs": 2}).tz))
    6
    """
    model = read_model(fit)
    check_choice("variable", variable, model.names)
    known = _read_conditions(given, model, [variable])
    level = _read_array("q", q, "quantile")
    if not is_lazy(level):
        wrong = level.values[(level.values <= 0) | (level.values >= 1)]
        if wrong.size:
            raise XtcError(f"q must be above 0 and below 1, as in q=0.99; found {wrong[0]:g}.")
        if not isinstance(q, xr.DataArray):
            label = (level.dims, level.values, describe("cumulative probability", "1"))
            level = level.assign_coords(quantile=label)
    frame = _result_coords(fit, {"q": level, **known}, [variable])
    value, status = _quantile(fit, model, variable, level, known, upper=False)
    status = _with_attrs(status, status_attrs(Status, "status of the quantile"))
    settings = {"variable": variable, "given": list(known) or None}
    return record(frame.assign({variable: value, "status": status}), fit, "joint.ppf", settings)


def _first_failure(*blocks: np.ndarray) -> np.ndarray:
    return np.select([block != Status.OK for block in blocks], blocks, 0).astype(np.int8)


def return_value(
    fit: xr.Dataset,
    variable: str | None = None,
    *,
    return_period: ReturnPeriods,
    state_duration: Duration,
) -> xr.Dataset:
    r"""Give the value that one variable of a fit exceeds once per return period, on average.

    .. math:: P(X > x_T) = \frac{\text{state duration}}{\text{return period}}

    The sea states are taken to be independent, so a long storm counts several times. For a value
    from storm peaks, with an interval, use :func:`extremes`. The return values of two variables do
    not occur together: for that, use :func:`contour`. In a fit by month or sector, only the states
    of that class count.

    Parameters
    ----------
    variable
        One variable of the model. The default is all of them.
    return_period
        The return period, in years of 365.25 days. A list adds the dimension ``return_period``.
    state_duration
        The time that one sample stands for, such as ``"1h"``.

    Returns
    -------
    xarray.Dataset
        The return values, under the names of the variables. If a variable has none, ``status`` says
        why.

    Examples
    --------
    >>> fit = xtc.tutorial.sea_states().joint.fit("omae2020_hs_tz", variables=["hs", "tz"])
    >>> fit.joint.return_value(return_period=[1, 50], state_duration="1h").hs.dims
    ('return_period',)
    """
    model = read_model(fit)
    if variable is not None:
        check_choice("variable", variable, model.names)
    names = model.names if variable is None else [variable]
    level = exceedance(return_period, state_duration)
    frame = _result_coords(fit, {"return_period": level}, names)
    level = xr.DataArray(level.variable / share_of(fit))
    found = {name: _quantile(fit, model, name, level, {}, upper=True) for name in names}
    statuses = [(status, ()) for _, status in found.values()]
    (status,) = map_cells(_first_failure, statuses, [Output(np.int8)])
    result = frame.assign({name: value for name, (value, _) in found.items()})
    result["status"] = _with_attrs(status, status_attrs(Status, "status of the return values"))
    settings = {"variable": variable, "state_duration": str(state_duration)}
    return record(result, fit, "joint.return_value", settings)
