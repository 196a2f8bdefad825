"""The table of events: runs of flagged samples, with their places, times and reasons."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.arguments import require_dataset
from xtc.core.cf.checked.bits import Check
from xtc.core.cf.checked.links import find_link, flags_of
from xtc.core.cf.checked.reading import read_checks, read_flags
from xtc.core.cf.series import each_series
from xtc.core.cf.times import time_coordinate
from xtc.core.compute.pieces import is_lazy
from xtc.core.errors import XtcError
from xtc.qc.flags._bits import (
    Keys,
    axis_of,
    checked_names,
    select_along,
    variables_as_key,
    warn_of_lost_flags,
)
from xtc.qc.flags._runs import Runs, compute_together, event_kinds, find_runs, in_pieces
from xtc.qc.samples._time_filter import TimeFilter, read_time_filter

COLUMNS = ("variable", "place", "start", "end", "count", "reason", "check", "verdict", "value")

Stamps: TypeAlias = np.ndarray | pd.Index
"""What labels the samples. Dates with a zone are an Index, because numpy would drop the zone."""


def stamps(ds: xr.Dataset, dim: Hashable) -> Stamps:
    """Return the time stamps along ``dim`` in their zone, or else its labels or positions."""
    try:
        variable = ds.variables[time_coordinate(ds, dim)]
    except XtcError:
        return ds[dim].values
    return (
        variable.to_index() if isinstance(variable.dtype, pd.DatetimeTZDtype) else variable.values
    )


def places(
    ds: xr.Dataset, dims: Sequence[Hashable], cells: np.ndarray
) -> tuple[np.ndarray, dict[Hashable, np.ndarray]]:
    """Word flat cells as ``lat=60.5, lon=3``, and give their labels along each dimension."""
    distinct, inverse = np.unique(cells, return_inverse=True)
    words = np.full(distinct.size, "", object)
    labels: dict[Hashable, np.ndarray] = {}
    indices = np.unravel_index(distinct, [ds.sizes[dim] for dim in dims]) if dims else ()
    for dim, index in zip(dims, indices, strict=True):
        used, which = np.unique(index, return_inverse=True)
        values = ds[dim].values[used]
        lead = f"{', ' if labels else ''}{dim}="
        words += np.array([lead + format_label(value) for value in values], object)[which]
        labels[dim] = values[which][inverse]
    return words[inverse], labels


def format_label(label: object) -> str:
    """Write a coordinate's label or a time stamp for a reader."""
    if isinstance(label, bytes):
        return label.decode(errors="replace")
    if isinstance(label, np.datetime64):
        return str(pd.Timestamp(label))
    if isinstance(label, np.timedelta64):
        return str(pd.Timedelta(label))
    if isinstance(label, float | np.floating):
        return f"{float(str(label)):.10g}"
    return str(label)


def _reason(check: Check, verdict: str) -> str:
    """Word an event. A check's own reason describes its failures, and would misname a note."""
    if verdict in ("failed", "suspect"):
        return check.reason
    return f"{verdict.replace('_', ' ')} {check.kind}"


def format_series(labels: Mapping[Hashable, Any]) -> str:
    """Word the labels of one series as ``station=north``."""
    return ", ".join(f"{key}={format_label(label)}" for key, label in labels.items())


def _tabulate(
    ds: xr.Dataset, name: Hashable, dim: Hashable, series: Mapping[Hashable, Any], runs: Runs
) -> pd.DataFrame:
    """Label the runs of one variable."""
    cell, kind, start, stop, count, value = runs.by_place_and_start()
    words, labels = places(ds, [d for d in ds.variables[name].dims if d != dim], cell)
    if series:
        words = format_series(series) + (", " if labels else "") + words
        labels = {key: np.full(cell.size, label) for key, label in series.items()} | labels
    kinds, times = event_kinds(read_checks(ds, name)), stamps(ds, dim)
    columns: dict[Hashable, Any] = {
        "variable": pd.Series([name]).repeat(cell.size).to_numpy(),
        "place": words,
        "start": times[start],
        "end": times[stop - 1],
        "count": count,
        "reason": np.array([_reason(*pair) for pair in kinds], object)[kind],
        "check": np.array([check.name for check, _ in kinds], object)[kind],
        "verdict": np.array([verdict for _, verdict in kinds], object)[kind],
        "value": value.copy().view(np.float64),
    }
    return pd.DataFrame(columns | {d: labels[d] for d in labels if d not in columns})


def _stack_tables(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Put tables of events one below the other."""
    tables = [table for table in tables if len(table)] or tables[:1]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=list(COLUMNS))


def event_table(
    ds: xr.Dataset,
    among: Mapping[Hashable, xr.Variable],
    dim: Hashable | None,
    keep: int | None = None,
) -> tuple[pd.DataFrame, int]:
    """List the events of some variables, each ``among`` some samples. Also count those left out."""
    chosen = {}
    for name, samples in among.items():
        if not is_lazy(samples) and samples.all():
            continue
        bits = read_flags(ds, name).bits
        if bits is not None:
            bits = in_pieces(bits, axis_of(ds, name, dim)) * samples
            source = find_link(ds.variables, name).flags
            chosen[source] = xr.Variable(bits.dims, bits.data, ds.variables[source].attrs)
    series = list(each_series(ds.assign(chosen)))
    names = [name for name in among if flags_of(ds.variables, name) is not None]
    work, labellers = [], []
    for name in names:
        for labels, part in series:
            along = axis_of(part, name, dim)
            work.append(find_runs(part, name, along, keep))
            labellers.append(partial(_tabulate, part, name, along, labels))
    found = compute_together(work)
    table = _stack_tables([label(runs) for label, runs in zip(labellers, found, strict=True)])
    return table, sum(runs.left_out for runs in found)


@variables_as_key
def events(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
) -> pd.DataFrame:
    """List each run of consecutive samples that one check flagged at one station or grid point.

    An empty row between two flagged samples does not end a run, unless it is part of an outage.
    This computes. Chunked data are read once, block by block, and only the runs are kept.

    Parameters
    ----------
    key, variables
        A variable's name, or a list. By default every variable that was checked.
    time_filter
        The samples to list, as in ``check_missing``.
    dim
        The time dimension, if it cannot be found.

    Returns
    -------
    pandas.DataFrame
        Ordered by variable, place and start. ``place`` names the point, and is empty for a single
        series. ``start`` and ``end`` are the stamps of the first and last of the ``count`` samples.
        ``reason`` and ``check`` say which check it was. ``verdict`` is ``"failed"``, ``"suspect"``
        or a note that fails nothing, such as ``"duplicate"``. ``value`` is that of the first
        sample. Each dimension other than time adds a column of its labels.

    Examples
    --------
    >>> ds = xr.Dataset({"hs": ("time", [1.0, 40.0, 41.0, 2.0])})
    >>> ds.qc.check_range((0, 25)).qc.events()[["variable", "start", "end", "count", "value"]]
      variable  start  end  count  value
    0       hs      1    2      2   40.0
    """
    require_dataset(ds, "quality control")
    if key is None:
        warn_of_lost_flags(ds)
    names = checked_names(ds) if key is None else select_along(ds, key, dim)[0]
    among = {k: read_time_filter(ds, time_filter, [k], [axis_of(ds, k, dim)]) for k in names}
    return event_table(ds, among, dim)[0]
