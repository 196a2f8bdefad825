"""Checks with the meaning that pecos gives them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Literal

import numpy as np
import xarray as xr

from xtc.core.cf.durations import Duration
from xtc.core.cf.times import time_axis
from xtc.core.errors import XtcError, check_choice, check_integer, check_number
from xtc.qc.checks import _criteria
from xtc.qc.checks._bounds import Span, all_circular, format_bound, span
from xtc.qc.checks._flagging import Test, apply, check
from xtc.qc.flags._bits import Keys, checked_names, select_along, without_fill_values
from xtc.qc.flags._coverage import NO_LIMIT_OR_RUN, NO_NEIGHBOUR, UNFIT_WINDOW
from xtc.qc.flags._kinds import Kind
from xtc.qc.samples._neighbours import sorted_axis
from xtc.qc.samples._record_statistics import mean_and_std
from xtc.qc.samples._time_filter import TimeFilter


@check(Kind("missing", finds="empty rows"))
def check_missing(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    min_failures: int = 1,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Flag NaN and infinite values.

    Like every check, it returns the Dataset with its values untouched and new bits in
    ``NAME_flags``.

    Parameters
    ----------
    key, variables
        A variable's name, or a list. By default every numeric variable on the time axis that is
        not itself a flag.
    min_failures
        Flag a failure only if it is one of at least this many in a row.
    time_filter
        The samples to test; the others stay untested. Give booleans along time, the name of such a
        variable, or a dict with any of ``start``, ``end``, ``months``, ``dayofyear`` and ``hours``.
    dim
        The time dimension, if it cannot be found.
    name
        What the flags call this check. By default its kind, numbered if it runs again.

    Returns
    -------
    xarray.Dataset
        The data with new flags.

    References
    ----------
    pecos, Sandia National Laboratories, https://github.com/sandialabs/pecos.

    Examples
    --------
    >>> xtc.tutorial.buoy().qc.check_missing("hs").hs_flags.flag_meanings
    'missing_failed missing_untested'
    """
    names, dim = select_along(ds, key, dim)
    test = Test("missing", "missing value", _criteria.missing, tests_missing=True, measure="number")
    return apply(
        ds, names, dim, test, min_failures=min_failures, name=name, time_filter=time_filter
    )


