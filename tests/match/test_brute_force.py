"""Matchup against a search of every pair, written from the definitions."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xtc
from tests.contracts.harness import rearranged

pytestmark = pytest.mark.filterwarnings("ignore:.*has no overlap")
KINDS = ["station", "stations", "track", "grid", "curvilinear"]


def haversine(lat1, lon1, lat2, lon2):
    lat1, lon1, lat2, lon2 = map(np.radians, (lat1, lon1, lat2, lon2))
    a = (
        np.sin((lat2 - lat1) / 2) ** 2
        + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    )
    return 2 * 6371 * np.arcsin(np.sqrt(a))


def make(kind, rng, centre):
    """Unsorted and repeated minutes, missing values, and either range of longitude."""
    dims = {"station": (), "stations": ("node",), "track": ("time",), "curvilinear": ("j", "i")}
    sizes = {"time": 14, "node": 7, "j": 3, "i": 4, "lat": 3, "lon": 4}
    lat_dims, lon_dims = (("lat",), ("lon",)) if kind == "grid" else (dims[kind],) * 2
    lat = centre[0] + rng.uniform(-1, 1, [sizes[d] for d in lat_dims])
    lon = centre[1] + rng.uniform(-1, 1, [sizes[d] for d in lon_dims]) * centre[2]
    lon = lon % 360 if rng.random() < 0.5 else (lon + 180) % 360 - 180
    minutes = rng.integers(0, 120, sizes["time"])
    all_dims = tuple(dict.fromkeys(("time", *lat_dims, *lon_dims)))
    values = rng.normal(size=[sizes[d] for d in all_dims])
    values[rng.random(values.shape) < 0.3] = np.nan
    time = np.datetime64("2020-01-01", rng.choice(["s", "ns"])) + minutes.astype("m8[m]")
    return xr.Dataset(
        {"v": (all_dims, values)}, {"time": time, "lat": (lat_dims, lat), "lon": (lon_dims, lon)}
    )


def flat(ds):
    minutes = (ds.time - np.datetime64("2020-01-01")) / np.timedelta64(1, "m")
    return [
        a.broadcast_like(ds.v).transpose(*ds.v.dims).values.ravel()
        for a in (ds.lat, ds.lon, minutes, ds.v)
    ]


def keep_one_per_pass(near, in_window, distance, t, source_t, cell, window):
    allowed = np.zeros_like(near)
    for rows in (np.flatnonzero(cell == c) for c in np.unique(cell)):
        inside = np.flatnonzero(near[rows[0]])
        inside = inside[np.argsort(source_t[inside], kind="stable")]
        for run in np.split(inside, np.flatnonzero(np.diff(source_t[inside]) > window) + 1):
            if run.size:
                closest = source_t[run[distance[rows[0], run].argmin()]]
                allowed[min(rows, key=lambda r, c=closest: (abs(t[r] - c), t[r], r)), run] = True
    return allowed & in_window


@settings(max_examples=120)
@given(
    st.integers(0, 10**6),
    st.sampled_from(KINDS),
    st.sampled_from(KINDS),
    st.sampled_from([(0, 0, 1), (-40, 180, 1), (89, 10, 180)]),
    st.sampled_from(["nearest", "mean"]),
    st.booleans(),
    st.data(),
)
def test_nearest_and_mean(seed, ours, theirs, centre, method, one_per_pass, data):
    rng = np.random.default_rng(seed)
    ds, source = make(ours, rng, centre), make(theirs, rng, centre)
    radius, window = rng.choice([70, 130, 400]), rng.choice([5, 15, 60])
    (lat, lon, t, _), (source_lat, source_lon, source_t, values) = flat(ds), flat(source)
    distance = haversine(lat[:, None], lon[:, None], source_lat, source_lon)
    offset = source_t - t[:, None]
    allowed = (distance <= radius) & (abs(offset) <= window)
    if one_per_pass and theirs == "track" and ours != "track":
        cell = np.arange(t.size) % (t.size // 14)
        allowed = keep_one_per_pass(
            distance <= radius, allowed, distance, t, source_t, cell, window
        )
    expected = np.full((t.size, 4), [np.nan, np.nan, np.nan, 0])
    for row in range(t.size):
        found = np.flatnonzero(allowed[row] & np.isfinite(values))
        if found.size and method == "nearest":
            found = [
                min(found, key=lambda k, r=row: (distance[r, k], abs(offset[r, k]), offset[r, k]))
            ]
        if len(found):
            means = (values[found], distance[row, found], 60 * offset[row, found])
            expected[row] = [*map(np.mean, means), len(found)]

    if data.draw(st.booleans()):
        source = data.draw(rearranged(source))
    caller = data.draw(rearranged(ds)) if data.draw(st.booleans()) else ds
    options = {"method": method, "one_per_pass": one_per_pass, "details": True}
    try:
        result = caller.tc.match({"m": source.v}, radius_km=radius, window=60 * window, **options)
    except xtc.XtcError:
        assert not allowed.any()
        return
    result = result[["m", "m_distance", "m_time_offset", "m_count"]].transpose(*ds.v.dims)
    assert_allclose(
        result.compute(scheduler="synchronous").to_dataarray().values.reshape(4, -1).T,
        expected,
        atol=1e-5,
    )


@given(st.integers(0, 10**6), st.sampled_from(["station", "stations", "track", "grid"]), st.data())
def test_linear_equals_xarray_on_a_wet_grid_and_renormalises_over_land(seed, kind, data):
    rng = np.random.default_rng(seed)
    ds = make(kind, rng, (50, 180, 1))
    time = np.datetime64("2020-01-01", "ns") + np.arange(0, 110, 20).astype("m8[m]")
    coords = {"time": time, "y": [51, 50.2, 49.3], "x": [179.2, 179.9, 180.3, 181]}
    grid = xr.DataArray(rng.normal(size=(6, 3, 4)), coords)
    wet = xr.DataArray(rng.random((3, 4)) < 0.75, dims=("y", "x")) * xr.ones_like(grid)
    when, lat, lon = (
        xr.DataArray(a.broadcast_like(ds.v).transpose(*ds.v.dims).values.ravel())
        for a in (ds.time, ds.lat, ds.lon)
    )
    top, bottom = (
        a.interp(time=when.astype("M8[ns]"), y=lat, x=lon % 360) for a in (grid * wet, wet)
    )
    source = grid.where(wet).assign_coords(x=(grid.x + 180) % 360 - 180).rename(y="lat", x="lon")
    source = data.draw(rearranged(source.sortby("lon").to_dataset(name="v"))).v
    found = ds.tc.match({"m": source}, radius_km=500, window="20min", method="linear").m
    assert_allclose(found.values.ravel(), top / bottom.where(bottom > 0), atol=1e-9)
