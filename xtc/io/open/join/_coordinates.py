"""Putting the pieces of one record together by their coordinates."""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import holds_times
from xtc.core.cf.ragged import time_along
from xtc.core.cf.times import find_dates_along
from xtc.core.errors import XtcError, listing


class Piece(NamedTuple):
    """Part of a record, and where it came from."""

    source: str
    ds: xr.Dataset


class Span(NamedTuple):
    """The first and the last label of a piece, and whose they are."""

    start: Any
    end: Any
    owner: Any

    @classmethod
    def of(cls, index: pd.Index, owner: Any) -> Span:
        return cls(index.min(), index.max(), owner)


def first_overlap(spans: Iterable[Span]) -> tuple[Span, Span] | None:
    """Find neighbours of different owners that overlap."""
    for before, after in itertools.pairwise(sorted(spans)):
        if after.start <= before.end and after.owner != before.owner:
            return before, after
    return None


def record_dims(ds: xr.Dataset) -> set[Hashable]:
    """Return the dimensions along which a further file may continue this one."""
    dims = {v.dims[0] for v in ds.variables.values() if v.ndim == 1 and holds_times(v)}
    return (dims | {"time", "row", *ds.encoding.get("unlimited_dims", ())}) & set(ds.dims)


def combine(pieces: Sequence[Piece], along: Hashable | None = None) -> xr.Dataset:
    """Join pieces along the coordinates in which they differ, and merge their variables.

    With ``along`` they are joined along that dimension, in the order given.
    """
    if len(pieces) == 1:
        return pieces[0].ds
    pieces = _align_label_order(_without_counters(_with_time_axis(pieces)))
    holders, axes = defaultdict(list), {}
    for number, piece in enumerate(pieces):
        records = record_dims(piece.ds)
        arrays = {name: piece.ds.variables[name] for name in piece.ds.data_vars}
        clocks = [dim for array in arrays.values() for dim in array.dims if dim in records]
        for name, array in arrays.items():
            holders[name].append(number)
            # A file may have several time axes, as for 1 Hz and 20 Hz. Each is joined by itself.
            axes[name] = next((dim for dim in (*array.dims, *clocks) if dim in records), None)
    groups = defaultdict(list)
    for name, numbers in holders.items():
        groups[tuple(numbers), along or axes[name]].append(name)
    parts = []
    for (holding, _), names in groups.items():
        group = [_keep_variables(pieces[number], names) for number in holding]
        parts.append(_concat(group, along) if along in group[0].ds.dims else _join(group))
    merged = _merge(parts)
    return merged[list(dict.fromkeys([*holders, *merged.variables]))]


def _keep_variables(piece: Piece, names: list[Hashable]) -> Piece:
    """Select variables. That takes time for each file, so a piece with no others stays as it is."""
    source, ds = piece
    dims = {dim for name in names for dim in ds.variables[name].dims}
    is_all = list(ds.data_vars) == names and dims == set(ds.dims)
    return piece if is_all else Piece(source, ds[names])


def _without_counters(pieces: Sequence[Piece]) -> Sequence[Piece]:
    """Drop labels that only number the steps of each file, where a time lies along them."""
    for dim in record_dims(pieces[0].ds):
        indexes = [ds.indexes.get(dim) for _, ds in pieces]
        are_numbers = all(index is not None and index.dtype.kind in "fiu" for index in indexes)
        if not are_numbers or len({index[0] for index in indexes if index is not None}) > 1:
            continue
        times = [time_along(ds, dim) for _, ds in pieces]
        if not all(times):
            continue
        starts = {ds[time].values[0] for (_, ds), time in zip(pieces, times, strict=True)}
        if len(starts) > 1:
            pieces = [Piece(source, ds.drop_vars([dim])) for source, ds in pieces]
    return pieces


def _align_label_order(pieces: Sequence[Piece]) -> list[Piece]:
    """Put axes that hold the same labels, such as latitudes from the south, in the same order."""
    first: dict[Hashable, pd.Index] = {}
    result = []
    for source, ds in pieces:
        for dim, index in ds.indexes.items():
            wanted = first.setdefault(dim, index)
            if len(index) == len(wanted) and index.is_unique and not index.equals(wanted):
                rows = index.get_indexer(wanted)
                if index.dtype.kind == wanted.dtype.kind == "f":  # float32 beside float64
                    rows = index.astype("f4").get_indexer_for(wanted.astype("f4"))
                if len(rows) == len(index) and (rows >= 0).all():
                    labels = (dim, wanted, ds[dim].attrs, ds[dim].encoding)
                    moved = ds if (np.diff(rows) == 1).all() else ds.isel({dim: rows})
                    ds = moved.assign_coords({dim: labels})
        result.append(Piece(source, ds))
    return result


