"""Errors of two systems, with their own earlier values standing in for a third."""

from __future__ import annotations

import numbers
from collections.abc import Hashable
from typing import Any, Literal

import numpy as np
import xarray as xr

from xtc.core.cf.axes import find_time_dim
from xtc.core.cf.durations import Duration, nanoseconds
from xtc.core.cf.series import per_series
from xtc.core.cf.times import time_axis, time_coordinate
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.moments import Summary
from xtc.core.compute.reductions import SLOT
from xtc.core.dims import Dims, is_numeric
from xtc.core.errors import XtcError, check_choice, check_integer, either, listing
from xtc.tc._result import label
from xtc.tc._systems import Count, Names, Systems, select, solver_settings
from xtc.tc.solver import _directions
from xtc.tc.solver._blocks import solve_given
from xtc.tc.solver._layout import solved_layout

_COUNT = Count("the instrumental-variable method", "two", 2)
_X, _Y, _LAGGED, _LAGGED_Y = range(4)  # the variables of a summary; "single" lacks the last
_GAP = 1.5  # a step this many times the median step, or longer, is a gap
_LEAST_F = 10.0  # the usual limit of a weak instrument; white noise passes it twice in a thousand


@per_series
def instrumental(
    ds: xr.Dataset,
    systems: Names = None,
    *,
    variables: Names = None,
    lag: int | Duration = 1,
    method: Literal["double", "single"] = "double",
    instrument: Hashable | None = None,
    tolerance: Duration | None = None,
    dim: Dims = None,
    ref: Hashable | None = None,
    ddof: int = 1,
    min_samples: int = 10,
    circular: bool | None = None,
) -> xr.Dataset:
    r"""Estimate the errors and calibration of two systems, with help from their earlier values.

    An earlier value, called the instrument, takes the place of the third system. The signal must
    still be correlated with itself after the ``lag``, and the error of a lagged system must not be.
    With :math:`x` the reference, :math:`y` the other system, :math:`C` a covariance and a prime for
    a lagged series, the double method gives

    .. math::

        a_y = \pm \sqrt{\frac{C_{yy'}}{C_{xx'}}}, \qquad \sigma_x^2 = C_{xx} - \frac{C_{xy}}{a_y}

    The single method lags one system :math:`z`, and takes :math:`a_y = C_{yz'} / C_{xz'}`. A sample
    counts if both systems and the lagged values are finite. The rule for gaps, the status
    ``weak_instrument`` and the treatment of directions are xtc's own choices.

    Parameters
    ----------
    systems, variables
        The names of two variables. By default the data variables, if there are two.
    lag
        A whole number of samples, or a duration such as ``"6h"``. Samples are never counted across
        a gap, which is a step of at least 1.5 times the median step. A duration pairs each sample
        with the one that much earlier, if there is one.
    method
        ``"double"`` lags both systems (Dong et al. 2019), and ``"single"`` one (Su et al. 2014).
    instrument
        The system that ``"single"`` lags. By default the reference.
    tolerance
        If ``lag`` is a duration, the earlier sample may miss it by this much. By default it must be
        exact.
    dim, ref, ddof, min_samples, circular
        As in ``estimate``. If ``dim`` names several dimensions, the lag runs along time.

    Returns
    -------
    xarray.Dataset
        All that ``estimate`` returns. ``n`` counts the samples that have their lagged values.
        ``status`` is ``weak_instrument`` if a covariance with a lagged series is within about three
        standard errors of 0, which is an F statistic below 10.

    References
    ----------
    Su, Ryu, Crow and Western (2014), J. Geophys. Res. 119, 6419-6439, doi:10.1002/2013JD021043.

    Dong, Crow, Duan, Wei and Lu (2019), Remote Sens. Environ. 225, 217-228,
    doi:10.1016/j.rse.2019.03.003.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> truth = np.sin(np.arange(50_000) / 20)  # synthetic
    >>> a, b = (truth + rng.normal(0, error, truth.size) for error in (0.1, 0.3))
    >>> xr.Dataset({"a": ("time", a), "b": ("time", b)}).tc.instrumental().rmse.values.round(2)
    array([0.1, 0.3])
    """
    chosen = select(ds, either(systems=systems, variables=variables), dim, ref, circular, _COUNT)
    settings = solver_settings(ddof, min_samples)
    lagged = _instruments(chosen, method, instrument)
    along = _lag_dim(chosen)
    if isinstance(lag, numbers.Real) and not isinstance(lag, np.timedelta64):
        if tolerance is not None:
            raise XtcError(
                f"tolerance applies to a duration, and lag={lag!r} counts samples. "
                "Leave it out, or give a lag such as '6h'."
            )
        now, before = _by_samples(ds, along, check_integer("lag, in samples,", lag, at_least=1))
    else:
        now, before = _by_duration(ds, along, lag, tolerance)

    series = [_take(variable, along, now) for variable in chosen.variables]
    series += [_take(chosen.variables[i], along, before) for i in lagged]
    (solved,) = map_cells(
        _solve_directions if chosen.circular else _solve_instrumental,
        [(chosen.summary_of(series), [SLOT])],
        [Output(np.float64, {SLOT: solved_layout(2).width})],
        ref=chosen.ref,
        **settings,
    )
    names = [str(chosen.names[i]) for i in lagged]
    own = {"lag": lag, "method": method, "instrument": names, "tolerance": tolerance}
    own = {k: str(v) if isinstance(v, np.timedelta64) else v for k, v in own.items()}
    return label(solved, chosen, None, "instrumental", own | settings)


def _instruments(systems: Systems, method: str, instrument: Hashable | None) -> list[int]:
    check_choice("method", method, ("double", "single"))
    if instrument is None:
        return [0, 1] if method == "double" else [systems.ref]
    if method == "double":
        raise XtcError(
            f"method='double' lags both systems. To lag {instrument!r} alone, add method='single'."
        )
    check_choice("instrument", instrument, systems.names)
    return [systems.names.index(instrument)]


