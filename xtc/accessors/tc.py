"""``ds.tc``: matchup and triple collocation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import xarray as xr

from xtc import tc
from xtc.accessors.methods import Group, Methods, method

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class TcPlots(Methods[xr.Dataset]):
    """``ds.tc.plot``: plots of the data, of a matchup and of an estimate."""

    def __call__(self, **options: Any) -> Figure:
        """Draw what suits the Dataset.

        An estimate on a grid or at stations gets ``map``, and any other estimate gets ``errors``.
        One series of three systems gets ``scatter``, and any other result of ``match`` gets
        ``matchup``. Keywords are passed on to that plot.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = xtc.tutorial.triplets().tc.plot()
        """
        return tc.plot(self._obj, **options)

    scatter = method(tc.plot_scatter)
    series = method(tc.plot_series)
    map = method(tc.plot_map)
    errors = method(tc.plot_errors)
    matchup = method(tc.plot_matchup)


class TcAccessor(Methods[xr.Dataset]):
    """Collocation. Each method is also a function of ``xtc.tc``."""

    match = method(tc.match)
    plot = Group(TcPlots)
    estimate = method(tc.estimate)
    diagnose = method(tc.diagnose)
    anomalies = method(tc.anomalies)
    iterate = method(tc.iterate)
    bootstrap = method(tc.bootstrap)
    outliers = method(tc.outliers)
    extended = method(tc.extended)
    instrumental = method(tc.instrumental)
    calibrate = method(tc.calibrate)
    merge = method(tc.merge)
    summary = method(tc.summary)
