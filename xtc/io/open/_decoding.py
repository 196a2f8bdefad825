"""From stored numbers to final values: unpacking, and missing values as NetCDF defines them."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.cf.valid import (
    SAMPLE,
    default_fill,
    doubt_codes,
    doubt_range,
    extremes,
    looks_like_code,
    noted_unwritten,
    valid_range,
)
from xtc.core.dims import is_packed
from xtc.io.open._stamps import Epoch, as_dates

_STORED_CODES = (-32768, -32767, -9999, 32767, 65535, -(2**31), 2**31 - 1)
_WITHIN_HALF_A_STEP = 0.4995  # of the packing, so that a code matches a single stored number
_SINGLE_PRECISION = 1e-7  # a code may have been stored as float32


@dataclass(frozen=True)
class GapRules:
    """Which values of a variable are gaps, besides its declared fills."""

    unwritten: bool = False  # NetCDF's default fills
    out_of_range: bool = False
    codes: Sequence[float] = ()  # the caller's, as unpacked values


@dataclass(frozen=True)
class Decoding:
    """An elementwise function of the stored values of one variable."""

    name: Hashable
    dtype: np.dtype  # of the result
    viewed: np.dtype  # what the stored bits mean, which ``_Unsigned`` changes
    fills: tuple[Any, ...] = ()  # stored values that are gaps
    scale: Any = None
    offset: Any = None
    codes: tuple[tuple[float, float], ...] = ()  # unpacked values that are gaps, from and to
    limits: tuple[float, float] | None = None  # unpacked values outside these are gaps
    epoch: Epoch | None = None  # of times
    doubts: bool = False  # whether to warn of a wrong range and of undeclared codes

    def __call__(self, stored: np.ndarray) -> np.ndarray:
        if self.epoch is not None:
            return as_dates(*self.numbers(stored), *self.epoch).astype(self.dtype, copy=False)
        values, gaps = self.numbers(stored, self.dtype)
        if self.limits is not None:
            gaps = gaps | (values < self.limits[0]) | (values > self.limits[1])
        if gaps.any():
            values = np.array(values) if np.may_share_memory(values, stored) else values
            np.putmask(values, gaps, np.nan)
        return values

    def numbers(self, stored: np.ndarray, dtype: Any = None) -> tuple[np.ndarray, Any]:
        """Unpack values, and mark the fills and the codes among them."""
        stored = np.asarray(stored, stored.dtype.newbyteorder("="))
        gaps: Any = np.False_
        for fill in self.fills:
            gaps = gaps | (stored == fill)
        unpacks = self.scale is not None or self.offset is not None
        if dtype is None:
            dtype = np.float64 if unpacks else self.viewed
        with np.errstate(over="ignore", invalid="ignore"):  # fills need not survive
            values = stored.view(self.viewed).astype(dtype, copy=unpacks)
            if self.scale is not None:
                values *= self.scale
            if self.offset is not None:
                values += self.offset
        for low, high in self.codes:
            gaps = gaps | ((values >= low) & (values <= high))
        return values, gaps

    def decode_and_doubt(self, stored: np.ndarray) -> np.ndarray:
        """Decode a block, and warn of what seems wrong in it."""
        values = self(stored)
        if self.doubts and stored.size:
            self.doubt(stored.flat[:: (stored.size // SAMPLE) | 1])  # odd, so as to leave a column
            self.seek_codes(values, extremes(values))
        return values

    def doubt(self, sample: np.ndarray) -> None:
        """Warn of a wrong range. It excludes many values, so a sample of stored ones shows it."""
        if self.doubts and self.limits is not None:
            low, high = self.limits
            unmasked = dataclasses.replace(self, limits=None)(sample)
            outside = (unmasked < low) | (unmasked > high)
            doubt_range(self.name, unmasked, outside, f"{low:g} to {high:g}")

    def seek_codes(self, values: np.ndarray, ends: Iterable[float]) -> None:
        """Warn of undeclared codes. Even a single one is among ``ends``, the extremes of values."""
        suspects = []
        if self.viewed.kind in "iu" and self.viewed.itemsize > 1:  # codes put in after packing
            held = np.iinfo(self.viewed)
            stored = [code for code in _STORED_CODES if held.min <= code <= held.max]
            suspects = self.numbers(np.array(stored, self.viewed), self.dtype)[0].tolist()
        if any(looks_like_code(end, suspects) for end in ends):
            doubt_codes(self.name, values, suspects)


def _numbers(value: Any) -> Iterator[Any]:
    """Read an attribute as numbers, also where they are written as text."""
    for item in np.ravel(() if value is None else value):
        with contextlib.suppress(TypeError, ValueError):
            yield item if isinstance(item, np.number) else np.float64(item)


def _as_stored(number: Any, stored: np.dtype, viewed: np.dtype) -> Any:
    """Give the stored value that a declared fill stands for, or None if there is none."""
    if np.isnan(number):
        return None
    if stored.kind == "f":
        with np.errstate(over="ignore"):
            return stored.type(number)
    for kind in (stored, viewed):
        if float(number).is_integer() and np.iinfo(kind).min <= int(number) <= np.iinfo(kind).max:
            return kind.type(int(number)).view(stored)
    return None


@functools.cache
def _decoded_type(stored: np.dtype, labels: tuple[tuple[str, Any], ...]) -> np.dtype:
    """Ask xarray which type it would decode to, so that both give the same numbers."""
    attrs = {key: value if isinstance(value, str) else value(1) for key, value in labels}
    sample = xr.Dataset({"x": ("row", np.zeros(1, stored), attrs)})
    with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
        return xr.decode_cf(sample)["x"].dtype


def describe_numbers(variable: xr.Variable) -> xr.Variable:
    """Give a stored variable its decoded type, and move its packing to the encoding."""
    attrs, encoding = dict(variable.attrs), {"dtype": variable.dtype} | variable.encoding
    labels: dict[str, Any] = {}
    for key in ("scale_factor", "add_offset"):
        for number in list(_numbers(attrs.pop(key, None)))[:1]:  # also as text, or a list of one
            encoding[key] = number if number.dtype.kind == "f" else np.float64(number)
            labels[key] = type(encoding[key])
    for key in ("_FillValue", "missing_value"):
        if key in attrs:
            encoding[key], labels["_FillValue"] = attrs.pop(key), variable.dtype.type
    if "_Unsigned" in attrs:
        encoding["_Unsigned"] = attrs.pop("_Unsigned")
        labels["_Unsigned"] = str(encoding["_Unsigned"]).lower()
    if str(attrs.get("dtype")) == "bool":
        encoding["dtype"] = labels["dtype"] = attrs.pop("dtype")
    dtype = _decoded_type(variable.dtype, tuple(labels.items()))
    return xr.Variable(
        variable.dims, np.broadcast_to(dtype.type(0), variable.shape), attrs, encoding
    )


def viewed_type(stored: np.dtype, unsigned: object) -> np.dtype:
    """Give the type that stored bits stand for, under the attribute ``_Unsigned``."""
    sign = {"true": "u", "false": "i"}.get(str(unsigned).lower())
    return np.dtype(f"{sign}{stored.itemsize}") if sign and stored.kind in "iu" else stored


def _bracket_code(code: float, stored: np.dtype, scale: float | None) -> tuple[float, float]:
    """Give the unpacked values that may stand for a code."""
    slack = abs(code) * _SINGLE_PRECISION
    if stored.kind != "f":
        step = 1 if scale is None else abs(float(scale))
        slack = max(step * _WITHIN_HALF_A_STEP, slack)
    return code - slack, code + slack


def plan_decoding(
    name: Hashable, variable: xr.Variable, stored: np.dtype, gaps: GapRules
) -> Decoding:
    """Work out the decoding of a variable that xarray has described."""
    encoding, stored = variable.encoding, stored.newbyteorder("=")
    viewed = viewed_type(stored, encoding.get("_Unsigned"))
    declared = [n for key in ("_FillValue", "missing_value") for n in _numbers(encoding.get(key))]
    fills = [_as_stored(number, stored, viewed) for number in declared]
    codes = list(gaps.codes)
    if is_packed(variable) and stored.kind != "f":  # some declare the fill unpacked
        codes += [float(n) for n in declared if n.dtype.kind == "f" and np.isfinite(n)]
    scale, offset = encoding.get("scale_factor"), encoding.get("add_offset")
    brackets = [_bracket_code(code, stored, scale) for code in codes]
    if gaps.unwritten:
        fills.append(default_fill(variable))
        if noted := noted_unwritten(variable):  # from a file that this one was made of
            brackets.append(noted)
    decoding = Decoding(
        name,
        variable.dtype.newbyteorder("="),
        viewed,
        tuple(dict.fromkeys(fill for fill in fills if fill is not None)),
        scale,
        offset,
        tuple(brackets),
        valid_range(variable) if gaps.out_of_range else None,
        doubts=gaps.out_of_range,
    )
    if decoding.dtype.kind in "iu" and (decoding.fills or decoding.codes or decoding.limits):
        return dataclasses.replace(decoding, dtype=np.result_type(decoding.dtype, np.float32))
    return decoding
