"""The tests of ioos_qc, under its names and with its arguments."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.flags import CODES
from xtc.core.cf.times import local_stamps, time_axis, time_coordinate
from xtc.core.compute.cells import Output, map_cells
from xtc.core.config import require_keys
from xtc.core.errors import XtcError, check_choice, check_integer, check_number
from xtc.qc.checks import _qartod
from xtc.qc.checks._climatology import check_climatology
from xtc.qc.checks._density import check_density_inversion
from xtc.qc.checks._location import Area, as_box, as_polygon, location_codes
from xtc.qc.flags._kinds import KINDS, Kind
from xtc.qc.ioos import _exact
from xtc.qc.ioos._stream import Stream, microseconds, since
from xtc.qc.samples._depth import cast_dim
from xtc.qc.samples._time_filter import pair

_HOUR = 3600e6  # microseconds
_WEEKS = ("week", "weekofyear")
_PERIODS = ("year", "quarter", "month", *_WEEKS, "dayofyear", "day", "dayofweek", "hour")
_OTHER_SPELLINGS = {"day_of_year": "dayofyear", "day_of_week": "dayofweek", "weekday": "dayofweek"}

_Run = TypeVar("_Run", bound=Callable[..., xr.Variable])


class IoosTest(NamedTuple):
    """A test of ioos_qc that xtc can run, and the kind of check that its flags record."""

    kind: str
    run: Callable[..., xr.Variable]
    needs_numbers: bool


TESTS: dict[str, IoosTest] = {}


def _ioos_test(
    name: str, kind: str | Kind, *, needs_numbers: bool = True
) -> Callable[[_Run], _Run]:
    """Enter a function in ``TESTS``. Name the kind of xtc's own check, or give a new record."""
    if isinstance(kind, Kind):
        KINDS[kind.name] = kind
        kind = kind.name

    def enter(run: _Run) -> _Run:
        TESTS[name] = IoosTest(kind, run, needs_numbers)
        return run

    return enter


def _span(argument: str, given: Any) -> tuple[float, ...] | None:
    return None if given is None else tuple(sorted(pair(argument, given, finite=False)))


def _limits(suspect: float | None, fail: float | None) -> dict[str, float]:
    return {
        word: np.nan if limit is None else check_number(f"{word}_threshold", limit, finite=False)
        for word, limit in {"suspect": suspect, "fail": fail}.items()
    }


@_ioos_test("qartod.gross_range_test", "gross_range")
def _gross_range(stream: Stream, fail_span: Any, suspect_span: Any = None) -> xr.Variable:
    fail, suspect = _span("fail_span", fail_span), _span("suspect_span", suspect_span)
    return stream.by_check(_qartod.check_gross_range, fail=fail, suspect=suspect)


@_ioos_test("axds.valid_range_test", "range")
def _valid_range(
    stream: Stream, valid_span: Any, start_inclusive: bool = True, end_inclusive: bool = False
) -> xr.Variable:
    if isinstance(valid_span, list | tuple) and len(valid_span) == 2:
        ends = zip(valid_span, (-np.inf, np.inf), strict=True)
        valid_span = [endless if end is None or end != end else end for end, endless in ends]
    low, high = pair("valid_span", valid_span, finite=False)
    x = stream.values
    above = x >= low if start_inclusive else x > low
    below = x <= high if end_inclusive else x < high
    codes = xr.where(above & below, CODES["pass"], CODES["fail"])
    return xr.Variable(x.dims, xr.where(x.isnull(), CODES["missing"], codes).data)


def _in_tspan(stream: Stream, tspan: Any, period: str | None) -> np.ndarray:
    ds, dim = stream.ds, stream.dim
    if period is None:
        if not isinstance(tspan, list | tuple) or len(tspan) != 2:
            raise XtcError(f"tspan must be a pair of dates; found {tspan!r:.60}.")
        one, other = (np.sign(since(ds, dim, "tspan", date)) for date in tspan)
        return np.asarray(one * other <= 0)
    period = _OTHER_SPELLINGS.get(str(period), period)
    check_choice("period", period, _PERIODS)
    microseconds(ds, dim)  # refuses stamps that are no dates
    local = local_stamps(ds.variables[time_coordinate(ds, dim)]).dt
    numbers = (local.isocalendar().week if period in _WEEKS else getattr(local, period)).values
    first, last = sorted(pair("tspan", tspan))
    return np.asarray((numbers >= first) & (numbers <= last))


