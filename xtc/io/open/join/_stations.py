"""Files that hold other stations at the same times."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from xtc.core.cf.axes import find_time
from xtc.core.cf.positions import SHORT, find_position
from xtc.core.cf.ragged import position_names, unpack_ragged
from xtc.core.labels import describe
from xtc.io.open.join._coordinates import Piece, Span, combine, first_overlap
from xtc.io.open.join._series import stack_pieces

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


def _drop_fixed_variables(ds: xr.Dataset, time: Hashable) -> xr.Dataset:
    fixed = [name for name, v in ds.variables.items() if time not in v.dims and name not in ds.dims]
    return ds.drop_vars(fixed)


def _join_single_stations(records: Sequence[Piece], time: Hashable) -> xr.Dataset:
    """Join single stations as a ragged array, which keeps their stamps apart unless shared."""
    fixed = [
        Piece(source, ds.drop_dims([time]).drop_vars(_STATION, errors="ignore"))
        for source, ds in records
    ]
    names = [Path(source).stem for source, _ in records]
    labels = names if len({*names}) == len(names) else range(len(names))
    table = stack_pieces(fixed, _STATION).assign_coords({_STATION: labels})
    along = [Piece(source, _drop_fixed_variables(ds, time)) for source, ds in records]
    ds = stack_pieces(along, time).assign(table.data_vars).assign_coords(table.coords)
    counts = (_STATION, [one.sizes[time] for _, one in records], {"sample_dimension": time})
    return unpack_ragged(ds.assign({_COUNT: counts}))


def _join_station_lists(
    records: Sequence[Piece], first: xr.Dataset, time: Hashable, dim: Hashable
) -> xr.Dataset | None:
    """Join files of several stations each. Stations with names give None: they join by those."""
    labels = [label for _, ds in records if dim in ds.indexes for label in ds.indexes[dim]]
    each_counts_anew = len({*labels}) < len(labels) and first[dim].dtype.kind in "iu"
    if each_counts_anew:
        records = [Piece(source, ds.drop_vars([dim])) for source, ds in records]
    elif labels:
        return None
    aligned = xr.align(*(ds for _, ds in records), join="outer", exclude={*first.dims} - {time})
    return stack_pieces([Piece(r.source, ds) for r, ds in zip(records, aligned, strict=True)], dim)


def _group_by_place(
    pieces: Sequence[Piece], time: Hashable
) -> tuple[list[list[Piece]], tuple[Hashable, ...]]:
    """Group pieces by their fixed positions, and give the dimensions of those.

    There are no groups if a position moves, or if the pieces give their positions in other ways.
    """
    places, layouts = defaultdict(list), set()
    for source, ds in pieces:
        position = fixed_position(ds, time) or _position_in_attributes(ds)
        if not position:
            return [], ()
        lat, lon = position.values()
        layouts.add((*position, lat.dims))
        place = (lat.values.astype("f4").tobytes(), lon.values.astype("f4").tobytes())
        places[place].append(Piece(source, ds.assign_coords(position)))
    return (list(places.values()), lat.dims) if len(layouts) == 1 else ([], ())


def _measure_side_by_side(groups: Sequence[Sequence[Piece]], time: Hashable) -> bool:
    """Tell stations from one station that was moved, and from sources of other quantities."""
    quantities = [
        {name for _, ds in group for name in ds.data_vars if time in ds[name].dims}
        for group in groups
    ]
    spans = [
        Span.of(ds.indexes[time], number) for number, group in enumerate(groups) for _, ds in group
    ]
    return first_overlap(spans) is not None and bool(set.intersection(*quantities))


def join_stations(pieces: Sequence[Piece]) -> xr.Dataset | None:
    """Join files whose fixed positions differ while their times overlap. Others give None."""
    time = find_time(pieces[0].ds)
    if time is None or any(time.name not in ds.indexes for _, ds in pieces):
        return None
    groups, dims = _group_by_place(pieces, time.name)
    if len(groups) < 2 or not _measure_side_by_side(groups, time.name):
        return None
    records = [Piece(group[0].source, combine(group)) for group in groups]
    if dims:
        return _join_station_lists(records, pieces[0].ds, time.name, dims[0])
    return _join_single_stations(records, time.name)
