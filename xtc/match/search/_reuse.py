"""Source values that several of the caller's samples take: counting them, or choosing a taker.

A sample *claims* the value that it takes. Most values can be claimed from one tile only, and that
tile settles them. The other claims go to a *court*, which hears those for one period of the source.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from xtc.match.indexing._compact import Compact
from xtc.match.indexing._tiling import groups
from xtc.match.search._found import Form, Found
from xtc.match.search._rows import Rows, combine, least, write_rows
from xtc.match.search._rule import Rule
from xtc.match.search._targets import Targets

Matches: TypeAlias = Found | Rows | None
"""What one lead of a source has for a tile. It is rows while every candidate is kept."""

SETTLED = -1
"""In place of a court, for the values that only one tile can claim."""


@dataclass(frozen=True, eq=False)
class Courts(Compact):
    """Where the claims for a source's values are heard, and who competes for them."""

    court: np.ndarray  # by stamp of the source
    per_stamp: int
    by_series: bool  # whether only samples of one series compete, or all of one lead

    def keys(self, targets: Targets, target: np.ndarray, sample: np.ndarray) -> np.ndarray:
        """Number claims so that those which compete are equal."""
        sample = sample.astype(np.int64)
        if self.by_series:
            return sample * (targets.places * targets.leads) + targets.series_of(target)
        return np.asarray(sample * targets.leads + targets.lead_of(target))

    def of(self, sample: np.ndarray) -> np.ndarray:
        return np.asarray(self.court[sample // self.per_stamp])


def mark_matched(size: int, *leads: Matches) -> np.ndarray:
    """Mark the samples of a tile that a source matches at any lead, packed as bits.

    On a cluster, these bits travel between the sources, and not their matches.
    """
    is_matched = np.zeros(size, bool)
    for matches in leads:
        if isinstance(matches, Found):
            is_matched |= matches.sample >= 0
        elif matches is not None:
            is_matched[matches.target] = True
    return np.packbits(is_matched)


def standings(full: np.ndarray, *matched: np.ndarray) -> np.ndarray:
    """Count the sources that match each sample of a tile, or give 0 if it has no value itself."""
    total = np.zeros(np.size(full), np.min_scalar_type(len(matched)))
    for bits in matched:
        total += np.unpackbits(bits, count=total.size)
    total *= np.ravel(full) > 0
    return total


class Tally(NamedTuple):
    """The repeats within a tile, and by court the values that other tiles may claim as well."""

    repeats: int
    keys: dict[int, np.ndarray]


def tally(
    tile: int, sources: int, courts: Courts, targets: Targets, standing: np.ndarray, *leads: Matches
) -> Tally:
    """Count the repeats among the samples of a tile where every source has a value."""
    is_complete, keys = standing == sources, []
    for found in leads:
        assert isinstance(found, Found)
        local = np.flatnonzero(is_complete & (found.sample >= 0))
        sample = found.sample[local]
        is_alone = targets.leads == 1 and not courts.by_series  # the sample is then the key
        target = local if is_alone else targets.tiles.members_at(tile, local)
        keys.append(courts.keys(targets, target, sample))
    claimed = np.concatenate(keys)
    distinct = pd.unique(claimed)
    sample = distinct // (targets.leads * (targets.places if courts.by_series else 1))
    court = courts.of(sample)
    distinct, court = distinct[court != SETTLED], court[court != SETTLED]
    return Tally(claimed.size - sample.size, {k: distinct[some] for k, some in groups(court)})


def repeats_between(court: int, *tallies: Tally) -> int:
    """Count the claims beyond the first for each value, among those of different tiles."""
    heard = [one.keys[court] for one in tallies if court in one.keys]
    return sum(keys.size for keys in heard) - pd.unique(np.concatenate(heard)).size if heard else 0


def repeats_within(one: Tally | Run) -> int:
    return one.repeats


def total(*counts: int) -> np.ndarray:
    return np.array(sum(counts), np.int64)


class Claims(NamedTuple):
    """Claims of one tile, and what ranks them. The least rank comes first."""

    key: np.ndarray
    slot: np.ndarray  # where the claim stands in the matches of the tile
    ranks: tuple[np.ndarray, ...]

    def take(self, index: np.ndarray) -> Claims:
        return Claims(self.key[index], self.slot[index], tuple(r[index] for r in self.ranks))

    def best(self) -> np.ndarray:
        """Give the index of the best claim for each value."""
        return least(pd.factorize(self.key)[0], *self.ranks)


def best_claims(
    tile: int, courts: Courts, targets: Targets, standing: np.ndarray, matches: Matches
) -> dict[int, Claims]:
    """Give the best claim that a tile has for each value, by court."""
    if matches is None:
        return {}
    if isinstance(matches, Found):
        slot = local = np.flatnonzero(matches.sample >= 0)
    else:
        slot, local = np.arange(matches.target.size), matches.target
    target = targets.tiles.members_at(tile, local)
    sample, offset = matches.sample[slot], matches.offset[slot]
    ranks = (-standing[local].astype(int), matches.distance[slot], abs(offset), -offset, target)
    claims = Claims(courts.keys(targets, target, sample), slot, ranks)
    best = claims.best()
    by_court = {court: claims.take(best[some]) for court, some in groups(courts.of(sample[best]))}
    if SETTLED in by_court:
        by_court[SETTLED] = by_court[SETTLED]._replace(ranks=())
    return by_court


def verdict(court: int, tiles: Sequence[int], *by_tile: dict[int, Claims]) -> dict[int, np.ndarray]:
    """Give each value to its best claim. Returns the slots that keep theirs, by tile."""
    heard = {k: tile[court] for k, tile in zip(tiles, by_tile, strict=True) if court in tile}
    if not heard:
        return {}
    tile = np.repeat(list(heard), [claims.slot.size for claims in heard.values()])
    columns = ((claims.key, claims.slot, *claims.ranks) for claims in heard.values())
    key, slot, *ranks = map(np.concatenate, zip(*columns, strict=True))
    best = Claims(key, slot, tuple(ranks)).best()
    return {number: slot[best[some]] for number, some in groups(tile[best])}


def keep_granted(
    tile: int,
    size: int,
    rule: Rule,
    form: Form,
    matches: Matches,
    claims: dict[int, Claims],
    *verdicts: dict[int, np.ndarray],
) -> Found:
    """Give the matches of a tile without those whose value went to another sample."""
    granted = [found[tile] for found in verdicts if tile in found]
    granted += [claims[SETTLED].slot] if SETTLED in claims else []
    slots = np.concatenate([np.zeros(0, np.int64), *granted])
    if isinstance(matches, Found):
        is_kept = np.zeros(size, bool)
        is_kept[slots] = True
        return matches.only(is_kept)
    found = form.unmatched(size)
    if matches is not None:
        write_rows(combine([matches.take(slots)], replace(rule, unique=False)), rule, found)
    return found


class Run(NamedTuple):
    """The repeats of places over one period, and the first and last value that each place took.

    When both sides stand still, a series that has left a value never comes back to it. So every
    repeat follows the claim that it repeats, and periods can be joined by their ends alone.
    """

    repeats: int
    ends: np.ndarray  # (leads, 2, places); -1 for a place that took nothing


def run_of(order: np.ndarray, sources: int, standing: np.ndarray, *leads: Found) -> Run:
    """Count the repeats within the series of a tile, whose stamps are sorted by ``order``."""
    from xtc.match.search._reuse_kernels import count_repeats

    standing = standing.reshape(order.size, -1)
    ends = np.full((len(leads), 2, standing.shape[1]), -1, leads[0].sample.dtype)
    repeats = sum(
        count_repeats(found.sample.reshape(standing.shape), standing, sources, order, *own)
        for found, own in zip(leads, ends, strict=True)
    )
    return Run(repeats, ends)


def join_runs(earlier: Run, later: Run) -> Run:
    """Join the runs of two periods that follow each other."""
    (start, last), (first, end) = (run.ends.swapaxes(0, 1) for run in (earlier, later))
    repeats = earlier.repeats + later.repeats + np.count_nonzero((last == first) & (last >= 0))
    ends = [np.where(start >= 0, start, first), np.where(end >= 0, end, last)]
    return Run(int(repeats), np.stack(ends, axis=1))
