"""The variable that shows whether the bits of some flags still mean what their attributes say.

xarray treats flags as numbers: it averages and multiplies them, and joins files under the
attributes of the first. So ``NAME_flags_legend`` lies along time and goes through the same steps.
Its low bits hold a checksum of the meanings, which a join or arithmetic gives away. Its high bits
hold a mark of the time stamp, which an average or a maximum gives away.

It does not depend on the values, so records with the same checks can be merged. As a coordinate it
would cling to every variable, and arithmetic would leave it alone.
"""

from __future__ import annotations

import enum
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.cf.axes import holds_times
from xtc.core.cf.checked.links import flags_name, legends_of
from xtc.core.cf.durations import NANOSECONDS, SECOND
from xtc.core.cf.times import stamps_of
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.pieces import is_lazy, slabs
from xtc.core.labels import describe

CHECKSUMS = 2**15
"""How many checksums there are. With the marks they fit in the 24 bits that float32 holds."""

_MARKS = 128  # 0 is no mark
_ALONG = "xtc_time_dim"  # the attribute that names the dimension whose stamps were marked
_CYCLE = 127  # seconds; a prime, so that no usual time step is a multiple of it
_CACHED = 2**14  # values that stay in the cache from one operation to the next
_ENOUGH_STAMPS = 64  # a reduction changes all stamps alike, so the first few show it


class Treatment(enum.IntEnum):
    """What has been done to flags along time."""

    NONE = 0
    MOVED = 1  # to other stamps, as by a maximum
    AVERAGED = 2


def _stamps(ds: xr.Dataset, dim: Hashable) -> np.ndarray | None:
    """Give the labels of ``dim`` if they are datetime64, the only ones that get marks."""
    labels = ds.variables.get(dim)
    if labels is None or labels.dims != (dim,) or labels.dtype.kind != "M":
        return None
    return stamps_of(labels)


