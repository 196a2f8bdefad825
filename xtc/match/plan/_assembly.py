"""Planning the search of every source, and putting the tiles of the results together."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from xtc.match.plan._listed import ListedPlan
from xtc.match.plan._request import Request
from xtc.match.plan._reuse import count_repeats, share_out
from xtc.match.plan._still import StillPlan
from xtc.match.plan._tasks import Call, Tasks, as_array
from xtc.match.search._found import Found
from xtc.match.search._passes import left_out
from xtc.match.search._reuse import standings, total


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


def execute(requests: Sequence[Request]) -> list[Outcome]:
    """Match every source. They share the tiles, since a sample that has them all ranks first."""
    layers = [Tasks(*request.inputs()) for request in requests]
    plans = [
        (ListedPlan if request.source.is_track else StillPlan)(request, tasks)
        for request, tasks in zip(requests, layers, strict=True)
    ]
    matches = [plan.matches() for plan in plans]

    # What depends on several sources has a layer apart, so that each search keeps its own names.
    reuse = Tasks(*layers, *(request.full.variable.data for request in requests))
    count_sources = partial(standings, [len(leads) for leads in matches])
    by_tile = list(zip(*(lead for leads in matches for lead in leads), strict=True))
    known: dict[int, list[Any]] = {}
    finished = []
    for request, plan, own, leads in zip(requests, plans, layers, matches, strict=True):
        if id(request.full) not in known:
            known[id(request.full)] = [
                reuse.call(count_sources, request.full(tile), *found)
                for tile, found in enumerate(by_tile)
            ]
        standing = known[id(request.full)]
        terms = _terms_of_counts(request, reuse, leads, standing, len(requests))
        if isinstance(plan, ListedPlan) and plan.leaves_passes_out:
            terms["passes_left_out"] = [reuse.call(left_out, chosen) for chosen in plan.chosen]
        if request.rule.unique:
            own, leads = reuse, share_out(request, reuse, leads, standing)
        finished.append(Outcome(request, own, leads, terms, plan.has_overlap))
    return [one._replace(counts=_add_up(one, reuse)) for one in finished]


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
