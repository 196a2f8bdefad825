# Written by `python -m ci.stubs`, for editors that only read source. Do not edit.
from collections.abc import Hashable
from collections.abc import Mapping
from matplotlib.figure import Figure
from typing import Any
from typing import Literal
from xtc.accessors.methods import Methods
from xtc.core.cf.durations import Duration
from xtc.core.classes import Bins
from xtc.core.classes import By
from xtc.core.dims import Dims
from xtc.core.plotting import Panels
from xtc.match import Lead
from xtc.match import Level
from xtc.match import Method
from xtc.match import Names as MatchNames
from xtc.match import Position
from xtc.match import Source
from xtc.match import Unique
from xtc.tc import Names
from xtc.tc import Pairs
from xtc.tc import Rule
import xarray as xr

class TcPlots(Methods[Any]):
    """``ds.tc.plot``: plots of the data, of a matchup and of an estimate."""
    def __call__(self, **options: Any) -> Figure:
        """Draw what suits the Dataset."""
    def scatter(self, systems: Names = None, *, variables: Names = None, estimate: xr.Dataset | None = None, dim: Dims = None, ref: Hashable | None = None, ax: Panels = None, figsize: tuple[float, float] | None = None) -> Figure:
        """Draw each pair of systems against each other, with calibration lines and rejected points."""
    def series(self, systems: Names = None, *, variables: Names = None, estimate: xr.Dataset | None = None, dim: Dims = None, ref: Hashable | None = None, ax: Panels = None, figsize: tuple[float, float] | None = None) -> Figure:
        """Draw the three series before and after calibration."""
    def map(self, variable: str = 'rmse', *, cmap: str | None = None, vmin: float | None = None, vmax: float | None = None, ax: Panels = None, figsize: tuple[float, float] | None = None) -> Figure:
        """Map one variable of an estimate, with a panel per system and one colour scale."""
    def errors(self, variable: str = 'rmse', *, ax: Panels = None, figsize: tuple[float, float] | None = None) -> Figure:
        """Draw one variable of an estimate for each system, with error bars if it has intervals."""
    def matchup(self, sources: Names = None, *, variables: Names = None, ax: Panels = None, figsize: tuple[float, float] | None = None) -> Figure:
        """Draw each source of a matchup with the caller's values, and a map of where the pairs lie."""

class TcAccessor(Methods[Any]):
    """Collocation. Each method is also a function of ``xtc.tc``."""
    def match(self, others: Mapping[str, Source], *, radius_km: float | Mapping[str, float], window: Duration | Mapping[str, Duration], method: Method | Mapping[str, Method] = 'nearest', details: bool = False, one_per_pass: bool | Mapping[str, bool] = True, pass_gap: Duration | Mapping[str, Duration] | None = None, unique: Unique | Mapping[str, Unique] = False, fallback: bool | Mapping[str, bool] = True, carry: MatchNames | Mapping[str, MatchNames] = (), variables: MatchNames | Mapping[str, MatchNames] | None = None, level: Level | Mapping[str, Level] | None = None, lead: Lead | Mapping[str, Lead] | None = None, position: Position | None = None, positions: Mapping[str, Position] | None = None, circular: bool | Mapping[str, bool] | None = None) -> xr.Dataset:
        """Find, for each sample of this Dataset, the value that other sources have there and then."""
    plot: TcPlots
    def estimate(self, systems: Names = None, *, variables: Names = None, dim: Dims = None, ref: Hashable | None = None, repr_err: float | xr.DataArray = 0.0, ddof: int = 1, min_samples: int = 10, by: By = None, bins: Bins = None, window: Duration | None = None, step: Duration | None = None, circular: bool | None = None) -> xr.Dataset:
        """Estimate the random error and the calibration of three collocated systems."""
    def diagnose(self, systems: Names = None, *, variables: Names = None, dim: Dims = None, ref: Hashable | None = None, min_samples: int = 10, max_z: float = 3.0, min_correlation: float = 0.3, min_effective: float = 100.0) -> xr.Dataset:
        """Measure how far each system breaks the assumptions of ``estimate``."""
    def anomalies(self, systems: Names = None, *, variables: Names = None, method: Literal['climatology', 'moving'] = 'climatology', window: Duration = '35D', dim: Hashable | None = None, min_samples: int = 3, circular: bool | None = None) -> xr.Dataset:
        """Subtract the seasonal cycle or the slow variation from each system."""
    def iterate(self, systems: Names = None, *, variables: Names = None, dim: Dims = None, ref: Hashable | None = None, repr_err: float | xr.DataArray = 0.0, ddof: int = 0, min_samples: int = 10, f_sigma: float = 4.0, max_iter: int = 20, precision: float = 1e-05, rule: Rule = 'variance', by: By = None, bins: Bins = None, circular: bool | None = None) -> xr.Dataset:
        """Estimate errors and calibration while rejecting outliers, as KNMI's program does."""
    def bootstrap(self, systems: Names = None, *, variables: Names = None, n_resamples: int = 1000, block: int | Literal['auto'] = 'auto', confidence: float = 0.95, seed: int | None = None, dim: Dims = None, ref: Hashable | None = None, repr_err: float | xr.DataArray = 0.0, ddof: int = 1, min_samples: int = 10, by: By = None, bins: Bins = None, circular: bool | None = None) -> xr.Dataset:
        """Estimate errors and calibration with confidence intervals."""
    def outliers(self, systems: Names = None, *, variables: Names = None, dim: Dims = None, ref: Hashable | None = None, repr_err: float | xr.DataArray = 0.0, ddof: int = 0, min_samples: int = 10, f_sigma: float = 4.0, max_iter: int = 20, precision: float = 1e-05, rule: Rule = 'variance', by: By = None, bins: Bins = None, circular: bool | None = None) -> xr.DataArray:
        """Mark the triplets that ``iterate`` rejects, given the same arguments."""
    def extended(self, systems: Names = None, *, variables: Names = None, correlated: Pairs = (), dim: Dims = None, ref: Hashable | None = None, ddof: int = 1, min_samples: int = 10, circular: bool | None = None) -> xr.Dataset:
        """Estimate the errors of three or more systems, and the error covariance of named pairs."""
    def instrumental(self, systems: Names = None, *, variables: Names = None, lag: int | Duration = 1, method: Literal['double', 'single'] = 'double', instrument: Hashable | None = None, tolerance: Duration | None = None, dim: Dims = None, ref: Hashable | None = None, ddof: int = 1, min_samples: int = 10, circular: bool | None = None) -> xr.Dataset:
        """Estimate the errors and calibration of two systems, with help from their earlier values."""
    def calibrate(self, systems: Names | xr.Dataset = None, *, variables: Names = None, estimate: xr.Dataset | None = None, dim: Dims = None, ref: Hashable | None = None, repr_err: float | xr.DataArray | None = None, min_samples: int | None = None, circular: bool | None = None) -> xr.Dataset:
        """Remove each system's bias and scale, so that it agrees with the reference on average."""
    def merge(self, systems: Names | xr.Dataset = None, *, variables: Names = None, estimate: xr.Dataset | None = None, dim: Dims = None, ref: Hashable | None = None, repr_err: float | xr.DataArray | None = None, min_samples: int | None = None, circular: bool | None = None) -> xr.Dataset:
        """Blend the calibrated systems into one series with the least error."""
    def summary(self, *, decimals: int = 3) -> str:
        """Write an estimate as a table of text, with a column for each system."""
