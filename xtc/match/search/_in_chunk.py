"""Finding candidates in one chunk of a source whose samples each have a time of their own.

A chunk comes as ``(samples, others)``.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from xtc.match.geometry._crossings import Crossings, Fixes, crossings
from xtc.match.indexing._compact import Compact
from xtc.match.indexing._tiling import Tiling, flat_copy, groups, spread_out
from xtc.match.search._found import Form, Found
from xtc.match.search._passes import Chosen
from xtc.match.search._rows import Rows, candidates, combine, condense, joined, write_rows
from xtc.match.search._rule import Rule
from xtc.match.search._series import Series

_BATCH = 500_000  # candidates held at a time
_MOST_PARTS = 16  # that are held apart before they are condensed together


@dataclass(frozen=True, eq=False)
class Stretch(Compact):
    """One tile of a track. Its positions come apart from this, since they may be lazy."""

    tiles: Tiling
    tile: int
    stamps: np.ndarray  # NaN where a sample takes no part; each serves a run of samples

    def fixes(self, lat: np.ndarray, lon: np.ndarray) -> Fixes:
        """List the position and the time of each sample."""
        shape = self.tiles.tile_shape(self.tile)
        lat, lon = flat_copy(shape, lat), flat_copy(shape, lon)
        return Fixes(lat, lon, np.repeat(self.stamps, lat.size // self.stamps.size))

    def numbers(self, local: np.ndarray) -> np.ndarray:
        """Give the flat indices in the whole track of some samples."""
        return self.tiles.members_at(self.tile, local)


@dataclass(frozen=True)
class Sweep:
    """A stretch of the caller against a stretch of the source, when both move."""

    ours: Stretch
    theirs: Stretch

    def pairs(self, rule: Rule, *degrees: np.ndarray) -> Iterator[Pairs]:
        """Yield the pairs in batches. ``degrees`` has our latitudes and longitudes, then theirs."""
        ours, theirs = self.ours.fixes(*degrees[:2]), self.theirs.fixes(*degrees[2:])

        def describe(found: Crossings) -> Pairs:
            offset = theirs.time[found.theirs] - ours.time[found.ours]
            target, sample = self.ours.numbers(found.ours), self.theirs.numbers(found.theirs)
            return Pairs(target, offset, found.distance, sample, found.theirs)

        return map(describe, crossings(ours, theirs, rule.radius_km, rule.window))

    def search(self, block: np.ndarray, rule: Rule, *degrees: np.ndarray) -> Rows | None:
        found = []
        for pairs in self.pairs(rule, *degrees):
            found.append(pairs.search(block, rule))
            if len(found) > _MOST_PARTS and not rule.keeps_all:
                found = [condense(joined(found), rule)]
        return condense(joined(found), rule) if found else None


@dataclass(frozen=True)
class Pairs(Compact):
    """Targets, and the samples of a track's chunk that lie within their radius and window."""

    target: np.ndarray
    offset: np.ndarray
    distance: np.ndarray
    sample: np.ndarray
    local: np.ndarray  # the sample's place in the chunk

    def search(self, block: np.ndarray, rule: Rule) -> Rows:
        columns = (self.target, self.offset, self.distance, self.sample)
        return condense(candidates(*columns, block[self.local], rule), rule)


@dataclass(frozen=True)
class PassSamples(Compact):
    """The samples of a track's chunk that belong to a pass, whose target is yet to be chosen."""

    passes: np.ndarray
    time: np.ndarray
    distance: np.ndarray
    sample: np.ndarray
    local: np.ndarray

    def search(self, block: np.ndarray, rule: Rule, chosen: Chosen) -> Rows:
        offset = self.time - chosen.time[self.passes]
        columns = (chosen.target[self.passes], offset, self.distance, self.sample, self.local)
        kept = np.abs(offset) <= rule.window
        return Pairs(*(column[kept] for column in columns)).search(block, rule)


class Links(NamedTuple):
    """Each link joins a site of the source to a place of the caller, for a range of stamps."""

    site: np.ndarray
    place: np.ndarray
    distance: np.ndarray
    first: np.ndarray
    last: np.ndarray  # one past the last


@dataclass(frozen=True)
class Stations(Compact):
    """The samples of a chunk that were taken at sites, and the targets near each site.

    The number of a target is the sum of those of its place and its stamp.
    """

    site: np.ndarray
    time: np.ndarray
    sample: np.ndarray
    local: np.ndarray
    links: Links

    def search(self, block: np.ndarray, rule: Rule, stamps: Stamps) -> Rows:
        series = Series(self.site, self.time, self.sample, block[self.local])
        site, place, distance, first, last = self.links
        found = []
        for _, some in groups(np.cumsum(last - first) * block.shape[1] // _BATCH):
            owner, stamp = spread_out(first[some], last[some])
            link, times = some[owner], stamps.times[stamp] + rule.window * np.c_[[0, -1, 1]]
            target = stamps.ids[stamp] + place[link]
            rows = series.search(target, site[link], times, distance[link], rule)
            found.append(condense(rows, rule))
        return joined(found)


@dataclass(frozen=True, eq=False)
class Stamps(Compact):
    """Times of the targets, and what each adds to the number of a target."""

    times: np.ndarray
    ids: np.ndarray


InChunk: TypeAlias = Sweep | Pairs | PassSamples | Stations


def search_chunk(
    search: InChunk, rule: Rule, form: Form, tiles: Tiling, block: np.ndarray, *needs: Any
) -> dict[int, Rows]:
    """Give the rows of each tile, with their targets numbered within the tile."""
    rows = search.search(np.asarray(block).reshape(-1, form.others), rule, *needs)
    if rows is None:
        return {}
    tile, local = tiles.locate(rows.target)
    rows = rows._replace(target=local)
    return {number: rows.take(some) for number, some in groups(tile)}


def combine_chunks(
    tile: int, size: int, rule: Rule, form: Form, *by_chunk: dict[int, Rows]
) -> Found | Rows | None:
    """Give the matches of a tile, or all its candidates if those must first be shared out."""
    rows = combine([found[tile] for found in by_chunk if tile in found], rule)
    if rule.keeps_all:
        return rows
    found = form.unmatched(size)
    write_rows(rows, rule, found)
    return found
