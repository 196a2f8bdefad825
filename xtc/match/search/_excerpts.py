"""The part of a source that some of the caller's stamps need, when its nodes stand still."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xtc.match.geometry._nodes import Nodes
from xtc.match.indexing._compact import Compact
from xtc.match.search._found import Form
from xtc.match.search._lists import Columns
from xtc.match.search._rule import Rule


def step_ranges(
    stamps: np.ndarray, times: np.ndarray, window: float, *, only_adjacent: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Give for each stamp the first of the sorted ``times`` to look at, and one past the last.

    With ``only_adjacent`` those are the time up to the stamp and the time from it on, or none.
    """
    earliest, latest = stamps - window, stamps + window
    if only_adjacent:
        padded = np.r_[-np.inf, times, np.inf]
        before = padded[np.searchsorted(times, stamps, "right")]
        after = padded[np.searchsorted(times, stamps) + 1]
        is_reached = (before >= earliest) & (after <= latest)
        earliest, latest = np.where(is_reached, [before, after], np.nan)
    return np.searchsorted(times, earliest), np.searchsorted(times, latest, "right")


class Setting(NamedTuple):
    """What the searches of many pieces have in common."""

    rule: Rule
    form: Form
    nodes: Nodes
    columns: Columns
    is_track: bool  # whether the caller's samples each have their own position
    only_adjacent: bool  # as in ``step_ranges``


class Part(NamedTuple):
    """Where the values from one chunk belong in an excerpt."""

    rows: np.ndarray | slice
    columns: slice


@dataclass(frozen=True, eq=False)
class Piece(Compact):
    """Some stamps of a tile, and the excerpt of the source that holds all their candidates."""

    stamps: np.ndarray
    times: np.ndarray  # of the excerpt's steps, in rising order
    step_samples: np.ndarray  # the flat index in the source of the first node at each step
    parts: Sequence[Part]


class Cut(NamedTuple):
    """Some steps and nodes of a chunk."""

    shape: tuple[int, int]  # of the chunk, as steps and nodes
    steps: np.ndarray | slice
    nodes: np.ndarray | slice
    may_be_view: bool  # which keeps the whole chunk in memory


def cut_out(cut: Cut, block: np.ndarray) -> np.ndarray:
    """Give a part of a chunk as (steps, nodes, others)."""
    whole = np.asarray(block).reshape(*cut.shape, -1)
    part = whole[cut.steps][:, cut.nodes]
    is_small_view = 2 * part.size < whole.size and np.may_share_memory(part, whole)
    return part.copy() if is_small_view and not cut.may_be_view else part


def join_parts(piece: Piece, setting: Setting, blocks: Sequence[np.ndarray]) -> np.ndarray:
    """Make the excerpt, as (steps, columns, others). What no chunk fills is missing."""
    form = setting.form
    shape = (piece.times.size, setting.columns.count, form.others)
    is_filled = sum(block.size for block in blocks) == np.prod(shape)
    if is_filled and len(blocks) == 1 and isinstance(piece.parts[0].rows, slice):
        return np.require(blocks[0], form.dtype, ["C", "W"]).reshape(shape)
    values = np.empty(shape, form.dtype) if is_filled else np.full(shape, np.nan, form.dtype)
    for (rows, columns), block in zip(piece.parts, blocks, strict=True):
        values[rows, columns] = np.reshape(block, (-1, columns.stop - columns.start, form.others))
    return values
