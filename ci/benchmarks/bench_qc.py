"""Checks of 20 synthetic series of 52,560 samples.

pecos needs pandas 2, so it runs in an environment of its own: that of ``$XTC_PECOS_PYTHON``, or
one that is made for the run.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from ioos_qc import qartod
from numpy.testing import assert_array_equal

import xtc
from ci.benchmarks.measure import Row, best_time, compare

_PECOS = """
import sys, time, warnings, numpy as np, pandas as pd, pecos
warnings.simplefilter("ignore")
values = np.load(sys.argv[1] + "/values.npy")
index = pd.date_range("2020", periods=values.shape[1], freq="10min")
times = []
for _ in range(2):
    pm = pecos.monitoring.PerformanceMonitoring()
    pm.add_dataframe(pd.DataFrame(values.T, index, [f"s{i}" for i in range(len(values))]))
    start = time.perf_counter()
    pm.check_range([0, 8])
    pm.check_increment([None, 2])
    pm.check_delta([1e-4, None], 3600)
    pm.check_outlier([-5, 5], 86400)
    mask = pm.mask
    times.append(time.perf_counter() - start)
np.save(sys.argv[1] + "/mask.npy", mask.values.T)
print(min(times))
"""


def workload() -> xr.Dataset:
    rng = np.random.default_rng(0)
    values = 3 + np.sin(np.arange(52_560) / 70) + rng.normal(0, 0.1, (20, 52_560))
    for row in values:
        row[rng.integers(row.size, size=20)] += 6
        for start in rng.integers(row.size, size=2):
            row[start : start + 15] = row[start]
    time = pd.date_range("2020", periods=values.shape[1], freq="10min")
    return xr.Dataset({"x": (("series", "time"), values)}, {"time": time})


def like_pecos(ds: xr.Dataset, window: str = "1h") -> xr.Dataset:
    ds = xtc.qc.check_increment(xtc.qc.check_range(ds, (0, 8)), (None, 2))
    ds = xtc.qc.check_outlier(xtc.qc.check_delta(ds, (1e-4, None), window), (-5, 5), "1D")
    return xtc.qc.mask(ds)


def with_pecos(ds: xr.Dataset) -> tuple[float, np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        python = os.environ.get("XTC_PECOS_PYTHON")
        if python is None:
            python = f"{folder}/venv/bin/python"
            subprocess.run([sys.executable, "-m", "venv", f"{folder}/venv"], check=True)
            packages = ["pecos", "pandas<3", "matplotlib", "jinja2", "pytest"]
            subprocess.run(
                [python, "-m", "pip", "install", *packages], check=True, capture_output=True
            )
        np.save(f"{folder}/values.npy", ds.x.values)
        seconds = float(subprocess.check_output([python, "-c", _PECOS, folder]))
        return seconds, np.load(f"{folder}/mask.npy")


def like_ioos(ds: xr.Dataset) -> xr.Dataset:
    ds = xtc.qc.check_gross_range(ds, suspect=(1.8, 4.2), fail=(0, 8))
    ds = xtc.qc.check_rate(xtc.qc.check_spike(ds, suspect=0.4, fail=2), suspect=1e-3)
    return xtc.qc.check_flat_line(ds, suspect="1h", fail="2h", tolerance=1e-3)


def with_ioos(ds: xr.Dataset) -> list[list[np.ndarray]]:
    time = ds.time.values
    return [
        [
            qartod.gross_range_test(x, (0, 8), (1.8, 4.2)),
            qartod.spike_test(x, 0.4, 2),
            qartod.rate_of_change_test(x, time, 1e-3),
            qartod.flat_line_test(x, time, 3600, 7200, 1e-3),
        ]
        for x in ds.x.values
    ]


def rows() -> Iterator[Row]:
    ds = workload()
    tenth = ds.isel(time=slice(5256))
    seconds, mask = with_pecos(ds)
    assert_array_equal(like_pecos(ds).x, mask)
    yield compare(
        "`qc` range, increment, delta, outlier",
        partial(like_pecos, ds),
        peer=("pecos", seconds),
        plain=ds.x.values.sum,
        tenth=partial(like_pecos, tenth),
        faster=10,
    )
    theirs = [qartod.qartod_compare(flags) for flags in with_ioos(ds)]
    assert_array_equal(xtc.qc.qartod(like_ioos(ds)).x, theirs)
    yield compare(
        "`qc` gross range, spike, rate, flat line",
        partial(like_ioos, ds),
        peer=("ioos_qc", best_time(partial(with_ioos, ds), warm_up=False)),
        plain=ds.x.values.sum,
        tenth=partial(like_ioos, tenth),
        faster=40,
    )
    long, short = (best_time(partial(like_pecos, ds, window)) for window in ("100h", "10h"))
    yield Row("`qc` as for pecos, at 10× the delta window", long, time_growth=long / short)
