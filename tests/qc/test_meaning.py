"""What holds for every method: zones, odd names, ``variables=`` and DataArrays."""

import inspect

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import xtc

ZONE = "America/Denver"
HOURLY = xr.DataArray(np.linspace(1, 3, 24), {"hour": range(24)})
WINTER = [{"months": 1, "fail": (0, 2)}, {"start": "2024-02-01 06:00", "fail": (2, 9)}]
CALLS = {
    "check_timestamp": lambda ds: ds.drop_isel(time=5).qc.check_timestamp("1h", end="2024-02-02"),
    "check_missing": lambda ds, **k: ds.qc.check_missing(**k),
    "check_corrupt": lambda ds, **k: ds.qc.check_corrupt([9], **k),
    "check_range": lambda ds, **k: ds.qc.check_range((0, HOURLY), **k),
    "check_increment": lambda ds, **k: ds.qc.check_increment((0, 1), **k),
    "check_delta": lambda ds, **k: ds.qc.check_delta((0.5, 2), "3h", **k),
    "check_outlier": lambda ds, **k: ds.qc.check_outlier((-1, 1), "6h", **k),
    "check_custom": lambda ds, **k: ds.qc.check_custom(ds.hs < 2, **k),
    "check_provider": lambda ds, **k: ds.qc.check_provider(good=1, **k),
    "check_gross_range": lambda ds, **k: ds.qc.check_gross_range(fail=(1, 2), **k),
    "check_climatology": lambda ds, **k: ds.qc.check_climatology(periods=WINTER, **k),
    "check_spike": lambda ds, **k: ds.qc.check_spike(fail=1, **k),
    "check_rate": lambda ds, **k: ds.qc.check_rate(fail=3e-4, **k),
    "check_flat_line": lambda ds, **k: ds.qc.check_flat_line(fail="2h", tolerance=1, **k),
    "check_attenuated": lambda ds, **k: ds.qc.check_attenuated(fail=0.6, window="5h", **k),
    "run": lambda ds, **k: ds.qc.run({"range": {"bound": (0, 2), **k}}),
    "mask": lambda ds, **k: ds.qc.mask(**k),
    "clean": lambda ds, **k: ds.qc.check_range((0, 2)).qc.clean(**k),
    "qartod": lambda ds, **k: ds.qc.qartod(**k),
    "qci": lambda ds, **k: ds.qc.check_range((0, 2)).qc.qci(frequency="MS", **k),
    "time_integral": lambda ds, **k: ds.qc.time_integral(time_filter=(ds.hs < 2).to_series(), **k),
    "time_derivative": lambda ds, **k: ds.qc.time_derivative(**k),
    "inject": lambda ds, **k: ds.qc.inject(gaps=1, length="3h", seed=0, **k)[0],
    "roc": lambda ds, **k: ds.qc.roc(ds < 2, "rate", [1e-4, 3e-4], **k),
    **{
        score: lambda ds, score=score, **k: getattr(ds.qc, score)(ds**2, **k)
        for score in ("rmse", "bias", "mae", "scatter_index", "correlation")
    },
    **{
        rate: lambda ds, rate=rate, **k: getattr((ds < 2).qc, rate)(ds < 3, **k)
        for rate in ("probability_of_detection", "false_alarm_rate")
    },
}


def record(zone=None):
    hs, tz = np.random.default_rng(0).gamma(4, 0.5, (2, 48))
    time = pd.date_range("2024-01-31", periods=48, freq="h", tz=zone, name="time")
    return pd.DataFrame({"hs": hs, "tz": tz, "hs_qc": 1, "tz_qc": 1}, time).to_xarray()


@pytest.mark.parametrize("method", CALLS)
def test_a_zoned_record_goes_by_its_own_clock_and_keeps_its_zone(method):
    zoned, plain = CALLS[method](record(ZONE)), CALLS[method](record())
    for name in plain.data_vars:
        if not name.endswith("_flags_legend"):  # it marks the instants, which differ
            assert_array_equal(zoned[name], plain[name])
    if "time" in plain.dims:
        assert zoned.indexes["time"].equals(plain.indexes["time"].tz_localize(ZONE))


def test_a_local_day_may_have_23_hours():
    time = pd.date_range("2024-03-10", periods=47, freq="h", tz=ZONE, name="time")
    ds = pd.DataFrame({"good": np.arange(47) < 23}, time).to_xarray()
    for frequency in ("1D", "24h", 86400):
        assert ds.qc.qci(frequency=frequency).good.values.tolist() == [1, 0]


def test_the_same_instants_in_another_zone_are_the_same_times():
    ds = record(ZONE)
    for zone in ("Asia/Tokyo", None):
        other = ds.assign_coords(time=ds.indexes["time"].tz_convert(zone))
        assert ds.qc.rmse(other, time_filter=other.hs > 1).hs == other.qc.rmse(ds).hs == 0


def test_events_the_report_and_the_plot_show_local_time(tmp_path):
    checked = record(ZONE).qc.check_range((100, None), "hs")
    assert checked.qc.events()["start"].tolist() == [pd.Timestamp("2024-01-31", tz=ZONE)]
    assert "2024-01-31 00:00:00-07:00" in checked.qc.report(tmp_path / "a.html").read_text("utf-8")
    (ax,) = checked.qc.plot().axes
    assert ax.get_xlabel() == f"time [{ZONE}]"
    assert ax.lines[0].get_xdata()[0] % 1 == pytest.approx(7 / 24)


@pytest.mark.parametrize("method", [name for name in CALLS if name != "check_timestamp"])
def test_variables_is_another_name_for_key(method):
    call, ds = CALLS[method], record()
    xr.testing.assert_identical(call(ds, variables="tz"), call(ds, key="tz"))
    with pytest.raises(xtc.XtcError, match="only one"):
        call(ds, variables="tz", key="tz")


def test_every_function_with_a_key_takes_variables():
    parameters = [inspect.signature(getattr(xtc.qc, name)).parameters for name in xtc.qc.__all__]
    assert all(("key" in names) == ("variables" in names) for names in parameters)


@pytest.mark.parametrize("frequency", ["MS", "1MS", "1 month", "P1M"])
def test_a_month_is_a_month_or_is_refused(frequency):
    ds = record()
    assert ds.qc.qci(frequency=frequency).sizes["time"] == 2
    monthly = ds.assign_coords(time=pd.date_range("2020", periods=48, freq="MS"))
    assert monthly.drop_isel(time=7).qc.check_timestamp(frequency).sizes["time"] == 48
    with pytest.raises(xtc.XtcError, match="month"):
        ds.qc.check_outlier((-3, 3), frequency)


def test_a_comma_in_a_name_changes_nothing():
    name = "Hs, buoy"
    ds = record().rename(hs=name, hs_qc=f"{name}_qc")
    checked = ds.qc.check_range((0, 2)).qc.check_provider(good=1)
    assert_array_equal(checked.qc.mask()[name], ds[name] <= 2)
    assert checked.qc.clean()[name].attrs == {}


def test_a_dataarray_is_a_dataset_of_one_variable():
    ds = record()[["hs"]]
    checked = ds.qc.check_range((0, 2))
    xr.testing.assert_identical(ds.hs.qc.check_range((0, 2)), checked)
    assert xr.DataArray([1, np.nan]).qc.qci()["data"] == 0.5
    with pytest.warns(xtc.XtcWarning, match="flags stayed in the Dataset"):
        checked.hs.qc.qci()
