"""Matchup against a search of every pair, written from the definitions."""

import itertools
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xtc
from tests.contracts.harness import chunked, rearranged
from tests.match.layouts import KINDS, MOVING, haversine, make

pytestmark = pytest.mark.filterwarnings("ignore:.*(has no overlap|is moored)")

SMALL_LIMITS = {
    "core.compute.pieces.PIECE_BYTES": 3000,
    "match.sources._locations.MOST_READ_AT_ONCE": 0,
    "match.plan._crop._BATCH": 5,
    "match.plan._crop._FEW": 2,
    "match.geometry._crossings._BATCH": 0,
    "match.search._in_chunk._MOST_PARTS": 1,
    "match.search._lists._MOST_PLACES": 5,
    "match.search._lists._SHARED": 12,
    "match.search._lists._LONG_LIST": 1,
    "match.search._still._MOST_STEPS": 6,
    "match.search._still._LINKS": 40,
}


def of_passes(ours, theirs, distance, radius, gap):
    """Mark the pairs of each pass with the nearest sample of a station that has a value."""
    allowed, t, source_t = np.zeros(distance.shape, bool), ours.seconds, theirs.seconds.to_numpy()
    for _, station in ours[ours.v.notna()].groupby(["owner", "lead"]):
        rows = station.index
        for platform in theirs.owner.unique():
            inside = np.flatnonzero((distance[rows[0]] <= radius) & (theirs.owner == platform))
            inside = inside[np.argsort(source_t[inside], kind="stable")]
            for run in np.split(inside, np.flatnonzero(np.diff(source_t[inside]) > gap) + 1):
                if run.size:
                    when = source_t[run[distance[rows[0], run].argmin()]]
                    allowed[min(rows, key=lambda r, c=when: (abs(t[r] - c), t[r], r)), run] = True
    return allowed


def brute_force(ours, theirs, allowed, distance, offset, method, unique):
    """Give the value, distance, offset and count of each sample, and how many reuse a value.

    The reuse is counted among all samples, and within each series.
    """
    has_value, values = ours.v.notna().to_numpy(), theirs.v.to_numpy()
    lead, series = ours.lead.to_numpy(), list(zip(ours.lead, ours.owner, strict=True))
    nearest = {
        r: min(
            np.flatnonzero(row),
            key=lambda k, r=r: (distance[r, k], abs(offset[r, k]), offset[r, k]),
        )
        for r, row in enumerate(allowed)
        if row.any()
    }
    nearest = {r: k for r, k in nearest.items() if np.isfinite(values[k])}
    pairs = list(nearest.items() if method == "nearest" else zip(*np.nonzero(allowed), strict=True))
    if unique:
        rivals = series if unique == "time" else lead
        pairs.sort(key=lambda p: (not has_value[p[0]], distance[p], abs(offset[p]), -offset[p], p))
        pairs = sorted({(k, rivals[r]): (r, k) for r, k in reversed(pairs)}.values())
    expected = np.full((len(ours), 4), [np.nan, np.nan, np.nan, 0])
    for row, own in itertools.groupby(pairs, lambda pair: pair[0]):
        found = [k for _, k in own]
        means = (values[found], distance[row, found], offset[row, found])
        expected[row] = [*map(np.mean, means), len(found)]
    taken = [[(k, key[r]) for r, k in nearest.items() if has_value[r]] for key in (lead, series)]
    return expected, [0 if unique else len(claims) - len(set(claims)) for claims in taken]


def at_nearest_place(theirs, distance):
    """Mark the samples of the source's place that is nearest, and the first of those that tie."""
    owner = theirs.owner.to_numpy()
    return owner == owner[distance.argmin(axis=1), None]


