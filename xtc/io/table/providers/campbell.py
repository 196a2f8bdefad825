"""TOA5, the format of Campbell Scientific's loggers.

Its four lines of header give the logger, the names, the units, and how each value was formed.
Files that have been through a spreadsheet may lack the last two.
"""

from __future__ import annotations

import csv
import dataclasses
import itertools
import re

from xtc.core.errors import XtcError
from xtc.io.table.layout import Hints, Layout, find_layout, pad_cells
from xtc.io.table.providers._provider import Provider

_SIGNATURE = re.compile(r' *"?TOA5"? *([,;\t])')  # and the delimiter
_LINES_SEARCHED = 10  # people add notes above the header
_HEADER_LINES = 4
_DATA_ROW = re.compile(r'[ "]*\d')
_ARRAY_INDEX = re.compile(r"\(([\d,]+)\)$")  # as in Temp(2), where brackets hold no units
_NO_UNITS = ("TS", "RN")  # under the time stamp and the record number


def _layout(lines: list[str], hints: Hints) -> Layout | None:
    for number in range(hints.skip_rows, len(lines))[:_LINES_SEARCHED]:
        signature = _SIGNATURE.match(lines[number])
        if signature and any(lines[number + 1 : number + 3]):
            return _read_header(lines, number, signature[1], hints)
    return None


def _header_lines(lines: list[str], first: int) -> list[int]:
    filled = (n for n in range(first, len(lines)) if re.search(r"\w", lines[n]))
    before_data = itertools.takewhile(lambda n: not _DATA_ROW.match(lines[n]), filled)
    return list(itertools.islice(before_data, _HEADER_LINES))


def _read_header(lines: list[str], first: int, delimiter: str, hints: Hints) -> Layout:
    header = _header_lines(lines, first)
    reader = csv.reader([lines[n] for n in header], delimiter=delimiter, skipinitialspace=True)
    rows = [[cell.strip() for cell in cells] for cells in reader]
    names, units = [*rows, [], []][1:3]

    below = dataclasses.replace(hints, delimiter=delimiter, skip_rows=header[-1] + 1, header=False)
    layout = find_layout(lines, below)
    if len(layout.kinds) > len(names):
        raise XtcError(f"the TOA5 header has {len(names)} names for {len(layout.kinds)} columns.")
    width = max(len(layout.kinds), sum(map(bool, names)))
    layout.kinds += ["number"] * (width - len(layout.kinds))
    layout.labels = [_ARRAY_INDEX.sub(r"_\1", name) for name in names[:width]]
    layout.units = ["" if unit in _NO_UNITS else unit for unit in pad_cells(units, width)]
    layout.notes = [lines[n].strip(",;\t") for n in (first, *header[3:])]
    return layout


PROVIDER = Provider(layout=_layout)
