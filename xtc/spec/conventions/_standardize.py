"""Bringing spectra, wind and depth to xtc's one convention."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from xtc.core.cf.axes import Axis, find_coordinate
from xtc.core.circular import wrapped
from xtc.core.compute.cells import Output, map_cells
from xtc.core.errors import XtcError, check_choice, listing, warn
from xtc.core.labels import continued
from xtc.io.spectra.joined_grids import JOINED_GRIDS, bins_of_each_grid, grids_of, with_grids
from xtc.io.spectra.providers import Directions, Per
from xtc.spec._grid import DIR_ATTRS, FREQ_ATTRS, check_size, dir_axis, efth_attrs
from xtc.spec.conventions import _buoy
from xtc.spec.conventions._axes import frequency_axes, with_one_frequency_axis
from xtc.spec.conventions._holes import mend, reopen_gaps
from xtc.spec.conventions._logarithms import averaging_doubt
from xtc.spec.conventions._quantities import with_companions
from xtc.spec.conventions._recognise import Convention, Given, recognise
from xtc.spec.conventions._storage import Storage, decode, with_scale

_Spectra = TypeVar("_Spectra", xr.Dataset, xr.DataArray)
_NOTHING_GIVEN = Given()
_POINTING = {
    "from": "coming from",
    "to": "going to",
    "cartesian": "going to, anticlockwise from east",
}


@dataclass(frozen=True)
class Spectra:
    """Spectra in xtc's convention, with ``freq`` and ``dir`` ascending.

    Wind and depth stay as they came, so that only the methods that use them can refuse them.
    """

    rest: xr.Dataset  # the coordinates, and the variables that do not vary with them
    stored: xr.Variable  # along "freq" and "dir", but with the file's order and values
    storage: Storage
    moments: xr.Variable | None = None  # a buoy's, along "order" and "freq"

    @cached_property
    def ds(self) -> xr.Dataset:
        return self.rest.assign(efth=_decode_densities(self.stored, self.storage))

    @cached_property
    def efth(self) -> xr.DataArray:
        """The densities to compute with: those of joined grids are mended."""
        efth = self.ds["efth"]
        output = Output(efth.dtype, {axis: efth.sizes[axis] for axis in self.axes})
        inputs = [(efth.variable, self.axes)]
        (mended,) = map_cells(
            mend, inputs, [output], freq=self.freq, dir=self.dir, is_stated=self.storage.is_joined
        )
        return efth.copy(deep=False, data=mended.transpose(*efth.dims).data)

    @property
    def has_directions(self) -> xr.Variable | None:
        """Which records of a buoy had their directions measured."""
        return self.rest.variables.get(_buoy.HAS_DIRECTIONS)

    def with_has_directions(self) -> Spectra:
        """Give a buoy's spectra that coordinate again, if a step dropped it or changed its type."""
        flag = self.has_directions
        is_buoy = self.dir is not None and _buoy.EVEN_SPREAD in self.rest.variables["dir"].attrs
        if flag is None and is_buoy:
            flag = _buoy.recover_has_directions(self.ds.variables["efth"])
        elif flag is not None and flag.dtype != bool:
            flag = xr.Variable(flag.dims, flag.data == 1, flag.attrs)
        else:
            return self
        return replace(self, rest=self.rest.assign_coords({_buoy.HAS_DIRECTIONS: flag}))

    @property
    def axes(self) -> tuple[str, ...]:
        return ("freq", "dir")[: len(self.storage.orders)]

    @property
    def freq(self) -> np.ndarray:
        return self.rest.variables["freq"].values

    @property
    def dir(self) -> np.ndarray | None:
        return self.rest.variables["dir"].values if "dir" in self.axes else None

    def spread(self, dir: Any = None) -> Spectra:
        """Spread a buoy's density over directions. Other spectra stay as they are."""
        if self.moments is None or self.dir is not None:
            return self
        axis = _buoy.BUOY_DIRECTIONS if dir is None else np.sort(dir_axis(dir).values % 360)
        density = self.ds.variables["efth"]
        efth = _buoy.spread(density, self.moments, self.freq, axis)
        flag = _buoy.has_directions(density, self.moments, self.freq)
        rest = self.rest.drop_vars("dir", errors="ignore")
        coords = {"dir": ("dir", axis, _buoy.BUOY_DIR_ATTRS), _buoy.HAS_DIRECTIONS: flag}
        rest = rest.assign_coords(coords)
        attrs = {"joined_frequencies": self.storage.is_joined}
        return Spectra(
            rest, efth, replace(Storage.plain(efth.shape[-2:]), attrs=attrs), self.moments
        )


