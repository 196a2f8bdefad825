import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xtc
from tests.contracts.harness import halved, no_compute
from tests.match.samples import HOURS, points, station
from xtc.core.cf.directions import period_of, sense_of


@pytest.mark.parametrize("chunks", [None, {"time": 10, "latitude": 3}])
def test_the_north_sea_buoy_beside_land(real, chunks):
    buoy, model = (xr.load_dataset(real(f"northsea_{name}.nc")) for name in ("buoy", "era5"))
    swh = model.swh.chunk(chunks) if chunks else model.swh
    found = buoy.tc.match({"model": swh}, method="linear", radius_km=50, window="1h")
    miss = (found.model - found.Hm0).compute()
    assert miss.count() == 386
    assert_allclose([miss.mean(), (miss**2).mean() ** 0.5], [-0.36813, 0.48670], atol=5e-6)


def test_sentinel_passes_draugen(real):
    platform, track = (
        xr.load_dataset(real(f"{n}.nc")) for n in ("draugen_platform", "sentinel3a_track")
    )
    reach = {"radius_km": 100, "window": "30min", "details": True}
    for caller in (platform, platform.qc.check_timestamp("10min")):
        found = caller.tc.match({"s3": track.VAVH}, **reach).dropna("TIME", subset=["s3"])
        assert_array_equal(found.TIME, [np.datetime64("2023-07-04T20:10")])
        assert_allclose([found.s3, found.s3_time_offset], [[1.73], [169]])
        assert_allclose(found.s3_distance, 63.77, atol=0.005)
    mean = platform.tc.match({"s3": track.VAVH}, method="mean", **reach)
    assert mean.s3_count.sum() == 6
    assert_allclose(mean.s3.max(), 1.75183, atol=5e-6)
    assert platform.tc.match({"s3": track.VAVH}, one_per_pass=False, **reach).s3.count() == 6
    back = track.tc.match({"draugen": (platform, "VAVH"), "cut": platform.VAVH[99:]}, **reach)
    assert_array_equal(back.cut, back.draugen)
    assert_allclose(back.draugen.dropna("time"), [1.67] * 6)
    with pytest.warns(xtc.XtcWarning, match="no overlap.*2023-07-04"):
        assert platform.tc.match({"s3": track.VAVH}, radius_km=50, window="1h").s3.isnull().all()


def test_the_chain_from_raw_sources_is_lazy_and_finds_the_errors():
    buoy, track, model = xtc.tutorial.sources(days=1500)
    with no_compute():
        others = {"altimeter": halved(track).hs, "model": halved(model).hs}
        errors = (
            halved(buoy)
            .qc.check_range((0, 25), "hs")
            .qc.check_spike("hs", fail=2)
            .qc.clean()
            .tc.match(others, radius_km=50, window="30min")
            .tc.estimate(["hs", "altimeter", "model"])
        )
    assert_allclose(errors.rmse, [0.1, 0.2, 0.3], atol=0.02)


@pytest.mark.parametrize("method", ["nearest", "mean", "linear"])
def test_only_the_chunks_that_hold_a_match_are_read(method):
    read = set()

    def block(block_id=None):
        read.add(block_id)
        return np.ones((24, 30, 30))

    data = da.map_blocks(block, chunks=((24,) * 5, (30,) * 3, (30,) * 4), meta=np.empty((0, 0, 0)))
    time = pd.date_range("2020", periods=120, freq="1h")
    grid = xr.DataArray(data, {"time": time, "lat": np.arange(90.0), "lon": np.arange(120.0)})
    found = points([10.2, 45.1], [100.3, 15.5], [5.5, 60.2]).tc.match(
        {"m": grid}, radius_km=90, window="1h", method=method
    )
    assert_allclose(found.m, 1)
    assert read == {(0, 0, 3), (2, 1, 0)}


@pytest.mark.parametrize("layout", ["curvilinear", "nodes"])
def test_linear_reproduces_a_plane_on_any_mesh(layout):
    j, i = np.mgrid[:9, :12] * 0.02
    lat, lon = 20 + j + 0.4 * i + i * j, 179.9 + i - 0.3 * j
    field = 3 * lat - 2 * lon + np.arange(6)[:, None, None]
    coords = {"time": HOURS, "lat": (("j", "i"), lat), "lon": (("j", "i"), (lon + 180) % 360 - 180)}
    mesh = xr.DataArray(field, coords, ("time", "j", "i")).chunk(j=4, time=2)
    mesh = mesh.stack(node=["j", "i"], create_index=False) if layout == "nodes" else mesh
    rng = np.random.default_rng(0)
    ds = points(
        rng.uniform(20.1, 20.15, 40), rng.uniform(179.93, 180.05, 40), rng.uniform(0, 5, 40)
    )
    found = ds.tc.match({"m": mesh}, radius_km=5, window="1h", method="linear")
    assert_allclose(
        found.m,
        3 * ds.lat - 2 * ds.lon + (ds.time - ds.time.dt.floor("D")) / np.timedelta64(1, "h"),
        atol=1e-4,
    )


