"""Candidates as rows of a table, condensed in a way that any split into chunks leaves unchanged.

This is how samples that each have a time of their own are combined. Few of them are candidates.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xtc.core.circular import circular_mean, unit_vector
from xtc.match.search._found import Found
from xtc.match.search._rule import Rule


class Rows(NamedTuple):
    """One row per candidate, or, once condensed, per group of them.

    The offset, distance and sample of a group are those of its nearest candidate.
    """

    target: np.ndarray
    offset: np.ndarray  # the source's time less the target's, in microseconds
    distance: np.ndarray
    sample: np.ndarray  # the source's flat index, which settles ties
    weight: np.ndarray
    number: np.ndarray  # of candidates
    value: np.ndarray  # (rows, others) times the weight; unit vectors for directions
    sums: np.ndarray  # (rows, 2) of distances and offsets for a mean, and else (rows, 0)

    def take(self, index: np.ndarray) -> Rows:
        return Rows(*(column[index] for column in self))

    def where(self, keep: np.ndarray) -> Rows:
        return self if keep.all() else self.take(np.flatnonzero(keep))


def joined(parts: Sequence[Rows]) -> Rows:
    """Put rows together."""
    return parts[0] if len(parts) == 1 else Rows(*map(np.concatenate, zip(*parts, strict=True)))


def candidates(
    target: np.ndarray,
    offset: np.ndarray,
    distance: np.ndarray,
    sample: np.ndarray,
    value: np.ndarray,
    rule: Rule,
) -> Rows:
    """Make rows of the values that are not missing. Without a fallback, those compete too."""
    weight, number = np.ones((2, target.size))
    is_mean = rule.method == "mean"
    sums = np.column_stack([distance, offset]) if is_mean else np.empty((target.size, 0))
    rows = Rows(target, offset, distance, sample, weight, number, value, sums)
    if rule.fallback:
        rows = rows.where(np.isfinite(value).any(axis=1))
    return rows._replace(value=summable(rows.value, rule.turn))


def summable(value: np.ndarray, turn: float) -> np.ndarray:
    """Give values in float64, and directions as complex unit vectors."""
    if not turn:
        return value.astype(np.float64)
    sine, cosine = unit_vector(value, period=turn)
    return np.asarray(cosine + 1j * sine)


def least(group: np.ndarray, *keys: np.ndarray) -> np.ndarray:
    """Give the rows that come first in their group by the keys, one after another."""
    rows, count = np.arange(group.size), group.max(initial=-1) + 1
    for key in keys:
        lowest = np.full(count, np.inf)
        np.minimum.at(lowest, group[rows], key[rows].astype(np.float64))
        rows = rows[key[rows] == lowest[group[rows]]]
    return rows


def _nearest(rows: Rows, group: np.ndarray) -> np.ndarray:
    return least(group, rows.distance, np.abs(rows.offset), rows.offset, rows.sample)


def _next_in_time(rows: Rows) -> Rows:
    """Keep the rows of the last time up to each target, and of the first time after it."""
    sides = 2 * np.unique(rows.target, return_inverse=True)[1] + (rows.offset > 0)
    return rows.take(least(sides, np.abs(rows.offset)))


def _sum_groups(rows: Rows, *keys: np.ndarray) -> Rows:
    """Make one row of all that have the same keys. The result is sorted by the keys."""
    order = np.lexsort(keys[::-1])
    rows = rows.take(order)
    is_first = np.r_[True, np.any([np.diff(key[order]) != 0 for key in keys], axis=0)]
    starts = np.flatnonzero(is_first)
    summed = ("weight", "number", "value", "sums")
    sums = {name: np.add.reduceat(getattr(rows, name), starts) for name in summed}
    return rows.take(_nearest(rows, is_first.cumsum() - 1))._replace(**sums)


def condense(rows: Rows, rule: Rule) -> Rows:
    """Keep for each target its nearest row, its sum, or its sum on each side in time."""
    if not rows.target.size or rule.keeps_all:
        return rows
    if rule.method == "nearest":
        return rows.take(_nearest(rows, np.unique(rows.target, return_inverse=True)[1]))
    if rule.method == "mean":
        return _sum_groups(rows, rows.target)
    rows = _next_in_time(rows)
    return _sum_groups(rows, rows.target, rows.offset)


def _blend_sides(rows: Rows, radius_km: float) -> Rows:
    """Blend the last step at or before each target with the first at or after it."""
    is_first = np.r_[True, rows.target[1:] != rows.target[:-1]]
    on_time = np.flatnonzero(rows.offset == 0)
    later = np.flatnonzero(~is_first & (rows.offset > 0) & (np.roll(rows.offset, 1) < 0))
    before, after = rows.take(np.r_[on_time, later - 1]), rows.take(np.r_[on_time, later])
    apart = after.offset - before.offset
    share = -before.offset / np.where(apart > 0, apart, 1)
    blended = before._replace(
        offset=np.where(share > 0.5, after.offset, before.offset),
        sample=np.where(share > 0.5, after.sample, before.sample),
        distance=np.minimum(before.distance, after.distance),
        weight=(1 - share) * before.weight + share * after.weight,
        number=before.number + after.number * (apart > 0),
        value=(1 - share)[:, None] * before.value + share[:, None] * after.value,
    )
    return blended.where(blended.distance <= radius_km)


def combine(parts: Sequence[Rows], rule: Rule) -> Rows | None:
    """Make the match of each target out of what the chunks hold, or None if they hold nothing."""
    if not (parts := [part for part in parts if part.target.size]):
        return None
    rows = condense(joined(parts), rule)
    if rule.method == "linear":
        return _blend_sides(rows, rule.radius_km)
    return rows if rule.fallback else rows.where(np.isfinite(rows.value).any(axis=1))


def write_rows(rows: Rows | None, rule: Rule, found: Found) -> None:
    """Write combined rows into a flat list of matches."""
    if rows is None:
        return
    value = rows.value / rows.weight[:, None]
    if rule.turn:
        value = circular_mean(value.imag, value.real, rule.turn)
    is_mean = rule.method == "mean"
    distance, offset = rows.sums.T / rows.number if is_mean else (rows.distance, rows.offset)
    found.put(rows.target, Found(value, rows.sample, distance, offset, rows.number))