@check(Kind("corrupt", finds="fill values"))
def check_corrupt(
    ds: xr.Dataset,
    values: float | Sequence[float],
    key: Keys = None,
    *,
    variables: Keys = None,
    min_failures: int = 1,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Flag the codes that a logger writes in place of a measurement. Later checks skip them.

    Parameters
    ----------
    values
        The codes, such as ``[-999]``.
    key, variables, min_failures, time_filter, dim, name
        As in ``check_missing``.

    Returns
    -------
    xarray.Dataset
        The data with new flags.

    References
    ----------
    pecos, Sandia National Laboratories, https://github.com/sandialabs/pecos.

    Examples
    --------
    >>> checked = xtc.tutorial.buoy().qc.check_corrupt([-999], "hs")
    >>> bool(checked.qc.clean().hs.min() > 0)
    True
    """
    names, dim = select_along(ds, key, dim)
    codes = tuple(check_number("values", code) for code in np.ravel(np.array(values, object)))
    if not codes:
        raise XtcError("values is empty. List the corrupt codes, as in [-999].")
    reason = f"corrupt value ({', '.join(map(format_bound, codes))})"
    test = Test("corrupt", reason, _criteria.corrupt, settings={"codes": codes}, measure="number")
    return apply(
        ds, names, dim, test, min_failures=min_failures, name=name, time_filter=time_filter
    )


@check(
    Kind(
        "range",
        cf_test="gross_range_test",
        why_untested=NO_LIMIT_OR_RUN,
        spans=("bound",),
        threshold="bound",
    )
)
def check_range(
    ds: xr.Dataset,
    bound: Span,
    key: Keys = None,
    *,
    variables: Keys = None,
    min_failures: int = 1,
    circular: bool | None = None,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Flag values outside a range. A value that equals an end of the range passes.

    Parameters
    ----------
    bound
        ``(lower, upper)``. Each is a number, None, or a DataArray along dimensions of the data or
        along ``month``, ``season``, ``dayofyear`` or ``hour``. For directions it is a sector,
        clockwise, such as ``(330, 40)``. A number that is no direction, such as 999, fails.
    circular
        Whether the values are directions. By default their name and attributes tell.
    key, variables, min_failures, time_filter, dim, name
        As in ``check_missing``.

    Returns
    -------
    xarray.Dataset
        The data with new flags.

    References
    ----------
    pecos, Sandia National Laboratories, https://github.com/sandialabs/pecos.

    Examples
    --------
    >>> checked = xtc.tutorial.buoy().qc.check_range((0, 25), "hs")
    """
    names, dim = select_along(ds, key, dim)
    ends = span("bound", bound, may_wrap=all_circular(ds, names, circular))
    reason = f"value outside {format_bound(bound)}"
    test = Test("range", reason, _criteria.outside, inputs=ends, measure="value")
    return apply(
        ds,
        names,
        dim,
        test,
        min_failures=min_failures,
        circular=circular,
        name=name,
        time_filter=time_filter,
    )


@check(Kind("increment", why_untested=NO_NEIGHBOUR, spans=("bound",), threshold="bound"))
def check_increment(
    ds: xr.Dataset,
    bound: Span,
    key: Keys = None,
    *,
    variables: Keys = None,
    increment: int = 1,
    absolute_value: bool = True,
    max_gap: Duration | None = None,
    min_failures: int = 1,
    circular: bool | None = None,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Flag values whose change from an earlier sample is outside a range.

    .. math:: d_i = x_i - x_{i-k}

    Here :math:`k` is ``increment``. Passing over empty rows is xtc's own choice.

    Parameters
    ----------
    increment
        How many samples earlier. Rows in which the variable has no value do not count.
    max_gap
        As in ``check_spike``.
    absolute_value
        Test the size of the change, whatever its sign.
    bound, key, variables, min_failures, circular, time_filter, dim, name
        As in ``check_range``.

    Returns
    -------
    xarray.Dataset
        The data with new flags.

    References
    ----------
    pecos, Sandia National Laboratories, https://github.com/sandialabs/pecos.

    Examples
    --------
    >>> checked = xtc.tutorial.buoy().qc.check_increment((None, 2), "hs")
    """
    names, dim = select_along(ds, key, dim)
    lag = check_integer("increment", increment, at_least=1)
    test = Test(
        "increment",
        f"change over {lag} sample{'s' * (lag > 1)} outside {format_bound(bound)}",
        _criteria.increment,
        inputs=span("bound", bound),
        settings={"lag": lag, "absolute": absolute_value},
        axis=sorted_axis(ds, dim),
        reach=lambda search: (search if lag == 1 else lag + 2 * search, 0),
        max_gap=max_gap,
    )
    return apply(
        ds,
        names,
        dim,
        test,
        min_failures=min_failures,
        circular=circular,
        name=name,
        time_filter=time_filter,
    )


@check(Kind("delta", why_untested=UNFIT_WINDOW, spans=("bound",), threshold="bound"))
def check_delta(
    ds: xr.Dataset,
    bound: Span,
    window: Duration,
    key: Keys = None,
    *,
    variables: Keys = None,
    direction: Literal["positive", "negative"] | None = None,
    min_failures: int = 1,
    circular: bool | None = None,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Flag a series that changes too little or too much within a window of time.

    The measure is the highest value in the window minus the lowest. If it is below the lower bound,
    the whole window fails. If it is above the upper bound, the samples from the lowest value to the
    highest fail. A window includes both its ends, and is tested only if it holds two values and
    begins after the record does.

    Parameters
    ----------
    window
        A duration, such as ``"1h"``.
    direction
        ``"positive"`` or ``"negative"`` to flag only rises or only falls.
    bound, key, variables, min_failures, circular, time_filter, dim, name
        As in ``check_range``.

    Returns
    -------
    xarray.Dataset
        The data with new flags.

    References
    ----------
    pecos, Sandia National Laboratories, https://github.com/sandialabs/pecos.

    Examples
    --------
    >>> checked = xtc.tutorial.buoy().qc.check_delta((1e-4, None), "2h", "hs")
    >>> int(checked.qc.events()["count"].sum())
    12
    """
    names, dim = select_along(ds, key, dim)
    if direction is not None:
        check_choice("direction", direction, ("positive", "negative"))
    axis = time_axis(ds, dim).require_increasing()
    length = axis.length("window", window)
    measure = f"{direction} range" if direction else "range"
    test = Test(
        "delta",
        f"{measure} over {format_bound(window)} outside {format_bound(bound)}",
        _criteria.delta,
        inputs=span("bound", bound),
        settings={"length": length, "direction": direction},
        axis=axis,
        reach=lambda search: (axis.most_within(length) + search, axis.most_within(length)),
    )
    return apply(
        ds,
        names,
        dim,
        test,
        min_failures=min_failures,
        circular=circular,
        name=name,
        time_filter=time_filter,
    )


@check(Kind("outlier", why_untested=UNFIT_WINDOW, spans=("bound",), threshold="bound"))
def check_outlier(
    ds: xr.Dataset,
    bound: Span,
    window: Duration | None = None,
    key: Keys = None,
    *,
    variables: Keys = None,
    absolute_value: bool = False,
    min_failures: int = 1,
    circular: bool | None = None,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    r"""Flag values too many standard deviations from the mean.

    .. math:: z_i = \frac{x_i - \mu}{s}

    Here :math:`\mu` is the mean, and :math:`s` is the standard deviation.

    Parameters
    ----------
    bound
        ``(lower, upper)`` in standard deviations, such as ``(-3, 3)``.
    window
        Take the mean and deviation over this duration, which ends at the sample and includes it.
        In a window of n samples, no score can exceed (n - 1) / sqrt(n). By default they are taken
        over the whole record.
    absolute_value
        Test the size of the score, whatever its sign.
    key, variables, min_failures, circular, time_filter, dim, name
        As in ``check_range``.

    Returns
    -------
    xarray.Dataset
        The data with new flags.

    References
    ----------
    pecos, Sandia National Laboratories, https://github.com/sandialabs/pecos.

    Examples
    --------
    >>> checked = xtc.tutorial.buoy().qc.check_outlier((-4, 4), "1D", "hs")
    """
    names, dim = select_along(ds, key, dim)
    if isinstance(window, str) and window in ds.data_vars:
        raise XtcError(f"window={window!r} is a variable. Write key={window!r}.")
    ends = span("bound", bound)
    reason = f"standard score outside {format_bound(bound)}"
    if window is None:
        test = Test(
            "outlier",
            reason,
            _criteria.outlier,
            inputs=ends,
            settings={"absolute": absolute_value},
            measure="number",
            per_variable=lambda key, period: mean_and_std(
                without_fill_values(ds, key), dim, period, ddof=1
            ),
        )
    else:
        axis = time_axis(ds, dim).require_increasing()
        length = axis.length("window", window)
        test = Test(
            "outlier",
            f"{reason} over {format_bound(window)}",
            _criteria.outlier_in_window,
            inputs=ends,
            settings={"absolute": absolute_value, "length": length},
            axis=axis,
            reach=lambda search: (axis.most_within(length), 0),
            measure="number",
        )
    return apply(
        ds,
        names,
        dim,
        test,
        min_failures=min_failures,
        circular=circular,
        name=name,
        time_filter=time_filter,
    )


@check(Kind("custom", arrays=("passes",)))
def check_custom(
    ds: xr.Dataset,
    passes: xr.DataArray | Callable[[xr.Dataset], xr.DataArray],
    key: Keys = None,
    *,
    variables: Keys = None,
    reason: str = "custom condition not met",
    min_failures: int = 1,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Flag the values at which a condition of your own is False.

    Parameters
    ----------
    passes
        True where a value passes, or a function that makes this from the Dataset, in which corrupt
        values are then NaN. A comparison with NaN is False; ``.where(other.notnull())`` turns the
        condition to NaN there, which leaves the value untested.
    reason
        What ``events`` and ``report`` say about a failure.
    key, variables, min_failures, time_filter, dim, name
        As in ``check_missing``.

    Returns
    -------
    xarray.Dataset
        The data with new flags.

    Examples
    --------
    >>> checked = xtc.tutorial.buoy().qc.check_custom(
    ...     lambda ds: ds.hs < 0.16 * ds.tz**2, ["hs", "tz"], reason="too steep"
    ... )
    """
    names, dim = select_along(ds, key, dim)
    if callable(passes):
        measured = {other: without_fill_values(ds, other) for other in checked_names(ds)}
        passes = passes(ds.assign(measured))
    if not isinstance(passes, xr.DataArray) or passes.dtype.kind not in "bf":
        found = passes.dtype if isinstance(passes, xr.DataArray) else type(passes).__name__
        raise XtcError(f"passes must be a boolean DataArray, such as ds.hs < 20; found {found}.")
    test = Test(
        "custom", str(reason), _criteria.custom, inputs=[("passes", passes)], measure="number"
    )
    return apply(
        ds, names, dim, test, min_failures=min_failures, name=name, time_filter=time_filter
    )
