"""Bringing labels of a source along: those of the nearest candidate of each match."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xtc.match.indexing._tiling import Tiling, without_empty
from xtc.match.plan._assembly import Outcome
from xtc.match.plan._blocks import Blocks
from xtc.match.plan._tasks import Call, Tasks, as_array, block_of
from xtc.match.search._found import Found

_Picked = tuple[np.ndarray, np.ndarray]  # flat positions in a tile, and the labels that go there


def in_numpy_type(label: xr.Variable) -> xr.Variable:
    """Turn the types of pandas, and objects, into numbers, dates in UTC or text."""
    if label.chunks is not None or (isinstance(label.dtype, np.dtype) and label.dtype != object):
        return label
    column = pd.Series(np.asarray(label.data, object).ravel()).convert_dtypes()
    if column.dtype.kind == "M":
        values = pd.to_datetime(column, utc=True).dt.tz_localize(None).to_numpy()
    elif column.dtype.kind in "biuf":
        values = column.to_numpy(np.float64, na_value=np.nan)
    else:
        values = np.where(column.isna(), "", column.astype(str).to_numpy(str))
    return xr.Variable(label.dims, values.reshape(label.shape), label.attrs)


def _blank(dtype: np.dtype) -> np.ndarray:
    """Give what stands where nothing matched. Its type holds the labels too."""
    if dtype.kind in "mM":
        return np.array("NaT", dtype)
    if dtype.kind in "SUOT":
        return np.array("", dtype)
    return np.array(np.nan, np.result_type(dtype, np.float32))


def _pick(tiling: Tiling, chunk: int, labels: np.ndarray, *leads: Found) -> _Picked:
    """Look up the matches of a tile that come from one chunk of the labels."""
    sample = np.stack([found.sample for found in leads], axis=1).ravel()
    matched = np.flatnonzero(sample >= 0)
    chunks, local = tiling.locate(sample[matched])
    shape = tiling.tile_shape(chunk) or (1,)
    index = np.unravel_index(local[chunks == chunk], shape)
    return matched[chunks == chunk], np.broadcast_to(labels, shape)[index]


def _fill(shape: tuple[int, ...], blank: np.ndarray, *picked: _Picked) -> np.ndarray:
    tile = np.full(shape, blank)
    for positions, labels in picked:
        tile.reshape(-1)[positions] = labels
    return tile


def carry_label(label: xr.Variable, outcome: Outcome, more: tuple[int, ...]) -> Any:
    """Give a label for each match. ``more`` has the number of leads, if they have a dimension."""
    request, blank = outcome.request, _blank(label.dtype)
    caller, sizes, window = request.caller, request.source.sizes, request.rule.window
    label = label.to_base_variable()
    tasks = Tasks(outcome.tasks, request.rule.name, label.dims, label.data)
    if label.chunks is None:
        whole = label.set_dims({dim: label.sizes.get(dim, 1) for dim in sizes}).values
        source = Blocks(request.source, Tiling([(size,) for size in sizes.values()]))
        chunks = [whole]
    else:
        lazy = label.set_dims(sizes).data
        lazy = lazy.rechunk(tuple(map(without_empty, lazy.chunks)))
        source = Blocks(request.source, Tiling(lazy.chunks))
        chunks = [block_of(lazy, chunk) for chunk in range(source.tiling.count)]

    (first, last), spans = source.spans(), caller.spans()
    blocks = []
    for tile, leads in enumerate(zip(*outcome.matches, strict=True)):
        start, end = spans[:, caller.period_of(tile)]
        periods = np.flatnonzero((first <= end + window) & (last >= start - window))
        picked = [
            tasks.call(partial(_pick, source.tiling, chunk), chunks[chunk], *leads)
            for period in periods.tolist()
            for chunk in source.in_period(period)
        ]
        blocks.append(Call(partial(_fill, (*caller.tiling.tile_shape(tile), *more), blank), picked))
    return as_array(blocks, [*caller.tiling.chunks, *((n,) for n in more)], blank.dtype, tasks)
