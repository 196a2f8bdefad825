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
from xtc.qc.flags._bits import checked_names, select_along, visible, without_flags
from xtc.qc.ioos._stream import Stream, since
from xtc.qc.ioos._tests import TESTS
from xtc.qc.samples._time_filter import TimeFilter, kept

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
                if (test := f"{module}.{name}") == _ALWAYS_GIVEN:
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


def read_calls(table: Mapping[str, Any], ds: xr.Dataset, *, exact: bool) -> list[Call]:
    """Check a whole config, and list its calls on the variables that ``ds`` has."""
    if "contexts" in table:
        require_keys(table, ("contexts", "attrs"), "config")
        if not isinstance(contexts := table["contexts"], list | tuple):
            raise XtcError("config: contexts must be a list.")
    elif "streams" in table:
        contexts = [table]
    else:
        contexts = [{"streams": {None: table} if table.keys() & set(_MODULES) else table}]
    calls = [
        call
        for number, context in enumerate(contexts, 1)
        for call in _calls(context, f"config, context {number}" if len(contexts) > 1 else "config")
    ]
    if not calls:
        raise XtcError("config has no tests.")
    if any(str(context.get("region")) not in ("None", "{}") for context in contexts):
        if not exact:
            raise XtcError(
                "config: xtc cannot limit tests to a region. Take 'region' out of the config to "
                "run them everywhere. Or give exact=True (--exact), which ignores the region as "
                "ioos_qc does."
            )
        warn("the config has a region, which ioos_qc ignores. So its tests ran everywhere.")
    absent = list({c.stream: c for c in calls if c.stream not in (None, *ds.variables)})
    if absent:
        told = f"the data has no {listing(absent)}.{nearest(absent[0], ds.data_vars)}"
        if all(call.stream in absent for call in calls):
            raise XtcError(f"config: {told} It has {listing(ds.data_vars)}.")
        warn(f"{told} The config's tests of {listing(absent)} did not run.")
    return [call for call in calls if call.stream not in absent]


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
            kept(ds, time_filter, names, [dim]) & xr.Variable((dim,), tested)
        )
    test = Test(
        known.kind,
        _reason(calls),
        _criteria.coded,
        [(calls[0].test, codes)],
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
    plain = without_flags(ds.assign({name: visible(ds, name) for name in checked}), checked)
    labels = series.keys if (series := find_series(ds)) else ()
    groups: dict[tuple[Hashable, str], list[Call]] = {}
    for call in calls:
        for name in select_along(ds, None, None)[0] if call.stream is None else [call.stream]:
            if call.stream is not None or name not in labels:
                groups.setdefault((name, call.test), []).append(call)
    for (name, test), own in groups.items():
        try:
            ds = _run_test(ds, plain, name, own, exact, time_filter)
        except XtcError as error:
            raise XtcError(f"config, stream {name!r}, {test}: {error}") from None
    return ds
