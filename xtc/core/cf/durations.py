"""Lengths of time, and periods of the calendar, as users write them."""

from __future__ import annotations

import datetime
import numbers
import re
from typing import TypeAlias

import numpy as np
import pandas as pd

from xtc.core.errors import XtcError

Duration: TypeAlias = str | float | datetime.timedelta | np.timedelta64
SECOND = 10**9
NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": SECOND}


_CALENDAR = re.compile(r"(\d*) ?((?:B?[MQY]|SM|A)[SE]?|B|W(?=-))(-[A-Z]{3})?")
_DROPPED_SPELLINGS = {"M": "ME", "Q": "QE", "Y": "YE", "A": "YE", "AS": "YS"}
_IN_WORDS = re.compile(r"(\d*) ?(month|quarter|year)s?|P(\d+)([MY])", re.IGNORECASE)


def calendar_period(value: object) -> str | None:
    """Return pandas' name for a period of varying length, such as "3MS", or None for any other."""
    if not isinstance(value, str):
        return None
    if found := _CALENDAR.fullmatch(value.strip()):
        return f"{found[1]}{_DROPPED_SPELLINGS.get(found[2], found[2])}{found[3] or ''}"
    if found := _IN_WORDS.fullmatch(value.strip()):
        return f"{found[1] or found[3] or ''}{(found[2] or found[4])[0].upper()}S"
    return None


def frequency_of(argument: str, value: object) -> str | int:
    """Read a step that may follow the calendar: a name of ``calendar_period``, or nanoseconds."""
    return calendar_period(value) or nanoseconds(argument, value)


def _respell_for_pandas(text: str) -> str:
    """Rewrite spellings that pandas has dropped, or that it takes only after a number."""
    text = f"1{text}" if text[:1].isalpha() and text[0] != "P" else text
    return re.sub(r"(?<=[\d ])[HSdw]\b", lambda unit: unit[0].swapcase(), text)


def nanoseconds(argument: str, value: object, *, may_be_zero: bool = False) -> int:
    """Read a duration: a string such as ``"30min"``, a timedelta, or a number of seconds."""
    if calendar_period(value) or (isinstance(value, str) and re.match(r"P[^T]*[MY]", value)):
        raise XtcError(
            f"{argument}={value!r} is a period of the calendar, such as a month or a year, whose "
            "length varies. Give a duration of fixed length, as in '30D'. A millisecond is 'ms', "
            "and a minute is 'min'."
        )
    try:
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)
        if is_number or (isinstance(value, str) and not re.search("[A-Za-z:]", value)):
            length = round(float(value) * SECOND)  # type: ignore[arg-type]
        elif isinstance(value, str | datetime.timedelta | np.timedelta64):
            delta = pd.Timedelta(
                _respell_for_pandas(value) if isinstance(value, str) else value
            ).asm8
            length = int(delta.astype(np.int64)) * NANOSECONDS[np.datetime_data(delta.dtype)[0]]
        else:
            length = -1
    except (ValueError, OverflowError, KeyError):
        length = -1
    if length < (0 if may_be_zero else 1):
        raise XtcError(
            f"{argument} must be a positive duration, such as '30min', '6h', '90D', a timedelta or "
            f"a number of seconds; found {value!r}."
        )
    return length