@_ioos_test("qartod.climatology_test", "climatology")
def _climatology(stream: Stream, config: Any) -> xr.Variable:
    if not isinstance(config, list | tuple) or not config:
        raise XtcError("config must be a list of tables, each with tspan and vspan.")
    periods = []
    for member in config:
        keys = ("tspan", "vspan", "fspan", "zspan", "period")
        require_keys(member, keys, "config", required=keys[:2])
        suspect, fail = _span("vspan", member["vspan"]), _span("fspan", member.get("fspan"))
        if suspect and fail:  # ioos_qc lets vspan reach beyond fspan, where it has no effect
            suspect = tuple(np.clip(suspect, fail[0], fail[1]).tolist())
        when = _in_tspan(stream, member["tspan"], member.get("period"))
        band = member.get("zspan")
        periods.append({"time_filter": when, "suspect": suspect, "fail": fail, "depth": band})
    has_bands = any(period["depth"] is not None for period in periods)
    return stream.by_check(
        check_climatology, periods=periods, depth=stream.depth() if has_bands else None
    )


@_ioos_test("qartod.spike_test", "spike")
def _spike(
    stream: Stream,
    suspect_threshold: float | None = None,
    fail_threshold: float | None = None,
    method: str = "average",
) -> xr.Variable:
    check_choice("method", method, ("average", "differential"))
    limits = _limits(suspect_threshold, fail_threshold)
    if stream.exact:
        return stream.by_series(_exact.spike, method=method, **limits)
    suspect, fail = suspect_threshold or None, fail_threshold or None  # 0 turns a threshold off
    return stream.by_check(_qartod.check_spike, suspect=suspect, fail=fail, method=method)


@_ioos_test("qartod.rate_of_change_test", "rate")
def _rate(stream: Stream, threshold: float, fail_threshold: float | None = None) -> xr.Variable:
    limits = _limits(threshold, fail_threshold)
    if stream.exact:
        return stream.by_series(_exact.rate, seconds=stream.seconds, **limits)
    return stream.by_check(_qartod.check_rate, suspect=threshold, fail=fail_threshold)


@_ioos_test("qartod.flat_line_test", "flat_line")
def _flat_line(
    stream: Stream, suspect_threshold: float, fail_threshold: float, tolerance: float = 0
) -> xr.Variable:
    limits = _limits(suspect_threshold, fail_threshold)
    tolerance = check_number("tolerance", tolerance, at_least=0)
    if stream.exact:
        return stream.by_series(
            _exact.flat_line, seconds=stream.seconds, tolerance=tolerance, **limits
        )
    return stream.by_check(
        _qartod.check_flat_line, suspect=suspect_threshold, fail=fail_threshold, tolerance=tolerance
    )


@_ioos_test("qartod.attenuated_signal_test", "attenuated")
def _attenuated(
    stream: Stream,
    suspect_threshold: float,
    fail_threshold: float,
    test_period: float | None = None,
    min_obs: int | None = None,
    min_period: float | None = None,
    check_type: str = "std",
) -> xr.Variable:
    check_choice("check_type", check_type, ("std", "range"))
    limits = _limits(suspect_threshold, fail_threshold)
    says_when_to_test = test_period and (min_obs is not None or min_period is not None)
    if not (stream.exact or says_when_to_test):
        levels = {"suspect": suspect_threshold, "fail": fail_threshold}
        return stream.by_check(
            _qartod.check_attenuated, window=test_period or None, method=check_type, **levels
        )
    window: dict[str, Any] = {"ticks": None, "length": None, "fewest": 0}
    if test_period:
        axis = time_axis(stream.ds, stream.dim).require_increasing()
        window |= {"ticks": axis.ticks, "length": axis.length("test_period", test_period)}
        if min_obs is not None:
            window["fewest"] = check_number("min_obs", min_obs, at_least=0)
        elif min_period is not None:
            step = _exact.usual_seconds(axis.seconds) or 1.0
            window["fewest"] = check_number("min_period", min_period, at_least=0) // step
    return stream.by_series(
        _exact.attenuated, method=check_type, skips_gaps=not stream.exact, **window, **limits
    )


@_ioos_test("qartod.density_inversion_test", "density_inversion")
def _density_inversion(
    stream: Stream, suspect_threshold: float | None = None, fail_threshold: float | None = None
) -> xr.Variable:
    limits, depth = _limits(suspect_threshold, fail_threshold), stream.depth()
    stream = stream._replace(dim=cast_dim(stream.ds, depth.dims, default=stream.dim))
    if stream.exact or any(limit > 0 for limit in limits.values()):  # that asks for an increase
        sizes = {stream.dim: stream.ds.sizes[stream.dim], **depth.variable.sizes}
        z = depth.variable.astype(np.float64).set_dims(sizes)
        return stream.by_series(_exact.density_inversion, z, **limits)
    levels = {"suspect": suspect_threshold, "fail": fail_threshold}
    return stream.by_check(check_density_inversion, density=stream.name, depth=depth, **levels)


