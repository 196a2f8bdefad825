"""Taking in what a data provider says of its values: flags, and a valid range."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, get_args

import numpy as np
import xarray as xr

from xtc.core.cf.axes import find_time_dim
from xtc.core.cf.flags import Verdict, code, flag_names, is_flag, legend, measurements, verdict_of
from xtc.core.cf.valid import is_invalid, valid_range, valid_values, validity
from xtc.core.config import require_table
from xtc.core.dims import as_names
from xtc.core.errors import XtcError, check_choice, listing, nearest
from xtc.qc.checks._bounds import format_bound
from xtc.qc.checks._criteria import custom
from xtc.qc.checks._flagging import Test, Verdicts, apply, check
from xtc.qc.flags._bits import Keys, select_along, variables_as_key
from xtc.qc.flags._kinds import Kind, declare
from xtc.qc.samples._time_filter import TimeFilter

Codes: TypeAlias = int | str | Iterable[int | str] | None
Meanings: TypeAlias = Mapping[Any, Verdict] | None
_CodesByVerdict: TypeAlias = Mapping[str, list[str]]

_SHOWN_DIGITS = 4  # of a valid range. They hide the half step by which a packed one is widened.


def _find_flags(ds: xr.Dataset, name: Hashable) -> Hashable | None:
    """Name the provider's flags of a variable, preferring a summary to those of single tests."""
    theirs = {str(k): k for k, v in ds.variables.items() if "xtc_checks" not in v.attrs}
    folded = {text.casefold(): key for text, key in theirs.items()}
    usual = [folded[text] for text in map(str.casefold, flag_names(name)) if text in folded]
    listed = re.split(r"[\s,]+", str(ds.variables[name].attrs.get("ancillary_variables", "")))
    linked = [k for k in listed if k in theirs and (k in usual or is_flag(k, ds.variables[k]))]
    if len(linked) < 2:
        return next(iter([*linked, *usual]), None)
    summaries = [k for k in linked if ds[k].attrs.get("standard_name") == "aggregate_quality_flag"]
    if preferred := [*summaries, *(k for k in usual if k in linked)]:
        return preferred[0]
    raise XtcError(
        f"{name!r} has several flag variables: {listing(linked)}. Choose one with flags=."
    )


def _pair_with_flags(
    ds: xr.Dataset,
    names: list[Hashable],
    flags: Hashable | Mapping[Hashable, Hashable] | None,
    *,
    are_named: bool,
) -> dict[Hashable, Hashable]:
    """Give each variable its flag variable. One that has none is left out, unless it was named."""
    chosen = flags if isinstance(flags, Mapping) else dict.fromkeys(names, flags)
    sources = {k: _find_flags(ds, k) if chosen.get(k) is None else chosen[k] for k in names}
    without = [k for k in names if sources[k] is None]
    if without and (are_named or without == names):
        raise XtcError(
            f"found no provider flags for {listing(without)}, by ancillary_variables or by a name "
            f"such as '{without[0]}_QC'. Name the flag variable with flags=."
        )
    if not are_named:
        left_out = [*without, *sources.values()]
        sources = {k: source for k, source in sources.items() if k not in left_out}
    if not sources:
        raise XtcError("there is no variable to check but the flags themselves. Give key=.")
    for source in sources.values():
        if not isinstance(source, Hashable) or source not in ds.variables:
            raise XtcError(
                f"flags: there is no variable {source!r}.{nearest(source, ds.variables)}"
            )
    return sources


def _read_codes(**by_verdict: Codes) -> _CodesByVerdict:
    """Spell the user's codes one way, and refuse a code that has two verdicts."""
    given = {
        verdict: [] if codes is None else [code(value) for value in as_names(codes)]
        for verdict, codes in by_verdict.items()
    }
    uses = Counter(one for codes in given.values() for one in set(codes))
    if twice := sorted(one for one, count in uses.items() if count > 1):
        raise XtcError(f"the codes {listing(twice)} have two verdicts. Give each code one.")
    return given


def _ask_about(source: Hashable, unknown: Sequence[str]) -> XtcError:
    return XtcError(
        f"xtc cannot tell whether {listing(unknown)} in the flag_meanings of {source!r} is "
        f"good or bad. Call each 'good', 'suspect', 'fail' or 'untested', as in "
        f"meanings={{{unknown[0]!r}: 'fail'}}."
    )