def _decode_densities(stored: xr.Variable, storage: Storage) -> xr.Variable:
    sizes: dict[Hashable, int] = dict(zip(("freq", "dir"), map(len, storage.orders), strict=False))
    dtype = np.result_type(stored.dtype, np.float32)
    efth = xr.Variable(stored.dims, stored.data)
    if stored.dtype != dtype or not storage.is_plain([stored.sizes[axis] for axis in sizes]):
        (efth,) = map_cells(decode, [(efth, list(sizes))], [Output(dtype, sizes)], storage=storage)
    efth.attrs = efth_attrs(directional="dir" in sizes)
    if storage.is_joined:
        efth.attrs["joined_frequencies"] = 1
    return efth


def as_dataset(obj: xr.Dataset | xr.DataArray) -> tuple[xr.Dataset, Hashable | None]:
    """Return a Dataset and, for a DataArray, the name of the spectrum in it."""
    if isinstance(obj, xr.Dataset):
        return with_one_frequency_axis(obj), None
    if not isinstance(obj, xr.DataArray):
        raise XtcError(
            f"spectra must be an xarray Dataset or DataArray; found {type(obj).__name__}."
        )
    name = "efth" if obj.name is None or obj.name in obj.coords else obj.name
    kept = {key: obj.attrs[key] for key in ["history"] if key in obj.attrs}
    return with_one_frequency_axis(obj.to_dataset(name=name).assign_attrs(kept)), name


def _in_order(values: np.ndarray, tolerance: float) -> np.ndarray:
    """Return the indices that sort ``values``, with only the first of any that repeat."""
    order = np.argsort(values, kind="stable")
    return order[np.diff(values[order], prepend=-np.inf) > tolerance]


def _read_stored(ds: xr.Dataset, found: Convention) -> tuple[xr.Variable, Storage, dict[str, Any]]:
    orders = [_in_order(found.freq, 0)]
    freq = found.freq[orders[0]]
    if freq.size < max(2, found.freq.size) or freq[0] < 0:
        raise XtcError(
            "a spectrum needs two or more different frequencies, none negative and none repeated; "
            f"found {np.array2string(found.freq, threshold=6)}."
        )
    coords = {"freq": ("freq", freq, FREQ_ATTRS)}
    if found.dir is not None:
        orders.append(_in_order(found.dir, 1e-9))
        is_buoy = _buoy.HAS_DIRECTIONS in ds.coords or _buoy.EVEN_SPREAD in ds[found.dims[1]].attrs
        labels = _buoy.BUOY_DIR_ATTRS if is_buoy else DIR_ATTRS
        coords["dir"] = ("dir", found.dir[orders[1]], labels)
        check_size(freq.size, orders[1].size)
    raw = ds.variables[found.variable]
    axis = ds[found.dims[0]]
    stored = reopen_gaps(with_scale(ds, found), found.dims, bins_of_each_grid(axis))
    names = dict(zip(found.dims, coords, strict=False))
    stored = xr.Variable(stored.dims, stored.data).squeeze(found.dims[len(coords) :])
    stored = xr.Variable([names.get(dim, dim) for dim in stored.dims], stored.data)
    is_joined = JOINED_GRIDS in axis.attrs or raw.attrs.get("joined_frequencies")
    joined = {"joined_frequencies": is_joined}
    attrs = joined if found.logarithm else raw.attrs | joined
    factor = found.factor[orders[0]]
    storage = Storage(orders, factor, found.logarithm, found.variable, attrs, raw.encoding)
    return stored, storage, coords


def _replace_axes(ds: xr.Dataset, found: Convention, coords: dict[str, Any]) -> xr.Dataset:
    """Put the new axes in the place of all that varies with the old ones."""
    kinds: list[Axis] = ["latitude", "longitude"]
    place = [find_coordinate(ds, kind, of=found.variable) for kind in kinds]
    replaced: set[Hashable] = {*coords, "efth", found.scale}
    replaced |= {k for k, v in ds.variables.items() if not set(v.dims).isdisjoint(found.dims)}
    new = {k: xr.Variable(*axis) for k, axis in coords.items()}
    ready = {
        k for k in new if k in ds.dims and k in ds.coords and ds.variables[k].identical(new[k])
    }
    rest = ds.drop_vars(replaced - ready, errors="ignore")
    if len(ready) < len(new):  # assigning takes as long as summing thousands of spectra
        rest = rest.assign_coords(coords)
    place = [name for name in place if name in rest.data_vars]
    return rest.set_coords(place) if place else rest  # so that results keep them


