"""The quality control index: the share of values that pass, over the record or per period."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import find_time_dim
from xtc.core.cf.durations import SECOND, Duration, frequency_of
from xtc.core.cf.series import per_series
from xtc.core.cf.times import time_axis, time_coordinate
from xtc.core.compute.pieces import arranged, common_chunks, is_lazy, with_chunks
from xtc.core.compute.reductions import reduce_cells
from xtc.core.compute.regroup import in_long_chunks
from xtc.core.dims import Dims
from xtc.core.errors import XtcError, listing
from xtc.core.labels import describe
from xtc.qc.flags._bits import Keys, variables_as_key
from xtc.qc.metrics._samples import label_results, select_verdicts, share, verdict
from xtc.qc.samples._time_filter import TimeFilter, read_time_filter

_MOST_VALUES = 10_000_000  # in a result that is mostly empty periods
_SHORTEST_PERIOD = 14 * 86400 * SECOND  # of the calendar, near enough


def _count(good: np.ndarray, keep: np.ndarray, *, rank: int) -> np.ndarray:
    axes = tuple(range(-rank, 0))
    return np.stack([(good & keep).sum(axes), keep.sum(axes)], axis=-1, dtype=np.float64)


def _calendar_counts(stamps: pd.Index, frequency: Duration) -> tuple[pd.Index, np.ndarray]:
    """Label the periods of sorted stamps as ``resample`` does, and count the stamps in each."""
    step = frequency_of("frequency", frequency)
    if isinstance(step, int):
        days, rest = divmod(step, 86400 * SECOND)
        exact = pd.tseries.frequencies.to_offset(pd.Timedelta(step, "ns")).freqstr
        step = exact if rest else f"{days}D"  # whole days are local days
        if str(frequency).endswith("W"):  # weeks end on Sundays
            step = str(frequency)
    ones = np.ones(stamps.size, np.int8)
    try:
        if isinstance(stamps, xr.CFTimeIndex):
            counted = xr.DataArray(ones, {"time": stamps}).resample(time=step).count().fillna(0)
            return counted.indexes["time"], counted.values.astype(np.int64)
        sizes = pd.Series(ones, stamps).resample(step).size()
    except (ValueError, TypeError, ZeroDivisionError):
        raise XtcError(
            "frequency must be a period that fits the time stamps, such as '6h', '1D' or 'MS' "
            f"(months), and no finer than their resolution; found {frequency!r}."
        ) from None
    return sizes.index, sizes.to_numpy()


def _periods(
    ds: xr.Dataset, dim: Hashable, frequency: Duration, cells: int
) -> tuple[xr.Variable, np.ndarray]:
    """Return the label of each period, and the number of the period that each sample is in."""
    axis, stamps = time_axis(ds, dim), ds.variables[time_coordinate(ds, dim)]
    if not stamps.size:
        raise XtcError(f"{dim!r} is empty, so it has no periods. Leave frequency out.")
    given = frequency_of("frequency", frequency)
    shortest = _SHORTEST_PERIOD if isinstance(given, str) else given
    count = np.ptp(axis.seconds) * SECOND / shortest
    if count * cells > _MOST_VALUES and count > 10 * stamps.size:
        raise XtcError(
            f"frequency={frequency!r} gives far more periods than the {stamps.size:,} samples from "
            f"{stamps.to_index().min()} to {stamps.to_index().max()}. Give a longer frequency, or "
            "select the period first if a stamp is far off."
        )
    order = np.argsort(axis.ticks, kind="stable")
    values = stamps.to_index()[order]
    if values.dtype.kind in "fiu":
        ticks, length = axis.ticks[order] - axis.ticks.min(), axis.length("frequency", frequency)
        counts = np.bincount(ticks // length)
        step = length * float(values[-1] - values[0]) / max(1, int(ticks[-1]))
        labels = values[0] + step * np.arange(counts.size)
    else:
        labels, counts = _calendar_counts(values, frequency)
    codes = np.empty(order.size, np.int64)
    codes[order] = np.repeat(np.arange(counts.size), counts)
    attrs = {k: v for k, v in stamps.attrs.items() if k in ("units", "standard_name", "axis")}
    return xr.Variable((dim,), labels, attrs), codes


def _count_runs(good: np.ndarray, keep: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Count the good and the kept samples in each run. ``starts`` is True where one begins."""
    at = np.flatnonzero(starts)
    sides = (
        good if keep.all() else good & keep,
        np.broadcast_to(keep, (*keep.shape[:-1], starts.size)),
    )
    if at.size == 1:  # much faster where time is the outer axis in memory
        counts = [side.sum(-1, np.uint32, keepdims=True) for side in sides]
    else:
        counts = [np.add.reduceat(side, at, axis=-1, dtype=np.uint32) for side in sides]
    return np.stack(np.broadcast_arrays(*counts), axis=-2, dtype=np.int64)


def _count_runs_by_chunk(
    good: xr.Variable, keep: xr.Variable, order: Sequence[Hashable], starts: np.ndarray
) -> tuple[Any, np.ndarray]:
    """Run ``_count_runs`` lazily. Each chunk begins a run, so return the new starts too."""
    import dask.array as da

    dim = order[-1]
    good, keep = in_long_chunks(good, dim), in_long_chunks(keep, dim)
    chunks = {name: common_chunks([good, keep], name) for name in order}
    edges = np.cumsum([0, *chunks[dim][:-1]])
    starts = starts.copy()
    starts[edges] = True
    per_chunk = tuple(np.add.reduceat(starts, edges, dtype=np.int64).tolist())
    index = tuple(range(len(order)))
    arrays = [arranged(with_chunks(v, chunks), order) for v in (good, keep)]
    runs = da.blockwise(
        _count_runs,
        (*index[:-1], len(order), index[-1]),
        *(item for array in arrays for item in (array, index)),
        da.from_array(starts, (chunks[dim],)),
        index[-1:],
        new_axes={len(order): 2},
        adjust_chunks={index[-1]: per_chunk},
        meta=np.empty((0,) * (len(order) + 1), np.int64),
    )
    return runs, starts


