"""Planting known faults in good data, to measure how well checks find them."""

from __future__ import annotations

import math
import numbers
import zlib
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xtc.core.cf.directions import period_of
from xtc.core.cf.durations import Duration
from xtc.core.cf.times import time_axis
from xtc.core.cf.valid import inherited
from xtc.core.circular import circular_mean, unit_vector, wrapped
from xtc.core.compute.cells import Output, map_cells
from xtc.core.dims import coords_within, dims_of
from xtc.core.errors import XtcError, check_integer, check_number, check_seed, listing
from xtc.core.labels import continued, describe, record
from xtc.qc.flags._bits import Keys, checked_names, select_along, variables_as_key

_SPIKE, _FLAT_LINE, _DRIFT, _GAP = range(4)


def _spread(values: np.ndarray, period: float) -> float:
    """Return the standard deviation, about the mean direction if circular; 1 for a constant."""
    values = values.astype(np.float64)
    if period:
        sine, cosine = (part.mean() for part in unit_vector(values, period=period))
        values = wrapped(values - np.nan_to_num(circular_mean(sine, cosine, period)), period)
    return float((values - values[0]).std()) or 1.0


def _plant(
    values: np.ndarray,
    cells: np.ndarray,
    *,
    entropy: tuple[int, int],
    counts: tuple[int, ...],
    length: int,
    spike_size: float,
    drift_size: float,
    period: float,
) -> tuple[np.ndarray, np.ndarray]:
    data = values.astype(np.result_type(values, np.float32))
    good = np.isfinite(data)
    for cell in np.ndindex(cells.shape):
        series, present = data[cell], np.flatnonzero(good[cell])
        rng = np.random.default_rng([*entropy, int(cells[cell])])
        kinds = rng.permutation(np.repeat(np.arange(len(counts)), counts))
        # Each fault takes its own samples and the good one before it. Plant as many as fit.
        lengths = np.where(kinds == _SPIKE, 1, length)
        fits = np.cumsum(lengths + 1) < present.size
        kinds, lengths = kinds[fits], lengths[fits]
        if not kinds.size:
            continue
        slots = np.sort(rng.choice(present.size - lengths.sum() - 1, kinds.size, replace=False))
        starts = slots + 1 + np.cumsum(lengths) - lengths
        fault = np.repeat(np.arange(kinds.size), lengths)
        within = np.arange(fault.size) - (np.cumsum(lengths) - lengths)[fault]
        at, kind = present[starts[fault] + within], kinds[fault]

        scale = rng.choice([-1.0, 1.0], kinds.size)[fault] * _spread(series[present], period)
        size = np.where(kind == _SPIKE, spike_size, drift_size * (within + 1) / length)
        if period:  # further than half a turn would come back
            shifted = series[at] + np.clip(scale * size, -period / 2, period / 2)
            lowest = -period / 2 if series[present].min() < 0 else 0
            shifted = (shifted - lowest) % period + lowest
        else:
            shifted = series[at] + scale * size
        held = series[present[starts - 1]][fault]
        series[at] = np.select([kind == _FLAT_LINE, kind == _GAP], [held, np.nan], shifted)
        good[cell][at] = False
    return data, good


def _count(argument: str, value: float, samples: int, length: int) -> int:
    """Read a number of faults, or a share of the samples."""
    if isinstance(value, numbers.Real) and 0 < value < 1:
        return max(1, round(float(value) * samples / length))
    return check_integer(f"{argument}, unless a share between 0 and 1,", value, at_least=0)


def _samples(ds: xr.Dataset, dim: Hashable, length: int | Duration) -> int:
    if isinstance(length, numbers.Real) and not isinstance(length, np.timedelta64):
        return check_integer("length, unless a duration such as '6h',", length, at_least=1)
    axis = time_axis(ds, dim).require_increasing()
    step = np.median(np.diff(axis.ticks)) if axis.ticks.size > 1 else math.inf
    return max(1, round(axis.length("length", length) / step))


