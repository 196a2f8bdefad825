"""Matchup of synthetic data: a track against global fields, and one buoy against files."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from numpy.testing import assert_allclose

import xtc
from ci.benchmarks.measure import ROOT, Row, best_time, in_fresh_process, side_by_side
from xtc.match import Method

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


def _buoy(time: pd.DatetimeIndex) -> xr.Dataset:
    return xr.Dataset(
        {"hs": ("time", np.ones(time.size))}, {"time": time, "lat": 60.1, "lon": 20.1}
    )


def _bytes_read() -> int:
    return int(Path("/proc/self/io").read_text().split()[1])


def buoy_against_files(folder: Path) -> Row:
    """Each hour of a file is 32 stored chunks, and the buoy's surroundings lie in one of them."""
    field = np.random.default_rng(0).normal(2, 0.3, (24, 360, 720)).round(2)
    stored = {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -999, "zlib": True}
    time, paths = pd.date_range("2021", periods=240, freq="1h"), []
    for day in range(10):
        coords = {"time": time[24 * day :][:24], "lat": LAT[1:], "lon": LON}
        paths.append(folder / f"{day}.nc")
        xr.Dataset({"hs": (tuple(coords), field)}, coords).to_netcdf(
            paths[-1], encoding={"hs": stored | {"chunksizes": (1, 90, 90)}}
        )

    def matched(model: xr.DataArray) -> np.ndarray:
        return _buoy(time).tc.match({"model": model}, radius_km=60, window="10min")["model"].values

    def selected() -> np.ndarray:
        with xr.open_mfdataset(paths) as model:
            return model["hs"].sel(lat=60.1, lon=20.1, method="nearest").values

    assert_allclose(matched(xtc.open(paths)["hs"]), selected())
    opened, before = xtc.open(paths)["hs"], _bytes_read()
    matched(opened)
    share = (_bytes_read() - before) / sum(path.stat().st_size for path in paths)
    seconds = best_time(lambda: matched(xtc.open(paths)["hs"]), warm_up=False)
    title = f"`tc.match`, a buoy against ten files; once they are open it reads {share:.0%} of them"
    return Row(title, seconds, "`open_mfdataset` and `sel`", best_time(selected) / seconds)


def long_window(method: Method) -> Row:
    """The model has one step to a chunk, and every step is a candidate for every sample."""

    def seconds(steps: int) -> list[float]:
        time = pd.date_range("2021", periods=steps, freq="1h")
        values = np.broadcast_to(np.arange(float(steps))[:, None, None], (steps, 2, 2))
        model = xr.DataArray(values, {"time": time, "lat": [60, 60.5], "lon": [20, 20.5]})
        model, options = model.chunk(time=1), {"radius_km": 60, "window": "3650D", "method": method}

        def work() -> np.ndarray:
            return _buoy(time).tc.match({"model": model}, **options)["model"].values

        assert_allclose(work(), (steps - 1) / 2 if method == "mean" else np.arange(steps))
        return side_by_side(work, model.to_numpy)

    (short, _), (long, plain) = seconds(1000), seconds(10_000)
    title = f"`tc.match`, {method}, a window longer than 10,000 steps"
    # Dask's own cost for each chunk rises with their number, so loading the model is the measure.
    return Row(
        title, long, over_plain=long / plain, time_growth=long / short, at_most={"over_plain": 2}
    )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield buoy_against_files(Path(folder))
    yield from (long_window("nearest"), long_window("mean"))
    small = workload(60, 150_000)
    assert_allclose(ours(*small), with_xarray(*small), atol=1e-5)
    seconds, theirs = (best_time(lambda f=f: f(*small), warm_up=False) for f in (ours, with_xarray))
    title = "`tc.match`, 150,000 points in 60 days"
    plain = best_time(
        small[1].data.map_blocks(lambda block: block[:1, :1, :1]).compute, warm_up=False
    )
    yield Row(title, seconds, "`xarray.interp`", theirs / seconds, seconds / plain)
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
