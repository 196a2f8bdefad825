"""PTM1 on 5,000 real spectra: those of the WAVEWATCH III sample file, repeated."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.testing import assert_allclose
from wavespectra import SpecArray

import xtc
from ci.benchmarks.measure import Row, best_time, compare, real_file

SPECTRA = 5000


def workload(path: Path) -> xr.Dataset:
    with xr.open_dataset(path) as raw:
        ds = xtc.spec.standardize(raw)[["efth", "wspd", "wdir", "dpt"]].load()
    times = SPECTRA * ds.sizes["time"] // ds.efth.isel(freq=0, dir=0).size
    ds = ds.isel(time=np.arange(times) % ds.sizes["time"]).assign_coords(time=np.arange(times))
    efth = ds.efth.transpose(..., "freq", "dir")
    return ds.assign(efth=efth.copy(data=np.ascontiguousarray(efth)))  # wavespectra needs C order


def peer(ds: xr.Dataset) -> xr.DataArray:
    parts: xr.DataArray = SpecArray(ds.efth).partition.ptm1(ds.wspd, ds.wdir, ds.dpt)
    return parts.compute()


def rows() -> Iterator[Row]:
    ds = workload(real_file("spectra_ww3.nc"))
    ours, theirs = (SpecArray(parts).hs() for parts in (xtc.spec.ptm1(ds), peer(ds)))
    assert_allclose(ours, theirs, atol=0.03)
    yield compare(
        f"`spec.partition.ptm1`, {SPECTRA:,} real spectra",
        partial(xtc.spec.ptm1, ds),
        peer=("wavespectra", best_time(partial(peer, ds), warm_up=False)),
        tenth=partial(xtc.spec.ptm1, ds.isel(time=slice(ds.sizes["time"] // 10))),
        faster=3,
    )
