"""Writing what is known of an input as a page of text."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence

from xtc.core.errors import listing
from xtc.core.text import Text
from xtc.io.inspection._layout import Facts

_WIDTH, _MARGIN = 100, 12
_MOST_LAYOUTS = 4
_WIDEST_COLUMN = 30  # one long name is not to push all rows aside
_COUNTS = {
    "gaps": "gaps",
    "repeated": "repeated",
    "out_of_order": "out of order",
    "missing": "missing",
}


class Inspection(Text):
    """The text that :func:`xtc.inspect` returns.

    The attribute ``facts`` holds the same information in a dictionary, for use in a program.
    """

    facts: Facts

    @classmethod
    def of(cls, facts: Facts, reword: Callable[[str], str] = str) -> Inspection:
        """Write the page. ``reword`` adapts questions and warnings, as for the command line."""
        page = f"\n\n{'-' * _WIDTH}\n\n".join(
            _page(part, reword) for part in (facts, *facts["parts"])
        )
        # Text from a file must not steer a terminal.
        result = cls(re.sub(r"[^\n\x20-\x7e\xa0-\U0010ffff]", "?", page))
        result.facts = facts
        return result

    @property
    def kind(self) -> str:
        """The kind of data, such as "station", "track" or "grid"."""
        return str(self.facts["kind"])

    @property
    def questions(self) -> list[str]:
        """What the data leave unclear. Each question says how to give the answer."""
        return [text for part in (self.facts, *self.facts["parts"]) for text in part["questions"]]


def _row(title: str, text: str) -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=title.ljust(_MARGIN),
        subsequent_indent=" " * _MARGIN,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _source(found: Facts) -> str:
    return (
        f"{found['variable']}, by {found['evidence']}" if found["variable"] else found["evidence"]
    )


def _layout_rows(layout: Facts) -> Iterator[str]:
    if time := layout.get("time"):
        span = " to ".join(dict.fromkeys(time[end] for end in ("start", "end") if end in time))
        calendar = f" in the {time['calendar']} calendar" if "calendar" in time else ""
        yield _row("Time", f"{span or 'no values'}{calendar} ({_source(time)})")
        counts = [f"{word}: {time[key]:,}" for key, word in _COUNTS.items() if time.get(key)]
        step = [f"usual step: {time['step']}"] if "step" in time else []
        yield _row("", "; ".join([f"stamps: {time['stamps']:,}", *step, *counts]))
    others = [
        (key, layout[key]) for key in ("runs", "lead", "latitude", "longitude") if key in layout
    ]
    for title, found in [*others, *(("level", level) for level in layout["levels"])]:
        yield _row(title.capitalize(), f"{found['extent']} ({_source(found)})")


def _spell_range(low: float | None, high: float | None) -> str:
    if low is None:
        return "" if high is None else f"to {high:g}"
    return f"from {low:g}" if high is None else f"{low:g} to {high:g}"


def _notes(variable: Facts) -> Iterator[str]:
    direction = variable["direction"]
    if direction and direction["sense"]:
        way = {"from": "coming from", "to": "going to"}[direction["sense"]]
        yield f"direction, {way} ({direction['evidence']})"
    elif direction:
        yield "direction, 'from' or 'to' is not stated"
    if variable["flags"]:
        yield f"flags in {', '.join(variable['flags'])}"


def _variable_rows(variables: Mapping[str, Facts]) -> Iterator[str]:
    rows = [["Variable", "units", "valid range", ""]]
    for name, facts in variables.items():
        limits = _spell_range(*facts["valid_range"] or (None, None))
        rows.append([name, facts["units"] or "not stated", limits, "; ".join(_notes(facts))])
    widths = [min(max(map(len, column)), _WIDEST_COLUMN) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "   ".join(map(str.ljust, row, widths)).rstrip()


def _flag_rows(flags: Mapping[str, Facts]) -> Iterator[str]:
    holders: dict[str, list[str]] = {}
    for name, facts in flags.items():
        told = "; ".join(f"{verdict}: {', '.join(codes)}" for verdict, codes in facts.items())
        holders.setdefault(told or "no meanings are stated", []).append(name)
    for told, names in holders.items():
        yield _row("Flags", ", ".join(names))
        yield _row("", told)


def _page(facts: Facts, reword: Callable[[str], str]) -> str:
    inputs, parts = facts["inputs"], facts["layouts"]
    top = []
    if inputs:
        many = f"{len(inputs):,} files, from {inputs[0]} to {inputs[-1]}"
        top.append(_row("Input", many if len(inputs) > 1 else inputs[0]))
    top.append(_row("Kind", f"{facts['kind']}: {facts['evidence']}"))
    if facts["spectra"] and parts:
        top.append(_row("Layout", f"{parts[0]['kind']}: {parts[0]['evidence']}"))
    if facts["sizes"]:
        top.append(_row("Sizes", ", ".join(f"{k}: {n:,}" for k, n in facts["sizes"].items())))
    blocks: list[Sequence[str]] = [[*top, *(_layout_rows(parts[0]) if parts else ())]]
    for part in parts[1:_MOST_LAYOUTS]:
        title = f"{part['kind']}, for {listing(part['variables'])}: {part['evidence']}"
        blocks.append([_row("Also", title), *_layout_rows(part)])
    if len(parts) > _MOST_LAYOUTS:
        blocks.append([_row("Also", f"{len(parts) - _MOST_LAYOUTS} more sets of coordinates")])
    if facts["variables"]:
        blocks.append(list(_variable_rows(facts["variables"])))
    blocks.append(list(_flag_rows(facts["flags"])))
    blocks.append([_row("Warning", reword(text)) for text in facts["warnings"]])
    blocks.append([_row("Question", reword(text)) for text in facts["questions"]])
    if not facts["questions"] and not facts["parts"]:
        blocks.append([_row("Questions", "none")])
    return "\n\n".join("\n".join(block) for block in blocks if block)
