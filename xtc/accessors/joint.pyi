# Written by `python -m ci.stubs`, for editors that only read source. Do not edit.
from collections.abc import Hashable
from collections.abc import Sequence
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from typing import Any
from xtc.accessors.methods import Methods
from xtc.core.cf.durations import Duration
from xtc.core.classes import Bins
from xtc.core.classes import By
from xtc.core.dims import Dims
from xtc.core.plotting import Panels
from xtc.joint import ContourMethod
from xtc.joint import Description
from xtc.joint import Estimator
from xtc.joint import ExtremesMethod
from xtc.joint import Points
from xtc.joint import ReturnPeriods
from xtc.joint import Steepness
from xtc.joint import TailDistribution
from xtc.joint import Threshold
import numpy as np
import xarray as xr

class JointPlots(Methods[Any]):
    """``ds.joint.plot``: the plots of a sample, a fit, a contour or extremes."""
    def __call__(self, **options: Any) -> Figure:
        """Draw a contour, return levels, the dependence functions of a fit, or else the sample."""
    def sample(self, variables: Sequence[Hashable] | None = None, *, dim: Dims = None, figsize: tuple[float, float] | None = None, ax: Panels = None) -> Figure:
        """Draw the samples of two variables against each other, or each pair of three."""
    def qq(self, data: xr.Dataset, *, figsize: tuple[float, float] | None = None, ax: Panels = None) -> Figure:
        """Draw the ordered samples against the model's quantiles, with a panel per variable."""
    def histograms(self, data: xr.Dataset, *, figsize: tuple[float, float] | None = None, ax: Panels = None) -> Figure:
        """Draw each conditional variable's histogram in every interval that has an estimate."""
    def dependence(self, *, figsize: tuple[float, float] | None = None, ax: Panels = None) -> Figure:
        """Draw each dependence function with the estimates in the intervals that it was fitted to."""
    def contour(self, data: xr.Dataset | None = None, *, figsize: tuple[float, float] | None = None, ax: Panels = None) -> Figure:
        """Draw the contour of each return period, over the samples if they are given."""
    def return_levels(self, data: xr.Dataset | None = None, *, figsize: tuple[float, float] | None = None, ax: Panels = None) -> Figure:
        """Draw return values and their interval against the return period, over the peaks."""
    def threshold_stability(self, variable: Hashable | None = None, *, return_period: float = 50, thresholds: Sequence[float] | np.ndarray | None = None, figsize: tuple[float, float] | None = None, ax: Panels = None, **options: Any) -> Figure:
        """Draw a return value, the shape and the number of storms against the threshold."""
    def map(self, variable: str, *, cmap: str | None = None, vmin: float | None = None, vmax: float | None = None, figsize: tuple[float, float] | None = None, ax: Panels = None) -> Figure:
        """Map a variable of a fit or of extremes, or its highest value along each cell's contour."""

class JointAccessor(Methods[Any]):
    """Joint distributions, contours and extremes. Each is also a function of ``xtc.joint``."""
    plot: JointPlots
    def fit(self, model: Description, *, variables: Sequence[Hashable] | None = None, dim: Dims = None, width_of_intervals: float | None = None, number_of_intervals: int | None = None, min_datapoints_for_fit: int | None = None, min_samples: int = 30, max_intervals: int = 100, by: By = None, bins: Bins = None) -> xr.Dataset:
        """Fit a joint distribution, which describes how up to three variables occur together."""
    def contour(self, *, return_period: ReturnPeriods, state_duration: Duration, method: ContourMethod = 'iform', n_points: int = 360, n_samples: int = 100000, seed: int | None = None, max_steepness: Steepness = None) -> xr.Dataset:
        """Find an environmental contour: the curve of the sea states that have one return period."""
    def direct_contour(self, variables: Sequence[Hashable] | None = None, *, return_period: ReturnPeriods, separation: Duration = '48h', quantile: float | None = None, n_angles: int | None = None, n_points: int | None = None, max_steepness: Steepness = None, by: By = None, bins: Bins = None, dim: Hashable | None = None) -> xr.Dataset:
        """Find a contour from the storm peaks of a record, with no joint model (Direct-IFORM)."""
    def bootstrap(self, data: xr.Dataset, *, n_resamples: int = 200, confidence: float = 0.95, seed: int | None = None) -> xr.Dataset:
        """Add a band to a contour, which shows how much it depends on the years that were observed."""
    def design_conditions(self, *, along: str | None = None, at: float | Sequence[float] | np.ndarray | None = None, n_steps: int = 10) -> xr.Dataset:
        """Pick the states on a contour that a design should be checked against."""
    def count_outside(self, data: xr.Dataset, *, dim: Dims = None) -> xr.Dataset:
        """Check a contour: count the observations outside it, and give the count that it expects."""
    def pdf(self, values: Points, *, given: Points | None = None) -> xr.Dataset:
        """Give the probability density of a fit: joint, marginal or conditional."""
    def cdf(self, values: Points, *, given: Points | None = None) -> xr.Dataset:
        """Give the probability that every variable in ``values`` is at or below its value."""
    def ppf(self, q: ArrayLike, variable: str, *, given: Points | None = None) -> xr.Dataset:
        """Give the quantiles of one variable of a fit, by itself or given other variables."""
    def sample(self, n: int, *, seed: int | None = None) -> xr.Dataset:
        """Draw random, independent sea states from a fit, in each of its cells."""
    def return_value(self, variable: str | None = None, *, return_period: ReturnPeriods, state_duration: Duration) -> xr.Dataset:
        """Give the value that one variable of a fit exceeds once per return period, on average."""
    def extremes(self, variable: Hashable | None = None, *, return_period: ReturnPeriods, method: ExtremesMethod = 'pot', threshold: Threshold = None, quantile: float | None = None, separation: Duration = '48h', distribution: TailDistribution | None = None, confidence: float = 0.95, by: By = None, bins: Bins = None, dim: Hashable | None = None, years: float | None = None, min_peaks: int | None = None, min_coverage: float = 0.65, estimator: Estimator = 'likelihood') -> xr.Dataset:
        """Estimate return values and their intervals, from storm peaks or from annual maxima."""
    def summary(self) -> str:
        """Describe a fit, a contour or return values as text, with warnings about doubtful results."""
