"""The passes of a track over stations, and the one sample that each pass is paired with."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xtc.match.indexing._compact import Compact
from xtc.match.indexing._tiling import groups
from xtc.match.search._rows import least
from xtc.match.search._targets import Targets

_HOUR = 3600e6


@dataclass(frozen=True, eq=False)
class Passes(Compact):
    """Each pass: its station, and the times of its first sample, closest approach and last."""

    station: np.ndarray
    first: np.ndarray
    closest: np.ndarray
    last: np.ndarray

    def take(self, index: np.ndarray) -> Passes:
        return Passes(self.station[index], self.first[index], self.closest[index], self.last[index])


class Chosen(NamedTuple):
    """The sample of each pass, and its time. These are -1 and NaN for a pass with none."""

    target: np.ndarray
    time: np.ndarray


def offers(
    tile: int,
    numbers: np.ndarray,
    passes: Passes,
    window: float,
    targets: Targets,
    full: np.ndarray,
) -> np.ndarray:
    """Offer passes the samples of a tile that have values, the nearest on either side.

    Returns columns: the pass, how many values the sample has, its offset, and the sample.
    """
    target, full = targets.tiles.members(tile), np.ravel(full).astype(np.int64)
    time, station = targets.stamps[target // targets.per_stamp], targets.series_of(target)
    usable = np.flatnonzero((full > 0) & ~np.isnan(time) & np.isin(station, passes.station))
    found = [np.empty((4, 0))]
    for count, some in groups(full[usable]):
        keys, rows = np.unique((station + 1j * time)[usable[some]], return_index=True)
        after = np.searchsorted(keys, passes.station + 1j * passes.closest)
        for at in (np.maximum(after - 1, 0), np.minimum(after, keys.size - 1)):
            offset = keys.imag[at] - passes.closest
            offer = np.stack(
                [numbers, np.full(at.size, count), offset, target[usable[some]][rows[at]]]
            )
            found.append(offer[:, keys.real[at] == passes.station])
    offered = np.concatenate(found, axis=1)
    return np.concatenate([_best(offered, 0), _best(offered, window)], axis=1)


def _best(offered: np.ndarray, window: float) -> np.ndarray:
    """Keep the fullest sample of each pass within the window, or else the nearest.

    A fuller sample counts only within an hour, so that a dead sensor draws no pass away.
    """
    number, count, offset, target = offered
    group = np.unique(number, return_inverse=True)[1]
    rank = np.where(np.abs(offset) <= min(window, _HOUR), -count, 0)
    rows = least(group, rank, np.abs(offset), offset, -count, target)
    return offered[:, rows[np.unique(group[rows], return_index=True)[1]]]


def choose(passes: Passes, window: float, *offers: np.ndarray) -> Chosen:
    """Give each pass the nearest sample that was offered, if the window reaches it.

    The passes of a sample then move together to a fuller one, if that is free. So a wider window
    never joins passes that a narrower one kept apart.
    """
    offered = np.concatenate([np.empty((4, 0)), *offers], axis=1)
    nearest, fullest = _best(offered, 0), _best(offered, window)
    number = nearest[0].astype(np.int64)
    some = passes.take(number)
    time = some.closest + nearest[2]
    reached = (time >= some.first - window) & (time <= some.last + window)
    number, nearest, fullest = number[reached], nearest[:, reached], fullest[:, reached]

    target, first, group = np.unique(nearest[3], return_index=True, return_inverse=True)
    time = time[reached][first]
    asks = least(group, -fullest[1], np.abs(fullest[2]), number)  # one pass for each sample
    asks = asks[~np.isin(fullest[3, asks], target)]
    rivals = np.unique(fullest[3, asks], return_inverse=True)[1]
    moves = asks[least(rivals, np.abs(fullest[2, asks]), number[asks])]
    target[group[moves]] = fullest[3, moves]
    time[group[moves]] = passes.closest[number[moves]] + fullest[2, moves]
    chosen = Chosen(np.full(passes.station.size, -1), np.full(passes.station.size, np.nan))
    chosen.target[number], chosen.time[number] = target[group], time[group]
    return chosen


def left_out(*chosen: Chosen) -> np.ndarray:
    """Count the passes that go to the same sample as another."""
    targets = [one.target[one.target >= 0] for one in chosen]
    return np.array(sum(some.size - np.unique(some).size for some in targets), np.int64)
