"""Return values of one variable with their intervals, per cell."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import xarray as xr

from xtc.core.arguments import (
    require_aligned,
    require_dataset,
    require_free,
    require_numeric,
    resolve_dims,
)
from xtc.core.cf.checked.usable import usable_values
from xtc.core.cf.directions import stated_period
from xtc.core.cf.durations import Duration
from xtc.core.cf.flags import measurements
from xtc.core.cf.series import per_series
from xtc.core.cf.units import converted, units_of
from xtc.core.classes import Bins, By
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.reductions import SLOT
from xtc.core.dims import coords_within
from xtc.core.errors import XtcError, check_choice, check_integer, check_number, listing
from xtc.core.labels import describe, record, status_attrs
from xtc.joint._exceedance import ReturnPeriods, return_periods
from xtc.joint._groups import Groups, groups_of
from xtc.joint._status import Status
from xtc.joint.model._roles import role_of
from xtc.joint.model._structure import Part, labels_kept
from xtc.joint.return_values._peaks import Selection, microseconds, timeline_of
from xtc.joint.return_values._tails import LEVELS, NUMBERS, Tail, extremes_block

ExtremesMethod: TypeAlias = Literal["pot", "annual_maxima"]
TailDistribution: TypeAlias = Literal["pareto", "exponential", "gumbel", "gev"]
Estimator: TypeAlias = Literal["likelihood", "moments"]
Threshold: TypeAlias = float | Sequence[float] | np.ndarray | xr.DataArray | None

_DISTRIBUTIONS = {"pot": ("pareto", "exponential"), "annual_maxima": ("gumbel", "gev")}
_LEFT_OUT = {"pot": ("loc", "n_years_dropped"), "annual_maxima": ("threshold",)}
_INTEGERS = {"n_peaks": np.int64, "n_years_dropped": np.int64, "status": np.int8}
_SEPARATION, _COVERAGE = "48h", 0.65  # the defaults, by which an option is known to be unused
_QUANTILE, _QUANTILE_BY_CLASS = 0.99, 0.95  # a class has fewer storms to spare
_MIN_PEAKS = {"pot": 10, "annual_maxima": 5}
_RESULTS = (*NUMBERS, *LEVELS, "return_period")
_HOUR = 3.6e9  # in the microseconds of a timeline


def is_extremes(obj: object) -> bool:
    """Tell whether an object says that it is a result of ``extremes``."""
    return isinstance(obj, xr.Dataset) and obj.attrs.get("xtc_method") == "joint.extremes"


def series_named(ds: xr.Dataset, variable: Hashable | None) -> tuple[Hashable, xr.Variable]:
    """Take the usable values of a variable, which need not be named if it is the only one."""
    require_dataset(ds, "extremes")
    if variable is None:
        usable = [name for name in measurements(ds) if ds[name].ndim]
        if len(usable) != 1:
            example = next(iter(usable), "hs")
            raise XtcError(f"name the variable, as in {example!r}. There are {listing(usable)}.")
        variable = usable[0]
    require_numeric(ds, [variable], "variable")
    if stated_period(variable, ds.variables[variable]):
        raise XtcError(
            f"{variable!r} is a direction, which has no highest value. For the extremes of another "
            f"variable in each sector, pass by={variable!r}."
        )
    return variable, usable_values(ds, variable).to_base_variable()


def selection_of(
    ds: xr.Dataset,
    series: xr.Variable,
    dims: tuple[Hashable, ...],
    groups: Groups,
    settings: Mapping[Any, Any],
) -> Selection:
    """Set up the choice of extremes, from the settings as a result records them."""
    return Selection(
        timeline=timeline_of(ds, dims),
        role=role_of(settings["variable"], series.attrs),
        maxima=settings["method"] == "annual_maxima",
        separation=microseconds("separation", settings.get("separation") or _SEPARATION),
        quantile=settings.get("quantile"),
        years=settings.get("years"),
        min_coverage=settings.get("min_coverage") or 0.0,
        n_classes=None if groups.classes is None else groups.size,
        follows_calendar=groups.follows_calendar,
    )


def tail_of(series: xr.Variable, settings: Mapping[Any, Any], periods: np.ndarray) -> Tail:
    """Set up the fit, from the settings as a result records them."""
    name = settings["variable"]
    return Tail(
        part=Part(name, attrs=labels_kept(series.attrs), role=role_of(name, series.attrs)),
        has_shape=settings["distribution"] in ("pareto", "gev"),
        by_moments=settings["estimator"] == "moments",
        confidence=settings["confidence"],
        min_peaks=settings["min_peaks"],
        periods=tuple(periods.ravel().tolist()),
    )


def _thresholds(
    threshold: Threshold, ds: xr.Dataset, series: xr.Variable, dim: Hashable, groups: Groups
) -> xr.DataArray:
    """Give the thresholds an axis of classes. A list of them becomes a dimension."""
    if isinstance(threshold, xr.DataArray):
        if dim in threshold.dims or threshold.dtype.kind not in "fiu":
            raise XtcError(f"threshold must hold numbers that do not vary along {dim!r}.")
        require_aligned(ds, threshold, "threshold")
        require_aligned(groups.add_class_coords(xr.Dataset()), threshold, "threshold")
        values = converted(threshold.variable, units_of(series), "threshold")
        found = xr.DataArray(values, {k: threshold[k].variable for k in threshold.indexes})
    elif np.ndim(threshold) == 1 and np.size(threshold):  # type: ignore[arg-type]
        levels = [check_number("threshold", level) for level in np.asarray(threshold, object)]
        found = xr.DataArray(levels, {"threshold": levels})
    else:
        found = xr.DataArray(np.nan if threshold is None else check_number("threshold", threshold))
    return found if groups.dim in found.dims else found.expand_dims({groups.dim: groups.size})


def _labels(part: Part, settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    units, title = part.attrs.get("units"), part.attrs.get("long_name", part.name)
    family, level = settings["distribution"], f"{settings['confidence']:.4g}"
    peaks = "storm peaks" if settings["method"] == "pot" else "annual maxima"
    labels = {
        "return_value": describe(f"return value of {title}", units),
        "threshold": describe(f"threshold of {title}", units),
        "loc": describe(f"location of the {family} distribution", units),
        "scale": describe(f"scale of the {family} distribution", units),
        "shape": describe(f"shape of the {family} distribution", "1"),
        "n_peaks": describe(f"{peaks} used", "1"),
        "years": describe("length of the record that was used", "year"),
        "n_years_dropped": describe("years left out as incomplete or constant", "1"),
        "highest": describe(f"highest {title} in the record", units),
        "status": status_attrs(Status, "status of the return values"),
    }
    for name, end in itertools.product(("return_value", "shape"), ("lower", "upper")):
        text = f"{end} end of the {level} confidence interval of the {labels[name]['long_name']}"
        labels[f"{name}_{end}"] = labels[name] | {"long_name": text}
    return labels


def _refuse_unused(method: str, **is_given: bool) -> None:
    if unused := [name for name, given in is_given.items() if given]:
        raise XtcError(f"method={method!r} has no use for {listing(unused)}. Leave that out.")


def _model_settings(method: str, distribution: str | None, estimator: str) -> dict[str, Any]:
    """Check that the method, the distribution and the estimator go together."""
    check_choice("method", method, get_args(ExtremesMethod))
    distribution = distribution or _DISTRIBUTIONS[method][0]
    check_choice(f"with method={method!r}, distribution", distribution, _DISTRIBUTIONS[method])
    estimators = get_args(Estimator) if distribution == "gumbel" else ("likelihood",)
    check_choice(f"with distribution={distribution!r}, estimator", estimator, estimators)
    return {"method": method, "distribution": distribution, "estimator": estimator}


def _storm_settings(
    threshold: Threshold, quantile: float | None, separation: Duration, years: float | None, by: By
) -> dict[str, Any]:
    """Check the options of peaks over a threshold."""
    settings: dict[str, Any] = {}
    if threshold is None:
        if quantile is None:
            quantile = _QUANTILE if by is None else _QUANTILE_BY_CLASS
        settings["quantile"] = check_number("quantile", quantile, above=0, below=1)
    elif quantile is not None:
        raise XtcError("threshold and quantile both set the threshold. Give only one.")
    microseconds("separation", separation)  # checked here, while the error can show it as given
    settings["separation"] = str(separation)
    settings["years"] = None if years is None else check_number("years", years, above=0)
    return settings


def _maxima_settings(min_coverage: float, periods: xr.Variable) -> dict[str, Any]:
    """Check the options of annual maxima."""
    if periods.min() <= 1:
        raise XtcError(
            "annual maxima have no return value for 1 year or less. Give a longer "
            "return_period, or use method='pot'."
        )
    return {"min_coverage": check_number("min_coverage", min_coverage, at_least=0, at_most=1)}


def _unpack_results(
    numbers: xr.Variable, levels: xr.Variable, left_out: Collection[Hashable]
) -> dict[str, xr.Variable]:
    """Name what ``extremes_block`` packed along SLOT."""
    found = {name: levels.isel({SLOT: k}) for k, name in enumerate(LEVELS)}
    for k, name in enumerate(NUMBERS):
        if name not in left_out:
            found[name] = numbers.isel({SLOT: k}).astype(_INTEGERS.get(name, np.float64))
    return found


def _label_results(
    found: Mapping[str, xr.Variable],
    labels: Mapping[Any, dict[str, Any]],
    of_cells: xr.Coordinates,
    thresholds: xr.DataArray,
) -> xr.Dataset:
    """Give the results their attributes, and the coordinates of the cells and the thresholds."""
    coords = of_cells.to_dataset().drop_vars(_RESULTS, errors="ignore").coords
    result = xr.Dataset({k: (v.dims, v.data, labels[k]) for k, v in found.items()}, coords)
    of_thresholds = {
        name: (name, coord.values, labels.get(name, coord.attrs))
        for name, coord in thresholds.coords.items()
        if name not in result.coords
    }
    return result.assign_coords(of_thresholds)


@per_series
def extremes(
    ds: xr.Dataset,
    variable: Hashable | None = None,
    *,
    return_period: ReturnPeriods,
    method: ExtremesMethod = "pot",
    threshold: Threshold = None,
    quantile: float | None = None,
    separation: Duration = "48h",
    distribution: TailDistribution | None = None,
    confidence: float = 0.95,
    by: By = None,
    bins: Bins = None,
    dim: Hashable | None = None,
    years: float | None = None,
    min_peaks: int | None = None,
    min_coverage: float = 0.65,
    estimator: Estimator = "likelihood",
) -> xr.Dataset:
    r"""Estimate return values and their intervals, from storm peaks or from annual maxima.

    The T-year return value is the level that is exceeded once in T years, on average. By default,
    the peaks of the storms above a threshold u are fitted with a generalised Pareto distribution.
    With L storms a year, the scale :math:`\sigma` and the shape :math:`\xi`, the return value is

    .. math:: x_T = u + \frac{\sigma}{\xi} \left( (L T)^\xi - 1 \right)

    For annual maxima, it is the quantile 1 - 1 / T of their distribution. The intervals come from
    the profile likelihood. Each cell, such as a site or a grid point, is treated separately.

    Parameters
    ----------
    variable
        The name of the variable. You can leave it out if the Dataset has only one.
    return_period
        The return period, in years. A list adds the dimension ``return_period``.
    method
        ``"pot"`` uses the peaks over a threshold. ``"annual_maxima"`` uses the highest value of
        each calendar year.
    threshold
        A storm is a time with values above this threshold. A DataArray gives each cell or class its
        own threshold, and a list adds the dimension ``threshold``.
    quantile
        Without ``threshold``, the threshold is this quantile of the values of each cell. The
        default is 0.99, or 0.95 with ``by``.
    separation
        A new storm starts when the values have stayed below the threshold for longer than this.
    distribution
        For peaks, ``"pareto"`` (the default) or ``"exponential"``. For maxima, ``"gumbel"`` (the
        default) or ``"gev"``, the generalised extreme value distribution.
    confidence
        The confidence level of the intervals.
    by, bins
        Treat each month, season or sector separately, as in :func:`fit`.
    dim
        The dimension of time. Give it if xtc cannot find it.
    years
        The length of the record, for ``"pot"``. The default is the time that has data. Give it
        if the record holds only the storms, or only the stormy season.
    min_peaks
        A cell with fewer peaks gets NaN and a status. The default is 10 storms, or 5 maxima.
    min_coverage
        A year gives a maximum only if at least this share of it has data.
    estimator
        ``"likelihood"`` is maximum likelihood. ``"moments"`` is for the Gumbel distribution only,
        and gives a symmetric interval.

    Returns
    -------
    xarray.Dataset
        ``return_value``, and its interval from ``return_value_lower`` to ``return_value_upper``.
        The parameters are ``threshold`` or ``loc``, ``scale`` and ``shape``, which has the interval
        from ``shape_lower`` to ``shape_upper``. ``n_peaks`` counts the storms or maxima, ``years``
        is the length of the record, and ``highest`` is its highest value. For annual maxima,
        ``n_years_dropped`` counts the years that were left out. ``status`` is a value of
        :class:`~xtc.joint.Status`.

    Notes
    -----
    These choices are xtc's own: the default threshold, the least coverage of a year, and that only
    the time that has data counts towards the length of the record. The interval takes the number of
    storms a year as known.

    References
    ----------
    Coles (2001), An Introduction to Statistical Modeling of Extreme Values.

    Examples
    --------
    >>> found = xtc.tutorial.sea_states().joint.extremes("hs", return_period=[1, 10], threshold=5)
    >>> bool((found.return_value < found.return_value_upper).all())
    True
    """
    variable, series = series_named(ds, variable)
    settings = {"variable": str(variable), **_model_settings(method, distribution, estimator)}
    periods = return_periods(return_period)
    settings["confidence"] = check_number("confidence", confidence, above=0, below=1)
    if method == "pot":
        _refuse_unused(method, min_coverage=min_coverage != _COVERAGE)
        settings |= _storm_settings(threshold, quantile, separation, years, by)
    else:
        _refuse_unused(
            method,
            threshold=threshold is not None,
            quantile=quantile is not None,
            years=years is not None,
            separation=str(separation) != _SEPARATION,
        )
        settings |= _maxima_settings(min_coverage, periods)
    min_peaks = _MIN_PEAKS[method] if min_peaks is None else min_peaks
    settings["min_peaks"] = check_integer("min_peaks", min_peaks, at_least=3)

    dims = resolve_dims(ds, dim, series.dims)
    require_free(_RESULTS, series.dims, "extremes")
    groups = groups_of(ds, by, bins, series.dims, dims, _RESULTS)
    selection = selection_of(ds, series, dims, groups, settings)
    thresholds = _thresholds(threshold, ds, series, dims[0], groups)
    tail = tail_of(series, settings, periods.values)
    each: dict[Hashable, int] = {groups.dim: groups.size}
    numbers, levels = map_cells(
        extremes_block,
        [(series, dims), (groups.codes, dims), (thresholds.variable, [groups.dim])],
        [
            Output(np.float64, {**each, SLOT: len(NUMBERS)}),
            Output(np.float64, {**each, SLOT: len(LEVELS), "return_period": periods.size}),
        ],
        selection=selection,
        tail=tail,
    )

    numbers, levels = groups.drop_lone_class(numbers), groups.drop_lone_class(levels)
    if not periods.ndim:
        levels = levels.isel(return_period=0)
    found = _unpack_results(numbers, levels, left_out=(*_LEFT_OUT[method], *thresholds.dims))
    cells = [name for name in series.dims if name not in dims]
    labels = _labels(tail.part, settings)
    result = _label_results(found, labels, coords_within(ds, cells), thresholds)
    result = groups.add_class_coords(result.assign_coords(return_period=periods))
    settings |= {"dim": str(dims[0]), "by": groups.attrs.get("by")}
    if not isinstance(threshold, xr.DataArray) and np.ndim(threshold) == 0:  # type: ignore[arg-type]
        settings["threshold"] = threshold
    result = record(result, ds, "joint.extremes", settings, reads_back=True)
    return result.assign_attrs(step_in_hours=float(np.median(selection.timeline.durations)) / _HOUR)
