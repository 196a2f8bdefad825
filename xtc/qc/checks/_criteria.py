"""The arithmetic of each check, on numpy blocks with time last. A NaN bound is no bound."""

from __future__ import annotations

import numpy as np

from xtc.core.cf.flags import CODES
from xtc.core.circular import wrapped
from xtc.qc.checks._flagging import Verdicts, as_byte
from xtc.qc.samples._neighbours import Measured, Neighbours, Spacing, rates_of_change, spike_sizes
from xtc.qc.samples._sliding import DIGITS, Windows

_WIDEST_SECTOR = 350 / 360  # of a turn. A wider span says which numbers are directions at all.
_CODE_TOLERANCE = 1e-7  # relative. Unpacking, or a trip through float32, moves a code that much.
_SMALLEST_FLOAT = 5e-324


def _lacks_measure(measure: np.ndarray, *limits: np.ndarray) -> np.ndarray:
    """Tell where there is no measure, or no limit to hold it to."""
    unlimited = np.isnan(limits[0]) & np.isnan(limits[-1])
    return np.isnan(measure) | unlimited if unlimited.any() else np.isnan(measure)


def _beyond(measure: np.ndarray, low: np.ndarray, high: np.ndarray) -> Verdicts:
    return Verdicts((measure < low) | (measure > high), _lacks_measure(measure, low, high))


def _above(measure: np.ndarray, suspect: np.ndarray, fail: np.ndarray) -> Verdicts:
    failed, doubted = (
        np.zeros((), bool) if np.isnan(limit).all() else measure > limit
        for limit in (fail, suspect)
    )
    return Verdicts(failed, _lacks_measure(measure, suspect, fail), doubted)


