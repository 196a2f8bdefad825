"""What a reader must know before trusting the counts of a summary, a plot or a report."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import xarray as xr

from xtc.core.errors import listing
from xtc.qc.display._tally import Counts, Tally
from xtc.qc.flags._coverage import DROPPED, dropped_rows, hardly_tested
from xtc.qc.flags._events import format_label, stamps

_FAR = 100  # a stamp this many times the record's span away from it is a stray
_MOST_STRAYS_ONE_IN = 10  # stamps at each end. The span is that of the stamps between them.


def notes_on(ds: xr.Dataset, tallies: Sequence[Tally]) -> list[str]:
    """List the notes on some variables."""
    dropped = int(ds.attrs.get(DROPPED, 0))
    return [
        *_on_untested_values(tallies),
        *_on_empty_rows(tallies),
        *_on_invalid_values(tallies),
        *([dropped_rows(dropped)] if dropped else []),
        *_on_stray_stamps(ds, tallies),
    ]


def is_sparse(missing: int, samples: int) -> bool:
    """Tell whether over a third of the rows are empty, so that the QCI could pass for bad data."""
    return 3 * missing > samples and missing < samples


def strays(x: np.ndarray) -> np.ndarray:
    """Tell which of some sorted times lie far from the rest, as from a clock that was reset."""
    if x.size < 3:
        return np.zeros(x.size, bool)
    rim = math.ceil(x.size / _MOST_STRAYS_ONE_IN)
    first, last = x[rim], x[-1 - rim]
    span = max(last - first, np.quantile(np.diff(x), 0.5, method="lower"))
    reach = _FAR * span if span > 0 else np.inf
    return np.asarray((x < first - reach) | (x > last + reach))


def _on_untested_values(tallies: Sequence[Tally]) -> Iterator[str]:
    by_check: dict[str, dict[Hashable, Counts]] = defaultdict(dict)
    for tally in tallies:
        for counts in tally.hardly_tested:
            by_check[counts.check.name][tally.name] = counts
    for by_variable in by_check.values():
        found = list(by_variable.values())
        tested = sum(counts.tested for counts in found)
        given = sum(counts.given for counts in found)
        yield hardly_tested(list(by_variable), found[0].check, tested, given)


def _on_empty_rows(tallies: Sequence[Tally]) -> Iterator[str]:
    alike = defaultdict(list)
    for tally in tallies:
        if is_sparse(tally.missing, tally.samples):
            alike[tally.samples, tally.missing, tally.passed].append(tally.name)
    for (samples, missing, passed), names in alike.items():
        yield (
            f"The QCI of {listing(names)} is low because {missing:,} of {samples:,} rows are "
            f"empty, and an empty row does not pass. Of the {samples - missing:,} values in the "
            f"other rows, {passed:,} pass."
        )
    if empty := [tally.name for tally in tallies if tally.is_empty]:
        yield f"There is no value to test in {listing(empty)}."


def _on_invalid_values(tallies: Sequence[Tally]) -> Iterator[str]:
    names = [
        tally.name
        for tally in tallies
        for counts in tally.checks
        if counts.check.kind == "valid_range" and 2 * counts.verdicts["failed"] > counts.given
    ]
    if names:
        yield f"Most values of {listing(names)} are invalid. The stated range may be wrong."


def _on_stray_stamps(ds: xr.Dataset, tallies: Sequence[Tally]) -> Iterator[str]:
    for dim in dict.fromkeys(tally.dim for tally in tallies):
        times = stamps(ds, dim)
        if times.dtype.kind != "M":
            continue
        times = times[times == times]  # without NaT
        times = times[times.argsort()]
        far = times[strays(np.asarray(times.astype(np.int64), np.float64))]
        if far.size:
            yield (
                f"{far.size:,} stamp{'s lie' if far.size > 1 else ' lies'} far from the "
                f"rest of {dim!r}, such as {format_label(far[0])}."
            )
