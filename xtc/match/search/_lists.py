"""Listing the nodes around the caller's places, a few at first and more where they are needed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xtc.match.geometry._nodes import Neighbours, Nodes, RegularNodes
from xtc.match.indexing._compact import Compact
from xtc.match.search._rule import Rule

_BATCH = 2_000_000  # nodes in the lists that are made at a time
_MOST_PLACES = 2**16  # in a batch, so that the arrays of an interpolation stay small
_SHARED = 12_000_000  # nodes in the lists that serve every time step; each takes 12 bytes
_LONG_LIST = 32  # holds the whole radius of most matchups, so that land is searched only once
_GROWTH = 8  # of a list that was too short


@dataclass(frozen=True, eq=False)
class Columns(Compact):
    """The nodes of a source that are read. They are the columns of its excerpts."""

    count: int
    nodes: np.ndarray | None  # the number of each in the source; None if all are read, in order

    @cached_property
    def numbers(self) -> np.ndarray:
        return np.arange(self.count) if self.nodes is None else self.nodes

    @cached_property
    def _order(self) -> np.ndarray:
        return np.argsort(self.numbers, kind="stable").astype(np.int32)

    @cached_property
    def _rising(self) -> np.ndarray:
        return np.asarray(self.numbers[self._order])

    def of(self, nodes: np.ndarray) -> np.ndarray:
        """Give the columns of nodes, all of which must be among those read."""
        if self.nodes is None:
            return nodes
        return np.asarray(self._order[np.searchsorted(self._rising, nodes)])


class Batch(NamedTuple):
    """The lists of some places, with columns for nodes."""

    places: np.ndarray
    lists: Neighbours
    most: int  # the length at which they were cut
    lacks_land: bool  # whether the nodes with no value at any step were left out


class _Request(NamedTuple):
    places: np.ndarray
    most: int


class Lister:
    """Yields the lists of the places that were asked for, also of those asked for meanwhile."""

    def __init__(
        self, nodes: Nodes, columns: Columns, rule: Rule, lat: np.ndarray, lon: np.ndarray
    ) -> None:
        self._nodes, self._columns, self._rule = nodes, columns, rule
        self._lat, self._lon = lat, lon
        self.count = lat.size
        self._made: list[Batch] = []
        self._requests: list[_Request] = []
        self._is_wet: np.ndarray | None = None

    def ask(self, places: np.ndarray, most: int) -> None:
        """Ask for lists of up to ``most`` nodes."""
        size = max(1, min(_BATCH // most, _MOST_PLACES))
        starts = reversed(range(0, places.size, size))  # the last request is served first
        self._requests += [_Request(places[start : start + size], most) for start in starts]

    def ask_for_more(self, batch: Batch, is_lacking: np.ndarray) -> None:
        """Ask for longer lists for the places that lack something, if there is more to find."""
        # Most of those places lie on land, and a short list will do if it leaves the land out.
        is_land_new = self._is_wet is not None and not batch.lacks_land
        most = _GROWTH if is_land_new else _GROWTH * batch.most
        self.ask(batch.places[is_lacking & ~batch.lists.is_complete], most)

    def work_ahead(self) -> None:
        """Make the lists of all places, as far as there is room, for every time step to share."""
        most = int(np.clip(_SHARED // self.count, 1, _LONG_LIST if self._rule.fallback else 1))
        self.ask(np.arange(self.count), 2 * _LONG_LIST if self._rule.method == "mean" else most)
        room = _SHARED
        while self._requests and room > 0:
            batch = self._serve()
            # The lists are slices of the room that was made for them, and would keep it all.
            self._made.append(batch._replace(lists=Neighbours(*map(np.copy, batch.lists))))
            room -= batch.lists.node.size

    def for_excerpt(self, is_wet: np.ndarray) -> Lister:
        """Give a copy for one search. The lists that it makes may leave the dry columns out."""
        own = Lister(self._nodes, self._columns, self._rule, self._lat, self._lon)
        own._made, own._requests = self._made, list(self._requests)
        can_skip = isinstance(self._nodes, RegularNodes) and self._columns.nodes is None
        if can_skip and self._rule.fallback and not is_wet.all():
            own._is_wet = is_wet
        return own

    def __iter__(self) -> Iterator[Batch]:
        yield from self._made
        while self._requests:
            yield self._serve()

    def __sizeof__(self) -> int:
        """Tell a cluster's scheduler what it costs to send this."""
        arrays: Iterable[np.ndarray] = (part for batch in self._made for part in batch.lists)
        return sum(array.nbytes for array in (self._lat, self._lon, *arrays))

    def _serve(self) -> Batch:
        places, most = self._requests.pop()
        rule, lat, lon = self._rule, self._lat[places], self._lon[places]
        if rule.method == "linear":
            lists = self._nodes.corners(lat, lon, rule.radius_km)
        else:
            lists = self._nodes.nearest(lat, lon, rule.radius_km, most, self._is_wet)
        if not rule.fallback:
            lists = lists.only_nearest()
        if rule.method == "mean":
            self.ask(places[~lists.is_complete], _GROWTH * most)
            places, lists = places[lists.is_complete], lists.only_complete()
        return Batch(
            places,
            lists._replace(node=self._columns.of(lists.node)),
            most,
            self._is_wet is not None,
        )