def _require_oriented(found: Convention) -> None:
    if found.directions is None:
        raise XtcError(
            f"cannot tell whether waves come from or go to the directions along {found.dims[1]!r}. "
            "Say which, as in .spec.standardize(directions='from') or directions='to'. Both run "
            "clockwise from north; directions='cartesian' is going to, anticlockwise from east."
        )


def read(
    obj: xr.Dataset | xr.DataArray,
    *,
    directional: bool = False,
    oriented: bool = False,
    given: Given = _NOTHING_GIVEN,
) -> Spectra:
    """Read any convention. ``directional`` refuses a spectrum that has no directions.

    ``oriented`` lets it pass. With neither, the caller must not depend on which way the
    directions point, and gets no moments of a buoy.
    """
    ds, name = as_dataset(obj)
    found = recognise(ds, given._replace(variable=name or given.variable))
    if found.density_doubt:
        warn(found.density_doubt)
    stored, storage, coords = _read_stored(ds, found)
    rest = _replace_axes(ds, found, coords)
    if not (directional or oriented):
        return Spectra(rest, stored, storage)
    _require_oriented(found)
    if found.direction_doubt:
        warn(found.direction_doubt)
    if found.dir is not None:
        return Spectra(rest, stored, storage).with_has_directions()
    coefficients = _buoy.find_coefficients(ds, found.dims[0], given.directions)
    if coefficients and coefficients.directions:
        if found.may_be_averaged:
            warn(averaging_doubt(coefficients.names[0], "directional coefficients"))
        moments = _buoy.moments_of(ds, coefficients, found.dims[0], storage.orders[0])
        return Spectra(rest, stored, storage, moments)
    if coefficients and directional:
        raise XtcError(
            f"cannot tell how {listing(coefficients.names)} count directions. Say it with "
            ".spec.standardize(directions='from'), as for CDIP, or directions='cartesian', as for "
            "Spotter buoys: going to, anticlockwise from east."
        )
    if directional:
        raise XtcError(
            f"this method needs directions, and {found.variable!r} is a 1-D spectrum. For a buoy, "
            "call it on the Dataset that also holds the directional coefficients. Otherwise "
            "choose a spreading, as in efth * xtc.spec.cartwright(dir, dm=270, dspr=30)."
        )
    return Spectra(rest, stored, storage)


def load(
    obj: xr.Dataset | xr.DataArray, *, directional: bool = False, oriented: bool = False
) -> Spectra:
    """Do what ``read`` does, and turn the moments of a buoy into a 2-D spectrum."""
    return read(obj, directional=directional, oriented=oriented).spread()


