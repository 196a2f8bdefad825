# Written by `python -m ci.stubs`, for editors that only read source. Do not edit.
from collections.abc import Hashable
from collections.abc import Mapping
from collections.abc import Sequence
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from typing import Any
from xtc.accessors.methods import Methods
from xtc.core.cf.durations import Duration
from xtc.core.dims import Labelled
from xtc.core.plotting import Panels
from xtc.spec import Depth
from xtc.spec import Directions
from xtc.spec import Extend
from xtc.spec import Forcing
from xtc.spec import Kind
from xtc.spec import Missing
from xtc.spec import NetcdfFormat
from xtc.spec import Order
from xtc.spec import Parameter
from xtc.spec import Per
from xtc.spec import Period
from xtc.spec import Selection
from xtc.spec import Shape
from xtc.spec import ShapeChoice
from xtc.spec import Spread
from xtc.spec import SpreadChoice
import numpy as np
import os
import xarray as xr

class Partition(Methods[Any]):
    """Split spectra into a wind sea and swells, or into swells alone if there is no wind."""
    def __getattr__(self, name: str) -> Any: ...
    def __dir__(self) -> list[str]: ...
    def __call__(self, wspd: Forcing = None, wdir: Forcing = None, dpt: Forcing = None, swells: int | None = 3, *, depth: Forcing = None, order: Order = 'hs', agefac: float = 1.7, wscut: float = 0.3333, smooth: bool = False, freq_window: int = 3, dir_window: int = 3, ihmax: int = 100) -> xr.DataArray:
        """Split spectra into a wind sea and swells, or into swells alone if there is no wind."""
    def ptm1(self, wspd: Forcing = None, wdir: Forcing = None, dpt: Forcing = None, agefac: float = 1.7, wscut: float = 0.3333, swells: int | None = 3, smooth: bool = False, freq_window: int = 3, dir_window: int = 3, ihmax: int = 100, *, depth: Forcing = None, order: Order = 'hs') -> xr.DataArray:
        """Split spectra into a wind sea and swells: WAVEWATCH III's partitioning method 1."""
    def ptm3(self, parts: int | None = 3, smooth: bool = False, freq_window: int = 3, dir_window: int = 3, ihmax: int = 100, *, order: Order = 'hs') -> xr.DataArray:
        """Split spectra by their peaks, whatever the wind: WAVEWATCH III's partitioning method 3."""

