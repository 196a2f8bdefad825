"""How well checks find known anomalies: detection and false alarm rates, and the ROC curve."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from xtc.core.arguments import require_free
from xtc.core.cf.axes import find_time_dim
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.reductions import reduce_cells
from xtc.core.dims import Dims
from xtc.core.errors import XtcError, check_choice, check_number, listing
from xtc.core.labels import FORMAT, describe
from xtc.qc.flags._bits import Keys, variables_as_key
from xtc.qc.flags._kinds import CHECKS, KINDS, Kind
from xtc.qc.metrics._samples import (
    Other,
    label_results,
    partners,
    select_verdicts,
    share,
    verdict,
)
from xtc.qc.samples._time_filter import TimeFilter, read_time_filter

RATES = ("false_alarm_rate", "probability_of_detection")
_ENDS = ("lower", "upper", "both")
_NO_THRESHOLD = ("key", "variables", "dim", "time_filter")

_Trial: TypeAlias = Callable[[xr.Dataset, Any], xr.Dataset]
"""Runs a check at one threshold."""


def _confusion(good: np.ndarray, normal: np.ndarray, keep: np.ndarray, *, rank: int) -> np.ndarray:
    """Count FP, FP + TN, TP and TP + FN."""
    axes = tuple(range(-rank, 0))
    classes = (keep & normal, keep & ~normal)
    counts = [found.sum(axes) for members in classes for found in (members & ~good, members)]
    return np.stack(counts, axis=-1, dtype=np.float64)


def _pair_with_truth(
    ds: xr.Dataset, actual: Other, key: Keys, dim: Dims, time_filter: TimeFilter
) -> tuple[list[Hashable], tuple[Hashable, ...], xr.Dataset, xr.Variable]:
    names, dims = select_verdicts(ds, key, dim)
    names, actual = partners(ds, actual, "actual", key, names, dims)
    if wrong := [name for name in names if actual.variables[name].dtype != bool]:
        raise XtcError(
            f"actual: {listing(wrong)} must hold booleans, True for good values and False for "
            "anomalies. Use .qc.mask(), a comparison or .astype(bool)."
        )
    return names, dims, actual, read_time_filter(ds, time_filter, names, dims)


def _rates(
    good: xr.Variable, normal: xr.Variable, keep: xr.Variable, dims: Sequence[Hashable]
) -> list[xr.Variable]:
    counts = reduce_cells(_confusion, np.add, [good, normal, keep], dims, 4)
    return [share(counts[..., at], counts[..., at + 1]) for at in (0, 2)]


def _rate(
    rate: str,
    ds: xr.Dataset,
    actual: Other,
    key: Keys,
    reject_suspect: bool,
    dim: Dims,
    time_filter: TimeFilter,
) -> xr.Dataset:
    names, dims, actual, keep = _pair_with_truth(ds, actual, key, dim, time_filter)
    variables = {}
    for name in names:
        both = _rates(verdict(ds, name, reject_suspect), actual.variables[name], keep, dims)
        variables[name] = both[RATES.index(rate)]
        variables[name].attrs = describe(f"{rate.replace('_', ' ')} for {name}", "1")
    settings = {"dim": list(map(str, dims)), "reject_suspect": reject_suspect}
    return label_results(variables, [ds, actual], rate, settings, time_filter)


@variables_as_key
def probability_of_detection(
    ds: xr.Dataset,
    actual: Other,
    key: Keys = None,
    *,
    variables: Keys = None,
    reject_suspect: bool = False,
    dim: Dims = None,
    time_filter: TimeFilter = None,
) -> xr.Dataset:
    r"""Give the share of true faults that are rejected. It is NaN if there is no fault.

    .. math:: \mathrm{POD} = \frac{TP}{TP + FN}

    :math:`TP` counts the faults that were rejected, and :math:`FN` those that passed.

    Parameters
    ----------
    ds
        Checked data, in which a missing value counts as rejected, or a boolean mask.
    actual
        The true mask, on the same labels. Masks are True for good values.
    key, variables, reject_suspect, dim, time_filter
        As in ``qci``.

    Returns
    -------
    xarray.Dataset
        The share, from 0 to 1, for each variable.

    References
    ----------
    pecos, Sandia National Laboratories, https://github.com/sandialabs/pecos.

    Examples
    --------
    >>> found = xr.Dataset({"hs": ("time", [True, False, True, True])})
    >>> actual = xr.Dataset({"hs": ("time", [True, False, False, True])})
    >>> float(found.qc.probability_of_detection(actual).hs)
    0.5
    """
    return _rate("probability_of_detection", ds, actual, key, reject_suspect, dim, time_filter)


@variables_as_key
def false_alarm_rate(
    ds: xr.Dataset,
    actual: Other,
    key: Keys = None,
    *,
    variables: Keys = None,
    reject_suspect: bool = False,
    dim: Dims = None,
    time_filter: TimeFilter = None,
) -> xr.Dataset:
    r"""Give the share of good values that are rejected. It is NaN if there is no good value.

    .. math:: \mathrm{FAR} = \frac{FP}{FP + TN}

    :math:`FP` counts the good values that were rejected, and :math:`TN` those that passed.

    Parameters
    ----------
    ds, actual, key, variables, reject_suspect, dim, time_filter
        As in ``probability_of_detection``.

    Returns
    -------
    xarray.Dataset
        The share, from 0 to 1, for each variable.

    References
    ----------
    pecos, Sandia National Laboratories, https://github.com/sandialabs/pecos.

    Examples
    --------
    >>> found = xr.Dataset({"hs": ("time", [True, False, True, True])})
    >>> float(found.qc.false_alarm_rate(xr.ones_like(found)).hs)
    0.25
    """
    return _rate("false_alarm_rate", ds, actual, key, reject_suspect, dim, time_filter)


def _sweep_options(kind: Kind) -> list[str]:
    """List what ``sweep`` may name: the ends of the check's span, and its single arguments."""
    _, *arguments = inspect.signature(CHECKS[kind.name]).parameters
    single = [name for name in arguments if name not in (*kind.spans, *_NO_THRESHOLD)]
    return [*_ENDS, *single] if kind.spans else single


