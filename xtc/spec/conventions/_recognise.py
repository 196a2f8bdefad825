"""Recognising how a file stores its spectra, from names, attributes and coordinates alone."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from xtc.core.arguments import require_numeric
from xtc.core.cf.units import same_units, spelled, units_of
from xtc.core.constants import GRAVITY
from xtc.core.errors import XtcError, listing
from xtc.io.spectra.providers import (
    DENSITY_UNITS,
    PROVIDERS,
    Directions,
    Per,
    Quirks,
    Spectrum,
    is_as_read,
    is_resampled,
    spectrum_names,
)
from xtc.spec._grid import WATER_DENSITY
from xtc.spec.conventions import _axes
from xtc.spec.conventions._axes import Scale, first_of, is_called
from xtc.spec.conventions._logarithms import Logarithm

_STANDARD = [
    f"{prefix}sea_surface_wave_{kind}variance_spectral_density"
    for kind in ("directional_", "")
    for prefix in ("", "base_ten_logarithm_of_")
]
_OTHER_NAMES = ("spec", "vspec1d", "wave_energy_density", "spectral_density")
_ACTION = "action( spectral)?( density)?( spectrum)?"
_LOGARITHM = re.compile(r"log_?10 ?\(?(.*?)(?:\+ ?([\d.]+e-\d+))?\)?", re.IGNORECASE)
# What turns a density in these units into one in square metres.
_IN_SQUARE_METRES = {
    "cm|centimet(er|re)s?": 1e-4,
    "mm|millimet(er|re)s?": 1e-6,
    "ft|feet|foot": 0.3048**2,
    "j|joules?": 1 / (WATER_DENSITY * GRAVITY),
}


class Given(NamedTuple):
    """The arguments of ``standardize``, which overrule what the data say."""

    variable: Hashable | None = None
    per: Per | None = None
    directions: Directions | None = None
    log10: bool | None = None


@dataclass(frozen=True)
class Convention:
    """What turns a file's variable into efth: ``factor`` times its values, once they are linear."""

    variable: Hashable
    dims: tuple[Hashable, ...]  # of frequency and, if there is one, direction
    freq: np.ndarray  # Hz, in the file's order
    dir: np.ndarray | None  # degrees in [0, 360), in the file's order; coming from, if known
    factor: np.ndarray  # per frequency
    logarithm: Logarithm | None
    directions: Directions | None = "from"  # as the file has them; None if nothing tells
    per: Per | None = None
    scale: Hashable | None = None  # the variable by which stored whole numbers are multiplied
    may_be_averaged: bool = False
    density_doubt: str | None = None  # warnings, as in Quirks
    direction_doubt: str | None = None


def _find_spectrum(ds: xr.Dataset) -> Hashable:
    axes = _axes.frequency_axes(ds, ds.dims)
    if not axes:
        raise XtcError(
            f"found no frequency coordinate along any of the dimensions {listing(ds.dims)}. "
            "A spectrum needs one named 'freq', in Hz."
        )
    of_dim = {ds.variables[axis].dims[0]: axis for axis in reversed(axes)}
    along = {k: ds.variables[k] for k in ds.data_vars if k not in of_dim.values()}
    along = {k: v for k, v in along.items() if set(of_dim) & set(v.dims)}
    if (found := _choose_spectrum(along)) is None:
        raise XtcError(
            f"cannot tell which of {listing(along)} is the spectrum. "
            "Name it, as in ds.spec.standardize(variable='efth')."
        )
    return found


def _choose_spectrum(along: dict[Hashable, xr.Variable]) -> Hashable | None:
    """Choose among the variables along frequencies, by the strongest evidence."""
    if "efth" in along:
        return "efth"
    names = [*spectrum_names(along), *_OTHER_NAMES]
    for standard in _STANDARD:
        labelled = [k for k, v in along.items() if v.attrs.get("standard_name") == standard]
        found = labelled[0] if len(labelled) == 1 else first_of(names, labelled)
        if found:
            return found
    if found := first_of(names, along):
        return found
    described = [k for k, v in along.items() if is_called(v, "(spectral( wave)?|energy) density")]
    if len(described) == 1:
        return described[0]
    return next(iter(along)) if len(along) == 1 else None


def _angle_units(units: str) -> list[Per]:
    """List the angles that a units string mentions, however it spells them."""
    return ["radian" if w == "rad" else "degree" for w in re.findall("rad|deg|°", units.lower())]


def _density_units(density: xr.DataArray) -> str:
    """Give the units of the density itself, also where the values are its logarithms."""
    units = units_of(density) or ""
    found = _LOGARITHM.fullmatch(units)
    return found[1].strip() if found else units


