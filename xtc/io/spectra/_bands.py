"""A buoy's tables of one value per time and frequency band, put together as one record."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.errors import warn
from xtc.io.spectra import _labels
from xtc.io.spectra._lines import Lines, parse_numbers
from xtc.io.spectra.joined_grids import with_grids


class Table(NamedTuple):
    """Values of one quantity, as (time, freq)."""

    times: np.ndarray
    freq: np.ndarray
    values: np.ndarray


def by_frequencies(times: np.ndarray, freq: np.ndarray, values: np.ndarray) -> list[Table]:
    """Split rows that each state their frequencies. NaN pads the rows that have fewer."""
    keys = np.nan_to_num(freq, nan=-1)
    starts = np.flatnonzero(np.append(True, (keys[1:] != keys[:-1]).any(axis=1)))
    grids, runs = np.unique(keys[starts], axis=0, return_inverse=True)
    which = np.repeat(runs.ravel(), np.diff(starts, append=len(keys)))
    return [
        Table(times[which == k], grid[grid >= 0], values[which == k][:, grid >= 0])
        for k, grid in enumerate(grids)
    ]


def numbers_of(lines: Lines, rows: Mapping[int, bytes], width: int) -> np.ndarray:
    """Read ``width`` numbers from each of ``rows``, which are keyed by their line numbers."""
    try:
        table = np.loadtxt(list(rows.values()), comments=None, ndmin=2, encoding="latin-1")
        if table.shape == (len(rows), width):
            return table
    except ValueError:
        pass
    for number, row in rows.items():
        if len(words := row.split()) != width:
            raise lines.error(f"expected {width} numbers, and found {len(words)}", number)
        if wrong := [word for word in words if parse_numbers(word) is None]:
            raise lines.error(f"{wrong[0].decode(errors='replace')[:30]!r} is no number", number)
    raise lines.error("this line or a later one is not a row of numbers", min(rows))


def stamps_from(lines: Lines, rows: Sequence[int], parts: np.ndarray) -> np.ndarray:
    """Make dates of columns that hold the year, month, day, hour and as many more as there are."""
    limits = {"year": 9999, "month": 12, "day": 31, "h": 24, "m": 59, "s": 60, "ms": 1000}
    is_possible = (parts >= 0) & (parts <= list(limits.values())[: parts.shape[1]])
    columns = np.where(is_possible.all(axis=1, keepdims=True), parts, np.nan).T
    stamps = pd.to_datetime(pd.DataFrame(dict(zip(limits, columns, strict=False))), errors="coerce")
    if stamps.isna().any():
        raise lines.error("the date is not possible", rows[int(stamps.isna().argmax())])
    return np.asarray(stamps.to_numpy("M8[ms]"))


def record_of(
    source: object, tables: Mapping[str, Sequence[Table]], attrs: Mapping[str, dict[str, Any]]
) -> xr.Dataset:
    """Put each quantity on all times and frequencies. Of rows with one time, the first counts."""
    every = [table for group in tables.values() for table in group]
    times = np.unique(np.concatenate([table.times for table in every]))
    freq = functools.reduce(np.union1d, (table.freq for table in every), np.empty(0))
    variables, conflicts = {}, np.zeros(times.size, bool)
    for name in filter(tables.__contains__, attrs):
        values = np.full((times.size, freq.size), np.nan)
        places = [
            (np.searchsorted(times, table.times), np.searchsorted(freq, table.freq), table.values)
            for table in tables[name]
        ]
        is_taken = np.zeros(times.size, bool)
        for rows, columns, table in places:
            held = np.flatnonzero(~np.isnan(table).all(axis=1))
            first = held[np.unique(rows[held], return_index=True)[1]]
            first = first[~is_taken[rows[first]]]
            values[np.ix_(rows[first], columns)], is_taken[rows[first]] = table[first], True
            again = np.setdiff1d(held, first)
            kept = values[np.ix_(rows[again], columns)]
            conflicts[rows[again][~np.isclose(kept, table[again], equal_nan=True).all(1)]] = True
        is_joined = name == "efth" and any(0 < t.freq.size < freq.size for t in tables[name])
        variables[name] = (
            ("time", "freq"),
            values,
            attrs[name] | (_labels.JOINED if is_joined else {}),
        )
    if conflicts.any():
        warn(
            f"{source}: {conflicts.sum():,} time(s) come more than once with different spectra, "
            f"first {times[conflicts][0].astype('M8[s]')}. The first of each was kept."
        )
    coords = {"time": _labels.time_axis(times), "freq": ("freq", freq, _labels.FREQUENCY)}
    ds = xr.Dataset(variables, coords)
    if "efth" in ds and _labels.JOINED.keys() <= ds["efth"].attrs.keys():
        return with_grids(ds, "freq", (table.freq for table in tables["efth"]))
    return ds
