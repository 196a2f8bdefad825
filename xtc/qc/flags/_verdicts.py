"""Reading the verdict off the flags: a mask, cleaned data, or QARTOD's aggregate."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xtc.core.arguments import require_dataset, require_numeric
from xtc.core.cf.axes import find_time_dim
from xtc.core.cf.checked.bits import Check, Flags
from xtc.core.cf.checked.links import CLEANED, attrs_with_links, find_link
from xtc.core.cf.checked.reading import read_flags
from xtc.core.cf.checked.usable import published_codes
from xtc.core.cf.flags import CODES
from xtc.core.cf.valid import inherited, packing_with_gaps
from xtc.core.compute.cells import Output, map_cells
from xtc.core.dims import as_names, coords_within, dims_of
from xtc.core.errors import XtcError, listing
from xtc.core.labels import continued, describe, record
from xtc.qc.flags._bits import (
    Keys,
    checked_names,
    select,
    variables_as_key,
    warn_of_lost_flags,
    without_flags,
)
from xtc.qc.flags._kinds import kind_of


def result_names(ds: xr.Dataset, key: Keys, dim: Hashable | None) -> list[Hashable]:
    """By default all that was checked, whatever its axis, and all else on that axis."""
    require_dataset(ds, "quality control")
    checked = checked_names(ds)
    if key is not None:
        require_numeric(ds, as_names(key), "key")
        return as_names(key)
    checked = [name for name in checked if ds.variables[name].size] or checked
    if dim is None and checked and find_time_dim(ds) is None:
        warn_of_lost_flags(ds)
        return checked
    on_axis = select(ds, None, dim)[0]
    return [k for k in (*ds.data_vars, *ds.coords) if k in checked or k in on_axis]


def passes(ds: xr.Dataset, name: Hashable, *, reject_suspect: bool) -> xr.Variable:
    """Return True where a variable has a value that no check rejected."""
    flags = read_flags(ds, name)
    good: xr.Variable = np.isfinite(ds.variables[name].to_base_variable())  # type: ignore[assignment]
    if flags.bits is not None:
        bad = flags.mask("failed", "suspect") if reject_suspect else flags.mask("failed")
        good = good & ((flags.bits & bad) == 0)
    elif (codes := published_codes(ds, name)) is not None:
        good = good & (codes != CODES["fail"])
        if reject_suspect:
            good = good & (codes != CODES["suspect"])
    return xr.Variable(good.dims, good.data)


def _with_coords(ds: xr.Dataset, variables: dict[Hashable, xr.Variable]) -> xr.Dataset:
    others = ds.drop_vars(list(variables), errors="ignore")  # a coordinate may have been checked
    return xr.Dataset(variables, coords_within(others, dims_of(variables.values())))


@variables_as_key
def mask(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    reject_suspect: bool = False,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Give True where a value passes, and False where it is missing or failed a check.

    Parameters
    ----------
    key, variables
        A variable's name, or a list. By default every numeric variable on the time axis.
    reject_suspect
        Reject suspect values too.
    dim
        The time dimension, if it cannot be found.

    Returns
    -------
    xarray.Dataset
        Booleans, under the names of the variables.

    Examples
    --------
    >>> ds = xr.Dataset({"hs": ("time", [1.0, 40.0, np.nan])})
    >>> ds.qc.check_range((0, 25)).qc.mask().hs.values
    array([ True, False, False])
    """
    results = {
        name: passes(ds, name, reject_suspect=reject_suspect) for name in result_names(ds, key, dim)
    }
    for name, variable in results.items():
        variable.attrs = describe(f"{name} passes quality control", "1")
    return record(_with_coords(ds, results), ds, "qc.mask", {"reject_suspect": reject_suspect})


