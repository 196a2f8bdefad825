"""What every check shares: hiding corrupt values, runs of failures, and setting bits."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, NamedTuple, TypeVar, cast

import numpy as np
import xarray as xr

from xtc.core.cf.checked.links import find_link
from xtc.core.cf.checked.reading import read_checks, read_flags
from xtc.core.cf.directions import period_of, stated_period
from xtc.core.cf.durations import Duration
from xtc.core.cf.series import per_series
from xtc.core.cf.times import TimeAxis, time_coordinate
from xtc.core.compute.pieces import is_lazy
from xtc.core.compute.windows import map_windows
from xtc.core.errors import XtcError, check_integer, listing, warn
from xtc.core.labels import FORMAT, continued
from xtc.qc.checks._bounds import CALENDAR, Inputs, Measure, as_variable, fit_bounds
from xtc.qc.flags._bits import checked_names, under_own_names, variables_as_key, with_flags
from xtc.qc.flags._coverage import coverage_masks, hardly_tested
from xtc.qc.flags._kinds import Kind, declare, hidden_bits
from xtc.qc.samples._neighbours import Neighbours, Spacing, any_axis, search_rows
from xtc.qc.samples._time_filter import TimeFilter, read_time_filter

_Check = TypeVar("_Check", bound=Callable[..., xr.Dataset])

_ONE_TESTED_IN = 10  # values. A check that tests fewer has tested next to nothing.
_FEWEST_TO_WARN = 20  # values. A shorter record is mostly edge, where little can be tested.


class Verdicts(NamedTuple):
    """What a test found. Missing values need no care: they are marked untested afterwards."""

    failed: np.ndarray
    untested: np.ndarray
    suspect: np.ndarray | bool = False
    missing: np.ndarray | bool = False  # read only for a test that settles this itself


@dataclass(frozen=True)
class Test:
    """A check, ready to run on any variable.

    ``judge(values, *inputs, period=, **settings)`` gets float blocks with time last, and NaN for
    what is missing or corrupt. Each input is a bound (NaN for none), or an array along time.
    A test with an ``axis`` also gets ``spacing=``. Its ``reach(search)`` says how many rows before
    and after a sample can change the verdict, if neighbours are sought within ``search`` rows.
    """

    kind: str
    reason: str
    judge: Callable[..., Verdicts]
    _: KW_ONLY
    inputs: Inputs = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    axis: TimeAxis | None = None
    reach: Callable[[int], tuple[int, int]] = lambda search: (0, 0)
    max_gap: Duration | None = None
    has_suspect: bool = False
    tests_missing: bool = False  # a missing value gets the judge's verdict, and not "untested"
    settles_missing: bool = False  # the judge also says which values count as missing
    takes_any_order: bool = False  # of memory. Most kernels along an axis are slow on all but C's.
    measure: Measure = "change"
    per_variable: Callable[[Hashable, float], Sequence[xr.Variable]] | None = None  # more inputs


def as_byte(truth: Any) -> np.ndarray:
    """View booleans as 0 and 1. With a scalar operand, numpy is ten times faster on those."""
    return np.asarray(truth).view(np.uint8)


def long_runs(flagged: np.ndarray, shortest: int) -> np.ndarray:
    """Keep the runs of True along the last axis that are at least ``shortest`` long."""
    index = np.arange(flagged.shape[-1])
    start = np.maximum.accumulate(np.where(flagged, -1, index), axis=-1)
    stop = np.minimum.accumulate(np.where(flagged, index.size, index)[..., ::-1], axis=-1)
    return np.asarray(stop[..., ::-1] - start > shortest)


def _usable_values(
    raw: np.ndarray, skipped: np.ndarray, order: Literal["C", "K"]
) -> tuple[np.ndarray, np.ndarray]:
    """Return floats with NaN for what is infinite or skipped, and where those NaN are."""
    values = raw.astype(np.result_type(raw, np.float32), order, copy=False)
    usable = np.isfinite(values)
    if skipped.any():
        usable &= ~skipped
    if usable.all():
        return values, np.zeros((), bool)
    if skipped.any() or np.isinf(values).any():
        values = np.where(usable, values, np.nan)
    return values, ~usable


def _is_nowhere(marks: np.ndarray) -> bool:
    """Tell whether marks are the one zero that stands for a block of them, and needs no pass."""
    return marks.size == 1 and not marks.any()


def _unless(marks: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """Keep the marks, bytes of 0 or 1, where none of the others is set."""
    for other in others:
        if not (_is_nowhere(marks) or _is_nowhere(other)):
            marks = as_byte(marks > other)
    return marks


def _pack_verdicts(
    verdicts: Mapping[str, np.ndarray], masks: Mapping[str, int], like: np.ndarray, dtype: type
) -> np.ndarray:
    """Set the bits of one check. They are gathered in bytes, and then moved to their place."""
    lowest, own = masks["failed"], np.zeros_like(like, np.uint8)
    for verdict, mask in masks.items():
        marks = verdicts[verdict]
        if not _is_nowhere(marks):
            own |= marks if mask == lowest else marks * np.uint8(mask // lowest)
    bits: np.ndarray = own.astype(dtype, copy=False)
    if lowest > 1:
        bits *= bits.dtype.type(lowest)
    return bits


def _flag_block(
    raw: np.ndarray,
    bits: np.ndarray,
    keep: np.ndarray,
    ticks: np.ndarray,
    *inputs: np.ndarray,
    judge: Callable[..., Verdicts],
    wanted: slice,
    is_timed: bool,
    order: Literal["C", "K"],
    search: int,
    max_gap: int,
    hidden: int,
    masks: Mapping[str, int],
    min_failures: int,
    tests_missing: bool,
    out_dtype: type,
) -> np.ndarray:
    """Judge one block, and return its ``wanted`` rows of ``bits`` with the new check's added."""
    skipped = bits & hidden != 0 if hidden else np.zeros((), bool)
    values, absent = _usable_values(raw, skipped, order)
    # A run of failures needs the verdicts in the overlap too.
    rows = wanted if min_failures == 1 else slice(None)

    def part(block: Any) -> np.ndarray:
        return np.asarray(block[..., rows] if np.shape(block)[-1:] > (1,) else block)

    spacing = Spacing(ticks.ravel(), search, max_gap, rows)
    found = judge(values, *inputs, **({"spacing": spacing} if is_timed else {}))
    excluded = as_byte(~part(keep))
    left_out = as_byte(part(skipped if tests_missing else absent)) | excluded
    failed = _unless(as_byte(part(found.failed)), left_out)
    untested = as_byte(part(found.untested))
    if min_failures > 1:
        runs = long_runs
        if not tests_missing:
            neighbours = Neighbours(values, spacing)
            runs = neighbours.long_runs
            untested = untested | as_byte(neighbours.too_sparse(min_failures))
        failed = as_byte(runs(np.broadcast_to(failed.view(bool), raw.shape), min_failures))
    suspect = _unless(as_byte(part(found.suspect)), left_out, failed)
    untested = _unless(untested, failed, suspect)
    verdicts = {
        "failed": failed,
        "suspect": suspect,
        "untested": untested if _is_nowhere(left_out) else untested | left_out,
        "missing": as_byte(part(found.missing)),
        "excluded": excluded,
    }
    out = _pack_verdicts(verdicts, masks, part(values), out_dtype)
    if masks["failed"] > 1:  # there are earlier checks
        out |= part(bits)
    return out if min_failures == 1 else out[..., wanted]


