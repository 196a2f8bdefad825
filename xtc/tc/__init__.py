"""Triple collocation: the random error and calibration of three systems, with no known truth."""

import typing as _typing

from xtc.tc._status import IntervalStatus, Status
from xtc.tc._systems import Names as Names
from xtc.tc._systems import Rule as Rule
from xtc.tc.display._errors import plot_errors
from xtc.tc.display._matchup import plot_matchup
from xtc.tc.display._plot import plot as plot
from xtc.tc.display._plot import plot_map, plot_scatter, plot_series
from xtc.tc.display._summary import summary
from xtc.tc.estimators._anomalies import anomalies
from xtc.tc.estimators._calibration import calibrate, merge
from xtc.tc.estimators._diagnose import diagnose
from xtc.tc.estimators._estimate import estimate, iterate, outliers
from xtc.tc.estimators._extended import Pairs as Pairs
from xtc.tc.estimators._extended import extended
from xtc.tc.estimators._instrumental import instrumental
from xtc.tc.estimators.knmi import do_tc
from xtc.tc.intervals._bootstrap import bootstrap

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
    "match",
    "merge",
    "outliers",
    "plot_errors",
    "plot_map",
    "plot_matchup",
    "plot_scatter",
    "plot_series",
    "summary",
]

# Every method of ``ds.tc`` is a function here, so this is the one name that a domain takes from
# another. No code of this package uses it, and it loads only when a user asks for it.
if _typing.TYPE_CHECKING:
    from xtc.match import match
else:

    def __getattr__(name: str) -> object:
        if name != "match":
            raise AttributeError(f"module 'xtc.tc' has no attribute {name!r}")
        from xtc.match import match

        return match

    def __dir__() -> list[str]:
        return [*globals(), "match"]