@variables_as_key
def clean(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    reject_suspect: bool = False,
    keep_flags: bool = False,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Return the Dataset with NaN wherever ``mask`` is False.

    Parameters
    ----------
    key, variables, reject_suspect, dim
        As in ``mask``.
    keep_flags
        Keep the flags of the cleaned variables, as the record of why a value is gone.

    Returns
    -------
    xarray.Dataset
        The data without the values that were rejected.

    Examples
    --------
    >>> ds = xr.Dataset({"hs": ("time", [1.0, 40.0])})
    >>> ds.qc.check_range((0, 25)).qc.clean().hs.values
    array([ 1., nan])
    """
    cleaned = {}
    for name in result_names(ds, key, dim):
        raw = ds.variables[name]
        values = raw.where(passes(ds, name, reject_suspect=reject_suspect))
        cleaned[name] = xr.Variable(values.dims, values.data, inherited(raw))
        cleaned[name].encoding = packing_with_gaps(raw)
        if keep_flags and find_link(ds.variables, name).flags is not None:
            cleaned[name].attrs[CLEANED] = 1
    result = without_flags(ds.assign(cleaned), [] if keep_flags else list(cleaned))
    return continued(result, "qc.clean", {"reject_suspect": reject_suspect})


def _worst_codes(values: np.ndarray, bits: np.ndarray, *, checks: Sequence[Check]) -> np.ndarray:
    """Give the worst verdict of some checks. One with a "missing" bit settles that itself."""
    flags = Flags(None, tuple(checks))
    tested = np.zeros(bits.shape, bool)
    for check in checks:
        if check.kind != "timestamp":
            tested |= bits & check.masks.get("untested", 0) == 0
    if checks and all("missing" in check.masks for check in checks):
        missing = bits & flags.mask("missing") == flags.mask("missing")
    else:
        missing = ~np.isfinite(values)
    verdicts = [
        missing,
        bits & flags.mask("failed") != 0,
        bits & flags.mask("suspect") != 0,
        tested,
    ]
    codes = [np.int8(CODES[word]) for word in ("missing", "fail", "suspect", "pass")]
    return np.select(verdicts, codes, np.int8(CODES["not_evaluated"]))


def _gap_codes(values: np.ndarray, bits: np.ndarray, *, checks: Sequence[Check]) -> np.ndarray:
    """Give the verdict on the stamps, which is the same whether or not a row has a value."""
    found = [bits & checks[0].masks.get(verdict, 0) != 0 for verdict in ("failed", "excluded")]
    codes = [np.int8(CODES[word]) for word in ("fail", "not_evaluated")]
    return np.select(found, codes, np.int8(CODES["pass"]))


def _code_variable(
    ds: xr.Dataset, name: Hashable, flags: Flags, check: Check | None
) -> xr.Variable:
    """Give the codes of one check, or with None their aggregate."""
    bits = xr.Variable((), np.int8(0)) if flags.bits is None else flags.bits
    (codes,) = map_cells(
        _gap_codes if check and check.kind == "timestamp" else _worst_codes,
        [(ds.variables[name], ()), (bits, ())],
        [Output(np.int8)],
        checks=(check,) if check else flags.checks,
    )
    test = kind_of(check).cf_test if check else "aggregate"
    title = f"{check.name.replace('_', ' ')} test" if check else "aggregate"
    codes.attrs = describe(
        f"{title} quality flag of {name}",
        "1",
        f"{test}_quality_flag" if test else "quality_flag",
        flag_values=np.array(list(CODES.values()), np.int8),
        flag_meanings=" ".join(CODES),
        comment=check and check.reason,
    )
    return codes


def _per_test(ds: xr.Dataset, name: Hashable) -> dict[Hashable, xr.Variable]:
    flags = read_flags(ds, name)
    if any(check.name == "agg" for check in flags.checks):
        raise XtcError(f"'{name}_qc_agg' is the aggregate, so no check may be named 'agg'.")
    tests = {
        f"{name}_qc_{check.name}": _code_variable(ds, name, flags, check) for check in flags.checks
    }
    aggregate = _code_variable(ds, name, flags, None)
    aggregate.attrs = attrs_with_links(aggregate, list(tests))
    return {**tests, f"{name}_qc_agg": aggregate}  # type: ignore[dict-item]


def _beside_data(ds: xr.Dataset, codes: dict[Hashable, dict[Hashable, xr.Variable]]) -> xr.Dataset:
    """Put the codes of each variable in the place of its bits, and link the variable to them."""
    added = {label: variable for own in codes.values() for label, variable in own.items()}
    if theirs := [k for k in added if k in ds.variables and "xtc_method" not in ds[k].attrs]:
        raise XtcError(
            f"the data already has {listing(theirs)}, which xtc did not write and would replace. "
            "Rename or drop that first."
        )
    for variable in added.values():
        variable.attrs["xtc_method"] = "qc.qartod"
    ds = without_flags(ds, list(codes))
    for name, own in codes.items():
        added[name] = ds.variables[name].copy(deep=False)
        added[name].attrs = attrs_with_links(added[name], [str(label) for label in own])
    return continued(ds.assign(added), "qc.qartod", {"per_test": True})


@variables_as_key
def qartod(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    per_test: bool = False,
    keep_data: bool = False,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Give QARTOD's flags: the worst verdict of any check, and on request that of each check.

    The codes are 1 for pass, 3 for suspect, 4 for fail and 9 for a missing value. A value that no
    check could test gets 2; ``check_timestamp`` tests none.

    Parameters
    ----------
    key, variables, dim
        As in ``mask``.
    per_test
        Give ``NAME_qc_CHECK`` for each check and ``NAME_qc_agg`` for the worst, with CF's standard
        names. Variables that were not checked are left out, unless ``variables`` names them.
    keep_data
        With ``per_test``, return the whole Dataset, with these codes in the place of
        ``NAME_flags`` and listed in ``ancillary_variables``. Data centres publish this form.

    Returns
    -------
    xarray.Dataset
        Codes of type int8. Without ``per_test`` they have the names of the variables.

    References
    ----------
    ioos_qc, the reference library of QARTOD's tests, https://github.com/ioos/ioos_qc.

    Examples
    --------
    >>> ds = xr.Dataset({"hs": ("time", [1.0, 18.0, 40.0, np.nan])})
    >>> checked = ds.qc.check_gross_range(suspect=(0, 15), fail=(0, 25))
    >>> checked.qc.qartod().hs.values
    array([1, 3, 4, 9], dtype=int8)
    >>> list(checked.qc.qartod(per_test=True))
    ['hs_qc_gross_range', 'hs_qc_agg']
    """
    names = result_names(ds, key, dim)
    if not per_test:
        if keep_data:
            raise XtcError(
                "keep_data=True needs per_test=True, which gives the flags their own names."
            )
        results = {name: _code_variable(ds, name, read_flags(ds, name), None) for name in names}
        return record(_with_coords(ds, results), ds, "qc.qartod", {})
    if key is None:
        warn_of_lost_flags(ds)
        checked = checked_names(ds)
        names = [name for name in names if name in checked] or names
    codes = {name: _per_test(ds, name) for name in names}
    if keep_data:
        return _beside_data(ds, codes)
    results = {label: variable for own in codes.values() for label, variable in own.items()}
    return record(_with_coords(ds, results), ds, "qc.qartod", {"per_test": True})
