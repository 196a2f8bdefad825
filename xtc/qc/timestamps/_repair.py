"""Working out a repaired time axis: which samples stay, and which stamps are missing."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from xtc.core.cf.clock import Clock
from xtc.core.cf.durations import SECOND, Duration, calendar_period
from xtc.core.errors import XtcError

_DAY = 86400 * SECOND
_MOST_INSERTED = 50_000_000  # values, or ten times the record if that is more
_PLAN_VALUES = 8  # what the plan itself holds for each stamp
_CALENDAR_VALUES = 500  # a calendar is slow to lay out, so each of its steps counts as this many
_GAP_STEPS = 1.5  # a longer step is nearer to two steps than to one
_ROUNDING = 1e-9  # steps
_JITTER = 0.25  # steps by which an uneven record may miss its start or end, and still reach it
_MONTH_DAYS = 30.44  # on average
_MONTH_SLACK_DAYS = 2.5  # February is that much shorter
_SAME_DAY_SLACK = 2  # the middle of a month is its 14th, 15th or 16th

_Ticks: TypeAlias = int | np.ndarray


class Request(NamedTuple):
    """The arguments of ``check_timestamp`` that shape the new axis."""

    frequency: Duration | None
    start: Any
    end: Any
    snap: bool


@dataclass(frozen=True)
class _Regular:
    """Steps of one length."""

    step: int
    anchor: int

    def between(self, early: _Ticks, late: _Ticks) -> Any:
        return (late - early) / self.step

    def advance(self, ticks: np.ndarray, steps: np.ndarray) -> np.ndarray:
        return np.asarray(ticks + steps * self.step)

    def nearest(self, ticks: np.ndarray) -> np.ndarray:
        return self.anchor + (ticks - self.anchor + self.step // 2) // self.step * self.step


@dataclass(frozen=True)
class _Periods:
    """Steps of a calendar, such as months. ``edges`` reaches beyond the record at both ends."""

    edges: np.ndarray
    day: int
    rounds_up_from: float

    def _position(self, ticks: _Ticks) -> Any:
        return np.interp(ticks, self.edges, np.arange(self.edges.size))

    def between(self, early: _Ticks, late: _Ticks) -> Any:
        return self._position(late) - self._position(early)

    def advance(self, ticks: np.ndarray, steps: np.ndarray) -> np.ndarray:
        at = np.searchsorted(self.edges, ticks, "right") - 1
        offset, to = ticks - self.edges[at], self.edges[at + steps]
        length = self.edges[at + steps + 1] - to
        return np.asarray(to + np.where(offset < length, offset, length - self.day))

    def nearest(self, ticks: np.ndarray) -> np.ndarray:
        return np.asarray(self.edges[(self._position(ticks) + 1 - self.rounds_up_from).astype(int)])


_Grid: TypeAlias = _Regular | _Periods


def _periods(clock: Clock, frequency: str, first: int, last: int) -> _Periods:
    if not clock.has_dates:
        raise XtcError(f"frequency={frequency!r} needs dates, and {clock.name!r} has none.")
    try:
        start = clock.range(end=clock.midnight(first), periods=2, freq=frequency)[0]
        count = len(clock.range(start=start, end=clock.midnight(last), freq=frequency))
        edges = clock.ticks(clock.range(start=start, periods=count + 3, freq=frequency))
    except ValueError as error:
        raise XtcError(
            f"frequency={frequency!r} does not fit the calendar of {clock.name!r} ({error}). "
            "Use one such as 'MS', 'ME', 'QS' or 'YS', or a duration such as '7D'."
        ) from None
    # A stamp in the middle of a month belongs to that month, whichever end labels it.
    side = re.search(r"[MQY]([SE])", frequency.split("-")[0])
    rounds_up_from = {"S": 0.75, "E": 0.25}[side[1]] if side else 0.5
    return _Periods(edges, _DAY // clock.axis.tick, rounds_up_from)


def _calendar_frequency(
    clock: Clock, frequency: Duration | None, step: int, ticks: np.ndarray
) -> str | None:
    """Name the calendar's step if one is meant: given, implied by the stamps, or a local day."""
    if named := calendar_period(frequency):
        return named
    days = step * clock.axis.tick / _DAY
    months = round(days / _MONTH_DAYS)
    is_monthly = months > 0 and abs(days - _MONTH_DAYS * months) < _MONTH_SLACK_DAYS
    if frequency is None and clock.has_dates and is_monthly:
        stamps = clock.stamps(ticks)
        if np.all(stamps.day == stamps.days_in_month):
            return f"{months}ME"
        if np.ptp(np.asarray(stamps.day)) <= _SAME_DAY_SLACK:
            return f"{months}MS"
    is_local_days = clock.zone is not None and days > 0 and days.is_integer()
    return f"{days:.0f}D" if is_local_days else None


@dataclass(frozen=True)
class Repair:
    """The new axis. Each array has one entry per new stamp."""

    stamps: Any
    source: np.ndarray  # the position in the old axis; a neighbour's for an inserted stamp
    inserted: np.ndarray
    duplicate: np.ndarray
    out_of_order: np.ndarray
    frequency: str


def _snap_to_grid(clock: Clock, grid: _Grid, ticks: np.ndarray) -> np.ndarray:
    snapped = grid.nearest(ticks)
    clashes = np.flatnonzero(np.diff(snapped) == 0)
    if clashes.size:
        one, other = clock.stamps(ticks[clashes[0] :][:2])
        raise XtcError(
            f"snap=True would put the samples at {one} and {other} on one stamp. Give a shorter "
            "frequency, move the grid with start=, or leave snap off."
        )
    return snapped


