"""NDBC: a 1-D density, with the angles and lengths of two moments. Waves come from the angles."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xtc.io.spectra import _ndbc
from xtc.io.spectra.providers import _notes
from xtc.io.spectra.providers._provider import Provider

_MEAN_DIRECTIONS = ("mean_wave_dir", "alpha1")


def _holds_whole_degrees(angles: xr.Variable) -> bool:
    if angles.chunks is not None:  # not read yet, so go by the labels of NDBC's own NetCDF files
        labels = (angles.attrs.get("short_name"), angles.attrs.get("standard_name"))
        is_packed = np.dtype(angles.encoding.get("dtype", angles.dtype)).kind == "i"
        return labels == ("alpha1", "mean_wave_direction") and is_packed
    return not (np.abs(angles.values - np.rint(angles.values)) > 1e-3).any()


def _settle(ds: xr.Dataset) -> xr.Dataset:
    for name in _MEAN_DIRECTIONS:
        is_spectral = name in ds.data_vars and _notes.frequency_dim(ds, name) is not None
        if is_spectral and ds[name].dtype.kind in "fi" and _holds_whole_degrees(ds.variables[name]):
            ds = _notes.with_notes(ds, name, {_notes.WHOLE_DEGREES: 1})
    return ds


PROVIDER = Provider(
    spectra={"spectral_wave_density": None},
    coefficients={
        "polar": (
            "|".join(_MEAN_DIRECTIONS),
            "(wave_spectrum_)?r1",
            "principal_wave_dir|alpha2",
            "(wave_spectrum_)?r2",
        )
    },
    text_formats={"NDBC": (_ndbc.SIGNATURE, _ndbc.read_ndbc)},
    settle=_settle,
)
