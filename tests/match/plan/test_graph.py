import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tests.match.samples import buoy, overpasses, points, station
from xtc.match.search._in_chunk import Stamps


def test_packed_arrays_come_back_exactly():
    times = np.random.default_rng(0).normal(size=(900, 3)).T
    times[0, :3] = np.nan, -np.inf, 0
    ids = np.arange(2000)[::-2]
    back = pickle.loads(pickle.dumps(Stamps(times, ids)))
    assert_array_equal(back.times, times, strict=True)
    assert_array_equal(back.ids, ids, strict=True)


def test_the_graph_of_a_long_record_is_small_beside_its_values():
    time = pd.date_range("2020", periods=50_000, freq="1h")
    model = station(np.arange(float(time.size)), time).chunk()
    found = buoy(time).tc.match({"m": model}, radius_km=1, window=0).m
    sent = pickle.dumps(found.data)
    assert len(sent) < 1.5 * model.nbytes  # the values themselves are in this graph
    assert_array_equal(pickle.loads(sent), model)


def noting_reads(array, read):
    def note(block, block_id=None):
        read.append(block_id[0])
        return block

    return array.copy(data=array.data.map_blocks(note, meta=array.data._meta))


def hourly_grid(axis):
    time = pd.date_range("2020", periods=40, freq="h")
    values = np.broadcast_to(np.arange(40.0)[:, None, None], (40, axis.size, axis.size))
    return xr.DataArray(values, {"time": time, "lat": 60 + axis, "lon": axis}, name="hs")


@pytest.mark.parametrize("method", ["nearest", "mean", "linear"])
@pytest.mark.parametrize("unique", [False, "time"])
def test_one_step_reads_only_its_own_chunks(method, unique):
    ours, theirs = [], []
    ds = noting_reads(hourly_grid(np.arange(4) / 4).chunk(time=1), ours).to_dataset()
    source = noting_reads(hourly_grid(np.arange(2.0)).chunk(time=1), theirs)
    found = ds.tc.match({"m": source}, radius_km=80, window="10min", method=method, unique=unique)
    assert_allclose(found.m.isel(time=20), 20)
    assert theirs == [20]
    assert set(ours) <= {20}


def test_one_pass_reads_only_the_chunks_around_it():
    ours, theirs = [], []
    time = pd.date_range("2020", periods=240, freq="h")
    ds = noting_reads(buoy(time).hs.chunk(24), ours).to_dataset()
    track = noting_reads(overpasses(time[12::24]).chunk(5), theirs)
    found = ds.tc.match({"m": track}, radius_km=50, window="30min")
    assert found.m[24 * 6 + 12].compute() == 5 * 6 + 2
    assert (ours, theirs) == ([6], [6])


def test_equal_calls_share_their_tasks_and_others_do_not():
    ds, source = hourly_grid(np.arange(4) / 4).chunk(time=9), hourly_grid(np.arange(9.0)).chunk()

    def name(others, **options):
        options = {"radius_km": 80, "window": "10min"} | options
        return ds.to_dataset().tc.match(others, **options).m.data.name

    first = name({"m": source})
    assert first == name({"m": source}) == name({"m": source, "other": 2 * source})
    changed = [
        name({"m": 2 * source}),
        name({"m": source.assign_coords(lon=source.lon + 0.1)}),
        name({"m": source.assign_coords(time=source.time + np.timedelta64(1, "m"))}),
        name({"m": source}, radius_km=70),
        name({"m": source}, method="mean"),
        name({"m": source}, unique=True),
    ]
    assert len({first, *changed}) == 1 + len(changed)


def test_two_long_tracks_are_matched_without_a_list_of_all_pairs():
    """Each of the 20,000 samples has some 200 candidates, which would take 30 MB as indices."""
    time = pd.date_range("2020", periods=20_000, freq="s")
    track = station(np.arange(20_000.0), time, lat=0.0, lon=("time", 0.015 * np.arange(20_000)))
    ds, reach = track.to_dataset(name="hs"), {"radius_km": 167.5, "window": "1h", "method": "mean"}
    ds.isel(time=slice(50)).tc.match({"m": track}, **reach)  # compiles the kernels
    tracemalloc.start()
    found = ds.tc.match({"m": track}, **reach)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(found.m[100:-100], track[100:-100])
    assert peak < 30e6


@pytest.mark.parametrize("method", ["nearest", "linear", "mean"])
def test_a_long_track_is_searched_a_chunk_at_a_time(monkeypatch, method):
    """Each field holds its hour, and the samples lie a quarter of an hour after each."""
    monkeypatch.setattr("xtc.core.compute.pieces.PIECE_BYTES", 20_000)
    grid, hours = hourly_grid(np.arange(20.0)).chunk(time=10), np.arange(39) + 0.25
    track = points(60 + hours * 7 % 19, hours * 11 % 19, hours)
    found = track.tc.match({"m": grid}, radius_km=150, window="45min", method=method)
    assert_allclose(found.m, hours + {"nearest": -0.25, "linear": 0, "mean": 0.25}[method])


def test_the_positions_of_a_long_swath_are_read_a_chunk_at_a_time(monkeypatch):
    monkeypatch.setattr("xtc.match.sources._locations.MOST_READ_AT_ONCE", 100)
    rows, read = np.arange(400), []
    lon, lat = np.meshgrid([0.0, 0.2], 60 + 0.002 * rows)
    time = np.datetime64("2020-01-01T05", "ns") + rows.astype("m8[ms]") * 30
    dims = ("row", "cell")
    swath = xr.Dataset({"hs": (dims, lat)}, {"time": ("row", time), "lon": (dims, lon)})
    swath = swath.chunk(row=40)
    swath.coords["lat"] = noting_reads(swath.hs, read).variable
    found = swath.tc.match({"m": hourly_grid(np.arange(2.0))}, radius_km=80, window="10min")
    assert set(read) == {0}
    assert_array_equal(found.m, 5)


def test_sources_in_memory_that_differ_only_in_their_valid_range_keep_their_own_tasks():
    time = pd.date_range("2020", periods=6, freq="h")
    lazy, values = station(np.ones(6), time).chunk(), np.array([1.0, 2, 3, 99, 99, 99])

    def match(valid_max):
        source = station(values, time, valid_max=valid_max)
        source.encoding["dtype"] = values.dtype
        return buoy(time).tc.match({"m": source, "l": lazy}, radius_km=1, window=0, unique=True).m

    both = xr.Dataset({"strict": match(25.0), "lax": match(100.0)}).compute()
    assert (both.strict.count(), both.lax.count()) == (3, 6)


@pytest.mark.parametrize("chunks", [(4, 0, 6), (10, 0)])
@pytest.mark.parametrize("moves", [False, True])
def test_chunks_with_no_samples(chunks, moves):
    track = overpasses(pd.date_range("2020", periods=2, freq="h"))
    ds = track.to_dataset(name="hs") if moves else buoy(track.time[[2, 7]].values)
    found = ds.tc.match({"m": track.chunk(time=chunks)}, radius_km=50, window="1min")
    assert_array_equal(found.m, track if moves else [2, 7])
