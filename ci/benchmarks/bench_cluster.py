"""Two workers against two threads, on the archives of ``archive``, and batches of many files.

The cluster is the one that ``--workers 2`` starts. A time runs from the names of the files to the
result, after a first run on a few files has paid for the start-up. The memory is the peak of the
largest worker. Each row also gives the tasks that the scheduler saw, and the bytes that workers
sent to each other and to the caller, which leave out those of a shuffle.
"""

from __future__ import annotations

import contextlib
import io
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import dask
import distributed
import xarray as xr

import xtc
from ci.benchmarks import archive
from ci.benchmarks.measure import Row
from xtc.cli import main
from xtc.cli.runtime.cluster import cluster

FEW, MANY = 2, 100  # files
Job = Callable[[list[Path]], xr.Dataset]


def timed(job: Job, paths: list[Path]) -> tuple[float, xr.Dataset]:
    start = time.perf_counter()
    result = job(paths)
    return time.perf_counter() - start, result


def counts(client: distributed.Client) -> tuple[int, int, float]:
    """Return the tasks and the bytes sent so far, and the peak MB of the largest worker."""

    def of_worker(dask_worker: Any) -> tuple[int, int]:
        peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
        return dask_worker.transfer_outgoing_bytes_total, 1024 * int(peak)

    sent, peaks = zip(*client.run(of_worker).values(), strict=True)
    return client.cluster.scheduler.n_tasks, sum(sent), max(peaks) / 1e6


def against_threads(label: str, job: Job, paths: list[Path], *, fewer: int = 0) -> Row:
    """Time a job on both, and check that they agree. ``fewer`` files show how the time grows."""
    with dask.config.set(scheduler="threads", num_workers=2):
        job(paths[:FEW])
        threads, expected = timed(job, paths)
    with dask.config.set(scheduler=None), cluster(2, None, "2GB"):
        client = distributed.get_client()
        workers = set(client.nthreads())
        job(paths[:FEW])
        short = timed(job, paths[:fewer])[0] if fewer else None
        before = counts(client)
        seconds, found = timed(job, paths)
        tasks, sent, peak = counts(client)
        assert set(client.nthreads()) == workers, f"{label}: a worker was replaced"
    xr.testing.assert_allclose(found, expected, rtol=1e-6)
    moved = f"{tasks - before[0]:,} tasks, {(sent - before[1]) / 1e9:.2f} GB sent"
    return Row(
        f"{label}, {len(paths)} files, two workers ({moved})",
        seconds,
        "two threads",
        threads / seconds,
        peak_mb=peak,
        time_growth=short and seconds / short,
        at_least={"speedup": 0.77},  # at most 1.3 times as long
        at_most={"time_growth": 12},
    )


def checking(output: Path) -> Job:
    def job(paths: list[Path]) -> xr.Dataset:
        checked = xtc.open(paths, mask_invalid=False).qc.check_range((0, 5)).qc.check_spike(fail=1)
        xtc.save(checked, output, overwrite=True)
        with xr.open_dataset(output, engine="zarr" if output.is_dir() else "netcdf4") as saved:
            return saved[["c", "c_flags"]].isel(time=[-1]).load()

    return job


def size_of(paths: list[Path]) -> int:
    return sum(file.stat().st_size for path in paths for file in (path, *path.rglob("*")))


def nightly(folder: Path, count: int) -> float:
    """Time ``xtc qc`` with one output for each of ``count`` small files."""
    folder.mkdir()
    xtc.tutorial.triplets(n=200).to_netcdf(folder / "first")
    for number in range(count):
        (folder / f"in_{number}.nc").write_bytes((folder / "first").read_bytes())
    (folder / "checks.toml").write_text("[range]\nbound = [0, 25]")
    command = ["qc", f"{folder}/in_*.nc", "-c", f"{folder}/checks.toml"]
    start = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        main([*command, "-o", f"{folder}/out_{{stem}}.nc"], standalone_mode=False)
    seconds = time.perf_counter() - start
    assert len(list(folder.glob("out_*.nc"))) == count
    return seconds


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        grids = archive.grids(folder / "grids", MANY)
        yield against_threads("`tc.estimate()`", lambda p: xtc.open(p).tc.estimate().load(), grids)
        yield against_threads(
            "`tc.iterate()`",
            lambda p: xtc.open(p).tc.iterate().load(),
            grids,
            fewer=MANY // 10,
        )
        for output in (folder / "checked.zarr", folder / "checked.nc"):
            row = against_threads(f"two checks to `{output.suffix}`", checking(output), grids)
            growth = size_of([output]) / size_of(grids)
            assert growth <= 1.5, f"{output.name} is {growth:.2f} times its input"
            row.work += f", output {growth:.2f}× the input"
            yield row
        spectra = archive.spectra(folder / "spectra", MANY)
        yield against_threads("`spec.stats()`", lambda p: xtc.open(p).spec.stats().load(), spectra)
        _, short, long = (nightly(folder / f"night_{count}", count) for count in (2, 25, 250))
        yield Row(
            "`xtc qc` with `{stem}`, 250 small files",
            long,
            time_growth=long / short,
            at_most={"time_growth": 12},
        )
