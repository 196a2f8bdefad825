"""Compiled loops for Bunney's spreading, whose direction and spread follow two straight lines.

The lines are level below the peak and far above it, which is most of a grid. So a spectrum has only
a few distinct distributions. Each is worked out once, and shared by a run of frequencies.
"""

from __future__ import annotations

import numpy as np

from xtc.core.compute.jit import kernel


@kernel
def _clip(value: float, lowest: float, highest: float) -> float:
    """Clip as numpy does, where NaN stays NaN."""
    return lowest if value < lowest else highest if value > highest else value


@kernel
def follow_lines(
    freq: np.ndarray,
    ends: np.ndarray,
    reach: float,
    widest: float,
    run: np.ndarray,
    out: np.ndarray,
) -> int:
    """Give the direction and the spread of each run of frequencies, and count the runs.

    ``ends`` is (spectrum, 1 or frequency, parameter), and ``out`` is (2, run).
    ``run`` gets the number of the run for each (spectrum, frequency).
    """
    count, is_fixed = 0, ends.shape[1] == 1
    for spectrum in range(run.shape[0]):
        before = np.nan
        for k in range(freq.size):
            at = 0 if is_fixed else k
            fp, fm = ends[spectrum, at, 0], ends[spectrum, at, 1]
            along = 0.0 if fm == fp else _clip((freq[k] - fp) / (fm - fp), 0.0, reach)
            if along != before or not is_fixed:
                dpm, turn = ends[spectrum, at, 2], ends[spectrum, at, 3]
                dpspr, dspr = ends[spectrum, at, 4], ends[spectrum, at, 5]
                out[0, count] = dpm + along * turn
                out[1, count] = _clip(dpspr + along * (dspr - dpspr), min(dspr, dpspr) / 2, widest)
                count, before = count + 1, along
            run[spectrum, k] = count - 1
    return count


@kernel
def half_angle_squares(basis: np.ndarray, centre: np.ndarray, out: np.ndarray) -> None:
    """Give cos²(Δ/2) for each (run, direction), kept above zero so that it has a logarithm."""
    for number in range(out.shape[0]):
        cosine, sine = np.cos(centre[number]), np.sin(centre[number])
        for d in range(out.shape[1]):
            square = basis[0, d] + cosine * basis[1, d] + sine * basis[2, d]
            out[number, d] = _clip(square, 1e-300, 1.0)


@kernel
def scale_logarithms(logs: np.ndarray, s: np.ndarray, floor: float) -> None:
    """Multiply the logarithms of each run by its exponent, down to a ``floor``, in place."""
    for number in range(logs.shape[0]):
        exponent = s[number]
        for d in range(logs.shape[1]):
            logs[number, d] = _clip(exponent * logs[number, d], floor, 0.0)


@kernel
def share_out(
    energy: np.ndarray, run: np.ndarray, density: np.ndarray, total: np.ndarray, out: np.ndarray
) -> None:
    """Share the energy of each (spectrum, frequency) among directions as its run's density does."""
    for spectrum in range(out.shape[0]):
        for k in range(out.shape[1]):
            number = np.uint64(run[spectrum, k])  # unsigned, so numba need not count from the end
            if energy[spectrum, k] == 0:  # no energy needs no direction
                for d in range(out.shape[2]):
                    out[spectrum, k, d] = 0
                continue
            scale = energy[spectrum, k] / total[number]
            for d in range(out.shape[2]):
                out[spectrum, k, d] = scale * density[number, d]
