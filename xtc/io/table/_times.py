"""Finding the column, or the columns, that hold the time of each row, and reading them."""

from __future__ import annotations

import datetime
import itertools
import re
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import is_time_name
from xtc.core.cf.units import conversion
from xtc.core.errors import XtcError, listing, warn
from xtc.io.table import _dates
from xtc.io.table._columns import Columns
from xtc.io.table._numbers import BadCell
from xtc.io.table._zones import in_utc, zone_in_heading, zones_in_column

_COMPACT = re.compile(r"(18|19|20|21)\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}")
_CLOCK_NAME = re.compile(r"(time|hh_?mm|hr_?mn|utc|gmt)(_?ss)?(_[a-z]{1,6})?", re.IGNORECASE)
_UNIT_IN_NAME = re.compile(r"(?:^|_)(s|ms|min|h|secs?|seconds|minutes|hours|days)$", re.IGNORECASE)
_ZONED = re.compile(r"(?i)(z|utc|gmt|:[\d.]+ ?[+-][\d:]+|^[+-][\d:]+)$")
_DURATION_UNITS = ("s", "sec", "ms", "min")
_UNIX_SECONDS = (3e8, 4.2e9)  # 1979 to 2103; no elapsed time is as long
_SERIAL_DAYS = (20_000, 51_000)  # 1954 to 2039; above that are today's modified Julian dates
_UNIX_TICKS = (1, 1e-3, 1e-6, 1e-9)  # in seconds; at most one gives dates within those years
_DAY = 86_400  # seconds
_LATEST_START = 10_000  # elapsed time starts near zero, so larger numbers count something else
_COMPACT_SHARE = 0.9  # a few bad stamps are to be reported, and not to hide the column


