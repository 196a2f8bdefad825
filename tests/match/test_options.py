"""``fallback`` and ``carry``."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import xtc
from tests.contracts.harness import no_compute
from tests.match.samples import HOURS, buoy, overpasses, station

REACH = {"radius_km": 50, "window": "10min"}


def test_without_a_fallback_a_gap_at_the_nearest_node_stays_a_gap():
    values = np.array([[1, 1, np.nan, 1, np.nan, 1], [2] * 6]).T
    coords = {"time": HOURS, "lat": ("node", [60.1, 60.2]), "lon": ("node", [2.0, 2.0])}
    others = dict.fromkeys("ab", xr.DataArray(values, coords, ("time", "node")))
    found = buoy(HOURS).tc.match(others, fallback={"b": False}, **REACH)
    assert_array_equal(found.a, [1, 1, 2, 1, 2, 1])
    assert_array_equal(found.b, [1, 1, np.nan, 1, np.nan, 1])
    longer = buoy(HOURS).tc.match(others, fallback=False, radius_km=50, window="1h")
    assert_array_equal(longer.b, 1)


def labelled_track():
    track = overpasses(HOURS[[1, 4]])
    mission = np.repeat(["S3A", "Jason-3"], 5)
    return track.assign_coords(mission=("time", mission), cycle=("time", np.repeat([7, 8], 5)))


@pytest.mark.parametrize("method", ["nearest", "mean"])
def test_labels_come_from_the_nearest_candidate(method):
    others = {"s": labelled_track(), "m": station(np.ones(6)).assign_coords(run="a")}
    found = buoy(HOURS).tc.match(others, carry=["mission", "cycle", "run"], method=method, **REACH)
    assert [name for name in found if found[name].ndim] == [
        "hs",
        "s",
        "s_mission",
        "s_cycle",
        "m",
        "m_run",
    ]
    assert_array_equal(found.s_mission, ["", "S3A", "", "", "Jason-3", ""])
    assert_array_equal(found.s_cycle, [np.nan, 7, np.nan, np.nan, 8, np.nan])
    assert_array_equal(found.m_run, "a")


def test_lazy_labels_stay_lazy_and_survive_a_file(tmp_path):
    track = labelled_track().to_dataset(name="hs").reset_coords(["mission", "cycle"]).chunk(3)
    track = track.assign_coords(lat=track.lat.compute())
    with no_compute():
        carry = {"s": ["mission", "cycle", "time", "lat"]}
        found = buoy(HOURS).tc.match({"s": (track, "hs")}, carry=carry, **REACH)
    xtc.save(found, tmp_path / "pairs.nc")
    back = xtc.open(tmp_path / "pairs.nc").compute().dropna("time", subset=["s"])
    assert_array_equal(back.s_mission, ["S3A", "Jason-3"])
    assert_array_equal(back.s_time, HOURS[[1, 4]] + pd.Timedelta("2s"))
    assert_array_equal(back.s_lat.round(9), 60)


def test_carried_labels_are_not_taken_for_systems_or_for_the_place():
    ours, track, model = xtc.tutorial.sources(days=200)
    reach = {"radius_km": 50, "window": "30min", "unique": True}
    pairs = ours.tc.match({"altimeter": track.hs}, carry=["time", "lat", "lon"], **reach)
    pairs = pairs.tc.match({"model": model.hs}, **reach)
    expected = ours.tc.match({"altimeter": track.hs, "model": model.hs}, **reach)
    assert list(pairs.tc.estimate().system) == ["hs", "altimeter", "model"]
    assert_array_equal(*(one.model.where(one.altimeter.notnull()) for one in (pairs, expected)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"carry": "mision"}, "no variable or coordinate of others.*Did you mean 'mission'"),
        ({"carry": {"x": "mission"}}, "source='x'"),
        ({"carry": "count", "details": True}, "needs the name 's_count'"),
        ({"unique": "space"}, "unique must be True, False or 'time'"),
        ({"fallback": "no"}, "fallback must be True or False"),
    ],
)
def test_a_bad_option_names_its_cause(options, message):
    with pytest.raises(xtc.XtcError, match=message):
        buoy(HOURS).tc.match({"s": labelled_track().assign_coords(count=1)}, **REACH | options)


def test_a_carried_position_is_not_taken_for_the_callers():
    ds = buoy(HOURS).drop_vars(["lat", "lon"]).assign_attrs(latitude=60.0, longitude=2.0)
    track = labelled_track()
    track.lat.attrs["units"], track.lon.attrs["units"] = "degrees_north", "degrees_east"
    pairs = ds.tc.match({"s": track}, carry=["lat", "lon"], **REACH)
    assert_array_equal(pairs.tc.match({"m": station(np.arange(6.0))}, **REACH).m, np.arange(6))


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        (pd.Categorical(["a"] * 5 + ["b"] * 5), ["a", "b"]),
        (pd.array([7] * 5 + [None] * 5, "Int64"), [7, np.nan]),
        (HOURS[[0] * 5 + [1] * 5].tz_localize("UTC").tz_convert("Asia/Tokyo"), HOURS[:2]),
        (
            xr.date_range("2020-02-29", periods=2, calendar="360_day").repeat(5),
            ["2020-02-29 00:00:00", "2020-02-30 00:00:00"],
        ),
    ],
)
def test_labels_of_other_types_can_be_saved(tmp_path, label, expected):
    track = labelled_track().assign_coords(label=("time", label))
    found = buoy(HOURS).tc.match({"s": track}, carry="label", **REACH)
    found.to_netcdf(tmp_path / "pairs.nc")
    assert_array_equal(found.s_label[[1, 4]], expected)


def test_one_sample_on_each_side():
    source = station(np.arange(6.0)).assign_coords(run="a")[2]
    found = buoy(HOURS).isel(time=2).tc.match({"m": source}, unique=True, carry="run", **REACH)
    assert (found.m, found.m_run) == (2, "a")
