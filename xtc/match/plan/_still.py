"""Planning the search of a source whose nodes stand still.

Each tile of the caller is cut along time into pieces. A piece gets an excerpt of the source: the
steps within its window, at the nodes within its reach. Only the chunks that hold those are read.
"""

from __future__ import annotations

from collections.abc import Iterator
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
from xtc.match.search._still import join_pieces, list_ahead, search_for_places, search_for_track

_ALL = slice(None)


class _Share(NamedTuple):
    """The nodes that are taken from one block in space, and the columns that they become."""

    nodes: np.ndarray | slice
    columns: slice


class _Reach(NamedTuple):
    """The nodes that some of the caller's places need."""

    setting: Setting
    shares: dict[int, _Share]  # by block in space


class StillPlan:
    """The tasks that search a grid, a mesh, or stations with one clock."""

    def __init__(self, request: Request, tasks: Tasks) -> None:
        self._request, self._tasks = request, tasks
        self._caller, self._crop, self._rule = request.caller, request.crop, request.rule
        self._in_time, self._in_space = request.values.tiling.halves(request.source.time.ndim)
        # A gap in a grid is land or ice, so interpolation does not reach across it in time.
        self._only_adjacent = self._rule.method == "linear" and len(request.source.space_sizes) > 1
        self._reaches: dict[int | None, _Reach] = {}
        self._listers: dict[int, Any] = {}
        self.has_overlap = False

    def matches(self) -> list[list[Any]]:
        """Give the matches of each lead for each tile."""
        request, caller, by_lead = self._request, self._caller, []
        for stamps in request.leads:
            steps = sorted_steps(
                stamps, self._crop.kept_steps, self._in_time, request.source.per_stamp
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
        """Give the block in space of some nodes, and their numbers within it."""
        kept = self._crop.kept_nodes
        return self._in_space.locate(nodes if kept is None else np.searchsorted(kept, nodes))

    def _share_out(self, nodes: np.ndarray | None) -> _Reach:
        """Lay out the columns for some nodes, or all. A block that is mostly needed stays whole."""
        request, in_space, kept = self._request, self._in_space, self._crop.kept_nodes
        shares, numbers, count = {}, [np.zeros(0, np.int64)], 0
        is_whole = nodes is None or (in_space.count == 1 and 2 * nodes.size > in_space.tile_size(0))
        if is_whole and kept is None:
            count = self._crop.nodes.size
            shares, columns = {0: _Share(_ALL, slice(0, count))}, Columns(count, None)
        else:
            assert nodes is not None
            blocks, local = self._locate(nodes)
            for block, some in groups(blocks):
                own, taken = nodes[some], local[some]
                if 2 * some.size > in_space.tile_size(block):
                    members = in_space.members(block)
                    own, taken = members if kept is None else kept[members], _ALL
                shares[block] = _Share(taken, slice(count, count + own.size))
                numbers.append(own)
                count += own.size
            columns = Columns(count, np.concatenate(numbers))
        flags = (self._caller.place.is_track, self._only_adjacent)
        return _Reach(Setting(self._rule, request.form, self._crop.nodes, columns, *flags), shares)

    def _reach_of(self, tile: int) -> _Reach:
        """Give a tile the nodes of the whole caller, unless its own would spare much."""
        caller = self._caller
        # What a track can spare are chunks of the source. Other tiles have places of their own.
        is_own = (self._in_space if caller.place.is_track else caller.across).count > 1
        number = caller.number_in_space(tile) if is_own else None
        if number not in self._reaches:
            nodes = self._crop.in_reach
            if is_own:
                nodes = nodes_in_reach(self._crop.nodes, *caller.read_degrees(tile), self._rule)
            self._reaches[number] = self._share_out(nodes)
        return self._reaches[number]

    def _search_tile(self, tile: int, timetable: Timetable) -> Any:
        form, count = self._request.form, timetable.stamps.size
        shape, spells = (count, self._caller.tiling.tile_size(tile) // count), []
        if timetable.has_steps and (reach := self._reach_of(tile)).shares:
            step_bytes = reach.setting.columns.count * form.others * form.dtype.itemsize
            spells = timetable.spells(pieces.PIECE_BYTES // max(1, step_bytes))
            self.has_overlap = self.has_overlap or self._meets_source(tile)
        found = [self._search_piece(tile, shape[1], spell) for spell in spells]
        if len(found) == 1:
            return found[0]
        rows = [spell.due.rows for spell in spells]
        join = partial(join_pieces, shape, rows, None if self._rule.keeps_all else form)
        return self._tasks.call(join, *found, lazy=self._request.values.is_lazy)

    def _meets_source(self, tile: int) -> bool:
        """Tell whether a tile has a node within reach. That of a long track is not yet known."""
        if self._crop.in_reach is not None:
            return True
        degrees = self._caller.read_degrees(tile)
        return bool(nodes_in_reach(self._crop.nodes, *degrees, self._rule).size)

    def _search_piece(self, tile: int, width: int, spell: Spell) -> Any:
        caller, setting = self._caller, self._reach_of(tile).setting
        taken = list(self._take_chunks(tile, width, spell))
        parts, blocks = [part for part, _ in taken], [block for _, block in taken]
        piece = Piece(spell.stamps, spell.times, spell.step_samples, parts)
        shape = caller.shape_in_space(tile)
        call = partial(self._tasks.call, lazy=self._request.values.is_lazy)
        if caller.place.is_track:
            search = partial(search_for_track, piece, shape, spell.rows, width)
            return call(search, setting, *caller.degrees(tile), *blocks)
        number = caller.number_in_space(tile)
        if number not in self._listers:
            self._listers[number] = call(partial(list_ahead, shape), setting, *caller.degrees(tile))
        return call(partial(search_for_places, piece), setting, self._listers[number], *blocks)

    def _take_chunks(self, tile: int, width: int, spell: Spell) -> Iterator[tuple[Part, Any]]:
        """Yield the values from each chunk that an excerpt needs, with their place in it."""
        shares, is_track = self._reach_of(tile).shares, self._caller.place.is_track
        # A track is in other blocks at other times.
        follows_track = is_track and len(shares) > 1
        if follows_track:
            degrees = [part.reshape(-1, width) for part in self._caller.read_degrees(tile)]
        # The tiles of a dense track follow each other through a chunk, and together need it all.
        may_be_view = is_track and len(spell.visits) <= 2
        for visit in spell.visits:
            blocks = list(shares)
            if follows_track:
                own = spell.due.rows_within(visit.first, visit.last)
                lat, lon = (part[own].ravel() for part in degrees)
                nodes = nodes_in_reach(self._crop.nodes, lat, lon, self._rule)
                blocks = np.unique(self._locate(nodes)[0]).tolist()
            for block in blocks:
                shape = (self._in_time.tile_size(visit.period), self._in_space.tile_size(block))
                cut = Cut(shape, visit.steps, shares[block].nodes, may_be_view)
                values = self._take_chunk(visit.period * self._in_space.count + block, cut)
                yield Part(visit.rows, shares[block].columns), values

    def _take_chunk(self, chunk: int, cut: Cut) -> Any:
        values = self._request.values(chunk)
        has_all_steps = isinstance(cut.steps, slice) and cut.steps == slice(0, cut.shape[0])
        if has_all_steps and cut.nodes is _ALL:
            return values
        return self._tasks.call(partial(cut_out, cut), values)
