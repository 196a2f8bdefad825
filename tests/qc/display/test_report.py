import re

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xtc
from xtc.qc.display._series import extremes, value_limits


def text(path):
    return " ".join(re.sub(r"<[^>]*>", " ", path.read_text(encoding="utf-8")).split())


def grid():
    values = np.ones((10, 2, 3))
    values[:, 0, 0] = np.nan
    values[2:6, 1, 2] = values[0, 0, 1] = 40
    coords = {"time": pd.date_range("2020", periods=10), "lat": [60, 61], "lon": [1, 2, 3]}
    return xr.Dataset({"hs": (("time", "lat", "lon"), values)}, coords)


def test_land_is_not_worst_and_chunks_change_nothing(tmp_path):
    ds = grid().qc.check_missing().qc.check_range((0, 25))
    page = ds.qc.report(tmp_path / "a.html", max_series=1)
    assert "hs 0.9000 50 5 0 0 2 5 of 6" in text(page)
    assert "values flagged lat=61, lon=3 0.6000 4 lat=60, lon=2 0.9000 1" in text(page)
    assert "lat=60, lon=1" not in text(page)
    chunked = ds.chunk(time=3, lon=2).qc.report(tmp_path / "b.html", max_series=1)
    assert chunked.read_bytes() == page.read_bytes()


@pytest.mark.filterwarnings("ignore:The timestamp check dropped")
def test_pecos_example(real, tmp_path):
    table = pd.read_csv(real("pecos_simple.csv"), index_col=0, parse_dates=True)
    ds = xr.Dataset({k: ("time", table[k].values) for k in table}, {"time": table.index.values})
    ds = ds.qc.check_timestamp("15min").qc.check_missing().qc.check_corrupt([-999])
    ds = ds.qc.check_range((0, 1), "B").qc.check_range((-1, 1), ["C", "D"])
    ds = ds.qc.check_delta((0.0001, None), "1h").qc.check_increment((None, 0.6), ["C", "D"])
    page = text(ds.qc.report(tmp_path / "a.html"))
    for name, failures in {"A": 12, "B": 3, "C": 11, "D": 19}.items():  # from pecos 1.0.0
        assert f"{name} {1 - failures / 96:.4f} 96 {failures} " in page
    assert "17:00:00 1 duplicate" in page
    assert "19:30:00 1 out_of_order" in page


def test_a_million_failures_make_a_small_page(tmp_path):
    ds = xr.Dataset({"hs": ("time", np.tile(np.float32([1, 40]), 10**6))})
    page = ds.qc.check_range((0, 25)).qc.report(tmp_path / "a.html")
    assert "200 of 1,000,000 events, with 999,800 left out" in text(page)
    assert page.stat().st_size < 200_000


def test_users_text_stays_text_and_matplotlib_is_untouched(tmp_path):
    odd = "<b>{{ 7 * 7 }} $x^$"
    ds = xr.Dataset(
        {odd: (("time", "site"), [[1, 40], [2, 3]], {"units": odd, "long_name": odd})},
        {"site": [odd, "b"], "time": xr.date_range("2001", periods=2, calendar="noleap")},
        {"title": odd, odd: odd},
    )
    with matplotlib.rc_context({"font.size": 31}):
        backend = matplotlib.get_backend()
        page = ds.qc.check_range((0, 25)).qc.report(tmp_path / "a.html").read_text("utf-8")
        assert (matplotlib.get_backend(), matplotlib.rcParams["font.size"]) == (backend, 31)
    assert not plt.get_fignums()
    assert "<b>" not in page
    assert "<h1>&lt;b&gt;{{ 7 * 7 }} $x^$</h1>" in page
    assert all(link.startswith(("data:", "#")) for link in re.findall('(?:src|href)="(.*?)"', page))


