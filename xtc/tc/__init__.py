"""Triple collocation: the random error and calibration of three systems, with no known truth."""

from xtc.tc._apply import calibrate, merge
from xtc.tc._estimate import estimate, iterate, outliers
from xtc.tc._knmi import do_tc
from xtc.tc._plot import plot_map, plot_scatter, plot_series
from xtc.tc._status import Status
from xtc.tc._summary import summary

__all__ = [
    "Status",
    "calibrate",
    "do_tc",
    "estimate",
    "iterate",
    "merge",
    "outliers",
    "plot_map",
    "plot_scatter",
    "plot_series",
    "summary",
]
