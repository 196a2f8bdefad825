"""Searching the records of places that stand still, at a cost that the window does not change."""

from __future__ import annotations

import numpy as np

from xtc.match.indexing._tiling import spread_out
from xtc.match.search._rows import Rows, candidates, joined, summable
from xtc.match.search._rule import Rule


def _range_sums(values: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Sum each ``values[first:last]`` from sums of 1, 2, 4... rows, so that nothing cancels."""
    total = np.zeros((first.size, *values.shape[1:]), values.dtype)
    while (is_open := first < last).any():
        for end, before in ((first, 0), (last, 1)):
            odd = np.flatnonzero(is_open & (end % 2 == 1))
            total[odd] += values[end[odd] - before]
        first, last, values = (first + 1) // 2, last // 2, values[:-1:2] + values[1::2]
    return total


class Series:
    """The values that are not missing, in the order of their place and then of their time."""

    def __init__(
        self, place: np.ndarray, time: np.ndarray, sample: np.ndarray, value: np.ndarray
    ) -> None:
        kept = np.flatnonzero(np.isfinite(value).any(axis=1) & ~np.isnan(time))
        keys = place[kept] + 1j * time[kept]  # complex numbers sort by their real part first
        order = np.argsort(keys, kind="stable")
        self._keys, self._sample, self._value = keys[order], sample[kept[order]], value[kept[order]]

    def search(
        self,
        target: np.ndarray,
        place: np.ndarray,
        times: np.ndarray,
        distance: np.ndarray,
        rule: Rule,
        weight: np.ndarray | None = None,
    ) -> Rows:
        """Find the candidates that count for each target at a place.

        ``times`` has three rows: the target's own time, and the earliest and latest to look at.
        """
        keys = self._keys
        own, first = (np.searchsorted(keys, place + 1j * times[k]) for k in (0, 1))
        last = np.searchsorted(keys, place + 1j * times[2], "right")

        def rows(asker: np.ndarray, at: np.ndarray) -> Rows:
            offset = keys.imag[at] - times[0, asker]
            columns = (target[asker], offset, distance[asker], self._sample[at], self._value[at])
            found = candidates(*columns, rule)
            if weight is None:
                return found
            return found._replace(weight=weight[asker], value=found.value * weight[asker, None])

        if rule.keeps_all:
            return rows(*spread_out(first, last))
        asker = np.flatnonzero(first < last)
        own, first, last = own[asker], first[asker], last[asker]
        before, after = keys[np.maximum(own - 1, first)], keys[np.minimum(own, last - 1)]
        if rule.method == "linear":  # every value of the stamp on either side
            runs = [
                [np.searchsorted(keys, key, side) for side in ("left", "right")]
                for key in (before, after)
            ]
            runs[1][0] = np.maximum(runs[1][0], runs[0][1])
            parts = (spread_out(*run) for run in runs)
            return joined([rows(asker[owner], at) for owner, at in parts])
        now = times[0, asker]
        is_earlier = np.abs(now - before.imag) <= np.abs(after.imag - now)
        nearest = rows(asker, np.searchsorted(keys, np.where(is_earlier, before, after)))
        if rule.method == "nearest" or not asker.size:
            return nearest
        number, origin = (last - first).astype(np.float64), keys.imag[0]
        offsets = _range_sums(keys.imag - origin, first, last) - number * (now - origin)
        return nearest._replace(
            weight=number,
            number=number,
            value=_range_sums(summable(self._value, rule.turn), first, last),
            sums=np.column_stack([number * nearest.distance, offsets]),
        )