def _with_time_axis(pieces: Sequence[Piece]) -> Sequence[Piece]:
    """Turn the scalar time of files that hold one step each into a dimension."""
    if any(record_dims(piece.ds) for piece in pieces):
        return pieces
    for name, first in pieces[0].ds.coords.variables.items():
        steps = [piece.ds.variables.get(name) for piece in pieces]
        scalar = all(step is not None and step.ndim == 0 for step in steps)
        if holds_times(first) and scalar and not all(first.equals(step) for step in steps):
            return [Piece(source, ds.expand_dims([name])) for source, ds in pieces]
    return pieces


def _join(pieces: list[Piece]) -> Piece:
    """Join pieces that hold the same variables."""
    first = pieces[0]
    if len(pieces) == 1:
        return first
    for other in pieces[1:]:
        _check_alike(first, other)
    records = record_dims(first.ds)
    for dim in sorted(first.ds.dims, key=lambda dim: dim not in records):
        if dim in first.ds.indexes:
            runs = _group_by_labels(pieces, dim)
            if len(runs) > 1:
                return _concat(_sort_pieces([_join(run) for run in runs], dim), dim)
    unlabelled = [dim for dim in records if dim not in first.ds.indexes]
    if len(unlabelled) == 1:
        own = [k for k in first.ds.variables if any(k not in p.ds.variables for p in pieces)]
        time = find_dates_along(first.ds.drop_vars(own), unlabelled[0])
        return _concat(pieces if time is None else _sort_pieces(pieces, time), unlabelled[0])
    for other in pieces[1:]:  # only a static field, such as depth, may come more than once
        if records or not first.ds.equals(other.ds):
            raise XtcError(
                f"{first.source} and {other.source} overlap: both hold "
                f"{listing(first.ds.data_vars)} at the same coordinates. Leave one out, or "
                "rename the variables if they are different sources."
            )
    return first


def _check_alike(first: Piece, other: Piece) -> None:
    misfit = f"{first.source} and {other.source} do not fit together"
    if odd := set(first.ds.indexes) ^ set(other.ds.indexes):
        raise XtcError(f"{misfit}: only one has the coordinate {listing(odd)}.")
    for name, ours in first.ds.variables.items():
        theirs = other.ds.variables.get(name, ours)
        if set(ours.dims) != set(theirs.dims):
            raise XtcError(f"{misfit}: {name!r} has dimensions {ours.dims} and {theirs.dims}.")
        if (ours.dtype.kind in "biuf") != (theirs.dtype.kind in "biuf"):
            raise XtcError(f"{misfit}: {name!r} holds numbers in only one of them.")


def _group_by_labels(pieces: list[Piece], dim: Hashable) -> list[list[Piece]]:
    """Group the pieces that have the same labels along ``dim``."""
    runs = defaultdict(list)
    for piece in pieces:
        index = piece.ds.indexes[dim]
        labels = index.to_numpy()
        runs[tuple(labels) if labels.dtype.kind == "O" else labels.tobytes()].append(piece)
    return list(runs.values())


def _sort_pieces(pieces: list[Piece], dim: Hashable) -> list[Piece]:
    """Sort pieces by the coordinate ``dim``, refusing those that overlap."""
    pieces = [piece for piece in pieces if piece.ds[dim].size]
    indexes = [piece.ds[dim].to_index() for piece in pieces]
    timed = pieces[0].ds[dim].dims[0] in record_dims(pieces[0].ds)
    ordered = all(i.is_monotonic_increasing or i.is_monotonic_decreasing for i in indexes)
    if not timed and not (ordered and pd.api.types.is_numeric_dtype(indexes[0])):
        _refuse_shared_labels(pieces, indexes, dim)
        return pieces  # names, such as stations, have no order
    try:
        spans = sorted(Span.of(index, number) for number, index in enumerate(indexes))
    except TypeError as error:
        sources = listing(piece.source for piece in pieces)
        raise XtcError(f"{sources} differ in the calendar or type of {dim!r}.") from error
    if overlap := first_overlap(spans):
        before, after = overlap
        raise _overlap_error(pieces[before.owner], pieces[after.owner], dim, after.start)
    if _all_descend(indexes):
        spans.reverse()
    return [pieces[span.owner] for span in spans]


def _all_descend(indexes: Sequence[pd.Index]) -> bool:
    telling = [index for index in indexes if len(index) > 1]
    return bool(telling) and all(index[0] > index[-1] for index in telling)


def _refuse_shared_labels(pieces: list[Piece], indexes: list[pd.Index], dim: Hashable) -> None:
    seen: dict[Hashable, Piece] = {}
    for piece, index in zip(pieces, indexes, strict=True):
        for label in index:
            if seen.setdefault(label, piece) is not piece:
                raise _overlap_error(seen[label], piece, dim, label)


