"""xtc 0.1: a single direction bin that it built or regridded is 360° wide.

Later releases label such a spectrum as 1-D. Files of 0.1 differ from a selection out of later ones
only by the version in their ``history``, so ``xtc.open`` notes the width on the axis.
"""

from __future__ import annotations

import re

import xarray as xr

from xtc.core.cf.units import units_of
from xtc.core.errors import warn
from xtc.io.spectra.providers import _notes
from xtc.io.spectra.providers._provider import Provider, Quirks, Spectrum

_UNITS = "m2 Hz-1 degree-1"
_WIDTH = "xtc_bin_width"  # on the axis, in degrees


def _maker(density: xr.DataArray) -> str | None:
    """Name the method of version 0.1 that gave a spectrum its directions, if one did."""
    calls = f"{density.attrs.get('history')} {density.attrs.get('xtc_method')}"
    if units_of(density) != _UNITS or re.search(r"xtc (?!0\.1\.)\d", calls):
        return None
    return next((method for method in ("construct", "interp") if f"spec.{method}" in calls), None)


def _width_doubt(density: xr.DataArray) -> str:
    return (
        f"{density.name!r} was made by xtc 0.1 and has one direction bin, which was taken to be "
        "360° wide. If it was selected out of several, or regridded from a 1-D spectrum, set its "
        "attrs['units'] to 'm2 Hz-1'."
    )


def _recognise(spectrum: Spectrum) -> Quirks | None:
    density, axis = spectrum.density, spectrum.dir_axis
    if axis is None or axis.size > 1:
        return None
    if _WIDTH in axis.attrs and units_of(density) in (_UNITS, None):
        return Quirks(bin_width=float(axis.attrs[_WIDTH]))
    maker, bins = _maker(density), _notes.bins_in_file(axis)
    if maker is None or (bins or 1) > 1:
        return None
    is_sure = maker == "construct" and bins == 1
    return Quirks(bin_width=360.0, density_doubt=None if is_sure else _width_doubt(density))


def _settle(ds: xr.Dataset) -> xr.Dataset:
    if "dir" not in ds.dims or "dir" not in ds.coords or _WIDTH in ds["dir"].attrs:
        return ds
    for density in ds.data_vars.values():
        maker = _maker(density) if "dir" in density.dims else None
        if maker is None:
            continue
        ds = _notes.with_bins_in_file(ds, "dir")
        if _notes.bins_in_file(ds["dir"]) == 1:
            ds = _notes.with_notes(ds, "dir", {_WIDTH: 360.0})
            if maker == "interp":
                warn(_width_doubt(density))
    return ds


def _before_saving(ds: xr.Dataset) -> xr.Dataset:
    """Keep one bin that was selected out of several from being read as the only one."""
    if ds.sizes.get("dir") != 1 or "dir" not in ds.coords:
        return ds
    return _notes.with_bins_in_file(ds, "dir") if any(map(_maker, ds.data_vars.values())) else ds


PROVIDER = Provider(recognise=_recognise, settle=_settle, before_saving=_before_saving)
