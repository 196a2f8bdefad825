"""Which steps of a still source the stamps of one period need. All its tiles share the answer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xtc.match.indexing._tiling import Tiling, groups
from xtc.match.search._excerpts import step_ranges


class Steps(NamedTuple):
    """The steps of one lead that are read, in order of time."""

    times: np.ndarray
    samples: np.ndarray  # the flat index in the whole source of the first node
    period: np.ndarray  # the number in time of the chunks that hold it
    local: np.ndarray  # within those chunks


def sorted_steps(
    stamps: np.ndarray, kept: np.ndarray | None, chunks: Tiling, per_stamp: int
) -> Steps:
    """Sort the known stamps of a source. ``chunks`` divides those that a crop has ``kept``."""
    kept = np.arange(stamps.size) if kept is None else kept
    times = stamps[kept]
    order = np.argsort(times, kind="stable")[: np.count_nonzero(~np.isnan(times))]
    return Steps(times[order], kept[order] * per_stamp, *chunks.locate(order))


class Due(NamedTuple):
    """Stamps of a period, and for each the range of sorted steps that it looks at."""

    rows: np.ndarray
    first: np.ndarray
    last: np.ndarray

    def take(self, index: np.ndarray) -> Due:
        return Due(*(column[index] for column in self))

    def steps(self) -> np.ndarray:
        """List the steps that any of the stamps looks at."""
        low = self.first.min()
        size = self.last.max() - low + 1
        opened = np.bincount(self.first - low, minlength=size)
        closed = np.bincount(self.last - low, minlength=size)
        return np.asarray(low + np.flatnonzero(np.cumsum(opened - closed)))

    def rows_within(self, first: int, last: int) -> np.ndarray:
        """List the stamps that look at any step from ``first`` to ``last``."""
        return np.asarray(self.rows[(self.first <= last) & (self.last > first)])


class Visit(NamedTuple):
    """The steps that an excerpt takes from one period of the source."""

    period: int
    steps: np.ndarray | slice  # in its chunks
    rows: np.ndarray | slice  # in the excerpt
    first: int  # among the sorted steps
    last: int


class Spell(NamedTuple):
    """The stamps of one piece, and the steps of its excerpt."""

    rows: np.ndarray | slice  # in the period
    stamps: np.ndarray
    due: Due
    times: np.ndarray
    step_samples: np.ndarray
    visits: list[Visit]


def _as_slice(index: np.ndarray) -> np.ndarray | slice:
    """Give a run of numbers as a slice, which takes values without copying them."""
    is_run = bool((np.diff(index) == 1).all())
    return slice(int(index[0]), int(index[-1]) + 1) if is_run else index


class Timetable:
    """The stamps of one period of the caller against the steps of one lead."""

    def __init__(
        self, stamps: np.ndarray, steps: Steps, window: float, *, only_adjacent: bool
    ) -> None:
        self.stamps, self._steps = stamps, steps
        first, last = step_ranges(stamps, steps.times, window, only_adjacent=only_adjacent)
        self._due = Due(np.arange(stamps.size), first, last).take(np.flatnonzero(first < last))
        self.has_steps = self._due.rows.size > 0
        self._spells: dict[tuple[int, bool], list[Spell]] = {}

    def spells(self, most_steps: int, *, by_chunk: bool) -> list[Spell]:
        """Cut the period so that an excerpt has about that many steps, and one window more.

        ``by_chunk`` also cuts where the source's chunks end, if those hold several windows.
        """
        # Tiles with nearly the same room then get the same spells.
        key = (_round_down(most_steps), by_chunk)
        if key not in self._spells:
            self._spells[key] = self._cut(*key)
        return self._spells[key]

    def _cut(self, most_steps: int, by_chunk: bool) -> list[Spell]:
        due, needed, period = self._due, self._due.steps(), self._steps.period
        depth = int((due.last - due.first).max())
        number = np.searchsorted(needed, due.first) // max(most_steps, depth)
        is_inside = period[due.first] == period[due.last - 1]
        if by_chunk and needed.size > most_steps and is_inside.mean() > 0.75:
            # The stamps that reach into the next chunk make a spell of their own.
            number = 2 * period[due.first] + ~is_inside
        if (number == number[0]).all():  # with all the stamps, the matches are those of the tile
            return [self._spell(slice(None), due)]
        parts = (due.take(some) for _, some in groups(number))
        return [self._spell(part.rows, part) for part in parts]

    def _spell(self, rows: np.ndarray | slice, due: Due) -> Spell:
        steps, needed, visits = self._steps, due.steps(), []
        for period, own in groups(steps.period[needed]):
            taken = needed[own]
            local = _as_slice(steps.local[taken])
            visits.append(Visit(period, local, _as_slice(own), int(taken[0]), int(taken[-1])))
        times, samples = steps.times[needed], steps.samples[needed]
        return Spell(rows, self.stamps[rows], due, times, samples, visits)


def _round_down(number: int) -> int:
    """Keep the first three bits of a number."""
    dropped = max(0, number.bit_length() - 3)
    return number >> dropped << dropped