@_ioos_test("qartod.percentile_range_test", Kind("percentile_range"))
def _percentile_range(
    stream: Stream, low_percentile: float = 5, hi_percentile: float = 95, pad: float = 0.0
) -> xr.Variable:
    ends = pair("a percentile", (low_percentile, hi_percentile), at_least=0, at_most=100)
    return stream.by_series(_exact.percentile_range, percentiles=ends, pad=check_number("pad", pad))


def _position_codes(stream: Stream, **area: Any) -> xr.Variable:
    return location_codes(stream.ds, stream.name, stream.dim, Area(**area, as_written=stream.exact))


@_ioos_test("qartod.location_test", "location", needs_numbers=False)
def _location(
    stream: Stream,
    bbox: Any = None,
    range_max: float | None = None,
    range_method: str = "haversine",
) -> xr.Variable:
    method = str(range_method).lower()
    return _position_codes(stream, bbox=as_box(bbox), range_max=range_max, range_method=method)


@_ioos_test(
    "qartod.location_bounds_test",
    Kind("location_bounds", cf_test="location_test"),
    needs_numbers=False,
)
def _location_bounds(stream: Stream, shape: Any, flag_area: str = "outside") -> xr.Variable:
    check_choice("flag_area", flag_area, ("outside", "inside"))
    if isinstance(shape, list | tuple) and len(shape) == 4 and np.isscalar(shape[0]):
        west, south, east, north = shape
        shape = [(west, south), (east, south), (east, north), (west, north)]
    area = {"polygon" if flag_area == "outside" else "avoid": as_polygon("shape", shape or ())}
    return _position_codes(stream, **area)


@_ioos_test(
    "qartod.location_on_land_test",
    Kind("location_on_land", cf_test="location_test"),
    needs_numbers=False,
)
def _location_on_land(stream: Stream) -> xr.Variable:
    return _position_codes(stream, at_sea=True)


def _stamp_codes(stream: Stream, failed: np.ndarray) -> xr.Variable:
    missing = np.isnan(microseconds(stream.ds, stream.dim))
    return xr.Variable((stream.dim,), _exact.worst_code(missing=missing, failed=failed))


@_ioos_test("qartod.impossible_date_test", Kind("impossible_date"), needs_numbers=False)
def _impossible_date(stream: Stream, fail_span: Any = None) -> xr.Variable:
    failed = since(stream.ds, stream.dim, "now", pd.Timestamp.now("UTC")) > 0
    if fail_span is not None:
        failed |= ~_in_tspan(stream, fail_span, None)
    return _stamp_codes(stream, failed)


@_ioos_test("qartod.data_reception_test", Kind("data_reception"), needs_numbers=False)
def _data_reception(stream: Stream, fail_span: float = 6, from_time: Any = None) -> xr.Variable:
    start = pd.Timestamp.now("UTC") if from_time is None else from_time
    age = -since(stream.ds, stream.dim, "from_time", start)
    return _stamp_codes(stream, age > check_number("fail_span", fail_span) * _HOUR)


@_ioos_test("qartod.time_gap_test", Kind("time_gap", cf_test="gap_test"), needs_numbers=False)
def _time_gap(stream: Stream, fail_span: float = 2) -> xr.Variable:
    longest = check_number("fail_span", fail_span) * _HOUR
    codes = _exact.time_gap(microseconds(stream.ds, stream.dim), longest=longest)
    return xr.Variable((stream.dim,), codes)


def _wrong_length(
    lines: np.ndarray, *, count: int, in_hex: bool, delimiter: str | None
) -> np.ndarray:
    text = lines.astype(str)
    length = np.strings.str_len(text)
    per_item = 2 if in_hex else 1  # characters
    found = np.strings.count(text, delimiter) + 1 if delimiter else length // per_item
    return _exact.worst_code(failed=(found != count) | (in_hex & (length % 2 == 1)))


@_ioos_test("qartod.syntax_test", Kind("syntax", cf_test="syntax_test"), needs_numbers=False)
def _syntax(
    stream: Stream, nchar: int, lentype: str = "char", delimiter: str | None = None
) -> xr.Variable:
    lentype = str(lentype).strip().lower()
    check_choice("lentype", lentype, ("char", "byte"))
    return map_cells(
        _wrong_length,
        [(stream.ds.variables[stream.name], ())],
        [Output(np.int8)],
        count=check_integer("nchar", nchar, at_least=0),
        in_hex=lentype == "byte",
        delimiter=delimiter and str(delimiter),
    )[0]