def _count_missing(grid: _Grid, ticks: np.ndarray, first: int, last: int) -> np.ndarray:
    """Count the stamps missing before the first sample, and then after each sample."""
    steps = grid.between(ticks[:-1], ticks[1:])
    inside = np.where(steps > _GAP_STEPS, np.rint(steps) - 1, 0)
    is_even = np.allclose(steps, np.rint(steps), rtol=0, atol=_ROUNDING)
    slack = _ROUNDING if is_even else _JITTER
    before, after = grid.between(first, ticks[0]), grid.between(ticks[-1], last)
    counts = np.concatenate([[before + slack], inside, [after + slack]])
    return np.asarray(np.maximum(counts, 0).astype(np.int64))


def _require_room(clock: Clock, step: str, added: float, row_values: int) -> None:
    """Refuse a repair that would swell the record, as one stray stamp can."""
    if added * (row_values + _PLAN_VALUES) > _MOST_INSERTED and added > 10 * clock.index.size:
        raise XtcError(
            f"a step of {step} would add {added:,.0f} stamps, with {added * row_values:,.0f} empty "
            f"values, to {clock.index.size:,} samples from {clock.index.min()} to "
            f"{clock.index.max()}. Give a longer frequency, or select the period first if a stamp "
            "is far off."
        )


def _read_ends(clock: Clock, request: Request, ticks: np.ndarray) -> tuple[int, int]:
    """Give the ticks at which the record should begin and end. By default they are its own."""
    start, end = request.start, request.end
    first = int(ticks[0]) if start is None else clock.read("start", start)
    last = int(ticks[-1]) if end is None else clock.read("end", end)
    if start is not None and end is not None and first > last:
        raise XtcError(f"start ({start}) is after end ({end}). Swap them.")
    return first, last


def _step_ticks(clock: Clock, request: Request, ticks: np.ndarray) -> int:
    """Give the expected step, by default the median. A step of the calendar has no length: 0."""
    if request.frequency is not None:
        is_calendar = calendar_period(request.frequency)
        return 0 if is_calendar else clock.axis.length("frequency", request.frequency)
    if ticks.size > 1:
        return int(np.quantile(np.diff(ticks), 0.5, method="lower"))
    if _read_ends(clock, request, ticks) != (ticks[0], ticks[0]):
        raise XtcError("one stamp does not tell the step. Give frequency=, such as '30min'.")
    return 1


def _choose_grid(
    clock: Clock, request: Request, ticks: np.ndarray, row_values: int
) -> tuple[_Grid, str]:
    """Give the grid on which stamps are expected, and its step in words."""
    first, last = _read_ends(clock, request, ticks)
    step = _step_ticks(clock, request, ticks)
    if period := _calendar_frequency(clock, request.frequency, step, ticks):
        if step:
            added = (last - first) / step - ticks.size
            _require_room(clock, period, added, max(row_values, _CALENDAR_VALUES))
        return _periods(clock, period, min(first, ticks[0]), max(last, ticks[-1])), period
    anchor = first
    if request.snap and request.start is None and request.frequency is not None:
        anchor = clock.read("start", clock.midnight(first) if clock.has_dates else 0)
    return _Regular(step, anchor), f"{step * clock.axis.tick / SECOND:.9g} s"


def _lay_out_rows(missing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each new row the sample that it counts from, and its steps from there: 0 for itself."""
    leading, following = missing[0], missing[1:]
    counts = following + 1
    counts[0] += leading
    owner = np.repeat(np.arange(counts.size), counts)
    own_rows = np.cumsum(counts) - following - 1
    return owner, np.arange(owner.size) - own_rows[owner]


def plan_repair(clock: Clock, request: Request, row_values: int) -> Repair:
    """Sort the stamps, keep the first of each, and fill the gaps. A row has ``row_values``."""
    given = clock.axis.ticks
    ticks, first_copies, copies = np.unique(given, return_index=True, return_counts=True)
    grid, frequency = _choose_grid(clock, request, ticks, row_values)
    if request.snap:
        ticks = _snap_to_grid(clock, grid, ticks)
    first, last = _read_ends(clock, request, ticks)

    missing = _count_missing(grid, ticks, first, last)
    _require_room(clock, frequency, int(missing.sum()), row_values)
    owner, steps = _lay_out_rows(missing)
    inserted = steps != 0
    new_ticks = ticks[owner]
    filled = grid.advance(new_ticks[inserted], steps[inserted])
    new_ticks[inserted] = np.clip(filled, min(first, ticks[0]), max(last, ticks[-1]))

    source = first_copies[owner]
    if request.snap:
        stamps = clock.stamps(new_ticks)
    elif not inserted.any():
        stamps = clock.index[source]
    else:
        stamps = clock.stamps(new_ticks)
        if clock.per_unit or clock.axis.tick > 1:  # ticks are rounded, so samples keep their stamps
            stamps = stamps.where(inserted, clock.index[source])
    went_back = np.diff(given, prepend=given[0]) < 0
    return Repair(
        stamps,
        source,
        inserted,
        duplicate=(copies > 1)[owner] & ~inserted,
        out_of_order=went_back[source] & ~inserted,
        frequency=frequency,
    )
