"""Spectra from spectra: summing over direction, splitting, regridding and rotating."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xtc.core.arguments import require_aligned
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.cubes import cell_slabs
from xtc.core.dims import Labelled, coords_within
from xtc.core.errors import XtcError, check_number, listing
from xtc.core.labels import record
from xtc.spec._grid import (
    Bins,
    band_limits,
    check_size,
    dir_axis,
    dir_reach,
    dir_widths,
    efth_attrs,
    freq_axis,
    freq_bins,
    hs_weights,
    share_within,
    zero_gaps,
)
from xtc.spec.conventions._buoy import HAS_DIRECTIONS, has_directions, with_buoy_labels
from xtc.spec.conventions._quantities import in_own_units
from xtc.spec.conventions._standardize import Spectra, load


def label_spectra(
    efth: xr.Variable,
    spectra: Spectra,
    method: str,
    settings: Mapping[str, Any],
    coords: Mapping[Any, Any] | None = None,
) -> xr.DataArray:
    """Label new spectra with the coordinates of the old, except those given."""
    coords = dict(coords or {})
    kept = coords_within(spectra.ds, set(efth.dims) - set(coords)).variables
    attrs = efth_attrs(directional=efth.sizes.get("dir", 1) > 1)
    array = xr.DataArray(efth.data, {**kept, **coords}, efth.dims, "efth", attrs)
    return record(with_buoy_labels(array), spectra.ds, f"spec.{method}", settings)


def _dir_bins(dir: np.ndarray) -> Bins:
    before, after = dir_reach(dir)
    return dir % 360 - before, dir % 360 + after


def _sum_directions(block: np.ndarray, *, widths: np.ndarray, skipna: bool) -> np.ndarray:
    out = np.empty(block.shape[:-1])
    for slab in cell_slabs([block], 2, copying=True):
        out[slab] = (zero_gaps(block[slab], 2) if skipna else block[slab]) @ widths
    return out


def over_directions(spectra: Spectra, weights: np.ndarray, *, skipna: bool = True) -> xr.Variable:
    """Sum directional spectra at each frequency, with a weight for each direction."""
    inputs = [(spectra.efth.variable, spectra.axes)]
    output = Output(np.float64, {"freq": spectra.freq.size})
    return map_cells(_sum_directions, inputs, [output], widths=weights, skipna=skipna)[0]


def oned(obj: Labelled, skipna: bool = True) -> xr.DataArray:
    r"""Integrate spectra over direction, which gives frequency spectra.

    .. math::

        E(f) = \int S(f, \theta) \, d\theta

    Parameters
    ----------
    skipna
        Count a NaN bin as empty. With False, it makes its frequency NaN. A spectrum that is all NaN
        stays NaN in both cases.

    Returns
    -------
    xarray.DataArray
        ``efth(..., freq)`` in m²/Hz.

    Examples
    --------
    >>> xtc.tutorial.spectra().spec.oned().dims
    ('time', 'site', 'freq')
    """
    spectra = load(obj)
    if spectra.dir is None:
        return label_spectra(spectra.efth.variable.copy(), spectra, "oned", {})
    density = over_directions(spectra, dir_widths(spectra.dir), skipna=skipna)
    return label_spectra(density, spectra, "oned", {}).drop_vars(HAS_DIRECTIONS, errors="ignore")


def in_sector(
    spectra: Spectra, dmin: float | None, dmax: float | None, *, whole_bins: bool = False
) -> xr.Variable:
    """Keep the share of each bin that lies in a sector. That is unknown if no direction is."""
    efth = spectra.efth.variable
    if spectra.dir is None or (dmin is None and dmax is None):
        return efth
    start = 0.0 if dmin is None else check_number("dmin", dmin)
    end = 360.0 if dmax is None else check_number("dmax", dmax)
    if start == end:
        raise XtcError(f"dmin and dmax are both {start:g}. The sector runs clockwise between them.")
    width = (end - start) % 360 or 360.0
    start %= 360
    if whole_bins:
        share = (spectra.dir - start) % 360 <= width
    else:  # a bin or the sector may cross north, so the sector is laid out on several turns
        bins = _dir_bins(spectra.dir)
        turns = start + 360 * np.arange(-2, 2)
        share = np.sum([share_within(bins, at, at + width) for at in turns], axis=0)
    efth = efth * xr.Variable("dir", share.astype(efth.dtype))
    return efth if spectra.has_directions is None else efth.where(spectra.has_directions)


def split(
    obj: Labelled,
    fmin: float | None = None,
    fmax: float | None = None,
    dmin: float | None = None,
    dmax: float | None = None,
    interpolate: bool = True,
    rechunk: bool = True,
) -> xr.DataArray:
    """Keep only the energy within a band of frequencies and a sector of directions.

    The frequencies and directions stay as they are, and the bins outside the limits become zero.
    The parts on either side of a limit therefore add up to the whole spectrum. This is xtc's own
    choice: wavespectra cuts the axes.

    Parameters
    ----------
    fmin, fmax
        The band, in Hz.
    dmin, dmax
        The sector, in degrees that waves come from. It runs clockwise from ``dmin`` to ``dmax``,
        and may cross north.
    interpolate
        If a limit runs through a bin, keep the share of the bin that lies inside. With False, a bin
        is kept whole if its centre lies inside.
    rechunk
        This has no effect. It is accepted because wavespectra's ``split`` has it.

    Returns
    -------
    xarray.DataArray
        ``efth`` in xtc's convention, as ``standardize`` describes it.

    Examples
    --------
    >>> swell = xtc.tutorial.spectra().spec.split(fmax=0.1, dmin=315, dmax=45)
    """
    spectra = load(obj, directional=dmin is not None or dmax is not None, oriented=True)
    freq = spectra.freq
    low, high = band_limits(fmin, fmax)
    efth = in_sector(spectra, dmin, dmax, whole_bins=not interpolate)
    if interpolate:
        share = share_within(freq_bins(freq), low, high)
    else:
        share = (freq >= low) & (freq <= high)
    efth = efth * xr.Variable("freq", share.astype(efth.dtype))
    settings = {"fmin": fmin, "fmax": fmax, "dmin": dmin, "dmax": dmax}
    result = label_spectra(efth, spectra, "split", settings)
    if spectra.moments is None:
        return result
    measured = has_directions(oned(result).variable, spectra.moments, freq)  # within this band
    return result.assign_coords({HAS_DIRECTIONS: measured})


def _edge_densities(
    values: np.ndarray, bins: Bins, *, circular: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Estimate the density at the lower and the upper edge of each bin along the last axis."""
    width = bins[1] - bins[0]
    gap = np.roll(bins[0], -1) - bins[1]
    touches = np.abs((gap + 180) % 360 - 180 if circular else gap) < 1e-9
    has_four = np.roll(touches, 1) & np.roll(touches, -1)

    def at_upper_edge(amounts: np.ndarray) -> np.ndarray:
        """Differentiate a cumulative sum by bin number: over four bins where there are four."""
        inner = amounts + np.roll(amounts, -1, axis=-1)
        outer = np.roll(amounts, 1, axis=-1) + np.roll(amounts, -2, axis=-1)
        return np.where(has_four, 7 * inner - outer, inner)

    has_four &= at_upper_edge(width) > 3 * (width + np.roll(width, -1))  # not where widths jump
    upper = at_upper_edge(values * width) / at_upper_edge(width)
    # A cubic stays monotone if the slopes at its ends are at most three times its mean slope.
    most = 3 * np.minimum(values, np.roll(values, -1, axis=-1))
    upper = np.maximum(np.minimum(upper, most), 0)
    lower = np.where(np.roll(touches, 1), np.roll(upper, 1, axis=-1), values)
    return lower, np.where(touches, upper, values)


