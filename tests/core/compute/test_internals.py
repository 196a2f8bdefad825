"""Results stay right when xarray, dask or distributed move their private names."""

import re
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import xtc
from tests.conftest import ROOT
from xtc.core.compute import internals

LOCK_MOVED = """
import xarray as xr, xarray.backends.netCDF4_ as backend
lock = backend.NETCDF4_PYTHON_LOCK
del backend.NETCDF4_PYTHON_LOCK
{more}
import xtc.io
from xtc.core.compute.internals import NETCDF_LOCK
assert (NETCDF_LOCK is lock) == {is_found}
backend.NETCDF4_PYTHON_LOCK = lock  # an xarray that moved it would still find it itself

ds = xtc.tutorial.grid(n=600)
xtc.save(ds.chunk(time=100), "grid.nc")
xr.testing.assert_allclose(xtc.open("grid.nc").compute(scheduler="threads"), ds)
"""
NO_DEFAULT = "backend.NetCDF4DataStore.__init__.__defaults__ = (None, None, None, False)"


def test_the_private_names_are_still_there():
    """A failure here is no wrong result, but says that ``internals.py`` must follow a move."""
    assert internals.NETCDF_LOCK is xr.backends.netCDF4_.NETCDF4_PYTHON_LOCK
    assert internals.holds_numpy(xr.Variable("x", [1.0]))
    assert internals.dask_getter() is not None
    assert internals.per_block({(0,): 1}, (1,)) is not None


@pytest.mark.parametrize(("more", "is_found"), [("", True), (NO_DEFAULT, False)])
def test_files_are_written_and_read_after_xarray_moves_its_lock(more, is_found, tmp_path):
    code = LOCK_MOVED.format(more=more, is_found=is_found)
    setup = f"import sys; sys.path.insert(0, {str(ROOT)!r})"
    subprocess.run([sys.executable, "-c", setup + code], cwd=tmp_path, check=True)


def test_files_are_joined_and_checked_after_dask_moves_its_names(tmp_path, monkeypatch):
    ds = xtc.tutorial.grid(n=60)
    for start in (0, 30):
        xtc.save(ds.isel(time=slice(start, start + 30)), tmp_path / f"{start}.nc")
    expected = ds.qc.check_spike(fail=0.5)
    monkeypatch.setattr(internals, "_private", lambda module, name: None)
    joined = xtc.open(tmp_path / "*.nc")
    for chunks in ({}, {"time": 1}, {"time": 7, "lat": 2}):
        xr.testing.assert_allclose(joined.chunk(chunks).qc.check_spike(fail=0.5), expected)


def test_a_task_of_an_unknown_form_is_no_read():
    renamed = SimpleNamespace(func=internals.dask_getter(), arguments=(np.ones(2), (slice(2),)))
    assert internals.read_at({("x", 0): renamed}, ("x", 0)) is None


def test_nothing_waits_for_a_worker_that_shows_nothing():
    room = internals.room_of(SimpleNamespace())
    assert ("write", 0) not in room.keys
    assert room.threads > 0


def test_no_other_module_imports_from_the_depths_of_those_libraries():
    documented = {
        "dask.array",
        "dask.base",
        "dask.blockwise",
        "dask.highlevelgraph",
        "dask.multiprocessing",
        "dask.threaded",
        "dask.utils",
        "distributed.comm",
    }
    statement = re.compile(
        r"^ *(?:from|import) ((?:xarray|dask|distributed)\.[\w.]+)", re.MULTILINE
    )
    sources = [path.read_text("utf-8") for path in (ROOT / "xtc").rglob("*.py")]
    assert {module for source in sources for module in statement.findall(source)} <= documented
