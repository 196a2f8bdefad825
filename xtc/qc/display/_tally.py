"""Counting the verdicts of each variable, for the summary, the plots and the report."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial, update_wrapper
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xtc.core.arguments import require_dataset
from xtc.core.cf.checked.bits import Check, Flags
from xtc.core.cf.checked.links import find_link
from xtc.core.cf.checked.reading import read_flags
from xtc.core.cf.series import find_series
from xtc.core.compute.reductions import reduce_cells
from xtc.core.dims import coords_within
from xtc.core.errors import XtcError, listing
from xtc.qc.flags._bits import Keys, axis_of, checked_names, warn_of_lost_flags
from xtc.qc.flags._coverage import (
    DROPPED,
    coverage_masks,
    dropped_rows,
    hardly_tested,
    mostly_empty,
)
from xtc.qc.flags._events import stamps, worded
from xtc.qc.flags._kinds import kind_of
from xtc.qc.flags._runs import computed, in_pieces
from xtc.qc.flags._verdicts import passes, result_names
from xtc.qc.samples._time_filter import TimeFilter, kept

_FAR = 100  # a stamp this many times the record's span away from it is a stray


class Counts(NamedTuple):
    """What one check found."""

    check: Check
    verdicts: dict[str, int]
    given: int  # the values that it was to test
    tested: int

    @property
    def are_gaps(self) -> bool:
        """Whether its failures are empty rows or fill values, and no wrong measurements."""
        return kind_of(self.check).finds != "wrong values"


@dataclass(frozen=True)
class Tally:
    """The counts of one variable. They leave out the cells that never have a value."""

    name: Hashable
    dim: Hashable
    flags: Flags
    keep: xr.Variable  # the samples that count
    live: xr.Variable  # the cells that have a value
    per_cell: xr.DataArray  # the QCI
    flagged: np.ndarray  # how many values of each cell failed or are suspect
    samples: int
    passed: int
    failed: int
    suspect: int
    missing: int
    checks: list[Counts]

    @property
    def cells(self) -> int:
        return int(self.live.sum())

    @property
    def qci(self) -> float:
        return self.passed / self.samples if self.samples else np.nan

    @property
    def is_empty(self) -> bool:
        return bool(self.checks) and self.missing == self.samples

    @property
    def hardly_tested(self) -> list[Counts]:
        return [counts for counts in self.checks if 2 * counts.tested < counts.given]


def is_sparse(missing: int, samples: int) -> bool:
    """Tell whether so many rows are empty that a reader could take the QCI for bad data."""
    return samples < 3 * missing < 3 * samples


def worded_qci(value: float) -> str:
    """Write a QCI, which reads 1.0000 only if nothing was rejected."""
    return f"{min(value, 0.9999) if value < 1 else value:.4f}"


def _count_flags(*blocks: np.ndarray, rank: int, flags: Flags) -> np.ndarray:
    """Count per cell, in the order in which ``_tally`` reads."""
    values, good, bits, keep = blocks
    present, bits = np.isfinite(values) & keep, bits * keep

    def count(found: np.ndarray) -> np.ndarray:
        return np.asarray(found.sum(-1, np.uint32))

    flagged = present & (bits & flags.mask("failed", "suspect") != 0)
    counts = [count(found) for found in (flagged, keep, present, good & keep)]
    counts += [count(bits & flags.mask(verdict) != 0) for verdict in ("failed", "suspect")]
    for check in flags.checks:
        untested, skipped = coverage_masks(flags, check)
        counts += [count(bits & mask != 0) for mask in check.masks.values()]
        counts += [count(present & (bits & mask == 0)) for mask in (skipped, skipped | untested)]
    return np.stack(counts, axis=-1, dtype=np.float64)


def _counts(
    ds: xr.Dataset, name: Hashable, dim: Hashable, keep: xr.Variable, reject_suspect: bool
) -> Any:
    flags, good = read_flags(ds, name), passes(ds, name, reject_suspect=reject_suspect)
    bits = xr.Variable((), np.int8(0)) if flags.bits is None else flags.bits
    count = update_wrapper(partial(_count_flags, flags=Flags(None, flags.checks)), _count_flags)
    width = 6 + flags.width + 2 * len(flags.checks)
    return reduce_cells(count, np.add, [ds.variables[name], good, bits, keep], [dim], width).data


def _tally(
    ds: xr.Dataset, name: Hashable, dim: Hashable, keep: xr.Variable, counts: np.ndarray
) -> Tally:
    flags, cells = read_flags(ds, name), [d for d in ds.variables[name].dims if d != dim]
    flagged, rows, values, passing = np.moveaxis(counts[..., :4], -1, 0)
    live = values > 0
    if not live.any():  # a dead sensor is no land
        live = np.ones_like(live)
    _, samples, present, passed, failed, suspect, *rest = counts[live].sum(0).astype(int).tolist()
    following = iter(rest)
    checks = [
        Counts(
            c, {verdict: next(following) for verdict in c.masks}, next(following), next(following)
        )
        for c in flags.checks
    ]
    qci = np.where(live, passing / np.maximum(rows, 1), np.nan)
    return Tally(
        name,
        dim,
        flags,
        keep,
        xr.Variable(cells, live),
        xr.DataArray(qci, coords_within(ds, cells), cells),
        flagged,
        samples,
        passed,
        failed,
        suspect,
        samples - present,
        checks,
    )


def checked_or_all(ds: xr.Dataset, key: Keys) -> Keys:
    """Settle a ``key`` that by default names the checked variables that are not empty, if any."""
    require_dataset(ds, "quality control")
    if key is not None:
        return key
    warn_of_lost_flags(ds)
    return [name for name in checked_names(ds) if ds.variables[name].size] or None


def tallied(
    ds: xr.Dataset,
    key: Keys,
    dim: Hashable | None,
    reject_suspect: bool,
    time_filter: TimeFilter = None,
) -> tuple[xr.Dataset, list[Tally]]:
    """Count in one pass. Also return the Dataset, in pieces that are small enough to work on."""
    axes = {name: axis_of(ds, name, dim) for name in result_names(ds, key, dim)}
    if empty := [name for name in axes if not ds.variables[name].size]:
        raise XtcError(f"{empty[0]!r} has no samples to report on. Widen the selection.")
    used = {
        k: axis
        for name, axis in axes.items()
        for k in (name, find_link(ds.variables, name).flags)
        if k in ds.data_vars
    }
    ds = ds.assign({name: in_pieces(ds.variables[name], axis) for name, axis in used.items()})
    jobs = [(ds, name, axis, kept(ds, time_filter, [name], [axis])) for name, axis in axes.items()]
    if (series := find_series(ds)) and series.instance is not None:  # padding is no sample
        stamped = ds.variables[series.time].notnull()
        jobs = [(*job[:3], job[3] & stamped if job[2] == series.sample else job[3]) for job in jobs]
    counts = computed([_counts(*job, reject_suspect) for job in jobs])
    return ds, [_tally(*job, found) for job, found in zip(jobs, counts, strict=True)]


def strays(x: np.ndarray) -> np.ndarray:
    """Tell which of some sorted times lie far from the rest, as from a clock that was reset."""
    if x.size < 3:
        return np.zeros(x.size, bool)
    rim = -(-x.size // 10)
    first, last = x[rim], x[-1 - rim]
    span = max(last - first, np.quantile(np.diff(x), 0.5, method="lower"))
    reach = _FAR * span if span > 0 else np.inf
    return np.asarray((x < first - reach) | (x > last + reach))


def notes_on(ds: xr.Dataset, tallies: Sequence[Tally]) -> list[str]:
    """List what a reader must know before trusting the counts."""
    notes, by_check = [], defaultdict(list)
    for tally in tallies:
        for counts in tally.hardly_tested:
            by_check[counts.check.name].append((tally.name, counts))
    for same in by_check.values():
        names, found = zip(*same, strict=True)
        tested, given = sum(c.tested for c in found), sum(c.given for c in found)
        notes.append(hardly_tested(names, found[0].check, tested, given))
    sparse = defaultdict(list)
    for tally in tallies:
        if is_sparse(tally.missing, tally.samples):
            sparse[tally.samples, tally.missing, tally.passed].append(tally.name)
    notes += [mostly_empty(names, *counts) for counts, names in sparse.items()]
    if empty := [tally.name for tally in tallies if tally.is_empty]:
        notes.append(f"There is no value to test in {listing(empty)}.")
    if invalid := [
        tally.name
        for tally in tallies
        for check, verdicts, given, _ in tally.checks
        if check.kind == "valid_range" and 2 * verdicts["failed"] > given
    ]:
        notes.append(
            f"Most values of {listing(invalid)} are invalid. The stated range may be wrong."
        )
    if dropped := int(ds.attrs.get(DROPPED, 0)):
        notes.append(dropped_rows(dropped))
    for dim in dict.fromkeys(tally.dim for tally in tallies):
        if (times := stamps(ds, dim)).dtype.kind == "M":
            times = times[times == times]  # without NaT
            times = times[times.argsort()]
            far = times[strays(np.asarray(times.astype(np.int64), np.float64))]
            if far.size:
                notes.append(
                    f"{far.size:,} stamp{'s lie' if far.size > 1 else ' lies'} far from the "
                    f"rest of {dim!r}, such as {worded(far[0])}."
                )
    return notes
