"""Running a chain of checks that is written down as a dict or a file."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import xarray as xr

from xtc.core.arguments import require_dataset
from xtc.core.cf.series import find_series
from xtc.core.config import Config, load_config, require_arguments, require_keys, require_table
from xtc.core.errors import XtcError, XtcWarning, listing, nearest
from xtc.qc.flags._kinds import CHECKS, KINDS
from xtc.qc.ioos._contexts import is_ioos_config, read_calls, run_calls
from xtc.qc.samples._time_filter import TimeFilter


class _Step(NamedTuple):
    """One check of a config, and its place there for a message."""

    where: str
    check: str
    arguments: Mapping[str, Any]


def _read_step(number: int, check: object, arguments: object) -> _Step:
    kind = str(check).removeprefix("check_")
    if kind not in CHECKS:
        hint = nearest(kind, [*CHECKS, "checks"])
        raise XtcError(
            f"config, check {number}: {check!r} is not a check.{hint} "
            f"The checks are {', '.join(sorted(CHECKS))}."
        )
    where = f"config, check {number} ({kind})"
    require_arguments(arguments, CHECKS[kind], where)
    return _Step(where, kind, require_table(arguments, where))


def _entries(table: Mapping[str, Any]) -> list[tuple[object, object]]:
    """List each check's name and arguments, from either spelling."""
    if not any(str(key).casefold() in ("checks", "check") for key in table):
        return [
            (check, {} if arguments is None else arguments)
            for check, given in table.items()
            for arguments in (given if isinstance(given, list) else [given])
        ]
    require_keys(table, ["checks"], "config")
    if not isinstance(table["checks"], list | tuple):
        raise XtcError("config: checks must be a list of tables. In TOML, head each [[checks]].")
    entries: list[tuple[object, object]] = []
    for number, entry in enumerate(table["checks"], 1):
        arguments = dict(require_table(entry, f"config, check {number}"))
        if "check" in arguments:
            entries.append((arguments.pop("check"), arguments))
        elif len(arguments) == 1 and all(isinstance(v, Mapping) for v in arguments.values()):
            entries += arguments.items()
        else:
            raise XtcError(
                f'config, check {number} does not say which check it is. Add check = "range", '
                f"or another of {listing(sorted(CHECKS))}."
            )
    return entries


def _look_up(ds: xr.Dataset, argument: str, value: Any) -> Any:
    """Look text up as the name of a variable."""
    if not isinstance(value, str):
        return value
    if value not in ds.variables:
        raise XtcError(
            f"{argument}: there is no variable {value!r}.{nearest(value, ds.variables)} Text here "
            "is the name of a variable; write a number without quotes."
        )
    return ds[value]


def _read_span(ds: xr.Dataset, argument: str, given: Any) -> Any:
    """Read a pair, or a table of min and max. TOML has no None, so inf and nan are open ends."""
    if isinstance(given, Mapping):
        require_keys(given, ("min", "max"), argument)
        given = given.get("min"), given.get("max")
    if not isinstance(given, list | tuple) or len(given) != 2:
        return given  # for the check to refuse
    return tuple(
        None
        if isinstance(end, float) and (math.isnan(end) or end == endless)
        else _look_up(ds, argument, end)
        for end, endless in zip(given, (-math.inf, math.inf), strict=True)
    )


def _resolve_arguments(ds: xr.Dataset, check: str, table: Any) -> Any:
    """Turn the arguments of a check, or one of its periods, into what its function takes."""
    if not isinstance(table, Mapping):
        return table
    arguments = dict(table)
    for key, value in table.items():
        if key in KINDS[check].spans:
            arguments[key] = _read_span(ds, key, value)
        elif key in KINDS[check].arrays:
            arguments[key] = _look_up(ds, key, value)
        elif key == "periods" and isinstance(value, list | tuple):
            arguments[key] = [_resolve_arguments(ds, check, period) for period in value]
    return arguments


