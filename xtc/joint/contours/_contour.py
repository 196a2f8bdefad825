"""Environmental contours of a joint fit, per cell."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.arguments import require_free
from xtc.core.cf.durations import Duration
from xtc.core.classes import class_attrs
from xtc.core.compute.cells import Output
from xtc.core.compute.reductions import SLOT
from xtc.core.dims import coords_within
from xtc.core.errors import XtcError, check_choice, check_integer, check_seed, listing
from xtc.core.labels import describe, record
from xtc.joint._exceedance import ReturnPeriods, exceedance, share_of
from xtc.joint.contours._iform_isorm import METHODS, ContourMethod, Request, contour_block
from xtc.joint.contours._result import RESERVED, curve_variables, is_contour
from xtc.joint.contours._steepness import Steepness, limit_of
from xtc.joint.model._stored import map_models, model_variables, read_model
from xtc.joint.model._structure import Model


def _check_model(fit: xr.Dataset, model: Model, method: str) -> None:
    if len(model.parts) < 2:
        raise XtcError(
            f"a contour needs two or three variables, and the fit has only {model.names[0]!r}. "
            "Use .joint.return_value(), or fit another variable with it."
        )
    if len(model.parts) > 2 and method not in ("iform", "isorm"):
        raise XtcError(
            f"method={method!r} is for two variables, and the fit has {listing(model.names)}. "
            "Use 'iform' or 'isorm' for a surface."
        )
    require_free(RESERVED, [*model.names, *fit["status"].dims], "a contour")


def _kept_from(fit: xr.Dataset, model: Model) -> dict[Hashable, xr.Variable]:
    """Take what a contour needs of its fit. With the model on its codes, it would pass for one."""
    names = [*model_variables(fit, model), *["share"] * ("share" in fit.data_vars)]
    kept: dict[Hashable, xr.Variable] = {k: fit.variables[k].copy(deep=False) for k in names}
    for variable in kept.values():
        variable.attrs.pop("xtc_model", None)
    return kept


def contour(
    fit: xr.Dataset,
    *,
    return_period: ReturnPeriods,
    state_duration: Duration,
    method: ContourMethod = "iform",
    n_points: int = 360,
    n_samples: int = 100_000,
    seed: int | None = None,
    max_steepness: Steepness = None,
) -> xr.Dataset:
    r"""Find an environmental contour: the curve of the sea states that have one return period.

    A return period sets the probability that one sea state exceeds the design:

    .. math:: \alpha = \frac{\text{state duration}}{\text{return period}}

    The methods differ in what "exceeds" means. Normal space is the space in which the fit has
    turned the variables into independent standard normal variables.

    - ``"iform"`` is a circle in normal space, with the probability alpha beyond each tangent.
    - ``"isorm"`` is a circle in normal space, with the probability alpha outside it.
    - ``"direct_sampling"`` is a convex curve, with the probability alpha beyond each tangent.
    - ``"highest_density"`` is a curve of constant density, with the probability alpha outside it.

    Each cell of the fit, such as a site or a grid point, gets its own contour. In a fit by month or
    sector, alpha is divided by the share of the states that are in that class.

    Parameters
    ----------
    return_period
        The return period, in years of 365.25 days. A list adds the dimension ``return_period``.
    state_duration
        The length of one sea state, such as ``"1h"``. It needs its unit.
    method
        One of the four methods. With three variables, ``"iform"`` and ``"isorm"`` give a surface.
    n_points
        The number of points. A curve starts near the highest value of the first variable and runs
        anticlockwise. Its first point is not repeated.
    n_samples, seed
        For direct sampling: how many weighted states are drawn, and their seed. Without
        a seed, one is drawn and recorded in the attributes.
    max_steepness
        Cut off the states whose steepness, 2 pi Hs / (9.81 T²), is above this number. ``"dnv_tz"``
        and ``"dnv_tp"`` are the limits of DNV-RP-C205 for the zero-crossing period and for the peak
        period. ``"dnv"`` chooses between them by the name of the period.

    Returns
    -------
    xarray.Dataset
        The fitted variables along ``point``. They are NaN unless ``status`` is 0; see
        :class:`~xtc.joint.Status`. ``exceedance`` is alpha, and ``probability_outside`` is the
        model's probability of a state outside the whole contour. ``years`` is the number of samples
        times ``state_duration``. The coefficients of the fit are kept too, so that a contour can be
        saved and reopened.

    Notes
    -----
    These choices are xtc's own. Direct sampling draws weighted states from a lattice. The highest
    density is traced in normal space, and an infinite spike of density is levelled. A contour that
    goes beyond the limits of nature or of the record gets the status ``implausible``.

    References
    ----------
    Winterstein, Ude, Cornell, Bjerager and Haver (1993), ICOSSAR 93, for IFORM.

    Chai and Leira (2018), doi:10.1016/j.marstruc.2018.03.007, for ISORM.

    Huseby, Vanem and Natvig (2013), doi:10.1016/j.oceaneng.2012.12.034, for direct sampling.

    Haselsteiner, Ohlendorf, Wosniok and Thoben (2017), doi:10.1016/j.coastaleng.2017.03.002, for
    the highest density.

    Examples
    --------
    >>> fit = xtc.tutorial.sea_states().joint.fit("omae2020_hs_tz", variables=["hs", "tz"])
    >>> fit.joint.contour(return_period=[1, 50], state_duration="1h").hs.shape
    (2, 360)
    """
    if is_contour(fit):
        raise XtcError("this is a contour already. Call .joint.contour() on the fit.")
    model = read_model(fit)
    check_choice("method", method, METHODS)
    _check_model(fit, model, method)
    alpha = exceedance(return_period, state_duration)
    if method in ("iform", "direct_sampling") and alpha.values.max() >= 0.5:
        raise XtcError(
            f"method={method!r} has no contour unless return_period is more than twice "
            "state_duration. Give a longer return_period, in years."
        )
    n_points = check_integer("n_points", n_points, at_least=4, at_most=1_000_000)
    n_samples = check_integer("n_samples", n_samples, at_least=10_000, at_most=10_000_000)
    seed = check_seed(seed)
    limit = limit_of(max_steepness, model)
    share = share_of(fit)
    alphas = tuple(alpha.values.ravel().tolist())

    periods: dict[Hashable, int] = {"return_period": alpha.size}
    points, outside, level, status = map_models(
        contour_block,
        fit,
        model,
        [(fit.variables["status"], ()), (share, ())],
        [
            Output(np.float64, {**periods, SLOT: len(model.parts), "point": n_points}),
            Output(np.float64, periods),
            Output(np.float64, periods),
            Output(np.int8, periods),
        ],
        request=Request(method, alphas, n_points, n_samples, seed, limit),
    )
    found = curve_variables(model, points, outside, status)
    if method == "highest_density":
        attrs = describe("logarithm of the density on the contour", "1")
        found["log_density"] = xr.Variable(level.dims, level.data, attrs)
    found = {k: v if alpha.ndim else v.isel(return_period=0) for k, v in found.items()}
    found |= _kept_from(fit, model)
    if "n" in fit.variables and "years" not in (*model.names, *fit.coords, *fit.dims):
        years_per_state = alphas[0] * alpha["return_period"].values.flat[0]
        years = fit.variables["n"] / share * years_per_state
        attrs = describe("length of the record that has data", "year")
        found["years"] = xr.Variable(years.dims, years.where(years > 0).data, attrs)
    coords = coords_within(fit, fit["status"].dims).to_dataset()
    coords = coords.drop_vars([*found, *RESERVED], errors="ignore")
    result = xr.Dataset(found, coords.coords).assign_coords(alpha.coords)
    scaled = alpha.variable / share
    result = result.assign_coords(exceedance=(scaled.dims, scaled.data, alpha.attrs))

    settings: dict[str, Any] = {"method": method, "state_duration": str(state_duration)}
    settings |= {"return_period": alpha["return_period"].values.tolist(), "n_points": n_points}
    if method == "direct_sampling":
        settings |= {"n_samples": n_samples, "seed": seed}
    settings["max_steepness"] = limit and limit.setting
    result = record(result, fit, "joint.contour", settings, reads_back=True)
    made = {"xtc_model": model.to_json(), "fit_method": fit.attrs.get("xtc_method", "joint.fit")}
    return result.assign_attrs(made | class_attrs(fit))