def _lag_dim(systems: Systems) -> Hashable:
    dims = systems.dims
    along = dims[0] if len(dims) == 1 else find_time_dim(systems.ds, dims)
    if along is None:
        raise XtcError(
            f"the lag runs along time, and none of {listing(dims)} is time. "
            "Add the time dimension to dim, or pass one dimension."
        )
    for name, variable in zip(systems.names, systems.variables, strict=True):
        if along not in variable.dims:
            raise XtcError(
                f"system {name!r} does not vary along {along!r}, so it has no lagged values. "
                "Put both systems on one time axis first."
            )
    return along


def _steps(ds: xr.Dataset, dim: Hashable) -> np.ndarray:
    """Measure the steps along ``dim``: in time, else by increasing labels, else as all equal."""
    try:
        time_coordinate(ds, dim)
    except XtcError:
        if is_numeric(ds[dim]):
            steps = np.diff(ds[dim].values.astype(float))
            if (steps > 0).all():
                return steps
        return np.ones(max(0, ds.sizes[dim] - 1))
    return np.diff(time_axis(ds, dim).require_increasing().ticks)


def _by_samples(ds: xr.Dataset, dim: Hashable, lag: int) -> tuple[np.ndarray, np.ndarray]:
    """Give the positions of the samples with no gap in the ``lag`` before, and of their lags."""
    steps = _steps(ds, dim)
    if lag > steps.size:
        return np.empty(0, int), np.empty(0, int)
    usual = np.quantile(steps, 0.5, method="lower")
    gaps_so_far = np.concatenate([[0], np.cumsum(steps >= _GAP * usual)])
    before = np.flatnonzero(gaps_so_far[lag:] == gaps_so_far[:-lag])
    return before + lag, before


def _by_duration(
    ds: xr.Dataset, dim: Hashable, lag: object, tolerance: Duration | None
) -> tuple[np.ndarray, np.ndarray]:
    """Give the positions of the samples that have another ``lag`` earlier, and of those others."""
    slack = 0 if tolerance is None else nanoseconds("tolerance", tolerance, may_be_zero=True)
    if slack >= nanoseconds("lag", lag):
        raise XtcError(
            f"tolerance={tolerance!r} would let a sample be its own instrument. "
            f"Make it shorter than lag={lag!r}."
        )
    axis = time_axis(ds, dim).require_increasing()
    ticks, length = axis.ticks, axis.length("lag", lag)
    wanted = ticks - length
    after = np.searchsorted(ticks, wanted)
    before = np.maximum(after - 1, 0)
    closest = np.where(np.abs(ticks[before] - wanted) <= ticks[after] - wanted, before, after)
    now = np.flatnonzero(np.abs(ticks[closest] - wanted) <= min(slack // axis.tick, length - 1))
    if not now.size and ticks.size and ticks[-1] >= length:
        raise XtcError(
            f"no two samples along {dim!r} lie lag={lag!r} apart: the median step is "
            f"{np.median(np.diff(axis.seconds)):g} s. Give a multiple of it, or a tolerance."
        )
    return now, closest[now]


def _take(variable: xr.Variable, dim: Hashable, positions: np.ndarray) -> xr.Variable:
    """Select positions, as a view if they are consecutive."""
    if (np.diff(positions) == 1).all():
        start = int(positions[0]) if positions.size else 0
        return variable.isel({dim: slice(start, start + positions.size)})
    return variable.isel({dim: positions})


def _lag_pairs(count: int) -> tuple[tuple[int, int], tuple[int, int]]:
    """Pair each of the two systems with its instrument, in a summary of ``count`` variables."""
    return (_X, _LAGGED), (_Y, _LAGGED_Y if count > _LAGGED_Y else _LAGGED)


def _solve_instrumental(block: np.ndarray, *, ref: int, ddof: int, min_samples: int) -> np.ndarray:
    """Solve the summaries of two systems followed by one or two instruments."""
    summary = Summary(block)
    product, (of_x, of_y) = summary.product, _lag_pairs(summary.count)
    ratio = product(*of_y) / product(*of_x)
    if summary.count > _LAGGED_Y:
        ratio = np.sign(product(_X, _Y)) * np.sqrt(ratio)
    scale = np.stack([np.ones_like(ratio), ratio], axis=-1)
    scale = scale / scale[..., ref, None]
    common = product(_X, _Y) / (summary.n - ddof) / scale[..., 1 - ref]
    r2 = np.minimum(
        *(product(i, j) / product(i, i) * product(i, j) / product(j, j) for i, j in (of_x, of_y))
    )
    is_weak = ~((summary.n - 2) * r2 >= _LEAST_F * (1 - r2))
    return solve_given(
        summary, scale, common, ref=ref, ddof=ddof, min_samples=min_samples, is_weak=is_weak
    )


def _solve_directions(block: np.ndarray, **settings: Any) -> np.ndarray:
    """Do the same for directions. Both lagged differences hold the same change of the signal."""
    vectors, ddof = _directions.Vectors(block), settings["ddof"]
    of_x, of_y = _lag_pairs(vectors.count)
    excess = vectors.variance(*of_x, ddof) - vectors.variance(*of_y, ddof)
    excess /= 2 if vectors.count > _LAGGED_Y else 1  # each error is then in its difference twice
    both = vectors.variance(_X, _Y, ddof)
    error = np.stack([both + excess, both - excess], axis=-1) / 2
    is_weak = ~(vectors.are_related(*of_x) & vectors.are_related(*of_y))
    return _directions.solve_given(block, error, is_weak=is_weak, **settings)
