"""Planning the tasks that count the reuse of a source's values, or give each to one sample."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from xtc.match.plan._request import Request
from xtc.match.plan._tasks import Tasks
from xtc.match.search import _reuse
from xtc.match.search._reuse import SETTLED, Courts


def _courts(request: Request, *, by_series: bool) -> tuple[Courts, dict[int, list[int]]]:
    """Give each of the source's stamps a court, and list the tiles that each court must hear."""
    caller, stamps, window = request.caller, request.source.stamps, request.rule.window
    first, last = caller.spans()
    periods = np.flatnonzero(~np.isnan(first))
    first, last = first[periods] - window, last[periods] + window
    court = np.full(stamps.size, SETTLED, np.int32)
    heard: dict[int, list[int]] = defaultdict(list)

    # The tiles of one period compete too, unless each has its own places and so its own series.
    is_alone = caller.across.count == 1 or (by_series and not caller.place.is_track)
    if periods.size > is_alone:
        claimants = np.searchsorted(np.sort(first), stamps, "right")
        claimants -= np.searchsorted(np.sort(last), stamps)
        is_contested = claimants > is_alone

        # A court is about as long as a tile with its window, so a tile meets only a few.
        origin, length = first.min(), max(float(np.mean(last - first)), 1.0)
        length = max(length, (last.max() - origin) / 2**30)
        court[is_contested] = (stamps[is_contested] - origin) // length
        sitting = np.unique(court[is_contested])
        for period, start, end in zip(periods.tolist(), first, last, strict=True):
            low = np.searchsorted(sitting, (start - origin) // length)
            high = np.searchsorted(sitting, (end - origin) // length, "right")
            for number in sitting[low:high].tolist():
                heard[number] += caller.in_period(period)
    return Courts(court, request.source.per_stamp, by_series), heard


def share_out(
    request: Request, tasks: Tasks, leads: Sequence[Sequence[Any]], standings: Sequence[Any]
) -> list[list[Any]]:
    """Give the matches of each lead for each tile, with every value kept by one sample only."""
    rule, tiles, call = request.rule, request.caller.tiling, tasks.call
    courts, heard = _courts(request, by_series=rule.unique == "time")
    result = []
    for matches in leads:
        claims = [
            call(partial(_reuse.best_claims, tile), courts, request.targets, standings[tile], own)
            for tile, own in enumerate(matches)
        ]
        verdicts = defaultdict(list)
        for court, some in heard.items():
            verdict = call(partial(_reuse.verdict, court, some), *(claims[tile] for tile in some))
            for tile in some:
                verdicts[tile].append(verdict)
        keep = (
            partial(_reuse.keep_granted, tile, tiles.tile_size(tile), rule, request.form)
            for tile in range(tiles.count)
        )
        result.append(
            [call(one, matches[k], claims[k], *verdicts[k]) for k, one in enumerate(keep)]
        )
    return result


def _periods_in_order(request: Request) -> np.ndarray | None:
    """Sort the caller's periods by time, if repeats can be counted as a ``Run``."""
    caller = request.caller
    if caller.place.is_track or request.source.is_track or request.targets.lead is not None:
        return None
    first, last = caller.spans()
    order = np.argsort(first)[: np.count_nonzero(~np.isnan(first))]
    return order if (first[order[1:]] >= last[order[:-1]]).all() else None


def _join_by_halves(runs: Sequence[Any], tasks: Tasks) -> Any:
    """Join runs as a tree. In a chain, each would wait in memory for all the earlier ones."""
    if len(runs) == 1:
        return runs[0]
    halves = runs[: len(runs) // 2], runs[len(runs) // 2 :]
    return tasks.call(_reuse.join_runs, *(_join_by_halves(half, tasks) for half in halves))


def count_repeats(
    request: Request,
    tasks: Tasks,
    leads: Sequence[Sequence[Any]],
    standings: Sequence[Any],
    *,
    sources: int,
    by_series: bool,
) -> list[Any]:
    """Give numbers that add up to the repeats among the samples that every source matches."""
    caller, call = request.caller, tasks.call

    def inputs(tile: int) -> list[Any]:
        return [standings[tile], *(matches[tile] for matches in leads)]

    is_by_series = by_series or request.targets.places == 1
    if is_by_series and (periods := _periods_in_order(request)) is not None:
        runs = defaultdict(list)  # by block of places
        for period in periods.tolist():
            tiles = caller.in_period(period)
            count = partial(_reuse.run_of, np.argsort(caller.stamps(tiles[0])), sources)
            for block, tile in enumerate(tiles):
                runs[block].append(call(count, *inputs(tile)))
        return [call(_reuse.repeats_within, _join_by_halves(own, tasks)) for own in runs.values()]

    courts, heard = _courts(request, by_series=by_series)
    tallies = [
        call(partial(_reuse.tally, tile, sources), courts, request.targets, *inputs(tile))
        for tile in range(caller.tiling.count)
    ]
    between = [
        call(partial(_reuse.repeats_between, court), *(tallies[tile] for tile in tiles))
        for court, tiles in heard.items()
    ]
    return [*between, *(call(_reuse.repeats_within, one) for one in tallies)]