class SpecAccessor(Methods[Any]):
    """Wave spectra. Each method is also a function of ``xtc.spec``."""
    def __getattr__(self, name: str) -> Any: ...
    def __dir__(self) -> list[str]: ...
    partition: Partition
    def standardize(self, *, variable: Hashable | None = None, per: Per | None = None, directions: Directions | None = None, dir: Any = None, log10: bool | None = None) -> Labelled:
        """Convert spectra to xtc's convention. Every other method does this by itself."""
    def sel(self, lons: ArrayLike, lats: ArrayLike, method: Selection | None = 'idw', tolerance: float = 2.0, *, max_sites: int = 4, unique: bool = False, missing: Missing = 'raise', exact: bool = False, sitename: str = 'site', lonname: str = 'lon', latname: str = 'lat') -> Labelled:
        """Select spectra by position, from stations or from a grid."""
    def stats(self, stats: str | Sequence[str] | Mapping[str, Mapping[str, Any]] | None = None, fmin: float | None = None, fmax: float | None = None, dmin: float | None = None, dmax: float | None = None, names: Sequence[Hashable] | None = None, *, tail: bool = True, smooth: bool = True, depth: Depth = None) -> xr.Dataset:
        """Compute several statistics, and read the spectra only once."""
    def hs(self, tail: bool = True) -> xr.DataArray:
        """Give the significant wave height."""
    def tp(self, smooth: bool = True) -> xr.DataArray:
        """Give the peak period, which is 1 / ``fp``."""
    def fp(self, smooth: bool = True) -> xr.DataArray:
        """Give the peak frequency, at which the frequency spectrum is highest."""
    def tm01(self) -> xr.DataArray:
        """Give the mean period Tm01."""
    def tm02(self) -> xr.DataArray:
        """Give the mean period Tm02, which estimates the zero-crossing period."""
    def te(self) -> xr.DataArray:
        """Give the energy period."""
    def dm(self) -> xr.DataArray:
        """Give the mean direction that waves come from."""
    def dp(self) -> xr.DataArray:
        """Give the peak direction: the direction bin with the highest density."""
    def dpm(self) -> xr.DataArray:
        """Give the mean direction at the peak frequency."""
    def dspr(self) -> xr.DataArray:
        """Give the directional spread."""
    def dpspr(self, mom: int = 1) -> xr.DataArray:
        """Give the directional spread at the peak frequency."""
    def gw(self) -> xr.DataArray:
        """Give the Gaussian width: the standard deviation of frequency in the spectrum."""
    def momf(self, mom: float = 0) -> xr.DataArray:
        """Give a frequency moment of the spectrum."""
    def sw(self) -> xr.DataArray:
        """Give the spectral width of Longuet-Higgins."""
    def swe(self) -> xr.DataArray:
        """Give the spectral width of Cartwright and Longuet-Higgins."""
    def goda(self) -> xr.DataArray:
        """Give Goda's peakedness."""
    def steepness(self, *, period: Period = 'tp') -> xr.DataArray:
        """Give the wave steepness: the height over the wavelength in deep water."""
    def uss(self, depth: Depth = None) -> xr.DataArray:
        """Give the Stokes drift at the surface that the waves would have if all ran the same way."""
    def uss_x(self, depth: Depth = None, theta: float = 90.0) -> xr.DataArray:
        """Give the Stokes drift at the surface along the x axis, which points east by default."""
    def uss_y(self, depth: Depth = None, theta: float = 90.0) -> xr.DataArray:
        """Give the Stokes drift at the surface along the y axis, which points north by default."""
    def energy_flux(self, *, depth: Depth = None) -> xr.DataArray:
        """Give the wave power per metre of wave crest."""
    def hrms(self, tail: bool = True) -> xr.DataArray:
        """Give the root-mean-square wave height."""
    def hmax(self, *, duration: Duration | None = None) -> xr.DataArray:
        """Give the most likely height of the highest wave in a sea state."""
    def mss(self, depth: Depth = None) -> xr.DataArray:
        """Give the mean square slope of the sea surface."""
    def alpha(self, smooth: bool = True) -> xr.DataArray:
        """Give Phillips's constant, which is the level of the spectrum above its peak."""
    def gamma(self, smooth: bool = True, scaled: bool = True) -> xr.DataArray:
        """Estimate JONSWAP's peak enhancement factor from the height of the peak."""
    def crsd(self, theta: float = 90.0) -> xr.DataArray:
        """Give the directional cross term, which makes the shear part of the radiation stress."""
    def oned(self, skipna: bool = True) -> xr.DataArray:
        """Integrate spectra over direction, which gives frequency spectra."""
    def split(self, fmin: float | None = None, fmax: float | None = None, dmin: float | None = None, dmax: float | None = None, interpolate: bool = True, rechunk: bool = True) -> xr.DataArray:
        """Keep only the energy within a band of frequencies and a sector of directions."""
    def interp(self, freq: Any = None, dir: Any = None, maintain_m0: bool = True) -> xr.DataArray:
        """Move spectra to other frequencies or directions, and keep their energy."""
    def rotate(self, angle: float | xr.DataArray) -> xr.DataArray:
        """Turn spectra clockwise by an angle."""
    def fit(self, shape: Shape = 'jonswap') -> xr.Dataset:
        """Fit a JONSWAP or Gaussian shape to each frequency spectrum."""
    def reconstruct(self, wspd: Forcing = None, wdir: Forcing = None, dpt: Forcing = None, swells: int = 3, *, depth: Forcing = None, shape: Shape = 'jonswap', spread: Spread = 'cartwright') -> xr.Dataset:
        """Reduce spectra to a few parameters per partition, rebuild them, and measure what was lost."""
    def plot(self, kind: Kind = 'contourf', *, col: Hashable | None = None, row: Hashable | None = None, col_wrap: int | None = None, normalised: bool | None = None, as_period: bool = False, logradius: bool | None = None, rmin: float | None = None, rmax: float | None = None, radii_ticks: Sequence[float] | np.ndarray | None = None, radii_labels_angle: float = 22.5, radii_labels_size: float = 8, show_theta_labels: bool = True, show_radii_labels: bool = True, clean_axis: bool = False, levels: int | Sequence[float] | np.ndarray | None = None, vmin: float | None = None, vmax: float | None = None, efth_min: float | None = None, cmap: Any = 'YlGnBu', extend: Extend = 'neither', add_colorbar: bool = True, cbar_ticks: Sequence[float] | np.ndarray | None = None, cbar_kwargs: dict[str, Any] | None = None, figsize: tuple[float, float] | None = None, ax: Panels = None, **style: Any) -> Figure:
        """Draw directional spectra on polar axes, and frequency spectra as lines."""
    def to_swan(self, filename: str | os.PathLike[str], append: bool = False, id: str = 'Written by xtc', ntime: int | None = None, lons: ArrayLike | None = None, lats: ArrayLike | None = None, compresslevel: int = 6, *, overwrite: bool = True) -> None:
        """Write directional spectra as a SWAN text file, for its commands BOUNDSPEC and BOUNDNEST1."""
    def to_ww3(self, filename: str | os.PathLike[str], ncformat: NetcdfFormat = 'NETCDF4', compress: bool = False, *, lons: ArrayLike | None = None, lats: ArrayLike | None = None, overwrite: bool = True) -> None:
        """Write directional spectra as a NetCDF file for ww3_bounc, WAVEWATCH III's boundary program."""
    def construct(self, *, freq: ArrayLike, dir: ArrayLike, shape: ShapeChoice = 'jonswap', spread: SpreadChoice = 'cartwright', **overrides: Parameter) -> xr.DataArray:
        """Build directional spectra from the parameters that a Dataset holds."""
    def spreading(self, name: SpreadChoice = 'cartwright', *, freq: ArrayLike | None = None, dir: ArrayLike, **overrides: Parameter) -> xr.DataArray:
        """Evaluate a spreading function with the parameters that a Dataset holds."""
