# Written by `python -m ci.stubs`, for editors that only read source. Do not edit.
from collections.abc import Callable
from collections.abc import Hashable
from collections.abc import Iterable
from collections.abc import Mapping
from collections.abc import Sequence
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pathlib import Path
from typing import Any
from typing import Literal
from xtc.accessors.methods import Methods
from xtc.core.cf.durations import Duration
from xtc.core.config import Config
from xtc.core.dims import Dims
from xtc.core.dims import Labelled
from xtc.core.plotting import Panels
from xtc.qc import Bound
from xtc.qc import Codes
from xtc.qc import Keys
from xtc.qc import Meanings
from xtc.qc import Other
from xtc.qc import Span
from xtc.qc import TimeFilter
import pandas as pd
import xarray as xr

class QcPlots(Methods[Any]):
    """``ds.qc.plot``: ``series``, of checked data, and ``roc``, of the result of ``.qc.roc()``."""
    def __call__(self, *arguments: Any, **options: Any) -> Figure:
        """Draw the series of checked data, or the curves if this is the result of ``roc``."""
    def series(self, key: Keys = None, *, variables: Keys = None, dim: Hashable | None = None, figsize: tuple[float, float] | None = None, ax: Panels = None) -> Figure:
        """Draw checked data against time, and mark the values that failed, are suspect or are missing."""
    def roc(self, *, figsize: tuple[float, float] | None = None, ax: Axes | None = None) -> Figure:
        """Draw the curves of ``roc``, one per variable and cell, with their areas in the legend."""