def _per_period(
    good: xr.Variable,
    keep: xr.Variable,
    dim: Hashable,
    pooled: Sequence[Hashable],
    codes: np.ndarray,
    count: int,
) -> tuple[xr.Variable, xr.Variable]:
    """Count per period. Each chunk counts its own runs, and only the counts are joined."""
    order = [*(name for name in good.dims if name != dim), dim]
    starts = np.diff(codes, prepend=-1) != 0
    if is_lazy(good, keep):
        runs, starts = _count_runs_by_chunk(good, keep, order, starts)
    else:
        runs = _count_runs(arranged(good, order), arranged(keep, order), starts)
    if pooled:
        runs = runs.sum(axis=tuple(order.index(name) for name in pooled))
    of_run = codes[starts]
    if (np.diff(of_run) < 0).any():
        runs = runs[..., np.argsort(of_run, kind="stable")]
    # A period's count is the rise of the running total from the end of the period before.
    ends = np.searchsorted(np.sort(of_run), np.arange(count), "right") - 1
    totals = runs.cumsum(axis=-1)[..., ends]
    counts = np.concatenate([totals[..., :1], totals[..., 1:] - totals[..., :-1]], axis=-1)
    left = [name for name in order if name not in pooled]
    wanted = [name for name in good.dims if name not in pooled]
    passed, total = (xr.Variable(left, counts[..., k, :]).transpose(*wanted) for k in (0, 1))
    return passed, total


def _overall(
    good: xr.Variable, keep: xr.Variable, time: Hashable | None, dims: Sequence[Hashable]
) -> tuple[xr.Variable, xr.Variable]:
    """Count the good and the kept samples of the whole record."""
    if time is None or not good.size or not is_lazy(good, keep):
        counts = reduce_cells(_count, np.add, [good, keep], dims, 2)
        return counts[..., 0], counts[..., 1]
    # A running total makes dask take the chunks in order. In a tree it jumps between branches, and
    # holds on to the chunks at their edges for the windows of the checks.
    pooled = [name for name in dims if name != time]
    passed, total = _per_period(good, keep, time, pooled, np.zeros(good.sizes[time], np.int8), 1)
    return passed.isel({time: 0}), total.isel({time: 0})


@variables_as_key
@per_series(lists=False)
def qci(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    frequency: Duration | None = None,
    reject_suspect: bool = False,
    dim: Dims = None,
    time_filter: TimeFilter = None,
) -> xr.Dataset:
    r"""Give the quality control index: the share of values, from 0 to 1, that pass every check.

    A missing value does not pass. The index is NaN only where there is no sample to count.

    .. math:: \mathrm{QCI} = \frac{n_\mathrm{passed}}{n_\mathrm{rows}}

    Hourly values in ten-minute rows therefore score at most 1/6. To count only the rows that
    have a value, give ``time_filter=ds.hs.notnull()``.

    Parameters
    ----------
    ds
        Checked data, or a boolean mask that is True for good values.
    key, variables
        A variable's name, or a list. By default every numeric variable on the time axis.
    frequency
        Give one index per period, such as ``"1D"`` or ``"MS"``, labelled as by ``resample``. The
        result is a time series that can be checked in its turn.
    reject_suspect
        Count suspect values as failures.
    dim
        The dimension to reduce, or several to pool. By default time.
    time_filter
        Booleans along time. Only samples where it is True count.

    Returns
    -------
    xarray.Dataset
        The index of each variable, for each station or grid point.

    References
    ----------
    pecos, Sandia National Laboratories, https://github.com/sandialabs/pecos.

    Examples
    --------
    >>> ds = xr.Dataset({"hs": ("time", [1.0, 40.0, np.nan, 2.0])})
    >>> float(ds.qc.check_range((0, 25)).qc.qci().hs)
    0.5
    """
    names, dims = select_verdicts(ds, key, dim)
    keep = read_time_filter(ds, time_filter, names, dims)
    if frequency is not None:
        along = dims[0] if len(dims) == 1 else find_time_dim(ds, dims)
        if along is None:
            raise XtcError(f"frequency needs the time dimension in dim; found {listing(dims)}.")
        cells = sum(ds.variables[name].size for name in names) // max(1, ds.sizes[along])
        labels, codes = _periods(ds, along, frequency, cells)
        pooled = [name for name in dims if name != along]
    results = {}
    for name in names:
        good = verdict(ds, name, reject_suspect)
        if frequency is None:
            results[name] = share(*_overall(good, keep, find_time_dim(ds, dims), dims))
        else:
            results[name] = share(*_per_period(good, keep, along, pooled, codes, labels.size))
        results[name].attrs = describe(f"quality control index of {name}", "1")
    settings = {
        "dim": [str(d) for d in dims],
        "frequency": frequency,
        "reject_suspect": reject_suspect,
    }
    if frequency is None:
        return label_results(results, [ds], "qci", settings, time_filter)
    result = label_results(results, [ds.drop_dims([along])], "qci", settings, time_filter)
    return result.assign_coords({time_coordinate(ds, along): labels})
