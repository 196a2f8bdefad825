"""The three methods, for a source whose nodes stand still.

``values`` and ``key`` are (steps, nodes), with the steps in order of time. A candidate is a value
whose ``key`` is finite. The results are (stamps, places).

The lists of nodes are those of ``Neighbours``, and list ``k`` belongs to place ``places[k]``. Each
row of ``spans`` gives, for one stamp, the ranges of its steps and of its lists. Places that stand
still have the same lists at every stamp, and those of a track have their own.
"""

from __future__ import annotations

import math

import numpy as np

from xtc.core.compute.jit import kernel


@kernel
def wet_nodes(key: np.ndarray) -> np.ndarray:
    """Mark the nodes that have a candidate at any step."""
    is_wet = np.zeros(key.shape[1], np.bool_)
    for step in range(key.shape[0]):
        for node in range(key.shape[1]):
            is_wet[node] |= math.isfinite(key[step, node])
    return is_wet


@kernel
def first_wet(start: np.ndarray, nodes: np.ndarray, is_wet: np.ndarray) -> np.ndarray:
    """Give for each list where its first wet node stands, and that node. Both are -1 on land."""
    found = np.full((2, start.size - 1), -1, np.int32)
    for k in range(start.size - 1):
        for at in range(start[k], start[k + 1]):
            if is_wet[nodes[at]]:
                found[0, k], found[1, k] = at, nodes[at]
                break
    return found


@kernel
def _order_steps(times: np.ndarray, first: int, last: int, stamp: float, order: np.ndarray) -> None:
    """Sort steps by their distance in time from a stamp. Of two that tie, the earlier leads."""
    later = earlier = first + np.searchsorted(times[first:last], stamp)
    count = 0
    while count < last - first:
        if earlier == first or (later < last and times[later] - stamp < stamp - times[earlier - 1]):
            order[count] = later
            later += 1
            count += 1
            continue
        # Steps with the same time keep their order, so all of them are taken at once.
        end = earlier
        while earlier > first and times[earlier - 1] == times[end - 1]:
            earlier -= 1
        for step in range(earlier, end):
            order[count] = step
            count += 1


@kernel
def _search_list(
    key: np.ndarray, steps: np.ndarray, nodes: np.ndarray, distances: np.ndarray, at: int, end: int
) -> tuple[int, int]:
    """Give the step of the nearest candidate, and where its node stands in a list, or -1."""
    while at < end:
        # Among nodes that tie, nearness in time decides.
        ties = at + 1
        while ties < end and distances[ties] == distances[at]:
            ties += 1
        for step in steps:
            for tied in range(at, ties):
                if math.isfinite(key[step, nodes[tied]]):
                    return step, tied
        at = ties
    return -1, -1


@kernel
def take_nearest(
    key: np.ndarray,
    values: np.ndarray,
    times: np.ndarray,
    step_samples: np.ndarray,
    node_samples: np.ndarray,
    stamps: np.ndarray,
    spans: np.ndarray,
    places: np.ndarray,
    start: np.ndarray,
    nodes: np.ndarray,
    distances: np.ndarray,
    firsts: np.ndarray,
    value: np.ndarray,
    sample: np.ndarray,
    distance: np.ndarray,
    offset: np.ndarray,
) -> np.ndarray:
    """Write the nearest candidate and its number. Marks the lists that lacked one.

    ``firsts`` comes from ``first_wet``. The number of a sample is the sum of those of its step and
    its node.
    """
    is_lacking = firsts[1] < 0
    order = np.empty(times.size, np.int64)
    for row in range(stamps.size):
        first, last, low, high = spans[row]
        if first >= last:
            continue
        _order_steps(times, first, last, stamps[row], order)
        steps, best = order[: last - first], order[0]
        for k in range(low, high):
            step, node, place = best, firsts[1, k], places[k]
            at = firsts[0, k]
            if node >= 0 and not math.isfinite(key[step, node]):
                step, at = _search_list(key, steps, nodes, distances, at, start[k + 1])
                node = nodes[at] if at >= 0 else -1
                is_lacking[k] |= at < 0
            if node < 0:
                continue
            value[row, place] = values[step, node]
            sample[row, place] = step_samples[step] + node_samples[node]
            if distance.size:
                distance[row, place] = distances[at]
                offset[row, place] = times[step] - stamps[row]
    return is_lacking


