"""Checks with the meaning that QARTOD gives them: each can call a value suspect or failed."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Literal

import xarray as xr

from xtc.core.cf.durations import SECOND, Duration
from xtc.core.cf.times import time_axis
from xtc.core.errors import check_choice
from xtc.qc.checks import _criteria
from xtc.qc.checks._bounds import (
    Bound,
    Span,
    all_circular,
    format_bound,
    format_levels,
    read_bound,
    two_spans,
)
from xtc.qc.checks._flagging import Test, apply, check
from xtc.qc.flags._bits import Keys, select_along, without_fill_values
from xtc.qc.flags._coverage import NO_LIMIT_OR_RUN, NO_NEIGHBOUR, UNFIT_WINDOW
from xtc.qc.flags._kinds import Kind
from xtc.qc.samples._neighbours import sorted_axis
from xtc.qc.samples._record_statistics import spread
from xtc.qc.samples._time_filter import TimeFilter


def _size(argument: str, value: Bound) -> tuple[str, Bound]:
    return argument, read_bound(argument, value, at_least=0)


@check(
    Kind(
        "gross_range",
        cf_test="gross_range_test",
        why_untested=NO_LIMIT_OR_RUN,
        spans=("suspect", "fail"),
        threshold="fail",
    )
)
def check_gross_range(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    suspect: Span | None = None,
    fail: Span | None = None,
    min_failures: int = 1,
    circular: bool | None = None,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Fail values that are impossible, and mark those that are unusual as suspect.

    Parameters
    ----------
    suspect, fail
        The span outside which a value is suspect, and outside which it fails, each as ``bound``
        in ``check_range``.
    key, variables, min_failures, circular, time_filter, dim, name
        As in ``check_range``.

    Returns
    -------
    xarray.Dataset
        The data with new flags.

    References
    ----------
    ioos_qc, the reference library of QARTOD's tests, https://github.com/ioos/ioos_qc.

    Examples
    --------
    >>> checked = xtc.tutorial.buoy().qc.check_gross_range("hs", suspect=(0.1, 7), fail=(0, 25))
    """
    names, dim = select_along(ds, key, dim)
    reason = format_levels("value outside", suspect, fail)
    ends = two_spans(suspect, fail, all_circular(ds, names, circular))
    test = Test(
        "gross_range", reason, _criteria.two_spans, inputs=ends, has_suspect=True, measure="value"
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


@check(
    Kind(
        "spike",
        cf_test="spike_test",
        why_untested=NO_NEIGHBOUR,
        arrays=("suspect", "fail"),
        threshold="fail",
    )
)
def check_spike(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    suspect: Bound = None,
    fail: Bound = None,
    method: Literal["average", "differential"] = "average",
    max_gap: Duration | None = None,
    circular: bool | None = None,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    r"""Flag values that stand out from their two neighbours.

    The neighbours are the nearest values before and after, so empty rows are passed over. A value
    that lacks a neighbour is untested. With the default method, the size of the spike is:

    .. math:: s_i = \left| x_i - \frac{x_{i-1} + x_{i+1}}{2} \right|

    Passing over empty rows, and the rule for an outage under ``max_gap``, are xtc's own choices.

    Parameters
    ----------
    suspect, fail
        The size above which a spike is suspect, and fails: numbers or DataArrays.
    method
        ``"average"`` measures from the mean of the neighbours, so each of those shows half the
        spike too. ``"differential"`` takes the smaller of a step up and the step back.
    max_gap
        The longest step between two neighbours. A longer one is an outage, and nothing is compared
        across it. By default, an outage is a step of at least ten times the median of the three
        steps before it.
    key, variables, circular, time_filter, dim, name
        As in ``check_range``.

    Returns
    -------
    xarray.Dataset
        The data with new flags.

    References
    ----------
    ioos_qc, the reference library of QARTOD's tests, https://github.com/ioos/ioos_qc.

    Examples
    --------
    >>> ds = xr.Dataset({"hs": ("time", [1.0, 1.1, 4.0, 1.2, 1.1])})
    >>> ds.qc.check_spike(fail=2).qc.qartod().hs.values
    array([2, 1, 4, 1, 2], dtype=int8)
    """
    names, dim = select_along(ds, key, dim)
    check_choice("method", method, ("average", "differential"))
    test = Test(
        "spike",
        format_levels("spike above", suspect, fail),
        _criteria.spike,
        inputs=[_size("suspect", suspect), _size("fail", fail)],
        settings={"method": method},
        axis=sorted_axis(ds, dim),
        reach=lambda search: (search, search),
        max_gap=max_gap,
        has_suspect=True,
        takes_any_order=True,
    )
    return apply(ds, names, dim, test, circular=circular, name=name, time_filter=time_filter)


@check(
    Kind(
        "rate",
        cf_test="rate_of_change_test",
        why_untested=NO_NEIGHBOUR,
        arrays=("suspect", "fail"),
        threshold="fail",
    )
)
def check_rate(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    suspect: Bound = None,
    fail: Bound = None,
    max_gap: Duration | None = None,
    min_failures: int = 1,
    circular: bool | None = None,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    r"""Flag values that changed too fast since the sample before.

    A value after an outage is untested. The rate is:

    .. math:: r_i = \frac{|x_i - x_{i-1}|}{t_i - t_{i-1}}

    xtc leaves the first value untested, where ioos_qc passes it.

    Parameters
    ----------
    suspect, fail
        The rate per second above which a value is suspect, and fails: numbers or DataArrays.
    max_gap
        As in ``check_spike``.
    key, variables, min_failures, circular, time_filter, dim, name
        As in ``check_range``.

    Returns
    -------
    xarray.Dataset
        The data with new flags.

    References
    ----------
    ioos_qc, the reference library of QARTOD's tests, https://github.com/ioos/ioos_qc.

    Examples
    --------
    >>> checked = xtc.tutorial.buoy().qc.check_rate("hs", suspect=1 / 3600, fail=3 / 3600)
    """
    names, dim = select_along(ds, key, dim)
    axis = time_axis(ds, dim).require_increasing()
    test = Test(
        "rate",
        format_levels("change per second above", suspect, fail),
        _criteria.rate,
        inputs=[_size("suspect", suspect), _size("fail", fail)],
        settings={"ticks_per_second": SECOND / axis.tick},
        axis=axis,
        reach=lambda search: (search, 0),
        max_gap=max_gap,
        measure="rate",
        has_suspect=True,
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


@check(
    Kind(
        "flat_line",
        cf_test="flat_line_test",
        why_untested=UNFIT_WINDOW,
        arrays=("tolerance",),
        threshold="fail",
    )
)
def check_flat_line(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    suspect: Duration | None = None,
    fail: Duration | None = None,
    tolerance: float | xr.DataArray = 0.0,
    circular: bool | None = None,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Flag values once the series has stood still for too long.

    Each value is judged by the window of that duration which ends at it. The value is untested if
    the window begins before the record, or if one gap takes up more than half of the window. These
    two rules are xtc's own.

    Parameters
    ----------
    suspect, fail
        How long the series may stand still before a value is suspect, and fails.
    tolerance
        The series stands still if its values are equal, or span less than this.
    key, variables, circular, time_filter, dim, name
        As in ``check_range``.

    Returns
    -------
    xarray.Dataset
        The data with new flags.

    References
    ----------
    ioos_qc, the reference library of QARTOD's tests, https://github.com/ioos/ioos_qc.

    Examples
    --------
    >>> checked = xtc.tutorial.buoy().qc.check_flat_line("hs", suspect="2h", fail="4h")
    >>> int((checked.qc.qartod().hs == 4).sum())
    4
    """
    names, dim = select_along(ds, key, dim)
    axis = time_axis(ds, dim).require_increasing()
    durations = {"suspect": suspect, "fail": fail}
    lengths = tuple(None if v is None else axis.length(k, v) for k, v in durations.items())
    test = Test(
        "flat_line",
        format_levels(f"flat within {format_bound(tolerance)} for", suspect, fail),
        _criteria.flat_line,
        inputs=[_size("tolerance", tolerance)],
        settings={"lengths": lengths},
        axis=axis,
        reach=lambda search: (axis.most_within(max(filter(None, lengths))) + search, 0),
        has_suspect=True,
    )
    return apply(ds, names, dim, test, circular=circular, name=name, time_filter=time_filter)


@check(
    Kind(
        "attenuated",
        cf_test="attenuated_signal_test",
        why_untested=UNFIT_WINDOW,
        arrays=("suspect", "fail"),
        threshold="fail",
    )
)
def check_attenuated(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    suspect: Bound = None,
    fail: Bound = None,
    window: Duration | None = None,
    method: Literal["std", "range"] = "std",
    circular: bool | None = None,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Flag a signal that varies too little, as from a fouled sensor.

    Parameters
    ----------
    suspect, fail
        The spread below which a value is suspect, and fails: numbers or DataArrays.
    window
        Take the spread over this duration, which ends at the sample. A value is untested if the
        samples do not cover its window. By default the spread is taken over the whole record.
    method
        The measure of spread: ``"std"`` for the standard deviation, or ``"range"``.
    key, variables, circular, time_filter, dim, name
        As in ``check_range``.

    Returns
    -------
    xarray.Dataset
        The data with new flags.

    References
    ----------
    ioos_qc, the reference library of QARTOD's tests, https://github.com/ioos/ioos_qc.

    Examples
    --------
    >>> checked = xtc.tutorial.buoy().qc.check_attenuated("hs", fail=0.01, window="4h")
    """
    names, dim = select_along(ds, key, dim)
    check_choice("method", method, ("std", "range"))
    over = "the record" if window is None else format_bound(window)
    reason = format_levels(f"{method} over {over} below", suspect, fail)
    levels = [_size("suspect", suspect), _size("fail", fail)]
    if window is None:
        test = Test(
            "attenuated",
            reason,
            _criteria.attenuated,
            inputs=levels,
            has_suspect=True,
            per_variable=lambda key, period: [
                spread(without_fill_values(ds, key), dim, period, method)
            ],
        )
    else:
        axis = time_axis(ds, dim).require_increasing()
        length = axis.length("window", window)
        test = Test(
            "attenuated",
            reason,
            _criteria.attenuated_in_window,
            inputs=levels,
            settings={"length": length, "method": method},
            axis=axis,
            reach=lambda search: (axis.most_within(length) + search, 0),
            has_suspect=True,
        )
    return apply(ds, names, dim, test, circular=circular, name=name, time_filter=time_filter)