def _by_meaning(
    source: Hashable, variable: xr.Variable, settled: Mapping[str, Verdict]
) -> tuple[_CodesByVerdict, dict[str, str]]:
    """Sort the codes of a flag variable into verdicts, by ``settled`` or else by their meanings.

    Also returns the meaning of each code that has no verdict.
    """
    meanings = legend(variable)
    verdicts = {
        key: settled.get(key) or settled.get(meaning) or verdict_of(meaning)
        for key, meaning in meanings.items()
    }
    unknown = {key: meanings[key] for key, verdict in verdicts.items() if verdict is None}
    found = {
        v: [key for key in verdicts if verdicts[key] == v] for v in ("good", "suspect", "fail")
    }
    if unknown and not any(found.values()):
        raise _ask_about(source, list(unknown.values()))
    if not any(found.values()):
        raise XtcError(
            f"the flag_values and flag_meanings of {source!r} do not say which codes are good or "
            "bad. Give the codes, as in good=[1, 2], suspect=3, fail=4."
        )
    return found, unknown


def _read_meanings(meanings: Meanings, flags: Iterable[xr.Variable]) -> dict[str, Verdict]:
    """Check the user's verdicts, each of which is for a meaning or a code of some legend."""
    known = [word for variable in flags for pair in legend(variable).items() for word in pair]
    settled = {
        code(key): verdict for key, verdict in require_table(meanings or {}, "meanings").items()
    }
    for key, verdict in settled.items():
        check_choice(f"meanings[{key!r}]", verdict, get_args(Verdict))
        if known:
            check_choice("a key of meanings", key, dict.fromkeys(known))
    return settled


def _has_code(flags: np.ndarray, codes: list[str]) -> np.ndarray:
    if flags.dtype.kind in "OSU":
        return np.isin(flags.astype(str), codes)
    return np.isin(flags, [float(one) for one in codes if re.fullmatch(r"-?\d+(\.\d+)?", one)])


def _judge(
    values: np.ndarray,
    flags: np.ndarray,
    *,
    period: float,
    codes: _CodesByVerdict,
    source: Hashable,
    unknown: Mapping[str, str],
) -> Verdicts:
    # A meaning that no value has changes no verdict, and only the values can show that.
    used = [
        text for key, text in unknown.items() if (_has_code(flags, [key]) & ~np.isnan(values)).any()
    ]
    if used:
        raise _ask_about(source, used)
    good, suspect, failed = (_has_code(flags, codes[k]) for k in ("good", "suspect", "fail"))
    return Verdicts(failed, ~(good | suspect | failed), suspect)


def _provider_test(
    ds: xr.Dataset,
    name: Hashable,
    source: Hashable,
    given: _CodesByVerdict,
    settled: Mapping[str, Verdict],
) -> Test:
    variable = ds.variables[source].to_base_variable()
    if foreign := [d for d in variable.dims if d not in ds.variables[name].dims]:
        raise XtcError(
            f"{source!r} varies along {listing(foreign)}, and {name!r} does not. Select along it "
            "first, or name other flags with flags=."
        )
    codes, unknown = (given, {}) if any(given.values()) else _by_meaning(source, variable, settled)
    told = "; ".join(
        f"{verdict} {', '.join(codes[verdict])}" for verdict in codes if codes[verdict]
    )
    return Test(
        "provider",
        f"flagged by the provider in {source} ({told})",
        _judge,
        settings={"codes": codes, "source": source, "unknown": unknown},
        has_suspect=True,
        measure="number",
        per_variable=lambda key, period: [variable],
    )