def _find_logarithm(
    density: xr.DataArray, quirks: Quirks, log10: bool | None, *, may_be_averaged: bool
) -> Logarithm | None:
    """Describe the logarithms that a spectrum is labelled as, if it is."""
    in_units = _LOGARITHM.fullmatch(units_of(density) or "")
    is_named = str(density.attrs.get("standard_name")).startswith("base_ten_logarithm_of")
    if not (log10 or in_units or quirks.is_logarithm or is_named):
        return None
    return Logarithm(
        density.name,
        offset=float(in_units[2] or 0) if in_units else 0.0,
        omits_zeros=bool(quirks.is_logarithm),
        is_stated=log10,
        is_as_read=is_as_read(density),
        may_be_averaged=may_be_averaged,
    )


def _to_square_metres(density: xr.DataArray, units: str) -> float:
    def mentions(words: str) -> bool:
        return re.search(rf"(?<![a-z])({words})(?![a-z])", units.lower()) is not None

    is_usual = first_of([*spectrum_names(()), *_OTHER_NAMES], [density.name])
    is_named = is_usual or is_called(density.variable, "density")
    if mentions("log|ln|db|[hk]?pa|d?bar|kj") or (spelled(units) == "m2" and not is_named):
        raise XtcError(
            f"{density.name!r} is in {units!r}, and xtc takes a variance density, in square metres "
            "per hertz. Convert it, and set its units to 'm2 Hz-1' or 'm2 Hz-1 degree-1'."
        )
    return next((size for words, size in _IN_SQUARE_METRES.items() if mentions(words)), 1.0)


def _to_per_hertz(axis: xr.DataArray, units: str, freq: np.ndarray, scale: Scale) -> np.ndarray:
    """Return the factor that makes a density one per hertz."""
    if scale == "hertz" or re.search("hz|hertz", units.lower()):
        return np.ones_like(freq)
    if scale == "angular":
        return np.full_like(freq, 2 * np.pi)
    if re.search(r"/ ?\(?s(ec\w*)?\b|s(ec[a-z]*)?(\^|\*\*)?-1", units.lower()):
        return np.asarray(freq**-2)
    if not units and "freq" not in str(axis.name).lower():
        raise XtcError(
            f"cannot tell whether the spectrum is a density over frequency or over {axis.name!r}. "
            "Set its attrs['units'] to 'm2 Hz-1', or to 'm2 s-1' if it is per second of period."
        )
    return np.ones_like(freq)


def _find_axes(ds: xr.Dataset, density: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray | None]:
    f_names = _axes.frequency_axes(ds, density.dims)
    if not f_names:
        raise XtcError(
            f"{density.name!r} has no frequency coordinate. It needs one named 'freq', in Hz."
        )
    others = [dim for dim in density.dims if dim not in ds[f_names[0]].dims]
    expected = bool(_angle_units(units_of(density) or ""))
    d_name = _axes.direction_axis(ds, others, expected=expected)
    return ds[f_names[0]], None if d_name is None else ds[d_name]


def _read_labels(ds: xr.Dataset, name: Hashable, per: Per | None) -> Spectrum:
    """Find the axes of a spectrum, and read what the labels say, before any provider is asked."""
    density = ds[name]
    freq_axis, dir_axis = _find_axes(ds, density)
    degrees = directions = None
    if dir_axis is not None:
        degrees = _axes.degrees(dir_axis)[0] if dir_axis.size > 1 else None
        directions = _axes.stated_directions(ds, dir_axis.name)
    # If the units mention both angles, the radians belong to the angular frequency.
    stated = min(_angle_units(_density_units(density)), default=None)
    return Spectrum(
        ds, density, freq_axis, dir_axis, degrees, directions, per or stated, per is not None
    )


def _find_quirks(spectrum: Spectrum) -> Quirks:
    """Ask every provider what it knows of a spectrum, by its signature and by its names."""
    name = str(spectrum.density.name).lower()
    axis = "" if spectrum.dir_axis is None else str(spectrum.dir_axis.name).lower()
    by_signature = [provider.recognise(spectrum) for provider in PROVIDERS if provider.recognise]
    by_name = [provider.spectra.get(name) for provider in PROVIDERS]
    by_axis = [provider.direction_axes.get(axis) for provider in PROVIDERS]
    return Quirks.combine([*by_signature, *by_name, *by_axis])


