"""From file names to result, on archives that are packed and deflated as providers ship them."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import dask
import deflate
import h5py
import numpy as np
import xarray as xr

import xtc
from ci.benchmarks import archive
from ci.benchmarks.measure import Row, Work, in_fresh_process, side_by_side

FEW, TIMED, MANY = 4, 10, 100  # files
NINE = ["hs", "tp", "tm01", "tm02", "dm", "dp", "dpm", "dspr", "dpspr"]


def inflating(paths: list[Path], names: list[str]) -> Work:
    """Prepare the least that any reader must do: read each chunk and inflate it."""
    jobs = []
    for path in paths:
        with h5py.File(path) as file:
            for stored in map(file.get, names):
                chunks: list[h5py.h5d.StoreInfo] = []
                stored.id.chunk_iter(chunks.append)
                jobs.append((path, chunks, math.prod(stored.chunks) * stored.dtype.itemsize))

    def inflate(path: Path, chunks: list[h5py.h5d.StoreInfo], size: int) -> None:
        with path.open("rb", buffering=0) as file:
            for chunk in chunks:
                file.seek(chunk.byte_offset)
                deflate.zlib_decompress(file.read(chunk.size), size)

    def work() -> None:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(inflate, *zip(*jobs, strict=True)))

    return work


def with_xarray(paths: list[Path]) -> xr.Dataset:
    return xr.open_mfdataset(paths, engine="netcdf4")


def six_means(paths: list[Path]) -> xr.Dataset:
    """Do the least that triple collocation takes in plain xarray: the means of six products."""
    with with_xarray(paths) as ds:
        products = {x + y: ds[x] * ds[y] for x, y in ("aa", "bb", "cc", "ab", "ac", "bc")}
        return xr.Dataset(products).mean("time").compute()


def mean(paths: list[Path]) -> xr.Dataset:
    with with_xarray(paths) as ds:
        return ds.mean("time").compute()


def estimate_by_xarray(paths: list[Path]) -> xr.Dataset:
    with with_xarray(paths) as ds:
        return ds.tc.estimate().compute()


def checked_index(paths: list[Path]) -> xr.Dataset:
    with with_xarray(paths) as ds:
        return ds.qc.check_range((0, 5)).qc.check_spike(fail=1).qc.qci().compute()


def by_wavespectra(paths: list[Path]) -> xr.Dataset:
    from wavespectra.input.ww3 import from_ww3
    from wavespectra.specarray import SpecArray

    with with_xarray(paths) as ds:
        return SpecArray(from_ww3(ds)["efth"]).stats(NINE).compute()


def check_grids(paths: list[Path]) -> None:
    """Compare with numpy on the first day, which every other day repeats."""
    day = xr.load_dataset(paths[0]).astype("f8")
    day = day.where(day.to_array().notnull().all("variable"))
    a, b, c = (day[name] - day[name].mean("time") for name in "abc")
    aa, ab, ac, bc = ((x * y).mean("time") for x, y in [(a, a), (a, b), (a, c), (b, c)])
    for found in (xtc.open(paths).tc.estimate().compute(), estimate_by_xarray(paths)):
        is_ok = found["status"] == 0
        assert is_ok.mean() > 0.3
        ours = (found["error_variance"].sel(system="a") * (1 - 1 / found["n"])).where(is_ok)
        np.testing.assert_allclose(ours, (aa - ab * ac / bc).where(is_ok), rtol=1e-6, atol=1e-9)


def growth(job: str, paths: list[Path], fewer: int) -> tuple[float, float, float, float]:
    """Return the seconds and the peak memory for all the files, and both over those for fewer.

    ``job`` is code in which ``{}`` stands for the names of the files.
    """
    work = f"with dask.config.set(scheduler='threads', num_workers=2): {job}"
    warm_up = "import dask, xtc\n" + work.format([str(paths[0])])
    (short, small), (seconds, peak) = (
        in_fresh_process(work.format([*map(str, some)]), warm_up) for some in (paths[:fewer], paths)
    )
    return seconds, peak, seconds / short, peak / small


def threads_row(label: str, ours: Work) -> Row:
    def alone() -> None:
        with dask.config.set(num_workers=1):
            ours()

    two, one = side_by_side(ours, alone, rounds=7)
    title = f"{label}, two threads against one"
    return Row(title, two, "one thread", one / two, at_least={"speedup": 1.7})


def memory_row(label: str, job: str, paths: list[Path]) -> Row:
    seconds, peak, _, more = growth(job, paths, FEW)
    return Row(
        f"{label}, {MANY} files against {FEW}",
        seconds,
        peak_mb=peak,
        memory_growth=more,
        at_most={"peak_mb": 900, "memory_growth": 1.3},
    )


def grid_rows(paths: list[Path]) -> Iterator[Row]:
    timed, label = paths[:TIMED], "`xtc.open(grids).tc.estimate()`"
    check_grids(timed)

    def ours() -> xr.Dataset:
        return xtc.open(timed).tc.estimate().compute()

    seconds, theirs, plain = side_by_side(
        ours, partial(six_means, timed), inflating(timed, [*archive.ERRORS]), rounds=5
    )
    yield Row(
        label,
        seconds,
        "six means in xarray",
        theirs / seconds,
        over_plain=seconds / plain,
        at_least={"speedup": 6},
        at_most={"over_plain": 3},
    )
    yield threads_row(label, ours)
    yield memory_row(label, "xtc.open({}).tc.estimate().load()", paths)
    plain, *times = side_by_side(
        *(partial(work, timed) for work in (mean, estimate_by_xarray, checked_index))
    )
    limits = {"`tc.estimate()`": 1.5, "range and spike checks and `qc.qci()`": 2.5}
    for (name, limit), seconds in zip(limits.items(), times, strict=True):
        yield Row(
            f"{name} after `xr.open_mfdataset(grids)`",
            seconds,
            over_plain=seconds / plain,
            at_most={"over_plain": limit},
        )
    seconds, peak, longer, more = growth("xtc.open({}).tc.iterate().load()", paths, TIMED)
    yield Row(
        f"`xtc.open(grids).tc.iterate()`, {MANY} files against {TIMED}",
        seconds,
        peak_mb=peak,
        time_growth=longer,
        memory_growth=more,
        at_most={"peak_mb": 2000, "time_growth": 12},
    )


def spectra_rows(paths: list[Path]) -> Iterator[Row]:
    timed, label = paths[:TIMED], "`xtc.open(spectra).spec.stats(nine)`"

    def ours() -> xr.Dataset:
        return xtc.open(timed).spec.stats(NINE).compute()

    found, expected = ours().isel(time=slice(archive.HOURS)), by_wavespectra(timed[:1])
    for name in ("hs", "tm01", "tm02", "dspr"):
        np.testing.assert_allclose(found[name].values, expected[name].values, rtol=1e-3)
    seconds, theirs, plain = side_by_side(
        ours, partial(by_wavespectra, timed), inflating(timed, ["efth"]), rounds=2
    )
    yield Row(
        label,
        seconds,
        "wavespectra",
        theirs / seconds,
        over_plain=seconds / plain,
        at_least={"speedup": 9},
    )
    yield threads_row(label, ours)
    stats, output = f"xtc.open({{}}).spec.stats({NINE})", str(paths[0].with_name("stats.nc"))
    yield memory_row(f"{label} into memory", f"{stats}.load()", paths)
    yield memory_row(
        f"{label} into a file", f"xtc.save({stats}, {output!r}, overwrite=True)", paths
    )


def rows() -> Iterator[Row]:
    for write, measure in [(archive.grids, grid_rows), (archive.spectra, spectra_rows)]:
        with (
            tempfile.TemporaryDirectory() as folder,
            dask.config.set(scheduler="threads", num_workers=2),
        ):
            yield from measure(write(Path(folder), MANY))
