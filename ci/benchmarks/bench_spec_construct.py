"""Building 40,000 spectra of 32 by 36 from parameters, and 20 GB of them through dask."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

import xtc
from ci.benchmarks.measure import ROOT, Row, compare, in_fresh_process

COUNT = 40_000
FREQ, DIR = 0.035 * 1.1 ** np.arange(32), np.arange(0.0, 360, 10)


def workload(count: int) -> xr.Dataset:
    rng = np.random.default_rng(0)
    ranges = {"hs": (0.5, 6), "fp": (0.06, 0.2), "dm": (0, 360), "dspr": (20, 45)}
    ds = xr.Dataset({name: ("time", rng.uniform(*ends, count)) for name, ends in ranges.items()})
    return ds.assign(dpm=(ds.dm + 10) % 360, dpspr=0.8 * ds.dspr, fm=1.2 * ds.fp)


def ours(params: xr.Dataset, spread: str) -> xr.DataArray:
    return xtc.spec.construct(params, freq=FREQ, dir=DIR, spread=spread)


def through_dask(count: int) -> None:
    efth = ours(workload(count).chunk(), "cartwright")
    xtc.spec.stats(efth, ["hs", "tp", "dm", "dspr"]).compute()


# The peer calls its own accessor, so it is timed in a process that never imports xtc.
_PEER = """
import xarray as xr
from wavespectra.construct import construct_partition
p = xr.load_dataset({path!r})
name, needs = {{
    "cartwright": ("cartwright", "dir dm dspr"),
    "bunney": ("asymmetric", "dir freq dm dpm dspr dpspr fm fp"),
}}[{spread!r}]
def build():
    shape = dict(freq=p.freq, fp=p.fp, hs=p.hs)
    return construct_partition("jonswap", name, shape, {{k: p[k] for k in needs.split()}})
build().isel(time=slice(200)).transpose("time", "freq", "dir").to_netcdf({path!r} + ".out")
"""


def speed(params: xr.Dataset, spread: str, faster: float, within: float | None = None) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/params.nc"
        params.assign_coords(freq=FREQ, dir=DIR).to_netcdf(path)
        setup = _PEER.format(path=path, spread=spread)
        seconds = min(in_fresh_process("build()", setup)[0] for _ in range(2))
        theirs = xr.load_dataarray(f"{path}.out", engine="netcdf4")
    mine = ours(params.isel(time=slice(200)), spread)
    if spread == "bunney":  # the peer's direction depends on where north is; E(f) must still agree
        mine, theirs = mine.sum("dir"), theirs.sum("dir")
    assert_allclose(mine, theirs, rtol=1e-5, atol=1e-9)
    return compare(
        f"`spec.construct`, JONSWAP with {spread.title()}",
        partial(ours, params, spread),
        peer=("wavespectra", seconds),
        plain=partial(np.ones, (COUNT, FREQ.size, DIR.size)),
        tenth=partial(ours, params.isel(time=slice(COUNT // 10)), spread),
        faster=faster,
        within=within,
    )


def memory() -> Row:
    count = int(20e9 / (8 * FREQ.size * DIR.size))
    setup = f"from {__name__} import through_dask\nthrough_dask(10)"
    (short_time, short), (seconds, peak) = (
        in_fresh_process(f"through_dask({n})", setup, cwd=ROOT) for n in (count // 10, count)
    )
    return Row(
        "`spec.construct` then `spec.stats`, 20 GB of spectra",
        seconds,
        peak_mb=peak,
        time_growth=seconds / short_time,
        memory_growth=peak / short,
        at_most={"peak_mb": 1000},
    )


def rows() -> Iterator[Row]:
    params = workload(COUNT)
    yield speed(params, "cartwright", 3)
    yield speed(params, "bunney", 8, within=4)
    yield memory()