def _judge_inputs(
    ds: xr.Dataset, key: Hashable, dim: Hashable, test: Test, period: float
) -> list[xr.Variable]:
    """Give what the judge of one variable takes after its values."""
    values = ds.variables[key]
    given = fit_bounds(test.inputs, key, values, period, test.measure)
    inputs = [as_variable(ds, dim, *pair) for pair in given]
    for (argument, _), variable in zip(given, inputs, strict=True):
        if foreign := [d for d in variable.dims if d not in values.dims]:
            raise XtcError(
                f"{argument} varies along {listing(foreign)}, and {key!r} does not. It may "
                f"vary along {listing(values.dims)}, or by one of {listing(CALENDAR)}."
            )
    return [*inputs, *(test.per_variable(key, period) if test.per_variable else ())]


def _flag_variable(
    ds: xr.Dataset,
    key: Hashable,
    dim: Hashable,
    test: Test,
    *,
    keep: xr.Variable | None,
    min_failures: int,
    circular: bool | None,
    name: str | None,
) -> dict[Hashable, xr.Variable]:
    """Run a test on one variable, and return what to assign to the Dataset."""
    values, earlier = ds.variables[key], read_flags(ds, key)
    # A direction that is taken for plain numbers misleads only a check of how values change.
    find_period = period_of if test.measure == "change" else stated_period
    period = find_period(key, values, circular)
    needs_bit = {
        "failed": True,
        "suspect": test.has_suspect,
        "untested": True,
        "missing": test.settles_missing,
        "excluded": keep is not None,
    }
    verdicts = [verdict for verdict, is_needed in needs_bit.items() if is_needed]
    flags = earlier.with_check(test.kind, test.reason, verdicts, name)
    tests_missing = test.tests_missing or test.settles_missing
    axis = test.axis or (any_axis(ds, dim) if min_failures > 1 else None)
    search, max_gap = search_rows(values, dim), 0
    if axis is not None and test.max_gap is not None:
        time_coordinate(ds, dim)  # a duration needs stamps
        max_gap = axis.length("max_gap", test.max_gap)
        search = max(1, axis.most_within(max_gap))

    def reach() -> tuple[int, int]:
        before, after = test.reach(search)
        empty = 0 if tests_missing or min_failures == 1 else search  # rows within a run
        return before + min_failures - 1 + 2 * empty, after + min_failures - 1 + empty

    nothing = xr.Variable((), np.int8(0))
    bits = map_windows(
        _flag_block,
        [
            values,
            nothing if flags.bits is None else flags.bits,
            xr.Variable((), True) if keep is None else keep,
            nothing if axis is None else xr.Variable((dim,), axis.ticks),
            *_judge_inputs(ds, key, dim, test, period),
        ],
        dim,
        reach,
        flags.dtype,
        trims=True,
        judge=functools.partial(test.judge, **test.settings, period=period),
        is_timed=test.axis is not None,
        order="K" if test.axis is None or test.takes_any_order else "C",
        search=search,
        max_gap=max_gap,
        hidden=hidden_bits(earlier),
        masks=flags.checks[-1].masks,
        min_failures=min_failures,
        tests_missing=tests_missing,
        out_dtype=flags.dtype,
    )
    return with_flags(ds, key, flags, bits, dim)