def test_linear_closes_a_global_grid_and_needs_a_step_on_each_side():
    coords = {"time": HOURS[[0, 1, 4]], "lat": [1.0, -1], "lon": np.arange(360.0)}
    grid = xr.DataArray(np.broadcast_to(np.arange(360.0), (3, 2, 360)), coords)
    ds = points([0, 0, 0, 0, 1.1], [-0.25, 7.5, 7.5, 7.5, 7.5], [0.5, 1.5, 4, 4.1, 0])
    found = ds.tc.match({"m": grid}, radius_km=200, window="1h", method="linear")
    assert_allclose(found.m, [359 / 4, np.nan, 7.5, np.nan, np.nan])


def test_linear_reports_the_nearer_step_and_needs_a_wet_corner_within_the_radius():
    coords = {"time": HOURS[:2], "lat": [0.0, 1.0], "lon": [0.0, 1.0, 2.0]}
    grid = xr.DataArray(np.ones((2, 2, 3)), coords).where(lambda a: a.lon < 2)
    ds = points([0.1] * 5, [0.1, 0.1, 0.1, 1.9, -0.1], [0.25, 0.75, 1, 1, 1])
    found = ds.tc.match({"m": grid}, radius_km=50, window="1h", method="linear", details=True)
    assert_array_equal(found.m_time_offset, [-900, 900, 0, np.nan, np.nan])
    assert_array_equal(found.m_count, [8, 8, 4, 0, 0])


def test_linear_closes_a_curvilinear_grid_round_the_globe():
    lat, lon = np.meshgrid([-1.0, 1.0], np.arange(0.0, 360, 10), indexing="ij")
    coords = {"time": HOURS[0], "lat": (("j", "i"), lat), "lon": (("j", "i"), lon)}
    grid = xr.DataArray(lon, coords, ("j", "i"))
    found = points([0.0], [355.0], [0]).tc.match(
        {"m": grid}, radius_km=900, window=0, method="linear"
    )
    assert_allclose(found.m, 175)


def test_a_ship_is_not_taken_for_a_mooring_when_the_radius_is_wide():
    ship = station(np.arange(6.0), lat=("time", 60 + 0.1 * np.arange(6)))
    found = points([60.5], [2.0], [0]).tc.match({"m": ship}, radius_km=1000, window="9h")
    assert found.m == 5


def test_linear_skips_a_missing_sample_of_a_station():
    source = station([0, np.nan, 2, 3, np.nan, np.nan])
    found = points([60.0] * 2, [2.0] * 2, [0.5, 3.5]).tc.match(
        {"m": source}, radius_km=1, window="2h", method="linear"
    )
    assert_allclose(found.m, [0.5, np.nan])


def test_directions_are_averaged_as_vectors_with_a_method_per_source():
    source = station([350, 20, 90, 270, 0, 0], standard_name="wind_from_direction")
    others, methods = {"a": source, "b": source, "c": source}, {"a": "mean", "b": "linear"}
    found = points([60.0] * 2, [2.0] * 2, [0.5, 2.5]).tc.match(
        others, radius_km=1, window="30min", method=methods
    )
    assert_allclose(found[list(others)].to_dataarray(), [[5, np.nan], [5, np.nan], [350, 90]])


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_time_zones_calendars_and_positions_as_they_come():
    values, reach = np.arange(6.0), {"radius_km": 1, "window": 0}
    ds = station(values).to_dataset(name="hs")
    bare = station(values).drop_vars(["lat", "lon"])
    others = {
        "zoned": station(values, HOURS.tz_localize("UTC").tz_convert("Asia/Tokyo")),
        "noleap": station(values).convert_calendar("noleap"),
        "attributes": bare.assign_attrs(Latitude="60.0", Longitude=2),
        "variables": (bare.to_dataset(name="v").assign(lats=bare * 0 + 60, lons=bare * 0 + 2), "v"),
        "swinging": station(values, lat=("time", 60 + 1e-4 * values)),
        "given": bare,
    }
    found = ds.tc.match(others, positions={"given": {"lat": 60, "lon": 362}}, **reach)
    assert_array_equal(found[["hs", *others]].to_dataarray(), [values] * 7)


