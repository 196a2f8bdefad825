"""The check of values against what is usual for their time of year and their depth."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.cf.directions import stated_period
from xtc.core.errors import XtcError, check_choice
from xtc.qc.checks import _criteria
from xtc.qc.checks._bounds import (
    Span,
    all_circular,
    as_variable,
    fit_bounds,
    require_a_level,
    two_spans,
)
from xtc.qc.checks._flagging import Test, apply, check
from xtc.qc.flags._bits import Keys, select_along
from xtc.qc.flags._kinds import Kind
from xtc.qc.samples._depth import depth_of
from xtc.qc.samples._time_filter import TIME_KEYS, TimeFilter, during, pair, read_time_filter

_KEYS = (*TIME_KEYS, "time_filter", "depth", "suspect", "fail")


def _inside(
    ds: xr.Dataset, key: Hashable, dim: Hashable, period: Mapping[str, Any], depth: Any
) -> xr.Variable:
    """Tell which samples a period holds for."""
    inside = xr.Variable((dim,), during(ds, dim, period, "periods"))
    inside = inside & read_time_filter(ds, period.get("time_filter"), [key], [dim])
    if period.get("depth") is not None:
        top, bottom = sorted(pair("depth", period["depth"], finite=False))
        level = depth_of(ds, key, depth)
        inside = inside & (level >= top) & (level <= bottom)
    return inside


def _ends(
    periods: Sequence[Mapping[str, Any]],
    elsewhere: Mapping[str, Span | None],
    read: Callable[[Span | None, Span | None], list[xr.Variable]],
    inside: Callable[[Mapping[str, Any]], xr.Variable],
) -> list[xr.Variable]:
    """Lay the spans of each period over those that hold elsewhere."""
    usual = read(elsewhere["suspect"], elsewhere["fail"])
    ends = usual
    for period in periods:
        for option in period:
            check_choice("a key of periods", option, _KEYS)
        require_a_level(period.get("suspect"), period.get("fail"))
        own, chosen = read(period.get("suspect"), period.get("fail")), inside(period)
        ends = [
            xr.where(chosen, xr.where(np.isnan(new), default, new), old)
            for old, new, default in zip(ends, own, usual, strict=True)
        ]
    return ends


@check(
    Kind(
        "climatology",
        cf_test="climatology_test",
        why_untested="The others lie at times or depths that have no span.",
        spans=("suspect", "fail"),
        threshold="fail",
    )
)
def check_climatology(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    suspect: Span | None = None,
    fail: Span | None = None,
    periods: Sequence[Mapping[str, Any]] | None = None,
    depth: Hashable | xr.DataArray | None = None,
    min_failures: int = 1,
    circular: bool | None = None,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Flag values outside the span for their time of year and depth.

    A span is a pair (lower, upper). A value for which no span is given is untested.

    Parameters
    ----------
    suspect, fail
        Spans whose ends are numbers, or DataArrays along ``month``, ``season`` or ``dayofyear``,
        as ``groupby`` gives them, and along any dimension of the data. They hold wherever
        ``periods`` gives no such span.
    periods
        Dicts with ``suspect``, ``fail`` or both, and keys that say where these hold: ``start`` and
        ``end`` dates, a list of ``months``, a pair ``dayofyear`` or ``hours``, a ``time_filter``,
        and a pair ``depth``. Where periods overlap, the later one replaces the earlier one whole.
    depth
        The depth of the samples, or its name, if it cannot be found. A band of ``periods`` is in
        metres below the surface, or in the units of a pressure, and includes its ends.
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
    >>> winter = {"months": [12, 1, 2], "suspect": (0.3, 7)}
    >>> checked = xtc.tutorial.buoy().qc.check_climatology("hs", periods=[winter])
    """
    names, dim = select_along(ds, key, dim)
    may_wrap = all_circular(ds, names, circular)
    if not periods:
        require_a_level(suspect, fail)
    elif not isinstance(periods, Sequence) or not all(isinstance(p, Mapping) for p in periods):
        raise XtcError(
            "periods must be a list such as [{'months': [12, 1, 2], 'suspect': (0, 9)}]."
        )

    def test_of(key: Hashable) -> Test:
        values = ds.variables[key]
        full_turn = stated_period(key, values, circular)

        def read(suspect: Span | None, fail: Span | None) -> list[xr.Variable]:
            ends = fit_bounds(two_spans(suspect, fail, may_wrap), key, values, full_turn, "value")
            return [as_variable(ds, dim, *end) for end in ends]

        ends = _ends(
            periods or (),
            {"suspect": suspect, "fail": fail},
            read,
            lambda period: _inside(ds, key, dim, period, depth),
        )
        inputs = list(zip(("suspect", "suspect", "fail", "fail"), ends, strict=True))
        reason = "value outside the climatology"
        return Test(
            "climatology",
            reason,
            _criteria.two_spans,
            inputs=inputs,
            has_suspect=True,
            measure="number",
        )

    tests = {key: test_of(key) for key in names}
    return apply(
        ds,
        names,
        dim,
        tests,
        min_failures=min_failures,
        circular=circular,
        time_filter=time_filter,
        name=name,
    )
