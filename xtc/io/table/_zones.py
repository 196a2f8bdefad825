"""The zone of stamps that state none, from an argument or from the heading of their column."""

from __future__ import annotations

import datetime
import re
import zoneinfo

import numpy as np
import pandas as pd

from xtc.core.errors import XtcError, warn

_HOURS = {
    **{"HST": -10, "AKST": -9, "AKDT": -8, "PST": -8, "PDT": -7, "MDT": -6, "EDT": -4},
    **{"CEST": 2, "MESZ": 2, "SAST": 2, "EEST": 3, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9},
    **{"AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
# These name several zones, or are often written for a clock that has summer time.
_UNCLEAR = re.compile(r"[ABCEILMN]ST|[ACL]DT|[CEW]ET|MEZ|[Ll]ocal|LOCAL")
_OFFSET = re.compile(
    r"(?:^|(?<=[ (\[])|(?:utc|gmt) ?)([+-]) ?(\d\d?)(?::?([0-5]\d)|(\.\d+))?(?![\d:])",
    re.IGNORECASE,
)
_LARGEST_OFFSET = 14  # hours, on the Line Islands
_ZONE_COLUMN = re.compile(r"tz(_\w+)?|(time_?)?zone|utc_?offset", re.IGNORECASE)
_PLACE = re.compile(r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_]+)+")


def _zone_of_place(name: str) -> datetime.tzinfo | None:
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def _zone_in_text(text: str) -> datetime.tzinfo | None:
    found = _OFFSET.search(text)
    if found and int(found[2]) <= _LARGEST_OFFSET:
        hours = int(found[2]) + int(found[3] or 0) / 60 + float(found[4] or 0)
        return datetime.timezone(datetime.timedelta(hours=-hours if found[1] == "-" else hours))
    words = re.findall("[A-Za-z]+", text)
    if {"UTC", "GMT", "Z"} & {word.upper() for word in words}:
        return datetime.UTC
    known = {_HOURS[word] for word in words if word in _HOURS}
    if len(known) == 1:
        return datetime.timezone(datetime.timedelta(hours=known.pop()))
    return next(filter(None, map(_zone_of_place, _PLACE.findall(text))), None)


def zone_named(name: object) -> datetime.tzinfo:
    """Read the argument ``time_zone``."""
    zone = None
    if isinstance(name, str):
        place = _zone_of_place(name) if "/" in name else None
        zone = place or _zone_in_text(name)
    if zone is None:
        raise XtcError(
            "time_zone must be 'UTC', an offset such as '+10:00' or a place such as "
            f"'Europe/Oslo'; found {name!r}."
        )
    return zone


def zone_in_heading(heading: str) -> datetime.tzinfo | None:
    """Find the zone that a heading names, and warn of a name that does not settle it."""
    zone = _zone_in_text(heading)
    words = re.findall("[A-Za-z]+", heading)
    if zone is None and any(word in _HOURS or _UNCLEAR.fullmatch(word) for word in words):
        warn(
            f"the stamps under {heading!r} stay as they are written, because that heading can "
            "mean more than one time zone. To convert them to UTC, give their offset or place, "
            "as in time_zone='+01:00' or time_zone='Europe/Oslo'."
        )
    return zone


def zones_in_column(name: str, cells: set[str]) -> list[str]:
    """Return the zones other than UTC that a column of time zones holds."""
    if not _ZONE_COLUMN.fullmatch(name):
        return []
    return sorted(
        cell
        for cell in cells
        if _UNCLEAR.fullmatch(cell) or _zone_in_text(cell) not in (None, datetime.UTC)
    )


def in_utc(times: np.ndarray, zone: datetime.tzinfo) -> np.ndarray:
    """Convert the readings of a zone's clocks. An hour that comes twice is told by the order."""
    try:
        index = pd.DatetimeIndex(times).tz_localize(zone, ambiguous="infer")
    except Exception as error:  # pandas 2 raises those of pytz
        raise XtcError(
            f"the stamps do not follow the summer time of {zone} ({str(error).split('. ')[0]}). "
            "If their clock is never changed, pass its offset, as in time_zone='+01:00'."
        ) from None
    return np.asarray(index.tz_convert(None).to_numpy())
