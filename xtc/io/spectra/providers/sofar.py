"""Sofar's Spotter buoys: their directions and Fourier coefficients are Cartesian."""

from __future__ import annotations

from collections.abc import Hashable

import xarray as xr

from xtc.core.cf.directions import sense_of
from xtc.io.spectra import _spotter
from xtc.io.spectra.providers._provider import Directions, Provider

_DIRECTIONAL = "directional_variance_density"
_ONE_DIMENSIONAL = ("variance_density", "variancedensity")
_CSV = rb"(?=.*Epoch Time).*,\s*varianceDensity_0\s*,"
_JSON = rb'(?s)\s*\{\s*"data"\s*:\s*\{.*"(spotterId|frequencyData|significantWaveHeight)"'


def _counting(ds: xr.Dataset, name: Hashable) -> Directions | None:
    variable = ds.variables[name]
    if name == "a1":
        is_named = any(str(other).lower() in _ONE_DIMENSIONAL for other in ds.data_vars)
        # wavespectra renames the density, and says where it is from.
        is_sofar = is_named or "spotter" in str(ds.attrs.get("source")).lower()
    else:
        is_axis = variable.ndim == 1 and _DIRECTIONAL in ds.variables
        is_sofar = is_axis and variable.dims[0] in ds.variables[_DIRECTIONAL].dims
    return "cartesian" if is_sofar and sense_of(variable) is None else None


PROVIDER = Provider(
    spectra=dict.fromkeys((_DIRECTIONAL, *_ONE_DIMENSIONAL)),
    text_formats={
        "Spotter CSV": (_CSV, _spotter.read_exports),
        "Spotter JSON": (_JSON, _spotter.read_responses),
        "Spotter SD card": (_spotter.CARD_SIGNATURE, _spotter.read_card),
    },
    counting=_counting,
)
