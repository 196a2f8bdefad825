"""Storing a variable as its input file did, wherever that changes no value.

xarray's ``encoding`` outlives many changes to the values, so it proves nothing. Each value is
packed, unpacked and compared, and a variable that fails is stored as it is in memory.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import holds_times, link
from xtc.core.cf.valid import (
    RANGE_NOTE,
    VALID_RANGE,
    confirm_range,
    lie_outside,
    stored_type,
    unpacked_attrs,
    valid_range,
)
from xtc.core.compute.pieces import slabs
from xtc.core.dims import is_packed
from xtc.core.errors import warn
from xtc.io.open._decoding import viewed_type

_FILLS = ("_FillValue", "missing_value")
_PACKING = (*_FILLS, "scale_factor", "add_offset", "_Unsigned")
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_SLAB = 2**18  # values that are packed at a time, so that the temporary arrays stay small
_EXACT_COUNT = 2.0**53  # from here on, a float64 skips whole numbers
_TIME_ROUNDING = 2e-9  # of a count: stamps are cut to nanoseconds when they are read


class Misfit(Exception):
    """The values of a variable cannot be stored as its input's were."""


@dataclass(frozen=True)
class _Form:
    """How a file stores a variable."""

    dtype: np.dtype
    attrs: dict[Hashable, Any]  # those that say how to unpack it
    limits: tuple[float, float] | None  # a valid range that the values have yet to be held to
    may_hold_invalid: bool  # nothing has applied that range yet

    def pack(self, values: np.ndarray) -> np.ndarray:
        """Return the values as they are stored, or raise Misfit."""
        values = np.asarray(values)
        stored = np.empty(values.shape, self.dtype)
        with np.errstate(all="ignore"):
            for index in slabs(values.shape, _SLAB):
                slab = self._pack_slab(np.atleast_1d(values[index]))
                stored[index] = slab.reshape(stored[index].shape)
        return stored

    def fits(self, values: np.ndarray) -> np.ndarray:
        """Tell whether a block can be packed, in an array of one item."""
        try:
            self.pack(values)
        except Misfit:
            return np.zeros((1,) * values.ndim, bool)
        return np.ones((1,) * values.ndim, bool)

    def _is_range_untrue(self, values: np.ndarray) -> bool:
        if self.limits is None:
            return False
        outside = lie_outside(values, self.limits)
        if not outside.any():
            return False
        return not (self.may_hold_invalid and confirm_range(values, outside, self.limits))

    def _pack_slab(self, values: np.ndarray) -> np.ndarray:
        is_time = "units" in self.attrs
        values = self._counts(values) if is_time else values
        if self._is_range_untrue(values):
            raise Misfit
        stored, back = self._pack_and_unpack(values)
        if is_time and self.dtype.kind == "f":
            same = abs(back - values) < _TIME_ROUNDING
        else:
            same = back == values
        fills = [fill for key in _FILLS for fill in np.ravel(self.attrs.get(key, ()))]
        for fill in fills:  # a value that is stored as a fill would be read as a gap
            same &= stored != fill
        gaps = values != values
        can_hold_gaps = bool(fills) or self.dtype.kind == "f"
        if can_hold_gaps and gaps.any():
            np.putmask(stored, gaps, fills[0] if fills else np.nan)
            same |= gaps
        if not same.all():
            raise Misfit
        return stored

    def _pack_and_unpack(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the stored numbers, and the values that a reader would make of them."""
        scale, offset = self.attrs.get("scale_factor", 1), self.attrs.get("add_offset", 0)
        is_scaled = scale != 1 or offset != 0
        numbers = (values - offset) / scale if is_scaled else values
        if self.dtype.kind != "f" and numbers.dtype.kind == "f":
            numbers = np.rint(numbers)
        numbers = numbers.astype(viewed_type(self.dtype, self.attrs.get("_Unsigned")))
        back = numbers.astype(values.dtype)
        if is_scaled and back.dtype.kind == "f":
            back *= scale
            back += offset
        return numbers.view(self.dtype), back

    def _counts(self, stamps: np.ndarray) -> np.ndarray:
        known, counts = pd.notna(stamps), np.full(stamps.shape, np.nan)
        encoding = {"calendar": "standard", **self.attrs, "dtype": np.dtype("f8")}
        if known.any():
            try:
                dates = xr.Variable("stamp", stamps[known], encoding=encoding)
                counts[known] = xr.coders.CFDatetimeCoder().encode(dates).values
            except (ValueError, OverflowError, KeyError):
                raise Misfit from None
        if self.dtype.kind != "f" and (abs(counts) >= _EXACT_COUNT).any():
            raise Misfit
        return counts


def _range_of(labels: dict[Any, Any]) -> dict[Hashable, Any]:
    return {key: labels[key] for key in VALID_RANGE if key in labels}


def _form(variable: xr.Variable) -> _Form | None:
    """Read the stored form from a variable's encoding. None if there is nothing to keep."""
    encoding, is_time = variable.encoding, holds_times(variable)
    has_form = " since " in str(encoding.get("units")) if is_time else variable.dtype.kind in "fiu"
    if not has_form:
        return None
    stored = np.dtype(encoding.get("dtype", "f8" if is_time else variable.dtype))
    if stored.kind not in "fiu":
        return None
    stored = np.dtype(f"{stored.kind}{stored.itemsize}")  # in this machine's byte order
    attrs = _packing_attrs(encoding, stored)
    if is_time:
        attrs |= _time_attrs(variable)
    limits = None if is_time else _limits_to_hold(variable)
    is_plain = stored == variable.dtype and all(map(_is_nan, attrs.values()))  # NaN as the fill
    if is_plain and limits is None:
        return None
    return _Form(stored, attrs, limits, may_hold_invalid=not _range_of(encoding))


def _packing_attrs(encoding: dict[Any, Any], stored: np.dtype) -> dict[Hashable, Any]:
    """Take the packing from an encoding, without fills that the stored type cannot hold."""
    attrs: dict[Hashable, Any] = {}
    for key in (*_FILLS, "scale_factor", "add_offset"):
        given = np.ravel(encoding.get(key, ()))
        if given.dtype.kind not in "fiu" or not given.size:
            continue
        with np.errstate(all="ignore"):
            cast = given.astype(stored) if key in _FILLS else given
        if stored.kind == "f" or (cast == given).all():
            attrs[key] = cast if key == "missing_value" and cast.size > 1 else cast[0]
    if encoding.get("_Unsigned") is not None:
        attrs["_Unsigned"] = encoding["_Unsigned"]
    return attrs


def _time_attrs(variable: xr.Variable) -> dict[Hashable, Any]:
    """Give the units, and the calendar that the stamps have now, which may not be their file's."""
    attrs: dict[Hashable, Any] = {"units": variable.encoding["units"]}
    calendar = variable.encoding.get("calendar")
    if variable.dtype == object:
        attrs["calendar"] = variable.values.flat[0].calendar
    elif calendar is not None:
        attrs["calendar"] = calendar if calendar in _REAL_CALENDARS else "standard"
    return attrs


def _limits_to_hold(variable: xr.Variable) -> tuple[float, float] | None:
    """Give the valid range that the values must be held to before it is written with them."""
    # A range among the attributes of a file's variable is the provider's word on these values.
    # xtc.open moves it to the encoding once all values obey it.
    moved = _range_of(variable.encoding)
    if not moved and "dtype" in variable.encoding:
        return None
    stated = variable.copy(deep=False)
    stated.attrs = variable.attrs | moved
    return valid_range(stated)


def _is_nan(value: Any) -> bool:
    first = np.ravel(value)[0]
    return bool(first != first)


def _attrs_to_store(variable: xr.Variable) -> dict[Hashable, Any]:
    """Restate a range whose packing is gone, since other readers would hold the values to it."""
    if RANGE_NOTE not in variable.attrs or is_packed(variable) or stored_type(variable).kind != "f":
        return dict(variable.attrs)
    return unpacked_attrs(variable)


def _pack_variable(variable: xr.Variable, form: _Form) -> xr.Variable:
    if variable.chunks is None:
        data = form.pack(variable.values)
    else:
        meta = np.empty((0,) * variable.ndim, form.dtype)
        data = variable.data.map_blocks(form.pack, meta=meta)
    attrs = _attrs_to_store(variable) | _range_of(variable.encoding) | form.attrs
    has_own_fill = "missing_value" in attrs or "units" in form.attrs
    encoding = {"_FillValue": None} if has_own_fill and "_FillValue" not in attrs else {}
    return xr.Variable(variable.dims, data, attrs, encoding)


def _leave_unpacked(name: Hashable, variable: xr.Variable, *, is_misfit: bool) -> xr.Variable:
    """Leave the storing to xarray, without attributes by which a reader would mask good values."""
    stale: tuple[str, ...] = ()
    if holds_times(variable) or variable.dtype.kind == "m":
        stale = (*VALID_RANGE, "actual_range")
    elif is_misfit or is_packed(variable):
        stale = VALID_RANGE
        if _range_of(variable.attrs) and "dtype" not in variable.encoding:
            warn(f"{name!r} is saved without its stated valid range, which its values exceed.")
    plain = variable.to_base_variable().copy(deep=False)
    plain.attrs = {
        key: value for key, value in _attrs_to_store(variable).items() if key not in stale
    }
    plain.encoding = {}
    if variable.dtype.kind == "m" and (variable.chunks or variable.isnull().any()):
        # Without a fill value, other readers take a gap for a huge negative number.
        plain.encoding = {"_FillValue": np.iinfo(np.int64).min}
    return plain


def _is_undecoded(variable: xr.Variable) -> bool:
    return any(key in variable.attrs for key in _PACKING)


def misfits(ds: xr.Dataset) -> set[Hashable]:
    """Name the lazy variables that do not fit their stored form. This computes them."""
    import dask

    verdicts = {}
    for name, variable in ds.variables.items():
        form = _form(variable) if variable.chunks and not _is_undecoded(variable) else None
        if form is not None:
            meta = np.empty((0,) * variable.ndim, bool)
            blocks = variable.data.map_blocks(form.fits, chunks=(1,) * variable.ndim, meta=meta)
            verdicts[name] = blocks.all()
    fitting = dask.compute(*verdicts.values())
    return {name for name, fits in zip(verdicts, fitting, strict=True) if not fits}


def as_stored(ds: xr.Dataset, unfit: Collection[Hashable]) -> dict[Hashable, xr.Variable]:
    """Pack every variable but those in ``unfit``. Lazy ones may raise Misfit when computed."""
    stored = {}
    for name, variable in ds.variables.items():
        form = None if _is_undecoded(variable) else _form(variable)
        try:
            if form is not None and name not in unfit:
                stored[name] = _pack_variable(variable, form)
                continue
        except Misfit:
            pass
        stored[name] = _leave_unpacked(name, variable, is_misfit=form is not None)
    for name, variable in ds.variables.items():
        bounds = link(variable, "bounds")
        if bounds in stored and holds_times(variable) and holds_times(ds.variables[bounds]):
            pair = {key: ds.variables[key].compute() for key in (name, bounds)}
            stored |= _in_one_unit(pair, variable.encoding)
    return stored


def _in_one_unit(
    pair: dict[Hashable, xr.Variable], encoding: dict[Any, Any]
) -> dict[Hashable, xr.Variable]:
    """Store a time and its bounds. CF has readers take the units of both from the time."""
    stored = {}
    for name, variable in pair.items():
        own = {"dtype": encoding.get("dtype", "f8")} | variable.encoding
        variable.encoding = own | {key: encoding.get(key) for key in ("units", "calendar")}
        try:
            if form := _form(variable):
                stored[name] = _pack_variable(variable, form)
        except Misfit:
            break
    if len(stored) < len(pair):
        stamps = np.concatenate([variable.values.ravel() for variable in pair.values()])
        units = xr.coders.CFDatetimeCoder().encode(xr.Variable("stamp", stamps)).attrs["units"]
        for name, variable in pair.items():
            stored[name] = _leave_unpacked(name, variable, is_misfit=True)
            stored[name].encoding = {"units": units}
    return stored
