"""Joint fits of ``benchmark_A.txt``, and of 1,000 synthetic cells of ten hourly years."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator

import numpy as np
import virocon
import xarray as xr
from numpy.testing import assert_allclose

import xtc
from ci.benchmarks.measure import Row, best_time, compare, in_fresh_process, real_file

_MAP = """
ds = xr.open_mfdataset({folder!r} + "/*.nc", engine="netcdf4").isel(site=slice({cells}))
found = ds.joint.fit("omae2020_hs_tz").joint.contour(return_period=50, state_duration="1h")
assert (found.compute().status == 0).all()
"""
_CLUSTER = """
from distributed import Client
client = Client(n_workers={}, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
                silence_logs=50)
small = xtc.tutorial.sea_states(n=2000)[["hs", "tz"]]
client.run(xtc.joint.fit, small, "omae2020_hs_tz")
"""


def with_virocon(data: np.ndarray) -> virocon.GlobalHierarchicalModel:
    description, how, _ = virocon.get_OMAE2020_Hs_Tz()
    model = virocon.GlobalHierarchicalModel(description)
    model.fit(data, how)
    return model


def one_site(ds: xr.Dataset) -> Row:
    data = ds.to_dataarray().values.T
    fit, (hs, tz) = xtc.joint.fit(ds, "omae2020_hs_tz"), with_virocon(data).distributions
    ours = fit[
        ["hs_scale", "hs_shape", "hs_exponent", "tz_mu_a", "tz_mu_b", "tz_sigma_b", "tz_sigma_c"]
    ]
    mu, sigma = (tz.conditional_parameters[name].parameters for name in ("mu", "sigma"))
    theirs = [hs.alpha, hs.beta, hs.delta, mu["a"], mu["b"], sigma["b"], sigma["c"]]
    assert_allclose(ours.to_dataarray(), theirs, rtol=1e-3)
    return compare(
        "`joint.fit`, OMAE 2020 on `benchmark_A.txt`",
        lambda: xtc.joint.fit(ds, "omae2020_hs_tz"),
        peer=("virocon", best_time(lambda: with_virocon(data))),
        tenth=lambda: xtc.joint.fit(ds.isel(time=slice(None, None, 10)), "omae2020_hs_tz"),
        faster=10,
    )


def hindcast() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for year in range(10):
            piece = xtc.tutorial.sea_states(n=8766, sites=1000, seed=year)[["hs", "tz"]]
            piece = piece.astype("f4").assign_coords(time=8766 * year + np.arange(8766))
            piece.to_netcdf(f"{folder}/{year}.nc")
        setup, work = "import xarray as xr, xtc", _MAP.format(folder=folder, cells=1000)
        seconds, peak = in_fresh_process(work, setup)
        title = "`joint.fit` and `contour`, 1,000 cells × 10 years"
        yield Row(title, seconds, peak_mb=peak, at_most={"peak_mb": 2000})
        one, two = (in_fresh_process(work, setup + _CLUSTER.format(n))[0] for n in (1, 2))
        yield Row(
            "the same on two workers", two, "one worker", one / two, at_least={"speedup": 1.7}
        )


def rows() -> Iterator[Row]:
    table = xtc.read_table(real_file("benchmark_A.txt"))
    yield one_site(table.rename(dict(zip(table, ["hs", "tz"], strict=True))))
    yield from hindcast()
