"""Spectra that come as a 1-D density with directional moments at each frequency, as buoys give.

Moment n is the mean of exp(i n θ) over the directions θ that waves come from, clockwise from north.
With two moments, the spreading is the estimate of maximum entropy (Lygre and Krogstad 1986). It
keeps both and is never negative, unlike a truncated Fourier series. With one moment it is cos-2s.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
import xarray as xr

from xtc.core.cf.units import angle_unit, units_of
from xtc.core.cf.valid import valid_values
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.cubes import COPY_BYTES, cell_slabs
from xtc.core.errors import warn
from xtc.core.labels import describe
from xtc.io.spectra.providers import PROVIDERS, WHOLE_DEGREES, Directions, Form
from xtc.spec._grid import DIR_ATTRS, check_size, dir_reach, efth_attrs, freq_widths
from xtc.spec.conventions._axes import stated_directions
from xtc.spec.conventions._logarithms import averaging_doubt

BUOY_DIRECTIONS = np.arange(0.0, 360, 10)
HAS_DIRECTIONS = "has_directions"
"""The coordinate that is False where a buoy's record was spread without a measured direction."""

EVEN_SPREAD = "xtc_even_spread"
BUOY_DIR_ATTRS = DIR_ATTRS | {EVEN_SPREAD: "no direction was measured"}
"""The labels of a buoy's directions. They outlive a mean, which drops ``has_directions``."""

_COMMON_NAMES: dict[Form, Sequence[str]] = {
    "polar": ("alpha1", "r1", "alpha2", "r2"),
    "fourier": ("a1", "b1", "a2", "b2"),
    "spread": (
        "dmf|(wave_?)?(mean_?)?direction|sea_surface_wave_(from|to)_direction",
        "dsprf|(wave_?|directional_?)?spread|sea_surface_wave_directional_spread",
    ),
}
_MEASURED = "whether the directions of the spectrum were measured"
_EVEN = 1 - 1e-5  # the lowest density over the highest, with room for rounding in float32
_MOST = 0.995  # rounded coefficients can claim a spread of zero, or one that cannot exist
_LONGEST_MOMENT = 1.1  # a little over 1 comes from rounding, and much more is a fill value
_FILL_FROM = 200  # no length in hundredths, and no spread in degrees, is so large
_WIDEST_SPREAD = 90  # degrees: that of an even distribution, 81, with room to spare


@dataclass(frozen=True)
class Coefficients:
    """The variables that give a spectrum's directions: two for each moment."""

    form: Form
    names: list[Hashable]
    directions: Directions | None  # None if nothing says how they count


def _patterns(form: Form) -> list[str]:
    """Give for each coefficient of a form the pattern of all its names."""
    of_providers = [p.coefficients[form] for p in PROVIDERS if form in p.coefficients]
    return ["|".join(names) for names in zip(_COMMON_NAMES[form], *of_providers, strict=True)]


