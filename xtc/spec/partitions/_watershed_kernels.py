"""The watershed of a spectrum, and the grouping of its basins into parts.

Each spectrum is first turned to start at a direction chosen by its own values. All later steps,
their ties and their rounding are then the same wherever the direction axis starts. Bins are
numbered ``frequency * directions + direction``; the number after the last stands for "outside".
"""

from __future__ import annotations

import numpy as np

from xtc.core.compute.jit import kernel

_RIDGE, _UNSEEN, _QUEUED = -1, -2, -3  # basins are numbered from 0
_TIED = 1e-4  # winds and distances that differ by less are equal: directions may be float32
_CLEARLY = 1 - _TIED


@kernel
def _neighbours(rows: int, columns: int, wraps: bool) -> np.ndarray:
    """List the eight bins around each bin."""
    around = np.full((rows * columns, 8), rows * columns, np.uint32)
    for i in range(rows):
        for j in range(columns):
            k = 0
            for a in range(max(i - 1, 0), min(i + 2, rows)):
                for b in range(j - 1, j + 2):
                    if (a != i or b != j) and (wraps or 0 <= b < columns):
                        around[i * columns + j, k] = a * columns + b % columns
                        k += 1
    return around


@kernel
def _own_start(values: np.ndarray, top: float, wind: np.ndarray) -> int:
    """Choose the direction that holds the peak; among several, that with most energy after it.

    The wind decides where a spectrum repeats itself around the circle.
    """
    rows, columns = values.shape
    best = -1
    for j in range(columns):
        has_peak = False
        for i in range(rows):
            has_peak |= values[i, j] == top
        if not has_peak:
            continue
        if best < 0:
            best = j
            continue
        lead = 0.0
        for step in range(columns):
            for i in range(rows):
                if lead == 0:
                    lead = values[i, (j + step) % columns] - values[i, (best + step) % columns]
        for step in range(columns):
            gap = wind[(j + step) % columns] - wind[(best + step) % columns]
            if lead == 0 and abs(gap) > _TIED:
                lead = gap
        if lead > 0:
            best = j
    return best


