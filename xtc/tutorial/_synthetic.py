"""Seeded synthetic data with a known truth, for the demo, the docs and the tests.

Each function draws from one generator, so a draw that is added or moved changes all after it.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.constants import GRAVITY
from xtc.core.errors import check_integer
from xtc.core.labels import CONVENTIONS, describe
from xtc.spec import cartwright, jonswap, standardize

_HS = "sea_surface_wave_significant_height"
_BUOY_LAT, _BUOY_LON = 60.1, 2.0

_Coordinate: TypeAlias = float | np.ndarray | tuple[str, np.ndarray]


class _System(NamedTuple):
    """How a system measures a true height t: as scale * (t + e) + bias."""

    scale: float
    bias: float
    error: float  # the standard deviation of e, except on the grid
    gaps: float  # the share of its values that are missing on the grid


_SYSTEMS = {
    "buoy": _System(scale=1.0, bias=0.0, error=0.1, gaps=0.05),
    "altimeter": _System(scale=1.05, bias=0.1, error=0.2, gaps=0.2),
    "model": _System(scale=0.85, bias=-0.05, error=0.3, gaps=0.0),
}


def _weather(rng: np.random.Generator, shape: tuple[int, ...], memory: float) -> np.ndarray:
    """Draw standard normal AR(1) series along the first axis, with lag-1 correlation ``memory``."""
    series = rng.standard_normal(shape)
    series[1:] *= np.sqrt(1 - memory**2)
    for t in range(1, shape[0]):
        series[t] += memory * series[t - 1]
    return series


def _wave_heights(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return 2.4 * np.exp(0.35 * _weather(rng, shape, 0.9))


def _draw_periods(rng: np.random.Generator, hs: np.ndarray) -> np.ndarray:
    """Draw a zero-crossing period for each wave height, by the law that ``sea_states`` states."""
    median = 3.5 + 5.5 * np.sqrt(hs / GRAVITY)
    return np.asarray(median * rng.lognormal(0, 0.02 + 0.25 / (1 + 0.5 * hs)))


def _times(n: int, step: str) -> pd.DatetimeIndex:
    return pd.date_range("2020-01-01", periods=check_integer("n", n, at_least=1), freq=step)


def _with_title(ds: xr.Dataset, title: str) -> xr.Dataset:
    ds["time"].attrs = describe("time", None, "time", units_metadata="leap_seconds: none")
    if "site" in ds.coords:
        ds["site"].attrs = describe("site number")
    return ds.assign_attrs(title=f"Synthetic {title}", Conventions=CONVENTIONS)


def _hs_attrs(name: str) -> dict[str, str]:
    return describe(f"synthetic {name} wave height", "m", _HS)


def triplets(*, n: int = 2000, seed: int = 0) -> xr.Dataset:
    """Make synthetic wave heights from a buoy, an altimeter and a model at one place.

    Each system measures the true height :math:`t`, which is in the coordinate ``truth``, as

    .. math:: x = a (t + e) + b

    The random errors :math:`e` have standard deviations of 0.1, 0.2 and 0.3 m. The scales
    :math:`a` are 1, 1.05 and 0.85, and the biases :math:`b` are 0, 0.1 and -0.05 m.

    Parameters
    ----------
    n
        The number of three-hourly samples.
    seed
        The seed of the random numbers.

    Returns
    -------
    xarray.Dataset
        ``buoy``, ``altimeter`` and ``model`` in metres, along ``time``.

    Examples
    --------
    >>> list(xtc.tutorial.triplets())
    ['buoy', 'altimeter', 'model']
    """
    time, rng = _times(n, "3h"), np.random.default_rng(seed)
    truth = _wave_heights(rng, (n,))
    systems = {}
    for name, system in _SYSTEMS.items():
        values = system.scale * (truth + rng.normal(0, system.error, n)) + system.bias
        systems[name] = ("time", values, _hs_attrs(name))
    coords = {"time": time, "truth": ("time", truth, _hs_attrs("true"))}
    return _with_title(xr.Dataset(systems, coords), "collocated wave heights")


def grid_errors() -> xr.DataArray:
    """Give the true root-mean-square error of each system of ``grid``, NaN on land.

    The altimeter is worse near the coast, and the model towards the north.

    Returns
    -------
    xarray.DataArray
        The error in metres, along ``system``, ``lat`` and ``lon``.

    Examples
    --------
    >>> dict(xtc.tutorial.grid_errors().sizes)
    {'system': 3, 'lat': 24, 'lon': 36}
    """
    lat, lon = np.arange(54.25, 66, 0.5), np.arange(-11.75, 6, 0.5)
    y, x = np.meshgrid(lat, lon, indexing="ij")
    # Rough distances from each coast in degrees, negative on land.
    mainland = 3.0 + 1.5 * np.sin(y / 1.7) - x
    island = 1.6 * (np.hypot((x + 5) / 1.8, (y - 58) / 1.1) - 1)
    offshore = np.minimum(mainland, island)
    errors = [
        np.full_like(x, 0.15),  # buoy
        0.17 + 0.2 * np.exp(-np.abs(offshore) / 1.5),  # altimeter
        0.2 + 0.2 * (y - lat[0]) / (lat[-1] - lat[0]),  # model
    ]
    coords = {
        "system": np.array(list(_SYSTEMS), object),
        "lat": ("lat", lat, describe("latitude", "degrees_north", "latitude")),
        "lon": ("lon", lon, describe("longitude", "degrees_east", "longitude")),
    }
    attrs = describe("true root-mean-square error", "m")
    values = np.where(offshore > 0, errors, np.nan)
    return xr.DataArray(values, coords, tuple(coords), "true_rmse", attrs)


def grid(*, n: int = 2000, seed: int = 0) -> xr.Dataset:
    """Make synthetic gridded wave heights from three systems, with land and gaps.

    The scales and biases are those of ``triplets``, and the errors are ``grid_errors()``.

    Parameters
    ----------
    n
        The number of three-hourly samples.
    seed
        The seed of the random numbers.

    Returns
    -------
    xarray.Dataset
        ``buoy``, ``altimeter`` and ``model`` in metres, along ``time``, ``lat`` and ``lon``.

    Examples
    --------
    >>> xtc.tutorial.grid(n=100).model.shape
    (100, 24, 36)
    """
    time, rng, errors = _times(n, "3h"), np.random.default_rng(seed), grid_errors()
    shape = (n, *errors.shape[1:])
    truth = _wave_heights(rng, shape)
    systems = {}
    for name, system in _SYSTEMS.items():
        noise = errors.sel(system=name).values * rng.standard_normal(shape)
        values = system.scale * (truth + noise) + system.bias
        values[rng.random(shape) < system.gaps] = np.nan
        systems[name] = (("time", "lat", "lon"), values.astype(np.float32), _hs_attrs(name))
    coords = {"time": time, "lat": errors["lat"].variable, "lon": errors["lon"].variable}
    return _with_title(xr.Dataset(systems, coords), "gridded wave heights")


def spectra(*, n: int = 8, seed: int = 0) -> xr.Dataset:
    """Make synthetic spectra at two sites, each a wind sea and two swells, with wind and depth.

    Parameters
    ----------
    n
        The number of three-hourly samples.
    seed
        The seed of the random numbers.

    Returns
    -------
    xarray.Dataset
        The spectra ``efth``, the wind speed ``wspd`` and direction ``wdir``, and the depth ``dpt``.

    Examples
    --------
    >>> dict(xtc.tutorial.spectra().efth.sizes)
    {'time': 8, 'site': 2, 'freq': 32, 'dir': 36}
    """
    time, rng = _times(n, "3h"), np.random.default_rng(seed)
    freq, dir = 0.037 * 1.09 ** np.arange(32), np.arange(0, 360, 10)
    drift: Any = xr.DataArray(_weather(rng, (n, 2, 6), 0.9), dims=("time", "site", "series"))
    wspd: Any = 10 * np.exp(0.15 * drift[..., 0])
    wdir = (200 + 15 * drift[..., 1]) % 360
    # The height, peak period, mean direction and spread of the wind sea, and of each swell.
    systems: list[tuple[Any, ...]] = [
        (0.016 * wspd**2, 0.55 * wspd, wdir, 30),
        (1.5 * np.exp(0.2 * drift[..., 2]), 13 + 0.7 * drift[..., 3], 300.0, 15),
        (0.8 * np.exp(0.2 * drift[..., 4]), 9.5 + 0.5 * drift[..., 5], 60.0, 18),
    ]
    efth = xr.concat(
        [jonswap(freq, hs=hs, tp=tp) * cartwright(dir, dm, dspr) for hs, tp, dm, dspr in systems],
        "system",
    ).sum("system")
    efth = standardize(efth.drop_attrs().transpose("time", "site", ...))
    variables = {
        "efth": efth.variable,
        "wspd": wspd.assign_attrs(describe("synthetic wind speed", "m s-1")),
        "wdir": wdir.assign_attrs(describe("synthetic direction that wind comes from", "degree")),
        "dpt": ("site", [40.0, 900.0], describe("synthetic water depth", "m")),
    }
    coords = {"time": time, "site": [1, 2], "freq": efth.freq.variable, "dir": efth.dir.variable}
    return _with_title(xr.Dataset(variables, coords), "wave spectra")


def buoy(*, n: int = 1440, seed: int = 0) -> xr.Dataset:
    """Make a synthetic buoy record of ``hs``, ``tz`` and ``wdir``, with faults planted in ``hs``.

    There is a spike after 10% of the record, a flat line of 12 samples after 30%, the value -999
    after 50%, and a gap of 6 samples after 70%.

    Parameters
    ----------
    n
        The number of half-hourly samples.
    seed
        The seed of the random numbers.

    Returns
    -------
    xarray.Dataset
        The wave height ``hs``, the zero-crossing period ``tz`` and the wind direction ``wdir``.

    Examples
    --------
    >>> float(xtc.tutorial.buoy().hs.min())
    -999.0
    """
    time, rng = _times(n, "30min"), np.random.default_rng(seed)
    weather = _weather(rng, (n, 3), 0.995)
    hs = 2 * np.exp(0.4 * weather[:, 0])
    tz = (3 + 2 * np.sqrt(hs)) * np.exp(0.08 * weather[:, 1])
    spike, flat_line, fill_value, gap = (n * percent // 100 for percent in (10, 30, 50, 70))
    hs[spike] += 6
    hs[flat_line : flat_line + 12] = hs[flat_line]
    hs[fill_value] = -999
    hs[gap : gap + 6] = np.nan
    wind = describe("synthetic wind direction", "degree", "wind_from_direction")
    variables = {
        "hs": ("time", hs, _hs_attrs("buoy")),
        "tz": ("time", tz, describe("synthetic zero-crossing period", "s")),
        "wdir": ("time", (340 + 50 * weather[:, 2]) % 360, wind),
    }
    return _with_title(xr.Dataset(variables, {"time": time}), "buoy record")


def sea_states(*, n: int = 20_000, sites: int | None = None, seed: int = 0) -> xr.Dataset:
    """Make synthetic hourly ``hs``, ``tz`` and ``wind``, each hour independent of the others.

    ``hs`` is exponentiated Weibull with scale 0.8 m, shape 1.1 and exponent 2.5. Given ``hs``,
    ``tz`` is lognormal with mu = ln(3.5 + 5.5 sqrt(hs / 9.81)) and sigma = 0.02 + 0.25 / (1 + 0.5
    hs), and ``wind`` is Weibull with shape 2 + 0.8 hs and scale 2 + 4.5 hs^0.75.

    Parameters
    ----------
    n
        The number of samples.
    sites
        Add a dimension ``site`` of this length. The scale of ``hs`` grows from 0.8 m at the first
        site to 1.2 m at the last.
    seed
        The seed of the random numbers.

    Returns
    -------
    xarray.Dataset
        The wave height ``hs``, the zero-crossing period ``tz`` and the wind speed ``wind``.

    Examples
    --------
    >>> list(xtc.tutorial.sea_states(n=10))
    ['hs', 'tz', 'wind']
    """
    time, rng = _times(n, "1h"), np.random.default_rng(seed)
    count = 1 if sites is None else check_integer("sites", sites, at_least=1)
    # The inverse of the distribution function (1 - exp(-(hs / scale)^1.1))^2.5.
    hazard = -np.log1p(-(rng.random((n, count)) ** (1 / 2.5)))
    hs = np.linspace(0.8, 1.2, count) * hazard ** (1 / 1.1)
    tz = _draw_periods(rng, hs)
    wind = (2 + 4.5 * hs**0.75) * rng.weibull(2 + 0.8 * hs)
    variables = {
        "hs": (("time", "site"), hs, _hs_attrs("significant")),
        "tz": (("time", "site"), tz, describe("synthetic zero-crossing period", "s")),
        "wind": (("time", "site"), wind, describe("synthetic wind speed", "m s-1", "wind_speed")),
    }
    ds = xr.Dataset(variables, {"time": time})
    ds = ds.squeeze("site") if sites is None else ds.assign_coords(site=np.arange(count))
    return _with_title(ds, "sea states")


def sources(*, days: int = 365, seed: int = 0) -> tuple[xr.Dataset, xr.Dataset, xr.Dataset]:
    """Make a synthetic buoy, altimeter track and model grid that are not yet collocated.

    Each has ``hs``, with the errors, scales and biases of ``triplets``. The buoy reports every 30
    minutes, and has spikes. The altimeter passes the buoy every 7 hours. The model is hourly, and
    also has ``tz``.

    Parameters
    ----------
    days
        The length of the record, in days.
    seed
        The seed of the random numbers.

    Returns
    -------
    tuple of xarray.Dataset
        The buoy, the track and the model.

    Examples
    --------
    >>> buoy, track, model = xtc.tutorial.sources(days=10)
    >>> model.hs.dims
    ('time', 'lat', 'lon')
    """
    hours, rng = 24 * check_integer("days", days, at_least=1), np.random.default_rng(seed)
    truth = 2.2 * np.exp(0.4 * _weather(rng, (hours + 1,), 0.98))
    return _make_buoy(rng, truth), _make_track(rng, truth), _make_model(rng, truth)


def _measure(
    rng: np.random.Generator,
    name: str,
    truth: np.ndarray,
    hour: np.ndarray,
    lon: float | np.ndarray,
) -> xr.Variable:
    """Let a system measure the waves. ``truth`` is hourly at the buoy, and lower to its east."""
    system = _SYSTEMS[name]
    true = np.interp(hour, np.arange(truth.size), truth) * (1 - 0.02 * (lon - _BUOY_LON))
    values = system.scale * (true + rng.normal(0, system.error, true.shape)) + system.bias
    dims = ("time", "lat", "lon")[: true.ndim]
    return xr.Variable(dims, np.maximum(values, 0.05), _hs_attrs(name))


def _as_source(
    title: str, hs: xr.Variable, hour: np.ndarray, lat: _Coordinate, lon: _Coordinate
) -> xr.Dataset:
    time = np.datetime64("2020-01-01", "ns") + np.rint(3600 * hour).astype("m8[s]")
    ds = _with_title(xr.Dataset({"hs": hs}, {"time": time, "lat": lat, "lon": lon}), title)
    ds["lat"].attrs = describe("latitude", "degrees_north", "latitude")
    ds["lon"].attrs = describe("longitude", "degrees_east", "longitude")
    return ds


def _make_buoy(rng: np.random.Generator, truth: np.ndarray) -> xr.Dataset:
    hour = np.arange(0, truth.size - 1, 0.5)
    hs = _measure(rng, "buoy", truth, hour, _BUOY_LON)
    hs.values[97::211] += 7  # spikes
    return _as_source("buoy", hs, hour, _BUOY_LAT, _BUOY_LON)


def _make_track(rng: np.random.Generator, truth: np.ndarray) -> xr.Dataset:
    """Make passes of one sample a second, each crossing the buoy's latitude somewhere near it."""
    crossing_hour = np.arange(3.2, truth.size - 1, 7)[:, None]
    crossing_lon = _BUOY_LON + rng.uniform(-0.6, 0.6, crossing_hour.shape)
    second = np.arange(-15, 16)  # since the crossing
    hour = (crossing_hour + second / 3600).ravel()
    lat = np.tile(_BUOY_LAT + 0.06 * second, crossing_hour.size)
    lon = (crossing_lon + 0.04 * second).ravel()
    hs = _measure(rng, "altimeter", truth, hour, lon)
    return _as_source("altimeter", hs, hour, ("time", lat), ("time", lon))


def _make_model(rng: np.random.Generator, truth: np.ndarray) -> xr.Dataset:
    hour = np.arange(truth.size - 1, dtype=float)
    lat, lon = np.arange(59, 61.5, 0.5), np.arange(0, 4.5, 1)
    lon_of_cells = np.broadcast_to(lon, (lat.size, lon.size))
    hs = _measure(rng, "model", truth, hour[:, None, None], lon_of_cells)
    hs.values[:, 3:, -1] = np.nan  # land
    tz = xr.Variable(hs.dims, _draw_periods(rng, hs.values), describe("synthetic period", "s"))
    return _as_source("model", hs, hour, lat, lon).assign(tz=tz)
