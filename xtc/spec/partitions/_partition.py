"""Splitting spectra into wind sea and swells along their watersheds."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import xarray as xr

from xtc.core.arguments import require_aligned
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.cubes import frozen, kernel_dtype
from xtc.core.constants import GRAVITY
from xtc.core.errors import XtcError, check_choice, check_integer, check_number, either
from xtc.core.labels import describe, record
from xtc.spec._grid import dir_widths, efth_attrs, freq_widths, hs_weights, wavenumber
from xtc.spec.conventions._quantities import companion, in_own_units
from xtc.spec.conventions._standardize import Spectra, load

Forcing: TypeAlias = float | xr.DataArray | None
Order: TypeAlias = Literal["hs", "period"]
_MOST_PARTS = 100
_MOST_LEVELS = 100_000
_LABEL_ROUNDING = 1e-3  # degrees: directions may be float32
_LIMITS: dict[str, dict[str, Any]] = {
    "wspd": {"at_least": 0},
    "wdir": {},
    "dpt": {"above": 0, "finite": False},
}


def partition(
    obj: xr.Dataset | xr.DataArray,
    wspd: Forcing = None,
    wdir: Forcing = None,
    dpt: Forcing = None,
    swells: int | None = 3,
    *,
    depth: Forcing = None,
    order: Order = "hs",
    agefac: float = 1.7,
    wscut: float = 0.3333,
    smooth: bool = False,
    freq_window: int = 3,
    dir_window: int = 3,
    ihmax: int = 100,
) -> xr.DataArray:
    r"""Split spectra into a wind sea and swells, or into swells alone if there is no wind.

    A basin is a peak of the spectrum, with all the bins that slope up to it. The wind drives a bin
    if its component along the waves, times ``agefac``, exceeds their phase speed c:

    .. math::

        \text{agefac} \cdot U \cos(\theta - \theta_U) > c(f, d)

    Here U is the wind speed, :math:`\theta_U` its direction and d the depth. The basins that the
    wind drives form the wind sea, and the highest of the others are the swells. Each basin that is
    left over joins the part with the nearest peak. That is xtc's own choice, and it makes the parts
    add up to the input.

    Parameters
    ----------
    obj : Dataset or DataArray
        Spectra. In a 1-D spectrum the basins are bands of frequency, and all waves are taken to
        run with the wind, so ``wdir`` is not needed.
    wspd, wdir : float or DataArray, optional
        Wind speed at 10 m in m/s, and the direction it comes from in degrees. By default those
        of the Dataset. Where either is NaN the wind sea is empty and every basin is a swell.
    dpt, depth : float or DataArray, optional
        Depth in m. By default that of the Dataset; deep water where there is none or it is NaN.
        A DataArray of wind or depth is converted from the units that it states.
    swells : int or None
        The number of swells. If a spectrum has fewer, the other parts are zero. None gives as many
        as any spectrum has, up to 100. Counting them reads the data at once.
    order : {"hs", "period"}
        Put the highest swell first, or the swell with the longest peak period. In both cases the
        highest swells are the ones that are kept.
    agefac : float
        The wind drives a bin where ``agefac * wspd * cos(dir - wdir)`` exceeds its phase speed.
    wscut : float
        A basin is wind sea if the wind drives more than this fraction of its energy.
    smooth : bool
        Find the basins on a running mean of the spectrum. The parts hold the original values.
    freq_window, dir_window : int
        The size of that running mean, in bins. Both are odd.
    ihmax : int
        The number of levels into which the range of each spectrum is divided. A peak gets a basin
        of its own only if it reaches a higher level than its surroundings, so more levels separate
        weaker peaks.

    Returns
    -------
    xarray.DataArray
        ``efth`` with a first dimension ``part``. With wind, part 0 is the wind sea, and ``swells``
        swells follow. Without wind, there are only the swells. A spectrum on land is NaN in every
        part. So is one whose wind speed is negative, or whose depth is zero or less.

    References
    ----------
    Hanson et al. (2009). Pacific hindcast performance of three numerical wave models. Journal of
    Atmospheric and Oceanic Technology 26, 1614-1633.

    Examples
    --------
    >>> ds = xtc.tutorial.spectra(n=2)
    >>> parts = ds.spec.partition(swells=2)
    >>> parts.sizes["part"], bool((parts.sum("part") == ds.efth.fillna(0)).all())
    (3, True)
    """
    spectra = load(obj, oriented=True)
    options = _options(order, smooth, freq_window, dir_window, ihmax)
    wind = _wind_settings(agefac, wscut)
    forcing = _find_forcing(spectra, wspd=wspd, wdir=wdir, dpt=either(dpt=dpt, depth=depth))
    if "wspd" not in forcing and "wdir" not in forcing:
        count = _check_count("swells", swells, at_least=1)
        return _split(obj, spectra, "partition", count, {}, {"swells": count, **options})
    count = _check_count("swells", swells, at_least=0)
    _require_wind(spectra, forcing)
    settings = {"swells": count, **wind, **options}
    return _split(obj, spectra, "partition", count, forcing, settings)


def ptm1(
    obj: xr.Dataset | xr.DataArray,
    wspd: Forcing = None,
    wdir: Forcing = None,
    dpt: Forcing = None,
    agefac: float = 1.7,
    wscut: float = 0.3333,
    swells: int | None = 3,
    smooth: bool = False,
    freq_window: int = 3,
    dir_window: int = 3,
    ihmax: int = 100,
    *,
    depth: Forcing = None,
    order: Order = "hs",
) -> xr.DataArray:
    """Split spectra into a wind sea and swells: WAVEWATCH III's partitioning method 1.

    This is :func:`partition` with its arguments in wavespectra's order, and it needs a wind.

    Returns
    -------
    DataArray
        ``efth`` with a first dimension ``part``: the wind sea, and then ``swells`` swells.

    References
    ----------
    Hanson et al. (2009). Pacific hindcast performance of three numerical wave models. Journal of
    Atmospheric and Oceanic Technology 26, 1614-1633.

    Examples
    --------
    >>> xtc.tutorial.spectra(n=2).spec.partition.ptm1(wspd=12, wdir=270).sizes["part"]
    4
    """
    spectra = load(obj, oriented=True)
    count = _check_count("swells", swells, at_least=0)
    options = _options(order, smooth, freq_window, dir_window, ihmax)
    settings = {"swells": count, **_wind_settings(agefac, wscut), **options}
    forcing = _find_forcing(spectra, wspd=wspd, wdir=wdir, dpt=either(dpt=dpt, depth=depth))
    _require_wind(spectra, forcing)
    return _split(obj, spectra, "partition.ptm1", count, forcing, settings)


def ptm3(
    obj: xr.Dataset | xr.DataArray,
    parts: int | None = 3,
    smooth: bool = False,
    freq_window: int = 3,
    dir_window: int = 3,
    ihmax: int = 100,
    *,
    order: Order = "hs",
) -> xr.DataArray:
    """Split spectra by their peaks, whatever the wind: WAVEWATCH III's partitioning method 3.

    ``parts`` is the number of parts. The other arguments are those of :func:`partition`.

    Returns
    -------
    DataArray
        ``efth`` with a first dimension ``part``.

    References
    ----------
    Hanson et al. (2009). Pacific hindcast performance of three numerical wave models. Journal of
    Atmospheric and Oceanic Technology 26, 1614-1633.

    Examples
    --------
    >>> xtc.tutorial.spectra(n=2).spec.partition.ptm3(parts=2, order="period").sizes["part"]
    2
    """
    spectra = load(obj, oriented=True)
    count = _check_count("parts", parts, at_least=1)
    options = _options(order, smooth, freq_window, dir_window, ihmax)
    return _split(obj, spectra, "partition.ptm3", count, {}, {"parts": count, **options})


def _check_count(argument: str, value: object, *, at_least: int) -> int | None:
    if value is None:
        return None
    return check_integer(argument, value, at_least=at_least, at_most=_MOST_PARTS)


def _options(
    order: Order, smooth: bool, freq_window: int, dir_window: int, ihmax: int
) -> dict[str, Any]:
    """Check the settings of the watershed itself."""
    check_choice("order", order, get_args(Order))
    if not isinstance(smooth, int | np.bool_) or smooth not in (0, 1):
        raise XtcError(f"smooth must be True or False; found {smooth!r}.")
    windows = {"freq_window": freq_window, "dir_window": dir_window}
    for argument, window in windows.items():
        if check_integer(argument, window, at_least=1, at_most=9999) % 2 == 0:
            raise XtcError(f"{argument} must be odd, such as {window + 1}; found {window}.")
    levels = check_integer("ihmax", ihmax, at_least=2, at_most=_MOST_LEVELS)
    return {"order": order, "ihmax": levels, "smooth": bool(smooth), **(windows if smooth else {})}


def _wind_settings(agefac: float, wscut: float) -> dict[str, float]:
    return {
        "agefac": check_number("agefac", agefac, above=0),
        "wscut": check_number("wscut", wscut, at_least=0, at_most=1),
    }


def _find_forcing(spectra: Spectra, **given: Forcing) -> dict[str, xr.DataArray]:
    """Collect the wind and depth that were given, or else are in the Dataset."""
    found = {}
    for name, argument in given.items():
        if name == "wdir" and spectra.dir is None:
            continue
        value: Any = companion(spectra.rest, name) if argument is None else argument
        if value is None:
            continue
        if not isinstance(value, xr.DataArray):
            if np.ndim(value):
                raise XtcError(
                    f"{name} must be a number or a DataArray; found {type(value).__name__}. "
                    f"Name its dimensions, as in xr.DataArray({name}, dims='time')."
                )
            number = value.item() if isinstance(value, np.ndarray) else value
            value = xr.DataArray(check_number(name, number, **_LIMITS[name]))
        for dim in {"freq", "dir", "part"}.intersection(value.dims):
            raise XtcError(f"{name} varies along {dim!r}. Give one value per spectrum.")
        require_aligned(spectra.ds["efth"], value, name)
        found[name] = in_own_units(name, value)
    return found


def _require_wind(spectra: Spectra, forcing: dict[str, xr.DataArray]) -> None:
    needed = ["wspd"] if spectra.dir is None else ["wspd", "wdir"]
    missing = [name for name in needed if name not in forcing]
    if missing:
        raise XtcError(
            f"a wind sea needs the wind's speed and direction, and there is no "
            f"{' or '.join(missing)}. Pass {' and '.join(name + '=' for name in missing)}, "
            "or use partition.ptm3() for swells alone."
        )


def _parts(
    spectra: Spectra, swells: int, forcing: dict[str, xr.DataArray], settings: dict[str, Any]
) -> xr.Variable:
    """Return ``swells`` parts, after a wind sea if there is ``forcing``."""
    efth = spectra.efth.variable
    parts = swells + 1 if forcing else swells
    inputs: list[tuple[xr.Variable, tuple[str, ...]]] = [(efth, spectra.axes)]
    if forcing:
        defaults = {"wspd": np.nan, "wdir": 0.0, "dpt": np.inf}
        inputs += [(forcing.get(k, xr.DataArray(v)).variable, ()) for k, v in defaults.items()]
        has_directions = spectra.has_directions
        if has_directions is None:
            has_directions = xr.Variable((), spectra.dir is not None)
        inputs.append((has_directions, ()))
    sizes: dict[Any, int] = {"part": parts, **{axis: efth.sizes[axis] for axis in spectra.axes}}
    grid = {"freq": spectra.freq, "dir": spectra.dir}
    output = Output(efth.dtype, sizes)
    return map_cells(_partition_block, inputs, [output], parts=parts, settings=settings, **grid)[0]


def _count_swells(
    spectra: Spectra, forcing: dict[str, xr.DataArray], settings: dict[str, Any]
) -> int:
    """Count the swells of the spectrum that has most, with ever more room until some is left."""
    for room in (8, 32, _MOST_PARTS):
        swells = _parts(spectra, room, forcing, settings).isel(part=slice(-room, None))
        found = int((swells > 0).any([dim for dim in swells.dims if dim != "part"]).values.sum())
        if found < room:
            break
    return max(found, 1)


def _split(
    obj: xr.Dataset | xr.DataArray,
    spectra: Spectra,
    method: str,
    count: int | None,
    forcing: dict[str, xr.DataArray],
    settings: dict[str, Any],
) -> xr.DataArray:
    """Partition checked input into ``count`` swells and any wind sea, and label the result."""
    efth = spectra.efth
    if "part" in efth.dims:
        raise XtcError(
            "the spectra already have a 'part' dimension. Join the parts with .sum('part'), "
            "select one, or rename the dimension."
        )
    count = _count_swells(spectra, forcing, settings) if count is None else count
    split = _parts(spectra, count, forcing, settings)
    result = xr.DataArray(
        split.transpose("part", ...),
        efth.drop_vars("part", errors="ignore").coords,
        name="efth",
        attrs=efth_attrs(directional=spectra.dir is not None),
    )
    for array in forcing.values():  # labels of the dimensions that only the wind or depth has
        added = {dim: array[dim].variable for dim in array.indexes if dim not in result.coords}
        result = result.assign_coords(added)
    swells = f"swells by descending {'Hs' if settings['order'] == 'hs' else 'peak period'}"
    meaning = f"0 is the wind sea; then {swells}" if forcing else swells
    attrs = describe("spectral partition", "1", comment=meaning)
    result = result.assign_coords(part=("part", np.arange(split.sizes["part"]), attrs))
    return record(result, obj, f"spec.{method}", settings)


def _partition_block(
    efth: np.ndarray,
    *forcing: np.ndarray,
    freq: np.ndarray,
    dir: np.ndarray | None,
    parts: int,
    settings: dict[str, Any],
) -> np.ndarray:
    """Turn spectra ``(*cells, freq[, dir])`` into ``(*cells, part, freq[, dir])``."""
    from xtc.spec.partitions._watershed_kernels import split_spectra

    rank, dir = (1, np.zeros(1)) if dir is None else (2, dir)
    spectra = frozen(efth, kernel_dtype([efth])).reshape(-1, freq.size, dir.size)
    cells = len(spectra)
    if forcing:
        speed, origin, depth, is_directional = (
            np.asarray(a, np.float64).reshape(cells, 1) for a in forcing
        )
        along = np.where(is_directional, np.cos(np.radians(dir - origin)), 1)
        wind = settings["agefac"] * speed * along
        celerity = _phase_speed(freq, np.where(np.isnan(depth), np.inf, depth))
        impossible = ((speed < 0) | np.isinf(speed) | np.isinf(origin) | (depth <= 0))[:, 0]
    else:
        wind, celerity = np.zeros((cells, dir.size)), np.ones((cells, freq.size))
        impossible = np.zeros(cells, bool)

    widths = dir_widths(dir)
    gaps = np.diff(dir, prepend=dir[-1] - 360)
    sector_start = int(gaps.argmax()) if widths.sum() < 360 - _LABEL_ROUNDING else -1
    if (
        np.ptp(widths) < _LABEL_ROUNDING
    ):  # rounding in the labels must not decide between equal parts
        widths = np.ones(dir.size)
    out = np.zeros((cells, parts, freq.size, dir.size), spectra.dtype)
    split_spectra(
        spectra,
        frozen(wind),
        frozen(celerity),
        frozen(freq),
        freq_widths(freq),
        hs_weights(freq),
        np.exp(1j * np.radians(dir)),
        widths,
        sector_start,
        settings["ihmax"],
        (int(settings.get("freq_window", 1)) // 2, int(settings.get("dir_window", 1)) // 2),
        settings.get("wscut", 1.0),
        1 if forcing else 0,
        settings["order"] == "period",
        out,
    )
    out[impossible] = np.nan
    return out.reshape(*efth.shape[:-rank], parts, *efth.shape[-rank:])


def _phase_speed(freq: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Return the phase speed in m/s, which at 0 Hz is that of a long wave."""
    return np.where(freq > 0, 2 * np.pi * freq / wavenumber(freq, depth), np.sqrt(GRAVITY * depth))
