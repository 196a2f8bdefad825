"""Summaries of triplets in a window that moves along time."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xtc.core.cf.clock import Clock
from xtc.core.cf.durations import Duration, calendar_period
from xtc.core.cf.times import TimeAxis, time_axis, time_coordinate
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.reductions import SLOT
from xtc.core.errors import XtcError, listing
from xtc.tc._systems import Systems
from xtc.tc.solver import _directions
from xtc.tc.solver._layout import SUMMARY

_MOST_WINDOWS_PER_SAMPLE = 1000
_PERIOD = re.compile(r"(?P<count>[1-9]\d*)?(?P<unit>[MQY])(?P<side>[SE]?)(?:-(?P<month>[A-Z]{3}))?")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def summarise_windows(
    *blocks: np.ndarray, order: np.ndarray, starts: np.ndarray, stops: np.ndarray
) -> np.ndarray:
    """Summarise three blocks, taken in ``order``, into ``(*cells, windows, SUMMARY)``."""
    from xtc.tc.grouping._window_kernels import slide

    cells = blocks[0].shape[:-1]
    out = np.empty((*cells, starts.size, SUMMARY))
    for cell in np.ndindex(*cells):
        values = np.stack([block[cell][order] for block in blocks], dtype=np.float64)
        slide(values, starts.copy(), stops.copy(), out[cell])
    return out


def summarise_windows_of_directions(
    *blocks: np.ndarray, order: np.ndarray, starts: np.ndarray, stops: np.ndarray
) -> np.ndarray:
    """Do the same for directions. Their terms are bounded, so running sums lose no digits."""
    cells, width = blocks[0].shape[:-1], _directions.width(len(blocks))
    out, sums = np.empty((*cells, starts.size, width)), np.zeros((1 + order.size, width))
    for cell in np.ndindex(*cells):
        sums[1:] = _directions.terms([block[cell][order] for block in blocks]).cumsum(axis=1).T
        out[cell] = sums[stops] - sums[starts]
    return out


def _months(argument: str, period: str) -> tuple[int, int, int]:
    """Read a period as its months, those of its unit, and a month (from 0) that starts a unit."""
    found = _PERIOD.fullmatch(period)
    if found is None or found["month"] not in (None, *_MONTHS):
        raise XtcError(
            f"{argument}={period!r} is no number of months, quarters or years. Write one of those, "
            "as in '3MS', or a duration of fixed length, as in '7D'."
        )
    unit = {"M": 1, "Q": 3, "Y": 12}[found["unit"]]
    first = 0
    if found["month"]:  # pandas names the last month of a unit, unless the period says "start"
        first = _MONTHS.index(found["month"]) + (0 if found["side"] == "S" else 1)
    return int(found["count"] or 1) * unit, unit, first


def _by_calendar(clock: Clock, window: Duration, step: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the ticks at which windows open and close, if they open at the start of a month."""
    if not clock.has_dates:
        raise XtcError(f"step={step!r} needs dates, and {clock.name!r} has none. Write '30D'.")
    stride, unit, anchor = _months("step", step)
    period = calendar_period(window)
    length = _months("window", period)[0] if period else 0
    first, last = (
        clock.midnight(tick) for tick in (clock.axis.ticks.min(), clock.axis.ticks.max())
    )
    back = (first.month - 1 - anchor) % unit
    start = clock.range(end=first, periods=back + 1, freq="MS")[0]
    count = 12 * (last.year - start.year) + last.month - start.month + 1
    edges = clock.ticks(clock.range(start=start, periods=count + length, freq="MS"))
    opens = edges[:count:stride]
    return opens, edges[length::stride] if period else opens + clock.axis.length("window", window)


def _edges(
    systems: Systems, axis: TimeAxis, window: Duration, step: Duration | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ticks at which the windows open, and those at which they close."""
    ticks = np.sort(axis.ticks)
    if period := calendar_period(step):
        if not ticks.size:
            return ticks, ticks
        return _by_calendar(Clock(systems.ds, axis.dim), window, period)
    if calendar_period(window):
        raise XtcError(
            f"window={window!r} follows the calendar, so it must open at the start of a month. "
            "Add step='MS', or give a fixed length, as in window='90D'."
        )
    length = axis.length("window", window)
    stride = None if step is None else axis.length("step", step)
    if stride is None or not ticks.size:
        return ticks - length // 2, ticks - length // 2 + length
    count = int(ticks[-1] - ticks[0]) // stride + 1
    if count > _MOST_WINDOWS_PER_SAMPLE * ticks.size:
        raise XtcError(
            f"step={step!r} makes {count:,} windows of {ticks.size:,} samples. A bare number "
            "is seconds: write a duration, as in step='10D'."
        )
    opens = ticks[0] + stride * np.arange(count)
    return opens, opens + length


def in_windows(
    systems: Systems, window: Duration, step: Duration | None
) -> tuple[xr.Variable, dict[Hashable, xr.Variable]]:
    """Return a summary per window, and the coordinate of the windows' centres."""
    if len(systems.dims) != 1:
        raise XtcError(
            f"window moves along one dimension, and dim names {listing(systems.dims)}. "
            "Pass the time dimension alone."
        )
    (dim,) = systems.dims
    axis, name = time_axis(systems.ds, dim), time_coordinate(systems.ds, dim)
    times = systems.ds.variables[name]
    order = np.argsort(axis.ticks, kind="stable")
    ticks = axis.ticks[order]
    opens, closes = _edges(systems, axis, window, step)
    if step is not None and ticks.size:
        centres = Clock(systems.ds, dim).stamps(opens + (closes - opens) // 2)
        times = xr.Variable(dim, centres, times.attrs)
    (summary,) = map_cells(
        summarise_windows_of_directions if systems.circular else summarise_windows,
        [(variable, [dim]) for variable in systems.variables],
        [Output(np.float64, {dim: opens.size, SLOT: systems.model.width})],
        order=order,
        starts=np.searchsorted(ticks, opens),
        stops=np.searchsorted(ticks, closes),
    )
    if step is None and (np.diff(order) < 0).any():
        summary = summary.isel({dim: np.argsort(order)})
    return summary, {name: times}