def _remap(values: np.ndarray, old: Bins, new: Bins, *, circular: bool) -> np.ndarray:
    """Move densities along the last axis to other bins, conserving their integral.

    The cumulative energy is a monotone cubic in each old bin, so the density is continuous and
    never negative, and bins that stay the same keep their values.
    """
    lower, upper = _edge_densities(values, old, circular=circular)
    width = old[1] - old[0]

    def integrals(edges: np.ndarray) -> np.ndarray:
        turns = 360.0 * np.arange(-2, 3) if circular else np.zeros(1)
        t = np.clip((edges + turns[:, None, None] - old[0][:, None]) / width[:, None], 0, 1)
        cubics = [t * t * (3 - 2 * t), t * (1 - t) ** 2, t * t * (t - 1)]  # Hermite's basis
        return np.asarray(np.sum(cubics, axis=1) * width[:, None])

    of_mean, of_lower, of_upper = (integrals(new[1]) - integrals(new[0])) / (new[1] - new[0])
    return np.asarray(np.maximum(values @ of_mean + lower @ of_lower + upper @ of_upper, 0))


class _Axes(NamedTuple):
    freq: np.ndarray
    dir: np.ndarray | None

    def variance(self, spectra: np.ndarray) -> np.ndarray:
        """Give (Hs / 4)² of spectra ``(*cells, freq, dir)``, with those two axes kept."""
        widths = np.ones(1) if self.dir is None else dir_widths(self.dir)
        return np.asarray(spectra @ widths @ hs_weights(self.freq))[..., None, None]


def _regrid(block: np.ndarray, *, old: _Axes, new: _Axes, keep_hs: bool) -> np.ndarray:
    spectra = block if old.dir is not None else block[..., None]
    shape = (new.freq.size, 1 if new.dir is None else new.dir.size)
    out = np.empty((*spectra.shape[:-2], *shape), block.dtype)
    for slab in cell_slabs([spectra], 2, copying=True):
        values = source = zero_gaps(spectra[slab], 2)
        if old.dir is not None and new.dir is not None and not np.array_equal(old.dir, new.dir):
            values = _remap(values, _dir_bins(old.dir), _dir_bins(new.dir), circular=True)
            values *= 360 if new.dir.size == 1 else 1  # one bin holds the 1-D spectrum
        if not np.array_equal(old.freq, new.freq):
            freq_last = values.swapaxes(-1, -2)
            freq_last = _remap(freq_last, freq_bins(old.freq), freq_bins(new.freq), circular=False)
            values = freq_last.swapaxes(-1, -2)
        if keep_hs:
            before = old.variance(source)
            values = values * np.where(before == 0, 0, before / new.variance(values))
        out[slab] = values
    return out if old.dir is not None else out[..., 0]


