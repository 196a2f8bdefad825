"""Planning the search of every source, and putting the tiles of the results together."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from xtc.match.plan._request import Request
from xtc.match.plan._reuse import count_repeats, share_out
from xtc.match.plan._still import StillPlan
from xtc.match.plan._tasks import Call, Tasks, as_array
from xtc.match.plan._tracks import TrackPlan
from xtc.match.search._found import Found
from xtc.match.search._passes import left_out
from xtc.match.search._reuse import mark_matched, standings, total


def _tile_of(field: str, shape: tuple[int, ...], *leads: Found) -> np.ndarray:
    """Take one field of the matches of a tile, with the leads after the samples."""
    parts = [getattr(found, field) for found in leads]
    return np.asarray(parts[0] if len(parts) == 1 else np.stack(parts, axis=1)).reshape(shape)


class Outcome(NamedTuple):
    """The match of one source. Its arrays are numpy or dask."""

    request: Request
    tasks: Tasks  # the layer that the matches come from
    matches: Sequence[Sequence[Any]]  # by lead and tile
    counts: dict[str, Any]
    has_overlap: bool

    def field(self, name: str, more: Sequence[int]) -> Any:
        """Give a field of ``Found`` as an array, whose axes are the caller's and then ``more``."""
        tiles = self.request.caller.tiling
        blocks = [
            Call(partial(_tile_of, name, (*tiles.tile_shape(tile), *more)), leads)
            for tile, leads in enumerate(zip(*self.matches, strict=True))
        ]
        chunks = [*tiles.chunks, *((size,) for size in more)]
        dtype = getattr(self.request.form.unmatched(0), name).dtype
        return as_array(blocks, chunks, dtype, self.tasks, self.request.rule.name, name, more)


class _Searched(NamedTuple):
    """One source after its search, before its values are shared out."""

    request: Request
    tasks: Tasks
    matches: Sequence[Sequence[Any]]  # by lead and tile
    is_matched: Sequence[Any]  # by tile
    passes_left_out: list[Any] | None  # terms of that count, if the source has one
    has_overlap: bool


def _search(request: Request) -> _Searched:
    """Plan all that depends on one source alone, so that any call with that source shares it."""
    tasks, tiles = Tasks(*request.inputs()), request.caller.tiling
    plan = TrackPlan(request, tasks) if request.source.is_track else StillPlan(request, tasks)
    matches = plan.matches()
    is_matched = [
        tasks.call(partial(mark_matched, tiles.tile_size(tile)), *leads)
        for tile, leads in enumerate(zip(*matches, strict=True))
    ]
    lost = None
    if isinstance(plan, TrackPlan) and plan.leaves_passes_out:
        lost = [tasks.call(left_out, chosen) for chosen in plan.chosen]
    return _Searched(request, tasks, matches, is_matched, lost, plan.has_overlap)


def _settle_reuse(
    source: _Searched, tasks: Tasks, standing: Sequence[Any], sources: int
) -> Outcome:
    """Share out the values of a source, or count their reuse. The counts come as their terms."""
    request, matches = source.request, source.matches
    terms = _terms_of_counts(request, tasks, matches, standing, sources)
    if source.passes_left_out is not None:
        terms["passes_left_out"] = source.passes_left_out
    # A count that is known to be zero is as lazy as any other variable.
    terms = {k: own or [tasks.call(total, lazy=request.values.is_lazy)] for k, own in terms.items()}
    if not request.rule.unique:
        return Outcome(request, source.tasks, matches, terms, source.has_overlap)
    kept = share_out(request, tasks, matches, standing)
    return Outcome(request, tasks, kept, terms, source.has_overlap)


def execute(requests: Sequence[Request]) -> list[Outcome]:
    """Match every source. They share the tiles, since a sample that has them all ranks first."""
    sources = [_search(request) for request in requests]
    fullness = list(dict.fromkeys(request.full for request in requests))
    tasks = Tasks(*(one.tasks for one in sources), *(one.full.variable.data for one in requests))
    by_tile = list(enumerate(zip(*(source.is_matched for source in sources), strict=True)))
    standing = {
        full: [tasks.call(standings, full(tile), *matched) for tile, matched in by_tile]
        for full in fullness
    }
    outcomes = [
        _settle_reuse(one, tasks, standing[one.request.full], len(sources)) for one in sources
    ]
    # Arrays are made last, as they need the finished layer.
    return [outcome._replace(counts=_add_up(outcome, tasks)) for outcome in outcomes]


def _terms_of_counts(
    request: Request,
    tasks: Tasks,
    leads: Sequence[Sequence[Any]],
    standing: Sequence[Any],
    sources: int,
) -> dict[str, list[Any]]:
    """Plan the counts of all repeats, and of those within a series if there are several."""
    count = partial(count_repeats, request, tasks, leads, standing, sources=sources)
    if request.rule.unique:
        return {"reused": []}
    if request.targets.places == 1:
        return {"reused": count(by_series=False)}
    return {"reused": count(by_series=False), "reused_in_time": count(by_series=True)}


def _add_up(outcome: Outcome, tasks: Tasks) -> dict[str, Any]:
    name = outcome.request.rule.name
    return {
        kind: as_array([Call(total, terms)], (), np.int64, tasks, name, kind)
        for kind, terms in outcome.counts.items()
    }
