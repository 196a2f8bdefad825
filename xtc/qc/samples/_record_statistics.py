"""Statistics of a whole record, per cell, without its missing values."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xtc.core.circular import circular_mean, circular_std, unit_vector
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.moments import moments


def _of_vectors(sine: np.ndarray, cosine: np.ndarray, *, period: float) -> tuple[np.ndarray, ...]:
    return circular_mean(sine, cosine, period), circular_std(sine, cosine, period)


def mean_and_std(
    values: xr.Variable, dim: Hashable, period: float, *, ddof: int
) -> list[xr.Variable]:
    """Return the mean and the standard deviation, round the circle if there is a ``period``."""
    if not period:
        found = moments([values], [dim])
        return [found.mean(), found.covariance(ddof=ddof) ** 0.5]
    found = moments(map_cells(unit_vector, [(values, ())], [Output()] * 2, period=period), [dim])
    means = [(found.mean(i), ()) for i in range(2)]
    return map_cells(_of_vectors, means, [Output()] * 2, period=period)


def spread(values: xr.Variable, dim: Hashable, period: float, method: str) -> xr.Variable:
    """Return the standard deviation or the range: NaN where there are fewer than two values."""
    finite: xr.Variable = np.isfinite(values)  # type: ignore[assignment]
    if method == "std" or not values.size:  # nothing has no highest value
        _, result = mean_and_std(values, dim, period, ddof=0)
    else:
        known = values.astype(np.float64).where(finite)
        if period:
            centre, _ = mean_and_std(values, dim, period, ddof=0)
            known = (known - centre + period / 2) % period
        highest, lowest = known.fillna(-np.inf), known.fillna(np.inf)
        result = highest.max(dim, skipna=False) - lowest.min(dim, skipna=False)
    return result.where(finite.sum([dim]) > 1)