class Times:
    """The times of a table. Making this settles which columns hold them, before any is read."""

    def __init__(
        self,
        table: Columns,
        time: str | Literal[False] | None,
        dayfirst: bool | None,
        zone: datetime.tzinfo | None,
    ) -> None:
        self.table, self.kinds, self.dayfirst, self.zone = table, table.kinds, dayfirst, zone
        self.columns = [] if time is False else self._find(time)

    def _find(self, time: str | None) -> list[int]:
        names, columns = self.table.names, range(len(self.kinds))
        named = [n for n in columns if is_time_name(names[n]) or names[n].lower() == "yyyymmdd"]
        if time is not None:
            return self._with_clock(self._start_of(self.table.find("time", time), named))
        if dated := [n for n in (*named, *columns) if self.kinds[n] == "date"]:
            return self._with_clock(dated[0])
        if parts := self._find_parts():
            return parts
        for column in named:
            # Text under such a name is tried too, so that an unknown spelling is reported.
            if self._is_compact(column) or self._epoch(column) or self.kinds[column] == "text":
                return self._with_clock(column)
        self._refuse_serial_dates(named)
        return []

    def _start_of(self, given: int, named: list[int]) -> int:
        """Step back to the date, if the caller has named the time of day that follows it."""
        before = given - 1
        if before < 0:
            return given
        is_date = self.kinds[before] == "date" or (before in named and self._is_compact(before))
        return before if is_date and self._clock_after(before)[:1] == [given] else given

    def _find_parts(self) -> list[int]:
        """Find columns of year, month and day, and those of the time of day."""
        parts = _dates.part_columns(self.table.names)
        if not parts or any(self.kinds[n] != "number" for n in parts[:3]):
            return []
        has_hours = len(parts) > 3 and self.kinds[parts[3]] == "number"
        if has_hours and self.table.first_cells(parts[3]) and not self._is_hhmm(parts[3]):
            return parts
        return parts[:3] + self._as_clock(self._clock_after(parts[2]))

    def _with_clock(self, first: int) -> list[int]:
        """Add the columns of the time of day to one that holds only days."""
        if self._is_compact(first):
            self.kinds[first] = "date"
        if self.kinds[first] == "number" or not all(map(_is_day, self.table.first_cells(first))):
            return [first]
        return [first, *self._as_clock(self._clock_after(first))]

    def _clock_after(self, day: int) -> list[int]:
        """Find the time of day: a clock with its suffixes, hhmm, or hour, minute and second."""
        names, columns = self.table.names, range(len(self.kinds))
        clocks = [n for n in columns if self.kinds[n] == "clock"]
        clocks = [n for n in clocks if n == day + 1 or is_time_name(names[n])]
        if clocks:
            after = columns[clocks[0] + 1 :]
            return [clocks[0], *itertools.takewhile(lambda n: self.kinds[n] == "suffix", after)]
        if parts := _dates.clock_columns(names):
            return parts
        beside = [n for n in (day + 1, day - 1) if n in columns and _CLOCK_NAME.fullmatch(names[n])]
        return [n for n in beside if self._could_be_clock(n)][:1]

    def _could_be_clock(self, column: int) -> bool:
        units = self.table.headings[column].attrs.get("units", "h")
        cells = [cell for cell in self.table.first_cells(column) if cell not in self.table.missing]
        is_clock = [re.fullmatch(r"\d|([0-2]?\d)?([0-5]\d){1,2}|\d[0-5]\d", c) for c in cells]
        return bool(cells) and all(is_clock) and units not in _DURATION_UNITS

    def _is_hhmm(self, column: int) -> bool:
        return any(re.fullmatch(r"\d{3,4}", cell) for cell in self.table.first_cells(column)[:50])

    def _as_clock(self, columns: list[int]) -> list[int]:
        for column in columns:
            self.kinds[column] = "suffix" if self.kinds[column] == "suffix" else "clock"
        return columns

    def _refuse_serial_dates(self, columns: list[int]) -> None:
        for column in columns:
            name, cell = self.table.names[column], "".join(self.table.first_cells(column)[:1])
            if "dat" in name.lower() and re.fullmatch(r"[2-5]\d{4}([.,]\d+)?", cell):
                raise XtcError(
                    f"line {self.table.layout.start + 1}: the date {cell!r} looks like a "
                    f"spreadsheet's count of days since 1899-12-30. If it is, pass time={name!r}. "
                    "Otherwise pass time=False."
                )

    def _is_compact(self, column: int) -> bool:
        """Say whether a column holds stamps such as 2020013112."""
        cells = self.table.first_cells(column)
        return sum(bool(_COMPACT.fullmatch(cell)) for cell in cells) > _COMPACT_SHARE * len(cells)

    def _epoch(self, column: int) -> str | None:
        units = self.table.headings[column].attrs.get("units", "")
        return units if " since " in units and self.kinds[column] == "number" else None

    def axis(self) -> np.ndarray:
        """Read the time of every row."""
        first = self.columns[0]
        is_count = len(self.columns) == 1 and self.kinds[first] == "number"
        times = self._read_counts(first) if is_count else self.dates(self.columns)
        if not is_count:
            self._doubt_other_columns()
        if np.isnat(times).any():
            with self.table.naming(*self.columns):
                row = np.isnat(times).argmax()
                raise BadCell(row, "is no time. Fill it in, or pass time=False.")
        return times

    def _doubt_other_columns(self) -> None:
        """Warn of a zone or a time of day that stands in a column which was not used."""
        table, names = self.table, self.table.names
        stamps = table.first_cells(self.columns[0])
        are_days = len(self.columns) == 1 and all(map(_is_day, stamps))
        have_zone = self.zone or any(
            _ZONED.search(cell) for cell in table.first_cells(self.columns[-1])
        )
        for column in (n for n in range(len(names)) if n not in self.columns):
            cells = set(table.first_cells(column)) - table.missing
            is_duration = table.headings[column].attrs.get("units") in _DURATION_UNITS
            zones = [] if have_zone else zones_in_column(names[column], cells)
            if zones:
                warn(
                    f"the column {names[column]!r} names the time zone {listing(zones)}, but the "
                    "stamps stay as they are written. To convert them to UTC, give their offset "
                    "or place, as in time_zone='-05:00' or time_zone='America/New_York'."
                )
            elif are_days and cells and names[column].lower() == "time" and not is_duration:
                warn(
                    f"the column {names[column]!r} is not read as a time of day, so every stamp "
                    "is at midnight. If it is one, write it as 12:30 or 1230."
                )

    def dates(self, columns: list[int]) -> np.ndarray:
        """Read the dates that are spread over ``columns``."""
        table, typed = self.table, self.table.frame[columns[0]]
        if len(columns) == 1 and typed.dtype.kind == "m":
            return np.asarray(typed.to_numpy())
        if len(columns) == 1 and typed.dtype.kind == "M":
            index = pd.DatetimeIndex(typed)
            times = _dates.finest((index.tz_convert(None) if index.tz else index).to_numpy())
            return self._in_utc(times, np.full(times.size, index.tz is not None), columns)
        numbers = []
        for column in itertools.takewhile(lambda n: self.kinds[n] == "number", columns):
            with table.naming(column):
                numbers.append(table.values(column))
        cells = _dates.join_parts(numbers) if numbers else table.cells(columns[0])
        for place, column in enumerate(columns[len(numbers) or 1 :]):
            if self.kinds[column] == "suffix":
                cells = cells + " " + table.cells(column)
            elif place:  # minutes or seconds
                two_digits = table.cells(column).str.replace(r"^(\d)\b", r"0\1", regex=True)
                cells = cells + ":" + two_digits
            else:
                cells = cells + " " + self._clock_cells(column)
        with table.naming(*columns):
            return self._in_utc(*_dates.parse_dates(cells, self.dayfirst), columns)

    def _clock_cells(self, column: int) -> pd.Series:
        """Give back the zeros that hhmm loses as a number, where 30 is half past midnight."""
        cells, (name, attrs) = self.table.cells(column), self.table.headings[column]
        if not cells.str.fullmatch(r"\d*").all():
            return cells
        form = f"{name} {attrs.get('units', '')}".lower()
        width = cells.str.len().max()
        if "mmss" in form:
            width = max(width, len("hhmmss"))
        elif re.search("mm|mn", form):
            width = max(width, len("hhmm"))
        return cells.where(cells == "", cells.str.zfill(width + width % 2))

    def _in_utc(self, times: np.ndarray, is_utc: np.ndarray, columns: list[int]) -> np.ndarray:
        if is_utc.all():
            return times
        headings = (self.table.headings[column] for column in columns)
        words = [w for name, at in headings for w in (at.get("long_name", name), at.get("units"))]
        zone = self.zone or zone_in_heading(" ".join(filter(None, words)))
        if zone not in (None, datetime.UTC):
            times = times.copy()
            times[~is_utc] = in_utc(times[~is_utc], zone)
        return times

    def _read_counts(self, column: int) -> np.ndarray:
        """Read numbers: a count from a stated start, from 1970 or from 1899, or elapsed time."""
        with self.table.naming(column):
            counts = self.table.values(column)
        if not (units := self._epoch(column)):
            return self._read_without_epoch(counts, column)
        try:
            offsets = xr.Variable("time", counts, {"units": units})
            times = xr.coders.CFDatetimeCoder(use_cftime=False).decode(offsets).values
        except (ValueError, OverflowError):
            raise XtcError(f"the times in {units!r} cannot be read. Pass time=False.") from None
        has_zone = re.search(r"(?i)(z|utc|gmt|[ :]\d\d ?[+-][\d:]+)$", units)
        return in_utc(times, self.zone) if self.zone and not has_zone else times

    def _read_without_epoch(self, counts: np.ndarray, column: int) -> np.ndarray:
        """Tell Unix time, a spreadsheet's days and elapsed time apart by their size."""
        name, attrs = self.table.headings[column]
        seconds = _seconds_per_count(name, attrs.get("units"))
        known = counts[np.isfinite(counts)]
        low, high = known.min(initial=np.inf), known.max(initial=-np.inf)
        for tick in [seconds] if seconds else _UNIX_TICKS:
            if tick <= 1 and _UNIX_SECONDS[0] <= low * tick and high * tick <= _UNIX_SECONDS[1]:
                return np.datetime64("1970-01-01", "ns") + _lengths(counts, tick, "us")
        is_serial = _SERIAL_DAYS[0] <= low and high <= _SERIAL_DAYS[1] and seconds in (None, _DAY)
        if is_serial and not re.search("jd|jul|elapsed", name.lower()):
            times = _spreadsheet_dates(counts)
            return self._in_utc(times, np.zeros(times.size, bool), [column])
        is_too_long = max(-low, high) * (seconds or 1) >= _UNIX_SECONDS[0]
        if is_too_long or (not seconds and low > _LATEST_START):
            raise XtcError(
                f"nothing says what the numbers in {name!r} count. Give the column a heading such "
                "as 'time (s)' or 'time (days since 1950-01-01)', in the file or in names=."
            )
        if not seconds:
            warn(
                f"{name!r} states no units, and is taken as elapsed seconds. To state the units, "
                "give the column a heading such as 'time (s)'."
            )
        return _lengths(counts, seconds or 1, "ns")


