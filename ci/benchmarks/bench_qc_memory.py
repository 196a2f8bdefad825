"""The memory of `qci` after a chain of checks, on NetCDF files, as the record grows tenfold."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator

import numpy as np
import xarray as xr

from ci.benchmarks.measure import Row, in_fresh_process

TIMES, CELLS, FILES = 720, 2500, 100

_SETUP = """
import xarray as xr, xtc
def checked(ds):
    return (
        ds.qc.check_corrupt([-999], "hs").qc.check_range((0, 25), "hs")
        .qc.check_spike("hs", fail=3).qc.check_delta((1e-4, None), "6h", "hs")
    )
checked(xtc.tutorial.buoy(n=100).astype("f4").chunk(time=50)).qc.qci().load()
"""


def rows() -> Iterator[Row]:
    hs = 2 + np.random.default_rng(0).random((TIMES, CELLS), np.float32)
    hs[100] = -999  # the one fault, which gives the index that each run must find
    with tempfile.TemporaryDirectory() as folder:
        for i in range(FILES):
            time = np.datetime64("2000", "s") + (i * TIMES + np.arange(TIMES)).astype("m8[h]")
            xr.Dataset({"hs": (("time", "cell"), hs)}, {"time": time}).to_netcdf(f"{folder}/{i}.nc")
        for options in ("", "frequency='30D'"):
            (short_time, short), (seconds, peak) = (
                in_fresh_process(
                    f"paths = [f'{folder}/{{i}}.nc' for i in range({files})]\n"
                    "ds = xr.open_mfdataset(paths, engine='netcdf4')\n"
                    f"index = checked(ds).qc.qci({options}).compute()\n"
                    f"assert abs(index.hs - (1 - 1 / {TIMES})).max() < 1e-12",
                    setup=_SETUP,
                )
                for files in (FILES // 10, FILES)
            )
            size = f"{FILES * hs.nbytes / 1e9:.1f} GB in {FILES} NetCDF files"
            yield Row(
                f"four checks and `qc.qci({options})`, {size}",
                seconds,
                peak_mb=peak,
                time_growth=seconds / short_time,
                memory_growth=peak / short,
                at_most={"memory_growth": 1.5},
            )