def test_the_result_keeps_the_zone_of_its_stamps():
    local = HOURS.tz_localize("America/Denver")
    source = station(np.arange(6.0), HOURS + pd.Timedelta("7h"))
    ds = station(np.ones(6), local).to_dataset(name="hs")
    found = ds.tc.match({"a, b": source}, radius_km=1, window=0)
    assert found.indexes["time"].equals(local)
    assert_array_equal(found["a, b"], np.arange(6))


@pytest.mark.parametrize("method", ["nearest", "linear"])
@pytest.mark.parametrize(
    ("name", "attrs", "circular", "period", "sense"),
    [
        ("mwd", {"units": "degree"}, None, 360, None),
        ("wind_direction", {}, None, 360, None),
        ("th1m", {"units": "rad", "long_name": "waves going to"}, None, 2 * np.pi, "to"),
        ("a", {"units": "degree", "long_name": "wind blowing from"}, True, 360, "from"),
        ("a", {"units": "degree"}, None, 0, None),
    ],
)
def test_matched_directions_stay_directions(method, name, attrs, circular, period, sense):
    source = station(np.ones(6), **attrs).rename(name)
    found = points([60.0], [2.0], [2]).tc.match(
        {"m": source}, radius_km=1, window="1h", method=method, circular=circular
    )
    assert (period_of("m", found.m.variable), sense_of(found.m)) == (period, sense)
    assert_allclose(found.m, 1)


@pytest.mark.parametrize("units", ["degrees from north", "degrees clockwise from true north"])
def test_halfway_between_bearings_either_side_of_north(units):
    source = station([350.0, 20.0], HOURS[:2], units=units)
    found = points([60.0], [2.0], [0.5]).tc.match(
        {"m": source}, radius_km=1, window="1h", method="linear"
    )
    assert_allclose(found.m, 5)


def test_flags_stay_flags_and_their_average_is_doubted():
    flags = station(np.int8([1, 4] * 3), flag_values=[1, 4], flag_meanings="good bad")
    ds, reach = points([60.0], [2.0], [0.5]), {"radius_km": 1, "window": "1h"}
    assert ds.tc.match({"m": flags}, **reach).m.flag_meanings == "good bad"
    with pytest.warns(xtc.XtcWarning, match="holds flags"):
        ds.tc.match({"m": flags}, method="mean", **reach)


def test_a_month_is_no_window():
    with pytest.raises(xtc.XtcError, match=r"window='1MS'.*month"):
        points([60.0], [2.0], [0]).tc.match({"m": station(np.ones(6))}, radius_km=1, window="1MS")


@pytest.mark.parametrize("chunks", [None, {"time": 2}])
def test_a_code_outside_the_valid_range_is_no_candidate(tmp_path, chunks):
    codes = np.uint8([80, 251, 90, 251, 0, 200])
    attrs = {"scale_factor": 0.5, "valid_range": np.uint8([0, 200])}
    station(codes, **attrs).to_dataset(name="v").to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc", chunks=chunks) as file:
        found = file.tc.match({"m": file.v}, radius_km=1, window=0)
        assert_array_equal(found.m, [40, np.nan, 45, np.nan, 0, 100])


def test_each_variable_of_a_staggered_grid_is_placed_by_its_own_coordinates():
    north, east = {"standard_name": "latitude"}, {"standard_name": "longitude", "units": "radian"}
    coords = {
        "time": HOURS[:1],
        "lat": ("i", [60.0, 61.0], north),
        "lat_v": ("i", [59.0, 60.0], north),
        "lam": ("i", np.radians([2.0, 2.0]), east),
    }
    grid = xr.Dataset({"v": (("time", "i"), [[1.0, 2.0]], {"coordinates": "lat_v lam"})}, coords)
    ds, reach = points([60.0], [2.0], [0]), {"radius_km": 1, "window": 0}
    assert ds.tc.match({"m": grid.v}, **reach).m == 2
    unclear = {"m": grid.v.drop_attrs(deep=False).rename(lat="lat_u")}
    with pytest.raises(xtc.XtcError, match=r"'lat_u', 'lat_v' could each.*positions={'m'"):
        ds.tc.match(unclear, **reach)
    assert ds.tc.match(unclear, positions={"m": {"lat": "lat_u"}}, **reach).m == 1


def test_the_directions_of_a_spectrum_are_no_levels(real):
    spectra = xr.load_dataset(real("spectra_ww3.nc"))
    found = spectra[["dpt", "latitude", "longitude"]].tc.match(
        {"m": (spectra, "efth")}, radius_km=1, window=0
    )
    assert_array_equal(found.m, spectra.efth)


def test_one_field_at_one_time_is_a_source():
    found = (
        station(np.ones(6))
        .to_dataset(name="hs")
        .tc.match({"m": station(np.arange(6.0))[2]}, radius_km=1, window="1h")
    )
    assert_array_equal(found.m, [np.nan, 2, 2, 2, np.nan, np.nan])