@pytest.mark.parametrize(
    "coords",
    [
        {"lat": ("a", [60.0, 61]), "lon": ("a", [1.0, 2])},
        {"lat": ("a", [60.0, np.nan]), "lon": ("a", [1.0, 2])},
        {"a": ["x", "y"], "time": pd.to_timedelta([2, 0, 1], "s")},
    ],
)
def test_any_layout_of_cells_gets_a_map(tmp_path, coords):
    ds = xr.Dataset({"hs": (("a", "time", "b"), np.arange(12).reshape(2, 3, 2))}, coords)
    page = ds.qc.check_range((0, 9)).qc.report(tmp_path / "a.html", max_series=1)
    assert page.read_text("utf-8").count("<img") == 2


def test_a_dead_unchecked_sensor_scores_zero(tmp_path):
    page = xr.Dataset({"hs": ("time", [np.nan])}).qc.report(tmp_path / "a.html")
    assert "hs 0.0000 1 0 0 1 none" in text(page)


def test_files_are_replaced_only_on_request_and_the_source_never(tmp_path):
    grid().to_netcdf(tmp_path / "in.nc")
    page = tmp_path / "a.html"
    page.write_text("mine")
    with xr.open_dataset(tmp_path / "in.nc") as ds:
        with pytest.raises(xtc.XtcError, match="overwrite"):
            ds.qc.report(page)
        assert page.read_text() == "mine"
        with pytest.raises(xtc.XtcError):
            ds.qc.check_missing().qc.report(tmp_path / "in.nc", overwrite=True)
        assert "New" in text(ds.qc.report(page, overwrite=True, title="New", max_series=0))


def test_decimation_keeps_spikes():
    values = np.sin(np.arange(10_000.0))
    values[[1234, 1235]] = 9, -9
    kept = extremes(np.arange(10_000) // 100, values, np.ones(10_000, bool))
    assert kept.size == 200
    assert {1234, 1235} <= set(kept)


@pytest.mark.parametrize("flagged", [True, False])
def test_a_fill_value_does_not_flatten_the_plot(flagged):
    values = np.append(np.linspace(1, 2, 50), [3, -999])
    low, high = value_limits(values, (values < 0) & flagged)
    assert 0 < low < 1
    assert 3 < high < 4


def test_the_page_leads_with_the_one_spike_and_folds_the_rest_away(tmp_path):
    hs = np.ones(3000)
    hs[::10] = hs[1::10] = -999
    hs[1505] = 7.25
    depth = ("time", np.zeros(3000), {"standard_name": "depth", "axis": "Z"})
    ds = xr.Dataset({"deph": depth, "tz": ("time", np.ones(3000)), "hs": ("time", hs)})
    checked = ds.qc.check_corrupt(-999).qc.check_spike(fail=5)
    page = checked.qc.report(tmp_path / "a.html", max_events=4)
    assert "first value hs spike above 5 (fail) 1 1505 7.25 hs corrupt value (-999) 600" in text(
        page
    )
    series = page.read_text("utf-8").partition('id="variables"')[2]
    shown, _, folded = series.partition("<details>")
    assert re.findall(r"<h3[^>]*>(\w+)", shown) == ["hs"]
    assert re.findall(r"<h3[^>]*>(\w+)", folded) == ["tz", "deph"]
    assert series.count("<img") == 2  # none of the depth


def test_an_empty_variable_and_a_stray_stamp_stop_nothing(tmp_path):
    time = np.array(["2020-01-01T00", "2020-01-01T01", "2020-01-01T02", "9999-12-31"], "M8[s]")
    variables = {"hs": ("time", [1.0, 2, 3, 4]), "none": (("history", "time"), np.ones((0, 4)))}
    checked = (
        xr.Dataset(variables, {"time": time}).qc.check_range((0, 3)).qc.check_spike("none", fail=1)
    )
    assert "1 stamp lies far from the rest" in text(checked.qc.report(tmp_path / "a.html"))
    low, high = checked.qc.plot().axes[0].get_xlim()
    assert high - low < 1  # days
