"""Names and units from the lines above a table's data."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

_WITH_UNITS = re.compile(r"(?P<name>.*?[^\s(\[])?\s*(?:\((?P<a>[^()]*)\)|\[(?P<b>[^\[\]]*)\])")
_UNIT = (
    r"(?:[cmkhd]?(?:m|s|pa|g|w|hz|bar|b)|°.?|deg[a-z_]*|met(?:er|re)s?|sec(?:ond)?s?|rad(?:ian)?s?"
    r"|k(?:no)?ts?|kn|mph|ft|n?mi|h|hr|min|yr|mo|dy|mn|k|c|celsius|psu|%|percent)"
    r"(?:\^|\*\*)?-?[\d²³]?"
)
_UNITS = re.compile(
    rf"(?:1/)?{_UNIT}(?:[/ .*·]{_UNIT}){{0,4}}|[(\[].*[)\]]|-+|1|units?|\w+ since .*"
    r"|(?:utc|gmt) ?(?:[+-][\d:]+)?|(?:yy|dd|mm|hh)[-ymdhst:/. ]*",
    re.IGNORECASE,
)

# Longer text is a sentence, on which the patterns would take long.
_LONGEST_UNITS, _LONGEST_LABEL = 80, 200
_LONGEST_NAME = 60  # characters of up to four bytes, within NetCDF's 256


class Heading(NamedTuple):
    """What the header says of one column."""

    name: str
    attrs: dict[str, str]


def are_units(cells: Sequence[str]) -> bool:
    """Say whether a row is mostly units."""
    filled = [cell for cell in cells if cell]
    return sum(bool(_UNITS.fullmatch(cell[:_LONGEST_UNITS])) for cell in filled) > len(filled) / 2


def headings(labels: Sequence[str], units: Sequence[str]) -> list[Heading]:
    """Give each column a name that NetCDF accepts, its units, and its label if that differs."""
    found = []
    for number, (label, unit) in enumerate(zip(labels, units, strict=True)):
        label = " ".join(unicodedata.normalize("NFC", label).split())
        match = _WITH_UNITS.fullmatch(label) if len(label) < _LONGEST_LABEL else None
        if match:
            label = match["name"] or ""
            unit = unit.strip("-") or match["a"] or match["b"] or ""
        if unit[:1] + unit[-1:] in ("()", "[]"):
            unit = unit[1:-1]
        name = re.sub(r"[^\w.]+", "_", label).strip("_.")[:_LONGEST_NAME] or f"column_{number}"
        attrs = {"long_name": label if label != name else "", "units": unit.strip(" -")}
        found.append(Heading(name, {key: value for key, value in attrs.items() if value}))
    return found


def unique_name(name: str, taken: set[str]) -> str:
    """Return ``name``, numbered if need be, and add it to ``taken``."""
    unique, number = name, 1
    while unique in taken:
        number += 1
        unique = f"{name}_{number}"
    taken.add(unique)
    return unique