def _read_frequencies(spectrum: Spectrum, quirks: Quirks) -> tuple[np.ndarray, Scale, np.ndarray]:
    """Return the frequencies in Hz, what the axis held, and the factor to square metres per Hz."""
    density, units = spectrum.density, _density_units(spectrum.density)
    freq, scale = _axes.frequencies(spectrum.freq_axis)
    if quirks.hertz is not None:
        freq, scale = quirks.hertz, "hertz"
    factor = _to_square_metres(density, units) * _to_per_hertz(
        spectrum.freq_axis, units, freq, scale
    )
    if quirks.is_action or is_called(density.variable, _ACTION):
        factor *= 2 * np.pi * freq
    return freq, scale, factor


def _single_bin_factor(spectrum: Spectrum, quirks: Quirks, scale: Scale) -> float:
    """Return what turns the density in a single direction bin into a 1-D spectrum."""
    if spectrum.dir_axis is None:
        return 1.0
    if scale != "angular" and _angle_units(_density_units(spectrum.density)) == ["radian"]:
        return np.pi / 180
    return quirks.bin_width or 1.0


def _find_per(spectrum: Spectrum, axis: xr.DataArray, quirks: Quirks, scale: Scale) -> Per:
    """Say whether the density is per degree or per radian, or ask."""
    overruling = None if spectrum.is_per_given else quirks.per
    per = overruling or spectrum.per or quirks.usual_per
    if per:
        return per
    is_radians = _axes.degrees(axis)[1]
    if axis.name == "dir" and scale != "angular" and not is_radians:  # as in xtc's own convention
        return "degree"
    raise XtcError(
        f"cannot tell whether {spectrum.density.name!r} is per degree or per radian: its units are "
        f"{units_of(spectrum.density)!r}. Say which, as in .spec.standardize(per='radian')."
    )


def _find_directions(spectrum: Spectrum, axis: xr.DataArray, quirks: Quirks) -> Directions | None:
    """Say which way the directions of an axis point, or None if nothing tells."""
    directions = quirks.directions or spectrum.directions or quirks.usual_directions
    if directions == "other":
        return None
    return directions or ("from" if str(axis.name).lower() == "dir" else None)


def _lost_units_doubt(spectrum: Spectrum, per: Per | None) -> str | None:
    """Doubt a density that has lost its units, if it is now read in others than its file had."""
    in_file = spectrum.freq_axis.attrs.get(DENSITY_UNITS)
    if in_file is None or units_of(spectrum.density):
        return None
    taken = "m2 Hz-1" if per is None else f"m2 Hz-1 {per}-1"
    agreeing = ["m2 Hz-1 degree-1", "m2 Hz-1 radian-1"] if spectrum.is_per_given else [taken]
    if any(same_units(in_file, units) for units in agreeing):
        return None
    return (
        f"{spectrum.density.name!r} has lost its units, and was taken to be in {taken!r}. In its "
        f"file it was in {in_file!r}. Put its attributes back if it still is, or else set its "
        f"attrs['units'] to {taken!r}."
    )


def recognise(ds: xr.Dataset, given: Given) -> Convention:
    """Work out how ``ds`` stores its spectra. Doubts are returned, and not yet warned of."""
    name = _find_spectrum(ds) if given.variable is None else given.variable
    require_numeric(ds, [name], "variable")
    spectrum = _read_labels(ds, name, given.per)
    quirks, axis = _find_quirks(spectrum), spectrum.dir_axis
    freq, scale, factor = _read_frequencies(spectrum, quirks)

    # A selection can also change the times, but it leaves the values as they were read.
    may_be_averaged = not is_as_read(ds[name]) and is_resampled(ds, name)
    found = Convention(
        name,
        dims=(*spectrum.freq_axis.dims, *(() if axis is None else axis.dims)),
        freq=freq,
        dir=None,
        factor=factor,
        logarithm=_find_logarithm(
            spectrum.density, quirks, given.log10, may_be_averaged=may_be_averaged
        ),
        scale=quirks.scale,
        may_be_averaged=may_be_averaged,
    )
    if axis is None or (axis.size == 1 and not quirks.is_directional):
        found = replace(found, factor=factor * _single_bin_factor(spectrum, quirks, scale))
    else:
        per = _find_per(spectrum, axis, quirks, scale)
        directions = given.directions or _find_directions(spectrum, axis, quirks)
        degrees = _axes.degrees(axis)[0] if quirks.degrees is None else quirks.degrees
        found = replace(
            found,
            dir=_axes.coming_from(degrees, directions),
            factor=factor * (np.pi / 180) if per == "radian" else factor,
            directions=directions,
            per=per,
            direction_doubt=None if given.directions else quirks.direction_doubt,
        )
    return replace(
        found, density_doubt=quirks.density_doubt or _lost_units_doubt(spectrum, found.per)
    )
