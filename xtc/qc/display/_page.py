"""The quality report: what its HTML page says of each variable, and in which order."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import find_coordinate
from xtc.core.cf.positions import find_levels
from xtc.core.cf.units import units_of
from xtc.core.display.page import render_page
from xtc.core.errors import check_integer
from xtc.core.text import titled
from xtc.io import atomic_path, check_output
from xtc.qc.display._notes import notes_on
from xtc.qc.display._pictures import map_picture, series_picture
from xtc.qc.display._series import Series, ranked_cells, read_series
from xtc.qc.display._tally import Counts, Tally, format_qci, tally_variables
from xtc.qc.flags._bits import Keys, variables_as_key
from xtc.qc.flags._events import COLUMNS, Stamps, event_table, format_label, places, stamps
from xtc.qc.samples._time_filter import TimeFilter

_WORST_LISTED = 10


class WorstCell(NamedTuple):
    place: str
    qci: float
    flagged: int


class Picture(NamedTuple):
    place: str
    qci: float
    uri: str


@dataclass
class Section:
    """What the page says of one variable."""

    number: int
    tally: Tally
    about: str
    is_coordinate: bool
    map: str | None = None
    worst: list[WorstCell] = field(default_factory=list)
    series: list[Picture] = field(default_factory=list)

    @property
    def findings(self) -> list[Counts]:
        """The checks that flagged something."""
        return [c for c in self.tally.checks if c.verdicts["failed"] or c.verdicts.get("suspect")]

    def urgency(self, counts: Counts) -> tuple[bool, ...]:
        """Sort wrong measurements first, then suspect ones, then gaps, and coordinates last."""
        return self.is_coordinate, counts.are_gaps, not counts.verdicts["failed"]

    @property
    def is_folded(self) -> bool:
        """Whether there is nothing to show that is this measurement's own."""
        own = [counts for counts in self.findings if counts.check.kind != "timestamp"]
        return self.is_coordinate or not (own or self.tally.hardly_tested)


def _findings(sections: list[Section]) -> list[tuple[Section, Counts, int]]:
    """List the findings by urgency, and count the variables that share one of their stamps."""
    found = [(section, counts) for section in sections for counts in section.findings]
    shared: dict[Hashable, list[tuple[Section, Counts]]] = {}
    for section, counts in sorted(found, key=lambda pair: pair[0].urgency(pair[1])):
        owner = None if counts.check.kind == "timestamp" else section.number
        shared.setdefault((owner, counts.check.name), []).append((section, counts))
    return [(*same[0], len(same)) for same in shared.values()]


def _worst_cells(ds: xr.Dataset, tally: Tally, cells: np.ndarray) -> list[WorstCell]:
    """Describe those of some cells at which anything is amiss."""
    words, _ = places(ds, tally.per_cell.dims, cells)
    shares, counts = tally.per_cell.values.flat[cells], tally.flagged.flat[cells]
    return [
        WorstCell(place, qci, int(count))
        for place, qci, count in zip(words, shares, counts, strict=True)
        if qci < 1 or count
    ]


def _count_flagged(series: Series) -> int:
    return int(np.count_nonzero((series.failed | series.suspect) & np.isfinite(series.values)))


def _section(
    ds: xr.Dataset, number: int, tally: Tally, max_series: int, reject_suspect: bool
) -> Section:
    """Draw the map, and find the worst cells and draw their series."""
    variable, qci = ds.variables[tally.name], tally.per_cell
    coordinates = [found.name for found in find_levels(ds)]
    coordinates += [find_coordinate(ds, "latitude"), find_coordinate(ds, "longitude")]
    about = titled(variable.attrs.get("long_name", ""), units_of(variable)).strip()
    section = Section(number, tally, about, tally.name in coordinates)
    if section.is_coordinate and not section.findings:
        return section
    ranked = ranked_cells(tally)
    if tally.cells > max(1, max_series):
        section.map = map_picture(qci)
        section.worst = _worst_cells(ds, tally, ranked[:_WORST_LISTED])
        ranked = ranked[: max(1, np.count_nonzero(tally.flagged))]
    series = read_series(ds, tally, ranked[:max_series], reject_suspect)
    series.sort(key=_count_flagged, reverse=True)
    section.series = [Picture(s.place, s.qci, series_picture(s)) for s in series[:max_series]]
    return section


