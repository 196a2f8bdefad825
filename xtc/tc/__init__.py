"""Triple collocation: the random error and calibration of three systems, with no known truth."""

from xtc.tc._anomalies import anomalies
from xtc.tc._apply import calibrate, merge
from xtc.tc._bootstrap import bootstrap
from xtc.tc._diagnose import diagnose
from xtc.tc._estimate import estimate, iterate, outliers
from xtc.tc._extended import extended
from xtc.tc._instrumental import instrumental
from xtc.tc._knmi import do_tc
from xtc.tc._plot import plot_map, plot_scatter, plot_series
from xtc.tc._status import IntervalStatus, Status
from xtc.tc._summary import summary

__all__ = [
    "IntervalStatus",
    "Status",
    "anomalies",
    "bootstrap",
    "calibrate",
    "diagnose",
    "do_tc",
    "estimate",
    "extended",
    "instrumental",
    "iterate",
    "merge",
    "outliers",
    "plot_map",
    "plot_scatter",
    "plot_series",
    "summary",
]