def _chain(ds: xr.Dataset, steps: Sequence[_Step], time_filter: TimeFilter) -> xr.Dataset:
    for where, check, arguments in steps:
        arguments = {"time_filter": time_filter, **arguments}
        try:
            ds = CHECKS[check](ds, **_resolve_arguments(ds, check, arguments))
        except XtcError as error:
            raise XtcError(f"{where}: {error}") from None
    return ds


def _rehearse(ds: xr.Dataset, chain: Callable[[xr.Dataset], xr.Dataset]) -> None:
    """Build the chain on lazy stand-ins, so that a slip in its last step costs no work."""
    arrays = {k: v.variable for k, v in ds.data_vars.items() if v.dtype.kind in "fiub"}
    if all(variable.chunks is not None for variable in arrays.values()):
        return  # building the chain computes nothing anyway
    if find_series(ds):
        return  # stand-ins would lose the labels that tell the series apart

    import dask.array as da

    stand_ins = {
        name: xr.Variable(v.dims, da.zeros(v.shape, dtype=v.dtype, chunks=-1), v.attrs, v.encoding)
        for name, v in arrays.items()
    }
    with warnings.catch_warnings(action="ignore", category=XtcWarning):
        chain(ds.assign(stand_ins))


def run(
    ds: xr.Dataset,
    config: Config | Sequence[Mapping[str, Any]],
    *,
    exact: bool = False,
    time_filter: TimeFilter = None,
) -> xr.Dataset:
    """Run the checks of a config: xtc's own, or one that was written for ioos_qc.

    The whole config is checked before any value is. Nothing in it is evaluated as code.

    Parameters
    ----------
    config
        A dict, or the path of a TOML, YAML or JSON file. In xtc's form, its list ``checks`` has a
        table per check: its name under ``check``, and its arguments. ``{"check_range": {...}}``
        works too. An open bound is None, ``inf``, ``-inf`` or ``nan``, or left out of
        ``{min = ..., max = ...}``. Text in place of a bound is the name of a variable.
        In ioos_qc's form it has ``contexts`` or ``streams``. A test that xtc lacks is an error.
    exact
        With a config of ioos_qc, give the verdicts of ioos_qc 3.0 even where xtc's differ on
        purpose, as beside an empty row. A region is then ignored, as in ioos_qc, and not refused.
    time_filter
        The samples to test, as in ``check_missing``, for each check that has no filter of its own.
        A config in xtc's form may give it at its top.

    Returns
    -------
    xarray.Dataset
        The data with new flags.

    Examples
    --------
    >>> ds = xr.Dataset({"hs": ("time", [1.0, 40.0])})
    >>> ds.qc.run({"checks": [{"check": "range", "bound": {"max": 25}}]}).qc.mask().hs.values
    array([ True, False])
    >>> tests = {"qartod": {"gross_range_test": {"fail_span": [0, 25]}}}
    >>> ds.qc.run({"streams": {"hs": tests}}).qc.qartod().hs.values
    array([1, 4], dtype=int8)
    """
    require_dataset(ds, "quality control")
    table = {"checks": config} if isinstance(config, list | tuple) else load_config(config)  # type: ignore[arg-type]
    written = table.pop("time_filter", None)
    time_filter = written if time_filter is None else time_filter
    if is_ioos_config(table):
        chain = partial(
            run_calls,
            calls=read_calls(table, ds, exact=exact),
            exact=exact,
            time_filter=time_filter,
        )
        _rehearse(ds, chain)
        return chain(ds)
    if exact:
        raise XtcError("exact is for a config that was written for ioos_qc, and this one is xtc's.")
    steps = [_read_step(number, *entry) for number, entry in enumerate(_entries(table), 1)]
    if not steps:
        raise XtcError('config has no checks. Add a [[checks]] table, such as check = "missing".')
    trial = [  # a user's function is called once, and on the real values
        step._replace(arguments={**step.arguments, "passes": xr.DataArray(True)})
        if callable(step.arguments.get("passes"))
        else step
        for step in steps
    ]
    _rehearse(ds, partial(_chain, steps=trial, time_filter=time_filter))
    return _chain(ds, steps, time_filter)
