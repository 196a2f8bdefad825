"""``obj.qc``: quality control, on Datasets and DataArrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import xarray as xr

from xtc import qc
from xtc.accessors.methods import Group, Methods, method
from xtc.core.dims import Labelled

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class QcPlots(Methods[xr.Dataset]):
    """``ds.qc.plot``: ``series``, of checked data, and ``roc``, of the result of ``.qc.roc()``."""

    def __call__(self, *arguments: Any, **options: Any) -> Figure:
        """Draw the series of checked data, or the curves if this is the result of ``roc``.

        Examples
        --------
        >>> ds = xr.Dataset({"hs": ("time", [1.0, 2.0, 3.0, 4.0])})
        >>> figure = ds.qc.check_range((0, 3)).qc.plot(figsize=(6, 2))
        >>> figure = ds.qc.roc(ds < 3, "range", [1.5, 2.5, 3.5]).qc.plot()
        """
        is_roc = {"rate", "threshold"} <= set(self._obj.dims)
        return (self.roc if is_roc else self.series)(*arguments, **options)

    series = method(qc.plot_series)
    roc = method(qc.plot_roc)


class QcAccessor(Methods[xr.Dataset]):
    """Quality control. Each method is also a function of ``xtc.qc``.

    A DataArray is treated as a Dataset of one variable, so the methods return Datasets.
    """

    def __init__(self, obj: Labelled) -> None:
        super().__init__(qc.dataset_of(obj))

    # Checks, each of which returns the Dataset with new flags.
    run = method(qc.run)
    check_timestamp = method(qc.check_timestamp)
    check_missing = method(qc.check_missing)
    check_corrupt = method(qc.check_corrupt)
    check_valid_range = method(qc.check_valid_range)
    check_range = method(qc.check_range)
    check_increment = method(qc.check_increment)
    check_delta = method(qc.check_delta)
    check_outlier = method(qc.check_outlier)
    check_custom = method(qc.check_custom)
    check_provider = method(qc.check_provider)

    # QARTOD's checks, which can call a value suspect or failed.
    check_gross_range = method(qc.check_gross_range)
    check_climatology = method(qc.check_climatology)
    check_spike = method(qc.check_spike)
    check_rate = method(qc.check_rate)
    check_flat_line = method(qc.check_flat_line)
    check_attenuated = method(qc.check_attenuated)
    check_location = method(qc.check_location)
    check_density_inversion = method(qc.check_density_inversion)

    # The quality control index, scores, and tests of the checks themselves.
    qci = method(qc.qci)
    rmse = method(qc.rmse)
    bias = method(qc.bias)
    mae = method(qc.mae)
    scatter_index = method(qc.scatter_index)
    correlation = method(qc.correlation)
    time_integral = method(qc.time_integral)
    time_derivative = method(qc.time_derivative)
    probability_of_detection = method(qc.probability_of_detection)
    false_alarm_rate = method(qc.false_alarm_rate)
    roc = method(qc.roc)
    inject = method(qc.inject)

    # What the flags say.
    plot = Group(QcPlots)
    mask = method(qc.mask)
    clean = method(qc.clean)
    qartod = method(qc.qartod)
    events = method(qc.events)
    report = method(qc.report)
    summary = method(qc.summary)