def _choose_events(
    ds: xr.Dataset, sections: list[Section], dim: Hashable | None, most: int
) -> dict[str, Any]:
    """List the longest events, shared out evenly so that no check buries the events of another."""
    among = {s.tally.name: s.tally.keep & s.tally.live for s in sections}
    table, left_out = event_table(ds, among, dim, most)
    minor = {
        (s.tally.name, counts.check.name)
        for s in sections
        for counts in s.tally.checks
        if s.is_coordinate or counts.are_gaps
    }
    groups = table.groupby(["variable", "check", "verdict"], sort=False)["count"]
    ranks = np.asarray(groups.rank(method="first", ascending=False) if len(table) else [])
    pairs = zip(table["variable"], table["check"], strict=True)
    is_minor = np.array([pair in minor for pair in pairs], bool)
    # The groups take turns. Of a minor one, only the longest event goes before all the others'.
    turns = np.lexsort((ranks, is_minor & (ranks > 1)))
    chosen = table.iloc[np.sort(turns[:most])]
    events = chosen[list(COLUMNS)].to_dict("records")
    longest = sorted(events, key=lambda event: (event["verdict"] == "failed", event["count"]))
    return {
        "event_count": len(table) + left_out,
        "events": [e for e in events if (e["variable"], e["check"]) not in minor],
        "minor_events": [e for e in events if (e["variable"], e["check"]) in minor],
        "longest": {(event["variable"], event["check"]): event for event in longest},
    }


def _extent(times: Stamps) -> tuple[int, Any, Any]:
    """Give the number of rows, and the earliest and latest stamp, or the first and last label."""
    known = times[~pd.isna(times)]
    if known.size and known.dtype.kind in "Mm":
        return times.size, known.min(), known.max()
    return times.size, times[0], times[-1]


def _format_value(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.6g}"


@variables_as_key
def report(
    ds: xr.Dataset,
    path: str | Path,
    key: Keys = None,
    *,
    variables: Keys = None,
    title: str | None = None,
    overwrite: bool = False,
    reject_suspect: bool = False,
    max_events: int = 200,
    max_series: int = 3,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
) -> Path:
    """Write one self-contained HTML page: what needs attention, the QCI, series and events.

    Grids and sets of stations also get a map of the QCI and their worst cells. Cells that never
    have a value, such as land, are left out. This computes, block by block.

    Parameters
    ----------
    path
        The page to write.
    key, variables, reject_suspect, dim
        As in ``mask``.
    title
        The heading. By default the Dataset's ``title`` attribute.
    overwrite
        Replace an existing file.
    max_events
        List at most this many events: the longest of each check of each variable.
    max_series
        Plot at most this many cells of each variable, worst first.
    time_filter
        The samples to report on, as in ``check_missing``.

    Returns
    -------
    pathlib.Path
        The page.

    Examples
    --------
    >>> import tempfile
    >>> ds = xr.Dataset({"hs": ("time", [1.0, 40.0, 2.0])})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ds.qc.check_range((0, 25)).qc.report(f"{folder}/buoy.html").name
    'buoy.html'
    """
    max_events = check_integer("max_events", max_events, at_least=0)
    max_series = check_integer("max_series", max_series, at_least=0)
    sources = [
        ds.encoding.get("source"),
        *(v.encoding.get("source") for v in ds.variables.values()),
    ]
    check_output(path, overwrite=overwrite, inputs={s for s in sources if isinstance(s, str)})
    ds, tallies = tally_variables(ds, key, dim, reject_suspect, time_filter)
    sections = [_section(ds, *pair, max_series, reject_suspect) for pair in enumerate(tallies, 1)]
    shown = [section for section in sections if not section.is_folded]
    events = _choose_events(ds, sections, dim, max_events)
    page = render_page(
        "xtc.qc.display",
        "report.html.jinja",
        {"share": format_qci, "worded": format_label, "value": _format_value},
        title=title or ds.attrs.get("title") or "Quality control report",
        spans={tally.dim: _extent(stamps(ds, tally.dim)) for tally in tallies},
        notes=notes_on(ds, tallies),
        findings=_findings(sections),
        shown=sorted(shown, key=lambda s: min(map(s.urgency, s.findings), default=(True,))),
        folded=sorted((s for s in sections if s.is_folded), key=lambda s: s.is_coordinate),
        is_checked=any(tally.checks for tally in tallies),
        is_filtered=time_filter is not None,
        has_cells=any(tally.per_cell.ndim for tally in tallies),
        placed=any(event["place"] for event in events["longest"].values()),
        reject_suspect=reject_suspect,
        attrs=ds.attrs,
        **events,
    )
    with atomic_path(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return Path(path).expanduser()
