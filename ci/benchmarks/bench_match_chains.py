"""Whole chains from separate synthetic sources, timed from the file names, on two threads."""

from __future__ import annotations

import itertools
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import dask
import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

import xtc
from ci.benchmarks.measure import ROOT, Row, in_fresh_process, side_by_side
from ci.benchmarks.sources import GRIDS, write_sources
from xtc.cli.runtime.cluster import cluster
from xtc.match import Method

THREADS = {"scheduler": "threads", "num_workers": 2}


def _open(folder: Path, name: str) -> xr.Dataset:
    return xtc.open(str(folder / name / "*.nc"))


def _open_plainly(folder: Path, name: str) -> xr.Dataset:
    paths = sorted((folder / name).glob("*.nc"))
    if name in GRIDS:
        return xr.open_mfdataset(paths)
    return xr.open_mfdataset(paths, combine="nested", concat_dim="row")


def _match(folder: Path, caller: str, names: list[str], **options: object) -> xr.Dataset:
    others = {name: _open(folder, name)["hs"] for name in names}
    return _open(folder, caller).tc.match(others, **options)


def _three_grids(folder: Path, method: Method = "nearest", **options: object) -> xr.Dataset:
    reach = {"radius_km": 80, "window": "90min", "method": method}
    return _match(folder, "model", ["reanalysis", "analysis"], **reach | options)


def grid_errors(folder: Path, method: Method = "nearest") -> xr.Dataset:
    return _three_grids(folder, method).tc.estimate(dim="time").compute()


def _on_model_grid(folder: Path) -> list[xr.DataArray]:
    model, *others = (_open_plainly(folder, name)["hs"] for name in GRIDS)
    others = [other.assign_coords(lon=other.lon % 360).sortby("lon") for other in others]
    return [model, *(other.reindex_like(model, method="nearest") for other in others)]


def grid_errors_plainly(folder: Path) -> xr.DataArray:
    """Take the six means of products. A true covariance would also need a mask of common gaps."""
    pairs = itertools.combinations_with_replacement(_on_model_grid(folder), 2)
    return xr.concat([(one * other).mean("time") for one, other in pairs], "pair").compute()


def _rms(difference: xr.DataArray) -> float:
    return float((difference**2).mean()) ** 0.5


def _swath_pairs(folder: Path, **options: object) -> xr.Dataset:
    return _match(folder, "swath", ["model"], radius_km=50, window="30min", **options)


def swath_rms(folder: Path) -> float:
    pairs = _swath_pairs(folder)
    return _rms(pairs["hs"] - pairs["model"])


def swath_rms_plainly(folder: Path) -> float:
    swath, model = _open_plainly(folder, "swath"), _open_plainly(folder, "model")["hs"]
    at = {name: swath[name].compute() for name in ("time", "lat", "lon")}
    return _rms(swath["hs"] - model.sel(at, method="nearest").variable)


def _crossovers(folder: Path) -> xr.Dataset:
    return _match(folder, "altimeter", ["swath"], radius_km=25, window="1h")


def crossover_rms(folder: Path) -> float:
    pairs = _crossovers(folder)
    return _rms(pairs["hs"] - pairs["swath"])


def _load_both_tracks(folder: Path) -> None:
    for name in ("altimeter", "swath"):
        _open(folder, name).load()


def _search_everywhere(sample: xr.Dataset, source: xr.Dataset, km: float, minutes: int) -> float:
    """Give the nearest value by the definition, with the distance to every sample in the window."""
    offset = (source["time"] - sample["time"].variable) / np.timedelta64(1, "m")
    due = {offset.dims[0]: np.flatnonzero(abs(offset) <= minutes)}
    source, offset = source.isel(due).compute(), offset.isel(due)
    lat, lon = (np.radians(source[name].astype(float)) for name in ("lat", "lon"))
    own_lat, own_lon = (np.radians(float(sample[name])) for name in ("lat", "lon"))
    across = np.cos(lat) * np.cos(own_lat) * np.sin((lon - own_lon) / 2) ** 2
    distance = (2 * 6371 * np.arcsin(np.sqrt(np.sin((lat - own_lat) / 2) ** 2 + across))).round(6)
    columns = (source["hs"], distance, offset)
    value, distance, offset = (part.values.ravel() for part in xr.broadcast(*columns))
    near = np.flatnonzero((distance <= km) & np.isfinite(value))
    order = np.lexsort((offset[near], abs(offset[near]), distance[near]))
    return float(value[near[order[0]]]) if near.size else np.nan