def _seconds_per_count(name: str, units: str | None) -> float | None:
    """Give the length of the units, or of those that end a name such as ``time_ms``."""
    if not units:
        in_name = _UNIT_IN_NAME.search(name)
        units = in_name[1] if in_name else None
    found = conversion(units.lower(), "s") if units else None
    return found[0] if found else None


def _spreadsheet_dates(days: np.ndarray) -> np.ndarray:
    # Spreadsheets show five or six decimals of a day, and mean whole seconds.
    exact, whole = _lengths(days, _DAY, "ms"), _lengths(days, _DAY, "s")
    stay_distinct = np.unique(whole).size == np.unique(exact).size
    return np.datetime64("1899-12-30", "ns") + (whole if stay_distinct else exact)


def _is_day(cell: str) -> bool:
    """Say whether a date lacks a time of day."""
    return ":" not in cell and not (cell.isdigit() and len(cell) > 8)


def _lengths(counts: np.ndarray, seconds: float, resolution: str) -> np.ndarray:
    """Turn counts of ``seconds`` into timedeltas, without the noise of their binary fractions."""
    factor = seconds * float(np.timedelta64(1, "s") / np.timedelta64(1, resolution))  # type: ignore[call-overload]
    ticks = np.rint(np.where(np.isfinite(counts), counts, np.nan) * factor)
    return np.asarray(ticks.astype(f"m8[{resolution}]").astype("m8[ns]"))