@variables_as_key
def inject(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    spikes: float = 0,
    flat_lines: float = 0,
    drift: float = 0,
    gaps: float = 0,
    length: int | Duration = 12,
    spike_size: float = 5.0,
    drift_size: float = 3.0,
    seed: int | None = None,
    circular: bool | None = None,
    dim: Hashable | None = None,
) -> tuple[xr.Dataset, xr.Dataset]:
    """Plant faults at random in each series, and return the data with the true mask.

    Faults fall on values that are present, and never touch each other. A series with too few
    values gets as many as fit.

    Parameters
    ----------
    key, variables
        A variable's name, or a list. By default every numeric variable on the time axis.
    spikes, flat_lines, drift, gaps
        How many of each fault a series gets. A number below 1 is the share of its samples.
    length
        The length of a flat line, drift or gap: a number of samples, or a duration like ``"6h"``.
    spike_size, drift_size
        How far a spike, and the end of a drift, lie off, in standard deviations of the series.
    seed
        The same seed gives the same faults, whatever the chunks and the order of dimensions.
    circular
        Whether the variables are directions. By default their attributes tell.
    dim
        The time dimension, if it cannot be found.

    Returns
    -------
    data, truth
        The Dataset with the faults, and a mask per variable: True for good, and False for a fault
        or a value that was already missing.

    Examples
    --------
    >>> ds = xr.Dataset({"hs": ("time", np.linspace(1, 2, 100))})
    >>> data, truth = ds.qc.inject(spikes=3, gaps=1, length=5, seed=0)
    >>> int((~truth.hs).sum()), int(data.hs.isnull().sum())
    (8, 5)
    """
    names, dim = select_along(ds, key, dim)
    if checked := [name for name in names if name in checked_names(ds)]:
        raise XtcError(
            f"the flags of {listing(checked)} would not describe the new values. "
            "Call .qc.clean() before .qc.inject()."
        )
    size, samples = ds.sizes[dim], _samples(ds, dim, length)
    asked = {"spikes": spikes, "flat_lines": flat_lines, "drift": drift, "gaps": gaps}
    counts = {k: _count(k, v, size, 1 if k == "spikes" else samples) for k, v in asked.items()}
    needed = 1 + sum(n * (2 if k == "spikes" else samples + 1) for k, n in counts.items())
    if needed == 1:
        raise XtcError("there is nothing to inject. Give spikes=, flat_lines=, drift= or gaps=.")
    if needed > size:
        raise XtcError(
            f"these faults need {needed:,} samples, with a good one between them, and {dim!r} has "
            f"{size:,}. Ask for fewer, or a shorter length."
        )
    seed = check_seed(seed)
    sizes = {
        "length": samples,
        "spike_size": check_number("spike_size", spike_size, above=0),
        "drift_size": check_number("drift_size", drift_size, above=0),
    }
    data, truth = {}, {}
    for name in names:
        values = ds.variables[name]
        others = sorted((d for d in values.dims if d != dim), key=str)
        shape = [values.sizes[d] for d in others]
        cells = xr.Variable(others, np.arange(math.prod(shape)).reshape(shape))
        planted, good = map_cells(
            _plant,
            [(values, [dim]), (cells, [])],
            [
                Output(np.result_type(values.dtype, np.float32), {dim: size}),
                Output(bool, {dim: size}),
            ],
            entropy=(seed, zlib.crc32(str(name).encode())),
            counts=tuple(counts.values()),
            period=period_of(name, values, circular),
            **sizes,
        )
        data[name], truth[name] = planted.transpose(*values.dims), good.transpose(*values.dims)
        data[name].attrs = inherited(values)
        truth[name].attrs = describe(f"{name} is present and has no injected fault", "1")
    settings = {**counts, **sizes, "seed": seed}
    masks = xr.Dataset(truth, coords_within(ds, dims_of(truth.values())))
    return (
        continued(ds.assign(data), "qc.inject", settings),
        record(masks, ds, "qc.inject", settings),
    )