def cut_up(ds, rng):
    return chunked(
        ds, {dim: int(rng.integers(size // 3 + 1, size + 1)) for dim, size in ds.sizes.items()}
    )


def check(our_kind, their_kind, seed):
    rng = np.random.default_rng([seed, KINDS.index(our_kind), KINDS.index(their_kind)])
    centre = [(0, 0, 1), (-40, 180, 1), (89, 10, 180)][rng.integers(3)]
    (ds, ours), (source, theirs) = make(our_kind, rng, centre), make(their_kind, rng, centre)
    radius, window = rng.choice([70, 130, 400]), 60 * rng.choice([5, 15, 60, 600])
    method, gap = rng.choice(["nearest", "mean"]).item(), 60 * rng.choice([2, 20])
    unique = [False, False, False, True, "time"][rng.integers(5)]
    one_per_pass, fallback = bool(rng.random() < 0.8), bool(rng.random() < 0.7)
    lat, lon, t = (ours[name].to_numpy()[:, None] for name in ("lat", "lon", "seconds"))
    distance = haversine(lat, lon, theirs.lat.to_numpy(), theirs.lon.to_numpy()).round(6)
    offset = theirs.seconds.to_numpy() - t
    allowed = (distance <= radius) & (abs(offset) <= window)
    if one_per_pass and their_kind in MOVING and our_kind not in MOVING:
        allowed &= of_passes(ours, theirs, distance, radius, gap)
    if fallback or method == "mean":
        allowed &= theirs.v.notna().to_numpy()
    elif their_kind not in MOVING:
        allowed &= at_nearest_place(theirs, distance) & theirs.v.notna().to_numpy()
    by_lead = [
        brute_force(
            ours,
            theirs,
            allowed & (theirs.lead == lead).to_numpy(),
            distance,
            offset,
            method,
            unique,
        )
        for lead in theirs.lead.unique()
    ]

    ds, source = (cut_up(one, rng) if rng.random() < 0.4 else one for one in (ds, source))
    options = {"method": method, "one_per_pass": one_per_pass, "unique": unique, "pass_gap": gap}
    try:
        with warnings.catch_warnings(record=True) as told:
            warnings.filterwarnings("always", ".* (pairs reuse|passes of)")
            result = ds.tc.match(
                {"m": (source, "v")},
                radius_km=radius,
                window=window,
                details=True,
                variables="v",
                fallback=fallback,
                carry="row",
                **options,
            )
    except xtc.XtcError as error:
        if "no overlap" not in str(error):
            raise
        assert not allowed.any()
        return
    counts = [count for count in result.values() if "comment" in count.attrs]
    assert [str(warning.message).partition(".")[0] for warning in told] == [
        f"{int(count):,} {count.long_name}"
        for count in counts
        if count.chunks is None and count > 0
    ]
    result = result.compute(scheduler="synchronous")
    found = result[["m", "m_distance", "m_time_offset", "m_count"]].to_dataarray()
    found = found.transpose(*result.row.dims, ..., "variable").values.reshape(
        result.row.size, -1, 4
    )
    rows = result.row.values.ravel()
    expected = np.stack([table for table, _ in by_lead], axis=1)
    assert np.isfinite(rows).sum() == len(ours)
    assert_allclose(
        found[np.isfinite(rows)], expected[rows[np.isfinite(rows)].astype(int)], atol=1e-5
    )
    reused = np.sum([counts for _, counts in by_lead], axis=0)
    assert [result.m_reused, result.get("m_reused_in_time", result.m_reused)] == reused.tolist()
    if method == "nearest":
        carried = result.m_row.values
        taken = theirs.v.to_numpy()[np.nan_to_num(carried).astype(int)]
        assert_allclose(np.where(np.isnan(carried), np.nan, taken), result.m)


@pytest.mark.parametrize("ours", KINDS)
def test_nearest_and_mean_between_every_two_layouts(ours):
    pytest.importorskip("pyproj")
    for theirs in KINDS:
        check(ours, theirs, seed=0)


@pytest.mark.parametrize("ours", ["station", "grid", "track", "rows", "forecast"])
def test_the_ways_of_large_data_give_the_same_answers(ours, monkeypatch):
    """Small limits make small data take the paths of long records, swaths and wide radii."""
    for name, limit in SMALL_LIMITS.items():
        monkeypatch.setattr(f"xtc.{name}", limit)
    for seed, theirs in itertools.product((1, 2), ["grid", "curvilinear", "track", "rows"]):
        check(ours, theirs, seed)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("method", ["nearest", "mean"])
def test_regular_grids_with_ties_land_and_poles(seed, method):
    rng = np.random.default_rng(seed)

    def grid(lat, lon, hours):
        shape = (len(hours), len(lat), len(lon))
        is_wet = (rng.random(shape[1:]) < 0.5) & (rng.random(shape) < 0.8)
        time = np.datetime64("2020-01-01", "ns") + np.array(hours, "m8[h]")
        values = np.where(is_wet, rng.normal(size=shape), np.nan)
        ds = xr.Dataset(coords={"time": time, "lat": lat, "lon": lon})
        ds["v"] = (("time", "lat", "lon"), values)
        table = ds.to_dataframe(["time", "lat", "lon"]).reset_index()
        owner = np.arange(len(table)) % (len(lat) * len(lon))
        return ds, table.assign(
            seconds=3600 * np.repeat(hours, owner.max() + 1), lead=0, owner=owner
        )

    ds, ours = grid([90.0, 75, 0, -82.5], np.arange(0.0, 360, 45), [0, 1, 2, 3])
    source, theirs = grid(np.arange(-90.0, 91, 15), np.arange(-165.0, 180, 30), [0, 2, 4])
    radius = [900, 2500, 30_000][seed % 3]
    lat, lon, t = (ours[name].to_numpy()[:, None] for name in ("lat", "lon", "seconds"))
    distance = haversine(lat, lon, theirs.lat.to_numpy(), theirs.lon.to_numpy()).round(6)
    offset = theirs.seconds.to_numpy() - t
    allowed = (distance <= radius) & (abs(offset) <= 7200) & theirs.v.notna().to_numpy()
    expected, reused = brute_force(ours, theirs, allowed, distance, offset, method, False)

    if seed % 2:
        ds, source = cut_up(ds, rng), cut_up(source, rng)
    options = {"radius_km": radius, "window": "2h", "method": method, "details": True}
    result = ds.tc.match({"m": source.v}, **options).compute(scheduler="synchronous")
    found = result[["m", "m_distance", "m_time_offset", "m_count"]].to_dataarray()
    assert_allclose(found.values.reshape(4, -1).T, expected, atol=1e-5)
    assert [result.m_reused, result.m_reused_in_time] == reused


@pytest.mark.parametrize("kind", ["station", "track", "grid", "padded", "rows"])
def test_a_wider_window_never_gives_fewer_matches(kind):
    rng = np.random.default_rng(3)
    ds, source = make("stations", rng, (50, 0, 1)).ds, make(kind, rng, (50, 0, 1)).ds
    counts = [
        int((ds.v + ds.tc.match({"m": source.v}, radius_km=130, window=window).m).count())
        for window in ("1min", "5min", "20min", "2h", "900D")
    ]
    assert counts == sorted(counts)
    assert counts[0] < counts[-1]


@pytest.mark.parametrize("kind", ["station", "padded"])
@pytest.mark.parametrize("window", ["30min", "900D"])
def test_linear_in_time_equals_numpy_at_the_nearest_station(kind, window):
    rng = np.random.default_rng(7)
    (ds, ours), (source, theirs) = (make(k, rng, (50, 0, 1)) for k in ("station", kind))
    distance = haversine(ours.lat[0], ours.lon[0], theirs.lat, theirs.lon)
    series = theirs[distance == distance.min()].dropna().groupby("seconds").v.mean()
    expected = np.interp(ours.seconds, series.index, series, left=np.nan, right=np.nan)
    if window == "30min":
        offset = series.index.to_numpy() - ours.seconds.to_numpy()[:, None]
        sides = [((side * offset >= 0) & (side * offset <= 1800)).any(axis=1) for side in (1, -1)]
        expected[~np.all(sides, axis=0)] = np.nan
    assert np.isfinite(expected).any()
    for values in (source.v, source.v.chunk(3)):
        found = ds.tc.match({"m": values}, radius_km=400, window=window, method="linear")
        assert_allclose(found.m, expected)


@given(st.integers(0, 10**6), st.sampled_from(["station", "stations", "track", "grid"]), st.data())
def test_linear_equals_xarray_on_a_wet_grid_and_renormalises_over_land(seed, kind, data):
    rng = np.random.default_rng(seed)
    ds = make(kind, rng, (50, 180, 1)).ds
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