def _named_check(check: str, sweep: str | None, settings: dict[str, Any]) -> _Trial:
    """Make the function that runs a check with the threshold in the place ``sweep`` names."""
    name = check.removeprefix("check_")
    check_choice("check", name, [kind.name for kind in KINDS.values() if kind.threshold])
    kind, function = KINDS[name], CHECKS[name]
    argument = str(kind.threshold)
    is_span = argument in kind.spans
    place = sweep or ("upper" if is_span else argument)
    check_choice("sweep", place, _sweep_options(kind))
    replaced = argument if place == "both" else place
    if place in settings or replaced in settings:
        raise XtcError(f"sweep={place!r} sets {replaced}. Leave it out.")
    fixed = settings.get(argument, (None, None)) if is_span else (None, None)
    if not isinstance(fixed, tuple | list) or len(fixed) != 2:
        raise XtcError(f"{argument} must be a pair (lower, upper); found {fixed!r:.60}.")

    def run(ds: xr.Dataset, level: float) -> xr.Dataset:
        spans = {"lower": (level, fixed[1]), "upper": (fixed[0], level), "both": (-level, level)}
        swept = {argument: spans[place]} if place in spans else {place: level}
        try:
            call = inspect.signature(function).bind(ds, **settings | swept)
        except TypeError as error:
            raise XtcError(
                f"check_{name}: {error}. Give roc the check's other arguments by name."
            ) from None
        return function(*call.args, **call.kwargs)

    return run


def _read_check(
    check: str | _Trial, sweep: str | None, settings: dict[str, Any], defaults: dict[str, Any]
) -> _Trial:
    """Take the user's function as it is, or make one from the name of a check."""
    if isinstance(check, str):
        return _named_check(check, sweep, defaults | settings)
    if not callable(check):
        raise XtcError(f"check must be a check's name or a function; found {check!r:.60}.")
    if sweep is not None or settings:
        raise XtcError(
            f"{listing(settings or ['sweep'])} can only go with a check's name. A function gets "
            "just the data and the threshold."
        )
    return check


def _list_thresholds(thresholds: Iterable[float]) -> list[float]:
    if isinstance(thresholds, xr.DataArray | np.ndarray):
        thresholds = np.asarray(thresholds).tolist()
    listed = list(thresholds) if isinstance(thresholds, Iterable) else []
    if not listed:
        raise XtcError(f"thresholds must list numbers, such as [1, 2, 4]; found {thresholds!r}.")
    return listed


