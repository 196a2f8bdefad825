"""Files that hold several series: ragged arrays and long tables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import find_time
from xtc.core.cf.ragged import (
    ROLES,
    owners_of,
    position_names,
    ragged_dims,
    series_codes,
    series_keys,
    time_along,
    unpack_long,
    unpack_ragged,
)
from xtc.core.cf.times import stamps_of
from xtc.core.errors import XtcError, listing, nearest
from xtc.io.open.join._coordinates import Piece, combine


def stack_pieces(pieces: Sequence[Piece], dim: Hashable) -> xr.Dataset:
    """Put pieces one after the other. Whatever differs between them comes to lie along ``dim``."""
    try:
        return xr.concat(
            [ds for _, ds in pieces],
            dim,
            data_vars="different",
            coords="different",
            compat="equals",
            join="exact",
            combine_attrs="drop_conflicts",
        )
    except (ValueError, TypeError) as error:
        sources = listing(source for source, _ in pieces)
        raise XtcError(f"{sources} do not fit together along {dim!r}: {error}") from error


def _join_sample_lists(
    pieces: Sequence[Piece], dim: Hashable, keys: Sequence[Hashable]
) -> xr.Dataset:
    """Join lists of samples in the order of time, refusing a sample that two of them hold."""
    time = time_along(pieces[0].ds, dim)
    if time is None or len(pieces) == 1:
        return stack_pieces(pieces, dim)
    pieces = sorted(pieces, key=lambda piece: piece.ds.variables[time].to_index().min())
    ds = stack_pieces(pieces, dim)
    holders = np.repeat(np.arange(len(pieces)), [piece.ds.sizes[dim] for piece in pieces])
    codes, stamps = series_codes(ds, [*keys, time]), stamps_of(ds.variables[time])
    firsts = np.unique(codes, return_index=True)[1][codes]
    again = np.flatnonzero((holders[firsts] != holders) & pd.notna(stamps))
    if again.size:
        one, other = (pieces[holders[row]].source for row in (firsts[again[0]], again[0]))
        raise XtcError(
            f"{one} and {other} overlap: both hold the same series at "
            f"{str(stamps[again[0]])[:19]}. Trim one or leave it out."
        )
    return ds


def _number_series(table: xr.Dataset, instance: Hashable) -> np.ndarray:
    """Give the series of all files numbers, the same one where a file continues a series."""
    own = [name for name, variable in table.variables.items() if variable.dims == (instance,)]
    identifiers = [name for name in own if table[name].attrs.get("cf_role") in ROLES]
    if identifiers:
        return series_codes(table, identifiers)
    if position := [name for name in position_names(table) if name in own]:
        return series_codes(table, position)
    return series_codes(table, [instance]) if instance in own else np.arange(table.sizes[instance])


def join_ragged(pieces: Sequence[Piece]) -> xr.Dataset | None:
    """Join ragged arrays, which may continue the same series. Anything else gives None."""
    layouts = [ragged_dims(ds) for _, ds in pieces]
    if any(len(found) != 1 or found[0][1:] != layouts[0][0][1:] for found in layouts):
        return None
    if len(pieces) == 1:
        return unpack_ragged(pieces[0].ds)
    pointer, instance, sample = layouts[0][0]
    tables = [
        Piece(source, ds.drop_dims([sample]).drop_vars([found[0].pointer], errors="ignore"))
        for (source, ds), found in zip(pieces, layouts, strict=True)
    ]
    table = stack_pieces(tables, instance)
    numbers = _number_series(table, instance)
    lists, start = [], 0
    for (source, ds), (ragged,) in zip(pieces, layouts, strict=True):
        owners = owners_of(ds, ragged)
        index = np.where(owners < 0, -1, numbers[start + owners])
        start += ds.sizes[instance]
        samples = ds.drop_dims([instance]).drop_vars([ragged.pointer], errors="ignore")
        lists.append(Piece(source, samples.assign_coords({pointer: (sample, index)})))
    ds = _join_sample_lists(lists, sample, [pointer])
    ds.variables[pointer].attrs = {"instance_dimension": instance}
    table = table.isel({instance: np.unique(numbers, return_index=True)[1]})
    own = [name for name, variable in table.variables.items() if instance in variable.dims]
    return unpack_ragged(ds.assign_coords({name: table.variables[name] for name in own}))


def join_long(pieces: Sequence[Piece], keys: Sequence[Hashable] | None) -> xr.Dataset | None:
    """Join long tables, and give them a dimension for each label. Anything else gives None."""
    if keys is not None and not keys:
        return None
    found = find_time(pieces[0].ds)
    if found is None or found.variable.ndim != 1:
        if keys:
            raise XtcError(f"series= needs a column of times, and {pieces[0].source} has none.")
        return None
    (dim,) = found.variable.dims
    for source, ds in pieces:
        _require_columns(Piece(source, ds), dim, keys or ())
        if found.name not in ds.variables or set(ds.dims) != {dim}:
            return None
    if keys is None:
        keys = _find_keys(pieces, dim, found.name)
    if not keys:
        return None
    parts = []
    for group in _group_by_quantities(pieces, keys):
        ds = unpack_long(_join_sample_lists(group, dim, keys), keys)
        for key in keys:
            if key not in ds.dims:
                ds = ds.assign_coords({key: ds[key].assign_attrs(cf_role=ROLES[0])})
        parts.append(Piece(group[0].source, ds))
    return combine(parts)


def _require_columns(piece: Piece, dim: Hashable, keys: Sequence[Hashable]) -> None:
    columns = [name for name, v in piece.ds.variables.items() if v.dims == (dim,) and name != dim]
    if absent := [key for key in keys if key not in columns]:
        raise XtcError(
            f"series= names {absent[0]!r}, which is not a column of {piece.source}."
            f"{nearest(absent[0], columns)} Choose from {listing(columns)}."
        )


def _find_keys(pieces: Sequence[Piece], dim: Hashable, time: Hashable) -> Sequence[Hashable]:
    """Look for the labels of series in all tables together, since each may hold a single one."""
    shared = [k for k in pieces[0].ds.variables if all(k in ds.variables for _, ds in pieces)]
    together = stack_pieces([Piece(source, ds[shared]) for source, ds in pieces], dim)
    return series_keys(together, time)


def _group_by_quantities(pieces: Sequence[Piece], keys: Sequence[Hashable]) -> list[list[Piece]]:
    """Set apart tables of other quantities at the same stations, unless some share a quantity."""
    groups = defaultdict(list)
    for piece in pieces:
        quantities = frozenset(piece.ds.data_vars) - {*keys, *position_names(piece.ds)}
        groups[quantities].append(piece)
    are_apart = sum(map(len, groups)) == len(frozenset().union(*groups))
    return list(groups.values()) if are_apart else [list(pieces)]
