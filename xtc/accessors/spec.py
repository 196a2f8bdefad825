"""``obj.spec``: wave spectra, on Datasets and DataArrays."""

from __future__ import annotations

from typing import Any

from xtc import spec
from xtc.accessors.methods import Group, Methods, method
from xtc.accessors.wavespectra import as_asked, forward, forward_partition, forwarded_names
from xtc.core.dims import Labelled


class Partition(Methods[Labelled]):
    # ``obj.spec.partition``: call it, or its ``ptm1`` or ``ptm3``.
    __doc__ = spec.partition.__doc__

    def __getattr__(self, name: str) -> Any:
        return forward_partition(vars(self).get("_obj"), name)  # type: ignore[arg-type]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *forwarded_names(self._obj, of_partition=True)})

    __call__ = method(spec.partition, then=as_asked)
    ptm1 = method(spec.ptm1, then=as_asked)
    ptm3 = method(spec.ptm3, then=as_asked)


class SpecAccessor(Methods[Labelled]):
    """Wave spectra. Each method is also a function of ``xtc.spec``."""

    def __getattr__(self, name: str) -> Any:
        # pickle and copy ask for attributes before ``_obj`` is set, so ``self._obj`` would loop.
        return forward(vars(self).get("_obj"), name)  # type: ignore[arg-type]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *forwarded_names(self._obj)})

    partition = Group(Partition)
    standardize = method(spec.standardize)
    sel = method(spec.sel)
    stats = method(spec.stats)
    hs = method(spec.hs)
    tp = method(spec.tp)
    fp = method(spec.fp)
    tm01 = method(spec.tm01)
    tm02 = method(spec.tm02)
    te = method(spec.te)
    dm = method(spec.dm)
    dp = method(spec.dp)
    dpm = method(spec.dpm)
    dspr = method(spec.dspr)
    dpspr = method(spec.dpspr)
    gw = method(spec.gw)
    momf = method(spec.momf)
    sw = method(spec.sw)
    swe = method(spec.swe)
    goda = method(spec.goda)
    steepness = method(spec.steepness)
    uss = method(spec.uss)
    uss_x = method(spec.uss_x)
    uss_y = method(spec.uss_y)
    energy_flux = method(spec.energy_flux)
    hrms = method(spec.hrms)
    hmax = method(spec.hmax)
    mss = method(spec.mss)
    alpha = method(spec.alpha)
    gamma = method(spec.gamma)
    crsd = method(spec.crsd)
    oned = method(spec.oned, then=as_asked)
    split = method(spec.split, then=as_asked)
    interp = method(spec.interp, then=as_asked)
    rotate = method(spec.rotate, then=as_asked)
    fit = method(spec.fit)
    reconstruct = method(spec.reconstruct)
    plot = method(spec.plot)
    to_swan = method(spec.to_swan)
    to_ww3 = method(spec.to_ww3)
    construct = method(spec.construct)
    spreading = method(spec.spreading)
