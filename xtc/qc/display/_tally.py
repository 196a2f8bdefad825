"""Counting the verdicts of each variable, for the summary, the plots and the report."""

from __future__ import annotations

from collections.abc import Hashable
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
from xtc.core.errors import XtcError
from xtc.qc.flags._bits import Keys, axis_of, checked_names, warn_of_lost_flags
from xtc.qc.flags._coverage import coverage_masks
from xtc.qc.flags._kinds import kind_of
from xtc.qc.flags._runs import compute_together, in_pieces
from xtc.qc.flags._verdicts import passes, result_names
from xtc.qc.samples._time_filter import TimeFilter, read_time_filter

_TOTALS = ("samples", "present", "passed", "flagged", "failed", "suspect")


class _Subject(NamedTuple):
    """A variable to count, along which dimension, and which of its samples."""

    name: Hashable
    dim: Hashable
    keep: xr.Variable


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
        """The checks that could test fewer than half of the values."""
        return [counts for counts in self.checks if 2 * counts.tested < counts.given]


def format_qci(value: float) -> str:
    """Write a QCI, which reads 1.0000 only if nothing was rejected."""
    return f"{min(value, 0.9999) if value < 1 else value:.4f}"


def _count_flags(*blocks: np.ndarray, rank: int, flags: Flags) -> np.ndarray:
    """Count per cell: the ``_TOTALS``, and then each check's verdicts, given and tested values."""
    values, good, bits, keep = blocks
    present, bits = np.isfinite(values) & keep, bits * keep

    def count(found: np.ndarray) -> np.ndarray:
        return np.asarray(found.sum(-1, np.uint32))

    totals = {
        "samples": count(keep),
        "present": count(present),
        "passed": count(good & keep),
        "flagged": count(present & (bits & flags.mask("failed", "suspect") != 0)),
        "failed": count(bits & flags.mask("failed") != 0),
        "suspect": count(bits & flags.mask("suspect") != 0),
    }
    counts = [totals[name] for name in _TOTALS]
    for check in flags.checks:
        untested, skipped = coverage_masks(flags, check)
        counts += [count(bits & mask != 0) for mask in check.masks.values()]
        counts += [count(present & (bits & mask == 0)) for mask in (skipped, skipped | untested)]
    return np.stack(counts, axis=-1, dtype=np.float64)


def _lazy_counts(ds: xr.Dataset, subject: _Subject, reject_suspect: bool) -> Any:
    name, dim, keep = subject
    flags, good = read_flags(ds, name), passes(ds, name, reject_suspect=reject_suspect)
    bits = xr.Variable((), np.int8(0)) if flags.bits is None else flags.bits
    count = update_wrapper(partial(_count_flags, flags=Flags(None, flags.checks)), _count_flags)
    width = len(_TOTALS) + flags.width + 2 * len(flags.checks)
    return reduce_cells(count, np.add, [ds.variables[name], good, bits, keep], [dim], width).data


def _read_counts(ds: xr.Dataset, subject: _Subject, counts: np.ndarray) -> Tally:
    """Name what ``_count_flags`` found, and sum it over the cells."""
    name, dim, keep = subject
    flags, cells = read_flags(ds, name), [d for d in ds.variables[name].dims if d != dim]
    per_cell = {total: counts[..., at] for at, total in enumerate(_TOTALS)}
    live = per_cell["present"] > 0
    if not live.any():  # a dead sensor is no land
        live = np.ones_like(live)
    qci = np.where(live, per_cell["passed"] / np.maximum(per_cell["samples"], 1), np.nan)

    sums = iter(counts[live].sum(0).astype(int).tolist())
    totals = {total: next(sums) for total in _TOTALS}
    checks = []
    for check in flags.checks:
        verdicts = {verdict: next(sums) for verdict in check.masks}
        checks.append(Counts(check, verdicts, given=next(sums), tested=next(sums)))
    return Tally(
        name=name,
        dim=dim,
        keep=keep,
        live=xr.Variable(cells, live),
        per_cell=xr.DataArray(qci, coords_within(ds, cells), cells),
        flagged=per_cell["flagged"],
        samples=totals["samples"],
        passed=totals["passed"],
        failed=totals["failed"],
        suspect=totals["suspect"],
        missing=totals["samples"] - totals["present"],
        checks=checks,
    )


def checked_or_all(ds: xr.Dataset, key: Keys) -> Keys:
    """Settle a ``key`` that by default names the checked variables that are not empty, if any."""
    require_dataset(ds, "quality control")
    if key is not None:
        return key
    warn_of_lost_flags(ds)
    return [name for name in checked_names(ds) if ds.variables[name].size] or None


def tally_variables(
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
    series = find_series(ds)
    subjects = []
    for name, axis in axes.items():
        keep = read_time_filter(ds, time_filter, [name], [axis])
        if series and series.instance is not None and axis == series.sample:
            keep = keep & ds.variables[series.time].notnull()  # padding is no sample
        subjects.append(_Subject(name, axis, keep))
    counts = compute_together([_lazy_counts(ds, subject, reject_suspect) for subject in subjects])
    return ds, [_read_counts(ds, *pair) for pair in zip(subjects, counts, strict=True)]
