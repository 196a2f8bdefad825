"""The commands on 10 GB of synthetic NetCDF, with one and two workers of 1 GB each.

``$XTC_BENCH_GB`` sets the size. Files of 100 MB continue each other in time and repeat the same
values, so that they are quick to write and the answer is that of one file. A time covers the whole
command, with the start of its cluster; the memory is the peak of the largest worker.
"""

from __future__ import annotations

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import psutil  # type: ignore[import-untyped]
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xtc
from ci.benchmarks.measure import Row

GB = float(os.environ.get("XTC_BENCH_GB", "10"))
FILES = max(1, round(10 * GB))
STEPS = 240
CHECKS = """
[range]
bound = [0, 25]
[spike]
fail = 4
"""


def _times() -> pd.DatetimeIndex:
    return pd.date_range("2000", periods=STEPS, freq="h")


def grid() -> xr.Dataset:
    rng, shape = np.random.default_rng(0), (STEPS, 180, 192)
    truth = 2.5 + rng.standard_normal(shape, np.float32)
    systems = {}
    for name, scale, error in [("a", 1.0, 0.15), ("b", 1.1, 0.2), ("c", 0.9, 0.3)]:
        values = scale * (truth + error * rng.standard_normal(shape, np.float32))
        values[rng.random(shape, np.float32) < 0.05] = np.nan
        systems[name] = (("time", "lat", "lon"), values, {"units": "m"})
    coords = {"time": _times(), "lat": np.arange(180) - 89.5, "lon": 1.875 * np.arange(192)}
    return xr.Dataset(systems, coords)


def spectra() -> xr.Dataset:
    rng = np.random.default_rng(0)
    ranges = {"hs": (0.5, 6), "tp": (5, 16), "dm": (0, 360), "dspr": (15, 40)}
    states = xr.Dataset(
        {k: (("time", "site"), rng.uniform(*ends, (STEPS, 90))) for k, ends in ranges.items()},
        {"time": _times()},
    )
    efth = xtc.spec.construct(states, freq=0.035 * 1.1 ** np.arange(32), dir=np.arange(0, 360, 10))
    return efth.astype(np.float32).to_dataset(name="efth")


@contextlib.contextmanager
def on_disk(piece: xr.Dataset) -> Iterator[Path]:
    """Yield a folder with a record of FILES pieces."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        piece.to_netcdf(folder / "part0.nc", engine="netcdf4")
        for number in range(1, FILES):
            copy = shutil.copyfile(folder / "part0.nc", folder / f"part{number}.nc")
            with netCDF4.Dataset(copy, "a") as file:
                file["time"][:] += STEPS * number
        (folder / "checks.toml").write_text(CHECKS)
        yield folder


def run(folder: Path, command: str, workers: int) -> tuple[float, float]:
    """Return the seconds of a command and its workers' peak MB. Fail if one was replaced."""
    (folder / "out.nc").unlink(missing_ok=True)
    options = f"part*.nc -o out.nc --workers {workers} --memory-limit 1GB"
    arguments = [sys.executable, "-m", "xtc", *command.split(), *options.split()]
    env = {key: value for key, value in os.environ.items() if key != "DASK_SCHEDULER"}
    peaks: dict[int, int] = {}
    start = time.perf_counter()
    with subprocess.Popen(arguments, cwd=folder, env=env, stdout=subprocess.DEVNULL) as process:
        while process.returncode is None:
            with contextlib.suppress(psutil.Error, OSError, IndexError):  # one has just ended
                for child in psutil.Process(process.pid).children(recursive=True):
                    if "--multiprocessing-fork" in child.cmdline():
                        status = Path(f"/proc/{child.pid}/status").read_text()
                        peaks[child.pid] = 1024 * int(status.split("VmHWM:")[1].split()[0])
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
    seconds = time.perf_counter() - start
    assert process.returncode == 0, f"xtc {command} failed"
    assert len(peaks) == workers, f"xtc {command} went through {len(peaks)} workers, not {workers}"
    return seconds, max(peaks.values()) / 1e6


def scaling(folder: Path, command: str, check: Callable[[xr.Dataset], object]) -> Row:
    results = []
    for workers in (2, 1):
        results.append(run(folder, command, workers))
        with xr.open_dataset(folder / "out.nc", engine="netcdf4") as result:
            check(result)
    (seconds, peak), (alone, _) = results
    return Row(
        f"`xtc {command.split(' -c')[0]}`, {GB:g} GB in {FILES} files, two workers",
        seconds,
        peer="one worker",
        speedup=alone / seconds,
        peak_mb=peak,
        at_least={"speedup": 1.6},
        at_most={"peak_mb": 1000},
    )


def rows() -> Iterator[Row]:
    # Each expected result also compiles the kernels that the workers then load.
    piece = grid()
    plain, iterated = xtc.tc.estimate(piece), xtc.tc.iterate(piece)
    last = {"time": slice(1 - STEPS, None)}  # the first step of a later file has one before it
    flags = xtc.qc.check_spike(xtc.qc.check_range(piece, (0, 25)), fail=4)["c_flags"][last]
    with on_disk(piece) as folder:
        yield scaling(folder, "tc", lambda r: assert_allclose(r["scale"], plain["scale"], 1e-6))
        yield scaling(
            folder, "tc --iterate", lambda r: assert_allclose(r["rmse"], iterated["rmse"], 1e-6)
        )
        yield scaling(
            folder, "qc -c checks.toml", lambda r: assert_array_equal(r["c_flags"][last], flags)
        )
    piece = spectra()
    hs = np.tile(xtc.spec.stats(piece)["hs"], (FILES, 1))
    with on_disk(piece) as folder:
        yield scaling(folder, "stats", lambda r: assert_allclose(r["hs"], hs, 1e-5))