def closed_curve(far: np.ndarray, pd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sort the points of curves along the last axis, and close them at (0, 0) and (1, 1)."""
    order = np.lexsort((pd, far))
    ends = [(0, 0)] * (far.ndim - 1) + [(1, 1)]
    x, y = (
        np.pad(np.take_along_axis(v, order, -1), ends, constant_values=(0, 1)) for v in (far, pd)
    )
    return x, y


def _curve(*rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Stack FAR and PD, which alternate for each threshold, and give the area under them."""
    far, pd = np.stack(rates[::2], axis=-1), np.stack(rates[1::2], axis=-1)
    x, y = closed_curve(far, pd)
    area = (np.diff(x) * (y[..., 1:] + y[..., :-1])).sum(axis=-1) / 2
    return np.stack([far, pd], axis=-2), np.asarray(area)


@variables_as_key
def roc(
    ds: xr.Dataset,
    actual: Other,
    check: str | Callable[[xr.Dataset, Any], xr.Dataset],
    thresholds: Iterable[float],
    key: Keys = None,
    *,
    variables: Keys = None,
    sweep: str | None = None,
    reject_suspect: bool = False,
    dim: Dims = None,
    time_filter: TimeFilter = None,
    **settings: Any,
) -> xr.Dataset:
    """Run a check at each threshold, and give its ROC curve and the area under it.

    ``NAME`` has the dimensions ``rate`` ("false_alarm_rate", "probability_of_detection") and
    ``threshold``. ``NAME_area`` is the trapezoidal area under those points, with (0, 0) and
    (1, 1) added. Flags that ``ds`` already has count at every threshold.

    Parameters
    ----------
    actual
        The true mask, on the same labels: True for good values.
    check
        A check's name, such as ``"spike"``, or a function ``(ds, threshold)`` that returns checked
        data or a mask.
    thresholds
        The numbers to try. Durations are in seconds.
    sweep
        Where a named check gets the threshold: an argument's name, or the ``"lower"`` or
        ``"upper"`` end of its bound, or ``"both"`` for plus and minus the threshold. By default
        ``"upper"``, or ``"fail"`` for a check that has no such ends.
    key, variables, reject_suspect, dim, time_filter
        As in ``qci``.
    **settings
        The other arguments of a named check.

    Returns
    -------
    xarray.Dataset
        ``NAME`` and ``NAME_area`` for each variable.

    Examples
    --------
    >>> ds = xr.Dataset({"hs": ("time", [1.0, 2.0, 3.0, 4.0])})
    >>> actual = xr.Dataset({"hs": ("time", [True, False, True, False])})
    >>> float(ds.qc.roc(actual, "range", [1.5, 2.5, 3.5]).hs_area)
    0.75
    """
    names, dims, actual, keep = _pair_with_truth(ds, actual, key, dim, time_filter)
    tried = _list_thresholds(thresholds)
    levels = [check_number("each of thresholds", level, finite=False) for level in tried]
    added = {"rate", "threshold", *(f"{name}_area" for name in names)}
    require_free(sorted(added), {*names, *ds.coords, *ds.dims, *actual.dims}, "an ROC curve")
    defaults: dict[str, Any] = {"key": names}
    if len(dims) == 1 and find_time_dim(ds) is None:
        defaults["dim"] = dims[0]
    run = _read_check(check, sweep, settings, defaults)
    rates: dict[Hashable, list[xr.Variable]] = {name: [] for name in names}
    for level in tried:
        checked = run(ds, level)
        if not isinstance(checked, xr.Dataset):
            raise XtcError(f"check must return a Dataset; found {type(checked).__name__}.")
        partners(actual, checked, "the result of check", names, names, dims)
        for name in names:
            good = verdict(checked, name, reject_suspect)
            rates[name] += _rates(good, actual.variables[name], keep, dims)
    results: dict[Hashable, xr.Variable] = {}
    outputs = [Output(sizes={"rate": 2, "threshold": len(levels)}), Output()]
    for name in names:
        curve, area = map_cells(_curve, [(rate, ()) for rate in rates[name]], outputs)
        curve.attrs = describe(f"ROC curve for {name}", "1")
        area.attrs = describe(f"area under the ROC curve for {name}", "1")
        results |= {name: curve, f"{name}_area": area}
    recorded = {
        "check": check if isinstance(check, str) else getattr(check, "__name__", "function"),
        "sweep": sweep,
        "dim": list(map(str, dims)),
        "reject_suspect": reject_suspect,
    }
    result = label_results(results, [ds, actual], "roc", recorded | settings, time_filter)
    axes = {
        "rate": xr.Variable("rate", np.array(RATES, object), describe("kind of rate")),
        "threshold": xr.Variable(
            "threshold", levels, describe("threshold of the check"), {"_FillValue": None}
        ),
    }
    return result.assign_coords(axes).assign_attrs(xtc_format=FORMAT)