@kernel
def _running_mean(values: np.ndarray, reach: tuple[int, int], wraps: bool) -> np.ndarray:
    """Average over the bins within ``reach`` that exist."""
    rows, columns = values.shape
    mean = np.empty_like(values)
    across = min(reach[1], (columns - 1) // 2 if wraps else columns)
    for i in range(rows):
        for j in range(columns):
            total, count = 0.0, 0
            for b in range(j - across, j + across + 1):
                if wraps or 0 <= b < columns:
                    column = b % columns
                    for a in range(max(i - reach[0], 0), min(i + reach[0] + 1, rows)):
                        total += values[a, column]
                        count += 1
            mean[i, j] = total / count
    return mean


@kernel
def _sort_by_level(height: np.ndarray, levels: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each bin's level (0 is the top), the bins by level, and where each level ends."""
    top, bottom = height[0], height[0]
    for value in height:
        top, bottom = max(top, value), min(bottom, value)
    span = top - bottom if top > bottom else 1.0
    level = np.full(height.size + 1, levels, np.uint32)
    ends = np.zeros(levels + 1, np.uint32)
    for p in range(height.size):
        level[p] = int((top - height[p]) / span * (levels - 1) + 0.5)
        ends[level[p] + 1] += 1
    for k in range(levels):
        ends[k + 1] += ends[k]
    bins = np.empty(height.size, np.uint32)
    for p in range(height.size):
        bins[ends[level[p]]] = p
        ends[level[p]] += 1
    return level, bins, ends[:levels]


@kernel
def _flood(height: np.ndarray, around: np.ndarray, levels: int, basin: np.ndarray) -> int:
    """Label ``basin`` by immersion from the top, and return the number of basins.

    Within a level the basins advance together, one ring of bins at a time. A bin that two of
    them reach at once is a ridge, and a patch that none reaches is a new peak.
    """
    level, bins, ends = _sort_by_level(height, levels)
    queue = np.empty(height.size, np.uint32)
    verdict = np.empty(height.size, np.int32)
    basin[:] = _UNSEEN
    count, begin = 0, 0
    for now in range(levels):
        end = int(ends[now])
        head, tail = 0, 0
        for at in range(begin, end):
            p = bins[at]
            highest = _UNSEEN
            for k in range(8):
                highest = max(highest, basin[around[p, k]])
            if highest >= _RIDGE:
                basin[p], queue[tail] = _QUEUED, p
                tail += 1
        while head < tail:
            ring_end = tail
            for at in range(head, ring_end):
                p = queue[at]
                lowest, highest = count, _RIDGE
                for k in range(8):
                    q = around[p, k]
                    other = basin[q]
                    highest = max(highest, other)
                    lowest = min(lowest, other if other >= 0 else count)
                    if (other == _UNSEEN) & (level[q] == now):
                        basin[q], queue[tail] = _QUEUED, q
                        tail += 1
                verdict[at] = highest if lowest == highest else _RIDGE
            for at in range(head, ring_end):
                basin[queue[at]] = verdict[at]
            head = ring_end
        for at in range(begin, end):
            if basin[bins[at]] != _UNSEEN:
                continue
            basin[bins[at]], queue[tail] = count, bins[at]
            tail += 1
            while head < tail:
                for k in range(8):
                    q = around[queue[head], k]
                    if basin[q] == _UNSEEN and level[q] == now:
                        basin[q], queue[tail] = count, q
                        tail += 1
                head += 1
            count += 1
        begin = end
    return count


@kernel
def _share_ridges(height: np.ndarray, around: np.ndarray, basin: np.ndarray) -> None:
    """Give each ridge bin to the basin of the neighbour that is closest to it in height."""
    ridges = np.flatnonzero(basin == _RIDGE)
    verdict = np.empty(ridges.size, np.int32)
    left = ridges.size
    while left:
        for at in range(left):
            p, closest = ridges[at], np.inf
            verdict[at] = _RIDGE
            for k in range(8):
                q = around[p, k]
                if basin[q] >= 0 and abs(height[q] - height[p]) < closest:
                    closest, verdict[at] = abs(height[q] - height[p]), basin[q]
        waiting = 0
        for at in range(left):
            basin[ridges[at]] = verdict[at]
            if verdict[at] == _RIDGE:
                ridges[waiting] = ridges[at]
                waiting += 1
        left = waiting


@kernel
def _peak_frequency(density: np.ndarray, freq: np.ndarray) -> float:
    """Return the vertex of the parabola through the highest bin and its neighbours."""
    i = density.argmax()
    if i == 0 or i == freq.size - 1:
        return float(freq[i])
    rise = (density[i] - density[i - 1]) / (freq[i] - freq[i - 1])
    fall = (density[i] - density[i + 1]) / (freq[i + 1] - freq[i])
    return float((freq[i - 1] + freq[i] + (freq[i + 1] - freq[i - 1]) * rise / (rise + fall)) / 2)


@kernel
def _ranking(keys: np.ndarray) -> np.ndarray:
    """Order a few keys from the least, ties as they come. ``np.argsort`` is slow to compile."""
    order = np.arange(keys.size)
    for k in range(1, keys.size):
        at = k
        while at and keys[order[at - 1]] > keys[k]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = k
    return order


@kernel
def _choose_parts(
    energy: np.ndarray, is_sea: np.ndarray, peaks: np.ndarray, first: int, parts: int
) -> np.ndarray:
    """Give the wind sea part 0, the largest swells a part each, and the rest the nearest of those.

    ``peaks`` holds each basin's peak as a point in the polar plane of frequency and direction.
    """
    kept = np.full(energy.size, -1)
    free = first
    for b in _ranking(-energy):
        if is_sea[b]:
            kept[b] = 0
        elif free < parts and energy[b] > 0:
            kept[b] = free
            free += 1
    part = np.maximum(kept, 0)
    hosts = np.flatnonzero(kept >= 0)
    for b in np.flatnonzero(kept < 0):
        closest = np.inf
        for host in hosts:
            distance = abs(peaks[b] - peaks[host])
            if distance < closest * _CLEARLY:
                closest, part[b] = distance, kept[host]
    return part


@kernel
def _copy_positive(spectrum: np.ndarray, clean: np.ndarray) -> float:
    """Copy a spectrum, with 0 for missing and negative bins. Return its peak, or NaN if none."""
    top, known, infinite = 0.0, False, False
    for i in range(clean.shape[0]):
        for j in range(clean.shape[1]):
            value = spectrum[i, j]
            known |= value == value
            infinite |= abs(value) == np.inf
            clean[i, j] = value if value > 0 else 0.0
            top = max(top, clean[i, j])
    return top if known and not infinite else np.nan


@kernel
def _rank_parts(
    part: np.ndarray,
    energy: np.ndarray,
    density: np.ndarray,
    freq: np.ndarray,
    parts: int,
    first_swell: int,
    by_period: bool,
) -> np.ndarray:
    """Give each part its place: the wind sea, then the swells by falling energy or period.

    ``part``, ``energy`` and ``density`` are those of the basins. Parts are ranked only once they
    are whole, because a surplus basin can change the order of those that it joins.
    """
    keys, joined = np.zeros(parts), np.zeros((parts, freq.size))
    for b in range(part.size):
        keys[part[b]] -= energy[b]
        for i in range(freq.size):
            joined[part[b], i] += density[b, i]
    if by_period:
        for k in range(parts):
            keys[k] = _peak_frequency(joined[k], freq) if keys[k] < 0 else np.inf
    keys[:first_swell] = -np.inf
    return _ranking(_ranking(keys).astype(np.float64))


@kernel
def split_spectra(
    spectra: np.ndarray,
    wind: np.ndarray,
    celerity: np.ndarray,
    freq: np.ndarray,
    freq_width: np.ndarray,
    hs_weight: np.ndarray,
    bearing: np.ndarray,
    dir_width: np.ndarray,
    sector_start: int,
    levels: int,
    reach: tuple[int, int],
    wscut: float,
    first_swell: int,
    by_period: bool,
    out: np.ndarray,
) -> None:
    """Copy each bin of ``spectra`` (cell, freq, dir) into one part of the zeros in ``out``.

    A bin is forced where ``wind`` (cell, dir) exceeds ``celerity`` (cell, freq). ``bearing`` holds
    the directions as complex numbers of length 1. ``sector_start`` is -1 on a full circle.
    """
    cells, parts, rows, columns = out.shape
    wraps = sector_start < 0
    around = _neighbours(rows, columns, wraps)
    basin = np.empty(rows * columns + 1, np.int32)
    clean, turned = np.empty((rows, columns)), np.empty((rows, columns))
    source = np.empty(columns, np.uint32)
    for cell in range(cells):
        top = _copy_positive(spectra[cell], clean)
        if np.isnan(top):
            out[cell] = np.nan
            continue

        start = _own_start(clean, top, wind[cell]) if wraps else sector_start
        for j in range(columns):
            source[j] = (start + j) % columns
        for i in range(rows):
            for j in range(columns):
                turned[i, j] = clean[i, source[j]]
        height = (_running_mean(turned, reach, wraps) if max(reach) else turned).ravel()
        count = _flood(height, around, levels, basin)
        _share_ridges(height, around, basin)

        density = np.zeros((count, rows))
        forced, summit = np.zeros(count), np.zeros(count)
        peaks = np.zeros(count, np.complex128)
        for i in range(rows):
            for j in range(columns):
                b, value = basin[i * columns + j], turned[i, j]
                density[b, i] += value * dir_width[source[j]]
                if wind[cell, source[j]] > celerity[cell, i]:
                    forced[b] += value * dir_width[source[j]] * freq_width[i]
                if value > summit[b]:
                    summit[b], peaks[b] = value, freq[i] * bearing[source[j]]
        energy, is_sea = np.zeros(count), np.zeros(count, np.bool_)
        for b in range(count):
            total = 0.0
            for i in range(rows):
                total += density[b, i] * freq_width[i]
                energy[b] += density[b, i] * hs_weight[i]
            is_sea[b] = forced[b] > wscut * total
        part = _choose_parts(energy, is_sea, peaks, first_swell, parts)
        place = _rank_parts(part, energy, density, freq, parts, first_swell, by_period)

        for i in range(rows):
            for j in range(columns):
                value = spectra[cell, i, source[j]]
                if value == value:
                    out[cell, place[part[basin[i * columns + j]]], i, source[j]] = value
