"""Quality control: chained checks, their flags, and metrics."""

from xtc.qc._config import run
from xtc.qc.checks._basic import (
    check_corrupt,
    check_custom,
    check_delta,
    check_increment,
    check_missing,
    check_outlier,
    check_range,
)
from xtc.qc.checks._bounds import Bound as Bound
from xtc.qc.checks._bounds import Span as Span
from xtc.qc.checks._climatology import check_climatology
from xtc.qc.checks._density import check_density_inversion
from xtc.qc.checks._location import check_location
from xtc.qc.checks._provider import Codes as Codes
from xtc.qc.checks._provider import Meanings as Meanings
from xtc.qc.checks._provider import check_provider, check_valid_range
from xtc.qc.checks._provider import with_valid_ranges as with_valid_ranges
from xtc.qc.checks._qartod import (
    check_attenuated,
    check_flat_line,
    check_gross_range,
    check_rate,
    check_spike,
)
from xtc.qc.display._page import report
from xtc.qc.display._roc import plot_roc
from xtc.qc.display._series import plot_series
from xtc.qc.display._summary import outcome as outcome
from xtc.qc.display._summary import summary
from xtc.qc.flags._bits import Keys as Keys
from xtc.qc.flags._bits import checked_names as checked_names
from xtc.qc.flags._bits import dataset_of as dataset_of
from xtc.qc.flags._events import events
from xtc.qc.flags._kinds import CHECKS as CHECKS
from xtc.qc.flags._kinds import KINDS as KINDS
from xtc.qc.flags._order import with_last_bits as with_last_bits
from xtc.qc.flags._verdicts import clean, mask, qartod
from xtc.qc.metrics._calculus import time_derivative, time_integral
from xtc.qc.metrics._detection import false_alarm_rate, probability_of_detection, roc
from xtc.qc.metrics._inject import inject
from xtc.qc.metrics._qci import qci
from xtc.qc.metrics._samples import Other as Other
from xtc.qc.metrics._scores import bias, correlation, mae, rmse, scatter_index
from xtc.qc.samples._time_filter import TimeFilter as TimeFilter
from xtc.qc.timestamps._check import check_timestamp

__all__ = [
    "bias",
    "check_attenuated",
    "check_climatology",
    "check_corrupt",
    "check_custom",
    "check_delta",
    "check_density_inversion",
    "check_flat_line",
    "check_gross_range",
    "check_increment",
    "check_location",
    "check_missing",
    "check_outlier",
    "check_provider",
    "check_range",
    "check_rate",
    "check_spike",
    "check_timestamp",
    "check_valid_range",
    "clean",
    "correlation",
    "events",
    "false_alarm_rate",
    "inject",
    "mae",
    "mask",
    "plot_roc",
    "plot_series",
    "probability_of_detection",
    "qartod",
    "qci",
    "report",
    "rmse",
    "roc",
    "run",
    "scatter_index",
    "summary",
    "time_derivative",
    "time_integral",
]
