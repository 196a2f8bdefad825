"""ECMWF: ``d2fd`` is log10 of a density per radian, and the axes hold the numbers of the bins.

The grids are those of its page "2D Wave Spectra" and of ``ecwam_configure.sh`` in ecWAM.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xtc.core.cf.units import units_of
from xtc.core.errors import XtcError
from xtc.io.spectra.providers import _notes
from xtc.io.spectra.providers._provider import Provider, Quirks, Spectrum

_RATIO = 1.1  # of each frequency to the one before
_FIRST_HERTZ = 0.03453
_OLD_GRID, _FIRST_HERTZ_OF_OLD_GRID = 25, 0.04177248
_FREQUENCIES = {12: (25,), 24: range(1, 31), 36: range(1, 37)}
"""For each number of directions, the numbers of frequencies that are usual with it."""

_DIRECTION_AXES = ("direction", "directionnumber")


def _is_labelled(density: xr.DataArray) -> bool:
    """Tell whether a variable has the name or the attributes of parameter 140251."""
    return (
        str(density.name).lower() == "d2fd"
        or density.attrs.get("GRIB_paramId") == 140251
        or density.attrs.get("long_name") == "2D wave spectra (single)"
    )


def _is_numbered(axis: xr.DataArray | None) -> bool:
    """Tell whether an axis could hold bin numbers."""
    if axis is None or units_of(axis) not in (None, "1"):
        return False
    return bool(np.isin(axis.values, np.arange(1, max(_FREQUENCIES) + 1)).all())


def _highest_number(axis: xr.DataArray) -> int:
    """Return the highest bin number before any selection."""
    return max(_notes.bins_in_file(axis) or 0, int(axis.values.max()))


def _count_directions(spectrum: Spectrum, axis: xr.DataArray) -> tuple[int, str | None]:
    """Say into how many bins the circle is cut, with a warning if that is not sure."""
    if stated := spectrum.density.attrs.get("GRIB_numberOfDirections"):
        return int(stated), None
    highest, frequencies = _highest_number(axis), spectrum.freq_axis.size
    if _is_numbered(spectrum.freq_axis):
        frequencies = _highest_number(spectrum.freq_axis)
    has_all_numbers = max(axis.size, _notes.bins_in_file(axis) or 0) == highest
    if highest > 24:
        return 36, None
    if has_all_numbers and highest in _FREQUENCIES:
        count = highest
        if frequencies in _FREQUENCIES[count]:
            return count, None
    else:
        count = 36 if frequencies > 30 else 24
    return count, (
        f"{axis.name!r} may hold only some of ECMWF's numbered directions. They were taken to be "
        f"among {count}. Say whether there were 12, 24 or 36, as in "
        f"ds[{spectrum.density.name!r}].attrs['GRIB_numberOfDirections'] = 24 for ERA5."
    )


def _count_frequencies(spectrum: Spectrum) -> int:
    """Say how many frequencies the whole grid has, or ask."""
    density, axis, dir_axis = spectrum.density, spectrum.freq_axis, spectrum.dir_axis
    if stated := density.attrs.get("GRIB_numberOfFrequencies"):
        return int(stated)
    count = _highest_number(axis)
    directions = 24 if dir_axis is None else _highest_number(dir_axis)
    if count <= _OLD_GRID and _is_numbered(dir_axis) and directions == 12:
        return _OLD_GRID
    if count == _OLD_GRID and directions <= 24:
        raise XtcError(
            f"{axis.name!r} holds 25 of ECMWF's numbered frequencies. These may be its old grid of "
            f"25, which starts at {_FIRST_HERTZ_OF_OLD_GRID:.4f} Hz, or the first of a larger "
            f"grid, such as ERA5's 30, which starts at {_FIRST_HERTZ} Hz. Say which, as in "
            f"ds[{density.name!r}].attrs['GRIB_numberOfFrequencies'] = 30."
        )
    return count


def _hertz(spectrum: Spectrum) -> np.ndarray:
    is_old = _count_frequencies(spectrum) == _OLD_GRID
    first = _FIRST_HERTZ_OF_OLD_GRID if is_old else _FIRST_HERTZ
    return np.asarray(first * _RATIO ** (spectrum.freq_axis.values - 1.0))


def _has_signature(
    density: xr.DataArray, freq_axis: xr.DataArray, dir_axis: xr.DataArray | None
) -> bool:
    return _is_labelled(density) or (_is_numbered(freq_axis) and _is_numbered(dir_axis))


def _recognise(spectrum: Spectrum) -> Quirks | None:
    if not _has_signature(spectrum.density, spectrum.freq_axis, spectrum.dir_axis):
        return None
    # The user may have put real values on either axis.
    hertz = _hertz(spectrum) if _is_numbered(spectrum.freq_axis) else None
    always = Quirks(hertz=hertz, usual_per="radian", is_logarithm=True, is_directional=True)
    axis = spectrum.dir_axis
    if axis is None or not _is_numbered(axis) or (hertz is None and 1 not in axis.values):
        return always
    count, doubt = _count_directions(spectrum, axis)
    going_to = (axis.values - 0.5) * 360 / count
    numbered = Quirks(degrees=going_to, per="radian", directions="to", density_doubt=doubt)
    return Quirks.combine([always, numbered])


def _numbered_axes(ds: xr.Dataset) -> dict[Hashable, list[Hashable]]:
    """List the spectra of ECMWF in a Dataset, each with those of its axes that hold numbers."""
    found = {}
    for name in ds.data_vars:
        if (freq := _notes.frequency_dim(ds, name)) is None:
            continue
        dims = (dim for dim in ds[name].dims if dim in ds.coords)
        directions = [ds[dim] for dim in dims if str(dim).lower() in _DIRECTION_AXES]
        if _has_signature(ds[name], ds[freq], directions[0] if directions else None):
            found[name] = [axis.name for axis in (ds[freq], *directions) if _is_numbered(axis)]
    return found


def _omits_empty_bins(ds: xr.Dataset) -> bool:
    return any(name == "d2fd" or "GRIB_paramId" in v.attrs for name, v in ds.variables.items())


def _settle(ds: xr.Dataset) -> xr.Dataset:
    for name, dims in _numbered_axes(ds).items():
        ds = _notes.with_sampling(ds, name)
        for dim in dims:
            ds = _notes.with_bins_in_file(ds, dim)
    return ds


def _before_saving(ds: xr.Dataset) -> xr.Dataset:
    """Keep a sector from being read as a whole circle of fewer bins."""
    for dims in _numbered_axes(ds).values():
        for dim in dims:
            if (_notes.bins_in_file(ds[dim]) or 0) > ds.sizes[dim]:
                ds = _notes.with_bins_in_file(ds, dim)
    return ds


PROVIDER = Provider(
    spectra={"d2fd": None},
    direction_axes={"directionnumber": None},
    omits_empty_bins=_omits_empty_bins,
    recognise=_recognise,
    settle=_settle,
    before_saving=_before_saving,
)