def _overlap_error(first: Piece, other: Piece, dim: Hashable, label: object) -> XtcError:
    advice = "Inputs must be separate pieces of one record: trim one or leave it out."
    if holds_times(first.ds.variables[dim]):
        advice = (
            "Say which file to keep there, with overlap='first' or overlap='last'. If each is a "
            "forecast run, give forecasts=True. Open different platforms one by one."
        )
    return XtcError(
        f"{first.source} and {other.source} overlap along {dim!r}, at {label}. {advice}"
    )


def _on_all_leads(pieces: list[Piece], dim: Hashable) -> list[Piece]:
    """Give every piece all lead times, since forecast runs differ in length."""
    for lead, index in pieces[0].ds.indexes.items():
        if lead != dim and index.dtype.kind == "m":
            every = functools.reduce(pd.Index.union, (ds.indexes[lead] for _, ds in pieces))
            pieces = [Piece(source, ds.reindex({lead: every})) for source, ds in pieces]
    return pieces


def _changing_scalars(pieces: list[Piece], dim: Hashable) -> list[Hashable]:
    """Name the scalars of each file, such as its cycle number. Arrays off ``dim`` must agree."""
    first, *others = pieces
    static = [name for name, variable in first.ds.variables.items() if dim not in variable.dims]
    loaded = first.ds[static].compute()
    changing = []
    for name in static:
        ours = loaded.variables[name]
        holders = (other for other in others if name in other.ds.variables)
        other = next((one for one in holders if not ours.equals(one.ds.variables[name])), None)
        if other is None:
            continue
        if ours.ndim:
            advice = "If you do not need it, name the variables that you need with variables=."
            if name in first.ds.coords:  # it would come along with any variable
                advice = "Open them separately, and put them on the same coordinates."
            raise XtcError(
                f"{first.source} and {other.source} do not fit together: they continue "
                f"each other along {dim!r}, but differ in {name!r}. {advice}"
            )
        changing.append(name)
    return changing


def _concat(pieces: list[Piece], dim: Hashable) -> Piece:
    pieces = _on_all_leads(pieces, dim)
    first = pieces[0]
    changing = _changing_scalars(pieces, dim)
    try:
        ds = xr.concat(
            [piece.ds for piece in pieces],
            dim,
            data_vars=[name for name in changing if name in first.ds.data_vars] or "minimal",
            coords=[name for name in changing if name in first.ds.coords] or "minimal",
            compat="override",
            join="exact",
            combine_attrs="drop_conflicts",
        )
    except (ValueError, TypeError) as error:
        sources = listing(piece.source for piece in pieces)
        raise XtcError(f"{sources} do not fit together along {dim!r}: {error}") from error
    return Piece(first.source if len(pieces) == 1 else f"{first.source} (and others)", ds)


def _share_a_clock(first: Piece, other: Piece, dim: Hashable, parts: list[Piece]) -> bool:
    """Tell whether two parts hold different times, or lead times, of one record."""
    ours, theirs = first.ds.get_index(dim), other.ds.get_index(dim)
    both = (first.ds, other.ds)
    are_times = all(dim in ds.indexes and holds_times(ds.variables[dim]) for ds in both)
    are_leads = ours.dtype.kind == theirs.dtype.kind == "m"
    if not ((are_times or are_leads) and ours.is_unique and theirs.is_unique):
        return False
    # Two sensors that never ran together belong to one record if a third spans both.
    spans = (ds.indexes[dim] for _, ds in parts if dim in ds.indexes)
    return any(ours.isin(span).any() and theirs.isin(span).any() for span in spans)


def _merge(parts: list[Piece]) -> xr.Dataset:
    """Merge different variables. They may cover different times, but share every other axis."""
    for first, other in itertools.combinations(parts, 2):
        for dim in set(first.ds.dims) & set(other.ds.dims):
            ours, theirs = first.ds.get_index(dim), other.ds.get_index(dim)
            if not ours.equals(theirs) and not _share_a_clock(first, other, dim, parts):
                raise XtcError(
                    f"{first.source} ({listing(first.ds.data_vars)}) and {other.source} "
                    f"({listing(other.ds.data_vars)}) do not fit together: they differ in "
                    f"{dim!r} ({len(ours):,} and {len(theirs):,} values). Put them on the same "
                    "coordinates first."
                )
    try:
        return xr.merge(
            [part.ds for part in parts],
            compat="no_conflicts",
            join="outer",
            combine_attrs="drop_conflicts",
        )
    except (ValueError, TypeError) as error:
        sources = listing(dict.fromkeys(part.source for part in parts))
        raise XtcError(f"{sources} do not fit together: {error}") from error
