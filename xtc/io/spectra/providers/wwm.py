"""WWM: ``AC`` is an action density per radian, on angular frequencies and Cartesian directions.

The sources are ``wwm_output.F90`` and ``wwm_aux.F90``. The files have no usable units.
"""

from __future__ import annotations

import xarray as xr

from xtc.core.cf.units import units_of
from xtc.io.spectra.providers._provider import Provider, Quirks, Spectrum

_FREQUENCIES, _DIRECTIONS = "spsig", "spdir"
_NO_UNITS = "unk"


def _recognise(spectrum: Spectrum) -> Quirks | None:
    """Know the action density by its labels, when it has another name."""
    density = spectrum.density
    if str(spectrum.freq_axis.name).lower() != _FREQUENCIES or units_of(density) != _NO_UNITS:
        return None
    if density.name != "efth":
        return Quirks(is_action=True)
    return Quirks(
        density_doubt="'efth' has the labels of WWM's action density, and was taken to be a "
        "variance density, as its name says. If it is, set its attrs['units'] to 'm2 s rad-2'. If "
        "you only renamed it, call it 'AC' again."
    )


def _settle(ds: xr.Dataset) -> xr.Dataset:
    """Make coordinates of the axes, so that selections keep them and arithmetic spares them."""
    axes = [name for name in ds.data_vars if str(name).lower() in (_FREQUENCIES, _DIRECTIONS)]
    return ds.set_coords(axes) if axes else ds


PROVIDER = Provider(
    spectra={"ac": Quirks(is_action=True)},
    angular_frequency_axes=[_FREQUENCIES],
    direction_axes={_DIRECTIONS: Quirks(usual_per="radian", usual_directions="cartesian")},
    wind_components=[("uwind", "vwind")],
    recognise=_recognise,
    settle=_settle,
)
