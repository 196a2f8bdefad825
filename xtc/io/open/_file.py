"""One file as a Dataset: what to read of it at once, and what each variable's numbers mean."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import link
from xtc.core.cf.flags import is_flag, stated_as_flag
from xtc.core.cf.providers import REMARKS
from xtc.core.cf.ragged import is_pointer
from xtc.core.cf.units import units_of
from xtc.core.cf.valid import UNWRITTEN_NOTE, VALID_RANGE, default_fill
from xtc.core.errors import warn
from xtc.io.open import _chunks, _values
from xtc.io.open._decoding import Decoding, GapRules, describe_numbers, plan_decoding
from xtc.io.open._selection import all_positions, select_variables
from xtc.io.open._stamps import Epoch, as_dates, epoch_of, round_stamps, unit_length
from xtc.io.open._values import Contents, Unread, blank

_ALONE = "<variable>"
_ONLY_TEXT: dict[str, Any] = dict.fromkeys(
    ("decode_times", "decode_coords", "decode_timedelta"), False
)
# What is read at once, as a part of one chunk: any small file and the coordinates of a large one,
# and any variable so tiny that it is cheaper to read than to open the file again.
_SMALL_PER_CHUNK, _TINY_PER_CHUNK = 128, 2048


@dataclass(frozen=True)
class Reading:
    """What the caller asked of every file."""

    names: Sequence[Hashable] = ()
    mask_invalid: bool = True
    ignore_range: Sequence[Hashable] = ()
    missing: Sequence[float] = ()
    at_once: bool = False  # the inputs are small, and wanted in memory


@dataclass
class File:
    """The variables of one input. Those in ``unread`` are blank until they are given values."""

    label: str
    ds: xr.Dataset
    known: list[Hashable]  # all that it holds, whether asked for or not
    unread: dict[Hashable, Unread] = field(default_factory=dict)
    is_table: bool = False

    def with_dask_arrays(self, chunks: Mapping[Hashable, int]) -> xr.Dataset:
        """Back the unread variables with dask arrays."""
        for name, unread in self.unread.items():
            variable = self.ds.variables[name]
            shape = tuple(chunks.get(dim, -1) for dim in variable.dims)
            variable.data = _values.lazy_values(unread, shape)
        return self.ds

    def with_values(self) -> xr.Dataset:
        """Read the unread variables."""
        for name, unread in self.unread.items():
            self.ds.variables[name].data = unread[...]
        return self.ds


def _dims_of_values(variable: xr.Variable) -> tuple[Hashable, ...]:
    """Leave out the last dimension of characters, which may only count the letters of a word."""
    return variable.dims[:-1] if variable.dtype == "S1" else variable.dims


def _outline(contents: Contents) -> xr.Dataset:
    """Tell coordinates from data, and give each variable its decoded type. No number is read."""
    stored, attrs = contents.variables, dict(contents.attrs)
    numbered = {dim for variable in stored.values() for dim in _dims_of_values(variable)}
    listed = str(attrs.pop("coordinates", "")).split()
    variables = {}
    for name, variable in stored.items():
        if variable.dtype.kind in "fiu":
            variable = describe_numbers(variable)
        elif variable.dtype.kind in "SU" or variable.encoding.get("dtype") is str:
            # Characters are joined along a dimension that only counts them.
            joins = not {*variable.dims[-1:]} & {*numbered, *stored}
            alone = xr.Dataset({_ALONE: variable})
            variable = xr.decode_cf(alone, joins, **_ONLY_TEXT).variables[_ALONE]
        if "coordinates" in variable.attrs:
            variable.encoding["coordinates"] = variable.attrs.pop("coordinates")
            listed += str(variable.encoding["coordinates"]).split()
        variables[name] = variable
    for variable in variables.values():
        bounds = variables.get(link(variable, "bounds") or link(variable, "climatology"))
        if bounds is not None and epoch_of(variable.attrs):
            shared = {k: v for k, v in variable.attrs.items() if k in ("units", "calendar")}
            bounds.attrs = shared | bounds.attrs
    coords = {k: variables.pop(k) for k in stored if k in listed or k in variables[k].dims}
    return xr.Dataset(variables, xr.Coordinates(coords, indexes={}), attrs)


class _Decoder:
    """Gives the variables of one open file their values, or the means to read them later."""

    def __init__(self, label: str, contents: Contents, ds: xr.Dataset, reading: Reading) -> None:
        self.label, self.contents, self.ds, self.reading = label, contents, ds, reading
        self.small = _chunks.CHUNK_BYTES // _SMALL_PER_CHUNK
        self.at_once = ds.nbytes <= (_chunks.CHUNK_BYTES if reading.at_once else self.small)
        self.positions = all_positions(ds)
        self.pointers = {k for k in ds.variables if is_pointer(k, ds.variables[k])}
        self.bounds = {link(variable, "bounds") for variable in ds.variables.values()}
        self.unread: dict[Hashable, Unread] = {}

    def decode(self, name: Hashable) -> xr.Variable:
        variable = self.ds.variables[name].to_base_variable()
        if self.contents.variables[name].dtype.kind not in "fiu":
            return variable.load()
        variable.attrs, variable.encoding = dict(variable.attrs), dict(variable.encoding)
        if name in self.reading.ignore_range:
            variable.attrs = {k: v for k, v in variable.attrs.items() if k not in VALID_RANGE}
        if epoch := epoch_of(variable.attrs):
            try:
                return self._decode_times(name, variable, epoch)
            except (ValueError, OverflowError):
                warn(
                    f"{name!r} stays numbers: its times in {epoch.units!r} cannot be read as dates."
                )
        result = self._decode_numbers(name, variable)
        return self._leads_as_durations(name, result) if name not in self.unread else result

    def _is_read_now(self, name: Hashable, variable: xr.Variable) -> bool:
        if self.at_once or variable.dims == (name,) or name in self.pointers:
            return True
        if variable.size <= 1 or variable.nbytes <= _chunks.CHUNK_BYTES // _TINY_PER_CHUNK:
            return True
        places = name in self.ds.coords or name in self.positions or "cf_role" in variable.attrs
        return places and variable.ndim == 1 and variable.nbytes <= self.small

    def _plan(self, name: Hashable, variable: xr.Variable, gaps: GapRules) -> Decoding:
        return plan_decoding(name, variable, self.contents.variables[name].dtype, gaps)

    def _read_now(self, name: Hashable, variable: xr.Variable, decoding: Decoding) -> np.ndarray:
        stored = self.contents.read_now(name)
        values = decoding.decode_and_doubt(stored)
        if variable.dtype.kind in "iu" and not np.isnan(values).any():  # they can stay whole
            return decoding.numbers(stored, variable.dtype)[0]
        return values

    def _read_later(self, name: Hashable, variable: xr.Variable, decoding: Decoding) -> np.ndarray:
        stored = self.contents.read_later(name)
        self.unread[name] = Unread(stored, decoding, variable.shape, f"{name!r} from {self.label}")
        return blank(variable.shape, decoding.dtype)

    def _decode_times(self, name: Hashable, variable: xr.Variable, epoch: Epoch) -> xr.Variable:
        decoding = self._plan(name, variable, GapRules(unwritten=True))
        is_large = variable.ndim > 1 and variable.nbytes > self.small and name not in self.bounds
        if is_large and as_dates(np.zeros(1), np.False_, *epoch).dtype == "M8[ns]":
            decoding = dataclasses.replace(decoding, dtype=np.dtype("M8[ns]"), epoch=epoch)
            data = self._read_later(name, variable, decoding)
        else:
            numbers, gaps = decoding.numbers(self.contents.read_now(name))
            data = round_stamps(as_dates(numbers, gaps, *epoch), numbers, epoch.units)
            if gaps.any():
                _declare_fill(variable)
        _move_to_encoding(variable, ("units", "calendar"))
        return xr.Variable(variable.dims, data, variable.attrs, variable.encoding)

    def _decode_numbers(self, name: Hashable, variable: xr.Variable) -> xr.Variable:
        is_now = self._is_read_now(name, variable)
        is_label = variable.dims == (name,) or name in self.pointers or "cf_role" in variable.attrs
        if not is_label:
            variable.attrs |= stated_as_flag(name, variable)
        is_measured = not is_label and _is_measured(name, variable, is_read_now=is_now)
        gaps = self._gap_rules(name) if is_measured else GapRules()
        decoding = self._plan(name, variable, gaps)
        if decoding.limits is None and (name in self.ds.coords or _is_count_or_scalar(variable)):
            decoding = dataclasses.replace(decoding, doubts=False)  # 99 may be a cycle's number
        data = (self._read_now if is_now else self._read_later)(name, variable, decoding)
        if gaps.unwritten and data.dtype.kind == "f":
            _declare_fill(variable)
        if gaps.out_of_range:  # every value now obeys the range
            variable.attrs.pop(UNWRITTEN_NOTE, None)
            _move_to_encoding(variable, VALID_RANGE)
        return xr.Variable(variable.dims, data, variable.attrs, variable.encoding)

    def _gap_rules(self, name: Hashable) -> GapRules:
        """No check would flag an unwritten coordinate, and the range of a position is not used."""
        is_place = name in self.positions or name in self.bounds
        return GapRules(
            unwritten=self.reading.mask_invalid or is_place or name in self.ds.coords,
            out_of_range=self.reading.mask_invalid and not is_place,
            codes=self.reading.missing,
        )

    def _leads_as_durations(self, name: Hashable, variable: xr.Variable) -> xr.Variable:
        """Make the lead times of a forecast durations. Wave periods in seconds stay numbers."""
        attrs = variable.attrs
        was_duration = name in self.ds.coords and str(attrs.get("dtype")).startswith("timedelta")
        if not was_duration and attrs.get("standard_name") != "forecast_period":
            return variable
        unit = unit_length(units_of(variable) or "")
        if unit is None:
            return variable
        ticks = np.rint(variable.values.astype(np.float64).ravel() * (unit.value / 1000))
        leads = pd.to_timedelta(ticks, "us").to_numpy("m8[ns]").reshape(variable.shape)
        kept = {key: value for key, value in attrs.items() if key not in ("units", "dtype")}
        return xr.Variable(
            variable.dims, leads, kept, variable.encoding | {"units": attrs["units"]}
        )


def _is_count(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "iu" and units_of(variable) in (None, "1")


def _is_count_or_scalar(variable: xr.Variable) -> bool:
    return not variable.ndim or _is_count(variable)


def _is_measured(name: Hashable, variable: xr.Variable, *, is_read_now: bool) -> bool:
    """Tell whether a variable may have gaps other than its declared fills."""
    if is_flag(name, variable) or variable.dtype.kind == "b":
        return False
    # Counts and numbers of things stay whole, unless a gap can be seen among them.
    has_range = any(key in variable.attrs for key in VALID_RANGE)
    return is_read_now or has_range or not _is_count(variable)


def _move_to_encoding(variable: xr.Variable, keys: Sequence[str]) -> None:
    variable.encoding |= {key: variable.attrs.pop(key) for key in keys if key in variable.attrs}


def _declare_fill(variable: xr.Variable) -> None:
    """Make sure that the stored type can hold the gaps that decoding makes."""
    encoding = variable.encoding
    if any(encoding.get(key) is not None for key in ("_FillValue", "missing_value")):
        return
    if (fill := default_fill(variable)) is not None:
        encoding["_FillValue"] = fill
    elif variable.attrs.keys() & VALID_RANGE and np.dtype(encoding.get("dtype")).itemsize == 1:
        for key in ("dtype", "scale_factor", "add_offset", "_Unsigned"):  # no byte is to spare
            encoding.pop(key, None)
        variable.attrs = {k: v for k, v in variable.attrs.items() if k not in VALID_RANGE}


def _apply_remarks(ds: xr.Dataset) -> None:
    """Say on each variable what a provider says only in a comment on them all."""
    for remark in REMARKS:
        if remark.comment in str(ds.attrs.get("comment")):
            for variable in ds.variables.values():
                if remark.long_name in str(variable.attrs.get("long_name")):
                    variable.attrs.setdefault("standard_name", remark.standard_name)


def read_file(label: str, contents: Contents, reading: Reading) -> File:
    """Make a Dataset of an open file. Of a large file only coordinates are read."""
    ds = _outline(contents)
    known = list(ds.variables) if ds.data_vars else []
    order = list(contents.variables)
    if reading.names:
        ds = select_variables(ds, reading.names)
        order = [*reading.names, *order]
    decoder = _Decoder(label, contents, ds, reading)
    variables = {
        name: decoder.decode(name) for name in dict.fromkeys(order) if name in ds.variables
    }
    coords = {name: variables.pop(name) for name in list(variables) if name in ds.coords}
    result = xr.Dataset(variables, coords, ds.attrs)
    _apply_remarks(result)
    result.encoding = {"unlimited_dims": set(contents.unlimited) & set(result.dims)}
    return File(label, result, known, decoder.unread)