@kernel
def _sum_steps(
    key: np.ndarray,
    values: np.ndarray,
    first: int,
    last: int,
    low: int,
    high: int,
    sums: np.ndarray,
) -> None:
    """Write the sum and the number of the candidates of the nodes ``low:high``."""
    totals, counts = sums[0, low:high], sums[1, low:high]
    totals[:] = 0
    counts[:] = 0
    for step in range(first, last):
        keys, row = key[step, low:high], values[step, low:high]
        for node in range(high - low):
            is_candidate = math.isfinite(keys[node])
            totals[node] += row[node] if is_candidate else 0.0
            counts[node] += is_candidate


@kernel
def take_mean(
    key: np.ndarray,
    values: np.ndarray,
    spans: np.ndarray,
    places: np.ndarray,
    start: np.ndarray,
    nodes: np.ndarray,
    distances: np.ndarray,
    firsts: np.ndarray,
    value: np.ndarray,
    distance: np.ndarray,
    number: np.ndarray,
) -> None:
    """Write the mean of all candidates: summed first over each node's steps, then over nodes."""
    if not nodes.size:
        return
    sums = np.empty((2, key.shape[1]))
    lowest, highest = nodes.min(), nodes.max() + 1
    for row in range(len(spans)):
        first, last, low, high = spans[row]
        if first >= last:
            continue
        # Neighbouring cells of a grid share most nodes, and a track needs only a few.
        if 8 * (start[high] - start[low]) > highest - lowest:
            _sum_steps(key, values, first, last, lowest, highest, sums)
        else:
            for node in nodes[start[low] : start[high]]:
                _sum_steps(key, values, first, last, node, node + 1, sums)
        for k in range(low, high):
            if firsts[0, k] < 0:
                continue
            total = count = 0.0
            for at in range(firsts[0, k], start[k + 1]):
                total += sums[0, nodes[at]]
                count += sums[1, nodes[at]]
            value[row, places[k]] = total / count
            if distance.size:
                total = 0.0
                for at in range(firsts[0, k], start[k + 1]):
                    total += sums[1, nodes[at]] * distances[at]
                distance[row, places[k]] = total / count
                number[row, places[k]] = count


@kernel
def take_linear(
    key: np.ndarray,
    values: np.ndarray,
    times: np.ndarray,
    step_samples: np.ndarray,
    node_samples: np.ndarray,
    stamps: np.ndarray,
    spans: np.ndarray,
    places: np.ndarray,
    start: np.ndarray,
    nodes: np.ndarray,
    distances: np.ndarray,
    weights: np.ndarray,
    radius_km: float,
    value: np.ndarray,
    sample: np.ndarray,
    distance: np.ndarray,
    offset: np.ndarray,
    number: np.ndarray,
) -> None:
    """Blend the wet corners at the last time up to each stamp with those at the first after it."""

    def side(k: int, step: int, stop: int, way: int) -> tuple[float, float, float, int, float, int]:
        """Go through steps until a time has wet corners, and sum those of all its steps."""
        time, total, weight, count, closest, nearest = math.nan, 0.0, 0.0, 0, math.inf, -1
        while step != stop and not (count and times[step] != time):
            time = times[step]
            for at in range(start[k], start[k + 1]):
                node = nodes[at]
                if math.isfinite(key[step, node]):
                    total += weights[at] * values[step, node]
                    weight += weights[at]
                    count += 1
                    if distances[at] <= closest:
                        own = step_samples[step] + node_samples[node]
                        nearest = own if distances[at] < closest else min(own, nearest)
                        closest = distances[at]
            step += way
        return time, total, weight, count, closest, nearest

    for row in range(stamps.size):
        first, last, low, high = spans[row]
        if first >= last:
            continue
        stamp = stamps[row]
        later = first + np.searchsorted(times[first:last], stamp, "right")
        for k in range(low, high):
            time, total, weight, count, closest, nearest = side(k, later - 1, first - 1, -1)
            if not count:
                continue
            if time < stamp:
                after = side(k, later, last, 1)
                if not after[3]:
                    continue
                share = (stamp - time) / (after[0] - time)
                total = (1 - share) * total + share * after[1]
                weight = (1 - share) * weight + share * after[2]
                count += after[3]
                closest = min(closest, after[4])
                if share > 0.5:
                    time, nearest = after[0], after[5]
            if closest > radius_km:
                continue
            value[row, places[k]] = total / weight
            sample[row, places[k]] = nearest
            if distance.size:
                distance[row, places[k]] = closest
                offset[row, places[k]] = time - stamp
                number[row, places[k]] = count
