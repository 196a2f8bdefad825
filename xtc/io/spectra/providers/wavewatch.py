"""WAVEWATCH III: ``efth`` is per radian, on directions that waves go to and that fall from 90°.

The sources are ``ww3_ounp.F90``, ``ww3_ounf.F90`` and ``ww3_outp.F90``.

Users and wavespectra turn that axis by 180°, which leaves its label "to" in place. A turned axis
has the same values as before, so only their order shows it.
"""

from __future__ import annotations

import numpy as np
import xarray as xr

from xtc.core.cf.directions import sense_of
from xtc.core.cf.units import units_of
from xtc.core.circular import wrapped
from xtc.io.spectra import _ww3
from xtc.io.spectra.providers import _notes
from xtc.io.spectra.providers._provider import Provider, Quirks, Spectrum

_USUAL_FIRST = 90.0
_FIRST = "xtc_first_direction"  # on the axis: where it started in its file, in degrees
_SIGNATURE = "globwave_name"  # an attribute that the model gives to its variables
_FROM_WAVESPECTRA = {  # its readers give the spectrum these labels, and leave those of the axes
    "standard_name": "sea_surface_wave_directional_variance_spectral_density",
    "units": "m2 s degree-1",
}


def _falls_evenly(degrees: np.ndarray) -> bool:
    """Tell whether directions run once around the circle, in the model's order."""
    return bool(np.allclose(-np.diff(degrees) % 360, 360 / degrees.size, atol=0.01))


def _falls_from(degrees: np.ndarray, first: float) -> bool:
    return _falls_evenly(degrees) and bool(
        abs(wrapped(degrees[0] - first, 360)) < 360 / degrees.size
    )


def _turn_doubt(axis: xr.DataArray) -> str:
    return (
        f"{axis.name!r} is labelled as the directions that waves go to, but it starts half a turn "
        "from where WAVEWATCH III starts it. It was taken to be turned already, to those that they "
        "come from. Say which holds, with .spec.standardize(directions='from') or directions='to'."
    )


def _conversion_doubt(spectrum: Spectrum) -> str | None:
    """Doubt the units if the rest of the usual conversion by hand was done."""
    if spectrum.is_per_given or spectrum.per != "radian":
        return None
    return (
        f"the directions of {spectrum.density.name!r} were renamed and turned, but its units still "
        f"say {units_of(spectrum.density)!r}, so it was taken to be per radian. Say which holds, "
        "with .spec.standardize(per='radian'), or per='degree' if you converted it."
    )


def _read_turned_axis(spectrum: Spectrum, axis: xr.DataArray) -> Quirks | None:
    """Read an axis that starts half a turn from where it is expected."""
    if axis.name == "dir" and (spectrum.per != "radian" or not _notes.is_as_read(axis)):
        return Quirks(directions="from", density_doubt=_conversion_doubt(spectrum))
    if _FIRST in axis.attrs:
        # Rolling the axis by half its length gives the same order, but keeps it as it was read.
        doubt = _turn_doubt(axis) if _notes.is_as_read(axis) else None
        return Quirks(directions="from", direction_doubt=doubt)
    if _notes.is_as_read(axis):
        return None  # the label of a file holds
    return Quirks(directions="from", direction_doubt=_turn_doubt(axis))


def _recognise(spectrum: Spectrum) -> Quirks | None:
    axis, degrees, density = spectrum.dir_axis, spectrum.degrees, spectrum.density
    if axis is None or degrees is None or spectrum.directions != "to":
        return None
    labels = {key: str(value) for key, value in density.attrs.items()}
    is_from_wavespectra = axis.name == "dir" and labels == _FROM_WAVESPECTRA
    if not (is_from_wavespectra or _SIGNATURE in axis.attrs or _FIRST in axis.attrs):
        return None
    first = float(axis.attrs.get(_FIRST, _USUAL_FIRST))
    if _falls_from(degrees, first + 180):
        return _read_turned_axis(spectrum, axis)
    is_converted = axis.name == "dir" and spectrum.per != "radian"
    if _falls_from(degrees, first) or not is_converted:
        return None
    # The order is lost. wavespectra, which turns the axis, also replaces the spectrum's labels.
    has_new_labels = _SIGNATURE in axis.attrs and _SIGNATURE not in density.attrs
    return Quirks(directions="from" if has_new_labels else "other")


def _settle(ds: xr.Dataset) -> xr.Dataset:
    for name, variable in ds.data_vars.items():
        if (units_of(variable) or "").startswith("log10"):
            ds = _notes.with_sampling(ds, name)
    axis = ds.variables.get("direction")
    if axis is None or axis.dims != ("direction",) or _SIGNATURE not in axis.attrs:
        return ds
    if axis.size < 2 or sense_of(axis) != "to" or not _falls_evenly(axis.values):
        return ds
    return _notes.with_notes(ds, "direction", {_FIRST: float(axis.values[0])})


PROVIDER = Provider(
    spectra={"efth": None, "ef": None, "f": None},
    only_beside={"f": ("ffp", "th1m")},
    coefficients={"spread": ("th1m", "sth1m")},
    companions={"wspd": ("wnd",), "wdir": ("wnddir",)},
    wind_components=[("uwnd", "vwnd")],
    text_formats={
        "WAVEWATCH III": (_ww3.SIGNATURE, _ww3.read_ww3),
        "WAVEWATCH III binary": (rb"(?s).{4}WAVEWATCH III SPECTRA", _ww3.refuse_binary),
    },
    recognise=_recognise,
    settle=_settle,
)
