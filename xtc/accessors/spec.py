"""``obj.spec``: wave spectra, on Datasets and DataArrays."""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xtc import spec
from xtc.accessors.docs import Group, Methods, twin_of
from xtc.accessors.wavespectra import as_asked, forward, forward_partition, forwarded_names
from xtc.core.cf.durations import Duration
from xtc.core.dims import Labelled
from xtc.core.plotting import Panels
from xtc.spec import (
    Depth,
    Directions,
    Extend,
    Forcing,
    Kind,
    Missing,
    NetcdfFormat,
    Order,
    Parameter,
    Per,
    Period,
    Selection,
    Shape,
    ShapeChoice,
    Spread,
    SpreadChoice,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Partition(Methods):
    # ``obj.spec.partition``: call it, or its ``ptm1`` or ``ptm3``.
    __doc__ = spec.partition.__doc__

    def __init__(self, obj: Labelled) -> None:
        self._obj = obj

    def __getattr__(self, name: str) -> Any:
        return forward_partition(vars(self).get("_obj"), name)  # type: ignore[arg-type]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *forwarded_names(self._obj, of_partition=True)})

    @twin_of(spec.partition)
    def __call__(
        self,
        wspd: Forcing = None,
        wdir: Forcing = None,
        dpt: Forcing = None,
        swells: int | None = 3,
        *,
        depth: Forcing = None,
        order: Order = "hs",
        agefac: float = 1.7,
        wscut: float = 0.3333,
        smooth: bool = False,
        freq_window: int = 3,
        dir_window: int = 3,
        ihmax: int = 100,
    ) -> xr.DataArray:
        return as_asked(
            self._obj,
            spec.partition(
                self._obj,
                wspd,
                wdir,
                dpt,
                swells,
                depth=depth,
                order=order,
                agefac=agefac,
                wscut=wscut,
                smooth=smooth,
                freq_window=freq_window,
                dir_window=dir_window,
                ihmax=ihmax,
            ),
        )

    @twin_of(spec.ptm1)
    def ptm1(
        self,
        wspd: Forcing = None,
        wdir: Forcing = None,
        dpt: Forcing = None,
        agefac: float = 1.7,
        wscut: float = 0.3333,
        swells: int | None = 3,
        smooth: bool = False,
        freq_window: int = 3,
        dir_window: int = 3,
        ihmax: int = 100,
        *,
        depth: Forcing = None,
        order: Order = "hs",
    ) -> xr.DataArray:
        return as_asked(
            self._obj,
            spec.ptm1(
                self._obj,
                wspd,
                wdir,
                dpt,
                agefac,
                wscut,
                swells,
                smooth,
                freq_window,
                dir_window,
                ihmax,
                depth=depth,
                order=order,
            ),
        )

    @twin_of(spec.ptm3)
    def ptm3(
        self,
        parts: int | None = 3,
        smooth: bool = False,
        freq_window: int = 3,
        dir_window: int = 3,
        ihmax: int = 100,
        *,
        order: Order = "hs",
    ) -> xr.DataArray:
        return as_asked(
            self._obj,
            spec.ptm3(self._obj, parts, smooth, freq_window, dir_window, ihmax, order=order),
        )


class SpecAccessor(Methods):
    """Wave spectra. Each method is also a function of ``xtc.spec``."""

    def __init__(self, obj: Labelled) -> None:
        self._obj: Any = obj

    def __getattr__(self, name: str) -> Any:
        return forward(vars(self).get("_obj"), name)  # type: ignore[arg-type]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *forwarded_names(self._obj)})

    partition = Group(Partition, "_obj")

    @twin_of(spec.standardize)
    def standardize(
        self,
        *,
        variable: Hashable | None = None,
        per: Per | None = None,
        directions: Directions | None = None,
        dir: Any = None,
        log10: bool | None = None,
    ) -> Labelled:
        return spec.standardize(
            self._obj, variable=variable, per=per, directions=directions, dir=dir, log10=log10
        )

    @twin_of(spec.sel)
    def sel(
        self,
        lons: ArrayLike,
        lats: ArrayLike,
        method: Selection | None = "idw",
        tolerance: float = 2.0,
        *,
        max_sites: int = 4,
        unique: bool = False,
        missing: Missing = "raise",
        exact: bool = False,
        sitename: str = "site",
        lonname: str = "lon",
        latname: str = "lat",
    ) -> Labelled:
        return spec.sel(
            self._obj,
            lons,
            lats,
            method,
            tolerance,
            max_sites=max_sites,
            unique=unique,
            missing=missing,
            exact=exact,
            sitename=sitename,
            lonname=lonname,
            latname=latname,
        )

    @twin_of(spec.stats)
    def stats(
        self,
        stats: str | Sequence[str] | Mapping[str, Mapping[str, Any]] | None = None,
        fmin: float | None = None,
        fmax: float | None = None,
        dmin: float | None = None,
        dmax: float | None = None,
        names: Sequence[Hashable] | None = None,
        *,
        tail: bool = True,
        smooth: bool = True,
        depth: Depth = None,
    ) -> xr.Dataset:
        return spec.stats(
            self._obj, stats, fmin, fmax, dmin, dmax, names, tail=tail, smooth=smooth, depth=depth
        )

    @twin_of(spec.hs)
    def hs(self, tail: bool = True) -> xr.DataArray:
        return spec.hs(self._obj, tail)

    @twin_of(spec.tp)
    def tp(self, smooth: bool = True) -> xr.DataArray:
        return spec.tp(self._obj, smooth)

    @twin_of(spec.fp)
    def fp(self, smooth: bool = True) -> xr.DataArray:
        return spec.fp(self._obj, smooth)

    @twin_of(spec.tm01)
    def tm01(self) -> xr.DataArray:
        return spec.tm01(self._obj)

    @twin_of(spec.tm02)
    def tm02(self) -> xr.DataArray:
        return spec.tm02(self._obj)

    @twin_of(spec.te)
    def te(self) -> xr.DataArray:
        return spec.te(self._obj)

    @twin_of(spec.dm)
    def dm(self) -> xr.DataArray:
        return spec.dm(self._obj)

    @twin_of(spec.dp)
    def dp(self) -> xr.DataArray:
        return spec.dp(self._obj)

    @twin_of(spec.dpm)
    def dpm(self) -> xr.DataArray:
        return spec.dpm(self._obj)

    @twin_of(spec.dspr)
    def dspr(self) -> xr.DataArray:
        return spec.dspr(self._obj)

    @twin_of(spec.dpspr)
    def dpspr(self, mom: int = 1) -> xr.DataArray:
        return spec.dpspr(self._obj, mom)

    @twin_of(spec.gw)
    def gw(self) -> xr.DataArray:
        return spec.gw(self._obj)

    @twin_of(spec.momf)
    def momf(self, mom: float = 0) -> xr.DataArray:
        return spec.momf(self._obj, mom)

    @twin_of(spec.sw)
    def sw(self) -> xr.DataArray:
        return spec.sw(self._obj)

    @twin_of(spec.swe)
    def swe(self) -> xr.DataArray:
        return spec.swe(self._obj)

    @twin_of(spec.goda)
    def goda(self) -> xr.DataArray:
        return spec.goda(self._obj)

    @twin_of(spec.steepness)
    def steepness(self, *, period: Period = "tp") -> xr.DataArray:
        return spec.steepness(self._obj, period=period)

    @twin_of(spec.uss)
    def uss(self, depth: Depth = None) -> xr.DataArray:
        return spec.uss(self._obj, depth)

    @twin_of(spec.uss_x)
    def uss_x(self, depth: Depth = None, theta: float = 90.0) -> xr.DataArray:
        return spec.uss_x(self._obj, depth, theta)

    @twin_of(spec.uss_y)
    def uss_y(self, depth: Depth = None, theta: float = 90.0) -> xr.DataArray:
        return spec.uss_y(self._obj, depth, theta)

    @twin_of(spec.energy_flux)
    def energy_flux(self, *, depth: Depth = None) -> xr.DataArray:
        return spec.energy_flux(self._obj, depth=depth)

    @twin_of(spec.hrms)
    def hrms(self, tail: bool = True) -> xr.DataArray:
        return spec.hrms(self._obj, tail)

    @twin_of(spec.hmax)
    def hmax(self, *, duration: Duration | None = None) -> xr.DataArray:
        return spec.hmax(self._obj, duration=duration)

    @twin_of(spec.mss)
    def mss(self, depth: Depth = None) -> xr.DataArray:
        return spec.mss(self._obj, depth)

    @twin_of(spec.alpha)
    def alpha(self, smooth: bool = True) -> xr.DataArray:
        return spec.alpha(self._obj, smooth)

    @twin_of(spec.gamma)
    def gamma(self, smooth: bool = True, scaled: bool = True) -> xr.DataArray:
        return spec.gamma(self._obj, smooth, scaled)

    @twin_of(spec.crsd)
    def crsd(self, theta: float = 90.0) -> xr.DataArray:
        return spec.crsd(self._obj, theta)

    @twin_of(spec.oned)
    def oned(self, skipna: bool = True) -> xr.DataArray:
        return as_asked(self._obj, spec.oned(self._obj, skipna))

    @twin_of(spec.split)
    def split(
        self,
        fmin: float | None = None,
        fmax: float | None = None,
        dmin: float | None = None,
        dmax: float | None = None,
        interpolate: bool = True,
        rechunk: bool = True,
    ) -> xr.DataArray:
        return as_asked(
            self._obj, spec.split(self._obj, fmin, fmax, dmin, dmax, interpolate, rechunk)
        )

    @twin_of(spec.interp)
    def interp(self, freq: Any = None, dir: Any = None, maintain_m0: bool = True) -> xr.DataArray:
        return as_asked(self._obj, spec.interp(self._obj, freq, dir, maintain_m0))

    @twin_of(spec.rotate)
    def rotate(self, angle: float | xr.DataArray) -> xr.DataArray:
        return as_asked(self._obj, spec.rotate(self._obj, angle))

    @twin_of(spec.fit)
    def fit(self, shape: Shape = "jonswap") -> xr.Dataset:
        return spec.fit(self._obj, shape)

    @twin_of(spec.reconstruct)
    def reconstruct(
        self,
        wspd: Forcing = None,
        wdir: Forcing = None,
        dpt: Forcing = None,
        swells: int = 3,
        *,
        depth: Forcing = None,
        shape: Shape = "jonswap",
        spread: Spread = "cartwright",
    ) -> xr.Dataset:
        return spec.reconstruct(
            self._obj, wspd, wdir, dpt, swells, depth=depth, shape=shape, spread=spread
        )

    @twin_of(spec.plot)
    def plot(
        self,
        kind: Kind = "contourf",
        *,
        col: Hashable | None = None,
        row: Hashable | None = None,
        col_wrap: int | None = None,
        normalised: bool | None = None,
        as_period: bool = False,
        logradius: bool | None = None,
        rmin: float | None = None,
        rmax: float | None = None,
        radii_ticks: Sequence[float] | np.ndarray | None = None,
        radii_labels_angle: float = 22.5,
        radii_labels_size: float = 8,
        show_theta_labels: bool = True,
        show_radii_labels: bool = True,
        clean_axis: bool = False,
        levels: int | Sequence[float] | np.ndarray | None = None,
        vmin: float | None = None,
        vmax: float | None = None,
        efth_min: float | None = None,
        cmap: Any = "YlGnBu",
        extend: Extend = "neither",
        add_colorbar: bool = True,
        cbar_ticks: Sequence[float] | np.ndarray | None = None,
        cbar_kwargs: dict[str, Any] | None = None,
        figsize: tuple[float, float] | None = None,
        ax: Panels = None,
        **style: Any,
    ) -> Figure:
        return spec.plot(
            self._obj,
            kind,
            col=col,
            row=row,
            col_wrap=col_wrap,
            normalised=normalised,
            as_period=as_period,
            logradius=logradius,
            rmin=rmin,
            rmax=rmax,
            radii_ticks=radii_ticks,
            radii_labels_angle=radii_labels_angle,
            radii_labels_size=radii_labels_size,
            show_theta_labels=show_theta_labels,
            show_radii_labels=show_radii_labels,
            clean_axis=clean_axis,
            levels=levels,
            vmin=vmin,
            vmax=vmax,
            efth_min=efth_min,
            cmap=cmap,
            extend=extend,
            add_colorbar=add_colorbar,
            cbar_ticks=cbar_ticks,
            cbar_kwargs=cbar_kwargs,
            figsize=figsize,
            ax=ax,
            **style,
        )

    @twin_of(spec.to_swan)
    def to_swan(
        self,
        filename: str | os.PathLike[str],
        append: bool = False,
        id: str = "Written by xtc",
        ntime: int | None = None,
        lons: ArrayLike | None = None,
        lats: ArrayLike | None = None,
        compresslevel: int = 6,
        *,
        overwrite: bool = True,
    ) -> None:
        return spec.to_swan(
            self._obj, filename, append, id, ntime, lons, lats, compresslevel, overwrite=overwrite
        )

    @twin_of(spec.to_ww3)
    def to_ww3(
        self,
        filename: str | os.PathLike[str],
        ncformat: NetcdfFormat = "NETCDF4",
        compress: bool = False,
        *,
        lons: ArrayLike | None = None,
        lats: ArrayLike | None = None,
        overwrite: bool = True,
    ) -> None:
        return spec.to_ww3(
            self._obj, filename, ncformat, compress, lons=lons, lats=lats, overwrite=overwrite
        )

    @twin_of(spec.construct)
    def construct(
        self,
        *,
        freq: ArrayLike,
        dir: ArrayLike,
        shape: ShapeChoice = "jonswap",
        spread: SpreadChoice = "cartwright",
        **overrides: Parameter,
    ) -> xr.DataArray:
        return spec.construct(
            self._obj, freq=freq, dir=dir, shape=shape, spread=spread, **overrides
        )

    @twin_of(spec.spreading)
    def spreading(
        self,
        name: SpreadChoice = "cartwright",
        *,
        freq: ArrayLike | None = None,
        dir: ArrayLike,
        **overrides: Parameter,
    ) -> xr.DataArray:
        return spec.spreading(self._obj, name, freq=freq, dir=dir, **overrides)