def apply(
    ds: xr.Dataset,
    names: Sequence[Hashable],
    dim: Hashable,
    test: Test | Mapping[Hashable, Test],
    *,
    time_filter: TimeFilter,
    min_failures: int = 1,
    circular: bool | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Run a test, or one each, on the variables ``names``, and return the Dataset with new bits."""
    min_failures = check_integer("min_failures", min_failures, at_least=1)
    ds = under_own_names(ds)
    keep = None if time_filter is None else read_time_filter(ds, time_filter, names, [dim])
    updates: dict[Hashable, xr.Variable] = {}
    for key in names:
        one = test if isinstance(test, Test) else test[key]
        updates |= _flag_variable(
            ds, key, dim, one, keep=keep, min_failures=min_failures, circular=circular, name=name
        )
    settings = {"key": [str(key) for key in names], "flags": one.reason}
    checked = ds.assign(updates).assign_attrs(xtc_format=FORMAT)
    return continued(checked, f"qc.check_{one.kind}", settings)


def _is_nearly_everywhere(bits: np.ndarray, mask: int) -> bool:
    """Tell whether so many flags have a bit of ``mask`` that next to none are without."""
    flat = bits.ravel("K")
    # As a rule the first eighth already holds enough flags without one.
    for part in (flat[: flat.size // 8], flat):
        without = part.size - np.count_nonzero(part & mask)
        if _ONE_TESTED_IN * without >= flat.size:
            return False
    return True


def _untested_notes(ds: xr.Dataset, name: Hashable, skip: int) -> Iterator[str]:
    """Tell of each check of a variable, after the first ``skip``, that tested next to nothing."""
    flags, values = read_checks(ds, name), ds.variables[name]
    bits = ds.variables[find_link(ds.variables, name).flags]
    if is_lazy(bits, values):
        return
    for check in flags.checks[skip:]:
        untested, skipped = coverage_masks(flags, check)
        if not _is_nearly_everywhere(bits.values, untested):
            continue
        is_given = np.isfinite(values.values) & (bits.values & skipped == 0)
        given = int(np.count_nonzero(is_given))
        tested = int(np.count_nonzero(is_given & (bits.values & untested == 0)))
        if given >= _FEWEST_TO_WARN and _ONE_TESTED_IN * tested < given:
            yield hardly_tested([name], check, tested, given)


def warn_if_untested(before: xr.Dataset, after: xr.Dataset) -> xr.Dataset:
    """Warn of the new checks that could test next to nothing, where the flags are in memory."""
    notes: list[str] = []
    for name in checked_names(after):
        notes += _untested_notes(after, name, skip=len(read_checks(before, name).checks))
    if notes:
        warn(" ".join(notes))
    return after


def check(kind: Kind) -> Callable[[_Check], _Check]:
    """Make a function the check of ``kind``, with all that an ordinary check has.

    It takes ``variables`` for ``key``, runs station by station, and tells if it tested little.
    """

    def decorate(function: _Check) -> _Check:
        each = per_series(function)

        @functools.wraps(function)
        def run(ds: xr.Dataset, *arguments: Any, **options: Any) -> xr.Dataset:
            return warn_if_untested(ds, each(ds, *arguments, **options))

        return declare(kind)(variables_as_key(cast(_Check, run)))

    return decorate
