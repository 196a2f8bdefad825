"""The three methods, for a source whose nodes stand still.

``values`` and ``key`` are (steps, nodes), with the steps in order of time. A candidate is a value
whose ``key`` is finite. The results are (stamps, places).

The lists of nodes are those of ``Neighbours``, and list ``k`` belongs to place ``places[k]``. Each
row of ``spans`` gives, for one stamp, the ranges of its steps and of its lists. Places that stand
still have the same lists at every stamp, and those of a track have their own.

The inner loops cast their indices to types with no sign, which spares a test at each lookup.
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
def _wet_lists(
    firsts: np.ndarray, places: np.ndarray, node_samples: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Leave out the lists on land, and count for each list how many are left before it.

    Of those left, give their numbers, their places, and their first wet nodes as columns and as
    nodes of the source.
    """
    is_wet = firsts[1] >= 0
    before = np.zeros(is_wet.size + 1, np.int64)
    before[1:] = np.cumsum(is_wet)
    lists = np.flatnonzero(is_wet)
    own = firsts[1][lists].astype(np.uint32)
    return before, lists, places[lists].astype(np.uint32), own, node_samples[own].astype(np.int32)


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
    before, lists, wet_places, wet_columns, wet_samples = _wet_lists(firsts, places, node_samples)
    order, gaps = np.empty(times.size, np.int64), np.empty(lists.size + 1, np.uint32)

    def search_list(at: int, end: int, steps: int) -> tuple[int, int]:
        """Give the step of the nearest candidate, and where its node stands in a list, or -1."""
        while at < end:
            # Among nodes that tie, nearness in time decides.
            ties = at + 1
            while ties < end and distances[ties] == distances[at]:
                ties += 1
            for rank in range(steps):
                for tied in range(at, ties):
                    if math.isfinite(key[np.uint64(order[rank]), np.uint32(nodes[tied])]):
                        return order[rank], tied
            at = ties
        return -1, -1

    for row in range(stamps.size):
        first, last, low, high = spans[row]
        if first >= last:
            continue
        _order_steps(times, first, last, stamps[row], order)

        # Nearly all places take their first wet node at the nearest step. This loop gives them
        # that without a branch, and notes those where it is a gap.
        best, count = order[0], np.uint64(0)
        keys, taken, step_sample = key[best], values[best], step_samples[best]
        own_values, own_samples = value[row], sample[row]
        for wet in range(np.uint64(before[low]), np.uint64(before[high])):
            node, place = wet_columns[wet], wet_places[wet]
            own_values[place] = taken[node]
            own_samples[place] = step_sample + wet_samples[wet]
            gaps[count] = wet
            count += np.uint64(not math.isfinite(keys[node]))
        if distance.size:
            for wet in range(before[low], before[high]):
                distance[row, wet_places[wet]] = distances[firsts[0, lists[wet]]]
                offset[row, wet_places[wet]] = times[best] - stamps[row]

        for gap in range(count):
            k, place = lists[gaps[gap]], wet_places[gaps[gap]]
            step, at = search_list(firsts[0, k], start[k + 1], last - first)
            is_found = at >= 0
            is_lacking[k] |= not is_found
            own_values[place] = values[step, nodes[at]] if is_found else math.nan
            own_samples[place] = step_samples[step] + node_samples[nodes[at]] if is_found else -1
            if distance.size:
                distance[row, place] = distances[at] if is_found else math.nan
                offset[row, place] = times[step] - stamps[row] if is_found else math.nan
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
    totals, counts = sums[0], sums[1]
    lowest, highest = nodes.min(), nodes.max() + 1
    for row in range(len(spans)):
        first, last, low, high = spans[row]
        if first >= last:
            continue
        # Neighbouring cells of a grid share most nodes, and a track needs only a few.
        if 8 * (start[high] - start[low]) > highest - lowest:
            _sum_steps(key, values, first, last, lowest, highest, sums)
        else:
            for own in nodes[start[low] : start[high]]:
                _sum_steps(key, values, first, last, own, own + 1, sums)
        for k in range(low, high):
            if firsts[0, k] < 0:
                continue
            total = count = 0.0
            for at in range(np.uint64(firsts[0, k]), np.uint64(start[k + 1])):
                node = np.uint32(nodes[at])
                total += totals[node]
                count += counts[node]
            value[row, places[k]] = total / count
            if distance.size:
                total = 0.0
                for at in range(firsts[0, k], start[k + 1]):
                    total += counts[nodes[at]] * distances[at]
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
    firsts: np.ndarray,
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
            own_step, earlier = np.uint64(step), count
            for at in range(np.uint64(firsts[0, k]), np.uint64(start[k + 1])):
                node = np.uint32(nodes[at])
                if math.isfinite(key[own_step, node]):
                    if count == earlier and distances[at] <= closest:  # the step's nearest corner
                        own = step_samples[own_step] + node_samples[node]
                        nearest = own if distances[at] < closest else min(own, nearest)
                        closest = distances[at]
                    total += weights[at] * values[own_step, node]
                    weight += weights[at]
                    count += 1
            step += way
        return time, total, weight, count, closest, nearest

    for row in range(stamps.size):
        first, last, low, high = spans[row]
        if first >= last:
            continue
        stamp = stamps[row]
        later = first + np.searchsorted(times[first:last], stamp, "right")
        for k in range(low, high):
            if firsts[0, k] < 0:
                continue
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