def _union(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Give ``first | second``, with no pass over a block if the second is a single False."""
    if second.size == 1 and not second.any():
        return first
    return np.asarray(as_byte(first) | as_byte(second)).view(bool)


def _lowest(*limits: np.ndarray) -> float:
    return min(float(np.fmin.reduce(limit, None, initial=np.inf)) for limit in limits)


def _above_at_places(measured: Measured, suspect: np.ndarray, fail: np.ndarray) -> Verdicts:
    failed, doubted = (measured.mark(measured.sizes > measured.pick(v)) for v in (fail, suspect))
    unlimited = np.isnan(suspect) & np.isnan(fail)
    return Verdicts(failed, _union(measured.mark(np.isnan(measured.sizes)), unlimited), doubted)


def missing(values: np.ndarray, *, period: float) -> Verdicts:
    return Verdicts(np.isnan(values), np.zeros((), bool))


def corrupt(values: np.ndarray, *, codes: tuple[float, ...], period: float) -> Verdicts:
    failed = np.zeros(values.shape, bool)
    for code in codes:
        failed |= np.abs(values - np.float64(code)) <= _CODE_TOLERANCE * abs(code)
    return Verdicts(failed, np.zeros((), bool))


def custom(values: np.ndarray, passes: np.ndarray, *, period: float) -> Verdicts:
    return Verdicts(passes == 0, np.isnan(passes))


def from_codes(values: np.ndarray, codes: np.ndarray, *, period: float) -> Verdicts:
    """Take verdicts that are written as QARTOD's codes."""
    missing = codes == CODES["missing"]
    untested = missing | (codes == CODES["not_evaluated"])
    return Verdicts(codes == CODES["fail"], untested, codes == CODES["suspect"], missing)


def outside(values: np.ndarray, low: np.ndarray, high: np.ndarray, *, period: float) -> Verdicts:
    # In the data's own precision, or a float32 0.1 would lie above a bound of 0.1.
    low, high = low.astype(values.dtype), high.astype(values.dtype)
    failed = (values < low) | (values > high)
    if period:  # a sector, which may cross north or be given in another range than the data
        is_sector = (high - low < _WIDEST_SECTOR * period) & np.isfinite(high - low)
        lowest, highest = np.minimum(low, -period / 2), np.maximum(high, period)
        slack = period / 720  # half a degree, because unpacking can give 360.003
        is_code = (values < lowest - slack) | (values > highest + slack)
        is_off = (values - low) % period > (high - low) % period
        failed = np.where(is_sector, is_off | is_code, failed)
    return Verdicts(failed, np.isnan(low) & np.isnan(high))


def two_spans(values: np.ndarray, *bounds: np.ndarray, period: float) -> Verdicts:
    suspect = outside(values, *bounds[:2], period=period)
    fail = outside(values, *bounds[2:], period=period)
    return Verdicts(fail.failed, suspect.untested & fail.untested, suspect.failed)


def increment(
    values: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    *,
    lag: int,
    absolute: bool,
    spacing: Spacing,
    period: float,
) -> Verdicts:
    change = Neighbours(values, spacing).changes(period, lag=lag)
    return _beyond(np.abs(change, out=change) if absolute else change, low, high)


def delta(
    values: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    *,
    length: int,
    direction: str | None,
    spacing: Spacing,
    period: float,
) -> Verdicts:
    windows = Windows(values, spacing, length, period)
    spread = windows.range()
    usable = windows.has_two_and_a_past() & ~_lacks_measure(spread, low, high)
    stagnant, abrupt = usable & (spread < low), usable & (spread > high)
    failed = np.zeros(values.shape, bool)
    if abrupt.any() or (direction and stagnant.any()):
        lowest, highest = windows.extremes()
        if direction:
            wanted = lowest <= highest if direction == "positive" else lowest >= highest
            stagnant, abrupt = stagnant & wanted, abrupt & wanted
        failed = windows.mark(abrupt, (np.minimum(lowest, highest), np.maximum(lowest, highest)))
    return Verdicts(failed | windows.mark(stagnant), ~windows.mark(usable))


def outlier(
    values: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    mean: np.ndarray,
    std: np.ndarray,
    *,
    absolute: bool,
    period: float,
) -> Verdicts:
    score = wrapped(values - mean, period) / np.where(std > 0, std, np.nan)
    score = score.round(DIGITS, out=score)
    return _beyond(np.abs(score) if absolute else score, low, high)


def outlier_in_window(
    values: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    *,
    length: int,
    absolute: bool,
    spacing: Spacing,
    period: float,
) -> Verdicts:
    mean, std = Windows(values, spacing, length, period).mean_and_std(ddof=1)
    return outlier(values, low, high, mean, std, absolute=absolute, period=period)


def spike(
    values: np.ndarray,
    suspect: np.ndarray,
    fail: np.ndarray,
    *,
    method: str,
    spacing: Spacing,
    period: float,
) -> Verdicts:
    differential, lowest = method == "differential", _lowest(suspect, fail)
    sizes = spike_sizes(values, spacing, period, differential=differential, above=lowest)
    return _above_at_places(sizes, suspect, fail)


def rate(
    values: np.ndarray,
    suspect: np.ndarray,
    fail: np.ndarray,
    *,
    ticks_per_second: float,
    spacing: Spacing,
    period: float,
) -> Verdicts:
    lowest = _lowest(suspect, fail)
    rates = rates_of_change(values, spacing, period, ticks_per_unit=ticks_per_second, above=lowest)
    return _above_at_places(rates, suspect, fail)


def flat_line(
    values: np.ndarray,
    tolerance: np.ndarray,
    *,
    lengths: tuple[int | None, int | None],
    spacing: Spacing,
    period: float,
) -> Verdicts:
    limit = np.maximum(tolerance, _SMALLEST_FLOAT)  # equal values are flat even with no tolerance
    windows = Windows(values, spacing, 0, period)
    # A window whose last step is too large is not flat.
    places = windows.places_of_small_steps(float(np.fmax.reduce(limit, None, initial=0.0)))
    tested = np.zeros((), bool)
    flat = [np.zeros((), bool), np.zeros((), bool)]  # for long enough to be suspect, and to fail
    given = [(length, level) for level, length in enumerate(lengths) if length is not None]
    for length, level in sorted(given):
        windows.resize(length)
        covered, ranges = windows.are_covered(), windows.range_at(places)
        is_narrow = ranges.sizes < ranges.pick(limit)
        flat[level] = ranges.mark(ranges.pick(covered) & is_narrow)
        places = places[is_narrow]  # a longer window has no smaller range
        tested = _union(tested, covered)
    return Verdicts(flat[1], _union(~tested, np.isnan(tolerance)), flat[0])


def attenuated(
    values: np.ndarray, suspect: np.ndarray, fail: np.ndarray, spread: np.ndarray, *, period: float
) -> Verdicts:
    return _above(-spread, -suspect, -fail)


def attenuated_in_window(
    values: np.ndarray,
    suspect: np.ndarray,
    fail: np.ndarray,
    *,
    length: int,
    spacing: Spacing,
    method: str,
    period: float,
) -> Verdicts:
    windows = Windows(values, spacing, length - 1, period)  # open at its start
    if method == "range":
        spread = windows.range()
    else:  # a hair more, so that rounding cannot take a tie below its threshold
        spread = windows.mean_and_std(ddof=0)[1] * (1 + 10.0**-DIGITS)
    spread = np.where(windows.are_covered(), spread, np.nan)
    return attenuated(values, suspect, fail, spread, period=period)
