import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xtc
from xtc.core.cf.checked.reading import read_flags

pytestmark = pytest.mark.filterwarnings("ignore:The timestamp check dropped")
T0 = pd.Timestamp("2020-01-01")


def record(time):
    return xr.Dataset({"x": ("time", np.arange(len(time), dtype=float))}, {"time": time})


def minutes(*values):
    return T0 + pd.to_timedelta(values, "min")


def where(ds, verdict, name="x", kind="timestamp"):
    flags = read_flags(ds, name)
    return np.flatnonzero(flags.bits.values & flags.mask(verdict, kind=kind)).tolist()


def test_the_pecos_example(real):
    table = pd.read_csv(real("pecos_simple.csv"), index_col=0, parse_dates=True)
    ds = xr.Dataset({"x": ("time", table.B.values)}, {"time": table.index.values})
    out = ds.qc.check_timestamp("15min")
    assert out.sizes["time"] == 96
    clock = out.time.dt.strftime("%H:%M").values
    found = [clock[where(out, v)].tolist() for v in ("failed", "duplicate", "out_of_order")]
    assert found == [["05:00"], ["17:00"], ["19:30"]]
    assert int((~out.qc.mask().x).sum()) == 1


@pytest.mark.parametrize("frequency", ["1h", None])
@pytest.mark.parametrize("kind", ["s", "ms", "us", "ns", "zoned", "cftime", "delta", "number"])
def test_every_kind_of_time(kind, frequency, tmp_path):
    full = pd.date_range("2020-03-29", periods=7, freq="h")
    if kind == "zoned":
        full = pd.date_range("2020-03-29", periods=7, freq="h", tz="Europe/Oslo")
    elif kind == "cftime":
        full = xr.date_range("2020-02-30", periods=7, freq="h", calendar="360_day")
    elif kind in ("delta", "number"):
        full = full - full[0] if kind == "delta" else pd.Index(np.arange(7))
    else:
        full = full.as_unit(kind)
    ds = record(full[[1, 0, 2, 2, 5, 6]])
    if kind == "number":
        ds.time.attrs["units"] = "h"
    out = ds.qc.check_timestamp(frequency)
    assert out.indexes["time"].equals(full)
    assert out.time.dtype == ds.time.dtype
    np.testing.assert_array_equal(out.x, [1, 0, 2, np.nan, np.nan, 4, 5])
    assert [where(out, v) for v in ("failed", "duplicate", "out_of_order")] == [[3, 4], [2], [0]]
    longer = ds.isel(time=[0, 2, 4]).qc.check_timestamp("1h", start=full[0], end=full[-1])
    assert longer.indexes["time"].equals(full)


def test_jitter_loses_nothing_and_snaps_on_request():
    ds = record(minutes(0.5, 9, 21, 50.5, 59.5))
    out = ds.qc.check_timestamp("10min")
    assert out.indexes["time"].equals(minutes(0.5, 9, 21, 31, 41, 50.5, 59.5))
    snapped = ds.qc.check_timestamp("10min", snap=True)
    assert snapped.indexes["time"].equals(minutes(*range(0, 70, 10)))
    np.testing.assert_array_equal(snapped.x, out.x)


def test_start_and_end_extend_and_never_cut():
    ds = record(minutes(25, 35))
    out = ds.qc.check_timestamp("10min", start="2020-01-01", end="2020-01-01 00:54:59")
    assert out.indexes["time"].equals(minutes(5, 15, 25, 35, 45))
    assert ds.qc.check_timestamp("10min", start="2020-01-01 00:33").sizes["time"] == 2


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize("step", ["MS", "ME", "3MS", "YS"])
@pytest.mark.parametrize("given", [True, False])
def test_calendar_steps(step, calendar, given):
    full = xr.date_range("2001-01-01", periods=9, freq=step, calendar=calendar)
    out = record(full[[0, 3, 4, 5, 6, 8]]).qc.check_timestamp(step if given else None)
    assert out.indexes["time"].equals(full)
    assert where(out, "failed") == [1, 2, 7]


def test_mid_month_stamps_and_local_days():
    ds = record(pd.to_datetime(["2001-01-17", "2001-02-15", "2001-04-15"]))
    assert str(ds.qc.check_timestamp("MS").indexes["time"][2].date()) == "2001-03-15"
    assert ds.qc.check_timestamp("MS", snap=True).time.dt.month.values.tolist() == [1, 2, 3, 4]
    days = pd.date_range("2020-03-27", periods=6, freq="D", tz="Europe/Oslo")
    assert record(days[[0, 1, 5]]).qc.check_timestamp("1D").indexes["time"].equals(days)


