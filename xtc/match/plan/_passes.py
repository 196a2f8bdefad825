"""Sorting the samples of a track near stations into passes, and finding the tiles to ask."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xtc.core.errors import warn
from xtc.match.indexing._tiling import groups
from xtc.match.plan._blocks import Blocks
from xtc.match.search._passes import Passes
from xtc.match.search._rule import Rule
from xtc.match.search._targets import Targets
from xtc.match.sources._place import Place

_MINUTE, _HOUR = 60e6, 3600e6
_ENOUGH_STAMPS = 1_000_000  # to tell the usual step of a track


def has_passes(caller: Place, source: Place, rule: Rule) -> bool:
    """Tell whether a source moves past samples of the caller that stand still."""
    if source.platforms is None or not (rule.one_per_pass and source.platforms.any_moves):
        return False
    return caller.platforms is None or caller.platforms.any_stands


def usual_gap(source: Place) -> float:
    """Give ten of a track's own steps: at least a minute, and well short of an orbit.

    A track with longer steps than that is a list of passes, each cut down to one sample.
    """
    assert source.platforms is not None
    known = np.flatnonzero(~np.isnan(source.stamps))[: _ENOUGH_STAMPS // source.per_stamp + 2]
    some = (known[:, None] * source.per_stamp + np.arange(source.per_stamp)).ravel()
    track, times = source.platforms.track[some], source.stamps[some // source.per_stamp]
    order = np.lexsort((times, track))
    steps = np.diff(times[order])
    steps = steps[(steps > 0) & (np.diff(track[order]) == 0)]
    longest = 5 * _MINUTE if source.platforms.is_swath else _HOUR
    step = float(np.median(steps)) if steps.size else np.inf
    return _MINUTE if step > longest else min(max(10 * step, _MINUTE), longest)


def find_passes(
    station: np.ndarray, track: np.ndarray, when: np.ndarray, distance: np.ndarray, gap: float
) -> tuple[np.ndarray, Passes]:
    """Sort samples near stations into passes. Returns the pass of each, and the passes."""
    order = np.lexsort((when, track, station))
    is_new = (np.diff(station[order]) != 0) | (np.diff(track[order]) != 0)
    is_first = np.r_[True, is_new | (np.diff(when[order]) > gap)]
    number = np.empty(order.size, np.int64)
    number[order] = is_first.cumsum() - 1
    first, last = order[is_first], order[np.roll(is_first, -1)]
    closest = np.lexsort((when, distance, number))[is_first]
    return number, Passes(station[first], when[first], when[closest], when[last])


def doubt_long_passes(passes: Passes, rule: Rule) -> None:
    """Tell of a platform that lingers, since all its time there makes a single pair."""
    hours = (passes.last - passes.first) / _HOUR
    if rule.pass_gap is None and (hours > 12).any():
        warn(
            f"others[{rule.name!r}] stays inside the radius for up to {hours.max():,.0f} hours. "
            "Each stay counts as one pass, and makes only one pair. To pair all its samples, give "
            "one_per_pass=False and unique=True."
        )


def _reach(passes: Passes, window: float) -> np.ndarray:
    """Give how far from the closest approach the sample of each pass can be, in time."""
    return window + np.maximum(passes.closest - passes.first, passes.last - passes.closest)


def independent_groups(passes: Passes, caller: Blocks, window: float) -> np.ndarray:
    """Number groups of passes that cannot want the same sample, about one for each period.

    Each group chooses its samples by itself, so a part of the result needs only its own tiles.
    """
    order = np.lexsort((passes.closest, passes.station))
    station, time = passes.station[order], passes.closest[order]
    is_apart = (np.diff(station) != 0) | (np.diff(time) > 2 * _reach(passes, window).max())
    is_first = np.r_[True, is_apart]
    starts = np.sort(caller.spans()[0])
    group = np.empty(order.size, np.int64)
    group[order] = np.searchsorted(starts[1:], time[is_first], "right")[is_first.cumsum() - 1]
    return group


def tiles_asked(
    passes: Passes, caller: Blocks, spans: np.ndarray, targets: Targets, window: float
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each tile that may hold the sample of a pass, with those passes."""
    reach = _reach(passes, window)
    earliest, latest = passes.closest - reach, passes.closest + reach
    for period in np.flatnonzero((spans[0] <= latest.max()) & (spans[1] >= earliest.min())):
        due = np.flatnonzero((latest >= spans[0, period]) & (earliest <= spans[1, period]))
        tiles = caller.in_period(int(period))
        if not targets.is_track:
            blocks, _ = caller.across.locate(passes.station[due] // targets.leads)
            yield from ((tiles[block], due[some]) for block, some in groups(blocks))
            continue
        for tile in tiles:
            series = targets.series_of(caller.tiling.members(tile))
            if (own := due[np.isin(passes.station[due], series)]).size:
                yield tile, own
