import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import xtc
from tests.contracts.harness import no_compute
from tests.match.samples import buoy, overpasses, station
from xtc.core.counts import is_count

TEN_MINUTES = pd.date_range("2020-01-01", periods=13, freq="10min")
REACH = {"radius_km": 50, "window": "25min"}
MODEL = station(np.arange(6.0))


def test_reuse_is_told_at_once_or_counted_lazily():
    with pytest.warns(xtc.XtcWarning, match=r"8 pairs reuse a value of 'm'.*unique=True"):
        assert buoy(TEN_MINUTES).tc.match({"m": MODEL}, **REACH).m.count() == 11
    with no_compute():
        lazy = buoy(TEN_MINUTES).chunk(4).tc.match({"m": MODEL.chunk(2)}, **REACH)
    assert lazy.m_reused.compute() == 8


@pytest.mark.parametrize("method", ["nearest", "mean", "linear"])
def test_unique_gives_a_value_to_the_nearest_sample_that_has_one(method):
    ds = buoy(TEN_MINUTES, np.where(np.isin(np.arange(13), [5, 6]), np.nan, 1))
    found = ds.tc.match({"m": MODEL}, radius_km=1, window="55min", method=method, unique=True)
    assert np.flatnonzero(found.m.notnull()).tolist() == [0, 7, 12]


@pytest.mark.parametrize("chunks", [None, 2])
def test_unique_keeps_the_sample_that_completes_a_triplet(chunks):
    others = {"m": MODEL, "track": overpasses(TEN_MINUTES[[8]])}
    others["track"] = others["track"].chunk(chunks) if chunks else others["track"]
    found = buoy(TEN_MINUTES).tc.match(others, unique=True, **REACH).compute()
    assert np.flatnonzero(found.m.notnull()).tolist() == [0, 8, 12]
    assert buoy(TEN_MINUTES).tc.match(others, **REACH).m_reused == 0  # in the one triplet


def test_a_source_can_be_matched_again_under_its_old_name():
    found = buoy(TEN_MINUTES).tc.match({"m": MODEL}, **REACH)
    assert found.drop_vars("m").tc.match({"m": MODEL}, unique=True, **REACH).m_reused == 0


def fine_and_coarse(coarse_step="1h"):
    """Sixty hours on 8 by 8 cells, all of which lie within 80 km of one of 3 by 3 nodes."""

    def grid(axis, step):
        time = pd.date_range("2020", "2020-01-03 11:00", freq=step)
        values = np.random.default_rng(0).normal(2, 0.3, (time.size, axis.size, axis.size))
        return xr.DataArray(values, {"time": time, "lat": 60 + axis, "lon": axis}, name="hs")

    return grid(np.arange(8) * 0.25, "1h").to_dataset(), {"m": grid(np.arange(3.0), coarse_step)}


@pytest.mark.filterwarnings("error")
def test_cells_that_share_a_value_get_no_warning():
    fine, coarse = fine_and_coarse()
    found = fine.tc.match(coarse, radius_km=80, window="10min")
    assert (found.m_reused, found.m_reused_in_time) == (60 * (64 - 9), 0)


@pytest.mark.parametrize("chunks", [None, {"time": 7, "lat": 3}])
def test_the_advice_for_a_map_leaves_each_cell_every_value_once(chunks):
    fine, coarse = fine_and_coarse("3h")
    reach = {"radius_km": 80, "window": "2h"}
    with pytest.warns(xtc.XtcWarning, match=r"2,560 pairs reuse .* same series.*unique='time'"):
        fine.tc.match(coarse, **reach)
    fine = fine.chunk(chunks) if chunks else fine
    once = fine.tc.match(coarse, unique="time", **reach).m.dropna("time", how="all")
    assert_array_equal(once.time, coarse["m"].time)
    assert_array_equal(once.sel(lat=61.25, lon=0.25), coarse["m"].sel(lat=61, lon=0))
    assert once.notnull().all()


@pytest.mark.parametrize("chunks", [None, 4])
def test_counts_stay_with_the_dataset_and_off_its_variables(chunks):
    ds = buoy(TEN_MINUTES).chunk(chunks) if chunks else buoy(TEN_MINUTES)
    wide, narrow = (ds.tc.match({"m": MODEL}, radius_km=1, window=w) for w in ("25min", 0))
    assert [int(one["m_reused"]) for one in (wide, narrow)] == [8, 0]
    both = xr.Dataset({"wide": wide.m, "narrow": narrow.m})
    assert (both.wide.count(), both.narrow.count()) == (11, 3)


@pytest.mark.parametrize("step", [lambda ds: ds, lambda ds: ds.where(ds.hs > 0)])
def test_no_method_takes_a_count_for_a_measurement(tmp_path, step):
    ours, track, model = xtc.tutorial.sources(days=200)
    pairs = step(ours.tc.match({"track": track.hs, "model": model.hs}, **REACH))
    names = ["hs", "track", "model"]
    assert list(pairs.tc.estimate().system) == names
    assert list(pairs.qc.check_range((0, 25)).qc.mask()) == names
    assert list(pairs.qc.rmse(pairs)) == names
    assert [k for k in pairs.tc.anomalies(window="30D") if not is_count(pairs[k])] == names
    xtc.save(pairs, tmp_path / "pairs.csv")
    assert list(xtc.open(tmp_path / "pairs.csv")) == names
    again = pairs.drop_vars("model").tc.match({"model": model.hs}, unique=True, **REACH)
    assert again.model_reused == 0


def test_an_estimate_tells_of_reuse_only_for_the_whole_matchup(tmp_path):
    time = pd.date_range("2020", periods=400, freq="30min")
    rng = np.random.default_rng(0)
    truth = np.sin(np.arange(400) / 9)
    ds = buoy(time, truth + rng.normal(0, 0.1, 400)).chunk(100)
    others = {
        "a": station((truth + rng.normal(0, 0.1, 400))[::2], time[::2]),
        "b": station(truth + rng.normal(0, 0.1, 400), time),
    }
    pairs = ds.tc.match(others, radius_km=1, window="30min")
    xtc.save(pairs, tmp_path / "pairs.nc")
    for whole in (pairs, xtc.open(tmp_path / "pairs.nc")):
        assert "200 pairs reuse a value of 'a'" in whole.tc.estimate().tc.summary()
    assert "reuse" not in pairs.isel(time=slice(60)).tc.estimate().tc.summary()
