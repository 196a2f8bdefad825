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
from xtc.match.search._excerpts import Cut, Part, Piece, Setting, cut_out, step_ranges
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


class _Steps(NamedTuple):
    """The steps of one lead that are read, in order of time."""

    times: np.ndarray
    number: np.ndarray  # in the whole source
    period: np.ndarray  # the number in time of its chunks
    local: np.ndarray  # within those chunks


class _Due(NamedTuple):
    """Stamps of a tile, and for each the range of sorted steps that it looks at."""

    rows: np.ndarray
    first: np.ndarray
    last: np.ndarray

    def steps(self) -> np.ndarray:
        """List the steps that any of the stamps looks at."""
        low, size = self.first.min(), self.last.max() - self.first.min() + 1
        opened = np.bincount(self.first - low, minlength=size)
        closed = np.bincount(self.last - low, minlength=size)
        return np.asarray(low + np.flatnonzero(np.cumsum(opened - closed)))

    def take(self, index: np.ndarray) -> _Due:
        return _Due(*(column[index] for column in self))


def _as_slice(index: np.ndarray) -> np.ndarray | slice:
    """Give a run of numbers as a slice, which takes values without copying them."""
    is_run = bool((np.diff(index) == 1).all())
    return slice(int(index[0]), int(index[-1]) + 1) if is_run else index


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
        tiles = range(self._caller.tiling.count)
        leads = map(self._steps_of, self._request.leads)
        return [[self._search_tile(tile, steps) for tile in tiles] for steps in leads]

    def _steps_of(self, stamps: np.ndarray) -> _Steps:
        kept = np.arange(stamps.size) if self._crop.kept_steps is None else self._crop.kept_steps
        order = np.argsort(stamps[kept], kind="stable")[: np.count_nonzero(~np.isnan(stamps[kept]))]
        return _Steps(stamps[kept[order]], kept[order], *self._in_time.locate(order))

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

    def _cut_along_time(self, due: _Due, reach: _Reach) -> list[_Due]:
        """Keep each excerpt within the size of a piece, or within twice that of one window."""
        form, steps = self._request.form, due.steps()
        step_bytes = reach.setting.columns.count * form.others * form.dtype.itemsize
        length = max(pieces.PIECE_BYTES // max(1, step_bytes), int((due.last - due.first).max()))
        if steps.size <= length:
            return [due]
        return [due.take(some) for _, some in groups(np.searchsorted(steps, due.first) // length)]

    def _search_tile(self, tile: int, steps: _Steps) -> Any:
        stamps, rule = self._caller.stamps(tile), self._rule
        width = self._caller.tiling.tile_size(tile) // stamps.size
        ranges = step_ranges(stamps, steps.times, rule.window, only_adjacent=self._only_adjacent)
        due = _Due(np.arange(stamps.size), *ranges).take(np.flatnonzero(ranges[0] < ranges[1]))
        cut = []
        if due.rows.size and (reach := self._reach_of(tile)).shares:
            cut = self._cut_along_time(due, reach)
            self.has_overlap = self.has_overlap or self._meets_source(tile)
        if len(cut) == 1:
            return self._search_piece(tile, stamps, _ALL, due, steps)
        found = [self._search_piece(tile, stamps, some.rows, some, steps) for some in cut]
        form = None if rule.keeps_all else self._request.form
        join = partial(join_pieces, (stamps.size, width), [some.rows for some in cut], form)
        return self._tasks.call(join, *found, lazy=self._request.values.is_lazy)

    def _meets_source(self, tile: int) -> bool:
        """Tell whether a tile has a node within reach. That of a long track is not yet known."""
        if self._crop.in_reach is not None:
            return True
        degrees = self._caller.read_degrees(tile)
        return bool(nodes_in_reach(self._crop.nodes, *degrees, self._rule).size)

    def _search_piece(
        self, tile: int, stamps: np.ndarray, rows: np.ndarray | slice, due: _Due, steps: _Steps
    ) -> Any:
        caller, call, reach = self._caller, self._tasks.call, self._reach_of(tile)
        needed = due.steps()
        taken = list(self._take_chunks(tile, due, steps, needed))
        parts, blocks = [part for part, _ in taken], [block for _, block in taken]
        step_samples = steps.number[needed] * self._request.source.per_stamp
        piece = Piece(stamps[rows], steps.times[needed], step_samples, parts)
        shape, is_lazy = caller.shape_in_space(tile), self._request.values.is_lazy
        if caller.place.is_track:
            width = caller.tiling.tile_size(tile) // stamps.size
            search = partial(search_for_track, piece, shape, rows, width)
            return call(search, reach.setting, *caller.degrees(tile), *blocks, lazy=is_lazy)
        number = caller.number_in_space(tile)
        if number not in self._listers:
            geometry = partial(list_ahead, shape)
            self._listers[number] = call(
                geometry, reach.setting, *caller.degrees(tile), lazy=is_lazy
            )
        return call(
            partial(search_for_places, piece), reach.setting, self._listers[number], *blocks
        )

    def _take_chunks(
        self, tile: int, due: _Due, steps: _Steps, needed: np.ndarray
    ) -> Iterator[tuple[Part, Any]]:
        """Yield the values from each chunk that an excerpt needs, with their place in it."""
        shares = self._reach_of(tile).shares
        # A track is in other blocks at other times.
        follows_track = self._caller.place.is_track and len(shares) > 1
        if follows_track:
            width = self._caller.tiling.tile_size(tile) // self._caller.stamps(tile).size
            degrees = [part.reshape(-1, width) for part in self._caller.read_degrees(tile)]
        periods = list(groups(steps.period[needed]))
        # The tiles of a dense track follow each other through a chunk, and together need it all.
        may_be_view = self._caller.place.is_track and len(periods) <= 2
        for period, rows in periods:
            blocks = list(shares)
            if follows_track:
                own = due.rows[(due.first <= needed[rows[-1]]) & (due.last > needed[rows[0]])]
                lat, lon = (part[own].ravel() for part in degrees)
                nodes = nodes_in_reach(self._crop.nodes, lat, lon, self._rule)
                blocks = np.unique(self._locate(nodes)[0]).tolist()
            local = _as_slice(steps.local[needed[rows]])
            for block in blocks:
                shape = (self._in_time.tile_size(period), self._in_space.tile_size(block))
                cut = Cut(shape, local, shares[block].nodes, may_be_view)
                values = self._take_chunk(period * self._in_space.count + block, cut)
                yield Part(_as_slice(rows), shares[block].columns), values

    def _take_chunk(self, chunk: int, cut: Cut) -> Any:
        values = self._request.values(chunk)
        has_all_steps = isinstance(cut.steps, slice) and cut.steps == slice(0, cut.shape[0])
        if has_all_steps and cut.nodes is _ALL:
            return values
        return self._tasks.call(partial(cut_out, cut), values)
