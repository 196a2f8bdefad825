"""Dates and times as people write them. Stamps with a zone become UTC."""

from __future__ import annotations

import datetime
import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from xtc.io.table._numbers import BadCell

_MONTH_NAMES = "january february march april may june july august september october november"
_MONTHS = {
    spelling: number
    for number, name in enumerate([*_MONTH_NAMES.split(), "december"], 1)
    for spelling in (name, name[:3], name[:4])
}
_MONTH = f"(?:{'|'.join(sorted(_MONTHS, key=len, reverse=True))})"
_YEAR = r"(?:\d{4}|\d\d)"
_STAMP = re.compile(
    r"(?!.*:\d\d (?:utc |gmt )?\d{4}$)"  # the year comes last, as C writes it
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
    r"(?P<day>\d{4}(?:-\d\d?-|/\d\d?/|\.\d\d?\.)\d\d?"
    rf"|\d\d?(?:-\d\d?-|/\d\d?/|\. ?\d\d?\. ?){_YEAR}"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH}[.,]?[-/ ]?{_YEAR}"
    rf"|{_MONTH}\.?[-/ ]+\d\d?(?:st|nd|rd|th)?,?[-/ ]+{_YEAR}"
    rf"|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?"
    r"|\d{8}(?=[t _]\d|$)|\d{4}-\d\d$)"
    r"(?:(?:[-t_:]|,? +)(?P<clock>\d[^\t]*)|z| utc)?",
    re.IGNORECASE,
)
ZONE = r"(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<zh>[01]?\d)(?::?(?P<zm>[0-5]\d))?)?"
_CLOCK = re.compile(
    r"(?P<h>\d\d?)(?:(?P<mark>[:.]?|-(?=\d\d-\d\d$))(?P<m>[0-5]\d)"
    r"(?:(?P=mark)(?P<s>[0-5]\d|60)(?:[.,](?P<fraction>\d+))?)?)?"
    rf" *(?:(?P<half>[ap])\.?m\.?)? *{ZONE}",
    re.IGNORECASE,
)
_CLOCK_FIRST = re.compile(r"(\d\d?:[\d:.]+(?: ?[ap]m)?),? +([^:]+)", re.IGNORECASE)
_ISO = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?"
_UTC = ("Z", "z", "UTC", "utc", "GMT", "gmt")
_NO_DATE = "is no valid date. Write it like 2020-01-31T12:00, with any zone as Z or +01:00."
_FIRST_OLD_YEAR = 69  # of two digits, 69 is 1969 and 68 is 2068, as in POSIX
_PARTS = (
    ("yy", "yyyy", "yr", "year"),
    ("mm", "mo", "mon", "month"),
    ("dd", "dy", "day"),
    ("hh", "hr", "hour"),
    ("mm", "mn", "mi", "min", "minute"),
    ("ss", "sec", "second"),
)


def is_date(cell: str) -> bool:
    """Say whether a cell is written like a date, with or without a time of day."""
    return not cell.isdigit() and _STAMP.fullmatch(_respell_stamp(cell)) is not None


def _guess_format(cell: str) -> str | None:
    """Let pandas work out a further spelling, if it has a full year and only one reading."""
    if not (len(cell) < 50 and re.search(r"\b(18|19|20|21)\d\d\b", cell) and ":" in cell):
        return None
    with warnings.catch_warnings(action="ignore"):
        forms = {guess_datetime_format(cell, dayfirst=first) for first in (False, True)}
    form = forms.pop() or ""
    is_whole = "%Y" in form and "%d" in form and "%b" in form.lower()
    return form if is_whole and not forms else None


def _respell_stamp(cell: str) -> str:
    """Put the date first, and turn a spelling that only pandas knows into ISO 8601."""
    if cell.isdigit():
        return f"{cell[:8]}T{cell[8:]}".rstrip("T")
    if _STAMP.fullmatch(cell):
        return cell
    if turned := _CLOCK_FIRST.fullmatch(cell):
        return f"{turned[2]} {turned[1]}"
    form = _guess_format(cell)
    return pd.to_datetime(cell, format=form).isoformat() if form else cell


def is_clock(cell: str) -> bool:
    """Say whether a cell is a time of day."""
    return ":" in cell[:3] and _CLOCK.fullmatch(cell) is not None


def part_columns(names: Sequence[str]) -> list[int]:
    """Find year, month, day and then hour, minute, second. The first ``mm`` is the month."""
    found: list[int] = []
    for spellings in _PARTS:
        hits = [n for n, name in enumerate(names) if name.lower() in spellings and n not in found]
        if len(found) > 3:  # "min" far from the hour is a minimum
            hits = [n for n in hits if n == found[-1] + 1]
        if not hits:
            break
        found.append(hits[0])
    return found if len(found) >= 3 else []


def clock_columns(names: Sequence[str]) -> list[int]:
    """Find the hour, and the minute and the second that directly follow it."""
    hours, *finer = _PARTS[3:]
    found = [n for n, name in enumerate(names) if name.lower() in hours][:1]
    for name, spellings in zip(names[found[0] + 1 :] if found else (), finer, strict=False):
        if name.lower() not in spellings:
            break
        found.append(found[-1] + 1)
    return found


