"""Planning the search of a source whose nodes stand still.

Each tile of the caller is cut along time into pieces. A piece gets an excerpt of the source: the
steps within its window, at the nodes within its reach. Only the chunks that hold those are read.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from xtc.core.compute import pieces
from xtc.match.indexing._tiling import groups
from xtc.match.plan._crop import nodes_in_reach
from xtc.match.plan._request import Request
from xtc.match.plan._tasks import Tasks
from xtc.match.plan._timetable import Spell, Timetable, sorted_steps
from xtc.match.search._excerpts import Cut, Part, Piece, Setting, cut_out
from xtc.match.search._lists import Columns
from xtc.match.search._still import (
    join_candidates,
    join_matches,
    list_ahead,
    search_for_places,
    search_for_track,
)

_ALL = slice(None)
_TRACK_SHARE = 0.05  # of the nodes; to pick out more costs a track more than its search


class _Share(NamedTuple):
    """The nodes that are taken from one region, and the columns that they become."""

    nodes: np.ndarray | slice
    columns: slice


class _Reach(NamedTuple):
    """The nodes that some of the caller's places need."""

    setting: Setting
    shares: dict[int, _Share]  # by region


class StillPlan:
    """The tasks that search a grid, a mesh, or stations with one clock."""

    def __init__(self, request: Request, tasks: Tasks) -> None:
        self._request, self._tasks = request, tasks
        self._caller, self._crop, self._rule = request.caller, request.crop, request.rule
        self._periods, self._regions = request.values.tiling.halves(request.source.time.ndim)
        # A gap in a grid is land or ice, so interpolation does not reach across it in time.
        self._only_adjacent = self._rule.method == "linear" and len(request.source.space_sizes) > 1
        self._reaches: dict[int | None, _Reach] = {}
        self._listers: dict[int, Any] = {}
        self.has_overlap = False  # ``matches`` finds out

    def matches(self) -> list[list[Any]]:
        """Give the matches of each lead for each tile."""
        request, caller, by_lead = self._request, self._caller, []
        for stamps in request.leads:
            steps = sorted_steps(
                stamps, self._crop.kept_steps, self._periods, request.source.per_stamp
            )
            tiles = []
            for period in range(caller.periods.count):
                own = caller.in_period(period)
                timetable = Timetable(
                    caller.stamps(own[0]),
                    steps,
                    self._rule.window,
                    only_adjacent=self._only_adjacent,
                )
                tiles += [self._search_tile(tile, timetable) for tile in own]
            by_lead.append(tiles)
        return by_lead

    def _locate(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the region of some nodes, and their numbers within it."""
        kept = self._crop.kept_nodes
        return self._regions.locate(nodes if kept is None else np.searchsorted(kept, nodes))

    def _reach_with(self, columns: Columns, shares: dict[int, _Share]) -> _Reach:
        setting = Setting(
            self._rule,
            self._request.form,
            self._crop.nodes,
            columns,
            is_track=self._caller.place.is_track,
            only_adjacent=self._only_adjacent,
        )
        return _Reach(setting, shares)

    def _reach_of_all(self) -> _Reach:
        """Take a source that is one region as it is, so that its columns are its nodes."""
        count = self._crop.nodes.size
        return self._reach_with(Columns(count, None), {0: _Share(_ALL, slice(0, count))})

    def _reach_of_nodes(self, nodes: np.ndarray) -> _Reach:
        """Give some nodes columns, region after region. A region that is mostly needed is whole."""
        regions, kept = self._regions, self._crop.kept_nodes
        share = _TRACK_SHARE if self._caller.place.is_track else 1 / 2
        if regions.count == 1 and kept is None and nodes.size > share * self._crop.nodes.size:
            return self._reach_of_all()
        shares, numbers, count = {}, [np.zeros(0, np.int64)], 0
        region_of, local = self._locate(nodes)
        for region, some in groups(region_of):
            own, taken = nodes[some], local[some]
            if 2 * some.size > regions.tile_size(region):
                members = regions.members(region)
                own, taken = members if kept is None else kept[members], _ALL
            shares[region] = _Share(taken, slice(count, count + own.size))
            numbers.append(own)
            count += own.size
        return self._reach_with(Columns(count, np.concatenate(numbers)), shares)

    def _nodes_near(self, tile: int) -> np.ndarray:
        return nodes_in_reach(self._crop.nodes, *self._caller.read_degrees(tile), self._rule)

    def _reach_of(self, tile: int) -> _Reach:
        """Give a tile the nodes of the whole caller, unless a list of its own would spare much."""
        caller, shared = self._caller, self._crop.in_reach
        # A stretch of a track can then skip regions. Still tiles may cover different places.
        needs_own = (self._regions if caller.place.is_track else caller.across).count > 1
        needs_own |= shared is None and self._regions.count > 1
        number = caller.number_in_space(tile) if needs_own else None
        if number not in self._reaches:
            nodes = self._nodes_near(tile) if needs_own else shared
            self._reaches[number] = (
                self._reach_of_all() if nodes is None else self._reach_of_nodes(nodes)
            )
        return self._reaches[number]

    def _search_tile(self, tile: int, timetable: Timetable) -> Any:
        form, count = self._request.form, timetable.stamps.size
        shape, spells = (count, self._caller.tiling.tile_size(tile) // count), []
        if timetable.has_steps and (reach := self._reach_of(tile)).shares:
            step_bytes = reach.setting.columns.count * form.others * form.dtype.itemsize
            # A track takes few of the values. With every node, it can search a chunk in place.
            by_chunk = self._caller.place.is_track and reach.setting.columns.nodes is None
            spells = timetable.spells(pieces.PIECE_BYTES // max(1, step_bytes), by_chunk=by_chunk)
            if not self.has_overlap:
                self.has_overlap = not self._caller.place.is_lazy or self._nodes_near(tile).size > 0
        found = [self._search_piece(tile, shape[1], spell) for spell in spells]
        if len(found) == 1:
            return found[0]
        rows = [spell.due.rows for spell in spells]
        if self._rule.keeps_all:
            join: Callable[..., Any] = partial(join_candidates, shape[1], rows)
        else:
            join = partial(join_matches, shape, rows, form)
        return self._tasks.call(join, *found, lazy=self._request.values.is_lazy)

    def _search_piece(self, tile: int, width: int, spell: Spell) -> Any:
        caller, setting = self._caller, self._reach_of(tile).setting
        taken = list(self._take_chunks(tile, width, spell))
        parts, chunks = [part for part, _ in taken], [values for _, values in taken]
        piece = Piece(spell.stamps, spell.times, spell.step_samples, parts)
        shape = caller.shape_in_space(tile)
        call = partial(self._tasks.call, lazy=self._request.values.is_lazy)
        if caller.place.is_track:
            search = partial(search_for_track, piece, shape, spell.rows, width)
            return call(search, setting, *caller.degrees(tile), *chunks)
        number = caller.number_in_space(tile)
        if number not in self._listers:
            self._listers[number] = call(partial(list_ahead, shape), setting, *caller.degrees(tile))
        return call(partial(search_for_places, piece), setting, self._listers[number], *chunks)

    def _take_chunks(self, tile: int, width: int, spell: Spell) -> Iterator[tuple[Part, Any]]:
        """Yield the values from each chunk that an excerpt needs, with their place in it."""
        shares, is_track = self._reach_of(tile).shares, self._caller.place.is_track
        # A track is in other regions at other times.
        follows_track = is_track and len(shares) > 1
        if follows_track:
            degrees = [part.reshape(-1, width) for part in self._caller.read_degrees(tile)]
        # The tiles of a dense track follow each other through a chunk, and together need it all.
        # One that spans more than a boundary, or a part of a longer tile, would hold many chunks.
        may_be_view = is_track and len(spell.visits) <= 2 and isinstance(spell.rows, slice)
        for visit in spell.visits:
            regions = list(shares)
            if follows_track:
                own = spell.due.rows_within(visit.first, visit.last)
                lat, lon = (part[own].ravel() for part in degrees)
                nodes = nodes_in_reach(self._crop.nodes, lat, lon, self._rule)
                regions = np.unique(self._locate(nodes)[0]).tolist()
            for region in regions:
                shape = (self._periods.tile_size(visit.period), self._regions.tile_size(region))
                cut = Cut(shape, visit.steps, shares[region].nodes, may_be_view)
                values = self._take_chunk(visit.period * self._regions.count + region, cut)
                yield Part(visit.rows, shares[region].columns), values

    def _take_chunk(self, chunk: int, cut: Cut) -> Any:
        values = self._request.values(chunk)
        has_all_steps = isinstance(cut.steps, slice) and cut.steps == slice(0, cut.shape[0])
        if has_all_steps and cut.nodes is _ALL:
            return values
        return self._tasks.call(partial(cut_out, cut), values)
