"""Quality control: chained checks, their flags, and metrics."""

from xtc.qc._calculus import time_derivative, time_integral
from xtc.qc._checks import (
    check_corrupt,
    check_custom,
    check_delta,
    check_increment,
    check_missing,
    check_outlier,
    check_range,
)
from xtc.qc._config import run
from xtc.qc._detection import false_alarm_rate, plot_roc, probability_of_detection, roc
from xtc.qc._events import events
from xtc.qc._inject import inject
from xtc.qc._provider import check_provider
from xtc.qc._qartod import (
    check_attenuated,
    check_climatology,
    check_flat_line,
    check_gross_range,
    check_rate,
    check_spike,
)
from xtc.qc._qci import qci
from xtc.qc._report import report
from xtc.qc._results import clean, mask, qartod
from xtc.qc._scores import bias, correlation, mae, rmse, scatter_index
from xtc.qc._timestamp import check_timestamp

__all__ = [
    "bias",
    "check_attenuated",
    "check_climatology",
    "check_corrupt",
    "check_custom",
    "check_delta",
    "check_flat_line",
    "check_gross_range",
    "check_increment",
    "check_missing",
    "check_outlier",
    "check_provider",
    "check_range",
    "check_rate",
    "check_spike",
    "check_timestamp",
    "clean",
    "correlation",
    "events",
    "false_alarm_rate",
    "inject",
    "mae",
    "mask",
    "plot_roc",
    "probability_of_detection",
    "qartod",
    "qci",
    "report",
    "rmse",
    "roc",
    "run",
    "scatter_index",
    "time_derivative",
    "time_integral",
]
