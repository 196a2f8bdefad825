"""The variable that shows whether the bits of some flags still mean what their attributes say.

xarray treats flags as numbers: it averages and multiplies them, and joins files under the
attributes of the first. So ``NAME_flags_legend`` lies along time and goes through the same steps.
Its high bits hold a checksum of the meanings, which a join or a product gives away. Its low bits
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

from xtc.core.cf.checked.links import flags_name, former_legend_name, legend_name, legends_of
from xtc.core.cf.durations import NANOSECONDS, SECOND
from xtc.core.cf.times import stamps_of
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.pieces import is_lazy, slabs
from xtc.core.labels import describe

CHECKSUMS = 2**15
"""How many checksums there are. With the marks they fit in the 24 bits that float32 holds."""

_MARKS = 128  # 0 is no mark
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


def _marks(stamps: np.ndarray, base: int = 0) -> np.ndarray:
    """Give ``base`` plus the mark of each stamp, which counts its seconds round a cycle."""
    per_second = max(1, SECOND // NANOSECONDS[np.datetime_data(stamps.dtype)[0]])
    marks = np.empty(stamps.shape, np.int32)
    for slab in slabs(stamps.shape, _CACHED):
        # To the nearest second, because a file may hold stamps as fractions of a day.
        seconds = (stamps[slab].view(np.int64) + per_second // 2) // per_second
        marks[slab] = seconds - seconds // _CYCLE * _CYCLE  # several times faster than %
    marks += base + 1
    return marks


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
    token, base = tokenize(bits.name, some, chunks), checksum * _MARKS
    if stamps is None:
        return da.full(
            sum(chunks), base, dtype=np.int32, chunks=(chunks,), name=_label(checksum) + token
        )
    lazy = da.from_array(stamps, (chunks,), name=f"xtc-stamps-{token}")
    return lazy.map_blocks(_marks, base, meta=np.empty(0, np.int32), name=_label(checksum) + token)


def new_legend(
    ds: xr.Dataset, name: Hashable, checksum: int, bits: xr.Variable, dim: Hashable
) -> xr.Variable:
    """Make the legend of the flags of ``name``, in the chunks of its bits."""
    stamps = _stamps(ds, dim)
    if is_lazy(bits):
        data = _lazy_legend(stamps, checksum, bits.data, bits.chunksizes[dim])
    elif stamps is None:
        data = np.full(bits.sizes[dim], checksum * _MARKS, np.int32)
    else:
        data = _marks(stamps, checksum * _MARKS)
    return xr.Variable((dim,), data, legend_attrs(name))


def read_legend(ds: xr.Dataset, flags: Hashable) -> xr.Variable | None:
    """Read the legend of some flags. That of version 0.2 is a checksum without marks."""
    legend = None
    for name in legends_of(ds.variables, flags):
        found = ds.variables[name].to_base_variable()
        if not set(found.dims) <= set(ds.variables[flags].dims):
            continue
        if name.endswith(former_legend_name("")) and name != legend_name(flags):
            found = found.astype(np.result_type(found.dtype, np.int32)) * _MARKS
        legend = found if legend is None else legend.fillna(found)  # files of both versions
    return legend


def is_fresh(legend: xr.Variable, checksum: int) -> bool:
    """Tell whether a lazy legend is as a check made it, so that it need not be computed."""
    return is_lazy(legend) and bool(legend.data.name.startswith(_label(checksum)))


def is_foreign(legend: np.ndarray, checksum: int) -> np.ndarray:
    """Mark the samples that were flagged under other meanings. Added rows hold NaN or 0."""
    lowest = checksum * _MARKS
    return np.asarray((legend > 0) & ((legend < lowest) | (legend >= lowest + _MARKS)))


def is_intact(legend: np.ndarray, checksum: int) -> bool:
    """Tell whether every sample was flagged under these meanings."""
    ends = np.array([legend.min(), legend.max()] if legend.size else [])
    return bool((ends > 0).all() and not is_foreign(ends, checksum).any())


def _treatment(legend: np.ndarray, marks: np.ndarray) -> np.ndarray:
    is_given = legend > 0
    numbers = np.where(is_given, legend, 0)
    stored = numbers % _MARKS
    # Stamps that were all shifted alike, as to another time zone, still have their own flags.
    shifts = (stored - marks) % _CYCLE
    least = shifts.min(-1, where=stored > 0, initial=_CYCLE)
    most = shifts.max(-1, where=stored > 0, initial=0)
    found = [(numbers % 1 != 0).any(-1), least < most]
    return np.select(found, [Treatment.AVERAGED, Treatment.MOVED], Treatment.NONE).astype(np.int8)


def treatment_of(ds: xr.Dataset, legend: xr.Variable) -> xr.Variable:
    """Tell what has been done to flags, by the marks in their legend. This is lazy."""
    for dim in legend.dims:
        if (stamps := _stamps(ds, dim)) is not None and stamps.size:
            marks = _marks(stamps[:_ENOUGH_STAMPS])
            first = legend.isel({dim: slice(_ENOUGH_STAMPS)})
            inputs = [(first, [dim]), (xr.Variable((dim,), marks), [dim])]
            return map_cells(_treatment, inputs, [Output(np.int8)])[0]
    return xr.Variable((), np.int8(Treatment.NONE))
