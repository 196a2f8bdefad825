"""One rule says which variable dates the samples, wherever it stands in the Dataset."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import xtc
from xtc.core.cf.axes import find_time
from xtc.core.cf.times import time_coordinate

MINUTES = pd.date_range("2020", periods=4, freq="min")
DAYS = pd.date_range("2020-02", periods=4, freq="D")[::-1]


def with_receipts(name, stamps=MINUTES, **attrs):
    """Give a record whose first variable holds dates that are not its time."""
    values = {"received": ("obs", DAYS), "x": ("obs", [1.0, 1, 7, 7])}
    return xr.Dataset(values | {name: ("obs", stamps, attrs)})


@pytest.mark.parametrize(
    ("name", "ds"),
    [
        ("time", with_receipts("time")),
        ("t", with_receipts("t", standard_name="time")),
        ("t", with_receipts("t", axis="T")),
        ("t", with_receipts("t").set_coords("t")),
    ],
)
def test_checks_go_by_the_time_that_the_other_accessors_find(name, ds):
    assert time_coordinate(ds, "obs") == find_time(ds).name == name
    codes = ds.qc.check_rate("x", fail=0.01).qc.qartod()
    assert_array_equal(codes.x, [2, 1, 4, 1])  # the step is 0.1 per second


def test_a_coordinate_of_elapsed_time_beats_dates_that_are_mere_data():
    durations = with_receipts("time", MINUTES - MINUTES[0])
    seconds = with_receipts("time", 60.0 * np.arange(4), units="s")
    for ds in (durations, seconds):
        assert time_coordinate(ds.set_coords("time"), "obs") == "time"
        assert time_coordinate(ds.set_coords(["time", "received"]), "obs") == "received"


def test_a_tie_is_told_and_the_advice_settles_it():
    ds = with_receipts("observed")
    with pytest.warns(xtc.XtcWarning, match=r"ds.rename\(NAME='time'\)"):
        assert time_coordinate(ds, "obs") == "received"
    assert time_coordinate(ds.rename(observed="time"), "obs") == "time"


def test_files_are_joined_in_the_order_of_their_time(tmp_path):
    ds = with_receipts("time")
    ds.isel(obs=[0]).to_netcdf(tmp_path / "b.nc", unlimited_dims=["obs"])
    ds.isel(obs=[3]).to_netcdf(tmp_path / "a.nc", unlimited_dims=["obs"])
    assert_array_equal(xtc.open(f"{tmp_path}/*.nc").x, [1, 7])