def test_other_dimensions_come_along():
    members = station(np.arange(6.0)) * xr.DataArray([1, 10], {"member": ["a", "b"]})
    found = points([60.0], [2.0], [2]).tc.match({"m": members.chunk(1)}, radius_km=1, window="1min")
    assert found.m.sel(member="b") == 20


@pytest.mark.parametrize(
    ("others", "options", "message"),
    [
        ({"m": station(np.ones(6), HOURS + pd.Timedelta("9D"))}, {}, "2020-01-01.*2020-01-10"),
        ({"m": station(np.ones(6), lat=-3.5)}, {}, "latitude 60 to 60.*latitude -3.5"),
        ({"m": station(np.ones(6), lat=6e6)}, {}, "not in degrees"),
        ({"m": station(np.ones(6)).drop_vars("lat")}, {}, "positions="),
        ({"m": station(np.ones(6)).drop_vars("time")}, {}, "no dates"),
        ({"hs": station(np.ones(6))}, {}, "needs the name 'hs'"),
        ({"m": np.ones(6)}, {}, "must be a DataArray"),
        ({"m": station(np.ones(6))}, {"window": {}}, "window has no value for 'm'"),
        ({"m": station(np.ones(6))}, {"method": "liner"}, "Did you mean 'linear'"),
        ({"m": station(np.ones(6))}, {"method": {"n": "mean"}}, "source='n'"),
    ],
)
def test_a_bad_call_names_its_cause(others, options, message):
    with pytest.raises(xtc.XtcError, match=message):
        station(np.ones(6)).to_dataset(name="hs").tc.match(
            others, **{"radius_km": 5, "window": "1h"} | options
        )


def test_the_north_sea_goes_from_raw_files_to_intervals(real):
    track = xtc.read_table(real("northsea_altimetry.csv")).rename(significant_wave_height="hs")
    era5 = xr.load_dataset(real("northsea_era5.nc")).chunk()
    cmems = xr.open_mfdataset([real(f"northsea_cmems_201710{day}.nc") for day in (28, 29)])
    models, systems = {"era5": era5.swh, "cmems": cmems.VHM0}, ["hs", "era5", "cmems"]
    matched = track.qc.check_range((0, 25), "hs").qc.clean("hs")
    matched = matched.tc.match(models, radius_km=30, window="3h", method="linear")
    errors = matched.tc.bootstrap(systems, seed=0).compute()

    at = {"time": "time", "latitude": "lat", "longitude": "lon"}
    at = {dim: xr.DataArray(track[name].values) for dim, name in at.items()}
    wet = cmems.VHM0.compute().interp(at).values
    assert np.isfinite(wet).sum() > 300
    assert_allclose(matched.cmems[np.isfinite(wet)], wet[np.isfinite(wet)], atol=1e-4)
    c = np.cov(matched[systems].dropna("time").to_dataarray())
    assert_allclose(errors.error_variance[0], c[0, 0] - c[0, 1] * c[0, 2] / c[1, 2])
    # Six passes cannot resolve the altimeter's error, and the result says so.
    assert errors.error_variance_lower[0] < 0 < errors.error_variance_upper[0]
    assert matched.tc.diagnose(systems).undersampled.all()
    assert "negative_error_variance" in errors.tc.summary()


def test_a_variable_takes_the_coordinates_that_have_all_its_dimensions():
    sides, time = ("side", "box"), {"standard_name": "time"}
    north, east = {"standard_name": "latitude"}, {"standard_name": "longitude"}
    stamps = pd.date_range("2020", periods=2, freq="10s").values
    boxes = xr.Dataset(
        {
            "left_and_right": (sides, [[1.0, 2], [3, 4]]),
            "below": ("box", [5.0, 6]),
            "time_nadir": ("box", stamps, time),
            "lat_nadir": ("box", [60.0, 60.6], north),
            "lon_nadir": ("box", [2.0, 2.0], east),
            "time_side": (sides, [stamps, stamps], time),
            "lat_side": (sides, [[60.0, 60.6]] * 2, north),
            "lon_side": (sides, [[1.0, 1], [3, 3]], east),
        }
    )
    others = {"side": (boxes, "left_and_right"), "nadir": (boxes, "below")}
    found = points([60.6], [3.0], [0]).tc.match(others, radius_km=60, window="1min")
    assert (found.side, found.nadir) == (4, 6)


def test_values_that_failed_a_check_are_no_candidates():
    source = station([1.0, 50, 3, 4, 5, 6]).to_dataset(name="hs").qc.check_range((0, 25))
    found = points([60.0], [2.0], [0.9]).tc.match({"m": (source, "hs")}, radius_km=1, window="1h")
    assert found.m == 1
