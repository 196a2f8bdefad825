"""The order of the steps that make one Dataset of many files."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import xarray as xr

from xtc.core.cf.ragged import unpack_ragged
from xtc.io.open.join._agreement import make_agree
from xtc.io.open.join._coordinates import Piece, combine
from xtc.io.open.join._forecasts import as_runs, with_valid_time
from xtc.io.open.join._frequencies import on_shared_frequencies
from xtc.io.open.join._in_situ import on_shared_levels, without_twins
from xtc.io.open.join._overlaps import Overlap, without_overlaps
from xtc.io.open.join._series import join_long, join_ragged
from xtc.io.open.join._stations import join_stations
from xtc.io.open.join._swaths import join_orbits


def as_record(
    pieces: Sequence[Piece], *, keys: Sequence[Hashable] | None, forecasts: bool, overlap: Overlap
) -> xr.Dataset:
    """Join pieces. ``keys`` are the columns that label a long table's series; None finds them."""
    pieces = make_agree([Piece(source, without_twins(ds)) for source, ds in pieces])
    if (record := join_ragged(pieces)) is not None:
        return record
    if (record := join_long(pieces, keys)) is not None:
        return record
    pieces = [Piece(source, unpack_ragged(ds)) for source, ds in pieces]
    pieces = as_runs(without_overlaps(pieces, overlap), forecasts)
    if len(pieces) > 1:
        pieces = on_shared_frequencies(on_shared_levels(pieces))
        for join in (join_orbits, join_stations):
            if (record := join(pieces)) is not None:
                return with_valid_time(record)
    return with_valid_time(combine(pieces))
