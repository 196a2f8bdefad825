"""From spectra to the parameters of their partitions, and back."""

from __future__ import annotations

from typing import Literal, TypeAlias

import numpy as np
import xarray as xr

from xtc.core.compute.cells import Output, map_cells
from xtc.core.dims import Labelled
from xtc.core.errors import check_choice
from xtc.core.labels import describe, record
from xtc.spec._grid import dir_widths, efth_attrs, freq_widths, zero_gaps
from xtc.spec.conventions._buoy import HAS_DIRECTIONS
from xtc.spec.conventions._standardize import load
from xtc.spec.parametric._construct import construct
from xtc.spec.parametric._fit import WIDTH, Shape, fit
from xtc.spec.parametric._shape_formulas import USUAL_GAMMA
from xtc.spec.partitions._partition import Forcing, partition
from xtc.spec.statistics._stats import stats

Spread: TypeAlias = Literal["cartwright", "bunney"]
_SPREADS = {"cartwright": ("dm", "dspr"), "bunney": ("dm", "dspr", "dpm", "dpspr", "tm01")}


def reconstruct(
    obj: Labelled,
    wspd: Forcing = None,
    wdir: Forcing = None,
    dpt: Forcing = None,
    swells: int = 3,
    *,
    depth: Forcing = None,
    shape: Shape = "jonswap",
    spread: Spread = "cartwright",
) -> xr.Dataset:
    r"""Reduce spectra to a few parameters per partition, rebuild them, and measure what was lost.

    Each partition keeps its height, direction and spread. Its peak frequency and its width come
    from ``fit``. The loss is xtc's own measure of how far the rebuilt spectrum :math:`\hat S` is
    from the original S:

    .. math::

        \text{loss} = \frac{\iint |S - \hat S| \, d\theta df}{\iint (S + \hat S) \, d\theta df}

    Parameters
    ----------
    wspd, wdir, dpt, depth, swells
        As in ``partition``.
    shape
        ``"jonswap"`` or ``"gaussian"``.
    spread
        ``"cartwright"`` or ``"bunney"``.

    Returns
    -------
    xarray.Dataset
        The parameters along ``part``, the rebuilt ``efth``, and ``loss``. The loss is the share of
        the energy that lies in the wrong bins: 0 for a perfect copy or a calm sea, and 1 if the two
        do not overlap. ``result.spec.construct(...)``, summed over ``part``, gives ``efth`` again.

    References
    ----------
    Bunney, Saulter and Palmer (2014). Reconstruction of complex 2D wave spectra for rapid
    deployment of nearshore wave models. In From Sea to Shore, 1050-1059.
    doi:10.1680/fsts.59757.114.

    Examples
    --------
    >>> rebuilt = xtc.tutorial.spectra().spec.reconstruct()
    >>> bool(rebuilt.loss.max() < 0.15)
    True
    """
    check_choice("shape", shape, WIDTH)
    check_choice("spread", spread, _SPREADS)
    spectra = load(obj, directional=True)
    freq, dir = spectra.freq, spectra.ds["dir"].values
    parts = partition(spectra.ds, wspd, wdir, dpt, swells, depth=depth)
    measured = stats(parts, ["hs", "fp", "gw", *_SPREADS[spread]])
    fitted = fit(parts, shape)

    params = measured[["hs", *_SPREADS[spread]]]
    has_energy = measured["hs"] > 0
    # A fit that fails leaves the measured value, or JONSWAP's own.
    for name in ("fp", WIDTH[shape]):
        fallback = measured[name] if name in measured else xr.where(has_energy, USUAL_GAMMA, np.nan)
        params[name] = fitted[name].fillna(fallback).assign_attrs(fitted[name].attrs)
    for name in {"dm", "dpm"} & set(params):  # an even spread has no direction, and needs none
        params[name] = params[name].where(params[name].notnull() | ~has_energy, 0)

    if spectra.has_directions is not None:
        params = params.assign_coords({HAS_DIRECTIONS: spectra.has_directions})
        for name in {"dm", "dpm"} & set(params):
            params[name] = params[name].where(spectra.has_directions)

    built = construct(params, freq=freq, dir=dir, shape=shape, spread=spread)
    efth, loss = map_cells(
        _sum_and_compare,
        [(built.variable, ("part", "freq", "dir")), (spectra.efth.variable, spectra.axes)],
        [Output(np.float64, {"freq": freq.size, "dir": dir.size}), Output()],
        area=np.outer(freq_widths(freq), dir_widths(dir)),
    )
    efth.attrs = efth_attrs(directional=True)
    loss.attrs = describe("share of the energy that is misplaced", "1")
    result = params.drop_attrs(deep=False).assign_coords(built.coords).assign(efth=efth, loss=loss)
    settings = {"swells": swells, "shape": shape, "spread": spread}
    return record(result, spectra.ds, "spec.reconstruct", settings)


def _sum_and_compare(
    parts: np.ndarray, original: np.ndarray, *, area: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    rebuilt, original = parts.sum(axis=-3, dtype=np.float64), zero_gaps(original, 2)
    moved = np.tensordot(np.abs(rebuilt - original), area)
    return rebuilt, np.where(moved == 0, 0.0, moved / np.tensordot(rebuilt + original, area))
