"""SWAN: ``density`` is per radian, on nautical or Cartesian directions, and may be whole numbers.

The source is ``agioncmd.ftn90``, which writes its NetCDF files.
"""

from __future__ import annotations

import re
from collections.abc import Hashable

import xarray as xr

from xtc.core.cf.directions import sense_of
from xtc.io.spectra._swan import read_swan
from xtc.io.spectra.providers import _notes
from xtc.io.spectra.providers._provider import Directions, Provider, Quirks, Spectrum

_TEXT = rb"(?i)\s*SWAN(\s+\d.*|\s*)\n(\s*[$!].*\n)*\s*(TIME|ITER|LOC|LONLAT|[AR]FREQ)"
_CONVENTION = "directional_convention"
_CONVENTIONS: dict[str, Directions] = {"cartesian": "cartesian", "nautical": "from"}


def _scale_of(ds: xr.Dataset, name: Hashable) -> str | None:
    """Name the variable that holds the factor of each spectrum. It may have been left behind."""
    if f"scale_{name}" in ds.variables:
        return f"scale_{name}"
    labels = " ".join(str(ds.variables[name].attrs.get(key)) for key in ("note", "long_name"))
    named = re.search(r"multiply with (scale_\w+)", labels)
    return named[1] if named else None


def _recognise(spectrum: Spectrum) -> Quirks:
    return Quirks(scale=_scale_of(spectrum.ds, spectrum.density.name))


def _counting(ds: xr.Dataset, name: Hashable) -> Directions | None:
    variable = ds.variables[name]
    # Cartesian directions are labelled "to". Only SWAN's axis has the attribute mdc.
    if "mdc" in variable.attrs and sense_of(variable) == "to":
        return "cartesian"
    of_file = {str(key).lower(): str(value).lower() for key, value in ds.attrs.items()}
    return _CONVENTIONS.get(of_file.get(_CONVENTION, ""))


def _settle(ds: xr.Dataset) -> xr.Dataset:
    for name in ds.data_vars:
        if _scale_of(ds, name):
            ds = _notes.with_sampling(ds, name)
    return ds


PROVIDER = Provider(
    spectra={"density": None, "energy_1d": None},
    coefficients={"spread": ("theta1", "stheta1")},
    wind_components=[("xwnd", "ywnd")],
    text_formats={"SWAN": (_TEXT, read_swan)},
    convention_attribute=_CONVENTION,
    recognise=_recognise,
    counting=_counting,
    settle=_settle,
)
