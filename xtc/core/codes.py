"""Numbers that say, in each cell of a result, how that cell was made.

``xr.concat`` keeps the attributes of its first Dataset only, so what a later call needs must lie
along the cells. It is a number in a data variable: text would stop ``result.round(2)``, and a
coordinate would stop a merge of variables from two results.

A code is saved in files. The tables that it indexes may therefore only grow at their ends.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.cf.units import spelled
from xtc.core.compute.pieces import is_lazy
from xtc.core.errors import XtcError
from xtc.core.labels import describe

CODE = "xtc_code"
"""The name of a variable of codes, or how it starts."""

# Codes lie from here to twice this. float32 holds them exactly, and a code that was doubled,
# halved or filled with zero falls outside.
_LOWEST = 2**23
_ROUNDING = 1e-3  # the mean of equal codes may miss a whole number by this much

UNIT_RADIX = 32
_UNITS = (
    *(None, "m", "cm", "mm", "ft", "km", "s", "min", "h", "Hz"),
    *("m s-1", "cm s-1", "km h-1", "knot", "mph", "degree", "radian"),
    *("degC", "degF", "K", "Pa", "hPa", "kPa", "percent"),
)
_OTHER_SPELLINGS = {"cm/s": "cm s-1", "minute": "min", "minutes": "min", "hour": "h", "hours": "h"}


def is_code(name: Hashable) -> bool:
    """Tell whether a variable holds codes."""
    return str(name).startswith(CODE)


def unit_digit(units: str | None) -> int:
    """Give the digit of a unit. It is 0 for none, and for one that the table lacks."""
    usual = spelled(units or "")
    usual = _OTHER_SPELLINGS.get(usual, usual)
    return _UNITS.index(usual) if usual in _UNITS else 0


def unit_named(digit: int) -> str | None:
    """Give the unit of a digit."""
    return _UNITS[digit] if digit < len(_UNITS) else None


def encode(digits: Sequence[int], radices: Sequence[int]) -> int:
    """Make one code of several digits, each below its radix."""
    assert math.prod(radices) <= _LOWEST
    return _LOWEST + int(np.ravel_multi_index(tuple(digits), tuple(radices)))


def decode(code: int, radices: Sequence[int]) -> list[int]:
    """Take a code apart into its digits."""
    if code - _LOWEST >= math.prod(radices):
        raise mixed_error()
    return [int(digit) for digit in np.unravel_index(code - _LOWEST, tuple(radices))]


def mixed_error() -> XtcError:
    """Refuse a code that no result has, which is what the mean of two different ones is."""
    return XtcError(
        "this result is an average of results that were made in different ways, so its numbers "
        "have no meaning. Use each of them by itself."
    )


def read_codes(values: np.ndarray) -> np.ndarray:
    """Give codes as integers, with 0 where a cell has none: it is masked, or from an older xtc."""
    is_stated = (values >= _LOWEST) & (values < 2 * _LOWEST)
    codes = np.where(is_stated, values, 0)
    whole = np.rint(codes)
    if (np.abs(codes - whole) > _ROUNDING).any():
        raise mixed_error()
    return np.asarray(whole, np.int64)


def code_variable(
    codes: xr.Variable, cells: xr.Variable, long_name: str, **attrs: Any
) -> xr.Variable:
    """Give codes to every cell. They are lazy if ``cells`` is, but do not depend on its values."""
    spread = xr.zeros_like(cells, np.int32) + codes.astype(np.int32)
    spread = spread.transpose(*codes.dims, ...)
    data = spread.data
    if is_lazy(spread):
        # dask.compute(ds) loses an elementwise result that it can fuse into another of the Dataset.
        data = data[None][0]
    return xr.Variable(spread.dims, data, describe(long_name, "1", **attrs))