def interp(
    obj: Labelled, freq: Any = None, dir: Any = None, maintain_m0: bool = True
) -> xr.DataArray:
    """Move spectra to other frequencies or directions, and keep their energy.

    Each new bin gets the energy that lies between its edges, so a narrow peak is not lost on a
    coarser grid. New bins outside the old grid get no energy. The method is xtc's own: it
    interpolates the cumulative energy with a monotone cubic, so that no density becomes negative.

    Parameters
    ----------
    freq, dir
        The new frequencies in Hz, and the new directions in degrees. An axis that is not given
        stays as it is.
    maintain_m0
        Scale each spectrum so that it has the same ``hs`` as before, even if some of its energy
        lies outside the new grid. If all of it does, the spectrum becomes NaN.

    Returns
    -------
    xarray.DataArray
        ``efth`` on the new frequencies and directions.

    Examples
    --------
    >>> ds = xtc.tutorial.spectra()
    >>> coarse = ds.spec.interp(freq=np.geomspace(0.04, 0.4, 12), dir=np.arange(0, 360, 30))
    >>> bool(abs(coarse.spec.hs() - ds.spec.hs()).max() < 1e-6)
    True
    """
    spectra = load(obj, directional=dir is not None, oriented=True)
    axes = {"freq": freq_axis(spectra.freq if freq is None else freq)}
    if spectra.dir is not None:
        axes["dir"] = dir_axis(spectra.dir if dir is None else dir)
        check_size(axes["freq"].size, axes["dir"].size)
    (efth,) = map_cells(
        _regrid,
        [(spectra.efth.variable, spectra.axes)],
        [Output(spectra.efth.dtype, {name: axis.size for name, axis in axes.items()})],
        old=_Axes(spectra.freq, spectra.dir),
        new=_Axes(axes["freq"].values, axes["dir"].values if "dir" in axes else None),
        keep_hs=maintain_m0,
    )
    coords = {name: axis.variable for name, axis in axes.items()}
    return label_spectra(efth, spectra, "interp", {"maintain_m0": maintain_m0}, coords)


def _rotate_block(block: np.ndarray, angles: np.ndarray, *, dir: np.ndarray) -> np.ndarray:
    out = np.full(block.shape, np.nan, block.dtype)
    bins = _dir_bins(dir)
    for slab in cell_slabs([block], 2, copying=True):
        for angle in np.unique(angles[slab][np.isfinite(angles[slab])]):
            same = angles[slab] == angle
            turned = (bins[0] + angle % 360, bins[1] + angle % 360)
            out[slab][same] = _remap(zero_gaps(block[slab][same], 2), turned, bins, circular=True)
    return out


def rotate(obj: Labelled, angle: float | xr.DataArray) -> xr.DataArray:
    """Turn spectra clockwise by an angle.

    The direction bins stay where they are, and the energy moves between them as in ``interp``. The
    energy at each frequency does not change.

    Parameters
    ----------
    angle
        One number in degrees, or a DataArray with one per spectrum.

    Returns
    -------
    xarray.DataArray
        The turned ``efth``.

    Examples
    --------
    >>> ds = xtc.tutorial.spectra()
    >>> float(((ds.spec.rotate(30).spec.dm() - ds.spec.dm()) % 360).mean().round(3))
    30.0
    """
    spectra = load(obj, directional=True)
    directions = spectra.ds["dir"].values
    if dir_widths(directions).sum() < 360 - 1e-6:
        raise XtcError(
            "the directions cover only a sector, so energy would turn off the grid. "
            "Use .spec.interp(dir=np.arange(0, 360, 10)) first."
        )
    angles = (
        angle if isinstance(angle, xr.DataArray) else xr.DataArray(check_number("angle", angle))
    )
    if along := set(angles.dims) & set(spectra.axes):
        raise XtcError(f"angle varies along {listing(along)}; it takes one value per spectrum.")
    require_aligned(spectra.ds, angles, "angle")
    output = Output(spectra.efth.dtype, {axis: spectra.ds.sizes[axis] for axis in spectra.axes})
    inputs = [(spectra.efth.variable, spectra.axes), (in_own_units("angle", angles).variable, ())]
    (efth,) = map_cells(_rotate_block, inputs, [output], dir=directions)
    own = {dim: angles[dim].variable for dim in angles.indexes if dim not in spectra.ds.dims}
    return label_spectra(efth, spectra, "rotate", {"angle": angle}, own)
