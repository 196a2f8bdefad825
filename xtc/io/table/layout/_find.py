"""The order of the steps that find a layout. Only the top of the file is looked at."""

from __future__ import annotations

import re

from xtc.core.errors import XtcError
from xtc.io.table.layout._cells import filled_width, pad_cells, split_line
from xtc.io.table.layout._delimiter import find_delimiter
from xtc.io.table.layout._layout import Hints, Layout
from xtc.io.table.layout._names import read_header
from xtc.io.table.layout._rows import column_kinds, first_row

_MOST_COLUMNS = 10_000

# The sample ends at either limit, but very long lines still give a header and some rows.
_SAMPLE_LINES, _SAMPLE_CHARACTERS, _FEWEST_SAMPLE_LINES = 1000, 200_000, 6
_LONGEST_PREAMBLE = 100  # lines of a full sample that may be no rows
_LONGEST_CELL = 50  # lines; a quote that stays open for longer is a stray one

_COMMENT = r"[ \t]*\"?(?:#(?![A-Z/0]+[!?]|N/A|NV\b|##+(?:[,;\t]|$))|%|!|//|```)"
_is_comment = re.compile(_COMMENT).match  # Excel's #DIV/0!, #N/A and ### are cells
_is_empty = re.compile(r'[\s,;|"]*').fullmatch
_EXCEL_DELIMITER = re.compile(r"sep=(.)")
_OPEN_QUOTE = re.compile(r'(^|[,;|\s])"[^"]*$')
_SKIPPED = re.compile(rf'\n(?:{_COMMENT}[^\n]*|[ \t\f,;|"]*[ \t\f,;|](?:"")?|"")(?=\n)')
_SKIP_SIGNS = (*'#%!`"\f', "//", ",\n", ";\n", "|\n", " \n", "\t\n")


def find_layout(lines: list[str], hints: Hints) -> Layout:
    """Work out the layout from the top of the file."""
    top, declared = _top_lines(lines, hints.skip_rows)
    if not top:
        raise XtcError("there is no table in it: every line is empty, skipped or a comment.")
    delimiter = hints.delimiter or declared or find_delimiter(top, hints)
    rows = {number: split_line(line, delimiter) for number, line in top.items()}
    if max(map(len, rows.values())) > _MOST_COLUMNS:
        raise XtcError(f"there are more columns than the limit of {_MOST_COLUMNS:,}.")
    kinds = column_kinds(list(rows.values()), hints.missing)
    start = first_row(rows, kinds, hints)
    sample = [cells for number, cells in rows.items() if number >= start]
    layout = Layout(kinds, sample, delimiter=delimiter, start=start, body=_body(lines[start:]))

    above = {n: lines[n] for n in rows if n < start}
    comments = {n: lines[n] for n in range(hints.skip_rows, start) if _is_comment(lines[n])}
    used = read_header(layout, above, comments, hints.header)
    layout.notes = [lines[n].strip(" \t,;") for n in sorted({*above, *comments} - {*used})]
    _drop_empty_last_columns(layout)
    return layout


def _top_lines(lines: list[str], first: int) -> tuple[dict[int, str], str | None]:
    """Give the first lines that hold cells, by number, and the delimiter that Excel declares."""
    top: dict[int, str] = {}
    declared = None
    size, resume = 0, 0
    for number in range(first, len(lines)):
        line = lines[number]
        if number < resume or _is_comment(line) or _is_empty(line):
            continue
        if not top and _EXCEL_DELIMITER.fullmatch(line):
            declared = declared or line[-1]
            continue
        resume = _end_of_row(lines, number)
        top[number] = " ".join(lines[number:resume])
        size += len(top[number])
        is_large = size > _SAMPLE_CHARACTERS and len(top) >= _FEWEST_SAMPLE_LINES
        if is_large or len(top) == _SAMPLE_LINES:
            break
    return top, declared


def _end_of_row(lines: list[str], number: int) -> int:
    """Give the line after the row that starts here. A quoted cell may run over several lines."""
    if lines[number].count('"') % 2 and _OPEN_QUOTE.search(lines[number]):
        for later in range(number + 1, min(number + _LONGEST_CELL, len(lines))):
            if lines[later].count('"') % 2:
                return later + 1
    return number + 1


def _body(lines: list[str]) -> str:
    """Join lines. Comments and empty rows become blank, so that the others keep their numbers."""
    body = "\n".join([*lines, ""])
    # A search for one character is far quicker than one for two, and both than the pattern.
    if any(sign[0] in body and sign in body for sign in _SKIP_SIGNS):
        return _SKIPPED.sub("\n", f"\n{body}")[1:]
    return body


def _drop_empty_last_columns(layout: Layout) -> None:
    """Leave out the empty, unnamed columns that a delimiter at the end of each line makes."""
    width = max(map(filled_width, [layout.labels, *layout.sample]))
    width = min(width, len(layout.kinds))
    goes_on = len(layout.sample) >= _SAMPLE_LINES - _LONGEST_PREAMBLE
    if goes_on and not layout.labels and width < len(layout.kinds):
        # Past the sample, such a column may yet hold values.
        value_at_end = re.compile(rf"[^\s{re.escape(layout.delimiter)}] *\n")
        if value_at_end.search(layout.body):
            width = len(layout.kinds)
    layout.kinds = layout.kinds[:width]
    layout.labels = pad_cells(layout.labels, width)
    layout.units = pad_cells(layout.units, width)
