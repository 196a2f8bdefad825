"""Planning the search of samples that each have their own time: tracks, swaths, ragged series.

A *job* searches one chunk of the source, and gives rows of candidates to the tiles that it feeds.
How a sample of the source is searched depends on what carries it, and on the caller:

=============================  =================  ============================
the sample of the source is    the caller stands  the caller moves
=============================  =================  ============================
at a site                      by its series      by its series
moving                         by passes          by a sweep
at a mooring that swings wide  by a list of all   by a sweep
=============================  =================  ============================

Without ``one_per_pass``, a list of all pairs takes the place of the passes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from xtc.match.geometry._crossings import Crossings, Fixes, Index
from xtc.match.geometry._sphere import degrees_of
from xtc.match.indexing._tiling import groups, spread_out
from xtc.match.plan._blocks import Blocks
from xtc.match.plan._passes import (
    doubt_long_passes,
    find_passes,
    has_passes,
    independent_groups,
    tiles_asked,
    usual_gap,
)
from xtc.match.plan._request import Request
from xtc.match.plan._tasks import Tasks
from xtc.match.search._in_chunk import (
    InChunk,
    Links,
    Pairs,
    PassSamples,
    Stamps,
    Stations,
    Stretch,
    Sweep,
    combine_chunks,
    search_chunk,
)
from xtc.match.search._passes import Passes, choose, offers
from xtc.match.search._rows import least


class _Job(NamedTuple):
    chunk: int
    search: InChunk
    needs: tuple[Any, ...]  # the further arguments of the search
    tiles: np.ndarray


class _Members(NamedTuple):
    """The samples of the source that make up some passes."""

    passes: np.ndarray
    time: np.ndarray
    distance: np.ndarray
    sample: np.ndarray


def _near(lat: np.ndarray, lon: np.ndarray, blocks: Blocks, km: float) -> Crossings:
    """Pair some points, as ``ours``, with the positions in blocks that are near at any time."""
    index = Index(Fixes(lat, lon, np.zeros(lat.size)), km)
    found = [Crossings(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
    for numbers, fixes in blocks.each_in_space():
        found += [one._replace(theirs=numbers[one.theirs]) for one in index.crossings(fixes, 0)]
    return Crossings(*map(np.concatenate, zip(*found, strict=True)))


def _stretch(blocks: Blocks, block: int, stamps: np.ndarray, among: np.ndarray | None) -> Stretch:
    """Describe a block of a track, in which only the samples that ``among`` marks take part."""
    own = blocks.stamps(block, stamps)
    if among is not None:
        is_among = among[blocks.tiling.members(block)]
        own = np.where(is_among, np.repeat(own, is_among.size // own.size), np.nan)
    return Stretch(blocks.tiling, block, own)


class TrackPlan:
    """The tasks that search a track, a swath, or stations that each have their own stamps."""

    def __init__(self, request: Request, tasks: Tasks) -> None:
        assert request.source.platforms is not None
        self._request, self._tasks, self._rule = request, tasks, request.rule
        self._caller, self._platforms = request.caller, request.source.platforms
        self._source = Blocks(request.source, request.values.tiling)
        self.has_overlap = False  # ``matches`` finds out
        self._has_passes = has_passes(request.caller.place, request.source, request.rule)
        self.leaves_passes_out = self._has_passes and request.rule.method == "nearest"
        self.chosen: list[Any] = []  # ``matches`` adds the samples of each group of passes

    def matches(self) -> list[list[Any]]:
        """Give the matches of each lead for each tile."""
        return [self._search_lead(stamps) for stamps in self._request.leads]

    def _search_lead(self, stamps: np.ndarray) -> list[Any]:
        request, call, tiles = self._request, self._tasks.call, self._caller.tiling
        settings, feeding = (self._rule, request.form), defaultdict(list)
        for job in self._jobs(stamps):
            search = partial(search_chunk, job.search, *settings, tiles)
            rows = call(search, request.values(job.chunk), *job.needs)
            for tile in job.tiles.tolist():
                feeding[tile].append(rows)
            self.has_overlap = self.has_overlap or self._finds_pairs(job)
        combine = (
            partial(combine_chunks, tile, tiles.tile_size(tile), *settings)
            for tile in range(tiles.count)
        )
        lazy = request.values.is_lazy
        return [call(one, *feeding[tile], lazy=lazy) for tile, one in enumerate(combine)]

    def _finds_pairs(self, job: _Job) -> bool:
        """Tell whether a job has any pair. Only a sweep is planned without knowing that."""
        if not isinstance(job.search, Sweep):
            return True
        ours, theirs = job.search.ours.tile, job.search.theirs.tile
        degrees = [
            part.reshape(blocks.tiling.tile_shape(block))
            for blocks, block in ((self._caller, ours), (self._source, theirs))
            for part in blocks.read_degrees(block)
        ]
        return next(job.search.pairs(self._rule, *degrees), None) is not None

    def _jobs(self, stamps: np.ndarray) -> Iterator[_Job]:
        """Plan one lead, by the table above. The site of a sample that has none is -1."""
        caller, theirs = self._caller.place, self._platforms
        if theirs.any_stands:
            yield from self._from_stations(stamps)
        if not self._has_passes:
            yield from self._every_pair(
                stamps, None, theirs.site < 0 if theirs.any_stands else None
            )
            return
        yield from self._by_passes(stamps)
        if not theirs.all_move:
            yield from self._every_pair(stamps, None, (theirs.site < 0) & ~theirs.is_moving)
        if caller.platforms is not None:
            moving = None if theirs.all_move else theirs.is_moving
            yield from self._every_pair(stamps, caller.platforms.site < 0, moving)

    def _stamps_between(
        self, earliest: np.ndarray, latest: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Give ranges of the caller's stamps, in their order of time, that a window reaches."""
        stamps, window = self._caller.place.sorted_stamps, self._rule.window
        first = np.searchsorted(stamps, earliest - window)
        return first, np.searchsorted(stamps, latest + window, "right")

    def _every_pair(
        self, stamps: np.ndarray, ours: np.ndarray | None, theirs: np.ndarray | None
    ) -> Iterator[_Job]:
        """Pair the samples that two masks mark, whenever they are within reach. None marks all."""
        if any(mask is not None and not mask.any() for mask in (ours, theirs)):
            return
        if self._caller.place.is_track:
            yield from self._sweeps(stamps, ours, theirs)
            return
        caller, (place_of, sample, distance) = self._caller, self._near_places
        time = stamps[sample // self._request.source.per_stamp]
        time = time if theirs is None else np.where(theirs[sample], time, np.nan)
        pair, rank = spread_out(*self._stamps_between(time, time))
        target = caller.place.stamp_order[rank] * caller.place.per_stamp + place_of[pair]
        offset = time[pair] - caller.place.sorted_stamps[rank]
        chunk, local = self._source.tiling.locate(sample[pair])
        for number, some in groups(chunk):
            own = pair[some]
            pairs = Pairs(target[some], offset[some], distance[own], sample[own], local[some])
            yield _Job(number, pairs, (), np.unique(caller.tiling.locate(pairs.target)[0]))

    def _sweeps(
        self, stamps: np.ndarray, ours: np.ndarray | None, theirs: np.ndarray | None
    ) -> Iterator[_Job]:
        """Search each tile of a track against the chunks that come within its window."""
        caller, source, window = self._caller, self._source, self._rule.window
        first, last = source.spans(stamps)
        stretches: dict[int, Stretch] = {}
        for period, (start, end) in enumerate(caller.spans().T):
            due = np.flatnonzero((first <= end + window) & (last >= start - window))
            chunks = [chunk for one in due.tolist() for chunk in source.in_period(one)]
            for chunk in set(chunks) - set(stretches):
                stretches[chunk] = _stretch(source, chunk, stamps, theirs)
            for tile in caller.in_period(period):
                own = _stretch(caller, tile, caller.place.stamps, ours)
                for chunk in chunks:
                    degrees = (*caller.degrees(tile), *source.degrees(chunk))
                    yield _Job(chunk, Sweep(own, stretches[chunk]), degrees, np.array([tile]))

    @cached_property
    def _near_places(self) -> Crossings:
        """The source's samples within the radius of each of the caller's places or stations."""
        caller = self._caller.place
        degrees = (
            caller.degrees if caller.platforms is None else degrees_of(caller.platforms.centres)
        )
        return _near(*degrees, self._source, self._rule.radius_km)

    @cached_property
    def _pass_gap(self) -> float:
        given = self._rule.pass_gap
        return usual_gap(self._request.source) if given is None else given

    def _by_passes(self, stamps: np.ndarray) -> Iterator[_Job]:
        """Sort the moving samples near the caller's stations into passes."""
        site, sample, distance = self._near_places
        time = stamps[sample // self._request.source.per_stamp]
        kept = np.flatnonzero(self._platforms.is_moving[sample] & ~np.isnan(time))
        if not kept.size:
            return
        # Each lead of the caller is a station of its own, and has its own copy of every pass.
        leads = self._request.targets.leads
        station = (site[kept, None] * leads + np.arange(leads)).ravel()
        kept = np.repeat(kept, leads)
        sample, time, distance = sample[kept], time[kept], distance[kept]
        track = self._platforms.track[sample]
        number, passes = find_passes(station, track, time, distance, self._pass_gap)
        is_due = np.less(*self._stamps_between(passes.first, passes.last))
        doubt_long_passes(passes.take(is_due), self._rule)

        group = np.where(is_due, independent_groups(passes, self._caller, self._rule.window), -1)
        for key, some in groups(group[number]):
            if key >= 0:
                own, renumbered = np.unique(number[some], return_inverse=True)
                members = _Members(renumbered, time[some], distance[some], sample[some])
                yield from self._group_of_passes(passes.take(own), members)

    @cached_property
    def _caller_spans(self) -> np.ndarray:
        return self._caller.spans()

    def _group_of_passes(self, passes: Passes, members: _Members) -> Iterator[_Job]:
        """Add the tasks in which passes choose samples, and yield the jobs that need them."""
        request, call, window = self._request, self._tasks.call, self._rule.window
        asked = list(tiles_asked(passes, self._caller, self._caller_spans, request.targets, window))
        if not asked:
            return
        offered = [
            call(
                partial(offers, tile, some, passes.take(some), window),
                request.targets,
                request.full(tile),
            )
            for tile, some in asked
        ]
        chosen = call(partial(choose, passes, window), *offered)
        self.chosen.append(chosen)

        # A chunk feeds the tiles that were asked for any of its passes.
        owners = np.concatenate([some for _, some in asked])
        tiles = np.repeat([tile for tile, _ in asked], [some.size for _, some in asked])
        order = np.argsort(owners)
        owners, tiles = owners[order], tiles[order]
        chunk, local = self._source.tiling.locate(members.sample)
        for number, some in groups(chunk):
            samples = PassSamples(*(column[some] for column in (*members, local)))
            fed = tiles[_positions_of(np.unique(samples.passes), owners)]
            yield _Job(number, samples, (chosen,), np.unique(fed))

    @cached_property
    def _near_stations(self) -> Crossings:
        """The caller's places within the radius of each of the source's stations."""
        return _near(*degrees_of(self._platforms.centres), self._caller, self._rule.radius_km)

    def _links(self, sites: np.ndarray) -> Crossings:
        """Link some of the source's stations to the caller's places, in order of station."""
        site, place_of, distance = links = self._near_stations
        kept = np.flatnonzero(np.isin(site, sites))
        # Stations with stamps of their own have no common time at which to be blended.
        if self._rule.method == "linear" or not self._rule.fallback:
            places = np.unique(place_of[kept], return_inverse=True)[1]
            kept = kept[least(places, distance[kept], site[kept])]
        kept = kept[np.argsort(site[kept], kind="stable")]
        return Crossings(*(column[kept] for column in links))

    def _from_stations(self, stamps: np.ndarray) -> Iterator[_Job]:
        """Search the records of the source's stations for the caller's places around them."""
        place, sites = self._caller.place, self._platforms.site
        times = np.repeat(stamps, self._request.source.per_stamp)
        sample = np.flatnonzero((sites >= 0) & ~np.isnan(times))
        site, place_of, distance = self._links(np.unique(sites[sample]))
        sample = sample[np.isin(sites[sample], site)]
        if place.is_track:  # the index of a place is that of its sample
            ours = Stamps(place.stamps, np.zeros(place.stamps.size, np.int64))
        else:
            ours = Stamps(place.sorted_stamps, place.stamp_order * place.per_stamp)
        chunk, local = self._source.tiling.locate(sample)
        for number, some in groups(chunk):
            own = sample[some]
            link = _positions_of(np.unique(sites[own]), site)
            first, last, fed = self._stamps_to_serve(
                place_of[link], times[own].min(), times[own].max()
            )
            if (is_due := first < last).any():
                columns = (site[link], place_of[link], distance[link], first, last)
                links = Links(*(column[is_due] for column in columns))
                search = Stations(sites[own], times[own], own, local[some], links)
                yield _Job(number, search, (ours,), fed)

    def _stamps_to_serve(
        self, places: np.ndarray, earliest: np.ndarray, latest: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give the range of stamps at each place that a period serves, and the tiles of those."""
        caller, place, window = self._caller, self._caller.place, self._rule.window
        if place.is_track:
            stamp = places // place.per_stamp
            now = place.stamps[stamp]
            is_due = (now >= earliest - window) & (now <= latest + window)
            # Each sample has its one stamp, or an empty range.
            return stamp, stamp + is_due, np.unique(caller.tiling.locate(places[is_due])[0])
        start, stop = self._stamps_between(earliest, latest)
        periods = np.unique(caller.periods.locate(place.stamp_order[start:stop])[0])
        tiles = periods[:, None] * caller.across.count + np.unique(caller.across.locate(places)[0])
        return np.full(places.size, start), np.full(places.size, stop), tiles.ravel()


def _positions_of(wanted: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Give every index at which a sorted array holds one of the wanted values."""
    return spread_out(np.searchsorted(among, wanted), np.searchsorted(among, wanted, "right"))[1]