def _check(pairs: xr.Dataset, folder: Path, name: str, km: float, minutes: int) -> None:
    """Compare some samples that have a match, and some that have none, with a full search."""
    found, source, rng = pairs[[name]].compute(), _open(folder, name), np.random.default_rng(0)
    is_missing = found[name].isnull().values
    chosen = [rng.choice(np.flatnonzero(is_missing == wanted), 12) for wanted in (False, True)]
    for index in np.concatenate(chosen):
        at = dict(zip(found[name].dims, np.unravel_index(index, is_missing.shape), strict=True))
        sample = found.isel(at)
        assert_allclose(sample[name], _search_everywhere(sample, source, km, minutes))


def _check_answers(folder: Path) -> None:
    for name in ("reanalysis", "analysis"):
        _check(_three_grids(folder), folder, name, 80, 90)
    _check(_swath_pairs(folder), folder, "model", 50, 30)
    _check(_crossovers(folder), folder, "swath", 25, 60)
    # Xarray breaks ties its own way, and does not look past a gap. So only the scores can agree.
    assert_allclose(swath_rms(folder), swath_rms_plainly(folder), rtol=0.01)
    ours, theirs = _three_grids(folder), _on_model_grid(folder)
    for name, plain in zip(("reanalysis", "analysis"), theirs[1:], strict=True):
        scores = [_rms((ours["hs"] - one).sel(lat=slice(79, -79))) for one in (ours[name], plain)]
        assert_allclose(*scores, rtol=0.02)


def _peak_mb(work: Callable[[Path], object], folder: Path) -> float:
    setup = f"import dask\nfrom {__name__} import Path, THREADS, {work.__name__}"
    code = f"dask.config.set(THREADS); {work.__name__}(Path({str(folder)!r}))"
    return in_fresh_process(code, setup, cwd=ROOT)[1]


def _with_memory(row: Row, work: Callable[[Path], object], short: Path, long: Path) -> Row:
    row.peak_mb = _peak_mb(work, long)
    row.memory_growth = row.peak_mb / _peak_mb(work, short)
    row.at_most |= {"peak_mb": 1200, "memory_growth": 1.4}
    return row


def _grid_rows(short: Path, long: Path) -> Iterator[Row]:
    for folder, days, target in ((short, 4, 3), (long, 40, 6)):
        works = [lambda f=folder, m=m: grid_errors(f, m) for m in ("nearest", "linear", "mean")]
        ours, *others, plain = side_by_side(*works, lambda f=folder: grid_errors_plainly(f))
        title = f"three grids, `match` and `estimate`, {days} days"
        row = Row(title, ours, "plain xarray", plain / ours, at_least={"speedup": target})
        yield _with_memory(row, grid_errors, short, long) if folder is long else row
        for method, seconds in zip(("linear", "mean"), others, strict=True):
            title = f'the same with `"{method}"`'
            yield Row(title, seconds, '`"nearest"`', ours / seconds, at_least={"speedup": 0.5})


def _track_rows(short: Path, long: Path) -> Iterator[Row]:
    ours, plain = side_by_side(lambda: swath_rms(short), lambda: swath_rms_plainly(short))
    title = "a swath with a grid, and their RMS difference, 4 days"
    row = Row(title, ours, "pointwise `sel`", plain / ours, at_least={"speedup": 4})
    yield _with_memory(row, swath_rms, short, long)
    ours, plain = side_by_side(lambda: crossover_rms(short), lambda: _load_both_tracks(short))
    title = "crossovers of an altimeter and a swath, 4 days"
    row = Row(title, ours, over_plain=ours / plain, at_most={"over_plain": 2.5})
    yield _with_memory(row, crossover_rms, short, long)


def small_matchups(folder: Path) -> dict[str, Callable[[], object]]:
    def work(caller: str, *names: str) -> Callable[[], object]:
        return lambda: _match(folder, caller, [*names], radius_km=50, window="30min").compute()

    return {
        "100 buoys with an altimeter and a grid": work("buoys", "altimeter", "model"),
        "an altimeter with a grid": work("altimeter", "model"),
        "a mesh with a grid": work("mesh", "model"),
    }


def _on_two_workers(folder: Path) -> Row:
    """Use the cluster that ``--workers 2`` starts."""
    (threads,) = side_by_side(lambda: grid_errors(folder))
    with dask.config.set(scheduler=None), cluster(2, None, "2GB"):
        grid_errors(folder)  # the workers load their libraries
        (workers,) = side_by_side(lambda: grid_errors(folder))
    title = "three grids on two workers, 40 days"
    return Row(title, workers, "two threads", threads / workers, at_least={"speedup": 0.77})


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch, dask.config.set(THREADS):
        short, long = Path(scratch, "4"), Path(scratch, "40")
        write_sources(short, 4)
        write_sources(long, 40)
        _check_answers(short)
        yield from _grid_rows(short, long)
        yield from _track_rows(short, long)
        for title, work in small_matchups(short).items():
            yield Row(f"{title}, 4 days", *side_by_side(work))
        yield _on_two_workers(long)
