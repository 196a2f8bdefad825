"""A synthetic satellite track against a lazy year of hourly global fields at 0.5°."""

from __future__ import annotations

from collections.abc import Iterator

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from numpy.testing import assert_allclose

import xtc
from ci.benchmarks.measure import ROOT, Row, best_time, in_fresh_process

LAT, LON = np.linspace(-90, 90, 361), np.arange(0, 360, 0.5)


def _day(block_id: tuple[int, ...] = ()) -> np.ndarray:
    field = (2 + np.cos(np.radians(LAT))[:, None] * np.sin(np.radians(LON))).astype(np.float32)
    return field + np.sin(24 * block_id[0] + np.arange(24, dtype=np.float32))[:, None, None]


def workload(days: int, count: int) -> tuple[xr.Dataset, xr.DataArray]:
    data = da.map_blocks(_day, chunks=((24,) * days, 361, 720), meta=np.empty((0, 0, 0), "f4"))
    time = pd.date_range("2021", periods=24 * days, freq="1h", unit="ns")
    seconds = np.linspace(0, 3600 * (time.size - 1), count).astype(int)
    track = {
        "time": time[0] + pd.to_timedelta(seconds, "s"),
        "lat": 80 * np.sin(seconds / 960),
        "lon": seconds / 17.3 % 359.5,
    }
    ds = xr.Dataset(coords={name: ("obs", values) for name, values in track.items()})
    return ds, xr.DataArray(data, {"time": time, "lat": LAT, "lon": LON})


def ours(track: xr.Dataset, model: xr.DataArray, method: str = "linear") -> np.ndarray:
    found = xtc.match.match(track, {"model": model}, radius_km=60, window="1h", method=method)
    return found["model"].values


def with_xarray(track: xr.Dataset, model: xr.DataArray) -> np.ndarray:
    return model.interp(time=track.time, lat=track.lat, lon=track.lon).values


def rows() -> Iterator[Row]:
    small = workload(60, 150_000)
    assert_allclose(ours(*small), with_xarray(*small), atol=1e-5)
    seconds, theirs = (best_time(lambda f=f: f(*small), warm_up=False) for f in (ours, with_xarray))
    title = "`tc.match`, 150,000 points in 60 days"
    plain = best_time(
        small[1].data.map_blocks(lambda block: block[:1, :1, :1]).compute, warm_up=False
    )
    yield Row(
        title,
        seconds,
        "`xarray.interp`",
        theirs / seconds,
        seconds / plain,
        at_least={"speedup": 5},
    )
    setup = f"from {__name__} import ours, workload"
    for method in ("linear", "nearest"):
        (short, _), (seconds, peak) = (
            in_fresh_process(f"ours(*workload({days}, {count}), {method!r})", setup, cwd=ROOT)
            for days, count in ((37, 100_000), (365, 1_000_000))
        )
        title = f"`tc.match`, {method}, a million points in a year"
        yield Row(
            title, seconds, peak_mb=peak, time_growth=seconds / short, at_most={"peak_mb": 2000}
        )