def test_50_khz_and_centuries():
    for full in (
        pd.date_range(T0, periods=500, freq="20us"),
        pd.date_range("1900", periods=500, freq="100D", unit="ns"),
    ):
        out = record(full.delete([7, 300, 301])).qc.check_timestamp(min_failures=2)
        assert out.indexes["time"].equals(full)
        assert where(out, "failed") == [300, 301]


def test_other_variables_flags_and_stale_encodings_survive_a_save(tmp_path):
    ds = record(minutes(0, 60, 180)).assign(
        count=("time", np.array([1, 2, 300], np.int16)),
        word=("time", np.array(["a", "b", "c"], object)),
        ok=("time", [True] * 3),
        depth=("level", [1, 2]),
    )
    ds.qc.check_range((0, 5), "count").to_netcdf(tmp_path / "in.nc")
    out = xr.load_dataset(tmp_path / "in.nc").qc.check_timestamp("30min")
    out.to_netcdf(tmp_path / "out.nc")
    back = xr.load_dataset(tmp_path / "out.nc")
    xr.testing.assert_equal(back, out)
    np.testing.assert_array_equal(back["count"], [1, np.nan, 2, np.nan, np.nan, np.nan, 300])
    xr.testing.assert_identical(back.depth, ds.depth)
    assert back.count_flags.dtype == np.int16
    assert where(back, "untested", "count", "range") == [1, 3, 4, 5]
    assert where(back, "failed", "count", "range") == [6]


def test_lazy_results_can_be_saved(tmp_path):
    ds = record(minutes(*range(50))).drop_isel(time=[5, 6, 30]).chunk(time=10)
    ds.qc.check_timestamp().to_zarr(tmp_path / "out.zarr")
    assert where(xr.open_zarr(tmp_path / "out.zarr"), "failed") == [5, 6, 30]

    edges = xr.date_range("2001", periods=7, freq="MS", calendar="noleap")
    ds = record(edges[:-1]).assign(span=(("time", "end"), np.stack([edges[:-1], edges[1:]], 1)))
    ds.time.attrs["bounds"], ds.time.encoding["units"] = "span", "days since 2001-01-01"
    ds.drop_isel(time=2).to_netcdf(tmp_path / "in.nc")
    with xr.open_dataset(tmp_path / "in.nc", chunks={}) as lazy:
        lazy.qc.check_timestamp().to_netcdf(tmp_path / "out.nc")
    assert xr.load_dataset(tmp_path / "out.nc").indexes["time"].equals(edges[:-1])


def test_stamps_that_are_not_the_index():
    ds = xr.Dataset({"x": ("obs", [1.0, 2.0])}, {"when": ("obs", minutes(20, 0))})
    out = ds.qc.check_timestamp("10min")
    np.testing.assert_array_equal(out.when, minutes(0, 10, 20))
    np.testing.assert_array_equal(out.x, [2, np.nan, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frequency": "often"}, "positive duration"),
        ({"frequency": "1us"}, "would add"),
        ({"frequency": "1h", "snap": True}, "on one stamp"),
        ({"start": "soon"}, "start must be a time"),
        ({"start": "2021", "end": "2020"}, "after end"),
    ],
)
def test_bad_calls(options, message):
    with pytest.raises(xtc.XtcError, match=message):
        record(minutes(0, 10, 20)).qc.check_timestamp(**options)


def test_dropped_rows_are_counted_once_and_stay_told():
    with pytest.warns(xtc.XtcWarning, match="dropped 3 rows") as told:
        checked = record(minutes(0, 0, 0, 10, 20, 20)).qc.run({"timestamp": {}, "missing": {}})
    assert len(told) == 1
    assert "dropped 3 rows" in checked.qc.summary()


@pytest.mark.parametrize("stray", ["1970", "9999-12-30"])
@pytest.mark.parametrize("zone", [None, "UTC"])
def test_a_stray_stamp_is_refused_by_the_values_that_it_would_add(stray, zone):
    time = pd.DatetimeIndex(
        np.array([stray, "2020-01-01", "2020-01-02", "2020-01-03"], "M8[s]"), tz=zone
    )
    ds = xr.Dataset({"hs": (("time", "cell"), np.ones((4, 5000), "f4"))}, {"time": time})
    for call in (lambda: ds.qc.check_timestamp("1D"), lambda: ds.qc.qci(frequency="1D")):
        with pytest.raises(xtc.XtcError, match="far off"):
            call()