@check(Kind("provider", why_untested="The provider's flags call the others neither good nor bad."))
def check_provider(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    flags: Hashable | Mapping[Hashable, Hashable] | None = None,
    good: Codes = None,
    suspect: Codes = None,
    fail: Codes = None,
    meanings: Meanings = None,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Take in a provider's own flags, such as ``VAVH_QC``, as a check.

    Parameters
    ----------
    key, variables
        A variable's name, or a list. By default every variable that has provider flags.
    flags
        The flag variable, or a dict of one per checked variable. By default it is found from
        ``ancillary_variables``, or by a name such as ``NAME_QC``.
    good, suspect, fail
        The codes of each verdict. If none is given, they are read from ``flag_meanings``.
        A value with any other code is untested.
    meanings
        Verdicts for single meanings or codes, such as ``{"off_station": "fail"}``. Each is
        ``"good"``, ``"suspect"``, ``"fail"`` or ``"untested"``. The other codes are still read from
        ``flag_meanings``.
    time_filter, dim, name
        As in ``check_missing``.

    Returns
    -------
    xarray.Dataset
        The data with new flags.

    Examples
    --------
    >>> ds = xr.Dataset({"hs": ("time", [1.0, 9.0, 2.0]), "hs_QC": ("time", [1, 4, 0])})
    >>> ds.qc.check_provider(good=1, fail=4).qc.qartod().hs.values
    array([1, 4, 2], dtype=int8)
    """
    if key is None and isinstance(flags, Mapping):
        key = list(flags)
    names, dim = select_along(ds, key, dim)
    given = _read_codes(good=good, suspect=suspect, fail=fail)
    if meanings and any(given.values()):
        raise XtcError("good=, suspect= and fail= replace all the meanings. Leave meanings= out.")
    sources = _pair_with_flags(ds, names, flags, are_named=key is not None)
    settled = _read_meanings(meanings, (ds.variables[source] for source in sources.values()))
    tests = {k: _provider_test(ds, k, source, given, settled) for k, source in sources.items()}
    return apply(ds, list(tests), dim, tests, name=name, time_filter=time_filter)


def _valid_range_test(name: Hashable, variable: xr.Variable) -> Test | None:
    passes = validity(name, variable)
    if passes is None:
        return None
    reason = "value that was never written"
    if limits := valid_range(variable):
        largest = max(abs(end) for end in limits if np.isfinite(end)) or 1.0
        digits = _SHOWN_DIGITS - 1 - int(np.floor(np.log10(largest)))
        ends = format_bound([round(end, digits) + 0.0 for end in limits])
        reason = f"value outside the stated valid range {ends}"
    return Test("valid_range", reason, custom, inputs=[("valid range", passes)], measure="number")


@declare(Kind("valid_range", finds="fill values"))
@variables_as_key
def check_valid_range(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Flag values outside the range that the variable states. Later checks skip them.

    The range is ``valid_range``, or ``valid_min`` and ``valid_max``. Values that were never
    written to a NetCDF file fail too. ``xtc.open`` turns all of these into NaN, unless it is given
    ``mask_invalid=False``. Run this check before any arithmetic, which leaves the range as it was.

    Parameters
    ----------
    key, variables
        A variable's name, or a list. By default every variable that can hold such values.
    time_filter, dim, name
        As in ``check_missing``.

    Returns
    -------
    xarray.Dataset
        The data with new flags.

    Examples
    --------
    >>> ds = xr.Dataset({"hs": ("time", [1.0, 40.0], {"valid_max": 25.0})})
    >>> ds.qc.check_valid_range().qc.qartod().hs.values
    array([1, 4], dtype=int8)
    """
    names, dim = select_along(ds, key, dim)
    found = {k: _valid_range_test(k, ds.variables[k]) for k in names}
    tests = {k: test for k, test in found.items() if test is not None}
    without = [k for k in names if k not in tests]
    if without and (key is not None or not tests):
        raise XtcError(
            f"no valid range is stated for {listing(without)}. If xtc.open has applied it, open "
            "the file with mask_invalid=False. To give a range yourself, use check_range."
        )
    return apply(ds, list(tests), dim, tests, time_filter=time_filter, name=name)


def with_valid_ranges(ds: xr.Dataset) -> xr.Dataset:
    """Check each series that states a valid range. In the others, an unwritten value is a gap."""
    dim = find_time_dim(ds)
    series = {k: ds.variables[k] for k in measurements(ds) if dim in (None, *ds.variables[k].dims)}
    for name, variable in series.items():
        if variable.size and variable.ndim and valid_range(variable):
            ds = check_valid_range(ds, name, dim=dim or variable.dims[0])
        elif variable.dtype.kind == "f" and is_invalid(variable) is not None:
            ds = ds.assign({name: variable.copy(data=valid_values(name, variable).data)})
    return ds
