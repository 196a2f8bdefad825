"""How a file stored a variable, and what a range that it states comes to once it is unpacked.

All of this is read from ``encoding``, which most of xarray's steps drop. So it serves while a file
is opened or written, and for a variable that xarray has just opened.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from xtc.core.dims import is_packed

Limits: TypeAlias = tuple[float, float]
"""The least and the greatest value of a range. An open end is infinite."""

Ends: TypeAlias = Sequence[np.number | None]
"""The two ends of a range in the types that the attributes have, with None for an open end."""

FEWEST_STEPS = 100
"""Nobody packs into 16 bits to use fewer."""

_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


def packing_with_gaps(variable: xr.Variable) -> dict[Hashable, Any]:
    """Return the encoding that can store a copy with more gaps, so that it takes no more room."""
    keys = ("dtype", "scale_factor", "add_offset", "_Unsigned", "_FillValue", "missing_value")
    packing = {key: value for key, value in variable.encoding.items() if key in keys}
    has_fill = any(packing.get(key) is not None for key in keys[-2:])
    return packing if has_fill else {}


def default_fill(variable: xr.Variable) -> np.generic | None:
    """Return the stored value that NetCDF leaves where nothing was written, if none is declared.

    Bytes have none, since every one of their few values may be in use.
    """
    labels = {*variable.encoding, *variable.attrs}
    if "dtype" not in variable.encoding or "_FillValue" in labels:
        return None
    stored = np.dtype(variable.encoding["dtype"])
    fill = _DEFAULT_FILLS.get(f"{stored.kind}{stored.itemsize}")
    return None if fill is None or "_Unsigned" in labels else stored.type(fill)


def _packing(variable: xr.Variable) -> tuple[float, float]:
    scale, offset = (
        variable.encoding.get(*key) for key in (("scale_factor", 1), ("add_offset", 0))
    )
    return float(np.ravel(scale)[0]), float(np.ravel(offset)[0])


def stored_type(variable: xr.Variable) -> np.dtype:
    """Return the type of the stored numbers. NetCDF 3 marks an unsigned one by an attribute."""
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype))
    is_unsigned = str(variable.encoding.get("_Unsigned")).lower() == "true"
    return np.dtype(f"u{stored.itemsize}") if is_unsigned else stored


def unpacked_fill(variable: xr.Variable) -> Limits | None:
    """Bracket what the default fill has become by unpacking."""
    if (fill := default_fill(variable)) is None:
        return None
    scale, offset = _packing(variable)
    value = float(fill) * scale + offset
    slack = abs(value) * 1e-6 if fill.dtype.kind == "f" else abs(scale) / 2
    return value - slack, value + slack


def _is_unpacked(ends: Ends, stored: np.dtype, scale: float, offset: float) -> bool:
    """Tell whether the range of packed integers was written, against CF, in unpacked units."""
    given, limits = [float(end) for end in ends if end is not None], np.iinfo(stored)
    are_floats = any(isinstance(end, np.floating) for end in ends)
    if not all(end.is_integer() and limits.min <= end <= limits.max for end in given):
        return are_floats
    is_narrow = len(given) == 2 and given[1] - given[0] < FEWEST_STEPS and abs(scale) < 1
    # A tool that fits the packing to the data, and so finds an odd scale, leaves the range alone.
    is_fitted = not math.isclose(scale, float(f"{scale:.3g}"), rel_tol=1e-6)
    if are_floats and (is_narrow or is_fitted) and max(map(abs, given)) < limits.max - 2:
        return True
    reach = 2 if are_floats else 1  # 0 to 360 is stated for steps of 0.01, which end at 327.67
    if not all(abs(end - offset) <= abs(scale) * (limits.max + 1) * reach for end in given):
        return False
    return are_floats or (is_narrow and stored.itemsize > 1)


def _open_idle_ends(limits: Limits, stored: np.dtype, fill: object) -> Limits:
    """Drop an end that excludes no stored value. It must not bind files with other packings."""
    low, high = limits
    held = np.iinfo(stored)
    if low <= held.min or (low <= held.min + 2 and fill == low - 1):
        low = -math.inf
    if high >= held.max or (high >= held.max - 2 and fill == high + 1):
        high = math.inf
    return low, high


def unpack_range(variable: xr.Variable, ends: Ends, limits: Limits) -> Limits:
    """Bring a range to the units of the decoded values, with room for the rounding of unpacking.

    CF gives it in packed units, but providers also write it unpacked. It is read so if its ends
    are floats, or span very few steps, and the packing can hold them.
    """
    stored = stored_type(variable)
    scale, offset = _packing(variable)
    changes_nothing = stored.kind == "f" and (scale, offset) == (1, 0)
    if not is_packed(variable) or scale == 0 or changes_nothing:
        return limits

    if stored.kind == "f":
        low, high = sorted(end * scale + offset for end in limits)
        return low - 2e-7 * (abs(low) + abs(offset)), high + 2e-7 * (abs(high) + abs(offset))

    low, high = limits
    if not _is_unpacked(ends, stored, scale, offset):
        codes = _open_idle_ends(limits, stored, variable.encoding.get("_FillValue"))
        low, high = sorted(code * scale + offset for code in codes)
    return low - abs(scale) / 2, high + abs(scale) / 2