class QcAccessor(Methods[Any]):
    """Quality control. Each method is also a function of ``xtc.qc``."""
    def __init__(self, obj: Labelled) -> None: ...
    def run(self, config: Config | Sequence[Mapping[str, Any]], *, exact: bool = False, time_filter: TimeFilter = None) -> xr.Dataset:
        """Run the checks of a config: xtc's own, or one that was written for ioos_qc."""
    def check_timestamp(self, frequency: Duration | None = None, *, start: Any = None, end: Any = None, snap: bool = False, min_failures: int = 1, time_filter: TimeFilter = None, dim: Hashable | None = None) -> xr.Dataset:
        """Sort the time axis, keep the first of duplicates, and insert missing stamps."""
    def check_missing(self, key: Keys = None, *, variables: Keys = None, min_failures: int = 1, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Flag NaN and infinite values."""
    def check_corrupt(self, values: float | Sequence[float], key: Keys = None, *, variables: Keys = None, min_failures: int = 1, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Flag the codes that a logger writes in place of a measurement. Later checks skip them."""
    def check_valid_range(self, key: Keys = None, *, variables: Keys = None, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Flag values outside the range that the variable states. Later checks skip them."""
    def check_range(self, bound: Span, key: Keys = None, *, variables: Keys = None, min_failures: int = 1, circular: bool | None = None, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Flag values outside a range. A value that equals an end of the range passes."""
    def check_increment(self, bound: Span, key: Keys = None, *, variables: Keys = None, increment: int = 1, absolute_value: bool = True, max_gap: Duration | None = None, min_failures: int = 1, circular: bool | None = None, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Flag values whose change from an earlier sample is outside a range."""
    def check_delta(self, bound: Span, window: Duration, key: Keys = None, *, variables: Keys = None, direction: Literal['positive', 'negative'] | None = None, min_failures: int = 1, circular: bool | None = None, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Flag a series that changes too little or too much within a window of time."""
    def check_outlier(self, bound: Span, window: Duration | None = None, key: Keys = None, *, variables: Keys = None, absolute_value: bool = False, min_failures: int = 1, circular: bool | None = None, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Flag values too many standard deviations from the mean."""
    def check_custom(self, passes: xr.DataArray | Callable[[xr.Dataset], xr.DataArray], key: Keys = None, *, variables: Keys = None, reason: str = 'custom condition not met', min_failures: int = 1, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Flag the values at which a condition of your own is False."""
    def check_provider(self, key: Keys = None, *, variables: Keys = None, flags: Hashable | Mapping[Hashable, Hashable] | None = None, good: Codes = None, suspect: Codes = None, fail: Codes = None, meanings: Meanings = None, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Take in a provider's own flags, such as ``VAVH_QC``, as a check."""
    def check_gross_range(self, key: Keys = None, *, variables: Keys = None, suspect: Span | None = None, fail: Span | None = None, min_failures: int = 1, circular: bool | None = None, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Fail values that are impossible, and mark those that are unusual as suspect."""
    def check_climatology(self, key: Keys = None, *, variables: Keys = None, suspect: Span | None = None, fail: Span | None = None, periods: Sequence[Mapping[str, Any]] | None = None, depth: Hashable | xr.DataArray | None = None, min_failures: int = 1, circular: bool | None = None, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Flag values outside the span for their time of year and depth."""
    def check_spike(self, key: Keys = None, *, variables: Keys = None, suspect: Bound = None, fail: Bound = None, method: Literal['average', 'differential'] = 'average', max_gap: Duration | None = None, circular: bool | None = None, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Flag values that stand out from their two neighbours."""
    def check_rate(self, key: Keys = None, *, variables: Keys = None, suspect: Bound = None, fail: Bound = None, max_gap: Duration | None = None, min_failures: int = 1, circular: bool | None = None, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Flag values that changed too fast since the sample before."""
    def check_flat_line(self, key: Keys = None, *, variables: Keys = None, suspect: Duration | None = None, fail: Duration | None = None, tolerance: float | xr.DataArray = 0.0, circular: bool | None = None, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Flag values once the series has stood still for too long."""
    def check_attenuated(self, key: Keys = None, *, variables: Keys = None, suspect: Bound = None, fail: Bound = None, window: Duration | None = None, method: Literal['std', 'range'] = 'std', circular: bool | None = None, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Flag a signal that varies too little, as from a fouled sensor."""
    def check_location(self, key: Keys = None, *, variables: Keys = None, bbox: Sequence[float] | None = None, polygon: Any = None, avoid: Any = None, at_sea: bool = False, range_max: float | None = None, range_method: Literal['haversine', 'wgs84'] = 'haversine', lon: Hashable | None = None, lat: Hashable | None = None, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Flag the values that were measured in the wrong place, as by a buoy that has broken loose."""
    def check_density_inversion(self, key: Keys = None, *, variables: Keys = None, suspect: float | None = None, fail: float | None = None, density: Hashable | None = None, depth: Hashable | xr.DataArray | None = None, time_filter: TimeFilter = None, dim: Hashable | None = None, name: str | None = None) -> xr.Dataset:
        """Flag both of two neighbouring samples if the deeper one has the lower density."""
    def qci(self, key: Keys = None, *, variables: Keys = None, frequency: Duration | None = None, reject_suspect: bool = False, dim: Dims = None, time_filter: TimeFilter = None) -> xr.Dataset:
        """Give the quality control index: the share of values, from 0 to 1, that pass every check."""
    def rmse(self, other: Other, key: Keys = None, *, variables: Keys = None, circular: bool | None = None, reject_suspect: bool = False, dim: Dims = None, time_filter: TimeFilter = None) -> xr.Dataset:
        """Give the root mean square of ``ds - other``."""
    def bias(self, other: Other, key: Keys = None, *, variables: Keys = None, circular: bool | None = None, reject_suspect: bool = False, dim: Dims = None, time_filter: TimeFilter = None) -> xr.Dataset:
        """Give the mean of ``ds - other``: positive where ``ds`` is too high."""
    def mae(self, other: Other, key: Keys = None, *, variables: Keys = None, circular: bool | None = None, reject_suspect: bool = False, dim: Dims = None, time_filter: TimeFilter = None) -> xr.Dataset:
        """Give the mean absolute value of ``ds - other``."""
    def scatter_index(self, other: Other, key: Keys = None, *, variables: Keys = None, circular: bool | None = None, reject_suspect: bool = False, dim: Dims = None, time_filter: TimeFilter = None) -> xr.Dataset:
        """Give the standard deviation of ``ds - other``, in percent of the mean of ``other``."""
    def correlation(self, other: Other, key: Keys = None, *, variables: Keys = None, circular: bool | None = None, reject_suspect: bool = False, dim: Dims = None, time_filter: TimeFilter = None) -> xr.Dataset:
        """Give Pearson's correlation with ``other``: NaN where either record is constant."""
    def time_integral(self, key: Keys = None, *, variables: Keys = None, gaps: Literal['zero', 'skip', 'interpolate', 'nan'] = 'zero', reject_suspect: bool = False, dim: Hashable | None = None, time_filter: TimeFilter = None) -> xr.Dataset:
        """Integrate over time by the trapezoidal rule, in the variable's units times seconds."""
    def time_derivative(self, key: Keys = None, *, variables: Keys = None, gaps: Literal['nan', 'one_sided'] = 'nan', circular: bool | None = None, reject_suspect: bool = False, dim: Hashable | None = None, time_filter: TimeFilter = None) -> xr.Dataset:
        """Differentiate along time, per second: central differences, and one-sided ones at the ends."""
    def probability_of_detection(self, actual: Other, key: Keys = None, *, variables: Keys = None, reject_suspect: bool = False, dim: Dims = None, time_filter: TimeFilter = None) -> xr.Dataset:
        """Give the share of true faults that are rejected. It is NaN if there is no fault."""
    def false_alarm_rate(self, actual: Other, key: Keys = None, *, variables: Keys = None, reject_suspect: bool = False, dim: Dims = None, time_filter: TimeFilter = None) -> xr.Dataset:
        """Give the share of good values that are rejected. It is NaN if there is no good value."""
    def roc(self, actual: Other, check: str | Callable[[xr.Dataset, Any], xr.Dataset], thresholds: Iterable[float], key: Keys = None, *, variables: Keys = None, sweep: str | None = None, reject_suspect: bool = False, dim: Dims = None, time_filter: TimeFilter = None, **settings: Any) -> xr.Dataset:
        """Run a check at each threshold, and give its ROC curve and the area under it."""
    def inject(self, key: Keys = None, *, variables: Keys = None, spikes: float = 0, flat_lines: float = 0, drift: float = 0, gaps: float = 0, length: int | Duration = 12, spike_size: float = 5.0, drift_size: float = 3.0, seed: int | None = None, circular: bool | None = None, dim: Hashable | None = None) -> tuple[xr.Dataset, xr.Dataset]:
        """Plant faults at random in each series, and return the data with the true mask."""
    plot: QcPlots
    def mask(self, key: Keys = None, *, variables: Keys = None, reject_suspect: bool = False, dim: Hashable | None = None) -> xr.Dataset:
        """Give True where a value passes, and False where it is missing or failed a check."""
    def clean(self, key: Keys = None, *, variables: Keys = None, reject_suspect: bool = False, keep_flags: bool = False, dim: Hashable | None = None) -> xr.Dataset:
        """Return the Dataset with NaN wherever ``mask`` is False."""
    def qartod(self, key: Keys = None, *, variables: Keys = None, per_test: bool = False, keep_data: bool = False, dim: Hashable | None = None) -> xr.Dataset:
        """Give QARTOD's flags: the worst verdict of any check, and on request that of each check."""
    def events(self, key: Keys = None, *, variables: Keys = None, time_filter: TimeFilter = None, dim: Hashable | None = None) -> pd.DataFrame:
        """List each run of consecutive samples that one check flagged at one station or grid point."""
    def report(self, path: str | Path, key: Keys = None, *, variables: Keys = None, title: str | None = None, overwrite: bool = False, reject_suspect: bool = False, max_events: int = 200, max_series: int = 3, time_filter: TimeFilter = None, dim: Hashable | None = None) -> Path:
        """Write one self-contained HTML page: what needs attention, the QCI, series and events."""
    def summary(self, key: Keys = None, *, variables: Keys = None, reject_suspect: bool = False, time_filter: TimeFilter = None, dim: Hashable | None = None) -> str:
        """Count the verdicts of each variable, and of each of its checks. This computes."""