def join_parts(parts: Sequence[np.ndarray]) -> pd.Series:
    """Spell numbers for year, month and day, and perhaps hour, minute and second, as stamps."""
    year, month, day, hour, minute, second = [*parts, *[np.zeros(len(parts[0]))] * 3][:6]
    year = np.where(year < 100, year + np.where(year < _FIRST_OLD_YEAR, 2000, 1900), year)
    rows = np.column_stack([year, month, day, hour, minute, second]).tolist()
    spelling = "{:04g}-{:02g}-{:02g}" + "T{:02g}:{:02g}:{:09.6f}" * (len(parts) > 3)
    return pd.Series([spelling.format(*row) for row in rows], dtype=object)


def _parse_iso(cells: pd.Series) -> tuple[np.ndarray, np.ndarray] | None:
    """Let pandas read ISO 8601, which is quick. Also marks the stamps that have an offset."""
    if not cells.str.fullmatch(_ISO).all():
        return None
    shortest = len("2020-01-31T12:00")
    offsets = np.array([len(cell) > shortest and cell[-6] in "+-" for cell in cells.tolist()], bool)
    if offsets.any() and not offsets.all():  # pandas 2 lends an offset to the stamps after it
        return None
    stamps = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
    return None if stamps.isna().any() else (stamps.dt.tz_localize(None).to_numpy(), offsets)


def parse_dates(cells: pd.Series, dayfirst: bool | None) -> tuple[np.ndarray, np.ndarray]:
    """Convert stamps to datetime64, and mark those that state a zone. Empty cells give NaT."""
    zoned = np.array([cell.endswith(_UTC) for cell in cells.tolist()], bool)
    if iso := _parse_iso(cells):
        times, offsets = iso
        return finest(times), zoned | offsets
    rows = np.flatnonzero(cells.to_numpy() != "")
    days: dict[str, list[int]] = {}  # few distinct days and clocks make up many stamps
    clocks: dict[str, list[int]] = {}
    for row, cell in zip(rows.tolist(), cells.iloc[rows].tolist(), strict=True):
        match = None if cell.isdigit() else _STAMP.fullmatch(cell)
        match = match or _STAMP.fullmatch(_respell_stamp(cell))
        if match is None:
            raise BadCell(row, _NO_DATE)
        days.setdefault(match["day"], []).append(row)
        clocks.setdefault(match["clock"] or "0", []).append(row)
    if dayfirst is None:
        dayfirst = _day_comes_first(days)
    times = np.full(len(cells), "NaT", "datetime64[us]")
    for day, where in days.items():
        try:
            times[where] = np.datetime64(_parse_day(day, dayfirst))
        except ValueError:
            order = f" It was read with dayfirst={dayfirst}." if _leading_pair(day) else ""
            raise BadCell(where[0], _NO_DATE + order) from None
    for clock, where in clocks.items():
        try:
            times[where] += np.timedelta64(_since_midnight(clock))
        except ValueError:
            raise BadCell(where[0], _NO_DATE) from None
        match = _CLOCK.fullmatch(clock)
        zoned[where] |= bool(match and match["sign"])
    return finest(times), zoned


def finest(times: np.ndarray) -> np.ndarray:
    """Use nanoseconds, as xarray does, for the years that they can hold."""
    years = times[~np.isnat(times)].astype("datetime64[Y]").astype(int) + 1970
    return times.astype("datetime64[ns]") if ((years > 1677) & (years < 2262)).all() else times


def _leading_pair(day: str) -> tuple[int, int] | None:
    match = re.match(r"(\d\d?)[-/.] ?(\d\d?)[-/.]", day)
    return (int(match[1]), int(match[2])) if match else None


def _day_comes_first(days: dict[str, list[int]]) -> bool:
    pairs = {day: pair for day in days if (pair := _leading_pair(day))}
    for day in pairs:
        if re.fullmatch(r"\d\d-\d\d-\d\d", day):
            raise BadCell(
                days[day][0],
                "may begin or end with the year. Write four-digit years, or pass dayfirst=True "
                "(day-month-year) or dayfirst=False (month-day-year).",
            )
    for first, second in pairs.values():
        if max(first, second) > 12:
            return first > 12
    for day, (first, second) in pairs.items():
        if first != second:
            raise BadCell(
                days[day][0],
                "can be read two ways. Pass dayfirst=True if the day comes before the month, "
                "or dayfirst=False.",
            )
    return False


def _parse_day(text: str, dayfirst: bool) -> datetime.date:
    if text.isdigit():
        return datetime.date(int(text[:4]), int(text[4:6]), int(text[6:]))
    fields = re.findall(r"\d+", text)
    if named := re.search(_MONTH, text.lower()):
        month = str(_MONTHS[named[0]])
        year, day = fields if len(fields[0]) == 4 else fields[::-1]
    elif len(fields[0]) == 4:
        year, month, day = [*fields, "1"][:3]
    else:
        year, month, day = fields[::-1] if dayfirst else (fields[2], fields[0], fields[1])
    century = 0
    if len(year) != 4:
        century = 2000 if int(year) < _FIRST_OLD_YEAR else 1900
    return datetime.date(century + int(year), int(month), int(day))


def _since_midnight(text: str) -> datetime.timedelta:
    match = _CLOCK.fullmatch(text)
    if match is None or (match["half"] and int(match["h"]) > 12):
        raise ValueError(text)
    hour = int(match["h"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    seconds = float(f"{match['s'] or 0}.{match['fraction'] or 0}")
    clock = datetime.timedelta(hours=hour, minutes=int(match["m"] or 0), seconds=seconds)
    if clock > datetime.timedelta(days=1):
        raise ValueError(text)
    offset = datetime.timedelta(hours=int(match["zh"] or 0), minutes=int(match["zm"] or 0))
    return clock + offset if match["sign"] == "-" else clock - offset
