"""Reading a config of ioos_qc, and running its tests window by window.

Such a config lists contexts. Each has a time window and streams, which are variables, and each
stream has tests, grouped by ioos_qc's modules. A short config leaves the outer levels out.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xtc.core.cf.flags import CODES
from xtc.core.cf.series import find_series
from xtc.core.config import require_arguments, require_keys, require_table
from xtc.core.dims import is_numeric
from xtc.core.errors import XtcError, listing, nearest, warn
from xtc.qc.checks import _criteria
from xtc.qc.checks._flagging import Test, apply
from xtc.qc.flags._bits import checked_names, select_along, without_fill_values, without_flags
from xtc.qc.ioos._stream import Stream, since
from xtc.qc.ioos._tests import TESTS
from xtc.qc.samples._time_filter import TimeFilter, read_time_filter

_MODULES = ("qartod", "argo", "axds")
_ALWAYS_GIVEN = "qartod.aggregate"
_LONGEST_REASON = 160


class Call(NamedTuple):
    """One test of one stream in one context."""

    stream: Hashable | None  # None for every variable
    test: str
    arguments: Mapping[str, Any]
    window: Mapping[str, Any]


def is_ioos_config(table: Mapping[str, Any]) -> bool:
    """Tell a config of ioos_qc from one of xtc."""
    levels = [table, *(value for value in table.values() if isinstance(value, Mapping))]
    has_module = any(module in level for level in levels for module in _MODULES)
    return has_module or "contexts" in table or "streams" in table


def _calls(context: Mapping[str, Any], where: str) -> Iterator[Call]:
    require_keys(context, ("streams", "window", "region", "attrs"), where, required=["streams"])
    window = context.get("window") or {}
    require_keys(window, ("starting", "ending"), f"{where}, window")
    for stream, modules in require_table(context["streams"], f"{where}, streams").items():
        place = where if stream is None else f"{where}, stream {stream!r}"
        for module, tests in require_table(modules, place).items():
            for name, arguments in require_table(tests or {}, f"{place}, {module}").items():
                test = f"{module}.{name}"
                if test == _ALWAYS_GIVEN:
                    continue
                if test not in TESTS:
                    raise XtcError(
                        f"{place}: xtc does not have the test {test}.{nearest(test, TESTS)} Take "
                        f"it out of the config to run the rest. xtc has {', '.join(sorted(TESTS))}."
                    )
                arguments = {} if arguments is None else arguments
                require_arguments(
                    arguments, TESTS[test].run, f"{place}, {name}", supplied=["stream"]
                )
                yield Call(stream, test, arguments, window)


def _list_contexts(table: Mapping[str, Any]) -> Sequence[Mapping[str, Any]]:
    """Put back the outer levels that a short config leaves out."""
    if "contexts" in table:
        require_keys(table, ("contexts", "attrs"), "config")
        contexts = table["contexts"]
        if not isinstance(contexts, list | tuple):
            raise XtcError("config: contexts must be a list.")
        return contexts
    if "streams" in table:
        return [table]
    names_no_stream = any(module in table for module in _MODULES)
    return [{"streams": {None: table} if names_no_stream else table}]


def _refuse_regions(contexts: Sequence[Mapping[str, Any]], *, exact: bool) -> None:
    if all(str(context.get("region")) in ("None", "{}") for context in contexts):
        return
    if not exact:
        raise XtcError(
            "config: xtc cannot limit tests to a region. Take 'region' out of the config to "
            "run them everywhere. Or give exact=True (--exact), which ignores the region as "
            "ioos_qc does."
        )
    warn("the config has a region, which ioos_qc ignores. So its tests ran everywhere.")


def _drop_absent_streams(calls: list[Call], ds: xr.Dataset) -> list[Call]:
    """Leave out the calls on variables that the data lacks, and tell of them."""
    streams = dict.fromkeys(call.stream for call in calls)
    absent = [name for name in streams if name is not None and name not in ds.variables]
    if not absent:
        return calls
    told = f"the data has no {listing(absent)}.{nearest(absent[0], ds.data_vars)}"
    if len(absent) == len(streams):
        raise XtcError(f"config: {told} It has {listing(ds.data_vars)}.")
    warn(f"{told} The config's tests of {listing(absent)} did not run.")
    return [call for call in calls if call.stream not in absent]


def read_calls(table: Mapping[str, Any], ds: xr.Dataset, *, exact: bool) -> list[Call]:
    """Check a whole config, and list its calls on the variables that ``ds`` has."""
    contexts = _list_contexts(table)
    calls: list[Call] = []
    for number, context in enumerate(contexts, 1):
        calls += _calls(context, f"config, context {number}" if len(contexts) > 1 else "config")
    if not calls:
        raise XtcError("config has no tests.")
    _refuse_regions(contexts, exact=exact)
    return _drop_absent_streams(calls, ds)


def _rows(ds: xr.Dataset, dim: Hashable, window: Mapping[str, Any]) -> np.ndarray:
    """Tell which rows lie in a window, which includes its start and not its end."""
    inside = np.ones(ds.sizes[dim], bool)
    if window.get("starting") is not None:
        inside &= since(ds, dim, "starting", window["starting"]) >= 0
    if window.get("ending") is not None:
        inside &= since(ds, dim, "ending", window["ending"]) < 0
    return inside


def _codes(stream: Stream, calls: Sequence[Call]) -> tuple[xr.Variable, np.ndarray]:
    """Run one test in each of its windows. Also tell which rows lie in any."""
    ds, dim = stream.ds, stream.dim
    codes, tested = xr.Variable((), np.int8(CODES["not_evaluated"])), np.zeros(ds.sizes[dim], bool)
    for call in calls:
        inside = _rows(ds, dim, call.window)
        if not inside.any():
            continue
        part = stream if inside.all() else stream._replace(ds=ds.isel({dim: inside}))
        own = TESTS[call.test].run(part, **call.arguments)
        if not inside.all():
            back = {dim: np.maximum(inside.cumsum() - 1, 0)}
            own = xr.where(
                xr.Variable((dim,), inside), own.isel(back, missing_dims="ignore"), codes
            )
        codes, tested = own, tested | inside
    return codes, tested


def _reason(calls: Sequence[Call]) -> str:
    settings = {", ".join(f"{k}={v}" for k, v in call.arguments.items()) for call in calls}
    text = settings.pop() if len(settings) == 1 else "with settings for each time window"
    text = text if len(text) <= _LONGEST_REASON else f"{text[:_LONGEST_REASON]}..."
    return f"{calls[0].test.partition('.')[2]} {text}".strip()


def _run_test(
    ds: xr.Dataset,
    plain: xr.Dataset,
    name: Hashable,
    calls: Sequence[Call],
    exact: bool,
    time_filter: TimeFilter,
) -> xr.Dataset:
    known = TESTS[calls[0].test]
    variable = ds.variables[name]
    # Stamps, text and fixed positions hold no flags. Their verdict goes to the values beside them.
    holds_flags = is_numeric(variable) and variable.ndim and name not in ds.indexes
    names, dim = select_along(ds, [name] if holds_flags or known.needs_numbers else None, None)
    source = name if dim in variable.dims else names[0]
    codes, tested = _codes(Stream(plain, source, dim, exact), calls)
    if not tested.all():
        time_filter = xr.DataArray(
            read_time_filter(ds, time_filter, names, [dim]) & xr.Variable((dim,), tested)
        )
    test = Test(
        known.kind,
        _reason(calls),
        _criteria.from_codes,
        inputs=[(calls[0].test, codes)],
        has_suspect=True,
        settles_missing=exact,
        measure="number",
    )
    return apply(ds, names, dim, test, time_filter=time_filter)


def run_calls(
    ds: xr.Dataset, calls: Sequence[Call], *, exact: bool, time_filter: TimeFilter
) -> xr.Dataset:
    """Run the tests. Those of one stream and kind share their flags, and a later context wins."""
    checked = checked_names(ds)
    measured = {name: without_fill_values(ds, name) for name in checked}
    plain = without_flags(ds.assign(measured), checked)
    series = find_series(ds)
    labels = series.keys if series else ()
    groups: dict[tuple[Hashable, str], list[Call]] = {}
    for call in calls:
        names = [call.stream]
        if call.stream is None:
            names = [name for name in select_along(ds, None, None)[0] if name not in labels]
        for name in names:
            groups.setdefault((name, call.test), []).append(call)
    for (name, test), own in groups.items():
        try:
            ds = _run_test(ds, plain, name, own, exact, time_filter)
        except XtcError as error:
            raise XtcError(f"config, stream {name!r}, {test}: {error}") from None
    return ds
