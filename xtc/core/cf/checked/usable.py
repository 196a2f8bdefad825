"""The values of a variable that a method may use: those that are valid and failed no check."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.cf.checked.links import (
    CHECKED_AS,
    CLEANED,
    attrs_before_checks,
    companions,
    find_link,
    legends_of,
    links,
)
from xtc.core.cf.checked.reading import read_flags
from xtc.core.cf.flags import CODES
from xtc.core.cf.valid import valid_range, valid_values
from xtc.core.compute.cells import Output, map_cells


def published_codes(ds: xr.Dataset, name: Hashable) -> xr.Variable | None:
    """Find the aggregate that ``qartod(keep_data=True)`` has put in the place of the flags."""
    for link in links(ds.variables[name]):
        codes = ds.variables.get(link)
        if codes is None or codes.attrs.get("xtc_method") != "qc.qartod":
            continue
        is_aggregate = codes.attrs.get("standard_name") == "aggregate_quality_flag"
        if is_aggregate and set(codes.dims) == set(ds.variables[name].dims):
            return codes.to_base_variable()
    return None


def _has_foreign_flags(ds: xr.Dataset, name: Hashable) -> bool:
    """Tell whether ``NAME_flags`` is a provider's, and not xtc's without its attributes."""
    flags = find_link(ds.variables, name).flags
    if flags is None or "xtc_checks" in ds.variables[flags].attrs:
        return False
    return CHECKED_AS not in ds.variables[name].attrs and not legends_of(ds.variables, flags)


def failures(ds: xr.Dataset, name: Hashable) -> xr.Variable | None:
    """Mark the values that failed a check, lazily. None if no check is known to have run.

    Flags that are lost or broken get a warning and no refusal: the values may have been cleaned.
    """
    if ds.variables[name].attrs.get(CLEANED) or _has_foreign_flags(ds, name):
        return None
    flags = read_flags(ds, name, refuses=False)
    if flags.bits is not None:
        return (flags.bits & flags.mask("failed")) != 0
    codes = published_codes(ds, name)
    return None if codes is None else codes == CODES["fail"]


def _blank(values: np.ndarray, failed: np.ndarray) -> np.ndarray:
    return np.where(failed, np.result_type(values, np.float32).type(np.nan), values)


def without_failures(ds: xr.Dataset, name: Hashable, values: xr.Variable) -> xr.Variable:
    """Put NaN in ``values``, which stand for the variable ``name``, where that failed a check."""
    failed = failures(ds, name)
    if failed is None:
        return values
    output = Output(np.result_type(values.dtype, np.float32))
    (passed,) = map_cells(_blank, [(values, ()), (failed, ())], [output])
    passed.attrs = attrs_before_checks({**ds.variables, name: values}, name)
    return passed


def cleaned_links(ds: xr.Dataset, name: Hashable) -> dict[str, Any]:
    """Give the attributes that tie a result to the flags of the variable that it replaces.

    The result must have been made from ``usable_values``, because these say that it is clean.
    """
    attrs = ds.variables[name].attrs
    kept = {key: attrs[key] for key in ("ancillary_variables", CHECKED_AS, CLEANED) if key in attrs}
    return kept | {CLEANED: 1} if companions(ds.variables, name) else kept


def usable_values(ds: xr.Dataset, name: Hashable) -> xr.Variable:
    """Return a variable with NaN for values that are invalid or failed a check. This is lazy.

    Suspect values stay, as in ``clean``. For a DataArray, pass ``array.to_dataset(name=name)``.
    """
    variable = ds.variables[name]
    if valid_range(variable) is None:
        return without_failures(ds, name, valid_values(name, variable))
    # Failures go first, so that a value which a check has caught casts no doubt on the range.
    passed = without_failures(ds, name, variable).copy(deep=False)
    passed.encoding = variable.encoding
    return valid_values(name, passed)