def _variables_of_form(usable: dict[Hashable, xr.Variable], form: Form) -> list[Hashable]:
    """Name the variables of one form: four, or the first two, or none."""
    found = []
    labels = [(k, k) for k in usable]
    labels += [(k, v.attrs.get("standard_name")) for k, v in usable.items()]
    for pattern in _patterns(form):
        name = next((k for k, label in labels if re.fullmatch(pattern, str(label).lower())), None)
        if name is None:
            break
        found.append(name)
    return found[: len(found) // 2 * 2]


def _counting(ds: xr.Dataset, form: Form, first: Hashable) -> Directions | None:
    """Say how coefficients count directions. For a1 and b1, each maker has its own way."""
    own = ds.variables[first].attrs.get("directions")
    if own in get_args(Directions):
        return own  # type: ignore[no-any-return]
    if stated := stated_directions(ds, first):
        return None if stated == "other" else stated
    return None if form == "fourier" else "from"


def find_coefficients(
    ds: xr.Dataset, along: Hashable, directions: Directions | None = None
) -> Coefficients | None:
    """Find the fullest set of coefficients that vary ``along`` and whose meaning is known."""
    usable = {k: ds.variables[k] for k in ds.data_vars if along in ds.variables[k].dims}
    found = [
        Coefficients(form, names, directions or _counting(ds, form, names[0]))
        for form in _COMMON_NAMES
        if (names := _variables_of_form(usable, form))
    ]
    return max(found, key=lambda c: (c.directions is not None, len(c.names)), default=None)


def moments_of(
    ds: xr.Dataset, found: Coefficients, along: Hashable, order: np.ndarray
) -> xr.Variable:
    """Return the two moments along ``order`` and ``freq``, NaN where they were not measured."""
    variables = [ds.variables[name] for name in found.names]
    sizes = [np.degrees(1) if angle_unit(units_of(v)) == "radian" else 1.0 for v in variables]
    inputs = []
    for name, variable in zip(found.names, variables, strict=True):
        plain = xr.Variable(variable.dims, variable.data, variable.attrs, variable.encoding)
        inputs.append((valid_values(name, plain).isel({along: order}), [along]))
    output = Output(np.complex128, {"order": 2, "freq": order.size})
    was_whole = WHOLE_DEGREES in variables[0].attrs and sizes[0] == 1
    return map_cells(_moments, inputs, [output], found=found, sizes=sizes, was_whole=was_whole)[0]


def _lengths(angles: np.ndarray, stored: np.ndarray, form: Form) -> np.ndarray:
    """Give the lengths of moments ``(*cells, order, freq)``, from spreads or from r1 and r2."""
    is_valid = (stored >= 0) & (stored < _FILL_FROM) & ~np.isnan(angles)
    values = np.where(is_valid, stored, np.nan)
    if form == "spread":
        lengths = np.maximum(1 - np.radians(values) ** 2 / 2, 0)
        return np.where(values <= _WIDEST_SPREAD, lengths, np.nan)
    above_one = (values > 1).sum((-2, -1), keepdims=True)
    above_zero = (values > 0).sum((-2, -1), keepdims=True)
    is_in_hundredths = 2 * above_one > above_zero
    return np.where(is_in_hundredths, values / 100, values)


def _moments(
    *blocks: np.ndarray, found: Coefficients, sizes: list[float], was_whole: bool
) -> np.ndarray:
    if was_whole and (np.abs(blocks[0] - np.rint(blocks[0])) > 1e-3).any():
        warn(averaging_doubt(found.names[0], "angles"))
    values = np.stack(
        [size * b.astype(np.float64) for b, size in zip(blocks, sizes, strict=True)], -2
    )
    is_filled = (values == 0).all(axis=-2, keepdims=True)  # by fillna(0): no buoy measures that
    values = np.where(is_filled, np.nan, values)
    first, second = values[..., ::2, :], values[..., 1::2, :]
    orders = np.array([[1], [2]])[: len(blocks) // 2]
    if found.form == "fourier":
        moments = first + 1j * second
    else:
        angles = np.where(np.abs(first) <= 360, first, np.nan)  # 999 stands for missing
        moments = _lengths(angles, second, found.form) * np.exp(1j * orders * np.radians(angles))
    if found.directions == "to":
        moments = moments * (-1) ** orders
    elif found.directions == "cartesian":  # θ is 270° - φ
        moments = moments.conj() * (-1j) ** orders
    length = np.abs(moments)
    moments = np.where(length <= _LONGEST_MOMENT, moments / np.maximum(length, 1), np.nan)
    out = np.full((*values.shape[:-2], 2, values.shape[-1]), np.nan, np.complex128)
    out[..., : len(orders), :] = moments
    return out


def fill_first_moments(density: np.ndarray, first: np.ndarray, freq: np.ndarray) -> np.ndarray:
    """Give frequencies that lack a first moment the mean of the others, weighted by energy.

    A record is NaN throughout if its peak has no direction, or half of its energy has none.
    """
    known = ~np.isnan(first)
    energy = np.nan_to_num(density) * freq_widths(freq)
    total = energy.sum(-1, keepdims=True)
    measured = (energy * known).sum(-1, keepdims=True)
    peak = np.nan_to_num(density).argmax(-1, keepdims=True)
    has_directions = (2 * measured > total) & np.take_along_axis(known, peak, -1)
    mean = (energy * np.where(known, first, 0)).sum(-1, keepdims=True) / measured
    otherwise = np.where(total == 0, 0, np.nan)  # a calm sea needs no direction
    return np.where(has_directions, np.where(known, first, mean), otherwise)


def has_directions(density: xr.Variable, moments: xr.Variable, freq: np.ndarray) -> xr.Variable:
    """Mark the records whose directions were measured."""
    inputs = [(density, ["freq"]), (moments, ["order", "freq"])]
    (flag,) = map_cells(_has_directions, inputs, [Output(bool)], freq=freq)  # type: ignore[arg-type]
    flag.attrs = describe(_MEASURED)
    return flag


def with_buoy_labels(efth: xr.DataArray) -> xr.DataArray:
    """Say on a new axis of directions that it is a buoy's, if it is."""
    if HAS_DIRECTIONS not in efth.coords or "dir" not in efth.dims:
        return efth
    return efth.assign_coords(dir=("dir", efth["dir"].values, BUOY_DIR_ATTRS))


def recover_has_directions(efth: xr.Variable) -> xr.Variable:
    """Mark the records of a buoy's directional spectra that are not spread evenly."""
    (flag,) = map_cells(_is_uneven, [(efth, ["freq", "dir"])], [Output(bool)])
    flag.attrs = describe(_MEASURED)
    return flag


def _is_uneven(efth: np.ndarray) -> np.ndarray:
    highest, lowest = np.fmax.reduce(efth, -1), np.fmin.reduce(efth, -1)
    is_calm = np.fmax.reduce(highest, -1) == 0
    return np.asarray((lowest < _EVEN * highest).any(-1) | is_calm)


def _has_directions(density: np.ndarray, moments: np.ndarray, *, freq: np.ndarray) -> np.ndarray:
    return np.asarray(~np.isnan(fill_first_moments(density, moments[..., 0, :], freq)[..., 0]))


def spread(
    density: xr.Variable, moments: xr.Variable, freq: np.ndarray, dir: np.ndarray
) -> xr.Variable:
    """Spread a 1-D ``density`` over the directions ``dir``, evenly where a record has none."""
    check_size(freq.size, dir.size)
    inputs = [(density, ["freq"]), (moments, ["order", "freq"])]
    output = Output(np.float64, {"freq": freq.size, "dir": dir.size})
    (efth,) = map_cells(_spread, inputs, [output], freq=freq, dir=dir)  # type: ignore[arg-type]
    efth.attrs = efth_attrs(directional=True)
    return efth


def _spread(
    density: np.ndarray, moments: np.ndarray, *, freq: np.ndarray, dir: np.ndarray
) -> np.ndarray:
    out, widths = np.empty((*density.shape, dir.size)), np.add(*dir_reach(dir))
    for slab in cell_slabs([out], 2, copying=True, size=COPY_BYTES // 4):
        first = fill_first_moments(density[slab], moments[slab][..., 0, :], freq)
        out[slab] = density[slab][..., None] * shares(first, moments[slab], dir) / widths
    return out


def shares(first: np.ndarray, moments: np.ndarray, dir: np.ndarray) -> np.ndarray:
    """Return the share of each direction, from first moments without gaps, and measured ones."""
    has_second = ~np.isnan(first + moments.sum(axis=-2))
    c1 = np.nan_to_num(first)
    c1 *= _MOST / np.maximum(np.abs(c1), _MOST)
    share = np.empty((*c1.shape, dir.size))
    share[has_second] = _maximum_entropy(c1[has_second], moments[..., 1, :][has_second], dir)
    share[~has_second] = _cos_2s(c1[~has_second][:, None], dir)
    return np.asarray(share / share.sum(axis=-1, keepdims=True))


def _cos_2s(c1: np.ndarray, dir: np.ndarray) -> np.ndarray:
    cosine = np.cos(np.radians(dir) - np.angle(c1))
    s = np.abs(c1) / (1 - np.abs(c1))
    density = np.maximum((1 + cosine) / 2, 0) ** s + 1e-300  # so that no sum of them is zero
    return np.asarray(density * np.add(*dir_reach(dir)))


def _maximum_entropy(c1: np.ndarray, c2: np.ndarray, dir: np.ndarray) -> np.ndarray:
    phi2 = (c2 - c1**2) / (1 - np.abs(c1) ** 2)
    phi2 *= _MOST / np.maximum(np.abs(phi2), _MOST)
    phi1 = c1 - phi2 * c1.conj()

    # The estimate can be far narrower than a bin, so it is integrated over each, not sampled.
    # With p and q the roots of z² - phi1 z - phi2, its Fourier coefficients are a pⁿ + b qⁿ.
    root = np.sqrt(phi1**2 + 4 * phi2)
    root = np.where(np.abs(root) < 1e-6, 1e-6, root)
    p, q = ((phi1 + sign * root)[:, None] / 2 for sign in (1, -1))
    a = (c1[:, None] - q) / (p - q)
    before, after = dir_reach(dir)
    edges, at = np.unique(np.r_[dir - before, dir + after].round(9), return_inverse=True)
    cumulative, turn = edges / 360, np.exp(-1j * np.radians(edges))
    for weight, z in ((a, 1 - p * turn), (1 - a, 1 - q * turn)):  # Im(weight log z), but quicker
        size = np.log(z.real**2 + z.imag**2) / 2
        cumulative = cumulative + (weight.real * np.angle(z) + weight.imag * size) / np.pi
    return np.asarray(np.maximum(cumulative[:, at[dir.size :]] - cumulative[:, at[: dir.size]], 0))
