"""NDBC's text files, which mark a gap with nines that differ from column to column."""

from __future__ import annotations

import re
from collections.abc import Sequence

from xtc.io.table.layout import Hints, Layout, find_layout
from xtc.io.table.providers._provider import GapCodes, Provider

# A gap is the first of 99, 999 and 9999 that the quantity cannot reach, or a later one.
_FROM_99, _FROM_999, _FROM_9999 = (99, 999, 9999), (999, 9999), (9999,)
_QUANTITIES = (
    (_FROM_99, "WSPD SPD GST GSP"),  # speeds of wind, gusts and currents
    (_FROM_99, "GMN"),  # the minute of a gust
    (_FROM_99, "WVHT SwH WWH"),  # wave heights
    (_FROM_99, "DPD APD SwP WWP"),  # wave periods
    (_FROM_99, "ATMP WTMP DEWP OTMP"),  # temperatures
    (_FROM_99, "VIS PTDY TIDE"),  # visibility, pressure tendency and water level
    (_FROM_99, "SAL O2PPM PH"),  # salinity, oxygen and acidity
    (_FROM_999, "WDIR WD DIR GDR MWD"),  # directions
    (_FROM_999, "COND O2%"),  # conductivity and oxygen saturation
    (_FROM_9999, "PRES BAR BARO"),  # pressure
    (_FROM_9999, "GTIME"),  # the time of a gust, as hhmm
)
_CODES = {label: codes for codes, labels in _QUANTITIES for label in labels.split()}
_BAND_CODES = (999,)

_TIME_LABELS = re.compile(r"#?(YY|YYYY) MM DD hh( mm)? ")
_BAND_LABEL = re.compile(r"0?\.\d{3,4}")  # a frequency in Hz


def _gap_codes(labels: Sequence[str]) -> GapCodes:
    time = _TIME_LABELS.match(" ".join(labels))
    if time is None:
        return {}
    columns = range(len(time[0].split()), len(labels))
    if all(_BAND_LABEL.fullmatch(labels[n]) for n in columns):
        return dict.fromkeys(columns, _BAND_CODES)
    known: GapCodes = {n: _CODES[labels[n]] for n in columns if labels[n] in _CODES}
    # Others write their times like this too, so the quantities must be NDBC's as well.
    return known if len(known) >= max(2, len(columns) / 2) else {}


def _layout(lines: list[str], hints: Hints) -> Layout | None:
    """In the files of 2000, rows lack the last column until the day that it was introduced."""
    labels = lines[0].split()
    if labels[-1:] != ["TIDE"] or not _gap_codes(labels):
        return None
    whole = [f"{line} MM" if len(line.split()) == len(labels) - 1 else line for line in lines]
    return find_layout(whole, hints)


PROVIDER = Provider(layout=_layout, gap_codes=_gap_codes)
