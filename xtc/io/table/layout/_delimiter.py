"""Finding the character between the columns.

Semicolons, bars and tabs are tried before commas and spaces, which also stand inside cells: in
decimals, dates and names. Of two candidates, the one wins that makes more cells into values.
"""

from __future__ import annotations

import re

from xtc.core.errors import XtcError
from xtc.io.table.layout._cells import SPACES, kind_of, split_line
from xtc.io.table.layout._layout import Hints

_LINES_TRIED = 50
_QUOTED = re.compile(r'"[^"]*"')
_TWO_NUMBERS_OR_ONE = re.compile(r"\s*[+-]?\d+,\d+(?:[eE][+-]?\d+)?\s*")


class _Sample:
    """The top of a file, and what splitting it at a mark would give."""

    def __init__(self, top: dict[int, str], missing: frozenset[str]) -> None:
        self.top = top
        self.missing = missing
        self.with_digits = [line for line in top.values() if re.search(r"\d", line)]
        self.with_digits = self.with_digits or list(top.values())
        # The first third may be a preamble.
        self.rows = self.with_digits[len(self.with_digits) // 3 :][-_LINES_TRIED:]
        self.unquoted = [_QUOTED.sub("0", line) for line in self.rows]

    def is_common(self, mark: str) -> bool:
        """Tell whether at least half of the rows have a mark outside quotes."""
        return sum(mark in line for line in self.unquoted) >= len(self.unquoted) / 2

    def share_of_values(self, delimiter: str) -> float:
        """Give the share of cells that are numbers, times or gaps, if split at ``delimiter``."""
        cells = [cell for line in self.rows for cell in split_line(line, delimiter)]
        return sum(map(self._is_value, cells)) / len(cells)

    def splits_better(self, one: str, other: str) -> bool:
        """Tell whether ``one`` is common, and gives more values than ``other``."""
        return self.is_common(one) and self.share_of_values(one) > self.share_of_values(other)

    def _is_value(self, cell: str) -> bool:
        # "12," is a number, but more likely one with its delimiter.
        return cell in self.missing or (kind_of(cell) != "text" and not cell.endswith(","))


def find_delimiter(top: dict[int, str], hints: Hints) -> str:
    """Find the delimiter of the lines ``top``, which are given by their numbers."""
    sample = _Sample(top, hints.missing)
    for mark in ";|":
        if sample.is_common(mark) and not sample.splits_better("\t", mark):
            return mark
    if sample.is_common("\t") and not sample.splits_better(",", "\t"):
        return _tab_or_spaces(sample)
    if not sample.is_common(","):
        return SPACES
    if all(_TWO_NUMBERS_OR_ONE.fullmatch(line) for line in sample.unquoted if "," in line):
        return "," if _has_two_columns(sample, hints.decimal) else SPACES
    return SPACES if sample.splits_better(SPACES, ",") else ","


def _starts_with_text(line: str) -> bool:
    return kind_of(line.split()[0]) == "text"


def _tab_or_spaces(sample: _Sample) -> str:
    """Tell tabs that each end a cell from tabs that only line columns up, as spaces would."""
    if _tabs_settle_it([line for line in sample.top.values() if "\t" in line.strip()]):
        return "\t"
    rows = [line for line in sample.with_digits if not _starts_with_text(line)]

    def is_ragged(delimiter: str) -> bool:
        return len({len(split_line(line, delimiter)) for line in rows}) > 1

    if any("\t\t" in line for line in rows) and is_ragged("\t") and not is_ragged(SPACES):
        return SPACES
    only_spaces_give_values = sample.share_of_values("\t") < sample.share_of_values(SPACES) == 1
    return SPACES if only_spaces_give_values else "\t"


def _tabs_settle_it(lines: list[str]) -> bool:
    """Say whether a header has as many tabs as every row, while their spaces do not line up."""
    if len({line.count("\t") for line in lines}) != 1 or not _starts_with_text(lines[0]):
        return False
    words_per_cell = {tuple(len(cell.split()) for cell in line.split("\t")) for line in lines}
    return len(words_per_cell) > 1


def _has_two_columns(sample: _Sample, decimal: str | None) -> bool:
    """Tell whether rows such as ``1,5`` hold two numbers, by the decimal mark or the header."""
    if decimal is not None:
        return decimal == "."
    for line in reversed(sample.top.values()):
        cells = split_line(line, ",")
        if kind_of(cells[0]) == "text" and cells[0] not in sample.missing:
            return len(cells) > 1
    number = next(n for n, line in sample.top.items() if "," in line)
    raise XtcError(
        f"line {number + 1}: {sample.top[number].strip()!r} can be one number or two. Pass "
        "decimal=',' for one column, or delimiter=',' for two."
    )
