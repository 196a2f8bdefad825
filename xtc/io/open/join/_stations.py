"""Files that hold other stations at the same times."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from xtc.core.cf.axes import find_time
from xtc.core.cf.positions import SHORT, find_position
from xtc.core.cf.ragged import position_names, unpack_ragged
from xtc.core.labels import describe
from xtc.io.open.join._coordinates import Piece, combine
from xtc.io.open.join._series import stacked

_STATION, _COUNT = "station", "<samples>"
_MOST_STATIONS = 2**16  # more are the nodes of a mesh, which are not worth reading in each file


def fixed_position(ds: xr.Dataset, time: Hashable) -> dict[Hashable, xr.Variable]:
    """Give the position of stations, also where each time step repeats it. Empty if they move."""
    position = {}
    for name in position_names(ds):
        variable = ds.variables[name].to_base_variable()
        is_repeated = variable.dims == ds.variables[time].dims
        if variable.ndim > 1 or (variable.size > _MOST_STATIONS and not is_repeated):
            return {}
        variable = variable.compute()
        if is_repeated:
            known = np.flatnonzero(~np.isnan(variable.values))
            if not known.size or np.ptp(variable.values[known]):
                return {}
            variable = variable[known[0]]
        position[name] = variable
    is_pair = len(position) == 2 and len({variable.dims for variable in position.values()}) == 1
    return position if is_pair else {}


def _position_in_attributes(ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """Give as coordinates a position that only attributes state, since a join would lose those."""
    position: dict[Hashable, xr.Variable] = {}
    for (kind, name), units in zip(SHORT.items(), ("degrees_north", "degrees_east"), strict=True):
        found = find_position(ds, kind)
        if found is None or found.name is not None or name in ds.variables:
            return {}
        position[name] = xr.Variable((), found.variable.values, describe(kind, units, kind))
    return position


def _one_each(records: Sequence[Piece], time: Hashable) -> xr.Dataset:
    """Join single stations as a ragged array, which keeps their stamps apart unless shared."""
    fixed = [Piece(source, ds.drop_dims([time])) for source, ds in records]
    along = [
        Piece(
            source,
            ds.drop_vars(
                [k for k, v in ds.variables.items() if time not in v.dims and k not in ds.dims]
            ),
        )
        for source, ds in records
    ]
    names = [Path(source).stem for source, _ in records]
    counts = (_STATION, [ds.sizes[time] for _, ds in records], {"sample_dimension": time})
    table = stacked(
        [Piece(source, ds.drop_vars(_STATION, errors="ignore")) for source, ds in fixed], _STATION
    )
    table = table.assign_coords(
        {_STATION: names if len({*names}) == len(names) else range(len(names))}
    )
    samples = stacked(along, time)
    ds = samples.assign(table.data_vars).assign_coords(table.coords)
    return unpack_ragged(ds.assign({_COUNT: counts}))


def joined_stations(pieces: Sequence[Piece]) -> xr.Dataset | None:
    """Join files whose fixed positions differ while their times overlap. Others give None."""
    first = pieces[0].ds
    found = find_time(first)
    if found is None or any(found.name not in ds.indexes for _, ds in pieces):
        return None
    time, places, layouts = found.name, defaultdict(list), set()
    for source, ds in pieces:
        position = fixed_position(ds, time) or _position_in_attributes(ds)
        if not position:
            return None
        layouts.add(tuple((name, variable.dims) for name, variable in position.items()))
        place = tuple(variable.values.astype("f4").tobytes() for variable in position.values())
        places[place].append(Piece(source, ds.assign_coords(position)))
    if len(places) == 1 or len(layouts) > 1:
        return None
    held = [
        {k for _, ds in group for k in ds.data_vars if time in ds[k].dims}
        for group in places.values()
    ]
    spans = sorted(
        (ds.indexes[time].min(), ds.indexes[time].max(), place)
        for place, group in places.items()
        for _, ds in group
    )
    are_at_once = any(b[0] <= a[1] and a[2] != b[2] for a, b in itertools.pairwise(spans))
    if not are_at_once or not set.intersection(*held):
        return None  # one station that was moved, or sources of other quantities
    records = [Piece(group[0].source, combine(group)) for group in places.values()]
    ((_, dims), _) = layouts.pop()
    if not dims:
        return _one_each(records, time)
    labels = [label for _, ds in records if dims[0] in ds.indexes for label in ds.indexes[dims[0]]]
    if (
        len({*labels}) < len(labels) and first[dims[0]].dtype.kind in "iu"
    ):  # each file counts from 1
        records = [Piece(source, ds.drop_vars(dims)) for source, ds in records]
    elif labels:  # stations with names are joined by them
        return None
    aligned = xr.align(*(ds for _, ds in records), join="outer", exclude={*first.dims} - {time})
    return stacked([Piece(r.source, ds) for r, ds in zip(records, aligned, strict=True)], dims[0])
