"""Integrated parameters of spectra. Every integral is weighted by bin width."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import xarray as xr

from xtc.core.arguments import require_aligned, require_numeric
from xtc.core.cf.axes import find_time
from xtc.core.cf.durations import SECOND, Duration, nanoseconds
from xtc.core.cf.times import epoch_microseconds
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.reductions import SLOT
from xtc.core.dims import Labelled, as_names, coords_within, dims_of
from xtc.core.errors import XtcError, check_choice, check_number, listing
from xtc.core.labels import describe, record, storable
from xtc.spec._grid import band_limits, dir_widths, freq_bins, share_within
from xtc.spec._transform import in_sector, over_directions
from xtc.spec.conventions._buoy import HAS_DIRECTIONS
from xtc.spec.conventions._quantities import companion, in_own_units
from xtc.spec.conventions._standardize import Spectra, read
from xtc.spec.conventions._storage import Storage
from xtc.spec.statistics._integrals import evaluate
from xtc.spec.statistics._sums import Grid

Depth: TypeAlias = float | str | xr.DataArray | None
Period: TypeAlias = Literal["tp", "tm01", "tm02", "te"]
_Wanted: TypeAlias = dict[str, dict[str, Any]]  # the options of each statistic, by its name
_Band: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class _Statistic:
    long_name: str
    units: str
    standard_name: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    directional: bool = False


_WAVE = "sea_surface_wave_"
_PEAK = "_at_variance_spectral_density_maximum"
_MEAN = f"{_WAVE}mean_period_from_variance_spectral_density_"
_DEPTH, _AXIS = {"depth": None}, {"depth": None, "theta": 90.0}
_STATISTICS = {
    "hs": _Statistic("significant wave height", "m", f"{_WAVE}significant_height", {"tail": True}),
    "tp": _Statistic("peak period", "s", f"{_WAVE}period{_PEAK}", {"smooth": True}),
    "fp": _Statistic("peak frequency", "Hz", f"{_WAVE}frequency{_PEAK}", {"smooth": True}),
    "tm01": _Statistic("mean period Tm01", "s", f"{_MEAN}first_frequency_moment"),
    "tm02": _Statistic("mean period Tm02", "s", f"{_MEAN}second_frequency_moment"),
    "te": _Statistic("energy period", "s", f"{_MEAN}inverse_frequency_moment"),
    "dm": _Statistic("mean direction", "degree", f"{_WAVE}from_direction", {}, True),
    "dp": _Statistic("peak direction", "degree", None, {}, True),
    "dpm": _Statistic(
        "mean direction at the peak", "degree", f"{_WAVE}from_direction{_PEAK}", {}, True
    ),
    "dspr": _Statistic("directional spread", "degree", f"{_WAVE}directional_spread", {}, True),
    "dpspr": _Statistic(
        "directional spread at the peak",
        "degree",
        f"{_WAVE}directional_spread{_PEAK}",
        {"mom": 1},
        True,
    ),
    "gw": _Statistic("Gaussian width", "Hz"),
    "momf": _Statistic("frequency moment", "m2", None, {"mom": 0}),
    "sw": _Statistic("spectral width of Longuet-Higgins", "1"),
    "swe": _Statistic("spectral width of Cartwright and Longuet-Higgins", "1"),
    "goda": _Statistic("peakedness of Goda", "1"),
    "steepness": _Statistic("wave steepness", "1", None, {"period": "tp"}),
    "uss": _Statistic("surface Stokes drift if all waves ran the same way", "m s-1", None, _DEPTH),
    "uss_x": _Statistic(
        "surface Stokes drift along x", "m s-1", f"{_WAVE}stokes_drift_x_velocity", _AXIS, True
    ),
    "uss_y": _Statistic(
        "surface Stokes drift along y", "m s-1", f"{_WAVE}stokes_drift_y_velocity", _AXIS, True
    ),
    "energy_flux": _Statistic("wave energy flux", "W m-1", None, _DEPTH),
    "hrms": _Statistic("root-mean-square wave height", "m", None, {"tail": True}),
    "hmax": _Statistic(
        "most likely highest wave", "m", f"{_WAVE}maximum_height", {"duration": None}
    ),
    "mss": _Statistic("mean square slope", "1", f"{_WAVE}mean_square_slope", _DEPTH),
    "alpha": _Statistic("Phillips's constant", "1", None, {"smooth": True}),
    "gamma": _Statistic("peak enhancement", "1", None, {"smooth": True, "scaled": True}),
    "crsd": _Statistic("directional cross term", "m2 Hz-1", None, {"theta": 90.0}, True),
}
_WORTH_COMPILING = 2**21  # bins; fewer take less time than loading numba does
_USUAL = ("hs", "tp", "tm01", "tm02", "dm", "dp", "dpm", "dspr", "dpspr")


def _options(name: str, given: Mapping[str, Any], shared: Mapping[str, Any]) -> dict[str, Any]:
    """Settle the options of one statistic: its own, then those of the call, then the defaults."""
    check_choice("stats", name, _STATISTICS)
    defaults = _STATISTICS[name].options
    for key in given:
        check_choice(f"an option of {name}", key, defaults)
    options = {key: shared.get(key, default) for key, default in defaults.items()}
    options.update(given)
    if "period" in options:
        check_choice("period", options["period"], get_args(Period))
    for key in {"mom", "theta"} & set(options):
        check_number(key, options[key])
    if name == "dpspr" and options["mom"] != 1:
        raise XtcError(
            f"dpspr is defined by the first circular moment; found mom={options['mom']}."
        )
    return options


def _read_request(
    stats: str | Sequence[str] | Mapping[str, Mapping[str, Any]], shared: Mapping[str, Any]
) -> _Wanted:
    """Check the statistics that are asked for, and settle the options of each."""
    given = stats if isinstance(stats, Mapping) else {str(name): {} for name in as_names(stats)}
    if not given:
        raise XtcError(f"stats is empty. Choose from {listing(_STATISTICS)}.")
    return {name: _options(name, options, shared) for name, options in given.items()}


def _pop_shared_depth(wanted: _Wanted) -> Depth:
    """Take the depth out of the options. If no statistic needs one, the water is deep."""
    depths = [options.pop("depth") for options in wanted.values() if "depth" in options]
    if not depths:
        return np.inf
    if not all(depth is depths[0] or np.array_equal(depth, depths[0]) for depth in depths):
        raise XtcError("all statistics of a call share one depth. For several, pass a DataArray.")
    shared: Depth = depths[0]
    return shared


def _water_depth(spectra: Spectra, depth: Depth) -> xr.DataArray:
    """Give the depth of each spectrum in metres. By default it is their own, or else infinite."""
    is_own = depth is None or (isinstance(depth, str) and depth == "dpt")
    own = companion(spectra.rest, "dpt") if is_own else None
    if own is not None:
        return own
    if depth is None:
        return xr.DataArray(np.inf)
    if isinstance(depth, str):
        require_numeric(spectra.rest, [depth], "depth")
        depth = spectra.rest[depth]
    if not isinstance(depth, xr.DataArray):
        return xr.DataArray(check_number("depth", depth, above=0, finite=False))
    if along := set(depth.dims) & set(spectra.axes):
        raise XtcError(f"depth varies along {listing(along)}; it takes one value per spectrum.")
    require_aligned(spectra.rest, depth, "depth")
    return in_own_units("depth", depth)


def _state_seconds(spectra: Spectra, duration: Duration | None) -> float | None:
    """Return how long a sea state lasts: as given, or else the usual step between the times."""
    if duration is not None:
        return nanoseconds("duration", duration) / SECOND
    if (time := find_time(spectra.rest)) is None:
        return None
    if not time.variable.size:
        return None
    calendar = getattr(time.variable.values.flat[0], "calendar", None)
    stamps = epoch_microseconds(time.variable, calendar)
    steps = np.diff(np.unique(stamps[~np.isnan(stamps)]))
    return float(np.median(steps)) / 1e6 if steps.size else None


def _integrate_at_once(
    spectra: Spectra, water: xr.Variable, wanted: _Wanted, band: _Band
) -> dict[str, xr.Variable]:
    """Compute the statistics that give one number for each spectrum, in one pass."""
    inputs = [(spectra.stored, spectra.axes), (water, ())]
    if spectra.moments is not None and spectra.dir is None:
        inputs.append((spectra.moments, ("order", "freq")))
    (packed,) = map_cells(
        evaluate,
        inputs,
        [Output(np.float64, {SLOT: len(wanted)})],
        grid=Grid(spectra.freq, spectra.dir, spectra.storage, band),
        wanted=list(wanted.items()),
        compiled=spectra.stored.size >= _WORTH_COMPILING,
    )
    return {k: xr.Variable(packed.dims[:-1], packed.data[..., i]) for i, k in enumerate(wanted)}


def _cross_term(spectra: Spectra, theta: float, band: _Band) -> xr.Variable:
    dir = spectra.rest.variables["dir"].values
    term = over_directions(spectra, dir_widths(dir) * np.sin(np.radians(2 * (theta - dir))) / 2)
    return term * xr.Variable("freq", share_within(freq_bins(spectra.freq), *band))


def _keep_sector(spectra: Spectra, dmin: float | None, dmax: float | None) -> Spectra:
    spectra = spectra.spread()
    efth = in_sector(spectra, dmin, dmax)
    storage = Storage.plain([efth.sizes[axis] for axis in spectra.axes])
    return replace(spectra, stored=efth, storage=storage)


def _compute(
    spectra: Spectra, water: xr.Variable, wanted: _Wanted, band: _Band
) -> dict[str, xr.Variable]:
    """Compute and label each statistic."""
    # The cross term alone varies with frequency, so it cannot share the pass of the others.
    scalars = {name: options for name, options in wanted.items() if name != "crsd"}
    found = _integrate_at_once(spectra, water, scalars, band) if scalars else {}
    if "crsd" in wanted:
        spectra = spectra.spread()
        found["crsd"] = _cross_term(spectra, wanted["crsd"]["theta"], band)
    variables = {}
    for name, options in wanted.items():
        values = found[name]
        if _STATISTICS[name].directional and spectra.has_directions is not None:
            values = values.where(spectra.has_directions)
        variables[name] = xr.Variable(values.dims, values.data, attrs_of(name, **options))
    return variables


def _with_coords(
    variables: dict[Hashable, xr.Variable], spectra: Spectra, water: xr.DataArray
) -> xr.Dataset:
    """Give the statistics the coordinates of the spectra, and of the depths."""
    cells = dims_of(variables.values())
    coords = {**water.coords.variables, **coords_within(spectra.rest, cells).variables}
    for name in (*variables, HAS_DIRECTIONS):
        coords.pop(name, None)
    return xr.Dataset(variables, coords)


def attrs_of(name: str, **options: Any) -> dict[str, Any]:
    """Label a statistic, and record its options."""
    statistic = _STATISTICS[name]
    units = f"m2 Hz{options['mom']:g}" if name == "momf" and options["mom"] else statistic.units
    return describe(statistic.long_name, units, statistic.standard_name, **storable(options))


def stats(
    obj: Labelled,
    stats: str | Sequence[str] | Mapping[str, Mapping[str, Any]] | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    dmin: float | None = None,
    dmax: float | None = None,
    names: Sequence[Hashable] | None = None,
    *,
    tail: bool = True,
    smooth: bool = True,
    depth: Depth = None,
) -> xr.Dataset:
    """Compute several statistics, and read the spectra only once.

    A spectrum that is all NaN, as on land, gives NaN. One that is all zero is a calm sea: its Hs is
    0, and its periods and directions are NaN.

    Parameters
    ----------
    stats
        The names of the statistics, which are those of their methods. A dict also gives options, as
        in ``{"hs": {"tail": False}}``. The default is hs, tp, tm01 and tm02, and for spectra with
        directions also dm, dp, dpm, dspr and dpspr.
    fmin, fmax, dmin, dmax
        Use only the energy between these frequencies and directions, as ``split`` does.
    names
        Other names for the results, one for each statistic.
    tail, smooth, depth
        These options of ``hs``, ``tp`` and ``energy_flux`` are passed to each statistic that has
        them.

    Returns
    -------
    xarray.Dataset
        One variable for each statistic. Directions and spreads are NaN for the records in which a
        buoy measured no direction.

    Examples
    --------
    >>> list(xtc.tutorial.spectra().spec.stats(["hs", "tp", "dm"]))
    ['hs', 'tp', 'dm']
    """
    shared = {"tail": tail, "smooth": smooth, "depth": depth}
    is_usual = stats is None  # then the spectra decide whether there are statistics of direction
    wanted = _read_request(_USUAL if stats is None else stats, shared)
    directional = [name for name in wanted if _STATISTICS[name].directional]
    has_sector = dmin is not None or dmax is not None
    needs_directions = has_sector or (bool(directional) and not is_usual)
    spectra = read(obj, directional=needs_directions, oriented=is_usual)
    if spectra.dir is None and spectra.moments is None:
        for name in directional:
            del wanted[name]
    labels = list(wanted) if names is None else as_names(names)
    if len(set(labels)) != len(wanted):
        raise XtcError(f"names must be {len(wanted)} different names; found {listing(labels)}.")

    water = _water_depth(spectra, _pop_shared_depth(wanted))
    if "hmax" in wanted:
        wanted["hmax"]["duration"] = _state_seconds(spectra, wanted["hmax"]["duration"])
    band = band_limits(fmin, fmax)
    if has_sector:
        spectra = _keep_sector(spectra, dmin, dmax)
    found = _compute(spectra, water.variable, wanted, band)

    result = _with_coords(dict(zip(labels, found.values(), strict=True)), spectra, water)
    settings = {"stats": list(wanted), "fmin": fmin, "fmax": fmax, "dmin": dmin, "dmax": dmax}
    return record(result, spectra.rest, "spec.stats", {**settings, "depth": depth})


def one_statistic(obj: Labelled, name: str, **options: Any) -> xr.DataArray:
    """Compute one statistic, as a DataArray."""
    result = stats(obj, {name: options})
    return result[name].assign_attrs(history=result.attrs["history"])
