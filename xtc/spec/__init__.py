"""Wave spectra: statistics, shapes and spreadings, partitions, fits and plots."""

# What __all__ leaves out is for the accessors, and is not public.
# ruff: noqa: F401
from xtc.io.spectra.providers import Directions, Per
from xtc.spec._sites import Missing, Selection, sel
from xtc.spec._transform import interp, oned, rotate, split
from xtc.spec.boundary._swan import to_swan
from xtc.spec.boundary._ww3 import NetcdfFormat, to_ww3
from xtc.spec.conventions._axes import SITE_DIMS
from xtc.spec.conventions._standardize import describe_spectra, standardize, standardized_if_needed
from xtc.spec.display._plot import Extend, Kind, plot
from xtc.spec.parametric._construct import (
    ShapeChoice,
    SpreadChoice,
    construct,
    construct_partition,
    spreading,
)
from xtc.spec.parametric._fit import Shape, Status, fit
from xtc.spec.parametric._parameters import Parameter
from xtc.spec.parametric._reconstruct import Spread, reconstruct
from xtc.spec.parametric._shapes import gaussian, jonswap, pierson_moskowitz, tma
from xtc.spec.parametric._spreading import (
    bunney,
    cartwright,
    donelan_banner,
    ewans,
    hasselmann,
    mitsuyasu,
    wrapped_normal,
)
from xtc.spec.partitions._partition import Forcing, Order, partition, ptm1, ptm3
from xtc.spec.statistics._directions import crsd, dm, dp, dpm, dpspr, dspr
from xtc.spec.statistics._heights_and_periods import (
    fp,
    hmax,
    hrms,
    hs,
    momf,
    steepness,
    te,
    tm01,
    tm02,
    tp,
)
from xtc.spec.statistics._stats import Depth, Period, stats
from xtc.spec.statistics._widths import alpha, gamma, goda, gw, sw, swe
from xtc.spec.statistics._with_depth import energy_flux, mss, uss, uss_x, uss_y

__all__ = [
    "Status",
    "alpha",
    "bunney",
    "cartwright",
    "construct",
    "construct_partition",
    "crsd",
    "dm",
    "donelan_banner",
    "dp",
    "dpm",
    "dpspr",
    "dspr",
    "energy_flux",
    "ewans",
    "fit",
    "fp",
    "gamma",
    "gaussian",
    "goda",
    "gw",
    "hasselmann",
    "hmax",
    "hrms",
    "hs",
    "interp",
    "jonswap",
    "mitsuyasu",
    "momf",
    "mss",
    "oned",
    "partition",
    "pierson_moskowitz",
    "plot",
    "ptm1",
    "ptm3",
    "reconstruct",
    "rotate",
    "sel",
    "split",
    "spreading",
    "standardize",
    "stats",
    "steepness",
    "sw",
    "swe",
    "te",
    "tm01",
    "tm02",
    "tma",
    "to_swan",
    "to_ww3",
    "tp",
    "uss",
    "uss_x",
    "uss_y",
    "wrapped_normal",
]