def _with_joined_grids(ds: xr.Dataset, source: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Carry over the note of joined grids. Other methods fill the gaps, and so leave it behind."""
    for axis in source.coords.values():
        # The note holds the axis's own values, so it is of no use if those were converted.
        if JOINED_GRIDS in axis.attrs and np.isin(axis.values, ds["freq"].values).all():
            return with_grids(ds, "freq", grids_of(axis))
    return ds


def standardize(
    obj: _Spectra,
    *,
    variable: Hashable | None = None,
    per: Per | None = None,
    directions: Directions | None = None,
    dir: Any = None,
    log10: bool | None = None,
) -> _Spectra:
    """Convert spectra to xtc's convention. Every other method does this by itself.

    The convention is ``efth(freq, dir)`` in m² Hz⁻¹ deg⁻¹. ``freq`` is in Hz, and ``dir`` is the
    direction that waves come from, in degrees clockwise from north. Both ascend. The files of
    WAVEWATCH III, ECMWF, SWAN, WWM, NDBC, CDIP and Sofar are recognised. The arguments are for
    files that do not say what they hold.

    A buoy's Fourier coefficients become a directional spectrum, by maximum entropy if there are
    four and as cos-2s if there are two. Standardize before you average or interpolate spectra with
    xarray, because some files hold logarithms or angles.

    Parameters
    ----------
    variable
        The name of the spectrum in a Dataset.
    per
        Whether the density is per ``"degree"`` or per ``"radian"``.
    directions
        ``"from"`` and ``"to"`` say that waves come from or go to the directions, which run
        clockwise from north. ``"cartesian"`` says that waves go to them, and that they run
        anticlockwise from east. This also applies to a buoy's Fourier coefficients.
    dir
        The directions, in degrees, over which to spread a buoy's energy. The default is every 10°.
    log10
        Whether the values are logarithms of the density. By default the labels say whether they
        were, and the values of each spectrum say whether they still are.

    Returns
    -------
    xarray.Dataset or xarray.DataArray
        The same type as the input. A Dataset keeps the variables that do not vary with frequency or
        direction, and has any wind and depth as ``wspd``, ``wdir`` and ``dpt``. A buoy's spectra
        get the coordinate ``has_directions``, which is False where no direction was measured.

    References
    ----------
    Lygre and Krogstad (1986). Maximum entropy estimation of the directional distribution in ocean
    wave spectra. Journal of Physical Oceanography 16, 2052-2060.

    Examples
    --------
    >>> raw = xr.DataArray(np.ones((2, 3)), {"frequency": [0.1, 0.2], "direction": [0, 120, 240]})
    >>> raw.spec.standardize(per="radian", directions="to").units
    'm2 Hz-1 degree-1'
    """
    if per is not None:
        check_choice("per", per, ("degree", "radian"))
    if directions is not None:
        check_choice("directions", directions, ("from", "to", "cartesian"))
    if log10 is not None:
        check_choice("log10", log10, (True, False))
    given = Given(variable, per, directions, log10)
    spectra = read(obj, oriented=True, given=given)
    if dir is not None and spectra.moments is None:
        raise XtcError(
            "dir applies to a buoy's Fourier coefficients, and there are none here. "
            "To change the directions of a spectrum, use .spec.interp(dir=...)."
        )
    ds = _with_joined_grids(spectra.spread(dir).ds, obj)
    if isinstance(obj, xr.DataArray):
        return ds["efth"]
    return continued(with_companions(ds), "spec.standardize", given._asdict())


def _is_standard(ds: xr.Dataset, found: Convention) -> bool:
    """Tell whether the axes and the values are in xtc's convention, apart from their order."""
    has_doubt = found.density_doubt or found.direction_doubt
    if has_doubt or found.logarithm or found.directions != "from" or (found.factor != 1).any():
        return False
    axes = {"freq": found.freq} if found.dir is None else {"freq": found.freq, "dir": found.dir}
    if found.dims not in (tuple(axes), ("freq", "dir")):
        return False
    for name, values in axes.items():
        if name not in ds.coords or not np.allclose(wrapped(ds[name].values - values, 360), 0):
            return False
    return found.dir is not None or not _buoy.find_coefficients(ds, "freq")


def standardized_if_needed(obj: _Spectra) -> _Spectra:
    """Standardize, but leave as they are the spectra that need at most their axes sorted."""
    ds, name = as_dataset(obj)
    found = recognise(ds, Given(name))
    if found.variable not in (name, "efth") or not _is_standard(ds, found):
        return standardize(obj)
    return obj if isinstance(obj, xr.DataArray) else with_companions(obj)


def describe_spectra(ds: xr.Dataset) -> str | None:
    """Say in one phrase how the spectra are read, or None if there is no frequency axis."""
    ds = with_one_frequency_axis(ds)
    if not frequency_axes(ds, ds.dims):
        return None
    found = recognise(ds, Given())
    _require_oriented(found)
    what = "log10 of a spectrum" if found.logarithm else "a spectrum"
    text = (
        f"{found.variable!r} holds {what} at "
        f"{found.freq.size} frequencies from {found.freq.min():.3g} to {found.freq.max():.3g} Hz"
    )
    if found.dir is not None:
        pointing = _POINTING[found.directions or "from"]
        return f"{text} and {found.dir.size} directions ({pointing}), per {found.per}"
    coefficients = _buoy.find_coefficients(ds, found.dims[0])
    if coefficients is None:
        return f"{text}, with no directions"
    pointing = _POINTING.get(coefficients.directions or "", "in a convention that is not stated")
    return f"{text}, with directions in {listing(coefficients.names)} ({pointing})"
