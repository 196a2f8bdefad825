"""Searching a source whose nodes stand still: a grid, a mesh, or stations with one clock.

Its geometry does not depend on time. Each place of the caller has a list of nodes, and each stamp
has a range of steps. A kernel takes the first of those that has a value, or a weighted sum.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xtc.core.circular import circular_mean, unit_vector
from xtc.match.indexing._tiling import flat_copy, groups, spread_out
from xtc.match.search._excerpts import Piece, Setting, join_parts, step_ranges
from xtc.match.search._found import Form, Found
from xtc.match.search._lists import Batch, Lister
from xtc.match.search._rows import Rows, combine, joined, write_rows
from xtc.match.search._series import Series

_MOST_STEPS = 1000  # in a window; for more, bisection is quicker than a look at each
_VALUES_PER_SAMPLE = 500  # that can be scanned in the time of one sample's search
_LINKS = 500_000  # between a sample and a node, that bisection holds at a time
_FIRST_LIST = {"nearest": 1, "linear": 4, "mean": 16}  # nodes, for the samples of a track


class _Excerpt:
    """The values that one piece needs, and which of their steps each stamp looks at."""

    def __init__(
        self, piece: Piece, setting: Setting, blocks: Sequence[np.ndarray], width: int
    ) -> None:
        from xtc.match.search._still_kernels import wet_nodes

        self.piece, self.setting, self.rule = piece, setting, setting.rule
        self.shape = (piece.stamps.size, width)  # of the matches
        self.values = join_parts(piece, setting, blocks)
        self.first, self.last = step_ranges(
            piece.stamps, piece.times, self.rule.window, only_adjacent=setting.only_adjacent
        )

        # The kernels take one plain number for a sample as it is. Anything else goes in layers.
        # ``key`` is finite where there is a candidate, so plain values can be their own key.
        is_usual_type = self.values.dtype in (np.float32, np.float64)
        self.is_plain = setting.form.others == 1 and is_usual_type and not self.rule.turn
        if self.is_plain:
            self.key = self.values[..., 0]
        else:
            self.key = np.where(np.isfinite(self.values).any(axis=2), 0.0, np.nan)

        # A column is dry if it has no candidate at any step. For few samples, the search for the
        # dry ones would cost more than it saves.
        is_sparse = _VALUES_PER_SAMPLE * piece.stamps.size * width < self.key.size
        self.is_wet = np.ones(self.key.shape[1], bool) if is_sparse else wet_nodes(self.key)

    def spans(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """Give the ranges of steps and of lists for each stamp, and the place of each list."""
        count, width = self.shape
        if self.setting.is_track:
            edges = np.searchsorted(batch.places, np.arange(count + 1) * width)
            low, high, places = edges[:-1], edges[1:], batch.places % width
        else:
            low, high = np.zeros(count, np.int64), np.full(count, batch.places.size)
            places = batch.places
        # A stamp with no list in this batch gets no steps, so that no work is done for it.
        last = np.where(low < high, self.last, self.first)
        return np.stack([self.first, last, low, high], axis=1), places


class _Layout(NamedTuple):
    """The lists of a batch and their stamps, in the order in which every kernel takes them."""

    spans: np.ndarray
    places: np.ndarray
    start: np.ndarray
    nodes: np.ndarray
    distances: np.ndarray


class _ByKernels:
    """The usual search. The kernels take one layer of values, as (steps, nodes), at a time."""

    def __init__(self, excerpt: _Excerpt) -> None:
        from xtc.match.search import _still_kernels

        self._kernels, self._excerpt = _still_kernels, excerpt
        piece, setting = excerpt.piece, excerpt.setting
        self._numbering = (piece.times, piece.step_samples, setting.columns.numbers, piece.stamps)
        self._found = setting.form.unmatched(*excerpt.shape)
        self._has_details = setting.form.has_details
        if excerpt.is_plain:
            self._layers = [(excerpt.key, self._found.value[..., 0])]
            return
        layers = np.moveaxis(excerpt.values, 2, 0)
        if excerpt.rule.turn:
            layers = np.concatenate(unit_vector(layers, period=excerpt.rule.turn))
        self._results = np.full((len(layers), *excerpt.shape), np.nan)
        self._layers = list(zip(np.ascontiguousarray(layers, float), self._results, strict=True))

    def search(self, batch: Batch) -> np.ndarray | None:
        """Write the matches of a batch. For "nearest", mark the lists that lacked a candidate."""
        spans, places = self._excerpt.spans(batch)
        layout = _Layout(spans, places, batch.lists.start, batch.lists.node, batch.lists.distance)
        method = self._excerpt.rule.method
        firsts = self._kernels.first_wet(layout.start, layout.nodes, self._excerpt.is_wet)
        if method == "linear":
            self._take_linear(layout, firsts, batch.lists.weight)
            return None
        if method == "nearest":
            lacking = [self._take_nearest(layout, firsts, *pair) for pair in self._layers]
            return lacking[0]  # all layers have one key, so they lack the same lists
        # Reuse is judged by the nearest candidate. The mean then overwrites all else.
        self._take_nearest(layout, firsts, *self._layers[0])
        for layer, result in self._layers:
            self._take_mean(layout, firsts, layer, result)
        if self._has_details:
            self._take_mean(layout, firsts, self._times, self._found.offset)
        return None

    def _take_nearest(
        self, layout: _Layout, firsts: np.ndarray, layer: np.ndarray, result: np.ndarray
    ) -> np.ndarray:
        key, found = self._excerpt.key, self._found
        outputs = (result, found.sample, found.distance, found.offset)
        return self._kernels.take_nearest(key, layer, *self._numbering, *layout, firsts, *outputs)

    def _take_mean(
        self, layout: _Layout, firsts: np.ndarray, layer: np.ndarray, result: np.ndarray
    ) -> None:
        outputs = (result, self._found.distance, self._found.number)
        self._kernels.take_mean(self._excerpt.key, layer, *layout, firsts, *outputs)

    def _take_linear(self, layout: _Layout, firsts: np.ndarray, weights: np.ndarray) -> None:
        key, found = self._excerpt.key, self._found
        inputs = (*self._numbering, *layout, firsts, weights, float(self._excerpt.rule.radius_km))
        details = (found.sample, found.distance, found.offset, found.number)
        for layer, result in self._layers:
            self._kernels.take_linear(key, layer, *inputs, result, *details)

    @cached_property
    def _times(self) -> np.ndarray:
        """A layer of times, whose mean ``finish`` turns into an offset. Small ones sum exactly."""
        times = self._excerpt.piece.times
        return np.repeat((times - times[0])[:, None], self._excerpt.key.shape[1], axis=1)

    def finish(self) -> Found:
        excerpt, found = self._excerpt, self._found
        piece, rule = excerpt.piece, excerpt.rule
        if rule.turn:
            sine, cosine = np.split(self._results, 2)
            found.value[...] = np.moveaxis(circular_mean(sine, cosine, rule.turn), 0, 2)
        elif not excerpt.is_plain:
            found.value[...] = np.moveaxis(self._results, 0, 2)
        if self._has_details and rule.method == "nearest":
            found.number[...] = found.sample >= 0
        if self._has_details and rule.method == "mean":
            found.offset[...] -= (piece.stamps - piece.times[0])[:, None]
        return found.reshape(found.sample.size)


class _BySeries:
    """The search of each node's whole record, for long windows and for listing all candidates."""

    def __init__(self, excerpt: _Excerpt) -> None:
        self._excerpt, piece = excerpt, excerpt.piece
        steps, columns, others = excerpt.values.shape
        self._series = Series(
            np.repeat(np.arange(columns), steps),
            np.tile(piece.times, columns),
            (excerpt.setting.columns.numbers[:, None] + piece.step_samples).ravel(),
            excerpt.values.swapaxes(0, 1).reshape(-1, others),
        )
        self._found = excerpt.setting.form.unmatched(excerpt.shape[0] * excerpt.shape[1])
        self._candidates: list[Rows] = []

    def _samples(self, batch: Batch) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Yield samples, a limited number at a time, as their stamps, lists and flat indices."""
        spans, places = self._excerpt.spans(batch)
        first, last, low, high = spans.T
        due = np.flatnonzero(first < last)
        links = batch.lists.start[high[due]] - batch.lists.start[low[due]]
        for _, some in groups(np.cumsum(links) * self._excerpt.values.shape[2] // _LINKS):
            owner, lists = spread_out(low[due[some]], high[due[some]])
            stamp = due[some][owner]
            yield stamp, lists, stamp * self._excerpt.shape[1] + places[lists]

    def search(self, batch: Batch) -> np.ndarray:
        """Write the matches of a batch, and mark the lists that lacked a candidate."""
        excerpt, lists, rule = self._excerpt, batch.lists, self._excerpt.rule
        piece, is_lacking = excerpt.piece, np.zeros(batch.places.size, bool)
        for stamp, own, target in self._samples(batch):
            owner, at = spread_out(lists.start[own], lists.start[own + 1])
            first, last = excerpt.first[stamp], excerpt.last[stamp]
            times = np.stack([piece.stamps[stamp], piece.times[first], piece.times[last - 1]])
            weight = lists.weight[at] if rule.method == "linear" else None
            links = (target[owner], lists.node[at], times[:, owner], lists.distance[at])
            rows = self._series.search(*links, rule, weight)
            if rule.keeps_all:
                self._candidates.append(rows)
            else:
                write_rows(combine([rows], rule), rule, self._found)
                is_lacking[own[self._found.sample[target] < 0]] = True
        return is_lacking

    def finish(self) -> Found | Rows | None:
        if not self._excerpt.rule.keeps_all:
            return self._found
        return joined(self._candidates) if self._candidates else None


def _search(excerpt: _Excerpt, lister: Lister) -> Found | Rows | None:
    is_deep = (excerpt.last - excerpt.first).max() > _MOST_STEPS
    method = _BySeries(excerpt) if is_deep or excerpt.rule.keeps_all else _ByKernels(excerpt)
    lister = lister.for_excerpt(excerpt.is_wet)
    for batch in lister:  # it goes on to yield the longer lists that are asked for here
        if (is_lacking := method.search(batch)) is not None:
            lister.ask_for_more(batch, is_lacking)
    return method.finish()


def list_ahead(
    shape: tuple[int, ...], setting: Setting, lat: np.ndarray, lon: np.ndarray
) -> Lister:
    """Work out the geometry of places that stand still, for all their stamps to share."""
    places = (flat_copy(shape, lat), flat_copy(shape, lon))
    lister = Lister(setting.nodes, setting.columns, setting.rule, *places)
    lister.work_ahead()
    return lister


def search_for_places(
    piece: Piece, setting: Setting, lister: Lister, *blocks: np.ndarray
) -> Found | Rows | None:
    """Match places that stand still. Gives all candidates if those must first be shared out."""
    return _search(_Excerpt(piece, setting, blocks, lister.count), lister)


def search_for_track(
    piece: Piece,
    shape: tuple[int, ...],
    rows: np.ndarray | slice,
    width: int,
    setting: Setting,
    lat: np.ndarray,
    lon: np.ndarray,
    *blocks: np.ndarray,
) -> Found | Rows | None:
    """Match some ``rows`` of a track's tile, each of which has one stamp and ``width`` samples."""
    excerpt = _Excerpt(piece, setting, blocks, width)
    places = (flat_copy(shape, part).reshape(-1, width)[rows].ravel() for part in (lat, lon))
    lister = Lister(setting.nodes, setting.columns, setting.rule, *places)
    is_due = np.repeat(excerpt.first < excerpt.last, width)
    lister.ask(np.flatnonzero(is_due), _FIRST_LIST[setting.rule.method])
    return _search(excerpt, lister)


def join_candidates(width: int, rows: Sequence[np.ndarray], *pieces: Rows | None) -> Rows | None:
    """Put together the candidates of pieces, each of which has some ``rows`` of a tile."""
    parts = [
        piece._replace(target=own[piece.target // width] * width + piece.target % width)
        for own, piece in zip(rows, pieces, strict=True)
        if piece is not None
    ]
    return joined(parts) if parts else None


def join_matches(
    shape: tuple[int, int], rows: Sequence[np.ndarray], form: Form, *pieces: Found
) -> Found:
    """Put together the matches of pieces, each of which has some ``rows`` of a tile."""
    found = form.unmatched(*shape)
    for own, piece in zip(rows, pieces, strict=True):
        found.put(own, piece.reshape(own.size, shape[1]))
    return found.reshape(found.sample.size)
