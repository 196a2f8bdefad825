"""CDIP: a 1-D density, with Fourier coefficients of the directions that waves come from."""

from __future__ import annotations

from collections.abc import Hashable

import xarray as xr

from xtc.io.spectra.providers._provider import Directions, Provider


def _counting(ds: xr.Dataset, name: Hashable) -> Directions | None:
    return "from" if name == "waveA1Value" else None


PROVIDER = Provider(
    spectra={"waveenergydensity": None},
    coefficients={"fourier": [f"(wave_?)?{name}(_?value)?" for name in ("a1", "b1", "a2", "b2")]},
    counting=_counting,
)