def _legend_values(stamps: np.ndarray, checksum: int) -> np.ndarray:
    """Give the legend of each stamp. Its mark counts the seconds round a cycle, from 1."""
    per_second = max(1, SECOND // NANOSECONDS[np.datetime_data(stamps.dtype)[0]])
    legend = np.empty(stamps.shape, np.int32)
    for slab in slabs(stamps.shape, _CACHED):
        # To the nearest second, because a file may hold stamps as fractions of a day.
        seconds = (stamps[slab].view(np.int64) + per_second // 2) // per_second
        marks = seconds - seconds // _CYCLE * _CYCLE  # several times faster than %
        legend[slab] = marks * CHECKSUMS + (CHECKSUMS + checksum)
    return legend


def _label(checksum: int) -> str:
    return f"xtc-legend-{checksum}-"


def legend_attrs(name: Hashable) -> dict[str, Any]:
    """Describe the legend of the flags of ``name``, as flags, so that it is no measurement."""
    return describe(
        f"checksum of the meanings of {flags_name(name)}",
        "1",
        flag_masks=np.array([CHECKSUMS * _MARKS - 1], np.int32),
        flag_meanings="checksum",
    )


def _lazy_legend(stamps: np.ndarray | None, checksum: int, bits: Any, chunks: Any) -> Any:
    import dask.array as da
    from dask.base import tokenize

    # To hash all the stamps of a long record would take longer than to check it.
    some = None if stamps is None else stamps[:: stamps.size // _CACHED + 1].copy()
    token = tokenize(bits.name, some, chunks)
    if stamps is None:
        return da.full(
            sum(chunks), checksum, dtype=np.int32, chunks=(chunks,), name=_label(checksum) + token
        )
    lazy = da.from_array(stamps, (chunks,), name=f"xtc-stamps-{token}")
    return lazy.map_blocks(
        _legend_values, checksum, meta=np.empty(0, np.int32), name=_label(checksum) + token
    )


def new_legend(
    ds: xr.Dataset, name: Hashable, checksum: int, bits: xr.Variable, dim: Hashable
) -> xr.Variable:
    """Make the legend of the flags of ``name``, in the chunks of its bits."""
    stamps = _stamps(ds, dim)
    if is_lazy(bits):
        data = _lazy_legend(stamps, checksum, bits.data, bits.chunksizes[dim])
    elif stamps is None:
        data = np.full(bits.sizes[dim], checksum, np.int32)
    else:
        data = _legend_values(stamps, checksum)
    along = {} if stamps is None else {_ALONG: str(dim)}
    return xr.Variable((dim,), data, legend_attrs(name) | along)


def read_legend(ds: xr.Dataset, flags: Hashable) -> xr.Variable | None:
    """Read the legend of some flags. That of version 0.2 is a checksum without marks."""
    legend = None
    for name in legends_of(ds.variables, flags):
        found = ds.variables[name].to_base_variable()
        if not set(found.dims) <= set(ds.variables[flags].dims):
            continue
        legend = found if legend is None else legend.fillna(found)  # files of both versions
    return legend


def is_fresh(legend: xr.Variable, checksum: int) -> bool:
    """Tell whether a lazy legend is as a check made it, so that it need not be computed."""
    return is_lazy(legend) and bool(legend.data.name.startswith(_label(checksum)))


def is_foreign(legend: np.ndarray, checksum: int) -> np.ndarray:
    """Mark the samples that were flagged under other meanings. Added rows hold NaN or 0."""
    found = legend % float(CHECKSUMS) if legend.dtype.kind == "f" else legend & _low_bits(legend)
    return np.asarray((legend > 0) & (found != checksum))


def _low_bits(legend: np.ndarray) -> int:
    return min(CHECKSUMS - 1, int(np.iinfo(legend.dtype).max))


def is_intact(legend: np.ndarray, checksum: int) -> bool:
    """Tell whether every sample was flagged under these meanings."""
    return bool(legend.min(initial=1) > 0 and not is_foreign(legend, checksum).any())


def _are_means(legend: np.ndarray, checksum: int) -> np.ndarray:
    """Tell along the last axis whether marks were averaged, which leaves fractions of a mark."""
    numbers = np.where(legend > 0, legend.astype(np.float64), checksum)
    marks = (numbers - checksum) / CHECKSUMS
    # The mean of a few marks is a whole legend if their count is a power of two.
    are_halves = (marks % 1 != 0) & (marks * _ENOUGH_STAMPS % 1 == 0)
    return np.asarray(((numbers % 1 != 0) | are_halves).any(-1))


def _treatment(legend: np.ndarray, expected: np.ndarray, *, checksum: int) -> np.ndarray:
    """Compare the marks along the last axis with those of the stamps that they stand at."""
    is_ours = (legend > 0) & ~is_foreign(legend, checksum)
    marks = np.where(is_ours, legend.astype(np.float64), 0) // CHECKSUMS
    # Stamps that were all shifted alike, as to another time zone, still have their own flags.
    shifts = (marks - expected // CHECKSUMS) % _CYCLE
    least = shifts.min(-1, where=marks > 0, initial=_CYCLE)
    most = shifts.max(-1, where=marks > 0, initial=0)
    found = [_are_means(legend, checksum), least < most]
    return np.select(found, [Treatment.AVERAGED, Treatment.MOVED], Treatment.NONE).astype(np.int8)


def _treatment_without_time(legend: np.ndarray, *, checksum: int) -> np.ndarray:
    is_mean = _are_means(legend[..., None], checksum)
    return np.where(is_mean, Treatment.AVERAGED, Treatment.MOVED).astype(np.int8)


def _has_lost_its_time(ds: xr.Dataset, legend: xr.Variable) -> bool:
    """Tell whether both the dimension and the stamps are gone, as after a reduction by year."""
    if _ALONG not in legend.attrs or legend.attrs[_ALONG] in map(str, legend.dims):
        return False
    beside = [v for v in ds.variables.values() if set(v.dims) <= set(legend.dims)]
    return not any(holds_times(variable) for variable in beside)


def treatment_of(ds: xr.Dataset, legend: xr.Variable, checksum: int) -> xr.Variable:
    """Tell what has been done to flags, by the marks in their legend. This is lazy."""
    outputs = [Output(np.int8)]
    for dim in legend.dims:
        stamps = _stamps(ds, dim)
        if stamps is not None and stamps.size:
            expected = xr.Variable((dim,), _legend_values(stamps[:_ENOUGH_STAMPS], checksum))
            first = legend.isel({dim: slice(_ENOUGH_STAMPS)})
            if not is_lazy(first) and np.array_equal(first.values, expected.values):
                return xr.Variable((), np.int8(Treatment.NONE))  # as between any two checks
            inputs = [(first, [dim]), (expected, [dim])]
            return map_cells(_treatment, inputs, outputs, checksum=checksum)[0]
    if _has_lost_its_time(ds, legend):
        return map_cells(_treatment_without_time, [(legend, ())], outputs, checksum=checksum)[0]
    return xr.Variable((), np.int8(Treatment.NONE))
