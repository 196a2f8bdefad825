"""Choosing between files that cover the same period."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray as xr

from xtc.core.cf.axes import Found, find_time
from xtc.core.errors import listing, warn
from xtc.io.open.join._coordinates import Piece
from xtc.io.open.join._stations import fixed_position

Overlap: TypeAlias = Literal["refuse", "first", "last"]


def _trim_overlaps(pieces: list[Piece], time: Hashable, left: dict[str, int]) -> list[Piece]:
    """Cut from each piece the periods that those before it cover."""
    result: list[Piece] = []
    spans: list[tuple[Any, Any]] = []
    for source, ds in pieces:
        stamps = ds.variables[time].to_index()
        start, end = stamps.min(), stamps.max()
        covered, stretch = np.zeros(stamps.size, bool), np.zeros(stamps.size, int)
        for low, high in (span for span in spans if span[0] <= end and span[1] >= start):
            covered |= (stamps >= low) & (stamps <= high)
            stretch += stamps > high
        if covered.any():
            left[source] += int(covered.sum())
        for number in np.unique(stretch[~covered]):
            rows = np.flatnonzero(~covered & (stretch == number))
            result.append(Piece(source, ds.isel({ds[time].dims[0]: rows})))
        spans.append((start, end))
    return result


def _subject(ds: xr.Dataset, time: Found) -> tuple[Any, ...]:
    """Sum up what a piece is a record of: its variables, its other axes and its position."""
    axes = [v for name, v in ds.coords.variables.items() if name in ds.dims]
    others = [axis for axis in axes if axis.dims != time.variable.dims]
    position = fixed_position(ds, time.name).values()
    labels = [tuple(variable.values.flat) for variable in (*others, *position)]
    return frozenset(ds.data_vars), *labels


def without_overlaps(pieces: Sequence[Piece], keep: Overlap) -> Sequence[Piece]:
    """Where files overlap in time, keep the one that starts first, or the one that starts last."""
    found = find_time(pieces[0].ds)
    if keep == "refuse" or found is None or found.variable.ndim != 1:
        return pieces
    if any(found.name not in ds.variables for _, ds in pieces):
        return pieces
    rivals = defaultdict(list)  # files of other variables, or of other places, do not overlap
    for piece in pieces:
        rivals[_subject(piece.ds, found)].append(piece)
    result: list[Piece] = []
    left: dict[str, int] = defaultdict(int)
    for group in rivals.values():
        group.sort(key=lambda piece: piece.ds.variables[found.name].to_index().min())
        result += _trim_overlaps(group if keep == "first" else group[::-1], found.name, left)
    if left:
        count = sum(left.values())
        warn(f"left out {count:,} time steps that other files cover, from {listing(left)}.")
    return result
