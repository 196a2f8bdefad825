"""Why a cell has, or lacks, a fit or a contour."""

from __future__ import annotations

import enum


class Status(enum.IntEnum):
    """The values of ``status`` in a joint fit, and in what is worked out from one."""

    OK = 0
    TOO_FEW_SAMPLES = 1
    CONSTANT_SERIES = 2
    TOO_FEW_INTERVALS = 3
    TOO_MANY_INTERVALS = 4
    NOT_CONVERGED = 5
    INVALID_PARAMETER = 6
    NEGATIVE_VALUES = 7
    NO_SINGLE_CURVE = 8


ADVICE = {
    Status.TOO_FEW_SAMPLES: "too few samples have a usable value of every variable: pool cells "
    "with dim=, or lower min_samples",
    Status.CONSTANT_SERIES: "a variable is constant, so no distribution describes it",
    Status.TOO_FEW_INTERVALS: "too few intervals hold enough samples for a dependence function: "
    "lower width_of_intervals or min_datapoints_for_fit, or raise number_of_intervals",
    Status.TOO_MANY_INTERVALS: "the values span more than max_intervals intervals: check for fill "
    "values, then raise width_of_intervals or max_intervals",
    Status.NOT_CONVERGED: "no parameters fit best, so the distribution does not suit the data: "
    "choose another name, or set one parameter in fixed_parameters",
    Status.INVALID_PARAMETER: "a dependence function leaves its parameter's valid range: choose "
    "another under functions, or change width_of_intervals",
    Status.NEGATIVE_VALUES: "the model gives negative values of a variable that has none: set the "
    "location to 0 in fixed_parameters, or choose Weibull_2p, Weibull_Exp or a lognormal",
    Status.NO_SINGLE_CURVE: "this method gives no single closed curve for this model: choose "
    "another method, or a longer return_period",
}


class FitError(Exception):
    """Ends the work on one cell, which then gets this status."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status
