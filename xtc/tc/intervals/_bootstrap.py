"""Confidence intervals for triple collocation, by resampling blocks."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Literal

import numpy as np
import xarray as xr

from xtc.core.cf.axes import find_time_dim
from xtc.core.classes import Bins, By
from xtc.core.compute.cells import Output
from xtc.core.compute.reductions import SLOT
from xtc.core.dims import Dims
from xtc.core.errors import (
    LARGEST_INTEGER,
    XtcError,
    check_integer,
    check_number,
    check_seed,
    either,
)
from xtc.core.labels import describe, status_attrs
from xtc.tc._result import label
from xtc.tc._status import IntervalStatus
from xtc.tc._systems import Names, Systems, representativeness, select, solver_settings
from xtc.tc.grouping._classes import group, over_series
from xtc.tc.intervals._resampling import resample_cells
from xtc.tc.solver._layout import PER_SYSTEM, SOLVED, solved_fields

_MOST_RESAMPLES = 100_000


def bootstrap(
    ds: xr.Dataset,
    systems: Names = None,
    *,
    variables: Names = None,
    n_resamples: int = 1000,
    block: int | Literal["auto"] = "auto",
    confidence: float = 0.95,
    seed: int | None = None,
    dim: Dims = None,
    ref: Hashable | None = None,
    repr_err: float | xr.DataArray = 0.0,
    ddof: int = 1,
    min_samples: int = 10,
    by: By = None,
    bins: Bins = None,
    circular: bool | None = None,
) -> xr.Dataset:
    r"""Estimate errors and calibration with confidence intervals.

    The bootstrap repeats the estimate on many resamples. A resample is a new record made of blocks,
    which are runs of consecutive triplets drawn at random from the real record. Blocks keep the
    likeness of neighbouring samples (the circular block bootstrap of Politis and Romano). Samples
    with a missing value are removed first, so a block can join the two sides of a gap.

    For :math:`n` triplets whose autocorrelation lasts about :math:`m` samples, the block length is

    .. math::

        L = \sqrt{m n}, \qquad \frac{n^{1/3}}{2} \le L \le \frac{n}{6}

    The bounds start as percentiles of the resampled estimates. They are widened when the record
    holds few blocks, and when a few large errors carry much of a variance. The block length and
    the widening are xtc's own choices. They were tested on synthetic series, and come from no
    published method.

    Parameters
    ----------
    systems, variables, ref, repr_err, ddof, min_samples, by, bins, circular
        As in ``estimate``. Moving windows are not available here.
    dim
        As in ``estimate``. If it names several dimensions, blocks run along time, or else along the
        longest of them. All the triplets of one time step then stay together.
    n_resamples
        From 20 to 100,000. Use 1,000 or more for results, and 10,000 at a confidence of 0.99,
        because the bounds rest on the few most extreme resamples.
    block
        The length of a block, counted in time steps that have a complete triplet. ``"auto"``
        chooses it for each cell, and 1 draws single triplets.
    confidence
        The probability that an interval should hold the true value, between 0 and 1.
    seed
        Makes the result repeatable, whatever the chunks and the other cells are. By default a seed
        is drawn, and recorded in the attribute ``seed``.

    Returns
    -------
    xarray.Dataset
        All that ``estimate`` returns, with ``NAME_lower`` and ``NAME_upper`` for each estimate.
        Each cell also has ``block_length`` and ``interval_status`` (see ``xtc.tc.IntervalStatus``).
        If the lower bound of an error variance is negative, ``rmse_lower`` is 0. If both its bounds
        are negative, both bounds of ``rmse`` are NaN.

    References
    ----------
    Politis and Romano (1992), A circular block-resampling procedure for stationary data. In
    Exploring the Limits of Bootstrap, Wiley, 263-270.

    Examples
    --------
    >>> result = xtc.tutorial.triplets().tc.bootstrap(seed=0)  # synthetic
    >>> ((result.rmse_lower < result.rmse) & (result.rmse < result.rmse_upper)).values
    array([ True,  True,  True])
    """
    chosen = select(ds, either(systems=systems, variables=variables), dim, ref, circular)
    variance = representativeness(repr_err, chosen)
    settings = solver_settings(ddof, min_samples)
    settings |= _resampling_settings(n_resamples, block, confidence, seed)
    grouping = group(chosen, by, bins, repr_err)
    solved, lower, upper, lengths, statuses = over_series(
        resample_cells,
        chosen,
        variance,
        grouping,
        [*[Output(np.float64, {SLOT: SOLVED.width})] * 3, Output(np.int64), Output(np.int8)],
        in_sequence=_sequence(chosen),
        **settings,
    )
    lengths.attrs = describe("number of time steps in a bootstrap block", "1")
    statuses.attrs = status_attrs(IntervalStatus, "confidence interval status")

    def intervals(labels: dict[str, dict[str, Any]]) -> dict[Hashable, xr.Variable]:
        added: dict[Hashable, xr.Variable] = {}
        bounded = (*PER_SYSTEM, "common_variance")
        sides = {
            "lower": solved_fields(lower, 3, bounded),
            "upper": solved_fields(upper, 3, bounded),
        }
        for name in bounded:
            for side, bounds in sides.items():
                title = f"{side} {100 * settings['confidence']:g}% confidence bound of"
                attrs = labels[name] | {"long_name": f"{title} {labels[name]['long_name']}"}
                added[f"{name}_{side}"], bounds[name].attrs = bounds[name], attrs
        return added | {"block_length": lengths, "interval_status": statuses}

    return label(solved, chosen, variance, "bootstrap", settings, grouping, intervals)


def _resampling_settings(
    n_resamples: int, block: int | str, confidence: float, seed: int | None
) -> dict[str, Any]:
    if not isinstance(block, int | np.integer | str) or (
        isinstance(block, str) and block != "auto"
    ):
        raise XtcError(
            f"block must be 'auto' or a whole number of triplets, as in block=40; found {block!r}."
        )
    if not isinstance(block, str):
        block = check_integer("block", block, at_least=1, at_most=LARGEST_INTEGER)
    confidence = check_number("confidence", confidence, above=0)
    if confidence >= 1:
        raise XtcError(
            f"confidence must lie between 0 and 1; found {confidence:g}. "
            "For 95%, write confidence=0.95."
        )
    return {
        "n_resamples": check_integer(
            "n_resamples", n_resamples, at_least=20, at_most=_MOST_RESAMPLES
        ),
        "block": block,
        "confidence": confidence,
        "seed": check_seed(seed),
    }


def _sequence(systems: Systems) -> list[Hashable]:
    """Order the dimensions of the samples, with the one to resample last."""
    ds = systems.ds
    dims = sorted(systems.dims, key=lambda dim: (ds.sizes[dim], str(dim)))
    if len(dims) > 1:
        time = find_time_dim(ds, dims)
        dims.sort(key=lambda dim: dim == time)
    return dims
