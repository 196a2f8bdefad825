import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xtc
from xtc.core.cf.checked.bits import Flags
from xtc.core.compute import pieces
from xtc.qc.flags._bits import with_flags
from xtc.qc.flags._runs import compute_together, find_runs


def grid():
    values = np.random.default_rng(0).choice([1.0, 18.0, 40.0, np.nan], (2, 30, 3))
    values[1, :, 2] = 40
    coords = {"lat": np.float32([60.1, 61]), "buoy": ["a", "b", "c"]}
    coords["time"] = pd.date_range("2020", periods=30, freq="h")
    ds = xr.Dataset({"hs": (("lat", "time", "buoy"), values)}, coords)
    return ds.qc.check_gross_range(suspect=(0, 15), fail=(0, 25))


def by_hand(ds):
    for (i, lat), buoy in itertools.product(enumerate(["60.1", "61"]), "abc"):
        series = ds.hs.isel(lat=i).sel(buoy=buoy).to_series().dropna()
        for value, run in itertools.groupby(series.items(), lambda item: item[1]):
            times = [time for time, _ in run]
            if verdict := {18: "suspect", 40: "failed"}.get(value):
                yield (
                    f"lat={lat}, buoy={buoy}",
                    times[0],
                    times[-1],
                    len(times),
                    verdict,
                    buoy,
                    value,
                )


@pytest.mark.parametrize("chunks", [None, {"time": 1}, {"time": 7, "lat": 1, "buoy": 2}])
def test_runs_match_a_plain_loop_under_any_chunking(chunks):
    ds = grid()
    table = (ds.chunk(chunks) if chunks else ds).qc.events()
    rows = table[["place", "start", "end", "count", "verdict", "buoy", "value"]]
    assert list(rows.itertuples(index=False, name=None)) == list(by_hand(ds))


def test_reopened_flags_are_read_in_pieces(tmp_path, monkeypatch):
    expected = grid().qc.events()
    grid().to_netcdf(tmp_path / "flags.nc")
    monkeypatch.setattr(pieces, "PIECE_BYTES", 400)
    with xr.open_dataset(tmp_path / "flags.nc") as ds:
        pd.testing.assert_frame_equal(ds.qc.events(), expected, check_dtype=False)


@pytest.mark.parametrize("chunks", [{}, {"time": 2, "buoy": 1}])
def test_keeping_the_longest_still_counts_all(chunks):
    rows = list(by_hand(grid()))
    runs = compute_together(find_runs(grid().chunk(chunks), "hs", "time", keep=5))
    for kind, verdict in enumerate(["failed", "suspect"]):
        lengths = sorted(row[3] for row in rows if row[4] == verdict)
        assert sorted(runs.rows[4, runs.rows[1] == kind]) == lengths[-5:]
    assert runs.left_out == len(rows) - 10


def test_notes_are_listed_on_a_cftime_axis():
    times = xr.date_range("2001-02-29", periods=3, calendar="360_day")
    ds = xr.Dataset({"hs": ("time", [1, 2, 3])}, {"time": times})
    flags = Flags(None, ()).with_check(
        "timestamp", "why", ["failed", "duplicate", "untested"], None
    )
    ds = ds.assign(with_flags(ds, "hs", flags, xr.Variable("time", np.int16([4, 2, 0])), "time"))
    assert ds.qc.events().values.tolist() == [
        ["hs", "", times[1], times[1], 1, "duplicate timestamp", "timestamp", "duplicate", 2]
    ]


def test_nothing_flagged_gives_an_empty_table():
    ds = xr.Dataset({"hs": ("time", [1.0, 2.0])})
    checked = ds.qc.check_range((0, 25))
    for one in (ds, checked, checked.isel(time=slice(0))):
        assert one.qc.events().empty
        assert {"variable", "place", "start", "end", "count", "reason"} <= set(one.qc.events())
    with pytest.raises(xtc.XtcError, match="hz"):
        checked.qc.events("hz")


@pytest.mark.parametrize("chunks", [None, 5])
def test_empty_rows_do_not_split_an_event_and_an_outage_does(chunks):
    hs = np.full(300, np.nan)
    hs[[0, 6, 12, 18, 24, 200, 206]] = [1, 1, 31, 32, 33, 34, 35]
    ds = xr.Dataset(
        {"hs": ("time", hs)}, {"time": pd.date_range("2020", periods=300, freq="10min")}
    )
    table = (ds.chunk(time=chunks) if chunks else ds).qc.check_range((0, 25)).qc.events()
    assert table[["count", "value"]].values.tolist() == [[3, 31], [2, 34]]
    assert table["end"].tolist() == list(ds.indexes["time"][[24, 206]])
