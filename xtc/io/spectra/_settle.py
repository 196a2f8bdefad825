"""Writing into the data what a file of spectra means, before other steps can lose the evidence.

No value changes and no variable is added, so the Dataset stays the one that xarray would give.
"""

from __future__ import annotations

import re
from collections.abc import Hashable

import xarray as xr

from xtc.core.cf.units import units_of
from xtc.io.spectra import _labels
from xtc.io.spectra.providers import PROVIDERS, _notes, spectrum_names

_OWN_UNITS = (_labels.DENSITY["units"], "m2 Hz-1 degree-1")
_DIRECTION_AXES = ("dir", "direction")


def _spectrum_in(ds: xr.Dataset) -> Hashable | None:
    """Name the variable along frequencies that has a provider's name for a spectrum."""
    folded = {str(name).lower(): name for name in ds.data_vars}
    named = (folded[name] for name in spectrum_names(ds.data_vars) if name in folded)
    return next((name for name in named if _notes.frequency_dim(ds, name) is not None), None)


def _first_coefficients(ds: xr.Dataset, along: Hashable) -> list[Hashable]:
    """Name the first variable of each set of directional coefficients."""
    firsts = [names[0] for provider in PROVIDERS for names in provider.coefficients.values()]
    named = [name for name in ds.data_vars if re.fullmatch("|".join(firsts), str(name).lower())]
    return [name for name in named if along in ds.variables[name].dims]


def _with_counting(ds: xr.Dataset, name: Hashable) -> xr.Dataset:
    for provider in PROVIDERS:
        directions = provider.counting(ds, name) if provider.counting else None
        if directions:
            return _notes.with_notes(ds, name, {_notes.DIRECTIONS: directions})
    return ds


def settle_spectra(ds: xr.Dataset) -> xr.Dataset:
    """Note how the spectra of a Dataset that was just opened are stored. Other data stay as is.

    Examples
    --------
    >>> ds = xr.Dataset({"efth": ("freq", [1.0], {"units": "cm2/Hz"})}, {"freq": [0.1]})
    >>> settle_spectra(ds)["freq"].attrs
    {'xtc_density_units': 'cm2/Hz'}
    """
    for provider in PROVIDERS:
        if provider.settle:
            ds = provider.settle(ds)
    if (spectrum := _spectrum_in(ds)) is None:
        return ds
    freq = _notes.frequency_dim(ds, spectrum)
    axes = [dim for dim in ds[spectrum].dims if dim in _DIRECTION_AXES and dim in ds.coords]
    coefficients = _first_coefficients(ds, freq)
    for name in (*axes, *coefficients):
        ds = _with_counting(ds, name)

    # Whole degrees show a mean by themselves. In text, the times cannot tell it from a selection.
    hides_means = any(_notes.WHOLE_DEGREES not in ds[name].attrs for name in coefficients)
    if hides_means and _notes.is_as_read(ds[spectrum]):
        ds = _notes.with_sampling(ds, spectrum)

    units = units_of(ds[spectrum])
    if units is None or units in _OWN_UNITS:
        return ds
    return _notes.with_notes(ds, freq, {_notes.DENSITY_UNITS: units})


def prepare_spectra_for_saving(ds: xr.Dataset) -> xr.Dataset:
    """Note what spectra that xarray opened would lose in a new file. Other data stay as is.

    Examples
    --------
    >>> prepare_spectra_for_saving(xr.Dataset()).identical(xr.Dataset())
    True
    """
    for provider in PROVIDERS:
        if provider.before_saving:
            ds = provider.before_saving(ds)
    return ds
